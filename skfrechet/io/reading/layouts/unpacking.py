"""Tables that hold a known layout in a packing of their own, as some programs write them."""

import re
from dataclasses import replace
from itertools import takewhile

import numpy as np
import pandas as pd

from skfrechet.io.reading.formats.header import HEAD_ROWS
from skfrechet.io.reading.formats.table import MADE_UP, UNNAMED, Table
from skfrechet.io.reading.layouts.detection import could_be_times
from skfrechet.io.reading.layouts.hubs import target_set
from skfrechet.io.reading.layouts.measures import FEWEST_ROWS
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import Options
from skfrechet.io.reading.spelling import cells, names
from skfrechet.io.reading.spelling.times import are_seasons, is_time
from skfrechet.messages import Remedy, listed, refusal
from skfrechet.trajectories.time_labels import is_date, names_weeks

_NAME_AND_RUN = re.compile(r"(.+)\{(\d+)\}")
_NUMBERED = re.compile(rf"(?:V|{MADE_UP}_?)(\d+)")
_DATE_BY_R = re.compile(r"X(\d{4}\.\d\d?\.\d\d?|\d\d?\.\d\d?\.(\d\d){1,2})")
_COUNTER = re.compile(r"X(\.\d)?|\.\.\.1|Unnamed: 0(\.\d)?|row\.?names?|index")


def unpack(table: Table, options: Options, notes: Notes) -> Table:
    """Return the table in a plain layout. One that is plain already comes back as it is."""
    if not options.id or names.lookup(options.id[0], table.columns[:2]) is None:
        table = _split_runs_in_rows(table)  # unless the user takes those names as they are
    table = _split_runs_in_header(table)
    table = _restore_dates_in_header(table)
    table = _mark_row_numbers(table)
    table = _mark_netlogo_settings(table, options, notes)
    table = _as_part_of_target_data(table)
    table = _one_row_per_observation(table, options)
    table = _time_a_matrix(table, options, notes)
    return _count_rows(table, notes) if _lacks_times(table, options) else table


def _split_runs_in_rows(table: Table) -> Table:
    """Split row names such as ``exposed{3}``, as IDM's CMS writes, into a variable and a run."""
    at = next((i for i, x in enumerate(table.columns[:2]) if not _counts_rows(table.frame[x])), 0)
    first = table.frame.iloc[:, at]
    if not _NAME_AND_RUN.fullmatch(cells.text(first.iloc[0])):
        return table
    labels = cells.labels(first)
    found = [_NAME_AND_RUN.fullmatch(label) for label in labels.categories]
    variables = [m[1] if m else label for m, label in zip(found, labels.categories, strict=True)]
    frame = table.frame.iloc[:, at + 1 :].copy()
    frame.insert(0, "run", cells.coded(labels.codes, [m[2] if m else "" for m in found]))
    frame.insert(0, "variable", cells.coded(labels.codes, variables))
    return replace(table, frame=frame)


def _split_runs_in_header(table: Table) -> Table:
    """Do the same for that table transposed, by stacking its columns."""
    found = {name: match for name in table.columns if (match := _NAME_AND_RUN.fullmatch(name))}
    if len(found) < 2:
        return table
    others = [name for name in table.columns if name not in found]
    rows = table.frame.melt(others, list(found), "variable", "value", ignore_index=False)
    column = np.repeat(np.arange(len(found)), len(table.frame))
    rows["variable"] = cells.coded(column, [match[1] for match in found.values()])
    rows["run"] = cells.coded(column, [match[2] for match in found.values()])
    return replace(table, frame=rows.rename(columns={"sampletimes": "time"}))


def _restore_dates_in_header(table: Table) -> Table:
    """Undo what R does to a name that is a date: ``X2024.01.31``, or ``X1.31.24`` for 1/31/24."""
    found = {name: match for name in table.columns if (match := _DATE_BY_R.fullmatch(name))}
    if len(found) < 2 or names.known(names.TIMES, table.columns):
        return table
    # With points, the day would surely come first. R may have put them for slashes.
    dates = {name: match[1].replace(".", "/") for name, match in found.items()}
    return replace(table, frame=table.frame.rename(columns=dates))


def _mark_row_numbers(table: Table) -> Table:
    """Mark the row numbers that R and pandas leave in front of a file that they write again."""
    leading = takewhile(lambda x: _COUNTER.fullmatch(x) or x.startswith(UNNAMED), table.columns)
    counters = tuple(name for name in leading if _counts_rows(table.frame[name]))
    if not counters or not names.known(names.TIMES, table.columns):
        return table  # without a time of its own, such a column may be the time
    return replace(table, label_columns=table.label_columns + counters)


def _counts_rows(column: pd.Series) -> bool:
    labels = [cells.text(cell) for cell in column.iloc[:HEAD_ROWS]]
    return all(map(str.isdecimal, labels)) and len(set(labels)) == len(labels)


