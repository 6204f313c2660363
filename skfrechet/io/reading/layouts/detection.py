"""What the columns of a table mean."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from skfrechet.io.reading.formats.header import HEAD_ROWS
from skfrechet.io.reading.formats.table import UNNAMED, Table
from skfrechet.io.reading.layouts import measures
from skfrechet.io.reading.layouts.hubs import target_set
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import SERIES, Options
from skfrechet.io.reading.spelling import cells, names, numerals, times
from skfrechet.io.reading.spelling.names import series_kind, statistics
from skfrechet.io.reading.spelling.times import is_time
from skfrechet.messages import Option, Remedy, listed, refusal
from skfrechet.trajectories.time_labels import is_date, split_unit

_NEVER_VALUES = frozenset((*names.TIMES, *names.YEARS, "quantile")) - {"t"}
_USUALLY_LABELS = frozenset((*names.IDS, "t", "group", "weight", "population", "output_type"))
_OTHER_COMPARTMENTS = frozenset("dhnquv")


@dataclass
class Layout:
    """Where a table keeps its times and values."""

    orientation: str
    time: str | None  # None where the header holds the times
    values: list[str]
    channels: dict[str, str] = field(default_factory=dict)  # as in Options, but as spelled here
    variable: str | None = None  # the column whose cells, not the header, name the channels


def find_layout(table: Table, options: Options, notes: Notes, hub: bool) -> Layout:
    """Work out the layout of a table, or refuse one that could be read in two ways."""
    named = [
        *options.labels,
        options.weight_column,
        options.size_column,
    ]
    taken = {names.lookup(name, table.columns) for name in named if name}
    if not hub:  # whose folders may hold any task id, even the horizon
        taken |= set(table.label_columns)
    free = [name for name in table.columns if name not in taken]
    time = table.column(options.time, "time") if options.time else _named_time(table, free)
    if options.orientation == "rows" or not (options.orientation or time):
        stamps = [name for name in free if is_time(name)]
        stamps = [] if times.are_seasons(stamps) else stamps
        if options.orientation or _has_curves_in_rows(table, stamps, options.decimal):
            return _with_variable(table, options, notes, _rows_layout(table, options, stamps), hub)
    time = time or _first_column_as_time(table, free, notes)
    free = [name for name in free if name != time]

    columns = {c: names.lookup(name, table.columns) for c, name in options.channels.items()}
    found = {channel: name for channel, name in columns.items() if name}
    if found and len(found) == len(columns) and options.orientation != "columns":
        if time in found.values():
            raise refusal(
                "no_time",
                f"{table.name}: {time!r} cannot be both the time and a series.",
                "Name another column with {time=COL}.",
            )
        return Layout("long", time, list(found.values()), found)
    if hub:
        layout = Layout("long", time, [table.column("value", "series")])
    else:
        layout = _find_values(table, options, notes, time, free)
    return layout if layout.channels else _with_variable(table, options, notes, layout, hub)


def _varies(column: pd.Series) -> bool:
    return column.iloc[:HEAD_ROWS].nunique() > 1 or column.nunique() > 1


def _repeats(column: pd.Series) -> bool:
    return any(some.dropna().duplicated().any() for some in (column.iloc[: cells.FEW], column))


def _named_time(table: Table, free: list[str]) -> str | None:
    frame = table.frame
    found = names.known(names.TIMES, free)
    if "horizon" in map(names.key, found):
        return found[0]
    found = [name for name in found if any(map(is_time, cells.examples(frame[name])))] or found
    if not found:
        for name in free[:20]:
            if frame[name].dtype.kind != "f" and names.key(name) not in (
                *names.ORIGINS,
                names.VERSION,
            ):
                some = cells.examples(frame[name])
                dated = 2 * sum(map(is_date, some)) > len(some) and not times.are_seasons(some)
                found += [name] * dated
        if len(varying := [name for name in found if _varies(frame[name])]) > 1:
            raise refusal(
                "no_time",
                f"{table.name} has dates in {listed(varying)}.",
                "Choose one: {time}.",
                time=varying[0],
            )
    return next((name for name in found if _varies(frame[name])), found[0] if found else None)


def _has_curves_in_rows(table: Table, stamps: list[str], decimal: str | None) -> bool:
    if len(stamps) < 2:
        return False
    others = list(set(table.columns) - set(stamps))
    if all(map(numerals.is_number, stamps)):
        # In a file without a header, these numbers would be the first curve.
        steps = np.diff(table.numbers([pd.Series(stamps)], decimal)[0].values)
        ordered = (steps > 0).all() or (steps < 0).all()
        if table.path and not (ordered and (others or times.is_even(steps))):
            raise refusal(
                "orientation",
                f"{table.name} starts with the numbers {listed(stamps, 4)}, which do not look "
                "like times.",
                "If they are, give {header=True} {orientation=rows}. If they are values, give "
                "{header=False}.",
            )
        if len(others) == 1 and numerals.is_numeric(table.frame[corner := others[0]]):
            if names.key(corner) in names.IDS or names.is_task(corner):
                return True
            raise refusal(
                "orientation",
                f"{table.name} has numbers both in its header and in the column {corner!r}, so "
                "either could be the times.",
                "Say where the curves are: {orientation=rows} or {orientation=columns}.",
            )
    return True


def _rows_layout(table: Table, options: Options, stamps: list[str]) -> Layout:
    if len(stamps) < 2 or options.time:
        raise refusal(
            "orientation",
            f"{table.name}: with a row for each curve the times are the header, as numbers or "
            f"dates, and no column. Its header is {listed(table.columns)}.",
            "Correct it, or drop {time} or {orientation}.",
        )
    # A name between two times is a mistyped time, to be refused as one.
    columns = table.columns
    between = columns[columns.index(stamps[0]) : columns.index(stamps[-1]) + 1]
    sure = set(stamps)
    sure.update(table.numeric(name for name in between if name not in sure))
    return Layout("rows", None, [name for name in between if name in sure])


def could_be_times(table: Table, name: str) -> bool:
    """Tell whether a column holds dates, evenly spaced numbers, or the weeks of a winter.

    Without a header, any other column could be a curve, so the numbers must increase. That is
    enough, too, in a column with no name beside others that have one.
    """
    labels = [cells.text(cell) for cell in table.frame[name]]
    if all(map(is_date, labels)):
        return True
    counts = pd.Series([split_unit(label)[0] for label in labels], dtype=object)
    t = pd.to_numeric(counts, errors="coerce").to_numpy(float, na_value=np.nan)
    if len(t) < 3:
        return False
    if ((np.diff(t) == 1) | (np.isin(t[:-1], (52, 53)) & (t[1:] == 1))).all():
        return True
    if (np.diff(t) > 0).all() and (table.headerless or name.startswith(UNNAMED)):
        return True
    return not table.headerless and times.is_even(np.diff(np.sort(t)))


def _first_column_as_time(table: Table, free: list[str], notes: Notes) -> str:
    first = free[0] if free else ""
    if first and names.key(first) not in names.KNOWN and could_be_times(table, first):
        notes.add("time", f"The first column, {first!r}, is taken for the time.")
        return first
    raise refusal(
        "no_time",
        f"{table.name} has no column that is known as a time. Its columns are "
        f"{listed(table.columns, 30)}.",
        "Name it with {time=COL}. A table of parameter sets needs {}.",
        Option("parameters", True, "SEIRSimulator"),
    )


def _find_values(
    table: Table, options: Options, notes: Notes, time: str, free: list[str]
) -> Layout:
    """Choose the columns of numbers, and tell whether they are series or curves."""
    frame, repeats = table.frame, _repeats(table.frame[time])
    target_data = repeats or names.known(("location", "target", names.VERSION), table.columns)
    if target_data and (observations := table.numeric(names.known(names.OBSERVATIONS, free))):
        return Layout("long", time, observations[:1])
    candidates = _without_labels(table, time, free, repeats)
    numeric = table.numeric(candidates)
    # An empty column among curves is one too, so that its loss is reported.
    empty = [name for name in set(candidates) - set(numeric) if not cells.examples(frame[name])]
    wide = Layout("columns", time, numeric + sorted(empty))
    plain = names.known(names.VALUES, free)
    if options.orientation == "columns" and numeric:
        return wide
    if plain and (repeats or not any(_varies(frame[c]) for c in numeric if c != plain[0])):
        return Layout("long", time, plain[:1])
    if len(numeric) == 1:
        return Layout("long", time, numeric)
    if not numeric:
        raise refusal(
            "series",
            f"{table.name} has no column of numbers beside the time {time!r}. Its columns are "
            f"{listed(table.columns, 30)}.",
            "Name the values with {}.",
            SERIES,
        )
    if not options.channels and (found := _compartments(numeric, notes)):
        return Layout("long", time, list(found.values()), found)
    if quantiles := statistics(numeric):
        raise refusal(
            "series",
            f"{table.name}: the columns {listed(quantiles)} look like quantiles or other "
            "summaries, not trajectories.",
            "Give the runs themselves, or, if these are runs, {orientation=columns}.",
        )
    cause = ""
    if not (options.orientation or plain) and _may_be_curves(table, numeric, repeats):
        if len(numeric) > measures.MOST_COLUMNS:
            return wide
        values = _numbers(table, numeric, options)
        if level := measures.constants(values):
            text = f"{table.name}: {listed(level)} never changes, and is no curve."
            notes.add(
                "constant", text, Remedy("If it is, give {orientation=columns}."), caution=True
            )
            return _find_values(table, options, notes, time, [x for x in free if x not in level])
        # Numbered runs, and places with a population each, are curves whatever their sizes.
        vouched = _are_numbered(numeric) or isinstance(options.population, str | pd.DataFrame)
        cause, sure = measures.relation(values, vouched) or ("", False)
        if not sure:
            if cause:
                text = f"{table.name}: {cause}. They are read as curves."
                notes.add("bounds", text, Remedy("For one alone, give {channels}."), caution=True)
            return wide
    absent = [n for n in options.channels.values() if not names.lookup(n, table.columns)]
    raise refusal(
        "series",
        f"{table.name} has {f'no column {absent[0]!r}, but ' if absent else ''}numbers in "
        f"{listed(numeric, 30)}{cause and f', and {cause}'}.",
        "Choose with {}, such as {channels}. If each is a curve, give {orientation=columns}.",
        SERIES,
        channels=_likeliest_series(table, numeric),
    )


def _numbers(table: Table, numeric: list[str], options: Options) -> pd.DataFrame:
    read = table.numbers([table.frame[name] for name in numeric], options.decimal)
    return pd.DataFrame({name: x.values for name, x in zip(numeric, read, strict=True)})


def _likeliest_series(table: Table, numeric: list[str]) -> str:
    """Return a column that is named like a wave, or else the first with more values than a code."""
    counts = table.frame[numeric[: measures.MOST_COLUMNS]].nunique()
    return names.likeliest_wave(numeric) or (counts >= counts.max() / 10).idxmax()


def _are_numbered(columns: list[str]) -> bool:
    return len({re.sub(r"\d+", "", names.key(name)) for name in columns}) == 1


def _without_labels(table: Table, time: str, free: list[str], repeats: bool) -> list[str]:
    """Drop the columns that label rows, even if they do so with numbers."""
    leading = set(table.columns[: table.columns.index(time)])

    def is_label(name: str) -> bool:
        word = names.bare(name)
        if name.startswith(UNNAMED) or word in _NEVER_VALUES:
            return True
        if table.headerless:
            return name in leading
        # Where no time repeats, a column that changes after the time labels nothing: it is a curve.
        labelling = word in _USUALLY_LABELS or names.is_task(name)
        return labelling and (repeats or name in leading or not _varies(table.frame[name]))

    return [name for name in free if not is_label(name)]


def _may_be_curves(table: Table, numeric: list[str], repeats: bool) -> bool:
    """Tell whether the names allow the same quantity in several runs, and not several of them."""
    words = list(map(names.key, numeric))
    labelled = table.headerless or names.known(names.IDS, table.columns)
    if repeats and (labelled or not _are_numbered(numeric)):
        return False
    if "[step]" in table.columns:  # NetLogo's reporters
        return False
    kinds = [kind for name in numeric if (kind := series_kind(name))]
    lettered = all(len(word) == 1 for word in words) and {"a", "b"} <= set(words)
    return not kinds or lettered or (len(set(kinds)) == 1 and len(kinds) == len(words))


def _compartments(labels: list[str], notes: Notes) -> dict[str, str]:
    """Return the compartments among `labels`, if all labels are exactly such names."""
    found = {
        letter: match[0]
        for letter, word in names.COMPARTMENTS.items()
        if (match := names.known((letter.lower(), word), labels))
    }
    others = {names.key(label) for label in labels if label not in found.values()}
    if not ({"E", "I"} <= found.keys() and others <= {*_OTHER_COMPARTMENTS, "recovered", ""}):
        return {}
    notes.add("compartments", f"The compartments are {listed(found.values())}.")
    return found


def _with_variable(
    table: Table, options: Options, notes: Notes, layout: Layout, hub: bool
) -> Layout:
    """Find the column whose cells name the channels."""
    taken = {layout.time, *layout.values}
    others = [name for name in table.columns if name not in taken]
    likely = names.known((*names.VARIABLES, "state"), others)
    wanted = dict(options.channels)
    choices = []
    named = {names.lookup(name, likely) for name in options.labels}
    for column in dict.fromkeys(
        likely + others if wanted else [n for n in likely if n not in named]
    ):
        if column in likely or not numerals.is_numeric(table.frame[column]):
            labels = cells.present(cells.labels(table.frame[column]))
            spelled = {c: names.lookup(name, labels) for c, name in wanted.items()}
            found = {channel: name for channel, name in spelled.items() if name}
            if not wanted:
                found = _compartments(labels, notes)
            # A team need not send every target, nor a partition hold it, so a file may add nothing.
            partial = hub or column in table.label_columns or target_set(table)
            if (found and len(found) >= len(wanted)) or (partial and wanted and column in likely):
                layout.variable, layout.channels = column, wanted | found
                return layout
            if found or column in likely:
                choices.append(f" The column {column!r} holds {listed(labels, 30)}.")
    if wanted:
        absent = [name for name in wanted.values() if not names.lookup(name, table.columns)]
        shown = listed(table.columns, 4 if layout.orientation == "rows" else 30)
        cause = f"{table.name} has no series {listed(absent or wanted.values())}."
        cause += f" Its columns are {shown}.{''.join(choices)}"
        raise refusal("series", cause, "Choose with {}.", SERIES)
    return layout
