"""The result of a fit as tables."""

from typing import Any

import numpy as np
import pandas as pd

from skfrechet.estimators.base import CurveStep
from skfrechet.estimators.consensus import PowerFrechetConsensus
from skfrechet.estimators.pipeline import split, template_of
from skfrechet.trajectories.container import Trajectories
from skfrechet.uncertainty import BootstrapResult, find_outliers, input_peaks

_OWN_COLUMNS = ("time", "date", "observed_share", "label", "reproduction_number")


def consensus_table(
    consensus: PowerFrechetConsensus, confidence: BootstrapResult | None
) -> pd.DataFrame:
    """Return the consensus, on the curves' grid and as far beyond it as they were continued."""
    result, channels = consensus.result_, consensus.channels_
    t, axis = result.times, result.template.axis
    table = pd.DataFrame({"time": t})
    if axis.start is not None:
        table["date"] = axis.dates(t)
    if np.isnan(consensus.gamma_):
        names = [f"{name}_value" if name in _OWN_COLUMNS else name for name in channels]
        parts = [table, pd.DataFrame(consensus.predict(t), columns=names)]
    else:
        parts = [table, consensus.compartments(t).dropna(axis=1).reset_index(drop=True)]
    for end, values in zip(("low", "high"), confidence.band(t) if confidence else (), strict=False):
        parts.append(pd.DataFrame(values, columns=[f"{name}_{end}" for name in channels]))
    parts.append(pd.DataFrame({"observed_share": result.observed_share}))
    if (reproduction := reproduction_table(consensus, confidence)) is not None:
        columns = reproduction.drop(columns="time").add_prefix("reproduction_number_")
        parts.append(columns.rename(columns=lambda name: name.removesuffix("_value")))
    if axis.season:
        parts.append(pd.DataFrame({"label": [axis.label(time) for time in t]}))
    return pd.concat(parts, axis=1)


def reproduction_table(
    consensus: PowerFrechetConsensus, confidence: BootstrapResult | None
) -> pd.DataFrame | None:
    """Return R(t) on the grid of the consensus, with its intervals, or None without rates."""
    if np.isnan(consensus.gamma_) and consensus.periods is None:
        return None
    t = consensus.result_.times
    table = pd.DataFrame({"time": t, "value": consensus.reproduction_number(t)})
    if confidence:
        table["low"], table["high"] = confidence.reproduction_band(t)
    return table


def curve_columns(model: Any, curves: Trajectories) -> dict[str, np.ndarray]:
    """Return each training curve's peak as it was given, and its shift, distance and flags."""
    _, steps, consensus = split(model)
    peaks = input_peaks(curves, population=template_of(consensus).population, at_least=True)
    outliers = find_outliers(consensus)
    columns = {"id": curves.ids} | ({} if curves.groups is None else {"group": curves.groups})
    columns |= {name: peaks[name] for name in ("peak_value", "peak_time")}
    columns |= {"weight": consensus.weights_, "shift": consensus.shifts_}
    columns |= {"distance": consensus.distances_, **consensus.diagnostics_}
    columns |= {name: outliers[name] for name in ("shape_outlier", "timing_outlier")}
    columns["at_least"] = peaks["at_least"]
    for step in steps:
        own = step._curve_columns() if isinstance(step, CurveStep) else {}
        columns |= own | {"shift": columns["shift"] + own.get("shift", 0)}
    return {name: np.asarray(column) for name, column in columns.items()}


def group_table(fits: list[dict[str, Any]], folders: list[str]) -> pd.DataFrame:
    """Return a row for each group, from what `--json` says of it."""
    names = ["n_curves", "peak_value", "peak_time", "peak_date", "sigma", "gamma", "beta", "r0"]
    results = pd.DataFrame(fits, columns=[*names, "error"]).astype({"n_curves": "Int64"})
    for name in dict.fromkeys(name for fit in fits for name in fit.get("intervals", ())):
        for end in ("low", "high"):
            results[f"{name}_{end}"] = [
                fit.get("intervals", {}).get(name, {}).get(end) for fit in fits
            ]
    results["folder"] = [
        None if "error" in fit else name for fit, name in zip(fits, folders, strict=True)
    ]
    # Later columns follow, so that the first ones keep their places.
    further = pd.DataFrame(list(map(_further_results, fits)))
    results = pd.concat([results, further.dropna(axis=1, how="all")], axis=1)
    groups = pd.DataFrame([fit["group"] for fit in fits])
    groups.columns = [f"group_{name}" if name in results else name for name in groups]
    return pd.concat([groups, results], axis=1)


def _further_results(fit: dict[str, Any]) -> dict[str, Any]:
    if "error" in fit:
        return {}
    row = {name: fit["summary"][name] for name in ("total", "onset", "end", "doubling_time")}
    row |= {name: fit[name] for name in ("reproduction", "peak_label", "peak_seen")}
    row["checks"] = " ".join(fit["checks"])
    if "clusters" in fit:
        row["n_clusters"] = str(len(fit["clusters"]))  # as text, so that a gap makes it no float
    if observed := fit.get("observed"):
        for name in ("peak_value", "peak_time", "peak_date", "peak_seen"):
            row[f"observed_{name}"] = observed[name]
        errors = observed["errors"]["consensus"]
        row |= {name: errors[name] for name in errors if name not in ("peak_value", "peak_time")}
    return row
