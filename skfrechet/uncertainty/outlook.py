"""Where one curve is going: the bands and the peaks of a forecaster's samples."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skfrechet._typing import Floats, Mask
from skfrechet.estimators.forecaster import CurveForecaster, partial_curve
from skfrechet.estimators.pipeline import final_step
from skfrechet.features.waves import highest
from skfrechet.trajectories.calendar import TimeAxis
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import main_channel
from skfrechet.trajectories.validation import RandomState

LEVELS = 0.05, 0.25, 0.5, 0.75, 0.95  # the median, and the ends of the 50 and the 90 % interval


@dataclass(frozen=True)
class Outlook:
    """Random whole courses of one series, (samples, times), which agree where it was `observed`."""

    t: Floats
    samples: Floats
    observed: Mask
    channel: str
    axis: TimeAxis

    @classmethod
    def of(
        cls, estimator: Any, x: Any, n_samples: int = 1000, random_state: RandomState = 0
    ) -> "Outlook":
        """Sample the channel of the peak from a fitted forecaster, or from such a pipeline."""
        forecaster, x = final_step(estimator, CurveForecaster, x)
        curve = partial_curve(forecaster, x)
        return cls.from_samples(forecaster.sample(curve, n_samples, random_state), curve)

    @classmethod
    def from_samples(cls, drawn: Trajectories, curve: Trajectories) -> "Outlook":
        """Take what a forecaster has drawn for a curve at the same times."""
        main = main_channel(drawn.channels)
        series, name = drawn.samples[..., main], drawn.channels[main]
        return cls(drawn.t, series, curve.observed[0], name, TimeAxis.of(drawn))

    @property
    def values(self) -> Floats:
        """What was observed, and NaN elsewhere."""
        return np.where(self.observed, self.samples[0], np.nan)

    @property
    def now(self) -> int:
        """The place of the last observed value."""
        return int(np.flatnonzero(self.observed)[-1])

    def quantiles(self, levels: Any = LEVELS) -> Floats:
        """Return the quantiles at each time: (levels, times)."""
        return np.quantile(self.samples, levels, axis=0)

    @property
    def peak_values(self) -> Floats:
        """The highest value of each course."""
        return self.samples.max(axis=1)

    @property
    def peak_times(self) -> Floats:
        """The time of that value."""
        return self.t[highest(self.samples)]

    def peak_intervals(self) -> list[Floats]:
        """Return the 5, 50 and 95 % points of the peak's value, and those of its time."""
        peaks = self.peak_values, self.peak_times
        return [np.quantile(y, [0.05, 0.5, 0.95], method="inverted_cdf") for y in peaks]

    @property
    def p_peak_passed(self) -> float:
        """The chance that no value to come is higher than those up to now."""
        return float(np.mean(self.peak_times <= self.t[self.now]))
