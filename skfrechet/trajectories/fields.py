"""The arguments of `Trajectories`: checked, taken from a tidy table, or joined from parts."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skfrechet._typing import Floats, Mask
from skfrechet.trajectories import gaps, validation
from skfrechet.trajectories.calendar import (
    TimeAxis,
    check_season,
    check_start,
    check_unit,
    to_dates,
    unit_of,
)
from skfrechet.trajectories.foreign import as_pandas

if TYPE_CHECKING:
    from skfrechet.trajectories.container import Trajectories

_DEFAULT_CHANNELS = {1: ("value",), 2: ("E", "I"), 4: ("S", "E", "I", "R")}

_FRAME_LABELS = {"group": "groups", "weight": "weights", "population": "population"}
FRAME_COLUMNS = ("id", "time", "date", *_FRAME_LABELS)


def read_only(array: np.ndarray) -> np.ndarray:
    """Return a view that cannot be written to."""
    view = array.view()
    view.flags.writeable = False
    return view


def check_values(values: ArrayLike, n_times: int) -> Floats:
    """Return samples of shape (curves, times, channels), with NaN for what is missing."""
    array = gaps.with_nan(as_pandas(values), n_times)
    if array.ndim not in (2, 3):
        raise ValueError(
            f"X has the shape {array.shape}, but curves are (curves, times) or (curves, times, "
            "channels). Reshape your data: for a single curve, use values[None]."
        )
    if 0 in array.shape or array.shape[1] < 2:
        raise ValueError(
            f"X has {len(array)} sample(s) and {array.shape[1]} feature(s) (shape={array.shape}) "
            "while a minimum of 2 is required. Give a row of 2 or more times for each curve."
        )
    array = array if array.ndim == 3 else array[..., None]
    validation.check_size(*array.shape)
    return read_only(validation.as_floats(array, "X", allow_nan=True))


def fill_gaps(
    t: Floats, samples: Floats, observed: ArrayLike | None, ids: np.ndarray
) -> tuple[Floats, Mask | None]:
    """Return finite samples, and which of them were observed unless all were."""
    seen = None if observed is None else np.array(observed)
    if seen is not None and (seen.shape != samples.shape[:2] or seen.dtype != bool):
        raise ValueError(
            f"observed has the shape {seen.shape} and the type {seen.dtype}. Give True or False "
            f"for each curve and time, in the shape {samples.shape[:2]}."
        )
    if has_nan := np.isnan(samples.min()):
        known = ~np.isnan(np.einsum("jtc->jt", samples))
        seen = known if seen is None else seen & known
    if seen is None or seen.all():
        return samples, None
    if (few := seen.sum(axis=1) < 2).any():
        raise ValueError(
            f"Curve {ids[few].tolist()[0]!r} has fewer than two observed values; the rest is NaN, "
            f"masked or missing. Leave out the {few.sum():,} curve(s) of that kind."
        )
    return read_only(gaps.filled(t, samples) if has_nan else samples), read_only(seen)


def check_channels(channels: Sequence[str] | None, n_channels: int) -> tuple[str, ...]:
    """Return a name for each channel."""
    if channels is None:
        if n_channels not in _DEFAULT_CHANNELS:
            raise ValueError(
                f"The curves have {n_channels} channels, where 1 (a series), 2 (E, I) or 4 "
                "(S, E, I, R) need no names. Name them: Trajectories(values, t, channels=[...])."
            )
        return _DEFAULT_CHANNELS[n_channels]
    names = (channels,) if isinstance(channels, str) else tuple(map(str, channels))
    if not len(set(names)) == len(names) == n_channels:
        raise ValueError(
            f"channels={names} does not fit {n_channels} channel(s). Give each a name of its own."
        )
    return names


def check_labels(labels: ArrayLike, n_curves: int, name: str) -> np.ndarray:
    """Return a label for each curve."""
    return validation.check_per_curve(np.asarray(labels), n_curves, name)


def check_population(population: ArrayLike, n_curves: int) -> float | Floats:
    """Return the population of each curve, or one number if it is the same for all."""
    sizes = validation.as_floats(population, "population")
    if sizes.ndim:
        sizes = validation.check_per_curve(sizes, n_curves, "population")
    if sizes.min() <= 0:
        raise ValueError(f"population holds {sizes.min():g}. Give a number above 0.")
    return float(sizes.max()) if sizes.min() == sizes.max() else sizes


def check_calendar(
    start: Any, unit: str | None, season: str | None
) -> tuple[pd.Timestamp | None, str | None, str | None]:
    """Return the date of time 0, the unit of time and the start of the season."""
    if start is not None and season is not None:
        raise ValueError(
            "Time 0 is either a date (start) or the start of a season in any year (season). "
            "Give only one of them."
        )
    if unit is None and (start is not None or season is not None):
        unit = "day"
    return (
        None if start is None else check_start(start),
        None if unit is None else check_unit(unit),
        check_season(season),
    )


def to_frame(curves: "Trajectories") -> pd.DataFrame:
    """Return a row for each curve and time, with NaN for what was not observed."""
    if taken := set(curves.channels) & set(FRAME_COLUMNS):
        raise ValueError(f"The table needs the column {taken.pop()!r}. Rename that channel.")
    n_curves, n_times, _ = curves.shape
    columns = {"id": np.repeat(curves.ids, n_times), "time": np.tile(curves.t, n_curves)}
    if curves.dates is not None:
        columns["date"] = np.tile(curves.dates, n_curves)
    values = np.where(curves.observed_values[..., None], curves.values, np.nan)
    columns |= {name: values[..., i].ravel() for i, name in enumerate(curves.channels)}
    for column, name in _FRAME_LABELS.items():
        if (labels := getattr(curves, name)) is not None:
            columns[column] = np.repeat(np.broadcast_to(labels, n_curves), n_times)
    frame = pd.DataFrame(columns)
    frame.attrs["unit"] = curves.unit
    if curves.season:
        frame.attrs["season"] = curves.season
    return frame


def fields_of(frame: pd.DataFrame) -> dict[str, Any]:
    """Return the arguments of `Trajectories` that a table in the form of `to_frame` holds."""
    frame = as_pandas(frame)
    channels = [name for name in frame.columns if name not in FRAME_COLUMNS]
    if not {"id", "time"} <= set(frame.columns) or not channels:
        raise ValueError(
            f"The table has the columns {list(frame.columns)}, and needs 'id', 'time' and a "
            "channel. For other layouts use read_trajectories."
        )
    curve, ids = pd.factorize(frame["id"], use_na_sentinel=False)
    t, time = np.unique(validation.as_floats(frame["time"], "time"), return_inverse=True)
    if len(frame) != len(ids) * len(t) or frame.duplicated(["id", "time"]).any():
        raise ValueError(
            "The table must have every id at every time, once. For gaps and differing grids "
            "use read_trajectories."
        )
    values = np.empty((len(ids), len(t), len(channels)))
    values[curve, time] = frame[channels]
    firsts = frame.drop_duplicates("id")
    known = {name: firsts[col] for col, name in _FRAME_LABELS.items() if col in frame}
    known |= {name: frame.attrs.get(name) for name in ("unit", "season")}
    if "date" in frame:
        dates = pd.to_datetime(frame["date"].iloc[[time.argmin(), time.argmax()]])
        length = (dates.iloc[1] - dates.iloc[0]) / (t[-1] - t[0])
        known["unit"] = unit_of(length)
        known["start"] = to_dates(-t[0], dates.iloc[0], known["unit"])[0]
    return {"values": values, "t": t, "channels": channels, "ids": ids} | known


def joined_fields(parts: list["Trajectories"]) -> dict[str, Any]:
    """Return the arguments of the `Trajectories` that holds the curves of all parts."""
    channels = _shared_channels(parts)
    _refuse_mixed(parts)
    unit = next((part.unit for part in parts if part.unit), None)
    axis = TimeAxis(parts[0].start, unit, parts[0].season)
    grids = [axis.rescaled(part.t, TimeAxis.of(part)) for part in parts]
    shared = [part.values[..., list(map(part.channels.index, channels))] for part in parts]
    t, values = gaps.regrid(list(zip(grids, shared, strict=True)))
    observed = [
        gaps.observed_at(grid, part.observed_values, t)
        for grid, part in zip(grids, parts, strict=True)
    ]

    names, ones = [f"part {i}" for i in range(len(parts))], [1.0] * len(parts)
    ids, groups = _joined(parts, "ids", names, object), _joined(parts, "groups", names, object)
    if len(set(ids)) < len(ids):
        ids = [f"{i}/{name}" for i, part in enumerate(parts) for name in part.ids]
    if groups is not None and len({isinstance(group, str) for group in groups}) > 1:
        groups = groups.astype(str)
    return {
        "values": values,
        "t": t,
        "observed": np.concatenate(observed),
        "channels": channels,
        "ids": ids,
        "groups": groups,
        "weights": _joined(parts, "weights", ones, float),
        "population": _joined(parts, "population", ones, float),
        **axis.keywords,
    }


def _shared_channels(parts: list["Trajectories"]) -> list[str]:
    channels = [c for c in parts[0].channels if all(c in part.channels for part in parts)]
    if not channels:
        raise ValueError(
            f"The parts have no channel in common: {[part.channels for part in parts]}. "
            "Give the same quantity the same name."
        )
    return channels


def _refuse_mixed(parts: list["Trajectories"]) -> None:
    for name in ("population", "start", "season"):
        if len({getattr(part, name) is None for part in parts}) > 1:
            raise ValueError(f"Only some parts have a {name}. Give it to all or to none.")
    if len(seasons := {str(part.season) for part in parts}) > 1:
        raise ValueError(
            f"The seasons of the parts start at different times: {sorted(seasons)}. Read all of "
            "them with the same season_start."
        )


def _joined(parts: list["Trajectories"], name: str, defaults: list[Any], dtype: type) -> Any:
    """Return the parts' labels of one kind, or None if no part has them."""
    given = [getattr(part, name) for part in parts]
    if all(labels is None for labels in given):
        return None
    filled: list[np.ndarray] = [
        np.broadcast_to(default if labels is None else labels, len(part)).astype(dtype)
        for part, labels, default in zip(parts, given, defaults, strict=True)
    ]
    return np.concatenate(filled)
