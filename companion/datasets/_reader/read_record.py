"""Read a log of inputs and outputs from a file."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from companion.core import InputError, checks
from companion.datasets._reader import clock as _clock
from companion.datasets._reader.cells import Table, numbers
from companion.datasets._reader.formats import open_table
from companion.datasets._reader.layout import matches
from companion.datasets._record import Record


def read_record(
    path: str | os.PathLike[str],
    inputs: str | int | Sequence[str | int] | None = None,
    outputs: str | int | Sequence[str | int] | None = None,
    *,
    time: str | int | None = "auto",
    dt: float | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Record:
    r"""Read a log from delimited text, an ``.xlsx`` workbook or a MATLAB ``.mat`` file.

    The encoding, the delimiter (comma, semicolon, tab, bar or spaces) and the decimal mark are
    detected. Titles above the header, a row of units below it, comments that start with ``#``,
    ``%`` or ``//``, blank rows and blank columns are passed over.

    Parameters
    ----------
    path : str or path
        At most 100 MB.
    inputs, outputs : name, position or a list of them
        Names ignore letter case, stray spaces and a closing ``(unit)``. Positions count all the
        columns, from 0. In a MATLAB file a name is a variable or a field, and a matrix gives all
        its columns. Leave both out if there is just one input, followed by one output.
    time : name, position, "auto" or None
        The column that gives the sampling period, and whose steps must be even to 2%.
        ``"auto"`` takes one that is named like a time, holds dates, or is an unnamed counter.
        None takes the rows as evenly spaced.
    dt : float, optional
        The sampling period, in place of the file's.
    sheet : name or position, optional
        Needed only if several sheets of a workbook hold the columns.
    decimal : {".", ","}, optional
        Needed only if the file leaves it open whether 1,234 is about one or about a thousand.
    encoding : str, optional
        Needed only if the names of the columns come out garbled.

    Returns
    -------
    Record
        Output cells that are empty, or say ``NaN``, ``NA`` or ``#N/A``, become NaN. Its ``dt`` is
        in the unit of the time column, or in seconds for dates and clock times. Failing that it
        is a MATLAB file's scalar ``Ts`` or ``dt``, or else 1. A spreadsheet's serial dates, such
        as 45300.25, count as dates only if the column's name contains "date". Under any other
        name they are plain numbers, so ``dt`` is in days.

    Raises
    ------
    InputError
        For text among numbers, a gap in an input, uneven sampling, or anything that can be read
        in two ways. The message names the row, as an editor counts it, and the column.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     log = pathlib.Path(folder, "oven.csv")
    ...     _ = log.write_text("Time;Power;Temp (C)\n0;1;20,5\n0,5;0;\n1;1;21,25\n")
    ...     record = read_record(log, inputs="power", outputs="temp")
    >>> record.y[:, 0], record.dt
    (array([20.5 ,   nan, 21.25]), 0.5)
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, got {type(path).__name__}.")
    if (inputs is None) != (outputs is None):
        raise InputError("Give both inputs and outputs, or neither.")
    dt = checks.optional(checks.positive, "dt", dt)
    decimal = checks.optional(checks.one_of, "decimal", decimal, (".", ","))
    asked = {"inputs": _keys("inputs", inputs), "outputs": _keys("outputs", outputs)}
    names = [key for keys in asked.values() for key in keys if isinstance(key, str)]
    table = open_table(Path(path).expanduser(), names, sheet, encoding)
    if len(table.rows) < 2:
        raise InputError(f"{table.file} has one row of numbers; a record needs at least two.")

    u, y = ([j for key in keys for j in _find(table, what, key)] for what, keys in asked.items())
    if time == "auto":
        clock = _clock.find_time(table, u + y, decimal)
    else:
        clock = None if time is None else _find(table, "time", _keys("time", time)[0])[0]
    if inputs is None:
        u, y = _only_pair(table, clock)
    for j in u + y:
        if (u + y).count(j) > 1:
            raise InputError(f"{table.label(j)!r} is given twice among the inputs and outputs.")

    values = numbers(table, u + y, decimal)
    for k, i in np.argwhere(np.isnan(values[:, : len(u)]))[:1]:
        raise table.fault(k, u[i], "an input is missing. Only outputs may have gaps; fill it in.")
    for i in np.flatnonzero(np.isnan(values).all(axis=0))[:1]:
        raise table.fault(0, (u + y)[i], "the output is empty here and in every row below.")
    period = table.dt if clock is None else _clock.period(table, clock, decimal, u + y)
    return Record(
        u=values[:, : len(u)].copy(),
        y=values[:, len(u) :].copy(),
        dt=dt or period or 1.0,
        inputs=tuple(map(table.label, u)),
        outputs=tuple(map(table.label, y)),
        source=table.file,
    )


def _keys(what: str, given: Any) -> list[str | int]:
    if given is None:
        return []
    keys = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not keys or any(
        isinstance(k, bool) or not isinstance(k, str | int | np.integer) for k in keys
    ):
        raise InputError(f"{what} must be names or positions of columns, got {given!r}.")
    return keys


def _find(table: Table, what: str, key: str | int) -> list[int]:
    count = len(table.names)
    if not isinstance(key, str):
        if not -count <= key < count:
            raise InputError(
                f"{what} asks for column {key}, but {table.file} has columns 0 to {count - 1}."
            )
        return [int(key) % count]
    found = matches(key, table.names)
    if not found:
        raise InputError(f"{what} asks for {key!r}, but {table.file} {_contents(table)}")
    one_matrix = all(re.search(rf"\[{k}\]$", table.names[j]) for k, j in enumerate(found))
    if len(found) > 1 and not one_matrix:
        raise InputError(
            f"{what} asks for {key!r}, which in {table.file} names the columns {found}. "
            "Give the position of the one you mean."
        )
    return found


def _only_pair(table: Table, clock: int | None) -> tuple[list[int], list[int]]:
    others = [j for j in range(len(table.names)) if j != clock]
    if len(others) != 2:
        raise InputError(
            f"Say which columns are inputs and outputs: {table.file} {_contents(table)}"
        )
    if matches("y", table.names) == others[:1] or matches("u", table.names) == others[1:]:
        others.reverse()
    return others[:1], others[1:]


def _contents(table: Table) -> str:
    if any(table.names):
        return f"has the columns {', '.join(map(repr, table.names))}."
    return f"has no header. Give positions, from 0 to {len(table.names) - 1}."
