"""Which of several consensuses each curve is nearest to."""

from dataclasses import dataclass

import numpy as np

from skfrechet._statistics import weighted_median
from skfrechet._typing import Floats, Ints, Mask
from skfrechet.features.extinction import Extinction
from skfrechet.fitting.parts import compared_values, key_values
from skfrechet.fitting.template import Template
from skfrechet.solvers.neighbours.coordinates import NEGLIGIBLE, Coordinates
from skfrechet.solvers.neighbours.matching import EvenCurves, Offsets
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import describe, key_channels, main_channel, to_population

NO_CLUSTER = -1
# Size must explain half of the timing's variance, among enough curves for that to be no chance.
_EXPLAINED, _FEWEST_FOR_SLOPE = 0.5, 16


@dataclass(frozen=True)
class Spread:
    """How the curves vary within their clusters, which is the unit of distance between them.

    With δ a curve's best shift onto a consensus, d the distance that is left and e its excess of
    norm, the squared distance is (d / in_shape)² + ((δ − slope e) / in_time)². The slope allows for
    the larger epidemics of a cluster being its earlier ones. An infinite `in_time` ignores timing.
    """

    in_shape: float = 1.0
    in_time: float = np.inf
    slope: float = 0.0

    @classmethod
    def of(
        cls, own: Offsets, weights: Floats, points: Coordinates, timed: bool, n_distinct: int
    ) -> "Spread":
        """Learn it from the offsets of curves from their own consensus."""
        in_shape = weighted_median(own.distance, weights) + NEGLIGIBLE * points.norm
        if not timed:
            return cls(in_shape)
        (of_excess, joint), (_, of_shift) = np.cov(own.excess, own.shift, ddof=0, aweights=weights)
        related = joint**2 > _EXPLAINED * of_excess * of_shift and n_distinct >= _FEWEST_FOR_SLOPE
        slope = joint / (of_excess + (NEGLIGIBLE * points.norm) ** 2) if related else 0.0
        in_time = weighted_median(np.abs(own.shift - slope * own.excess), weights)
        return cls(in_shape, in_time + NEGLIGIBLE * points.width, slope)

    def nearest(self, from_each: list[Offsets]) -> Ints:
        """Return the labels, given the curves' offsets from each consensus."""
        shift, distance, excess = np.stack(from_each, axis=1)
        lag = shift - self.slope * excess
        return np.hypot(distance / self.in_shape, lag / self.in_time).argmin(axis=0)


@dataclass(frozen=True)
class Comparison:
    """How curves are set beside a consensus: `width` is that of a typical wave."""

    width: float
    keeps_shifts: bool

    def even_curves(self, curves: Trajectories, template: Template) -> EvenCurves:
        """Return curves on a consensus's calendar and for its population, known where observed."""
        t, keys = template.times_of(curves), key_channels(template.channels)
        values = compared_values(curves, keys, self.keeps_shifts)
        observed = curves.unsmoothed().observed
        known = np.column_stack([t[observed.argmax(1)], t[::-1][observed[:, ::-1].argmax(1)]])
        if self.keeps_shifts:
            moved = curves.shifts * np.ptp(t) / np.ptp(curves.t)
            known = np.clip(known - moved[:, None], t[0], t[-1])
        factors = to_population(curves, template.population)[:, None, None]
        return EvenCurves.of(t, values * factors, known, main_channel(keys), self.width)


@dataclass(frozen=True)
class Assignment:
    """The rule that gives a curve its label. Runs that `extinction` finds get no cluster."""

    templates: tuple[Template, ...]
    spread: Spread
    comparison: Comparison
    extinction: Extinction | None

    def __call__(self, curves: Trajectories) -> Ints:
        """Return the label of each curve."""
        even = self.comparison.even_curves(curves, self.templates[0])
        labels = self.spread.nearest([offsets(even, each) for each in self.templates])
        return np.where(self._extinct(curves), NO_CLUSTER, labels)

    def _extinct(self, curves: Trajectories) -> Mask:
        if self.extinction is None:
            return np.zeros(len(curves), dtype=bool)
        template = self.templates[0]
        t, factors = template.times_of(curves), to_population(curves, template.population)
        return self.extinction(*describe(curves, factors, t))


def offsets(curves: EvenCurves, template: Template) -> Offsets:
    """Return how each curve differs from a consensus."""
    return curves.match(key_values(template, curves.lagged_times()))
