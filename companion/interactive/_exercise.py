"""Coding exercises that check the reader's answer and say what is wrong."""

import copy
import dis
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any, Literal

import numpy as np

from companion.core.errors import InputError
from companion.interactive._call import own_lines
from companion.interactive._style import GREEN, GREY, VERMILION

Function = Callable[..., Any]


@dataclass(frozen=True, repr=False)
class Feedback:
    """The verdict on an answer. As a condition it is true only for a correct one.

    Attributes
    ----------
    status : {"correct", "wrong", "unanswered"}
    message : str
    """

    status: Literal["correct", "wrong", "unanswered"]
    message: str

    def __bool__(self) -> bool:
        return self.status == "correct"

    def __repr__(self) -> str:
        return self.message

    def _repr_html_(self) -> str:
        colour = {"correct": GREEN, "wrong": VERMILION, "unanswered": GREY}[self.status]
        look = f"border-left: 4px solid {colour}; padding: 0.4em 0.8em"
        return f'<div role="status" style="{look}">{escape(self.message)}</div>'


@dataclass(frozen=True)
class Exercise:
    """A worked solution with the cases on which answers are tried, as `exercise` returns it.

    Calling it calls the solution.
    """

    _solution: Function
    _cases: Sequence[tuple[Any, ...]]
    _mistakes: Mapping[str, Function]
    _judge: Callable[..., str | None] | None
    _tol: float

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """Run the worked solution."""
        return self._solution(*args, **kwargs)

    def check(self, answer: Function) -> Feedback:
        """Try the reader's function on every case. This never raises.

        Parameters
        ----------
        answer : callable
            It takes the arguments of the solution. While it does nothing but return None or
            ``...`` it counts as unanswered.
        """
        if not callable(answer):
            return Feedback("wrong", "Pass the function itself to check, without calling it.")
        for k, case in enumerate(self._cases):
            try:
                given = answer(*copy.deepcopy(case))
            except Exception as error:
                where = "".join(f", {line}" for line in own_lines(error, answer)[-1:])
                problem: str | None = f"your function raised {type(error).__name__}: {error}{where}"
            else:
                if given is not None and given is not ...:
                    problem = self._fault(given, case, answer)
                elif k == 0 and _is_placeholder(answer):
                    return Feedback("unanswered", "Not answered yet. Fill in the function above.")
                else:
                    problem = "your function returned nothing. End it with `return` and the result."
            if problem:
                return Feedback("wrong", f"Not yet. For {self._describe(case)}, {problem}")
        return Feedback("correct", f"Correct on all {len(self._cases)} test cases.")

    def _fault(self, given: Any, case: tuple[Any, ...], answer: Function) -> str | None:
        try:
            if self._judge is not None:
                return self._judge(given, *copy.deepcopy(case))
            expected = self._solution(*copy.deepcopy(case))
            difference = self._difference(given, expected)
        except (TypeError, ValueError, IndexError, AttributeError):
            return f"your function returned {_short(given)}, which is not the kind asked for."
        if difference is None:
            return None
        for advice, mistake in self._mistakes.items():
            if self._same_everywhere(answer, mistake):
                return f"{difference} {advice}"
        return difference

    def _same_everywhere(self, answer: Function, mistake: Function) -> bool:
        try:
            results = ([f(*copy.deepcopy(case)) for f in (answer, mistake)] for case in self._cases)
            return not any(self._difference(*pair) for pair in results)
        except Exception:
            return False

    def _difference(self, given: Any, expected: Any) -> str | None:
        if isinstance(expected, tuple):
            if not isinstance(given, tuple | list | np.ndarray) or len(given) != len(expected):
                return f"{len(expected)} return values are needed, but you gave {_short(given)}."
            faults = (self._difference(*pair) for pair in zip(given, expected))
            return next((f"in value {k}: {f}" for k, f in enumerate(faults, 1) if f), None)
        if given is None:
            return "your function returned nothing."
        ours, theirs = np.asarray(expected, float).squeeze(), np.asarray(given, float).squeeze()
        if ours.shape != theirs.shape:
            return f"the result needs shape {np.shape(expected)}, but yours has {np.shape(given)}."

        def matches(values: np.ndarray) -> bool:
            size = np.abs(ours[np.isfinite(ours)]).max(initial=0) or 1.0
            return np.allclose(values, ours, rtol=0, atol=self._tol * size)

        if matches(theirs):
            return None
        report = f"you get {_short(given)}, but it should be {_short(expected)}."
        if not np.isfinite(theirs).all():
            return f"{report} Yours holds NaN or infinity: look for a division by zero."
        if matches(-theirs):
            return f"{report} The sign is reversed."
        if np.count_nonzero(ours) > 1 and (overlap := np.vdot(theirs, ours)):
            factor = np.vdot(theirs, theirs) / overlap
            if matches(theirs / factor):
                return f"{report} Every entry is {factor:.4g} times what it should be."
        worst = np.unravel_index(np.abs(theirs - ours).argmax(), ours.shape)
        where = f" The largest difference is at index {[int(i) for i in worst]}."
        return report + where * (ours.size > 1)

    def _describe(self, case: tuple[Any, ...]) -> str:
        names = inspect.signature(self._solution).parameters
        shown = ", ".join(f"{name} = {_short(value)}" for name, value in zip(names, case))
        return shown or "this problem"


def exercise(
    cases: Sequence[tuple[Any, ...]],
    *,
    mistakes: Mapping[str, Function] | None = None,
    judge: Callable[..., str | None] | None = None,
    tol: float = 1e-6,
) -> Callable[[Function], Exercise]:
    """Make a worked solution into an exercise that checks other answers.

    Parameters
    ----------
    cases : sequence of tuples
        The arguments on which an answer is compared with the solution.
    mistakes : mapping of str to callable, optional
        Advice, and the wrong solution that earns it.
    judge : callable, optional
        For a problem with many right answers: ``judge(result, *case)`` returns what is wrong, to
        follow the words "For <case>,", or None. It replaces the comparison.
    tol : float
        The error allowed, relative to the largest entry of the solution's result.

    Returns
    -------
    callable
        A decorator that gives an `Exercise`. It makes sure that the solution passes its own
        check, and that every listed mistake fails it.

    Examples
    --------
    >>> @exercise([(3.0,), (-2.0,)])
    ... def square(x):
    ...     return x * x
    >>> square.check(lambda x: x * abs(x))
    Not yet. For x = -2, you get -4, but it should be 4. The sign is reversed.
    """
    if not cases or not all(isinstance(case, tuple) for case in cases):
        raise InputError(f"cases must be a list of tuples of arguments, got {cases!r}.")

    def decorate(solution: Function) -> Exercise:
        made = Exercise(solution, cases, mistakes or {}, judge, tol)
        if (verdict := made.check(solution)).status != "correct":
            raise InputError(f"The solution fails its own check: {verdict}")
        for advice, mistake in made._mistakes.items():
            if made.check(mistake).status == "correct":
                raise InputError(f"No case exposes the mistake {advice!r}; add one that does.")
        return made

    return decorate


def _is_placeholder(answer: Function) -> bool:
    """Whether a function computes nothing, as the one that the exercise comes with."""
    idle = ("RESUME", "NOP", "LOAD_CONST", "RETURN")
    code = getattr(answer, "__code__", None)
    return code is None or all(op.opname.startswith(idle) for op in dis.get_instructions(code))


def _short(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return f"{value:.6g}"
    if isinstance(value, np.ndarray):
        value = np.array2string(value, precision=5, threshold=8, edgeitems=2, separator=", ")
    return " ".join(str(value).split())[:120]
