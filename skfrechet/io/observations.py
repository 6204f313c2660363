"""Observations, read to match curves: a hub's target data, or any table of one series."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skfrechet.io.reading.assembly.ensemble import assemble
from skfrechet.io.reading.assembly.population import load_population
from skfrechet.io.reading.formats.hub_config import TARGET_DATA, Task, find_root, load_tasks
from skfrechet.io.reading.formats.sources import Loaded, read_tables
from skfrechet.io.reading.formats.table import Table
from skfrechet.io.reading.layouts.gathering import gather
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import Options
from skfrechet.io.reading.selection import Selection
from skfrechet.io.reading.spelling import cells, names, numerals
from skfrechet.messages import Remedy, listed, prefixed, refusal
from skfrechet.trajectories.calendar import SEASON_NAME
from skfrechet.trajectories.container import Trajectories, remade
from skfrechet.trajectories.ensemble import main_channel
from skfrechet.trajectories.time_labels import is_date

_UNREMARKABLE = {"seasons", "gap"}  # observations may span many years, with pauses between them

Labels = dict[str, set[str]]  # the values of each column


def read_observations(
    source: Any, like: Trajectories, *, where: Mapping[str, Any] | None = None, **options: Any
) -> Trajectories:
    """Read what was observed, to compare it with the consensus of the curves `like`.

    A hub's target data are read as they are: its time series, of which the latest ``as_of`` counts,
    or its oracle output. Any other table that `read_trajectories` reads as one curve will do too.

    Parameters
    ----------
    source : path, DataFrame or list of those
        The observations. A hub's folder stands for its target data.
    like : Trajectories
        The curves. Their series is picked from a table that has several. If they are seasons, the
        observations are cut in the same way, and the latest season is returned.
    where : dict, default=None
        The conditions under which the curves were read. Those on a column that the observations do
        not have, such as the scenario, are skipped. ``{"as_of": date}`` keeps all that was known
        by then. What all the curves' rows had in common, such as a location, need not be given.
    **options
        Further options of `read_trajectories`.

    Returns
    -------
    Trajectories
        One curve.

    Examples
    --------
    >>> import pandas as pd
    >>> from skfrechet import Trajectories, read_observations
    >>> curves = Trajectories([[1, 5, 2]], [0, 7, 14], channels=["inc hosp"], start="2024-01-06")
    >>> target_data = pd.DataFrame(
    ...     {
    ...         "date": ["2024-01-06", "2024-01-13"] * 2,
    ...         "location": ["US", "US", "06", "06"],
    ...         "target": "inc hosp",
    ...         "observation": [900, 1200, 80, 95],
    ...     }
    ... )
    >>> where = {"scenario_id": "A", "location": "US"}
    >>> read_observations(target_data, curves, where=where).values.ravel()
    array([ 900., 1200.])
    """
    return observation_reader(source, **options)(like, where)


def observation_reader(
    source: Any, *, required: Sequence[str] = (), **options: Any
) -> Callable[[Trajectories, Mapping[str, Any] | None], Trajectories]:
    """Return `read_observations` as a function of `like` and `where`, for use on many groups.

    The `required` columns are those of conditions that are meant for the observations alone.
    """
    source = observed_source(source)
    given, on_files = Options.checked(**options), Notes()
    tables = tuple(read_tables(source, given, on_files, Selection(given, on_files)))
    columns = {name for table in tables for name in table.columns}
    for name in required:
        if not names.lookup(name, columns) and names.key(name) != names.VERSION:
            tables[0].column(name, "where")
    labels, tasks = _labels(tables), _tasks(tables, on_files)
    if names.known(names.OBSERVATIONS, columns):  # target data are large, and hold every group
        with on_files:  # other tables are read again, and get these notes then
            source = Loaded(tables)

    def read(like: Trajectories, where: Mapping[str, Any] | None) -> Trajectories:
        where = {cells.text(name): wanted for name, wanted in (where or {}).items()}
        name = like.channels[main_channel(like.channels)]
        conditions = {x: where[x] for x in where if names.lookup(x.removesuffix("!="), columns)}
        about = like.labels | {
            names.key(x): str(cells.text(values[0]))
            for x in where
            if len(values := np.atleast_1d(where[x])) == 1 and not x.endswith("!=")
        }
        try:
            with Notes(ignored=_UNREMARKABLE) as notes:
                target = {} if given.channels else _target_keys(name, about, tasks)
                free = {x: labels[x] for x in labels.keys() - map(names.key, conditions)}
                conditions |= _shared(about | target, free, given, notes)
                matching: dict[str, Any] = {"where": conditions, "season_start": like.season}
                matching["channels"] = (
                    None if target.keys() & labels else _series(name, columns, free)
                )
                if names.VERSION in about and not names.lookup(names.VERSION, columns):
                    matching["window"] = None, about[names.VERSION]
                    text = "The table has no versions, so it is cut at that date as it stands now."
                    notes.add("no versions", text, caution=True)
                reading = Options.checked(**matching | options)
                reading = replace(reading, observed=True, dated=bool(like.start))
                points = gather(source, reading, notes)
                observed = assemble(points, load_population(reading, notes), reading, notes)
                if not (reading.channels or target):
                    _question_series(name, observed.channels[0], notes)
        except ValueError as error:
            raise ValueError(prefixed("In the observations: ", error)) from error
        return _one_curve(_dated_like(observed, like) if points.timing.weeks else observed)

    return read


def _labels(tables: Sequence[Table]) -> Labels:
    """Return the values of the columns that say what was observed.

    Where no time repeats, a column that changes, such as a status, only remarks on one series.
    """
    found: Labels = {}
    for table in tables:
        frame, numeric = table.frame, table.numeric(table.columns)
        once = any(frame[name].is_unique for name in names.known(names.TIMES, table.columns))
        for name in table.columns:
            usual = names.is_task(name) or names.is_place(name)
            if (name in numeric and not usual) or any(map(is_date, cells.examples(frame[name]))):
                continue
            values = list(filter(None, cells.present(cells.labels(frame[name]))))
            if values and (usual or not once or len(values) == 1):
                found.setdefault(names.key(name), set()).update(values)
    return found


def _spellings(value: str, labels: set[str]) -> list[str]:
    """Return the labels that mean `value`. The code 6 is not 06 where there are both."""
    if value.isdecimal() and value in labels:
        return [value]
    return sorted(label for label in labels if cells.loose(label) == cells.loose(value))


def _tasks(tables: Sequence[Table], notes: Notes) -> tuple[Task, ...]:
    root = find_root(tables[0].path.parent) if tables and tables[0].path else None
    return load_tasks(root, notes) if root else ()


def _target_keys(series: str, about: Mapping[str, str], tasks: Sequence[Task]) -> dict[str, str]:
    """Return the ``target_keys`` of the only target of a hub that the curves can be of."""
    found = []
    for task in tasks:
        keys = {name: min(task.values[name]) for name in task.targets}
        named = series in names.VALUES or cells.loose(series) in (task.target_id, *keys.values())
        if named and all(cells.loose(about.get(x, keys[x])) == keys[x] for x in keys):
            found.append(keys or {"target": task.target_id})
    return found[0] if found and all(keys == found[0] for keys in found) else {}


def _shared(
    about: Mapping[str, str], labels: Labels, given: Options, notes: Notes
) -> dict[str, list[str]]:
    """Return the conditions for the observations of what the curves are `about`.

    A label is looked for in the column of its name, or else in one that the curves lack.
    """
    conditions = {}
    for name, value in about.items():
        others = [x for x in labels if x not in about]
        alike = (
            [name]
            if name in labels
            else [x for x in others if names.is_place(x) and names.is_place(name)]
        )
        searched = alike or ([] if numerals.is_number(value) else others)
        if holding := [x for x in searched if _spellings(value, labels[x])]:
            conditions[holding[0]] = _spellings(value, labels[holding[0]])
            if len(conditions[holding[0]]) < len(labels[holding[0]]):
                notes.add(f"joined {name}", f"The rows with {holding[0]} = {value!r} are taken.")
        elif alike and not (given.channels and name in names.VARIABLES):
            text = (
                f"The curves have {name} = {value!r}, but the observations have {alike[0]} = "
                f"{listed(sorted(labels[alike[0]]), 4)}. Check that they are of the same thing."
            )
            notes.add(f"other {name}", text, caution=True)
    return conditions


def _question_series(wanted: str, taken: str, notes: Notes) -> None:
    """Name the series that was taken, if it is not called like that of the curves."""
    plain = (*names.VALUES, *names.OBSERVATIONS, "observed", "i")
    if names.key(taken) not in (names.key(wanted), *plain):
        text = f"There is no series {wanted!r}, so {taken!r} is taken for it."
        remedy = Remedy("If that is right, give {channels}.", channels=taken)
        notes.add("other series", text, remedy, caution=names.key(wanted) not in plain)


def observed_source(source: Any) -> Any:
    """Return the target data for a hub's folder, and any other source as it is."""
    if not (isinstance(source, str | os.PathLike) and os.fspath(source)):
        return source
    folder = Path(os.path.expanduser(source), TARGET_DATA)
    return folder if os.path.isdir(folder) else source


def _dated_like(weeks: Trajectories, like: Trajectories) -> Trajectories:
    """Date numbered weeks by the day within them that weekly curves go by, such as the last."""
    if weeks.start is None or like.dates is None or like.dates.day_of_week.nunique() > 1:
        return weeks
    later = pd.Timedelta(days=(like.dates[0] - weeks.start).days % 7)
    return remade(weeks, start=weeks.start + later)


def _one_curve(observed: Trajectories) -> Trajectories:
    """Return the only curve, or the latest season of the only series."""
    ids = list(map(str, observed.ids))
    if len(ids) == 1 or (observed.season and all(map(SEASON_NAME.fullmatch, ids))):
        return observed[-1]
    raise refusal(
        "several_curves",
        f"The observations hold {len(ids):,} curves, such as {ids[0]!r} and {ids[-1]!r}.",
        "Keep one with {where}.",
    )


def _series(name: str, columns: set[str], labels: Labels) -> str | None:
    """Return the curves' series if it is a column, or if a column tells series apart."""
    listing = names.known(names.VARIABLES, columns) or any(
        _spellings(name, values) for values in labels.values()
    )
    return name if names.lookup(name, columns) or (listing and name not in names.VALUES) else None
