"""The features of each curve, found once for an ensemble."""

from dataclasses import dataclass, replace

import numpy as np

from skfrechet._statistics import weighted_median
from skfrechet._typing import Floats, Ints, Mask
from skfrechet.features import waves
from skfrechet.features.noise import bridged, detour, noise_level, noise_reduction, smoothed
from skfrechet.splines.interpolation import blocks

_ROUNDING = 1e-6  # of the peak; a smaller detour is none
_TURN = 0.1  # of its height, which a curve must be below its peak to have shown it
_SIGNIFICANT = 3.0  # standard deviations of the noise, likewise
_SIGNIFICANT_ANYWHERE = 4.0  # more, for a valley that is sought among all samples
_HIGH_END = 0.25  # of the height; a curve that begins or ends above this is flagged
LONG_GAP = 0.25  # of the wave's width; across a shorter gap, a spline is within a percent
_SMOOTHING_PASSES = 3  # each takes the error of the log bandwidth down by a fifth, and an offset


@dataclass(frozen=True)
class Features:
    """An entry for each curve. Only observed samples count, and heights are those of one series.

    Attributes
    ----------
    peak_value, peak_time
        The highest sample, and its time between the samples.
    wave_value, wave_time
        The same with the noise smoothed out, so that a lone spike does not count.
    mean_value
        The mean over the window.
    noise, bandwidth
        The standard deviation of the noise, and that of the smoothing kernel in samples.
    width
        For how long the highest wave stays above half its height.
    baseline
        The level on which the wave stands, if the curve rests on one, and else 0.
    first_level, last_level
        The first and the last value, from 0 at the baseline to 1 at the peak.
    last_time
        When the curve was last observed, or infinity if that is the end of the window.
    rise_seen, fall_seen
        Whether the curve is clearly lower before its peak, and after it.
    gap_at_peak
        Whether the highest values lie beside a long gap.
    multi_peak, flat
        Whether the curve has a second wave, and whether it has one value throughout.
    """

    peak_value: Floats
    wave_value: Floats
    mean_value: Floats
    noise: Floats
    baseline: Floats
    peak_time: Floats
    wave_time: Floats
    bandwidth: Floats
    width: Floats
    first_level: Floats
    last_level: Floats
    last_time: Floats
    rise_seen: Mask
    fall_seen: Mask
    gap_at_peak: Mask
    multi_peak: Mask
    flat: Mask

    @classmethod
    def of(
        cls, t: Floats, series: Floats, observed: Mask | None = None, *, baselines: bool = True
    ) -> "Features":
        """Describe series of shape (curves, times). E and I have no `baselines`."""
        parts = []
        for rows in blocks(*series.shape):
            seen = None if observed is None or observed[rows].all() else observed[rows]
            parts.append(_describe(t, np.array(series[rows]), seen, baselines))
        if len(parts) == 1:
            return parts[0]
        return cls(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))

    def __getitem__(self, rows: Ints | Mask) -> "Features":
        return Features(*(field[rows] for field in vars(self).values()))

    def scaled(self, factors: Floats) -> "Features":
        """Return the features of the same curves, each times its factor."""
        names = "peak_value", "wave_value", "mean_value", "noise", "baseline"
        return replace(self, **{name: factors * getattr(self, name) for name in names})

    @property
    def truncated(self) -> Mask:
        """Which curves begin or end well above their baseline."""
        return np.maximum(self.first_level, self.last_level) > _HIGH_END

    @property
    def prominence(self) -> Floats:
        """How far each wave rises above the curve's mean."""
        return self.wave_value - self.mean_value

    def quiet(self, usual_prominence: float) -> Mask:
        """Return which curves have no wave, such as a year without an outbreak.

        They stay under twice their own mean, and what they do rise would not count as a second
        wave in a usual curve. Either alone is also true of a broad wave, or of a small place's.
        """
        least = np.minimum(self.mean_value, waves.PROMINENCE * usual_prominence)
        return self.flat | (self.prominence < least)

    def peak_seen(self, usual_time: float = -np.inf) -> Mask:
        """Return which curves were seen to rise to their peak and to fall from it."""
        return self.rise_seen & self.fall_seen & ~self.gap_at_peak & ~self.may_yet_peak(usual_time)

    def may_yet_peak(self, usual_time: float) -> Mask:
        """Return which curves stop before waves usually peak, without having halved.

        The ups and downs of a season's autumn look like a small wave. Only others tell it is none.
        """
        last = self.baseline + self.last_level * (self.wave_value - self.baseline)
        return (self.last_time < usual_time) & ~(self.fall_seen & (last < self.wave_value / 2))

    def usual_time(self, weights: Floats) -> float:
        """Return the median time of the peaks."""
        return weighted_median(self.wave_time, weights) if weights.any() else -np.inf

    def usual_width(self, weights: Floats) -> float:
        """Return the median width, of the curves that show their peak if any do."""
        seen = weights * self.peak_seen()
        return weighted_median(self.width, seen if seen.any() else weights)


