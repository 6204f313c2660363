"""The clock of an ensemble: the date of time 0, the unit of time, and the window.

The points lie at the times ``t[moment]``, where `t` holds each time once.
"""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from skfrechet._typing import Floats, Ints
from skfrechet.io.reading.layouts.points import Points, Timing, number_times
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import Options
from skfrechet.io.reading.spelling import cells, names, times
from skfrechet.messages import Remedy, refusal
from skfrechet.trajectories.calendar import DAYS_PER_UNIT, Season, to_dates, to_times, week_days
from skfrechet.trajectories.time_labels import CYCLES, is_date, split_week, to_date, to_days


@dataclass(frozen=True)
class Clock:
    """The date of time 0, in days since 1970, and the unit of time."""

    origin: float | None
    unit: str | None
    weeks: str | None = None  # the system that a bound such as 2024-W05 is in
    opening: int | None = None  # the first week or month of a season that names no year

    @property
    def season(self) -> str | None:
        """The start of that season."""
        if self.opening is None:
            return None
        return str(Season(self.opening) if self.unit == "week" else Season(month=self.opening))

    def time_of(self, bound: float | str, options: Options) -> float:
        """Return an end of the window as a time."""
        label = cells.text(bound)
        if isinstance(bound, float) or re.fullmatch(r"[+-]?[\d.]+(e[+-]?\d+)?", label):
            time = float(pd.to_numeric(label, errors="coerce"))
        else:
            week = split_week(label)
            days = (
                week_days(*week, self.weeks or "iso")
                if week
                else to_days([label], options.dayfirst)[0]
            )
            time = float(days)
            if not np.isnan(time):
                if self.origin is None or self.unit is None:
                    raise refusal(
                        "window",
                        f"The window has the date {label!r}, but the times have no dates.",
                        "Give {window} as numbers.",
                    )
                time = _elapsed(np.array([time]), self.origin, self.unit)[0]
        if np.isnan(time):
            raise refusal(
                "window",
                f"{label!r} is neither a number nor a date.",
                "Give {window} like 30 or 2024-01-31.",
            )
        return time

    def window(self, t: Floats, options: Options) -> np.ndarray:
        """Mark the times inside the user's window, both ends included."""
        first, last = options.window
        inside = np.ones(len(t), bool)
        if first is not None:
            inside &= t >= self.time_of(first, options) - 1e-9
        if last is not None:
            end = self.time_of(last, options)
            if self.unit and is_date(label := cells.text(last)) and ":" not in label:
                end += (1 - 1e-6) / DAYS_PER_UNIT[self.unit]  # to the end of that day
            inside &= t <= end + 1e-9
        if not inside.any() or (not inside.all() and np.ptp(t[inside]) == 0):
            span = f"{t.min():g} to {t.max():g}"
            if self.origin is not None and self.unit:
                ends = to_dates([t.min(), t.max()], to_date(self.origin), self.unit)
                span += f" ({' to '.join(str(end.date()) for end in ends)})"
            cause = f"The window leaves fewer than two times. The times run from {span}."
            raise refusal("window", cause, "Choose {window} within those.")
        return inside


def from_dates(
    days: Floats, moment: Ints, curve: Ints, timing: Timing, options: Options, notes: Notes
) -> tuple[Floats, Clock]:
    """Count dates from the first. Daily reports lose their time of day."""
    whole = np.floor(days)
    if (whole != days).any():
        order = np.lexsort((moment, curve))
        steps = np.diff(days[moment[order]])
        within = (np.diff(curve[order]) == 0) & (steps > 0)
        step = np.median(steps[within]) if within.any() else 1.0
        if np.diff(whole[moment[order]])[within].all() and abs(step - round(step)) < 0.2:
            notes.add("daily", "The data are daily: times of day are ignored.")
            days = whole
    unit = options.time_unit or timing.unit or "day"
    clock = Clock(days.min(), unit, timing.weeks or options.weeks or timing.weeks_beside)
    return _elapsed(days, days.min(), unit), clock


def _elapsed(days: Floats, origin: float, unit: str) -> Floats:
    """Return the time from one date to others, all in days since 1970."""
    if unit not in ("month", "year"):
        return (days - origin) / DAYS_PER_UNIT[unit]
    return to_times(pd.DatetimeIndex(list(map(to_date, days))), to_date(origin), unit)


