"""How many B-splines a curve needs.

A smooth curve gets the first size that leaves next to no error. For any other, the spacing of the
knots is a continuous function of its noise and of the width of its wave, and so does not depend on
the length of the window.
"""

from functools import lru_cache

import numpy as np
from scipy.fft import dct
from scipy.special import softmax

from skfrechet._statistics import representatives, weighted_median
from skfrechet._typing import Floats
from skfrechet.features.curves import Features
from skfrechet.features.matching import shifted
from skfrechet.features.noise import noise_level, noise_squares
from skfrechet.splines.basis import Projection
from skfrechet.splines.interpolation import blocks, on_even_grid

# The sizes for smooth curves. Past the last, each has a third more intervals than the one before.
_LADDER = (4, 6, 8, 11, 15, 20, 27, 36, 48, 63, 83, 103, 123, 163, 203, 243, 363)
_RESOLVED = 2e-3  # relative error; that of the rates and the peak is about as large
_PEAK_LOSS = 0.005  # of its height, which the highest sample may lose
_CHEAP = 83  # so few cost no time, and without noise a few more than needed do no harm
_DENSEST = 0.7  # B-splines to a sample, past which a fit is as good as an interpolation
# Knots within the width of a wave. With 2.5 a bell loses 2 % of its peak, and with 16 a cusp.
_FEWEST_KNOTS, _MOST_KNOTS = 2.5, 16
_FEW_SAMPLES = 4  # within that width; up to there a wave needs knots between its samples too
_PENALTY = 3.0  # variances of the noise for each coefficient: between Akaike's and Schwarz's
_KNOTS_PER_COSINE = 1.4  # with which B-splines follow the fastest of those cosines to 3 %
_DOUBTS = 8  # standard errors of a shift between two knots; with 5, counts of a few still spike
_SHARE_OF_NOISE = 0.5, 0.8  # in the curves' scatter, over which smoothing sets in
MOST_LOSS = 0.04  # of the peak, past which too few B-splines are warned of
_SAMPLE = 32  # curves that tell that share


def basis_for_mean(
    t: Floats, values: Floats, sizes: Floats, weights: Floats, shifts: Floats, features: Features
) -> int:
    """Return a K for the weighted mean of the curves ``values[j] / sizes[j]``, once shifted.

    A pointed top cannot be told from noise. So where the curves differ far more in shape than by
    noise, and smoothing has little to gain, it is left out.
    """

    def aligned(rows: slice | np.ndarray) -> Floats:
        grid, block = on_even_grid(t, values[rows])
        return shifted(block, np.rint(shifts[rows] / (grid[1] - grid[0]) + 1e-6))

    parts = blocks(len(values), values[0].size)
    mean = np.sum([np.tensordot(weights[r] / sizes[r], aligned(r), 1) for r in parts], axis=0)
    if size := _resolving_size(mean, 3):
        return size
    rows, shares = representatives(features.wave_value, weights, _SAMPLE)
    share = _share_of_noise(aligned(rows) / sizes[rows, None, None], shares, mean)
    heights = np.maximum(features.wave_value - features.baseline, 1e-300)
    noise = weighted_median(np.minimum(features.noise, heights) / heights, weights)
    smoothing = float(np.interp(share, _SHARE_OF_NOISE, [0, 1]))
    width = features.usual_width(weights) / (t[-1] - t[0]) * (len(mean) - 1)
    return _size_for_noise(mean, 3, smoothing, noise, width)


def peak_losses(series: Floats, fitted_peaks: Floats | float) -> Floats:
    """Return the share of each series' peak that its fit loses, beyond what noise explains.

    The highest of many noisy samples, aligned by their tops, is up to 4 deviations too high.
    """
    peaks = series.max(axis=1)
    lost = peaks - 4 * noise_level(series) - fitted_peaks
    return np.divide(lost, peaks, out=np.zeros(len(peaks)), where=(lost > 0) & (peaks > 0))


def basis_for_each(t: Floats, values: Floats, degree: int) -> int:
    """Return a K for every one of some curves, judged on up to 100 of all sizes."""
    peaks = np.array([np.abs(curve).max() for curve in values])
    chosen, _ = representatives(peaks, np.ones(len(peaks)), 100)
    # No curve counts for more than one of typical size.
    typical = np.median(peaks[peaks > 0]) if peaks.any() else 1.0
    scaled = on_even_grid(t, values[chosen])[1] / np.maximum(peaks[chosen], typical)[:, None, None]
    return choose_basis(scaled.transpose(1, 0, 2).reshape(scaled.shape[1], -1), degree)