def _describe(t: Floats, series: Floats, observed: Mask | None, baselines: bool) -> Features:
    rows, n_times = np.arange(len(series)), len(t)
    if observed is not None:
        series = bridged(series, observed)
    top = _highest_observed(series, observed)
    peak_value, peak_time = series[rows, top], waves.vertex(t, series, top)

    # A curve that only rises and then falls has no noise to be seen, and no second wave.
    noise, bandwidth, valley = np.zeros((3, len(series)))
    if (rough := np.flatnonzero(detour(series) > _ROUNDING * np.abs(peak_value))).size:
        seen = None if observed is None else observed[rough]
        noise[rough] = noise_level(series[rough], seen)
        series[rough], bandwidth[rough] = _denoised(series[rough], seen, noise[rough])
        valley[rough] = waves.valley_depths(series[rough]).max(axis=1)
        top[rough] = _highest_observed(series[rough], seen)
    wave_value, lowest = series[rows, top], series.min(axis=1)
    noise_left = noise * noise_reduction(bandwidth)

    baseline: Floats = np.zeros(len(series))
    if baselines:
        baseline = waves.baseline(series, np.maximum(lowest, 0), observed)
    height = np.maximum(wave_value - baseline, 1e-300)
    width = np.maximum(waves.width(t, series, top, lowest), np.diff(t).min())
    flat = wave_value - lowest <= _ROUNDING * np.abs(wave_value)
    ends = series[:, [0, -1]].T
    levels = np.clip(ends - baseline, 0, height) / height * ~flat

    # Without a valley, the lowest value on either side of the peak is the end.
    lows = ends.copy()
    if rough.size:
        later = np.arange(n_times) > top[rough, None]
        lows[:, rough] = [
            np.where(side, series[rough], np.inf).min(axis=1) for side in (~later, later)
        ]
    turned = wave_value - lows > np.maximum(_TURN * height, _SIGNIFICANT * noise_left)

    last_time, gap_at_peak = np.full(len(series), np.inf), np.zeros(len(series), dtype=bool)
    if observed is not None:
        last_time = np.where(observed[:, -1], np.inf, t[::-1][observed[:, ::-1].argmax(axis=1)])
        gap_at_peak = _gap_beside(t, observed, top) > np.maximum(
            LONG_GAP * width,
            2.5 * np.median(np.diff(t)),  # one missing report hides no peak
        )
    second_wave = waves.PROMINENCE * (wave_value - lowest) + _SIGNIFICANT_ANYWHERE * noise_left
    return Features(
        peak_value=peak_value,
        wave_value=wave_value,
        mean_value=series.mean(axis=1),
        noise=noise,
        baseline=baseline,
        peak_time=peak_time,
        wave_time=waves.vertex(t, series, top) if rough.size else peak_time,
        bandwidth=bandwidth,
        width=width,
        first_level=levels[0],
        last_level=levels[1],
        last_time=last_time,
        rise_seen=turned[0],
        fall_seen=turned[1],
        gap_at_peak=gap_at_peak,
        multi_peak=valley > second_wave,
        flat=flat,
    )


def _highest_observed(series: Floats, observed: Mask | None) -> Ints:
    return waves.highest(series if observed is None else np.where(observed, series, -np.inf))


def _denoised(series: Floats, observed: Mask | None, noise: Floats) -> tuple[Floats, Floats]:
    """Return the series as smoothed with the bandwidth that best shows their peak, and that.

    For a bell of standard deviation s, under noise whose variance is v times its squared height, a
    bandwidth b costs the peak the bias b² / 2s² and leaves the variance v / (2√π b). Their squared
    sum is least at b⁵ = v s⁴ / 2√π. Height and s are those of the last pass. The first s comes
    from (Σy)² / Σy², which is 2√π s for a bell and which a lone spike hardly changes.
    """
    places = np.arange(float(series.shape[1]))
    height = np.maximum(np.ptp(series, axis=1), 1e-300)
    above = (series - series.min(axis=1, keepdims=True)) / height[:, None]
    sd = above.sum(axis=1) ** 2 / np.vecdot(above, above) / (2 * np.sqrt(np.pi))
    for passes_left in reversed(range(_SMOOTHING_PASSES)):
        bandwidth = np.minimum(((noise / height) ** 2 * sd**4 / (2 * np.sqrt(np.pi))) ** 0.2, sd)
        smooth = smoothed(series, bandwidth, observed)
        if passes_left:
            lowest = smooth.min(axis=1)
            height = np.maximum(smooth.max(axis=1) - lowest, 1e-9 * height)
            sd = waves.width(places, smooth, waves.highest(smooth), lowest) / waves.WIDTH_PER_SD
    return smooth, bandwidth


def _gap_beside(t: Floats, observed: Mask, top: Ints) -> Floats:
    """Return the longer of the times from the sample `top` to the observed ones beside it."""
    distances = np.where(observed, t - t[top, None], 0)
    sides = [np.where(side > 0, side, np.inf).min(axis=1) for side in (distances, -distances)]
    return np.nan_to_num(sides, posinf=0).max(axis=0)
