"""Statistics of weighted numbers, and a few rows that stand for many."""

import numpy as np
from scipy.optimize import brentq

from skfrechet._typing import Floats, Ints

_TIE = 1e-10  # a cumulative share this close to a half is a half, but for rounding
_COPIES = 1e-8  # marks that differ by less belong to copies of one curve
_CANDIDATES = 201  # quantiles; every value with over half a per cent of the weight is among them


def weighted_middle(values: Floats, weights: Floats) -> tuple[float, float]:
    """Return the lower and the upper weighted median, which differ only at a tie."""
    order = np.argsort(values)
    order = order[weights[order] > 0]
    share = np.cumsum(weights[order]) / weights.sum()
    low, high = values[order[np.searchsorted(share, [0.5 - _TIE, 0.5 + _TIE])]]
    return float(low), float(high)


def weighted_median(values: Floats, weights: Floats) -> float:
    """Return the weighted median, the midpoint at a tie."""
    return sum(weighted_middle(values, weights)) / 2


def weighted_quantile(values: Floats, weights: Floats, share: float) -> float:
    """Return the least value that, with those below it, carries `share` of the weight."""
    order = np.argsort(values)
    order = order[weights[order] > 0]
    reached = np.cumsum(weights[order]) / weights.sum()
    return float(values[order[np.searchsorted(reached, share - _TIE)]])


def weighted_power_mean(values: Floats, weights: Floats, q: float) -> float:
    """Return the x that minimises Σ wⱼ |x − valuesⱼ|^q: the median at q = 1, the mean at q = 2."""
    values, weights = values[weights > 0], weights[weights > 0]
    low, spread = values.min(), np.ptp(values)
    if spread == 0 or q == 1:
        return weighted_median(values, weights)
    scaled = (values - low) / spread
    if q < 1:  # the sum is concave between the values, so its minimum is at one of them
        shares = np.linspace(0, 1, _CANDIDATES)
        candidates = np.unique(np.quantile(scaled, shares, weights=weights, method="inverted_cdf"))
        best = min(candidates, key=lambda x: weights @ np.abs(x - scaled) ** q)
        return float(low + spread * best)

    def slope(x: float) -> float:
        distances = np.abs(x - scaled)
        return weights @ (np.sign(x - scaled) * (distances / distances.max()) ** (q - 1))

    return float(low + spread * brentq(slope, 0, 1))


def representatives(
    marks: Floats, weights: Floats, size: int, *, all_if_few: bool = False, pooled: bool = False
) -> tuple[Ints, Floats]:
    """Return the rows at `size` evenly spaced weighted quantiles of `marks`, and their shares.

    The rows are in the order of their marks, each at most once. Unlike a random sample, they do not
    depend on the order of the curves, or on whether a weight is given as copies. Of several columns
    of marks, the last counts first. With `all_if_few`, no more rows than `size` are all returned.
    If `pooled`, rows with the same marks are copies, and the first stands for all of them.
    """
    order = np.lexsort(np.atleast_2d(marks.T))
    if all_if_few and len(order) <= size:
        return order, weights[order] / weights.sum()
    levels = (np.arange(size) + 0.5) / size - _TIE
    places = np.searchsorted(weights[order].cumsum() / weights.sum(), levels)
    if not pooled:
        places, counts = np.unique(places, return_counts=True)
        return order[places], counts / size
    chosen = np.reshape(marks[order[places]], (size, -1))
    repeats = np.isclose(chosen[1:], chosen[:-1], rtol=_COPIES, atol=0).all(axis=1)
    firsts = np.flatnonzero(np.append(True, ~repeats))
    return order[places[firsts]], np.diff(firsts, append=size) / size
