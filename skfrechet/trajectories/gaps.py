"""Samples that were not observed, and one grid for curves that were sampled on different ones."""

from collections.abc import Sequence, Sized
from typing import Any

import numpy as np
import pandas as pd

from skfrechet._typing import Floats, Mask
from skfrechet.splines.interpolation import common_grid, interpolate
from skfrechet.trajectories import validation


def is_ragged(data: Any) -> bool:
    """Return whether `data` is a list of curves that NumPy cannot stack as they are."""
    boxed = isinstance(data, np.ndarray | pd.Series) and data.dtype == object and data.ndim == 1
    if not (boxed or isinstance(data, list | tuple)) or not len(data):
        return False
    if not all(isinstance(row, Sized) and not isinstance(row, str) for row in data):
        return False
    return boxed or len(set(map(len, data))) > 1 or any(map(np.ma.is_masked, data))


def with_nan(data: Any, n_times: int = 0) -> np.ndarray:
    """Return curves as one array with NaN for what is missing.

    The curves of a ragged list all begin at the first time, and are padded to the longest of them
    or to `n_times`.
    """
    if is_ragged(data):
        return padded(data, n_times)
    if np.ma.is_masked(data):
        return data.astype(float).filled(np.nan)
    array = validation.as_array(data, "X")
    return np.where(pd.isna(array), np.nan, array) if array.dtype == object else array


def padded(curves: Any, n_times: int) -> Floats:
    """Stack a list of curves, with NaN after the end of each, up to at least `n_times`."""
    rows = [with_nan(curve) for curve in curves]
    if len({row.shape[1:] for row in rows}) > 1:
        raise ValueError(
            "The rows of X have mismatched shapes. Curves may differ in length, but all need the "
            "same channels."
        )
    shape = len(rows), max(n_times, *map(len, rows)), *rows[0].shape[1:]
    validation.check_size(shape[0], shape[1], int(np.prod(shape[2:])))
    stacked = np.full(shape, np.nan)
    for out, row in zip(stacked, rows, strict=True):
        out[: len(row)] = validation.as_floats(row, "X", allow_nan=True)
    return stacked


def filled(t: Floats, values: Floats) -> Floats:
    """Return a copy of (curves, times, channels) without NaN.

    A gap is interpolated, and a missing start or end takes the nearest value. Each channel of each
    curve needs two values.
    """
    result = values.copy()
    for curve, channel in np.argwhere(np.isnan(np.einsum("jtc->jc", values))):
        series = result[curve, :, channel]
        seen = ~np.isnan(series)
        first, last = np.flatnonzero(seen)[[0, -1]]
        series[:first], series[last:] = series[first], series[last]
        if (gaps := np.isnan(series)).any():
            series[gaps] = interpolate(t[seen], series[None, seen, None], t[gaps]).ravel()
    return result


def observed_at(t: Floats, observed: Mask, times: Floats) -> Mask:
    """Return which of other `times` lie on an observed sample, or between two adjacent ones.

    `observed` is (curves, len(t)). `times` is one grid, or a row for each curve.
    """
    rounding = 1e-6 * np.diff(t).min()
    times = np.broadcast_to(times, (len(observed), times.shape[-1]))
    before = np.searchsorted(t, times + rounding, side="right") - 1
    after = np.searchsorted(t, times - rounding, side="left")
    # The index −1, like len(t), falls on this last column, which is outside the window.
    closed = np.pad(observed, ((0, 0), (0, 1)))
    return np.take_along_axis(closed, before, axis=1) & np.take_along_axis(closed, after, axis=1)


def regrid(parts: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """Stack parts, each a grid and values (curves, times, channels), on a common grid.

    Parts that share one grid keep it. NaN marks a missing point; every channel of every curve
    needs two points that are not missing.
    """
    grids = [t for t, _ in parts]
    shared = all(np.array_equal(t, grids[0]) for t in grids)
    start, stop, n_times = (0, 0, len(grids[0])) if shared else common_grid(grids)
    n_curves, n_channels = sum(len(values) for _, values in parts), parts[0][1].shape[2]
    validation.check_size(n_curves, n_times, n_channels)
    grid = grids[0] if shared else np.linspace(start, stop, n_times)

    stacked = np.empty((n_curves, n_times, n_channels))
    first = 0
    for t, values in parts:
        out = stacked[first : first + len(values)]
        first += len(values)
        gaps = np.isnan(values).any(axis=1)
        out[:] = values if shared else interpolate(t, np.nan_to_num(values), grid)
        for curve, channel in np.argwhere(gaps):
            series = values[curve, :, channel]
            known = ~np.isnan(series)
            out[curve, :, channel] = interpolate(t[known], series[None, known, None], grid).ravel()
    return grid, stacked
