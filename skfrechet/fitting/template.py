"""A fitted curve, with all that is needed to compare other curves with it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skfrechet._typing import Floats, Mask
from skfrechet.features.curves import Features
from skfrechet.features.extinction import Extinction
from skfrechet.fitting.imputing import Imputer, may_have_wave
from skfrechet.fitting.preparation import Prepared
from skfrechet.solvers.exact.shifts import align
from skfrechet.solvers.metrics import best_fit_errors
from skfrechet.solvers.starts import best_lags
from skfrechet.splines.interpolation import interpolate
from skfrechet.splines.pieces import PiecewiseCubic
from skfrechet.splines.shifted import ShiftedCurves
from skfrechet.trajectories import validation
from skfrechet.trajectories.calendar import TimeAxis
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import (
    Ensemble,
    describe,
    key_channels,
    main_channel,
    select,
    to_population,
)
from skfrechet.trajectories.foreign import as_pandas
from skfrechet.trajectories.time_labels import dates_of


@dataclass(frozen=True)
class Template:
    """A curve for a population and a calendar, and the rules under which it was fitted."""

    curve: PiecewiseCubic
    channels: tuple[str, ...]
    population: float | None
    axis: TimeAxis
    rho: float
    delta_max: float
    extinction: Extinction
    cut_off: str = "hold"

    @classmethod
    def of(cls, prepared: Prepared, curve: PiecewiseCubic) -> "Template":
        """Return a solution's curve, ready to meet other curves."""
        ensemble = prepared.ensemble
        return cls(
            curve,
            prepared.channels,
            ensemble.population,
            TimeAxis.of(ensemble.curves),
            prepared.rho,
            prepared.delta_max,
            ensemble.extinction,
            "continue" if prepared.settings.continues else "hold",
        )

    def times(self, t: Any) -> Floats:
        """Return times or dates, 1-D or one column, as a 1-D array of times."""
        array = np.atleast_1d(np.asarray(as_pandas(t)))
        if array.ndim == 2 and array.shape[1] == 1:
            array = array[:, 0]
        if array.ndim != 1:
            raise ValueError(
                f"t has the shape {array.shape}. Give times, 1-D or as one column. "
                "To align curves to the consensus, use transform."
            )
        dates = dates_of(array, compact=bool(self.axis.start or self.axis.season))
        return validation.as_floats(array if dates is None else self.axis.times(dates), "t")

    def sampled(self, t: Floats) -> Trajectories:
        """Return the curve at the times `t`."""
        known: dict[str, Any] = {
            "channels": self.channels,
            "population": self.population,
        } | self.axis.keywords
        return Trajectories(self.curve(t)[None], t, **known)

    def continued(self, curves: Trajectories) -> Trajectories:
        """Return the curves with all that they lack of this curve's window continued from it."""
        window = np.array([self.curve.start, self.curve.stop])
        t = self.times_of(curves)
        if self.cut_off == "hold" or (
            t[0] <= window[0] and t[-1] >= window[1] and curves.unsmoothed().observed.all()
        ):
            return curves
        select(curves.samples[:0], curves.channels, self.channels)  # refuses other channels
        new = Ensemble.of_new(curves, t, self.population, self.extinction)
        step = np.median(np.diff(t))
        first, last = np.floor((window - t[0]) / step + [1e-6, 1 - 1e-6])
        grid = t[0] + step * np.arange(first, min(last, first + validation.MAX_TIMES) + 1)
        imputer = Imputer.of_curve(grid, self.curve(grid), self.channels)
        return imputer.imputed(curves, t, new.factors, may_have_wave(new), window)

    def align(self, curves: Trajectories, offset: float = 0.0) -> tuple[Floats, Mask]:
        """Return each curve's best total shift less `offset`, and which were free to move."""
        if self.delta_max == 0:
            return curves.shifts, np.zeros(len(curves), dtype=bool)
        return self._align(self.continued(curves), offset)

    def _align(self, curves: Trajectories, offset: float) -> tuple[Floats, Mask]:
        t, factors = self.times_of(curves), to_population(curves, self.population)
        values = select(curves.unshifted, curves.channels, self.channels)
        features, growth = describe(curves, factors, t, imputed=self.cut_off != "hold")
        window = self.curve.start, self.curve.stop
        if (t[0], t[-1]) != window:
            size = (window[1] - window[0]) / np.median(np.diff(t)) + 1
            grid = np.linspace(*window, int(np.clip(round(size), 2, validation.MAX_TIMES)))
            validation.check_size(len(values), len(grid), values.shape[2])
            t, values = grid, interpolate(t, values, grid)

        peak_time, peak_value = self.curve.peak(main_channel(self.channels))
        lags, main, own = features.wave_time - peak_time, main_channel(self.channels), self.curve(t)
        fitted = Features.of(t, own[None, :, main])
        timed = ~self.extinction(features, growth) & ~features.quiet(fitted.prominence[0])
        several = features.multi_peak | fitted.multi_peak
        if several.any():
            series = values[several, :, main]
            lags[several] = best_lags(t, series, lags[several], own[:, main], self.delta_max)
        start = np.clip(lags, -self.delta_max, self.delta_max) * timed
        free = timed & (np.abs(start) < self.delta_max)
        lower, upper = np.where(free, [[-self.delta_max], [self.delta_max]], start)
        scale, pieces = max(peak_value, 1e-3 * self.extinction.peak) or 1.0, self.curve.pieces
        bank = ShiftedCurves(t, values, factors / scale, pieces.shape[1], self.rho, self.delta_max)
        shifts = np.clip(align(bank, pieces / scale, start, lower, upper)[0] - offset, lower, upper)
        return shifts, free

    def aligned(self, curves: Trajectories, offset: float = 0.0) -> Trajectories:
        """Return the curves under the shifts of `align`."""
        if self.delta_max == 0:
            return curves
        whole = self.continued(curves)
        shifts = np.append(self._align(whole, offset)[0], self.delta_max)
        shifts = TimeAxis.of(curves).durations.rescaled(shifts, self.axis.durations)
        return curves.with_shifts(shifts[:-1], shifts[-1], None if whole is curves else whole)

    def errors(self, curves: Trajectories) -> Floats:
        """Return each curve's RMS difference, on its observed samples, at the best shift."""
        wanted = key_channels(self.channels)
        pieces = self.curve.pieces[[self.channels.index(name) for name in wanted]]
        return best_fit_errors(
            PiecewiseCubic(self.curve.start, self.curve.stop, pieces),
            self.times_of(curves),
            select(curves.samples, curves.channels, wanted),
            to_population(curves, self.population),
            curves.observed,
        )

    def times_of(self, curves: Trajectories) -> Floats:
        """Return the curves' times on this calendar."""
        return self.axis.converted(curves.t, TimeAxis.of(curves))
