"""Scaling of curves to one size."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skfrechet._statistics import weighted_median
from skfrechet._typing import Floats
from skfrechet.estimators.base import CurveStep, weights_of
from skfrechet.estimators.screening import Screen, Screened
from skfrechet.fitting.cut_off import continued
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import Ensemble, main_channel
from skfrechet.trajectories.validation import check_choice
from skfrechet.warping.sizes import MEASURES, Sizes


class SizeScaler(CurveStep):
    """Multiply each curve by the factor that gives it the ensemble's weighted median size.

    The size is that of I, or else of the first channel, and all channels share the factor. So σ
    and γ stay as they are. Curves of different populations are compared as shares.

    A run that died out, and a curve that is flat or pure noise, is left as it is and does not count
    for the median. Nor is a curve enlarged that is cut off before it shows its size, unless all
    curves are. One that lacks a part of its course, such as a second wave, is measured with that
    part copied from the most like of the complete curves.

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
        self._by = check_choice(self.by, "by", MEASURES)
        curves = self._curves(X, reset=True)
        weights = weights_of(curves, sample_weight)
        self._screen, seen = Screen.learn(curves, weights)
        sizes = self._sizes(seen)
        weights = weights * (seen.has_wave & (sizes.values > 0))
        self._cautious, values = bool(weights[~sizes.at_least].any()), sizes.values
        if self._cautious and weights[sizes.at_least].any():
            values = np.maximum(values, sizes.at_least * self._continued_sizes(curves, weights))
        self.size_ = weighted_median(values, weights) if weights.any() else np.nan
        self.factors_, self.unscaled_ = sizes.factors(self.size_, seen.has_wave, self._cautious)
        if self.unscaled_.any():
            warnings.warn(_about_unscaled(curves.ids[self.unscaled_], len(curves)), stacklevel=2)
        return self

    def _transform(self, X: Any) -> Trajectories:
        curves = self._curves(X, reset=False)
        seen = self._screen(curves)
        factors, _ = self._sizes(seen).factors(self.size_, seen.has_wave, self._cautious)
        return curves.with_values(curves.unshifted * factors[:, None, None], scale=self._by)

    def _sizes(self, seen: Screened) -> Sizes:
        """Measure the curves. What was copied into one counts only if it shows a peak itself."""
        told = (seen.features.rise_seen & seen.features.fall_seen)[:, None]
        series = np.where(told, seen.filled, seen.series)
        known = np.where(told, seen.known, seen.observed)
        at_least = ~seen.peak_seen & ~(told[:, 0] & known.all(axis=1))
        if self._by == "total":
            at_least |= seen.features.truncated & ~known[:, [0, -1]].all(axis=1)
        return Sizes.of(seen.t, series, known, self._by, at_least)

    def _continued_sizes(self, curves: Trajectories, weights: Floats) -> Floats:
        """Return the sizes of the curves as continued. Lower bounds would pull the median down."""
        ensemble = Ensemble.of(curves, weights, self._screen.population, drop_extinct=False)
        whole = longer.curves if (longer := continued(ensemble, reach=0)) else curves
        series = whole.unshifted[..., main_channel(whole.channels)] * ensemble.factors[:, None]
        return Sizes.of(whole.t, series, np.ones(series.shape, bool), self._by, weights < 0).values

    def _curve_columns(self) -> dict[str, np.ndarray]:
        return {"factor": self.factors_, "unscaled": self.unscaled_}

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "factors_")


def _about_unscaled(ids: np.ndarray, n_curves: int) -> str:
    names = ", ".join(map(str, ids[:3])) + (", …" if len(ids) > 3 else "")
    return (
        f"{len(ids):,} of {n_curves:,} curves are not scaled ({names}): they died out, show no "
        "wave, or are cut off before they show their size. They keep the factor 1."
    )
