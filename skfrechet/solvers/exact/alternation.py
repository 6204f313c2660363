"""From a problem to its solution: the descents that are run, and the choice between them.

See "Starts" in doc/guide/solver.rst.
"""

from dataclasses import replace

import numpy as np

from skfrechet._statistics import weighted_median
from skfrechet._typing import Floats
from skfrechet.solvers.exact.curve import (
    FINE,
    EpidemicCurves,
    FeasibleCurves,
    Nearest,
    NonNegativeCurves,
)
from skfrechet.solvers.exact.descent import LENGTHS, Path, descend
from skfrechet.solvers.exact.objective import Objective, Point, State
from skfrechet.solvers.exact.shifts import align
from skfrechet.solvers.problem import Problem, Solution, is_even_pair
from skfrechet.solvers.shifts import ShiftSet
from skfrechet.splines.pieces import PiecewiseCubic
from skfrechet.splines.shifted import AlignedCurves, ShiftedCurves

_EXTRA_STARTS = 8  # below q = 1. Each costs a descent.
_DOMINANT = 20.0  # a log weight that leaves the other curves a share of about 1e-9
_SAME = 1e-9  # relative: above the rounding of a sum over a whole curve
_LIKE_ENERGY = 1e-3  # shifted copies differ a little, by what the window cuts off their tails
# A warm start takes no curve to be nearer than this share of the median distance. A curve at the
# distance 0 would get all the weight, and keep it whether or not it is the minimum.
_NEAREST_START = 0.1

_ROUNDS = 4  # the bound is then within a few per cent of the unconstrained minimum

_NEGLIGIBLE = 1e-4  # of a typical peak: a smaller consensus counts as one of zeros


def solve_exact(
    problem: Problem, *, curves: ShiftedCurves | None = None, near: Solution | None = None
) -> Solution:
    """Return the consensus under exact dynamics, or under non-negativity alone.

    `curves` spares their preparation: see `shifted_curves`. `near` is a solution for the same
    curves, in the same order, under other weights. The descent then starts from it.
    """
    return minimise(objective_of(problem, curves), problem, near)[0]


def minimise(
    objective: Objective, problem: Problem, near: Solution | None
) -> tuple[Solution, Nearest]:
    """Return the consensus among the objective's feasible curves, and its last curve step."""
    path = _no_worse_than_unshifted(objective, problem, _best_path(objective, problem, near))
    solution = solution_of(problem, objective.curves, path)
    if objective.counted.all():
        return solution, path.end.nearest
    allowed, shifts = problem.shifts, solution.shifts
    lower, upper = np.where(objective.counted, shifts, [allowed.lower, allowed.upper])
    shifts, squares = align(objective.curves, path.end.nearest.pieces, shifts, lower, upper)
    distances = objective.curves.distances(squares)
    return replace(solution, shifts=shifts, distances=distances), path.end.nearest


def _no_worse_than_unshifted(objective: Objective, problem: Problem, path: Path) -> Path:
    """Return `path`, unless the curves agree better as they came. Then descend from there.

    The objective has local minima in the shifts, and a held curve cannot go back to where it came.
    """
    allowed = objective.allowed
    if allowed.unmoved is None:
        return path
    unmoved = np.where(objective.counted, allowed.unmoved, problem.start)
    stayed = np.array_equal(problem.start, unmoved) and np.array_equal(
        path.end.state.shifts, unmoved
    )
    if stayed or cannot_reach(objective, unmoved, path.end.level):
        return path
    fixed = replace(objective, allowed=replace(allowed, lower=unmoved, upper=unmoved))
    unshifted = _best_path(fixed, replace(problem, start=unmoved), None)
    if unshifted.end.level >= path.end.level * (1 - _SAME):
        return path
    # Held curves now stay where they came. A median of the shifts needs no such protection.
    moving = (allowed.weights > 0) & (allowed.free | (allowed.center == "median"))
    own = np.minimum(allowed.lower, unmoved), np.maximum(allowed.upper, unmoved)
    bounds = np.where(allowed.free, own, [[-allowed.reach], [allowed.reach]])
    lower, upper = np.where(moving, bounds, unmoved)
    freed = replace(objective, allowed=replace(allowed, lower=lower, upper=upper))
    onward = descend(freed, unshifted.end, problem.max_iter, problem.tol)
    return replace(onward, levels=unshifted.levels[:-1] + onward.levels)


