"""How far curves are from a reference in shape, and how far in time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skfrechet._typing import Floats
from skfrechet.features.matching import cross_correlation, lowest
from skfrechet.splines.interpolation import blocks, on_even_grid

# With this many steps to the width of a wave, a parabola through three lags finds the best shift
# to within a hundredth of a step.
STEPS_PER_WIDTH = 5
_MOST_TIMES = 3_000
_TAIL = 0.05  # of a curve's area, at either end: the reference's peak is not put there
# Of a curve's height. If it ends below the first it is over, and above the second its peak may be
# yet to come.
_QUIET_END, _OPEN_END = 0.1, 0.5


class Offsets(NamedTuple):
    """For each curve: its best shift, the distance that is left, and the norm that it has more."""

    shift: Floats
    distance: Floats
    excess: Floats


@dataclass(frozen=True)
class EvenCurves:
    """Curves, (curves, times, channels), on an even grid `t`.

    Curve j is known from ``known[j, 0]`` to ``known[j, 1]``. `main` is the channel of the peak.
    """

    t: Floats
    values: Floats
    known: Floats
    main: int

    @classmethod
    def of(cls, t: Floats, values: Floats, known: Floats, main: int, width: float) -> "EvenCurves":
        """Resample the curves, unless their grid is even and resolves waves of that `width`."""
        needed = int(min(STEPS_PER_WIDTH * (t[-1] - t[0]) / width + 2, _MOST_TIMES))
        return cls(*on_even_grid(t, values, needed), known, main)

    @property
    def step(self) -> float:
        """The time from one sample to the next."""
        return float(self.t[-1] - self.t[0]) / (len(self.t) - 1)

    def lagged_times(self) -> Floats:
        """Return the grid continued by its own length at both ends, as `match` needs it."""
        size = len(self.t)
        return self.t[0] + self.step * np.arange(1 - size, 2 * size - 1)

    def match(self, reference: Floats) -> Offsets:
        """Return how each curve differs from a reference at its best shift.

        The reference c is sampled at `lagged_times`. The squared distance of a curve y is the
        least, over δ, of ∫ |y(t) − c(t − δ)|² where y is known.
        """
        size, n_channels = self.values.shape[1:]
        offsets = np.arange(2 * size - 1)  # where in the reference the curves' window begins
        # The waves that the reference has before the window, and after it.
        before = _running_energy(np.maximum(reference - reference[0], 0))[offsets]
        after = _running_energy(np.maximum(reference - reference[-1], 0))
        after = after[-1] - after[offsets + size]
        peak_places = reference[:, self.main].argmax() - offsets

        ends = np.rint((self.known.T[..., None] - self.t[0]) / self.step).astype(int)
        squares, best, excess = np.empty((3, len(self.values)))
        for rows in blocks(len(self.values), len(reference) * n_channels):
            first, last = ends[:, rows]
            known = (first <= np.arange(size)) & (np.arange(size) <= last)
            sums = cross_correlation(self.values[rows], reference, known)
            profile = sums.squared_distance
            # No curve may gain by pushing a wave of the reference out of sight. One that is quiet
            # at an end of the window has no wave beyond it, and the peak must meet its own wave.
            heights = _heights(self.values[rows, :, self.main])
            profile += before * (known[:, :1] & (heights[:, :1] < _QUIET_END))
            profile += after * (known[:, -1:] & (heights[:, -1:] < _QUIET_END))
            earliest, latest = _wave_span(heights)
            outside = (peak_places < earliest) | (peak_places > latest)
            squares[rows], best[rows] = lowest(profile, outside)
            met = sums.reference[np.arange(len(known)), np.rint(best[rows]).astype(int)]
            excess[rows] = np.sqrt(sums.own[:, 0]) - np.sqrt(np.maximum(met, 0))
        distances = np.sqrt(np.maximum(squares, 0) * self.step)
        return Offsets((size - 1 - best) * self.step, distances, excess * np.sqrt(self.step))


def wave_centres(t: Floats, series: Floats) -> Floats:
    """Return the centre of mass of what each curve has above its lowest value."""
    masses = _heights(series) * np.gradient(t)
    return masses @ t / np.maximum(masses.sum(axis=1), 1e-300)


def _heights(series: Floats) -> Floats:
    """Return each curve scaled to run from 0 to 1."""
    excess = series - series.min(axis=1, keepdims=True)
    return excess / np.maximum(excess.max(axis=1, keepdims=True), 1e-300)


def _running_energy(values: Floats) -> Floats:
    """Return the sum of the squares before each time, and last that of all."""
    return np.concatenate([[0], np.cumsum((values**2).sum(axis=1))])


def _wave_span(heights: Floats) -> tuple[Floats, Floats]:
    """Return, as columns, the first and the last sample at which each curve may peak."""
    area = np.cumsum(heights, axis=1)
    first, last = ((area < share * area[:, -1:]).sum(axis=1) for share in (_TAIL, 1 - _TAIL))
    return (
        np.where(heights[:, 0] >= _OPEN_END, -np.inf, first)[:, None],
        np.where(heights[:, -1] >= _OPEN_END, np.inf, last)[:, None],
    )
