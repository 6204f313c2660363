"""The consensus among the solutions of the SEIR model, against SciPy's integrator."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp
from scipy.optimize import minimize

from skfrechet import (
    PowerFrechetClustering,
    PowerFrechetConsensus,
    PowerFrechetRegressor,
    SEIRSimulator,
    bootstrap,
    load_consensus,
    save_consensus,
)
from skfrechet.plotting import CompartmentsDisplay, ConsensusDisplay, ReproductionDisplay
from skfrechet.testing import ensembles, parameter_sets

DAYS, PEOPLE = np.arange(301.0), 1e5


def integrated(sigma, gamma, beta, first, t):
    """Return S, E, I and R at the times `t`, from the state `first` at the earliest of them."""

    def change(_, y):
        flows = beta * y[0] * y[2] / sum(first), sigma * y[1], gamma * y[2]
        return -np.diff([0, *flows, 0])

    times, places = np.unique(t, return_inverse=True)
    tolerances = {"rtol": 1e-9, "atol": 1e-9 * (first[1] + first[2])}
    found = solve_ivp(change, times[[0, -1]], first, "DOP853", times, **tolerances)
    return found.y.T[places.ravel()].reshape(*np.shape(t), 4)


def seir(**parameters):
    return PowerFrechetConsensus(dynamics="seir", **parameters)


def assert_solves_the_model(fit, t=DAYS):
    table = fit.compartments(t).to_numpy()
    again = integrated(fit.sigma_, fit.gamma_, fit.beta_, table[0], t)
    assert_allclose(table[:, 1:3], again[:, 1:3], rtol=0, atol=0.005 * fit.peak_value_)


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=10)
@given(
    ensembles() | ensembles(noise=0.2),
    st.sampled_from([1, 1.5, 2, 4]),
    st.sampled_from(["auto", 8]),
    st.sampled_from(["mean", "median"]),
)
def test_its_rates_give_the_consensus_back(curves, q, n_basis, center):
    fit = seir(q=q, n_basis=n_basis, center=center).fit(curves)
    assert_solves_the_model(fit, np.linspace(0, 300, 1001))
    assert getattr(np, center)(fit.shifts_) == pytest.approx(0, abs=1e-8)
    assert np.all(np.diff(fit.objective_history_) <= 0)


@settings(max_examples=15)
@given(
    parameter_sets(1, 1),
    st.lists(st.floats(0, 15), min_size=1, max_size=5),
    st.sampled_from([0, 0.3]),
    st.sampled_from([1, 1.5, 2]),
)
def test_shifted_copies_give_their_rates(rows, lags, immune, q):
    latent, infectious, reproduction = rows.iloc[0]
    rates = 1 / latent, 1 / infectious, reproduction / (1 - immune) / infectious
    first = [(1 - immune) * PEOPLE - 1, 1, 0, immune * PEOPLE]
    t = np.arange(500.0)
    fit = seir(q=q).fit(integrated(*rates, first, t + np.c_[[0, *lags]]))
    assert_allclose([fit.sigma_, fit.gamma_, fit.beta_], rates, rtol=0.005)
    assert fit.reproduction_ == pytest.approx(reproduction, rel=0.005)
    assert fit.checks_ == {}


@pytest.mark.parametrize("first", [[95e3, 5e3, 0, 0], [95e3, 0, 5e3, 0], [5e4, 1e4, 2e4, 2e4]])
def test_curves_may_begin_with_their_seeding_or_in_mid_wave(first):
    X = integrated(0.25, 0.2, 0.5, first, DAYS[None, :150])
    fit = seir().fit(X)
    assert_allclose([fit.sigma_, fit.gamma_, fit.beta_], [0.25, 0.2, 0.5], rtol=0.005)
    assert_allclose(fit.predict([0]), X[0, :1, 1:3], atol=0.005 * fit.peak_value_)


@pytest.fixture(scope="module")
def unlike():
    rows = [[4, 6, 2.5], [3, 6.5, 2.6], [4.5, 5, 2.4], [3.5, 5.5, 2.3], [4, 7, 2.8]]
    return SEIRSimulator(population=PEOPLE, t=DAYS, initial_exposed=10).fit_transform(rows)


def test_a_general_minimiser_finds_no_better_solution(unlike):
    weights = np.array([3, 1, 1, 2, 1]) / 8
    fit = seir(q=1.5, rho=0, delta_max=0).fit(unlike, sample_weight=weights)

    def objective(logs):
        *rates, exposed, infectious = np.exp(logs)
        first = [PEOPLE - exposed - infectious, exposed, infectious, 0]
        residuals = (integrated(*rates, first, DAYS) - unlike.values)[..., 1:3]
        return weights @ np.trapezoid((residuals**2).sum(axis=2)) ** 0.75 / fit.objective_

    found = np.log([fit.sigma_, fit.gamma_, fit.beta_, *fit.predict([0])[0]])
    assert objective(found) == pytest.approx(1, abs=1e-3)
    assert minimize(objective, found, options={"maxiter": 4}).fun > objective(found) - 1e-4


def test_a_weight_is_a_number_of_copies(unlike):
    weighted = seir().fit(unlike, sample_weight=[2, 1, 0, 1, 1])
    repeated = seir().fit(unlike[[0, 0, 1, 3, 4]])
    assert_allclose(
        weighted.predict(DAYS), repeated.predict(DAYS), atol=1e-3 * repeated.peak_value_
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["sigma", "gamma", "beta"])
def test_a_fixed_rate_is_kept_and_the_others_follow(unlike, name):
    fit = seir(**{f"{name}_bounds": (0.3, 0.3)}).fit(unlike)
    assert getattr(fit, f"{name}_") == pytest.approx(0.3)
    assert_solves_the_model(fit)


def test_below_q_of_1_the_consensus_is_the_commonest_solution(unlike):
    assert seir(q=0.5).fit(unlike[[0, 4, 4]]).r0_ == pytest.approx(2.8, rel=0.005)


def test_it_says_what_is_missing(unlike):
    with pytest.raises(ValueError, match="needs the population"):
        seir().fit(unlike.values[..., 1:3])
    with pytest.raises(ValueError, match="needs the channels E and I"):
        seir(population=PEOPLE).fit(unlike.values[..., 2])
    with pytest.raises(ValueError, match='method="local"'):
        PowerFrechetRegressor(seir(q=2), method="global").fit(np.c_[:5], unlike)


@pytest.mark.parametrize("second", [0, 0.6])
def test_curves_unlike_any_epidemic_fail_misfit(unlike, second):
    wave = unlike.values[0, :, 1:3]
    X = wave + second * np.roll(wave, 130, axis=0) if second else np.minimum(wave, 3000)
    with pytest.warns(UserWarning):  # noqa: PT030
        assert "misfit" in seir(population=PEOPLE).fit([X]).checks_


def test_saving_the_bootstrap_and_the_figures(unlike, tmp_path):
    fit = seir().fit(unlike)
    save_consensus(fit, tmp_path / "model.json")
    loaded = load_consensus(tmp_path / "model.json")
    assert (loaded.dynamics, loaded.beta_) == ("seir", fit.beta_)
    assert_array_equal(loaded.predict(DAYS), fit.predict(DAYS))
    result = bootstrap(fit, unlike, n_resamples=10, random_state=0)
    assert result.n_failed == 0
    assert 2.3 < result.intervals.loc["r0", "low"] < result.intervals.loc["r0", "high"] < 2.8
    ConsensusDisplay.from_estimator(fit, unlike)
    CompartmentsDisplay.from_estimator(fit)
    assert ReproductionDisplay.from_estimator(fit).at_start == pytest.approx(fit.r0_, rel=0.005)


def test_clusters_and_local_regression():
    r0 = np.array([2, 2.05, 2.1, 3.9, 4, 4.1])
    curves = SEIRSimulator(t=DAYS, initial_exposed=100).fit_transform([[4, 6, r] for r in r0])
    parts = PowerFrechetClustering(2, consensus=seir()).fit(curves).consensuses_
    assert sorted(part.r0_ for part in parts) == pytest.approx([2.05, 4], rel=0.01)
    local = PowerFrechetRegressor(seir(), bandwidth=0.2).fit(r0[:, None], curves).consensus_at(4)
    assert local.r0_ == pytest.approx(4, rel=0.01)
    for fit in *parts, local:
        assert_solves_the_model(fit)


def test_a_figure_says_when_r0_and_r_at_the_start_disagree(studies):
    with pytest.warns(UserWarning, match='dynamics="seir"') as caught:
        fit = PowerFrechetConsensus(q=2, delta_max=120).fit(studies)
    again = SEIRSimulator().fit_transform([[1 / fit.sigma_, 1 / fit.gamma_, fit.r0_]])
    assert again.values[0, :, 2].max() < 0.8 * fit.peak_value_
    assert "lower" in str(caught[0].message)
    assert f"R0 = {fit.r0_:.3g}" in ReproductionDisplay.from_estimator(fit).ax_.get_title("left")
