"""The consensus as a function of covariates, which are standardised here."""

from dataclasses import dataclass, replace

import numpy as np

from skfrechet._parallel import one_blas_thread
from skfrechet._typing import Floats
from skfrechet.fitting.checks.censoring import LEAST_SEEN
from skfrechet.fitting.conclusion import conclude, observed_share
from skfrechet.fitting.parts import Whole
from skfrechet.fitting.preparation import Prepared, solve
from skfrechet.fitting.result import Result
from skfrechet.fitting.settings import Settings
from skfrechet.solvers.exact import nearest_feasible, shifted_curves
from skfrechet.solvers.neighbours.kernels import choose_bandwidths, global_weights, local_weights
from skfrechet.splines.shifted import ShiftedCurves

_TOKEN_WEIGHT = 1e-9  # too little to move a consensus, but enough to take part in its preparation
# A prediction is right to a percent or so, and digits far below that cost half of its time.
_TOLERANCE = 1e-3
_FEWEST_TO_HOLD_OUT = 3  # with two, every bandwidth predicts each curve by the other
_MOST_REMOVED = 0.99  # of the population, where a line in the covariates would leave nobody
_MOST_CURVATURE = 0.5  # of a curve's norm, or of its width in time, that a line may miss
_MOST_UNALIGNED = 0.1  # of the weight; a mean feels fewer odd curves than a median does
_BEYOND_CHANCE = 10  # the F statistic that chance exceeds about once in 500 times


@dataclass(frozen=True)
class LocalRegression:
    """At each target, the consensus of the curves under kernel weights in their covariates."""

    whole: Whole
    points: Floats
    bandwidths: Floats

    @classmethod
    def of(cls, whole: Whole, points: Floats, bandwidths: Floats | None) -> "LocalRegression":
        """Choose the bandwidths by held-out curves, unless they are given."""
        rows, size = whole.outbreaks, points.shape[1]
        if bandwidths is None and size and len(rows) >= _FEWEST_TO_HOLD_OUT:
            with one_blas_thread():
                known = points[rows], whole.weights[rows], whole.coordinates()
                bandwidths = choose_bandwidths(*known, whole.settings.q)
        return cls(whole, points, np.ones(size) if bandwidths is None else bandwidths)

    def at(self, target: Floats, *, all_curves: bool = False) -> Result:
        """Return the fit. Curves of weight 0 cost time, and are left out unless `all_curves`."""
        whole, features = self.whole, self.whole.prepared.given.features
        weights = local_weights(self.points, whole.weights, target[None], self.bandwidths)[0]
        near = whole.outbreaks[weights[whole.outbreaks] > 0]
        # Only the far curves may show what an outbreak is, or how one that is cut off goes on.
        if not len(near) or features.truncated[near].any():
            weights = np.maximum(weights, _TOKEN_WEIGHT * whole.weights)
        rows = np.flatnonzero((weights > 0) | all_curves)
        settings = _loosened(whole.settings, weights - whole.weights)
        return whole.part(rows, weights[rows], settings).result()


