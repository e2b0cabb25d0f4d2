"""The textbook's ADMM for the discretized control problem (section 10.4)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from companion import algorithms, prox
from companion.core import Array, checks
from companion.prox import Function
from companion.prox.protocols import unchecked


class ControlIterate(NamedTuple):
    """The iterate u in `x`, its sparse and bounded form, and the multiplier of Phi u = zeta."""

    x: Array
    sparse: Array
    multiplier: Array


class _Stacked(Function):
    """The function f2 of (10.36): one function for each part of z."""

    def __init__(self, *parts: tuple[Function, slice]) -> None:
        self._parts = parts

    def __call__(self, x: ArrayLike) -> float:
        return sum(f(np.asarray(x)[part]) for f, part in self._parts)

    def prox(self, v: ArrayLike, gamma: float = 1.0) -> Array:
        return np.concatenate([f.prox(np.asarray(v)[part], gamma) for f, part in self._parts])


def admm_iterates(
    Phi: ArrayLike,
    zeta: ArrayLike,
    cost: Function | None = None,
    *,
    u_max: ArrayLike = 1.0,
    gamma: float = 0.05,
) -> Iterator[ControlIterate]:
    r"""Iterates of textbook (10.49) to (10.51), on the equations exactly as you give them.

    .. math:: \min_u \text{cost}(u) \quad\text{subject to}\quad \Phi u = \zeta,\
              |u_i| \le u_{\max,i}

    Use it to watch the iteration or to step it in a loop of your own. To just solve a problem,
    ``optimal_control(..., method="admm")`` conditions the equations and knows when to stop.

    Parameters
    ----------
    Phi : array_like, shape (d, n)
    zeta : array_like, shape (d,)
        As `companion.systems.terminal_constraint` returns them.
    cost : prox.Function, optional
        ``prox.L1()`` by default.
    u_max : float or array_like, shape (n,)
        Positive.
    gamma : float
        The step, positive. For the L1 cost it is the threshold.

    Yields
    ------
    x : ndarray, shape (n,)
        The iterate u[k] of (10.49). It is sparse and within its bounds only in the limit.
    sparse : ndarray, shape (n,)
        The thresholded copy z0[k], saturated: a control that can be applied.
    multiplier : ndarray, shape (d,)
        The estimate of y in the Lagrangian cost(u) - y'(Phi u - zeta).

    Notes
    -----
    The matrix inversion lemma (10.44) leaves a d x d inverse, and no n x n matrix is formed, so
    time per iteration and memory are linear in n. The start is z = (0, 0, zeta), v = 0.

    Examples
    --------
    >>> from companion import algorithms
    >>> steps = admm_iterates([[1.0, 2.0]], [1.0], gamma=0.5)
    >>> abs(algorithms.run(steps).x.round(6))
    array([0. , 0.5])
    """
    Phi, zeta, bound = read_equations(Phi, zeta, u_max)
    (d, n), gamma = Phi.shape, checks.positive("gamma", gamma)
    cost = unchecked("cost", prox.L1() if cost is None else cost, bound)
    box = unchecked("u_max", prox.Box(-bound, bound), bound)
    point = unchecked("zeta", prox.Point(zeta), zeta)

    def iterates() -> Iterator[ControlIterate]:
        z0, z1, z2 = slice(0, n), slice(n, 2 * n), slice(2 * n, None)
        Psi = LinearOperator((2 * n + d, n), lambda u: np.concatenate([u, u, Phi @ u]), dtype=float)
        f2 = _Stacked((cost, z0), (box, z1), (point, z2))
        small_inverse = np.linalg.inv(2 * np.eye(d) + Phi @ Phi.T)

        def u_step(w: Array, gamma: float) -> Array:  # (10.49), by the lemma (10.44)
            right = w[z0] + w[z1] + Phi.T @ w[z2]
            return (right - Phi.T @ (small_inverse @ (Phi @ right))) / 2

        start = np.concatenate([np.zeros(2 * n), zeta])
        for u, z, v in algorithms.admm(u_step, f2, start, gamma=gamma, Psi=Psi):
            yield ControlIterate(u, box.prox(z[z0]), -v[z2] / gamma)

    return iterates()


def read_equations(Phi: ArrayLike, zeta: ArrayLike, u_max: ArrayLike) -> tuple[Array, Array, Array]:
    """The checked equations ``Phi u = zeta``, and a bound for each entry of u."""
    Phi = checks.matrix("Phi", Phi)
    zeta = checks.vector("zeta", zeta, len(Phi), per="row of Phi")
    return Phi, zeta, checks.positive_each("u_max", u_max, Phi.shape[1], per="column of Phi")
