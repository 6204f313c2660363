import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning

from skfrechet import (
    PowerFrechetConsensus,
    SEIRSimulator,
    ShiftRegistration,
    Trajectories,
    pointwise_mean,
    pointwise_median,
)
from skfrechet.splines import shifted

quiet = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("q", [0.5, 0.8, 1, 1.01, 1.5, 2, 3, 6])
@pytest.mark.parametrize("center", ["mean", "median"])
def test_the_objective_never_rises(studies, q, center):
    fit = PowerFrechetConsensus(q, center=center).fit(studies)
    assert fit.n_iter_ == len(fit.objective_history_) > 1
    assert np.all(np.diff(fit.objective_history_) <= 0)
    assert fit.objective_ == fit.objective_history_[-1]
    assert fit.objective_ == pytest.approx(np.mean(fit.distances_**q))


@pytest.mark.parametrize("q", [0.5, 1, 2, 6])
@pytest.mark.parametrize("copies", [1, 2, 5])
def test_identical_curves_give_that_curve(curves, q, copies):
    fit = PowerFrechetConsensus(q).fit(curves[[0] * copies])
    assert_allclose(fit.predict(curves.t), curves.values[0, :, 1:3], atol=1e-3 * fit.peak_value_)
    assert_allclose(fit.shifts_, 0, atol=1e-6)


def test_two_curves_give_the_midpoint_unless_one_weighs_more(waves):
    pair = waves([50, 70], [1, 3])
    fit = PowerFrechetConsensus().fit(pair)
    assert (fit.peak_value_, fit.peak_time_) == pytest.approx((2, 60), rel=1e-3)
    assert fit.objective_ == pytest.approx(fit.distances_.mean())
    fit.fit(pair, sample_weight=[2, 3])
    assert (fit.peak_value_, fit.peak_time_) == pytest.approx((3, 62), rel=1e-3)


@pytest.mark.parametrize("q", [0.3, 0.7, 1, 1.5, 2, 4, 12])
def test_multiples_of_one_curve_give_the_power_mean_of_their_sizes(waves, q):
    sizes, grid = np.array([1, 1.1, 1.25, 3, 4, 5, 9]), np.linspace(1, 9, 16_001)
    expected = grid[np.argmin((np.abs(grid[:, None] - sizes) ** q).sum(axis=1))]
    fit = PowerFrechetConsensus(q).fit(waves([60] * 7, sizes))
    assert fit.peak_value_ == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("channels", [(), (2,), (4,)])
def test_all_zero_curves_are_refused(channels):
    with pytest.raises(ValueError, match="no outbreak"):
        PowerFrechetConsensus().fit(np.zeros((3, 20, *channels)))


@quiet
@pytest.mark.parametrize("n_times", [2, 3, 4, 5, 7, 12])
@pytest.mark.parametrize("channels", [(), (2,)])
def test_auto_copes_with_few_samples(n_times, channels):
    X = np.random.default_rng(n_times).random((3, n_times, *channels)) + 1
    values = PowerFrechetConsensus().fit(X).predict(np.linspace(0, n_times - 1, 50))
    assert np.all((values > 0.5) & (values < 3))


def test_plain_arrays_are_series_or_compartments(curves):
    whole = PowerFrechetConsensus().fit(curves)
    four = PowerFrechetConsensus(t=curves.t).fit(curves.values)
    two = PowerFrechetConsensus(t=curves.t).fit(curves.values[..., 1:3])
    one = PowerFrechetConsensus(t=curves.t).fit(curves.values[..., 2])
    assert (four.r0_, two.sigma_) == pytest.approx((whole.r0_, whole.sigma_))
    assert np.isnan([two.beta_, two.r0_, one.sigma_, one.gamma_, one.beta_]).all()
    assert two.compartments([5])["S"].isna().all()
    assert one.predict(curves.t[:, None]).shape == (151, 1)
    assert PowerFrechetConsensus(dynamics="none").fit(curves).predict([1, 2]).shape == (2, 4)
    with pytest.raises(ValueError, match="Use predict"):
        one.compartments([5])


def test_dates(waves):
    fit = PowerFrechetConsensus().fit(waves([50, 60, 70], start="2024-01-01", unit="week"))
    assert fit.peak_date_ == pd.Timestamp("2024-01-01") + pd.Timedelta(weeks=60)
    assert_allclose(fit.predict(pd.to_datetime(["2024-12-30"])), fit.predict([52]))


