"""Speed and quality beside other ways to average curves. Run by ``make bench``."""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from fdasrsf import fdawarp
from scipy.interpolate import CubicSpline, make_lsq_spline
from scipy.signal import find_peaks
from skfda import FDataGrid
from skfda.preprocessing.registration import LeastSquaresShiftRegistration
from tqdm import tqdm
from tslearn.barycenters import dtw_barycenter_averaging

from benchmarks.waves import TWO_WAVES, T, peak_errors, sample_waves, warped_consensus
from skfrechet import (
    PowerFrechetConsensus,
    SEIRSimulator,
    Trajectories,
    pointwise_mean,
    pointwise_median,
    read_trajectories,
)
from skfrechet.datasets import sample_parameters
from skfrechet.solvers.metrics import best_fit_errors
from skfrechet.splines.basis import uniform_knots
from skfrechet.splines.pieces import PiecewiseCubic

Method = Callable[[Trajectories], np.ndarray]
Judge = Callable[[np.ndarray], dict[str, float]]
_MOST_CURVES = 50  # to fit: the warping methods take minutes on more
_MOST_ELASTIC_TIMES = 150  # on 721, fdasrsf takes over five minutes


def _series(curves: Trajectories) -> np.ndarray:
    """Return I, or the only channel."""
    return np.array(curves.values[..., -1])


def _consensus(center: str, curves: Trajectories) -> np.ndarray:
    return PowerFrechetConsensus(center=center).fit(curves).predict(curves.t)[:, -1]


def _scikit_fda(from_peaks: bool, max_iter: int, curves: Trajectories) -> np.ndarray:
    days = curves.t[_series(curves).argmax(axis=1)]
    initial = list(days - days.mean()) if from_peaks else "zeros"
    registration = LeastSquaresShiftRegistration(max_iter, extrapolation="bounds", initial=initial)
    return registration.fit_transform(FDataGrid(_series(curves), curves.t)).mean()(curves.t).ravel()


