"""Which curves are odd, which is typical, and which ones matter."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skfrechet._statistics import weighted_median
from skfrechet._typing import Floats, Ints
from skfrechet.estimators.pipeline import fitted_consensus, template_of
from skfrechet.fitting.result import Result
from skfrechet.trajectories.validation import check_number
from skfrechet.uncertainty.refits import Refits, quantities, relative_distances, report_failures

_MAD_TO_SD = 1.4826


def find_outliers(estimator: Any, *, threshold: float = 3.5) -> pd.DataFrame:
    """Find the training curves that are odd in shape or in timing.

    A score is the number of robust standard deviations (from the weighted median absolute
    deviation) by which the square root of a curve's distance, or its shift, departs from the
    median. A curve that stays far off even when shifted as far as allowed is odd in timing too.
    Runs that die out have a flag of their own, and are not marked here. Only the observed values
    of a curve count for its distance.

    Parameters
    ----------
    estimator : PowerFrechetConsensus or Pipeline
        A fitted consensus. With q = 1 the outliers cannot hide by pulling it towards them.
    threshold : float, default=3.5
        The score past which a curve is odd.

    Returns
    -------
    DataFrame of shape (curves, 4)
        The boolean columns ``shape_outlier`` and ``timing_outlier``, and ``shape_score`` and
        ``timing_score``, which is positive for late curves.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrechet import PowerFrechetConsensus
    >>> from skfrechet.uncertainty import find_outliers
    >>> sizes = np.array([[0.8], [0.9], [1.0], [1.1], [1.2], [1.3], [0.7], [9.0]])
    >>> curves = sizes * np.exp(-(((np.arange(100) - 50) / 8) ** 2))
    >>> find_outliers(PowerFrechetConsensus().fit(curves)).query("shape_outlier").index.tolist()
    [7]
    """
    threshold = check_number(threshold, "threshold", positive=True)
    consensus, curve = fitted_consensus(estimator), template_of(estimator).curve
    flags = consensus.diagnostics_
    alive = ~flags["extinct"].to_numpy()
    weights, length = consensus.weights_ * alive, curve.stop - curve.start
    # The floors keep differences of no consequence from standing out among identical curves.
    distances = relative_distances(consensus.result_, _distances(consensus.result_))
    shape = _robust_scores(np.sqrt(distances), weights, 0.05)
    least_lag = max(0.002 * length, np.diff(consensus.result_.grid).min() / 2)
    timing = _robust_scores(consensus.shifts_, weights, least_lag) * alive
    far = (shape > threshold) & alive
    late = (np.abs(timing) > threshold) | (far & flags["at_bound"].to_numpy())
    columns = {"shape_outlier": far, "timing_outlier": late}
    return pd.DataFrame(columns | {"shape_score": shape, "timing_score": timing}, flags.index)


def nearest_curve(estimator: Any) -> Any:
    """Return the id of the training curve that, once shifted, is nearest to the consensus.

    Parameters
    ----------
    estimator : PowerFrechetConsensus or Pipeline
        A fitted consensus.

    Returns
    -------
    object
        The id of a curve of positive weight. Among cut-off curves, it is a whole one if any is.

    Examples
    --------
    >>> from skfrechet import PowerFrechetConsensus, SEIRSimulator
    >>> from skfrechet.datasets import load_covid_studies
    >>> from skfrechet.uncertainty import nearest_curve
    >>> curves = SEIRSimulator().fit_transform(load_covid_studies())
    >>> nearest_curve(PowerFrechetConsensus().fit(curves))
    'Dagpunar 2020'
    """
    consensus = fitted_consensus(estimator)
    result, candidates = consensus.result_, consensus.weights_ > 0
    whole = candidates & ~consensus.diagnostics_["truncated"].to_numpy()
    if result.observed_distances is not None and whole.any():
        candidates = whole
    distances = np.where(candidates, _distances(result), np.inf)
    return consensus.diagnostics_.index[[distances.argmin()]].item()


def leave_one_out(
    estimator: Any,
    X: Any,
    *,
    groups: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Find how far the peak and the rates move when each curve or group is left out.

    Parameters
    ----------
    estimator : PowerFrechetConsensus or Pipeline
        It is cloned, so it need not be fitted and is not changed.
    X : Trajectories or array-like
        What its ``fit`` takes.
    groups : array-like of shape (curves,), default=None
        Whole groups are left out. By default the curves' own groups, if they have several; give
        the curves' ids to leave out one curve at a time instead.
    sample_weight : array-like of shape (curves,), default=None
        By default the curves' own weights, or else equal ones.
    n_jobs : int, default=None
        The number of joblib workers.

    Returns
    -------
    DataFrame
        A row for each curve or group, with the value without it less the value with it, for each
        of ``peak_value``, ``peak_time``, ``sigma``, ``gamma``, ``beta`` and ``r0`` that is defined.
        The row of a fit that failed is NaN.

    Examples
    --------
    >>> from skfrechet import PowerFrechetConsensus, SEIRSimulator
    >>> from skfrechet.datasets import load_covid_studies
    >>> from skfrechet.uncertainty import leave_one_out
    >>> curves = SEIRSimulator().fit_transform(load_covid_studies())
    >>> leave_one_out(PowerFrechetConsensus(), curves)["peak_time"].abs().idxmax()
    'Wan 2020'
    """
    refits = Refits(estimator, X, groups, sample_weight, power=1.5)
    outcomes = refits.run(_without, range(len(refits.labels)), n_jobs, "Leaving out")
    report_failures(outcomes, "fits")
    full = quantities([refits.full.result_]).iloc[0].dropna()
    index = pd.Index(refits.labels, name="group" if refits.grouped else "id", tupleize_cols=False)
    return (quantities(outcomes)[full.index] - full).set_axis(index)


def _distances(result: Result) -> Floats:
    """Return the distances by observed values alone."""
    return result.distances if result.observed_distances is None else result.observed_distances


def _without(unit: int, n_units: int) -> Ints:
    return (np.arange(n_units) != unit).astype(int)


def _robust_scores(values: Floats, weights: Floats, least_scale: float) -> Floats:
    deviations = values - weighted_median(values, weights)
    return deviations / max(_MAD_TO_SD * weighted_median(np.abs(deviations), weights), least_scale)
