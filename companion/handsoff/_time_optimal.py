"""Time-optimal hands-off control: the horizon is free, and has a price."""

import heapq
import math
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from companion.algorithms.programs.boxed_solvers import solve_dual
from companion.core import checks
from companion.core.driver import warn_unconverged
from companion.core.errors import InputError
from companion.handsoff._minimum_time import minimum_time
from companion.handsoff._optimal_control import optimal_control
from companion.handsoff._reach import reach
from companion.handsoff._result import ControlResult
from companion.handsoff._segments import Segments
from companion.handsoff._transfer import Task, Transfer, read_task
from companion.prox import L1

_MAX_HORIZONS = 3000
_SAMPLES_PER_PERIOD = 16
_RELATIVE_SPACING = 0.04


def time_optimal_control(
    plant: Any,
    x0: ArrayLike,
    lam: float,
    u_max: ArrayLike = 1.0,
    *,
    target: ArrayLike | None = None,
    n: int = 1000,
) -> ControlResult:
    r"""The best trade between arriving early and using little fuel (textbook Problem 11.3).

    .. math::

        \begin{gathered}
        \min_{u,\,T}\ T + \lambda \int_0^T \sum_j |u_j|\,dt \quad\text{subject to} \\
        \dot x = Ax + Bu,\ x(0) = x_0,\ x(T) = \text{target},\ |u_j(t)| \le u_{\max,j}
        \end{gathered}

    Parameters
    ----------
    plant : system or (A, B)
        A continuous-time plant with d states and m inputs.
    x0 : array_like, shape (d,)
        The initial state.
    lam : float
        The price of fuel in units of time, zero or positive. Zero gives `minimum_time`.
    u_max : float or array_like, shape (m,)
        The bound on all inputs, or on each; positive.
    target : array_like, shape (d,), optional
        The final state; the origin by default. It or `x0` must be a state of rest, with Ax = 0.
    n : int
        The control is constant on each of n equal steps.

    Returns
    -------
    ControlResult
        ``T`` is the best horizon and ``objective`` includes it. ``history["T"]`` holds the
        horizons tried and ``history["objective"]`` their costs. The control is off while the
        switching function lies between -lam and lam (textbook (11.54)).

    Raises
    ------
    InfeasibleError
        If no horizon is long enough.

    Notes
    -----
    The cost can have many local minima in T. Since more time never needs more fuel, the cost on
    an interval [a, b] is at least a + lam fuel(b). Every interval that this does not rule out is
    sampled, at 4% of T and 16 times a period of the fastest oscillation, and every dip in the
    samples is refined. The grid leaves an error of order 1 / n in T and 1 / n^2 in the cost.

    Examples
    --------
    >>> from companion import systems
    >>> c = time_optimal_control(systems.double_integrator(), [1, 1], lam=1)
    >>> round(c.T, 2), round(c.objective, 4)  # 1 + 2 sqrt(2) and 2 + 3 sqrt(2)
    (3.83, 6.2426)
    """
    task, lam = read_task(plant, x0, target, u_max, n), checks.nonnegative("lam", lam)
    if not (_at_rest(task, task.x0) or _at_rest(task, task.target)):
        raise InputError(
            "target or x0 must be a state of rest, with Ax = 0, so that the plant can wait there; "
            f"got A @ target = {(task.A @ task.target).tolist()}."
        )
    fastest = minimum_time(plant, x0, u_max, target=target, n=n)
    if not lam or not fastest.T:
        return fastest

    search = _Search(task, lam)
    complete = search.sample(fastest.T)
    search.refine()
    best = optimal_control(plant, x0, search.best(), L1(lam), n, u_max, target)
    message = best.message
    if not complete and not message:
        message = f"The search met its limit of {_MAX_HORIZONS} horizons; another may be cheaper."
        warn_unconverged(message)
    horizons = np.array(list(search.fuels))
    costs = np.array([search.cost(T) for T in horizons])
    objective = best.T + best.objective
    return replace(
        best,
        objective=objective,
        converged=not message,
        iterations=len(horizons),
        history={"T": horizons, "objective": costs, "residual": np.abs(costs / objective - 1)},
        method="search over horizons",
        message=message,
    )


def _at_rest(task: Task, x: checks.Array) -> bool:
    return bool(np.all(np.abs(task.A @ x) <= 1e-12 * (np.abs(task.A) @ np.abs(x))))


@dataclass
class _Search:
    """The least fuel on every horizon tried; infinite where the grid cannot reach the target."""

    task: Task
    lam: float
    fuels: dict[float, float] = field(default_factory=dict)

    def cost(self, T: float) -> float:
        if T not in self.fuels:
            self.fuels[T] = self._fuel(T)
        return T + self.lam * self.fuels[T]

    def best(self) -> float:
        return min(self.fuels, key=self.cost)

    def sample(self, shortest: float) -> bool:
        """Split the intervals that could hold a better horizon; False if cut short."""
        T, least = shortest, self.cost(shortest)
        while least > T and len(self.fuels) < 100:
            T = min(2 * T, least)
            least = min(least, self.cost(T))
        waiting = [(self._bound(a, b), a, b) for a, b in pairwise(self.fuels)]
        heapq.heapify(waiting)
        while waiting and waiting[0][0] < least:
            if len(self.fuels) >= _MAX_HORIZONS:
                return False
            _, a, b = heapq.heappop(waiting)
            if b - a > self._spacing(a):
                middle = (a + b) / 2
                least = min(least, self.cost(middle))
                for ends in (a, middle), (middle, b):
                    heapq.heappush(waiting, (self._bound(*ends), *ends))
        return True

    def refine(self) -> None:
        """Find the bottom of every dip that could beat the best horizon so far."""
        horizons = sorted(self.fuels)
        triples = zip([horizons[0], *horizons], horizons, [*horizons[1:], horizons[-1]])
        for a, T, b in sorted(triples, key=lambda triple: self.cost(triple[1])):
            dip = self.cost(T) <= min(self.cost(a), self.cost(b))
            if dip and a < b and self._bound(a, b) < self.cost(self.best()):
                ceiling = 2 * self.cost(T)
                minimize_scalar(
                    lambda T: min(self.cost(T), ceiling),  # noqa: B023
                    bounds=(a, b),
                    options={"xatol": 0.02 * T / max(self.task.n, 200)},
                )

    def _bound(self, a: float, b: float) -> float:
        return a + self.lam * (self.fuels[b] if self.fuels[b] < math.inf else 0.0)

    def _spacing(self, T: float) -> float:
        frequency = np.abs(self.task.eigenvalues.imag).max()
        period = 2 * math.pi / frequency if frequency else math.inf
        # An oscillation faster than the grid cannot be used, so it need not be sampled.
        return min(_RELATIVE_SPACING * T, max(period / _SAMPLES_PER_PERIOD, T / self.task.n))

    def _fuel(self, T: float) -> float:
        transfer = Transfer.of(self.task, T)
        G, b, _, unreachable = transfer.equations
        segments = Segments.of(L1()._pieces(), self.task.u_max)
        result, _ = solve_dual(segments.program(G, b), segments.tiebreak(self.task.n))
        if unreachable is None and result.converged:
            return transfer.h * segments.price * result.objective
        if not reach(transfer).suffices:
            return math.inf
        A, B, x0, target, u_max, n, _ = self.task
        return optimal_control((A, B), x0, T, None, n, u_max, target).objective
