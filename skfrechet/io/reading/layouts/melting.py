"""One table, in any layout, as a row for each value."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skfrechet._typing import Floats, Ints, Mask
from skfrechet.io.reading.formats.table import UNNAMED, Table
from skfrechet.io.reading.layouts.detection import Layout
from skfrechet.io.reading.layouts.points import Timing, with_faults
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import Options
from skfrechet.io.reading.spelling import cells, names, numerals, times
from skfrechet.io.reading.spelling.numerals import Numbers
from skfrechet.messages import listed, refusal
from skfrechet.trajectories.time_labels import is_date, split_unit, unit_in
from skfrechet.trajectories.validation import check_size


@dataclass
class Part:
    """The points of one table."""

    name: str
    columns: dict[str, Any]
    timeless: Mask  # rows that are no points of a curve
    timing: Timing
    series: list[str]
    hub: bool
    variable: str | None  # the column that named the channels
    made_id: str | None  # the column that was added to name the curves
    layout: Layout
    spelled: dict[str, str]  # the name of each column of labels as the table has it


def melt(table: Table, layout: Layout, hub: bool, options: Options, notes: Notes) -> Part:
    """Return the points of a table, one column of values after the other.

    A bad cell is marked, to be refused only if it is selected.
    """
    n_rows, n_columns, orientation = len(table.frame), len(layout.values), layout.orientation
    check_size(n_columns if orientation == "columns" else 1, n_columns * (orientation == "rows"), 1)
    column_of = np.repeat(np.arange(n_columns, dtype=np.min_scalar_type(n_columns)), n_rows)
    file_of, row_of = table.origins()

    labels = _labels(table, layout, hub, options, notes)
    labels.setdefault("file", cells.coded(file_of, [file.label for file in table.files]))
    columns = {name: _spread(column, layout) for name, column in labels.items()}
    made_id = None
    if orientation == "columns":
        made_id = "column" if "curve" in labels else "curve"
        columns[made_id] = cells.coded(column_of, layout.values)
        notes.add("wide", f"Each of {listed(layout.values, 4)} is read as a curve.")
    elif orientation == "rows" and not options.id and not names.known(names.IDS, labels):
        made_id = "curve"
        columns[made_id] = _spread(_row_names(labels, layout, options), layout)
        notes.add("wide", "Each row is read as a curve, with the times in the header.")
    _require_labels(table, columns, options)

    stamps, ticks, units = _time_cells(table, layout, column_of)
    raw = _number_cells(table, layout, options)
    (t, _), *read = table.numbers([ticks, *raw.values()], options.decimal)
    numbers = dict(zip(raw, read, strict=True))
    timing = _set_times(columns, stamps, t, units, layout, table, options, notes)
    if hub and names.key(timing.column) == "horizon" and timing.kind == "numbers":
        timing = timing._replace(kind="horizons")
    blank = cells.among(stamps, cells.MISSING)
    unread = blank if timing.kind == "dates" else cells.among(columns["TIME"], {"nan"})
    columns |= {role: _spread(numbers[role].values, layout) for role in raw if role != "VALUE"}
    columns |= {
        "VALUE": numbers["VALUE"].values,
        "FAULT": _faults(raw, numbers, stamps, unread, layout),
        "SOURCE": _spread(cells.coded(file_of, [file.name for file in table.files]), layout),
        "ROW": _spread(row_of, layout),
        "CHANNEL": _channels(columns, column_of, layout),
    }
    single = layout.channels.get("", layout.values[0] if orientation == "long" else "value")
    return Part(
        name=table.name,
        columns=columns,
        timeless=blank & (hub | (np.isnan(columns["VALUE"]) & ~numbers["VALUE"].unreadable)),
        timing=timing,
        series=list(layout.channels) if len(layout.channels) > 1 else [single],
        hub=hub,
        variable=layout.variable and names.key(layout.variable),
        made_id=made_id,
        layout=layout,
        spelled={names.key(name): name for name in table.columns if names.key(name) in labels},
    )


def _spread(column: Any, layout: Layout) -> Any:
    """Repeat an array or labels with an entry for each row, to have one for each value."""
    if len(layout.values) == 1:
        return column
    if isinstance(column, np.ndarray):
        return np.tile(column, len(layout.values))
    codes = _spread(column.codes, layout)
    return pd.Categorical.from_codes(codes, dtype=column.dtype, validate=False)


def _time_cells(
    table: Table, layout: Layout, column_of: Ints
) -> tuple[pd.Categorical, pd.Series, set[str]]:
    """Return each point's time as written, the distinct ones without their units, and the units."""
    if layout.time is None:
        stamps = cells.coded(column_of, layout.values)
    else:
        stamps = _spread(cells.labels(table.frame[layout.time]), layout)
    counts, units = zip(*map(split_unit, stamps.categories.tolist()), strict=True)
    if layout.time is not None and table.frame[layout.time].dtype.kind in "iuf":
        ticks = pd.Series([float(count or "nan") for count in counts])
    else:
        ticks = pd.Series(counts, dtype=object)
    return stamps, ticks, set(filter(None, units))


