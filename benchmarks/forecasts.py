"""Backtests of `CurveForecaster` on seasons and hub rounds: ``python -m benchmarks.forecasts``.

The score is the CRPS of log(y + c) over the next four weeks, with c a twentieth of the median peak
of the curves that are learned from. No forecast sees a value after its date.
"""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import ensembles
from skfrechet import CurveForecaster, Trajectories, read_groups, read_observations
from skfrechet._parallel import parallel_map

HORIZON, N_SAMPLES = 4, 1000
OURS = "CurveForecaster"
# The curves to learn from, the true one on their times, and the last samples that are known.
Case = tuple[Trajectories, np.ndarray, list[int]]
_OBSERVED_IN = {"rsv2023": "rsv2023", "rsv2024": "rsv2023", "flu2025": "flu2025"}


def season_cases(data: Path) -> Iterator[tuple[tuple[str, str], Case]]:
    """Yield the last three seasons of each place, from up to ten earlier ones.

    Forecasts are made 6, 4 and 2 weeks before their median peak week, in it, and 2 weeks after.
    """
    for (name, place), seasons in ensembles.seasons(data):
        values = np.where(seasons.observed, seasons.samples[..., 0], np.nan)
        for last in range(max(len(seasons) - 3, 4), len(seasons)):
            earlier = slice(max(last - 10, 0), last)
            week = int(np.median(np.nanargmax(values[earlier], axis=1)))
            yield (
                (name, f"{place} {last}"),
                (seasons[earlier], values[last], [week + k for k in (-6, -4, -2, 0, 2)]),
            )


def hub_cases(data: Path) -> Iterator[tuple[tuple[str, str], Case]]:
    """Yield each round's places with all scenarios pooled, every second week around the peak."""
    for name, observed_in in _OBSERVED_IN.items():
        where = {"age_group": "0-130"}
        target = data / "hub" / observed_in / "target-data/time-series.csv"
        with warnings.catch_warnings(action="ignore"):
            groups = read_groups(
                data / "hub" / name, ["location", "scenario_id"], where=where, channels="inc hosp"
            )
            for place in dict.fromkeys(labels["location"] for labels, _ in groups):
                curves = Trajectories.concat(
                    c for labels, c in groups if labels["location"] == place
                )
                seen = read_observations(target, curves, where=where | {"location": place})
                series = pd.Series(
                    np.where(seen.observed[0], seen.samples[0, :, 0], np.nan), seen.dates
                )
                week = int(np.median(curves.samples[..., 0].argmax(axis=1)))
                truth = series.reindex(curves.dates).to_numpy()
                yield (name, place), (curves, truth, list(range(week - 6, week + 8, 2)))


