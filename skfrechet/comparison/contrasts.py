"""What changes from one ensemble to another, within each team and over all teams."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from skfrechet._statistics import weighted_median, weighted_quantile
from skfrechet._typing import Floats
from skfrechet.estimators.base import as_curves, weights_of
from skfrechet.features.curves import Features
from skfrechet.messages import Message, listed
from skfrechet.trajectories.calendar import TimeAxis
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import common_population, main_channel, select, to_population
from skfrechet.trajectories.validation import check_number

MEASURES = "peak", "total", "timing"
ALL, IF_CORRELATED = "all", "if correlated"

_MATCHING = 0.5  # of a team's curves, that need a partner for the team to be paired
_STANDARD_ERRORS = 4.0  # which chance exceeds once in 30,000 times
_LEVELS = (np.arange(100) + 0.5) / 100  # at which unpaired samples are compared


def contrast(
    X: Any, reference: Any, *, confidence_level: float = 0.9, pair: bool | str = True
) -> pd.DataFrame:
    """Find how the peak, the total and the timing change from a reference ensemble to X.

    Teams differ far more than scenarios do, so each is compared with itself. A team's change is the
    median over its pairs of curves with the same id, or else over the quantiles of the two
    ensembles. The change over all teams is the weighted mean of their log ratios, with Student's
    interval. It lies within their range, and keeps any order on which they all agree.

    Parameters
    ----------
    X, reference : Trajectories or array-like of shape (curves, times) or (curves, times, channels)
        The two ensembles, such as runs with and without an intervention. They are compared in I, or
        else in their first channel, at the times that both have. Their `groups` are the teams.
    confidence_level : float, default=0.9
        The level of the intervals.
    pair : bool or "if correlated", default=True
        Whether curves with the same id belong together, as runs with the same parameters or seed
        do. The rows of plain arrays have their numbers as ids. With "if correlated", they do in a
        team whose pairs' totals are correlated far beyond chance.

    Returns
    -------
    DataFrame
        A row for each team, and one named ``all``. ``peak`` and ``total`` are relative changes,
        such as −0.12, and ``timing`` is how much later the peak comes. Each has a ``_low`` and a
        ``_high``. ``paired`` says whether the curves were, and ``n_curves`` counts those of X.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrechet.comparison import contrast
    >>> without = np.c_[[80, 100, 150]] * np.exp(-(((np.arange(60) - 25) / 8) ** 2))
    >>> contrast(0.75 * np.roll(without, 3, axis=1), without)[["peak", "timing"]].round(2)
          peak  timing
    team
    all  -0.25     3.0
    """
    if check_number(confidence_level, "confidence_level", positive=True) >= 1:
        raise ValueError("confidence_level is a share. Give one between 0 and 1, such as 0.9.")
    if pair not in (True, False, IF_CORRELATED):
        raise ValueError(f'pair={pair!r} is not valid. Use True, False or "{IF_CORRELATED}".')
    share = (1 + confidence_level) / 2
    reference = as_curves(reference)
    changed, base = _measured(as_curves(X), reference)
    teams = [team for team in pd.unique(changed["team"]) if team in set(base["team"])]
    if not teams:
        raise ValueError(
            "No team has curves in both ensembles. Give both the same groups, or none."
        )
    if lacking := sorted({*changed["team"], *base["team"]} - {*teams}):
        text = f"Left out for lacking one of the two ensembles: the team(s) {listed(lacking)}."
        warnings.warn(Message("lacking_team", text), stacklevel=2)

    rows = {
        team: _of_team(changed[changed["team"] == team], base[base["team"] == team], share, pair)
        for team in teams
    }
    overall = rows[teams[0]]
    if len(teams) > 1:
        weights = sum(side.groupby("team")["weight"].sum()[teams] for side in (changed, base))
        overall = _of_all(
            pd.DataFrame([*rows.values()]), np.asarray(weights / np.sum(weights)), share
        )
    named = {f"{team} (team)" if team == ALL else team: row for team, row in rows.items() if team}
    table = pd.DataFrame.from_dict(named | {ALL: overall}, "index").rename_axis("team")
    ratios = [name for name in table if name.startswith(("peak", "total"))]
    table[ratios] = np.expm1(table[ratios])
    table.attrs["unit"] = reference.unit
    return table


def _measured(curves: Trajectories, reference: Trajectories) -> list[pd.DataFrame]:
    """Return for each ensemble its curves' labels, log peaks, log totals and times of peak."""
    t = TimeAxis.of(reference).converted(curves.t, TimeAxis.of(curves))
    shared, *places = np.intersect1d(t.round(9), reference.t.round(9), return_indices=True)
    if len(shared) < 2:
        raise ValueError("The two ensembles share fewer than two times. Give both on one grid.")
    name = reference.channels[main_channel(reference.channels)]
    population, tables = common_population(reference, weights_of(reference, None)), []
    for side, at in zip((curves, reference), places, strict=True):
        series = select(side.samples, side.channels, (name,))[:, at, 0]
        series = np.maximum(series, 0) * to_population(side, population)[:, None]
        observed = side.observed[:, at]
        features, seen = Features.of(shared, series, observed), series * observed
        with np.errstate(divide="ignore"):
            sizes = {"peak": np.log(seen.max(axis=1)), "total": np.log(seen @ np.gradient(shared))}
        labels = {"team": "" if side.groups is None else side.groups.astype(str), "id": side.ids}
        timing = np.where(features.flat, np.nan, features.wave_time)
        table = pd.DataFrame(labels | sizes | {"timing": timing, "weight": weights_of(side, None)})
        tables.append(table[table["weight"] > 0].astype({"id": str}))
    return tables


