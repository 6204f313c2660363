"""The allowed shifts, which are bounded and centred, and where among them a descent starts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skfrechet._statistics import weighted_median
from skfrechet._typing import Floats, Ints, Mask


def centring_multiplier(
    wanted: Floats, sensitivity: Floats, lower: Floats, upper: Floats, weights: Floats
) -> float:
    """Return the μ that gives ``clip(wanted - μ * sensitivity, lower, upper)`` a weighted sum of 0.

    It is the Lagrange multiplier of that sum, in a separable quadratic program over a box.
    """
    plain = weights @ wanted / (weights @ sensitivity)
    moved = wanted - plain * sensitivity
    clipped = np.minimum(np.maximum(moved, lower), upper)
    inside = clipped == moved
    if not weights @ ~inside:
        return float(plain)
    # Often the shifts that this clips are the ones that end on a bound.
    if response := weights @ (sensitivity * inside):
        guess = plain + weights @ clipped / response
        moved = wanted - guess * sensitivity
        if (np.minimum(np.maximum(moved, lower), upper) == np.where(inside, moved, clipped)).all():
            return float(guess)

    def total(mu: float) -> float:
        return float(weights @ np.minimum(np.maximum(wanted - mu * sensitivity, lower), upper))

    # The sum falls with μ, and is linear between the values at which a shift meets a bound.
    kinks = np.sort(
        np.concatenate([(wanted - upper) / sensitivity, (wanted - lower) / sensitivity])
    )
    left, right = 0, len(kinks) - 1
    while right - left > 1:
        middle = (left + right) // 2
        left, right = (middle, right) if total(kinks[middle]) > 0 else (left, middle)
    above, below = total(kinks[left]), total(kinks[right])
    part = np.clip(above / (above - below), 0, 1) if above > below else 0.0
    return float(kinks[left] + part * (kinks[right] - kinks[left]))


@dataclass(frozen=True)
class ShiftSet:
    """The shifts within `lower` and `upper` whose weighted `center` is 0.

    A curve whose bounds are equal is held there. One of weight 0 is left out of the centring.
    `unmoved` has the shifts that the curves came with, centred and within the largest shift. The
    exact solver must do no worse than under those, even where a held curve excludes them.
    """

    lower: Floats
    upper: Floats
    weights: Floats
    center: str
    unmoved: Floats | None = None

    @cached_property
    def free(self) -> Mask:
        """Which curves can move."""
        return self.lower < self.upper

    @property
    def reach(self) -> float:
        """The size of the largest shift."""
        return float(max(-self.lower.min(), self.upper.max()))

    def take(self, rows: Ints | Mask) -> "ShiftSet":
        """Return the set for some of the curves."""
        unmoved = None if self.unmoved is None else self.unmoved[rows]
        return ShiftSet(
            self.lower[rows], self.upper[rows], self.weights[rows], self.center, unmoved
        )

    def offset(self, shifts: Floats) -> float:
        """Return what to subtract from all shifts so that, once clipped, they are centred."""
        if not self.weights[self.free].any():
            return 0.0
        if self.center == "median":
            return weighted_median(np.where(self.free, shifts, self.lower), self.weights)
        ones = np.ones(len(shifts))
        return centring_multiplier(shifts, ones, self.lower, self.upper, self.weights)

    def recentre(self, shifts: Floats) -> Floats:
        """Move all shifts together, and clip them, so that they belong to the set."""
        return (shifts - self.offset(shifts)).clip(self.lower, self.upper)


def plan_shifts(
    peak_times: Floats,
    timed: Mask,
    weights: Floats,
    delta_max: float,
    center: str,
    *,
    hold: bool,
    given: Floats,
) -> tuple[ShiftSet, Floats]:
    """Return the allowed shifts and a start among them: `given`, or else centred peak alignment.

    Curves that are not `timed` have shift 0 and no part in the centring. With `hold`, a curve that
    peak alignment cannot bring within reach stays at the bound: its distance hardly depends on its
    shift, so through the centring that shift could put the consensus anywhere.
    """
    counted = weights * timed
    if delta_max == 0 or not counted.any():
        return ShiftSet(given, given, counted, center), given
    bound = delta_max * timed
    allowed = ShiftSet(-bound, bound, counted, center)
    start = allowed.recentre(peak_times - weighted_median(peak_times, counted))
    unmoved = allowed.recentre(given) if given.any() else given
    lower, upper = np.where(hold & (np.abs(start) >= delta_max), start, [-bound, bound])
    allowed = ShiftSet(lower, upper, counted, center, unmoved)
    if given.any():
        start = allowed.recentre(given - weighted_median(given, counted))
    return allowed, start
