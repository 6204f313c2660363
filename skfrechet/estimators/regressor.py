"""The consensus as a function of covariates."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from skfrechet._typing import Floats, Ints
from skfrechet.estimators.base import warn_of, weights_of
from skfrechet.estimators.consensus import (
    PowerFrechetConsensus,
    fitted_part,
    inner_consensus,
    settings_of,
)
from skfrechet.estimators.covariates import Covariates, as_one_row, as_table, check_pairs
from skfrechet.fitting.parts import Whole, calendar_errors
from skfrechet.fitting.regression import GlobalRegression, LocalRegression
from skfrechet.fitting.result import Result
from skfrechet.fitting.settings import Settings, is_auto
from skfrechet.trajectories.calendar import TimeAxis
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.foreign import as_pandas
from skfrechet.trajectories.validation import check_choice, check_size


class PowerFrechetRegressor(RegressorMixin, BaseEstimator):
    """Predict a curve from covariates, such as vaccine coverage or a region's density.

    The prediction at x is the consensus of the curves under weights that depend on x. So it is
    aligned in time, obeys the constraints, and has rates of its own.

    Parameters
    ----------
    consensus : PowerFrechetConsensus, default=None
        The settings of each fit, and the times `t` of a plain array. By default those of
        ``PowerFrechetConsensus()``, with ``q=2`` for the global method.
    method : {"local", "global"}, default="local"
        "local" weights the curves by a Gaussian kernel in the standardised covariates. The kernel's
        centre is moved until the weighted mean of the covariates is x, which removes the bias at
        the edges. "global" takes the aligned curves and their shifts to be linear in the
        covariates, and finds the nearest feasible curve. It needs ``q=2``.
    bandwidth : float, array-like of shape (covariates,) or "auto", default="auto"
        The width of the local method's kernel, in standard deviations of each covariate. Infinity
        ignores a covariate. "auto" takes the widths under which the other curves best predict the
        shape and the timing of each one that is held out.

    Attributes
    ----------
    bandwidth_ : ndarray of shape (covariates,) or None
        As used, and None for the global method.
    n_features_in_ : int
        The number of covariates.
    feature_names_in_ : ndarray of shape (covariates,)
        Their names, if X had any.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrechet import PowerFrechetRegressor, SEIRSimulator
    >>> r0 = np.linspace(2, 4, 21)
    >>> curves = SEIRSimulator(t=np.arange(366)).fit_transform([[4, 6, each] for each in r0])
    >>> regressor = PowerFrechetRegressor().fit(r0[:, None], curves)
    >>> regressor.predict([[2.5], [3.5]])
    Trajectories(2 curves, 366 times from 0 to 365, channels: E, I)
    >>> print(f"{regressor.consensus_at([2.5]).r0_:.1f}")
    2.5
    """

    def __init__(
        self,
        consensus: PowerFrechetConsensus | None = None,
        *,
        method: str = "local",
        bandwidth: float | ArrayLike | str = "auto",
    ) -> None:
        self.consensus = consensus
        self.method = method
        self.bandwidth = bandwidth

    def fit(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> Self:
        """Learn how the curves depend on the covariates.

        Parameters
        ----------
        X : array-like or DataFrame of shape (curves, covariates)
            Numbers, with none missing. A constant covariate is ignored, with a warning.
        y : Trajectories or array-like
            Curves, as `PowerFrechetConsensus` takes them.
        sample_weight : array-like of shape (curves,), default=None
            By default the curves' own weights, or else equal ones.

        Returns
        -------
        self
            The fitted regressor.
        """
        local = check_choice(self.method, "method", ("local", "global")) == "local"
        self._consensus = clone(inner_consensus(self.consensus, q=1.0 if local else 2.0))
        settings, table = settings_of(self._consensus), self._table(X, reset=True)
        bandwidths = _check_bandwidth(self.bandwidth, table.shape[1])
        if not local:
            _check_global(settings, bandwidths)
        curves = self._curves(y, table, reset=True)
        self._flat = curves.shape[2] == 1 and len(getattr(y, "shape", ())) < 3
        self._whole = whole = Whole.of(curves, weights_of(curves, sample_weight), settings)
        self._covariates = covariates = Covariates.of(table, whole.weights)
        points, varying = covariates.standardised(table.to_numpy()), covariates.varying

        self._regression: LocalRegression | GlobalRegression
        self.bandwidth_: Floats | None = None
        if local:
            given = None if bandwidths is None else bandwidths[varying]
            self._regression = LocalRegression.of(whole, points, given)
            self.bandwidth_ = np.full(len(varying), np.inf)
            self.bandwidth_[varying] = self._regression.bandwidths
        else:
            self._regression = GlobalRegression.of(whole, points)
        if message := covariates.constant_caution():
            warnings.warn(message, stacklevel=2)
        return self

    def predict(self, X: Any) -> Trajectories:
        """Return the curve for each row of covariates.

        It warns of rows far outside the fitted covariates, and of fits that fail a check.

        Parameters
        ----------
        X : array-like or DataFrame of shape (rows, covariates)
            The index of a DataFrame names the curves.

        Returns
        -------
        Trajectories
            On the times of the fitted curves: E and I under dynamics, and else their channels.
            If y had the shape (curves, times), so has ``np.asarray`` of these, for any scorer.
        """
        table, t = self._targets(X), self._whole.curves.t
        channels = self._whole.prepared.channels
        check_size(len(table), len(t), len(channels))
        values, failures = np.empty((len(table), len(t), len(channels))), Counter[str]()
        for rows, result in self._results(table):
            values[rows] = result.template.curve(t)
            failures.update(dict.fromkeys(result.checks, len(rows)))
        if failures:
            listed = ", ".join(f"{n:,} failed {code!r}" for code, n in failures.most_common())
            warnings.warn(
                f"Of the checks on {len(table):,} prediction(s), {listed}. For the cause and the "
                "remedy at a row x, see consensus_at(x).checks_.",
                stacklevel=2,
            )
        curves, population = self._whole.curves, self._whole.prepared.ensemble.population
        predicted = Trajectories(
            values,
            t,
            channels=channels,
            ids=table.index.to_flat_index(),
            population=population,
            **TimeAxis.of(curves).keywords,
        )
        predicted._flat = self._flat
        return predicted

    def consensus_at(self, x: Any) -> PowerFrechetConsensus:
        """Return the prediction for one set of covariates, with its peak, rates and checks.

        Parameters
        ----------
        x : array-like of shape (covariates,), mapping, Series or one-row DataFrame
            The covariates. A single one may be a plain number.

        Returns
        -------
        PowerFrechetConsensus
            A fitted consensus. Under the local method, its ``weights_`` say how much each fitted
            curve counts at x.
        """
        table = self._targets(as_one_row(x, getattr(self, "feature_names_in_", None)))
        target = self._covariates.standardised(table.to_numpy())[0]
        result = self._regression.at(target, all_curves=True)
        warn_of(result.checks.items())
        return fitted_part(self._consensus, self._whole, result)

    def score(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> float:
        """Return minus the weighted mean error of the predictions, which counts their timing.

        A curve's error is the RMS difference between its original, observed samples (of E and I
        where the fit has them) and the prediction, with no shift.

        Parameters
        ----------
        X : array-like or DataFrame of shape (curves, covariates)
            The covariates.
        y : Trajectories or array-like
            Their curves, of the kind that was fitted.
        sample_weight : array-like of shape (curves,), default=None
            By default the curves' own weights, or else equal ones.

        Returns
        -------
        float
            Higher is better, and 0 is perfect.
        """
        table = self._targets(X)
        curves, errors = self._curves(y, table, reset=False), np.empty(len(table))
        for rows, result in self._results(table):
            errors[rows] = calendar_errors(result.template, curves[rows])
        return -float(weights_of(curves, sample_weight) @ errors)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_regression")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output, tags.target_tags.single_output = True, False
        return tags

    def _table(self, X: Any, *, reset: bool) -> pd.DataFrame:
        X = as_pandas(X)
        table = as_table(X)
        given = X if isinstance(X, pd.DataFrame) else table.to_numpy()
        validate_data(self, given, reset=reset, skip_check_array=True)
        return table

    def _targets(self, X: Any) -> pd.DataFrame:
        """Return the covariates at which to predict, and warn of those that are far out."""
        check_is_fitted(self)
        table = self._table(X, reset=False)
        if message := self._covariates.outside_caution(table.to_numpy()):
            warnings.warn(message, stacklevel=3)
        return table

    def _curves(self, y: Any, table: pd.DataFrame, *, reset: bool) -> Trajectories:
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is None. Give a "
                "curve for each row of X."
            )
        try:
            curves = self._consensus._curves(y, reset=reset)
        except ValueError as error:  # the consensus knows its curves as X
            raise ValueError(re.sub(r"\bX\b", "y", str(error))) from error
        check_pairs(table, curves)
        return curves

    def _results(self, table: pd.DataFrame) -> Iterator[tuple[Ints, Result]]:
        """Yield each distinct set of covariates' rows and fit."""
        points = self._covariates.standardised(table.to_numpy())
        targets, places = np.unique(points, axis=0, return_inverse=True)
        for place, target in enumerate(targets):
            yield np.flatnonzero(places == place), self._regression.at(target)


def _check_bandwidth(bandwidth: Any, n_covariates: int) -> Floats | None:
    """Return a width for each covariate, or None for "auto"."""
    if is_auto(bandwidth):
        return None
    given = np.asarray(bandwidth, dtype=object)
    numbers = all(isinstance(h, Real) and not isinstance(h, bool) for h in given.flat)
    if not (numbers and given.shape in ((), (n_covariates,)) and all(h > 0 for h in given.flat)):
        raise ValueError(
            f"bandwidth={bandwidth!r} is not valid. Use a number above 0, one for each of the "
            f'{n_covariates} covariates, or "auto".'
        )
    return np.broadcast_to(given, n_covariates).astype(float)


def _check_global(settings: Settings, bandwidths: Floats | None) -> None:
    if settings.q != 2 or settings.dynamics in ("collocation", "seir"):
        raise ValueError(
            'method="global" has negative weights, which only the mean of the exact solver can '
            "take. Give consensus=PowerFrechetConsensus(q=2) with the default dynamics, or use "
            'method="local".'
        )
    if bandwidths is not None:
        warnings.warn('bandwidth has no effect under method="global". Leave it out.', stacklevel=3)
