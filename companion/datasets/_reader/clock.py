"""Find a log's time column, and the sampling period that it shows."""

import re
import warnings
from contextlib import suppress

import numpy as np

from companion.core import Array, InputError
from companion.datasets._reader.cells import Table, is_missing, is_number, numbers, tidy
from companion.datasets._reader.layout import without_unit

_TIME = re.compile(
    r"(elapsed[ _]?)?(time|time[ _]?stamp|date[ _/]?time|zeit|temps|tempo|tiempo|tijd|tout|"
    r"seconds|secs?|millis)([ _/]*(in )?(s|secs?|seconds|ms|us|min|minutes|h|hours|utc))?"
)
# These may be something else: T is often a temperature.
_PERHAPS_TIME = re.compile(r"(t([ _/]+\w+)?|k|n|sample|index|step|date|day|hours?|min(utes?)?|ms)?")
_CLOCK = re.compile(r"(\d+):(\d\d)(?::(\d\d))?([.,]\d+)?")
_DATE = re.compile(r"\d+[-/.]\d\d?[-/.]\d+")
_JITTER = 0.02
# A spreadsheet counts days from 1900. These are the years 1954 to 2119.
_SERIALS = 20_000, 80_000


def find_time(table: Table, taken: list[int], decimal: str | None) -> int | None:
    """The column that is named like a time, holds dates, or rises as only a clock does."""
    free = [j for j in range(len(table.names)) if j not in taken]
    names = [without_unit(name).rpartition(".")[2] for name in table.names]  # log.t is t
    for j in free:
        if _TIME.fullmatch(names[j]):
            return j
    for pattern in (r".*\d:\d\d.*", _DATE.pattern):
        for j in free:
            if all(re.fullmatch(pattern, str(table.columns[j][k])) for k in (0, -1)):
                return j
    for j in free:
        if _PERHAPS_TIME.fullmatch(names[j]) or table.names[j].endswith("[0]"):
            with suppress(InputError):
                steps = np.diff(numbers(table, [j], decimal)[:, 0])
                steps = steps[~np.isnan(steps)]
                usual = np.median(steps) if steps.size else 0.0
                if usual > 0 and np.mean(np.abs(steps - usual) < usual / 2) > 0.7:
                    return j
    return None


def period(table: Table, column: int, decimal: str | None, beside: list[int]) -> float:
    """The constant step of a time column: in its own unit, or in seconds for dates and clocks."""
    cells = table.columns[column]
    for k, cell in enumerate(cells):
        if is_missing(cell):
            raise table.fault(k, column, "the time is missing.")
    if 2 * sum(map(is_number, cells)) > len(cells) and not _DATE.fullmatch(str(cells[0])):
        # The other columns help to settle the decimal mark.
        readings = [numbers(table, [column, *beside], decimal)[:, 0]]
        if "date" in tidy(table.names[column]) and _SERIALS[0] < readings[0][0] < _SERIALS[1]:
            readings = [86_400 * (readings[0] - readings[0][0])]
    else:
        readings = _seconds(table, column)
    uneven = [_uneven(t) for t in readings]
    steps = {f"{(t[-1] - t[0]) / (len(t) - 1):.9g}" for t, k in zip(readings, uneven) if k is None}
    if len(steps) > 1:
        raise table.fault(
            1,
            column,
            f"{cells[1]!r} may give the day or the month first. Write dates as 2024-01-31, or "
            "pass time=None and the period as dt=.",
        )
    if not steps:
        t, k = max(zip(readings, filter(None, uneven)), key=lambda pair: pair[1])
        raise table.fault(
            k,
            column,
            f"the sampling is uneven: the time moves by {t[k] - t[k - 1]:g} here and usually by "
            f"{np.median(np.diff(t)):g}. Restore a lost row with its output left empty, resample "
            "the log, or pass time=None and dt= to treat the rows as evenly spaced.",
        )
    return float(steps.pop())


def _uneven(t: Array) -> int | None:
    """The first sample that is out of step by more than jitter or rounding, if there is one."""
    steps = np.diff(t)
    usual = np.median(steps)
    wrong = (steps <= 0) | (np.abs(steps - usual) > _JITTER * usual)
    if not wrong.any():
        return None
    # Times such as 0.033, 0.067, 0.100 are an even grid, rounded.
    off_grid = np.abs(t - np.linspace(t[0], t[-1], len(t))).max()
    for digit in 10.0 ** np.arange(0, -10, -1):
        if np.allclose(steps / digit, np.round(steps / digit), rtol=0, atol=1e-3):
            if off_grid <= digit <= usual / 3 and wrong.sum() > 1:
                return None
            break
    return int(np.argmax(wrong)) + 1


def _seconds(table: Table, column: int) -> list[Array]:
    """Every way to read a column of dates or clock times, as seconds from the first."""
    import pandas as pd

    texts = [tidy(str(cell)).upper() for cell in table.columns[column]]
    clocks = [match.groups() for text in texts if (match := _CLOCK.fullmatch(text))]
    if len(clocks) == len(texts):
        # 01:30 is hours and minutes, but 01:30.5 is minutes and seconds.
        minutes_first = any(rest and not c for _, _, c, rest in clocks)
        parts = [(0, a, b) if minutes_first else (a, b, c or 0) for a, b, c, _ in clocks]
        t = np.array(parts, dtype=float) @ [3600, 60, 1]
        t += [float((rest or "0").replace(",", ".")) for *_, rest in clocks]
        return [np.unwrap(t, period=3600 if minutes_first else 86_400)]

    texts = [re.sub(r"(:\d\d),(\d)", r"\1.\2", text) for text in texts]
    ways: list[dict[str, object]] = [{"dayfirst": False}, {"dayfirst": True}]
    if re.match(r"\d{4}\D", texts[0]):
        ways = [{"format": "ISO8601" if texts[0][4] == "-" else "mixed"}]
    readings, furthest = [], 0
    for way in ways:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # pandas remarks on the format it infers
            dates = pd.to_datetime(texts, errors="coerce", utc=True, **way)
        if dates.isna().any():
            furthest = max(furthest, int(dates.isna().argmax()))
        else:
            readings.append((dates - dates[0]).total_seconds().to_numpy())
    if not readings:
        raise table.fault(
            furthest,
            column,
            f"{table.columns[column][furthest]!r} is not a number, date or time. Correct it, or "
            "pass time=None to ignore the column.",
        )
    return readings
