"""Cells as numbers, under either decimal mark."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skfrechet._typing import Floats, Mask
from skfrechet.io.reading.spelling.cells import NO_NUMBER, examples, factorize, text

_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{other} '’]\d{{3}})+)([{mark}]\d*)?"
        r"([eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_PLAIN = {
    ".": str.maketrans("", "", ", '’"),
    ",": str.maketrans(",", ".", ". '’"),
}
_REAL = (int, float, np.integer, np.floating, Decimal)


class Numbers(NamedTuple):
    """What a column of cells holds."""

    values: Floats  # finite, or NaN where a cell is missing or unreadable
    unreadable: Mask  # the cells that are neither a finite number nor missing


def is_number(cell: Any) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return any(pattern.fullmatch(_ascii(text(cell))) for pattern in _NUMBER.values())


def is_numeric(cells: pd.Series) -> bool:
    """Tell whether a column is meant to hold numbers, a few slips aside."""
    if cells.dtype.kind in "iuf":
        return bool(cells.notna().any())
    some = examples(cells)
    return 2 * sum(map(is_number, some)) >= len(some) > 0


class Numerals:
    """Cells that should be numbers, whose decimal mark may be still unknown."""

    def __init__(self, cells: pd.Series) -> None:
        self.cells = cells
        self._typed = cells.dtype.kind in "iuf"
        self._codes, self._distinct = (np.empty(0, int), []) if self._typed else factorize(cells)
        self.texts = [_ascii(cell) for cell in self._distinct if isinstance(cell, str)]

    def read(self, mark: str) -> Numbers:
        """Return the numbers, given the decimal mark."""
        if self._typed:
            values = self.cells.to_numpy(float, na_value=np.nan)
            infinite = np.isinf(values)
            return Numbers(
                np.where(infinite, np.nan, values) if infinite.any() else values, infinite
            )
        read = [_number(cell, mark) for cell in self._distinct] + [np.nan]  # for the code -1
        values = np.array(read, float)
        unreadable = np.array([number is None for number in read]) | np.isinf(values)
        values[unreadable] = np.nan
        return Numbers(values[self._codes], unreadable[self._codes])


def decimal_mark(texts: Sequence[str], separator: str) -> tuple[str, str | None]:
    """Return the likely decimal mark, and a cell that leaves it in doubt if there is one."""
    votes, doubtful = {".": 0, ",": 0}, None
    for cell in texts:
        if "." in cell or "," in cell:
            marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
            if len(marks) == 1:
                votes[marks[0]] += 1
            elif marks and (doubtful is None or "," in cell):
                doubtful = cell
    if doubtful is None or any(votes.values()):
        return max(votes, key=votes.__getitem__), None
    # Only cells such as 1,234 or 1.234 have a mark. Beside plain 12s, those look like thousands.
    counts = any(cell.isdecimal() for cell in texts)
    if "," in doubtful:
        sure = separator == "," and counts
    else:
        sure = separator == "," or (separator != ";" and not counts)
    return ".", None if sure else doubtful


def _ascii(cell: str) -> str:
    if cell.isascii() and cell.isprintable():
        return cell.strip()
    # Not NFKC for digits, which would turn a footnote mark into one more digit.
    cell = re.sub(r"[\uff01-\uff5e]", lambda wide: chr(ord(wide[0]) - 0xFEE0), text(cell))
    return cell.replace("−", "-")


def _number(cell: Any, mark: str) -> float | None:
    """Return the number in a cell, NaN if it is missing, and None if it is no number."""
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, _REAL) and not isinstance(cell, bool) else None
    cell = _ascii(cell)
    if _NUMBER[mark].fullmatch(cell):
        return float(cell.translate(_PLAIN[mark]))
    return np.nan if cell.casefold() in NO_NUMBER else None
