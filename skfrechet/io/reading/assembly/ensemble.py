"""From the points of one ensemble to curves on one grid."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from skfrechet._typing import Floats, Ints, Mask
from skfrechet.io.reading.assembly.clock import (
    Clock,
    count_on,
    from_dates,
    from_horizons,
)
from skfrechet.io.reading.assembly.groups import NoValuesError
from skfrechet.io.reading.assembly.identity import (
    identify,
    name_curves,
    require_joint_samples,
    tasks_of,
    unit_of,
)
from skfrechet.io.reading.assembly.population import Populations, own_populations, weigh
from skfrechet.io.reading.assembly.review import (
    are_totals,
    question_gaps,
    question_rhythm,
    question_season_start,
    question_seasons,
    question_strays,
    question_sums,
    question_totals,
    question_values,
)
from skfrechet.io.reading.layouts.points import (
    Points,
    only_used,
    place,
    refuse_faults,
    times_of,
    varies,
)
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import Options
from skfrechet.io.reading.spelling import cells, names
from skfrechet.io.reading.spelling.numerals import is_number
from skfrechet.messages import Message, Option, Remedy, listed, refusal
from skfrechet.splines.interpolation import is_even
from skfrechet.trajectories import gaps
from skfrechet.trajectories.calendar import DAYS_PER_UNIT
from skfrechet.trajectories.container import Trajectories, remade
from skfrechet.trajectories.cumulative import new_counts
from skfrechet.trajectories.fields import FRAME_COLUMNS
from skfrechet.trajectories.seasons import cut_into_seasons
from skfrechet.trajectories.time_labels import to_date
from skfrechet.trajectories.validation import check_size

# Curves that have this share of all times, on average, have gaps and not grids of their own.
_MOSTLY = 0.75
_BOOKKEEPING = ("file", "output_type", "type", "quantile", names.VERSION)


def assemble(
    points: Points, population: float | Populations | None, options: Options, notes: Notes
) -> Trajectories:
    """Return the curves of one ensemble."""
    rows = points.rows
    refuse_faults(rows)
    if rows["VALUE"].isna().all():
        cause = f"Every value of {listed(points.channels)} is missing, from {place(rows, 0)} on."
        remedy = Remedy("Choose other rows or another series, with {where} or {channels}.")
        raise NoValuesError(Message("no_values", cause, remedy))
    ids, curve = identify(points, options, notes)
    t, moment = times_of(rows)
    t, moment, clock = _set_clock(points, t, moment, curve, options, notes)
    firsts = rows.take(_first_rows(curve))
    labels = np.array(name_curves(firsts, ids, points.hub), dtype=object)
    check_size(len(labels), 1, 1)

    value, channel = rows["VALUE"].to_numpy(), rows["CHANNEL"].to_numpy()
    inside = clock.window(t, options)
    known = ~np.isnan(value) & (True if inside.all() else inside[moment])
    kept = _usable(curve, channel, known, labels, firsts, points, notes)
    kept &= ~are_totals(labels, curve, value, notes)
    opening = t[inside].min()
    if options.cumulative:  # the first new count of a window needs the total before it
        inside |= t < opening
    if not (inside.all() and kept.all()):
        used = inside[moment] & kept[curve]
        rows, firsts, labels = rows[used], firsts[kept], labels[kept]
        curve, moment = (np.cumsum(kept) - 1)[curve[used]], moment[used]
        value, channel = value[used], channel[used]
    grid, moment = only_used(t, moment)
    question_strays(rows, grid, moment, notes)
    question_values(rows, labels, notes)
    width, seen = len(points.channels), ~np.isnan(value)
    complete = np.count_nonzero(seen) == len(labels) * len(grid) * width
    if not (complete or options.season_start):
        question_gaps(labels, curve, grid, moment, seen, notes)
    if clock.unit and width == 1 and not options.cumulative and not (complete and is_even(grid)):
        question_rhythm(curve[seen], DAYS_PER_UNIT[clock.unit] * grid[moment[seen]], notes)
    if isinstance(population, Populations):
        sizes: float | Floats | None = population.of(firsts, ids, list(labels))
    elif "POPULATION" in rows:
        sizes, value = own_populations(rows, curve, options, notes)
    else:
        sizes = population
    grid, values, observed = to_grid(curve, grid, moment, channel, value, width, notes)

    groups, weights = weigh(points, rows, firsts, curve, options, notes)
    curves = Trajectories(
        values,
        grid - (clock.opening or 0),
        observed=observed,
        channels=_channel_names(points),
        ids=labels,
        groups=groups,
        weights=weights,
        population=sizes,
        start=None if clock.origin is None else to_date(clock.origin),
        unit=clock.unit,
        season=clock.season,
    )
    if isinstance(population, Populations):
        population.question_unit(curves)
    question_sums(points, firsts, ids, curves, notes)
    question_totals(curves, options.cumulative, notes)
    if options.cumulative:
        curves = to_new_counts(curves, opening - (clock.opening or 0), notes)
    if options.season_start and not clock.season:
        question_season_start(curves, options.season_start, notes)
        curves = to_seasons(curves, clock.weeks, options, notes)
    question_seasons(curves, notes)
    curves.labels = dict(_shared_labels(points))
    return curves


def _shared_labels(points: Points) -> dict[str, str]:
    """Return the labels that all rows have alike, and that say what was counted and where."""
    rows = points.rows
    idle = (*names.TIMES, *names.YEARS, *names.IDS, *names.ORIGINS, *_BOOKKEEPING)
    alike = [x for x in rows if x == names.key(x) and x not in idle and not varies(rows, x)]
    labels = {name: rows[name].array[0] for name in alike}
    return {x: y for x, y in labels.items() if y and (names.is_label(x) or not is_number(y))}


def _set_clock(
    points: Points, t: Floats, moment: Ints, curve: Ints, options: Options, notes: Notes
) -> tuple[Floats, Ints, Clock]:
    """Return the times as the curves count them, each point's place among them, and their clock."""
    rows, timing, tasks = points.rows, points.timing, tasks_of(points)
    require_joint_samples(tasks, points, options, notes)
    if timing.kind == "dates":
        t, clock = from_dates(t, moment, curve, timing, options, notes)
        return t, moment, clock
    unit = unit_of(tasks, timing.unit, notes)
    if timing.kind == "horizons":
        return t, moment, from_horizons(t[moment], rows, unit, options, notes)
    return count_on(t, moment, curve, points, Clock(None, unit), options, notes)


