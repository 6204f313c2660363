"""The Gaussian process of residuals, with Student's tails, and the samples that it is told.

See Rasmussen and Williams, Gaussian Processes for Machine Learning (2006), and for the tails Shah,
Wilson and Ghahramani, "Student-t processes as alternatives to Gaussian processes" (2014).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import softmax

from skfrechet._typing import Floats, Ints, Mask

Kernel = Callable[[Floats], Floats]  # a correlation, by the distance in length scales

DEGREES = 4  # of freedom, the usual choice for robust fits (Lange, Little and Taylor, 1989)

_BINS_IN_WIDTH = 6  # a mean over a sixth of its width lowers a bell's peak by 0.6 %
_FEWEST_BINS, _MOST_BINS = 6, 128
_LEAST_VARIANCE = 1e-5  # no fit by a shape is trusted to more than 0.3 %
# The candidates for the length scale, in widths of a wave, and for the share of white noise.
_LENGTHS, _WHITES = 2.0 ** np.arange(-2, 2.5), np.array([0.002, 0.02, 0.1, 0.4])
_MOST_KNOTS = 256  # at which a residual is drawn


def smooth_kernel(distance: Floats) -> Floats:
    """Return Matérn's correlation of smoothness 3/2, whose paths have a slope."""
    return (1 + np.sqrt(3) * distance) * np.exp(-np.sqrt(3) * distance)


def rough_kernel(distance: Floats) -> Floats:
    """Return the powered exponential exp(−d^1.5), whose paths soon forget their slope.

    Forecasts take this one, as real reports are rougher than the curves of models.
    """
    return np.exp(-distance * np.sqrt(distance))


class Bins(NamedTuple):
    """Runs of `stride` observed samples, by their first. The model sees the mean of each."""

    firsts: Ints
    stride: int

    @property
    def times(self) -> Floats:
        """The middle of each."""
        return self.firsts + (self.stride - 1) / 2

    def means(self, values: Floats) -> Floats:
        """Return the means of values, (curves, times, …), but none below 0."""
        total = sum(values[:, self.firsts + k] for k in range(self.stride))
        return np.maximum(total / self.stride, 0)


