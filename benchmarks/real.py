"""How often a summary of real curves is unlike them. Run as ``python -m benchmarks.real``.

Real ensembles have no known answer. With each curve smoothed by a mean of three samples, and all
medians weighted, a summary is *off* if:

- its peak is under 90 % of the median smoothed peak, or over 110 % of the median raw peak;
- its peak is further from the median time of the smoothed peaks than two steps, and than a quarter
  of the median width at half height; or
- its first value differs from the median first value by over 15 % of the median raw peak.

This yardstick shares no code with the package's own checks, which it judges.
"""

import argparse
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

from benchmarks import ensembles
from skfrechet import PowerFrechetConsensus, SizeScaler, Trajectories, WarpRegistration
from skfrechet._parallel import parallel_map


class Summary(NamedTuple):
    """One curve for many: its peak, the time of that, its first value, and its failed checks."""

    peak: float
    time: float
    first: float
    checks: tuple[tuple[str, str], ...] = ()


def faults(summary: Summary, curves: Trajectories) -> str:
    """Return the ways in which a summary is off, or nothing."""
    raw, weights, step = _observed(curves), _weights(curves), np.median(np.diff(curves.t))
    smooth = _smoothed(raw)
    peaks = np.nanmax(smooth, axis=1)

    def median(values: np.ndarray) -> float:
        known = ~np.isnan(values)
        ends = [
            np.quantile(values[known], share, weights=weights[known], method="inverted_cdf")
            for share in (0.5 - 1e-9, 0.5 + 1e-9)
        ]
        return float(np.mean(ends))

    highest = median(np.nanmax(raw, axis=1))
    width = step * median((smooth >= peaks[:, None] / 2).sum(axis=1).astype(float))
    lag = abs(summary.time - median(curves.t[np.nanargmax(smooth, axis=1)]))
    found = {
        "low": summary.peak < 0.9 * median(peaks),
        "high": summary.peak > 1.1 * highest,
        "time": lag > max(2 * step, width / 4),
        "start": abs(summary.first - median(curves.samples[:, 0, 0])) > 0.15 * highest,
    }
    return " ".join(name for name, is_off in found.items() if is_off)


def pointwise_mean(curves: Trajectories) -> Summary:
    """Summarise by the mean of each week."""
    return _of_samples(curves.t, _mean(_observed(curves), _weights(curves)))


def who_average_curve(curves: Trajectories) -> Summary:
    """Summarise by the mean of the smoothed curves, aligned on their median peak week."""
    smooth = pd.DataFrame(_smoothed(_observed(curves)).T)
    middle = round(smooth.idxmax().median())
    aligned = smooth.apply(lambda curve: curve.shift(middle - curve.idxmax())).to_numpy().T
    return _of_samples(curves.t, _mean(aligned, _weights(curves)))


def consensus(curves: Trajectories, *steps: Any, **settings: Any) -> Summary:
    """Summarise by the consensus behind some steps."""
    with warnings.catch_warnings(action="ignore"):
        fit = make_pipeline(*steps, PowerFrechetConsensus(**settings)).fit(curves)[-1]
    first = fit.predict(curves.t[:1]).item()
    return Summary(fit.peak_value_, fit.peak_time_, first, tuple(fit.checks_.items()))


def advised(curves: Trajectories) -> Summary:
    """Summarise as a user does who adds what the warnings name, until they name nothing new."""
    steps = {"SizeScaler": SizeScaler(), "WarpRegistration": WarpRegistration()}
    settings = {
        'center="median"': {"center": "median"},
        'cut_off="hold"': {"cut_off": "hold"},
        "delta_max=0": {"delta_max": 0},
    }
    taken: set[str] = set()
    while True:
        given = {k: v for name in taken & settings.keys() for k, v in settings[name].items()}
        summary = consensus(curves, *(steps[name] for name in steps if name in taken), **given)
        text = " ".join(message for _, message in summary.checks)
        if not (named := {name for name in steps | settings if name in text} - taken):
            return summary
        taken |= named


METHODS: dict[str, Callable[[Trajectories], Summary]] = {
    "Pointwise mean": pointwise_mean,
    "The WHO's average curve": who_average_curve,
    "Defaults": consensus,
    "Scaled by peak, centred on the median": lambda curves: consensus(
        curves, SizeScaler(), center="median"
    ),
    "After the warnings' advice": advised,
}


def judge(curves: Trajectories) -> pd.DataFrame:
    """Return the faults and the failed checks of each method."""
    summaries = {name: method(curves) for name, method in METHODS.items()}
    rows = {
        name: (faults(summary, curves), " ".join(code for code, _ in summary.checks))
        for name, summary in summaries.items()
    }
    return pd.DataFrame.from_dict(rows, "index", columns=["faults", "checks"])


def counts(verdicts: pd.DataFrame) -> pd.Series:
    """Return the column of the table for some ensembles."""
    off = (verdicts["faults"] != "").unstack()[list(METHODS)]
    warned = (verdicts["checks"] != "").unstack()["Defaults"]
    further = {
        "Defaults, off with no warning": (off["Defaults"] & ~warned).sum(),
        "Defaults, sound but warned of": (~off["Defaults"] & warned).sum(),
    }
    return pd.Series({"Ensembles": len(off), **off.sum(), **further})


def _observed(curves: Trajectories) -> np.ndarray:
    return np.where(curves.observed, curves.samples[..., 0], np.nan)


def _weights(curves: Trajectories) -> np.ndarray:
    return np.ones(len(curves)) if curves.weights is None else curves.weights


def _smoothed(values: np.ndarray) -> np.ndarray:
    smooth = pd.DataFrame(values.T).rolling(3, center=True, min_periods=1).mean().to_numpy().T
    return np.where(np.isnan(values), np.nan, smooth)


def _mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    total = weights @ ~np.isnan(values)
    return weights @ np.nan_to_num(values) / np.where(total > 0, total, np.nan)


def _of_samples(t: np.ndarray, values: np.ndarray) -> Summary:
    return Summary(np.nanmax(values), t[np.nanargmax(values)], values[~np.isnan(values)][0])


def main() -> None:
    """Print how many summaries are off."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    ensembles.add_data_argument(parser)
    parser.add_argument("--csv", help="write each ensemble's faults and checks to this file")
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    kinds = {"Seasons": ensembles.seasons(args.data), "Hubs": ensembles.hub_groups(args.data)}
    named = {(kind, *name): curves for kind, each in kinds.items() for name, curves in each}
    judged = parallel_map(judge, list(named.values()), n_jobs=args.jobs, description="Fitting")
    verdicts = pd.concat(dict(zip(named, judged, strict=True)))
    if args.csv:
        verdicts.to_csv(args.csv, index_label=["kind", "data", "ensemble", "method"])
    print(pd.DataFrame({kind: counts(verdicts.loc[kind]) for kind in kinds}).to_string())


if __name__ == "__main__":
    main()
