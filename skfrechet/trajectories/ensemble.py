"""Curves made ready for a fit: chosen channels, one population, peaks and extinct runs."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skfrechet._statistics import weighted_median, weighted_power_mean, weighted_quantile
from skfrechet._typing import Floats, Mask
from skfrechet.features.curves import Features
from skfrechet.features.extinction import Extinction, Growth
from skfrechet.trajectories.container import Trajectories

SEIR = ("S", "E", "I", "R")


def main_channel(channels: tuple[str, ...]) -> int:
    """Return the position of the channel whose peak is reported: I, or else the first."""
    return channels.index("I") if "I" in channels else 0


def key_channels(channels: tuple[str, ...]) -> tuple[str, ...]:
    """Return the channels by which curves are aligned and scored: E and I, or else all."""
    return ("E", "I") if {"E", "I"} <= set(channels) else channels


def select(values: Floats, channels: tuple[str, ...], wanted: tuple[str, ...]) -> Floats:
    """Return the wanted channels, as a view where they stand side by side."""
    if len(channels) == len(wanted) == 1:  # a single series, under whatever name
        return values
    if not set(wanted) <= set(channels):
        raise ValueError(
            f"The curves have the channels {channels}, but the fit has {wanted}. "
            "Give curves of the kind that was fitted."
        )
    places = [channels.index(name) for name in wanted]
    adjacent = places == list(range(places[0], places[0] + len(places)))
    return values[..., places[0] : places[-1] + 1] if adjacent else values[..., places]


def observed_series(curves: Trajectories) -> Floats:
    """Return the main channel, with NaN where it was not observed."""
    return np.where(curves.observed, curves.samples[..., main_channel(curves.channels)], np.nan)


def count_teams(curves: Trajectories) -> int:
    """Return the number of groups. Curves without any are of one."""
    return 1 if curves.groups is None else len(set(curves.groups))


def seir_totals(curves: Trajectories) -> Floats | None:
    """Return each curve's S + E + I + R at the start, if the curves have all four."""
    if not set(SEIR) <= set(curves.channels):
        return None
    return select(curves.samples[:, 0], curves.channels, SEIR).sum(axis=1)


def _populations(curves: Trajectories) -> Floats | None:
    """Return each curve's population: the stated one, else S + E + I + R at the start."""
    if curves.population is not None:
        return np.broadcast_to(curves.population, len(curves))
    totals = seir_totals(curves)
    return totals if totals is not None and totals.min() > 0 else None


def common_population(curves: Trajectories, weights: Floats) -> float | None:
    """Return the weighted median of the curves' populations, if they are known."""
    own = _populations(curves)
    return None if own is None else weighted_median(own, weights)


def to_population(curves: Trajectories, population: float | None) -> Floats:
    """Return the factors that express each curve for `population`, where both sides are known."""
    own = _populations(curves)
    return np.ones(len(curves)) if own is None or population is None else population / own


def describe(
    curves: Trajectories, factors: Floats, t: Floats | None = None, *, imputed: bool = False
) -> tuple[Features, Growth]:
    """Describe the main channel of the curves times their `factors`, by default at their own times.

    That is before any projection or shift. In `imputed` curves the unobserved values count too.
    """
    curves, linked = curves.unsmoothed(), key_channels(curves.channels) == ("E", "I")
    series = curves.samples[..., main_channel(curves.channels)]
    observed = None if imputed else curves.observed
    features = Features.of(curves.t if t is None else t, series, observed, baselines=not linked)
    exposed = curves.samples[..., curves.channels.index("E")] if linked else None
    return features.scaled(factors), Growth.of(series, exposed, features.peak_value)


