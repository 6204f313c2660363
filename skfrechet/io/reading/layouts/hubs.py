"""The conventions of modelling hubs: the hubverse's, and those of the hubs before it."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd

from skfrechet._typing import Floats
from skfrechet.io.reading.formats.hub_config import (
    OUTPUT_FOLDERS,
    ROUND,
    TARGET_DATA,
    Task,
    find_root,
    load_tasks,
    output_folder,
    task_ids,
)
from skfrechet.io.reading.formats.table import Table
from skfrechet.io.reading.layouts.points import (
    Timing,
    naming_labels,
    number_rows,
    place,
    times_of,
    varies,
)
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import Options
from skfrechet.io.reading.spelling import cells, names, times
from skfrechet.trajectories.time_labels import is_date, to_date, to_days

_FILE_NAME = re.compile(r"(\d{4}-\d\d-\d\d)-(.+?)(-sample\d*)?(\.[a-z]+)+", re.IGNORECASE)
_ORACLE = "oracle-output"
_TARGET_SETS = ("time-series", _ORACLE)  # each is one file, or a folder of parts
_USUAL_PARTITIONS = ("target", "location")  # below the origin date, as scenario hubs order them


class Hubs:
    """Completes the tables of hubs, and keeps the tasks of each configuration that it meets."""

    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._configs: dict[Path, tuple[Path | None, tuple[Task, ...]]] = {}

    @property
    def tasks(self) -> tuple[Task, ...]:
        """The tasks of all hubs so far."""
        return tuple(task for _, tasks in self._configs.values() for task in tasks)

    def team_of(self, table: Table) -> str:
        """Return the team that a table's folder or file is named after."""
        if folder := self._team_folder(table):
            return folder.name
        return named[2] if (named := _named(table)) else table.files[0].label

    def complete(self, table: Table) -> Table:
        """Add the columns that a hub keeps elsewhere: model, partitions, horizon and round."""
        if table.path and (folder := self._team_folder(table)):
            below = Path(os.path.abspath(table.path.parent)).relative_to(folder)
            table = self._with_partitions(table, below.parts, self._config(folder)[1])
        stated = task_ids(self._config(table.path.parent)[1] if table.path else ())
        return self._with_round(_with_horizon(_with_team(table, self.team_of(table), stated)))

    def _with_round(self, table: Table) -> Table:
        """Add the round that starts a file's name, which may be the only place that has it."""
        if table.path is None:
            return table
        named = _named(table)
        name = named[1] if named else table.path.name.partition("-")[0]
        tasks = self._config(table.path.parent)[1]
        stated = any(cells.loose(name) in task.values.get(ROUND, ()) for task in tasks)
        if stated and not names.lookup(ROUND, table.columns):
            table = table.with_labels({ROUND: name})
        if named and not names.known(names.ORIGINS, table.columns):
            text = f"{table.name}: the origin date, {named[1]}, is from the file's name."
            self._notes.add("round", text)
            table = table.with_labels({"origin_date": named[1]})
        return table

    def _team_folder(self, table: Table) -> Path | None:
        if table.path is None:
            return None
        path, named = Path(os.path.abspath(table.path)), _named(table)
        output = self._config(path.parent)[0]
        for folder in path.parents:
            # The files of a partitioned submission add a number to the name of the team's folder.
            own = bool(
                folder.name
                and re.fullmatch(rf"{re.escape(folder.name)}[-_]?\d*", named[2] if named else "")
            )
            if folder.parent == output or (own and folder != path.parent):
                return folder
            # Far above a file, a folder with the usual name may have nothing to do with the hub.
            if folder.parent.name in OUTPUT_FOLDERS and (own or folder == path.parent or not named):
                return folder
        return None

    def _config(self, folder: Path) -> tuple[Path | None, tuple[Task, ...]]:
        if (root := find_root(folder)) is None:
            return None, ()
        if root not in self._configs:
            try:
                output = output_folder(root, self._notes)
            except ValueError:  # the user has named the files, and so does not need that folder
                output = None
            self._configs[root] = output, load_tasks(root, self._notes)
        return self._configs[root]

    def _with_partitions(
        self, table: Table, folders: Iterable[str], tasks: Sequence[Task]
    ) -> Table:
        """Add the task ids whose values name folders, as in ``team/2024-01-07/inc hosp/``."""
        for value in (cells.text(unquote(folder)) for folder in folders if "=" not in folder):
            if _is_in_columns(value, table):
                continue
            stated = [
                name
                for task in tasks
                for name in (*task.partitions, *task.values)
                if cells.loose(value) in task.values.get(name, ())
            ]
            dated = names.known(names.ORIGINS, table.columns)
            usual = ["origin_date"] * (not dated) if is_date(value) else _USUAL_PARTITIONS
            lacking = [name for name in stated or usual if not names.lookup(name, table.columns)]
            if lacking:
                table = table.with_labels({lacking[0]: value})
                text = f"{table.name}: the folder {value!r} is read as the {lacking[0]}."
                self._notes.add(f"partition {lacking[0]}", text)
        return table


def target_set(table: Table) -> str | None:
    """Return the folder of a hub's target data that this table is one part of, if there is one."""
    if table.path is None or not names.known(names.OBSERVATIONS, table.columns):
        return None
    folders = pairwise(Path(os.path.abspath(table.path)).parent.parts)
    return next((x for above, x in folders if above == TARGET_DATA and x in _TARGET_SETS), None)


