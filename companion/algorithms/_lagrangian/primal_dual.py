"""Descent in x with ascent in y: as an iteration, and as a flow in continuous time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from companion.algorithms._lagrangian.composite import Composite, SaddleState
from companion.algorithms._lagrangian.saddle_system import SecondOrder
from companion.core import Array, InputError, MapLike, checks
from companion.core.driver import warn_unconverged
from companion.prox import Function
from companion.prox.protocols import Differentiable

MOST_FLOW_STEPS = 100_000
_FINEST = 1e-13  # SciPy's integrators refuse a tolerance close to rounding


class Trajectory(NamedTuple):
    """The times `t`, and `x` and `y` with time along their first axis."""

    t: Array
    x: Array
    y: Array


def primal_dual(
    f: Differentiable,
    g: Function,
    x0: ArrayLike,
    *,
    alpha: float,
    alpha_y: float | None = None,
    Psi: MapLike | None = None,
    y0: ArrayLike | None = None,
    mu: float = 1.0,
) -> Iterator[SaddleState]:
    r"""Iterates of the first-order primal-dual method for minimising :math:`f(x) + g(\Psi x)`.

    Parameters
    ----------
    f, g, x0, Psi, y0
        As for `multipliers`, but f must be convex and finite everywhere.
    alpha : float
        The step, positive.
    alpha_y : float, optional
        A step of its own for the multiplier.
    mu : float
        The penalty parameter, positive.

    Yields
    ------
    x, y, z, mu, inner, residual
        As for `multipliers`; there are no inner iterations.

    Notes
    -----
    Dhingra (3.11), Euler's method for `primal_dual_flow`:
    :math:`x^+ = x - \alpha \nabla_x L_\mu` and :math:`y^+ = y + \alpha \nabla_y L_\mu`.
    `certified_rate` says whether a step is safe.

    Examples
    --------
    >>> from companion import algorithms, prox
    >>> steps = primal_dual(prox.SquaredDistance([3, 0.5]), prox.L1(), [0, 0], alpha=0.4)
    >>> algorithms.run(steps).x.round(6) + 0
    array([2., 0.])
    """
    problem = Composite(f, g, x0, Psi, y0)
    alpha, mu = checks.positive("alpha", alpha), checks.positive("mu", mu)
    alpha_y = alpha if alpha_y is None else checks.positive("alpha_y", alpha_y)

    def iterates(x: Array, y: Array) -> Iterator[SaddleState]:
        while True:
            gradient_x, gradient_y = problem.gradients(x, y, mu)
            x, y = x - alpha * gradient_x, y + alpha_y * gradient_y
            yield problem.state(x, y, mu, 0)

    return iterates(problem.x0, problem.y0)


def primal_dual_flow(
    f: Differentiable,
    g: Function,
    x0: ArrayLike,
    t: ArrayLike,
    *,
    Psi: MapLike | None = None,
    y0: ArrayLike | None = None,
    mu: float = 1.0,
    order: int = 1,
    tol: float = 1e-8,
) -> Trajectory:
    r"""Follow a flow to the saddle point of the proximal augmented Lagrangian of f(x) + g(Psi x).

    Parameters
    ----------
    f, g, x0, Psi, y0, mu
        As for `primal_dual`, or with ``order=2`` as for `primal_dual_newton`.
    t : array_like
        The times to report, increasing. The flow starts at the first.
    order : {1, 2}
        1 is the gradient flow of Dhingra (3.1), :math:`\dot x = -\nabla_x L_\mu` and
        :math:`\dot y = \nabla_y L_\mu`, which converges for every convex problem with a saddle
        point. 2 is the Newton flow (4.7), along which :math:`\nabla L_\mu` decays as
        :math:`e^{-t}` whatever the problem.
    tol : float
        The relative tolerance of the integrator, positive.

    Returns
    -------
    t, x, y : ndarray
        As a named tuple, with time along the first axis.

    Warns
    -----
    ConvergenceWarning
        If the integrator gives up. The result then ends at the last time that it reached.

    Examples
    --------
    >>> from companion import prox
    >>> flow = primal_dual_flow(prox.SquaredDistance([3, 0.5]), prox.L1(), [0, 0], t=[0, 30])
    >>> flow.x[-1].round(6) + 0, flow.y[-1].round(6)
    (array([2., 0.]), array([1. , 0.5]))
    """
    from scipy.integrate import LSODA, RK45

    order, t = checks.whole("order", order, maximum=2), checks.vector("t", t)
    mu, tol = checks.positive("mu", mu), checks.positive("tol", tol)
    if len(t) < 2 or (np.diff(t) <= 0).any():
        raise InputError(f"t must hold two or more increasing times, got {t}.")
    problem = (Composite if order == 1 else SecondOrder)(f, g, x0, Psi, y0)
    x0, y0, n = problem.x0, problem.y0, problem.x0.size

    def velocity(_: float, w: Array) -> Array:
        if isinstance(problem, SecondOrder):
            return problem.newton_step(w, mu)
        in_x, in_y = problem.gradients(w[:n].reshape(x0.shape), w[n:].reshape(y0.shape), mu)
        return np.concatenate([-in_x.ravel(), in_y.ravel()])

    points = [np.concatenate([x0.ravel(), y0.ravel()])]
    size = max(np.abs(points[0]).max(), np.abs(velocity(0, points[0])).max() * min(mu, 1)) or 1.0
    # The gradient flow can be stiff. The Newton flow is not, but its velocity jumps.
    integrator = (LSODA if order == 1 else RK45)(
        velocity, t[0], points[0], t[-1], rtol=max(tol, _FINEST), atol=1e-2 * tol * size
    )
    for _ in range(MOST_FLOW_STEPS):
        integrator.step()
        if integrator.status == "failed" or not np.isfinite(integrator.y).all():
            break
        if len(passed := t[len(points) : np.searchsorted(t, integrator.t, side="right")]):
            points.extend(integrator.dense_output()(passed).T)
        if integrator.status == "finished":
            break
    if len(points) < len(t):
        warn_unconverged(f"The flow could not be followed beyond t = {integrator.t:.4g}.")
    w = np.array(points)
    return Trajectory(t[: len(w)], w[:, :n].reshape(-1, *x0.shape), w[:, n:].reshape(-1, *y0.shape))
