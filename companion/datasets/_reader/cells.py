"""Numbers as people write them, and a table that can say where a cell came from."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from companion.core import Array, InputError

_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none"}
_NUMBER_LIKE = re.compile(r"[+-]?(\d[\d.,']*(?: \d{3}(?!\d)[\d.,]*)*(?<!,)|[.,]\d+)([ed][+-]?\d+)?")


def _pattern(point: str, group: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{group}' ]\d{{3}})+)"
    return re.compile(rf"[+-]?({whole}([{point}]\d*)?|[{point}]\d+)([ed][+-]?\d+)?")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_OTHER = {".": ",", ",": "."}


@dataclass(frozen=True)
class Table:
    """The body of a file, column by column.

    A cell is text or a number. `names` are empty without a header; `rows` are the file's own
    row numbers. `delimiter` is None if the file is not text.
    """

    file: str
    names: list[str]
    columns: list[Sequence[Any]]
    rows: Sequence[int]
    delimiter: str | None = None
    dt: float | None = None

    def label(self, column: int) -> str:
        """A column's name, or else its position."""
        return self.names[column] or f"column {column}"

    def fault(self, k: int, column: int, problem: str) -> InputError:
        """An error about the k-th cell of a column."""
        name = repr(self.names[column]) if self.names[column] else f"{column} (counted from 0)"
        return InputError(f"{self.file}, row {self.rows[k]}, column {name}: {problem}")


def tidy(text: str) -> str:
    """Text without its variants of case, width, spacing and minus sign."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", re.sub("[\ufeff\u200b-\u200f\u2060\xad]", "", text))
        text = re.sub("[\u2010-\u2013\u2212]", "-", text).replace("\u2019", "'")
    return " ".join(text.casefold().split())


def is_missing(cell: Any) -> bool:
    """Whether a cell is empty, or says that it has no value."""
    return tidy(cell) in _MISSING if isinstance(cell, str) else math.isnan(cell)


def is_number(cell: Any) -> bool:
    """Whether a cell looks like a number, with either decimal mark."""
    return bool(_NUMBER_LIKE.fullmatch(tidy(cell))) if isinstance(cell, str) else cell == cell


def numbers(table: Table, columns: list[int], decimal: str | None) -> Array:
    """The given columns as numbers, with NaN where a value is missing."""
    texts = {j: [tidy(c) if isinstance(c, str) else c for c in table.columns[j]] for j in columns}
    mark = decimal or _decimal_mark(table, texts)
    values = np.empty((len(table.rows), len(columns)))
    for i, j in enumerate(columns):
        for k, cell in enumerate(texts[j]):
            if not isinstance(cell, str):
                values[k, i] = cell
            elif cell in _MISSING:
                values[k, i] = np.nan
            elif _NUMBER[mark].fullmatch(cell):
                digits = cell.replace(_OTHER[mark], "").replace(" ", "").replace("'", "")
                values[k, i] = float(digits.replace(",", ".").replace("d", "e"))
            else:
                written = f" with the decimal mark {mark!r}" if is_number(cell) else ""
                raise table.fault(
                    k,
                    j,
                    f"{table.columns[j][k]!r} is not a number{written}. Correct it, or leave "
                    "the cell empty if it is an output that was not measured.",
                )
    for k, i in np.argwhere(np.isinf(values))[:1]:
        raise table.fault(k, columns[i], "the value is infinite.")
    return values


def _decimal_mark(table: Table, texts: dict[int, list[Any]]) -> str:
    """The mark that the cells prove. A cell like 1,234 proves nothing: it may be thousands."""
    votes, grouped = {".": 0, ",": 0}, False
    doubtful: dict[str, tuple[int, int]] = {}
    for j, cells in texts.items():
        for k, cell in enumerate(cells):
            if isinstance(cell, str) and ("." in cell or "," in cell):
                marks = [mark for mark in ".," if _NUMBER[mark].fullmatch(cell)]
                if len(marks) == 1:
                    votes[marks[0]] += 1
                    grouped = grouped or _OTHER[marks[0]] in cell
                elif marks:
                    doubtful.setdefault("," if "," in cell else ".", (k, j))
    if any(votes.values()):
        mark = max(votes, key=votes.__getitem__)
    else:
        # A semicolon separates cells because the comma is taken.
        mark = "," if table.delimiter == ";" and "," in doubtful else "."
    if _OTHER[mark] in doubtful and not grouped:
        k, j = doubtful[_OTHER[mark]]
        raise table.fault(
            k,
            j,
            f"{table.columns[j][k]!r} may have a decimal mark or a thousands separator. "
            "Say which mark is the decimal one, with decimal=',' or decimal='.'.",
        )
    return mark
