import re
import signal
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import scs
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import make_lsq_spline

from skfrechet import PowerFrechetConsensus, SEIRSimulator
from skfrechet.datasets import load_covid_studies
from skfrechet.epidemic.rates import compartments, transmission_rate
from skfrechet.solvers import conic
from skfrechet.solvers.collocation import solve_collocation
from skfrechet.solvers.collocation.alternation import brent
from skfrechet.solvers.collocation.programs import CurveProgram, Discretisation
from skfrechet.solvers.problem import Dynamics, Problem
from skfrechet.solvers.reweighting import Cloud
from skfrechet.solvers.shifts import ShiftSet
from skfrechet.splines.basis import uniform_knots

ROWS = np.array([[5.2, 7.5, 2.2], [4.5, 9.0, 2.6], [6.0, 7.0, 2.0], [5.0, 11.0, 2.4]])
T = np.linspace(0, 720, 100)
DYNAMICS = Dynamics(1e6, (0.001, 5), (0.001, 5))


def problem_of(rows=ROWS, *, t=T, weights=None, delta_max=144.0, center="mean", **changes):
    values = SEIRSimulator(t=t).fit_transform(rows).values[:, :, 1:3]
    ones = np.ones(len(values))
    weights = ones / len(ones) if weights is None else np.divide(weights, sum(weights))
    shifts = ShiftSet(-ones * delta_max, ones * delta_max, weights, center)
    start = shifts.recentre(t[values[:, :, 1].argmax(axis=1)])
    problem = Problem(t, values, ones, weights, 1e5, 1, 1, 30, shifts, start, DYNAMICS, 100, 1e-3)
    return replace(problem, **changes)


def rates(solution):
    return np.array([solution.sigma, solution.gamma])


@pytest.fixture(scope="module")
def median():
    return solve_collocation(problem_of())


@pytest.mark.parametrize(
    ("q", "published", "within"),
    [
        (1, [0.2257, 0.2771, 0.9013, 3.25], 0.01),
        (1.5, [0.1872, 0.2249, 0.5779, 2.57], 0.01),
        (2, [0.1486, 0.1406, 0.2889, 2.06], 0.06),
    ],
)
def test_the_six_studies_give_the_published_table(q, published, within):
    t = np.arange(721.0)
    problem = problem_of(load_covid_studies(as_run=True), t=t, delta_max=120.0, q=q, n_basis=60)
    found = solve_collocation(problem)
    beta = transmission_rate(found.curve, found.sigma, found.gamma, 1e6, 0, t)
    assert found.converged
    assert_allclose([*rates(found), beta, beta / found.gamma], published, rtol=within)


def test_a_fine_basis_gives_the_answer_of_exact_dynamics(studies):
    # From a separate solver with exact dynamics, converged in the number of B-splines.
    model = PowerFrechetConsensus(dynamics="collocation", n_basis=220, delta_max=120).fit(studies)
    found = [model.sigma_, model.gamma_, model.beta_, model.peak_value_]
    assert_allclose(found, [0.2183, 0.2582, 0.7887, 140_850], rtol=0.005)


@pytest.mark.parametrize("q", [0.5, 1, 1.5, 2, 6])
@pytest.mark.parametrize("capacity", [np.inf, 6.0], ids=["no bound", "population binds"])
def test_the_envelope_gradient_agrees_with_finite_differences(q, capacity):
    problem = problem_of(weights=[1, 2, 1.5, 1])
    grid = Discretisation(problem)
    cloud = Cloud(grid.points(problem.start, np.arange(4)), problem.weights, q, 1e-8)
    program, at = CurveProgram(grid, capacity), np.array([0.22, 0.11]) * grid.spacing
    z = program.mean(cloud, at, cloud.weights @ cloud.points)
    gradient = program.envelope_gradient(cloud, z)

    def profile(rates):
        distances = np.linalg.norm(program.mean(cloud, rates, z) - cloud.points, axis=1)
        return (cloud.weights @ distances**q) ** (2 / q)

    differences = [(profile(at + step) - profile(at - step)) / 0.01 for step in 0.005 * np.eye(2)]
    assert_allclose(gradient, differences, rtol=1e-3)


def test_reweighting_and_the_cone_program_find_the_same_median():
    problem = problem_of()
    grid = Discretisation(problem)
    cloud = Cloud(grid.points(problem.start, np.arange(4)), problem.weights, 1, 1e-8)
    program, at = CurveProgram(grid, 10.0), np.array([0.2, 0.12]) * grid.spacing
    assert_allclose(program.mean(cloud, at, cloud.points[0]), program.median(cloud, at), atol=1e-4)


