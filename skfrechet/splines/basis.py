"""B-splines on equally spaced knots, and least-squares projection onto them."""

from functools import cache, lru_cache

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.linalg.lapack import dpttrf, dpttrs

from skfrechet._typing import Floats
from skfrechet.splines.interpolation import blocks, interpolate, is_even

_legendre_rule = cache(np.polynomial.legendre.leggauss)


def uniform_knots(start: float, stop: float, n_basis: int, degree: int = 3) -> Floats:
    """Return the clamped knots of `n_basis` B-splines on a window."""
    breaks = np.linspace(start, stop, n_basis - degree + 1)
    return np.concatenate([np.full(degree, start), breaks, np.full(degree, stop)])


def gauss_legendre(breaks: Floats, order: int) -> tuple[Floats, Floats]:
    """Return nodes and weights, exact up to degree ``2 * order - 1`` between the breaks."""
    nodes, weights = _legendre_rule(order)
    half = np.diff(breaks)[:, None] / 2
    return (breaks[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


class Projection:
    """The least-squares fit of `n_basis` B-splines to samples at the times `t`."""

    def __init__(self, t: Floats, n_basis: int, degree: int = 3) -> None:
        self.knots = uniform_knots(t[0], t[-1], n_basis, degree)
        self.design = BSpline.design_matrix(t, self.knots, degree, extrapolate=True)
        self._transposed = sparse.csr_array(self.design.T)
        normal = self._transposed @ self.design
        bands = np.zeros((degree + 1, n_basis))
        for lag in range(degree + 1):
            bands[lag, : n_basis - lag] = normal.diagonal(lag)
        # An uneven grid can leave a B-spline without samples; this gives it the coefficient 0.
        bands[0] += 1e-13 * bands[0].max()
        self._factor = cholesky_banded(bands, lower=True)

    def coefficients(self, samples: Floats) -> Floats:
        """Return the coefficients, (n_basis, n), of samples of shape (times, n)."""
        return cho_solve_banded((self._factor, True), self._transposed @ samples)

    def smooth(self, samples: Floats) -> Floats:
        """Return the fitted values of samples of shape (times, n)."""
        return self.design @ self.coefficients(samples)


def project(t: Floats, values: Floats, n_basis: int, degree: int) -> Floats:
    """Return the fitted values of curves of shape (curves, times, channels)."""
    projection, fitted = Projection(t, n_basis, degree), np.empty(values.shape)
    for rows in blocks(len(values), values[0].size):
        series = values[rows].transpose(1, 0, 2)
        smooth = projection.smooth(series.reshape(len(t), -1))
        fitted[rows] = smooth.reshape(series.shape).transpose(1, 0, 2)
    return fitted


def uniform_coefficients(t: Floats, values: Floats, factors: Floats, n_cells: int) -> Floats:
    """Return ``factors[j] * values[j]``, (times, channels) each, in B-splines on equal cells.

    The result is (curves, channels, n_cells + 5): the first value, the coefficients, the last
    value. They follow from the interpolating spline, and reproduce any cubic.
    """
    if not is_even(t) or len(t) < 4:
        values = interpolate(t, values, np.linspace(t[0], t[-1], n_cells + 1))
    n_curves, n_times, n_channels = values.shape
    coefficients = _to_cells(n_times, n_cells) @ interpolating_coefficients(values, factors).T
    return np.ascontiguousarray(coefficients.T).reshape(n_curves, n_channels, -1)


def interpolating_coefficients(values: Floats, factors: Floats) -> Floats:
    """Return the same as a row for each series, with a cell between each two even samples.

    The coefficients c solve cᵢ₋₁ + 4cᵢ + cᵢ₊₁ = 6yᵢ. The spline has no knot at the second sample
    from either end ("not a knot"), so there c is y − y″/6, which the samples give.
    """
    n_curves, n_times, n_channels = values.shape
    rows = np.zeros((n_curves, n_channels, n_times + 4))
    np.multiply(values.mT, factors[:, None, None], out=rows[..., 2:-2])
    rows = rows.reshape(-1, n_times + 4)

    # Each end is seen from the outside: the end value, c₋₁, c₀, c₁, c₂.
    ends = rows, rows[:, ::-1]
    samples = [end[:, 2:5].T.copy() for end in ends]
    for end, (first, second, third) in zip(ends, samples, strict=True):
        end[:, 3] = second - (first - 2 * second + third) / 6
    if n_times > 4:
        for end in ends:
            end[:, 4] -= end[:, 3] / 6
        rows = dpttrs(*_factorised(n_times), rows.T, overwrite_b=True)[0].T
    for end, (first, second, _) in zip((rows, rows[:, ::-1]), samples, strict=True):
        end[:, 2] = 6 * second - 4 * end[:, 3] - end[:, 4]
        end[:, 1] = 6 * first - 4 * end[:, 2] - end[:, 3]
        end[:, 0] = first
    return rows


@lru_cache(maxsize=16)
def _factorised(n_times: int) -> tuple[Floats, Floats]:
    """Factorise the tridiagonal equations, with the identity for four entries at either end."""
    diagonal, beside = np.ones(n_times + 4), np.zeros(n_times + 3)
    diagonal[4:-4], beside[4:-4] = 4 / 6, 1 / 6
    return dpttrf(diagonal, beside)[:2]


@lru_cache(maxsize=16)
def _to_cells(n_times: int, n_cells: int) -> sparse.csr_array:
    """Return the map from a row of `interpolating_coefficients` to one for any number of cells."""
    step = n_cells / (n_times - 1)
    knots, nodes = step * np.arange(-3, n_times + 3), np.arange(-1.0, n_cells + 2)
    before, at, after = (
        BSpline.design_matrix(nodes + offset, knots, 3, extrapolate=True)
        for offset in (-0.5, 0, 0.5)
    )
    # The coefficient at a node is f − f″/6, which for a cubic is this sum of three values.
    inner = (7 * at - 2 * (before + after)) / 3
    return sparse.csr_array(sparse.block_diag([np.eye(1), inner, np.eye(1)]))