def without_repeats(rows: pd.DataFrame, options: Options) -> pd.DataFrame:
    """Keep an observation once that is given again, as by each part of an oracle output."""
    if options.observed or rows["file"].array.categories.tolist() == [_ORACLE]:
        return rows.drop_duplicates([name for name in rows if name not in ("SOURCE", "ROW")])
    return rows


def _named(table: Table) -> re.Match[str] | None:
    """Return the round and the model in a file's name, if it has the usual one."""
    return _FILE_NAME.fullmatch(table.path.name) if table.path else None


def _is_in_columns(value: str, table: Table) -> bool:
    return value in map(cells.text, table.frame.iloc[:1].to_numpy().ravel())


def _with_team(table: Table, team: str, stated: set[str]) -> Table:
    """Add the team, unless a column names it that is none of the `stated` task ids."""
    columns = {names.key(name): name for name in table.columns if names.key(name) not in stated}
    if {"team_abbr", "model_abbr"} <= columns.keys():
        parts = [columns["team_abbr"], columns["model_abbr"]]
        joined = table.frame[parts[0]].astype(str) + "-" + table.frame[parts[1]].astype(str)
        table = replace(table, frame=table.frame.drop(columns=parts))
        return table.with_labels({columns.get("model_id", "model_id"): joined})
    return table if columns.keys() & {*names.TEAMS} else table.with_labels({"model_id": team})


def _with_horizon(table: Table) -> Table:
    """Split targets such as ``1 wk ahead inc hosp``."""
    target = names.lookup("target", table.columns)
    if target is None or names.lookup("horizon", table.columns):
        return table
    targets = cells.labels(table.frame[target])
    horizons, plain = zip(*map(times.split_target, targets.categories), strict=True)
    if not any(horizons):
        return table
    split = {
        "horizon": cells.coded(targets.codes, horizons),
        target: cells.coded(targets.codes, plain),
    }
    return replace(table, frame=table.frame.assign(**split))


def are_samples(labels: dict[str, pd.Categorical], length: int, hub: bool) -> np.ndarray:
    """Mark the rows that belong to trajectories, and not to quantiles or other summaries."""
    kind = labels.get("output_type")
    if kind is None and (hub or "quantile" in labels):
        kind = labels.get("type")
    if kind is not None:
        return cells.among(kind, {"sample", "samples"})
    if "quantile" in labels:
        if hub and "sample" not in labels:
            return np.zeros(length, bool)
        return cells.among(labels["quantile"], cells.MISSING)
    return np.ones(length, bool)


def latest_versions(
    rows: pd.DataFrame, timing: Timing, options: Options, notes: Notes
) -> pd.DataFrame:
    """Keep the last version of each observation, unless the user tells the versions apart."""
    named = set(map(names.key, (*options.id, *options.by)))
    if names.VERSION not in rows or names.VERSION in named:
        return _without_unfinished(rows, None, timing, notes) if options.observed else rows
    versions = rows[names.VERSION].array
    dates = times.spell_dates(versions.categories.tolist(), names.VERSION, notes)
    days = to_days(dates, options.dayfirst)[versions.codes]
    if not varies(rows, names.VERSION):
        return _without_unfinished(rows, days, timing, notes)
    if np.isnan(days).any():
        first = np.isnan(days).argmax()
        raise ValueError(
            f"{place(rows, first)}: {versions[first]!r} in the column {names.VERSION!r} is not a "
            "date, so the latest version is unknown. Correct it."
        )
    # Other numbers in a row, such as a rate, are revised along with it. So may its file be.
    labels = [name for name in naming_labels(rows, named) if name not in (names.VERSION, "file")]
    labels += ["file"] * ("file" in named)
    observation = [number_rows(rows, labels), rows["TIME"].array.codes, rows["CHANNEL"].to_numpy()]
    latest = days >= pd.Series(days).groupby(observation, dropna=False).transform("max").to_numpy()
    notes.count("Earlier versions of observations, skipped: {}.", (~latest).sum())
    rows = _without_unfinished(rows[latest], days[latest], timing, notes).drop(
        columns=names.VERSION
    )
    # A curve now runs through the files of several versions.
    return rows if "file" in named else rows.assign(file=cells.constant("latest", len(rows)))


def _without_unfinished(
    rows: pd.DataFrame, versions: Floats | None, timing: Timing, notes: Notes
) -> pd.DataFrame:
    """Leave out a last week or month that is not over, as it would pass for a fall.

    It was reported before its end or, without `versions`, its date comes too early.
    """
    if timing.kind != "dates" or rows["TIME"].hasnans or len(t := times_of(rows)[0]) < 4:
        return rows
    steps, date = np.diff(t), to_date(t[-1])
    step, early = np.median(steps), rows["TIME"].to_numpy(float) == t[-1]
    if versions is None:
        early &= np.ptp(steps[:-1]) < step / 7 and steps[-1] < 0.9 * step
    else:
        # Mondays and firsts of a month open their periods, and Sundays may.
        opens = date.day_of_week in (0, 6) if step < 28 else date.day == 1
        closes = not timing.weeks and ("end" in timing.column.casefold() or not opens)
        end = t[-1] if closes else t[-1] + (step if step < 28 else date.days_in_month) - 1
        early &= (end - step <= versions) & (versions < end)
    if step < 7 or not early.any():
        return rows
    notes.add("unfinished", f"The period dated {date.date()} was not over yet, and is left out.")
    return rows[~early]
