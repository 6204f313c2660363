"""Values of sampled curves between their samples."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator, PPoly

from skfrechet._typing import Floats

_BLOCK_VALUES = 100_000  # about what stays in a core's cache through a few array operations
_OVERSHOOT = 0.25  # of a sample: room for a peak between two samples, but not for ringing


def blocks(n_curves: int, values_per_curve: int) -> Iterator[slice]:
    """Split the curves into runs whose temporary arrays stay small."""
    size = max(1, _BLOCK_VALUES // values_per_curve)
    return (slice(first, first + size) for first in range(0, n_curves, size))


def common_grid(grids: Sequence[Floats]) -> tuple[float, float, int]:
    """Return start, stop and size of an even grid over all windows, at the finest median step."""
    start, stop = min(t[0] for t in grids), max(t[-1] for t in grids)
    step = min(np.median(np.diff(t)) for t in grids if len(t) > 1)
    return float(start), float(stop), round((stop - start) / step) + 1


def interpolate(t: Floats, values: Floats, times: Floats) -> Floats:
    """Evaluate curves of shape (curves, len(t), channels) at other times.

    `times` is one grid, or a row for each curve. A curve keeps its end values outside its window.
    Inside, it follows a cubic spline, which keeps the height of a peak between two samples. In an
    interval where that spline swings widely or turns negative, it follows a monotone cubic.
    """
    times = np.broadcast_to(np.clip(times, t[0], t[-1]), (len(values), times.shape[-1]))
    result = np.empty((*times.shape, values.shape[2]))
    for rows in blocks(len(values), max(len(t), times.shape[1]) * values.shape[2]):
        result[rows] = _interpolate_block(t, values[rows].swapaxes(0, 1), times[rows])
    return result


def _interpolate_block(t: Floats, samples: Floats, times: Floats) -> Floats:
    """Evaluate samples, (len(t), curves, channels), at a row of times for each curve.

    Each time's cubic is written in its four Bernstein coefficients, which enclose it.
    """
    n_curves, n_channels = samples.shape[1:]
    interval = np.clip(np.searchsorted(t, times, side="right") - 1, 0, len(t) - 2)
    step = np.diff(t)[interval][..., None]
    places = interval * n_curves + np.arange(n_curves)[:, None]

    def at_ends(table: Floats) -> tuple[Floats, Floats]:
        table = table.reshape(-1, n_channels)
        return table.take(places, axis=0), table.take(places + n_curves, axis=0)

    def inner_coefficients(spline: PPoly) -> tuple[Floats, Floats]:
        left_slope, right_slope = at_ends(np.concatenate([spline.c[2], spline(t[-1:], 1)]))
        return first + left_slope * (step / 3), last - right_slope * (step / 3)

    first, last = at_ends(samples)
    second, third = inner_coefficients(CubicSpline(t, samples))
    low, high = np.minimum(first, last), np.maximum(first, last)
    margin = _OVERSHOOT * np.maximum(high, -low)
    floor = np.maximum(low - margin, np.minimum(low, 0))
    wild = (np.minimum(second, third) < floor) | (np.maximum(second, third) > high + margin)
    if wild.any():
        with np.errstate(over="ignore"):  # harmonic means of slopes that underflow
            monotone = inner_coefficients(PchipInterpolator(t, samples))
        for coefficient, tame in zip((second, third), monotone, strict=True):
            np.copyto(coefficient, np.clip(tame, low, high), where=wild)

    x = (times - t[interval])[..., None] / step
    return (1 - x) ** 2 * ((1 - x) * first + 3 * x * second) + x**2 * (
        3 * (1 - x) * third + x * last
    )


def is_even(t: Floats) -> bool:
    """Return whether the times are equally spaced."""
    steps = np.diff(t)
    return bool(np.ptp(steps) <= 1e-6 * steps[0])


def even_grid(t: Floats, least: int = 2) -> Floats:
    """Return an even grid over the window with `least` times or more: `t` itself if it is one.

    For uneven times it has their median step, but no more than four times as many.
    """
    if is_even(t) and len(t) >= least:
        return t
    start, stop, size = common_grid([t])
    return np.linspace(start, stop, max(min(size, 4 * len(t)), len(t), least))


def on_even_grid(t: Floats, values: Floats, least: int = 2) -> tuple[Floats, Floats]:
    """Return the `even_grid`, and curves of shape (curves, times, channels) on it."""
    grid = even_grid(t, least)
    return grid, values if grid is t else interpolate(t, values, grid)
