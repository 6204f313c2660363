"""Step 3 of the paper: the curve and its rates in turn with the shifts."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import lsq_linear, minimize

from skfrechet._typing import Floats, Ints
from skfrechet.solvers.collocation.programs import CurveProgram, Discretisation
from skfrechet.solvers.problem import Problem, Solution, is_even_pair
from skfrechet.solvers.reweighting import Cloud

_EPSILON = 1e-8
_ROUNDING = 1e-13
_MAX_CONES = 200  # the cone program grows with the curves, and reweighting comes as close

_MAX_EVALUATIONS = 60
_NOISE = 1e-4  # the gradient's, from the reweighting
_FLATTEST = 0.01  # about the scaled profile's curvature along its valley

_GOLDEN = (3 - np.sqrt(5)) / 2
_MAX_STEPS = 200


def solve_collocation(problem: Problem) -> Solution:
    """Minimise with I′ = σE − γI and the inequalities imposed at grid points only.

    The alternation has converged once the rates, the curve and the shifts all change by less than
    ``problem.tol`` of their size. Its recentring can raise the objective.
    """
    if problem.dynamics is None:
        raise ValueError('Collocation needs the channels E and I. Use dynamics="none".')
    grid = Discretisation(problem)
    capacity = problem.dynamics.capacity / problem.scale
    given = np.array([problem.dynamics.sigma_bounds, problem.dynamics.gamma_bounds], dtype=float)
    bounds = given * grid.spacing
    rows, counted = np.arange(len(problem.weights)), problem.weights > 0
    shifts, weights = problem.start, problem.weights[counted]
    cloud = Cloud(grid.points(shifts, rows)[counted], weights, problem.q, _EPSILON)
    if cloud.q == 1 and is_even_pair(weights, cloud.squares_from):
        cloud = replace(cloud, q=2)  # of all the medians between two curves, the midpoint
    z: Floats = cloud.weights @ cloud.points
    z = CurveProgram(grid, capacity, reduced=True).mean(cloud, np.zeros(2), z)
    rates = least_squares_rates(grid, z, bounds)

    program = CurveProgram(grid, capacity)
    history, change = [], 1.0
    for _ in range(problem.max_iter):
        old_z, old_rates, old_shifts = z, rates, shifts
        allowed = bounds.copy()
        allowed[1, 1] = np.clip(largest_gamma(grid, z, capacity), *bounds[1])
        # Rates need not be precise while the shifts under them are still moving.
        precision = max(problem.tol, min(change, 0.1))
        z, rates, solved = profile(program, cloud, z, rates, allowed, precision)
        shifts = problem.shifts.recentre(_best_shifts(grid, z, shifts))
        points = grid.points(shifts, rows)
        cloud = replace(cloud, points=points[counted])
        history.append(np.linalg.norm(points - z, axis=1))
        changes = [
            np.abs(rates / old_rates - 1).max(),
            np.linalg.norm(z - old_z) / np.maximum(np.linalg.norm(old_z), 1e-3),
            abs(shifts - old_shifts)[counted].max()
            / abs(shifts[counted]).max(initial=grid.spacing),
        ]
        change = float(np.max(changes))
        converged = solved and change < problem.tol and precision == problem.tol
        if converged:
            break

    if cloud.q == 1 and len(weights) <= _MAX_CONES:
        z = program.median(cloud, rates)
    else:
        z = program.mean(cloud, rates, z)
    history[-1] = np.linalg.norm(points - z, axis=1)
    distances = grid.length * np.array(history)
    sigma, gamma = np.clip(rates / grid.spacing, *given.T).tolist()
    with np.errstate(over="ignore"):
        objectives = distances[:, counted] ** problem.q @ weights
    return Solution(grid.curve(z), shifts, distances[-1], objectives, converged, sigma, gamma)


def _best_shifts(grid: Discretisation, z: Floats, shifts: Floats) -> Floats:
    """Return the shift that brings each curve closest to `z`, before any centring."""

    def squares(trial: Floats, rows: Ints) -> Floats:
        return np.sum((grid.points(trial, rows) - z) ** 2, axis=1)

    allowed, tol = grid.problem.shifts, 0.01 * grid.problem.tol * grid.spacing
    best, rows = brent(squares, shifts, allowed.lower, allowed.upper, tol), np.arange(len(shifts))
    # Rounding alone would keep a flat curve wandering.
    return np.where(squares(best, rows) < squares(shifts, rows) - _ROUNDING, best, shifts)


def least_squares_rates(grid: Discretisation, z: Floats, bounds: Floats) -> Floats:
    """Return the rates within `bounds`, a row of (low, high) each, that fit I′ = σE − γI best."""
    coefficients = grid.coefficients(z)
    design, slopes = grid.values @ coefficients.T * [1, -1], grid.slopes @ coefficients[1]
    rates, free = bounds[:, 0].copy(), bounds[:, 0] < bounds[:, 1]
    if free.any():
        rest = slopes - design[:, ~free] @ rates[~free]
        rates[free] = lsq_linear(design[:, free], rest, tuple(bounds[free].T), method="bvls").x
    return rates


def largest_gamma(grid: Discretisation, z: Floats, capacity: float) -> float:
    """Return the γ above which the curve `z` would infect more people than there are."""
    coefficients = grid.coefficients(z)
    room = capacity - grid.values[grid.inequalities] @ coefficients.sum(axis=0)
    cumulative = grid.integrals[grid.inequalities] @ coefficients[1]
    counted = cumulative > 1e-9
    return float(np.min(room[counted] / cumulative[counted], initial=np.inf))


def profile(
    program: CurveProgram, cloud: Cloud, z: Floats, rates: Floats, bounds: Floats, tol: float
) -> tuple[Floats, Floats, bool]:
    """Minimise over the rates with the curve profiled out. Return the curve, rates and success.

    L-BFGS-B works on their logarithms, and stops at a relative error of about `tol`.
    """
    # A change of σ alone bends the objective by about this much.
    size = max(float(z @ z), 1e-6)
    visited: list[tuple[float, Floats, Floats]] = []

    def objective(logs: Floats) -> tuple[float, Floats]:
        trial = np.clip(np.exp(logs), *bounds.T)
        mean = program.mean(cloud, trial, z)
        level = float(cloud.level(cloud.squares(mean)))
        visited.append((level, mean, trial))
        return level / size, program.envelope_gradient(cloud, mean) * trial / size

    start, box = np.log(np.clip(rates, *bounds.T)), np.log(bounds)
    if np.array_equal(*bounds.T):
        objective(start)
        return *visited[0][1:], True
    options = {"gtol": _FLATTEST * tol, "ftol": 1e-10, "maxfun": _MAX_EVALUATIONS, "maxls": 8}
    end = minimize(objective, start, jac=True, method="L-BFGS-B", bounds=box, options=options)
    # A line search also fails at the minimum, where the noise of the QPs outweighs the descent.
    slope = np.abs(np.clip(end.x - end.jac, *box.T) - end.x).max()
    return *min(visited, key=lambda visit: visit[0])[1:], bool(end.success or slope < _NOISE)


def brent(
    function: Callable[[Floats, Ints], Floats], start: Floats, low: Floats, high: Floats, tol: float
) -> Floats:
    """Return for each function a local minimiser within its bounds, no worse than its start.

    ``function(x, rows)`` evaluates the functions `rows`, each at its own x. No search depends on
    another.
    """
    result = start.copy()
    rows: Ints = np.arange(len(start))
    # The best three points so far, the best first, and their values.
    x, f = np.tile(start, (3, 1)), np.tile(function(start, rows), (3, 1))
    steps: Floats = np.zeros((2, len(start)))  # the last and the one before
    for _ in range(_MAX_STEPS):
        going = np.maximum(x[0] - low, high - x[0]) > 2 * tol
        if not going.any():
            break
        rows, low, high = rows[going], low[going], high[going]
        x, f, steps = x[:, going], f[:, going], steps[:, going]

        far = np.where(x[0] - low > high - x[0], low, high) - x[0]
        (near, other), (rise, other_rise) = x[1:] - x[0], f[1:] - f[0]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            vertex = (
                (near**2 * other_rise - other**2 * rise) / (near * other_rise - other * rise) / 2
            )
        trusted = (abs(vertex) < abs(steps[1]) / 2) & (abs(steps[1]) > tol)
        trusted &= (low < x[0] + vertex) & (x[0] + vertex < high)
        step = np.where(trusted, vertex, _GOLDEN * far)
        cramped = trusted & (np.minimum(x[0] + step - low, high - x[0] - step) < 2 * tol)
        step = np.where(cramped, np.sign(far) * tol, np.copysign(np.maximum(abs(step), tol), step))
        steps = np.array([step, np.where(trusted, steps[0], far)])

        trial = x[0] + step
        value = function(trial, rows)
        better = value < f[0]
        edge, is_low = np.where(better, x[0], trial), better == (step > 0)
        low, high = np.where(is_low, edge, low), np.where(is_low, high, edge)
        # A point that merely repeats a better one gives up its place.
        f[1:][x[1:] == x[:-1]] = np.inf
        x, f = np.vstack([x, trial]), np.vstack([f, value])
        order = np.argsort(f, axis=0, kind="stable")[:3]
        x, f = np.take_along_axis(x, order, 0), np.take_along_axis(f, order, 0)
        result[rows] = x[0]
    return result