def _mark_netlogo_settings(table: Table, options: Options, notes: Notes) -> Table:
    """Mark the settings in a BehaviorSpace table, which stand between the run and the step."""
    columns = table.columns
    if not {"[run number]", "[step]"} <= set(columns):
        return table
    settings = columns[columns.index("[run number]") + 1 : columns.index("[step]")]
    named = set(map(names.key, options.labels))
    swept = [x for x in settings if names.key(x) not in named and table.frame[x].nunique() > 1]
    if swept := [name for name in swept if "seed" not in name]:
        text = f"{table.name}: the runs differ in the settings {listed(swept)}, and are pooled."
        remedy = Remedy("For a consensus of each, give {by}.", by=swept)
        notes.add("sweep", text, remedy, caution=True)
    return replace(table, label_columns=(*table.label_columns, *settings))


def _as_part_of_target_data(table: Table) -> Table:
    """Let a curve run through all parts of target data, which any column may have split."""
    if (whole := target_set(table)) is None:
        return table
    files = tuple(file._replace(label=whole) for file in table.files)
    return replace(table, files=files, label_columns=())


def _one_row_per_observation(table: Table, options: Options) -> Table:
    """Reduce a hub's target data, which may repeat an observation for every forecast of it."""
    frame, columns = table.frame, table.columns
    if not names.known(names.OBSERVATIONS, columns):
        return table
    repeating = ["output_type", "output_type_id"]
    if names.known((*names.TARGET_DATES, "date"), columns):
        repeating += ["horizon", *names.ORIGINS]
    named = set(map(names.key, [*options.labels, options.time or ""]))
    if not (idle := names.known((name for name in repeating if name not in named), columns)):
        return table
    if kind := names.lookup("output_type", columns):
        # For these types, an oracle's value says whether the outcome is in a bin.
        frame = frame[~cells.among(cells.labels(frame[kind]), {"pmf", "cdf"})]
    return replace(table, frame=frame.drop(columns=idle).drop_duplicates())


def _time_a_matrix(table: Table, options: Options, notes: Notes) -> Table:
    """Give times to bare numbers, whose columns have no names or only R's V1, V2."""
    numbered = [name for name in table.columns if _NUMBERED.fullmatch(name)]
    if len(numbered) < 2 or options.time or names.known(names.TIMES, table.columns):
        return table
    first = table.columns[0]
    if options.orientation == "rows":
        timed = table.numeric(numbered)
        notes.add("matrix", f"{table.name} has no times, so its columns count as 0, 1, 2, ….")
        return replace(
            table, frame=table.frame.rename(columns={x: str(i) for i, x in enumerate(timed)})
        )
    dated = any(is_date(cells.text(cell)) for cell in table.frame.iloc[0, :3])
    if dated or (first in numbered and could_be_times(table, first)):
        return table
    if options.orientation == "columns":
        return _count_rows(table, notes)
    if first in numbered or first.startswith(UNNAMED):
        # A first curve that only rises would otherwise pass for the times.
        rows = "{header=False} {orientation=rows}" if table.headerless else "{orientation=rows}"
        raise refusal(
            "orientation",
            f"{table.name} has no header that tells where its curves are.",
            "If it is a matrix of values, give " + rows + " or {orientation=columns}. If it has a "
            "row for each curve and time, name its columns {} with {id=COL}, {time=COL} and "
            "{channels=NAME}.",
            listed(numbered, 3),
        )
    return table


def _lacks_times(table: Table, options: Options) -> bool:
    """Tell whether a table has only series, none of which steps on as times do."""
    columns, frame = table.columns, table.frame
    if (
        options.time
        or options.orientation == "rows"
        or table.headerless
        or len(frame) < FEWEST_ROWS
    ):
        return False
    if names.known((*names.TIMES, "r0"), columns) or any(map(names_weeks, columns)):
        return False
    named = {names.lookup(name, columns) for name in options.channels.values()}
    others = [name for name in columns if name not in (*named, *table.label_columns)]
    if any(map(names.is_label, others)) or (any(map(is_time, others)) and not are_seasons(others)):
        return False
    if table.numeric(others) != others:
        return False
    read = table.numbers([frame[name] for name in others], options.decimal)
    for name, (values, _) in zip(others, read, strict=True):
        steps = np.diff(values[~np.isnan(values)])
        if len(moves := steps[steps != 0]):
            even = np.mean(np.isclose(moves, np.median(moves))) > 0.7
            if even or (name == columns[0] and np.mean(moves > 0) > 0.9):
                return False
    return True


def _count_rows(table: Table, notes: Notes) -> Table:
    notes.add("matrix", f"{table.name} has no times, so its rows count as 0, 1, 2, ….")
    frame = table.frame.copy()
    frame.insert(0, "time", np.arange(len(frame)))
    return replace(table, frame=frame)
