"""How far a fit moves under changes that mean nothing. Run as ``python -m benchmarks.invariance``.

For each change and kind of ensemble it prints the worst change of the peak in percent, of its time
in steps, and in how many ensembles the number of clusters changes.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import ensembles
from benchmarks.cut_off import cut, sampled
from skfrechet import PowerFrechetClustering, PowerFrechetConsensus, Trajectories
from skfrechet._parallel import parallel_map


@dataclass(frozen=True)
class Input:
    """Curves with NaN where unobserved, and the factors that their values and times have got."""

    values: np.ndarray
    t: np.ndarray
    weights: np.ndarray
    groups: np.ndarray | None = None
    season: str | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    value_factor: float = 1.0
    time_factor: float = 1.0

    @classmethod
    def of(cls, curves: Trajectories) -> "Input":
        """Take curves as they are."""
        values = np.where(curves.observed[..., None], curves.samples, np.nan)
        weights = np.ones(len(curves)) if curves.weights is None else curves.weights
        return cls(values, curves.t, weights, curves.groups, curves.season)

    def take(self, rows: np.ndarray) -> "Input":
        """Return some of the curves."""
        groups = None if self.groups is None else self.groups[rows]
        return replace(self, values=self.values[rows], weights=self.weights[rows], groups=groups)

    def measure(self, clusters: bool) -> np.ndarray:
        """Return the peak, its time in steps, and the number of clusters if that is asked for."""
        known = {"weights": self.weights, "groups": self.groups, "season": self.season}
        curves = Trajectories(self.value_factor * self.values, self.time_factor * self.t, **known)
        with warnings.catch_warnings(action="ignore"):
            fit = PowerFrechetConsensus(**self.settings).fit(curves)
            n_clusters = PowerFrechetClustering().fit(curves).n_clusters_ if clusters else 0
        step = curves.t[1] - curves.t[0]
        return np.array([fit.peak_value_ / self.value_factor, fit.peak_time_ / step, n_clusters])


Change = Callable[[Input, np.random.Generator], tuple[Input, Input]]


def _weights_for_copies(given: Input, rng: np.random.Generator) -> tuple[Input, Input]:
    counts = rng.integers(1, 4, len(given.weights))
    copies = given.take(np.repeat(np.arange(len(counts)), counts))
    return replace(given, weights=given.weights * counts), copies


def _more_zeros(given: Input, _: np.random.Generator) -> tuple[Input, Input]:
    """Return the curves with a few zeros appended, and with half of their window in zeros."""
    step, size = given.t[1] - given.t[0], len(given.t)

    def padded(n_zeros: int) -> Input:
        values = np.pad(given.values, ((0, 0), (0, n_zeros), (0, 0)))
        t = given.t[0] + step * np.arange(size + n_zeros)
        return replace(given, values=values, t=t, settings={"delta_max": 0.2 * np.ptp(given.t)})

    return padded(size // 4), padded(size)


# These must leave the peak within 1 %, its time within half a step, and the clusters as they are.
EXACT: dict[str, Change] = {
    "another unit of time": lambda x, _: (x, replace(x, time_factor=7)),
    "values times 1,000": lambda x, _: (x, replace(x, value_factor=1e3)),
    "values times 0.001": lambda x, _: (x, replace(x, value_factor=1e-3)),
    "another order": lambda x, rng: (x, x.take(rng.permutation(len(x.weights)))),
    "a jitter of 1e-9": lambda x, rng: (
        x,
        replace(x, values=x.values * rng.normal(1, 1e-9, x.values.shape)),
    ),
    "weights for copies": _weights_for_copies,
}
# These change the input a little, and must leave the peak within 3 %.
SLIGHT: dict[str, Change] = {
    "a window one step shorter": lambda x, _: (x, replace(x, values=x.values[:, :-1], t=x.t[:-1])),
    "more zeros": _more_zeros,
}


def moves(given: Input, names: list[str] | None = None, clusters: bool = True) -> pd.DataFrame:
    """Return how far each change moves the peak in percent, its time, and the clusters."""
    rows, unchanged = {}, given.measure(clusters)
    for name in names or EXACT | SLIGHT:
        pair = (EXACT | SLIGHT)[name](given, np.random.default_rng(0))
        counted = clusters and name in EXACT
        one, other = (unchanged if each is given else each.measure(counted) for each in pair)
        difference = np.abs(other - one)
        rows[name] = 100 * difference[0] / one[0], difference[1], counted and difference[2] > 0
    return pd.DataFrame.from_dict(rows, "index", columns=["peak %", "steps", "clusters"])


def ragged(given: Input, seed: int = 0) -> Input:
    """Return the curves with every third one stopping, or starting, at a random time."""
    rng, values, size = np.random.default_rng(seed), given.values.copy(), len(given.t)
    for curve in values[::3]:
        place = rng.integers(size // 4, 3 * size // 4)
        unseen = slice(place, None) if rng.random() < 0.5 else slice(place)
        if np.isfinite(np.delete(curve[:, 0], unseen)).sum() > 2:
            curve[unseen] = np.nan
    return replace(given, values=values)


def simulated(seed: int) -> Iterator[tuple[str, Input]]:
    """Yield SEIR curves as they are, cut off, as noisy counts, and as weekly counts."""
    curves, rng = sampled(20, seed), np.random.default_rng(seed)
    yield "smooth", Input.of(curves)
    yield "cut off", Input.of(cut(curves, 0.25))
    infectious = Input.of(Trajectories(curves.values[..., 1] / 1000, curves.t))
    yield "noisy", replace(infectious, values=rng.poisson(infectious.values).astype(float))
    weekly = rng.poisson(5 + infectious.values[:, ::7]).astype(float)
    yield "weekly", replace(infectious, values=weekly, t=curves.t[::7])


def _inputs(data: Path | None, n_seeds: int, every: int) -> Iterator[tuple[tuple[str, str], Input]]:
    for seed in range(n_seeds):
        yield from (((kind, str(seed)), given) for kind, given in simulated(seed))
    if data is None:
        return
    for kind, source in {"seasons": ensembles.seasons, "hubs": ensembles.hub_groups}.items():
        for seed, (name, curves) in enumerate(list(source(data))[::every]):
            yield (kind, " ".join(name)), Input.of(curves)
            yield (f"ragged {kind}", " ".join(name)), ragged(Input.of(curves), seed)


def main() -> None:
    """Print the worst changes."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    ensembles.add_data_argument(parser, required=False)
    parser.add_argument("--seeds", type=int, default=10, help="simulated ensembles of each kind")
    parser.add_argument("--every", type=int, default=1, help="take every nth real ensemble")
    parser.add_argument("--no-clusters", action="store_true", help="they take most of the time")
    parser.add_argument("--csv", help="write each ensemble's changes to this file")
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    named = dict(_inputs(args.data, args.seeds, args.every))
    work = partial(moves, clusters=not args.no_clusters)
    found = parallel_map(work, list(named.values()), n_jobs=args.jobs, description="Fitting")
    table = pd.concat(dict(zip(named, found, strict=True)), names=["kind", "ensemble", "change"])
    if args.csv:
        table.to_csv(args.csv)
    grouped = table.groupby(["change", "kind"], sort=False)
    worst = grouped.agg({"peak %": "max", "steps": "max", "clusters": "sum"})
    for column in worst.columns.drop(["clusters"] if args.no_clusters else []):
        print(f"\n{column}\n{worst[column].unstack(sort=False).round(2).to_string()}")
    slight = table.loc[table.index.isin(list(SLIGHT), "change"), "peak %"]
    summaries = {"median %": "median", "share over 3 %": lambda moved: (moved > 3).mean()}
    usual = slight.groupby("kind", sort=False).agg(**summaries)
    print(f"\nthe peak, with a shorter window or more zeros\n{usual.T.round(2).to_string()}")


if __name__ == "__main__":
    main()
