"""Thresholds that say how unusual a season's level is."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from skfrechet.epidemic.thresholds import MOST_SEASONS, moving_epidemic, prediction_limits
from skfrechet.estimators.base import as_curves
from skfrechet.trajectories.calendar import DAYS_PER_UNIT
from skfrechet.trajectories.ensemble import main_channel
from skfrechet.trajectories.validation import check_choice

THRESHOLDS = "epidemic", "medium", "high", "very_high"
LEVELS = "baseline", "low", "medium", "high", "very_high"


class SeasonThresholds(BaseEstimator):
    """Find from past seasons where an epidemic begins, and where it is medium, high or very high.

    The three upper thresholds are meant to be passed by 60, 10 and 2.5 % of seasons.

    Parameters
    ----------
    method : {"calibrated", "mem"}, default="calibrated"
        "mem" is the moving epidemic method, on the last ten seasons. Far more seasons pass its
        upper thresholds than are meant to. "calibrated" has the same epidemic threshold, and for
        the others the prediction limits of a season's peak.

    Attributes
    ----------
    thresholds_ : Series
        ``epidemic``, ``medium``, ``high`` and ``very_high``. The first is NaN if the seasons begin
        with their epidemics.
    n_seasons_ : int
        The number of seasons behind the upper thresholds.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrechet import SeasonThresholds
    >>> seasons = 1 + np.c_[[4, 6, 3, 8, 5]] * np.exp(-(((np.arange(33) - 16) / 4) ** 2))
    >>> SeasonThresholds().fit(seasons).predict([1, 4, 7, 30])
    array(['baseline', 'low', 'medium', 'very_high'], dtype=object)
    """

    def __init__(self, method: str = "calibrated") -> None:
        self.method = method

    def fit(self, X: Any, y: None = None) -> Self:
        """Learn from two or more whole seasons. Five or more are advisable.

        Parameters
        ----------
        X : Trajectories or array-like of shape (seasons, times)
            The seasons, oldest first. Without a unit of time they count as weekly. Gaps are
            interpolated, and ends that were not observed are left out.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted thresholds.
        """
        method, curves = check_choice(self.method, "method", ("calibrated", "mem")), as_curves(X)
        if len(curves) < 2:
            raise ValueError("Thresholds rest on how seasons differ. Give two or more.")
        series = np.maximum(curves.samples[..., main_channel(curves.channels)], 0)
        seen = [np.flatnonzero(observed) for observed in curves.observed]
        seasons = [own[at[0] : at[-1] + 1] for own, at in zip(series, seen, strict=True)]
        step = np.median(np.diff(curves.t)) * DAYS_PER_UNIT[curves.unit] if curves.unit else 7
        values = moving_epidemic(seasons[-MOST_SEASONS:], 7 / float(step))
        self.n_seasons_ = min(len(seasons), MOST_SEASONS)
        if method == "calibrated":
            values[1:] = prediction_limits((series * curves.observed).max(axis=1))
            self.n_seasons_ = len(seasons)
        self.thresholds_ = pd.Series(values, THRESHOLDS)
        return self

    def predict(self, values: ArrayLike) -> np.ndarray:
        """Name the level of each value: that of the highest threshold which it is above.

        Parameters
        ----------
        values : array-like
            Values of the series, of any shape.

        Returns
        -------
        ndarray of object
            "baseline" up to the epidemic threshold, and then "low", "medium", "high" or
            "very_high". None for NaN.
        """
        check_is_fitted(self)
        numbers = np.atleast_1d(np.asarray(values, dtype=float))
        limits = np.fmax.accumulate(self.thresholds_.fillna(-np.inf).to_numpy())
        places = np.where(np.isnan(numbers), len(LEVELS), np.searchsorted(limits, numbers))
        return np.array([*LEVELS, None], dtype=object)[places]
