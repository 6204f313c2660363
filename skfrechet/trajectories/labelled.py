"""The ids, times and channels that the labels of a wide table or an xarray object tell."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from skfrechet.trajectories import time_labels
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.time_labels import are_plain_times, times_of

_TIME_NAMES = {"t", "time", "date", "day", "week", "horizon"}
_CHANNEL_NAMES = {"channel", "compartment", "state", "variable"}
_CHANNEL_AND_TIME = re.compile(r"(.+)@([^@]+)")


def with_ids_as_index(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a table of curves with values alone, and refuse a table that holds something else.

    A first column that is no time, in front of columns that are, names the curves: only pandas has
    an index for that.
    """
    names = {str(name).strip().lower() for name in frame.columns}
    if {"incubation", "infectious", "r0"} <= names:
        raise ValueError("X holds parameter sets, not curves. Run SEIRSimulator on it first.")
    indexed_by_time = str(frame.index.name).lower() in _TIME_NAMES or isinstance(
        frame.index, pd.DatetimeIndex | pd.PeriodIndex
    )
    if names & _TIME_NAMES or indexed_by_time:
        raise ValueError(
            "X has a row for each time, but fit takes a row for each curve. "
            "Turn the table into curves with read_trajectories(X)."
        )
    if frame.columns.dtype.kind != "O" or frame.columns.nlevels > 1:
        return frame
    others = [name for name in frame.columns if not _is_time(name)]
    if not others or frame.shape[1] - len(others) < max(len(others), 2):
        return frame
    if others != [frame.columns[0]]:
        raise ValueError(
            f"X has times as its columns, but also {others[:5]}. Drop those, or let "
            "read_trajectories(X) tell them apart. Only the first column may name the curves."
        )
    return frame.set_index(others[0])


def _is_time(label: Any) -> bool:
    if not isinstance(label, str):
        return True
    text = label.rpartition("@")[2].strip()
    count = time_labels.split_unit(text)[0]
    return time_labels.is_date(text) or bool(re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", count))


def table_fields(frame: pd.DataFrame, t: Any = None) -> tuple[np.ndarray, dict[str, Any]]:
    """Return the values of a table with a row for each curve, and what its labels tell.

    Several channels have columns such as ``I@7``, or two levels of columns: channel, then time.
    The times `t` overrule the labels, unless those are plain numbers or dates.
    """
    frame = with_ids_as_index(frame)
    values, columns = np.asarray(frame), frame.columns
    known: dict[str, Any] = {"ids": frame.index.to_flat_index()}
    pairs = [_CHANNEL_AND_TIME.fullmatch(str(name)) for name in columns if isinstance(name, str)]
    if len(pairs) == len(columns) > 0 and all(pairs):
        columns = pd.MultiIndex.from_tuples([pair.groups() for pair in pairs if pair])
    if columns.nlevels == 1:
        return values, known | times_of(columns, None if are_plain_times(columns) else t)
    channels, times = columns.unique(0), columns.unique(-1)
    if not columns.equals(pd.MultiIndex.from_product([channels, times])):
        raise ValueError(
            "The columns of X must go through all times for one channel, and then for the next. "
            "For other layouts use read_trajectories."
        )
    values = values.reshape(len(frame), len(channels), len(times)).transpose(0, 2, 1)
    return values, known | times_of(times, t) | {"channels": list(channels)}


def array_fields(array: Any, t: Any = None) -> tuple[np.ndarray, dict[str, Any]]:
    """Return an xarray object as (curves, times[, channels]), and what its coordinates tell.

    The dimensions are known by their names, and else by that order. The variables of a Dataset are
    its channels. The times `t` overrule the coordinates.
    """
    if hasattr(array, "data_vars"):
        if len({frozenset(variable.dims) for variable in array.data_vars.values()}) != 1:
            raise ValueError(
                f"The variables {list(array.data_vars)} differ in their dimensions. Select those "
                "that hold the curves, as in X[['E', 'I']]."
            )
        array = array.to_dataarray("channel").transpose(..., "channel")
    if array.ndim < 2:
        return array.values, {}
    labels = {name: array.get_index(name) for name in array.dims}
    if any({"incubation", "infectious", "r0"} <= set(index) for index in labels.values()):
        raise ValueError("X holds parameter sets, not curves. Run SEIRSimulator on it first.")
    time = next((name for name in labels if _holds_times(name, labels[name])), array.dims[1])
    channel = [name for name in labels if name != time and _holds_channels(name, labels[name])]
    if not channel and array.ndim == 3 and time == array.dims[1]:
        channel = [array.dims[2]]
    curve = [name for name in labels if name not in (time, *channel)]
    if len(curve) > 1 or len(channel) > 1:
        raise ValueError(
            f"X has the dimensions {array.dims}. Give one for the curves, one for time, and at "
            f"most one named 'channel'. Several can be joined: X.stack(curve={curve or channel})."
        )
    known = times_of(labels[time].rename(f"{array[time].attrs.get('units', '')} {time}"), t)
    if channel and labels[channel[0]].inferred_type == "string":
        known["channels"] = list(labels[channel[0]])
    values = array.transpose(*curve, time, *channel).values
    if not curve:
        return values[None], known
    return values, known | {"ids": labels[curve[0]].to_flat_index()}


def _holds_times(name: Any, labels: pd.Index) -> bool:
    dated = isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex)
    return dated or str(name).lower().removesuffix("s") in _TIME_NAMES


def _holds_channels(name: Any, labels: pd.Index) -> bool:
    return str(name).lower().removesuffix("s") in _CHANNEL_NAMES or {"E", "I"} <= set(labels)


def lose_their_times(X: Any) -> bool:
    """Return whether X is a list of Series whose index holds times, which a list does not keep."""
    if not isinstance(X, list | tuple) or not all(isinstance(x, pd.Series) for x in X):
        return False
    timed = [x.index for x in X if _holds_times(x.index.name, x.index)]
    return any(not index.equals(pd.RangeIndex(len(index))) for index in timed)


def column_names(curves: Trajectories) -> list[str]:
    """Return names that `table_fields` reads back: dates or times, after the channel if need be."""
    times: Sequence[str] = [f"{time:.15g}" for time in curves.t]
    if curves.dates is not None:
        times = list(curves.dates.astype(str))
    if len(curves.channels) == 1:
        return list(times)
    return [f"{channel}@{time}" for channel in curves.channels for time in times]


def wide_values(curves: Trajectories) -> np.ndarray:
    """Return the cells under `column_names`, with NaN for what was not observed."""
    values = np.where(curves.observed_values[..., None], curves.values, np.nan)
    return values.transpose(0, 2, 1).reshape(len(curves), -1)
