"""Distances to, and means of, an ensemble under any shifts.

Each curve is a cubic spline on equal cells that subdivide the intervals of the consensus. For a
shift of m + u cells, with m whole and u in [0, 1), every integral that the solver needs is a
polynomial of degree 7 in u, and linear or quadratic in the coefficients from m on. So all curves
are handled by one gather and one matrix product, and the integrals are exact. See "Shifted
curves" in doc/guide/solver.rst.
"""

from collections.abc import Callable, Iterator
from copy import copy
from functools import cache, lru_cache
from math import ceil
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline

from skfrechet._typing import Floats, Ints, Mask
from skfrechet.splines.basis import gauss_legendre, uniform_coefficients
from skfrechet.splines.interpolation import blocks
from skfrechet.splines.pieces import SLOPE, TO_POWERS, piece_gram, slope_weight, subdivision

N_POWERS = 8  # the integral of a product of two cubics has the degree 7
_DIFFERENTIATE = np.diag(np.arange(1.0, N_POWERS), k=1)
_LARGEST_RHO = 1e15  # in squared intervals: a little more, and the Gram matrix rounds to singular
# A cell is about as long as a step between samples. A tenth more loses nothing that a cubic
# resolves, and an uneven grid gets at most four cells for each sample.
_CELLS_PER_STEP, _MOST_CELLS_PER_SAMPLE = 0.9, 4
_FEWEST_CELLS = 100  # a held end has a kink, which a spline rounds off over a cell or two
_LARGE = 4_000_000  # values, past which curves are kept in single precision, and only once
_ROUNDING = 1e-13  # of a squared distance, which is a difference of squared norms
_LEAST_ENERGY = 1e-6  # so that a curve of zeros has a floor above 0 too


class Squares(NamedTuple):
    """Squared distances, with their first two derivatives in the shifts."""

    value: Floats
    slope: Floats
    curvature: Floats


class ShiftedCurves:
    """The curves ``factors[j] * values[j] / scale``, ready for shifts of up to `reach`.

    A consensus is given by its Bernstein coefficients on `n_intervals` equal intervals. Shifts and
    `rho` are in the unit of `t`, and integrals are divided by `width`, the length of an interval.

    Attributes
    ----------
    gram : ndarray of shape (4, 4)
        The inner product on one interval.
    coefficients : ndarray of shape (curves, channels, lags + window)
        The B-spline coefficients, continued by the end values as far as any shift needs.
    energies : ndarray of shape (curves,)
        The squared norm of each curve, near enough to compare sizes.
    floors : ndarray of shape (curves,)
        The squared distance below which rounding takes over.
    """

    def __init__(
        self,
        t: Floats,
        values: Floats,
        factors: Floats,
        n_intervals: int,
        rho: float,
        reach: float,
        scale: float = 1.0,
    ) -> None:
        n_curves, n_times, n_channels = values.shape
        self.n_intervals, self.reach, self.scale = n_intervals, reach, scale
        self.length = float(t[-1] - t[0])
        self.width = self.length / n_intervals
        self.gram = piece_gram(slope_weight(rho, self.width, _LARGEST_RHO))

        n_steps = min(self.length / np.median(np.diff(t)), _MOST_CELLS_PER_SAMPLE * n_times)
        per_interval = ceil(max(_CELLS_PER_STEP * n_steps, _FEWEST_CELLS) / n_intervals)
        self.cell, n_cells = self.width / per_interval, per_interval * n_intervals
        self.tables = shift_tables(per_interval, rho / self.cell**2)
        self.window = n_cells + 4  # so many B-splines reach the consensus under any one shift
        # For each interval of each channel, where the columns of `tables.cross` fall in an array
        # of the shape (powers, channels, window).
        first = np.arange(n_channels)[:, None] * self.window + np.arange(0, n_cells, per_interval)
        within = np.arange(N_POWERS)[:, None] * n_channels * self.window
        self.places = first.reshape(-1, 1) + (within + np.arange(per_interval + 4)).ravel()
        self.projection = np.linalg.solve(self.gram, self.tables.cross).T

        margin = ceil(reach / self.cell) + 1
        self.unshifted = margin + 1  # where the window starts in `coefficients` at the shift 0
        shape = n_curves, n_channels, margin + self.window + 1 + margin
        self.coefficients = np.empty(shape, np.float32 if values.size > _LARGE else np.float64)
        self.energies, self.floors = np.empty(n_curves), np.empty(n_curves)
        for rows in blocks(n_curves, n_channels * max(self.window, n_times)):
            block = uniform_coefficients(t, values[rows], factors[rows] / scale, n_cells)
            self.coefficients[rows, :, :margin] = block[..., :1]
            self.coefficients[rows, :, margin:-margin] = block
            self.coefficients[rows, :, -margin:] = block[..., -1:]
            products = _lagged_products(block[..., 1:])
            held = margin * np.square(block[..., [0, -1]]).sum(axis=(1, 2))
            self.energies[rows] = products @ self.tables.density
            self.floors[rows] = products[:, 0] + held
        self.floors = _ROUNDING * self.tables.density[0] * (self.floors + _LEAST_ENERGY)
        self.energies = np.maximum(self.energies, self.floors)

    def __len__(self) -> int:
        return len(self.energies)

    def take(self, rows: Ints | Mask) -> "ShiftedCurves":
        """Return some of the curves, with nothing computed again."""
        part = copy(self)
        part.coefficients = self.coefficients[rows]
        part.floors, part.energies = self.floors[rows], self.energies[rows]
        return part

    def distances(self, squares: Floats) -> Floats:
        """Return the distances, in the units of `values` and `t`, that these squares stand for."""
        return self.scale * np.sqrt(self.width * squares)

    def inner(self, pieces: Floats, other: Floats) -> float:
        """Return the inner product of two curves in the form of the consensus."""
        return float(np.vdot(pieces.reshape(-1, 4) @ self.gram, other))

    def mean(self, weights: Floats, shifts: Floats) -> Floats:
        """Return the piecewise cubic nearest to the weighted sum of the shifted curves."""
        return AlignedCurves(self, shifts).mean(weights)

    def squares(self, pieces: Floats, shifts: Floats) -> Squares:
        """Return the squared distance from a consensus to each shifted curve."""
        return AlignedCurves(self, shifts).squares(pieces)