def _fdasrsf(curves: Trajectories) -> np.ndarray:
    coarse = slice(None, None, -(-len(curves.t) // _MOST_ELASTIC_TIMES))
    warping = fdawarp(_series(curves).T[coarse].copy(), curves.t[coarse].copy())
    warping.srsf_align(verbose=False)
    return CubicSpline(curves.t[coarse], warping.fmean)(curves.t)


METHODS: dict[str, Method] = {
    "skfrechet": partial(_consensus, "mean"),
    'skfrechet, center="median"': partial(_consensus, "median"),
    "pointwise mean": lambda curves: pointwise_mean(_series(curves))[:, 0],
    "pointwise median": lambda curves: pointwise_median(_series(curves))[:, 0],
    "scikit-fda, up to 100 steps": partial(_scikit_fda, False, 100),
    "scikit-fda, its default 5 steps": partial(_scikit_fda, False, 5),
    "scikit-fda, 5 steps from the peaks": partial(_scikit_fda, True, 5),
    "tslearn": lambda curves: dtw_barycenter_averaging(_series(curves)).ravel(),
    "fdasrsf": _fdasrsf,
}
FOR_TWO_WAVES: dict[str, Method] = {
    "skfrechet, warps": lambda curves: warped_consensus(_series(curves)),
    **{name: METHODS[name] for name in ("skfrechet", "pointwise mean", "tslearn", "fdasrsf")},
}


def _quality(curve: np.ndarray, train: Trajectories, test: Trajectories) -> dict[str, float]:
    t, inputs = train.t, _series(train)
    typical = np.median(inputs.max(axis=1))
    # The spline through the samples, so that every method is scored by the same yardstick.
    fine = np.linspace(t[0], t[-1], 8 * len(t))
    spline = make_lsq_spline(
        fine, np.interp(fine, t, curve), uniform_knots(t[0], t[-1], 2 * len(t))
    )
    pieces = PiecewiseCubic.from_b_splines(t[0], t[-1], spline.c[:, None])
    errors = best_fit_errors(pieces, t, _series(test)[..., None], np.ones(len(test)), test.observed)
    return {
        "peak error %": 100 * abs(curve.max() / typical - 1),
        "day error": abs(t[curve.argmax()] - np.median(t[inputs.argmax(axis=1)])),
        "peaks": len(find_peaks(np.pad(curve, 1), prominence=0.05 * curve.max())[0]),
        "held-out %": 100 * errors.mean() / typical,
    }


def compare(
    cases: list[tuple[Trajectories, Judge]], methods: dict[str, Method], most: dict[str, int]
) -> pd.DataFrame:
    """Run the methods in turn on each ensemble, and those in `most` only on so many.

    Return the medians of the time and of what the judges say, and the worst errors.
    """
    rows = []
    for i, (curves, judge) in enumerate(tqdm(cases, disable=None, leave=False)):
        for name, method in methods.items():
            if i < most.get(name, len(cases)):
                start = time.perf_counter()
                curve = method(curves)
                ms = 1e3 * (time.perf_counter() - start)
                rows.append({"method": name, "ms": ms, **judge(curve)})
    by_method = pd.DataFrame(rows).groupby("method", sort=False)
    table = by_method.median()
    if "peaks" in table:
        table["peaks"] = by_method["peaks"].mean()
    table.insert(1, "ratio", table["ms"] / table["ms"].iloc[0])
    table["worst peak %"] = by_method["peak error %"].max()
    table["worst day"] = by_method["day error"].max()
    table["over 3 %"] = by_method["peak error %"].agg(lambda errors: (errors > 3).sum())
    return table.assign(sets=by_method.size()).round(1)


def _held_out(train: Trajectories, test: Trajectories) -> tuple[Trajectories, Judge]:
    return train, partial(_quality, train=train, test=test)


def _two_waves(seed: int) -> tuple[Trajectories, Judge]:
    """Every other ensemble has Poisson noise. A curve is judged by its worse peak."""
    values, heights, days = sample_waves(TWO_WAVES, seed, noise=bool(seed % 2))
    return Trajectories(values, T), partial(peak_errors, heights=heights, days=days)


def _sampled(size: int, seed: int) -> Trajectories:
    curves = SEIRSimulator().fit_transform(sample_parameters(size, seed))
    return Trajectories(curves.values[..., 1:3], curves.t, population=1e6)


def _real(data: Path) -> Iterator[tuple[str, Trajectories]]:
    def read(path: str, **options: object) -> Trajectories:
        curves = read_trajectories(data / path, **options)
        people = np.reshape(curves.population if curves.population is not None else 1, (-1, 1, 1))
        return Trajectories(curves.values / people, curves.t, channels=curves.channels)

    yield "epiworld", read("sim/epiworld", channels={"E": "Exposed", "I": "Infected"})
    yield "epydemix", read("sim/epydemix", channels={"E": "Exposed_total", "I": "Infected_total"})
    yield "MEmilio", read("sim/memilio", channels={"E": "C2", "I": "C3"})
    where = {"scenario_id": "A-2024-09-20", "location": "US", "age_group": "0-130"}
    yield "RSV hub", read("hub/rsv2024", where=where)
    rivm = "hub/other/2022-07-24-RIVM-vacamole.csv.gz"
    yield "RIVM", read(rivm, channels="inc hosp", where={"scenario_id": "A"})
    people = {
        "population": data / "observed/italy-population.csv",
        "population_column": "totale_generale",
    }
    italy = "observed/italy-regions-2020.csv"
    yield "Italy", read(italy, id="codice_regione", channels="totale_positivi", **people)
    yield "Denmark", read("curves")


def _halves(curves: Trajectories, seed: int) -> tuple[Trajectories, Trajectories]:
    order = np.random.default_rng(seed).permutation(len(curves))
    size = min(len(curves) // 2, _MOST_CURVES)
    return curves[order[:size]], curves[order[size:]]


def main() -> None:
    """Print a table for two waves, one for sampled ensembles, and one for each real input."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder of real inputs")
    parser.add_argument("--ensembles", type=int, default=20, help="sampled ones (default: 20)")
    parser.add_argument("--splits", type=int, default=5, help="of a real input (default: 5)")
    parser.add_argument("--elastic", type=int, default=1, help="sets for the slow fdasrsf")
    parser.add_argument("--dtw", type=int, help="sets for the slow tslearn (default: all)")
    parser.add_argument("--only", choices=["two-waves", "sampled"], help="leave out the other")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    tiny = _sampled(4, 0)
    for method in (METHODS | FOR_TWO_WAVES).values():  # imports and compilation are not timed
        method(Trajectories(tiny.values[:, ::10], tiny.t[::10]))
    most = {"fdasrsf": args.elastic} | ({} if args.dtw is None else {"tslearn": args.dtw})

    def report(title: str, cases: list, methods: dict[str, Method] = METHODS) -> None:
        print(f"{title}\n{compare(cases, methods, most).to_string()}\n", flush=True)

    seeds = range(args.ensembles)
    if args.only != "sampled":
        report("60 curves with two waves", list(map(_two_waves, seeds)), FOR_TWO_WAVES)
    if args.only != "two-waves":
        sampled = [_held_out(_sampled(50, seed), _sampled(50, 1000 + seed)) for seed in seeds]
        report("50 sampled curves", sampled)
    for name, curves in _real(args.data) if args.data else ():
        report(name, [_held_out(*_halves(curves, seed)) for seed in range(args.splits)])


if __name__ == "__main__":
    main()
