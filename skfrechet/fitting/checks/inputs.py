"""Whether one shifted curve can stand for these inputs, and is like them."""

import numpy as np
from scipy.special import bdtr

from skfrechet._statistics import weighted_median, weighted_quantile
from skfrechet._typing import Floats
from skfrechet.features.noise import smoothed
from skfrechet.fitting.checks.evidence import MANY, NOTABLE, Evidence, Fault
from skfrechet.messages import Option, Part, Remedy, rounded
from skfrechet.splines.interpolation import interpolate
from skfrechet.trajectories.ensemble import main_channel
from skfrechet.trajectories.seasons import has_yearly_waves, quiet_start

_MOST_LOSS = 0.047  # of a peak; it is wrong from 0.05 on
_WARP = Option("align", "waves", "WarpRegistration in front")
_REMEDIES = {
    "extinct": ("died out", Remedy("{extinct=drop} leaves out the runs that died.")),
    "truncated": ("are still high at an end of the window", Remedy("Use a longer window.")),
    "multi_peak": ("have several peaks", Remedy("Align each peak with {}.", _WARP)),
    "at_bound": ("are shifted as far as allowed", Remedy("Raise {delta_max}.")),
}

# A consensus is unlike its curves beyond these: its peak over their median one, and its distance
# from their median time, in steps and in widths of their wave.
_LOWEST_PEAK, _HIGHEST_PEAK = 0.9, 1.1
_FARTHEST_STEPS, _FARTHEST_WIDTHS = 2.0, 0.25
_FARTHEST_START = 0.15  # of the peak, from their median first value
_SCALE = Option("scale", "peak", "SizeScaler in front")

_SMALLEST_GROUP = 0.15  # of the weight; fewer curves are outliers, and not a second story
_RARE = 0.5  # of what an even spread would put there, which a gap may still hold
_BY_CHANCE = 1e-3  # how often one group of curves may leave so few in it


def several_waves(evidence: Evidence) -> Fault | None:
    """Check that, where the curves have several waves, one shift each aligns all of them."""
    result, curves = evidence.result, evidence.prepared.given.curves
    share = result.weights @ evidence.flags["multi_peak"]
    if share <= NOTABLE:
        return None
    found: list[Part] = []
    if (loss := _wave_loss(evidence)) > _MOST_LOSS:
        cause = f" One shift cannot align them all, and a wave loses {loss:.0%} of its height."
        found += [cause, Remedy("Align each wave with {}.", _WARP)]
    # Whoever aligns each wave wants to keep them all.
    if evidence.given.get("align") != "waves" and has_yearly_waves(curves):
        start = quiet_start(curves)
        remedy = Remedy(
            "For a typical season, cut them into seasons with {season_start}.", season_start=start
        )
        found += [" They span years.", remedy]
    cause = f"Curves with several waves carry {share:.0%} of the weight."
    return (cause, *found) if found else None


def _wave_loss(evidence: Evidence) -> float:
    """Return the most that a wave loses of its height because the curves peak apart in it."""
    ensemble, result = evidence.prepared.ensemble, evidence.result
    tops = evidence.wave_times
    if len(tops) < 2:
        return 0.0
    t = ensemble.curves.t
    rows, copies = np.unique(evidence.witnesses(MANY), return_counts=True)
    series = ensemble.curves.unshifted[rows, :, main_channel(ensemble.curves.channels), None]
    aligned = interpolate(t, series, t + result.shifts[rows, None])[..., 0]
    # Noise would raise each curve's maximum. So narrow a kernel leaves a wave its height.
    bandwidth = min(evidence.width, np.diff(tops).min()) / evidence.step / 16
    consensus = result.template.curve(t)[:, evidence.channel]
    smooth = smoothed(np.vstack([consensus, aligned]), bandwidth)
    sizes, losses = np.maximum(smooth[1:].max(axis=1), 1e-300), [0.0]
    for part in np.split(smooth, t.searchsorted((tops[1:] + tops[:-1]) / 2), axis=1):
        height, wave = part[0].max(initial=0), part[1:]
        own = wave.max(axis=1, initial=0)
        if (typical := weighted_median(own * ensemble.factors[rows], copies / MANY)) > 0:
            # Different sizes alone can put a consensus below the median, but not the curves'
            # mean below the mean of their maxima.
            together = (copies / sizes @ wave).max() / (copies / sizes @ own)
            losses.append(1 - max(height / typical, together))
    return max(losses)