def _first_rows(curve: Ints) -> Ints:
    firsts = np.full(curve.max() + 1, len(curve), np.int32)
    np.minimum.at(firsts, curve, np.arange(len(curve), dtype=np.int32))
    return firsts


def _usable(
    curve: np.ndarray,
    channel: np.ndarray,
    known: np.ndarray,
    curves: np.ndarray,
    firsts: pd.DataFrame,
    points: Points,
    notes: Notes,
) -> np.ndarray:
    """Mark the curves that have two or more values. If many have too few, the ids are wrong."""
    width = len(points.channels)
    counts = np.stack(
        [np.bincount(curve[known & (channel == j)], minlength=len(curves)) for j in range(width)], 1
    )
    kept, empty = counts.min(axis=1) >= 2, counts.sum(axis=1) == 0
    short = ~kept & ~empty
    if short.sum() >= kept.sum():
        i = (short if short.any() else empty).argmax()
        j = counts[i].argmin()
        hub = " A hub's samples are trajectories only if their ids run through the horizons."
        raise refusal(
            "no_values",
            f"The curve {curves[i]!r} ({place(firsts, i)}) has {counts[i, j]} value(s) of "
            f"{points.channels[j]!r}, and needs two or more.",
            "Remove it, widen the window, or name the columns that tell curves apart with "
            "{id=COL}.{}",
            hub if points.hub else "",
        )
    for left_out, amount in ((empty, "no"), (short, "fewer than two")):
        if left_out.any():
            text = f"Left out for having {amount} values: {listed(curves[left_out])}."
            notes.add(f"{amount} values", text, caution=True)
    return kept


def _channel_names(points: Points) -> list[str]:
    if len(points.channels) > 1:
        return points.channels
    name = points.channels[0]
    if names.key(name) in names.VALUES:
        targets = sorted({name for task in points.tasks for name in task.targets})
        for column in [column for column in (*targets, *names.VARIABLES) if column in points.rows]:
            if len(labels := cells.present(points.rows[column])) == 1:
                name = labels[0] or name
    return [f"{name} value" if name in FRAME_COLUMNS else name]


