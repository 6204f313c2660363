"""Clusters of curves, each with its own consensus."""

import warnings
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClusterMixin, clone
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils.validation import check_is_fitted

from skfrechet._typing import Floats, Ints, Mask
from skfrechet.estimators.base import CurveInput, warn_of, weights_of
from skfrechet.estimators.consensus import (
    PowerFrechetConsensus,
    fitted_part,
    inner_consensus,
    settings_of,
)
from skfrechet.fitting.clustering.alternation import Search, failed_checks, find_clusters
from skfrechet.fitting.parts import Whole, calendar_errors
from skfrechet.fitting.settings import is_auto
from skfrechet.fitting.template import Template
from skfrechet.messages import prefixed
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.validation import RandomState, check_choice, check_count, random_source


class PowerFrechetClustering(CurveInput, ClusterMixin, BaseEstimator):
    r"""Split curves into groups of like shape and timing, and find the consensus of each.

    It alternates two steps. Each cluster gets the consensus of its curves. Then each curve goes to
    the consensus with the least

    .. math:: (d / s_d)^2 + (\delta / s_\delta)^2,

    where δ is the shift that fits the curve best, d is the distance that is left, and each s is
    the median within the clusters.

    Parameters
    ----------
    n_clusters : int or "auto", default="auto"
        "auto" splits the curves only across a gap in which few of them lie, into at most 8
        clusters of at least 3 curves and 5 % of the weight. It answers 1 for an ensemble that is
        merely wide.
    consensus : PowerFrechetConsensus, default=None
        The settings of each cluster's fit, and the times `t` of a plain array.
    compare : {"both", "shape"}, default="both"
        "shape" ignores timing, and leaves δ out. Size is a part of the shape.
    random_state : int, Generator or RandomState, default=None
        Seeds the random starts, which are needed only for a given number of clusters. None is the
        same as 0, so that a fit can always be repeated.
    max_iter : int, default=50
        The most rounds of fitting and assigning.
    align : transformer, default=None
        A step such as `WarpRegistration`, which is fitted to each cluster's curves before their
        consensus. In front of the clustering it would erase the timing that tells clusters apart.
        A `SizeScaler` does belong in front.

    Attributes
    ----------
    labels_ : ndarray of shape (curves,)
        The clusters count from 0, from the earliest peak to the latest, or under "shape" from the
        highest to the lowest. A run that died out has −1, unless there is just one cluster and the
        consensus keeps such runs.
    n_clusters_ : int
        The number of clusters. One that no curve is nearest to is dropped, with a warning.
    consensuses_ : list of PowerFrechetConsensus
        For each label k, the fit of ``X[labels_ == k]``. All are for one population.
    pipelines_ : list of Pipeline
        Each of those, behind its fitted `align` if there is one.
    shares_ : ndarray of shape (clusters,)
        Each cluster's share of the weight. They sum to less than 1 if runs died out.
    group_shares_ : DataFrame of shape (groups, clusters) or None
        The share of each team's weight in each cluster, if the curves have several `groups`.
    checks_ : dict of str to str
        The message of each check of the clustering that failed, by its code. Each consensus has
        its own too.
    n_iter_ : int
        The number of rounds.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrechet import PowerFrechetClustering
    >>> t = np.arange(120)
    >>> waves = [np.exp(-(((t - day) / 8) ** 2)) for day in (38, 40, 42, 78, 79, 80, 81, 82)]
    >>> clustering = PowerFrechetClustering().fit(waves)
    >>> clustering.labels_
    array([0, 0, 0, 1, 1, 1, 1, 1])
    >>> [round(consensus.peak_time_) for consensus in clustering.consensuses_]
    [40, 80]
    >>> PowerFrechetClustering(compare="shape").fit(waves).n_clusters_
    1
    """

    def __init__(
        self,
        n_clusters: int | str = "auto",
        *,
        consensus: PowerFrechetConsensus | None = None,
        compare: str = "both",
        random_state: RandomState = None,
        max_iter: int = 50,
        align: Any = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.consensus = consensus
        self.compare = compare
        self.random_state = random_state
        self.max_iter = max_iter
        self.align = align

    def fit(self, X: Any, y: None = None, sample_weight: ArrayLike | None = None) -> Self:
        """Find the clusters.

        Parameters
        ----------
        X : Trajectories or array-like
            Curves, as `PowerFrechetConsensus` takes them.
        y : None
            Ignored.
        sample_weight : array-like of shape (curves,), default=None
            By default the curves' own weights, or else equal ones.

        Returns
        -------
        self
            The fitted clustering.
        """
        consensus, search = inner_consensus(self.consensus), self._search()
        curves = self._curves(X, reset=True)
        weights = weights_of(curves, sample_weight)
        whole = Whole.of(curves, weights, settings_of(consensus))
        clusters = find_clusters(whole, search)

        self._assignment, self._timed = clusters.assignment, search.timed
        self.labels_, self.n_clusters_ = clusters.labels, len(clusters.results)
        members = self.labels_ == np.arange(self.n_clusters_)[:, None]
        self.pipelines_ = [
            self._aligned(fitted_part(consensus, whole, result), curves[rows])
            for result, rows in zip(clusters.results, members, strict=True)
        ]
        self.consensuses_ = [pipeline[-1] for pipeline in self.pipelines_]
        self.shares_ = members @ whole.weights
        self.group_shares_ = _group_shares(members, weights, curves.groups)
        self.checks_, self.n_iter_ = failed_checks(whole, search, clusters), clusters.n_iter
        warn_of(self._failures())
        return self

    def predict(self, X: Any) -> Ints:
        """Return the cluster that each curve is nearest to, on its observed part.

        Parameters
        ----------
        X : Trajectories or array-like
            Curves of the kind that was fitted.

        Returns
        -------
        ndarray of shape (curves,)
            The labels, with −1 for a run that died out, as in `labels_`.
        """
        check_is_fitted(self)
        return self._assignment(self._curves(X, reset=False))

    def score(self, X: Any, y: None = None, sample_weight: ArrayLike | None = None) -> float:
        """Return minus the weighted mean error of each curve from the consensus that fits it best.

        The error is the RMS difference on the original samples. It counts timing, unless
        ``compare="shape"``, so scores under the two cannot be compared. More clusters nearly always
        score higher.

        Parameters
        ----------
        X : Trajectories or array-like
            Curves of the kind that was fitted.
        y : None
            Ignored.
        sample_weight : array-like of shape (curves,), default=None
            By default the curves' own weights, or else equal ones.

        Returns
        -------
        float
            Higher is better, and 0 is perfect.
        """
        check_is_fitted(self)
        curves = self._curves(X, reset=False)
        measure = calendar_errors if self._timed else Template.errors
        errors = [measure(template, curves) for template in self._assignment.templates]
        return -float(weights_of(curves, sample_weight) @ np.min(errors, axis=0))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "labels_")

    @property
    def t(self) -> Any:
        """The times of a plain array, which are those of `consensus`."""
        return inner_consensus(self.consensus).t

    def _search(self) -> Search:
        """Return the parameters, checked."""
        wanted = self.n_clusters
        source = random_source(0 if self.random_state is None else self.random_state)
        return Search(
            n_clusters=None
            if is_auto(wanted)
            else check_count(wanted, "n_clusters", 1, other='"auto"'),
            timed=check_choice(self.compare, "compare", ("both", "shape")) == "both",
            max_iter=check_count(self.max_iter, "max_iter", 1),
            seed=int(source.random() * 2**31),
        )

    def _aligned(self, consensus: PowerFrechetConsensus, members: Trajectories) -> Pipeline:
        """Return a cluster's fit as a pipeline, made again behind `align` if there is one."""
        if self.align is None:
            return make_pipeline(consensus)
        step = clone(self.align)
        aligned = step.fit_transform(members.with_weights(consensus.weights_))
        with warnings.catch_warnings(action="ignore"):  # its checks are reported with the others
            return make_pipeline(step, consensus.fit(aligned))

    def _failures(self) -> Iterator[tuple[str, str]]:
        """Yield the code and the message of each failed check, with those of the consensuses."""
        yield from self.checks_.items()
        for label, consensus in enumerate(self.consensuses_):
            for code, message in consensus.checks_.items():
                if self._timed or code != "split_timing":  # which the user chose to ignore
                    yield code, prefixed(f"Cluster {label}: ", message)


def _group_shares(members: Mask, weights: Floats, groups: np.ndarray | None) -> pd.DataFrame | None:
    """Return the share of each group's weight among the `members`, (clusters, curves)."""
    if groups is None or len(set(groups)) == 1:
        return None
    inside = pd.DataFrame((members * weights).T).groupby(groups).sum()
    shares = inside.div(pd.Series(weights).groupby(groups).sum(), axis=0).dropna()
    return shares.rename_axis(index="group", columns="cluster")
