"""Long dated series, cut into a curve for each season."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from skfrechet._typing import Floats, Ints, Mask
from skfrechet.messages import refusal
from skfrechet.trajectories.calendar import DAYS_PER_UNIT, Season, week_system_of_dates
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import main_channel
from skfrechet.trajectories.validation import check_size

_YEAR = DAYS_PER_UNIT["year"]
_WEEKS = 52
_QUIET = 0.1  # of the way from the yearly trough to the peak
_QUIET_WEEKS = 4  # the standard deviation of the kernel under which the trough is sought
_MONTHLY = 28, 31  # days between the dates of a monthly series
_SCRAP = _YEAR / 4  # a season of which only a shorter end was seen shows nothing of its wave
_LONG_SILENCE = 28  # days of zeros that can be a pause in reporting
# A series cannot fall to 0 by chance from this share of its peak, or, if it counts, from this many.
_ABRUPT_SHARE, _ABRUPT_COUNT = 0.02, 10


def cut_into_seasons(
    curves: Trajectories, season_start: Any, weeks: str | None = None
) -> tuple[Trajectories, list[str]]:
    """Return a curve for each curve and season, and notes on what was done.

    The samples keep their values and their spacing, so a season with a week 53 or a leap day is one
    sample longer. What a season lacks is not observed. `weeks` is "iso" or "mmwr". By default, that
    is MMWR for weekly dates on Sundays or Saturdays, the ends of its weeks.
    """
    season, dates, notes = Season.of(season_start), curves.dates, []
    if dates is None:
        raise refusal(
            "seasons_need_dates",
            "Seasons need dates, and these times have none.",
            "Give a column of dates, or a year and a week, or leave out {season_start}.",
        )
    if season.week and not season.system:
        season = replace(season, system=weeks or week_system_of_dates(dates))
    step = _step(dates)
    years, days = season.locate(dates)
    places, grid, unit = _places(season, dates, days, step, curves.unit or "day")

    main = curves.samples[..., main_channel(curves.channels)]
    silent = np.array([_unreported(main[j], curves.observed[j], step) for j in range(len(main))])
    if silent.any():
        notes.append(
            f"{silent.sum():,} zeros, in long runs that begin or end abruptly, are taken as not "
            "reported."
        )
    seasons = np.unique(years)
    values = _stacked(curves.samples, curves.observed & ~silent, years - seasons[0], places)
    source, year = np.divmod(np.arange(len(values)), np.ptp(seasons) + 1)
    names = np.array([season.name(y) for y in (year + seasons[0]).tolist()], dtype=object)
    if len(curves) > 1:
        names = np.array([f"{curves.ids[j]} {n}" for j, n in zip(source, names, strict=True)])

    seen = ~np.isnan(values[..., 0])
    kept = (seen.sum(axis=1) >= 2) & (seen.argmax(axis=1) * step < _YEAR - _SCRAP)
    if not kept.any():
        raise ValueError(
            f"From the season start {season}, no season has two values and begins in its first "
            "nine months. Give a longer series, or a start that lies before the wave."
        )
    if (scraps := seen.any(axis=1) & ~kept).any():
        notes.append(f"Left out, as too little of them was seen: {_listed(names[scraps])}.")
    times = seen[kept].any(axis=0)
    window = slice(times.argmax(), len(times) - times[::-1].argmax())
    if (partial := kept & (seen[:, window].mean(axis=1) < 0.95)).any():
        notes.append(f"Seen only in part: {_listed(names[partial])}.")

    def of_source(labels: Any) -> Any:
        return labels[source[kept]] if np.ndim(labels) else labels

    cut = Trajectories(
        values[kept, window],
        grid[window],
        channels=curves.channels,
        ids=names[kept].astype(str),
        groups=of_source(curves.groups),
        weights=of_source(curves.weights),
        population=of_source(curves.population),
        unit=unit,
        season=str(season),
    )
    cut.labels = curves.labels
    return cut, [f"The series are cut into seasons that start at {season}.", *notes]


def quiet_start(curves: Trajectories) -> str:
    """Return a month and day in the quiet part of the year, at which dated curves' seasons start.

    A part that is never reported is the quietest. Each year counts alike, or one pandemic summer
    would decide. The first date is taken if it is quiet too, as any other cuts a piece off.
    """
    level = _typical_level(curves).dropna()
    dates = pd.DatetimeIndex(level.index)
    level = level / level.rolling("365D", center=True).max().clip(lower=1e-300)
    weeks = np.minimum((dates.day_of_year - 1) // 7, _WEEKS - 1)
    step = float(np.median(np.diff(dates) / np.timedelta64(1, "D")))
    by_week = level.groupby(weeks).median().reindex(range(_WEEKS))
    # A value stands until the next is due, also across New Year.
    by_week = pd.concat([by_week] * 2).ffill(limit=int(np.ceil(step / 7))).fillna(-1)[_WEEKS:]
    profile = gaussian_filter1d(by_week.to_numpy(), _QUIET_WEEKS, mode="wrap")
    if profile[weeks[0]] <= profile.min() + _QUIET * np.ptp(profile):
        return (
            dates[0].strftime("%m-01" if step > _MONTHLY[0] else "%m-%d").replace("02-29", "02-28")
        )
    return f"{round(12 * profile.argmin() / _WEEKS) % 12 + 1:02}-01"


def has_yearly_waves(curves: Trajectories) -> bool:
    """Return whether dated curves have a wave in most of two or more years."""
    if (dates := curves.dates) is None or (dates[-1] - dates[0]).days < 1.5 * _YEAR:
        return False
    level = _typical_level(curves).dropna()
    years = Season.of(quiet_start(curves)).locate(pd.DatetimeIndex(level.index))[0]
    waves = []
    for year in np.split(level.to_numpy(), np.flatnonzero(np.diff(years)) + 1):
        top = year.argmax()
        troughs = year[: top + 1].min(), year[top:].min()
        waves.append(year[top] > max(2 * max(troughs), 0.1 * level.max()))
    return sum(waves) >= max(2, (len(waves) - 2) / 2)  # the first and last year may be scraps


def _typical_level(curves: Trajectories) -> pd.Series:
    """Return by date the mean of the curves that were observed, each as a share of its peak."""
    series = np.maximum(curves.samples[..., main_channel(curves.channels)], 0) * curves.observed
    heights, counts = series.max(axis=1), curves.observed.sum(axis=0)
    total = (1 / np.where(heights > 0, heights, np.inf)) @ series
    return pd.Series(total / np.where(counts > 0, counts, np.nan), curves.dates)


def _step(dates: pd.DatetimeIndex) -> float:
    step = float(np.median(np.diff(dates) / np.timedelta64(1, "D")))
    if step > _MONTHLY[1]:
        raise refusal(
            "seasons_need_dates",
            f"The dates are {step:g} days apart, too far to show a season.",
            "Give monthly, weekly or daily values, or leave out {season_start}.",
        )
    return step


def _places(
    season: Season, dates: pd.DatetimeIndex, days: Floats, step: float, unit: str
) -> tuple[Ints, Floats, str]:
    """Return the place of each date on the grid of a season, that grid, and its unit."""
    if step > _MONTHLY[0]:
        if season.week:
            raise ValueError(
                f"The series is monthly, so a season cannot start at {season}. Give a month and a "
                "day, such as 10-01."
            )
        return season.times(dates, "month").astype(int), np.arange(12.0), "month"
    places = np.floor(days / step + 1e-6).astype(int)
    grid = step * np.arange(places.max() + 1)
    if season.week and step % 7 == 0:
        return places, grid / 7, "week"
    # Weekly dates fall on other days of each year. The grid takes the middle of them.
    lag = np.mean(days - step * places)
    return places, (grid + (round(lag) if step >= 1 else lag)) / DAYS_PER_UNIT[unit], unit


def _unreported(series: Floats, observed: Mask, step: float) -> Mask:
    """Mark the runs of zeros that stand for a pause in reporting.

    They are long, and the series jumps to and from them. A series with short runs of zeros as well
    is low enough for all its zeros to be true.
    """
    silent, reported = np.zeros(len(series), dtype=bool), np.flatnonzero(observed)
    values = series[reported]
    runs = np.flatnonzero(np.diff(np.pad(values == 0, 1))).reshape(-1, 2)
    inner = runs[(runs[:, 0] > 0) & (runs[:, 1] < len(values))]
    if not values.any() or (np.ptp(inner, axis=1) * step < _LONG_SILENCE).any():
        return silent
    abrupt = max(_ABRUPT_SHARE * values.max(), _ABRUPT_COUNT * np.all(values % 1 == 0))
    for first, stop in runs:
        beside = [values[k] for k in (first - 1, stop) if 0 <= k < len(values)]
        if (stop - first) * step >= _LONG_SILENCE and min(beside) >= abrupt:
            silent[reported[first:stop]] = True
    return silent


def _stacked(samples: Floats, observed: Mask, seasons: Ints, places: Ints) -> Floats:
    """Return (curves × seasons, places, channels), with NaN where nothing was observed.

    Of irregular dates, those that share a place give their mean.
    """
    shape = len(samples), seasons.max() + 1, places.max() + 1
    check_size(shape[0] * shape[1], shape[2], samples.shape[2])
    sums, counts = np.zeros((*shape, samples.shape[2])), np.zeros((*shape, 1))
    cells = np.arange(len(samples))[:, None], seasons, places
    np.add.at(sums, cells, samples * observed[..., None])
    np.add.at(counts, cells, observed[..., None])
    return (sums / np.where(counts > 0, counts, np.nan)).reshape(-1, *sums.shape[2:])


def _listed(names: np.ndarray, most: int = 8) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
