"""Curves chosen by their ids."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from skfrechet._typing import Mask
from skfrechet.messages import listed, refusal
from skfrechet.trajectories.calendar import SEASON_NAME
from skfrechet.trajectories.container import Trajectories


def has_id(curves: Trajectories, name: str) -> Mask:
    """Mark the curves with this id. A season such as "north 2020/21" also goes by either part."""

    def ids_of(whole: str) -> tuple[str, ...]:
        season = SEASON_NAME.search(whole) if curves.season else None
        return (whole, season[0], whole[: season.start()].rstrip()) if season else (whole,)

    return np.array([name in ids_of(str(whole)) for whole in curves.ids])


def require_ids(ensembles: Sequence[Trajectories], ids: Iterable[str]) -> None:
    """Refuse an id to exclude that no curve of any of the ensembles has."""
    if absent := [x for x in ids if not any(has_id(curves, x).any() for curves in ensembles)]:
        known = dict.fromkeys(str(name) for curves in ensembles for name in curves.ids)
        raise refusal(
            "unknown_id",
            f"No curve has the id {listed(absent)}. The ids are {listed(known, 40)}.",
            "Give one of them to {exclude}.",
        )


def exclude_curves(
    curves: Trajectories, ids: Sequence[str], *, strict: bool = True
) -> Trajectories:
    """Return the curves without those of these ids, each of which must match if `strict`.

    Teams that counted equally still do.
    """
    if strict:
        require_ids([curves], ids)
    if not np.any(excluded := np.any([has_id(curves, name) for name in ids], axis=0)):
        return curves
    if np.all(excluded):
        raise refusal("no_curves", "No curve is left.", "Give fewer ids to {exclude}.")
    kept = curves[~excluded]
    if curves.groups is None or curves.weights is None:
        return kept
    before = pd.Series(curves.weights).groupby(curves.groups).transform("sum").to_numpy()
    after = pd.Series(kept.weights).groupby(kept.groups).transform("sum").to_numpy()
    equal = np.allclose(before, before[0]) and after.all()
    return kept.with_weights(kept.weights * before[0] / after) if equal else kept