def _best_path(objective: Objective, problem: Problem, near: Solution | None) -> Path:
    def run(q: float, log_weights: Floats, shifts: Floats) -> Path:
        under_q = replace(objective, q=q)
        return descend(under_q, under_q.start(log_weights, shifts), problem.max_iter, problem.tol)

    q, weights = problem.q, problem.weights
    if q == 1 and _is_even_pair(objective, problem.start):
        # Every curve between the two is a median. Their mean is the midpoint.
        mean = run(2, np.zeros(len(weights)), problem.start)
        level = objective.level(mean.end.squares.value)
        return Path(replace(mean.end, level=level), [level], mean.converged)
    if q >= 1 and near is not None:
        return descend(objective, _warm_start(objective, near), problem.max_iter, problem.tol)

    log_weights = objective.first_log_weights
    if q >= 1:
        return run(q, log_weights, problem.start)

    # Below 1 each input is a local minimum. Go on from the median, and from the likeliest inputs.
    median = run(1, log_weights, problem.start).end
    starts = [median.state.log_weights]
    starts += [_DOMINANT * (np.arange(len(weights)) == row) for row in _likeliest(median)]
    paths = (run(q, start, median.state.shifts) for start in starts)
    return min(paths, key=lambda path: path.end.level)


def _warm_start(objective: Objective, near: Solution) -> Point:
    """Return the point with the shifts and rates of a solution, reweighted by its distances."""
    typical = weighted_median(near.distances, objective.weights)
    distances = np.maximum(near.distances / typical, _NEAREST_START)
    log_weights = min(objective.q - 2, 0) * np.log(distances)
    has_rates = objective.feasible.rate_bounds.size and np.isfinite(near.sigma)
    log_rates = np.log([near.sigma, near.gamma]) if has_rates else None
    return objective.start(log_weights, near.shifts, log_rates)


def _likeliest(median: Point) -> list[int]:
    """Return the curves with the most weight in the median. Copies pool theirs, and count once."""
    counted = np.flatnonzero(median.weights)
    rows = counted[np.argsort(median.squares.value[counted])]
    firsts = np.flatnonzero(_differs_from_last(median.squares.value[rows], _SAME))
    pooled = np.add.reduceat(median.weights[rows], firsts)
    return rows[firsts[np.argsort(-pooled)[:_EXTRA_STARTS]]].tolist()


def _is_even_pair(objective: Objective, shifts: Floats) -> bool:
    curves = objective.curves
    # Three different norms settle it without a pass over the curves.
    if _differs_from_last(np.sort(curves.energies[objective.counted]), _LIKE_ENERGY).sum() > 2:
        return False

    def squares_from(row: int) -> Floats:
        # The curve as a piecewise cubic is not at the distance 0 from itself, nor from its copies.
        pieces = curves.take(np.array([row])).mean(np.ones(1), shifts[[row]])
        squares = curves.squares(pieces, shifts).value
        return np.abs(squares - squares[row])

    return is_even_pair(objective.weights, squares_from)


def _differs_from_last(ascending: Floats, tolerance: float) -> np.ndarray:
    """Return which numbers exceed the one before by a relative tolerance. The first always does."""
    return np.append(True, ascending[1:] * (1 - tolerance) > ascending[:-1])


def cannot_reach(objective: Objective, shifts: Floats, level: float) -> bool:
    """Return True only if no curve at all has an objective below `level` under these shifts.

    Let m be the mean under any weights v that sum to 1, and dⱼ the distances from it. The distances
    xⱼ from any other curve satisfy Σ vⱼ dⱼ xⱼ ≥ Σ vⱼ dⱼ². For q ≥ 1, Hölder's inequality turns that
    into a bound on (Σ wⱼ xⱼ^q)^(1/q), which is sharp where v is the reweighting of m itself.
    """
    q, aligned, counted = objective.q, objective.aligned, objective.counted
    if q < 1:
        return False
    log_weights = objective.first_log_weights
    aligned.move_to(shifts)
    for _ in range(_ROUNDS):
        log_weights, weights = objective.normalised(log_weights)
        squares = aligned.squares(aligned.mean(weights)).value
        terms = (np.exp(log_weights) * np.sqrt(squares))[counted]
        dual_norm = terms.max()
        if q > 1:
            powers = (terms / dual_norm) ** (q / (q - 1))
            dual_norm *= (objective.weights[counted] @ powers) ** (1 - 1 / q)
        if weights @ squares >= level * dual_norm:
            return True
        log_weights = objective.reweighted(log_weights, squares)[0]
    return False


