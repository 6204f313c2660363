"""The first labels, found among points that stand for the curves."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist
from sklearn.metrics import pairwise_distances_argmin_min

from skfrechet._statistics import representatives
from skfrechet._typing import Floats, Ints, Mask
from skfrechet.solvers.neighbours.coordinates import NEGLIGIBLE, Coordinates
from skfrechet.solvers.neighbours.valleys import FEWEST_CURVES, LEAST_SHARE, natural_groups

_MOST_POINTS = 500  # a group of the least share still has 25 of them
# How much timing counts beside shape, when both are scaled to the same spread: from next to nothing
# to nearly all.
_EXCHANGE_RATES = (0.03, 1.0, 30.0)
_STARTS_PER_RATE = 4
_SAME = 0.01  # of a typical curve's norm: points that are nearer differ by the error of the search
_MOST_STRAY_WEIGHT = 0.2  # more than this is the tail of the ensemble, and not a few outliers


class Start(NamedTuple):
    """A label for each curve, and which curves are too far from all others to shape a cluster."""

    labels: Ints
    stray: Mask


def first_labels(
    points: Coordinates,
    weights: Floats,
    kinds: Ints,
    n_clusters: int | None,
    timed: bool,
    seed: int,
) -> Start:
    """Return the natural groups if their number is as asked or left open, and else k-means'.

    Outliers get a cluster only if one is left over once each natural group has its own. Curves of
    one of the `kinds` are copies of each other.
    """
    weights = weights / weights.sum()
    marks = np.column_stack([points.timing, np.linalg.norm(points.shape, axis=1)]).round(7)
    # Copies of a curve are no further evidence of a group: they count once, with all their weight.
    _, distinct, kinds = np.unique(kinds, return_index=True, return_inverse=True)
    pooled = np.bincount(kinds, weights).astype(float)
    chosen, shares = representatives(marks[distinct], pooled, _MOST_POINTS, all_if_few=True)
    sample, places = distinct[chosen], _joined(points, float(timed))
    stray = _far_from_all(places, np.linalg.norm(points.shape, axis=1), sample, shares)
    if weights @ stray > _MOST_STRAY_WEIGHT + 1e-9:
        stray[:] = False

    kept = ~stray[sample]
    labels = natural_groups(points[sample[kept]], shares[kept], timed)
    if n_clusters is not None and n_clusters != labels.max() + 1:
        if n_clusters > labels.max() + 1:
            stray[:], kept[:] = False, True
        labels = _best_k_means(points[sample[kept]], shares[kept], n_clusters, timed, seed)
    return Start(labels[pairwise_distances_argmin_min(places, places[sample[kept]])[0]], stray)


def _joined(points: Coordinates, rate: float) -> Floats:
    return np.column_stack([points.shape, rate * points.timing])


def _far_from_all(places: Floats, norms: Floats, sample: Ints, shares: Floats) -> Mask:
    """Return which points have too little company for a cluster.

    Company is what lies within three times the ensemble's median radius, or within half the curve's
    own norm, as large curves lie far apart even where they are alike. To be near a curve that has
    enough company is enough too, so that the fringe of a small group belongs to it.
    """
    known = places[sample]
    radius = np.median(np.linalg.norm(known - np.median(known, axis=0), axis=1))
    reach = np.maximum(3 * radius, 0.5 * np.maximum(norms, 1))
    near = cdist(known, known) <= reach[sample, None]
    core = (near.sum(axis=1) >= FEWEST_CURVES) & (near @ shares >= LEAST_SHARE - 1e-9)
    if not core.any():
        return np.zeros(len(places), dtype=bool)
    return pairwise_distances_argmin_min(places, known[core])[1] > reach


def _best_k_means(
    points: Coordinates, weights: Floats, n_clusters: int, timed: bool, seed: int
) -> Ints:
    """Return the labels, of k-means from spread-out starts, that leave the least spread.

    The spread is the product of those in shape and in timing. So the clusters follow whichever of
    the two falls into groups, even if the other varies more.
    """
    from sklearn.cluster import KMeans  # slow to import, and only needed here

    def spreads(labels: Ints) -> Floats:
        members = weights * (labels == np.unique(labels)[:, None])
        means = (members / members.sum(axis=1, keepdims=True))[np.unique_inverse(labels)[1]]
        in_shape = np.linalg.norm(points.shape - means @ points.shape, axis=1)
        in_time = np.abs(points.timing - means @ points.timing) * timed
        return np.array([in_shape, in_time]) @ weights / weights.sum() + NEGLIGIBLE

    # Curves that are the same stay together, though that leaves fewer clusters.
    places = _joined(points, float(timed))
    n_kinds, kinds = connected_components(cdist(places, places) < _SAME / len(places))
    if n_kinds <= n_clusters:
        return kinds
    in_shape, in_time = spreads(np.zeros(len(points), dtype=int))
    search = KMeans(n_clusters, n_init=_STARTS_PER_RATE * (1 if timed else 3), random_state=seed)
    tried = [
        search.fit_predict(_joined(points, rate * in_shape / in_time), sample_weight=weights)
        for rate in (_EXCHANGE_RATES if timed else (0.0,))
    ]
    return min(tried, key=lambda labels: spreads(labels).prod())
