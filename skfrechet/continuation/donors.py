"""Long stretches that were not observed, copied from the most complete curve that is most alike.

A curve that stops in the lull between two waves looks finished, and its last values cannot tell
what follows. So all that is known of it is compared with the curves that lack the least. The best
of these, its donor, is copied under a shift and a factor. A mean of several would flatten a wave
that comes at a different time in each.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import binary_opening, uniform_filter1d

from skfrechet._statistics import representatives
from skfrechet._typing import Floats, Ints, Mask
from skfrechet.continuation.curves import Curves
from skfrechet.continuation.guides import Guides, minima
from skfrechet.continuation.stretches import UNLIKE, cost, stride_means
from skfrechet.continuation.survey import Survey
from skfrechet.splines.interpolation import blocks, interpolate

_MOST_DONORS = 16  # they are spread evenly over the sizes, and more cost time in proportion
_SHORT = 0.03  # of the window; a stretch of this length hides no wave
_STRIDES_IN_WIDTH = 16  # the width is that of all waves together
_MOST_STRIDES = 256  # in the window, as the time of a match grows with their square
# The cost of a shift by the whole window. Waves of like shape are then paired in their order, while
# a shift that fits moves by a hundredth of a wave's width at most.
_LAG_PENALTY = 1.0
_TELLING = 0.05  # of the donor's peak; a lower foot tells when a wave comes, and not its size
_MANY = 0.25  # of the donors' weight


def _lacking(known: Mask) -> Mask:
    """Return which samples, (curves, times), lie in a long stretch that is not known."""
    least = max(int(_SHORT * known.shape[1]), 1) + 1
    missing, partial = ~known, ~known.all(axis=1)
    missing[partial] = binary_opening(missing[partial], np.ones((1, least), bool))
    return missing


@dataclass(frozen=True)
class Donors:
    """Some of the most complete curves. Their `known` samples include those in short gaps."""

    curves: Curves

    @classmethod
    def of(cls, curves: Curves) -> "Donors | None":
        """Choose among the curves that count, if any do."""
        weights = curves.weights * curves.alive
        if not weights.any():
            return None
        unknown = (~curves.known).sum(axis=1)
        complete = unknown <= unknown[weights > 0].min() + _SHORT * curves.known.shape[1]
        rows = np.flatnonzero(complete & (weights > 0))
        series = curves.values[rows, :, curves.main]
        # The sum tells apart curves of one height, whatever their order.
        marks = series.max(axis=1) + series @ np.linspace(0, 1e-6, series.shape[1])
        chosen, shares = representatives(marks, weights[rows], _MOST_DONORS)
        values, known = curves.values[rows[chosen]], ~_lacking(curves.known[rows[chosen]])
        return cls(replace(curves, values=values, known=known, weights=shares, alive=shares > 0))

    @property
    def have_several_waves(self) -> bool:
        """Whether many of them have more than one wave."""
        series = self.curves.values[..., self.curves.main]
        return bool(self.curves.weights @ has_deep_valley(series, series.max(axis=1)) > _MANY)

    def resampled(self, own: Floats, t: Floats) -> "Donors | None":
        """Return the donors, whose times are `own`, at the times `t`, if they show a wave there."""
        values = interpolate(own, self.curves.values, t)
        known = np.array([np.interp(t, own, row, 0, 0) > 0.5 for row in self.curves.known])
        useful = (known.sum(axis=1) >= 2) & (values[..., self.curves.main].max(axis=1) > 0)
        return Donors.of(replace(self.curves, values=values, known=known, alive=useful))

    def fill(self, curves: Curves) -> Curves:
        """Return curves on the donors' grid with what they lack, as far as a like donor has it.

        Where a copy begins, it is raised or lowered to meet the curve. That fades within half a
        wave's width.
        """
        missing = _lacking(curves.known)
        wanting = np.flatnonzero(missing.any(axis=1) & curves.alive)
        if not len(wanting):
            return curves
        values, known, n_times = curves.values.copy(), curves.known.copy(), missing.shape[1]
        for block in blocks(len(wanting), _MOST_DONORS * _MOST_STRIDES + values[0].size):
            rows = wanting[block]
            donor, lag, alike = self._match(values[rows], known[rows])
            copies = self._guides.course(donor, -lag, n_times).transpose(1, 2, 0)
            copies *= _factors(values[rows], copies, known[rows], self._survey.peak[donor])
            places = np.rint(np.arange(n_times) - lag[:, None]).astype(int)
            given = self.curves.known[donor[:, None], places.clip(0, n_times - 1)]
            given &= missing[rows] & alike[:, None] & (places >= 0) & (places < n_times)
            copies += _faded(values[rows] - copies, known[rows], self._width / 2)
            values[rows] = np.where(given[..., None], np.maximum(copies, 0), values[rows])
            known[rows] |= given
        return replace(curves, values=values).only(known)

    @cached_property
    def _survey(self) -> Survey:
        curves = self.curves
        return Survey.of(curves.values[..., curves.main], curves.known, baselines=False)

    @cached_property
    def _width(self) -> float:
        return self._survey.typical_width(self.curves.weights)

    @cached_property
    def _guides(self) -> Guides:
        curves, survey = self.curves, self._survey
        return Guides(curves.values, curves.known, survey.top, survey.last, curves.weights)

    def _match(self, values: Floats, known: Mask) -> tuple[Ints, Floats, Mask]:
        """Return each curve's donor, its lag in samples, and whether the two are alike.

        With x a curve and g a donor, both averaged over strides and taken where x is known, the
        donor and the lag minimise::

            cost(x(t), g(t − lag)) + λ (lag / window)².

        `cost` needs only the inner products xx, xg and gg, which are found for all curves, donors
        and lags at once. A parabola through the least costs gives a lag between two strides.
        """
        n_times, own = known.shape[1], np.arange(len(known))
        stride = max(int(self._width / _STRIDES_IN_WIDTH), -(-n_times // _MOST_STRIDES))
        ends = np.arange(stride - 1, n_times, stride)
        seen = (known[:, ends] & known[:, ends - stride + 1]).astype(float)
        x = (stride_means(values, stride)[:, ends] * seen[..., None]).reshape(len(own), -1)
        lags = stride * np.arange(-(len(ends) // 2), len(ends) // 2 + 1)
        # Each donor under each lag, held beyond the window: (donors, lags, strides, channels).
        g = stride_means(self.curves.values, stride)[:, (ends - lags[:, None]).clip(0, n_times - 1)]
        shape = len(own), *g.shape[:2]
        xg = (x @ g.reshape(-1, x.shape[1]).T).reshape(shape)
        gg = (seen @ (g**2).sum(axis=3).reshape(-1, len(ends)).T).reshape(shape)
        xx, length = np.vecdot(x, x)[:, None, None], seen.sum(axis=1)[:, None, None]
        costs = cost(xx, xg, gg, length, length)

        best, place, least = minima(costs + _LAG_PENALTY * (lags / n_times) ** 2)
        donor = least.argmin(axis=1)
        alike = costs[own, donor, best[own, donor]] < UNLIKE
        return donor, lags[0] + stride * place[own, donor], alike


def _factors(values: Floats, copies: Floats, known: Mask, peaks: Floats) -> Floats:
    """Return the least-squares factor of each copy, drawn towards 1 where only a foot is known."""
    seen, prior = copies * known[..., None], (_TELLING * peaks) ** 2 + 1e-300
    products = (np.einsum("jtc,jtc->j", seen, other) + prior for other in (values, copies))
    return np.divide(*products)[:, None, None]


def _faded(differences: Floats, known: Mask, span: float) -> Floats:
    """Return what must be added to a copy so that it meets the curve on both sides of a gap.

    Between the known samples a and b, with the `differences` d(a) and d(b) there, that is::

        d(a) (b − t) / (b − a) fade(t − a)  +  d(b) (t − a) / (b − a) fade(b − t),

    where fade(s) = max(1 − s / span, 0). A side with no known sample is put far away, so that the
    other side counts alone.
    """
    n_times, places = known.shape[1], np.arange(known.shape[1])
    before = np.maximum.accumulate(np.where(known, places, -n_times * n_times), axis=1)
    after = np.minimum.accumulate(np.where(known, places, n_times * n_times)[:, ::-1], axis=1)
    total, after = np.zeros(differences.shape), after[:, ::-1]
    for side, other in ((before, after), (after, before)):
        share = np.abs(other - places) / np.maximum(after - before, 1)
        share *= np.maximum(1 - np.abs(side - places) / span, 0)
        at_side = np.take_along_axis(differences, side.clip(0, n_times - 1)[..., None], axis=1)
        total += share[..., None] * at_side
    return total


def with_further_waves(curves: Curves) -> Curves:
    """Return the curves filled from donors, if those have several waves."""
    if curves.known.all() or not (donors := Donors.of(curves)) or not donors.have_several_waves:
        return curves
    return donors.fill(curves)


def has_deep_valley(series: Floats, peak: Floats) -> Mask:
    """Return which series have a valley that is deep even when smoothed, and is not noise."""
    width = 2 * (series.shape[1] // 100) + 1
    smooth = uniform_filter1d(series, width, axis=1, mode="nearest")
    from_left = np.maximum.accumulate(smooth, axis=1)
    from_right = np.maximum.accumulate(smooth[:, ::-1], axis=1)[:, ::-1]
    excess = (np.minimum(from_left, from_right) - smooth).max(axis=1) - 0.2 * peak
    deep = excess > 0
    if series.shape[1] > 4 and deep.any():
        # A fourth difference has 70 times the variance of the noise.
        noise = np.abs(np.diff(series[deep], 4, axis=1)).mean(axis=1) / np.sqrt(70 * width)
        deep[deep] = excess[deep] > 5 * noise
    return deep
