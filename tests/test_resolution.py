"""Automatic K keeps the peak, and does not follow noise."""

import warnings

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

from skfrechet import BSplineProjector, PowerFrechetConsensus, SEIRSimulator, ShiftRegistration

pytestmark = pytest.mark.filterwarnings("error")


def bells(n_times, days, sd):
    return np.exp(-0.5 * ((np.arange(n_times) - np.reshape(days, (-1, 1))) / sd) ** 2)


def counts(seed, n_times, sd, baseline, n_curves):
    rng = np.random.default_rng(seed)
    days = n_times * rng.uniform(0.45, 0.55, n_curves)
    return rng.poisson(baseline + 100 * bells(n_times, days, sd))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("n_times", "sd", "baseline"), [(900, 3, 20), (150, 1.3, 20), (2500, 6, 50)]
)
def test_a_short_outbreak_on_a_noisy_baseline_keeps_its_peak(seed, n_times, sd, baseline):
    X = counts(seed, n_times, sd, baseline, 16)
    peaks = [
        PowerFrechetConsensus().fit(X).peak_value_,
        make_pipeline(BSplineProjector(), PowerFrechetConsensus()).fit(X)[-1].peak_value_,
        ShiftRegistration().fit(X).template_.values.max(),
    ]
    assert peaks == pytest.approx([100 + baseline] * 3, rel=0.05)


@pytest.mark.parametrize("seed", range(5))
def test_a_wide_wave_is_smoothed(seed):
    X = counts(seed, 300, 25, 10, 4)
    fit = PowerFrechetConsensus().fit(X)
    error = fit.predict(np.arange(300)).T - 10 - 100 * bells(300, fit.peak_time_, 25)
    unsmoothed = np.sqrt(X.mean() / len(X))
    assert error.std() < 0.6 * unsmoothed
    assert BSplineProjector().fit(X).n_basis_ < 40


@pytest.mark.parametrize(
    ("n_times", "sd", "baseline"), [(3650, 1.5, 0), (12_000, 4, 0), (4000, 3, 30)]
)
def test_the_length_of_the_window_does_not_matter(n_times, sd, baseline):
    fit = PowerFrechetConsensus().fit(baseline + bells(n_times, [1075, 1095.5, 1114.5], sd))
    assert (fit.peak_value_ - baseline, fit.peak_time_) == pytest.approx((1, 1095), rel=0.02)


@pytest.mark.parametrize(
    ("row", "t"), [([5, 3, 2.6], np.arange(8000)), ([3, 5, 2.5], np.arange(0, 365, 7))]
)
def test_long_and_weekly_curves_give_their_rates(row, t):
    fit = PowerFrechetConsensus().fit(SEIRSimulator(t=t).fit_transform([row]))
    assert [1 / fit.sigma_, 1 / fit.gamma_, fit.r0_] == pytest.approx(row, rel=0.01)


def test_the_noise_of_many_small_counts_is_not_piled_into_a_spike():
    t = np.arange(365)
    for seed in range(6):
        rng = np.random.default_rng(seed)
        counts = rng.poisson(7 * np.exp(-(((t - rng.normal(180, 5, (80, 1))) / 10) ** 2)))
        with warnings.catch_warnings(action="ignore"):
            fit = PowerFrechetConsensus(q=2).fit(counts)
        assert fit.peak_value_ == pytest.approx(7, rel=0.05)


def test_seasons_of_different_shapes_keep_a_pointed_top():
    weeks, rng = np.arange(33), np.random.default_rng(0)
    tops, sizes = rng.integers(12, 20, (9, 1)), np.linspace(3, 7, 9)[:, None]
    X = 1 + sizes * np.exp(-np.abs(weeks - tops) / 4) + rng.normal(0, 0.1, (9, 33))
    assert PowerFrechetConsensus().fit(X).peak_value_ == pytest.approx(6, rel=0.05)
