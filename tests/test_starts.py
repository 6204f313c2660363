"""Where the solvers start, ties, and what keeps a descent from ending in a poor place."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skfrechet import PowerFrechetConsensus, SEIRSimulator, ShiftRegistration
from skfrechet.solvers.starts import best_lags, wave_times

pytestmark = pytest.mark.filterwarnings(
    "ignore::UserWarning", "error::sklearn.exceptions.ConvergenceWarning"
)
T = np.arange(120.0)


def bells(t, days, widths, heights):
    """Return curves that are sums of bells. The other arguments are (curves, waves)."""
    days, widths, heights = (
        np.asarray(each, dtype=float)[..., None] for each in (days, widths, heights)
    )
    return (heights * np.exp(-0.5 * ((t - days) / widths) ** 2)).sum(axis=1)


@st.composite
def whole_curves(draw):
    """Generate curves of up to three waves, which may be noisy and out of each other's reach."""
    shape = draw(st.integers(2, 8)), draw(st.integers(1, 3))
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    jitter = draw(st.sampled_from([0.3, 3, 40]))
    days = np.linspace(5, 115, shape[1] + 2)[1:-1] + rng.normal(0, jitter, shape)
    curves = bells(T, days.clip(16, 104), rng.uniform(3, 5, shape), rng.lognormal(4, 0.3, shape))
    return rng.poisson(curves) if draw(st.booleans()) else curves


@given(whole_curves(), st.sampled_from([0.7, 1, 1.5, 2, 4]), st.sampled_from(["mean", "median"]))
def test_shifts_never_end_worse_than_no_shifts(curves, q, center):
    shifted, unshifted = (
        PowerFrechetConsensus(q, 1, 50, delta_max, center=center).fit(curves)
        for delta_max in ("auto", 0)
    )
    assert shifted.objective_ <= unshifted.objective_ * (1 + 1e-8)
    assert getattr(np, center)(shifted.shifts_) == pytest.approx(0, abs=1e-8)
    assert np.all(np.diff(shifted.objective_history_) <= 0)


@pytest.mark.parametrize("center", ["mean", "median"])
@pytest.mark.parametrize("q", [0.7, 1, 2, 4])
def test_curves_that_differ_only_in_where_a_plateau_is_highest_stay_unshifted(q, center):
    plateau = 100 / (1 + np.exp((np.abs(T - 60) - 35) / 2))
    curves = plateau * (1 + np.outer([-2, -1, 1, 2, 3], T - 60) / 3000)
    fit = PowerFrechetConsensus(q, center=center).fit(curves)
    unshifted = PowerFrechetConsensus(q, 1, fit.n_basis_, 0).fit(curves)
    assert fit.objective_ <= unshifted.objective_ * (1 + 1e-8)
    assert np.abs(fit.shifts_).max() < 1


@pytest.mark.parametrize("spread", [2, 18], ids=["small lags", "lags longer than a wave"])
@pytest.mark.parametrize("n_waves", [2, 3])
@pytest.mark.parametrize("power", [1, 1.2], ids=["even", "uneven"])
def test_curves_with_like_waves_are_timed_by_all_of_them(n_waves, spread, power):
    rng, t = np.random.default_rng(0), 119 * np.linspace(0, 1, 120) ** power
    lags = np.linspace(-spread, spread, 20)
    heights = rng.lognormal(5, 0.2, (20, n_waves))
    curves = rng.poisson(20 + bells(t, lags[:, None] + np.linspace(35, 85, n_waves), 3, heights))
    peak_times = t[curves.argmax(axis=1)]
    assert np.ptp(peak_times - lags) > 40
    times = wave_times(t, curves, peak_times, np.ones(20), 24, "mean")
    assert np.ptp(times - lags) < 2.5


def test_two_like_waves_keep_their_days_in_the_consensus_and_the_registration():
    rng, lags = np.random.default_rng(0), np.linspace(-8, 8, 30)
    curves = bells(T, lags[:, None] + [35, 85], 5, rng.lognormal(0, 0.2, (30, 2)))
    fit = PowerFrechetConsensus().fit(curves)
    assert_allclose(fit.predict([35, 60, 85])[:, 0], [1, 0, 1], atol=0.1)
    assert_allclose(fit.shifts_, lags, atol=0.05)
    assert_allclose(ShiftRegistration().fit_transform(curves).shifts, lags, atol=0.05)


def test_peak_times_that_align_the_waves_are_kept():
    lags = np.array([-6.3, 0.2, 1.4, 4.7])
    curves = bells(T, lags[:, None] + [40, 80], 5, [[100, 40]])
    assert_array_equal(wave_times(T, curves, 40 + lags, np.ones(4), 24, "mean"), 40 + lags)


def test_new_curves_are_matched_to_all_waves_of_a_template_or_else_left():
    template = bells(T, [[20, 45]], 3, [[100, 90]])[0]
    curves = bells(T, [[27, 52], [100, 110]], 3, [[70, 100]])
    assert_allclose(best_lags(T, curves, np.array([32.0, 90]), template, 24), [7, 90])


@pytest.mark.parametrize("dynamics", ["none", "exact", "collocation"])
def test_different_curves_of_equal_norm_are_no_pair(dynamics):
    t = np.arange(0, 400, 2.0)
    run = SEIRSimulator(t=t, initial_exposed=10).fit_transform([[4, 6, 3]]).values[0, :, 1:3]
    curves = np.array([run, np.roll(run, 70, axis=0), 5 * run, 5 * run])
    fit = PowerFrechetConsensus(1, 1, 90, 0, dynamics=dynamics, t=t).fit(curves)
    assert fit.peak_value_ == pytest.approx(5 * run[:, 1].max(), rel=0.02)


@pytest.mark.parametrize("days", [[60, 60, 60, 60], [50, 57.3, 62, 70.8]])
def test_copies_of_two_curves_give_their_midpoint(days):
    curves = bells(T, np.transpose([days]), [[4], [4], [7], [7]], [[1], [1], [5], [5]])
    fit = PowerFrechetConsensus(n_basis=40).fit(curves, sample_weight=[1, 3, 2, 2])
    assert fit.peak_value_ == pytest.approx(3, rel=0.01)


def test_below_one_curves_at_the_same_distance_are_not_averaged():
    curves = bells(T, [[30], [89]], 5, 1)
    assert PowerFrechetConsensus(0.5, 1, 60, 0).fit(curves).peak_value_ == pytest.approx(1, 0.01)
