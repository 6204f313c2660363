"""How far the curves spread."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skfrechet._statistics import weighted_median
from skfrechet._typing import Floats, Ints, Mask
from skfrechet.estimators.base import comparable
from skfrechet.estimators.consensus import settings_of
from skfrechet.estimators.pipeline import adjusted_curves, fitted_consensus, template_of
from skfrechet.fitting.preparation import prepare
from skfrechet.splines.interpolation import blocks
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import describe, main_channel
from skfrechet.trajectories.validation import check_number

_NEGLIGIBLE = 0.01


@dataclass(frozen=True, eq=False)
class CentralRegion:
    """What `central_region` returns: the spread of the curves, not the confidence in a consensus.

    Attributes
    ----------
    t : ndarray of shape (times,)
        The times.
    low, high : ndarray of shape (times, channels)
        The envelope of the central curves. It is NaN where none of them was observed.
    members : ndarray of shape (curves,)
        Which curves are central.
    level : float
        The share of the weight that they carry at least.

    Examples
    --------
    >>> from skfrechet.uncertainty import central_region
    >>> central_region([[0, 1, 0], [0, 2, 0], [0, 3, 0], [0, 9, 0]], 0.5).members
    array([False,  True,  True, False])
    """

    t: Floats
    low: Floats
    high: Floats
    members: Mask
    level: float


def central_region(
    X: Any,
    level: float = 0.9,
    *,
    aligned_to: Any = None,
    sample_weight: ArrayLike | None = None,
    population: float | None = None,
) -> CentralRegion:
    """Find the envelope of the most central whole curves.

    Unlike a band of day-by-day quantiles, it contains these curves' peaks. A curve's depth at a
    time is the weight of the curves at or beyond it, on its emptier side, in I or else the first
    channel. Curves are ranked by their least depth, and then by how long they stay shallow. Values
    under 1 % of the typical peak count as equal, so flat tails do not decide. Only observed values
    count.

    Parameters
    ----------
    X : Trajectories or array-like
        The curves, or with `aligned_to` what that estimator takes.
    level : float, default=0.9
        The share of the weight to enclose.
    aligned_to : PowerFrechetConsensus or Pipeline, default=None
        A fitted consensus to align the curves to, so that the region shows their spread in shape
        alone. By default the region is in calendar time.
    sample_weight : array-like of shape (curves,), default=None
        By default the curves' own weights, or else equal ones.
    population : float, default=None
        The population that the region is for: by default the consensus's, or the curves' median.

    Returns
    -------
    CentralRegion
        The envelope, and the curves in it.

    Examples
    --------
    >>> from skfrechet.uncertainty import central_region
    >>> region = central_region([[0, 1, 0], [0, 2, 0], [0, 3, 0], [0, 9, 0]], 0.5)
    >>> region.low.ravel(), region.high.ravel()
    (array([0., 2., 0.]), array([0., 3., 0.]))
    """
    level = check_number(level, "level", positive=True, most=1)
    if aligned_to is not None:
        curves = adjusted_curves(aligned_to, X)
        X = template_of(aligned_to).aligned(curves.unsmoothed().with_shifts(curves.shifts, np.inf))
        population = population or template_of(aligned_to).population
    curves, factors, weights = comparable(X, sample_weight, _checked(population))
    observed = curves.observed_values
    ranks = _centrality(
        curves.values[..., main_channel(curves.channels)], observed, factors, weights
    )
    enclosed = np.cumsum(np.bincount(ranks, weights))
    members = (ranks <= np.argmax(enclosed >= level - 1e-9)) & (weights > 0)
    low, high = np.full(curves.shape[1:], np.inf), np.full(curves.shape[1:], -np.inf)
    for rows in blocks(len(curves), low.size):
        block = curves.values[rows] * factors[rows, None, None]
        counts = (observed[rows] & members[rows, None])[..., None]
        low = np.minimum(low, block.min(axis=0, initial=np.inf, where=counts))
        high = np.maximum(high, block.max(axis=0, initial=-np.inf, where=counts))
    low, high = np.where(low <= high, [low, high], np.nan)
    return CentralRegion(curves.t, low, high, members, level)


def input_peaks(X: Any, *, population: float | None = None, at_least: bool = False) -> pd.DataFrame:
    """Find the size and the time of each curve's peak, in I or else the first channel.

    Parameters
    ----------
    X : Trajectories or array-like
        The curves. Their original samples count, where they were observed.
    population : float, default=None
        The population that the sizes are for, by default the curves' median.
    at_least : bool, default=False
        Whether to add a column of this name. It is True for a curve whose peak was not seen, and
        may be higher.

    Returns
    -------
    DataFrame
        A row for each curve, with ``peak_value`` (the highest sample), ``peak_time`` (interpolated)
        and ``weight``, which sums to 1.

    Examples
    --------
    >>> from skfrechet.uncertainty import input_peaks
    >>> input_peaks([[1, 4, 1, 0], [0, 2, 6, 2]])["peak_time"].tolist()
    [1.0, 2.0]
    """
    curves, factors, weights = comparable(X, None, _checked(population))
    features, _ = describe(curves.as_sampled(), factors)
    columns: dict[str, Any] = {
        "peak_value": features.peak_value,
        "peak_time": features.peak_time,
        "weight": weights,
    }
    if at_least:
        columns["at_least"] = ~features.flat & ~features.peak_seen(features.usual_time(weights))
    return pd.DataFrame(columns, pd.Index(curves.ids, name="id", tupleize_cols=False))


def continued_curves(estimator: Any, X: Any) -> Trajectories:
    """Return curves as a fitted consensus sees them: continued, but not yet shifted.

    Their ``observed`` is False on the continued parts. The training curves are continued from each
    other, and any others from the consensus.
    """
    consensus, curves = fitted_consensus(estimator), adjusted_curves(estimator, X)
    result = consensus.result_
    if not (
        np.array_equal(curves.t, result.grid) and list(curves.ids) == list(result.diagnostics.index)
    ):
        return template_of(estimator).continued(curves).unsmoothed()
    return prepare(curves, consensus.weights_, settings_of(consensus)).ensemble.curves.unsmoothed()


def _checked(population: float | None) -> float | None:
    return None if population is None else check_number(population, "population", positive=True)


def _centrality(series: Floats, observed: Mask, factors: Floats, weights: Floats) -> Ints:
    """Rank the curves from the most central, 0, outwards. Equal curves share a rank."""
    floor = _NEGLIGIBLE * weighted_median(series.max(axis=1) * factors, weights)
    least, shallow = np.ones(len(series)), np.zeros(len(series))
    for column, seen in zip(series.T, observed.T, strict=True):
        if not (present := weights @ seen):
            continue
        places = np.unique(np.maximum(column * factors, floor), return_inverse=True)[1]
        tied = np.bincount(places, weights * seen) / present
        up_to = np.cumsum(tied)
        depth = np.where(seen, np.minimum(up_to, 1 - up_to + tied)[places], 1)
        least, shallow = np.minimum(least, depth), shallow + seen * np.maximum(depth, 1e-12) ** -2
    keys = np.column_stack(
        [-least, np.log(shallow / np.maximum(observed.mean(axis=1), 1e-9) + 1e-300)]
    ).round(9)
    return np.unique(keys, axis=0, return_inverse=True)[1].ravel()