def by_pattern(known: Mask, width: float) -> Iterator[tuple[Ints, Bins]]:
    """Yield the curves that are observed in the same bins, and so share all matrices.

    The bins end with the last sample that any curve has. A short curve gets narrower ones.
    """
    n_curves, n_times = known.shape
    stride = max(int(width / _BINS_IN_WIDTH), -(-n_times // _MOST_BINS))
    stop, left = int(np.nonzero(known.any(axis=0))[0].max(initial=0)) + 1, np.arange(n_curves)
    while len(left):
        start = stop % stride
        whole = np.asarray(known[left, start:stop].reshape(len(left), -1, stride).all(axis=2))
        enough = (whole.sum(axis=1) >= _FEWEST_BINS) | (stride == 1)
        groups: dict[bytes, list[int]] = {}
        for row, pattern in zip(left[enough], whole[enough], strict=True):
            groups.setdefault(pattern.tobytes(), []).append(row)
        for key, rows in groups.items():
            yield (
                np.array(rows),
                Bins(start + stride * np.flatnonzero(np.frombuffer(key, bool)), stride),
            )
        left, stride = left[~enough], max(stride // 2, 1)


class Residuals(NamedTuple):
    """What some curves of one pattern leave, (curves, bins), and their weights.

    Along the `directions`, (curves, bins, any), something else explains a residual.
    """

    bins: Bins
    values: Floats
    directions: Floats
    weights: Floats


@dataclass(frozen=True)
class Process:
    """Residuals with the covariance s² ((1 − white) kernel(|Δt| / length) + white δ).

    Each curve has its own s², inverse gamma around `variance` with `DEGREES` of freedom.
    """

    variance: float
    length: float
    white: float
    kernel: Kernel = smooth_kernel

    @classmethod
    def estimated(cls, groups: list[Residuals], width: float, kernel: Kernel) -> "Process":
        """Find the parameters by restricted likelihood (Patterson and Thompson, 1971).

        The result is the mean of the candidates under their likelihood for a typical curve, which
        unlike the best of them is continuous in the data.
        """
        lengths, whites = (x.ravel() for x in np.meshgrid(width * _LENGTHS, _WHITES))
        scores = sum(
            _restricted(group, kernel, lengths, whites)[0] @ group.weights for group in groups
        )
        shares = softmax(np.asarray(scores))
        length, white = np.exp(np.log([lengths, whites]) @ shares)[:, None]
        logs = sum(
            _restricted(group, kernel, length, white)[1][0] @ group.weights for group in groups
        )
        return cls(float(np.exp(logs)), float(length[0]), float(white[0]), kernel)

    def between(self, times: Floats, others: Floats) -> Floats:
        """Return the correlation of the smooth part between two sets of times."""
        return (1 - self.white) * self.kernel(np.abs(times[:, None] - others) / self.length)

    def whitener(self, bins: Bins) -> Floats:
        """Return the W that makes the entries of ``residual @ W`` independent, of variance s²."""
        identity = np.eye(len(bins.firsts))
        correlation = self.between(bins.times, bins.times) + self.white / bins.stride * identity
        root = np.linalg.cholesky(correlation)
        return solve_triangular(root, identity, lower=True, check_finite=False).T

    def own_variance(self, squares: Floats, n_bins: int, stray: Floats | float = 0) -> Floats:
        """Return a curve's s², given the sum of its squared whitened residuals.

        `stray` is a further variance that is expected of it.
        """
        return (DEGREES * (self.variance + stray) + squares) / (DEGREES + n_bins)

    def log_likelihood(self, squares: Floats, n_bins: int, stray: Floats | float) -> Floats:
        """Return Student's log density of that sum, but for a constant."""
        return -(DEGREES + n_bins) / 2 * np.log(DEGREES * (self.variance + stray) + squares)

    def mean(self, bins: Bins, whitener: Floats, residuals: Floats, times: Floats) -> Floats:
        """Return the expected residuals at `times`, given those in the bins."""
        return (residuals @ whitener) @ (self.between(times, bins.times) @ whitener).T

    def draw(self, bins: Bins, residuals: Floats, n_times: int, rng: np.random.Generator) -> Floats:
        """Return a random residual at all times for each row of those in the bins."""
        whitener, n_bins = self.whitener(bins), len(bins.firsts)
        knots = np.linspace(0, n_times - 1, min(n_times, _MOST_KNOTS))
        explained = self.between(knots, bins.times) @ whitener
        spread, axes = np.linalg.eigh(self.between(knots, knots) - explained @ explained.T)
        root = (axes * np.sqrt(np.maximum(spread, 0))) @ axes.T
        times = np.arange(float(n_times))
        if len(knots) < n_times:
            root = np.array([np.interp(times, knots, row) for row in root])
        shocks = rng.standard_normal((len(residuals), len(knots))) @ root
        shocks += np.sqrt(self.white) * rng.standard_normal(shocks.shape)
        squares = np.sum((residuals @ whitener) ** 2, axis=1)
        tails = (DEGREES + n_bins) / rng.chisquare(DEGREES + n_bins, len(residuals))
        scales = np.sqrt(self.own_variance(squares, n_bins) * tails)
        return self.mean(bins, whitener, residuals, times) + scales[:, None] * shocks


def _restricted(
    group: Residuals, kernel: Kernel, lengths: Floats, whites: Floats
) -> tuple[Floats, Floats]:
    """Return the restricted log likelihood and log s², each of shape (candidates, curves)."""
    times, (n_curves, n_bins, n_directions) = group.bins.times, group.directions.shape
    lengths, whites = lengths[:, None, None], whites[:, None, None]
    correlations = (1 - whites) * kernel(np.abs(times[:, None] - times) / lengths)
    roots = np.linalg.cholesky(correlations + whites / group.bins.stride * np.eye(n_bins))
    columns = np.dstack([group.directions, group.values]).swapaxes(0, 1).reshape(n_bins, -1)
    white = np.array([solve_triangular(r, columns, lower=True, check_finite=False) for r in roots])
    white = white.reshape(len(roots), n_bins, n_curves, -1).swapaxes(1, 2)
    # The last pivot of this factor is the squared residual that the directions leave.
    gram = white.mT @ white
    gram += np.eye(n_directions + 1) * (1e-9 + 1e-12 * gram.max(axis=(2, 3), keepdims=True))
    pivots = np.diagonal(np.linalg.cholesky(gram), axis1=2, axis2=3)
    free = max(n_bins - n_directions, 1)
    log_variances = np.log(pivots[..., -1] ** 2 / free + _LEAST_VARIANCE)
    volume = np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1, keepdims=True)
    return -volume - np.log(pivots[..., :-1]).sum(axis=2) - free / 2 * log_variances, log_variances
