"""A table as it stands in a file."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from skfrechet._typing import Ints
from skfrechet.io.reading.spelling import cells, names, numerals
from skfrechet.io.reading.spelling.numerals import Numbers
from skfrechet.messages import Option, listed, refusal
from skfrechet.trajectories.validation import MAX_VALUES

MAX_BYTES = 2_000_000_000
MAX_COLUMNS = 1_000_000
UNNAMED = "unnamed "  # followed by the column's number, where the header has an empty cell
MADE_UP = "column"  # followed by the column's number, where there is no header


class File(NamedTuple):
    """Where the rows of a table are from."""

    name: str  # for messages
    label: str = ""  # short, to name curves by
    path: Path | None = None  # None for a data frame
    offset: int = 0  # what the table's index adds to this file's row numbers


@dataclass(frozen=True)
class Table:
    """Raw cells under clean column names. The index of `frame` holds the row numbers.

    Text files with the same header are read as one table, since a table costs more than a row.
    """

    frame: pd.DataFrame
    files: tuple[File, ...]
    separator: str = ""
    headerless: bool = False
    label_columns: tuple[str, ...] = ()  # known to hold no values, such as scenario=A in the path

    @property
    def name(self) -> str:
        """The name of the first file."""
        return self.files[0].name

    @property
    def path(self) -> Path | None:
        """The path of the first file."""
        return self.files[0].path

    def origins(self) -> tuple[Ints, Ints]:
        """Return the number of each row's file, and its row number there."""
        index = self.frame.index.to_numpy(np.uint32)
        if len(self.files) == 1:
            return np.zeros(len(index), np.int8), index
        offsets = np.array([file.offset for file in self.files], np.uint32)
        numbers = np.searchsorted(offsets, index) - 1
        return numbers, index - offsets[numbers]

    def by_file(self) -> Iterator[Self]:
        """Yield a table for each file."""
        if len(self.files) == 1:
            yield self
            return
        starts = self.frame.index.searchsorted([file.offset for file in self.files], side="right")
        for file, start, stop in zip(self.files, starts, [*starts[1:], None], strict=True):
            rows = self.frame.iloc[start:stop]
            rows = rows.set_axis(rows.index - file.offset)
            yield replace(self, frame=rows, files=(file._replace(offset=0),))

    def with_labels(self, columns: Mapping[str, Any]) -> Self:
        """Return the table with these columns of labels. One text stands for all rows."""
        frame = self.frame.copy(deep=False)
        for name, column in columns.items():
            frame[name] = cells.constant(column, len(frame)) if isinstance(column, str) else column
        return replace(self, frame=frame, label_columns=(*self.label_columns, *columns))

    def numeric(self, columns: Iterable[str]) -> list[str]:
        """Return those of the columns that are meant to hold numbers."""
        if not (columns := list(columns)):
            return []
        # Typed columns are judged all at once, as a wide table has thousands.
        typed = self.frame.select_dtypes(["integer", "floating"], exclude="timedelta")
        filled = dict(zip(typed.columns, typed.notna().to_numpy().any(axis=0), strict=True))
        return [
            name
            for name in columns
            if (filled[name] if name in filled else numerals.is_numeric(self.frame[name]))
        ]

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
        return self.frame.columns.tolist()

    def column(self, name: str, hint: str) -> str:
        """Return the column that the user calls `name`, or refuse with the option `hint`."""
        if (found := names.lookup(name, self.columns)) is None:
            raise refusal(
                "unknown_column",
                f"{self.name} has no column {name!r}. Its columns are {listed(self.columns, 30)}.",
                "Give one of them to {}.",
                Option(hint, "COL"),
            )
        return found

    def numbers(self, columns: Sequence[pd.Series], decimal: str | None) -> list[Numbers]:
        """Read cells of this table, which share one decimal mark."""
        parsed = [numerals.Numerals(column) for column in columns]
        texts = [cell for column in parsed for cell in column.texts if "." in cell or "," in cell]
        if decimal is None and texts:
            decimal = self._decimal_mark(parsed)
        return [column.read(decimal or ".") for column in parsed]

    def _decimal_mark(self, columns: list[numerals.Numerals]) -> str:
        texts = [cell for column in columns for cell in column.texts]
        if self.separator:  # the parser has taken the point for the mark in what it has read
            typed = [column.cells for column in columns if column.cells.dtype.kind in "if"]
            if any((numbers % 1 > 0).any() for numbers in typed):
                return "."
            texts += ["0"] * bool(typed)  # those are whole numbers, which is a sign too
        mark, doubtful = numerals.decimal_mark(texts, self.separator)
        if doubtful is not None:
            at = self.frame.isin([doubtful]).any(axis=1).to_numpy()
            file, row = (numbers[at.argmax()] for numbers in self.origins())
            raise refusal(
                "decimal_mark",
                f"{self.files[file].name}{f', row {row}' * bool(at.any())}: the mark in "
                f"{doubtful!r} could separate decimals or thousands, and no other number tells.",
                "Name the decimal mark: {decimal=.} or {decimal=,}.",
            )
        return mark


def check_unpacked(name: str, *, n_bytes: int = 0, n_cells: int = 0, n_columns: int = 0) -> None:
    """Refuse a file past the stated limits. Call this before unpacking it."""
    for count, limit, what in (
        (n_columns, MAX_COLUMNS, "columns"),
        (n_bytes, MAX_BYTES, "bytes"),
        (n_cells, MAX_VALUES, "cells"),
    ):
        if count > limit:
            raise ValueError(
                f"{name} unpacks to more than the limit of {limit:,} {what}. "
                "Split it, or save only the rows and columns that you need."
            )
