"""Newton's method on the proximal augmented Lagrangian."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from companion.algorithms._descent.line_search import armijo
from companion.algorithms._lagrangian.composite import SaddleState
from companion.algorithms._lagrangian.saddle_system import Merit, SecondOrder
from companion.core import Array, MatrixLike, checks
from companion.prox import Function
from companion.prox.protocols import Differentiable

ETA, TAU, SIGMA = 0.8, 0.6, 1e-4
MU_RANGE = 1e-6
MOST_HALVINGS = 60  # by then the step is lost in the rounding of w


def second_order_multipliers(
    f: Differentiable,
    g: Function,
    x0: ArrayLike,
    *,
    Psi: MatrixLike | None = None,
    y0: ArrayLike | None = None,
    mu: float | None = None,
) -> Iterator[SaddleState]:
    r"""Iterates of the second-order primal-dual method for minimising :math:`f(x) + g(\Psi x)`.

    Parameters
    ----------
    f : prox.Smooth
        Or anything else with a value, a gradient and a positive definite ``hessian``. It may be
        infinite outside a domain.
    g : prox.Function
        Convex. See `prox.jacobian` for how its prox is differentiated.
    x0 : array_like, shape (n,)
        The starting point, in the domain of f; n is at most 5,000.
    Psi : matrix, optional
        Of full row rank; the identity by default.
    y0 : array_like, optional
        The starting multiplier; zero by default.
    mu : float, optional
        The first penalty parameter, positive. It matters. The default is the mean diagonal
        entry of :math:`\Psi \Psi^\top` over that of the Hessian at `x0`.

    Yields
    ------
    x, y, z, mu, inner, residual
        As for `multipliers`, once for each linear solve; `inner` counts the trials of the line
        search.

    Notes
    -----
    Dhingra, Algorithm 3. With an estimate :math:`\lambda` of the multiplier, Newton steps (4.22)
    descend on the convex merit function

    .. math:: f(x) + M_{\mu g}(\Psi x + \mu(2\lambda - y))
              + \tfrac{\mu}{2}\|y\|^2 - \mu\|\lambda\|^2

    until its gradient has halved. Then :math:`\lambda \leftarrow y` if the gap between Psi x and z
    has shrunk by 0.8, and :math:`\mu` shrinks by 0.6, down to a millionth of its first value. The
    thesis gives no values for these constants.

    Examples
    --------
    >>> from companion import algorithms, prox
    >>> f = prox.LeastSquares([[1, 0], [0, 2]], [0.5, 4])
    >>> algorithms.run(second_order_multipliers(f, prox.L1(), x0=[0, 0])).x.round(9) + 0
    array([0.  , 1.75])
    """
    problem = SecondOrder(f, g, x0, Psi, y0)
    mu = problem.natural_mu() if mu is None else checks.positive("mu", mu)
    mu_min = MU_RANGE * mu

    def iterates(w: Array, lam: Array, mu: float) -> Iterator[SaddleState]:
        last_gap = math.inf
        while True:
            merit = Merit(problem, lam, mu)
            epsilon = merit.slope(w) / 2
            while True:
                old, (w, trials) = w, armijo(merit, merit.gradient, w, merit.direction(w))
                x, y = problem.split(w)
                yield problem.state(x, y, mu, trials)
                if merit.slope(w) <= epsilon or np.array_equal(w, old):
                    break
            if merit.gap(w) <= ETA * last_gap or mu == mu_min:
                lam = y
            last_gap, mu = merit.gap(w), max(TAU * mu, mu_min)

    return iterates(problem.w0, problem.y0, mu)


def primal_dual_newton(
    f: Differentiable,
    g: Function,
    x0: ArrayLike,
    *,
    Psi: MatrixLike | None = None,
    y0: ArrayLike | None = None,
    mu: float | None = None,
) -> Iterator[SaddleState]:
    r"""Iterates of a damped Newton method for a saddle point of the proximal augmented Lagrangian.

    Parameters
    ----------
    f, g, x0, Psi, y0, mu
        As for `second_order_multipliers`, but `mu` stays fixed.

    Yields
    ------
    x, y, z, mu, inner, residual
        As for `second_order_multipliers`. The iterates end if no step makes progress.

    Notes
    -----
    Dhingra, Algorithm 4: the step (4.5), halved until :math:`V = \tfrac12\|\nabla L_\mu\|^2` falls
    enough. It converges quadratically near the solution. V is neither convex nor smooth, and no
    convergence is guaranteed from afar. The two parts of the gradient are taken relative, as in
    the residual.

    Examples
    --------
    >>> from companion import algorithms, prox
    >>> f = prox.LeastSquares([[1, 0], [0, 2]], [0.5, 4])
    >>> algorithms.run(primal_dual_newton(f, prox.L1(), x0=[0, 0])).x.round(9) + 0
    array([0.  , 1.75])
    """
    problem = SecondOrder(f, g, x0, Psi, y0)
    mu = problem.natural_mu() if mu is None else checks.positive("mu", mu)

    def V(w: Array) -> float:
        x, y = problem.split(w)
        if not math.isfinite(problem.f(x)):
            return math.inf
        return problem.size(*problem.gradients(x, y, mu)) ** 2 / 2

    def iterates(w: Array) -> Iterator[SaddleState]:
        while True:
            step, before = problem.newton_step(w, mu), V(w)
            for j in range(MOST_HALVINGS):
                if V(w + step / 2**j) <= before - SIGMA / 2**j * 2 * before:
                    break
            old, w = w, w + step / 2**j
            yield problem.state(*problem.split(w), mu, j + 1)
            if np.array_equal(w, old):
                return

    return iterates(problem.w0)
