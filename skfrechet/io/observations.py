"""Observations, read to match curves: a hub's target data, or any table of one series."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from skfrechet.io.reading.assembly.ensemble import assemble
from skfrechet.io.reading.assembly.population import load_population
from skfrechet.io.reading.formats.hub_config import TARGET_DATA
from skfrechet.io.reading.formats.sources import Loaded, read_tables
from skfrechet.io.reading.layouts.gathering import gather
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import Options
from skfrechet.io.reading.selection import Selection
from skfrechet.io.reading.spelling import names
from skfrechet.messages import Message, Option, prefixed
from skfrechet.trajectories.calendar import SEASON_NAME
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import main_channel

_UNREMARKABLE = {"seasons", "gap"}  # observations may span many years, with pauses between them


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
        not have, such as the scenario, are skipped.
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
    source: Any, **options: Any
) -> Callable[[Trajectories, Mapping[str, Any] | None], Trajectories]:
    """Return `read_observations` as a function of `like` and `where`, for use on many groups."""
    source = observed_source(source)
    given, on_files = Options.checked(**options), Notes()
    tables = tuple(read_tables(source, given, on_files, Selection(given, on_files)))
    columns = {name for table in tables for name in table.columns}
    if names.known(names.OBSERVATIONS, columns):  # target data are large, and hold every group
        with on_files:  # other tables are read again, and get these notes then
            source = Loaded(tables)

    def read(like: Trajectories, where: Mapping[str, Any] | None) -> Trajectories:
        conditions = {
            name: wanted
            for name, wanted in (where or {}).items()
            if names.lookup(str(name).removesuffix("!="), columns)
        }
        series = _series(like.channels[main_channel(like.channels)], columns)
        matching = {"where": conditions, "channels": series, "season_start": like.season}
        try:
            with Notes(ignored=_UNREMARKABLE) as notes:
                reading = replace(Options.checked(**matching | options), dated=bool(like.start))
                points = gather(source, reading, notes)
                observed = assemble(points, load_population(reading, notes), reading, notes)
        except ValueError as error:
            raise ValueError(prefixed("In the observations: ", error)) from error
        return _one_curve(_dated_like(observed, like) if points.timing.weeks else observed)

    return read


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
    kept = {name: getattr(weeks, name) for name in ("channels", "ids", "population", "unit")}
    return Trajectories(
        weeks.samples, weeks.t, observed=weeks.observed, start=weeks.start + later, **kept
    )


def _one_curve(observed: Trajectories) -> Trajectories:
    """Return the only curve, or the latest season of the only series."""
    ids = list(map(str, observed.ids))
    if len(ids) == 1 or (observed.season and all(map(SEASON_NAME.fullmatch, ids))):
        return observed[-1]
    raise ValueError(
        Message(
            "several_curves",
            f"The observations hold {len(ids):,} curves, such as {ids[0]!r} and {ids[-1]!r}. Keep "
            "one with ",
            Option("where"),
            ".",
        )
    )


def _series(name: str, columns: set[str]) -> str | None:
    """Return the curves' series if it is a column, or if a column tells series apart."""
    variables = names.known(names.VARIABLES, columns)
    named = names.lookup(name, columns) or (variables and name not in names.VALUES)
    return name if named else None
