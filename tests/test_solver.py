"""The steps of the exact solver, each against something that shares no code with it."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skfrechet import PowerFrechetConsensus, SEIRSimulator
from skfrechet.solvers.exact import nearest_feasible, shifted_curves, solve_exact
from skfrechet.solvers.exact.alternation import cannot_reach, objective_of
from skfrechet.solvers.exact.curve import FINE
from skfrechet.solvers.exact.descent import Anderson, descend
from skfrechet.solvers.exact.shifts import ShiftModel, mean_centred_step
from skfrechet.solvers.problem import Dynamics, Problem
from skfrechet.solvers.shifts import ShiftSet
from skfrechet.splines.pieces import PiecewiseCubic
from skfrechet.splines.shifted import AlignedCurves
from skfrechet.testing import ensembles

T = np.arange(201.0)
DENSE = np.linspace(0, 200, 20_001)
ROWS = [[4, 5, 3.0], [5, 6, 3.4], [3.5, 7, 2.6], [4.5, 5.5, 3.2], [3, 6.5, 2.8]]
FREE_RATES = Dynamics(np.inf, (0.001, 5), (0.001, 5))


def problem_of(values, t=T, *, weights=None, delta_max=40.0, **changes):
    ones = np.ones(len(values))
    weights = ones / len(ones) if weights is None else np.divide(weights, np.sum(weights))
    shifts = ShiftSet(-delta_max * ones, delta_max * ones, weights, "mean")
    start = shifts.recentre(t[values[..., -1].argmax(axis=1)])
    dynamics = FREE_RATES if values.shape[2] == 2 else None
    scale = np.median(values[..., -1].max(axis=1))
    problem = Problem(t, values, ones, weights, scale, 1, 1, 40, shifts, start, dynamics, 200, 1e-5)
    return replace(problem, **changes)


@pytest.fixture(scope="module")
def values():
    return SEIRSimulator(t=T, initial_exposed=10).fit_transform(ROWS).values[..., 1:3]


@pytest.mark.parametrize("accuracy", [0.3, 0.03, 1e-3])
@pytest.mark.parametrize("capacity", [np.inf, 9e5], ids=["non-negativity", "population"])
def test_a_rough_curve_step_is_still_feasible(values, accuracy, capacity):
    problem = problem_of(values, n_basis=14, dynamics=replace(FREE_RATES, capacity=capacity))
    objective, (sigma, gamma) = objective_of(problem), (0.25, 0.2)
    target = objective.curves.mean(problem.weights, problem.start)
    nearest = objective.feasible.nearest(target, np.log([sigma, gamma]), accuracy)
    curve = PiecewiseCubic(0, 200, nearest.pieces * problem.scale)
    assert curve(DENSE).min() >= -1e-8
    assert (curve(DENSE).sum(axis=1) + gamma * curve.integral(DENSE)[:, 1]).max() <= capacity + 1e-6
    assert_allclose(curve.slope(DENSE)[:, 1], curve(DENSE) @ [sigma, -gamma], atol=1e-7)


def test_a_rough_curve_step_without_dynamics_is_not_negative(values):
    problem = problem_of(values[..., 1:], n_basis=14)
    objective = objective_of(problem)
    target = objective.curves.mean(problem.weights, problem.start)
    nearest = objective.feasible.nearest(target, np.empty(0), 0.3)
    assert PiecewiseCubic(0, 200, nearest.pieces)(DENSE).min() >= -1e-14


def test_a_search_that_stalls_far_from_the_minimum_has_not_converged(values, monkeypatch):
    problem = problem_of(values[..., 1:], q=2)
    objective = objective_of(problem)
    squares = AlignedCurves.squares

    def misleading(aligned, pieces):
        found = squares(aligned, pieces)
        return found._replace(slope=-found.slope)

    monkeypatch.setattr(AlignedCurves, "squares", misleading)
    start = objective.start(np.zeros(5), problem.start + np.array([5, -5, 0, 0, 0]))
    path = descend(objective, start, 200, 1e-5)
    assert len(path.levels) < 10  # it was not the limit on the iterations
    assert not path.converged


@given(ensembles(2), st.sampled_from([1.2, 1.5, 2, 3]), st.integers(0, 2**16))
def test_every_start_gives_the_same_curve(curves, q, seed):
    fixed = Dynamics(1e5, (0.3, 0.3), (0.2, 0.2))
    problem = problem_of(curves.values, curves.t, delta_max=0, q=q, dynamics=fixed, n_basis=63)
    objective = objective_of(problem)
    starts = np.random.default_rng(seed).normal(0, 4, (3, len(curves)))
    paths = [descend(objective, objective.start(logs, problem.start), 200, 1e-6) for logs in starts]
    assert len({path.levels[0] for path in paths}) == 3
    for path in paths[1:]:
        assert_allclose(path.end.nearest.pieces, paths[0].end.nearest.pieces, atol=1e-4)


@pytest.mark.parametrize("capacity", [np.inf, 7e5], ids=["no bound", "population binds"])
def test_rate_steps_end_where_no_nearby_rates_are_better(values, capacity):
    problem = problem_of(values, n_basis=20, dynamics=replace(FREE_RATES, capacity=capacity))
    objective = objective_of(problem)
    curves, feasible = objective.curves, objective.feasible
    target = curves.mean(problem.weights, problem.start)

    def square(log_rates):
        residual = feasible.nearest(target, log_rates, FINE).pieces - target
        return curves.inner(residual, residual)

    log_rates = feasible.fitted_rates(target) + np.array([0.2, -0.1])
    for _ in range(8):  # enough for Gauss–Newton, and too few for a wrong Hessian
        log_rates = log_rates + feasible.nearest(target, log_rates, FINE).rate_step.change
    for change in 1e-3 * np.array([[1, 0], [0, 1], [1, 1]]):
        assert square(log_rates - change) > square(log_rates) < square(log_rates + change)


@pytest.mark.parametrize("damping", [0, 0.3])
@pytest.mark.parametrize("radius", [50, 1.2], ids=["free", "clipped"])
def test_the_shift_step_minimises_its_model(radius, damping):
    rng = np.random.default_rng(0)
    slope, curvature = rng.normal(0, 2, 7), rng.uniform(1, 3, 7)
    given, weights = rng.dirichlet(np.full(7, 5), 2)
    allowed = ShiftSet(np.full(7, -99.0), np.full(7, 99.0), given, "mean")
    model = ShiftModel(slope, curvature, radius)
    found = mean_centred_step(model, np.zeros(7), allowed, weights, 0.2, damping)

    steps, drift = cp.Variable(7), cp.Variable()
    bend = (weights * curvature) @ (cp.square(steps - drift) + damping * cp.square(drift))
    value = (weights * slope) @ steps + 0.2 * drift + bend / 2
    cp.Problem(cp.Minimize(value), [given @ steps == 0, cp.abs(steps) <= radius]).solve(cp.CLARABEL)
    assert np.isclose(np.abs(found), radius).any() == (radius < 50)
    assert_allclose(found, steps.value, atol=1e-5)


def test_acceleration_solves_a_linear_iteration_in_as_many_steps_as_it_has_unknowns():
    contraction, fixed_point = np.diag([0.99, 0.9, 0.5]), np.array([1.0, 2, 3])
    anderson, x = Anderson(), np.zeros(3)
    for _ in range(4):
        step = (contraction - np.eye(3)) @ (x - fixed_point)
        better = anderson.extrapolate(x, step, np.ones(3))
        x = x + (step if better is None else better)
    assert_allclose(x, fixed_point, atol=1e-8)


@pytest.mark.parametrize("q", [0.7, 1, 2, 4])
def test_prepared_curves_and_a_warm_start_give_the_cold_result(values, q):
    whole = problem_of(values, q=q)
    curves, rows = shifted_curves(whole), np.array([0, 1, 2, 4])
    near = solve_exact(whole, curves=curves)
    part = problem_of(values, weights=[2, 2, 1, 0, 3], q=q).take(rows)
    cold = solve_exact(problem_of(values[rows], weights=[2, 2, 1, 3], q=q))
    warm = solve_exact(part, curves=curves.take(rows), near=near.take(rows))
    assert warm.converged
    assert_allclose(warm.curve(T), cold.curve(T), atol=1e-4 * part.scale)
    assert_allclose(warm.shifts, cold.shifts, atol=0.01)
    assert warm.history[-1] == pytest.approx(cold.history[-1], rel=1e-6)


def test_rates_that_track_the_mean_reach_the_same_minimum_sooner(values, monkeypatch):
    tracked = solve_exact(problem_of(values))
    monkeypatch.setattr("skfrechet.solvers.exact.descent._GOOD_FIT", 0)
    lagging = solve_exact(problem_of(values))
    assert len(tracked.history) < len(lagging.history)
    assert_allclose([tracked.sigma, tracked.gamma], [lagging.sigma, lagging.gamma], rtol=1e-4)
    assert tracked.history[-1] == pytest.approx(lagging.history[-1], rel=1e-7)


def test_a_warm_start_leaves_a_curve_that_is_no_longer_the_median(values):
    near = solve_exact(problem_of(values[..., 1:], weights=[9, 1, 1, 1, 1], n_basis=150))
    assert near.distances[0] < 1e-3 * near.distances[1]
    problem = problem_of(values[..., 1:], weights=[1, 3, 3, 1, 3], n_basis=150)
    warm, cold = solve_exact(problem, near=near), solve_exact(problem)
    assert warm.history[-1] == pytest.approx(cold.history[-1], rel=1e-6)


def test_prepared_curves_that_do_not_suit_are_not_used(values):
    problem = problem_of(values)
    for other in (problem_of(values, n_basis=20), problem_of(values, delta_max=1)):
        found = solve_exact(problem, curves=shifted_curves(other))
        assert_allclose(found.curve(T), solve_exact(problem).curve(T))
    with pytest.raises(ValueError, match="3 curves were prepared for 5 weights"):
        solve_exact(problem, curves=shifted_curves(problem_of(values[:3])))


@pytest.mark.parametrize("channels", [slice(None), slice(1, None)], ids=["dynamics", "series"])
def test_a_signed_mean_gives_the_consensus_of_that_mean(values, channels):
    values, weights = values[:3, :, channels], np.array([1.1, 0.7, -0.8])
    shifts = np.array([-2, -5, 14])
    shifted = [values[j, np.clip(np.arange(201) + shifts[j], 0, 200)] for j in range(3)]
    mean = np.tensordot(weights, shifted, 1)
    assert mean.min() < -100
    expected = solve_exact(problem_of(mean[None], delta_max=0, q=2))
    found = nearest_feasible(problem_of(values), weights, shifts.astype(float))
    assert found.converged
    assert found.curve(DENSE).min() >= -1e-8
    assert_allclose(found.curve(T), expected.curve(T), atol=1e-4 * mean.max())
    assert_allclose([found.sigma, found.gamma], [expected.sigma, expected.gamma], rtol=1e-3)


@pytest.mark.parametrize("q", [1, 1.5, 2, 5])
def test_the_lower_bound_is_below_the_minimum_and_near_it(values, q):
    problem = problem_of(values[..., 1:], weights=[1, 2, 0, 4, 1], delta_max=0, q=q)
    objective = objective_of(problem)
    level = descend(objective, objective.start(np.zeros(5), problem.start), 200, 1e-6).end.level
    assert not cannot_reach(objective, problem.start, 1.000001 * level)
    assert cannot_reach(objective, problem.start, 0.8 * level)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("n_basis", [83, 110, 150])
def test_a_rate_forced_far_from_the_curves_own_converges_over_a_long_tail(curves, n_basis):
    fit = PowerFrechetConsensus(n_basis=n_basis, sigma_bounds=(0.35, 2)).fit(curves)
    assert fit.converged_
    assert fit.sigma_ == pytest.approx(0.35)