def choose_basis(samples: Floats, degree: int = 3) -> int:
    """Return the fewest B-splines that keep the peaks of even samples, (times, n), not noise."""
    return _resolving_size(samples, degree) or _size_for_noise(samples, degree, 1, 0)


def _resolving_size(samples: Floats, degree: int) -> int | None:
    """Return a size of the ladder that leaves next to no error, if there is one."""
    sizes = list(_LADDER)
    while sizes[-1] <= _DENSEST * len(samples):
        sizes.append(3 + round((sizes[-1] - 3) * 4 / 3))
    sizes = [size for size in sizes if degree < size <= _DENSEST * len(samples)]
    if not sizes:
        return len(samples)
    samples = samples / max(np.abs(samples).max(), 1e-300)
    tolerated = _RESOLVED**2 * np.sum((samples - samples.min(axis=0)) ** 2) + 1e-20
    cheap = sum(size <= _CHEAP for size in sizes[1:])
    for size in sizes[cheap:]:
        residuals = samples - _projection(len(samples), size, degree).smooth(samples)
        if np.vdot(residuals, residuals) <= tolerated:
            at_maxima = np.take_along_axis(residuals, samples.argmax(axis=0)[None], 0)
            if np.abs(at_maxima).sum() <= _PEAK_LOSS * np.ptp(samples, axis=0).sum() + 1e-10:
                return size
    return None


def _size_for_noise(
    samples: Floats, degree: int, smoothing: float, own_noise: float, own_width: float = 0
) -> int:
    """Return the size for rough samples, (times, n), with `smoothing` from 0 to 1 of the best.

    If they are a mean of aligned curves, `own_noise` is that of one curve beside its height, and
    `own_width` that of its wave. In a wave of n samples it leaves a shift in doubt by about
    own_noise · √n steps. Finer detail is noise that the alignment has piled up, and with knots for
    it the solver would pile up more.
    """
    n_times = len(samples)
    series = samples.T / max(np.abs(samples).max(), 1e-300)
    features = Features.of(np.arange(float(n_times)), series)
    width = float(np.quantile(features.width, 0.25, method="lower"))
    if own_width and len(series) == 1:
        width = own_width  # piled-up noise makes the mean look narrow
    smoothing *= float(np.interp(width, [_FEWEST_KNOTS, 2 * _FEWEST_KNOTS], [0, 1]))
    variance = np.minimum(noise_squares(series).mean(axis=1), features.noise**2).sum()
    best = n_times / (_KNOTS_PER_COSINE * _cosines_above_noise(series, variance))
    finest = min(best, width / _MOST_KNOTS)
    coarsest = min(max(best, _DOUBTS * own_noise * np.sqrt(width)), width / _FEWEST_KNOTS)
    spacing = finest + smoothing * (coarsest - finest)
    spacing = max(spacing, np.clip(width / (2 * _FEW_SAMPLES), 0.5, 1))
    return degree + int(np.ceil((n_times - 1) / spacing - 1e-3))


def _cosines_above_noise(series: Floats, variance: float) -> float:
    """Return how many terms of the series' cosine transform are signal.

    It is the mean over all numbers k, under Akaike weights for the criterion that adds a penalty
    for each of the k terms to the squares of the others (Burnham and Anderson, 2002). The best k
    alone could jump.
    """
    squares = (dct(series, norm="ortho") ** 2).sum(axis=0) / max(variance, 1e-30)
    left_out = np.append(np.cumsum(squares[::-1])[::-1][1:], 0)
    counts = np.arange(1, len(squares) + 1)
    return float(softmax(-(left_out + _PENALTY * counts) / 2) @ counts)


def _share_of_noise(curves: Floats, weights: Floats, mean: Floats) -> float:
    """Return the share of the curves' squared distance from their mean that is white noise."""
    differences, slope = curves - mean, np.gradient(mean, axis=0)
    # A multiple of the slope is only what is left of the curve's shift.
    lags = np.tensordot(differences, slope, 2) / max(np.vdot(slope, slope), 1e-300)
    differences -= lags[:, None, None] * slope
    noise, total = (y.sum(axis=(1, 2)) for y in (noise_squares(differences, 1), differences**2))
    return float((weights @ noise + 1e-12) / (weights @ total + 1e-12))


@lru_cache(maxsize=64)
def _projection(n_times: int, n_basis: int, degree: int) -> Projection:
    return Projection(np.arange(float(n_times)), n_basis, degree)
