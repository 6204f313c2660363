"""Does a grid search choose well? Run as ``python -m benchmarks.search``."""

import argparse
import warnings
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skfrechet import BSplineProjector, PowerFrechetConsensus, SEIRSimulator, ShiftRegistration
from skfrechet._parallel import parallel_map
from skfrechet.datasets import sample_parameters
from skfrechet.estimators.search import simplest_tied


class Case(NamedTuple):
    """Curves with their folds for a seed, the values to search, and those that are right."""

    make: Callable[[int], tuple[Any, Any]]
    parameter: str
    values: list[float]
    right: list[float]


def _smooth(seed: int) -> tuple[Any, Any]:
    return SEIRSimulator().fit_transform(sample_parameters(20, seed)), 4


def _noisy(seed: int) -> tuple[Any, Any]:
    t = np.arange(0, 400.0, 2)
    series = SEIRSimulator(t=t).fit_transform([[5.2, 7.5, 2.2]]).values[0, :, 2]
    noise = np.random.default_rng(seed).normal(0, 0.1 * series.max(), (6, len(t)))
    return series + noise, 3


def _contaminated(seed: int) -> tuple[Any, Any]:
    X = np.array(SEIRSimulator().fit_transform(sample_parameters(40, seed)).values[..., 1:3])
    X[:4] *= 10
    return X, [(np.arange(20), np.arange(20, 40))]


CASES = {
    "smooth curves": Case(_smooth, "n_basis", [15, 60], [60]),
    "six noisy copies of a series": Case(_noisy, "n_basis", [8, 20, 40, 200], [20, 40]),
    "a fifth ten times too large": Case(_contaminated, "q", [1, 2], [1]),
}


def preferred(name: str, seed: int) -> float:
    """Return the value that the search prefers."""
    case = CASES[name]
    X, folds = case.make(seed)
    grid = {case.parameter: case.values}
    search = GridSearchCV(PowerFrechetConsensus(), grid, cv=folds, error_score="raise", refit=False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return search.fit(X).best_params_[case.parameter]


def chosen_sizes(seed: int) -> tuple[int, int]:
    """Return the K of the best score on smooth curves, and that of `simplest_tied`."""
    steps = SEIRSimulator(), BSplineProjector(), ShiftRegistration(), PowerFrechetConsensus()
    grid = {
        "bsplineprojector__n_basis": [15, 30, 60, 120, 240],
        "powerfrechetconsensus__rho": [0, 1, 100],
        "powerfrechetconsensus__q": [1, 2],
    }
    search = GridSearchCV(make_pipeline(*steps), grid, cv=4, error_score="raise", refit=False)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        results = search.fit(sample_parameters(20, seed)).cv_results_
    sizes = results["param_bsplineprojector__n_basis"]
    return int(sizes[search.best_index_]), int(sizes[simplest_tied(results)])


def main() -> None:
    """Print how often each value is preferred."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ensembles", type=int, default=30)
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    for name, case in CASES.items():
        seeds = range(args.ensembles)
        wins = Counter(
            parallel_map(partial(preferred, name), seeds, n_jobs=args.jobs, description=name)
        )
        print(f"{name}: " + ", ".join(f"{case.parameter}={v}: {wins[v]}" for v in case.values))
    sizes = parallel_map(chosen_sizes, range(args.ensembles), n_jobs=args.jobs, description="K")
    for rule, chosen in zip(("best score", "simplest_tied"), zip(*sizes, strict=True), strict=True):
        print(f"K on smooth curves, by {rule}: {dict(sorted(Counter(chosen).items()))}")


if __name__ == "__main__":
    main()
