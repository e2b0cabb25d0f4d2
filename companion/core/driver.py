"""The one loop that drives an iteration: stopping, history, progress bar and warning."""

import math
import os
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from inspect import currentframe
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from companion.core import checks
from companion.core.errors import ConvergenceWarning, InputError
from companion.core.result import AnyResult, Result
from companion.core.vectors import length

State = TypeVar("State")

SECONDS_BEFORE_PROGRESS_BAR = 2.0
DIVERGENT_GROWTH = 1e30
MAX_KEPT_NUMBERS = 250_000_000


def drive(
    iterates: Iterable[State],
    *,
    method: str,
    tol: float,
    max_iter: int,
    residual: Callable[[State], float] | None = None,
    objective: Callable[[State], float] | None = None,
    keep_iterates: bool = False,
    advice: str = "Raise max_iter or tol.",
    warn: bool = False,
) -> tuple[Result, State]:
    """Run an algorithm until ``residual(state) <= tol``; return the result and the last state.

    A state is a named tuple of arrays with the solution in its field `x`, or a bare array. The
    default residual is the state's field `residual`, or else the relative change of the whole
    state. `advice` ends the message at the iteration limit. Nothing warns here: the function
    that the user called passes its final result through `warned`.
    """
    tol, max_iter = checks.nonnegative("tol", tol), checks.whole("max_iter", max_iter)
    residual = residual or _own_residual()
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
            history["residual"].append(residual(state))
            if objective is not None:
                history["objective"].append(objective(state))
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
            f"above tol = {tol:g}. {advice}"
        )
    if message and warn:
        warn_unconverged(message)
    result = Result(
        x=np.array(solution_of(last)),
        objective=float(history["objective"][-1]) if objective else math.nan,
        converged=not message,
        iterations=count,
        history={key: np.array(values) for key, values in history.items()},
        method=method,
        message=message,
    )
    return result, last


def warned(result: AnyResult) -> AnyResult:
    """The result, after one `ConvergenceWarning` if it has not converged."""
    if not result.converged:
        warn_unconverged(result.message)
    return result


def warn_unconverged(message: str) -> None:
    """Give a `ConvergenceWarning` that points at the first caller outside the package."""
    frame, level = currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("companion."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ConvergenceWarning, stacklevel=level)


class RelativeChange:
    """The distance between successive states, relative to their size."""

    def __init__(self) -> None:
        self._previous: checks.Array | None = None
        self._largest = 0.0

    def __call__(self, state: Any) -> float:
        """The change since the previous call; infinite on the first."""
        current = np.concatenate([np.ravel(part) for part in _fields(state).values()])
        previous, self._previous = self._previous, current
        size = length(current)
        self._largest = max(self._largest, size)
        if previous is None:
            return math.inf
        change = length(current - previous)
        # The floor lets a sequence that tends to zero converge too.
        return change / max(size, 1e-8 * self._largest) if change else 0.0


def _own_residual() -> Callable[[Any], float]:
    change = RelativeChange()
    return lambda state: state.residual if hasattr(state, "residual") else change(state)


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
