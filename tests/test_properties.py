import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skfrechet import PowerFrechetConsensus, ShiftRegistration, Trajectories
from skfrechet.estimators.pipeline import template_of
from skfrechet.testing import ensembles, sample_weights

pytestmark = pytest.mark.filterwarnings(
    "ignore::UserWarning", "error::sklearn.exceptions.ConvergenceWarning", "error::RuntimeWarning"
)
centers = st.sampled_from(["mean", "median"])
strictly_convex = st.sampled_from([1.2, 1.5, 2, 3])
convex = st.sampled_from([1, 1.5, 2, 3])


def changed(curves, scale=1.0, t=None, population=None):
    t = curves.t if t is None else t
    return Trajectories(curves.values * scale, t, population=population)


def assert_same_curve(one, other, t, tolerance=1e-4):
    assert_allclose(one.predict(t), other.predict(t), atol=tolerance * one.peak_value_)


@given(
    ensembles() | ensembles(noise=0.3),
    st.floats(0.5, 6),
    st.sampled_from(["auto", 8, 30]),
    st.sampled_from(["auto", 0, 10]),
    st.sampled_from([0, 1, 100]),
    centers,
)
def test_the_result_is_feasible(curves, q, n_basis, delta_max, rho, center):
    fit = PowerFrechetConsensus(q, rho, n_basis, delta_max, center=center).fit(curves)
    t = np.linspace(0, 300, 20_001)
    table, slope = fit.compartments(t), template_of(fit).curve.slope(t)[:, 1]
    assert table.min(axis=None) >= -1e-9 * curves.population
    inflow = fit.sigma_ * table["E"]
    assert_allclose(slope, inflow - fit.gamma_ * table["I"], atol=1e-11 * inflow.max())
    assert getattr(np, center)(fit.shifts_) == pytest.approx(0, abs=1e-8)
    assert np.abs(fit.shifts_).max() <= (60 if delta_max == "auto" else delta_max)
    assert np.all(np.diff(fit.objective_history_) <= 0)


@given(ensembles() | ensembles(series=True), strictly_convex, centers, st.randoms())
def test_the_order_does_not_matter_and_a_fit_repeats(curves, q, center, random):
    order = random.sample(range(len(curves)), len(curves))
    one, again, other = (
        PowerFrechetConsensus(q, center=center).fit(X) for X in (curves, curves, curves[order])
    )
    assert_array_equal(one.predict(curves.t), again.predict(curves.t))
    assert_same_curve(one, other, curves.t)
    assert_allclose(one.shifts_[order], other.shifts_, atol=0.01)


@given(ensembles(), convex, st.floats(-5, 5))
def test_scaling_the_counts_leaves_the_rates(curves, q, exponent):
    scale = 10**exponent  # from proportions to 1e10 people
    one = PowerFrechetConsensus(q).fit(curves)
    other = PowerFrechetConsensus(q).fit(changed(curves, scale, population=1e5 * scale))
    assert_allclose(
        other.predict(curves.t) / scale, one.predict(curves.t), atol=1e-4 * one.peak_value_
    )
    assert_allclose(
        [other.sigma_, other.gamma_, other.r0_], [one.sigma_, one.gamma_, one.r0_], 1e-4
    )


@given(ensembles(), convex, st.sampled_from([1 / 365, 1 / 7, 24, 86_400]), st.floats(-1e4, 1e6))
def test_the_unit_rescales_the_rates_and_the_origin_moves_the_peak(curves, q, unit, origin):
    one = PowerFrechetConsensus(q, 3, delta_max=40, gamma_bounds=(0.01, 0.2)).fit(curves)
    other = PowerFrechetConsensus(
        q, 3 * unit**2, delta_max=40 * unit, gamma_bounds=(0.01 / unit, 0.2 / unit)
    )
    other.fit(changed(curves, t=(curves.t + origin) * unit, population=1e5))
    rates = np.array([other.sigma_, other.gamma_, other.beta_])
    assert_allclose(rates * unit, [one.sigma_, one.gamma_, one.beta_], rtol=1e-4)
    assert other.peak_time_ / unit - origin == pytest.approx(one.peak_time_, abs=0.01)
    assert other.peak_value_ == pytest.approx(one.peak_value_, rel=1e-4)


@given(ensembles(1, 1), st.lists(st.integers(-10, 10), min_size=2, max_size=6), convex)
def test_shifted_copies_give_the_curve_and_the_shifts(curve, lags, q):
    lags = np.array([*lags, -sum(lags)])
    assume(abs(lags[-1]) <= 10)
    step, padded = curve.t[1], np.pad(curve.values[0], ((30, 30), (0, 0)), "edge")
    assume(padded[-1].max() < 1e-3 * padded.max())
    size = len(curve.t) + 40
    copies = np.array([padded[10 - lag :][:size] for lag in lags])
    t = step * np.arange(size)
    fit = PowerFrechetConsensus(q, t=t).fit(copies)
    assert_allclose(fit.shifts_, step * lags, atol=0.02)
    assert_allclose(fit.predict(t), padded[10:][:size], atol=0.005 * padded.max())


@given(st.data(), ensembles(2) | ensembles(2, series=True), convex, centers)
def test_a_weight_is_a_number_of_copies(data, curves, q, center):
    weights = data.draw(sample_weights(len(curves)))
    repeated = np.repeat(np.arange(len(curves)), weights)
    weighted = PowerFrechetConsensus(q, center=center).fit(curves, sample_weight=weights)
    copied = PowerFrechetConsensus(q, center=center).fit(curves[repeated])
    assert_same_curve(weighted, copied, curves.t)
    assert_allclose(weighted.shifts_[repeated], copied.shifts_, atol=0.01)
    assert weighted.score(curves, sample_weight=weights) == pytest.approx(
        weighted.score(curves[repeated])
    )
    shifts = ShiftRegistration(center=center).fit(curves, sample_weight=weights).shifts_
    assert_allclose(
        shifts[repeated], ShiftRegistration(center=center).fit(curves[repeated]).shifts_, atol=0.01
    )


@given(ensembles(3))
def test_the_median_resists_a_growing_curve_and_the_mean_follows_it(curves):
    def peak(q, factor, delta_max):
        scale = np.append(factor, np.ones(len(curves) - 1))[:, None, None]
        return PowerFrechetConsensus(q, delta_max=delta_max).fit(changed(curves, scale)).peak_value_

    peaks = curves.values[..., 1].max(axis=1)
    assert peak(1, 1e6, 0) == pytest.approx(peak(1, 1e4, 0), rel=0.01)
    alone = PowerFrechetConsensus().fit(curves[0]).peak_value_
    assert peak(2, 1e6, 0) == pytest.approx(1e6 * alone / len(curves), rel=0.01)
    # Free shifts can push a part of the large curve out of the window.
    assert peak(1, 1e6, "auto") < 3 * peaks.max() < 1e3 * peaks.max() < peak(2, 1e6, 10)
