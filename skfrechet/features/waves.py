"""The waves in smooth values on an even grid: their peaks, widths, baselines, onsets and ends.

Functions of `series` take many curves, (curves, times), and count time in samples. Those of
`values` take one, on a grid that is fine enough for straight lines between its points.
"""

from itertools import pairwise

import numpy as np

from skfrechet._typing import Floats, Ints, Mask

PROMINENCE = 0.15  # of the height, by which a wave rises above the valley beside it
WIDTH_PER_SD = 2 * np.sqrt(2 * np.log(2))  # the width of a bell at half its height

_TIE = 1e-7  # of the height; values that are closer are equal, whatever rounding makes of them
_EDGE = 0.1  # of the wave's height above its baseline: where it begins and ends
_LOWEST_RISE = 0.05  # of the peak. Below it, a small error of a fit is a large one in logarithms.
# The time that a curve lingers near its lowest value, over the time above half its height. It is
# 0.21 for a bell that is cut off at 5 % of its peak, which has no baseline.
_PASSING, _RESTING = 0.21, 0.3


def highest(series: Floats) -> Ints:
    """Return where each series is highest. Of equal values the first counts."""
    top = series.max(axis=-1, keepdims=True)
    return (series >= top - _TIE * np.abs(top)).argmax(axis=-1)


def vertex(t: Floats, series: Floats, top: Ints) -> Floats:
    """Return when the parabola through each series' sample `top` and its neighbours peaks."""
    rows = np.arange(len(top))
    before, after = np.maximum(top - 1, 0), np.minimum(top + 1, len(t) - 1)
    left, right = t[top] - t[before], t[after] - t[top]
    rise = np.maximum(series[rows, top] - series[rows, before], 0) * right
    fall = np.maximum(series[rows, top] - series[rows, after], 0) * left
    return t[top] + (rise * right - fall * left) / (2 * np.where(rise + fall > 0, rise + fall, 1))


def half_height(series: Floats, top: Ints, floor: Floats) -> Floats:
    """Return when the wave around `top` passes half its height above `floor`: (up or down, curves).

    It is NaN on a side where the series stays above that.
    """
    rows, places = np.arange(len(top)), np.arange(series.shape[1], dtype=np.int32)
    half = (series[rows, top] + floor) / 2
    below, later = series < half[:, None], places > top[:, None].astype(np.int32)
    before = places[-1] - (below & ~later)[:, ::-1].argmax(axis=1)
    outer = np.array([before, (below & later).argmax(axis=1)])
    inner = np.clip(outer + np.array([[1], [-1]]), 0, places[-1])
    found = below[rows, outer] & (later[rows, outer] == np.array([[False], [True]]))
    low, high = series[rows, outer], series[rows, inner]
    share = (half - low) / np.where(found, high - low, 1)
    return np.where(found, outer + share * (inner - outer), np.nan)


def width(t: Floats, series: Floats, top: Ints, floor: Floats) -> Floats:
    """Return for how long the wave around `top` stays above half its height.

    A side that is cut off is taken to be at least as long as the other.
    """
    crossings = np.interp(half_height(series, top, floor), np.arange(len(t)), t)
    cut = np.isnan(crossings)
    sides = np.abs(np.where(cut, t[[0, -1], None], crossings) - t[top])
    return np.where(cut, sides.max(axis=0), sides).sum(axis=0)


def baseline(series: Floats, lowest: Floats, observed: Mask | None = None) -> Floats:
    """Return the level on which each wave stands: `lowest` if the series lingers there, else 0."""
    height = (series.max(axis=1) - lowest)[:, None]
    low, high = series < lowest[:, None] + _EDGE * height, series >= lowest[:, None] + height / 2
    if observed is not None:
        low &= observed
    lingering = np.count_nonzero(low, axis=1) / np.maximum(np.count_nonzero(high, axis=1), 1)
    return lowest * np.interp(lingering, [_PASSING, _RESTING], [0, 1])


def valley_depths(series: Floats) -> Floats:
    """Return how far each value lies below the lower of the highest values on its two sides.

    The greatest depth is the prominence of the second wave.
    """
    from_left = np.maximum.accumulate(series, axis=-1)
    from_right = np.maximum.accumulate(series[..., ::-1], axis=-1)[..., ::-1]
    return np.minimum(from_left, from_right) - series


