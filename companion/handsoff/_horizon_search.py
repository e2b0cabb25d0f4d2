"""The search for the shortest horizon on which a transfer is feasible."""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from companion.core.checks import Array
from companion.core.errors import InfeasibleError, InputError
from companion.handsoff._reach import Reach, reach
from companion.handsoff._transfer import MAX_STIFFNESS, Task, Transfer
from companion.systems import is_controllable
from companion.systems.kernels import zero_order_hold

_MAX_TRIALS = 2000
_MAX_DOUBLINGS = 60
# Aiming a hair beyond the boundary makes the time returned a feasible horizon.
MARGIN = 1e-10


@dataclass
class Search:
    """The search for the first horizon on which a task is feasible."""

    task: Task
    horizons: list[float] = field(default_factory=list)
    factors: list[float] = field(default_factory=list)

    def shortest(self) -> tuple[Transfer, Reach]:
        """The transfer on that horizon, and the reach there. `x0` must differ from the target."""
        A, _, x0, target, _, _, self._modes = self.task
        T = self._too_short()
        slowest, fastest = np.abs(self._modes.real).min(), np.abs(self._modes).max()
        self._limit = T * 2.0**_MAX_DOUBLINGS
        if fastest:
            self._limit = min(self._limit, 1e-3 * MAX_STIFFNESS / fastest)
        if slowest:
            # By then every mode has died out, forward or backward in time, from any float.
            self._limit = min(self._limit, 2 * T + 1500 / slowest)
        # At rest the plant can wait, so every horizon beyond a feasible one is feasible too.
        can_wait = not (A @ x0).any() or not (A @ target).any()
        return self._bracket(T) if can_wait else self._advance(T)

    def at_corner(self, transfer: Transfer, found: Reach) -> tuple[Transfer, Reach]:
        """An earlier horizon, if the control found has a blip at one end that it can do without.

        At a corner of the reachable set, the exact minimum time may be an isolated feasible
        point of the grid, which the search steps over.
        """
        if self.task.n < 8:
            return transfer, found
        trimmed = np.pad(found.s[2:-2].round(), ((2, 2), (0, 0)), mode="edge")
        if np.abs(trimmed - found.s)[[0, -1]].max() < 1e-6:
            return transfer, found
        overshoot = transfer.Phi @ trimmed.ravel() - transfer.zeta

        def past_target(T: float) -> float:
            earlier = Transfer(self.task, T, transfer.modes)
            return overshoot @ (earlier.Phi @ trimmed.ravel() - earlier.zeta)

        earliest = transfer.T - 3 * transfer.h
        if not past_target(earliest) < 0:
            return transfer, found
        trial = Transfer.of(self.task, brentq(past_target, earliest, transfer.T, xtol=1e-300))
        there = reach(trial)
        return (trial, there) if there.suffices else (transfer, found)

    def _try(self, T: float) -> tuple[Transfer, Reach]:
        if self._limit < T:
            raise self._never(max(self.horizons, default=T))
        if len(self.horizons) == _MAX_TRIALS:
            raise InfeasibleError(
                f"The target is out of reach up to T = {max(self.horizons):.3g}, where the search "
                f"met its limit of {_MAX_TRIALS} horizons."
            )
        try:
            transfer = Transfer.of(self.task, T)
        except InputError:
            if not self.horizons:
                raise
            # The search has come to horizons too long to compute on.
            raise self._never(max(self.horizons)) from None
        found = reach(transfer)
        self.horizons.append(T)
        self.factors.append(found.factor)
        return transfer, found

    def _too_short(self) -> float:
        """A horizon in which some state cannot cover its distance, by a bound on its speed."""
        A, B, x0, target, u_max, *_ = self.task
        speed = np.abs(A @ x0) + np.abs(B) @ u_max
        majorant = np.abs(A) - np.diag(np.abs(A.diagonal()) - A.diagonal())
        T = 1 / (np.abs(self._modes).max() or 1.0)

        def falls_short(T: float) -> bool:
            with np.errstate(over="ignore", invalid="ignore"):
                travel = zero_order_hold(majorant, speed[:, None], T)[1][:, 0]
            return bool(np.any(2 * travel < np.abs(target - x0)))

        while not falls_short(T):
            T /= 2
        for _ in range(0 if self._modes.any() else _MAX_DOUBLINGS):
            if falls_short(2 * T):
                T *= 2
        return T

    def _bracket(self, T: float) -> tuple[Transfer, Reach]:
        """Double the horizon until it suffices, then find where the reach equals one."""
        feasible: dict[float, tuple[Transfer, Reach]] = {}
        shortfalls: dict[float, float] = {}

        def shortfall(T: float) -> float:
            if T not in shortfalls:
                trial = self._try(T)
                if trial[1].factor >= 1:
                    feasible[T] = trial
                gap = np.log(np.clip(trial[1].factor, 1e-30, 1e30)) - MARGIN
                shortfalls[T] = 0.0 if abs(gap) < MARGIN else gap
            return shortfalls[T]

        while shortfall(2 * T) < 0:
            T *= 2
        if shortfall(T) < 0:
            brentq(shortfall, T, 2 * T, xtol=1e-13 * T, rtol=1e-13, maxiter=200)
        transfer, found = feasible[min(feasible)]
        # A jump in the reach shows a mode that cannot be steered and has merely decayed.
        if found.factor > 1 + 1e-3 and not is_controllable(self.task[:2]):
            raise self._never(transfer.T)
        return transfer, found

    def _advance(self, T: float) -> tuple[Transfer, Reach]:
        """Skip, again and again, all horizons that the latest separating plane rules out."""
        transfer, found = self._try(T)
        least_step = 1e-14
        while not found.suffices:
            T, crossing = transfer.T, self._first_crossing(transfer, found.normal)
            # Where rounding stalls the advance, push on with steps that grow.
            stalled = crossing is not None and crossing < T * (1 + least_step)
            crossing = T * (1 + least_step) if stalled else crossing
            least_step = min(4 * least_step, 1.0) if stalled else 1e-14
            transfer, found = self._try(2 * T if crossing is None else crossing)
            if crossing is None and found.factor >= 1:
                # The plane still separates, but by less than rounding: it no longer guides.
                return self._bracket(T)
        return transfer, found

    def _first_crossing(self, transfer: Transfer, normal: Array) -> float | None:
        """The first horizon up to 2T at which `normal` no longer separates target from set."""

        def separation(T: float) -> float:
            later = Transfer(self.task, T, transfer.modes)
            return normal @ later.zeta - (1 - MARGIN) * np.abs(normal @ later.Phi).sum()

        T = transfer.T
        lively = self._modes[np.abs(self._modes.real) * T < 30]
        count = int(np.clip(2 * T * np.abs(lively.imag).max(initial=0), 8, 2 * self.task.n + 8))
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
                    separation, bounds=(times[k - 2], right), options={"xatol": 1e-9 * T}
                )
                if dip.fun <= 0:
                    return brentq(separation, times[k - 2], dip.x, xtol=1e-14 * T)
            elif values[k] <= 0:
                return brentq(separation, left, right, xtol=1e-14 * T)
        return None

    def _never(self, longest: float) -> InfeasibleError:
        A, B, _, target, *_ = self.task
        if not is_controllable((A, B)):
            cause = "the plant is not controllable, and the inputs cannot move every state"
        elif not target.any() and self._modes.real.max() > 0:
            cause = "the plant is unstable, and x0 is too far out for inputs within u_max"
        else:
            cause = "inputs within u_max are too weak to take the plant there"
        return InfeasibleError(
            f"The target is out of reach on any horizon (tried up to T = {longest:.3g}): {cause}."
        )
