"""The target, which is the mean of the curves, and one step of each curve's warp towards it.

A warped curve y(t) = x(h(t)) is taken for the target's waves mₖ, each with a factor of its own, on
a baseline. So a difference in height is never made up for by a change of timing. The warp solves::

    minimise    Σₜ w(t) (y(t) − Σₖ aₖ mₖ(t) − b)²  +  Σᵢ λᵢ (log hᵢ′)²  +  s² (shift / reach)²
    where       λᵢ = s² / 0.3² + v / τᵢ²

and hᵢ′ is the slope between two knots. The weights w = 1 / (m + floor) are those of counts, and let
a small wave be aligned as well as a large one. s² is the curve's misfit, v the variance of its
noise, and τᵢ the spread of the ensemble's log slopes. So a noisy or unlike curve gets a stiff warp,
and a warped copy of the target gets its exact one.
"""

from dataclasses import dataclass, replace

import numpy as np

from skfrechet._typing import Floats, Ints
from skfrechet.features.matching import cross_correlation
from skfrechet.features.waves import count_tops, find_waves
from skfrechet.splines.interpolation import blocks
from skfrechet.warping.smoothing import View
from skfrechet.warping.warps import Warps

_FLOOR = 0.05  # of the peak: below it, noise and baselines matter more than counts
_LOG_SLOPE = 0.3  # the spread of the log slopes that is expected beforehand
_REACH = 0.2  # likewise of the shifts, as a share of the window
_FEATURES = 10  # about how many independent values a smoothed wave has
_RIDGE = 1e-9

_LEAST_WAVE = 0.03  # of the range: what stands out less is not aligned by itself
_DEVIATIONS = 3.0  # of the noise, likewise
_MOST_WAVES = 30  # a step's cost grows with the square of their number
_FOOT, _CREST = 0.15, 0.75  # shares of the rise from a valley to a peak
_TINY = 1e-12


@dataclass(frozen=True)
class Target:
    """A curve m from 0 to 1, with the times of the left foot, crest and right foot of each wave."""

    t: Floats
    values: Floats
    waves: Floats

    @classmethod
    def mean_of(cls, view: View, weights: Floats, noise: float) -> "Target":
        """Average curves whose peaks are about 1, each where it was observed.

        A wave must stand out from the `noise` of a single curve, or it could not be found in one.
        """
        trust = view.trust + _TINY  # where none was observed, all count
        weighted, total = trust * view.values, weights @ trust
        mean = weights @ weighted / total
        # A curve that is cut off below its peak is too large, by the factor that fits it best.
        for _ in range(2):
            excess = weighted @ mean / np.maximum(trust @ mean**2, _TINY)
            mean = (weights / np.maximum(excess, 1)) @ weighted / total
        height = max(np.ptp(mean), _TINY)
        mean, least = (mean - mean.min()) / height, _DEVIATIONS * noise / height
        return cls(view.t, mean, _waves(view.t, mean, np.clip(least, _LEAST_WAVE, 0.5)))

    @property
    def width(self) -> float:
        """The length of the shortest wave, from foot to foot."""
        return float(np.min(self.waves[:, 2] - self.waves[:, 0]))

    def knots(self, affine: bool) -> Floats:
        """Return the times at which a warp may bend, or the two that span an affine one."""
        return self.waves.ravel()[[0, -1]] if affine else self.waves.ravel()

    def parts(self) -> Floats:
        """Split m into its waves, (waves, times). Each fades out between its crest and the next."""
        crests = self.waves[:, 1]
        return self.values * np.array(
            [np.interp(self.t, crests, one) for one in np.eye(len(crests))]
        )


def improved(warps: Warps, view: View, target: Target, stiffness: Floats) -> Warps:
    """Return the warps after one Gauss–Newton step.

    `view` shows the curves under `warps`, and `stiffness` is 1 / τᵢ².
    """
    basis, parts = warps.basis(view.t), target.parts()
    times = np.empty_like(warps.times)
    for rows in blocks(len(times), basis.size):
        move = _newton_step(warps[rows], view[rows], target, stiffness, basis, parts)
        times[rows] = warps.times[rows] + move * _safe_share(move, warps[rows], target)[:, None]
    return replace(warps, times=times)


