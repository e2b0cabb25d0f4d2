"""Descent on the H-infinity norm of a positive system, across its kinks."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from companion.algorithms.kernels import backtrack
from companion.core import Array, InputError, checks
from companion.core.vectors import length
from companion.design._positive.cost import PositiveCost
from companion.prox.protocols import Differentiable, unchecked_smooth

_LEAST_PROGRAM = 1e-4  # its square, the value of the linear program, is the solver's tolerance


class SubgradientState(NamedTuple):
    """The iterate, and how far from stationary it is."""

    x: Array
    residual: float


def optimal_subgradient(
    f: PositiveCost, g: Differentiable, x0: ArrayLike
) -> Iterator[SubgradientState]:
    r"""Iterates of the optimal subgradient method for :math:`f(x) + g(x)` (Dhingra (7.8)).

    With :math:`c_j` the gradients of the largest pieces of f, each plus :math:`\nabla g`, a linear
    program finds the direction :math:`v = -\sum_j \alpha_j c_j`, with :math:`\alpha` in the
    simplex, that minimises :math:`\max_j c_j^\top v`. A backtracking search follows, so the cost
    never rises. Hand the iterates to `companion.algorithms.run`.

    Parameters
    ----------
    f : PositiveCost
    g : prox.Smooth
        Or any convex function with a gradient. For constraints or an l1 penalty, see `drug_doses`.
    x0 : array_like, shape (m,)
        A point that makes the system stable.

    Yields
    ------
    x : ndarray
        As a named tuple, with the next.
    residual : float
        The length of the shortest such v, or the spread of the values of those pieces if that is
        more. It is absolute, as in the thesis, which stops at 1e-4.

    Examples
    --------
    >>> from companion import algorithms, prox
    >>> f = PositiveCost([[0, 0], [0, 0]], norm="hinf")
    >>> steps = optimal_subgradient(f, prox.SquaredDistance([0, 0], 0.5), [2, 3])
    >>> algorithms.run(steps, tol=1e-5).x.round(3)
    array([1., 1.])
    """
    if not isinstance(f, PositiveCost):
        raise InputError(f"f must be a design.PositiveCost, got {type(f).__name__}.")
    x0 = checks.vector("x0", x0)
    unchecked_smooth("f", f, x0)
    g = unchecked_smooth("g", g, x0)

    def cost(x: Array, v: Array, t: float) -> float:
        return f(x + t * v) + g(x + t * v)

    def iterates(x: Array, margin: float) -> Iterator[SubgradientState]:
        while True:
            values, gradients = f.pieces(x)
            active = values >= values.max() - margin
            c = gradients[active] + g.gradient(x)
            slope, spread = length(_shortest_mixture(c) @ c), np.ptp(values[active])
            yield SubgradientState(x, max(slope, spread))
            if slope < spread:  # level, but only because a lower piece counts as a tie
                margin = spread / 2
            else:
                v = -_best_mixture(c) @ c
                x = x + backtrack(partial(cost, x, v), cost(x, v, 0), (c @ v).max(), share=0.3) * v

    return iterates(x0, 0.1 * f(x0))


def _best_mixture(c: Array) -> Array:
    """The weights alpha of the linear program (7.8)."""
    from scipy.optimize import linprog

    count = len(c)
    if count == 1:
        return np.ones(1)
    # The shortest mixture also descends. It sets the scale, and takes over where the optimal
    # value would be lost in the rounding of the program.
    shortest = _shortest_mixture(c)
    size = length(shortest @ c)
    if size <= _LEAST_PROGRAM * np.abs(c).max():
        return shortest
    rates = -c @ c.T / size**2
    found = linprog(
        np.r_[np.zeros(count), 1],
        A_ub=np.c_[rates, -np.ones(count)],
        b_ub=np.zeros(count),
        A_eq=[np.r_[np.ones(count), 0]],
        b_eq=[1],
        bounds=[(0, None)] * count + [(None, None)],
    )
    return found.x[:-1] if found.success and (rates @ found.x[:-1]).max() < 0 else shortest


def _shortest_mixture(c: Array) -> Array:
    """The weights of the shortest vector in the convex hull of the rows."""
    from scipy.optimize import nnls

    stacked = np.vstack([c.T / (np.abs(c).max() or 1.0), np.ones(len(c))])
    weights = nnls(stacked, np.r_[np.zeros(c.shape[1]), 1])[0]
    return weights / weights.sum()