def _of_team(
    changed: pd.DataFrame, base: pd.DataFrame, share: float, pair: bool | str
) -> dict[str, Any]:
    """Return one team's differences, with intervals whose upper ends are at `share`."""
    common = pd.Index(changed["id"]).intersection(pd.Index(base["id"]))
    paired = bool(pair) and changed["id"].is_unique and base["id"].is_unique
    if paired := paired and len(common) > _MATCHING * max(len(changed), len(base)):
        one, other = (side.set_index("id").loc[common] for side in (changed, base))
        if paired := pair != IF_CORRELATED or _correlated(one["total"], other["total"]):
            changed, base = one, other
    row: dict[str, Any] = {}
    for name in MEASURES:
        sides = [(side[name].to_numpy(), side["weight"].to_numpy()) for side in (changed, base)]
        with np.errstate(invalid="ignore"):  # nothing against nothing is no change to speak of
            if paired:
                found = _median(sides[0][0] - sides[1][0], sides[0][1], share)
            else:
                found = _unpaired(sides[0], sides[1], share)
        row |= dict(zip((name, f"{name}_low", f"{name}_high"), found, strict=True))
    return row | {"paired": paired, "n_curves": len(changed)}


def _correlated(one: pd.Series, other: pd.Series) -> bool:
    """Return whether Spearman's correlation is above 0 by many of its standard errors, 1/√n."""
    first, second = (side.rank() - (len(side) + 1) / 2 for side in (one, other))
    scale = np.sqrt((first @ first) * (second @ second) / len(one))
    return bool(first @ second > _STANDARD_ERRORS * scale)


def _median(values: Floats, weights: Floats, share: float) -> Floats:
    """Return the median and its interval, which are quantiles by the sign test. NaN is skipped."""
    weights = weights * ~np.isnan(values)
    if not weights.any():
        return np.full(3, np.nan)
    n = weights.sum() ** 2 / (weights @ weights)
    reach = ndtri(share) / (2 * np.sqrt(n)) + 1 / (2 * n)
    ends = [weighted_quantile(values, weights, np.clip(0.5 + d, 0, 1)) for d in (-reach, reach)]
    return np.array([weighted_median(values, weights), *(ends if n > 1 else [np.nan] * 2)])


def _unpaired(changed: tuple[Floats, Floats], base: tuple[Floats, Floats], share: float) -> Floats:
    """Return the median difference of like quantiles (Doksum's shift function), and its interval.

    That adds the squared margins of the two medians (Zou and Donner, 2008).
    """
    one, other = _median(*changed, share), _median(*base, share)
    if np.isnan(one[0] + other[0]):
        return np.full(3, np.nan)
    quantiles = [
        np.quantile(y[~np.isnan(y)], _LEVELS, weights=w[~np.isnan(y)], method="inverted_cdf")
        for y, w in (changed, base)
    ]
    shift = _median(quantiles[0] - quantiles[1], np.ones(len(_LEVELS)), share)[0]
    margins = np.hypot(one[1:] - one[0], other[:0:-1] - other[0])
    return shift + np.array([0, -margins[0], margins[1]])


def _of_all(teams: pd.DataFrame, weights: Floats, share: float) -> dict[str, Any]:
    """Return the weighted mean of the teams' differences, with Student's interval."""
    row: dict[str, Any] = {}
    for name in MEASURES:
        known = teams[name].notna().to_numpy()
        values, own = teams[name].to_numpy()[known], weights[known] / (weights[known].sum() or 1)
        mean, margin = (own @ values if known.any() else np.nan), np.nan
        if known.sum() > 1 and np.isfinite(mean):
            n = 1 / (own @ own)
            margin = stdtrit(n - 1, share) * np.sqrt(own @ (values - mean) ** 2 / (n - 1))
        row |= {name: mean, f"{name}_low": mean - margin, f"{name}_high": mean + margin}
    return row | {"paired": bool(teams["paired"].all()), "n_curves": teams["n_curves"].sum()}