def autoregression(logs: np.ndarray, known: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Forecast by an AR(2) around the weekly mean, with resampled errors."""
    with warnings.catch_warnings(action="ignore"):
        mean = pd.Series(np.nanmean(logs, axis=0)).ffill().bfill().to_numpy()
    windows = np.lib.stride_tricks.sliding_window_view(logs - mean, 3, axis=1).reshape(-1, 3)
    windows = windows[~np.isnan(windows).any(axis=1)]
    slopes = np.linalg.lstsq(windows[:, :2], windows[:, 2])[0]
    errors = windows[:, 2] - windows[:, :2] @ slopes
    paths = list(np.repeat((known - mean[: len(known)])[-2:, None], N_SAMPLES, axis=1))
    for _ in range(HORIZON):
        paths.append(slopes @ paths[-2:] + rng.choice(errors, N_SAMPLES))
    return np.transpose(paths[2:]) + mean[len(known) :][:HORIZON]


def nearest_quarter(logs: np.ndarray, known: np.ndarray, _: np.random.Generator) -> np.ndarray:
    """Forecast by the quarter of the curves that is nearest to what is known."""
    distances = np.nanmean((logs[:, : len(known)] - known) ** 2, axis=1)
    return logs[np.argsort(distances)[: len(logs) // 4], len(known) :][:, :HORIZON]


def as_they_are(logs: np.ndarray, known: np.ndarray, _: np.random.Generator) -> np.ndarray:
    """Forecast by all curves, whatever is known."""
    return pd.DataFrame(logs[:, len(known) :][:, :HORIZON]).dropna().to_numpy()


RIVALS = {
    "seasons": {
        "AR(2) around the weekly mean": autoregression,
        "The curves as they are": as_they_are,
    },
    "hubs": {"The nearest quarter": nearest_quarter, "The curves as they are": as_they_are},
}


def backtest(task: tuple[str, Case]) -> pd.DataFrame:
    """Return the score and the coverage of each method from each origin."""
    kind, (curves, truth, origins) = task
    values = np.where(curves.observed, curves.samples[..., 0], np.nan)
    floor, rng = np.median(np.nanmax(values, axis=1)) / 20, np.random.default_rng(0)
    logs, true_logs = (np.log(np.maximum(y, 0) + floor) for y in (values, truth))
    with warnings.catch_warnings(action="ignore"):
        forecaster = CurveForecaster().fit(curves)
    rows = []
    for origin in origins:
        if origin < 1 or np.isfinite(truth[origin - 1 : origin + HORIZON + 1]).sum() < HORIZON + 2:
            continue
        ahead = slice(origin + 1, origin + 1 + HORIZON)
        ours = forecaster.sample([truth[: origin + 1]], N_SAMPLES, 0).values[..., 0]
        forecasts = {OURS: np.log(ours[:, ahead] + floor)}
        forecasts |= {
            name: rival(logs, true_logs[: origin + 1], rng) for name, rival in RIVALS[kind].items()
        }
        for method, samples in forecasts.items():
            low, high = np.quantile(samples, [0.05, 0.95], axis=0)
            covered = (low <= true_logs[ahead]) & (true_logs[ahead] <= high)
            rows.append((origin, method, _crps(samples, true_logs[ahead]), 100 * covered.mean()))
    return pd.DataFrame(rows, columns=["origin", "method", "CRPS", "cover %"]).set_index(
        ["origin", "method"]
    )


def _crps(samples: np.ndarray, outcomes: np.ndarray) -> float:
    """Return the mean CRPS, as twice the mean quantile loss."""
    levels = (np.arange(len(samples))[:, None] + 0.5) / len(samples)
    errors = outcomes - np.sort(samples, axis=0)
    return float(2 * np.mean(errors * (levels - (errors < 0))))


def main() -> None:
    """Print the scores by data set, and the cases that the forecaster loses."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    ensembles.add_data_argument(parser)
    parser.add_argument("--every", type=int, default=1, help="take every nth case")
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    for kind, source in {"seasons": season_cases, "hubs": hub_cases}.items():
        cases = dict(list(source(args.data))[:: args.every])
        tasks = [(kind, case) for case in cases.values()]
        found = parallel_map(backtest, tasks, n_jobs=args.jobs, description="Forecasting")
        table = pd.concat(
            {key: t for key, t in zip(cases, found, strict=True) if len(t)}, names=["data", "case"]
        )
        table = table.astype(float).reset_index()
        pooled = table.assign(data="all", case=table["data"] + table["case"])
        table = pd.concat([table, pooled]).set_index(["data", "case", "origin", "method"])
        print(f"\n{kind}\n{table.groupby(['data', 'method']).mean().round(3).to_string()}")
        scores, rival = table["CRPS"].unstack(), next(iter(RIVALS[kind]))
        by_data = scores.groupby("data")
        losses = {
            "forecasts": by_data.size(),
            "ratio": by_data[OURS].mean() / by_data[rival].mean(),
            "lost %": 100 * (scores[OURS] > scores[rival]).groupby("data").mean(),
            "our worst": by_data.max()[OURS],
            "its worst": by_data.max()[rival],
        }
        print(f"Against: {rival}\n{pd.DataFrame(losses).round(3).to_string()}")


if __name__ == "__main__":
    main()
