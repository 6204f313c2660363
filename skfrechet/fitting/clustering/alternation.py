"""Fit a consensus to each cluster, move each curve to the nearest one, and repeat."""

from dataclasses import dataclass, replace

import numpy as np

from skfrechet._parallel import one_blas_thread
from skfrechet._typing import Ints, Mask
from skfrechet.fitting.clustering.assignment import (
    NO_CLUSTER,
    Assignment,
    Comparison,
    Spread,
    offsets,
)
from skfrechet.fitting.clustering.starts import Start, first_labels
from skfrechet.fitting.parts import Part, Whole
from skfrechet.fitting.result import Result
from skfrechet.messages import Message, Remedy
from skfrechet.solvers.neighbours.coordinates import NEGLIGIBLE, Coordinates
from skfrechet.solvers.neighbours.matching import Offsets

# In a large ensemble, a few curves on a border can go on changing sides to no effect.
_SETTLED = 0.002  # of the curves, and of their weight

_MOST_NAMED = 5


@dataclass(frozen=True, kw_only=True)
class Search:
    """How clusters are sought. None leaves their number to the curves. `timed` counts timing."""

    n_clusters: int | None
    timed: bool
    max_iter: int
    seed: int


@dataclass(frozen=True, eq=False)
class Clusters:
    """A label for each curve, and for each label the fit of its curves.

    `stray` curves have a label, but no weight in that fit.
    """

    labels: Ints
    results: tuple[Result, ...]
    assignment: Assignment
    stray: Mask
    n_iter: int
    settled: bool


def find_clusters(whole: Whole, search: Search) -> Clusters:
    """Return the clusters, from the earliest peak to the latest, or else from the highest down."""
    outbreaks = whole.outbreaks
    if (search.n_clusters or 1) > len(outbreaks):
        raise ValueError(
            f"n_clusters={search.n_clusters} is more than the {len(outbreaks):,} curve(s) that "
            f"have some weight and did not die out (n_samples={len(whole.curves)}). Ask for fewer "
            'clusters, or for "auto".'
        )
    with one_blas_thread():
        points = whole.coordinates()
        weights = whole.weights[outbreaks]
        start = first_labels(
            points, weights, whole.kinds[outbreaks], search.n_clusters, search.timed, search.seed
        )
        clusters = _alternate(whole, search, points, start) if start.labels.any() else None
        if clusters is None or len(clusters.results) == 1:
            return _one_cluster(whole, points.width)
    return _in_order(clusters, search.timed, NEGLIGIBLE * points.width)


def _one_cluster(whole: Whole, width: float) -> Clusters:
    """Return the plain consensus, which sets no curve aside unless it was told to."""
    ensemble, drop = whole.prepared.ensemble, whole.settings.drop_extinct
    rows = np.flatnonzero(~(ensemble.extinct & drop))
    result = whole.part(rows, whole.weights[rows]).result()
    extinction = ensemble.extinction if drop else None
    comparison = Comparison(width, whole.keeps_shifts)
    rule = Assignment((result.template,), Spread(), comparison, extinction)
    labels = np.where(ensemble.extinct & drop, NO_CLUSTER, 0)
    return Clusters(labels, (result,), rule, np.zeros(len(labels), dtype=bool), 1, True)


