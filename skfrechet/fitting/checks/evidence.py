"""What several checks need to know of a fit, each found once and only when asked for."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from skfrechet._statistics import representatives
from skfrechet._typing import Floats, Ints, Mask
from skfrechet.epidemic.rates import OwnFits, own_fits, sigma_errors
from skfrechet.features.noise import smoothed
from skfrechet.features.waves import half_height, highest
from skfrechet.fitting.preparation import Prepared
from skfrechet.fitting.result import FLAGS, Result
from skfrechet.fitting.settings import Bounds
from skfrechet.fitting.summary import peaks_of
from skfrechet.messages import Part
from skfrechet.splines.interpolation import blocks, on_even_grid
from skfrechet.trajectories.ensemble import main_channel

Fault = str | tuple[Part, ...]  # what a check has found, and what to do about it

NOTABLE = 0.25  # of the weight; fewer odd curves hardly move a median
_FEW, MANY = 5, 101  # curves that are looked at one by one
_SAMPLES = 8  # within the wave's width, which give a smooth curve's rates to a thousandth
_THREE_SAMPLES = 0.82  # the standard deviation of a mean of three samples, as a kernel
_PROBES = 32  # times across the wave, at which the consensus is compared with its inputs
_ROUNDING = 1e-6  # of a typical peak; ups and downs of the consensus below it are no wave
_FOOT = 0.05  # of the wave's height, where it begins and ends
_CLEAN = 0.05  # of the changes in I, unexplained; with less, the rates' error is under 3 %
# The cubic Bernstein polynomials at 0, 1/3 and 2/3.
_AT_THIRDS = np.array([[27, 0, 0, 0], [8, 12, 6, 1], [1, 6, 12, 8]]) / 27


@dataclass
class Evidence:
    """A result, and the curves that it was fitted to."""

    prepared: Prepared
    result: Result

    @cached_property
    def channel(self) -> int:
        """The position of the channel whose peak is reported."""
        return main_channel(self.prepared.channels)

    @cached_property
    def has_dynamics(self) -> bool:
        """Whether the consensus obeys the equation for I."""
        return self.prepared.solver != "none"

    @cached_property
    def solves_seir(self) -> bool:
        """Whether the consensus obeys the equations for S and E too."""
        return self.prepared.solver == "seir"

    @cached_property
    def given(self) -> dict[str, Any]:
        """The options under which the curves were fitted, which no remedy names again."""
        settings, curves = self.prepared.settings, self.prepared.given.curves
        return curves.adjustments | {
            "center": settings.center,
            "cut_off": self.result.template.cut_off,
            "delta_max": settings.delta_max,
            "dynamics": self.prepared.solver,
            "extinct": "drop" if settings.drop_extinct else "keep",
        }

    @cached_property
    def flags(self) -> dict[str, Mask]:
        """Which curves have each flag."""
        return dict(zip(FLAGS, self.result.diagnostics.to_numpy().T, strict=True))

    @cached_property
    def free_rates(self) -> dict[str, tuple[float, Bounds]]:
        """The value and the bounds of each rate that is not fixed."""
        settings = self.prepared.settings
        bounds = *settings.rate_bounds(self.prepared.ensemble.curves.t), settings.beta_range
        return {
            name: (getattr(self.result, name), (low, high))
            for name, (low, high) in zip(("sigma", "gamma", "beta"), bounds, strict=True)
            if low < high
        }

    @cached_property
    def both_rates_free(self) -> bool:
        """Whether neither σ nor γ is fixed."""
        return {"sigma", "gamma"} <= set(self.free_rates)

    @cached_property
    def knot_spacing(self) -> float:
        """The length of an interval of the consensus."""
        curve = self.result.template.curve
        return (curve.stop - curve.start) / curve.pieces.shape[1]

    @cached_property
    def step(self) -> float:
        """The time between the samples at the peak."""
        t = self.result.grid
        after = min(max(int(t.searchsorted(self.result.peak_time)), 1), len(t) - 1)
        return float(t[after] - t[after - 1])

    @cached_property
    def profile(self) -> Floats:
        """Each channel of the consensus at the knots and the thirds between: (channels, times)."""
        pieces = self.result.template.curve.pieces
        inside = (pieces @ _AT_THIRDS.T).reshape(len(pieces), -1)
        return np.concatenate([inside, pieces[:, -1, -1:]], axis=1)

    @cached_property
    def outline(self) -> tuple[Floats, Floats]:
        """Those times, and the peak's channel above its lowest value as a share of its height."""
        values = self.profile[self.channel] - self.profile[self.channel].min()
        times = self.result.template.curve.start + self.knot_spacing / 3 * np.arange(len(values))
        level = values.max() <= _ROUNDING * self.prepared.scale
        return times, np.zeros(len(values)) if level else values / values.max()

    @cached_property
    def wave_times(self) -> Floats:
        """When each wave of the consensus peaks."""
        return peaks_of(self.result)[0]

    @cached_property
    def smooth_peaks(self) -> tuple[Floats, Floats]:
        """The time and the height of each curve's peak, to which no lone sample is enough."""
        ensemble = self.prepared.ensemble
        curves = ensemble.curves.unsmoothed()
        series = curves.samples[..., main_channel(curves.channels)]
        tops, heights = np.empty(len(series), int), np.empty(len(series))
        for rows in blocks(*series.shape):
            smooth = smoothed(series[rows], _THREE_SAMPLES)
            tops[rows], heights[rows] = highest(smooth), smooth.max(axis=1)
        return curves.t[tops], heights * ensemble.factors

    @cached_property
    def width(self) -> float:
        """How long the highest wave stays above half its height. Infinite without both sides."""
        times, shares = self.outline
        up, down = half_height(shares[None], highest(shares[None]), np.zeros(1))[:, 0]
        return float(np.nan_to_num((down - up) * (times[1] - times[0]), nan=np.inf))

    @cached_property
    def misfit(self) -> float:
        """The distance from the consensus to `mean` over the wave, less noise, as a share of it."""
        times, shares = self.outline
        wave = times[shares >= _FOOT * shares.max()]
        # Probes come in pairs a step apart. Noise differs between the two, and a misfit does not.
        probes = np.linspace(wave[0], wave[-1], _PROBES)
        if self.solves_seir:  # which has one wave, wherever else the curves have theirs
            probes = times[:: max(len(wave) // _PROBES, 1)]
        probes = np.concatenate([probes, probes + self.step])
        mean = self.mean(probes)
        here, later = np.split(mean - self.result.template.curve(probes), 2)
        shared, size = float(np.vdot(here, later)), float(np.vdot(mean, mean))
        return math.sqrt(2 * max(shared, 0) / max(size, 1e-300))

    @cached_property
    def _pulls(self) -> Floats:
        """Each curve's factor in the mean that the consensus is nearest to, ∝ wⱼ dⱼ^(q − 2)."""
        weights, distances = self.result.weights, self.result.distances
        logs = (self.prepared.settings.q - 2) * np.log(distances + 1e-9 * self.prepared.scale)
        pulls = weights * np.exp(np.minimum(logs - logs[weights > 0].max(), 0))
        return self.prepared.ensemble.factors * pulls / pulls.sum()

    def mean(self, times: Floats) -> Floats:
        """Return the mean of the shifted curves that the consensus was fitted to, at some times."""
        ensemble, total = self.prepared.ensemble, np.zeros(1)
        values = ensemble.values(self.prepared.channels)
        for rows in blocks(len(values), values[0].size):
            t, block = on_even_grid(ensemble.curves.t, values[rows])
            places = (times + self.result.shifts[rows, None] - t[0]) / (t[1] - t[0])
            total = total + _cubic_sum(block, places, self._pulls[rows])
        return total

    def witnesses(self, count: int) -> Ints:
        """Return `count` outbreaks, at equal steps of weight from the lowest to the highest."""
        ensemble = self.prepared.ensemble
        weights = self.result.weights * ~ensemble.extinct
        rows, shares = representatives(ensemble.features.wave_value, weights, count)
        return np.repeat(rows, np.rint(shares * count).astype(int))

    @cached_property
    def few(self) -> OwnFits:
        """What a few curves tell by themselves, on some of their samples: enough to clear a fit."""
        samples = min(self.width / self.step, len(self.result.grid) / 4)
        return self._own_fits(self.witnesses(_FEW), every=max(int(samples / _SAMPLES), 1))

    @cached_property
    def many(self) -> OwnFits:
        """What many curves tell by themselves. A check fails only on their word."""
        rows, copies = np.unique(self.witnesses(MANY), return_inverse=True)
        return OwnFits(*(field[copies] for field in self._own_fits(rows, every=1)))

    @cached_property
    def rate_error(self) -> float:
        """The relative standard error that noise in the samples leaves in σ, and so in γ.

        It is taken as 0 if a rate is fixed, and if the wave has too few samples to tell its noise.
        """
        if not self.has_dynamics or not self.both_rates_free:
            return 0.0
        if self.width < _SAMPLES * self.step or not (self.few.unexplained > _CLEAN).any():
            return 0.0
        ensemble, result, rows = self.prepared.ensemble, self.result, self.witnesses(_FEW)
        given = ensemble.values(("E", "I"))[rows] * ensemble.factors[rows, None, None]
        t, values = on_even_grid(ensemble.curves.t, given)
        expected = np.array([result.template.curve(t - shift) for shift in result.shifts[rows]])
        of_one_curve = np.median(sigma_errors(values, expected, result.sigma, result.gamma))
        # With J equal weights, this factor is 1/√J.
        return float(of_one_curve * np.sqrt(result.weights @ result.weights))

    def shown_by_curves(self, fault: Callable[[OwnFits], object]) -> bool:
        """Return whether the curves' own fits show a fault: first a few, and then many."""
        return bool(fault(self.few) and fault(self.many))

    def _own_fits(self, rows: Ints, every: int) -> OwnFits:
        ensemble, result = self.prepared.ensemble, self.result
        curves, stated = ensemble.curves, self.prepared.settings.initial_removed
        removed = ensemble.removed_at_start()[rows] if stated is None else stated
        # Long enough to average noise out, and short enough for many spans in a wave.
        span = min(self.width / 3, 2 / result.gamma, (result.grid[-1] - result.grid[0]) / 12)
        return own_fits(
            curves.t[::every],
            ensemble.values(("E", "I"))[rows, ::every] * ensemble.factors[rows, None, None],
            curves.observed[rows, ::every],
            stride=max(int(span / self.step / every), 1),
            capacity=result.population - removed,
        )


def _cubic_sum(values: Floats, places: Floats, factors: Floats) -> Floats:
    """Return Σⱼ factorsⱼ valuesⱼ at fractional indices, by the cubic through four samples."""
    n_curves, n_times, _ = values.shape
    index, x = np.divmod(np.clip(places, 0, n_times - 1), 1)
    nearby = np.clip(index.astype(int) + np.arange(-1, 3)[:, None, None], 0, n_times - 1)
    inner, outer = (x + 1) * (x - 2) / 2, x * (x - 1) / 6
    lagrange = np.array([outer * (2 - x), inner * (x - 1), -inner * x, outer * (x + 1)])
    samples = values[np.arange(n_curves)[:, None], nearby]
    return np.einsum("kjt,kjtc->tc", lagrange * factors[:, None], samples)
