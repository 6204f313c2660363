"""All tables as one, with a row for each value.

The user's columns are labels, under their lower-case keys. The reader's own are in upper case.
"""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from skfrechet._typing import Floats, Ints, Mask
from skfrechet.io.reading.formats.hub_config import Task, task_ids
from skfrechet.io.reading.spelling import cells, names, numerals

_DIGITS = re.compile(r"\d+")


class Timing(NamedTuple):
    """What the times of a table are."""

    kind: Literal["numbers", "dates", "horizons"]  # as TIME, dates are days since 1970
    unit: str | None  # that of the numbers, or the one to count the dates in
    column: str  # the name of their column, or "" if they are the header
    weeks: str | None = None  # "iso" or "mmwr", if the dates were given as numbered weeks
    weeks_beside: str | None = None  # the same, if a column beside the dates numbers their weeks


@dataclass(frozen=True)
class Points:
    """Rows of labels, SOURCE, ROW, TIME, CHANNEL, VALUE and FAULT, and what holds for them all.

    TIME is categorical too, with increasing numbers as its categories: work is done on those.
    """

    rows: pd.DataFrame
    channels: list[str]
    timing: Timing
    hub: bool
    tasks: tuple[Task, ...]  # from a hub's configuration
    made_ids: list[str]  # the columns that the reader added to name the curves of wide tables
    curves_in_rows: bool
    spelled: Mapping[str, str]  # the names of the labels as the tables have them

    def labels_among(self, words: Iterable[str]) -> list[str]:
        """Return the labels with these names, but for those that a hub uses as task ids."""
        stated = task_ids(self.tasks)
        return [name for name in names.known(words, self.rows) if name not in stated]


def stack(tables: Sequence[dict[str, Any]]) -> pd.DataFrame:
    """Stack columns, emptying `tables`. Labels are sorted, and blank where a table lacks them."""
    lengths = [len(table["ROW"]) for table in tables]
    stacked = {}
    for name in dict.fromkeys(name for table in tables for name in table):
        pieces = [
            table.pop(name) if name in table else cells.constant("", length)
            for table, length in zip(tables, lengths, strict=True)
        ]
        if isinstance(pieces[0], np.ndarray):
            stacked[name] = np.concatenate(pieces) if pieces[1:] else pieces[0]
            continue
        spelling = _common_spelling(pieces) if names.is_task(name) else {}
        met = {spelling.get(x, x) for piece in pieces for x in cells.present(piece)}
        ordered = sorted(met, key=None if name.isupper() else _natural)
        order = {label: i for i, label in enumerate(ordered)}
        codes = [
            cells.recode(piece.codes, np.array([order.get(spelling.get(x, x), 0) for x in labels]))
            for piece in pieces
            for labels in [piece.categories.tolist()]
        ]
        stacked[name] = cells.categorical(np.concatenate(codes) if codes[1:] else codes[0], ordered)
    return pd.DataFrame(stacked, copy=False)


def _common_spelling(pieces: Iterable[pd.Categorical]) -> dict[str, str]:
    """Map the 6 of one file to the 06 of another, unless some file tells them apart."""
    longest: dict[str, str] = {}
    met = set()
    for piece in pieces:
        codes = [label for label in cells.present(piece) if label.isdecimal()]
        if len(set(map(cells.loose, codes))) < len(codes):
            return {}
        met.update(codes)
    for label in sorted(met, key=len):
        longest[cells.loose(label)] = label
    return {label: longest[cells.loose(label)] for label in met}


def _natural(label: str) -> tuple[str, str]:
    """Sort run2 before run10."""
    return _DIGITS.sub(lambda digits: digits[0].zfill(20), label.casefold()), label


def number_rows(rows: pd.DataFrame, columns: Iterable[str]) -> Ints:
    """Number the distinct combinations of labels, in sorted order."""
    columns = list(columns)
    most = math.prod(len(rows[name].array.categories) for name in columns)
    numbers: Ints = np.zeros(len(rows), "int32" if most < 2**31 else "int64")
    size = 1
    for name in columns:
        column = rows[name].array
        if size * len(column.categories) > 2**62:
            numbers, size = pd.factorize(numbers, sort=True)[0], len(rows)
        numbers *= len(column.categories)
        numbers += column.codes
        size *= len(column.categories)
    if size > len(rows):
        return pd.factorize(numbers, sort=True)[0]
    occurs = cells.occur(numbers, size)
    return numbers if occurs.all() else (np.cumsum(occurs, dtype=numbers.dtype) - 1)[numbers]


def number_times(t: Floats) -> tuple[Floats, Ints]:
    """Return the distinct times in order, and the number of each of `t` among them (NaN has -1).

    0.3 and 0.30000000000000004 are one time.
    """
    codes, distinct = pd.factorize(t, sort=True)
    apart = np.diff(distinct, prepend=-np.inf) > 1e-12 * np.abs(distinct)
    return distinct[apart], np.append(np.cumsum(apart) - 1, -1)[codes]


def times_of(rows: pd.DataFrame) -> tuple[Floats, Ints]:
    """Return the times that occur, in order, and the number of each point's time among them."""
    column = rows["TIME"].array
    return only_used(column.categories.to_numpy(float), column.codes)


def only_used(t: Floats, moment: Ints) -> tuple[Floats, Ints]:
    """Return the same for points at the times ``t[moment]``."""
    distinct, numbers = number_times(np.where(cells.occur(moment, len(t)), t, np.nan))
    return distinct, cells.recode(moment, numbers)


def varies(rows: pd.DataFrame, name: str) -> bool:
    """Tell whether a label has several values."""
    codes = rows[name].array.codes
    return bool(codes.min() != codes.max())


def naming_labels(rows: pd.DataFrame, named: Collection[str]) -> list[str]:
    """Return the labels that say what a row is about, unlike further numbers such as a rate."""
    return [
        name
        for name in rows.select_dtypes("category")
        if name == names.key(name)
        and (name in named or names.is_label(name) or not numerals.is_numeric(rows[name]))
    ]


def follows_time(rows: pd.DataFrame, *labels: str) -> bool:
    """Tell whether each value of the labels, in sorted order, has later times than the last."""
    spans = (
        rows["TIME"].astype(float).groupby(number_rows(rows, labels)).agg(["min", "max"]).to_numpy()
    )
    return bool((spans[1:, 0] > spans[:-1, 1]).all())


def with_faults(
    faults: pd.Categorical, bad: Mask, codes: Ints, causes: Sequence[str]
) -> pd.Categorical:
    """Return FAULT with ``causes[codes]`` for the `bad` points."""
    if not bad.any():
        return faults
    numbers = faults.codes.astype(int)
    numbers[bad] = len(faults.categories) + codes.astype(int)
    return cells.coded(numbers, [*faults.categories, *causes])


def place(rows: pd.DataFrame, position: Any) -> str:
    """Name the file and row of a point."""
    return f"{rows['SOURCE'].iloc[position]}, row {rows['ROW'].iloc[position]}"


def refuse_faults(rows: pd.DataFrame) -> None:
    """Refuse the first cell that could not be read."""
    if (bad := (rows["FAULT"] != "").to_numpy()).any():
        first = np.flatnonzero(bad)[0]
        others = f" (and {bad.sum() - 1:,} more such cells)" if bad.sum() > 1 else ""
        raise ValueError(
            f"{place(rows, first)}: {rows['FAULT'].iloc[first]}{others}. Correct it, leave a "
            "missing value empty, and remove rows of totals or units."
        )
