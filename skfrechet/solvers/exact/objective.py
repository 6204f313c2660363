"""The objective for one power q: from a state to its curve, its distances and their power mean.

See "Reweighting" in doc/guide/solver.rst.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skfrechet._statistics import weighted_median
from skfrechet._typing import Floats, Mask
from skfrechet.solvers.exact.curve import ROUGH, FeasibleCurves, Nearest
from skfrechet.solvers.shifts import ShiftSet
from skfrechet.splines.shifted import AlignedCurves, ShiftedCurves, Squares

_LEAST_LOG_WEIGHT = -200.0  # as good as no weight, while products of weights do not underflow


@dataclass(frozen=True)
class State:
    """The weights, shifts and rates that fix a weighted mean, and so a feasible curve.

    In that mean, curve j has its given weight times ``exp(log_weights[j])``. `log_rates` holds
    log σ and log γ, and is empty without dynamics. A step between two states has the same form.
    """

    log_weights: Floats
    shifts: Floats
    log_rates: Floats

    def __add__(self, step: "State") -> "State":
        return State(
            self.log_weights + step.log_weights,
            self.shifts + step.shifts,
            self.log_rates + step.log_rates,
        )

    def __rmul__(self, length: float) -> "State":
        return self.with_vector(length * self.vector)

    @cached_property
    def vector(self) -> Floats:
        """All entries in one row, for linear algebra that treats them alike."""
        return np.concatenate([self.log_weights, self.shifts, self.log_rates])

    def with_vector(self, vector: Floats) -> "State":
        """Return the state of this size that has the given `vector`."""
        n_curves = len(self.shifts)
        return State(vector[:n_curves], vector[n_curves : 2 * n_curves], vector[2 * n_curves :])


@dataclass(frozen=True)
class Point:
    """A state with its curve, found to `accuracy`, and the squared distances to that.

    `weights` are those of the state's mean, and `fitted_rates` the log rates that fit that mean by
    plain least squares. `level` is the q-th root of the objective, which cannot overflow.
    """

    state: State
    weights: Floats
    fitted_rates: Floats
    nearest: Nearest
    squares: Squares
    level: float
    accuracy: float

    @property
    def relative_state(self) -> State:
        """The state, with its log rates counted from the fitted ones."""
        state = self.state
        return State(state.log_weights, state.shifts, state.log_rates - self.fitted_rates)


@dataclass(frozen=True)
class Objective:
    """Σ wⱼ dⱼ^q over the `feasible` curves and the `allowed` shifts.

    `aligned` holds the `curves` under the shifts that were evaluated last. `negligible` is a
    squared distance too small to matter beside a typical curve.
    """

    curves: ShiftedCurves
    aligned: AlignedCurves
    feasible: FeasibleCurves
    allowed: ShiftSet
    weights: Floats
    q: float
    negligible: float

    @cached_property
    def counted(self) -> Mask:
        """Which curves have any weight."""
        return self.weights > 0

    @property
    def damping(self) -> float:
        """The share of the reweighting to take. In full, it overshoots by up to q − 1 times."""
        return 1 / max(self.q - 1, 1)

    @cached_property
    def first_log_weights(self) -> Floats:
        """The reweighting for q < 2, if each curve lay its own size, or the median one, away.

        So a curve that is far too large does not spoil the first mean.
        """
        energies = self.curves.energies
        excess = np.maximum(energies / weighted_median(energies, self.weights), 1)
        return min(self.q / 2 - 1, 0) * np.log(excess)

    def level(self, squares: Floats) -> float:
        """Return (Σ wⱼ dⱼ^q)^(1/q) from the squared distances."""
        largest = squares.max(where=self.counted, initial=0)
        powers = np.minimum(squares / largest, 1) ** (self.q / 2)
        return float(np.sqrt(largest) * (self.weights @ powers) ** (1 / self.q))

    def normalised(self, log_weights: Floats) -> tuple[Floats, Floats]:
        """Return the log weights less a constant, and the weights, which then sum to 1."""
        largest = log_weights.max(where=self.counted, initial=-np.inf)
        logs = np.maximum(np.where(self.counted, log_weights - largest, 0), _LEAST_LOG_WEIGHT)
        logs -= np.log(self.weights @ np.exp(logs))
        return logs, self.weights * np.exp(logs)

    def reweighting(self, squares: Floats) -> Floats:
        """Return the log weights d^(q − 2), under which least squares has the same gradient."""
        return self.normalised((self.q / 2 - 1) * np.log(squares))[0]

    def reweighted(self, log_weights: Floats, squares: Floats) -> tuple[Floats, Floats]:
        """Return the log weights and the weights after a damped step towards the reweighting."""
        change = (self.q / 2 - 1) * np.log(squares) - log_weights
        return self.normalised(log_weights + self.damping * change)

    def start(self, log_weights: Floats, shifts: Floats, log_rates: Floats | None = None) -> Point:
        """Return a first point. Its rates are by default those that fit its mean best."""
        return self._point(
            log_weights, shifts, lambda fitted: fitted if log_rates is None else log_rates, ROUGH
        )

    def moved(self, point: Point, move: State, accuracy: float, *, tracking: bool) -> Point:
        """Return the point after a move. `tracking` adds the change of the fitted rates to it."""
        state = point.state + move

        def log_rates(fitted: Floats) -> Floats:
            return state.log_rates + (fitted - point.fitted_rates) if tracking else state.log_rates

        return self._point(state.log_weights, state.shifts, log_rates, accuracy)

    def _point(
        self,
        log_weights: Floats,
        shifts: Floats,
        choose_rates: Callable[[Floats], Floats],
        accuracy: float,
    ) -> Point:
        log_weights, weights = self.normalised(log_weights)
        shifts = self.allowed.recentre(shifts)
        self.aligned.move_to(shifts)
        target = self.aligned.mean(weights)
        fitted = self.feasible.fitted_rates(target)
        state = State(log_weights, shifts, choose_rates(fitted).clip(*self.feasible.rate_bounds))
        nearest = self.feasible.nearest(target, state.log_rates, accuracy)
        squares = self.aligned.squares(nearest.pieces)
        return Point(state, weights, fitted, nearest, squares, self.level(squares.value), accuracy)
