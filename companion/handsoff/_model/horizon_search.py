"""The search for the shortest horizon on which a continuous-time transfer is feasible."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from companion.core import Array, BreakdownError, InputError
from companion.handsoff._model.horizon import Horizon
from companion.handsoff._model.modes import DUST, MAX_STIFFNESS
from companion.handsoff._model.problem import Problem, at_rest
from companion.handsoff._model.reach import Reach, reach, support
from companion.systems.kernels import zero_order_hold

MAX_TRIALS = 2000
_MAX_DOUBLINGS = 60
# Aiming a hair beyond the boundary makes the time returned a feasible horizon.
MARGIN = 1e-10
# A mode that has decayed by e^-30 has no effect, and by e^-1500 any float has become zero.
_FADED, _EXTINCT = 30.0, 1500.0
# While a step spans an angle in this range of an oscillation, more time may reach less far.
_COARSE, _ALIASED = 0.5, 4 * math.pi

Found = tuple[Problem, Reach]


class Trial(NamedTuple):
    """A horizon that was tried, the factor of its reach, and the rank of its equations."""

    T: float
    factor: float
    rank: int


class Search:
    """The search for the first horizon on which a problem is feasible, with its own n steps."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._n = problem, problem.horizon.n
        self.modes = np.linalg.eigvals(problem.plant.A)
        self.trials: list[Trial] = []
        self.breakdown: BreakdownError | None = None
        # At rest the plant can wait, so on a fine grid a longer horizon is feasible too.
        self.can_wait = bool(np.all(problem.lower * problem.upper <= 0)) and any(
            at_rest(problem.plant, x) for x in (problem.x0, problem.target)
        )

    def shortest(self) -> Found | None:
        """The problem on that horizon, and the reach there. `x0` must differ from the target."""
        T = self._too_short()
        slowest, fastest = np.abs(self.modes.real).min(), np.abs(self.modes).max()
        with np.errstate(divide="ignore", over="ignore"):
            limits = MAX_STIFFNESS / 1000 / fastest, 2 * T + _EXTINCT / slowest
        self._limit = min(T * 2.0**_MAX_DOUBLINGS, *limits)
        try:
            return self._bracket(T) if self.can_wait else self._advance(T)
        except InputError as error:  # the horizons have become too long to compute on
            if not self.trials:
                raise
            self.breakdown = error if isinstance(error, BreakdownError) else None
            return None

    def frequency(self, T: float) -> float:
        """That of the fastest oscillation that outlasts a time T."""
        return float(np.abs(self.modes.imag)[np.abs(self.modes.real) * T < _FADED].max(initial=0))

    def at_corner(self, problem: Problem, found: Reach) -> Found:
        """An earlier horizon, if the control found has a blip at one end that it can do without.

        At a corner of the reachable set, the exact minimum time may be an isolated feasible
        point of the grid, which the search steps over.
        """
        horizon = problem.horizon
        if self._n < 8:
            return problem, found
        trimmed = np.pad(found.s[2:-2].round(), ((2, 2), (0, 0)), mode="edge")
        if np.allclose(trimmed[[0, -1]], found.s[[0, -1]], atol=1e-6, rtol=0):
            return problem, found
        overshoot = horizon.Phi @ trimmed.ravel() - horizon.zeta(problem.ends)

        def past_target(T: float) -> float:
            earlier = Horizon(problem.plant, T, self._n, horizon.coordinates)
            return float(overshoot @ (earlier.Phi @ trimmed.ravel() - earlier.zeta(problem.ends)))

        earliest = horizon.T - 3 * horizon.h
        if not past_target(earliest) < 0 < past_target(horizon.T):
            return problem, found
        trial = problem.over(brentq(past_target, earliest, horizon.T, xtol=math.ulp(0)), self._n)
        there = reach(trial)
        return (trial, there) if there.suffices else (problem, found)

    def _try(self, T: float) -> Found:
        if self.trials and (self._limit < T or len(self.trials) == MAX_TRIALS):
            raise InputError("The search has met its limit.")
        problem = self.problem.over(T, self._n)
        found = reach(problem)
        self.trials.append(Trial(T, found.factor, len(problem.equations.b)))
        return problem, found

    def _too_short(self) -> float:
        """A horizon in which some state cannot cover its distance, by a bound on its speed."""
        problem, A = self.problem, self.problem.plant.A
        speed = np.abs(A @ problem.x0) + np.abs(problem.plant.B) @ problem.units
        majorant = np.abs(A) - np.diag(np.abs(A.diagonal()) - A.diagonal())
        T = 1 / (np.abs(self.modes).max() or 1.0)

        def falls_short(T: float) -> bool:
            with np.errstate(over="ignore", invalid="ignore"):
                travel = zero_order_hold(majorant, speed[:, None], T)[1][:, 0]
            return bool(np.any(2 * travel < np.abs(problem.target - problem.x0)))

        while not falls_short(T):
            T /= 2
        # Integrators have no time scale, so a long way may be far beyond that horizon.
        longer = (T * 2.0**k for k in range(1 if self.modes.any() else _MAX_DOUBLINGS))
        return next((T for T in longer if not falls_short(2 * T)), T)

    def _bracket(self, T: float) -> Found:
        """Lengthen the horizon until it suffices, then find where the reach equals one."""
        feasible: dict[float, Found] = {}
        shortfalls: dict[float, float] = {}

        def shortfall(T: float) -> float:
            if T not in shortfalls:
                trial = self._try(T)
                if trial[1].factor >= 1:
                    feasible[T] = trial
                gap = math.log(min(max(trial[1].factor, 1e-30), 1e30)) - MARGIN
                shortfalls[T] = 0.0 if abs(gap) < MARGIN else gap
            return shortfalls[T]

        def after(T: float) -> float:
            h = T / self._n
            return T * (2 ** (1 / 16) if _COARSE < 2 * h * self.frequency(h) < 2 * _ALIASED else 2)

        while shortfall(after(T)) < 0:
            T = after(T)
        if shortfall(T) < 0:
            brentq(shortfall, T, after(T), xtol=10 * DUST * T, maxiter=200, disp=False)
        return feasible[min(feasible)]

    def _advance(self, T: float) -> Found:
        """Skip, again and again, all horizons that the latest separating plane rules out."""
        problem, found = self._try(T)
        least_step = DUST
        while not found.suffices:
            T, crossing = problem.horizon.T, self._first_crossing(problem, found.normal)
            # Where rounding stalls the advance, push on with steps that grow.
            stalled = crossing is not None and crossing < T * (1 + least_step)
            crossing = T * (1 + least_step) if stalled else crossing
            least_step = min(4 * least_step, 1.0) if stalled else DUST
            problem, found = self._try(2 * T if crossing is None else crossing)
            if crossing is None and found.factor >= 1:
                # The plane still separates, but by less than rounding: it no longer guides.
                return self._bracket(T)
        return problem, found

    def _first_crossing(self, problem: Problem, normal: Array) -> float | None:
        """The first horizon up to 2T at which `normal` no longer separates target from set."""
        T, box = problem.horizon.T, (problem.lower / problem.units, problem.upper / problem.units)

        def separation(T: float) -> float:
            later = Horizon(problem.plant, T, self._n, problem.horizon.coordinates)
            needed, w = float(normal @ later.zeta(problem.ends)), normal @ later.Phi
            return needed + MARGIN * abs(needed) - support(w.reshape(self._n, -1), *box)

        count = int(np.clip(2 * T * self.frequency(T), 8, 2 * self._n + 8))
        # The first samples crowd together, because near the answer the steps are short.
        times = T + T / count * np.concatenate([[0, 1e-6, 1e-3, 0.1], np.arange(1, count + 1)])
        values = [separation(T)]
        if values[0] <= 0:
            return T
        for k in range(1, len(times)):
            values.append(separation(times[k]))
            left, right = times[k - 1], times[k]
            if values[k] > 0 and k > 1 and values[k - 2] > values[k - 1] < values[k]:
                # A dip between the samples may hide a short window of feasible horizons.
                dip = minimize_scalar(
                    separation, bounds=(times[k - 2], right), options={"xatol": 10 * MARGIN * T}
                )
                if dip.fun <= 0:
                    return brentq(separation, times[k - 2], dip.x, xtol=DUST * T, disp=False)
            elif values[k] <= 0:
                return brentq(separation, left, right, xtol=DUST * T, disp=False)
        return None
