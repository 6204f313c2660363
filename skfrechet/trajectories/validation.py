"""Checks of arguments, with errors that name the remedy."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_random_state

from skfrechet._typing import Floats

MAX_CURVES = 1_000_000
MAX_TIMES = 100_000
MAX_VALUES = 250_000_000
MAX_BASIS = 1_000

RandomState = int | np.random.Generator | np.random.RandomState | None


def check_size(n_curves: int, n_times: int, n_channels: int) -> None:
    """Refuse an ensemble past the stated limits. Call this before allocating it."""
    for count, limit, what, remedy in (
        (n_curves, MAX_CURVES, "curves", "Take a sample of them"),
        (n_times, MAX_TIMES, "times a curve", "Use a coarser grid or a shorter window"),
        (n_curves * n_times * n_channels, MAX_VALUES, "values", "Use fewer curves or times"),
    ):
        if count > limit:
            raise ValueError(f"{count:,} {what} are more than the limit of {limit:,}. {remedy}.")


def as_array(data: Any, name: str) -> np.ndarray:
    """Return `data` as a dense, real array, without a copy or a conversion where possible."""
    if sparse.issparse(data):
        raise TypeError(f"Sparse input is not supported for {name}. Call .toarray() first.")
    if np.ma.is_masked(data):
        raise ValueError(f"{name} has masked values. Fill them, or leave those curves out.")
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(
            f"The rows of {name} have mismatched shapes. Give all the same length, or join curves "
            "on different grids with Trajectories.concat."
        ) from error
    if array.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: give {name} as real numbers.")
    if array.dtype.kind in "mM":
        raise ValueError(f"{name} holds dates or durations. Give numbers, such as days elapsed.")
    return array


def as_floats(data: Any, name: str, *, allow_nan: bool = False) -> Floats:
    """Return `data` as an array of finite floats, without a copy where possible."""
    try:
        array = as_array(data, name).astype(float, copy=False)
    except ValueError as error:
        if "could not convert" not in str(error):
            raise
        raise ValueError(f"{name} must hold numbers only: {error}.") from error
    if array.size and not (np.isfinite(array.min()) and np.isfinite(array.max())):
        bad = np.isinf(array) if allow_nan else ~np.isfinite(array)
        if bad.any():
            where = np.unravel_index(bad.argmax(), array.shape)
            found = "NaN" if np.isnan(array[where]) else array[where]
            place = f" at index {[int(i) for i in where]}" if where else ""
            raise ValueError(
                f"{name} contains {found}{place}. Replace or remove what is not finite."
            )
    return array


def check_grid(t: Any) -> Floats:
    """Return a copy of a grid of two or more increasing times."""
    t = as_floats(t, "t").copy()
    if t.ndim != 1 or len(t) < 2:
        raise ValueError(f"t has the shape {t.shape}. Give a 1-D array of two or more times.")
    steps = np.diff(t)
    if (steps <= 0).any():
        i = int(np.argmax(steps <= 0))
        if steps[i] == 0:
            raise ValueError(f"t repeats the time {t[i]:g} at index {i + 1}. Give each time once.")
        raise ValueError(
            f"t is not sorted: {t[i + 1]:g} follows {t[i]:g} at index {i + 1}. "
            "Sort the times, and the values with them, in increasing order."
        )
    return t


def check_per_curve(values: np.ndarray, n_curves: int, name: str) -> np.ndarray:
    """Return a copy of `values`, which must have one entry for each curve."""
    if values.shape != (n_curves,):
        raise ValueError(
            f"{name} has the shape {values.shape}, but there are {n_curves} curves. "
            "Give one for each curve."
        )
    return values.copy()


def check_weights(weights: Any, n_curves: int, name: str = "sample_weight") -> Floats:
    """Return a copy of one non-negative weight for each curve, not all zero."""
    weights = check_per_curve(as_floats(weights, name), n_curves, name)
    if (weights < 0).any():
        i = int(np.argmax(weights < 0))
        raise ValueError(f"{name} is negative for curve {i} ({weights[i]:g}). Use 0 or more.")
    if not weights.any():
        raise ValueError(f"All weights in {name} are zero. Give some curve a positive weight.")
    return weights


def check_number(
    value: Any, name: str, *, positive: bool = False, most: float = np.inf, other: str = ""
) -> float:
    """Return a finite number from 0 to `most`. `other` names what else the caller accepts."""
    real = isinstance(value, Real) and not isinstance(value, bool) and np.isfinite(float(value))
    if not real or not 0 <= value <= most or (positive and value == 0):
        wanted = "above 0" if positive else "of 0 or more"
        wanted += f" and at most {most:g}" if most < np.inf else ""
        wanted += f", or {other}" if other else ""
        raise ValueError(f"{name}={_shown(value)} is not valid. Use a finite number {wanted}.")
    return float(value)


def check_count(value: Any, name: str, least: int, *, other: str = "") -> int:
    """Return a whole number of at least `least`."""
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        wanted = f"a whole number of {least} or more" + (f", or {other}" if other else "")
        raise ValueError(f"{name}={_shown(value)} is not valid. Use {wanted}.")
    return int(value)


def check_choice(value: Any, name: str, choices: Collection[str]) -> str:
    """Return `value`, which must be one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name}={_shown(value)} is not valid. Use one of {listed}.")
    return value


def _shown(value: Any) -> str:
    return repr(value.item() if isinstance(value, np.generic) else value)


def random_source(random_state: RandomState) -> np.random.Generator | np.random.RandomState:
    """Accept a NumPy Generator beside what scikit-learn accepts."""
    if isinstance(random_state, np.random.Generator):
        return random_state
    return check_random_state(random_state)
