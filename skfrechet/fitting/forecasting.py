"""Forecasts of curves from an ensemble: the model on the ensemble's time axis and population."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from skfrechet._typing import Floats
from skfrechet.features.extinction import Extinction
from skfrechet.fitting.imputing import Imputer, on_grid
from skfrechet.imputation.equation import follow_equation
from skfrechet.imputation.forecasting import FLOOR, Calendar, crps, pooled_sample
from skfrechet.imputation.process import rough_kernel
from skfrechet.messages import Message, refusal
from skfrechet.splines.interpolation import interpolate, is_even
from skfrechet.trajectories import validation
from skfrechet.trajectories.calendar import TimeAxis
from skfrechet.trajectories.container import Trajectories, remade
from skfrechet.trajectories.ensemble import (
    Ensemble,
    key_channels,
    main_channel,
    select,
    to_population,
)

FEWEST_CURVES = 3  # with two, each is the other's only shape, and nothing tells their spread
_SHAPES = 48  # more cost time in proportion, and gain under a percent on hub rounds
_SAME_STEP = 0.2  # calendar months differ by half as much
_ORIGINS = 0.25, 0.5, 0.75  # of a curve's observed samples, from which the next quarter is scored
_SCORED_SAMPLES = 200


@dataclass(frozen=True)
class Forecast:
    """All that is learned from an ensemble. `like` has its times and labels, but no curves."""

    imputer: Imputer
    calendar: Calendar
    like: Trajectories
    population: float | None
    extinction: Extinction

    @classmethod
    def learn(cls, curves: Trajectories, weights: Floats) -> "Forecast":
        """Estimate both parts of the pool."""
        if (n_curves := np.count_nonzero(weights)) < FEWEST_CURVES:
            raise ValueError(
                f"A forecast learns from how curves differ, and n_samples={n_curves} curve(s) do "
                f"not tell that. Give {FEWEST_CURVES} or more, such as earlier seasons."
            )
        ensemble = Ensemble.of(curves, weights, None, drop_extinct=False)
        imputer, training = Imputer.learn(ensemble, _SHAPES, rough_kernel)
        calendar = Calendar.learn(replace(training, weights=weights), imputer.model.width)
        return cls(
            imputer, calendar, curves[np.arange(0)], ensemble.population, ensemble.extinction
        )

    def completed(self, curves: Trajectories) -> Trajectories:
        """Return each curve's most probable completion, at the fitted times."""
        curves = self.on_fitted_times(curves)
        new = Ensemble.of_new(curves, curves.t, self.population, self.extinction)
        # Early in a season, a few cases and then none do not mean that nothing will come.
        unfinished = np.asarray(~curves.observed.all(axis=1))
        return self.imputer.imputed(curves, curves.t, new.factors, unfinished)

    def sampled(self, curve: Trajectories, size: int, rng: np.random.Generator) -> Trajectories:
        """Return random whole curves through the observed values of one, at the fitted times."""
        imputer, curve = self.imputer, self.on_fitted_times(curve)
        validation.check_size(size, len(imputer.grid), len(imputer.channels))
        factors = to_population(curve, self.population)
        values, known = on_grid(
            curve, curve.t, imputer.grid, imputer.channels, factors / imputer.unit
        )
        drawn = pooled_sample(imputer.model, self.calendar, values[0], known[0], size, rng)
        if (rates := imputer.own_rates(values, known)) is not None:
            follow_equation(drawn, np.repeat(known, size, axis=0), np.repeat(rates, size, axis=0))
        if len(imputer.grid) != len(curve.t) or not is_even(curve.t):
            drawn = interpolate(imputer.grid, drawn, curve.t)
        channels = key_channels(self.like.channels)
        drawn = select(drawn, imputer.channels, channels) * (imputer.unit / factors[0])
        seen = curve.observed[0]
        drawn[:, seen] = select(curve.samples, curve.channels, channels)[0, seen]
        population = None if curve.population is None else np.ravel(curve.population)[0]
        axis = TimeAxis.of(self.like).keywords
        return Trajectories(drawn, curve.t, channels=channels, population=population, **axis)

    def log_likelihoods(self, curves: Trajectories, curve: Trajectories) -> Floats:
        """Return how well each of the `curves` explains the observed values of one, unshifted."""
        grid, channels, unit = self.imputer.grid, self.imputer.channels, self.imputer.unit
        (means, _), (values, known) = (
            on_grid(each, each.t, grid, channels, to_population(each, self.population) / unit)
            for each in map(self.on_fitted_times, (curves, curve))
        )
        return self.calendar.log_likelihoods(means[..., 0], values[0, :, 0], known[0])

    def scores(self, curves: Trajectories) -> Floats:
        """Return each curve's mean CRPS of log(y + c), over forecasts of parts of it.

        It is NaN for a curve that is too short for any.
        """
        curves = self.on_fitted_times(curves)
        name = (self.like.channels[main_channel(self.like.channels)],)
        series = select(curves.samples, curves.channels, name)[..., 0]
        floor = FLOOR * (np.median(series.max(axis=1)) or 1.0)
        scores = np.full(len(curves), np.nan)
        for row, observed in enumerate(curves.observed):
            progress, found = observed.cumsum() / observed.sum(), []
            for origin in _ORIGINS:
                past = observed & (progress <= origin)
                scored = observed & ~past & (progress <= origin + 0.25)
                if past.sum() >= 2 and scored.any():
                    part = curves[row].with_grid(curves.t, curves.samples[[row]], past[None])
                    drawn = self.sampled(part, _SCORED_SAMPLES, np.random.default_rng(0))
                    values = select(drawn.samples, drawn.channels, name)[:, scored, 0]
                    logs = (np.log(np.maximum(y, 0) + floor) for y in (values, series[row, scored]))
                    found.append(crps(*logs).mean())
            scores[row] = np.mean(found) if found else np.nan
        return scores

    def on_fitted_times(self, curves: Trajectories) -> Trajectories:
        """Move each sample to the nearest fitted time, and refuse another calendar."""
        like, axis, curves = self.like, TimeAxis.of(self.like), curves.unsmoothed()
        select(curves.samples[:0], curves.channels, key_channels(like.channels))
        t = axis.converted(curves.t, TimeAxis.of(curves))
        if np.array_equal(t, like.t) and TimeAxis.of(curves) == axis:
            return curves
        own, fitted = np.median(np.diff(t)), np.median(np.diff(like.t))
        if (curves.start and not like.start) or abs(own / fitted - 1) > _SAME_STEP:
            cause = (
                "The new curves have dates, and the fitted ones have none."
                if curves.start and not like.start
                else f"The new curves have a step of {own:g}, and the fitted ones of {fitted:g}."
            )
            remedy = "Read both in the same way, as counts grow with their step."
            raise refusal("other_calendar", cause, remedy)
        inside = (t > like.t[0] - fitted / 2) & (t < like.t[-1] + fitted / 2)
        if ((curves.observed & inside).sum(axis=1) < 2).any():
            cause = (
                f"A new curve has fewer than two values from {axis.name(like.t[0], like.t)} to "
                f"{axis.name(like.t[-1], like.t)}, which is all that the fitted curves cover."
            )
            remedy = "To forecast from earlier years, read all with the same {season_start}."
            raise refusal("other_calendar", cause, remedy)
        if n_outside := int(curves.observed[:, ~inside].sum()):
            text = (
                f"{n_outside:,} observed value(s) lie outside the fitted times, and are not used."
            )
            warnings.warn(Message("outside_window", text), stacklevel=4)
        places = np.rint(np.interp(t[inside], like.t, np.arange(len(like.t)))).astype(int)
        values = np.full((len(curves), len(like.t), curves.shape[2]), np.nan)
        values[:, places] = np.where(curves.observed[..., None], curves.samples, np.nan)[:, inside]
        return remade(curves, values=values, t=like.t, observed=None, **axis.keywords)
