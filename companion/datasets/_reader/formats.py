"""Text files, workbooks and MATLAB files, each opened as a table."""

import codecs
import csv
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from companion.core import InputError
from companion.datasets._reader.cells import Table, is_missing, is_number, tidy
from companion.datasets._reader.layout import COMMENT, Row, matches, spread_sample, to_table

MAX_BYTES = 100_000_000

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = (
    *("utf-8", "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257"),
    *("cp932", "gb18030", "cp949", "cp950", "cp850", "mac_roman"),
)
_DELIMITERS = ("\t", ";", "|", ",")
# Between spaces: a quoted name, a date with its time, or a word with its unit.
_WORD = re.compile(r'"([^"]*)"|(\d+[-/.]\d+[-/.]\d+ \d+:\S+|\S+(?: [(\[][^)\]]*[)\]])?)')


def open_table(
    path: Path, wanted: list[str], sheet: str | int | None, encoding: str | None
) -> Table:
    """The table in a file, whose kind is told by its first bytes."""
    if path.is_dir():
        raise InputError(f"path must be a file, got the folder {str(path)!r}.")
    if (size := path.stat().st_size) > MAX_BYTES:
        raise InputError(f"{path.name} has {size:,} bytes, and the limit is {MAX_BYTES:,}.")
    raw = path.read_bytes()
    if raw.startswith(b"PK\x03\x04"):
        return _workbook(path.name, raw, wanted, sheet)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path.name} is an old or encrypted workbook. Save it as .xlsx or .csv.")
    if re.match(rb"MATLAB \d\.\d MAT-file", raw) or (path.suffix.lower() == ".mat" and 0 in raw):
        return _matlab(path.name, raw, wanted)
    return _text(path.name, _decode(path.name, raw, wanted, encoding), wanted)


def _decode(file: str, raw: bytes, wanted: list[str], encoding: str | None) -> str:
    encoding = encoding or next((name for m, name in _MARKS.items() if raw.startswith(m)), None)
    if not encoding and 4 * raw[:400].count(0) > len(raw[:400]):
        encoding = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    if encoding:
        try:
            return raw.decode(encoding)
        except (LookupError, UnicodeError) as error:
            raise InputError(f"{file} cannot be read as {encoding} text: {error}.") from None
    # Digits are the same in every code page, so the right one is the one that spells the names.
    foreign, first = [tidy(name) for name in wanted if not name.isascii()], None
    for page in _CODE_PAGES:
        with suppress(UnicodeError):
            text = raw.decode(page)
            if all(name in tidy(text[:100_000]) for name in foreign):
                return text
            first = first or text
    return first or ""


def _text(file: str, text: str, wanted: list[str]) -> Table:
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{file} is not text, an .xlsx workbook or a MATLAB file.")
    lines = re.split(r"\r\r\n|\r\n|\r|\n", text)
    sample = [line for line in spread_sample(lines) if line.strip() and not COMMENT.match(line)]
    delimiter = _delimiter(sample)
    rows, pending = [], iter(enumerate(lines, start=1))
    for number, line in pending:
        comment = COMMENT.match(line)
        if comment:
            line = line[comment.end() :]
        elif _opens_quote(line, delimiter):
            line = _joined(file, number, line, pending)
        rows.append(Row(number, _split(line, delimiter), bool(comment)))
    if delimiter == " ":
        rows = _with_spaced_names(rows, lines, wanted)
    return to_table(file, rows, wanted, delimiter)


def _opens_quote(line: str, delimiter: str) -> bool:
    return line.count('"') % 2 == 1 and bool(re.search(f'(^|[{delimiter}])"[^"]*(""[^"]*)*$', line))


