"""The consensus that solves the SEIR model, beside the others: ``python -m benchmarks.seir``."""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.timing import median_seconds
from skfrechet import PowerFrechetConsensus, SEIRSimulator
from skfrechet.datasets import load_covid_studies, sample_parameters

DYNAMICS = "seir", "exact", "collocation"


def errors(seed: int, dynamics: str) -> dict[str, float]:
    """Return how far the fit of 50 sampled curves is from their medians, in %."""
    rows = sample_parameters(50, seed)
    curves = SEIRSimulator().fit_transform(rows)
    fit = PowerFrechetConsensus(dynamics=dynamics).fit(curves)
    pairs = {
        "R0": (fit.r0_, rows["r0"]),
        "latent": (1 / fit.sigma_, rows["incubation"]),
        "infectious": (1 / fit.gamma_, rows["infectious"]),
        "peak": (fit.peak_value_, curves.values[..., 2].max(axis=1)),
    }
    found = {name: 100 * abs(value / np.median(own) - 1) for name, (value, own) in pairs.items()}
    return found | {"objective": fit.objective_, "warned": bool(fit.checks_)}


def sampled(n_ensembles: int, kinds: list[str]) -> pd.DataFrame:
    """Return the mean and the largest errors, with the objective in % above the default's."""
    fits = {kind: pd.DataFrame(errors(seed, kind) for seed in range(n_ensembles)) for kind in kinds}
    least = fits["exact"]["objective"]
    return pd.concat(
        {
            kind: table.assign(objective=100 * (table["objective"] / least - 1))
            .astype(float)
            .agg(["mean", "max"])
            for kind, table in fits.items()
        }
    )


def studies(kinds: list[str]) -> pd.DataFrame:
    """Return the fits of the six studies, with the paper's largest shift."""
    curves, rows = SEIRSimulator().fit_transform(load_covid_studies()), {}
    for q in 1, 1.5, 2:
        for kind in kinds:
            fit = PowerFrechetConsensus(q, delta_max=120, dynamics=kind).fit(curves)
            rows[q, kind] = {
                "R0": fit.r0_,
                "R at start": fit.reproduction_,
                "latent": 1 / fit.sigma_,
                "infectious": 1 / fit.gamma_,
                "peak": fit.peak_value_,
                "day": fit.peak_time_,
                "failed": " ".join(fit.checks_),
            }
    return pd.DataFrame(rows).T.infer_objects()


def speed(sizes: list[int]) -> pd.DataFrame:
    """Return the milliseconds of a fit, in five ensembles of each size."""
    rows = {}
    for size in sizes:
        times = []
        for seed in range(5):
            curves = SEIRSimulator().fit_transform(sample_parameters(size, seed))
            fits = {k: partial(PowerFrechetConsensus(dynamics=k).fit, curves) for k in DYNAMICS[:2]}
            times.append(median_seconds(fits, 3))
        table = 1000 * pd.DataFrame(times)
        factors = table["seir"] / table["exact"]
        rows[size] = {**table.median(), "factor": factors.median(), "largest": factors.max()}
    return pd.DataFrame(rows).T.rename_axis("curves")


def main() -> None:
    """Print the three tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ensembles", type=int, default=20)
    parser.add_argument("--sizes", type=int, nargs="+", default=[50, 500, 2000])
    parser.add_argument("--quick", action="store_true", help="leave collocation out")
    args = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)  # the tables say which checks failed
    kinds = list(DYNAMICS[:2] if args.quick else DYNAMICS)
    for table in studies(kinds), sampled(args.ensembles, kinds), speed(args.sizes):
        print(table.to_string(float_format="%.2f"), end="\n\n")


if __name__ == "__main__":
    main()
