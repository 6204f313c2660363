"""Observations on the clock of a fit, and whether they show their peak."""

from typing import Any

import numpy as np
import pandas as pd

from skfrechet._typing import Floats
from skfrechet.features.curves import Features
from skfrechet.fitting.result import Result
from skfrechet.fitting.template import Template
from skfrechet.trajectories.calendar import DAYS_PER_UNIT, as_dates, to_dates
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import main_channel, to_population
from skfrechet.trajectories.foreign import as_pandas

UNFINISHED = "The observations end before their peak, so it is at least as high and as late."
GAP = 2.5  # steps; two missing reports can hide a peak


def as_observations(observations: Any, result: Result) -> Trajectories:
    """Return a curve, a Series indexed by time, or values at the fitted times, as one curve."""
    observations, template = as_pandas(observations), result.template
    if isinstance(observations, pd.Series):
        series = observations.sort_index()
        index = series.index.to_numpy()
        t = template.times(index)
        if template.axis.season and as_dates(index) is not None and (np.diff(t) < 0).any():
            raise ValueError("The observations span several seasons. Give those of one.")
        values = series.to_numpy(float, na_value=np.nan)
        observations = Trajectories(values[None], t, **template.axis.keywords)
    elif not isinstance(observations, Trajectories):
        if np.ndim(observations) != 1 or len(observations) > len(result.grid):
            raise ValueError(
                f"The observations have the shape {np.shape(observations)}. Give a Trajectories "
                f"of one curve, a Series indexed by time or date, or up to {len(result.grid):,} "
                "values, one for each fitted time. Read a table with read_observations."
            )
        t = result.grid[: len(observations)]
        observations = Trajectories([observations], t, **template.axis.keywords)
    if len(observations) != 1:
        raise ValueError(f"The observations are {len(observations):,} curves. Give one of them.")
    return observations


def within_window(observations: Trajectories, result: Result) -> tuple[Floats, Floats]:
    """Return the observed times inside the fitted window, and the values for its population."""
    template = result.template
    if observations.start is not None and template.axis.start is None and not template.axis.season:
        raise ValueError(
            "The observations have dates and the curves have none, so they share no time. Give "
            "both dates, or both times as numbers."
        )
    t, (first, last) = template.times_of(observations), result.grid[[0, -1]]
    rounding = 1e-6 * np.diff(result.grid).min()
    shared = observations.observed[0] & (t >= first - rounding) & (t <= last + rounding)
    if not shared.any():
        raise ValueError(
            f"The observations share no time with the curves: they run "
            f"{_span(t[observations.observed[0]], template)}, and the curves "
            f"{_span(result.grid, template)}. Give observations from the curves' window."
        )
    factor = to_population(observations, template.population)[0]
    return t[shared], factor * observations.samples[0, shared, _channel(observations, template)]


def unseen_peak(t: Floats, values: Floats, result: Result) -> str | None:
    """Say why the highest of the observations may not be their peak, or return None."""
    if len(t) < 2:
        return UNFINISHED
    # On an even grid, with a further sample that says that they may go on.
    step = np.median(np.diff(t))
    places = np.rint((t - t[0]) / step).astype(int)
    series, observed = np.zeros(places[-1] + 2), np.zeros(places[-1] + 2, dtype=bool)
    series[places], observed[places] = values, True
    features = Features.of(t[0] + step * np.arange(len(series)), series[None], observed[None])
    if not features.fall_seen[0] or features.may_yet_peak(result.peak_time)[0]:
        return UNFINISHED
    if not features.rise_seen[0]:
        return "The observations begin after their peak, so it is at least as high and as early."
    # A gap as long as their own wave can hide another where the consensus has one.
    across = (t[:-1] < result.peak_time) & (result.peak_time < t[1:])
    if features.gap_at_peak[0] or (np.diff(t)[across] > max(features.width[0], GAP * step)).any():
        return "The observations have a gap that may hide their peak, so it is at least as high."
    return None


def other_rhythm(t: Floats, values: Floats, result: Result) -> str | None:
    """Say if counts of new events would cover other spans of time than those of the consensus."""
    template = result.template
    if len(t) < 2 or len(template.channels) > 1 or template.axis.unit is None:
        return None
    own, fitted = (
        np.median(np.diff(x)) * DAYS_PER_UNIT[template.axis.unit] for x in (t, result.grid)
    )
    if max(own / fitted, fitted / own) > GAP:
        # Levels, such as beds in use, are the same at any spacing. Counts grow with it.
        # So `halfway` is the geometric mean of what a level and what a count would be.
        halfway = template.curve(t)[:, 0].mean() * np.sqrt(own / fitted)
        like_counts = values.mean() > halfway if own > fitted else values.mean() <= halfway
        if not like_counts:
            return None
        return (
            f"The observations are {own:g} day(s) apart and the curves {fitted:g}. If they count "
            "new events, their sizes cannot be compared: add the finer ones up to the longer step."
        )
    if template.axis.start is not None and np.allclose([own, fitted], 7):
        dates = to_dates([t[0], result.grid[0]], template.axis.start, template.axis.unit).day_name()
        if dates[0] != dates[1]:
            return (
                f"The observations are dated on {dates[0]}s and the curves on {dates[1]}s. If "
                "those are the same weeks, date them alike, or the difference counts as an error."
            )
    return None


def _channel(observations: Trajectories, template: Template) -> int:
    """Return the observed channel that stands for the one whose peak the fit reports."""
    name, channels = template.channels[main_channel(template.channels)], observations.channels
    if name in channels or len(channels) == 1:
        return channels.index(name) if name in channels else 0
    raise ValueError(f"The observations have the channels {channels}. Give one, or {name!r}.")


def _span(t: Floats, template: Template) -> str:
    if template.axis.start is None:
        return f"from {t[0]:g} to {t[-1]:g}"
    first, last = to_dates(t[[0, -1]], template.axis.start, template.axis.unit or "day").date
    return f"from {first} to {last}"
