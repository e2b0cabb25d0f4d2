"""Minimum-time control."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from companion.core import PlantLike
from companion.core.driver import warned
from companion.core.result import extended, failed, outcome
from companion.handsoff._costs.dispatch import describe
from companion.handsoff._model.horizon_search import MARGIN, Search
from companion.handsoff._model.infeasible import finer_reach, shortest_horizon
from companion.handsoff._model.problem import Problem, read_problem
from companion.handsoff._model.verify import simulated
from companion.handsoff._result import ControlResult
from companion.systems.kernels import read_plant

# Where a step spans this angle of an oscillation, a finer grid is tried on this share of the time.
_UNRESOLVED, _SOONER = 2.0, 0.99
_ABNORMAL = 1e-9  # p'(Ax + Bu) is rounding if it is this share of its own terms


def minimum_time(
    plant: PlantLike,
    x0: ArrayLike,
    u_max: ArrayLike = 1.0,
    *,
    target: ArrayLike | None = None,
    n: int = 1000,
) -> ControlResult:
    r"""The fastest control from `x0` to `target` (textbook, section 8.2).

    .. math::

        \begin{gathered}
        \min_u T \quad\text{subject to} \\
        \dot x = Ax + Bu,\ x(0) = x_0,\ x(T) = \text{target},\ |u_j(t)| \le u_{\max,j}
        \end{gathered}

    Parameters
    ----------
    plant : system or (A, B)
        A continuous-time plant with d states and m inputs.
    x0 : array_like, shape (d,)
        The initial state.
    u_max : float or array_like, shape (m,)
        The bound on all inputs, or on each; positive.
    target : array_like, shape (d,), optional
        The final state; the origin by default.
    n : int
        The control is constant on each of n equal steps.

    Returns
    -------
    ControlResult
        ``T`` and ``objective`` are the minimum time, and ``history["T"]`` the horizons tried.
        The costate is scaled to make the Hamiltonian 1 + p'(Ax + Bu) zero (textbook (8.47)),
        unless p'(Ax + Bu) is itself zero (an abnormal extremal). If `x0` is the target, T is 0
        and the control is zero.

    Raises
    ------
    InfeasibleError
        If no horizon is long enough, with n steps. The message names the cause.
    InputError
        If rounding decides, as in a chain of more than 17 integrators.

    Warns
    -----
    ConvergenceWarning
        If a step spans a third of a period of the plant, and more steps would arrive sooner.

    Notes
    -----
    T is the shortest horizon for `optimal_control` with the same n. A switch that falls inside a
    step shows as one sample between the bounds, and T exceeds the continuous-time minimum by a
    term of order 1 / n^2. From a corner of the controllable set, where the control switches less
    often than from its neighbours, it can be a whole step if a switch falls off the grid.

    Unless `x0` or `target` is a state of rest, a horizon can be feasible and a longer one not.
    The search then moves up from below and finds the first feasible horizon.

    Examples
    --------
    >>> from companion import systems
    >>> round(minimum_time(systems.double_integrator(), [1, 1]).T, 4)  # 1 + sqrt(6)
    3.4495
    """
    return warned(fastest(read_transfer(plant, x0, target, u_max, n)))


def read_transfer(plant: PlantLike, x0: Any, target: Any, u_max: Any, n: Any) -> Problem:
    """Check a problem whose horizon is yet to be found. For now, it is the plant's time scale."""
    model = read_plant(plant, "continuous")
    T = 1 / (np.abs(np.linalg.eigvals(model.A)).max() or np.abs(model.A).max() or 1.0)
    return read_problem(model, T, n, x0, target, u_max, None, None)


def fastest(problem: Problem) -> ControlResult:
    """The minimum-time control, without a warning."""
    if np.array_equal(problem.x0, problem.target):
        n = problem.horizon.n
        x, u = np.tile(problem.x0, (n + 1, 1)), np.zeros((n, len(problem.units)))
        rest = outcome(x, 0.0, "reachable set")
        return extended(rest, ControlResult, t=np.zeros(n + 1), u=u, costate=0 * x, T=0.0)
    search = Search(problem)
    problem, best = search.at_corner(*shortest_horizon(search))
    (horizons, factors, _), T, h = np.transpose(search.trials), problem.horizon.T, problem.horizon.h
    s = best.s if best.factor <= 1 + 100 * MARGIN else best.s / best.factor
    plan = simulated(problem, outcome(s, T, "reachable set", len(horizons)))
    c = describe(problem, plan._replace(multiplier=best.normal))
    p, velocity = c.costate, np.diff(c.x, axis=0) / h
    hamiltonian = np.median(np.sum((p[:-1] + p[1:]) / 2 * velocity, axis=1))
    if hamiltonian < -_ABNORMAL * np.abs(p[1:] * velocity).max():
        p = p / -hamiltonian
    if h * search.frequency(h) > _UNRESOLVED and finer_reach(problem, _SOONER * T) >= 1:
        c = failed(c, f"n = {len(s)} steps are too coarse for this plant: more arrive sooner.")
    history = {"T": horizons, "objective": horizons.copy(), "residual": np.abs(1 - factors)}
    return replace(c, costate=p, objective=T, history=history)
