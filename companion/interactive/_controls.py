"""The controls of a figure. Each is a list of positions, whoever displays it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from companion.core import checks
from companion.core.errors import InputError

_MAX_POSITIONS = 100_000


class Control:
    """The `values` a control can take, the position where it starts, and those to keep."""

    def __init__(self, values: Sequence[Any], value: Any, label: str, marks: Iterable[Any]) -> None:
        self.values, self.label = list(values), label
        if not self.values:
            raise InputError("A control needs at least one value, got none.")
        self._default = 0 if value is None else self._index("value", value)
        self._marks = {self._index("marks", mark) for mark in marks}

    @property
    def value(self) -> Any:
        """The value at which the control starts."""
        return self.values[self._default]

    def _text(self, index: int) -> str:
        """The read-out for a position."""
        value = self.values[index]
        return f"{value:.6g}" if isinstance(value, float) else str(value)

    def _thinned(self, stride: int) -> list[int]:
        """Every `stride`-th position from the default, with both ends and the marks."""
        regular = range(self._default % stride, len(self.values), stride)
        return sorted({0, *regular, len(self.values) - 1, *self._marks})

    def _index(self, name: str, value: Any) -> int:
        for index, candidate in enumerate(self.values):
            close = isinstance(candidate, float) and isinstance(value, int | float)
            if (
                math.isclose(candidate, value)
                if close
                else candidate is value or candidate == value
            ):
                return index
        raise InputError(
            f"{name} must be one of the control's {len(self.values)} positions, from "
            f"{self._text(0)} to {self._text(-1)}, got {value!r}."
        )


class Slider(Control):
    """A slider over evenly spaced numbers.

    Parameters
    ----------
    low, high : float
        The ends.
    value : float, optional
        Where it starts; `low` by default.
    step : float, optional
        The spacing; by default a round number that gives 50 to 125 steps.
    label : str, optional
        Plain text; the argument's name by default.
    marks : iterable of float
        Critical values, which the published book keeps when it thins out the positions.
    """

    def __init__(
        self,
        low: float,
        high: float,
        value: float | None = None,
        *,
        step: float | None = None,
        label: str = "",
        marks: Iterable[float] = (),
    ) -> None:
        low, high = _interval(low, high)
        step = _round_step(high - low) if step is None else checks.positive("step", step)
        count = checks.whole("the number of steps", (high - low) // step, 0, _MAX_POSITIONS)
        digits = 9 - math.floor(math.log10(step))
        grid = (low + step * np.arange(count + 1)).round(digits) + 0.0
        special = [high, *(marks := list(marks))] + ([] if value is None else [value])
        super().__init__(_merged(grid.tolist(), special, low, high), value, label, marks)


class LogSlider(Control):
    """A slider over numbers that grow by a constant factor.

    Parameters
    ----------
    low, high : float
        The ends, positive.
    value : float, optional
        Where it starts; `low` by default.
    per_decade : int
        The number of steps for each factor of ten. Positions are rounded to three digits.
    label, marks
        As for `Slider`.
    """

    def __init__(
        self,
        low: float,
        high: float,
        value: float | None = None,
        *,
        per_decade: int = 10,
        label: str = "",
        marks: Iterable[float] = (),
    ) -> None:
        low, high = _interval(checks.positive("low", low), high)
        per_decade = checks.whole("per_decade", per_decade, maximum=100)
        steps = np.arange(*np.ceil(per_decade * np.log10([low, high])))
        grid = [float(f"{10 ** (step / per_decade):.3g}") for step in steps]
        special = [low, high, *(marks := list(marks))] + ([] if value is None else [value])
        # A position within a third of a step of a given value would only look like its twin.
        given = np.array([checks.positive("value", number) for number in special])
        grid = [v for v in grid if np.abs(np.log10(v / given)).min() > 1 / (3 * per_decade)]
        super().__init__(_merged(grid, special, low, high), value, label, marks)


class IntSlider(Control):
    """A slider over whole numbers.

    Parameters
    ----------
    low, high, value, label, marks
        As for `Slider`.
    step : int
        The spacing.
    """

    def __init__(
        self,
        low: int,
        high: int,
        value: int | None = None,
        *,
        step: int = 1,
        label: str = "",
        marks: Iterable[int] = (),
    ) -> None:
        _interval(low, high)
        low, step = checks.whole("low", low, -(2**53)), checks.whole("step", step)
        high = checks.whole("high", high, low, low + step * _MAX_POSITIONS)
        super().__init__([*range(low, high, step), high], value, label, marks)


class Steps(Control):
    """A slider over values that you list, such as ``[1, 2, 5, 10, 20]``.

    Parameters
    ----------
    values : iterable
        The positions, in order.
    value, label, marks
        As for `Slider`.
    """

    def __init__(
        self,
        values: Iterable[Any],
        value: Any = None,
        *,
        label: str = "",
        marks: Iterable[Any] = (),
    ) -> None:
        plain = [v.item() if isinstance(v, np.generic) else v for v in values]
        super().__init__(plain, value, label, marks)


class Choice(Control):
    """A menu. The published book keeps all its options.

    Parameters
    ----------
    options : iterable or mapping
        The values, or a mapping from the names to show to the values to pass.
    value : optional
        The option to start with, by name for a mapping; the first by default.
    label : str, optional
        Plain text; the argument's name by default.
    """

    def __init__(
        self, options: Iterable[Any] | Mapping[str, Any], value: Any = None, *, label: str = ""
    ) -> None:
        self._names = list(options)
        super().__init__(self._names, value, label, self._names)
        if isinstance(options, Mapping):
            self.values = list(options.values())

    def _text(self, index: int) -> str:
        """The name of an option."""
        return str(self._names[index])


def _interval(low: float, high: float) -> tuple[float, float]:
    low, high = checks.number("low", low), checks.number("high", high)
    if low >= high:
        raise InputError(f"low must be below high, got {low:g} and {high:g}.")
    return low, high


def _round_step(span: float) -> float:
    unit = 10.0 ** math.floor(math.log10(span / 50))
    return max(unit * factor for factor in (1, 2, 5) if unit * factor <= span / 50 * (1 + 1e-9))


def _merged(grid: list[float], special: list[float], low: float, high: float) -> list[float]:
    given = {checks.number("value", value) for value in special}
    for value in given:
        if not low <= value <= high:
            raise InputError(f"value must lie between {low:g} and {high:g}, got {value:g}.")
    return sorted(given | {v for v in grid if not any(math.isclose(v, g) for g in given)})