def near(expected, rel=1e-4):
    return pytest.approx(expected, rel=rel)


EFFECTS = {  # a setting, and what it must do beside the default fit to the same curves
    "q": (2, lambda fit, plain, X: fit.peak_value_ == near(0.7 * X[:7, :, 2].max(1).mean(), 0.02)),
    "rho": (1000, lambda fit, plain, X: np.all(fit.distances_ > 2 * plain.distances_)),
    "n_basis": (12, lambda fit, plain, X: fit.peak_value_ < 0.9 * plain.peak_value_),
    "delta_max": (2, lambda fit, plain, X: abs(fit.shifts_).max() == 2 < abs(plain.shifts_).max()),
    "center": ("median", lambda fit, plain, X: np.median(fit.shifts_[:7]) == 0),
    "dynamics": ("none", lambda fit, plain, X: np.isnan(fit.sigma_) and len(fit.channels_) == 4),
    "extinct": ("drop", lambda fit, plain, X: fit.weights_ == near([1 / 7] * 7 + [0] * 3)),
    "population": (5e5, lambda fit, plain, X: fit.peak_value_ == near(plain.peak_value_ / 2)),
    "initial_removed": (2e4, lambda fit, plain, X: 1.02 < fit.r0_ / plain.r0_ < 1.08),
    "t": (np.arange(151) * 2, lambda fit, plain, X: fit.gamma_ == near(plain.gamma_ / 2, 0.005)),
    "sigma_bounds": ((0.5, 1), lambda fit, plain, X: fit.sigma_ == near(0.5)),
    "gamma_bounds": ((0, 0.04), lambda fit, plain, X: fit.gamma_ == near(0.04)),
    "beta_bounds": ((0.1, 0.2), lambda fit, plain, X: fit.beta_ == 0.2 < plain.beta_),
    "cut_off": (
        "hold",
        lambda fit, plain, X: fit.predict([150])[0, 1] > 10 * plain.predict([150])[0, 1],
    ),
    "periods": ((2.6, 3), lambda fit, plain, X: fit.reproduction_ == near(3, 0.1)),
    "max_iter": (1, lambda fit, plain, X: fit.n_iter_ == 2 and not fit.converged_),
    "tol": (0.5, lambda fit, plain, X: fit.n_iter_ < plain.n_iter_ and fit.converged_),
}


@quiet
@pytest.mark.parametrize("name", sorted(PowerFrechetConsensus().get_params()))
def test_every_parameter_has_its_effect(curves, name):
    dead = SEIRSimulator(t=curves.t, initial_exposed=10).fit_transform([[4, 5, 0.5]] * 3)
    X = np.concatenate([curves.values[:7], dead.values])
    if name == "cut_off":
        X[1:6, 60:] = np.nan
    if name == "periods":
        X = -np.diff(X[:7, :, 0])  # new infections
    value, holds = EFFECTS[name]
    plain = PowerFrechetConsensus().fit(X)
    assert holds(PowerFrechetConsensus(**{name: value}).fit(X), plain, X)
    assert not holds(plain, plain, X)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"q": 0}, "q=0 .* above 0"),
        ({"q": np.nan}, "q=nan"),
        ({"rho": -1}, "rho=-1 .* 0 or more"),
        ({"n_basis": 152}, "n_basis=152 .* 151. Lower it"),
        ({"n_basis": 1001}, "limit, 1,000"),
        ({"n_basis": 3}, "4 or more"),
        ({"delta_max": -2}, "delta_max=-2"),
        ({"center": "mode"}, "'mean', 'median'"),
        ({"dynamics": "sir"}, "dynamics='sir'"),
        ({"extinct": True}, "'keep', 'drop'"),
        ({"population": 1000}, "population=1000 is below the typical curve's E . I"),
        ({"population": 1e6, "initial_removed": 9e5}, "less initial_removed=900000"),
        ({"sigma_bounds": (2, 1)}, "sigma_bounds=.2, 1."),
        ({"gamma_bounds": 3}, "gamma_bounds=3"),
        ({"max_iter": 0}, "max_iter=0"),
        ({"tol": 0}, "tol=0"),
        ({"t": [0, 1]}, "t has 2 times"),
    ],
)
def test_bad_parameters(curves, parameters, message):
    with pytest.raises(ValueError, match=message):
        PowerFrechetConsensus(**parameters).fit(curves.values[..., 1:3])