def test_the_constraints_hold_on_their_grids():
    found = solve_collocation(problem_of(dynamics=replace(DYNAMICS, capacity=6e5)))
    residual = found.curve.slope(T)[:, 1] - found.curve(T) @ [found.sigma, -found.gamma]
    assert np.abs(residual[::4]).max() < 0.01  # of slopes near 3,000 a day
    assert compartments(found.curve, found.gamma, 6e5, 0, T[::2]).min() > -1
    assert abs(found.shifts.sum()) < 1e-9


def test_distances_and_the_objective_agree_with_quadrature():
    problem = problem_of(delta_max=0.0, q=1.5, rho=40, weights=[1, 0, 2, 3])
    found, t = solve_collocation(problem), np.linspace(0, 720, 20_001)
    projected = make_lsq_spline(T, problem.values, uniform_knots(0, 720, 30), axis=1)
    squares = (projected(t) - found.curve(t)) ** 2
    squares += 40 * (projected(t, 1) - found.curve.slope(t)) ** 2
    distances = np.sqrt(np.trapezoid(squares.sum(axis=2), t))
    assert_array_equal(found.shifts, 0)
    assert_allclose(found.distances, distances, rtol=1e-6)
    assert_allclose(found.history[-1], problem.weights @ distances**1.5, rtol=1e-6)


@pytest.mark.parametrize("q", [0.3, 1, 2, 8])
def test_shifted_copies_on_an_uneven_grid_give_their_rates_and_delays_back(q):
    t = np.union1d([0, 400], np.random.default_rng(0).uniform(0, 400, 300))
    fine, delays = np.linspace(0, 500, 5001), np.array([-17.0, 4.5, 12.5])
    curve = SEIRSimulator(t=fine).fit_transform(ROWS[:1]).values[0, :, 1:3]
    values = np.array([[np.interp(t - delay, fine, one) for one in curve.T] for delay in delays])
    changes = {"values": values.transpose(0, 2, 1), "start": np.zeros(3), "q": q, "n_basis": 50}
    found = solve_collocation(problem_of(ROWS[:3], t=t, **changes))
    assert_allclose(rates(found), [1 / 5.2, 1 / 7.5], rtol=0.005)
    assert_allclose(found.shifts, delays, atol=0.01)


@pytest.mark.parametrize("q", [1, 2])
def test_weights_count_curves(q):
    weighted = solve_collocation(problem_of(weights=[2, 1, 0, 2], q=q))
    repeated = solve_collocation(problem_of(ROWS[[0, 0, 1, 3, 3]], q=q))
    assert_allclose(rates(weighted), rates(repeated), rtol=1e-4)
    assert_allclose(weighted.shifts[[0, 0, 1, 3, 3]], repeated.shifts, atol=0.01)
    assert weighted.shifts[2] > 0  # it peaks after the consensus
    assert weighted.distances[2] > 0


def test_two_curves_at_power_one_give_their_midpoint():
    problem = problem_of(ROWS[[0, 0]], factors=np.array([0.5, 1]), n_basis=60)
    peak = SEIRSimulator().fit_transform(ROWS[:1]).values[0, :, 2].max()
    assert solve_collocation(problem).curve.peak(1)[1] == pytest.approx(0.75 * peak, rel=0.01)


@pytest.mark.parametrize(("size", "day"), [(1e-12, 1 / 365), (1e9, 24)])
def test_units_do_not_matter(median, size, day):
    plain = problem_of()
    found = solve_collocation(
        replace(
            plain,
            t=T * day + 1000,
            factors=np.full(4, size),
            scale=plain.scale * size,
            rho=day**2,
            shifts=replace(plain.shifts, lower=np.full(4, -144 * day), upper=np.full(4, 144 * day)),
            start=plain.start * day,
            dynamics=Dynamics(1e6 * size, (0.001 / day, 5 / day), (0.001 / day, 5 / day)),
        )
    )
    assert_allclose(rates(found) * day, rates(median), rtol=1e-4)
    assert_allclose(found.distances / size / day**0.5, median.distances, rtol=1e-3)


def test_a_population_that_does_not_bind_may_be_infinite(median):
    found = solve_collocation(problem_of(dynamics=replace(DYNAMICS, capacity=np.inf)))
    assert_allclose(rates(found), rates(median), rtol=1e-3)


@pytest.mark.parametrize("gamma_bounds", [(0.1, 0.1), (0.001, 0.1)])
def test_rates_keep_to_their_bounds(gamma_bounds):
    found = solve_collocation(problem_of(dynamics=Dynamics(1e6, (0.25, 0.25), gamma_bounds)))
    assert_allclose(rates(found), [0.25, 0.1], rtol=1e-12)


