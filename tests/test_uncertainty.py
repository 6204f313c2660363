import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from benchmarks.spread import held_out_shares, planted_outliers
from skfrechet import (
    PowerFrechetConsensus,
    SEIRSimulator,
    ShiftRegistration,
    SizeScaler,
    Trajectories,
    WarpRegistration,
    bootstrap,
    read_trajectories,
)
from skfrechet.uncertainty import (
    central_region,
    find_outliers,
    input_peaks,
    leave_one_out,
    nearest_curve,
)

few = pytest.mark.filterwarnings("ignore:.*too few")


@pytest.fixture(scope="module")
def normal(waves):
    """Curves whose mean has the mean size and the mean day."""
    sizes, days = np.random.default_rng(0).normal([10, 60], [1, 3], (30, 2)).T
    return waves(days, sizes), sizes, days


def test_intervals_of_a_mean_are_students(normal):
    curves, sizes, days = normal
    result = bootstrap(
        PowerFrechetConsensus(2, n_basis=30), curves, n_resamples=600, random_state=0
    )
    assert list(result.intervals.index) == ["peak_value", "peak_time"]
    assert list(result.intervals) == ["estimate", "low", "high"]
    for name, values in (("peak_value", sizes), ("peak_time", days)):
        expected = [values.mean(), *stats.t.interval(0.9, 29, values.mean(), stats.sem(values))]
        assert_allclose(result.intervals.loc[name], expected, atol=0.25 * stats.sem(values))
    low, high = result.band([days.mean()])
    assert_allclose([low.item(), high.item()], result.intervals.loc["peak_value"][1:], rtol=0.01)


@pytest.mark.xdist_group("workers")
def test_a_pipeline_gives_the_same_for_any_number_of_jobs(rows, curves):
    simulator = SEIRSimulator(t=curves.t, initial_exposed=10)
    pipeline = make_pipeline(simulator, ShiftRegistration(), "passthrough", PowerFrechetConsensus())
    serial, parallel, other = (
        bootstrap(pipeline, rows, n_resamples=20, n_jobs=jobs, random_state=seed)
        for jobs, seed in ((1, 0), (2, 0), (1, 1))
    )
    pd.testing.assert_frame_equal(serial.resamples, parallel.resamples, check_exact=True)
    assert not serial.resamples.equals(other.resamples)
    assert not hasattr(pipeline[-1], "r0_")
    assert serial.intervals.loc["r0", "estimate"] == pipeline.fit(rows)[-1].r0_


@pytest.mark.parametrize("own", [True, False])
def test_whole_teams_are_resampled(waves, own):
    teams = np.repeat(["a", "b"], 20)
    curves = waves([60] * 40, np.repeat([1, 3], 20), groups=teams if own else None)
    with pytest.warns(UserWarning, match="2 groups are too few"):
        result = bootstrap(
            PowerFrechetConsensus(2),
            curves,
            n_resamples=30,
            groups=None if own else teams,
            random_state=0,
        )
    assert set(result.resamples["peak_value"].round(2)) == {1, 2, 3}


def test_a_single_team_is_resampled_by_curve(normal):
    with pytest.warns(UserWarning, match="of one group"):
        result = bootstrap(PowerFrechetConsensus(), normal[0], n_resamples=20, groups=[1] * 30)
    assert result.resamples["peak_time"].nunique() > 10


def test_a_weight_of_zero_is_a_removed_curve(normal):
    curves, options = normal[0], {"n_resamples": 20, "random_state": 0}
    weighted = bootstrap(
        PowerFrechetConsensus(), curves, sample_weight=np.arange(30) < 25, **options
    )
    removed = bootstrap(PowerFrechetConsensus(), curves[:25], **options)
    assert_allclose(weighted.intervals, removed.intervals, rtol=1e-6)


@few
@pytest.mark.filterwarnings("ignore:Flagged")
def test_failed_resamples_are_counted(waves):
    curves = waves([60] * 4, [1, 0, 0, 0])  # a resample without the first has no outbreak
    with pytest.warns(UserWarning, match=r"\d+ of 100 resamples failed.* no outbreak"):
        result = bootstrap(PowerFrechetConsensus(2), curves, n_resamples=100, random_state=0)
    assert result.n_failed == 100 - len(result.resamples) == pytest.approx(100 * 0.75**4, abs=12)


def test_dropped_runs_are_not_resampled(waves):
    dead = np.tile(np.exp(-np.arange(120) / 5), (37, 1))
    X = np.vstack([waves([55, 60, 65], [380, 400, 450]).values[..., 0] + dead[:3], dead])
    with pytest.warns(UserWarning, match="3 curves are too few"):
        result = bootstrap(PowerFrechetConsensus(extinct="drop"), X, n_resamples=40, random_state=0)
    assert result.resamples["peak_value"].between(379, 451).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_resamples": 1}, "n_resamples=1"),
        ({"n_resamples": 10**9}, "limit of 100,000"),
        ({"confidence_level": 90}, "such as 0.9"),
        ({"groups": [1, 2]}, "one for each curve"),
        ({"sample_weight": np.arange(30) == 3}, "only one curve"),
        ({"estimator": GridSearchCV(PowerFrechetConsensus(), {})}, "best_estimator_"),
    ],
)
def test_bad_input(normal, options, message):
    with pytest.raises(ValueError, match=message):
        bootstrap(**{"estimator": PowerFrechetConsensus(), "X": normal[0]} | options)


