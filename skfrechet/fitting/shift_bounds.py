"""How much of the curves the window cuts off, and how far they may therefore be shifted."""

from dataclasses import dataclass, replace

import numpy as np

from skfrechet._statistics import weighted_median
from skfrechet._typing import Floats
from skfrechet.fitting.settings import SHARE_OF_WINDOW
from skfrechet.solvers.shifts import ShiftSet
from skfrechet.trajectories.ensemble import Ensemble, key_channels

_WIDTHS = 1.25  # a window that shows whole waves so far apart is over five times as long
# The harm beyond which the rates of shifted copies, or their peak, move by a percent.
_HARM_TO_RATES, _HARM_TO_PEAK = 1e-4, 0.01
_MUCH_CUT_OFF = 0.08, 0.12  # of the weight, over which the shifts come to reach all curves
_NEGLIGIBLE = 0.02  # of a typical peak
_UNFINISHED = 0.5  # of its peak, at the end of the window
_LEEWAY = 0.5  # of the usual reach, by which a far curve may leave the shift that aligns its peak
_HIGH_START = 0.5  # of the way from a curve's lowest value to its peak
_NEAR_PEAK = 0.05  # of the window; about a week and a half of a hub's round
_SPARE_REACH, _SPARE_STEPS = 1.1, 2  # the best shift is not quite the one that aligns the peaks


@dataclass(frozen=True)
class Censoring:
    """What the start and the end of the window cut off, as weighted sums over the curves.

    A curve that is held at the share h of its height adds about h² to its squared distance, for
    each width of its wave that it is held for. The rates of E and I feel all of that. The peak of
    one series hardly feels a low end, so there h⁴ counts. `near` sums over the curves within reach,
    and `total` over all.
    """

    near: Floats
    total: Floats
    tolerated: float

    @classmethod
    def of(cls, ensemble: Ensemble, reach: float) -> "Censoring":
        """Measure an ensemble whose shifts go up to `reach`."""
        curves, features = ensemble.curves.unsmoothed(), ensemble.features
        weights = ensemble.weights * ~ensemble.extinct
        linked = key_channels(curves.channels) == ("E", "I")
        if curves.season:  # what lies beyond a season belongs to another
            return cls(np.zeros(2), np.zeros(2), 1.0)
        lags = features.wave_time - features.usual_time(weights)
        sizes = np.minimum(features.wave_value / ensemble.typical_peak, 1)
        # A small curve matters little, unless it is the foot of a wave that is yet to come.
        levels = np.array([features.first_level * sizes, features.last_level])
        levels[1] *= np.where(features.rise_seen & ~features.fall_seen, 1, sizes)
        harm = weights * levels ** (2 if linked else 4) * curves.observed[:, [0, -1]].T
        near = np.sum(harm * [(lags > -reach) & (reach > 0), lags < max(reach, 1e-300)], axis=1)
        return cls(near, harm.sum(axis=1), _HARM_TO_RATES if linked else _HARM_TO_PEAK)

    @property
    def harmful(self) -> tuple[bool, bool]:
        """Whether holding the first values, and the last, would change the consensus."""
        before, after = (self.near > self.tolerated) | (self.total > _MUCH_CUT_OFF[0])
        return bool(before), bool(after)

    @property
    def severity(self) -> float:
        """From 0 for a window that suits the curves, to 1 for one too short to limit the shifts."""
        return float(np.interp(self.total.max(), _MUCH_CUT_OFF, [0, 1]))


def usual_reach(ensemble: Ensemble) -> float:
    """Return the default δmax of whole curves: a fifth of the window, or a wave's width."""
    length = float(np.ptp(ensemble.curves.t))
    width = ensemble.features.usual_width(ensemble.weights * ~ensemble.extinct)
    return min(max(SHARE_OF_WINDOW * length, _WIDTHS * width), length / 2)


def reach_of_all(ensemble: Ensemble) -> float:
    """Return a δmax that lets every single wave meet the others, whichever centre is 0.

    Where most curves have several waves it is 0, lest one wave be aligned with another. It stops
    short of the few curves that even the longer window cuts off: were they free, the solver would
    push them out of the window, and the others the opposite way.
    """
    features, weights = ensemble.features, ensemble.weights * ensemble.timed
    single = (weights > 0) & ~features.multi_peak
    if weights @ single <= 0.5 * weights.sum():
        return 0.0
    times = features.wave_time
    centres = _centres(ensemble)
    unfinished = single & (features.last_level > _UNFINISHED) & (times > centres.max())
    if not (finished := single & ~unfinished).any():
        return 0.0
    needed = np.abs(times[finished, None] - centres).max()
    short_of = np.min(times[unfinished] - centres.max(), initial=np.inf)
    ample = _SPARE_REACH * needed + _SPARE_STEPS * np.diff(ensemble.curves.t).max()
    return float(np.clip(short_of, needed, ample))


def _centres(ensemble: Ensemble) -> Floats:
    """Return the median and the mean of the peak times."""
    weights, times = ensemble.timing_weights, ensemble.features.wave_time
    return np.array([weighted_median(times, weights), weights @ times / weights.sum()])


def reach_of_guessed(ensemble: Ensemble) -> float:
    """Return a δmax that takes in the waves that were only guessed, wherever they were put."""
    if ensemble.guessed is None:
        return 0.0
    times, centres = ensemble.features.wave_time, _centres(ensemble)
    guessed = ensemble.guessed & ensemble.timed & (ensemble.weights > 0)
    return _SPARE_REACH * float(np.abs(times[guessed, None] - centres).max(initial=0))


def tethered(allowed: ShiftSet, start: Floats, usual: float, sizes: Floats) -> ShiftSet:
    """Return shifts in which a curve goes beyond the `usual` reach only to meet the others.

    The distance of a small curve hardly depends on its shift. Were it given the long reach of
    continued curves, the solver would send it one way, so that the centring lets the large curves
    leave the window the other way. A curve whose size, as a share of the typical one, is next to
    nothing stays at its `start`.
    """
    lower = np.maximum(allowed.lower, np.minimum(-usual, start - _LEEWAY * usual))
    upper = np.minimum(allowed.upper, np.maximum(usual, start + _LEEWAY * usual))
    lower, upper = np.where(sizes < _NEGLIGIBLE, start, [lower, upper])
    return replace(allowed, lower=lower, upper=upper)


def begin_high(ensemble: Ensemble) -> bool:
    """Return whether most curves begin in the upper half of their wave, so that no rise is seen."""
    weights = ensemble.weights * ensemble.timed
    return bool(weights @ (ensemble.features.first_level > _HIGH_START) > 0.5 * weights.sum())


def near_their_peaks(allowed: ShiftSet, start: Floats, ensemble: Ensemble) -> ShiftSet:
    """Return shifts that stay near the `start`, which aligns the peaks.

    Without a rise, a large curve looks like a late one. The solver would then shift the large
    curves' peaks out of the window, and the consensus would be too low and too early. A curve that
    falls from its first time has no peak to stay near, and may be any amount earlier.
    """
    t = ensemble.curves.t
    leeway = _NEAR_PEAK * (t[-1] - t[0])
    earliest = np.where(ensemble.features.wave_time > t[0], start - leeway, -np.inf)
    lower, upper = np.maximum(allowed.lower, earliest), np.minimum(allowed.upper, start + leeway)
    return replace(allowed, lower=lower, upper=upper)
