"""Warped curves at a chosen level of detail.

Curves are warped first and smoothed afterwards. The other order would blur a fast wave more than
a slow one, and two copies of one wave would no longer match under their true warps.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d

from skfrechet._statistics import weighted_median
from skfrechet._typing import Floats, Ints
from skfrechet.features.noise import noise_level
from skfrechet.splines.interpolation import blocks
from skfrechet.warping.warps import Warps

# The Gaussian kernel's standard deviation in cells: enough for differences to pass for slopes.
_KERNEL = 1.2


@dataclass(frozen=True)
class View:
    """Warped curves, smoothed at `scale`, at the evenly spaced times `t`.

    `trust` says, from 0 to 1, how far each value lies within the curve's window. `slopes` are the
    warps'. `variances` are those of each curve's noise in one cell, before the smoothing.
    """

    scale: float
    t: Floats
    values: Floats
    trust: Floats
    slopes: Floats
    variances: Floats

    def __getitem__(self, rows: slice) -> "View":
        parts = self.values, self.trust, self.slopes, self.variances
        return View(self.scale, self.t, *(part[rows] for part in parts))


class Smoother:
    """Curves that are not flat, each scaled to a peak of 1, to be seen through a `window` of time.

    It keeps their integrals, so that the mean over any span takes two look-ups. A coarse view then
    costs little, however many samples there are.
    """

    def __init__(self, t: Floats, series: Floats, window: Floats) -> None:
        self.t, self.window = t, window
        self._series = series - np.minimum(series.min(axis=1, keepdims=True), 0)
        self._series /= self._series.max(axis=1, keepdims=True)
        self._integrals = cumulative_trapezoid(self._series, t, initial=0)
        self.step = float(np.median(np.diff(t)))
        self._variances = noise_level(self._series) ** 2

    @cached_property
    def spans(self) -> Floats:
        """The times between which each curve has the middle two thirds of its area.

        The lowest quarter of its range is left out, as that may be a baseline or noise.
        """
        lowest = self._series.min(axis=1, keepdims=True)
        upper = np.maximum(self._series - (lowest + (1 - lowest) / 4), 0)
        areas = cumulative_trapezoid(upper, self.t, initial=0)
        wanted = areas[:, -1:] * [1 / 6, 5 / 6]
        after = np.column_stack([np.argmax(areas >= part[:, None], axis=1) for part in wanted.T])
        low, high = (np.take_along_axis(areas, index, axis=1) for index in (after - 1, after))
        return self.t[after - 1] + np.diff(self.t)[after - 1] * (wanted - low) / (high - low)

    def noise(self, weights: Floats, scale: float) -> float:
        """Return the standard deviation of a typical curve's noise, once smoothed at `scale`."""
        samples = 2 * np.sqrt(np.pi) * scale / self.step  # that the kernel in effect averages
        return float(np.sqrt(weighted_median(self._variances, weights) / samples))

    def view(self, warps: Warps, scale: float, curves: Ints | None = None) -> View:
        """Return xⱼ(hⱼ(t)) under a Gaussian kernel whose standard deviation is about `scale`.

        `curves` are the positions of those that `warps` belong to, by default all.
        """
        curves = np.arange(len(self._series)) if curves is None else curves
        n_cells = max(round(_KERNEL * np.ptp(self.window) / scale), 4)
        edges, cell = np.linspace(self.window[0], self.window[1], n_cells + 1, retstep=True)
        borders = warps(edges)
        lengths = np.diff(borders)
        sums = np.empty((2, *lengths.shape))
        for rows in blocks(len(curves), n_cells):
            sums[:, rows] = np.diff(self._up_to(curves[rows], borders[rows]))
        values, covered = gaussian_filter1d(sums / lengths, _KERNEL, mode="nearest")
        # A value is off as soon as a small part of its kernel lies outside the window.
        trust = np.square(np.square(covered))
        variances = self._variances[curves] * self.step / cell
        return View(scale, edges[:-1] + cell / 2, values, trust, lengths / cell, variances)

    def _up_to(self, curves: Ints, times: Floats) -> Floats:
        """Return the integrals up to `times` of the curves, and of their window's indicator.

        A curve is linear between its samples, and keeps its end values outside its window.
        """
        t = self.t
        inside = np.clip(times, t[0], t[-1])
        place = np.interp(inside, t, np.arange(len(t)))
        sample = np.minimum(place.astype(int), len(t) - 2)
        share, span = place - sample, inside - t[sample]
        flat = sample + len(t) * curves[:, None]

        def between_samples(table: Floats) -> Floats:
            return (1 - share) * table.take(flat) + share * table.take(flat + 1)

        value = between_samples(self._series)
        total = self._integrals.take(flat) + span * (self._series.take(flat) + value) / 2
        total += (times - inside) * value
        return np.array([total, inside])
