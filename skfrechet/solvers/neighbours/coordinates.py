"""Curves as points, with coordinates for their shape and one for their timing.

Averages and distances of such points are cheap, so they serve to search among many clusterings or
bandwidths. The curves that are reported always come from the solver.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from skfrechet._statistics import weighted_median
from skfrechet._typing import Floats, Ints, Mask
from skfrechet.features.matching import shifted
from skfrechet.solvers.neighbours.matching import STEPS_PER_WIDTH, EvenCurves, wave_centres

# A spread of under a twentieth of a curve's norm, or of its width, tells nothing of an epidemic.
NEGLIGIBLE = 0.05
_NORM_PER_SLOPE = 0.6  # ‖y‖ / ‖y′‖ of a bell over its width: a shift that changes it by its norm
_ALIGNMENTS = 2  # the first sharpens the mean that the curves are aligned to


@dataclass(frozen=True)
class Coordinates:
    """A point for each curve.

    `shape` has a row for each aligned curve, in units of the typical curve's `norm`. `timing` is
    the shift that aligned it and `peak` the time of its peak, in units of the typical `width` of a
    wave. A small step in `timing` thus changes a curve as much as an equal one in `shape`.
    """

    shape: Floats
    timing: Floats
    peak: Floats
    norm: float
    width: float

    def __len__(self) -> int:
        return len(self.timing)

    def __getitem__(self, rows: Ints | Mask) -> "Coordinates":
        return replace(self, shape=self.shape[rows], timing=self.timing[rows], peak=self.peak[rows])

    @classmethod
    def of(
        cls, t: Floats, values: Floats, main: int, peak_times: Floats, width: float, weights: Floats
    ) -> "Coordinates":
        """Align curves, (curves, times, channels), however far apart they are.

        `width` is that of a typical wave at half its height.
        """
        width *= _NORM_PER_SLOPE
        whole = np.broadcast_to(t[[0, -1]], (len(values), 2))
        curves = EvenCurves.of(t, values, whole, main, width)
        # At one height, every curve has the same say in the reference, and can be matched with it.
        heights = np.maximum(np.abs(curves.values).max(axis=(1, 2), keepdims=True), 1e-300)
        # Blurred, a curve whose waves cannot all be matched is put between them. Sharp, it would
        # snap to one or the other, and so make groups where there are none.
        blurred = uniform_filter1d(
            curves.values, 2 * int(width / curves.step) + 1, axis=1, mode="nearest"
        )
        level = replace(curves, values=blurred / heights)
        # Of two like waves either can be the peak. Then the centres of mass are the better start.
        centres = wave_centres(t, values[..., main])
        tried = [_aligned(level, start, weights) for start in (peak_times, centres)]
        shifts = min(tried, key=lambda found: weights @ found[0])[1]

        stride = max(int(width / curves.step / STEPS_PER_WIDTH), 1)
        smooth = uniform_filter1d(
            shifted(curves.values, shifts / curves.step), stride, axis=1, mode="nearest"
        )
        shape = smooth[:, ::stride].reshape(len(values), -1) * np.sqrt(stride * curves.step)
        norm = weighted_median(np.linalg.norm(shape, axis=1), weights) or 1.0
        return cls(shape / norm, shifts / width, peak_times / width, norm, width)


def principal_components(points: Floats, count: int) -> Floats:
    """Return the centred points along the `count` directions in which they spread the most."""
    centred = points - points.mean(axis=0)
    if len(centred) < centred.shape[1]:
        variances, scores = np.linalg.eigh(centred @ centred.T)
        return (scores * np.sqrt(np.maximum(variances, 0)))[:, ::-1][:, :count]
    return centred @ np.linalg.eigh(centred.T @ centred)[1][:, ::-1][:, :count]


def _aligned(curves: EvenCurves, shifts: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Align curves to their mean, from first `shifts`. Return their distances and their shifts."""
    for _ in range(_ALIGNMENTS):
        shifts = shifts - weighted_median(shifts, weights)
        mean = np.tensordot(
            weights / weights.sum(), shifted(curves.values, shifts / curves.step), 1
        )
        shifts, distances, _ = curves.match(np.pad(mean, [(len(mean) - 1,) * 2, (0, 0)], "edge"))
    return distances, shifts