def flagged(evidence: Evidence) -> Fault | None:
    """Check that curves whose flag harms this fit carry little of the weight."""
    result, ensemble = evidence.result, evidence.prepared.ensemble
    flags = np.column_stack(list(evidence.flags.values()))
    if result.weights @ flags.any(axis=1) <= NOTABLE + 1e-9:
        return None
    low = (
        result.peak_value < (1 - _MOST_LOSS) * ensemble.weighted(result.weights, False).typical_peak
    )
    harms = {
        "extinct": low,
        "truncated": result.template.cut_off == "hold" and result.peak_shown,
        # Several peaks mislead an alignment. Those that the consensus has too are the matter of
        # `several_waves`.
        "multi_peak": result.shifts.any() and len(evidence.wave_times) < 2,
        "at_bound": True,
    }
    flags = flags & [harms[flag] for flag in evidence.flags]
    if (share := result.weights @ flags.any(axis=1)) <= NOTABLE + 1e-9:
        return None
    counts = zip(evidence.flags, flags[result.weights > 0].sum(axis=0), strict=True)
    found = [(n, *_REMEDIES[flag]) for flag, n in counts if n]
    causes = "; ".join(f"{n:,} {cause}" for n, cause, _ in found)
    remedies = (remedy for *_, remedy in found)
    return (f"Flagged curves carry {share:.0%} of the weight: {causes}.", *remedies)


def peak_size(evidence: Evidence) -> Fault | None:
    """Check that a median of one series peaks about as high as its median curve."""
    result, features = evidence.result, evidence.prepared.ensemble.features
    if evidence.has_dynamics or evidence.prepared.settings.q != 1 or not result.shifts.any():
        return None
    highest = weighted_median(features.peak_value, result.weights)
    if result.peak_value <= _HIGHEST_PEAK * highest and (
        result.peak_value >= _LOWEST_PEAK * highest
        or result.peak_value
        >= _LOWEST_PEAK * weighted_median(evidence.smooth_peaks[1], result.weights)
    ):
        return None
    return (
        f"The consensus peaks at {rounded(result.peak_value)}, and the curves' median peak is "
        f"{rounded(highest)}: they differ too much in size or shape.",
        Remedy("Bring them to one size with {}.", _SCALE),
    )


def timing(evidence: Evidence) -> Fault | None:
    """Check that a consensus of one series is about as early as its median curve."""
    weights = evidence.prepared.ensemble.timing_weights
    if evidence.has_dynamics or not evidence.result.shifts.any() or not weights.any():
        return None
    if not (cause := _peaks_apart(evidence, weights) or _starts_apart(evidence)):
        return None
    remedy = Remedy("Early or late curves do not move it with {center=median}.")
    return (cause, remedy)


def _peaks_apart(evidence: Evidence, weights: Floats) -> str | None:
    result, features = evidence.result, evidence.prepared.ensemble.features
    width = features.usual_width(weights)
    farthest = max(_FARTHEST_STEPS * evidence.step, _FARTHEST_WIDTHS * width)
    if abs(result.peak_time - features.usual_time(weights)) <= farthest / 2:
        return None
    times = evidence.smooth_peaks[0]
    usual = weighted_median(times, weights)
    first, third = (weighted_quantile(times, weights, share) for share in (0.25, 0.75))
    farthest = max(farthest, (third - first) / 3)  # any time so central is as typical
    if abs(result.peak_time - usual) <= farthest or len(evidence.wave_times) > 1:
        return None
    own, theirs = (result.template.axis.name(t, result.grid) for t in (result.peak_time, usual))
    return f"The consensus's peak time is {own}, and the curves' median one is {theirs}."


