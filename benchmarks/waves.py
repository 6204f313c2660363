"""How well warping and scaling keep the peaks. The figures are in doc/guide/warping.rst."""

import argparse
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

from benchmarks import ensembles as real
from benchmarks.timing import median_seconds
from skfrechet import (
    PowerFrechetConsensus,
    SEIRSimulator,
    SizeScaler,
    Trajectories,
    WarpRegistration,
)

T = np.arange(365.0)
# The mean day, the width and the median height of each wave.
TWO_WAVES = ((90, 18, 1000), (250, 22, 950))
THREE_WAVES = ((70, 15, 1000), (180, 18, 600), (290, 16, 800))


def sample_waves(
    waves: tuple[tuple[int, int, int], ...], seed: int, *, noise: bool, n_curves: int = 60
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return curves on `T`, and the median height and the mean day of each of their waves.

    Each wave of each curve has its own height, within about 20 %, and day, within about 15.
    """
    rng, (day, width, height) = np.random.default_rng(seed), np.transpose(waves)[..., None]
    heights = rng.lognormal(0, 0.2, (n_curves, len(waves), 1)) * height
    days = rng.normal(0, 15, heights.shape) + day
    curves = (heights * np.exp(-(((T - days) / width) ** 2))).sum(axis=1)
    curves = rng.poisson(curves).astype(float) if noise else curves
    return curves, np.median(heights[..., 0], axis=0), days[..., 0].mean(axis=0)


def peak_errors(curve: np.ndarray, heights: np.ndarray, days: np.ndarray) -> dict[str, float]:
    """Return the worst errors of a curve's peaks. A wave reaches halfway to the next."""
    wave = np.abs(T[:, None] - days).argmin(axis=1)
    tops = [np.where(wave == k, curve, -np.inf).argmax() for k in range(len(days))]
    return {
        "peak error %": 100 * np.abs(curve[tops] / heights - 1).max(),
        "day error": np.abs(T[tops] - days).max(),
    }


def warped_consensus(curves: np.ndarray) -> np.ndarray:
    """Return the consensus on `T` of curves whose waves have been aligned."""
    return make_pipeline(WarpRegistration(), PowerFrechetConsensus()).fit(curves).predict(T)[:, 0]


def _several_waves(seeds: range) -> Iterator[dict[str, object]]:
    for waves in (TWO_WAVES, THREE_WAVES):
        for noise in (False, True):
            for seed in seeds:
                curves, *truth = sample_waves(waves, seed, noise=noise)
                shifted = PowerFrechetConsensus().fit(curves).predict(T)[:, 0]
                for name, curve in {"shifts": shifted, "warps": warped_consensus(curves)}.items():
                    case = f"{len(waves)} waves{', Poisson' * noise}: {name}"
                    yield {"case": case, **peak_errors(curve, *truth)}


def _speeds(seeds: range) -> Iterator[dict[str, object]]:
    for seed in seeds:
        rng = np.random.default_rng(seed)
        periods, r0 = rng.uniform([3, 4], [7, 9]), rng.uniform(1.8, 5)
        speeds = 4 ** np.append(rng.random(18), [0, 1])
        curves = SEIRSimulator().fit_transform([[*periods / speed, r0] for speed in speeds])
        for name, steps in {"shifts": [], "stretch": [WarpRegistration("stretch")]}.items():
            fit = make_pipeline(*steps, PowerFrechetConsensus(q=2)).fit(curves)[-1]
            yield {
                "case": f"speeds from 1 to 4: {name}",
                "peak error %": 100 * abs(fit.peak_value_ / curves.values[..., 2].max() - 1),
                "R0 error %": 100 * abs(fit.r0_ / r0 - 1),
            }


def _noisy_copies(seeds: range) -> Iterator[dict[str, object]]:
    for step in (1, 7):
        t = T[::step]
        for height in (5, 20, 200):
            for seed in seeds:
                wave = height * np.exp(-(((t - 180) / 20) ** 2))
                curves = Trajectories(np.random.default_rng(seed).poisson(wave, (40, len(t))), t)
                plain = PowerFrechetConsensus().fit(curves).peak_value_
                warped = PowerFrechetConsensus().fit(WarpRegistration().fit_transform(curves))
                rise = 100 * (warped.peak_value_ / plain - 1)
                yield {"case": f"counts of {height}, every {step} days", "peak raised by %": rise}


def dengue_states(data: Path, year: int = 2022) -> np.ndarray:
    """Return the weekly cases of Brazil's states for twelve months from October of a year."""
    table = pd.read_csv(data / "surveillance/dengue-brazil.csv.gz")
    table = table[table["date"].between(f"{year}-10-01", f"{year + 1}-09-30")]
    return table.pivot(index="uf", columns="date", values="casos").to_numpy(float)


def _sizes(data: Path) -> Iterator[dict[str, object]]:
    influenza = [c.values[..., 0] for (name, _), c in real.seasons(data) if name == "ILINet"]
    dengue = [dengue_states(data)]
    cases = {"influenza": (influenza, 1), "dengue": (dengue, 1), "dengue in days": (dengue, 7)}
    for case, (ensembles, step) in cases.items():
        for curves in ensembles:
            t = step * np.arange(curves.shape[1])
            for by in (None, "peak", "total"):
                steps = [SizeScaler(by)] if by else []
                pipeline = make_pipeline(*steps, PowerFrechetConsensus())
                peak = pipeline.fit(Trajectories(curves, t))[-1].peak_value_
                total = pipeline.predict(t).sum()
                yield {
                    "case": f"{case}: {f'by {by}' if by else 'not scaled'}",
                    "peak error %": 100 * abs(peak / np.median(curves.max(axis=1)) - 1),
                    "total error %": 100 * abs(total / np.median(curves.sum(axis=1)) - 1),
                }


def _growth() -> pd.DataFrame:
    sizes = (60, 600, 6000)
    curves = {n: sample_waves(TWO_WAVES, 0, noise=True, n_curves=n)[0] for n in sizes}
    sides = {n: partial(WarpRegistration().fit_transform, curves[n]) for n in sizes}
    ms = 1e3 * pd.Series(median_seconds(sides, rounds=3)).rename_axis("curves")
    return pd.DataFrame({"ms": ms, "ms a curve": ms / ms.index}).round(2)


def main() -> None:
    """Print the mean and the worst error of each case, and the time that warping takes."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder of real inputs")
    parser.add_argument("--ensembles", type=int, default=20, help="for each case (default: 20)")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    parts = [part(range(args.ensembles)) for part in (_several_waves, _speeds, _noisy_copies)]
    for rows in parts + ([_sizes(args.data)] if args.data else []):
        table = pd.DataFrame(rows).groupby("case", sort=False).agg(["mean", "max"])
        print(table.round(1).to_string(), end="\n\n", flush=True)
    print(_growth().to_string())


if __name__ == "__main__":
    main()
