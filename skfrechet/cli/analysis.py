"""All that the flags ask to be found out about one ensemble."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from skfrechet import _public
from skfrechet.cli.flags import ALIGNMENTS, spelled
from skfrechet.comparison import Comparison, compare
from skfrechet.estimators.base import weights_of
from skfrechet.estimators.clustering import PowerFrechetClustering
from skfrechet.estimators.consensus import PowerFrechetConsensus
from skfrechet.estimators.scaler import SizeScaler
from skfrechet.io.tables import curve_columns
from skfrechet.messages import Message, collected_warnings, prefixed
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import common_population
from skfrechet.uncertainty import BootstrapResult, bootstrap, leave_one_out


@dataclass(frozen=True)
class Analysis:
    """Curves with their fitted model, and whatever else was asked for.

    `given` has the options that the warnings must not advise again. `clusters` has an analysis of
    the members of each cluster of `clustering`.
    """

    curves: Trajectories
    model: Pipeline
    given: dict[str, Any]
    confidence: BootstrapResult | None = None
    influence: pd.DataFrame | None = None
    comparison: Comparison | None = None
    clustering: PowerFrechetClustering | None = None
    clusters: tuple["Analysis", ...] = ()

    @property
    def consensus(self) -> PowerFrechetConsensus:
        """The last step of the model."""
        return self.model[-1]

    def advice(self, warning: object) -> str:
        """Return a warning with its options as flags, but for those that were given."""
        return spelled(Message.of(warning).without_taken(self.given))

    @property
    def scaled(self) -> Trajectories:
        """The curves after the scaler."""
        return (
            self.model["scale"].transform(self.curves)
            if "scale" in self.model.named_steps
            else self.curves
        )

    @cached_property
    def columns(self) -> dict[str, np.ndarray]:
        """The columns of curves.csv."""
        columns = curve_columns(self.model, self.curves)
        return columns | ({"cluster": self.clustering.labels_} if self.clustering else {})


@dataclass(frozen=True, kw_only=True)
class Questions:
    """What to fit, and what to ask of the fit."""

    scale: str | None
    align: str
    consensus: PowerFrechetConsensus
    n_clusters: int | Literal["auto"] | None
    n_resamples: int | None
    level: float
    seed: int
    leave_one_out: bool

    def answer(
        self, curves: Trajectories, observations: Trajectories | None, n_jobs: int
    ) -> Analysis:
        """Fit the curves. What is quick, and may be refused, comes before the resamples."""
        steps = {
            "scale": SizeScaler(self.scale) if self.scale else None,
            "align": self._alignment(),
            "consensus": self._consensus_for(curves),
        }
        model = Pipeline([step for step in steps.items() if step[1] is not None]).fit(curves)
        given = {"scale": self.scale, "align": self.align, "n_clusters": self.n_clusters}
        analysis = Analysis(curves, model, given)
        if observations is not None:
            weights = analysis.consensus.weights_
            comparison = compare(model, curves, observations, sample_weight=weights)
            analysis = replace(analysis, comparison=comparison)
        if self.n_clusters:
            analysis = self._with_clusters(analysis, self.n_clusters, n_jobs)
        if self.leave_one_out:
            analysis = replace(analysis, influence=leave_one_out(model, curves, n_jobs=n_jobs))
        return replace(analysis, confidence=self._confidence(model, curves, n_jobs))

    def _consensus_for(self, curves: Trajectories) -> PowerFrechetConsensus:
        consensus = clone(self.consensus)
        if consensus.population:
            people = common_population(curves, weights_of(curves, None))
            if people is None:
                raise ValueError("--per needs the people behind the input. Add --population N.")
            if consensus.initial_removed:  # which, like --population, describes the input
                consensus.initial_removed *= consensus.population / people
        return consensus

    def _confidence(self, model: Any, curves: Trajectories, n_jobs: int) -> BootstrapResult | None:
        if self.n_resamples is None:
            return None
        return bootstrap(
            model,
            curves,
            n_resamples=self.n_resamples,
            confidence_level=self.level,
            n_jobs=n_jobs,
            random_state=self.seed,
        )

    def _alignment(self) -> Any:
        """Return the step that ``--align`` names, or None for plain shifts."""
        chosen = ALIGNMENTS.get(self.align)
        return chosen and getattr(_public, chosen.step)(**chosen.parameters)

    def _with_clusters(self, whole: Analysis, n_clusters: int | str, n_jobs: int) -> Analysis:
        scaled = whole.scaled
        clustering = PowerFrechetClustering(
            n_clusters,
            consensus=clone(whole.consensus),
            random_state=self.seed,
            align=self._alignment(),
        ).fit(scaled)
        clusters, given = [], whole.given | {"scale": None}
        for label, model in enumerate(clustering.pipelines_):
            members = scaled[clustering.labels_ == label].with_weights(model[-1].weights_)
            confidence = None
            with collected_warnings() as caught:
                try:
                    confidence = self._confidence(model, members, n_jobs)
                except ValueError as error:
                    warnings.warn(prefixed("It has no intervals. ", error), stacklevel=2)
            for warning in caught:
                warnings.warn(prefixed(f"Cluster {label}: ", warning), stacklevel=2)
            clusters.append(Analysis(members, model, given, confidence))
        return replace(whole, clustering=clustering, clusters=tuple(clusters))