class AlignedCurves:
    """Curves under their present shifts, for one descent at a time.

    Most of the work on a curve depends on the whole part of its shift alone, which late in a
    descent seldom changes. So its norm is kept, and in a small ensemble its window too.
    """

    def __init__(self, curves: ShiftedCurves, shifts: Floats) -> None:
        n_curves, n_channels, _ = curves.coefficients.shape
        self._curves, self._all_windows = curves, _sliding(curves.coefficients, curves.window)
        self._starts = np.full(n_curves, -1)
        small = curves.coefficients.dtype == float
        self._windows = np.empty((n_curves, n_channels, curves.window)) if small else None
        # The squared norms, as polynomials in u. They are found in the first pass that needs them.
        self._norms, self._stale = np.empty((n_curves, N_POWERS)), np.ones(n_curves, dtype=bool)
        self.move_to(shifts)

    def move_to(self, shifts: Floats) -> None:
        """Give the curves other shifts."""
        lags, fractions = np.divmod(shifts / self._curves.cell, 1)
        starts = lags.astype(int) + self._curves.unshifted
        if starts.min() < 0:  # a start that is too high fails by itself
            raise IndexError(f"The shift {shifts.min():g} is beyond the reach of the curves.")
        moved = (starts != self._starts).nonzero()[0]
        self._starts, self._powers = starts, np.vander(fractions, N_POWERS, increasing=True)
        self._stale[moved] = True
        if self._windows is not None:
            self._windows[moved] = self._all_windows[moved, :, starts[moved]]

    def mean(self, weights: Floats) -> Floats:
        """Return the piecewise cubic nearest to the weighted sum of the curves."""
        curves, weighted = self._curves, self._powers * weights[:, None]
        sums = np.zeros((N_POWERS, curves.coefficients.shape[1] * curves.window))
        for rows, windows in self._blocks():
            sums += weighted[rows].T @ windows.reshape(len(windows), -1)
        return (sums.take(curves.places) @ curves.projection).reshape(-1, curves.n_intervals, 4)

    def squares(self, pieces: Floats) -> Squares:
        """Return ‖y‖² − 2 ⟨y, yⱼ⟩ + ‖yⱼ‖² for a consensus y and each curve yⱼ."""
        curves = self._curves
        # What each coefficient of a curve adds to −2 ⟨y, yⱼ⟩, for each power of u.
        by_interval = -2 * pieces.reshape(-1, 4) @ curves.tables.cross
        linear = np.bincount(curves.places.ravel(), by_interval.ravel()).reshape(N_POWERS, -1)
        polynomials = np.empty(self._powers.shape)
        for rows, windows in self._blocks():
            polynomials[rows] = (linear @ windows.reshape(len(windows), -1).T).T
            if (stale := self._stale[rows]).any():
                new = slice(None) if stale.all() else stale  # a slice spares a copy
                self._norms[rows][new] = _squared_norms(windows[new], curves.tables)
        self._stale[:] = False
        polynomials += self._norms
        polynomials[:, 0] += curves.inner(pieces, pieces)
        slopes = polynomials @ (_DIFFERENTIATE.T / curves.cell)
        curvatures = slopes @ (_DIFFERENTIATE.T / curves.cell)
        return Squares(
            np.maximum(np.vecdot(polynomials, self._powers), curves.floors),
            np.vecdot(slopes, self._powers),
            np.vecdot(curvatures, self._powers),
        )

    def _blocks(self) -> Iterator[tuple[slice, Floats]]:
        """Yield, block by block, the coefficients that the window covers at each curve's lag."""
        n_curves, n_channels, _, size = self._all_windows.shape
        numbers = np.arange(n_curves)
        for rows in blocks(n_curves, n_channels * size):
            if self._windows is None:
                yield rows, self._all_windows[numbers[rows], :, self._starts[rows]].astype(float)
            else:
                yield rows, self._windows[rows]