def test_central_regions_hold_whole_curves(waves):
    curves = waves([60] * 10, np.arange(1, 11))
    region = central_region(curves, 0.6)
    assert np.flatnonzero(region.members).tolist() == [2, 3, 4, 5, 6, 7]
    assert_allclose([region.low, region.high], curves.values[[2, 7]])
    weights = np.array([0, 0, 1, 1, 3, 1, 1, 2, 0, 1])
    copies = central_region(curves[np.repeat(np.arange(10), weights)], 0.6)
    assert_allclose(central_region(curves, 0.6, sample_weight=weights).high, copies.high)


def test_neither_a_spike_nor_an_extinct_run_is_central(waves):
    X = np.array(waves([60] * 20, np.linspace(1, 2, 20)).values)
    X[10, 60], X[5] = 50, 0
    assert np.flatnonzero(~central_region(X, 0.85).members).tolist() == [5, 10, 19]


def test_an_aligned_region_shows_the_spread_in_shape_alone(waves):
    curves = waves(np.linspace(45, 75, 11))
    aligned = central_region(curves, aligned_to=PowerFrechetConsensus().fit(curves))
    calendar = central_region(curves)
    assert np.max(aligned.high - aligned.low) < 1e-3
    assert np.max(calendar.high - calendar.low) > 0.9


def test_input_peaks(waves):
    peaks = input_peaks(
        waves([40.3, 70], [2, 9], population=[10, 30], ids=["a", "b"]), population=100
    )
    assert_allclose(peaks.loc[["a", "b"]], [[20, 40.3, 0.5], [30, 70, 0.5]], rtol=2e-3)


def test_planted_outliers_are_found(normal):
    found, false_alarms = planted_outliers(normal[0], PowerFrechetConsensus())
    assert found.loc[["five times too large", "two peaks"], "shape_outlier"].all()
    assert found["timing_outlier"].tolist() == [False, False, True]
    assert false_alarms <= 0.05


def test_identical_curves_are_no_outliers(waves):
    fit = PowerFrechetConsensus().fit(waves([60] * 8 + [60.01], [1] * 8 + [1.001]))
    assert not find_outliers(fit)[["shape_outlier", "timing_outlier"]].any(axis=None)


def test_one_step_is_no_odd_timing():
    curves = np.exp(-(((np.arange(60) - np.array([[30], [30], [30], [31], [36]])) / 5) ** 2))
    odd = find_outliers(PowerFrechetConsensus().fit(curves))["timing_outlier"]
    assert odd.tolist() == [False, False, False, False, True]


def test_nearest_curve_and_leaving_out(normal, waves):
    curves, sizes, days = normal
    mean = PowerFrechetConsensus(2)
    assert nearest_curve(mean.fit(curves)) == np.abs(sizes - sizes.mean()).argmin()
    changes = leave_one_out(mean, curves)
    assert_allclose(
        changes, np.column_stack([sizes.mean() - sizes, days.mean() - days]) / 29, atol=2e-3
    )
    teams = Trajectories(waves([60] * 4, [1, 1, 2, 8]).values, curves.t, groups=list("aabc"))
    by_team = leave_one_out(mean, teams)["peak_value"]
    assert by_team.to_dict() == pytest.approx({"a": 2, "b": 1 / 3, "c": -5 / 3}, rel=1e-3)


def test_real_spread_and_outliers(data):
    shares = held_out_shares(read_trajectories(data / "curves"), seed=0)
    assert (shares.loc["central region"] > shares.loc["pointwise band"]).all()
    channels = {"E": "Exposed_total", "I": "Infected_total"}
    runs = read_trajectories(data / "sim" / "epydemix", channels=channels)
    found, false_alarms = planted_outliers(runs, PowerFrechetConsensus())
    assert (found["shape_outlier"] | found["timing_outlier"]).all()
    assert false_alarms <= 0.05


def test_the_summary_and_the_reproduction_number_get_intervals(normal):
    curves = normal[0]
    consensus = PowerFrechetConsensus(2, periods=(2, 3))
    result = bootstrap(consensus, curves, n_resamples=100, random_state=0)
    totals = curves.values.sum(axis=(1, 2))
    expected = [totals.mean(), *stats.t.interval(0.9, 29, totals.mean(), stats.sem(totals))]
    assert_allclose(result.summary.loc["total"], expected, atol=0.6 * stats.sem(totals))
    assert list(result.summary.index) == list(result.consensus.summary().index)
    (low, _), (high, outside) = result.reproduction_band([55, 500])
    assert low < result.consensus.reproduction_number([55]).item() < high
    assert np.isnan(outside)


def test_a_warm_resample_is_the_fit_under_its_weights(curves):
    change = leave_one_out(PowerFrechetConsensus(), curves).iloc[0]
    full, rest = PowerFrechetConsensus().fit(curves), PowerFrechetConsensus().fit(curves[1:])
    for name in ("peak_value", "r0"):
        assert getattr(full, f"{name}_") + change[name] == pytest.approx(
            getattr(rest, f"{name}_"), rel=1e-3
        )


def test_scaling_and_warping_reach_the_resamples_and_the_regions(waves):
    curves = waves(np.linspace(50, 70, 21), np.linspace(1, 3, 21))
    pipeline = make_pipeline(SizeScaler(), WarpRegistration("stretch"), PowerFrechetConsensus(2))
    region = central_region(curves, aligned_to=pipeline.fit(curves))
    assert np.nanmax(region.high - region.low) < 0.02
    # Each resample is scaled to its own median, which is one of the sizes.
    peaks = bootstrap(pipeline, curves, n_resamples=20, random_state=0).resamples["peak_value"]
    assert peaks.round(1).nunique() > 3
    assert_allclose(peaks, peaks.round(1), atol=0.015)