def shifted_curves(problem: Problem) -> ShiftedCurves:
    """Prepare the curves of a problem, once for any weights, starts, power and dynamics."""
    return ShiftedCurves(
        problem.t,
        problem.values,
        problem.factors,
        problem.n_basis - 3,
        problem.rho,
        problem.shifts.reach,
        problem.scale,
    )


def objective_of(problem: Problem, curves: ShiftedCurves | None = None) -> Objective:
    """Return the objective, on prepared `curves` if these have the basis and the reach for it."""
    allowed, n_intervals = problem.shifts, problem.n_basis - 3
    if curves is not None and len(curves) != len(problem.weights):
        raise ValueError(f"{len(curves)} curves were prepared for {len(problem.weights)} weights.")
    if curves is None or curves.n_intervals != n_intervals or curves.reach < allowed.reach:
        curves = shifted_curves(problem)
    feasible: FeasibleCurves = (
        EpidemicCurves(n_intervals, curves.gram, problem.dynamics, curves.width, curves.scale)
        if problem.dynamics
        else NonNegativeCurves(n_intervals, curves.gram)
    )
    # Curves of weight 0 wait at their start, and are aligned to the result.
    lower, upper = np.where(problem.weights > 0, [allowed.lower, allowed.upper], problem.start)
    waiting = replace(allowed, lower=lower, upper=upper)
    negligible = (_NEGLIGIBLE * problem.scale / curves.scale) ** 2
    return Objective(
        curves,
        AlignedCurves(curves, problem.start),
        feasible,
        waiting,
        problem.weights,
        problem.q,
        negligible,
    )


def solution_of(problem: Problem, curves: ShiftedCurves, path: Path) -> Solution:
    """Return the end of a descent in the units of the problem."""
    end, window = path.end, (float(problem.t[0]), float(problem.t[-1]))
    with np.errstate(over="ignore"):  # a very large q
        history = curves.distances(np.square(path.levels)) ** problem.q
    return Solution(
        PiecewiseCubic(*window, end.nearest.pieces * curves.scale),
        end.state.shifts,
        curves.distances(end.squares.value),
        history,
        path.converged and end.nearest.solved,
        *np.exp(end.state.log_rates).tolist(),
    )


def nearest_feasible(
    problem: Problem, weights: Floats, shifts: Floats, *, curves: ShiftedCurves | None = None
) -> Solution:
    """Return the feasible curve and rates nearest to Σ weightsⱼ yⱼ(· + shiftsⱼ).

    With `weights` that sum to 1, whatever their signs, this minimises Σ weightsⱼ dⱼ² at the given
    shifts. The weights, shifts and power of `problem` play no part. The result's `history` has the
    squared distance to the mean, as the piecewise cubics of the consensus resolve that.
    """
    fixed = ShiftSet(shifts, shifts, np.abs(weights), "mean")
    problem = replace(problem, shifts=fixed, start=shifts, q=2)
    objective = objective_of(problem, curves)
    curves, feasible = objective.curves, objective.feasible
    target = objective.aligned.mean(weights)
    size = curves.inner(target, target) + objective.negligible

    def projected(log_rates: Floats) -> tuple[Floats, Nearest, float]:
        nearest = feasible.nearest(target, log_rates, FINE)
        residual = nearest.pieces - target
        return log_rates, nearest, np.sqrt(curves.inner(residual, residual))

    # Only the rates are left to iterate on.
    log_rates, nearest, distance = projected(feasible.fitted_rates(target))
    levels = [distance]
    for _ in range(problem.max_iter):
        change, effect = nearest.rate_step
        converged = effect**2 <= problem.tol**2 * size
        if converged:
            break
        trials = (projected(log_rates + length * change) for length in LENGTHS)
        better = next((trial for trial in trials if trial[-1] < distance), None)
        if better is None:
            converged = effect**2 <= problem.tol * (distance**2 + objective.negligible)
            break
        log_rates, nearest, distance = better
        levels.append(distance)

    state = State(np.zeros(len(shifts)), shifts, log_rates)
    squares = objective.aligned.squares(nearest.pieces)
    end = Point(state, weights, log_rates, nearest, squares, distance, FINE)
    return solution_of(problem, curves, Path(end, levels, bool(converged)))