def test_a_curve_without_timing_stays_and_the_others_centre_on_their_median():
    problem, timed = problem_of(), np.array([1.0, 1, 0, 1])
    shifts = ShiftSet(-144 * timed, 144 * timed, timed / 3, "median")
    found = solve_collocation(replace(problem, shifts=shifts, start=shifts.recentre(problem.start)))
    assert found.shifts[2] == 0
    assert np.median(found.shifts[timed > 0]) == pytest.approx(0, abs=1e-9)


def test_flat_curves_on_two_samples_converge():
    values = np.ones((4, 2, 2)) * [200.0, 100.0]
    found = solve_collocation(problem_of(t=np.array([0.0, 720]), values=values, n_basis=4))
    assert found.converged
    assert found.gamma / found.sigma == pytest.approx(2, rel=1e-3)


def test_too_few_iterations_are_reported():
    found = solve_collocation(problem_of(max_iter=1))
    assert not found.converged
    assert len(found.history) == 1


def test_other_fits_and_threads_change_nothing(median):
    with ThreadPoolExecutor(2) as pool:
        _, again = pool.map(solve_collocation, [problem_of(ROWS[1:], q=3), problem_of()])
    assert_array_equal(again.curve.pieces, median.curve.pieces)
    assert_array_equal(again.shifts, median.shifts)


def test_an_unfinished_solve_is_repeated_by_another_solver(monkeypatch):
    problem = problem_of(q=2, max_iter=1, dynamics=Dynamics(1e6, (0.2, 0.2), (0.12, 0.12)))
    expected = solve_collocation(problem).distances
    monkeypatch.setattr(conic, "_MAX_SCS_STEPS", 2)
    assert_allclose(solve_collocation(problem).distances, expected, rtol=1e-4)


def test_an_inaccurate_solve_is_never_an_answer(monkeypatch):
    solve, limits = conic._solve, {"SCS": {"max_iters": 2}, "CLARABEL": {"max_iter": 1}}

    def hurried(program, solver, options):
        return solve(program, solver, options | limits[solver])

    monkeypatch.setattr(conic, "_solve", hurried)
    with pytest.raises(RuntimeError, match=r"not solved accurately \(SCS: .*Lower n_basis"):
        solve_collocation(problem_of())


def test_an_interrupt_that_scs_reports_is_not_a_failed_solve(monkeypatch):
    solve = scs.solve

    def interrupted(*data, **options):
        answer = solve(*data, **options)
        answer["info"]["status_val"] = scs.SIGINT
        return answer

    monkeypatch.setattr(scs, "solve", interrupted)
    with pytest.raises(KeyboardInterrupt):
        solve_collocation(problem_of())


@pytest.mark.skipif(not hasattr(signal, "pthread_sigmask"), reason="signals cannot be deferred")
def test_an_interrupt_that_scs_would_drop_still_arrives(monkeypatch):
    solve = scs.solve

    def deaf(*data, **options):
        python_handler = signal.signal(signal.SIGINT, lambda *_: None)
        signal.raise_signal(signal.SIGINT)
        signal.signal(signal.SIGINT, python_handler)
        return solve(*data, **options)

    monkeypatch.setattr(scs, "solve", deaf)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            solve_collocation(problem_of())
    finally:
        signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize(
    ("dynamics", "rho"), [("collocation", 1e12), ("collocation", 1e30), ("exact", 1e30)]
)
def test_a_rho_that_hides_the_values_is_refused_with_one_that_works(dynamics, rho):
    curves = SEIRSimulator().fit_transform(ROWS[:1])
    with pytest.raises(ValueError, match="values vanish") as refusal:
        PowerFrechetConsensus(2, rho, 80, dynamics=dynamics).fit(curves)
    advised = float(re.search(r"at most (\S+),", str(refusal.value))[1])
    fit = PowerFrechetConsensus(2, advised, 80, dynamics=dynamics).fit(curves)
    assert fit.peak_value_ == pytest.approx(curves.values[0, :, 2].max(), rel=0.02)


def test_brent_finds_known_minima_in_few_steps():
    centres, calls = np.array([0.3, -1.9, 5.0, 1.0]), []

    def function(x, rows):
        calls.append(rows)
        return np.exp(x - centres[rows]) - x

    high = np.array([2.0, 2.0, 2.0, 0.0])
    found = brent(function, np.zeros(4), -high, high, 1e-7)
    assert_allclose(found, [0.3, -1.9, 2, 0], atol=1e-6)
    assert sum(0 in rows for rows in calls) < 20  # golden sections alone would take 35
