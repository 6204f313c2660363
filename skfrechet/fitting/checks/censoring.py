"""Whether the peak of the consensus was seen, or rests on what was assumed of cut-off curves."""

import numpy as np

from skfrechet._statistics import weighted_median, weighted_quantile
from skfrechet.fitting.checks.evidence import NOTABLE, Evidence, Fault
from skfrechet.messages import Remedy, rounded

LEAST_SEEN = 0.4  # of the weight, observed at the peak
_HIGHER = 1.02  # an imputation that adds less to a peak only rounds it off
# Curves from sampled parameters reach about this ratio of quartiles, and are continued well.
_UNLIKE_SIZES = 2.5
_WIDE_OPEN = 1.3  # with the median's bounds closer than this, few fits are off by a fifth


def extrapolated(evidence: Evidence) -> Fault | None:
    """Check that the peak rests on values that were observed."""
    result = evidence.result
    remedy = _remedy(evidence)
    if not result.peak_shown:
        return (
            "No curve shows a peak, so the true one lies outside the window. The consensus's "
            "highest value is a lower bound, and its time is no estimate.",
            remedy,
        )
    if _falls_from_its_start(evidence):
        return (
            "The consensus is highest at its first time, so the wave may have peaked before the "
            "window, and that value is a lower bound. Begin the window earlier."
        )
    if (seen := float(result.observed_at(np.array([result.peak_time]))[0])) < LEAST_SEEN:
        return (
            f"Only {seen:.0%} of the weight was observed at the peak, so it rests on what was "
            f"assumed of the other curves.",
            remedy,
        )
    if (unturned := _highest_at_an_end(evidence)) > 1 - LEAST_SEEN:
        return (
            f"Curves with {unturned:.0%} of the weight are at their highest where they are cut "
            f"off. Only the rest suggest that the wave turns there, and it may go higher.",
            remedy,
        )
    return _sizes_in_doubt(evidence)


def _remedy(evidence: Evidence) -> Remedy:
    """Return what to do. A window's start is often given, as that of a hub's round is."""
    features, weights = evidence.prepared.given.features, evidence.result.weights
    if evidence.has_dynamics or weights @ ~features.rise_seen <= weights @ ~features.fall_seen:
        return Remedy("Use a longer window, or run the models for longer.")
    return Remedy("Begin the window earlier, or assume nothing before it with {cut_off=hold}.")


def _highest_at_an_end(evidence: Evidence) -> float:
    """Return the share of the outbreaks' weight whose curves show no peak, if it may be large.

    Such curves count as observed at the peak if a guide, which may be one noisy curve, turns them
    down right after their last value. E and I may well fall from their start, where R is below 1.
    """
    given, weights = evidence.prepared.given, evidence.result.weights
    features, weights = given.features, weights * ~given.extinct
    unturned = ~features.fall_seen & (features.last_level > 0)
    if not evidence.has_dynamics:
        unturned |= ~features.rise_seen & (features.first_level > 0)
    return float(weights @ unturned / weights.sum()) if weights.any() else 0.0


def _sizes_in_doubt(evidence: Evidence) -> Fault | None:
    """Check that, among very unlike sizes, the peaks that were not seen cannot move the median."""
    prepared = evidence.prepared
    weights = evidence.result.weights * ~prepared.ensemble.extinct
    if not prepared.continued or not weights.any():
        return None
    seen = prepared.given.features.peak_value
    unseen = prepared.ensemble.features.peak_value > _HIGHER * seen
    told = weights * ~unseen * (seen > 0)
    if weights @ unseen <= NOTABLE * weights.sum() or not told.any():
        return None
    ratio = weighted_quantile(seen, told, 0.75) / weighted_quantile(seen, told, 0.25)
    # An unseen peak is at least the highest value that was seen, and has no upper limit.
    low = weighted_median(seen, weights)
    high = weighted_median(np.where(unseen, np.inf, seen), weights)
    if ratio <= _UNLIKE_SIZES or high <= _WIDE_OPEN * low:
        return None
    upper_end = f"to {rounded(high)}" if np.isfinite(high) else "up"
    return (
        f"Curves with {weights @ unseen / weights.sum():.0%} of the weight are cut off short of "
        f"their peak, and the others differ {ratio:.1f}-fold in size between their quartiles. So "
        "the size of the unseen peaks is a guess, and the median of all peaks may be anything "
        f"from about {rounded(low)} {upper_end}. Use a longer window, or give each curve's "
        "population if that is why they differ."
    )


def _falls_from_its_start(evidence: Evidence) -> bool:
    """Return whether one series has no rise. E and I have none where R is below 1."""
    if evidence.has_dynamics or evidence.result.peak_time > evidence.result.template.curve.start:
        return False
    return bool(evidence.outline[1].any())