class ShiftTables(NamedTuple):
    """The inner product ∫ uv + ρ u′v′, over the length of an interval, for a curve Σᵢ cᵢ Bᵢ.

    Attributes
    ----------
    cross : ndarray of shape (4, powers × (cells per interval + 4))
        Between each Bernstein polynomial of an interval and each B-spline that can reach it.
    density : ndarray of shape (4,)
        The curve's squared norm is Σᵢ Σₖ density[k] cᵢ cᵢ₊ₖ, plus a term for the ends.
    edge : ndarray of shape (16, powers)
        That term, as a quadratic form in the last four coefficients less that in the first four.
    """

    cross: Floats
    density: Floats
    edge: Floats


def _squared_norms(windows: Floats, tables: ShiftTables) -> Floats:
    """Return each curve's squared norm over the window, as a polynomial in u."""
    head, tail = windows[..., :4], windows[..., -4:]
    polynomials = (tail.mT @ tail - head.mT @ head).reshape(-1, 16) @ tables.edge
    polynomials[:, 0] += _lagged_products(windows) @ tables.density
    return polynomials


def _lagged_products(windows: Floats) -> Floats:
    """Return Σ cᵢ cᵢ₊ₖ over each curve's channels and cells i, for k from 0 to 3."""
    lagged = _sliding(np.ascontiguousarray(windows), windows.shape[2] - 4)[:, :, :4]
    return np.vecdot(lagged[:, :, :1], lagged).sum(axis=1)


def _sliding(array: np.ndarray, size: int) -> np.ndarray:
    """View all runs of `size` along the last axis of a contiguous array.

    This is ``sliding_window_view``, whose checks take longer than the work on a small ensemble.
    """
    shape = (*array.shape[:-1], array.shape[-1] - size + 1, size)
    return np.ndarray(shape, array.dtype, array, strides=(*array.strides, array.itemsize))


@lru_cache(maxsize=16)
def shift_tables(cells_per_interval: int, rho: float) -> ShiftTables:
    """Return the tables, for a `rho` in squared cells."""
    cross, partial = (
        (values + rho * slopes) / cells_per_interval for values, slopes in _on_one_cell()
    )
    return ShiftTables(_on_interval(cross, cells_per_interval), *_telescope(partial))


@cache
def _on_one_cell() -> tuple[Floats, Floats]:
    """Return two integrals as polynomials in u, each for values and for slopes.

    The first is ∫₀¹ b(x) B(x + u) for Bernstein polynomials b and B-splines B, and the second is
    ∫₀ᵘ B(x) B(x). Each is found exactly at eight values of u, and interpolated.
    """
    splines = BSpline(np.arange(-3.0, 6.0), np.eye(5), 3)
    fractions = (1 + np.polynomial.chebyshev.chebpts1(N_POWERS)) / 2

    def cross(u: float, order: int) -> Floats:
        x, weights = gauss_legendre(np.array([0, 1 - u, 1]), 4)
        bernstein = np.vander(x, 4, increasing=True) @ TO_POWERS @ (SLOPE if order else np.eye(4))
        return (bernstein.T * weights) @ splines(x + u, order)

    def partial(u: float, order: int) -> Floats:
        x, weights = gauss_legendre(np.array([0, u]), 4)
        return (splines(x, order).T * weights)[:4] @ splines(x, order)[:, :4]

    def fitted(integral: Callable[[float, int], Floats]) -> Floats:
        samples = np.array([[integral(u, order) for u in fractions] for order in (0, 1)])
        vandermonde = np.vander(fractions, increasing=True)
        return np.linalg.solve(vandermonde, samples.reshape(2, N_POWERS, -1)).reshape(samples.shape)

    return fitted(cross), fitted(partial)


def _on_interval(cross: Floats, n_cells: int) -> Floats:
    """Join the table of one cell into that of an interval."""
    by_cell = np.einsum("cmk,pml->lkpc", subdivision(3, n_cells), cross)
    joined = np.zeros((4, N_POWERS, n_cells + 4))
    for offset, table in enumerate(by_cell):
        joined[..., offset : offset + n_cells] += table
    return joined.reshape(4, -1)


def _telescope(partial: Floats) -> tuple[Floats, Floats]:
    """Sum the quadratic form of a whole cell along its diagonals. What is left over is the edge."""
    cell = partial.sum(axis=0)
    density = np.array([np.trace(cell, lag) * (2 if lag else 1) for lag in range(4)])
    edge = partial.copy()
    for step in range(1, 4):
        edge[0, :-step, :-step] += cell[step:, step:]
    return density, edge.reshape(N_POWERS, 16).T
