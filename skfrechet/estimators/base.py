"""What the estimators share: their input, and the output of those that transform."""

import warnings
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from skfrechet._typing import Floats
from skfrechet.estimators.passing import OUTPUTS, as_table, as_times, carried_curves, refuse_times
from skfrechet.trajectories import gaps, labelled, validation
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import common_population, to_population
from skfrechet.trajectories.foreign import as_pandas, is_xarray

_LOST_TIMES = (
    "The curves of a list all begin at time 0, in steps of 1, so the times in the index of these "
    "Series are not used. To keep them, give pandas.DataFrame(X). To begin together, as seasons "
    "do, give the times as t."
)


def as_curves(X: Any, t: Any = None, *, firm: bool = False) -> Trajectories:
    """Return X as curves. Where it has no times of its own it has `t`, by default 0, 1, 2, ….

    A `firm` t also overrules labels such as ``week_1``, Periods or an array's coordinates.
    """
    if isinstance(X, Trajectories):
        return X
    if carried := carried_curves(X):
        return carried
    known: dict[str, Any] = {}
    if is_xarray(X):
        X, known = labelled.array_fields(X, t if firm else None)
    elif isinstance(X := as_pandas(X), pd.DataFrame):
        X, known = labelled.table_fields(X, t if firm else None)
    array = gaps.with_nan(X, 0 if t is None else np.size(t))
    if t is None:
        t = np.arange(array.shape[1] if array.ndim >= 2 else 0)
    return Trajectories(array, **{"t": t} | known)


def firm_times(estimator: Any, X: Any) -> bool:
    """Return whether the fitted times overrule the labels of X.

    They do if they have no unit, and were set by `t` or are mere positions. Then the fit cannot
    relate a week or a date to them, and the columns of a table stand for them one by one.
    """
    grid = estimator._grid
    positions = np.array_equal(grid, np.arange(len(grid))) and not is_xarray(X)
    return estimator._like.unit is None and (estimator.t is not None or positions)


