"""Epidemic and intensity thresholds from past seasons.

The moving epidemic method is that of Vega and others, Influenza and Other Respiratory Viruses 7
(2013) and 9 (2015). It is stated for weekly values, and `per_week` carries it over to other steps.
"""

import numpy as np
from scipy.special import ndtri, stdtrit

from skfrechet._typing import Floats

MOST_SEASONS = 10
# The shares of seasons meant to stay below medium, high and very high (Vega and others, 2015).
INTENSITIES = 0.4, 0.9, 0.975

_VALUES = 30  # weekly values that all seasons give together
_LEAST_GAIN = 2.8  # per cent of a season's sum, that a week must add to belong to the epidemic
_CONFIDENCE = 0.95  # of the epidemic threshold, on one side


def epidemic_period(season: Floats, per_week: float = 1) -> slice:
    """Return the shortest stretch to which one more week would add little of the season's sum.

    The largest percentage of the sum in r consecutive samples is smoothed over r by local linear
    regression, under a Gaussian kernel of one week.
    """
    running, lengths = np.append(0, np.cumsum(season)), np.arange(len(season) + 1)
    sums = [running[r:] - running[: len(running) - r] for r in lengths]
    shares = 100 * np.array([each.max() for each in sums]) / (running[-1] or 1)
    lags = lengths - lengths[:, None]
    kernel = np.exp(-0.5 * (lags / max(per_week, 0.5)) ** 2)
    first, second = ((kernel * lags**power).sum(axis=1, keepdims=True) for power in (1, 2))
    weights = kernel * (second - lags * first)
    small = np.diff(weights @ shares / weights.sum(axis=1)) < _LEAST_GAIN / per_week
    length = max(int(small.argmax()) if small.any() else len(season), 1)
    start = int(sums[length].argmax())
    return slice(start, start + length)


def moving_epidemic(seasons: list[Floats], per_week: float = 1) -> Floats:
    """Return the epidemic threshold, and the three of intensity, by the moving epidemic method.

    The first is the mean plus 1.645 standard deviations of the highest values before each epidemic,
    and is NaN with fewer than two of those. The others are quantiles of a log-normal law of the
    highest values within each.
    """
    count = max(round(_VALUES * per_week / len(seasons)), 1)
    before, within = [], []
    for season in seasons:
        period = epidemic_period(season, per_week)
        before += list(np.sort(season[: period.start])[-count:])
        within += list(np.sort(season[period])[-count:])
    epidemic = np.nan
    if len(before) > 1:
        epidemic = np.mean(before) + ndtri(_CONFIDENCE) * np.std(before, ddof=1)
    return np.append(epidemic, _log_normal(np.array(within), ndtri(INTENSITIES)))


def prediction_limits(peaks: Floats) -> Floats:
    """Return the `INTENSITIES` of the next season's peak, given n earlier ones.

    Their logarithms are mean + t · sd · √(1 + 1/n), with Student's t. See Bracher and Littek,
    Journal of the Royal Statistical Society A (2024), doi:10.1093/jrsssa/qnae116.
    """
    n = len(peaks)
    return _log_normal(peaks, stdtrit(n - 1, INTENSITIES) * np.sqrt(1 + 1 / n))


def _log_normal(values: Floats, deviations: Floats) -> Floats:
    """Return exp(mean + deviations · sd) of the logarithms, of the values plus 1 if one is 0."""
    added = float(values.min() <= 0)
    logs = np.log(values + added)
    return np.exp(logs.mean() + deviations * logs.std(ddof=1)) - added
