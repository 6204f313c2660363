"""Where this season stands among the earlier ones, and where it is going."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.stats import median_abs_deviation, rankdata
from sklearn.pipeline import Pipeline

from skfrechet._typing import Floats, Mask
from skfrechet.comparison import hold_out
from skfrechet.estimators.consensus import PowerFrechetConsensus
from skfrechet.estimators.forecaster import CurveForecaster
from skfrechet.estimators.scaler import SizeScaler
from skfrechet.estimators.thresholds import SeasonThresholds
from skfrechet.features.waves import PROMINENCE, highest
from skfrechet.fitting.forecasting import FEWEST_CURVES
from skfrechet.messages import (
    Message,
    Option,
    Remedy,
    listed,
    logger,
    refusal,
    warnings_withheld,
)
from skfrechet.trajectories.calendar import SEASON_NAME, Season, TimeAxis, week_system_of_dates
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import Ensemble, main_channel, observed_series
from skfrechet.trajectories.seasons import cut_into_seasons, quiet_start
from skfrechet.trajectories.validation import RandomState, check_choice, check_count
from skfrechet.uncertainty.outlook import LEVELS, Outlook

AHEAD_DAYS = 28  # the part of an outlook that is listed, and by which it is judged

_ADVISED_SEASONS = 5
_NEARLY_WHOLE = 0.9  # of the values that a season usually has
_ODD = 3  # standard deviations
_ROTATIONS, _BY_CHANCE, _CLEAR_PATTERN = 400, 0.05, 0.5
_LOOKED_BACK = 5  # seasons


@dataclass(frozen=True, eq=False, kw_only=True)
class SeasonAssessment:
    """What `assess_season` returns. Times count from the start of a season.

    Attributes
    ----------
    past : Trajectories
        The earlier seasons that were used.
    excluded : list of str
        The seasons that were left out on request.
    typical : Pipeline
        Their consensus, after scaling by peak and centred on the median.
    thresholds : SeasonThresholds or None
        None with fewer than three past seasons, or with no yearly pattern.
    current : Trajectories or None
        The season that is assessed.
    standing : dict or None
        Its ``id``; its last ``value`` with that value's ``time``, ``date`` and ``level``; its
        ``rank`` among ``n_ranked`` at the same time of all seasons, and the earlier ``record``
        with its ``record_season``; the ``onset``, at which it passed the epidemic threshold, and
        the ``usual_onset``.
    forecast : Trajectories or None
        Random whole courses of the current season.
    outlook : dict or None
        ``peak_value``, ``peak_time`` and ``peak_date``, each with the ``low``, ``median`` and
        ``high`` of a 90 % interval; ``p_peak_passed``; and ``p_exceed`` for each threshold.
    transmission : PowerFrechetConsensus or None
        Given `periods`, a fit to the current season alone, whose ``reproduction_number`` is R(t).

    Examples
    --------
    >>> import numpy as np
    >>> from skfrechet import Trajectories, assess_season
    >>> weeks = np.arange(6 * 52 + 20)
    >>> cases = 20 + 500 * np.exp(-(((weeks % 52 - 26) / 5) ** 2)) * (1 + weeks // 52 % 3)
    >>> series = Trajectories([cases], weeks, start="2017-07-03", unit="week")
    >>> assess_season(series).past.ids[-1]
    np.str_('2022/23')
    """

    past: Trajectories
    excluded: list[str]
    typical: Pipeline = field(repr=False)
    thresholds: SeasonThresholds | None = None
    current: Trajectories | None = None
    standing: dict | None = None
    forecast: Trajectories | None = None
    outlook: dict | None = None
    transmission: PowerFrechetConsensus | None = None

    def bands(self) -> pd.DataFrame:
        """Return the outlook at each time to come.

        Returns
        -------
        DataFrame
            The ``time``, ``date`` and ``label``, and the quantiles ``q05`` to ``q95``. It is empty
            without an outlook.
        """
        names = [f"q{100 * level:02.0f}" for level in LEVELS]
        if (courses := courses_of(self)) is None or self.standing is None:
            return pd.DataFrame(columns=["time", "date", "label", *names])
        later = slice(courses.now + 1, None)
        t, name = courses.t[later], self.standing["id"]
        when = {"time": t, "date": _dates(self.standing, courses.axis, t)}
        when["label"] = [courses.axis.label(time, name) for time in t]
        return pd.DataFrame(when | dict(zip(names, courses.quantiles()[:, later], strict=True)))

    def look_back(self) -> pd.DataFrame:
        """Return how the outlook would have done at this time of the last five seasons.

        Returns
        -------
        DataFrame
            A row for each season that has three or more before it, from which alone it is forecast:
            its ``peak_value`` and ``peak_time``, each with the ``_low`` and ``_high`` of the 90 %
            interval, and how many of its ``next`` four weeks' values were ``covered`` by theirs.
        """
        rows, past = {}, self.past
        if self.standing and self.outlook:
            now, axis = self.standing["time"], TimeAxis.of(past)
            ahead = np.diff(axis.rescaled(np.array([0, AHEAD_DAYS + 3.0]), TimeAxis(unit="day")))
            for row in range(max(len(past) - _LOOKED_BACK, FEWEST_CURVES), len(past)):
                if (past.observed[row] & (past.t <= now)).sum() >= 2:
                    rows[past.ids[row]] = _judged(past[:row], past[row], now, now + ahead[0])
        return pd.DataFrame.from_dict(rows, "index").rename_axis("season")


def assess_season(
    X: Trajectories,
    *,
    season_start: str | None = None,
    current: str | None = "last",
    exclude: Sequence[str] = (),
    n_seasons: int = 10,
    thresholds: str = "calibrated",
    periods: tuple[float, float] | None = None,
    random_state: RandomState = 0,
) -> SeasonAssessment:
    """Say whether this season's epidemic has begun, how unusual it is, and where it may peak.

    This is ``skfrechet season``. Nothing after the current season is used.

    Parameters
    ----------
    X : Trajectories
        One dated series over several years, as from `read_trajectories`, or its seasons.
    season_start : str, default=None
        A week such as ``"W40"``, or a day such as ``"10-01"``. By default one in the quiet or
        unreported part of the year.
    current : str or None, default="last"
        The season to assess, such as ``"2023/24"``. With None, all seasons are past ones.
    exclude : sequence of str, default=()
        Seasons to leave out, such as a pandemic's.
    n_seasons : int, default=10
        The most past seasons to use.
    thresholds : {"calibrated", "mem"}, default="calibrated"
        The method of `SeasonThresholds`.
    periods : (float, float), default=None
        The mean latent and infectious period in days, which give the current season's R(t).
    random_state : int, Generator or RandomState, default=0
        The seed of the forecast.

    Returns
    -------
    SeasonAssessment
        The typical season, the thresholds, where this season stands, and its outlook.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrechet import Trajectories, assess_season
    >>> weeks = np.arange(6 * 52 + 20)
    >>> cases = 20 + 500 * np.exp(-(((weeks % 52 - 26) / 5) ** 2)) * (1 + weeks // 52 % 3)
    >>> season = assess_season(Trajectories([cases], weeks, start="2017-07-03", unit="week"))
    >>> season.standing["id"], season.outlook["p_peak_passed"] < 0.1
    ('2023/24', True)
    """
    check_choice(thresholds, "thresholds", ("calibrated", "mem"))
    n_seasons = check_count(n_seasons, "n_seasons", 1)
    seasons, excluded = _cut(X, season_start), [exclude] if isinstance(exclude, str) else [*exclude]
    past, this = _split(seasons, current, excluded)
    past = past[-n_seasons:]
    with warnings_withheld("unscaled"):  # such seasons are named below
        steps = [("scale", SizeScaler()), ("consensus", PowerFrechetConsensus(center="median"))]
        typical = Pipeline(steps).fit(past)
    found = SeasonAssessment(past=past, excluded=excluded, typical=typical, current=this)

    if _can_be_compared(past):
        _name_odd_seasons(past)
        found = replace(found, thresholds=SeasonThresholds(thresholds).fit(past))
    if this is None:
        return found
    standing = _standing(X, past, this, found.thresholds)
    found = replace(found, standing=standing, transmission=periods and _transmission(this, periods))
    if found.thresholds is None:
        return found
    forecast = CurveForecaster().fit(past).sample(this, random_state=random_state)
    courses = Outlook.from_samples(forecast, this)
    return replace(found, forecast=forecast, outlook=_outlook(courses, standing, found.thresholds))


def courses_of(assessment: SeasonAssessment) -> Outlook | None:
    """Return the forecast with its bands and peaks, if there is one."""
    if assessment.forecast is None or assessment.current is None:
        return None
    return Outlook.from_samples(assessment.forecast, assessment.current)


def _cut(series: Trajectories, start: str | None) -> Trajectories:
    """Return the seasons. A weekly series' own start is a week, by which its times are named."""
    if not isinstance(series, Trajectories) or not (series.start or series.season):
        raise ValueError(
            "Seasons need dates, and this series has none. Give a column of dates, or a year and a "
            "week."
        )
    if (dates := series.dates) is None:
        if start is not None or not all(SEASON_NAME.fullmatch(str(name)) for name in series.ids):
            raise ValueError(
                "Curves that are seasons already need ids such as 2023/24, and take no "
                "season_start. Give those of one place, or its uncut series."
            )
        return series
    if len(series) > 1:
        cause = f"The input has {len(series):,} series, such as {listed(series.ids[:2])}."
        remedy = (
            "Take each with {by=curve} if they are columns, and else with {by=COL} for the column "
            "that names them. Or choose one with {channels=NAME} or {where}."
        )
        raise refusal("several_curves", cause, remedy)
    if start is None:
        start = quiet_start(series)
        if np.median(np.diff(dates) / np.timedelta64(1, "D")) in (7, 14):
            day = pd.DatetimeIndex(Season.of(start).first_days(dates.year[:1]))
            days = Season(1, week_system_of_dates(dates)).locate(day)[1][0]
            start = str(Season(min(int(days // 7) + 1, 52)))
    seasons, notes = cut_into_seasons(series, start)
    for note in notes:
        logger.info(note)
    return seasons


def _split(
    seasons: Trajectories, current: str | None, excluded: list[str]
) -> tuple[Trajectories, Trajectories | None]:
    """Return the usable seasons before the current one, and that one."""
    ids = seasons.ids.tolist()
    named = [*excluded, *[current] * (current not in (None, "last"))]
    if unknown := [name for name in named if name not in ids]:
        raise ValueError(
            f"No season is named {listed(unknown)}. The seasons are {listed(ids, 40)}."
        )
    kept = seasons[~np.isin(ids, excluded)] if set(ids) - set(excluded) else None
    if kept is None or current in excluded:
        raise ValueError("The season to assess is excluded too. Exclude fewer seasons.")
    this = None
    if current is not None:
        place = len(kept) - 1 if current == "last" else int(np.argmax(kept.ids == current))
        if place == 0:
            cause = f"{kept.ids[0]} is the first season, so there is none to compare it with."
            none = Option("current", "none", "current=None")
            raise refusal("no_past", cause, "Give a longer series, or {}.", none)
        kept, this = hold_out(kept[: place + 1], kept.ids[place])

    counts, features = kept.observed.sum(axis=1), _described(kept).features
    share = counts / np.median(counts)
    usable = (share >= _NEARLY_WHOLE) | ((share >= 0.5) & features.peak_seen())
    if not usable.all():
        text = f"Not used, as their peak may not have been seen: {listed(kept.ids[~usable])}."
        logger.info(text)
    return kept[usable], this


def _described(seasons: Trajectories) -> Ensemble:
    return Ensemble.described(seasons, np.full(len(seasons), 1 / len(seasons)), None)


def _can_be_compared(past: Trajectories) -> bool:
    """Return whether the seasons can give thresholds and an outlook, and warn of why not."""
    if (n := len(past)) < FEWEST_CURVES:
        text = (
            f"With {n} past season(s) there is only a typical season: thresholds and an outlook "
            f"rest on how seasons differ, which takes {FEWEST_CURVES} or more."
        )
        warnings.warn(Message("few_seasons", text), stacklevel=3)
        return False
    if not _have_a_pattern(past):
        text = (
            f"The {n} past seasons show no yearly pattern: they agree no more than if each were "
            "moved to a random time of the year. So there are no thresholds and no outlook, and "
            "the typical season means little."
        )
        warnings.warn(Message("no_pattern", text), stacklevel=3)
        return False
    if n < _ADVISED_SEASONS:
        text = f"With only {n} past seasons, the thresholds and the outlook are rough."
        warnings.warn(Message("few_seasons", text), stacklevel=3)
    return True


def _have_a_pattern(seasons: Trajectories) -> bool:
    """Test Kendall's concordance of the seasons against that of seasons rotated at random.

    Rotation keeps each season's autocorrelation. The median rise from one season to the next is
    taken off first, or a trend over the years would pass. Few seasons leave a rotation test no
    power, so a clear correlation is enough.
    """
    series = seasons.samples[..., main_channel(seasons.channels)]
    n, size = series.shape
    trend = np.median(np.diff(np.median(series, axis=1))) * np.arange(size) / size
    ranks = rankdata((series - trend).round(9), axis=1) - (size + 1) / 2
    ranks /= np.maximum(np.linalg.norm(ranks, axis=1, keepdims=True), 1e-300)
    lags = np.random.default_rng(0).integers(size, size=(_ROTATIONS, n, 1))
    rotated = ranks[np.arange(n)[:, None], (np.arange(size) + lags) % size]
    own, by_chance = (np.sum(y.sum(axis=-2) ** 2, axis=-1) for y in (ranks, rotated))
    correlation = (own - n) / (n * (n - 1))
    return bool(np.mean(by_chance >= own) <= _BY_CHANCE or correlation >= _CLEAR_PATTERN)


def _name_odd_seasons(past: Trajectories) -> None:
    ensemble = _described(past)
    features = ensemble.features
    flat = ~ensemble.timed | (features.prominence < PROMINENCE * np.median(features.prominence))
    untimely = np.zeros(len(past), bool)
    if (~flat).sum() >= FEWEST_CURVES:
        untimely[~flat] = _untimely(features.wave_time[~flat], features.usual_width(1.0 * ~flat))
    kinds = {"had next to no wave": flat, "peaked at an odd time": untimely}
    if found := [f"{', '.join(past.ids[odd])} {kind}" for kind, odd in kinds.items() if odd.any()]:
        exclude = Option("exclude", past.ids[flat | untimely].tolist())
        remedy = Remedy("If such seasons will not come again, leave them out with {}.", exclude)
        warnings.warn(Message("odd_seasons", f"{'; '.join(found)}.", remedy), stacklevel=3)


def _untimely(times: Floats, width: float) -> Mask:
    """Return which peaks are outliers in time, and more than a wave's `width` from the median.

    This is the three-sigma rule, with the smaller of two estimates of sigma, as each can be far too
    large. The standard deviation of the other peaks is so if a second season is odd too. The median
    absolute deviation is so if the seasons usually peak at either of two times of the year.
    """
    of_others = [np.delete(times, place).std(ddof=1) for place in range(len(times))]
    spread = np.minimum(of_others, median_abs_deviation(times, scale="normal"))
    return np.abs(times - np.median(times)) > np.maximum(_ODD * spread, width)


def _standing(
    series: Trajectories, past: Trajectories, this: Trajectories, limits: SeasonThresholds | None
) -> dict:
    (values,), earlier, name = observed_series(this), observed_series(past), str(this.ids[0])
    now = np.flatnonzero(this.observed[0])[-1]
    others = pd.Series(earlier[:, now], past.ids).dropna()
    epidemic = limits.thresholds_["epidemic"] if limits else np.nan
    onsets = [
        onset for season in earlier if not np.isnan(onset := _onset(past.t, season, epidemic))
    ]
    return {
        "id": name,
        "time": float(this.t[now]),
        "date": _last_date(series, this),
        "value": float(values[now]),
        "level": limits.predict(values[now])[0] if limits else None,
        "rank": 1 + int((others > values[now]).sum()),
        "n_ranked": 1 + len(others),
        "record": float(others.max()),
        "record_season": others.idxmax() if len(others) else None,
        "onset": _onset(this.t, values, epidemic),
        "usual_onset": float(np.median(onsets)) if onsets else np.nan,
    }


def _last_date(series: Trajectories, this: Trajectories) -> pd.Timestamp:
    """Return the date of a season's last value: as the series has it, or else by its calendar."""
    season, year = Season.of(this.season), int(SEASON_NAME.findall(str(this.ids[0]))[0][0])
    now = np.flatnonzero(this.observed[0])[-1]
    if (dates := series.dates) is None:
        first = pd.Timestamp(season.first_days(year).item())
        return TimeAxis(first, this.unit).date(this.t[now], this.t)
    own = series.observed[0] & (season.locate(dates)[0] == year)
    if observed_series(this)[0, now]:  # later zeros stood for no report
        own &= observed_series(series)[0] != 0
    return dates[own][-1]


def _onset(t: Floats, values: Floats, threshold: float) -> float:
    """Return when the stretch above the threshold began that holds the highest value, or NaN."""
    t, values = t[~np.isnan(values)], values[~np.isnan(values)]
    if not values[top := highest(values)] > threshold:
        return np.nan
    return float(t[np.max(np.flatnonzero(values[:top] <= threshold), initial=-1) + 1])


def _dates(standing: dict, axis: TimeAxis, t: Floats) -> pd.DatetimeIndex:
    """Return the dates of times of the current season, counted from its last report."""
    dates = TimeAxis(standing["date"], axis.unit).dates(t - standing["time"])
    return pd.DatetimeIndex(dates).round("D")


def _outlook(courses: Outlook, standing: dict, limits: SeasonThresholds) -> dict:
    values, times = courses.peak_intervals()
    peaks = {"peak_value": values.tolist(), "peak_time": times.tolist()}
    peaks["peak_date"] = _dates(standing, courses.axis, times)
    chances = {
        name: np.nan if np.isnan(limit) else np.mean(courses.peak_values > limit)
        for name, limit in limits.thresholds_.items()
    }
    ends = {name: dict(zip(("low", "median", "high"), x, strict=True)) for name, x in peaks.items()}
    return ends | {"p_peak_passed": courses.p_peak_passed, "p_exceed": chances}


def _transmission(season: Trajectories, periods: tuple[float, float]) -> PowerFrechetConsensus:
    """Fit the reported part of a season by itself, so that R(t) rests on no forecast."""
    first, last = np.flatnonzero(season.observed[0])[[0, -1]]
    part = slice(first, last + 1)
    alone = season.with_grid(season.t[part], season.samples[:, part], season.observed[:, part])
    with warnings.catch_warnings(action="ignore"):  # such as that its peak was not seen
        return PowerFrechetConsensus(cut_off="hold", periods=periods).fit(alone)


def _judged(earlier: Trajectories, season: Trajectories, now: float, until: float) -> dict:
    """Forecast a season from the time `now`, and hold that against what came."""
    (truth,), t = observed_series(season), season.t
    known: Mask = season.observed & (t <= now)
    part = Trajectories(np.where(known, truth, np.nan), t, **TimeAxis.of(season).keywords)
    with warnings.catch_warnings(action="ignore"):
        courses = Outlook.of(CurveForecaster().fit(earlier), part)
    low, high = courses.quantiles([0.05, 0.95])
    ahead = (t > now) & (t <= until) & ~np.isnan(truth)
    row = {"peak_value": np.nanmax(truth), "peak_time": t[np.nanargmax(truth)]}
    for name, ends in zip([*row], courses.peak_intervals(), strict=True):
        row |= {f"{name}_low": ends[0], f"{name}_high": ends[2]}
    return row | {"next": ahead.sum(), "covered": ((low <= truth) & (truth <= high))[ahead].sum()}