def _alternate(whole: Whole, search: Search, points: Coordinates, start: Start) -> Clusters:
    ensemble, size = whole.prepared.ensemble, len(whole.curves)
    labels, stray = np.full(size, NO_CLUSTER), np.zeros(size, dtype=bool)
    labels[whole.outbreaks], stray[whole.outbreaks] = start
    weights = whole.weights * ~stray * ~ensemble.extinct
    counted = np.flatnonzero(weights)

    comparison, even = Comparison(points.width, whole.keeps_shifts), None
    # By their members: a cluster that has not changed is not fitted again.
    fits: dict[bytes, tuple[Part, Offsets]] = {}
    seen = set()
    for n_iter in range(1, search.max_iter + 1):
        # A cluster that has lost all its weight is gone, and the others are numbered anew.
        present = np.unique(labels[counted])
        labels = np.where(np.isin(labels, present), np.searchsorted(present, labels), NO_CLUSTER)
        before, fits = fits, {}
        for label in range(len(present)):
            rows = np.flatnonzero(labels == label)
            if (key := rows.tobytes()) not in before:
                part = whole.part(rows, weights[rows])
                even = even or comparison.even_curves(whole.curves, part.template)
                before[key] = part, offsets(even, part.template)
            fits[key] = before[key]

        from_each = [found for _, found in fits.values()]
        own = Offsets(*np.stack(from_each, axis=1)[:, labels[counted], counted])
        spread = Spread.of(
            own, weights[counted], points, search.timed, len(set(whole.kinds[counted]))
        )
        wanted = np.where(ensemble.extinct, NO_CLUSTER, spread.nearest(from_each))
        moved = wanted != labels
        seen.add(labels.tobytes())
        # Assignment and fit measure in slightly different ways, so a tie can go back and forth.
        settled = wanted.tobytes() in seen
        if NO_CLUSTER not in labels[moved]:
            settled |= max(weights @ moved, moved.mean()) < _SETTLED
        if settled or n_iter == search.max_iter:
            break
        labels = wanted

    results = tuple(part.result() for part, _ in fits.values())
    templates = tuple(result.template for result in results)
    rule = Assignment(templates, spread, comparison, ensemble.extinction)
    return Clusters(labels, results, rule, stray, n_iter, bool(settled))


def _in_order(clusters: Clusters, timed: bool, moment: float) -> Clusters:
    """Number the clusters. Of two that peak within a `moment`, the higher comes first."""
    peaks = np.array([(result.peak_time, -result.peak_value) for result in clusters.results])
    peaks[:, 0] = np.round((peaks[:, 0] - peaks[:, 0].min()) / moment)
    order = np.lexsort(peaks.T[::-1] if timed else peaks.T)
    results = tuple(clusters.results[k] for k in order)
    return replace(
        clusters,
        labels=np.append(np.argsort(order), NO_CLUSTER)[clusters.labels],
        results=results,
        assignment=replace(clusters.assignment, templates=tuple(r.template for r in results)),
    )


def failed_checks(whole: Whole, search: Search, clusters: Clusters) -> dict[str, str]:
    """Return the message of each check that the clusters fail, by its code."""
    labels, weights, found = clusters.labels, whole.weights, len(clusters.results)
    counted = weights > 0
    messages: dict[str, tuple[str | Remedy, ...]] = {}

    def named(curves: Mask) -> str:
        ids = [str(name) for name in whole.curves.ids[curves][: _MOST_NAMED + 1]]
        listed = ", ".join([*ids[:_MOST_NAMED], "…"][: len(ids)])
        return f"{curves.sum():,} curve{'s' * (len(ids) > 1)} ({listed})"

    if found < (search.n_clusters or 0):
        messages["empty_cluster"] = (
            f"Only {found} of the {search.n_clusters} clusters kept any curves, as the others "
            "were no different from them.",
            Remedy("Use {n_clusters} or {n_clusters=auto}.", n_clusters=found),
        )
    if (extinct := counted & (labels == NO_CLUSTER)).any():
        messages["extinct"] = (
            f"{named(extinct)}, with {weights @ extinct:.0%} of the weight, died out. Such runs "
            f"have the label {NO_CLUSTER} and are in no cluster.",
            Remedy("For shares of the outbreaks alone, use {extinct=drop}."),
        )
    if clusters.stray.any():
        messages["outliers"] = (
            f"{named(clusters.stray)} lay far from all others. Such a curve has the label of the "
            "nearest cluster, but no weight in its consensus.",
            Remedy("Check it, or ask for {n_clusters} to give it a cluster.", n_clusters=found + 1),
        )
    sizes = np.bincount(labels[counted & (labels != NO_CLUSTER)], minlength=found)
    # Where no cluster has three curves, the ensemble is simply small.
    if found > 1 and sizes.min() == 1 and sizes.max() > 2:
        alone = counted & np.isin(labels, np.flatnonzero(sizes == 1))
        messages["lone_curve"] = (
            f"{named(alone)} had a cluster to itself. Such a curve may be an outlier: check it.",
            Remedy("With {n_clusters=auto}, no cluster is made of a single curve."),
        )
    if not clusters.settled:
        messages["unconverged"] = (
            f"Curves were still changing clusters after {clusters.n_iter} round(s). Raise "
            "max_iter, or ask for fewer clusters.",
        )
    return {code: Message(code, *parts) for code, parts in messages.items()}
