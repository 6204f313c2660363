"""Fits of one estimator to the same curves, with each curve or team counted a number of times."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from skfrechet._parallel import one_blas_thread, parallel_map
from skfrechet._typing import Floats, Ints
from skfrechet.estimators.base import weights_of
from skfrechet.estimators.consensus import settings_of
from skfrechet.estimators.pipeline import made_curves, refitted_through, split
from skfrechet.fitting.conclusion import conclude
from skfrechet.fitting.preparation import Prepared, prepare, solve, solve_counted
from skfrechet.fitting.result import Result
from skfrechet.fitting.settings import Settings
from skfrechet.solvers.problem import Solution
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.validation import check_per_curve

QUANTITIES = ("peak_value", "peak_time", "sigma", "gamma", "beta", "r0")
_BATCH = 10  # fits for each copy of the curves that goes to a worker
_PRECISION = 0.03  # of the expected change; this moves the width of an interval by about 1 %

Outcome = Result | str  # a fit, or the reason why it failed


class Refits:
    """An estimator and its curves, which fall into units: their groups, or else each by itself.

    Steps before the first that takes curves, such as the simulator, run once. Curves of weight 0,
    and runs that the full fit drops as extinct, belong to no unit.

    Whole curves are prepared once, and each fit starts from the full one. Where curves are
    continued from each other, or pass through steps that learn from them, all that is done anew.
    With n units the fits are expected to differ by n^(−`power`) of the curves' scatter, and unless
    `tol` is set they stop at a small part of that.
    """

    def __init__(
        self, estimator: Any, X: Any, groups: Any, sample_weight: Any, *, power: float
    ) -> None:
        _, steps, consensus = map(clone, split(estimator))
        curves = made_curves(estimator, X)
        groups = curves.groups if groups is None else groups
        weights = weights_of(curves, sample_weight)
        self.full = consensus.fit(refitted_through(steps, curves, weights), sample_weight=weights)

        self._counted = self.full.weights_ > 0
        self._weights = weights * self._counted
        self._units, self.labels = np.arange(self._counted.sum()), curves.ids[self._counted]
        self.grouped = self.lone_group = False
        if groups is not None:
            groups = check_per_curve(np.asarray(groups), len(curves), "groups")[self._counted]
            units, labels = pd.factorize(groups, use_na_sentinel=False)
            self.grouped, self.lone_group = len(labels) > 1, len(labels) == 1
            if self.grouped:
                self._units, self.labels = units, labels
        if len(self.labels) < 2:
            raise ValueError("There is only one curve that counts. Give two or more.")
        settings, full = settings_of(consensus), self.full.result_
        if settings.tol is None:
            scatter = full.weights @ np.minimum(relative_distances(full, full.distances), 1)
            enough = _PRECISION * float(scatter) / len(self.labels) ** power
            settings = replace(settings, tol=max(enough, settings.tolerance))
        self._fit = _refit(steps, curves, weights, settings, full)

    def run(self, count: Any, keys: Sequence[Any], n_jobs: int | None, title: str) -> list[Outcome]:
        """Fit once for each key. ``count(key, n_units)`` says how often each unit counts."""
        batches = [keys[first : first + _BATCH] for first in range(0, len(keys), _BATCH)]
        done = parallel_map(partial(self._batch, count), batches, n_jobs=n_jobs, description=title)
        return [outcome for batch in done for outcome in batch]

    def _batch(self, count: Any, keys: Sequence[Any]) -> list[Outcome]:
        with warnings.catch_warnings(), one_blas_thread():
            warnings.simplefilter("ignore", UserWarning)  # the full fit has given them
            return [self._outcome(count(key, len(self.labels))) for key in keys]

    def _outcome(self, counts: Ints) -> Outcome:
        weights = self._weights.copy()
        weights[self._counted] *= counts[self._units]
        try:
            result = self._fit(weights / weights.sum())
        except (ValueError, RuntimeError) as error:
            return str(error)
        if not result.converged:
            return "The solver stopped unconverged. Raise max_iter or tol."
        # What there is for each curve would take more memory than all the rest.
        nothing: dict[str, Any] = dict.fromkeys(("shifts", "distances", "weights", "diagnostics"))
        return replace(result, **nothing)


def quantities(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """Return the `QUANTITIES` of each fit, which are NaN if it failed."""
    rows = [[getattr(outcome, name, np.nan) for name in QUANTITIES] for outcome in outcomes]
    return pd.DataFrame(rows, columns=QUANTITIES)


def relative_distances(result: Result, distances: Floats) -> Floats:
    """Return distances as shares of the norm of the consensus."""
    curve = result.template.curve
    return distances / (np.sqrt(np.mean(curve.pieces**2) * (curve.stop - curve.start)) + 1e-300)


def _refit(
    steps: list[Any], curves: Trajectories, weights: Floats, settings: Settings, full: Result
) -> Callable[[Floats], Result]:
    """Return the function that fits under other weights, for the population of the `full` fit."""
    if not steps:
        prepared = prepare(curves, weights, settings)
        if not prepared.continued:
            found = full.shifts, full.distances, full.objective_history, full.converged
            near = Solution(full.template.curve, *found, full.sigma, full.gamma)
            return partial(_reweighted, prepared, near)
    settings = replace(settings, population=full.template.population, drop_extinct=False)
    if len(full.times) == len(curves.t) and full.n_basis <= len(curves.t):
        settings = replace(settings, n_basis=full.n_basis)
    return partial(_anew, steps, curves, settings)


def _reweighted(prepared: Prepared, near: Solution, weights: Floats) -> Result:
    return conclude(prepared, weights, solve_counted(prepared, weights, near), check=False)


def _anew(steps: list[Any], curves: Trajectories, settings: Settings, weights: Floats) -> Result:
    curves, weights = curves[weights > 0], weights[weights > 0]
    prepared = prepare(refitted_through(steps, curves, weights), weights, settings)
    return conclude(prepared, None, solve(prepared), check=False)


def report_failures(outcomes: list[Outcome], what: str) -> int:
    """Count the fits that failed, and warn of them."""
    failures = [outcome for outcome in outcomes if isinstance(outcome, str)]
    if len(failures) == len(outcomes):
        raise ValueError(f"All {len(outcomes)} {what} failed. The first: {failures[0]}")
    if failures:
        message = f"{len(failures)} of {len(outcomes)} {what} failed. The first: {failures[0]}"
        warnings.warn(message, UserWarning, stacklevel=3)
    return len(failures)
