"""Which runs have died out."""

from dataclasses import dataclass

import numpy as np

from skfrechet._statistics import weighted_quantile
from skfrechet._typing import Floats, Mask
from skfrechet.features.curves import Features
from skfrechet.splines.interpolation import blocks

_GONE = 0.1  # of its peak, below which a run has fallen to about nothing
# Chance lets a chain of infections reach n cases and still die with a probability of at most
# about 1/n, and of under 1 % for n = 60 once R0 is 1.05 or more.
BY_CHANCE = 60
_STRAY = 3  # cases at a time, which make no wave whenever they occur
_CLEAR_GROWTH, _CLEAR_CASES = 5, 12  # few chains that get this far die out
_TAKE_OFF = 50  # a growth from which a run that still rises is a late outbreak
_SMALL = 0.1  # of an outbreak's peak
_SEEDS = 3  # times the seed, which a run can reach without taking off
_NO_RISE = 1.05  # a growth that rounding or a single case can explain
_FIRST_SAMPLES = 3  # a run that was seeded at the start has shown a case by then
_MANY_CASES = 100  # a series of counts that falls from so many is the late part of a wave


@dataclass(frozen=True)
class Growth:
    """How far each run got from its seed.

    `factor` is its peak over its first cases, and `remaining` its last value over its peak. `cases`
    is the peak in people where the curve shows a few whole ones, and else infinite. A `seeded` run
    has cases from its start, and a `fading` one never gets more of them.
    """

    factor: Floats
    remaining: Floats
    cases: Floats
    seeded: Mask
    fading: Mask

    @classmethod
    def of(cls, series: Floats, exposed: Floats | None, peak: Floats) -> "Growth":
        """Describe series, (curves, times), whose highest values are `peak`."""
        seed = _first_positive(series)
        if exposed is not None:
            seed = np.maximum(seed, exposed[:, 0])
        factor, cases = _ratio(peak, seed), _cases(series, peak)
        seeded, fading = series[:, :_FIRST_SAMPLES].max(axis=1) > 0, factor < _SEEDS
        if exposed is not None:
            # E + I rises just while each case causes more than one other.
            infected = exposed[fading] + series[fading]
            seeded |= exposed[:, 0] > 0
            fading[fading] = infected.max(axis=1) < _NO_RISE * _first_positive(infected)
        else:
            fading &= (factor < _NO_RISE) | (seeded & (series[:, 0] == 0))
            fading &= (cases <= _MANY_CASES) | np.isinf(cases)
        return cls(factor, _ratio(series[:, -1], peak), cases, seeded, fading)

    @property
    def fizzled(self) -> Mask:
        """Which runs fell to about nothing, and never took off."""
        by_chance = self.cases <= np.where(self.seeded, BY_CHANCE, _CLEAR_CASES)
        return (self.remaining < _GONE) & (by_chance | self.fading)

    def creeping(self, features: Features) -> Mask:
        """Return which runs have neither taken off nor fallen to nothing."""
        rising = ~features.fall_seen & (self.factor < _TAKE_OFF)
        return rising | (self.fading & (self.remaining >= _GONE))


@dataclass(frozen=True)
class Extinction:
    """The rule, with the peak and the time of peak that a run which died out stays below.

    A run's own course must say that it died: it fell to about nothing, and never took off. That is,
    it never rose, or only as far as chance takes a few cases. Such a course can also be the late
    part of a wave, or the wave of a small place, so it must be small and early beside the outbreaks
    too. With no outbreak to compare with, only a curve that never rises above 0 is extinct.
    """

    peak: float
    time: float

    @classmethod
    def learn(cls, t: Floats, features: Features, growth: Growth, weights: Floats) -> "Extinction":
        """Set the limits by the runs that took off, however few they are."""
        grew = (growth.factor >= _CLEAR_GROWTH - 1e-6) & (growth.cases >= _CLEAR_CASES)
        outbreaks = weights * (~growth.fizzled | grew) * ~growth.creeping(features) * ~features.flat
        if not outbreaks.any():
            return cls(0.0, float(t[0]))
        # The lower quartile, so that wild curves do not count even among few outbreaks.
        peak = weighted_quantile(features.peak_value, outbreaks, 0.25)
        time = weighted_quantile(features.wave_time, outbreaks, 0.5)
        # In a small population, a few times the seed is more than a tenth of an outbreak.
        factor = weighted_quantile(growth.factor, outbreaks, 0.5)
        share = np.clip(_SEEDS / factor, _SMALL, 0.5) if factor >= _SEEDS else _SMALL
        return cls(float(share * peak), float(t[0] + time) / 2)

    def __call__(self, features: Features, growth: Growth) -> Mask:
        """Return which runs have died out."""
        early = (features.peak_time < self.time) | (growth.cases <= _STRAY)
        return (growth.fizzled & self.small(features) & early) | (features.peak_value <= 0)

    def small(self, features: Features) -> Mask:
        """Return which runs stay far below the outbreaks."""
        return features.peak_value < self.peak * (1 - 1e-6)


def _ratio(values: Floats, bases: Floats) -> Floats:
    """Return values / bases, which is 0 where the base is not positive, and never overflows.

    It is rounded, as ratios of small counts often lie exactly on a limit.
    """
    with np.errstate(over="ignore"):
        return np.clip(values / np.where(bases > 0, bases, np.inf), -1e100, 1e100).round(6)


def _first_positive(series: Floats) -> Floats:
    first = series[:, 0].copy()
    later = np.flatnonzero(first <= 0)
    for part in blocks(len(later), series.shape[1]):
        block = series[later[part]]
        first[later[part]] = block[np.arange(len(block)), (block > 0).argmax(axis=1)]
    return first


def _cases(series: Floats, peak: Floats) -> Floats:
    """Return each peak in people, whatever the unit of the values.

    One person is the least value or change in a curve, if all its values are multiples of that.
    """
    cases, last = np.full(len(series), np.inf), series[:, -1]
    one_of_many = 0.1 / _MANY_CASES * peak  # a curve that ends between 0 and this counts no people
    candidates = np.flatnonzero((peak > 0) & ((last == 0) | (last >= one_of_many)))
    for part in blocks(len(candidates), series.shape[1]):
        rows = candidates[part]
        shares = series[rows] / peak[rows, None]
        steps = np.abs(np.concatenate([shares, np.diff(shares)], axis=1))
        people = shares / np.where(steps > 1e-6, steps, 1).min(axis=1, keepdims=True)
        whole = (np.abs(people - np.rint(people)) < 0.01).all(axis=1)
        cases[rows[whole]] = np.rint(people[whole].max(axis=1))
    return cases