def find_valleys(values: Floats, least: float) -> list[int]:
    """Return the lowest points between waves that stand out from them by more than `least`."""
    valleys, stretches = [], [(0, len(values))]
    while stretches:
        start, stop = stretches.pop()
        depths = valley_depths(values[start:stop])
        if depths.max() > least:
            valleys.append(valley := start + int(depths.argmax()))
            stretches += [(start, valley + 1), (valley, stop)]
    return sorted(valleys)


def find_waves(values: Floats, least: float) -> Ints:
    """Return the first sample, the top and the last sample of each wave: (waves, 3)."""
    borders = pairwise([0, *find_valleys(values, least), len(values) - 1])
    return np.array([(a, a + highest(values[a : b + 1]), b) for a, b in borders])


def count_tops(series: Floats, least: float) -> Ints:
    """Return how many local maxima each series has above a share `least` of its height."""
    above = series - series.min(axis=1, keepdims=True)
    rising = np.diff(above) > 0
    high = above[:, 1:-1] > least * above.max(axis=1, keepdims=True)
    return (rising[:, :-1] & ~rising[:, 1:] & high).sum(axis=1)


def onset(t: Floats, values: Floats) -> float:
    """Return when the curve passes a tenth of its height above the baseline, on its way up.

    That is the last such time before it first reaches half of its height, so an early blip does
    not count. It is NaN if the curve starts above that level.
    """
    if not _shows_rise(values):
        return np.nan
    lowest = values[: values.argmax() + 1].min()
    height = values.max() - lowest
    high = values >= lowest + height / 2
    rise = values[: high.argmax() + 1]
    # What follows the wave says nothing of where it began.
    rest = baseline(values[None, : len(values) - high[::-1].argmax()], np.array([lowest]))[0]
    level = rest + _EDGE * (values.max() - rest)
    below = np.flatnonzero(rise[:-1] < level)
    if not len(below):
        return np.nan
    crossing = slice(below[-1], below[-1] + 2)
    return float(np.interp(level, values[crossing], t[crossing]))


def end(t: Floats, values: Floats) -> float:
    """Return when the curve is back at a tenth of its height: the `onset` with time reversed."""
    return onset(t[::-1], values[::-1])


def doubling_time(t: Floats, values: Floats) -> float:
    """Return the shortest time in which the curve doubles on its first rise.

    Only values above a twentieth of the peak count. Of a rise that is less than fourfold, the
    fastest half (in logarithms) gives the rate of growth r, and the result is ln 2 / r. It is NaN
    if the curve does not rise, or begins in the upper half of its wave.
    """
    if not _shows_rise(values):
        return np.nan
    wave = values[: first_wave(values).stop]
    top = wave.argmax()
    bottom = top - wave[top::-1].argmin()
    lowest = max(wave[bottom], _LOWEST_RISE * wave[top])
    if wave[top] <= lowest * (1 + 1e-6):
        return np.nan
    # The time at which each level is passed for the last time on the way to the peak.
    passed = np.minimum.accumulate(wave[bottom : top + 1][::-1])[::-1]
    factor = min(2.0, np.sqrt(wave[top] / lowest))
    levels = np.geomspace(lowest, wave[top] / factor, 50)
    first, last = np.interp([levels, factor * levels], passed, t[bottom : top + 1])
    return float((last - first).min() * np.log(2) / np.log(factor))


def first_wave(values: Floats) -> slice:
    """Return the first wave that reaches half of the curve's height, from its onset.

    It lasts to the `end` of the curve, or to the valley before the next wave.
    """
    places = np.arange(len(values), dtype=float)
    first = int(np.nan_to_num(onset(places, values)))
    last = int(np.ceil(np.fmin(end(places, values), places[-1])))
    halfway = np.argmax(values >= values.max() / 2)
    # A dip that leaves over half of the wave is no end to its transmission.
    valleys = find_valleys(values, float(np.ptp(values)) / 4)
    valleys = [v for v in valleys if v > halfway and values[v] < values[:v].max() / 2]
    return slice(first, min([last, *valleys]) + 1)


def _shows_rise(values: Floats) -> bool:
    """Return whether the curve is in the lower half of its range at some time before its peak."""
    return bool(values[: values.argmax() + 1].min() <= (values.min() + values.max()) / 2)
