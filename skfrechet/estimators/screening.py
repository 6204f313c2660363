"""What warping and scaling look at: one series for each curve, and whether it has a wave."""

from dataclasses import dataclass, replace

import numpy as np

from skfrechet._typing import Floats, Mask
from skfrechet.continuation.curves import Curves
from skfrechet.continuation.donors import Donors
from skfrechet.continuation.prelude import TypicalPeak
from skfrechet.features.curves import Features
from skfrechet.features.extinction import Extinction
from skfrechet.features.noise import is_noise
from skfrechet.trajectories.calendar import TimeAxis
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import (
    common_population,
    describe,
    main_channel,
    select,
    to_population,
)


@dataclass(frozen=True)
class Screened:
    """The main channel of curves, for one population and on one calendar.

    `has_wave` is false for a curve that is flat, is pure noise, has died out, or stops before its
    wave begins. `filled` is the series with long unobserved stretches copied from a like training
    curve, and `known` says where it is observed or so copied.
    """

    t: Floats
    series: Floats
    observed: Mask
    has_wave: Mask
    peak_seen: Mask
    features: Features
    filled: Floats
    known: Mask


@dataclass(frozen=True)
class Screen:
    """The channel, population, calendar and extinction rule of the training curves.

    The `donors` are some of them at the times `t`, in units of the `typical` height.
    """

    channel: str
    population: float | None
    axis: TimeAxis
    extinction: Extinction
    t: Floats
    typical: TypicalPeak
    donors: Donors | None = None

    @classmethod
    def learn(cls, curves: Trajectories, weights: Floats) -> tuple["Screen", Screened]:
        """Take them from the training curves, and screen those."""
        population = common_population(curves, weights)
        features, growth = describe(curves, to_population(curves, population))
        extinction = Extinction.learn(curves.t, features, growth, weights)
        channel = curves.channels[main_channel(curves.channels)]
        typical = TypicalPeak.of(
            features.wave_time, features.peak_value, weights * ~extinction(features, growth)
        )
        screen = cls(channel, population, TimeAxis.of(curves), extinction, curves.t, typical)
        seen = screen._screened(curves)
        screen = replace(screen, donors=Donors.of(screen._plain(seen, weights)))
        return screen, screen._filled(seen)

    def __call__(self, curves: Trajectories) -> Screened:
        """Return what matters of other curves."""
        return self._filled(self._screened(curves))

    def _screened(self, curves: Trajectories) -> Screened:
        rough = curves.unsmoothed()  # a projection would make noise look like waves
        series, samples = (
            select(values, curves.channels, (self.channel,))[..., 0]
            for values in (curves.unshifted, rough.samples)
        )
        t, factors = (
            self.axis.rescaled(curves.t, TimeAxis.of(curves)),
            to_population(curves, self.population),
        )
        features, growth = describe(curves, factors, t)
        noise = is_noise(samples, rough.observed, self.extinction.small(features))
        has_wave = ~self.extinction(features, growth) & ~noise
        series = series * factors[:, None]
        # A whole wave beside a higher one that is cut off shows a curve's size and speed too.
        seen = features.peak_seen(self.typical.time) | (
            features.multi_peak & ~features.may_yet_peak(self.typical.time)
        )
        return Screened(t, series, rough.observed, has_wave, seen, features, series, rough.observed)

    @property
    def _unit(self) -> float:
        return self.typical.height or 1.0

    def _plain(self, seen: Screened, weights: Floats) -> Curves:
        values = seen.series[..., None] / self._unit
        return Curves(values, seen.observed, weights, seen.has_wave, main=0, linked=False)

    def _filled(self, seen: Screened) -> Screened:
        if self.donors is None or seen.observed.all():
            return seen
        same = np.array_equal(seen.t, self.t)
        if (donors := self.donors if same else self.donors.resampled(self.t, seen.t)) is None:
            return seen
        whole = donors.fill(self._plain(seen, np.zeros(len(seen.series))))
        filled = np.where(seen.observed, seen.series, self._unit * whole.values[..., 0])
        return replace(seen, filled=filled, known=whole.known)