def count_on(
    t: Floats,
    moment: Ints,
    curve: Ints,
    points: Points,
    clock: Clock,
    options: Options,
    notes: Notes,
) -> tuple[Floats, Ints, Clock]:
    """Return week numbers that start again at the new year as 52, 53, 54, and each point's place.

    Times that fall back in any other way stay as they are, and are questioned. Weeks in the order
    of a season that the user names are that season.
    """
    last, rows = t.max(), points.rows
    week = (options.season_start and Season.of(options.season_start).week) or 0
    are_weeks = clock.unit == "week" or (not clock.unit and (options.observed or last >= 52))
    in_season = week and are_weeks and 1 <= t.min() <= last <= 53
    if not in_season and (t.min() != 1 or last not in CYCLES):
        return t, moment, clock
    series = pd.Series(t[moment]).groupby([curve, rows["CHANNEL"].to_numpy()])
    before, after = series.shift().to_numpy(), t[moment]  # NaN is before a series' first point
    wraps = (after == 1) & (before >= last - (last == 53))
    if not in_season and (not wraps.any() or np.sum(after - before == 1) < np.sum(before > 0) / 2):
        return t, moment, clock
    first = week if in_season else series.transform("first")[wraps].min()
    # Where most years end in week 52, those with a week 53 are other seasons, and one week longer.
    # Otherwise a curve merely lacks that week.
    short = in_season or np.mean(before[wraps] < last) >= 0.5
    ends = np.full(curve.max() + 1, 52.0 if short else last)
    ends[curve[after == last]] = max(last, 52) if in_season else last

    def counted(times: Floats) -> Floats:
        return np.where(times < first, times + ends[curve], times)

    in_order = not (counted(after) <= counted(before)).any()
    if in_season and in_order:
        return *number_times(counted(after)), Clock(None, "week", opening=week)
    if in_season:
        return t, moment, clock
    cause = f"{rows['SOURCE'].iloc[0]}: the times start at {first:g} and fall from {last:g} to 1."
    yearly = (last, points.timing.unit or "week") in ((52, "week"), (53, "week"), (12, "month"))
    if yearly and in_order:
        if options.as_season and first <= 52:
            clock = Clock(None, "month" if last == 12 else "week", opening=int(first))
            text = f"{cause} They are counted on, as the {clock.unit}s of a season."
        else:
            new_year = ends.min() + 1
            text = (
                f"{cause} They are counted on, so that time {new_year:g} is the new year's first."
            )
        notes.add("wrap", text, caution=True)
        return *number_times(counted(after)), clock
    text = (
        f"{cause} They are sorted as numbers, which is wrong if they follow a calendar. Add a "
        "column 'year', or write them as dates."
    )
    notes.add("wrap", text, caution=True)
    return t, moment, clock


def from_horizons(
    t: Floats, rows: pd.DataFrame, unit: str | None, options: Options, notes: Notes
) -> Clock:
    """Date a hub's horizons: by its target dates if it has any, or else by its convention."""
    target, origin = (
        _days(rows, words, options, notes) for words in (names.TARGET_DATES, names.ORIGINS)
    )
    if target is not None and (dated := ~np.isnan(target)).any():
        t, target = t[dated], target[dated]
        if unit is None and np.ptp(t):
            step = np.ptp(target) / np.ptp(t)
            unit = min(DAYS_PER_UNIT, key=lambda name: abs(DAYS_PER_UNIT[name] - step))
        length = DAYS_PER_UNIT[unit or "week"]
        starts = target - t * length
        if np.ptp(starts) > length / 2:
            raise refusal(
                "horizon_unit",
                f"The target dates do not follow from the horizons in {unit}s.",
                "Correct them, or use them as the time: {time}.",
                time=names.known(names.TARGET_DATES, rows)[0],
            )
        if unit == "month":  # the latest day of a month is the one that no short month has clipped
            surest = np.argmax(pd.to_datetime(target, unit="D").day)
            origin_date = to_dates(-t[surest], to_date(target[surest]), unit)[0]
            return Clock(to_days([str(origin_date)], None)[0], unit)
        return Clock(round(np.median(starts)), unit or "week")
    if unit is None:
        remedy = Remedy("If they are not: {time_unit=day}.")
        notes.add("weeks", "Horizons are read as weeks.", remedy)
    unit = unit or "week"
    if origin is None or np.isnan(origin).any() or np.ptp(origin):
        return Clock(None, unit)
    # Scenario hubs start week 1 on the origin date, and date a week by its last day.
    scenarios = "scenario_id" in rows and "reference_date" not in rows and unit == "week"
    return Clock(origin[0] - scenarios, unit)


def _days(
    rows: pd.DataFrame, words: tuple[str, ...], options: Options, notes: Notes
) -> Floats | None:
    if not (found := names.known(words, rows)):
        return None
    column = rows[found[0]].array
    labels = times.spell_dates(column.categories.tolist(), found[0], notes)
    days = _known_days(tuple(labels), options.dayfirst)[column.codes]
    if np.isnan(days).all():
        notes.add("undated", f"No date can be read in {found[0]!r}, so it is not used.")
    return days


@lru_cache(maxsize=8)
def _known_days(labels: tuple[str, ...], dayfirst: bool | None) -> Floats:
    """Return `to_days`, which every group of a hub asks of the same dates."""
    return to_days(labels, dayfirst)
