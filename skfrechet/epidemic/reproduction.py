"""The reproduction number over time and at the start of a wave, and the pool that it draws on.

With x the flow of new infections, R(t) = x / (γI). As susceptibles run out,

    x = γI · R · (1 − C/P),   C = ∫x,

where R is the reproduction number at the start and P the pool of susceptibles. That is linear in
R and R/P. Nothing here needs a population, and a constant factor on x changes only P.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import solve_banded
from scipy.optimize import brentq

from skfrechet._typing import Floats
from skfrechet.features.waves import first_wave
from skfrechet.messages import refusal
from skfrechet.splines.pieces import PiecewiseCubic

_TOO_FEW = 0.01  # of the most that are ever infectious. Below it, R(t) is a ratio of two errors.
_PARTS_PER_PERIOD = 10  # straight lines between these points miss E and I by about 0.1 %
_PARTS_PER_STEP = 4, 200  # the least and the most, whatever the periods
_FASTEST = 10  # growth, in units of the faster of σ and γ. It stands for an R of 121 or more.

_FLOOR = 1e-3  # of the highest count. It is added before taking logarithms, as counts can be 0.
_CORRECTIONS = 6  # each leaves about a sixth of the mismatch with the counts, or less

Periods = tuple[float, float]


@dataclass(frozen=True)
class Transmission:
    """The flows into E and out of I on a fine grid, and what they tell.

    `reproduction` is R at the start. `pool` is the number who are susceptible then, in the unit of
    the curve: infinite if they show no sign of running out. Both are NaN without infections.
    """

    t: Floats
    infections: Floats
    removals: Floats
    reproduction: float
    pool: float

    def reproduction_number(self, t: Floats) -> Floats:
        """Return R(t), which is NaN outside the window and where too few are infectious."""
        infections, removals = (
            np.interp(t, self.t, flow, left=np.nan, right=np.nan)
            for flow in (self.infections, self.removals)
        )
        enough = removals > _TOO_FEW * max(self.removals.max(), 0)
        return np.maximum(infections, 0) / np.where(enough, removals, np.nan)


def from_compartments(curve: PiecewiseCubic, sigma: float, gamma: float) -> Transmission:
    """Describe a curve of E and I, whose new infections are x = E′ + σE.

    The start is the first time of the window, so `pool` stands for S at that time.
    """
    t = np.linspace(curve.start, curve.stop, max(4 * curve.pieces.shape[1], 500) + 1)
    exposed, infectious = curve(t).T
    infections, removals = curve.slope(t)[:, 0] + sigma * exposed, gamma * infectious
    reproduction, decline = _regression(t, infections, removals, first_wave(removals))
    return Transmission(t, infections, removals, reproduction, _pool(reproduction, decline))


def from_counts(t: Floats, counts: Floats, latent: float, infectious: float) -> Transmission:
    """Describe counts of any constant share of new infections, given the two mean periods.

    The times are even, and each count covers the step that ends at its time. The start is that of
    the wave, also where the counts begin in mid-rise.
    """
    sigma, gamma = 1 / latent, 1 / infectious
    parts = np.ceil(_PARTS_PER_PERIOD * (t[1] - t[0]) * max(sigma, gamma))
    times, infections = flow_of_counts(t, counts, int(np.clip(parts, *_PARTS_PER_STEP)))
    wave = first_wave(infections)

    def under(growth: float) -> tuple[Floats, Floats, float, float]:
        """Return E, I, and R and R/P at the onset, for a rate of growth before the first time."""
        exposed, ill = infectious_of_flow(times, infections, sigma, gamma, growth)
        fitted = _regression(times[wave], infections[wave], gamma * ill[wave], slice(None))
        return exposed, ill, *fitted

    def surplus(growth: float) -> float:
        """Return by how much the R of that exponential path exceeds the R that is fitted."""
        return (1 + growth * latent) * (1 + growth * infectious) - under(growth)[2]

    # E and I cannot fall faster than they empty, and near that rate their path is unbounded.
    slowest, fastest = -min(sigma, gamma) / 2, _FASTEST * max(sigma, gamma)
    growth = max(_early_growth(t, counts, latent + infectious), slowest)
    # In mid-rise the first counts grow more slowly than those before them did, and are noisy.
    if times[wave.start] - times[0] < latent + infectious and surplus(0) < 0 < surplus(fastest):
        growth = brentq(surplus, 0, fastest, rtol=1e-4)

    exposed, ill, at_onset, decline = under(growth)
    reproduction = _before_the_wave(at_onset, decline * (exposed + ill)[wave.start])
    return Transmission(times, infections, gamma * ill, reproduction, _pool(reproduction, decline))


def _regression(
    t: Floats, infections: Floats, removals: Floats, part: slice
) -> tuple[float, float]:
    """Fit x = γI (R − bC) on a part of the times, with C = 0 at the first. Return R and b = R/P."""
    if (scale := removals[part].max()) <= 0:
        return np.nan, np.nan
    ever = (np.cumsum(infections) - (infections + infections[0]) / 2) * (t[1] - t[0])
    total = np.abs(ever).max() or 1.0
    design = np.column_stack([removals, -removals * (ever / total)])[part] / scale
    reproduction, decline = np.linalg.lstsq(design, infections[part] / scale)[0]
    return max(float(reproduction), 0.0), float(decline / total)


def _pool(reproduction: float, decline: float) -> float:
    return np.inf if decline <= 0 else reproduction / decline


def _early_growth(t: Floats, counts: Floats, generation: float) -> float:
    """Return the rate of growth between the first half generation and the second."""
    n_steps = int(np.clip(round(generation / 2 / (t[1] - t[0])), 1, len(t) // 2))
    first, second = counts[:n_steps].sum(), counts[n_steps : 2 * n_steps].sum()
    return float(np.log(second / first) / (t[n_steps] - t[0])) if min(first, second) > 0 else 0.0


def _before_the_wave(reproduction: float, infected: float) -> float:
    """Return R when nobody was yet infected, from R and `infected` = b(E + I) during the rise.

    In the SEIR model R − ln R + b(E + I) is constant. A curve that is not rising, or whose growth
    does not slow down, has no earlier R to go back to.
    """
    if not (reproduction > 1 and infected > 0):
        return reproduction
    constant = reproduction - np.log(reproduction) + infected
    return float(brentq(lambda r: r - np.log(r) - constant, reproduction, 2 * constant))


def counting_times(grid: Floats) -> Floats:
    """Return even times over the window of `grid`, one for each step that a count covers.

    A grid that lacks some of its times gets them back. Calendar months count as even.
    """
    steps = np.diff(grid)
    n_steps = np.rint(steps / np.median(steps)).sum()
    return np.linspace(grid[0], grid[-1], int(n_steps) + 1)


def flow_of_counts(t: Floats, counts: Floats, parts: int) -> tuple[Floats, Floats]:
    """Return times, `parts` to a step, and the smooth flow x ≥ 0 per unit of time at them.

    The count at a time covers the step h that ends there, so x solves ∫ x = count over
    (t − h, t]. Its logarithm is a natural cubic spline, which follows exponential growth exactly
    even where a wave grows tenfold in a step.
    """
    step = t[1] - t[0]
    times = np.linspace(t[0] - step, t[-1], parts * len(t) + 1)
    floor = _FLOOR * counts.max() / step
    if floor <= 0:
        return times, np.zeros(len(times))
    wanted = np.log(np.maximum(counts, 0) / step + floor)
    middles = wanted.copy()
    for _ in range(_CORRECTIONS):
        flow = np.exp(CubicSpline(t - step / 2, middles, bc_type="natural")(times))
        means = (flow[:-1] + flow[1:]).reshape(len(t), parts).mean(axis=1) / 2
        middles += wanted - np.log(means)
    return times, np.maximum(flow - floor, 0)


def infectious_of_flow(
    t: Floats, flow: Floats, sigma: float, gamma: float, growth: float
) -> tuple[Floats, Floats]:
    """Solve E′ = x − σE and I′ = σE − γI on an even grid, and return E and I.

    Before the first time, x is taken to have grown at the rate r = `growth`. On that exponential
    path E = x / (r + σ) and I = σE / (r + γ).
    """
    step = t[1] - t[0]
    exposed = _compartment(flow, sigma * step, growth * step) * step
    return exposed, _compartment(sigma * exposed, gamma * step, growth * step) * step


def _compartment(inflow: Floats, rate: float, growth: float) -> Floats:
    """Solve y′ = inflow − rate · y at the times 0, 1, 2, …, exactly for a piecewise linear inflow.

    Then y[k + 1] = exp(−rate) y[k] + (a weighted sum of inflow[k] and inflow[k + 1]), which is a
    bidiagonal system.
    """
    staying = np.exp(-rate)
    mean_staying = -np.expm1(-rate) / rate
    gains = ((mean_staying - staying) * inflow[:-1] + (1 - mean_staying) * inflow[1:]) / rate
    bands = np.repeat([[1.0], [-staying]], len(inflow), axis=1)
    return solve_banded((1, 0), bands, np.append(inflow[0] / (growth + rate), gains))


def check_periods(periods: Any) -> Periods | None:
    """Return (latent, infectious), or None."""
    if periods is None:
        return None
    pair = list(periods) if isinstance(periods, Sequence) or np.ndim(periods) == 1 else []
    if len(pair) != 2 or not all(map(_is_period, pair)):
        raise refusal(
            "periods",
            f"periods={periods!r} is not valid.",
            "Give the mean latent and the mean infectious period in days, both positive, such as "
            "{periods}.",
            periods=(2, 3),
        )
    return float(pair[0]), float(pair[1])


def check_one_series(periods: Periods | None, channels: tuple[str, ...]) -> None:
    """Refuse periods for curves that are not one series."""
    if periods is None or len(channels) == 1:
        return
    cause = f"The periods are for one series of new events, but the curves have {channels}."
    remedy = "Give one of them, or leave out {periods}."
    if {"E", "I"} <= set(channels):
        cause = "The periods are for one series. These curves have E and I, which tell their own."
        remedy = "Leave out {periods}. To fix the rates, use {sigma_bounds} and {gamma_bounds}."
    raise refusal("periods", cause, remedy)


def _is_period(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < np.inf
