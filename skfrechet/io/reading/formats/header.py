"""Where a table starts and ends among the rows of a file."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
import pandas as pd

from skfrechet._typing import Floats
from skfrechet.io.reading.formats.table import MADE_UP, UNNAMED, Table
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import Options
from skfrechet.io.reading.spelling import cells, names, numerals, times
from skfrechet.messages import Remedy, listed, refusal
from skfrechet.trajectories.time_labels import is_date

HEAD_ROWS = 60  # the header is looked for among this many rows
_COMPARED = 50  # the columns in which a first row is held against those below it


class Header(NamedTuple):
    """The names of the columns, and where the rows below them start."""

    names: list[str]
    start: int  # the number of rows above the first that holds data
    made_up: bool = False


def find_header(name: str, head: list[list[str]], options: Options, notes: Notes) -> Header:
    """Find the header among the first rows of a file, or make one up if there is none."""
    reach = [max((i + 1 for i, cell in enumerate(row) if cell), default=0) for row in head]
    rows = [i for i, row in enumerate(head) if sum(map(bool, row)) > 1]
    if not rows:
        cause = "has a single column" if any(reach) else "is empty"
        raise ValueError(f"{name} {cause}. Give a table with a header and two or more columns.")
    _refuse_netlogo_spreadsheet(name, head)
    usual = Counter(reach[i] for i in reversed(rows)).most_common(1)[0][0]
    full = [i for i in rows if reach[i] >= usual]
    at = full[0]
    for i in full[1:8]:
        if _is_wordy(head[i]) and (
            _merit(head[i]) > _merit(head[at]) or not (reach[i - 1] or _merit(head[at])[0])
        ):
            at = i
    header = head[at]
    if (
        at
        and not _is_wordy(header)
        and reach[at - 1] == usual - 1 > 1
        and _names_curves(head[at - 1])
    ):
        at -= 1  # R writes no name above its row names, and people none above their remarks
        header = ["", *head[at]] if len({head[i][0] for i in full}) == len(full) else head[at]
    elif at and not _is_wordy(header) and usual == reach[at - 1] == 2 and not head[at - 1][0]:
        at, header = at - 1, head[at - 1]  # one name, beside the empty one of R's row names

    below = [head[i] for i in rows if i > at]
    guessed = options.header is None and not _is_header(name, header, below, options)
    if guessed or options.header is False:
        while at and _kinds(head[at - 1][:2]) == _kinds(head[at][:2]):
            at -= 1  # a first curve that is shorter than the others
        made_up = [f"{MADE_UP}{i + 1}" for i in range(max(reach[at:]))]
        if guessed:
            text = f"{name} seems to have no header, so its columns are called {listed(made_up, 3)}"
            remedy = "If that is right, {header=False} silences this. If not, give {header=True}."
            notes.add("headerless", f"{text}.", Remedy(remedy), caution=True)
        if any(reach[:at]):
            notes.add("title", f"{name}: the table starts in row {at + 1}; rows above are skipped.")
        return Header(made_up, at, made_up=True)
    if any(reach[:at]):
        notes.add("title", f"{name}: the header is row {at + 1}; rows above are skipped.")
    return Header(header, at + 1)


def _is_header(name: str, first: list[str], below: list[list[str]], options: Options) -> bool:
    """Tell whether a first row differs from those below it, or reads as the times of curves."""
    first = first[:_COMPARED]
    while not first[-1] and len(first) > 2:
        first = first[:-1]
    kinds = _kinds(first)
    if not below or "" in first or set(kinds) == {"text"} or _merit(first)[0]:
        return True
    for kind, column in zip(kinds, zip_longest(*below, fillvalue=""), strict=False):
        if kind not in (found := set(_kinds(column)) - {"missing"}) and found and kind != "missing":
            return True
    recurs = kinds[0] == "text" and first[0] in {row[0] for row in below}
    if recurs or "date" in kinds or "missing" in kinds:
        return False

    # What is left is numbers above numbers, perhaps with labels in front.
    numbers = [cell for cell, kind in zip(first, kinds, strict=True) if kind == "number"]
    across = _steps(numbers)
    if options.orientation == "rows":
        return _may_be_times(numbers, across)
    if "text" in kinds:
        return len(across) > 0 and bool((across > 0).all() or (across < 0).all())
    down = _steps([first[0], *(row[0] for row in below)])
    timed_across = times.is_even(across)
    timed_down = len(down) > 1 and (times.is_even(down) or (len(down) > 3 and (down > 0).all()))
    if timed_across and timed_down and len(across) > 1 and options.orientation is None:
        raise refusal(
            "header",
            f"{name} has numbers that could be the times both in its first row and in its first "
            "column.",
            "Say where the curves are: {orientation=rows} or {orientation=columns}.",
        )
    return timed_across and not timed_down and (len(across) > 1 or len(below) < 3)


def _may_be_times(numbers: list[str], steps: Floats) -> bool:
    """Tell whether numbers have an order that times can have, and the values of a wave cannot."""
    if len(set(numbers)) < len(numbers):
        return False
    if (steps > 0).all() or (steps < 0).all() or numbers == sorted(numbers):  # as in 1, 10, 2
        return True
    new_year = np.sum(steps != 1) == 1 and numbers[int(steps.argmin()) + 1].lstrip("0") == "1"
    return new_year or times.is_even(np.diff(np.sort(np.cumsum([0, *steps]))))


def _kinds(row: Iterable[str]) -> list[str]:
    def kind(cell: str) -> str:
        if cell.casefold() in cells.MISSING:
            return "missing"
        return "number" if numerals.is_number(cell) else "date" if is_date(cell) else "text"

    return list(map(kind, row))


def _steps(numbers: list[str]) -> Floats:
    mark = numerals.decimal_mark(numbers, "")[0]
    return np.diff(numerals.Numerals(pd.Series(numbers, dtype=object)).read(mark).values)


def _refuse_netlogo_spreadsheet(name: str, head: list[list[str]]) -> None:
    if any(row[:1] == ["[run number]"] and numerals.is_number(row[1]) for row in head if row[1:]):
        raise ValueError(
            f"{name} is the spreadsheet output of NetLogo's BehaviorSpace. Give its table output, "
            "which has a row for each run and step."
        )


def tidy(table: Table, header: Sequence[str], notes: Notes) -> Table:
    """Name the columns, and drop empty rows and remarks below the table."""
    frame = table.frame
    filled = frame.notna().to_numpy()
    last = max((i + 1 for i, name in enumerate(header) if name), default=0)
    if filled[:, last:].any():
        raise ValueError(
            f"{table.name}, row {frame.index[filled[:, last:].any(axis=1)][0]} has more cells "
            "than the header. Name every column, and quote cells that hold the separator."
        )
    kept = [i for i in range(last) if header[i] or filled[:, i].any()]
    columns = [header[i] or f"{UNNAMED}{i + 1}" for i in kept]
    if repeated := [name for name, count in Counter(columns).items() if count > 1]:
        raise ValueError(
            f"{table.name} has more than one column named {listed(repeated)}. "
            "Start the table with a header that gives each column a name of its own."
        )
    rows = range(len(frame)) if filled.all() else np.flatnonzero(filled.any(axis=1))
    while table.path and len(rows) and not filled[rows[-1], 1:].any():
        remark = cells.text(frame.iloc[rows[-1], 0])
        if numerals.is_number(remark) or is_date(remark):
            break
        notes.add("footer", f"{table.name}: {remark!r} below the table is skipped.")
        rows = rows[:-1]
    frame = frame.iloc[:, :last] if len(kept) == last else frame.iloc[:, kept]
    frame = frame if len(rows) == len(frame) else frame.iloc[rows]
    return replace(table, frame=frame.set_axis(pd.Index(columns, dtype=object), axis=1))


def _is_wordy(row: list[str]) -> bool:
    return not any(numerals.is_number(c) or is_date(c) or c.casefold() == "na" for c in row if c)


def _names_curves(row: list[str]) -> bool:
    named = [cell for cell in row if cell]
    years = all(re.fullmatch(r"(19|20)\d\d", cell) for cell in named)
    return _is_wordy(row) or years or times.are_seasons(named)


def _merit(row: list[str]) -> tuple[int, int]:
    return len(names.KNOWN & set(map(names.bare, row[:_COMPARED]))), len(set(row) - {""})