def test_input_of_the_wrong_kind(curves, rows, waves):
    with pytest.raises(ValueError, match="needs the channels E and I"):
        PowerFrechetConsensus(dynamics="exact").fit(waves([50]))
    with pytest.raises(ValueError, match="Run SEIRSimulator"):
        PowerFrechetConsensus().fit(rows)
    fit = PowerFrechetConsensus().fit(curves)
    with pytest.raises(ValueError, match="use transform"):
        fit.predict(curves)
    with pytest.raises(ValueError, match="kind that was fitted"):
        fit.score(waves([50]))


def test_inputs_and_fitted_state_are_left_alone(curves):
    X, weights = np.array(curves.values), np.arange(24.0)
    fit = PowerFrechetConsensus().fit(X, sample_weight=weights)
    shifts = fit.shifts_.copy()
    fit.transform(X[:3])
    fit.score(X, sample_weight=weights)
    assert_array_equal(X, curves.values)
    assert_array_equal(weights, np.arange(24))
    assert_array_equal(fit.shifts_, shifts)


@quiet
@pytest.mark.parametrize("n_dead", [20, 45])
def test_runs_that_die_out_have_no_say_in_the_timing(waves, n_dead):
    alive = waves(np.linspace(60, 80, 50 - n_dead), 1000).values[..., 0] + 1
    dead = np.outer(1 + np.arange(n_dead) % 4, np.exp(-np.arange(120) / 5))
    X = np.vstack([alive, dead])
    fit = PowerFrechetConsensus(q=2).fit(X)
    assert fit.diagnostics_["extinct"].tolist() == [False] * len(alive) + [True] * n_dead
    assert fit.peak_time_ == pytest.approx(70, abs=0.1)
    assert not fit.shifts_[len(alive) :].any()
    dropped = PowerFrechetConsensus(extinct="drop").fit(X)
    assert dropped.peak_value_ == pytest.approx(1001, rel=1e-3)


def test_one_huge_curve_does_not_make_the_others_extinct(curves):
    X = np.array(curves.values[:5, :, 1:3])
    X[0] *= 1000
    assert not PowerFrechetConsensus().fit(X).diagnostics_["extinct"].any()


def test_flags_and_their_single_warning(waves):
    X = waves([60, 58, 63, 119, 45, 61]).values[..., 0].copy()
    X[4] += 0.7 * waves([85]).values[0, :, 0]
    X[5] += np.random.default_rng(0).normal(0, 0.1, 120)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        flags = PowerFrechetConsensus(cut_off="hold").fit(X).diagnostics_
    assert {name: np.flatnonzero(column).tolist() for name, column in flags.items()} == {
        "extinct": [],
        "truncated": [3],
        "multi_peak": [4],
        "at_bound": [3],
    }
    assert len(caught) == 1
    assert "33% of the weight" in str(caught[0].message)
    assert "Raise delta_max" in str(caught[0].message)


@pytest.mark.filterwarnings("ignore:Flagged")
def test_warnings_about_rates_and_convergence(curves):
    growth = np.exp(np.arange(60) / 10)
    with pytest.warns(UserWarning, match="not identified"):
        PowerFrechetConsensus().fit([np.column_stack([2 * growth, growth])])
    with pytest.warns(UserWarning, match="sigma = 0.5 lies on an end of sigma_bounds"):
        PowerFrechetConsensus(sigma_bounds=(0.5, 2)).fit(curves)
    with pytest.warns(ConvergenceWarning, match="Raise max_iter"):
        assert not PowerFrechetConsensus(max_iter=2).fit(curves).converged_


@pytest.mark.parametrize("step", [PowerFrechetConsensus(), ShiftRegistration()])
def test_new_curves_are_aligned_on_any_grid(waves, step):
    step.fit(waves([50, 60, 70], unit="day"))
    t = np.arange(1, 20, 0.25)
    new = Trajectories(
        [2 * np.exp(-(((7 * t - day) / 9) ** 2)) for day in (46, 74, 110)], t, unit="week"
    )
    aligned = step.transform(new)
    assert_allclose(aligned.shifts * 7, [-14, 14, 0.2 * 119], atol=0.02)
    assert_allclose(aligned.values[0], aligned.values[1], atol=1e-3)
    assert_allclose(step.transform(aligned).shifts, aligned.shifts)