@dataclass(frozen=True)
class Ensemble:
    """Curves with their weights, which sum to 1, for one population.

    The curves that are `guessed` showed no wave until they were filled in.
    """

    curves: Trajectories
    weights: Floats
    population: float | None
    factors: Floats
    features: Features
    growth: Growth
    extinction: Extinction
    extinct: Mask
    guessed: Mask | None = None

    @classmethod
    def of(
        cls,
        curves: Trajectories,
        weights: Floats,
        population: float | None,
        drop_extinct: bool,
        *,
        imputed: bool = False,
    ) -> "Ensemble":
        """Describe the curves. The population is by default their weighted median."""
        population = population or common_population(curves, weights)
        return cls.described(curves, weights, population, imputed).weighted(weights, drop_extinct)

    @classmethod
    def described(
        cls, curves: Trajectories, weights: Floats, population: float | None, imputed: bool = False
    ) -> "Ensemble":
        """Do as `of`, but accept curves among which there is no outbreak."""
        factors = to_population(curves, population)
        features, growth = describe(curves, factors, imputed=imputed)
        rule = Extinction.learn(curves.t, features, growth, weights)
        return cls(
            curves, weights, population, factors, features, growth, rule, rule(features, growth)
        )

    @classmethod
    def of_new(
        cls, curves: Trajectories, t: Floats, population: float | None, rule: Extinction
    ) -> "Ensemble":
        """Describe curves at the times `t` of a fit, for its population and under its rule."""
        factors, weights = to_population(curves, population), np.full(len(curves), 1 / len(curves))
        features, growth = describe(curves, factors, t)
        return cls(
            curves, weights, population, factors, features, growth, rule, rule(features, growth)
        )

    def weighted(self, weights: Floats, drop_extinct: bool) -> "Ensemble":
        """Return the same curves under other weights, which need not sum to 1."""
        if not weights[~self.extinct].any():
            raise ValueError(
                "No curve of positive weight rises above 0, so there is no outbreak to summarise. "
                "Check that the right series was chosen."
            )
        weights = weights * ~self.extinct if drop_extinct else weights
        return replace(self, weights=weights / weights.sum())

    @cached_property
    def quiet(self) -> Mask:
        """Which curves have no wave, beside the upper quartile of all.

        Nor has a season that only falls where others rise: that is the end of the one before.
        """
        features = self.features
        quiet = features.quiet(weighted_quantile(features.prominence, self.weights, 0.75))
        if self.curves.season and self.weights @ features.rise_seen > 0.5:
            quiet |= features.fall_seen & ~features.rise_seen & self.curves.observed[:, 0]
        return quiet

    @cached_property
    def took_off(self) -> Mask:
        """Which curves are outbreaks: not those that died out, idle or stay level."""
        idle = self.extinction.small(self.features) & self.growth.creeping(self.features)
        return ~(self.extinct | idle | self.features.flat)

    @property
    def timed(self) -> Mask:
        """Which curves have a timing to align."""
        return self.took_off & ~self.quiet

    @property
    def timing_weights(self) -> Floats:
        """Each curve's say in when the consensus peaks."""
        weights = self.weights * self.timed
        return weights if self.guessed is None else weights * ~self.guessed

    @property
    def typical_peak(self) -> float:
        """The weighted median peak of the outbreaks."""
        return weighted_median(self.features.peak_value, self.weights * ~self.extinct)

    def values(self, channels: tuple[str, ...]) -> Floats:
        """Return channels as projected, before any shift or factor."""
        return select(self.curves.unshifted, self.curves.channels, channels)

    def removed_at_start(self) -> Floats:
        """Return each curve's R at the start, which S tells too, and else 0."""
        channels = self.curves.channels
        first = dict(zip(channels, self.curves.samples[:, 0].T * self.factors, strict=True))
        if "R" in first:
            return np.maximum(first["R"], 0)
        if "S" in first and self.population is not None:
            return np.maximum(self.population - np.sum(list(first.values()), axis=0), 0)
        return np.zeros(len(self.curves))

    def initial_removed(self, q: float = 1) -> float:
        """Return R at the start for a consensus: the same power mean of the curves' own."""
        return weighted_power_mean(self.removed_at_start(), self.weights, q)
