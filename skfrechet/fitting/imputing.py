"""Curves through the model of unobserved parts: onto its grid and units, and back again."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import binary_closing

from skfrechet._statistics import weighted_quantile
from skfrechet._typing import Floats, Ints, Mask
from skfrechet.features.curves import LONG_GAP, Features
from skfrechet.features.extinction import BY_CHANCE
from skfrechet.features.noise import ends_on_outlier
from skfrechet.imputation import equation
from skfrechet.imputation.estimation import Training, from_shapes, learn
from skfrechet.imputation.model import Fit, Model
from skfrechet.imputation.process import Kernel, smooth_kernel
from skfrechet.imputation.shapes import Shapes
from skfrechet.splines.basis import project
from skfrechet.splines.interpolation import even_grid, interpolate
from skfrechet.trajectories import validation
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import Ensemble, key_channels, main_channel, select
from skfrechet.trajectories.gaps import observed_at

_SHAPES = 12  # more cost time in proportion, and gain nothing for a consensus
_NOTHING = 1e-3  # of its height; so low an end may as well be held
_WAITED_FOR = 0.97  # the share of the weight whose waves a longer window takes in
_MOST_WINDOWS = 1, 3  # what lies further before or after the window is too much of a guess


@dataclass(frozen=True)
class Imputer:
    """The model of some curves, with the even `grid` and the `unit` of value that it counts in.

    For E and I, `rates` are the typical σ and γ per step of that grid.
    """

    model: Model
    grid: Floats
    unit: float
    channels: tuple[str, ...]
    rates: Floats | None
    peak_shown: bool = True

    @classmethod
    def learn(
        cls, ensemble: Ensemble, n_shapes: int = _SHAPES, kernel: Kernel = smooth_kernel
    ) -> tuple["Imputer", Training]:
        """Estimate the model from the outbreaks, and return all curves as it sees them."""
        curves, grid = ensemble.curves.unsmoothed(), even_grid(ensemble.curves.t)
        channels, unit = _channels(curves.channels), ensemble.typical_peak
        values, known = on_grid(curves, curves.t, grid, channels, ensemble.factors / unit)
        known[ends_on_outlier(values[..., -1], known)] = False
        features = _features(values, known, channels)
        weights = ensemble.weights * (
            ensemble.took_off | (may_have_wave(ensemble) & ~known.all(axis=1))
        )
        weights = weights if weights.any() else ensemble.weights
        teams = (
            np.zeros(len(curves), int) if curves.groups is None else pd.factorize(curves.groups)[0]
        )
        known = _without_short_gaps(known, features.usual_width(weights))
        training = Training(values, known, features, weights / weights.sum(), teams)
        shown = bool(weights @ training.peak_seen > 0)
        rates = _rates(values, known, weights, channels)
        return cls(learn(training, n_shapes, kernel), grid, unit, channels, rates, shown), training

    @classmethod
    def of_curve(cls, grid: Floats, values: Floats, channels: tuple[str, ...]) -> "Imputer":
        """Return the model whose only shape is one curve, (times, channels), on an even grid."""
        order = _channels(channels)
        values = select(values, channels, order)[None]
        unit, known = float(values.max()) or 1.0, np.ones(values.shape[:2], dtype=bool)
        features = _features(values / unit, known, order)
        shapes = Shapes.of(values / unit, known, features, np.ones(1))
        model = from_shapes(shapes, float(features.width[0]), 0, len(grid))
        return cls(model, grid, unit, order, _rates(values / unit, known, np.ones(1), order))

    def own_rates(self, values: Floats, known: Mask) -> Floats | None:
        """Return each curve's σ and γ, if the channels are E and I."""
        return None if self.rates is None else equation.own_rates(values, known, self.rates)

    def imputed(
        self,
        curves: Trajectories,
        t: Floats,
        factors: Floats,
        alive: Mask,
        window: Floats | None = None,
    ) -> Trajectories:
        """Return curves filled in from the model alone, on their own grid and as far as `window`.

        `t` and `window` are times on the model's axis, and the `factors` bring the curves to its
        population. Only those that are `alive` are filled in.
        """
        step = self.grid[1] - self.grid[0]
        window = t[[0, -1]] if window is None else window
        first = int(np.floor((min(t[0], window[0]) - self.grid[0]) / step + 1e-6))
        last = int(np.ceil((max(t[-1], window[1]) - self.grid[0]) / step - 1e-6))
        if t[-1] < self.grid[0] or t[0] > self.grid[-1]:
            return curves
        validation.check_size(len(curves), last - first + 1, curves.shape[2])
        grid = self.grid[0] + step * np.arange(first, last + 1)
        values, known = on_grid(curves.unsmoothed(), t, grid, self.channels, factors / self.unit)
        known = _without_short_gaps(known, self.model.width)
        moved = replace(self, model=self.model.delayed(-first), grid=grid)
        rows = np.flatnonzero(alive & ~known.all(axis=1))
        rates = self.own_rates(values, known)
        filled = moved.filled(
            values, known, rows, moved.model.fits(values[rows], known[rows]), rates
        )
        own_step = np.median(np.diff(t))
        lead, trail = (
            max(round(gap / own_step), 0) for gap in (t[0] - window[0], window[1] - t[-1])
        )
        return moved.labelled(
            curves, _longer(t, own_step, lead, trail), lead, grid, filled, factors, rates
        )

    def filled(
        self,
        values: Floats,
        known: Mask,
        rows: Ints,
        fits: list[Fit],
        rates: Floats | None,
        room: tuple[int, int] = (0, 0),
    ) -> Floats:
        """Return all curves with `room` at each end, and the `rows` filled in from `fits`."""
        padding = (0, 0), room
        values, known = np.pad(values, (*padding, (0, 0)), "edge"), np.pad(known, padding)
        for fit in fits:
            these = rows[fit.rows]
            wanted = np.flatnonzero(~known[these].all(axis=0))
            places = np.ix_(these, wanted)
            for channel in range(values.shape[2]):
                expected = self.model.expected(fit, wanted - float(room[0]), channel)
                values[..., channel][places] = np.where(
                    known[places], values[..., channel][places], expected
                )
        if rates is not None:
            own = np.full(rates.shape, np.nan)
            own[rows] = rates[rows]
            equation.follow_equation(values, known, own)
        return values

    def labelled(
        self,
        curves: Trajectories,
        t: Floats,
        lead: int,
        grid: Floats,
        filled: Floats,
        factors: Floats,
        rates: Floats | None,
    ) -> Trajectories:
        """Return `curves`, completed by the values that are `filled` at the times `grid`.

        The result has the times `t` of the model's axis, of which the first `lead` are new.
        """
        given, own = curves.unsmoothed(), slice(lead, lead + len(curves.t))
        same = len(t) == len(grid) and np.allclose(t, grid, 0, 1e-6 * (grid[1] - grid[0]))
        values = filled if same else interpolate(grid, filled, t)
        values *= (self.unit / factors)[:, None, None]
        for place, samples in enumerate(select(given.samples, given.channels, self.channels).T):
            np.copyto(values[:, own, place], samples.T, where=given.observed)
        times = _longer(curves.t, np.median(np.diff(curves.t)), lead, len(t) - own.stop)
        if rates is not None and curves.channels != ("E", "I"):
            per_time = np.ptp(t) / np.ptp(times) / (grid[1] - grid[0])
            values = _with_other_channels(
                given, times, values, lead, np.nan_to_num(rates[:, 1]) * per_time
            )
        else:
            values = select(values, self.channels, curves.channels)
        longer = curves.with_grid(
            times, values, np.pad(given.observed, ((0, 0), (lead, len(t) - own.stop)))
        )
        if curves.n_basis:
            n_basis = same_spacing(curves.n_basis, curves.t, times)
            longer = longer.with_projection(project(times, values, max(n_basis, 4), 3), n_basis)
        return longer


