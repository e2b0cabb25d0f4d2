"""The controls of a figure. Each is a list of positions, whoever displays it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from companion.core import checks
from companion.core.errors import InputError

MAX_FRAMES = 20_000
_MAX_POSITIONS = 100_000
_FEWEST_STOPS = {1: _MAX_POSITIONS + 2, 2: 25, 3: 13}  # of each slider, by the number of sliders
_FEWEST_STOPS_OF_MANY = 5
_STRIDES = (2, 3, 4, 5, *(k * 10**power for power in range(1, 7) for k in (1, 2, 5)))
_ROUND_NUMBERS = (1, 10, 2, 5, 3, 4, 6, 8, 1.5, 7, 2.5, 9, 1.2)  # the roundest first


class Control:
    """The `values` a control can take, the position where it starts, and those to keep."""

    def __init__(self, values: Sequence[Any], value: Any, label: str, marks: Iterable[Any]) -> None:
        self.values, self.label = list(values), label
        if not self.values:
            raise InputError("A control needs at least one value, got none.")
        self._default = 0 if value is None else self._index("value", value)
        self._marks = {self._index("marks", mark) for mark in marks}
        self._regular = list(range(len(self.values)))  # the positions that are evenly spaced

    @property
    def value(self) -> Any:
        """The value at which the control starts."""
        return self.values[self._default]

    def _text(self, index: int) -> str:
        """The read-out for a position."""
        return self._describe(self.values[index])

    def _describe(self, value: Any) -> str:
        return f"{value:.6g}" if isinstance(value, float) else str(value)

    def _read(self, text: str) -> Any:
        """The value that a reader means by a text, typed or in a link."""
        texts = [self._text(k) for k in range(len(self.values))]
        if text in texts:
            return self.values[texts.index(text)]
        try:
            number = float(text.replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            raise InputError(f"{text!r} is not a number, such as {texts[-1]}.") from None
        return self._admit(number)

    def _admit(self, number: float) -> Any:
        """The value to pass for a number. Only a slider over a range has any between its stops."""
        try:
            return self.values[self._index("value", number)]
        except InputError:
            texts = [self._text(k) for k in range(len(self.values))]
            listed = texts if len(texts) <= 30 else [*texts[:15], "...", *texts[-15:]]
            raise InputError(f"{number:g} is not one of its values: {', '.join(listed)}.") from None

    def _within_range(self, number: float) -> float:
        if not self.values[0] <= number <= self.values[-1]:
            raise InputError(f"{number:g} is not between {self._text(0)} and {self._text(-1)}.")
        return number + 0.0

    def _thinned(self, stride: int) -> list[int]:
        """The roundest run of every `stride`-th position, with the ends, default and marks."""
        runs = (self._regular[k::stride] for k in range(min(stride, len(self._regular))))
        run = min(runs, key=lambda run: np.mean([_digits(self._text(k)) for k in run]))
        return sorted({0, *run, len(self.values) - 1, self._default, *self._marks})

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
        Values that must be stops, also in the published book: those that the text names.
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
        self._regular = np.searchsorted(self.values, grid - step * 1e-6).tolist()

    def _admit(self, number: float) -> float:
        return self._within_range(number)


class LogSlider(Control):
    """A slider over numbers that grow by a constant factor.

    Parameters
    ----------
    low, high : float
        The ends, positive.
    value : float, optional
        Where it starts; `low` by default.
    per_decade : int
        The number of steps for each factor of ten. Positions are round numbers: by default
        1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8.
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
        grid = [_round_number(step / per_decade, 1 / (3 * per_decade)) for step in steps]
        grid = [number for number in grid if low <= number <= high]
        special = [low, high, *(marks := list(marks))] + ([] if value is None else [value])
        # A position within a third of a step of a given value would only look like its twin.
        given = np.array([checks.positive("value", number) for number in special])
        grid = [v for v in grid if np.abs(np.log10(v / given)).min() > 1 / (3 * per_decade)]
        super().__init__(_merged(grid, special, low, high), value, label, marks)

    def _admit(self, number: float) -> float:
        return self._within_range(number)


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
        special = [*(marks := list(marks))] + ([] if value is None else [value])
        special = [checks.whole("value", number, low, high) for number in special]
        super().__init__(sorted({*range(low, high, step), high, *special}), value, label, marks)
        self._regular = np.searchsorted(self.values, range(low, high, step)).tolist()

    def _admit(self, number: float) -> int:
        if not self._within_range(number).is_integer():
            raise InputError(f"{number:g} is not a whole number.")
        return int(number)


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

    def _describe(self, value: Any) -> str:
        plain = isinstance(value, str | int | float)
        for k, option in enumerate(self.values):
            if option is value or (plain and type(option) is type(value) and option == value):
                return self._text(k)
        return super()._describe(value)


def published_stops(controls: Mapping[str, Control], budget: int) -> dict[str, list[int]]:
    """The positions that the book precomputes.

    The finest slider is thinned until the grid fits the budget, but none below its fewest stops,
    unless even those make more than `MAX_FRAMES`.
    """
    grid = {name: control._thinned(1) for name, control in controls.items()}
    strides = {name: 1 for name, control in controls.items() if not isinstance(control, Choice)}
    usual = _FEWEST_STOPS.get(len(strides), _FEWEST_STOPS_OF_MANY)
    for fewest, most in [(usual, budget), (0, MAX_FRAMES)]:
        unfinished = list(strides)
        while unfinished and math.prod(map(len, grid.values())) > most:
            name = max(unfinished, key=lambda n: len(grid[n]))
            stride = next(stride for stride in _STRIDES if stride > strides[name])
            stops = controls[name]._thinned(stride)
            if len(stops) < fewest or strides[name] >= len(controls[name].values):
                unfinished.remove(name)
            else:
                grid[name], strides[name] = stops, stride
    if (least := math.prod(map(len, grid.values()))) > MAX_FRAMES:
        raise InputError(
            f"The ends, defaults, marks and options of the controls alone make {least:,} "
            f"combinations, and the book takes {MAX_FRAMES:,}."
        )
    return grid


def _interval(low: float, high: float) -> tuple[float, float]:
    low, high = checks.number("low", low), checks.number("high", high)
    if low >= high:
        raise InputError(f"low must be below high, got {low:g} and {high:g}.")
    return low, high


def _round_step(span: float) -> float:
    unit = 10.0 ** math.floor(math.log10(span / 50))
    return max(unit * factor for factor in (1, 2, 5) if unit * factor <= span / 50 * (1 + 1e-9))


def _round_number(exponent: float, tolerance: float) -> float:
    """The roundest number whose logarithm is within `tolerance` of `exponent`."""
    decade, rest = divmod(exponent, 1)
    candidates = [*_ROUND_NUMBERS, *(round(10**rest, digits) for digits in (1, 2, 3))]
    best = next(number for number in candidates if abs(math.log10(number) - rest) <= tolerance)
    return float(f"{best}e{decade:.0f}")


def _digits(text: str) -> int:
    """The significant digits of a number; none for zero or a power of ten."""
    digits = text.partition("e")[0].replace(".", "").strip("-0")
    return 0 if digits == "1" else len(digits)


def _merged(grid: list[float], special: list[float], low: float, high: float) -> list[float]:
    given = {checks.number("value", value) for value in special}
    for value in given:
        if not low <= value <= high:
            raise InputError(f"value must lie between {low:g} and {high:g}, got {value:g}.")
    return sorted(given | {v for v in grid if not any(math.isclose(v, g) for g in given)})
