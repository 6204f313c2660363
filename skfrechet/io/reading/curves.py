"""Read an ensemble of curves, or one for each group of rows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from skfrechet.estimators.simulator import SEIRSimulator
from skfrechet.io.reading.assembly.clock import Clock
from skfrechet.io.reading.assembly.ensemble import assemble
from skfrechet.io.reading.assembly.groups import Groups, for_each_group, question_groups
from skfrechet.io.reading.assembly.population import load_population
from skfrechet.io.reading.assembly.trial import advising_on_seasons
from skfrechet.io.reading.layouts.gathering import gather
from skfrechet.io.reading.layouts.parameters import gather_parameters, to_parameters
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import Options
from skfrechet.trajectories.container import Trajectories, remade
from skfrechet.trajectories.selection import exclude_curves
from skfrechet.trajectories.validation import check_size

_LAST_DAY = 720  # as in the simulator's own default


def read_trajectories(
    source: Any,
    *,
    id: str | Sequence[str] | None = None,
    time: str | None = None,
    channels: str | Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    population: Any = None,
    population_column: str | None = None,
    weights: str | None = None,
    time_unit: str | None = None,
    window: tuple[Any, Any] | None = None,
    sheet: str | None = None,
    orientation: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    weeks: str | None = None,
    season_start: str | None = None,
    cumulative: bool = False,
    exclude: str | Sequence[str] | None = None,
) -> Trajectories:
    """Read curves from tables: long or wide, a file for each run, or a hub's model output.

    What could be read in two ways is refused, with the option that settles it. Notes on what was
    skipped, filled in or weighted go to the logger ``"skfrechet"``, at the level INFO.

    Parameters
    ----------
    source : path, table or list of those
        A path is a file, a folder or a pattern such as ``"runs/*.csv"``. A file is delimited text
        (gzipped or not), Parquet, Arrow or xlsx. A table is one of pandas, polars or Arrow, or an
        array of xarray.
    id : str or list of str, default=None
        The columns that tell curves apart. By default those with a usual name, such as ``run`` or
        ``sample``, or else the file. A hub's model and sample are always among them.
    time : str, default=None
        The column of numbers or dates. By default one with a usual name, or the one with dates.
    channels : str or dict, default=None
        The name of one series, or ``{"E": name, "I": name}``, with ``"S"`` and ``"R"`` if there are
        any. A name is a column, or a value in a long table's variable column.
    where : dict, default=None
        Keep the rows that have this value, or one in this list, in each column. A key that ends in
        ``!=`` leaves those rows out instead, as in ``{"region!=": "Germany"}``.
    population : float, path, table or dict, default=None
        One number, or a table that is joined on the `id` columns. Its rows for one curve are added.
    population_column : str, default=None
        The column of that table or, without a `population`, of the curves' own table.
    weights : {"team", "curve"} or str, default=None
        What counts equally, or a column of weights. By default teams in a hub, else curves.
    time_unit : {"hour", "day", "week", "month", "year"}, default=None
        The unit of times that are numbers, or the unit to count dates in (by default days).
    window : (first, last), default=None
        Keep these times and those between. Each is a number, a date or None.
    sheet : str, default=None
        The name of the sheet, if a workbook has several tables.
    orientation : {"long", "columns", "rows"}, default=None
        Whether the table has a row for each curve and time, a column for each curve, or a row for
        each curve. By default its header tells.
    dayfirst : bool, default=None
        Whether 01/02/2024 is in February. Needed only if no date tells.
    decimal : {".", ","}, default=None
        The decimal mark. Needed only if no number tells.
    encoding : str, default=None
        The encoding of text without a byte-order mark. By default UTF-8, or else cp1252.
    header : bool, default=None
        Whether a file has a header. Without one, the columns are ``column1``, ``column2`` and so
        on. By default the first rows tell.
    weeks : {"iso", "mmwr"}, default=None
        Whether numbered weeks start on Monday or on Sunday. By default the column's name or the
        years that have a week 53 tell, and otherwise they are ISO weeks.
    season_start : str, default=None
        Cut each dated series into a curve for each season, which starts in this week, such as
        ``"W40"``, or on this day, such as ``"10-01"``. The curves get names such as ``2017/18``.
    cumulative : bool, default=False
        Whether the values are running totals, to be turned into new counts.
    exclude : str or list of str, default=None
        The ids of curves to leave out. A season's name, such as ``"2020/21"``, stands for that
        season of every place. An id that matches no curve is an error.

    Returns
    -------
    Trajectories
        The curves, sorted by id, on one grid. Dates become times since the first date, and a hub's
        times stay horizons. Differing grids are interpolated. Gaps and the ends that a short
        curve lacks are False in ``observed``.

    Raises
    ------
    FileNotFoundError
        If a path does not exist.
    ValueError
        If rows mix scenarios, locations, targets or age groups, if there are only quantiles, if a
        point repeats, or if a cell cannot be read.

    Examples
    --------
    >>> import pandas as pd
    >>> from skfrechet import read_trajectories
    >>> table = pd.DataFrame(
    ...     {
    ...         "region": ["north"] * 3 + ["south"] * 3,
    ...         "date": ["2024-03-01", "2024-03-02", "2024-03-04"] * 2,
    ...         "cases": [1, 9, 2, 0, 3, 1],
    ...     }
    ... )
    >>> curves = read_trajectories(table, id="region", population={"north": 900, "south": 400})
    >>> curves
    Trajectories(2 curves, 3 times from 0 to 3, channels: cases)
    >>> curves.population
    array([900., 400.])
    """
    options = Options.checked(**{name: x for name, x in locals().items() if name != "source"})
    with Notes() as notes:
        sizes = load_population(options, notes)
        with advising_on_seasons(source, options):
            curves = assemble(gather(source, options, notes), sizes, options, notes)
    return exclude_curves(curves, options.exclude)


def read_groups(source: Any, by: str | Sequence[str], **options: Any) -> Groups:
    """Read the tables once, and return an ensemble for each group of rows.

    This is ``--by`` for Python. A group whose rows are at fault does not stop the others.

    Parameters
    ----------
    source : path, table or list of those
        As in `read_trajectories`.
    by : str or list of str
        The columns whose values make a group.
    **options
        The keyword arguments of `read_trajectories`.

    Returns
    -------
    list of (dict, Trajectories or ValueError)
        Each group's values of `by`, as text and in sorted order, with its curves or the reason for
        having none.

    Examples
    --------
    >>> import pandas as pd
    >>> from skfrechet import read_groups
    >>> table = pd.DataFrame(
    ...     {
    ...         "scenario": ["high"] * 3 + ["low"] * 3,
    ...         "day": [0, 1, 2] * 2,
    ...         "cases": [1, 9, 2, 0, 3, 1],
    ...     }
    ... )
    >>> for group, curves in read_groups(table, by="scenario"):
    ...     print(group, curves.values.max())
    {'scenario': 'high'} 9.0
    {'scenario': 'low'} 3.0
    """
    checked = Options.checked(by=by, **options)
    with Notes() as notes:
        sizes = load_population(checked, notes)
        with advising_on_seasons(source, checked):
            points = gather(source, checked, notes)
            groups = for_each_group(
                points.rows,
                checked,
                lambda rows: assemble(replace(points, rows=rows), sizes, checked, notes),
            )
        question_groups(groups, points.hub, notes)
    return groups


def simulate_groups(source: Any, simulator: SEIRSimulator, **options: Any) -> Groups:
    """Simulate each row from day 0, and keep the days of the window.

    The options and the result are those of `read_groups`. The simulator's times are replaced.
    """
    checked = Options.checked(**options)
    clock, end = Clock(None, "day"), checked.window[1]
    last = _LAST_DAY if end is None else clock.time_of(end, checked)
    check_size(1, int(np.clip(last, 0, 1e18)), 1)
    t = np.arange(max(last, 1) // 1 + 1)
    kept = clock.window(t, checked)
    simulator = clone(simulator).set_params(t=t)

    def simulate(rows: pd.DataFrame) -> Trajectories:
        curves = simulator.fit_transform(to_parameters(rows))
        values = curves.values if kept.all() else curves.values[:, kept]
        return remade(curves, values=values, t=t[kept], observed=None, weights=rows.get("WEIGHT"))

    with Notes() as notes:
        return for_each_group(gather_parameters(source, checked, notes), checked, simulate)
