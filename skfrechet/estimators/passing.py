"""What passes between the steps of a pipeline besides `Trajectories`: times, and tables.

``Pipeline.predict(t)`` hands t to every transformer. Ours pass it on, marked as `Times`.

A table, which ``set_output`` asks for, has no room for weights, populations or the original
samples. So it also carries the curves that it shows, and the next step works on those, as long as
the table or its copy has the same cells. Asking for tables then changes no result.
"""

import inspect
from copy import copy
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from skfrechet.trajectories import fields, gaps
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.foreign import as_pandas
from skfrechet.trajectories.labelled import column_names, wide_values
from skfrechet.trajectories.time_labels import dates_of

OUTPUTS = ("default", "pandas", "polars")


@dataclass(frozen=True)
class Times:
    """Times on their way through the transformers of a pipeline to its ``predict``."""

    t: Any

    def __array_ufunc__(self, *operands: Any, **options: Any) -> "Times":
        """Pass through a function such as ``np.log1p``, which is meant for the curves' values."""
        return self

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        raise ValueError(
            "A transformer of another library was handed the times that are meant for predict. "
            "Give them to the last step alone: pipeline[-1].predict(t)."
        )


def as_times(X: Any) -> Times | None:
    """Return X marked as times if it is 1-D or one increasing column, and else None."""
    if isinstance(X, Times):
        return X
    if isinstance(X, Trajectories) or gaps.is_ragged(X):
        return None
    if hasattr(X, "data_vars") or len(shape := getattr(X, "shape", ())) > 2:
        return None
    if len(shape) == 1:  # before any conversion, which would refuse dates
        return Times(X)
    if shape[1:] > (1,):
        return None
    X = as_pandas(X)
    if shape[1:] == (1,) and dates_of(np.ravel(X)) is not None:
        return Times(X)
    array = gaps.with_nan(X)
    if array.ndim <= 1 or (array.shape[1:] == (1,) and np.all(array[1:] > array[:-1])):
        return Times(X)
    return None


def refuse_times(X: Any, wanted: str) -> None:
    """Refuse times where something else is to be fitted."""
    if isinstance(X, Times):
        raise ValueError(f"X is 1-D, so it holds times. Reshape your data into {wanted}.")


def given_times(estimator: Any, t: Any) -> Any:
    """Return the times that the user gave to ``predict``, whatever a pipeline has made of them.

    This is the one place that reads scikit-learn's stack frames. A foreign step such as
    ``FunctionTransformer(np.log1p)`` transforms the times as if they were data, and scikit-learn
    tells a step nothing of those before it. Release 0.2.0 gave the right answer behind such a
    step, so the times are taken from the outermost ``Pipeline.predict`` among the callers.
    """
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        if (frame.f_globals.get("__name__"), frame.f_code.co_name) == (
            Pipeline.__module__,
            "predict",
        ):
            last = frame.f_locals["self"]
            while isinstance(last, Pipeline):
                last = last[-1]
            t = frame.f_locals["X"] if last is estimator else t
    return t.t if isinstance(t, Times) else t


def as_table(curves: Trajectories, library: str) -> Any:
    """Return a DataFrame of pandas or polars, with a row for each curve."""
    cells, names = wide_values(curves), column_names(curves)
    if library == "pandas":
        table = pd.DataFrame(cells, pd.Index(curves.ids, tupleize_cols=False), names)
    else:
        import polars

        table = polars.DataFrame(cells, schema=names, orient="row")
    return _carrying(table, curves)


def carried_curves(X: Any) -> Trajectories | None:
    """Return the curves behind a table from `as_table`, unless its cells have changed since."""
    if (curves := getattr(X, "__dict__", {}).get("_skfrechet")) is None:
        return None
    cells = np.asarray(X)
    if list(X.columns) != column_names(curves) or cells.dtype != float:
        return None
    if not np.array_equal(cells, wide_values(curves), equal_nan=True):
        return None
    if isinstance(X, pd.DataFrame):  # whose rows may have been renamed
        curves = copy(curves)
        curves.ids = fields.check_labels(X.index.to_flat_index(), len(curves), "ids")
    return curves


def _carrying(table: Any, curves: Trajectories | None) -> Any:
    frame: Any = type(table)
    result = _carrier(frame)(table)
    result.__dict__["_skfrechet"] = curves
    return result


@cache
def _carrier(frame: type) -> type:
    """Return a kind of DataFrame that keeps its curves when it is copied or pickled."""
    copying = "copy" if frame is pd.DataFrame else "clone"

    def copied(self: Any, *args: Any, **kwargs: Any) -> Any:
        table = frame(getattr(frame, copying)(self, *args, **kwargs))
        return _carrying(table, self.__dict__.get("_skfrechet"))

    def reduce(self: Any) -> tuple[Any, ...]:
        return _carrying, (frame(self), self.__dict__.get("_skfrechet"))

    methods = {copying: copied, "__reduce__": reduce, "__module__": __name__}
    return type(frame.__name__, (frame,), methods)
