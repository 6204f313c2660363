"""Parts of one ensemble, such as its clusters, or the curves near some value of a covariate."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skfrechet._typing import Floats, Ints
from skfrechet.fitting.conclusion import conclude
from skfrechet.fitting.preparation import Prepared, prepare, solve
from skfrechet.fitting.result import Result
from skfrechet.fitting.settings import Settings
from skfrechet.fitting.template import Template
from skfrechet.solvers.neighbours.coordinates import Coordinates
from skfrechet.solvers.problem import Solution
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import key_channels, main_channel, select, to_population


@dataclass(frozen=True)
class Part:
    """Some rows of an ensemble, solved as if they had been given by themselves."""

    prepared: Prepared
    solution: Solution

    @property
    def template(self) -> Template:
        """The consensus, ready to meet other curves."""
        return Template.of(self.prepared, self.solution.curve)

    def result(self) -> Result:
        """Return all that the fit found, with its checks."""
        return conclude(self.prepared, None, self.solution)


@dataclass(frozen=True)
class Whole:
    """An ensemble whose parts are to be fitted. `settings` hold them all to one population."""

    curves: Trajectories
    settings: Settings
    prepared: Prepared

    @classmethod
    def of(cls, curves: Trajectories, weights: Floats, settings: Settings) -> "Whole":
        """Prepare the ensemble."""
        prepared = prepare(curves, weights, settings)
        if (prepared.ensemble.factors != 1).any():
            settings = replace(settings, population=prepared.ensemble.population)
        return cls(curves, settings, prepared)

    @property
    def weights(self) -> Floats:
        """The weights, which sum to 1. That of a run that was dropped is 0."""
        return self.prepared.ensemble.weights

    @property
    def outbreaks(self) -> Ints:
        """The rows that have some weight, and did not die out."""
        return np.flatnonzero((self.weights > 0) & ~self.prepared.ensemble.extinct)

    @cached_property
    def kinds(self) -> Ints:
        """A number for each curve, which is the same for those that were given as copies."""
        samples = self.curves.samples
        probes = np.random.default_rng(0).random((samples[0].size, 2))
        marks = np.log(np.abs(samples.reshape(len(samples), -1) @ probes) + 1e-300)
        order = np.lexsort(marks.T)
        new = np.abs(np.diff(marks[order], axis=0)).max(axis=1, initial=0) > 1e-8  # beyond rounding
        return np.cumsum(np.append(0, new))[np.argsort(order)]

    @property
    def keeps_shifts(self) -> bool:
        """Whether the curves stay where an earlier step put them. Else a fit undoes its shifts."""
        return self.settings.delta_max == 0

    def part(self, rows: Ints, weights: Floats, settings: Settings | None = None) -> Part:
        """Solve some rows under their `weights`, by default with the settings of the whole.

        They are prepared anew. The resolution, the reach of the shifts and the imputation that
        suit the whole need not suit a part of it.
        """
        prepared = prepare(self.curves[rows], weights / weights.sum(), settings or self.settings)
        return Part(prepared, solve(prepared))

    def coordinates(self) -> Coordinates:
        """Return the shape and the timing of each of the `outbreaks`."""
        ensemble, rows = self.prepared.ensemble, self.outbreaks
        curves, keys = ensemble.curves[rows], key_channels(self.prepared.channels)
        values = compared_values(curves, keys, self.keeps_shifts)
        peak_times = ensemble.features.peak_time[rows]
        return Coordinates.of(
            curves.t,
            values * ensemble.factors[rows, None, None],
            main_channel(keys),
            peak_times - curves.shifts * self.keeps_shifts,
            ensemble.features[rows].usual_width(self.weights[rows]),
            self.weights[rows],
        )


def compared_values(curves: Trajectories, channels: tuple[str, ...], shifted: bool) -> Floats:
    """Return channels of the curves, with or without the shifts of an earlier step."""
    return select(curves.values if shifted else curves.unshifted, curves.channels, channels)


def key_values(template: Template, t: Floats) -> Floats:
    """Return the channels of a consensus by which curves are compared with it, at times `t`."""
    return select(template.curve(t), template.channels, key_channels(template.channels))


def calendar_errors(template: Template, curves: Trajectories) -> Floats:
    """Return the RMS difference of each curve's observed samples from a consensus, unshifted."""
    samples = select(curves.samples, curves.channels, key_channels(template.channels))
    residuals = samples * to_population(curves, template.population)[:, None, None]
    residuals -= key_values(template, template.times_of(curves))
    return np.sqrt(np.mean((residuals**2).mean(axis=2), axis=1, where=curves.observed))
