"""Each curve's own equation I′ = σE − γI, which its imputed E and I are to keep.

Time is counted in samples, and integrals follow the trapezoidal rule.
"""

import numpy as np

from skfrechet._statistics import representatives, weighted_median, weighted_quantile
from skfrechet._typing import Floats, Mask
from skfrechet.splines.interpolation import blocks

_SPREAD = 0.3  # how far a curve's rates may be expected to lie from the typical ones
_INDEPENDENT = 5  # the residuals of integrals wander, so they are worth only a few observations
_TELLING = 0.01  # of the best curves; the rates of a mere foot or tail do not count as typical
_SAMPLE = 101  # curves
_ROUGH = 3.5  # samples; the rule is of second order, and with so few its error is all there is
_STRAY = 1e-4  # of a typical peak; values so low may be shaped by their seed
_FASTEST = 0.7  # per sample; the trapezoidal rule is 4 % off for a faster decay


def typical_rates(values: Floats, known: Mask, weights: Floats) -> Floats:
    """Return the weighted medians of σ and γ, among some curves of E and I that tell them."""
    rows, weights = representatives(values[..., 1].max(axis=1), weights, _SAMPLE)
    moments = _moments(values[rows], known[rows])
    normal, right = moments[:, :2, :2], moments[:, :2, 2:]
    # The least eigenvalue, near enough: how well a curve tells σ from γ.
    telling = np.abs(np.linalg.det(normal)) / (np.trace(normal, axis1=1, axis2=2) + 1e-300)
    weights = weights * (telling >= _TELLING * weighted_quantile(telling, weights, 0.9))
    rates = (np.linalg.pinv(normal, hermitian=True) @ right)[..., 0]
    return np.array([weighted_median(rate, weights) for rate in rates.T])


def own_rates(values: Floats, known: Mask, typical: Floats) -> Floats:
    """Return σ and γ of each curve of E and I, or NaN where the samples do not tell them.

    They are fitted to I(t) = c + σ∫E − γ∫I by least squares. An exponential rise tells only one
    combination of the two, so they are drawn towards the `typical` ones, by as much as the curve's
    own residuals leave them in doubt.
    """
    if not 0 < typical.min() <= typical.max() < _FASTEST:
        return np.full((len(values), 2), np.nan)
    parts = blocks(len(values), values[0].size)
    moments = np.concatenate([_moments(values[rows], known[rows]) for rows in parts])
    normal, right, total = moments[:, :2, :2], moments[:, :2, 2:], moments[:, 2, 2]
    plain = np.linalg.pinv(normal, hermitian=True) @ right
    # Even exact samples leave the error of the trapezoidal rule, the more so the fewer they are.
    count = known.sum(axis=1)
    floor = total * (_ROUGH / count) ** 4 + count * _STRAY**2
    residual = np.maximum(total - (plain * right).sum(axis=(1, 2)), floor)
    prior = (residual / _INDEPENDENT)[:, None, None] * np.diag((_SPREAD * typical) ** -2.0)
    rates = np.linalg.solve(normal + prior, right + prior @ typical[:, None])[..., 0]
    return np.where((rates > 0).all(axis=1, keepdims=True), rates, np.nan)


def follow_equation(values: Floats, known: Mask, rates: Floats) -> None:
    """Make curves of E and I keep their equation before and after their known samples.

    Forwards in time, I follows from E. Backwards that is unstable, so there E = (I′ + γI)/σ. Curves
    whose `rates` are NaN stay as they are.
    """
    told, n_times = np.isfinite(rates[:, 0]), known.shape[1]
    if (rows := np.flatnonzero(told & ~known[:, -1])).size:
        sigma, gamma = rates[rows].T
        last = n_times - 1 - known[rows, ::-1].argmax(axis=1)
        exposed, infectious = np.ascontiguousarray(values[rows, last.min() :].T)
        later = np.arange(last.min() + 1, n_times)[:, None] > last
        kept = later * np.maximum(2 - gamma, 0) / (2 + gamma)
        np.copyto(infectious[1:], sigma / (2 + gamma) * (exposed[:-1] + exposed[1:]), where=later)
        for step in range(1, len(infectious)):
            infectious[step] += kept[step - 1] * infectious[step - 1]
        values[rows, last.min() :, 1] = infectious.T
    if (rows := np.flatnonzero(told & ~known[:, 0])).size:
        sigma, gamma = rates[rows].T[..., None]
        infectious = values[rows, :, 1]
        # The step into the first known sample may be a jump, and must not count as a slope.
        slopes = np.gradient(infectious, axis=1)
        first, own = known[rows].argmax(axis=1), np.arange(len(rows))
        slopes[own, first - 1] = slopes[own, np.maximum(first - 2, 0)]
        earlier = np.arange(n_times) < first[:, None]
        exposed = np.maximum(slopes + gamma * infectious, 0) / sigma
        values[rows, :, 0] = np.where(earlier, exposed, values[rows, :, 0])


def _moments(values: Floats, known: Mask) -> Floats:
    """Return the covariances of ∫E, −∫I and I over the known samples: (curves, 3, 3)."""
    terms = np.ones((len(values), 4, values.shape[1]))
    for channel, sign in enumerate((1, -1)):
        series = values[..., channel]
        terms[:, channel] = sign * (np.cumsum(series, axis=1) - series / 2)
    terms[:, 2] = values[..., 1]
    # Counted from the first known sample, the terms are small enough not to cancel.
    terms[:, :3] -= terms[np.arange(len(terms)), :3, known.argmax(axis=1), None]
    terms *= known[:, None]
    products = terms @ terms.transpose(0, 2, 1)
    sums, count = products[:, :3, 3:], products[:, 3:, 3:]
    return products[:, :3, :3] - sums @ sums.transpose(0, 2, 1) / count
