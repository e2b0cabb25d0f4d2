"""Time-optimal hands-off control: the horizon is free, and has a price."""

import heapq
import math
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from companion.core import InfeasibleError, InputError, PlantLike, checks
from companion.core.driver import warned
from companion.core.result import failed
from companion.handsoff._costs.dispatch import describe, solve
from companion.handsoff._free_time.minimum_time import fastest, read_transfer
from companion.handsoff._model.problem import Problem, at_rest
from companion.handsoff._model.verify import Options, objective
from companion.handsoff._result import ControlResult
from companion.prox import L1
from companion.prox.protocols import stage_cost

_MAX_HORIZONS = 3000
_SAMPLES_PER_PERIOD = 16
_RELATIVE_SPACING = 0.04


def time_optimal_control(
    plant: PlantLike,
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
    problem, lam = read_transfer(plant, x0, target, u_max, n), checks.nonnegative("lam", lam)
    if not (at_rest(problem.plant, problem.x0) or at_rest(problem.plant, problem.target)):
        raise InputError(
            "target or x0 must be a state of rest, with Ax = 0, so that the plant can wait there; "
            f"got A @ target = {(problem.plant.A @ problem.target).tolist()}."
        )
    quickest = fastest(problem)
    if not lam or not quickest.T:
        return warned(quickest)

    search = _Search(problem, lam)
    complete = search.sample(quickest.T)
    search.refine()
    problem = problem.over(search.best(), problem.horizon.n).costing(stage_cost(L1(lam)))
    best = describe(problem, solve(problem, Options()))
    if best.converged and not complete:
        message = f"The search met its limit of {_MAX_HORIZONS} horizons; another may be cheaper."
        best = failed(best, message)
    horizons, total = np.array(list(search.fuels)), best.T + best.objective
    costs = np.array([search.cost(T) for T in horizons])
    history = {"T": horizons, "objective": costs, "residual": np.abs(costs / total - 1)}
    method, count = "search over horizons", len(horizons)
    return warned(replace(best, objective=total, iterations=count, history=history, method=method))


@dataclass
class _Search:
    """The least fuel on every horizon tried; infinite where the grid cannot reach the target."""

    problem: Problem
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
                    options={"xatol": 0.02 * T / max(self.problem.horizon.n, 200)},
                )

    def _bound(self, a: float, b: float) -> float:
        return a + self.lam * (self.fuels[b] if self.fuels[b] < math.inf else 0.0)

    def _spacing(self, T: float) -> float:
        frequency = np.abs(np.linalg.eigvals(self.problem.plant.A).imag).max()
        period = 2 * math.pi / frequency if frequency else math.inf
        # An oscillation faster than the grid cannot be used, so it need not be sampled.
        return min(
            _RELATIVE_SPACING * T, max(period / _SAMPLES_PER_PERIOD, T / self.problem.horizon.n)
        )

    def _fuel(self, T: float) -> float:
        problem = self.problem.over(T, self.problem.horizon.n)
        try:
            return objective(problem, solve(problem, Options(explain=False)))
        except InfeasibleError:
            return math.inf
