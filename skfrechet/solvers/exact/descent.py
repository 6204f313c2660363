"""One descent from one start: reweighting, shifts and rates, under Anderson acceleration.

A new state is accepted only if it lowers the objective. See "The descent" in doc/guide/solver.rst.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from math import sqrt

import numpy as np

from skfrechet._typing import Floats
from skfrechet.solvers.exact.curve import FINE
from skfrechet.solvers.exact.objective import Objective, Point, State
from skfrechet.solvers.exact.shifts import ShiftModel, mean_centred_step, median_centred_step

_ROUNDING = 1e-14  # a smaller relative fall of the level may be none
LENGTHS = 0.3 ** np.arange(7)  # of a step, down to a thousandth
_QUICK_TRIALS = 3  # if that many fail, the cause is the model or the accuracy, not the length
# A step of relative size s lowers the objective by about s². The curve step must resolve that.
_ACCURACY_MARGIN = 1e-3
_NEARLY_THERE = 10  # times tol: the gain of so short a step can drown in rounding
_MINOR_BLOCK = 1e-4  # of the squared size of the largest block: not worth a search of its own
# Above q = 2 the near curves weigh next to nothing, and would let the consensus drift without end.
_DRIFT_DAMPING = 0.01
_NO_DRIFT = 1e12  # a damping that stands for infinity
_RATE_EMPHASIS = 3  # a rate is less well determined than its curve, so its step counts more
_GOOD_FIT = 0.02  # in the log rates. Where no constraint binds, the two agree more closely.
_TINY = 1e-100  # for a step of 0

# The slow directions are few: the weight of a curve near the consensus, the two rates, and a common
# drift of the shifts. Older steps describe a place that the descent has left.
_MEMORY = 6
_DEPENDENT = 1e-7  # steps are accurate to about this, so smaller singular values are noise


@dataclass(frozen=True)
class Path:
    """Where a descent ended, and the level at its start and after each of its steps."""

    end: Point
    levels: list[float] = field(repr=False)
    converged: bool


def descend(objective: Objective, point: Point, max_iter: int, tol: float) -> Path:
    """Descend until a further step would change the result by less than `tol` of its size."""
    levels, anderson, pinned = [point.level], Anderson(), False
    tracking, by_median = _fitted_rates_are_good(point), objective.allowed.center == "median"
    for _ in range(max_iter):
        step, metric = _plain_step(objective, point, pinned)
        size = sqrt(_square(step.vector * metric.vector))
        if size <= tol and point.accuracy <= max(tol**2, FINE):
            return Path(point, levels, True)
        accuracy = min(max(_ACCURACY_MARGIN * size**2, FINE), point.accuracy)

        # Try ever more careful moves: extrapolated, plain, shortened, and one block at a time.
        position = point.relative_state if tracking else point.state
        extrapolated = anderson.extrapolate(position.vector, step.vector, metric.vector)
        moves = chain(
            [] if extrapolated is None else [step.with_vector(extrapolated)],
            (length * step for length in LENGTHS[:_QUICK_TRIALS].tolist()),
            _block_moves(objective, point, step, metric),
        )
        for failures, move in enumerate(moves):
            if failures < _QUICK_TRIALS:
                trial = objective.moved(point, move, accuracy, tracking=tracking)
            else:
                trial = objective.moved(point, move, FINE, tracking=False)
            if trial.level < point.level * (1 - _ROUNDING):
                point = trial
                levels.append(point.level)
                break
            if size <= _NEARLY_THERE * tol:
                return Path(point, levels, True)
            # Before the slow search by blocks, give up a shortcut that may be the cause.
            if failures + 1 == _QUICK_TRIALS and tracking:
                tracking, anderson = False, Anderson()
                break
            if failures + 1 == _QUICK_TRIALS and by_median and not pinned:
                pinned = True
                break
        else:  # no move lowers the objective
            converged = _promises_little(objective, point, step, tol)
            if converged or pinned:
                return Path(point, levels, converged)
            pinned = True
    return Path(point, levels, False)


def _fitted_rates_are_good(point: Point) -> bool:
    """Return whether the rates should track those that fit each new mean by least squares.

    The rate step is made for the last mean, and so lags behind the weights. Tracking removes that
    lag, except where a constraint keeps the best rates away from the fitted ones.
    """
    gaps = point.relative_state.log_rates + point.nearest.rate_step.change
    return len(gaps) > 0 and bool(np.abs(gaps).max() < _GOOD_FIT)


def _plain_step(objective: Objective, point: Point, pinned: bool) -> tuple[State, State]:
    """Return the step of the alternation, and the relative change of the result per unit of it.

    The shift step lets the consensus move in time along with the curves. That is fast, but wrong
    where the window cuts them off. With the consensus `pinned`, it is slower and sure.
    """
    curves, allowed, q = objective.curves, objective.allowed, objective.q
    state, squares, pieces = point.state, point.squares, point.nearest.pieces

    # 1. The weights.
    log_weights, weights = objective.reweighted(state.log_weights, squares.value)

    # 2. The shifts.
    model = ShiftModel.around(curves, pieces, squares)
    if not allowed.free.any():
        shifts = state.shifts
    elif allowed.center == "mean" and pinned:
        shifts = mean_centred_step(model, state.shifts, allowed, weights, 0.0, _NO_DRIFT)
    elif allowed.center == "mean":
        # The consensus is optimal for the last weights, so only their change makes it drift.
        drift_slope = -float((weights - point.weights) @ model.slope)
        shifts = mean_centred_step(
            model, state.shifts, allowed, weights, drift_slope, _DRIFT_DAMPING * (q > 2)
        )
    else:
        shifts = median_centred_step(model, state.shifts, allowed, pinned)

    # 3. The rates, whose step comes with the curve.
    rate_change, rate_effect = point.nearest.rate_step

    norm = sqrt(curves.inner(pieces, pieces) + weights @ squares.value + objective.negligible)
    per_log_rate = rate_effect / (sqrt(_square(rate_change)) + _TINY) / norm
    metric = State(
        np.sqrt(weights * squares.value) / (norm * objective.damping),
        np.sqrt(weights if q > 2 else objective.weights) / (2 * model.radius),
        np.full(len(rate_change), _RATE_EMPHASIS * per_log_rate),
    )
    return State(log_weights - state.log_weights, shifts - state.shifts, rate_change), metric


def _block_moves(objective: Objective, point: Point, step: State, metric: State) -> Iterator[State]:
    """Yield ever shorter moves of the weights, the shifts or the rates alone, the largest first."""
    rest = 0.0 * step
    ratios = np.exp(objective.reweighting(point.squares.value) - point.state.log_weights)

    def of_weights(length: float) -> State:
        # Only a straight line between the weights, not their logarithms, is sure to lead down.
        return replace(rest, log_weights=np.log((1 - length / 2) + length / 2 * ratios))

    def of_shifts(length: float) -> State:
        return replace(rest, shifts=length * step.shifts)

    def of_rates(length: float) -> State:
        return replace(rest, log_rates=length * step.log_rates)

    sizes = {
        of_weights: _square(step.log_weights * metric.log_weights),
        of_shifts: _square(step.shifts * metric.shifts),
        of_rates: _square(step.log_rates * metric.log_rates),
    }
    for move in sorted(sizes, key=sizes.__getitem__, reverse=True):
        if sizes[move] > _MINOR_BLOCK * max(sizes.values()):
            yield from map(move, LENGTHS)


def _promises_little(objective: Objective, point: Point, step: State, tol: float) -> bool:
    """Return whether a step that does not lower the objective had little to gain anyway.

    The reweighting is sure to lead down, so there only rounding can be in the way.
    """
    pieces = point.nearest.pieces
    if point.level**2 <= tol**2 * objective.curves.inner(pieces, pieces):
        return True  # a perfect fit, whatever a step on rates that it does not identify may promise
    gain = abs(point.weights @ (point.squares.slope * step.shifts))
    gain += point.nearest.rate_step.effect**2
    return bool(gain <= tol * (point.weights @ point.squares.value + objective.negligible))


def _square(vector: Floats) -> float:
    return float(vector @ vector)


class Anderson:
    """The latest steps, from which a better one is extrapolated."""

    def __init__(self) -> None:
        self._images: deque[Floats] = deque(maxlen=_MEMORY)
        self._steps: deque[Floats] = deque(maxlen=_MEMORY)

    def extrapolate(self, x: Floats, step: Floats, metric: Floats) -> Floats | None:
        """Remember the step f(x), and return a better one, or None the first time.

        It leads to the mixture of the remembered images x + f(x) for which the same mixture of the
        steps is shortest. `metric` has the length of a unit step in each entry.
        """
        self._images.append(x + step)
        self._steps.append(step)
        if len(self._steps) == 1:
            return None
        images, steps = np.array(self._images), np.array(self._steps) * metric
        mixture = np.linalg.lstsq((steps[1:] - steps[:-1]).T, steps[-1], rcond=_DEPENDENT)[0]
        return step - mixture @ (images[1:] - images[:-1])
