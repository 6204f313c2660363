"""What every solver of the consensus takes and returns, and the tie that they must agree on."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from skfrechet._typing import Floats, Ints, Mask
from skfrechet.solvers.shifts import ShiftSet
from skfrechet.splines.pieces import PiecewiseCubic

# Of the squared distance between the two curves. Copies that differ by less, through rounding or
# an inexact alignment, change the objective between the two by no more than this share.
_SAME = 1e-6
_HALF = 1e-9  # the rounding in a sum of weights


@dataclass(frozen=True)
class Dynamics:
    """The constraints I′ = σE − γI and E + I + γ∫I ≤ capacity.

    `capacity` is N − R(0), and infinite where the population is unknown. Only the solver of all
    four equations has a use for the `population` N itself, and for `beta_bounds`.
    """

    capacity: float
    sigma_bounds: tuple[float, float]
    gamma_bounds: tuple[float, float]
    population: float = np.inf
    beta_bounds: tuple[float, float] = (0.0, np.inf)


@dataclass(frozen=True)
class Problem:
    """Minimise Σ wⱼ d(y, yⱼ(· + δⱼ))^q, with d² = ∫ |u − v|² + ρ |u′ − v′|².

    Curve j is ``factors[j] * values[j]``, sampled at `t`; the factors spare a scaled copy of a
    large ensemble. `values` is (curves, times, channels), with the channels E and I under
    `dynamics`. `weights` sum to 1, and some may be 0. `start` belongs to `shifts`. `scale` is the
    size of a typical peak.
    """

    t: Floats
    values: Floats
    factors: Floats
    weights: Floats
    scale: float
    q: float
    rho: float
    n_basis: int
    shifts: ShiftSet
    start: Floats
    dynamics: Dynamics | None
    max_iter: int
    tol: float

    def take(self, rows: Ints | Mask) -> "Problem":
        """Return the problem without some curves, whose weight must be 0."""
        return replace(
            self,
            values=self.values[rows],
            factors=self.factors[rows],
            weights=self.weights[rows],
            shifts=self.shifts.take(rows),
            start=self.start[rows],
        )


@dataclass(frozen=True)
class Solution:
    """A consensus in the units of its `Problem`. `history` has the objective after each step.

    `beta` is NaN unless the solver fits it together with the curve.
    """

    curve: PiecewiseCubic
    shifts: Floats
    distances: Floats
    history: Floats
    converged: bool
    sigma: float = np.nan
    gamma: float = np.nan
    beta: float = np.nan

    def take(self, rows: Ints | Mask) -> "Solution":
        """Return the same consensus with some of its curves, as a start for a fit of those."""
        return replace(self, shifts=self.shifts[rows], distances=self.distances[rows])


def is_even_pair(weights: Floats, squares_from: Callable[[int], Floats]) -> bool:
    """Return whether the curves are copies of just two, each of which has half of the weight.

    At q = 1 every curve between those two is then a median, and the solvers return the midpoint.
    ``squares_from(j)`` gives the squared distances from curve j to all the aligned curves.
    """
    counted = weights > 0
    from_one = np.where(counted, squares_from(int(counted.argmax())), 0)
    same = _SAME * from_one.max()
    is_one = from_one <= same
    if abs(weights[is_one].sum() - 0.5) > _HALF:
        return False
    return bool((is_one | (squares_from(int(from_one.argmax())) <= same)).all())
