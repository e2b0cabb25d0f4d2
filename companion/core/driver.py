"""The one loop that drives an iteration: stopping, history, progress bar and warning."""

import math
import os
import time
import warnings
from collections import defaultdict, deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from inspect import currentframe
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import numpy as np

from companion.core import checks
from companion.core.errors import ConvergenceWarning, InputError
from companion.core.linear import EPS
from companion.core.result import AnyResult, Result
from companion.core.vectors import length

State = TypeVar("State")

SECONDS_BEFORE_PROGRESS_BAR = 2.0
DIVERGENT_GROWTH = 1e30
MAX_KEPT_NUMBERS = 250_000_000
_VANISHED = 1e-8  # of its largest size; the floor that lets a sequence converge to zero


class Iterate(NamedTuple):
    """The state of a method that assesses itself: a point, its cost, and what stops the method."""

    x: checks.Array
    objective: float
    residual: float


def drive(
    iterates: Iterable[State],
    method: str,
    tol: float,
    max_iter: int,
    *,
    residual: Callable[[State], float] | None = None,
    objective: Callable[[State], Any] | None = None,
    assess: Callable[[State], tuple[float, float]] | None = None,
    keep_iterates: bool = False,
    advice: str = "Raise max_iter or tol.",
    ended: str = "It ended by itself, before the limit; the cause is not known.",
) -> tuple[Result, State]:
    """Run an algorithm until ``residual(state) <= tol``; return the result and the last state.

    A state is a named tuple of arrays with the solution in its field `x`, or a bare array. Its
    fields `residual` and `objective` are the defaults for those arguments; without the first,
    the residual is the relative change of the whole state. `assess` gives the objective and the
    residual in one call. `advice` ends the message at the iteration limit, and `ended` if the
    iterates run out before it. Nothing warns here: a public function calls `warned`.
    """
    tol, max_iter = checks.nonnegative("tol", tol), checks.whole("max_iter", max_iter)
    residual = residual or RelativeChange(tol)
    objective = objective or (lambda state: getattr(state, "objective", None))
    history: dict[str, list[Any]] = defaultdict(list)
    steps = with_progress(islice(iterates, max_iter), method, max_iter)
    last, first_size, message = None, 0.0, ""

    # Overflow is how divergence shows, and it is reported below in plainer words.
    with np.errstate(over="ignore", invalid="ignore"), closing(steps):
        for k, state in enumerate(steps, start=1):
            size = length(solution_of(state))
            first_size = first_size or size
            if not math.isfinite(size) or size > DIVERGENT_GROWTH * first_size:
                message = f"{method} diverged at iteration {k}. Take a smaller step."
                if last is not None:
                    break
            last = state
            cost, error = assess(state) if assess else (objective(state), residual(state))
            history["residual"].append(error)
            if cost is not None:
                history["objective"].append(cost)
            if keep_iterates:
                _keep(state, history, k)
            if message or history["residual"][-1] <= tol:
                break

    if last is None:
        raise InputError("iterates is empty or used up; make a new generator for each run.")
    count, reached = len(history["residual"]), history["residual"][-1]
    if not message and not reached <= tol:
        message = (
            f"{method} stopped after {count} iterations at residual {reached:.2g}, "
            f"above tol = {tol:g}. {advice if count == max_iter else ended}"
        )
    value = history["objective"][-1] if "objective" in history else math.nan
    x, arrays = np.array(solution_of(last)), {key: np.array(rows) for key, rows in history.items()}
    told: dict[str, Any] = {"iterations": count, "method": method, "message": message}
    return Result(x=x, objective=float(value), converged=not message, history=arrays, **told), last


def warned(result: AnyResult) -> AnyResult:
    """The result, after one `ConvergenceWarning` if it has not converged."""
    if not result.converged:
        warn_unconverged(result.message)
    return result


def warn_unconverged(message: str) -> None:
    """Give a `ConvergenceWarning`."""
    warn_caller(message, ConvergenceWarning)


def warn_caller(message: str, category: type[Warning]) -> None:
    """Give a warning that points at the first caller outside the package."""
    frame, level = currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("companion."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


class RelativeChange:
    """A state's own residual, or else its distance from the last, relative to its size.

    A change below `tol` counts as 1 while an entry of x has kept its pace for half of the run:
    that entry is slow, and has not arrived.
    """

    def __init__(self, tol: float = 0.0) -> None:
        self._tol, self._largest, self._count = tol, 0.0, 0
        self._previous = self._x = np.empty(0)
        self._marks = deque[tuple[int, checks.Array]](maxlen=2)  # at the last two powers of two

    def __call__(self, state: Any) -> float:
        """The change since the previous call; infinite on the first."""
        if hasattr(state, "residual"):
            return state.residual
        now = np.concatenate([np.ravel(part) for part in _fields(state).values()])
        before, self._previous, size = self._previous, now, length(now)
        x = np.ravel(getattr(state, "x", now)).copy()
        x_before, self._x = self._x, x
        self._count, self._largest = self._count + 1, max(self._largest, size)
        if self._count.bit_count() == 1:
            self._marks.append((self._count, x))
        if self._count == 1:
            return math.inf
        change = length(now - before)
        change = change / max(size, _VANISHED * self._largest) if change else 0.0
        if change <= self._tol:
            step, pace = x - x_before, (x - self._marks[0][1]) / (self._count - self._marks[0][0])
            if ((abs(step - pace) < 0.1 * abs(step)) & (abs(step) > 16 * EPS * size)).any():
                return 1.0
        return change


def solution_of(state: Any) -> Any:
    """The field `x` of a state, or the state itself if it is a bare array."""
    return getattr(state, "x", state)


def _fields(state: Any) -> dict[str, Any]:
    return state._asdict() if hasattr(state, "_asdict") else {"x": state}


def _keep(state: Any, history: dict[str, list[Any]], k: int) -> None:
    fields = _fields(state)
    if k * sum(np.size(value) for value in fields.values()) > MAX_KEPT_NUMBERS:
        raise InputError(
            f"keep_iterates would store more than {MAX_KEPT_NUMBERS:,} numbers at iteration {k}; "
            "lower max_iter or do not keep the iterates."
        )
    for key, value in fields.items():
        if key not in ("residual", "objective"):
            history[key].append(np.array(value))


def with_progress(steps: Iterator[State], label: str, total: int) -> Generator[State]:
    """Pass the steps on; a run that turns out long gets a bar, a short one pays nothing."""
    deadline = time.monotonic() + SECONDS_BEFORE_PROGRESS_BAR
    for done, state in enumerate(steps, start=1):
        yield state
        # tqdm's own switch, which its widget for Jupyter ignores.
        if time.monotonic() > deadline and not os.environ.get("TQDM_DISABLE"):
            from tqdm.auto import tqdm

            # disable=None keeps the bar out of log files.
            yield from tqdm(steps, label, total, initial=done, leave=False, disable=None)
            return
