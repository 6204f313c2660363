"""How well a curve, shifted as far as need be, fits samples."""

import numpy as np

from skfrechet._typing import Floats, Mask
from skfrechet.features.matching import cross_correlation
from skfrechet.splines.interpolation import blocks, even_grid, on_even_grid
from skfrechet.splines.pieces import PiecewiseCubic

_FEWEST_POINTS = 200
_MAX_STEPS = 30


def best_fit_errors(
    curve: PiecewiseCubic, t: Floats, values: Floats, factors: Floats, observed: Mask
) -> Floats:
    """Return the least RMS difference, over all shifts of `curve`, to each factor × samples.

    Only the samples that were `observed`, (curves, times), count.
    """
    grid = even_grid(t, _FEWEST_POINTS)
    size, step = len(grid), grid[1] - grid[0]
    # The curve on that grid, continued so that every overlap with the samples is a window of it.
    step_count = int(min(np.ceil((curve.stop - curve.start) / step), 100 * size))
    times = t[0] + step * (
        np.floor((curve.start - t[0]) / step) + np.arange(-size, step_count + size)
    )
    unit = max(np.abs(curve.pieces).max(), 1e-300)
    table = curve(times) / unit
    nearest = np.rint(np.interp(grid, t, np.arange(len(t)))).astype(int)

    errors = np.empty(len(values))
    for rows in blocks(len(values), len(times) * values.shape[2]):
        block = values[rows] * (factors[rows, None, None] / unit)
        even, seen = on_even_grid(t, block, _FEWEST_POINTS)[1], observed[rows]
        squares = cross_correlation(even, table, seen[:, nearest]).squared_distance
        shifts = t[0] - times[squares.argmin(axis=1)]
        errors[rows] = _refined(curve, unit, t, block, seen, shifts, step)
    return unit * np.sqrt(errors)


def _refined(
    curve: PiecewiseCubic,
    unit: float,
    t: Floats,
    samples: Floats,
    seen: Mask,
    shifts: Floats,
    step: float,
) -> Floats:
    """Return the least mean square near `shifts`, by parabolas through a shrinking stencil."""
    shares = seen / (seen.sum(axis=1, keepdims=True) * samples.shape[2])

    def mean_square(at: Floats) -> Floats:
        squares = (curve(t - at[:, None]) / unit - samples) ** 2
        return np.einsum("jtc,jt->j", squares, shares)

    best = mean_square(shifts)
    widths = np.full(len(shifts), step)
    for _ in range(_MAX_STEPS):
        left, right = mean_square(shifts - widths), mean_square(shifts + widths)
        bend = np.maximum(left + right - 2 * best, 1e-300)
        vertex = np.clip(left - right, -4 * bend, 4 * bend) / (2 * bend)
        moves = widths * np.array([0 * vertex, vertex, -np.ones_like(vertex), np.ones_like(vertex)])
        tried = np.array([best, mean_square(shifts + moves[1]), left, right])
        move = np.choose(tried.argmin(axis=0), moves)
        shifts, best = shifts + move, tried.min(axis=0)
        widths = np.where(np.abs(move) >= widths, widths, widths / 20)
        if widths.max() < 1e-3 * step:
            break
    return best
