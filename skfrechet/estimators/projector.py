"""Smoothing of curves onto B-splines."""

import warnings
from typing import Any, Self

from numpy.typing import ArrayLike

from skfrechet._statistics import representatives, weighted_median
from skfrechet.estimators.base import CurveStep, weights_of
from skfrechet.fitting import settings
from skfrechet.fitting.resolution import MOST_LOSS, basis_for_each, peak_losses
from skfrechet.messages import Message, Remedy
from skfrechet.splines.basis import project
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import key_channels, main_channel, select
from skfrechet.trajectories.validation import check_count

_SAMPLE = 25  # curves, of all sizes, that tell what the typical one loses


class BSplineProjector(CurveStep):
    """Smooth each curve, by least squares, onto B-splines with equally spaced knots.

    A `PowerFrechetConsensus` after this step takes its number of B-splines, and scores against the
    original samples, which the curves keep.

    Parameters
    ----------
    n_basis : int or "auto", default="auto"
        The number of B-splines, K. "auto" takes enough to resolve the curves but not their noise.
        A number that costs the median curve over 4 % of its peak is warned of.
    degree : int, default=3
        The degree of the B-splines.
    t : array-like of shape (times,), default=None
        The times of a plain array, by default 0, 1, 2, ….

    Attributes
    ----------
    n_basis_ : int
        K as used.

    Examples
    --------
    >>> from skfrechet import BSplineProjector
    >>> line = BSplineProjector(n_basis=2, degree=1).fit_transform([[0, 3, 0]])
    >>> line.values.ravel().round(6), line.samples.ravel()
    (array([1., 1., 1.]), array([0., 3., 0.]))
    """

    def __init__(
        self, n_basis: int | str = "auto", degree: int = 3, t: ArrayLike | None = None
    ) -> None:
        self.n_basis = n_basis
        self.degree = degree
        self.t = t

    def fit(self, X: Any, y: None = None) -> Self:
        """Settle the number of B-splines.

        Parameters
        ----------
        X : Trajectories or array-like of shape (curves, times) or (curves, times, channels)
            The curves.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted step.
        """
        curves = self._curves(X, reset=True)
        degree = check_count(self.degree, "degree", 0)
        if (size := settings.check_n_basis(self.n_basis, degree + 1)) is None:
            values = select(curves.unshifted, curves.channels, key_channels(curves.channels))
            self.n_basis_ = min(basis_for_each(curves.t, values, degree), len(curves.t))
        else:
            settings.check_enough_samples(size, len(curves.t))
            self.n_basis_ = size
            _warn_if_too_few(curves, size, degree)
        return self

    def _transform(self, X: Any) -> Trajectories:
        curves = self._curves(X, reset=False)
        if not settings.is_auto(self.n_basis):
            settings.check_enough_samples(self.n_basis_, len(curves.t))
        size = min(self.n_basis_, len(curves.t))
        values = project(curves.t, curves.unshifted, size, min(self.degree, size - 1))
        return curves.with_projection(values, size)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "n_basis_")


def _warn_if_too_few(curves: Trajectories, size: int, degree: int) -> None:
    series = curves.unshifted[..., main_channel(curves.channels)]
    rows, shares = representatives(series.max(axis=1), weights_of(curves, None), _SAMPLE)
    peaks = project(curves.t, series[rows, :, None], size, degree).max(axis=(1, 2))
    if (loss := weighted_median(peak_losses(series[rows], peaks), shares)) > MOST_LOSS:
        fault = f"With {size} B-splines the projection misses the median curve's peak by {loss:.0%}"
        remedy = Remedy("Raise {n_basis}, or leave it at auto.")
        warnings.warn(Message("unresolved", f"{fault}.", remedy), stacklevel=3)