def _newton_step(
    warps: Warps, view: View, target: Target, stiffness: Floats, basis: Floats, parts: Floats
) -> Floats:
    """Return the change of the warps' times that minimises the linearised objective."""
    weights = view.trust / (target.values + _FLOOR)

    # 1. The factors and the baseline, and what they leave unexplained.
    shapes = np.vstack([parts, np.ones(len(view.t))])
    weighted_shapes = weights[:, None] * shapes
    inverse = np.linalg.inv(weighted_shapes @ shapes.T + _RIDGE * np.eye(len(shapes)))
    factors = (inverse @ (weighted_shapes @ view.values[..., None]))[..., 0]
    residuals = view.values - factors @ shapes
    on_waves = target.values / (target.values + _FLOOR)
    misfit = (weights * residuals**2) @ on_waves / (_FEATURES * len(parts)) + _RIDGE

    # 2. The derivatives by the times. They take the target's slope, which has no noise to follow.
    rises = np.gradient(parts, view.t[1] - view.t[0], axis=1)
    rates = np.maximum(factors[:, :-1], 0) @ rises / view.slopes
    jacobian = rates[..., None] * basis
    weighted = (weights[..., None] * jacobian).mT
    shared = weighted_shapes @ jacobian  # what a change of the factors would do as well
    hessian = weighted @ jacobian - shared.mT @ inverse @ shared
    gradient = weighted @ residuals[..., None]

    # 3. The penalties, as further residuals.
    n_knots, reach = len(warps.knots), _REACH * np.ptp(view.t)
    penalties = np.column_stack(
        [np.log(warps.slopes) / _LOG_SLOPE, (warps.times - warps.knots).mean(axis=1) / reach]
    )
    derivatives = np.full((len(penalties), n_knots, n_knots), 1 / (n_knots * reach))
    derivatives[:, :-1] = np.diff(np.eye(n_knots), axis=0) / (
        _LOG_SLOPE * np.diff(warps.times)[..., None]
    )
    strengths = np.tile(misfit[:, None], n_knots)
    strengths[:, :-1] += np.outer(view.variances, stiffness * _LOG_SLOPE**2)
    scaled = strengths[:, None] * derivatives.mT
    hessian += scaled @ derivatives
    gradient += scaled @ penalties[..., None]
    return -np.linalg.solve(hessian, gradient)[..., 0]


def _safe_share(move: Floats, warps: Warps, target: Target) -> Floats:
    """Return how much of each step to take.

    No slope may fall below a half of what it was, which keeps the warps increasing, or more than
    double. No knot may move by more than half a wave, beyond which the derivatives say nothing.
    """
    change = np.diff(move) / np.diff(warps.times)
    longest = np.max(target.waves[:, 2] - target.waves[:, 0])
    sizes = [-2 * change.min(axis=1), change.max(axis=1), 2 * np.abs(move).max(axis=1) / longest]
    return 1 / np.maximum(np.max(sizes, axis=0), 1)


def recaptured(warps: Warps, view: View, target: Target) -> Warps:
    """Shift the curves that lie too far off for a step to find the target.

    Such a curve overlaps the target less than half as well as it would under its best shift.
    """
    reach, shifts = len(view.t) - 1, np.zeros(len(view.values))
    lags = np.arange(-reach, reach + 1) * (view.t[1] - view.t[0])
    reference = np.pad(target.values, reach)[:, None]
    for rows in blocks(len(shifts), len(reference)):
        above = view.values[rows] - view.values[rows].min(axis=1, keepdims=True)
        overlaps = cross_correlation((above * view.trust[rows])[..., None], reference).product[
            :, ::-1
        ]
        lost = overlaps[:, reach] < overlaps.max(axis=1) / 2
        shifts[rows] = lost * lags[overlaps.argmax(axis=1)]
    return replace(warps, times=warps.times + shifts[:, None] * view.slopes.mean(axis=1)[:, None])


def count_waves(values: Floats) -> Ints:
    """Return how many waves each of some smooth curves has that could be aligned."""
    return count_tops(values, _LEAST_WAVE)


def _waves(t: Floats, mean: Floats, least: float) -> Floats:
    """Return (waves, 3) increasing times. A wave that the window cuts off ends just outside it."""
    cell = t[1] - t[0]
    t, mean = np.concatenate([[t[0] - cell], t, [t[-1] + cell]]), np.pad(mean, 1)
    if not mean.any():
        return np.array([[t[0], t.mean(), t[-1]]])
    while len(found := find_waves(mean, least)) > _MOST_WAVES:
        least *= 1.2
    waves = []
    for start, top, stop in found:
        rise = _descent(t[start : top + 1][::-1], mean[start : top + 1][::-1])
        fall = _descent(t[top : stop + 1], mean[top : stop + 1])
        waves.append([rise[0], (rise[1] + fall[1]) / 2, fall[0]])
    return np.array(waves)


def _descent(t: Floats, flank: Floats) -> Floats:
    """Return when a flank, given from its top down, first falls to its foot and off its crest."""
    levels = flank.min() + np.array([_FOOT, _CREST]) * np.ptp(flank)
    below = np.argmax(flank <= levels[:, None], axis=1)
    share = (flank[below - 1] - levels) / (flank[below - 1] - flank[below])
    return t[below - 1] + share * (t[below] - t[below - 1])