def _joined(file: str, number: int, line: str, pending: Iterator[tuple[int, str]]) -> str:
    """A row with a line break inside a quoted cell."""
    for _, (_, more) in zip(range(10), pending):
        line = f"{line} {more}"
        if '"' in more and line.count('"') % 2 == 0:
            return line
    raise InputError(f"{file}, row {number}: a quotation mark is opened and not closed.")


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [quoted or word for quoted, word in _WORD.findall(line)]
    if '"' in line and len(line) < csv.field_size_limit():
        return [
            c.strip() for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    return [cell.strip() for cell in line.split(delimiter)]


def _delimiter(lines: list[str]) -> str:
    """The likeliest mark; or a space if there is none, or if it leaves numbers side by side."""
    mark = max(_DELIMITERS, key=lambda mark: _plausibility(lines, mark))
    crowded = sum(
        any(" " in c and not is_number(c) and all(map(is_number, c.split())) for c in cells)
        for cells in (_split(line, mark) for line in lines)
    )
    return mark if _plausibility(lines, mark)[0] and 2 * crowded < len(lines) else " "


def _plausibility(lines: list[str], delimiter: str) -> tuple[bool, int]:
    """Whether a delimiter splits most lines, and how many more numbers than words it gives."""
    rows = [_split(line, delimiter) for line in lines]
    cells = [cell for row in rows for cell in row if not is_missing(cell)]
    splits = 3 * sum(len(row) > 1 and any(map(is_number, row)) for row in rows) > len(rows)
    return splits, sum(1 if is_number(cell) else -1 for cell in cells)


def _with_spaced_names(rows: list[Row], lines: list[str], wanted: list[str]) -> list[Row]:
    """In an aligned table, a name may hold single spaces and columns are wider apart."""
    for k, row in enumerate(rows[:200]):
        line = lines[row.number - 1]
        names = re.split(r"\s{2,}|\t", (COMMENT.sub("", line, 1) if row.comment else line).strip())
        below = next((len(r.cells) for r in rows[k + 1 : k + 9] if any(map(is_number, r.cells))), 0)
        fits = len(row.cells) > len(names) == below and not any(map(is_number, names))
        if fits and all(matches(name, names) for name in wanted):
            rows[k] = row._replace(cells=names)
    return rows


def _workbook(file: str, raw: bytes, wanted: list[str], sheet: str | int | None) -> Table:
    import pandas as pd

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles, not values
            frames = pd.read_excel(
                io.BytesIO(raw), None, header=None, dtype=object, na_filter=False, engine="openpyxl"
            )
    except Exception as error:  # a damaged archive fails in many ways
        raise InputError(f"{file} cannot be read as an .xlsx workbook: {error}") from None
    titles = list(frames)
    if sheet is not None:
        found = matches(sheet, titles) if isinstance(sheet, str) else [sheet]
        if not found or found[0] not in range(len(titles)):
            raise InputError(f"sheet must be one of {titles} or its position, got {sheet!r}.")
        titles = [titles[found[0]]]

    tables: dict[str, Table] = {}
    errors: list[InputError] = []
    for title in titles:
        cells = [[_cell(value) for value in row] for row in frames[title].to_numpy().tolist()]
        rows = [Row(k, c, bool(COMMENT.match(str(c[0])))) for k, c in enumerate(cells, start=1)]
        for row in rows:
            if row.comment:
                row.cells[0] = COMMENT.sub("", row.cells[0], 1)
        try:
            tables[title] = to_table(f"{file} [{title}]", rows, wanted, None)
        except InputError as error:
            if any(is_number(cell) for row in cells for cell in row):
                errors.insert(0, error)
            else:
                errors.append(error)
    if not tables:
        raise errors[0]
    named = [t for t, table in tables.items() if all(matches(n, table.names) for n in wanted)]
    if len(named) > 1:
        raise InputError(f"{file} has data on the sheets {named}. Choose one with sheet=.")
    return tables[(named or list(tables))[0]]


def _cell(value: Any) -> str | float:
    """Dates, times and truth values become text, and are then read as in a text file."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return value.isoformat() if hasattr(value, "isoformat") else str(value).strip()


def _matlab(file: str, raw: bytes, wanted: list[str]) -> Table:
    from scipy.io import loadmat

    try:
        variables = dict(_arrays(loadmat(io.BytesIO(raw), simplify_cells=True)))
    except NotImplementedError:
        raise InputError(
            f"{file} is in MATLAB's format 7.3. Save it with save(..., '-v7')."
        ) from None
    except Exception as error:  # a damaged file fails in many ways
        raise InputError(f"{file} cannot be read as a MATLAB file: {error}") from None
    # A field of a structure answers to its short name too.
    for name in wanted:
        keys = list(variables)
        fields = matches(name, [key.rpartition(".")[2] for key in keys])
        if not matches(name, keys) and len(fields) == 1:
            variables = {name if k == keys[fields[0]] else k: v for k, v in variables.items()}
    periods = [v.item() for k, v in variables.items() if v.size == 1 and _is_period(k)]
    signals = {
        name: value.reshape(len(value), -1) if len(value) >= value.shape[-1] else value.T
        for name, value in variables.items()
        if value.size > 1
    }
    if not signals:
        raise InputError(
            f"{file} holds no numeric vector or matrix. A table, timeseries or iddata object "
            "cannot be read outside MATLAB: save its columns as plain variables."
        )
    asked = {k: len(v) for k, v in signals.items() if any(matches(n, [k]) for n in wanted)}
    if len(set(asked.values())) > 1:
        raise InputError(f"{file}: the variables must have the same length, got {asked}.")
    length = max(asked.values() or map(len, signals.values()))
    names, columns = [], []
    for name, value in signals.items():
        if len(value) == length:
            if value.dtype.kind == "c":
                if name in asked or not wanted:
                    raise InputError(f"{file}: {name} must be real, got complex numbers.")
                continue
            names += (
                [name] if value.shape[1] == 1 else [f"{name}[{j}]" for j in range(value.shape[1])]
            )
            columns += value.T.astype(float).tolist()
    dt = float(periods[0].real) if periods and 0 < periods[0].real < np.inf else None
    return Table(file, names, list(columns), range(1, length + 1), dt=dt)


def _is_period(name: str) -> bool:
    return name.rpartition(".")[2].lower() in ("dt", "ts")


def _arrays(fields: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The numeric variables, with the fields of structures under dotted names."""
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _arrays(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray | int | float) and not name.startswith("__"):
            array = np.asarray(value)
            if array.dtype.kind in "biufc" and array.ndim <= 2:
                yield prefix + name, array