def imputed(ensemble: Ensemble, beyond: tuple[bool, bool]) -> tuple[Trajectories, bool]:
    """Fill in an ensemble from itself, also `beyond` its start and its end if that is asked for.

    Return the curves, and whether any of them shows a peak. If none does, the window stays.
    """
    imputer, training = Imputer.learn(ensemble)
    values, known = training.values, training.known
    features, weights = training.features, training.weights
    before, after = (side and imputer.peak_shown for side in beyond)
    open_start = before & (features.first_level > _NOTHING)
    open_end = after & ((features.last_level > _NOTHING) | (values[:, -1, -1] > _NOTHING))
    rows = np.flatnonzero(may_have_wave(ensemble) & (open_start | open_end | ~known.all(axis=1)))
    fits = imputer.model.fits(values[rows], known[rows])

    n_times = len(imputer.grid)
    overhang = np.zeros((2, len(values)))
    for fit in fits:
        start, stop = imputer.model.span(fit)
        overhang[:, rows[fit.rows]] = -start, stop - (n_times - 1)
    wanted = [weighted_quantile(needed, weights, _WAITED_FOR) for needed in overhang]
    longest = min(validation.MAX_TIMES, validation.MAX_VALUES // ensemble.curves.samples[:, 0].size)
    most = np.minimum(n_times * np.array(_MOST_WINDOWS), max(longest - n_times, 0) // 2)
    lead, trail = map(int, np.clip(np.multiply((before, after), wanted), 0, most))
    rates = imputer.own_rates(values, known)
    filled = imputer.filled(values, known, rows, fits, rates, (lead, trail))
    step = imputer.grid[1] - imputer.grid[0]
    grid, own_step = _longer(imputer.grid, step, lead, trail), np.median(np.diff(ensemble.curves.t))
    lead, trail = (round(count * step / own_step) for count in (lead, trail))
    t = _longer(ensemble.curves.t, own_step, lead, trail)
    curves = imputer.labelled(ensemble.curves, t, lead, grid, filled, ensemble.factors, rates)
    return curves, bool(
        imputer.peak_shown or weights @ features.fall_seen > 0 or features.flat.all()
    )


def on_grid(
    curves: Trajectories, t: Floats, grid: Floats, channels: tuple[str, ...], factors: Floats
) -> tuple[Floats, Mask]:
    """Return channels of curves at the times `t`, times their factors, on another grid."""
    values = select(curves.samples, curves.channels, channels) * factors[:, None, None]
    known = curves.observed
    if len(t) == len(grid) and np.allclose(t, grid, 0, 1e-6 * (grid[1] - grid[0])):
        return values, np.array(known)
    found = observed_at(t, known, grid)
    # A sample between two gaps would be lost, so each also marks the nearest time.
    rows, places = np.nonzero(known & (t >= grid[0]) & (t <= grid[-1]))
    found[rows, np.rint((t[places] - grid[0]) / (grid[1] - grid[0])).astype(int)] = True
    return interpolate(t, values, grid), found


def may_have_wave(ensemble: Ensemble) -> Mask:
    """Return which curves are outbreaks, or may be where they were not observed.

    Zeros tell of extinction only if they go on to the end of the window. A fall to nothing tells of
    it only if its start was seen, or if it is of a few whole cases.
    """
    features, observed = ensemble.features, ensemble.curves.unsmoothed().observed
    waiting = features.flat & ~observed[:, -1]
    late = (ensemble.growth.cases > BY_CHANCE) & ~observed[:, 0]
    return (~ensemble.extinct & ~features.flat) | waiting | late


def same_spacing(n_basis: int, t: Floats, longer: Floats) -> int:
    """Return the K whose knots are as far apart on a longer grid as those of `n_basis` on `t`."""
    intervals = round((n_basis - 3) * (longer[-1] - longer[0]) / (t[-1] - t[0]))
    return max(min(intervals + 3, validation.MAX_BASIS), n_basis)


def _channels(channels: tuple[str, ...]) -> tuple[str, ...]:
    """Return the channels to fill in. The first tells the timing: E, as it peaks before I."""
    keys = key_channels(channels)
    first = 0 if keys == ("E", "I") else main_channel(keys)
    return (keys[first], *keys[:first], *keys[first + 1 :])


def _features(values: Floats, known: Mask, channels: tuple[str, ...]) -> Features:
    places = np.arange(float(known.shape[1]))
    return Features.of(places, values[..., 0], known, baselines=channels != ("E", "I"))


def _rates(
    values: Floats, known: Mask, weights: Floats, channels: tuple[str, ...]
) -> Floats | None:
    return equation.typical_rates(values, known, weights) if channels == ("E", "I") else None


def _without_short_gaps(known: Mask, width: float) -> Mask:
    """Count as known the gaps that are short enough for plain interpolation."""
    longest, rows = int(LONG_GAP * width), np.flatnonzero(~known.all(axis=1))
    if longest and len(rows):
        known = known.copy()
        known[rows] |= binary_closing(known[rows], np.ones((1, longest + 1), bool))
    return known


def _longer(t: Floats, step: Any, lead: int, trail: int) -> Floats:
    """Return a grid with `lead` more steps at its start, and `trail` more at its end."""
    earlier, later = t[0] - step * np.arange(lead, 0, -1), t[-1] + step * np.arange(1, trail + 1)
    return np.concatenate([earlier, t, later])


def _with_other_channels(
    curves: Trajectories, times: Floats, infected: Floats, lead: int, gamma: Floats
) -> Floats:
    """Return all channels, given E and I. R gains γI, S is the rest, and any other stays level."""
    padding = (0, 0), (lead, len(times) - lead - len(curves.t))
    values = np.pad(curves.samples, (*padding, (0, 0)), "edge")
    observed = np.pad(curves.observed, padding)
    first = observed.argmax(axis=1)[:, None]
    last = len(times) - 1 - observed[:, ::-1].argmax(axis=1)[:, None]
    nearest = np.clip(np.arange(len(times)), first, last)

    def gained(series: Floats) -> Floats:
        """Return the change since the nearest observed end."""
        return series - np.take_along_axis(series, nearest, axis=1)

    removed = gamma[:, None] * gained(
        cumulative_trapezoid(infected[..., 1], times, axis=1, initial=0)
    )
    changes = {"R": removed, "S": -removed - gained(infected.sum(axis=2))}
    for place, name in enumerate(curves.channels):
        if name in ("E", "I"):
            values[..., place] = infected[..., ("E", "I").index(name)]
        elif name in changes:
            values[..., place] = np.maximum(values[..., place] + changes[name], 0)
    return values
