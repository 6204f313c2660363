"""Tables and labelled arrays of other libraries, as pandas holds them.

Everything that reads names or times from a table calls `as_pandas` first, and then deals with
pandas alone. None of the other libraries is imported here: an object of theirs can only come from
a program that has imported them itself.
"""

import sys
from typing import Any

import narwhals.stable.v2 as nw
import pandas as pd


def is_xarray(X: Any) -> bool:
    """Return whether X is a DataArray or a Dataset of xarray."""
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(X, xarray.DataArray | xarray.Dataset)


def as_pandas(X: Any) -> Any:
    """Return a table as a DataFrame, a column as a Series, and anything else as it is.

    Tables are those of polars, lazy ones too, of Arrow, and of the other libraries that narwhals
    knows. A DataArray of one or two dimensions keeps its shape, with its coordinates as labels. One
    of more dimensions, and a Dataset, have a row for each point, indexed by the dimensions.
    """
    if isinstance(X, pd.DataFrame | pd.Series | pd.Index):
        return X
    if is_xarray(X):
        if not hasattr(X, "ndim") or X.ndim > 2:
            return _points(X)
        return X.to_pandas()
    if (arrow := sys.modules.get("pyarrow")) and isinstance(
        X, arrow.Table | arrow.RecordBatch | arrow.Array | arrow.ChunkedArray
    ):
        return X.to_pandas()  # which restores the index of a table that came from pandas
    table = nw.from_native(X, pass_through=True, allow_series=True)
    if isinstance(table, nw.LazyFrame):
        table = table.collect()
    if isinstance(table, nw.Series):
        return _column(table)
    if isinstance(table, nw.DataFrame):
        return pd.DataFrame({column.name: _column(column) for column in table.iter_columns()})
    return X


def as_flat_table(X: Any) -> Any:
    """Return `as_pandas` of X, but xarray's objects with a column for each dimension."""
    return _points(X).reset_index() if is_xarray(X) else as_pandas(X)


def _points(X: Any) -> pd.DataFrame:
    """Return a row for each point of an xarray object, and a column for each of its variables."""
    variables = X if hasattr(X, "data_vars") else X.to_dataset(name=X.name or "value")
    return variables.to_dataframe()[list(variables.data_vars)]


def _column(column: Any) -> pd.Series:
    """Convert through NumPy, since polars would need pyarrow to make a Series itself."""
    if column.dtype == nw.Datetime:
        column = column.dt.replace_time_zone(None)  # the local clock, as everywhere
    elif column.dtype in (nw.Decimal, nw.Int128, nw.UInt128):  # which NumPy lacks
        column = column.cast(nw.Float64)
    elif column.dtype.is_nested():  # NumPy would give these a second dimension
        return pd.Series(column.to_list(), name=column.name, dtype=object)
    return pd.Series(column.to_numpy(), name=column.name)