def _starts_apart(evidence: Evidence) -> str | None:
    result, given = evidence.result, evidence.prepared.given
    if (weights := result.weights * given.curves.observed[:, 0]).sum() < 1 - NOTABLE:
        return None
    first = given.curves.samples[:, 0, main_channel(given.curves.channels)] * given.factors
    own, theirs = (
        result.template.curve(result.grid[:1])[0, evidence.channel],
        weighted_median(first, weights),
    )
    if abs(own - theirs) <= _FARTHEST_START * max(given.typical_peak, result.peak_value):
        return None
    return f"The consensus begins at {rounded(own)}, and the median curve at {rounded(theirs)}."


def split_timing(evidence: Evidence) -> Fault | None:
    """Check that the consensus does not peak between a group of early and one of late curves."""
    ensemble, result = evidence.prepared.ensemble, evidence.result
    counted = np.flatnonzero(ensemble.timing_weights)
    counted = counted[np.argsort(ensemble.features.peak_time[counted])]
    if len(counted) < 2:
        return None
    lags = ensemble.features.peak_time[counted] - result.peak_time
    weights = result.weights[counted] / result.weights[counted].sum()
    n_early = _best_split(lags, weights)
    early, late = ((lags[part], weights[part]) for part in (slice(n_early), slice(n_early, None)))
    share = early[1].sum()
    if min(share, 1 - share) < _SMALLEST_GROUP:
        return None
    if not weighted_quantile(*early, 0.75) < 0 < weighted_quantile(*late, 0.25):
        return None
    before, after = -weighted_median(*early), weighted_median(*late)
    # A gap matters only if it is wider than the rounding of peak times, and a part of a wave.
    least = max(2 * evidence.step, min(evidence.width, before + after) / 3)
    if not _has_gap(lags - lags[n_early - 1 : n_early + 1].mean(), weights, least):
        return None
    unit = result.template.axis.unit or "time unit"
    clusters = Option("n_clusters", "auto", "PowerFrechetClustering")
    return (
        f"The curves peak in two groups: {share:.0%} of the weight about {before:.3g} {unit}s "
        f"before the consensus, and the rest {after:.3g} after it. Few peak when it does.",
        Remedy("Summarise each group with {}.", clusters),
    )


def _best_split(values: Floats, weights: Floats) -> int:
    """Return how many sorted values go below the split with the most variance between its sides."""
    below = weights.cumsum()[:-1]
    moments = (weights * (values - weights @ values)).cumsum()[:-1]
    return int(np.argmax(moments**2 / np.maximum(below * (1 - below), 1e-300))) + 1


def _has_gap(values: Floats, weights: Floats, least: float) -> bool:
    """Return whether sorted values are rare in some interval around 0 that is at least so wide.

    It is compared with the interval of the same length on either side, as far as that has values.
    A binomial test must rule out that an even spread over the two would leave it so empty.
    """
    reach = np.unique(np.abs(values))
    reach = reach[2 * reach > least] * (1 - 1e-9)  # each just short of a value
    edges = values.searchsorted(np.outer([-3, -1, 1, 3], reach))
    n_curves = 1 / (weights @ weights)
    left, inside, right = np.rint(n_curves * np.diff(np.append(0, weights.cumsum())[edges], axis=0))
    outermost = np.abs(values[[edges[0], edges[3] - 1]])
    # A few values can lie close together by chance, so a side counts as an eighth at least.
    even = 2 * reach / (2 * reach + np.maximum(outermost - reach, reach / 4))
    both = (inside + np.array([left, right])).astype(int)
    rare = (inside <= _RARE * even * both) & (bdtr(inside, both, even) < _BY_CHANCE)
    return bool(rare.all(axis=0).any())