@pytest.mark.parametrize("center", ["mean", "median"])
def test_registration_is_centred_and_reproduces_its_shifts(studies, center):
    step = ShiftRegistration(120, center).fit(studies)
    assert getattr(np, center)(step.shifts_) == pytest.approx(0, abs=1e-9)
    assert_allclose(step.transform(studies).shifts, step.shifts_)
    assert step.shifts_[4] == 120


def test_single_precision_storage_changes_nothing_that_matters(curves, monkeypatch):
    double = PowerFrechetConsensus().fit(curves)
    monkeypatch.setattr(shifted, "_LARGE", 0)
    single = PowerFrechetConsensus().fit(curves)
    assert 0 < abs(single.objective_ / double.objective_ - 1) < 1e-6
    assert single.r0_ == pytest.approx(double.r0_, rel=1e-5)


@pytest.mark.parametrize("step", [PowerFrechetConsensus(), ShiftRegistration()])
@pytest.mark.parametrize("day", [3, 105, 119])
def test_a_reporting_spike_is_not_taken_for_the_wave(waves, step, day):
    X = np.array(waves([56, 58, 60, 62, 64]).values)
    X[0, day] = 1.1
    assert step.fit(X).shifts_[0] == pytest.approx(-4, abs=1)
    assert step.transform(X).shifts[0] == pytest.approx(-4, abs=1)


def test_runs_die_out_in_a_small_population_too(waves):
    outbreaks = waves([55, 60, 65], 25).values[..., 0] + 5 * np.exp(-np.arange(120) / 5)
    dead = 5 * np.exp(-np.arange(120) / [[3], [5], [8], [9]])
    fit = PowerFrechetConsensus(extinct="drop").fit(np.vstack([outbreaks, dead]))
    assert fit.diagnostics_["extinct"].tolist() == [False] * 3 + [True] * 4
    assert fit.peak_time_ == pytest.approx(60, abs=0.5)


@pytest.mark.filterwarnings("error")
def test_a_population_that_the_curves_contradict_gets_a_warning():
    whole = SEIRSimulator(t=np.arange(201)).fit_transform([[4, 5, 3.0]])
    with pytest.warns(UserWarning, match=r"infects 1\.8\d times as many"):  # final size: 94 %
        PowerFrechetConsensus(population=5e5).fit(whole.values[..., 1:3])
    with pytest.warns(UserWarning, match="50% of the population"):
        PowerFrechetConsensus().fit(Trajectories(whole.values, whole.t, population=2e6))
    measles = SEIRSimulator(t=np.arange(201)).fit_transform([[10, 8, 15]])
    assert PowerFrechetConsensus().fit(measles).r0_ == pytest.approx(15, rel=0.01)


def test_the_labels_of_a_table_count(waves):
    curves = waves([50, 60, 70])
    weekly = pd.DataFrame(curves.values[..., 0], list("abc"), 7 * np.arange(120))
    for table in (weekly, weekly.rename(columns=str)):
        fit = PowerFrechetConsensus().fit(table)
        assert fit.peak_time_ == pytest.approx(420, abs=0.1)
        assert fit.diagnostics_.index.tolist() == list("abc")
    dates = pd.date_range("2024-01-01", periods=120)
    for labels in (dates, dates.strftime("%Y-%m-%d")):
        fit = PowerFrechetConsensus().fit(weekly.set_axis(labels, axis=1))
        assert fit.peak_date_ == dates[60]
    assert_array_equal(fit.predict(["2024-03-01"]), fit.predict([60]))
    for table in (curves.to_frame(), weekly.T.set_axis(dates)):
        with pytest.raises(ValueError, match="read_trajectories"):
            PowerFrechetConsensus().fit(table)


def test_times_that_would_be_ignored_are_refused(curves):
    with pytest.raises(ValueError, match="give it to the first step"):
        PowerFrechetConsensus(t=7 * curves.t).fit(curves)


@pytest.mark.parametrize("baseline", [pointwise_mean, pointwise_median])
def test_day_by_day_summaries_count_what_was_observed(baseline):
    X = [[1, 9, np.nan, np.nan], [3, 9, np.nan, np.nan], [2, 9, 4, np.nan]]
    assert baseline(X).ravel()[:3] == pytest.approx([2, 9, 4])
    assert np.isfinite(baseline(X)).all()
