"""The covariates of a regression: checked, standardised, and held against those that were seen."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from skfrechet._typing import Floats, Mask
from skfrechet.messages import listed
from skfrechet.trajectories import validation
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.foreign import as_pandas

# In standard deviations. Half of one is a seventh of the range of evenly spread values. Two are
# what parts the two values of a covariate that is yes for half of the curves.
_BEYOND_RANGE, _WIDEST_GAP = 0.5, 2.0


@dataclass(frozen=True)
class Covariates:
    """The covariates of the curves of positive weight, and the scale that standardises them."""

    names: tuple[str, ...]
    seen: Floats
    centre: Floats
    scale: Floats

    @classmethod
    def of(cls, table: pd.DataFrame, weights: Floats) -> "Covariates":
        """Learn the weighted mean and standard deviation. That of a constant covariate is 0."""
        values = table.to_numpy()
        centre = weights @ values
        scale, seen = np.sqrt(weights @ (values - centre) ** 2), values[weights > 0]
        constant = np.ptp(seen, axis=0) <= 1e-12 * np.abs(centre)
        return cls(tuple(map(str, table.columns)), seen, centre, np.where(constant, 0, scale))

    @property
    def varying(self) -> Mask:
        """Which covariates can tell one curve from another."""
        return self.scale > 0

    def standardised(self, values: Floats) -> Floats:
        """Return the covariates that vary, in standard deviations from their mean."""
        return (values - self.centre)[:, self.varying] / self.scale[self.varying]

    def constant_caution(self) -> str | None:
        """Return a warning if some covariates do not vary."""
        if self.varying.all():
            return None
        names = ", ".join(repr(self.names[k]) for k in np.flatnonzero(~self.varying))
        return f"All curves have the same value of {names} in X, so it is ignored. Leave it out."

    def outside_caution(self, values: Floats) -> str | None:
        """Return a warning if some rows lie far from all that were seen."""
        low, high = self.seen.min(axis=0), self.seen.max(axis=0)
        margin = _BEYOND_RANGE * self.scale + 1e-9 * np.abs(self.centre)
        beyond = (values < low - margin) | (values > high + margin)
        far = beyond.any(axis=1)
        if self.varying.any():
            tree = KDTree(self.standardised(self.seen))
            # With many covariates or few curves, even these lie far from each other.
            usual = tree.query(tree.data, k=[2])[0].max()
            far |= tree.query(self.standardised(values))[0] > max(_WIDEST_GAP, usual)
        if not far.any():
            return None
        row = int(far.argmax())
        reason = f"no curve had covariates like those of row {row}"
        if beyond[row].any():
            k = int(beyond[row].argmax())
            reason = (
                f"row {row} has {self.names[k]} = {values[row, k]:g}, and the curves had "
                f"{low[k]:g} to {high[k]:g}"
            )
        return (
            f"{far.sum():,} of {len(far):,} row(s) lie far outside the covariates that were "
            f"fitted: {reason}. The curve there is a guess. Fit curves with such covariates."
        )


def as_table(X: Any) -> pd.DataFrame:
    """Return covariates as a table of finite floats. Those of an array are named x0, x1, …."""
    if isinstance(X, Trajectories):
        raise ValueError("X holds curves. Give the covariates as X, and the curves as y.")
    X = as_pandas(X)
    if not isinstance(X, pd.DataFrame):
        array = validation.as_array(X, "X")
        if array.ndim != 2:
            raise ValueError(
                f"X has the shape {array.shape}. Reshape your data into a row for each curve and a "
                "column for each covariate: for a single covariate, use X.reshape(-1, 1)."
            )
        X = pd.DataFrame(array, columns=[f"x{k}" for k in range(array.shape[1])])
    if 0 in X.shape:
        raise ValueError(
            f"X has {len(X)} row(s) and {X.shape[1]} feature(s) (shape={X.shape}) while a minimum "
            "of 1 is required. Give a row for each curve and a column for each covariate."
        )
    values = np.column_stack([_numbers(column) for _, column in X.items()])
    return pd.DataFrame(values, X.index, X.columns)


def as_one_row(x: Any, names: Any) -> Any:
    """Return one set of covariates as X. `names` are the fitted columns, if they had any."""
    x = as_pandas(x)
    if isinstance(x, Mapping) or (isinstance(x, pd.Series) and names is not None):
        x = pd.DataFrame([dict(x)])
    elif not isinstance(x, pd.DataFrame):
        x = np.atleast_2d(x)
        if names is not None and x.shape[1:] == (len(names),):
            x = pd.DataFrame(x, columns=names)
    if len(x) != 1:
        raise ValueError(f"x has {len(x)} rows. Give one set of covariates, or use predict.")
    named = isinstance(x, pd.DataFrame) and names is not None and set(x.columns) == set(names)
    return x[list(names)] if named else x


def check_pairs(table: pd.DataFrame, curves: Trajectories) -> None:
    """Refuse covariates that cannot be those of the curves, row by row."""
    if len(table) != len(curves):
        raise ValueError(
            f"X has {len(table):,} rows, but y has {len(curves):,} curves. Give a row of "
            "covariates for each curve."
        )
    rows, ids, plain = table.index.tolist(), curves.ids.tolist(), list(range(len(table)))
    # Curves that were read from a table are named by text, where its runs may be numbers.
    row_names, names = list(map(str, rows)), list(map(str, ids))
    if row_names != names and plain not in (rows, ids) and set(row_names) == set(names):
        remedy = "loc[y.ids]" if set(rows) == set(ids) else "rename(index=str).loc[map(str, y.ids)]"
        raise ValueError(
            f"The index of X has the ids of the curves, but in another order. Give X.{remedy}."
        )
    # Numbers may be mere positions, but two sets of names should be the same.
    if all(isinstance(name, str) for name in (*rows, *ids)) and set(rows) != set(ids):
        lone = listed(sorted({*rows} ^ {*ids}), 4)
        warnings.warn(
            f"X and y are paired row by row, but only one of them has the ids {lone}. "
            "Check the pairs, and give both the same ids.",
            stacklevel=3,
        )


def _numbers(column: pd.Series) -> Floats:
    name = f"The covariate {column.name!r}"
    if column.isna().any():
        raise ValueError(
            f"{name} is missing (NaN) in row {column.index[column.isna()][0]}. Leave that row "
            "out, or fill it, as scikit-learn's SimpleImputer does in a pipeline."
        )
    try:
        return validation.as_floats(column, name)
    except ValueError as error:
        if "numbers only" not in str(error):
            raise
        raise ValueError(f"{error} Encode categories first, as pandas.get_dummies does.") from error
