"""The noise in series of shape (curves, times), and smoothing that takes it out."""

import numpy as np
from scipy.fft import dct, idct, next_fast_len

from skfrechet._typing import Floats, Ints, Mask
from skfrechet.splines.interpolation import blocks

_FEWEST = 12  # in fewer samples, a wave cannot be told from noise
_LONGEST_LAG = 7  # counts that are reported once a week are still a wave
_STANDARD_ERRORS = 4.0
# Correlations that suffice however short the curve is. A mild season of weekly counts often has
# only the second, and so does noise now and then. That would do harm in a curve far below the rest.
_CLEAR, _LIKELY = 0.5, 0.28
_RECENT = 8  # second differences, with which the last is compared
_HAMPEL, _MEDIAN_DEVIATION = 3, 0.6745  # standard deviations, and the median size of a normal one
_LEAST_BEND = 0.05  # of the root of the value; so small an outlier steers nothing


def noise_squares(series: Floats, axis: int = -1) -> Floats:
    """Return an estimate of the noise's variance at all times but the first two and the last two.

    Fourth differences hold next to nothing of a smooth wave, and 1² + 4² + 6² + 4² + 1² = 70 times
    the variance of independent noise. See Hall, Kay and Titterington, Biometrika 77 (1990).
    """
    return np.diff(series, 4, axis=axis) ** 2 / 70


def detour(series: Floats) -> Floats:
    """Return how much further each series travels than straight up to its peak and down again."""
    travelled = np.abs(series[:, 1:] - series[:, :-1]).sum(axis=1)
    return np.maximum(travelled - 2 * series.max(axis=1) + series[:, 0] + series[:, -1], 0)


def noise_level(series: Floats, observed: Mask | None = None) -> Floats:
    """Return the standard deviation of the noise in each series, where the series is high.

    A narrow wave has large fourth differences too. But noise makes a curve turn back, and a step
    back of size d adds 2d to its `detour`. So half of that is an upper bound.
    """
    if series.shape[1] < 5:
        return np.zeros(len(series))
    above = series - series.min(axis=1, keepdims=True)
    unit = np.maximum(above.max(axis=1), 1e-300)
    above /= unit[:, None]
    weights = above[:, :-4] + above[:, 4:]  # nearly uncorrelated with the difference between them
    if observed is not None:
        weights *= np.lib.stride_tricks.sliding_window_view(observed, 5, axis=1).all(axis=2)
    variance = np.vecdot(weights, noise_squares(above)) / np.maximum(weights.sum(axis=1), 1e-300)
    return np.minimum(unit * np.sqrt(variance), detour(series) / 2)


def ends_on_outlier(series: Floats, observed: Mask) -> tuple[Ints, Ints]:
    """Return the curves whose last observed value is an outlier, and the places of those values.

    A late batch of reports, or a week that is not complete, would steer all that is extrapolated.
    This is Hampel's identifier, on the last second differences of the square roots.
    """
    last = series.shape[1] - 1 - observed[:, ::-1].argmax(axis=1)
    places = np.maximum(last[:, None] + np.arange(-_RECENT - 2, 1), 0)
    roots = np.sqrt(np.maximum(np.take_along_axis(series, places, axis=1), 0))
    bends = np.abs(np.diff(roots, 2))
    usual = np.median(bends[:, :-1], axis=1) / _MEDIAN_DEVIATION
    odd = bends[:, -1] > _HAMPEL * usual + _LEAST_BEND * roots.max(axis=1)
    rows = np.flatnonzero(odd & np.take_along_axis(observed, places, axis=1).all(axis=1))
    return rows, last[rows]