@dataclass(frozen=True)
class GlobalRegression:
    """The aligned curves and their shifts, each linear in the covariates.

    `pooled` is the plain consensus for q = 2, which aligns the curves. `curves` are ready for its
    shifts and any delay.
    """

    points: Floats
    prepared: Prepared
    pooled: Result
    curves: ShiftedCurves

    @classmethod
    def of(cls, whole: Whole, points: Floats) -> "GlobalRegression":
        """Align the curves."""
        prepared = whole.prepared
        result = conclude(prepared, None, solve(prepared))
        problem = prepared.problem()
        reach = np.abs(result.shifts) + (problem.t[-1] - problem.t[0])
        anywhere = replace(problem.shifts, lower=-reach, upper=reach)
        curves = shifted_curves(replace(problem, shifts=anywhere))
        # That the curves peak at different times is for the covariates to explain.
        checks = {code: text for code, text in result.checks.items() if code != "split_timing"}
        if message := _nonlinear(whole, points):
            checks["nonlinear"] = message
        return cls(points, prepared, replace(result, checks=checks), curves)

    def at(self, target: Floats, *, all_curves: bool = True) -> Result:
        """Return the feasible curve nearest to the mean under the signed weights of the target.

        The weights, flags and checks are those of the alignment, on which it rests. Two checks are
        made again for the curves that count most at the target.
        """
        prepared, pooled = self.prepared, self.pooled
        ensemble = prepared.ensemble
        signed = global_weights(self.points, ensemble.weights, target[None])[0]
        settings = _loosened(prepared.settings, signed - pooled.weights)
        if prepared.solver != "none" and settings.initial_removed is None:
            change = (signed - pooled.weights) @ ensemble.removed_at_start()
            most = _MOST_REMOVED * (ensemble.population or np.inf)
            removed = np.clip(pooled.initial_removed + change, 0, most)
            settings = replace(settings, initial_removed=float(removed))
        prepared = replace(prepared, settings=settings)
        shifts = pooled.shifts - self._delay(target) * ensemble.timed
        with one_blas_thread():
            solution = nearest_feasible(prepared.problem(), signed, shifts, curves=self.curves)
        result = conclude(prepared, None, solution, check=False)
        checks = self._failed_at(result, signed) | pooled.checks
        return replace(result, diagnostics=pooled.diagnostics, checks=checks)

    def _failed_at(self, result: Result, signed: Floats) -> dict[str, str]:
        """Check that the curves of positive weight were observed at the peak, and are aligned."""
        curves, failed = self.prepared.ensemble.curves, {}
        weights = np.maximum(signed, 0) / np.maximum(signed, 0).sum()
        shares = observed_share(curves.t, curves.unsmoothed().observed, weights, result.shifts)
        if (seen := np.interp(result.peak_time, curves.t, shares)) < LEAST_SEEN:
            failed["extrapolated"] = (
                f"Only {seen:.0%} of the weight at these covariates was observed at the peak, so "
                "it rests on what was assumed of curves that are cut off. Use a longer window."
            )
        if (unaligned := weights @ self.pooled.diagnostics["at_bound"]) > _MOST_UNALIGNED:
            failed["flagged"] = (
                f"Curves with {unaligned:.0%} of the weight at these covariates are shifted as far "
                "as allowed, which lowers the peak. Raise delta_max of the consensus."
            )
        return failed

    def _delay(self, target: Floats) -> float:
        """Return how much later the curves are at the target than at the covariates' mean."""
        ensemble = self.prepared.ensemble
        timed, t = ensemble.weights * ensemble.timed, ensemble.curves.t
        if not timed.any():
            return 0.0
        targets = np.array([target, ensemble.weights @ self.points])
        signed = global_weights(self.points, timed / timed.sum(), targets)
        there, at_mean = signed @ self.pooled.shifts
        return float(np.clip(there - at_mean, t[0] - t[-1], t[-1] - t[0]))


def _loosened(settings: Settings, change: Floats) -> Settings:
    """Loosen the default tolerance by the share of the weight that a `change` has moved.

    So with no change, a prediction is exactly the plain consensus.
    """
    moved = min(float(np.abs(change).sum()) / 2, 1.0)
    return replace(settings, tol=settings.tol or max(settings.tolerance, _TOLERANCE * moved))


def _nonlinear(whole: Whole, points: Floats) -> str | None:
    """Check that the squares of the covariates add little to a line in them, or only by chance."""
    rows, curves = whole.outbreaks, whole.coordinates()
    roots = np.sqrt(whole.weights[rows] / whole.weights[rows].sum())[:, None]
    wanted = roots * np.column_stack([curves.shape, curves.timing])

    def fitted(degree: int) -> tuple[float, int]:
        """Return the mean square that a polynomial leaves, and its number of terms."""
        powers = [points[rows] ** power for power in range(1, degree + 1)]
        design = roots * np.column_stack([np.ones(len(rows)), *powers])
        coefficients, _, rank, _ = np.linalg.lstsq(design, wanted)
        return float(((wanted - design @ coefficients) ** 2).sum()), int(rank)

    (by_line, few), (by_parabola, more) = fitted(1), fitted(2)
    gain = by_line - by_parabola
    by_chance = gain * (len(rows) - more) <= _BEYOND_CHANCE * by_parabola * (more - few)
    if by_chance or len(rows) == more or gain < _MOST_CURVATURE**2:
        return None
    return (
        "The curves' timing or size is far from linear in the covariates, so the global method "
        'misses it. Use method="local", or transform the covariates.'
    )