class Step(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """A step of a pipeline whose output is a `Trajectories`, or on request a table."""

    _output = "default"
    _like: Trajectories  # any curves with the times and channels of the fitted output

    def __init_subclass__(cls, **kwargs: Any) -> None:
        # scikit-learn's own wrapper would make tables on a global setting too, and lose the curves.
        super().__init_subclass__(auto_wrap_output_keys=None, **kwargs)

    def transform(self, X: Any) -> Any:
        """Transform X into curves.

        Parameters
        ----------
        X : Trajectories or array-like
            Input of the kind that ``fit`` takes. A 1-D array holds times, and is passed on so that
            ``Pipeline.predict(t)`` works.

        Returns
        -------
        Trajectories
            One curve for each row of X. After `set_output`, a DataFrame.
        """
        check_is_fitted(self)
        return as_times(X) or self._as_output(self._transform(X))

    def set_output(self, *, transform: str | None = None) -> Self:
        """Choose what `transform` and `fit_transform` return.

        A table has a row for each curve, the columns of `get_feature_names_out`, and NaN for what
        was not observed. A pipeline gives the same results with tables as without.

        Parameters
        ----------
        transform : {"default", "pandas", "polars"}, default=None
            `Trajectories`, or a DataFrame of that library. None changes nothing.

        Returns
        -------
        self
            The step.
        """
        if transform is not None:
            self._output = validation.check_choice(transform, "transform", OUTPUTS)
        return self

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray:
        """Return the names of the columns of the output as a table.

        They are the dates, or else the times. With several channels they are such as ``I@7``, with
        all times of one channel before those of the next.

        Parameters
        ----------
        input_features : array-like of str, default=None
            Only checked against the names that were seen in ``fit``.

        Returns
        -------
        ndarray of str
            The names.
        """
        check_is_fitted(self)
        seen = getattr(self, "feature_names_in_", input_features)
        if input_features is not None and not np.array_equal(input_features, seen):  # type: ignore[arg-type]
            raise ValueError("input_features is not equal to feature_names_in_. Leave it out.")
        return np.array(labelled.column_names(self._like), dtype=object)

    def _transform(self, X: Any) -> Trajectories:
        raise NotImplementedError

    def _as_output(self, curves: Trajectories) -> Any:
        return curves if self._output == "default" else as_table(curves, self._output)

    def __sklearn_clone__(self) -> Self:
        copy: Self = super().__sklearn_clone__()
        return copy if self._output == "default" else copy.set_output(transform=self._output)


class CurveInput:
    """The part of an estimator that takes curves. Its `t` gives the times of a plain array."""

    _grid: Floats

    def _curves(self, X: Any, *, reset: bool) -> Trajectories:
        """Return X as curves. A plain array takes its times from `t`, or from the fitted grid."""
        refuse_times(X, "(curves, times) or (curves, times, channels)")
        t = self.t  # type: ignore[attr-defined]
        X = carried_curves(X) or X
        times, firm = (t, True) if reset else (self._grid, firm_times(self, X))
        if reset and t is None and labelled.lose_their_times(X):
            warnings.warn(_LOST_TIMES, stacklevel=3)
        if isinstance(X, Trajectories) or is_xarray(X):
            curves = as_curves(X, times, firm=firm)
            if reset:
                self.n_features_in_ = len(curves.t)
                self.__dict__.pop("feature_names_in_", None)
        elif not reset and (listed := self._listed_curves(X)):
            return listed
        else:
            if isinstance(X := as_pandas(X), pd.DataFrame):
                X = labelled.with_ids_as_index(X)
            else:
                X = gaps.with_nan(X, 0 if t is None else np.size(t))
            if X.ndim >= 2 and X.size:
                validate_data(self, X, reset=reset, skip_check_array=True)
            curves = as_curves(X, times, firm=firm)
        if reset:
            if t is not None and not np.array_equal(validation.check_grid(t), curves.t):
                raise ValueError(
                    f"t of {type(self).__name__} differs from the times that the curves already "
                    "have. Leave it out, or in a pipeline give it to the first step."
                )
            self._grid, self._like = curves.t, curves[np.arange(0)]
        return curves

    def _listed_curves(self, X: Any) -> Trajectories | None:
        """Return a list of curves that are shorter or longer than the fitted grid, from its start.

        In cross-validation the longest curve may be in either part. The grid goes on in its last
        step.
        """
        listed = gaps.is_ragged(X) or (isinstance(X, list | tuple) and np.ndim(X) >= 2)
        if not listed or set(map(len, X)) == {len(self._grid)}:
            return None
        values, t = gaps.padded(X, len(self._grid)), self._grid
        beyond = t[-1] + (t[-1] - t[-2]) * np.arange(1, values.shape[1] - len(t) + 1)
        return Trajectories(values, np.concatenate([t, beyond]))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()  # type: ignore[misc]
        tags.input_tags.three_d_array = tags.input_tags.allow_nan = True
        return tags


class CurveStep(CurveInput, Step):
    """A step whose input is curves too."""

    def _curve_columns(self) -> dict[str, np.ndarray]:
        """Return what was done to each training curve, as columns of ``curves.csv``.

        A column ``shift`` is added to the shifts of the consensus.
        """
        return {}


def weights_of(curves: Trajectories, sample_weight: Any) -> Floats:
    """Return the weights, summing to 1: those given, else the curves' own, else equal ones."""
    if sample_weight is None:
        sample_weight = np.ones(len(curves)) if curves.weights is None else curves.weights
    weights = validation.check_weights(sample_weight, len(curves))
    weights /= weights.max()
    return weights / weights.sum()


def comparable(
    X: Any, sample_weight: Any, population: float | None = None
) -> tuple[Trajectories, Floats, Floats]:
    """Return X as curves, the factors that express them for one population, and the weights."""
    curves = as_curves(X)
    weights = weights_of(curves, sample_weight)
    return curves, to_population(curves, population or common_population(curves, weights)), weights


def warn_of(checks: Iterable[tuple[str, str]]) -> None:
    """Warn the caller of a public method of each failed check, given as (code, message)."""
    for code, message in checks:
        category = ConvergenceWarning if code == "unconverged" else UserWarning
        warnings.warn(message, category, stacklevel=3)
