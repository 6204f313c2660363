"""The timing of curves with several waves, found by matching whole curves.

Where two waves are of like height, the highest peak is the first wave in some curves and the second
in others, and aligning those peaks is worse than no shifts at all. See "Starts" in
doc/guide/solver.rst.
"""

from math import ceil

import numpy as np

from skfrechet._statistics import representatives, weighted_middle
from skfrechet._typing import Floats
from skfrechet.features.matching import best_overlaps, shifted
from skfrechet.features.waves import highest
from skfrechet.solvers.shifts import plan_shifts
from skfrechet.splines.interpolation import blocks, on_even_grid

_SAMPLE = 48  # curves, enough for a mean that shows the waves
_ROUNDS = 3  # of matching and averaging. The descent does the rest.
# Below this cosine a curve is farther from a template of its own size than from 0.
_LEAST_MATCH = 0.5
# Matching fits the noise and the grid a little too, so it must remove this share of the scatter.
_LEAST_GAIN = 0.05


def wave_times(
    t: Floats, series: Floats, peak_times: Floats, weights: Floats, delta_max: float, center: str
) -> Floats:
    """Return for each of the `series`, (curves, times), the time by which to align it.

    These are the `peak_times`, unless the curves agree clearly better when each is matched to a
    common template. Two templates are tried: the mean of the curves as they are, which is good
    where the shifts are small, and the curve with the median peak time, which is good where they
    are large.
    """
    if delta_max == 0 or not weights.any():
        return peak_times
    rows, shares = representatives(peak_times, weights, _SAMPLE)
    grid, sample = _normalised(t, series[rows])
    everyone, unmoved = np.ones(len(rows), dtype=bool), np.zeros(len(rows))

    def mean_under(times: Floats) -> Floats:
        shifts = plan_shifts(times, everyone, shares, delta_max, center, hold=False, given=unmoved)
        return shares @ _unit(shifted(sample, shifts[1] / (grid[1] - grid[0])))

    def refined(template: Floats) -> Floats:
        for _ in range(_ROUNDS):
            template = mean_under(_matched(grid, sample, template, peak_times[rows], delta_max))
        return template

    def scatter(mean: Floats) -> float:
        """Return the mean squared distance of curves of norm 1 from their mean."""
        return 1 - float(mean @ mean)

    middle = int(weighted_middle(np.arange(len(rows), dtype=float), shares)[1])
    template = min(refined(shares @ sample), refined(sample[middle]), key=scatter)
    if scatter(template) >= (1 - _LEAST_GAIN) * scatter(mean_under(peak_times[rows])):
        return peak_times
    return _all_matched(t, series, template, peak_times, delta_max)


def best_lags(
    t: Floats, series: Floats, peak_lags: Floats, template: Floats, delta_max: float
) -> Floats:
    """Return how much later each series is than `template`, which is sampled at `t` too.

    A curve that matches nowhere within `delta_max` keeps its entry of `peak_lags`.
    """
    grid, (template,) = _normalised(t, template[None])
    peak_time = grid[highest(template)]
    return _all_matched(t, series, template, peak_time + peak_lags, delta_max) - peak_time


def _all_matched(
    t: Floats, series: Floats, template: Floats, otherwise: Floats, delta_max: float
) -> Floats:
    return np.concatenate(
        [
            _matched(*_normalised(t, series[rows]), template, otherwise[rows], delta_max)
            for rows in blocks(*series.shape)
        ]
    )


def _matched(
    grid: Floats, series: Floats, template: Floats, otherwise: Floats, delta_max: float
) -> Floats:
    """Return when each series passes the template's peak, at the lag of the greatest cosine."""
    step = grid[1] - grid[0]
    reach = ceil(delta_max / step - 1e-6)
    cosines = best_overlaps(series, _unit(template), reach)
    times = grid[highest(template)] + step * (highest(cosines) - reach)
    return np.where(cosines.max(axis=1) >= _LEAST_MATCH, times, otherwise)


def _normalised(t: Floats, series: Floats) -> tuple[Floats, Floats]:
    """Return an even grid, and the series on it above their least value, with the norm 1."""
    grid, values = on_even_grid(t, series[..., None])
    above = values[..., 0] - values.min(axis=1)
    return grid, _unit(above / np.maximum(above.max(axis=1, keepdims=True), 1e-300))


def _unit(series: Floats) -> Floats:
    return series / np.maximum(np.linalg.norm(series, axis=-1, keepdims=True), 1e-300)
