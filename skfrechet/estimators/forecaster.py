"""Forecasts of a curve from others like it."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skfrechet._parallel import one_blas_thread
from skfrechet._typing import Floats
from skfrechet.estimators.base import CurveStep, weights_of
from skfrechet.fitting.forecasting import Forecast
from skfrechet.messages import Message
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.gaps import is_ragged
from skfrechet.trajectories.validation import RandomState, check_count, random_source

_NO_PEAK = (
    "No curve shows a peak, so a forecast only follows the curves as far as they go, and says "
    "nothing of the peak's size or time. Give some curves that have risen and fallen."
)


class CurveForecaster(CurveStep):
    r"""Learn from whole curves, such as past seasons, where a curve that is under way is going.

    A curve is taken for one of the fitted ones at another time, speed and size, plus a residual
    that follows a Gaussian process in :math:`\log(y + c)`. All parameters are estimated from the
    fitted curves, so there is nothing to set. The same model fills in cut-off curves for
    `PowerFrechetConsensus`. See :doc:`/guide/imputation`.

    Parameters
    ----------
    t : array-like of shape (times,), default=None
        The times of a plain array, by default 0, 1, 2, ….

    Attributes
    ----------
    n_curves_ : int
        The number of curves of positive weight that it has learned from.
    peak_seen_ : bool
        Whether any of them shows a peak. If not, forecasts say nothing of one.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrechet import CurveForecaster
    >>> t, rng = np.arange(40), np.random.default_rng(0)
    >>> seasons = rng.poisson(5 + 200 * np.exp(-(((t - rng.normal(20, 3, (13, 1))) / 5) ** 2)))
    >>> forecaster = CurveForecaster().fit(seasons[:-1])
    >>> so_far = np.where(t < 12, seasons[-1:], np.nan)
    >>> futures = forecaster.sample(so_far, random_state=0)
    >>> futures
    Trajectories(1000 curves, 40 times from 0 to 39, channels: value)
    >>> low, high = np.quantile(futures.values.argmax(axis=1), [0.05, 0.95])
    >>> bool(low <= seasons[-1].argmax() <= high)
    True
    """

    def __init__(self, *, t: ArrayLike | None = None) -> None:
        self.t = t

    def fit(self, X: Any, y: None = None, sample_weight: ArrayLike | None = None) -> Self:
        """Learn from three or more curves, whole or not.

        Parameters
        ----------
        X : Trajectories or array-like of shape (curves, times) or (curves, times, channels)
            The curves. If they have `groups`, a new curve is expected to differ from them as much
            as the groups differ from each other.
        y : None
            Ignored.
        sample_weight : array-like of shape (curves,), default=None
            By default the curves' own weights, or else equal ones.

        Returns
        -------
        self
            The fitted forecaster.
        """
        curves = self._curves(X, reset=True)
        weights = weights_of(curves, sample_weight)
        with one_blas_thread():
            self._forecast = Forecast.learn(curves, weights)
        self.n_curves_ = int(np.count_nonzero(weights))
        self.peak_seen_ = self._forecast.imputer.peak_shown
        if not self.peak_seen_:
            warnings.warn(Message("no_peak", _NO_PEAK), stacklevel=2)
        return self

    def sample(
        self, x: Any, n_samples: int = 1000, random_state: RandomState = None
    ) -> Trajectories:
        """Draw whole curves that pass through the observed values of one.

        Their quantiles at a time are a prediction interval, and their maxima give the peak's.

        Parameters
        ----------
        x : Trajectories or array-like of shape (1, times) or (1, times, channels)
            One curve, with NaN for what was not observed. It may stop short of the fitted times.
        n_samples : int, default=1000
            The number of curves to draw.
        random_state : int, Generator or RandomState, default=None
            An int gives the same curves every time.

        Returns
        -------
        Trajectories
            At the fitted times, and for the population of x: E and I, or else its channels.
        """
        curve, size = partial_curve(self, x), check_count(n_samples, "n_samples", 1)
        rng = np.random.default_rng(int.from_bytes(random_source(random_state).bytes(16)))
        with one_blas_thread():
            return self._forecast.sampled(curve, size, rng)

    def score(self, X: Any, y: None = None, sample_weight: ArrayLike | None = None) -> float:
        """Return minus the mean continuous ranked probability score (CRPS) of its forecasts.

        From a quarter, a half and three quarters of each curve's observed values, it forecasts the
        next quarter. What is scored is log(y + c), with c a twentieth of the median peak of X.

        Parameters
        ----------
        X : Trajectories or array-like
            Curves of the kind that was fitted.
        y : None
            Ignored.
        sample_weight : array-like of shape (curves,), default=None
            By default the curves' own weights, or else equal ones.

        Returns
        -------
        float
            Higher is better, and 0 is perfect.
        """
        check_is_fitted(self)
        curves = self._curves(X, reset=False)
        with one_blas_thread():
            scores = self._forecast.scores(curves)
        if not (weights := weights_of(curves, sample_weight) * ~np.isnan(scores)).any():
            raise ValueError(
                "No curve has enough values to be forecast in part. Give three or more."
            )
        return -float(weights @ np.nan_to_num(scores) / weights.sum())

    def _transform(self, X: Any) -> Trajectories:
        curves = self._curves(X, reset=False)
        with one_blas_thread():
            whole = self._forecast.completed(curves)
        # The completions count as values, or a table would show NaN and a fit fill them in again.
        return whole.with_values(whole.unshifted, np.ones(whole.shape[:2], dtype=bool))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "n_curves_")


def partial_curve(forecaster: CurveForecaster, x: Any) -> Trajectories:
    """Return x at the fitted times. A plain array that is too short begins at the first of them."""
    check_is_fitted(forecaster)
    if isinstance(x, np.ndarray) and x.ndim > 1 and x.shape[1] < len(forecaster._grid):
        x = list(x)
    if not isinstance(x, Trajectories) and not is_ragged(x) and np.ndim(x) == 1:
        raise ValueError("x is 1-D. Give it as an ensemble of one curve: x[None], or [x].")
    if len(curve := forecaster._curves(x, reset=False)) != 1:
        raise ValueError(f"x has {len(curve):,} curves. Give one of them, as in X[[0]].")
    return forecaster._forecast.on_fitted_times(curve)


def posterior_weights(forecaster: CurveForecaster, curves: Trajectories, x: Any) -> Floats:
    """Return the weights of curves, times the likelihood of x under each, with the sum 1."""
    scores = forecaster._forecast.log_likelihoods(curves, partial_curve(forecaster, x))
    weights = weights_of(curves, None) * np.exp(scores - scores.max())
    return weights / weights.sum()
