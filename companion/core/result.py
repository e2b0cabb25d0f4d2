"""The result that every solver returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from html import escape
from typing import Any, TypeVar

import numpy as np

from companion.core import pickles
from companion.core.checks import Array


def counted(number: int, noun: str, plural: str = "") -> str:
    """The number with its noun, as in "1 step" and "2 steps"."""
    return f"{number} {noun if number == 1 else plural or noun + 's'}"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """The outcome of a solver. It prints as a short summary.

    Attributes
    ----------
    x : ndarray
        The solution.
    objective : float
        The cost of the solution.
    converged : bool
        Whether the solution met the solver's tolerance.
    iterations : int
        The number of iterations made.
    history : mapping of str to ndarray
        One row per iteration: ``"residual"`` (the measure that stops the iteration),
        ``"objective"`` and, when iterates are kept, every field of the iterate. Empty for a
        method that does not show its iterations.
    method : str
        The method that produced the solution: the one asked for, or what ``"auto"`` chose.
    message : str
        Why the solver stopped, when it did not converge.
    """

    x: Array
    objective: float
    converged: bool
    iterations: int
    history: Mapping[str, Array] = field(default_factory=dict)
    method: str = ""
    message: str = ""

    def _solution_rows(self) -> dict[str, str]:
        entries = counted(int(np.count_nonzero(self.x)), "entry", "entries")
        return {"x": f"shape {self.x.shape}, {entries} not exactly zero"}

    def _rows(self) -> dict[str, str]:
        status = "converged" if self.converged else f"not converged. {self.message}"
        return {
            "status": status,
            "method": f"{self.method}, {counted(self.iterations, 'iteration')}",
            "objective": f"{self.objective:.7g}",
            **self._solution_rows(),
        }

    def __repr__(self) -> str:
        rows = (f"  {key:<11}{text}" for key, text in self._rows().items())
        return "\n".join([type(self).__name__, *rows])

    def _repr_html_(self) -> str:
        cell = 'style="text-align: left"'
        rows = "".join(
            f"<tr><th {cell}>{escape(key)}</th><td {cell}>{escape(text)}</td></tr>"
            for key, text in self._rows().items()
        )
        return f'<table class="companion-table">{rows}</table>'


pickles.name_publicly(Result, "companion.Result")

AnyResult = TypeVar("AnyResult", bound=Result)


def outcome(
    x: Array, objective: float, method: str = "", iterations: int = 0, message: str = ""
) -> Result:
    """The result of a method that keeps no history. It has converged unless there is a message."""
    fields: dict[str, Any] = {"method": method, "iterations": iterations, "message": message}
    return Result(x=x, objective=float(objective), converged=not message, **fields)


def failed(result: AnyResult, message: str) -> AnyResult:
    """The result as a failure with this message; unchanged if the message is empty."""
    return replace(result, converged=False, message=message) if message else result


def judged(result: AnyResult, error: float, tol: float) -> AnyResult:
    """The result, which stays converged only if our own measure of its error agrees."""
    if not result.converged or error <= tol:
        return result
    message = f"{result.method} reached an optimality error of {error:.2g}, above {tol:g}."
    return failed(result, message)


def extended(result: Result, cls: type[AnyResult], **fields: Any) -> AnyResult:
    """The result as an instance of a subclass, with these fields added or replaced."""
    return cls(**vars(result) | fields)
