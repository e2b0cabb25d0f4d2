"""Find the header and the body among the rows of a log, and a column by its name."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from companion.core import InputError
from companion.datasets._reader.cells import Table, is_missing, is_number, tidy

# A spreadsheet's errors, such as #N/A and #DIV/0!, are cells and not comments.
COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A|#+\s*([,;\t]|$))|%|//)[#%\s]*")
_UNIT = re.compile(r"\s*(\(.*\)|\[.*\])$")
_BARE_UNIT = re.compile(r"\(.*\)|\[.*\]|m?s|sec|min|m?v|ma|k?w|°c|degc?|%|mm|rad|rpm|bar")
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|mean|average)\b.*")
_SAMPLE = 200


class Row(NamedTuple):
    """The cells of a row, its number in the file, and whether it is marked as a comment."""

    number: int
    cells: list[Any]
    comment: bool = False


def without_unit(name: str) -> str:
    """A tidy name without a closing ``(unit)`` or ``[unit]``."""
    return _UNIT.sub("", tidy(name))


def matches(name: str, names: Sequence[Any]) -> list[int]:
    """The positions of a name: as written, or else tidied, or else without the unit."""
    for form in (str.strip, tidy, without_unit):
        wanted = name.strip() if form is str.strip else tidy(name)
        found = [j for j, cell in enumerate(names) if form(_text(cell)) == wanted]
        if found:
            return found
    return []


def spread_sample(items: Sequence[Any]) -> Sequence[Any]:
    """A few hundred items from all over a sequence."""
    return items[:: max(1, len(items) // _SAMPLE)]


def to_table(file: str, rows: list[Row], wanted: list[str], delimiter: str | None) -> Table:
    """Drop titles, comments, blank rows and blank columns; keep every row that may be a sample."""
    rows = [row for row in rows if any(_text(cell).strip() for cell in row.cells)]
    sample = [
        r.cells for r in spread_sample(rows) if not r.comment and any(map(is_number, r.cells))
    ]
    if not sample:
        raise InputError(f"{file} has no rows of numbers.")
    counts = Counter(j for cells in sample for j, cell in enumerate(cells) if is_number(cell))
    numeric = [j for j, count in counts.items() if 2 * count >= max(counts.values())]
    width = Counter(map(len, sample)).most_common(1)[0][0]

    header, start = _find_header(rows, wanted, numeric)
    body = [row for row in rows[start:] if not row.comment]
    if not body:
        raise InputError(f"{file} has no rows of numbers below its header.")
    names = [_text(cell).strip() for cell in header.cells] if header else []
    if delimiter == " " and len(names) != width:
        if header and wanted:
            raise InputError(
                f"{file}, row {header.number}: the header has {len(names)} names for {width} "
                "columns. Put quotes round names with spaces, or give the columns by position."
            )
        names = []
    if names:
        width = max(len(names), _filled_length(sample[len(sample) // 2]) if not delimiter else 0)
    for row in body:
        _check_length(file, row, width, delimiter)
    for cell in body[-1].cells:
        if isinstance(cell, str) and _SUMMARY.fullmatch(tidy(cell)):
            raise InputError(
                f"{file}, row {body[-1].number}: {cell!r} marks a summary and not a sample. "
                "Delete the row, or start it with #."
            )

    names += [""] * (width - len(names))
    columns = list(zip(*(row.cells + [""] * (width - len(row.cells)) for row in body)))
    used = [j for j in range(width) if names[j] or any(cell != "" for cell in columns[j])]
    numbers = [row.number for row in body]
    return Table(file, [names[j] for j in used], [columns[j] for j in used], numbers, delimiter)


def _find_header(rows: list[Row], wanted: list[str], numeric: list[int]) -> tuple[Row | None, int]:
    """The header, if there is one, and the index of the first row of the body."""

    def count(row: Row, test: Any) -> int:
        return sum(j < len(row.cells) and bool(test(row.cells[j])) for j in numeric)

    def is_words(row: Row) -> bool:
        words = count(row, lambda cell: not is_number(cell) and not is_missing(cell))
        return not count(row, is_number) and words >= min(2, len(numeric))

    full = (k for k, r in enumerate(rows) if not r.comment and count(r, is_number) == len(numeric))
    first = next(full, len(rows))
    above = range(min(first + 1, len(rows), 10 * _SAMPLE))
    for candidates in (reversed(above), range(min(len(rows), _SAMPLE))):
        for k in candidates if wanted else ():
            if all(matches(name, rows[k].cells) for name in wanted):
                has_units = k + 1 < first and is_words(rows[k + 1])
                return rows[k], k + 1 + has_units

    headers = [k for k in above if k < first and is_words(rows[k])]
    wide = [k for k in headers if len(rows[k].cells) > max(numeric)]
    if plain := [k for k in wide if not rows[k].comment]:
        k = plain[-1]
        is_units = any(_BARE_UNIT.fullmatch(tidy(_text(cell))) for cell in rows[k].cells)
        return rows[k - 1 if is_units and k - 1 in plain else k], k + 1
    # What stands above the first full row is a title, unless it could be a damaged sample.
    start = first
    while start and _could_be_sample(rows[start - 1], rows[min(first, len(rows) - 1)], numeric):
        start -= 1
    named = wide and len(rows[wide[-1]].cells) == len(rows[min(first, len(rows) - 1)].cells)
    return rows[wide[-1]] if named else None, start


def _could_be_sample(row: Row, typical: Row, numeric: list[int]) -> bool:
    if row.comment or not any(is_number(row.cells[j]) for j in numeric if j < len(row.cells)):
        return False
    return len(row.cells) == len(typical.cells) or all(map(is_number, row.cells))


def _check_length(file: str, row: Row, width: int, delimiter: str | None) -> None:
    if delimiter == " " and len(row.cells) < width:
        raise InputError(
            f"{file}, row {row.number}: {len(row.cells)} values for {width} columns, and spaces "
            "do not show which column is empty. Write NaN for a missing output."
        )
    if delimiter and len(row.cells) > width and _filled_length(row.cells) > width:
        hint = " A decimal comma needs quotes, or semicolons between cells." * (delimiter == ",")
        raise InputError(
            f"{file}, row {row.number}: {_filled_length(row.cells)} values for {width} columns; "
            f"{row.cells[width]!r} is the first too many.{hint}"
        )


def _filled_length(cells: list[Any]) -> int:
    return max((j + 1 for j, cell in enumerate(cells) if _text(cell).strip()), default=0)


def _text(cell: Any) -> str:
    return cell if isinstance(cell, str) else f"{cell:g}"
