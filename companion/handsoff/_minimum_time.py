"""Minimum-time control."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from companion.core.driver import warn_unconverged
from companion.handsoff._horizon_search import MARGIN, Search
from companion.handsoff._result import ControlResult
from companion.handsoff._transfer import Task, read_task


def minimum_time(
    plant: Any,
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
        where that is possible. If `x0` is the target, T is 0 and the control is zero.

    Raises
    ------
    InfeasibleError
        If no horizon is long enough.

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
    task = read_task(plant, x0, target, u_max, n)
    if np.array_equal(task.x0, task.target):
        return _already_there(task)
    search = Search(task)
    transfer, best = search.at_corner(*search.shortest())
    s = best.s if best.factor <= 1 + 100 * MARGIN else best.s / best.factor
    x, miss = transfer.simulate(s)
    u, costate = s * task.u_max, transfer.costate(best.normal)
    velocity = np.diff(x, axis=0) / transfer.h
    hamiltonian = np.median(np.sum((costate[:-1] + costate[1:]) / 2 * velocity, axis=1))
    message = f"The control misses the target by {miss:.2g} of the way." if miss > 1e-6 else ""
    if message:
        warn_unconverged(message)
    return ControlResult(
        t=np.linspace(0, transfer.T, task.n + 1),
        u=u,
        x=x,
        costate=costate / -hamiltonian if hamiltonian < 0 else costate,
        T=transfer.T,
        objective=transfer.T,
        converged=not message,
        iterations=len(search.horizons),
        history={
            "T": np.array(search.horizons),
            "objective": np.array(search.horizons),
            "residual": np.abs(1 - np.array(search.factors)),
        },
        method="reachable set",
        message=message,
    )


def _already_there(task: Task) -> ControlResult:
    return ControlResult(
        t=np.zeros(task.n + 1),
        u=np.zeros((task.n, len(task.u_max))),
        x=np.tile(task.x0, (task.n + 1, 1)),
        costate=np.zeros((task.n + 1, len(task.x0))),
        T=0.0,
        objective=0.0,
        converged=True,
        iterations=0,
        method="reachable set",
    )
