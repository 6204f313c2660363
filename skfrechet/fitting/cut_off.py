"""Curves that are cut off, continued on a longer grid before the solver sees them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import cumulative_trapezoid

from skfrechet._typing import Floats, Mask
from skfrechet.continuation.completion import Completion, complete
from skfrechet.continuation.curves import DIED_DOWN, Curves
from skfrechet.features.curves import Features
from skfrechet.features.extinction import BY_CHANCE, Growth
from skfrechet.fitting.shift_bounds import Censoring
from skfrechet.splines.basis import project
from skfrechet.splines.interpolation import even_grid, interpolate
from skfrechet.trajectories import validation
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import Ensemble, key_channels, main_channel, select
from skfrechet.trajectories.gaps import observed_at

_MOST_WINDOWS = 3  # what lies further beyond the window is too much of a guess
_FEW_REMOVED = 0.05  # of I; in a rise at the rate r they are γ/r of it, which is far more


@dataclass(frozen=True)
class Continued:
    """Curves on a grid that may be longer, with their continued parts marked as not observed.

    `cut` says which had lost a part of their wave, and `peak_shown` whether any had passed a peak.
    """

    curves: Trajectories
    cut: Mask
    peak_shown: bool


def continued(ensemble: Ensemble, reach: float) -> Continued | None:
    """Continue an ensemble whose shifts go up to `reach`. Return None if its curves are whole."""
    given = ensemble.curves.unsmoothed()
    alive = may_have_wave(given, ensemble.features, ensemble.growth, ensemble.extinct)
    if not (weights := ensemble.weights * alive).any():
        return None
    before, after = Censoring.of(ensemble, reach).harmful
    before &= not _begins_with_seeds(ensemble)
    if not (before or after) and given.observed.all():
        return None
    plain = _plain(given, weights / weights.sum(), alive)
    rooms = before * len(given.t), after * _MOST_WINDOWS * len(given.t)
    return _continue(ensemble.curves, plain, ensemble.factors / ensemble.typical_peak, rooms)


def continued_along(
    curves: Trajectories,
    factors: Floats,
    alive: Mask,
    guide: Callable[[Floats], Floats],
    window: tuple[float, float],
) -> Trajectories:
    """Continue each curve over a `window` from one guide, and from none of the other curves.

    `guide` gives the values of the key channels at any times, for curves times their `factors`.
    """
    t, step = curves.t, float(np.median(np.diff(curves.t)))
    lead, trail = (max(round(gap / step), 0) for gap in (t[0] - window[0], window[1] - t[-1]))
    given = curves.unsmoothed()
    if not (lead or trail) and given.observed.all():
        return curves
    validation.check_size(len(curves), lead + len(t) + trail, curves.shape[2])
    padding = (0, 0), (lead, trail)
    values, observed = (
        np.pad(given.samples, (*padding, (0, 0)), "edge"),
        np.pad(given.observed, padding),
    )
    padded = curves.with_grid(_longer(t, step, lead, trail), values, observed)
    plain = _plain(padded, np.zeros(len(curves)), alive)
    return _continue(padded, plain, factors, (0, 0), guide).curves


def may_have_wave(curves: Trajectories, features: Features, growth: Growth, extinct: Mask) -> Mask:
    """Return which curves are outbreaks, or may be where they were not observed.

    Zeros tell of extinction only if they go on to the end of the window. A fall to nothing tells of
    it only if its start was seen, or if it is of a few whole cases.
    """
    waiting = (features.peak_value <= 0) & ~curves.observed[:, -1]
    late = (growth.cases > BY_CHANCE) & ~curves.observed[:, 0]
    return (~extinct & ~features.flat) | waiting | late


def same_spacing(n_basis: int, t: Floats, longer: Floats) -> int:
    """Return the K whose knots are as far apart on a longer grid as those of `n_basis` on `t`."""
    intervals = round((n_basis - 3) * (longer[-1] - longer[0]) / (t[-1] - t[0]))
    return max(min(intervals + 3, validation.MAX_BASIS), n_basis)


def _begins_with_seeds(ensemble: Ensemble) -> bool:
    """Return whether some run starts with many infectious, though none has yet been removed."""
    curves = ensemble.curves
    if "I" not in curves.channels or not {"S", "R"} & set(curves.channels):
        return False
    infectious = curves.samples[:, 0, curves.channels.index("I")] * ensemble.factors
    many = (ensemble.weights > 0) & (infectious > DIED_DOWN * ensemble.features.peak_value)
    return bool((many & (ensemble.removed_at_start() < _FEW_REMOVED * infectious)).any())


def _plain(curves: Trajectories, weights: Floats, alive: Mask) -> Curves:
    """Return the channels by which curves are aligned, without their labels."""
    keys = key_channels(curves.channels)
    values, main = select(curves.samples, curves.channels, keys), main_channel(keys)
    return Curves(values, curves.observed, weights, alive, main, keys == ("E", "I"))


def _continue(
    curves: Trajectories,
    plain: Curves,
    factors: Floats,
    rooms: tuple[int, int],
    guide: Callable[[Floats], Floats] | None = None,
) -> Continued:
    """Continue `plain`, whose curves the `factors` make comparable, and label the result.

    The window may grow by `rooms` samples at its start and at its end.
    """
    t = curves.t
    even, work = _on_even_grid(t, replace(plain, values=plain.values * factors[:, None, None]))
    most = min(validation.MAX_TIMES, validation.MAX_VALUES // curves.samples[:, 0].size) - len(even)
    before, after = (max(min(room * len(even) // len(t), most // 2), 0) for room in rooms)
    done = complete(work if guide is None else work.led_by(guide(even)), before, after)

    lead, trail = done.lead, done.values.shape[1] - done.lead - len(even)
    times, values = _longer(t, even[1] - even[0], lead, trail), done.values[: len(curves)]
    if even is not t:
        values = interpolate(_longer(even, even[1] - even[0], lead, trail), values, times)
    values /= factors[:, None, None]
    for out, given in zip(values[:, lead : lead + len(t)].T, plain.values.T, strict=True):
        np.copyto(out, given, where=plain.known.T)
    if plain.linked and curves.channels != ("E", "I"):
        values = _with_other_channels(curves.unsmoothed(), times, values, done, even[1] - even[0])

    longer = curves.with_grid(times, values, np.pad(plain.known, ((0, 0), (lead, trail))))
    if curves.n_basis:
        n_basis = same_spacing(curves.n_basis, t, times)
        longer = longer.with_projection(project(times, values, max(n_basis, 4), 3), n_basis)
    return Continued(longer, done.cut[: len(curves)], done.peak_shown)


def _longer(t: Floats, step: float, lead: int, trail: int) -> Floats:
    """Return a grid with `lead` more steps at its start, and `trail` more at its end."""
    earlier, later = t[0] - step * np.arange(lead, 0, -1), t[-1] + step * np.arange(1, trail + 1)
    return np.concatenate([earlier, t, later])


def _on_even_grid(t: Floats, curves: Curves) -> tuple[Floats, Curves]:
    """Return an even grid over the window, which is `t` itself if that is one, and the curves."""
    if (even := even_grid(t)) is t:
        return t, curves
    known = observed_at(t, curves.known, even)
    # A sample between two gaps would be lost, so each also marks the times on its two sides.
    rows, places = np.nonzero(curves.known & (known.sum(axis=1) < 2)[:, None])
    above = np.clip(np.searchsorted(even, t[places]), 1, len(even) - 1)
    known[rows, above] = known[rows, above - 1] = True
    return even, replace(curves, values=interpolate(t, curves.values, even), known=known)


def _with_other_channels(
    curves: Trajectories, times: Floats, infected: Floats, done: Completion, step: float
) -> Floats:
    """Return all channels, given E and I. R gains γI, S is the rest, and any other stays level."""
    padding = (0, 0), (done.lead, len(times) - done.lead - len(curves.t))
    values = np.pad(curves.samples, (*padding, (0, 0)), "edge")
    observed = np.pad(curves.observed, padding)
    first = observed.argmax(axis=1)[:, None]
    last = len(times) - 1 - observed[:, ::-1].argmax(axis=1)[:, None]
    nearest = np.clip(np.arange(len(times)), first, last)

    def gained(series: Floats) -> Floats:
        """Return the change since the nearest observed end."""
        return series - np.take_along_axis(series, nearest, axis=1)

    gamma = np.nan_to_num(done.rates[: len(curves), 1:]) / step
    removed = gamma * gained(cumulative_trapezoid(infected[..., 1], times, axis=1, initial=0))
    changes = {"R": removed, "S": -removed - gained(infected.sum(axis=2))}
    for place, name in enumerate(curves.channels):
        if name in ("E", "I"):
            values[..., place] = infected[..., ("E", "I").index(name)]
        elif name in changes:
            values[..., place] = np.maximum(values[..., place] + changes[name], 0)
    return values
