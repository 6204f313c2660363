"""What scaling and warping look at: one series for each curve, filled in where it has a gap."""

from dataclasses import dataclass, replace
from functools import cached_property

from skfrechet._statistics import representatives
from skfrechet._typing import Floats, Mask
from skfrechet.features.curves import Features
from skfrechet.features.noise import is_noise
from skfrechet.fitting.imputing import Imputer
from skfrechet.trajectories.calendar import TimeAxis
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import Ensemble, common_population, main_channel, select

_SAMPLE = 64  # curves


@dataclass(frozen=True)
class Series:
    """The main channel of curves, for one population and on one time axis.

    `values` are filled in within the window. `has_wave` is false for a curve that is flat, is pure
    noise or has died out. `shows_size` is true for one that was seen to go through a whole wave.
    """

    t: Floats
    values: Floats
    observed: Mask
    features: Features
    has_wave: Mask
    shows_size: Mask


@dataclass(frozen=True)
class Reference:
    """What is kept of the training curves, so that others are judged as they were.

    It holds a bounded `sample` of them, from which the model is learned if a curve ever needs it.
    """

    sample: Ensemble
    usual_time: float

    @classmethod
    def of(cls, curves: Trajectories, weights: Floats) -> tuple["Reference", Series]:
        """Learn from the training curves, and return their series too."""
        population = common_population(curves, weights)
        ensemble = Ensemble.described(curves, weights, population)
        features = ensemble.features
        rows, shares = representatives(features.wave_value, weights, _SAMPLE)
        sample = Ensemble.of_new(curves[rows], curves.t, population, ensemble.extinction)
        self = cls(
            replace(sample, weights=shares), features.usual_time(weights * ~ensemble.extinct)
        )
        return self, self._series(ensemble, curves.t)

    @property
    def axis(self) -> TimeAxis:
        """The time axis of the training curves."""
        return TimeAxis.of(self.sample.curves)

    def series(self, curves: Trajectories) -> Series:
        """Return the series of other curves."""
        t = self.axis.rescaled(curves.t, TimeAxis.of(curves))
        return self._series(
            Ensemble.of_new(curves, t, self.sample.population, self.sample.extinction), t
        )

    @cached_property
    def _imputer(self) -> Imputer:
        return Imputer.learn(self.sample)[0]

    def _series(self, ensemble: Ensemble, t: Floats) -> Series:
        curves, features, channels = ensemble.curves, ensemble.features, self.sample.curves.channels
        channel = (channels[main_channel(channels)],)
        rough = curves.unsmoothed()  # a projection would make noise look like waves
        samples = select(rough.samples, curves.channels, channel)[..., 0]
        noise = is_noise(samples, rough.observed, ensemble.extinction.small(features))
        has_wave = ~ensemble.extinct & ~noise
        # A whole wave beside a higher one that is cut off shows a curve's size too.
        whole_wave = (features.rise_seen & features.fall_seen) | features.multi_peak
        shows_size = whole_wave & ~features.may_yet_peak(self.usual_time)
        if not rough.observed.all() and self.sample.weights @ ~self.sample.extinct > 0:
            curves = self._imputer.imputed(curves, t, ensemble.factors, has_wave)
        values = select(curves.unshifted, curves.channels, channel)[..., 0]
        return Series(
            t, values * ensemble.factors[:, None], rough.observed, features, has_wave, shows_size
        )
