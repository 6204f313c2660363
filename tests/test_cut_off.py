"""Curves that are cut off, against the same curves whole."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from benchmarks.cut_off import cut, errors, sampled
from skfrechet import (
    BSplineProjector,
    PowerFrechetConsensus,
    SEIRSimulator,
    ShiftRegistration,
    SizeScaler,
    Trajectories,
    WarpRegistration,
    bootstrap,
)
from skfrechet.uncertainty import central_region, find_outliers, input_peaks, nearest_curve
from skfrechet.uncertainty.spread import continued_curves

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DAYS = np.arange(120.0)


def bells(days, sizes=100.0, t=DAYS):
    return np.reshape(sizes, (-1, 1)) * np.exp(-(((t - np.reshape(days, (-1, 1))) / 10) ** 2))


@pytest.fixture(scope="module")
def run():
    """E and I for the periods 4 and 6 and R0 2.5, which peak near day 94."""
    simulator = SEIRSimulator(t=np.arange(330.0), initial_exposed=10)
    return simulator.fit_transform([[4, 6, 2.5]]).values[0]


def assert_is_the_run(fit, run):
    found = fit.peak_value_, 1 / fit.sigma_, 1 / fit.gamma_, fit.r0_
    assert_allclose(found, [run[:, 2].max(), 4, 6, 2.5], rtol=0.02)


def random_pieces(seed):
    """Return the lead, the first day and the length of some pieces of one run."""
    rng = np.random.default_rng(seed)
    return rng.integers([0, 0, 8], [60, 130, 220], (rng.integers(1, 7), 3)).tolist()


@pytest.mark.parametrize("q", [1, 2])
@pytest.mark.parametrize("pieces", [[(1, 1, 8)], *map(random_pieces, range(12))], ids=range(13))
def test_shifted_copies_cut_anywhere_give_the_curve(run, q, pieces, request):
    if q == 2 and pieces == random_pieces(9):
        request.applymarker(pytest.mark.xfail(reason="a faint tail is taken for a slower wave's"))
    X = np.full((len(pieces) + 1, 260, 2), np.nan)
    X[0] = run[:260, 1:3]
    for curve, (lead, first, length) in zip(X[1:], pieces, strict=True):
        seen = slice(first, first + length)
        curve[seen] = run[lead : lead + 260, 1:3][seen]
    assert_is_the_run(PowerFrechetConsensus(q, population=1e6).fit(X), run)


@pytest.mark.parametrize("seen", [10, 14, 25])
@pytest.mark.parametrize("seeded_on", [8, 20, 40])
def test_a_copy_that_stops_at_its_foot_does_not_flatten_the_mean(run, seeded_on, seen):
    X = np.array([np.pad(run, ((day, 0), (0, 0)))[:300, 1:3] for day in (0, seeded_on, 30)])
    X[1, seen:] = np.nan
    assert_is_the_run(PowerFrechetConsensus(2, population=1e6).fit(X), run)
    one_series = PowerFrechetConsensus(2).fit(X[..., 1])
    assert one_series.peak_value_ == pytest.approx(run[:, 2].max(), rel=0.02)


@pytest.mark.parametrize("first", [0, 1, 5])
def test_a_short_foot_of_one_series_is_given_a_whole_wave(run, first):
    X = np.array([run[:260, 2], np.full(260, np.nan)])
    X[1, first : first + 8] = run[first + 1 : first + 9, 2]
    assert PowerFrechetConsensus(2).fit(X).peak_value_ == pytest.approx(run[:, 2].max(), rel=0.02)


@pytest.mark.parametrize("delta_max", ["auto", 30, 50])
def test_curves_that_begin_near_their_peak_keep_it(delta_max):
    rng = np.random.default_rng(0)
    days, sizes = rng.uniform(4, 12, (40, 1)), rng.lognormal(4.6, 0.6, (40, 1))
    X = sizes * np.exp(-(((DAYS - days) / 25) ** 2))
    fit = PowerFrechetConsensus(2, delta_max=delta_max).fit(X)
    assert fit.peak_value_ == pytest.approx(sizes.mean(), rel=0.05)
    assert fit.peak_time_ == pytest.approx(days.mean(), abs=5)


def test_a_run_that_creeps_along_at_one_case_changes_no_reach():
    rows = [[5, 7, 2.5], [5, 7, 2.2], [5, 7, 2.0], [5, 7, 1.3], [5, 7, 0.998]]
    curves = SEIRSimulator().fit_transform(rows)
    fit, held = (PowerFrechetConsensus(cut_off=rule).fit(curves) for rule in ("continue", "hold"))
    assert_array_equal(fit.shifts_, held.shifts_)


@pytest.mark.parametrize("seed", range(3))
def test_errors_of_observation_do_not_speed_up_a_slow_wave_seen_from_mid_rise(seed):
    simulator = SEIRSimulator(t=np.arange(1200.0), initial_exposed=10)
    run = simulator.fit_transform([[2, 10, 1.4]]).values[0]
    first = np.argmax(run[:, 2] > 0.3 * run[:, 2].max())
    X = np.tile(run[first : first + 500], (12, 1, 1))
    X[..., 1:3] *= np.random.default_rng(seed).normal(1, 0.1, X[..., 1:3].shape)
    fit = PowerFrechetConsensus(population=1e6).fit(X)
    assert_allclose([1 / fit.sigma_, 1 / fit.gamma_, fit.r0_], [2, 10, 1.4], rtol=0.1)


def test_a_copy_that_is_seen_only_after_its_wave_does_not_flatten_the_mean():
    X = bells([35, 45, 55, 40])
    X[3, :100] = np.nan
    assert PowerFrechetConsensus(2).fit(X).peak_value_ == pytest.approx(100, rel=0.01)


@pytest.mark.parametrize("days", [[12, 44, 32], [10, 42, 36, 34, 25], [24, 48, 27, 25, 29]])
def test_a_narrow_window_does_not_leave_its_cut_curves_out_of_reach(days):
    X = bells(days, t=DAYS[:60])
    assert PowerFrechetConsensus(2).fit(X).peak_value_ == pytest.approx(100, rel=0.01)
    assert PowerFrechetConsensus(2, cut_off="hold").fit(X).peak_value_ < 97


def test_small_curves_cannot_push_the_large_ones_out_of_the_window():
    rng = np.random.default_rng(0)
    sizes = np.r_[rng.uniform(70, 130, 28), rng.uniform(5, 20, 10), 100, 100]
    X = bells(np.r_[rng.uniform(2, 8, 38), 50, 45], sizes, t=DAYS[:60])
    X[:3, 14:] = np.nan
    assert PowerFrechetConsensus().fit(X).peak_value_ == pytest.approx(np.median(sizes), rel=0.1)


def test_a_wave_that_peaked_before_the_window_is_said_to():
    assert (
        "before the window"
        in PowerFrechetConsensus().fit(bells([-3, -5, -8])).checks_["extrapolated"]
    )
    assert not PowerFrechetConsensus().fit(bells([33, 35, 38])).checks_


@pytest.mark.xfail(strict=True, reason="R0 is 4 % low, as no shape holds more than a piece")
def test_pieces_that_only_overlap_give_the_curve(run):
    X = np.full((4, 260, 2), np.nan)
    for curve, lead, first, last in zip(
        X, (0, 20, 5, 30), (0, 60, 85, 115), (75, 100, 130, 250), strict=True
    ):
        curve[first - lead * (first > 0) : last - lead] = run[first:last, 1:3]
    assert_is_the_run(PowerFrechetConsensus(2, population=1e6).fit(X), run)


def test_a_start_before_the_window_is_continued_with_s_and_r(run):
    X = np.array([run[lead : lead + 200] for lead in (0, 75, 85, 100)])
    fit = PowerFrechetConsensus(2).fit(X)
    assert_is_the_run(fit, run)
    assert fit.initial_removed_ < 1e-3 * 1e6


def test_a_gap_over_the_peak_is_filled(run):
    X = np.array([run[lead : lead + 250, 1:3] for lead in (0, 10, 25)])
    X[1, 60:110] = X[2, 40:95] = np.nan
    assert_is_the_run(PowerFrechetConsensus(2, population=1e6).fit(X), run)


def test_continued_e_and_i_keep_each_curves_own_equation():
    periods = np.array([[3, 5], [4, 9], [6, 6], [5, 12]])
    whole = SEIRSimulator(initial_exposed=100).fit_transform(np.c_[periods, [3, 3, 3, 3]])
    X = whole.values[:, :90, 1:3]
    later = continued_curves(PowerFrechetConsensus().fit(X), X).values[:, 90:]
    for (exposed, infectious), own in zip(later.transpose(0, 2, 1)[1:], periods[1:], strict=True):
        terms = np.column_stack([exposed, -infectious])[1:-1]
        rates = np.linalg.lstsq(terms, np.gradient(infectious)[1:-1])[0]
        assert_allclose(1 / rates, own, rtol=0.03)


def test_sampled_curves_keep_their_peak_and_r0():
    curves = sampled(50, 0)
    assert errors(curves, "continue", (0.25,)).abs().max(axis=None) < 6
    assert errors(curves, "hold", (0.25,))["peak"].item() < -15


def test_whole_curves_are_fitted_as_under_hold():
    seasons = 2 + bells([50, 58, 61, 70], [3, 5, 4, 8])
    for X in (sampled(50, 1), np.random.default_rng(0).poisson(20 * seasons)):
        held, default = (PowerFrechetConsensus(cut_off=rule).fit(X) for rule in ("hold", "auto"))
        assert_array_equal(
            default.result_.template.curve.pieces, held.result_.template.curve.pieces
        )
        assert (default.result_.observed_share == 1).all()


@pytest.mark.parametrize(
    "t", [DAYS, np.sort(np.r_[0, np.random.default_rng(0).uniform(0, 119, 200)])]
)
def test_the_consensus_peaks_after_the_end_of_the_window(t):
    days = np.array([70, 122, 128, 131, 134])
    fit = PowerFrechetConsensus(center="median", t=t).fit(bells(days, t=t))
    assert (fit.peak_time_, fit.peak_value_) == pytest.approx((128, 100), rel=0.005)
    assert_allclose(fit.predict([135, 145]).ravel(), bells(128, t=np.array([135, 145]))[0], atol=1)
    assert_allclose(fit.shifts_, days - 128, atol=0.1)
    assert fit.result_.observed_at(128) == pytest.approx(0.2)
    whole = PowerFrechetConsensus().fit(bells(60))
    assert fit.summary()["end"] == pytest.approx(whole.summary()["end"] + 68, abs=1)
    assert "extrapolated" in fit.checks_


def test_no_peak_is_invented():
    growth = np.exp(np.arange(40) / 8)
    fit = PowerFrechetConsensus(2, delta_max=0).fit([growth, growth[:25], growth[:30]])
    assert not fit.result_.peak_shown
    assert "extrapolated" in fit.checks_
    assert_allclose(fit.predict([35, 39, 80]).ravel(), growth[[35, 39, 39]], rtol=0.01)


@pytest.mark.parametrize("backwards", [False, True])
def test_one_small_bump_does_not_vouch_for_the_peak_of_rising_curves(backwards):
    X = np.vstack([bells(np.arange(130, 136)), 8 * np.exp(-(((DAYS - 100) / 3) ** 2))])
    fit = PowerFrechetConsensus().fit(X[:, ::-1] if backwards else X)
    assert "extrapolated" in fit.checks_


@pytest.mark.parametrize("last", [1, 0.4, 2.5])
def test_noise_a_baseline_and_an_odd_last_value(last):
    rng = np.random.default_rng(0)
    X = rng.poisson(50 + bells(rng.uniform(45, 65, 30), 400)).astype(float)
    for curve in X[:20]:
        end = np.argmax(curve > 250) + 1
        curve[end - 1] *= last
        curve[end:] = np.nan
    fit = PowerFrechetConsensus(2).fit(X)
    assert fit.peak_value_ == pytest.approx(450, rel=0.06)
    assert fit.predict([110]).item() == pytest.approx(50, rel=0.15)


def test_a_run_that_died_out_is_not_continued_into_a_wave():
    X = np.vstack([np.rint(bells([50, 60, 110, 125], 1000)), np.rint(4 * np.exp(-DAYS / 5))])
    X[4, 40:] = np.nan
    fit = PowerFrechetConsensus().fit(X)
    assert fit.diagnostics_["extinct"].tolist() == [False] * 4 + [True]
    assert continued_curves(fit, X).values[4, 40:].max() == 0


def test_a_weight_is_a_number_of_copies_in_any_order():
    curves = cut(sampled(45, 2), 0.25)
    counts = np.random.default_rng(0).integers(0, 3, 45)
    copies = np.random.default_rng(1).permutation(np.repeat(np.arange(45), counts))
    weighted = PowerFrechetConsensus().fit(curves, sample_weight=counts)
    repeated = PowerFrechetConsensus().fit(curves[copies])
    assert_allclose(weighted.summary(), repeated.summary(), rtol=1e-4)


def test_runs_near_the_threshold_keep_their_rates():
    rng, people = np.random.default_rng(0), 100_000
    state, runs = np.tile([[people - 150], [150], [0], [0]], 60), []
    for step in range(1500):
        runs += [state.T] * (step % 5 == 0)
        rates = [1.1 / 6 * state[2] / people, np.full(60, 1 / 4), np.full(60, 1 / 6)]
        moved = rng.binomial(state[:3], 0.2 * np.array(rates))
        state = state - np.diff(moved, axis=0, prepend=0, append=0)
    X = np.stack(runs, axis=1)
    fit = PowerFrechetConsensus().fit(X)
    assert_allclose([1 / fit.sigma_, 1 / fit.gamma_, fit.r0_], [4, 6, 1.1], rtol=0.1)
    assert 1 / PowerFrechetConsensus(cut_off="hold").fit(X).sigma_ > 5


def test_new_curves_that_are_cut_off_are_aligned_and_scored_by_what_was_seen():
    fit = PowerFrechetConsensus().fit(bells([50, 60, 70]))
    new = bells([75, 48], [100, 100])
    new[0, 68:] = new[1, :52] = np.nan
    aligned = fit.transform(new)
    assert_allclose(aligned.shifts, [15, -12], atol=0.05)
    assert_allclose(aligned.values[..., 0], bells([60, 60]), atol=0.5)
    assert_array_equal(aligned.observed, ~np.isnan(new))
    assert fit.score(new) > -0.05
    # A constant is fitted best by the top of the wave, which is 100 and no wider than these.
    stub = np.full((1, 120), np.nan)
    stub[0, 30:32] = 130
    assert fit.score(stub) == pytest.approx(bells(0, t=0.5).item() - 130, abs=0.05)


def test_the_spread_and_the_outliers_rest_on_observed_values():
    X = bells(np.linspace(55, 65, 12), np.linspace(90, 110, 12))
    X[3, 50:] = X[4, :64] = X[5, 50:70] = X[6, 75:] = np.nan
    peaks = input_peaks(X, at_least=True)
    assert np.flatnonzero(peaks["at_least"]).tolist() == [3, 4, 5]
    assert_allclose(peaks["peak_value"], np.nanmax(X, axis=1))
    region = central_region(X, 1)
    assert_allclose(region.high[:, 0], np.nanmax(X, axis=0))
    for rule in ("continue", "hold"):
        fit = PowerFrechetConsensus(cut_off=rule, delta_max=10).fit(X)
        assert not find_outliers(fit)["shape_outlier"][[5, 6] if rule == "continue" else [6]].any()
        assert nearest_curve(fit) not in (3, 4)


def test_each_resample_is_continued_anew():
    # Were the eight feet continued only once, every draw would have whole waves.
    X = bells([50] * 10, [60, 140] + [100] * 8)
    X[2:, 30:] = np.nan
    result = bootstrap(PowerFrechetConsensus(), X, n_resamples=40, random_state=0)
    assert result.resamples["peak_value"].min() < 5  # a draw with no whole curve shows no peak


@pytest.mark.parametrize(
    "step", [ShiftRegistration(), BSplineProjector(n_basis=30), SizeScaler(), WarpRegistration()]
)
def test_steps_keep_what_was_observed(step):
    X = bells([50, 55, 60, 65, 70, 62])
    X[0, 45:] = X[3, 60:] = np.nan
    assert_array_equal(step.fit_transform(X).observed, ~np.isnan(X))
    pipeline = make_pipeline(step, PowerFrechetConsensus(2))
    assert pipeline.fit(X)[-1].peak_value_ == pytest.approx(100, rel=0.05)
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        assert cross_val_score(pipeline, Trajectories(X, DAYS), cv=2).min() > -2


def test_a_season_keeps_its_window():
    X = Trajectories(bells([90, 100, 115, 125]), DAYS, season="10-01")
    assert PowerFrechetConsensus().fit(X).result_.times[-1] == 119


def test_an_unknown_rule_is_refused():
    with pytest.raises(ValueError, match="'auto', 'continue', 'hold'"):
        PowerFrechetConsensus(cut_off="extend").fit(bells([50, 60]))


def unlike_places(seed):
    """Return rough weekly counts on a baseline, whose sizes differ about fivefold by quartiles."""
    rng, t = np.random.default_rng(seed), np.arange(80.0)
    days, widths = rng.normal(40, 6, (31, 1)), rng.uniform(4, 8, (31, 1))
    waves = 0.05 * rng.lognormal(0, 0.5, (31, 1)) + np.cosh((t - days) / widths) ** -2
    means = 1000 * rng.lognormal(0, 1.3, (31, 1)) * waves * rng.lognormal(0, 0.15, waves.shape)
    return rng.poisson(means).astype(float)


@pytest.mark.parametrize("backwards", [False, True])
def test_small_waves_are_not_taken_for_the_feet_of_large_ones(backwards):
    sizes, lags = [], []
    for seed in range(100, 110):
        X = unlike_places(seed)[:, :: -1 if backwards else 1]
        first, last = np.quantile(X.argmax(axis=1), [0.25, 0.75]).astype(int)
        seen = np.arange(first, 80) if backwards else np.arange(last + 1)
        whole, part = (
            PowerFrechetConsensus().fit(X),
            PowerFrechetConsensus(t=seen).fit(X[:, seen]),
        )
        sizes.append(part.peak_value_ / whole.peak_value_)
        lags.append(part.peak_time_ - whole.peak_time_)
    assert np.mean(sizes) == pytest.approx(1, abs=0.06)
    assert np.abs(lags).mean() < 1.5


@pytest.mark.parametrize("width", [12, 14, 16])
def test_a_gap_that_begins_on_a_wider_foot_is_not_blown_up(width):
    X = bells([55, 60, 65, 60])
    X[3] = 100 * np.exp(-(((DAYS - 60) / np.where(DAYS < 60, width, 10)) ** 2))
    X[3, 15:64] = np.nan
    filled = continued_curves(PowerFrechetConsensus(2).fit(X), X).values[3]
    assert filled.max() == pytest.approx(100, rel=0.1)


def test_no_total_or_wave_rests_on_what_no_curve_observed():
    X = bells([40, 42, 44]) + bells([121, 123, 125], 60)
    fit = PowerFrechetConsensus().fit(X)
    assert len(fit.peaks_) == 1
    assert fit.summary()["total"] == pytest.approx(np.median(X.sum(axis=1)), rel=0.06)