def smoothed(series: Floats, bandwidth: Floats | float, observed: Mask | None = None) -> Floats:
    """Return each series under a Gaussian kernel whose standard deviation is `bandwidth` samples.

    It is the discrete Gaussian (Lindeberg, IEEE PAMI 12, 1990), so the result is continuous in the
    bandwidth down to 0. A series is mirrored at its ends. Only `observed` samples count, and the
    others are `bridged`.
    """
    n_times = series.shape[1]
    size = next_fast_len(n_times, real=True)
    frequencies = np.sin(np.pi / 2 * np.arange(size) / size)
    gains = np.exp(-2 * (np.reshape(bandwidth, (-1, 1)) * frequencies) ** 2)

    def filtered(values: Floats) -> Floats:
        if size > n_times:
            values = np.concatenate([values, values[:, : n_times - size - 1 : -1]], axis=1)
        return idct(gains * dct(values))[:, :n_times]

    if observed is None or observed.all():
        return filtered(series)
    return bridged(
        filtered(series * observed) / np.maximum(filtered(1.0 * observed), 1e-9), observed
    )


def noise_reduction(bandwidth: Floats) -> Floats:
    """Return the factor by which `smoothed` lowers the standard deviation of independent noise."""
    return np.maximum(2 * np.sqrt(np.pi) * bandwidth, 1) ** -0.5


def bridged(series: Floats, observed: Mask) -> Floats:
    """Return the series with straight lines across their gaps, and level beyond their ends."""
    if not (rows := np.flatnonzero(~observed.all(axis=1))).size:
        return series
    before, after = nearest_observed(observed[rows])
    before, after = np.where(before < 0, after, before), np.where(after < 0, before, after)
    share = np.clip((np.arange(series.shape[1]) - before) / np.maximum(after - before, 1), 0, 1)
    series = series.copy()
    left, right = series[rows[:, None], before], series[rows[:, None], after]
    series[rows] = left + share * (right - left)
    return series


def nearest_observed(observed: Mask) -> tuple[np.ndarray, np.ndarray]:
    """Return the last observed sample up to each time and the first from it on, or −1 for none."""
    n_times = observed.shape[1]
    before = np.maximum.accumulate(np.where(observed, np.arange(n_times), -1), axis=1)
    backwards = np.where(observed, np.arange(n_times), n_times)[:, ::-1]
    after = np.minimum.accumulate(backwards, axis=1)[:, ::-1]
    return before, np.where(after < n_times, after, -1)


def is_noise(series: Floats, observed: Mask, small: Mask) -> Mask:
    """Return which curves, of shape (curves, times), are flat or scatter about one level.

    A wave shows in one of two ways. Either nearby samples are correlated, by more than the 1 / √n
    that n independent ones would be. Or it is so short that three samples in a row hold half of
    the variance. Curves that are `small` beside the others need more evidence.
    """
    clear = np.where(small, _CLEAR, _LIKELY)
    parts = [_is_noise(series[rows], observed[rows], clear[rows]) for rows in blocks(*series.shape)]
    return np.concatenate(parts)


def _is_noise(series: Floats, observed: Mask, clear: Floats) -> Mask:
    counts, spans = observed.sum(axis=1), np.ptp(series, axis=1)
    flat = (spans <= 1e-12 * np.abs(series[:, 0])) | (counts < 2)
    if series.shape[1] < _FEWEST:
        return flat
    # Drop the unobserved samples: move them to the end, where they count as 0.
    scaled = series / np.where(flat, np.inf, spans)[:, None]
    means = (scaled * observed).sum(axis=1) / np.maximum(counts, 1)
    deviations = (scaled - means[:, None]) * observed
    if not observed.all():
        order = np.argsort(~observed, axis=1, kind="stable")
        deviations = np.take_along_axis(deviations, order, axis=1)
    squares = deviations**2
    total = squares.sum(axis=1)
    lags = range(1, _LONGEST_LAG + 1)
    products = np.max(
        [np.vecdot(deviations[:, lag:], deviations[:, :-lag]) for lag in lags], axis=0
    )
    enough = np.minimum(_STANDARD_ERRORS / np.sqrt(np.maximum(counts, 1)), clear)
    burst = (squares[:, :-2] + squares[:, 1:-1] + squares[:, 2:]).max(axis=1)
    return flat | ((counts >= _FEWEST) & (products < enough * total) & (burst < total / 2))
