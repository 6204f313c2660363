"""Newton steps on the shifts: all together under the centring, or each curve by itself.

See "The shift step" in doc/guide/solver.rst.
"""

from typing import NamedTuple

import numpy as np

from skfrechet._statistics import weighted_middle
from skfrechet._typing import Floats, Mask
from skfrechet.solvers.shifts import ShiftSet, centring_multiplier
from skfrechet.splines.pieces import SLOPE
from skfrechet.splines.shifted import AlignedCurves, ShiftedCurves, Squares

# Far from the consensus the curvature vanishes or turns negative. The model keeps this share of
# ‖y′‖‖yⱼ′‖, half the curvature for an aligned curve of that size.
_LEAST_CURVATURE = 0.02
_LARGEST_RADIUS = 1 / 8  # of the window, for a consensus that is nearly flat
_LEAST_ENERGY = 1e-30  # for a consensus of zeros
_TINY = 1e-100  # for a curve without weight
_MAX_ACTIVE_SETS = 4  # the first guess of which steps are clipped is nearly always right
_MAX_STEPS = 100  # of `align`, where a curve goes one radius at most in each
_SETTLED = 1e-6  # of the radius: the distance then changes by a share of 1e-12
_RETREAT = 8  # a failed step was far too long, as the model is exact to second order


class ShiftModel(NamedTuple):
    """Each squared distance as a convex quadratic in its shift, to be trusted within `radius`."""

    slope: Floats
    curvature: Floats
    radius: float

    @classmethod
    def around(cls, curves: ShiftedCurves, pieces: Floats, squares: Squares) -> "ShiftModel":
        """Build the model at a consensus y. The radius is half its time scale, ‖y‖/‖y′‖."""
        slopes = pieces @ SLOPE.T / curves.width
        energy = curves.inner(pieces, pieces) + _LEAST_ENERGY
        flattest = (2 * _LARGEST_RADIUS * curves.length) ** -2
        steepness = max(curves.inner(slopes, slopes) / energy, flattest)
        least = _LEAST_CURVATURE * steepness * np.sqrt(energy * curves.energies)
        curvature = np.maximum(np.abs(squares.curvature), least)
        return cls(squares.slope, curvature, 0.5 / np.sqrt(steepness))

    def steps(self) -> Floats:
        """Return each curve's own Newton step, within the radius."""
        return (-self.slope / self.curvature).clip(-self.radius, self.radius)


def mean_centred_step(
    model: ShiftModel,
    shifts: Floats,
    allowed: ShiftSet,
    weights: Floats,
    drift_slope: float,
    damping: float,
) -> Floats:
    """Return the shifts after a Newton step on Σ weightsⱼ dⱼ² that keeps their weighted sum 0.

    The model lets the consensus drift in time, by τ, along with the curves. Without that, a curve
    that lies close to the consensus would pin it, and be pinned by it. With hⱼ the weight times
    the curvature, and gⱼ the weight times the slope, the steps sⱼ and τ minimise::

        Σ gⱼ sⱼ + drift_slope τ + ½ Σ hⱼ ((sⱼ − τ)² + damping τ²)
    """
    centring = allowed.weights * allowed.free
    if not centring.any():
        return shifts
    hessian = np.maximum(weights * model.curvature, _TINY)
    newton = -model.slope / model.curvature
    # How far each step falls per unit of the centring's multiplier.
    sensitivity = np.where(centring > 0, centring / hessian, 1.0)
    low = np.maximum(allowed.lower - shifts, -model.radius)
    high = np.minimum(allowed.upper - shifts, model.radius)

    def steps_for(drift: float) -> tuple[Floats, Mask]:
        """Return the best steps for a drift, and which of them are not clipped."""
        wanted = newton + drift
        wanted -= sensitivity * centring_multiplier(wanted, sensitivity, low, high, centring)
        return wanted.clip(low, high), (low < wanted) & (wanted < high)

    # As long as the same steps are clipped, the best drift solves a linear equation.
    steps, inside = without_drift = steps_for(0.0)
    for _ in range(_MAX_ACTIVE_SETS):
        if not inside.any():
            break
        base = np.where(inside, newton, steps)
        share, response = centring @ inside, centring @ (sensitivity * inside)
        drift = ((hessian @ base - drift_slope) * response - share * (centring @ base)) / (
            hessian @ (~inside + damping) * response + share**2
        )
        before = inside
        steps, inside = steps_for(min(max(drift, -model.radius), model.radius))
        if (inside == before).all():
            return shifts + steps
    return shifts + without_drift[0]


def median_centred_step(
    model: ShiftModel, shifts: Floats, allowed: ShiftSet, pinned: bool
) -> Floats:
    """Return the shifts after a Newton step for each, with their weighted median 0.

    Recentring can raise the objective where curves are cut off by the window. Once `pinned`, the
    middle curves stay and no other passes them, so there is no need for it.
    """
    moved = shifts + model.steps()
    if not pinned:
        return allowed.recentre(moved)
    low, high = weighted_middle(shifts, allowed.weights)
    moved = np.where(shifts < low, np.minimum(moved, low), np.maximum(moved, high))
    moved = np.where((shifts >= low) & (shifts <= high), shifts, moved)
    return moved.clip(allowed.lower, allowed.upper)


def align(
    curves: ShiftedCurves, pieces: Floats, shifts: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """Move each curve to its nearest best fit. Return the shifts and the squared distances."""
    aligned = AlignedCurves(curves, shifts)
    squares, lengths = aligned.squares(pieces), np.ones(len(shifts))
    for _ in range(_MAX_STEPS):
        model = ShiftModel.around(curves, pieces, squares)
        trial = (shifts + lengths * model.steps()).clip(lower, upper)
        moving = np.abs(trial - shifts) > _SETTLED * model.radius
        if not moving.any():
            break
        aligned.move_to(trial)
        tried = aligned.squares(pieces)
        better = moving & (tried.value < squares.value)
        shifts = np.where(better, trial, shifts)
        squares = Squares(*np.where(better, tried, squares))
        lengths = np.where(better, np.minimum(2 * lengths, 1), lengths / _RETREAT)
    return shifts, squares.value