def to_grid(
    curve: Ints, grid: Floats, moment: Ints, channel: Ints, value: Floats, width: int, notes: Notes
) -> tuple[Floats, Floats, Mask | None]:
    """Return one grid, finite values on it, and which of them were observed unless all were.

    The points lie at the times ``grid[moment]``.
    """
    n_curves = int(curve.max()) + 1
    counts = np.bincount(curve)
    if counts.max() == len(grid) * width or counts.mean() >= _MOSTLY * len(grid) * width:
        check_size(n_curves, len(grid), width)
        values = np.full((n_curves, len(grid), width), np.nan)
        values[curve, moment, channel] = value
        if not (n_missing := np.isnan(values).sum()):
            return grid, values, None
        notes.count("Missing values, which count as not observed: {}.", n_missing)
        return grid, gaps.filled(grid, values), _seen(values)

    alike: dict[bytes, dict[int, Floats]] = defaultdict(dict)
    for i, members in enumerate(np.split(np.argsort(curve), np.cumsum(counts)[:-1])):
        own, position = np.unique(moment[members], return_inverse=True)
        alike[own.tobytes()][i] = samples = np.full((len(own), width), np.nan)
        samples[position, channel[members]] = value[members]
    parts = [
        (grid[np.frombuffer(own, moment.dtype)], np.stack(list(block.values())))
        for own, block in alike.items()
    ]
    grid, values = gaps.regrid(parts)
    observed = np.concatenate([_seen_at(own, samples, grid) for own, samples in parts])
    notes.add("regrid", f"The curves have differing times, and are interpolated at {len(grid):,}.")
    order = np.argsort([i for block in alike.values() for i in block])
    return grid, values[order], observed[order]


def _seen(samples: Floats) -> Mask:
    """Mark the times with all channels or, where channels have times of their own, with any."""
    known = ~np.isnan(samples)
    together = known.all(axis=2)
    return np.where(together.sum(axis=1, keepdims=True) < 2, known.any(axis=2), together)


def _seen_at(t: Floats, samples: Floats, grid: Floats) -> Mask:
    """Mark the times of another grid that lie on or between samples, and in no gap."""
    observed = gaps.observed_at(t, _seen(samples), grid)
    steps = np.diff(t)
    usual = np.median(steps)
    if np.isclose(steps, usual).mean() >= _MOSTLY:  # an adaptive solver's long steps are no gaps
        for i in np.flatnonzero(steps > 1.5 * usual):
            observed[:, (grid > t[i] + 1e-6 * usual) & (grid < t[i + 1] - 1e-6 * usual)] = False
    # A curve that is shorter than two steps of the grid keeps the two times nearest to it.
    nearest = np.argsort(np.abs(grid - t.mean()))[:2]
    observed[np.ix_(observed.sum(axis=1) < 2, nearest)] = True
    return observed


def to_new_counts(totals: Trajectories, opening: float, notes: Notes) -> Trajectories:
    """Return the new counts from the time `opening` on."""
    counts = _noted(*new_counts(totals), notes)
    if (inside := counts.t >= opening - 1e-9).all():
        return counts
    values, observed = counts.samples[:, inside], counts.observed[:, inside]
    return remade(counts, values=values, t=counts.t[inside], observed=observed)


def to_seasons(
    curves: Trajectories, weeks: str | None, options: Options, notes: Notes
) -> Trajectories:
    """Return a curve for each curve and season."""
    for flag, columns in (("id", options.id), ("by", options.by)):
        if years := names.known(names.YEARS, columns):
            cause = "A season runs across the new year, so the years cannot be told apart as well."
            raise refusal("years_in_seasons", cause, "Drop {}.", Option(flag, years[0]))
    return _noted(*cut_into_seasons(curves, options.season_start, weeks), notes)


def _noted(curves: Trajectories, remarks: list[str], notes: Notes) -> Trajectories:
    for remark in remarks:
        # Remarks on other groups that open with the same words are of one kind.
        notes.add(" ".join(re.findall(r"[A-Za-z]+", remark)[:3]), remark)
    return curves
