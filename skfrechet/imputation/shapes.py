"""Whole waves that can be read at any time: some of the curves, smoothed and extended."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skfrechet._typing import Floats, Ints, Mask
from skfrechet.features.curves import Features
from skfrechet.features.noise import smoothed
from skfrechet.features.waves import highest
from skfrechet.splines.interpolation import interpolate

_POINTS_IN_WIDTH = 32  # parabolas around these miss a bell by 0.003 % of its peak
_SMOOTHING = 3  # times the best bandwidth for the peak alone
_MARGIN = 8  # widths on either side of the window, within which a wave that it cuts is over
_RECENT = 0.7  # of phase, over which a tail falls to a quarter
_PHASE_IN_WIDTH = 2 * np.arccosh(np.sqrt(2))  # of sech², at half its height
_PRIOR_PHASE = 0.05  # so that a curve which ends at its top has the pace of its width
_EQUAL = 0.03  # about the error of a wave that was filled in from its copy; set on simulated curves
_OVER = 0.005  # of its height; holding a curve there does not move the rates


@dataclass(frozen=True)
class Shapes:
    """Curves, (shapes, times, channels), at the even times `t`, and level beyond those.

    Each has a weight, and in its first channel a peak of some `height` at `peak_time`.
    """

    t: Floats
    values: Floats
    weights: Floats
    peak_time: Floats
    height: Floats
    width: Floats

    @classmethod
    def of(cls, values: Floats, known: Mask, features: Features, weights: Floats) -> "Shapes":
        """Smooth curves, (curves, times, channels), and extend each by its own rates."""
        n_times, width = values.shape[1], features.usual_width(weights)
        step, margin = max(width / _POINTS_IN_WIDTH, 1 / 8), _MARGIN * width
        t = step * np.arange(np.floor(-margin / step), (n_times + margin) / step)
        channels = [_denoised(y, known, features) for y in np.maximum(values, 0).transpose(2, 0, 1)]
        smooth = np.maximum(np.dstack(channels), 0)
        table = interpolate(np.arange(float(n_times)), smooth, t)
        rise, fall = smooth[:, ::-1, 0], smooth[..., 0]
        table *= _tails(fall, known, features, features.fall_seen, t)[..., None]
        backwards = n_times - 1 - t
        table *= _tails(rise, known[:, ::-1], features, features.rise_seen, backwards)[..., None]
        height = np.maximum(smooth[..., 0].max(axis=1), 1e-12)
        return cls(t, table, weights / weights.sum(), features.wave_time, height, features.width)

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, rows: Ints) -> "Shapes":
        names = "values", "weights", "peak_time", "height", "width"
        some = replace(self, **{name: getattr(self, name)[rows] for name in names})
        return replace(some, weights=some.weights / some.weights.sum())

    def with_values(self, values: Floats) -> "Shapes":
        """Return the shapes as filled in. One that has gained its main wave has its peak there.

        Of waves that are equal but for the error of that, the first is the main one.
        """
        series = values[..., 0]
        top = series.max(axis=1)
        main = self.t[(series >= (1 - _EQUAL) * top[:, None]).argmax(axis=1)]
        near = np.abs(self.t - main[:, None]) < self.width[:, None]
        time = self.t[highest(series * near)]
        moved = np.abs(time - self.peak_time) > self.width
        return replace(
            self,
            values=values,
            peak_time=np.where(moved, time, self.peak_time),
            height=np.where(moved, np.maximum(top, self.height), self.height),
        )

    def at(self, shape: Ints, since_peak: Floats, channel: int = 0) -> tuple[Floats, Floats]:
        """Return the values and slopes of some shapes, at times that count from their peaks.

        `since_peak` has one more axis than `shape`.
        """
        step, size = self.t[1] - self.t[0], len(self.t)
        places = since_peak / step + ((self.peak_time[shape] - self.t[0]) / step)[..., None]
        places = places.clip(0, size - 1, out=places)
        index = (places + 0.5).astype(np.intp)
        places -= index
        index += size * shape[..., None]
        values, slopes, bends = (table[channel].take(index) for table in self._tables)
        bends *= places
        slopes += bends
        values += places * slopes
        return np.maximum(values, 0, out=values), (slopes + bends) / step

    @cached_property
    def span(self) -> Floats:
        """When each shape's waves begin and when they are over, counted from its peak."""
        series = self.values[..., -1]
        top = series.max(axis=1, keepdims=True)
        begun, going = (
            series - end > _OVER * (top - end) for end in (series[:, :1], series[:, -1:])
        )
        return (
            np.array([self.t[begun.argmax(1)], self.t[::-1][going[:, ::-1].argmax(1)]])
            - self.peak_time
        )

    @cached_property
    def _tables(self) -> list[Floats]:
        """For each channel in a row, the coefficients of the parabola around each point.

        With straight lines the slopes would jump, and seem to tell a late tail from a high one.
        """
        values = self.values.transpose(2, 0, 1)
        slopes, bends = np.zeros((2, *values.shape))
        slopes[..., 1:-1] = (values[..., 2:] - values[..., :-2]) / 2
        bends[..., 1:-1] = np.diff(values, 2) / 2
        return [table.reshape(len(values), -1) for table in (values, slopes, bends)]


def _tails(series: Floats, known: Mask, features: Features, falls: Mask, t: Floats) -> Floats:
    """Return by what each series' last known value is multiplied at the times `t` after it.

    If it `falls`, its height above the baseline follows sech² u, the wave of a mild epidemic
    (Kermack and McKendrick, 1927), which has an exponential tail. The phase u goes on at the pace
    at which it has lately grown.
    """
    rows, places = np.arange(len(series)), np.arange(series.shape[1])
    last = places[-1] - known[:, ::-1].argmax(axis=1)
    end, baseline = series[rows, last], features.baseline[:, None]
    levels = (series - baseline) / np.maximum(series.max(axis=1, keepdims=True) - baseline, 1e-300)
    phases = np.arccosh(np.clip(levels, 1e-30, 1) ** -0.5)
    phase = phases[rows, last]
    earlier = (phases <= np.maximum(phase - _RECENT, 1e-3)[:, None]) & (places <= last[:, None])
    since = (earlier * places).max(axis=1)
    gained = np.maximum(phase - phases[rows, since], 0) + _PRIOR_PHASE
    pace = falls * gained / (last - since + _PRIOR_PHASE * features.width / _PHASE_IN_WIDTH)
    start = np.exp(-2 * phase[:, None])
    decay = np.exp(-2 * pace[:, None] * np.maximum(t - last[:, None], 0))
    rest = np.minimum(baseline / np.maximum(end[:, None], 1e-300), 1)
    return rest + (1 - rest) * decay * ((1 + start) / (1 + start * decay)) ** 2


def _denoised(series: Floats, known: Mask, features: Features) -> Floats:
    """Return the series without the wiggles that no other curve shares.

    Those would count against every match, and so favour the smooth extensions beyond the window.
    The kernel is wider than the one that best shows the peak, and what it takes off the wave is
    smoothed and added back (Tukey's "twicing").
    """
    bandwidth = _SMOOTHING * features.bandwidth
    once = smoothed(series, bandwidth, known)
    return once + smoothed(series - once, bandwidth, known)