def _faults(
    raw: Mapping[str, pd.Series],
    numbers: Mapping[str, Numbers],
    stamps: pd.Categorical,
    unread_times: Mask,
    layout: Layout,
) -> pd.Categorical:
    """Return for each point what cannot be read of it, or ""."""
    faults, n_rows = cells.constant("", len(stamps)), len(stamps) // len(layout.values)
    for role, given in raw.items():
        unreadable = numbers[role].unreadable
        unreadable = unreadable if role == "VALUE" else _spread(unreadable, layout)
        bad = np.flatnonzero(unreadable)
        named = [layout.values[i // n_rows] if role == "VALUE" else given.name for i in bad]
        causes = [
            f"{cells.text(cell)!r} in the column {name!r} is not a finite number"
            for cell, name in zip(given.iloc[bad % len(given)], named, strict=True)
        ]
        faults = with_faults(faults, unreadable, np.arange(len(bad)), causes)
    causes = [
        f"the time {stamp!r} is neither a number nor a date" if stamp else "the time is missing"
        for stamp in stamps.categories.tolist()
    ]
    return with_faults(faults, unread_times, stamps.codes[unread_times], causes)


def _require_labels(table: Table, columns: Mapping[str, Any], options: Options) -> None:
    named = {"id": options.id, "by": options.by, "where": [*options.where, *options.where_not]}
    for hint, wanted in named.items():
        for name in wanted:
            if names.key(name) not in columns:
                table.column(name, hint)
                raise ValueError(
                    f"{table.name}: {name!r} holds the values, so it cannot be in {hint}."
                )


def _number_cells(table: Table, layout: Layout, options: Options) -> dict[str, pd.Series]:
    """Return the values, column after column, and the weight and population of each row."""
    block = table.frame[layout.values]
    if len(layout.values) == 1:
        raw = {"VALUE": block.iloc[:, 0]}
    elif all(dtype.kind in "iuf" for dtype in block.dtypes.unique()):
        raw = {"VALUE": pd.Series(block.to_numpy(float, na_value=np.nan).ravel("F"), copy=False)}
    else:
        raw = {"VALUE": pd.Series(block.to_numpy(object).ravel("F"), dtype=object)}
    for role, name, hint in (
        ("WEIGHT", options.weight_column, "weights"),
        ("POPULATION", options.size_column, "population_column"),
    ):
        if name is not None:
            raw[role] = table.frame[table.column(name, hint)]
    return raw


def _labels(
    table: Table, layout: Layout, hub: bool, options: Options, notes: Notes
) -> dict[str, Any]:
    """Return the columns that may tell rows apart."""
    wanted, values = set(map(names.key, options.labels)), set(layout.values)
    labels, unused = {}, []
    for name in [name for name in table.columns if name not in values]:
        column, word = table.frame[name], names.key(name)
        if word in wanted or name == layout.variable:
            labels[word] = cells.labels(column)
        elif name != layout.time:
            known = names.bare(name) in (*names.IDS, "quantile") or names.is_task(name)
            if known or not _is_measured(column):
                labels.setdefault(word, cells.labels(column))
            idle = not (known or name.startswith(UNNAMED) or name in table.label_columns)
            unused += [name] * (idle and word not in (names.VERSION, *names.YEARS))
    if unused and not (options.channels or hub):
        notes.add("unused columns", f"No values are taken from {listed(unused, 4)}.")
    return labels


def _is_measured(column: pd.Series) -> bool:
    """Tell whether a column holds fractions that mostly differ, unlike a setting such as 0.3."""
    some = column.iloc[:1000]
    return column.dtype.kind == "f" and (some % 1 > 0).any() and 2 * some.nunique() > len(some)


def _row_names(labels: dict[str, Any], layout: Layout, options: Options) -> pd.Categorical:
    """Name the curves of a table with a row for each: by its most telling label, or by number."""
    taken = (*map(names.key, [*options.labels, layout.variable or ""]), *names.VARIABLES, "file")
    others = [name for name in labels if name not in taken]
    n_rows = len(labels["file"])
    counts = {
        name: len(found)
        for name in others
        for found in [cells.present(labels[name])]
        if (len(found) == n_rows or not names.is_task(name))
        and not any(numerals.is_number(label) and not label.isdecimal() for label in found[:20])
    }
    # R's row numbers tell most rows apart, but a column with a name says more.
    counts = {
        n: count for n, count in counts.items() if not n.startswith(UNNAMED[:-1]) and count > 1
    } or counts
    if not counts:
        return cells.labels(pd.Series(np.arange(n_rows)))
    return labels[max(counts, key=counts.__getitem__)]


def _set_times(
    columns: dict[str, Any],
    stamps: pd.Categorical,
    t: Floats,
    units: set[str],
    layout: Layout,
    table: Table,
    options: Options,
    notes: Notes,
) -> Timing:
    """Add TIME as text. Dates are read later, when all files can tell their order."""
    name, finite = layout.time or "", ~np.isnan(t)
    spelled = np.array(stamps.categories, dtype=object)
    as_dates = times.spell_numbers(t[finite], name, notes)
    if as_dates is not None:
        spelled[finite] = as_dates
    if as_dates or sum(map(is_date, spelled[~finite])) > finite.sum():
        columns["TIME"] = cells.coded(stamps.codes, spelled.tolist())
        return Timing("dates", None, name)
    if len(units) > 1:
        raise ValueError(f"{table.name} has times in {listed(sorted(units))}. Use one unit.")
    columns["TIME"] = cells.coded(stamps.codes, list(map(repr, t.tolist())))
    unit = units.pop() if units else "week" if names.bare(name) in names.WEEKS else unit_in(name)
    if unit and options.time_unit not in (None, unit):
        raise refusal(
            "time_unit",
            f"{table.name} has its times in {unit}s, not {options.time_unit}s.",
            "Drop {time_unit}.",
            time_unit=str(options.time_unit),
        )
    return Timing("numbers", options.time_unit or unit, name)


def _channels(columns: dict[str, Any], column_of: np.ndarray, layout: Layout) -> np.ndarray:
    """Return the number of each point's channel, and -1 for a series that is not wanted."""
    if layout.variable is None:
        return (column_of * (layout.orientation == "long")).astype(np.int8)
    variable = columns[names.key(layout.variable)]
    exact = {name: i for i, name in enumerate(layout.channels.values())}
    alike = {cells.loose(name): i for name, i in exact.items() if len(name) > 1}  # r is not R
    numbers = [exact.get(x, alike.get(cells.loose(x), -1)) for x in variable.categories]
    return np.array(numbers, np.int8)[variable.codes]
