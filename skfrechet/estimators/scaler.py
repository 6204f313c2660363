"""Scaling of curves to one size."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skfrechet._statistics import weighted_median
from skfrechet._typing import Floats, Mask
from skfrechet.estimators.base import CurveStep, weights_of
from skfrechet.fitting.adjustment import Reference, Series
from skfrechet.fitting.imputing import imputed
from skfrechet.fitting.shift_bounds import Censoring
from skfrechet.messages import Message
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import Ensemble, main_channel
from skfrechet.trajectories.validation import check_choice


class SizeScaler(CurveStep):
    """Multiply each curve by the factor that gives it the ensemble's weighted median size.

    The size is that of I, or else of the first channel, and all channels share the factor. So σ
    and γ stay as they are. Curves of different populations are compared as shares.

    A run that died out, and a curve that is flat or pure noise, is left as it is and does not count
    for the median. Nor is a curve enlarged that is cut off before it shows its size, unless all
    curves are. One that lacks a part of its course, such as a second wave, is measured with that
    part filled in from the training curves.

    Parameters
    ----------
    by : {"peak", "total"}, default="peak"
        The size to make equal: the highest observed value, or the area under the curve. With
        "peak" the consensus has a more typical peak and a less typical total, and with "total" the
        reverse.
    t : array-like of shape (times,), default=None
        The times of a plain array, by default 0, 1, 2, ….

    Attributes
    ----------
    size_ : float
        The weighted median size. An area is in the unit of the values times that of time. NaN if
        no curve has anything to scale.
    factors_ : ndarray of shape (curves,)
        What the training curves are multiplied by.
    unscaled_ : ndarray of shape (curves,)
        Which training curves are left as they are.

    Examples
    --------
    >>> from skfrechet import SizeScaler
    >>> scaler = SizeScaler().fit([[1, 10, 2], [4, 20, 2], [50, 400, 90]])
    >>> scaler.size_, scaler.factors_
    (20.0, array([2.  , 1.  , 0.05]))
    >>> scaler.transform([[0, 5, 1]]).values.ravel()
    array([ 0., 20.,  4.])
    """

    def __init__(self, by: str = "peak", *, t: ArrayLike | None = None) -> None:
        self.by = by
        self.t = t

    def fit(self, X: Any, y: None = None, sample_weight: ArrayLike | None = None) -> Self:
        """Learn the median size.

        Parameters
        ----------
        X : Trajectories or array-like of shape (curves, times) or (curves, times, channels)
            The curves.
        y : None
            Ignored.
        sample_weight : array-like of shape (curves,), default=None
            By default the curves' own weights, or else equal ones.

        Returns
        -------
        self
            The fitted step.
        """
        self._by = check_choice(self.by, "by", ("peak", "total"))
        curves = self._curves(X, reset=True)
        weights = weights_of(curves, sample_weight)
        self._reference, series = Reference.of(curves, weights)
        sizes = self._sizes(series)
        weights = weights * (series.has_wave & (sizes > 0))
        # Where no curve shows its size, all are scaled by what is seen of them.
        self._cautious, whole = bool(weights[series.shows_size].any()), sizes
        if self._cautious and weights[series.features.truncated].any():
            # What the window cuts off would pull the median down.
            ensemble = Ensemble.of(curves, weights, self._reference.sample.population, False)
            longer, _ = imputed(ensemble, Censoring.of(ensemble, np.inf).harmful)
            values = (
                longer.unshifted[..., main_channel(longer.channels)] * ensemble.factors[:, None]
            )
            unseen = ~series.shows_size
            whole = np.where(unseen, self._measure(longer.t, values), sizes)
        self.size_ = weighted_median(whole, weights) if weights.any() else np.nan
        self.factors_, self.unscaled_ = self._factors(series)
        if self.unscaled_.any():
            warnings.warn(_about_unscaled(curves.ids[self.unscaled_], len(curves)), stacklevel=2)
        return self

    def _transform(self, X: Any) -> Trajectories:
        curves = self._curves(X, reset=False)
        factors, _ = self._factors(self._reference.series(curves))
        return curves.with_values(curves.unshifted * factors[:, None, None], scale=self._by)

    def _measure(self, t: Floats, values: Floats) -> Floats:
        return values.max(axis=1) if self._by == "peak" else values @ np.gradient(t)

    def _sizes(self, series: Series) -> Floats:
        """Measure the curves. What was filled in counts only for one that shows its size."""
        counted = series.observed | series.shows_size[:, None]
        return self._measure(series.t, series.values * counted)

    def _factors(self, series: Series) -> tuple[Floats, Mask]:
        """Return the factors, and which curves keep the factor 1.

        A curve that does not show its size is never enlarged, as it may be large enough.
        """
        sizes = self._sizes(series)
        left = ~series.has_wave | (sizes <= 0) | np.isnan(self.size_)
        left |= self._cautious & ~series.shows_size & (sizes < self.size_)
        return np.divide(self.size_, sizes, out=np.ones(len(left)), where=~left), left

    def _curve_columns(self) -> dict[str, np.ndarray]:
        return {"factor": self.factors_, "unscaled": self.unscaled_}

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "factors_")


def _about_unscaled(ids: np.ndarray, n_curves: int) -> Message:
    names = ", ".join(map(str, ids[:3])) + (", …" if len(ids) > 3 else "")
    return Message(
        "unscaled",
        f"{len(ids):,} of {n_curves:,} curves are not scaled ({names}): they died out, show no "
        "wave, or are cut off before they show their size. They keep the factor 1.",
    )
