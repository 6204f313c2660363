import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline

from benchmarks.waves import THREE_WAVES, TWO_WAVES, T, peak_errors, sample_waves, warped_consensus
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
from skfrechet.plotting import AlignmentDisplay
from skfrechet.testing import ensembles
from skfrechet.uncertainty import central_region, input_peaks
from skfrechet.warping.warps import warp_curves

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
KINDS = ["waves", "stretch"]
DAYS = np.array([[70, 270], [95, 230], [110, 262], [85, 238]])  # their means are 90 and 250


def bells(days, heights=1.0, widths=18.0, t=T):
    days, heights, widths = (x[..., None] for x in np.broadcast_arrays(days, heights, widths))
    return (heights * np.exp(-(((t - days) / widths) ** 2))).sum(axis=-2)


@st.composite
def any_curves(draw):
    """One to four waves of any size and timing, maybe noisy, coarse or cut off."""
    rng = np.random.default_rng(draw(st.integers(0, 10_000)))
    shape, t = (draw(st.integers(1, 8)), draw(st.integers(1, 4))), T[:: draw(st.integers(1, 9))]
    days = rng.uniform(0, 365, shape[1]) + rng.normal(0, draw(st.floats(0, 40)), shape)
    values = bells(days, rng.lognormal(4, 1, shape), rng.uniform(8, 30, shape), t)
    if draw(st.booleans()):
        values = rng.poisson(values).astype(float)
    if draw(st.booleans()):
        values[0, rng.integers(2, len(t)) :] = np.nan
    return Trajectories(values, t, weights=rng.uniform(0.1, 1, shape[0]))


@settings(max_examples=15)
@given(any_curves() | ensembles(noise=0.2), st.sampled_from(KINDS), st.randoms())
def test_warps_increase_average_to_none_and_ignore_the_order(curves, kind, random):
    step = WarpRegistration(kind).fit(curves)
    assert (np.diff(step.warps_) > 0).all()
    assert_allclose(np.average(step.warps_, axis=0, weights=curves.weights), curves.t, atol=1e-8)
    order = random.sample(range(len(curves)), len(curves))
    assert_allclose(clone(step).fit(curves[order]).warps_, step.warps_[order], atol=1e-3)
    assert_allclose(step.warps(curves[order[:1]]), step.warps_[order[:1]], atol=1e-3)


@settings(max_examples=15)
@given(any_curves(), st.sampled_from([*map(WarpRegistration, KINDS), SizeScaler("total")]))
def test_identical_curves_are_left_alone(curves, step):
    copies = curves[[-1, -1, -1]]
    assert_allclose(clone(step).fit_transform(copies).values, copies.values, rtol=1e-14)


@pytest.mark.parametrize("noise", [False, True])
@pytest.mark.parametrize("waves", [TWO_WAVES, THREE_WAVES])
def test_every_wave_keeps_its_height_and_day(waves, noise):
    curves, heights, days = sample_waves(waves, seed=1, noise=noise)
    errors = peak_errors(warped_consensus(curves), heights, days)
    assert errors["peak error %"] <= 5
    assert errors["day error"] <= 4


@pytest.mark.parametrize(
    "t", [T, T[::7], np.sort(np.random.default_rng(0).choice(T, 150, replace=False))]
)
def test_warps_meet_the_true_days_whatever_the_heights(t):
    heights = [[1, 0.2], [300, 100], [2, 0.3], [0.01, 0.004]]
    step = WarpRegistration(t=t).fit(bells(DAYS, heights, t=t))
    assert_allclose([np.interp([90, 250], t, warp) for warp in step.warps_], DAYS, atol=0.7)
    assert_allclose(step.shifts_, DAYS[:, 0] - 90, atol=0.7)


def test_a_warp_has_no_corners():
    slopes = np.diff(WarpRegistration().fit(bells(DAYS)).warps_)
    assert np.abs(np.diff(slopes)).max() < 0.15 * np.ptp(slopes, axis=1).max()


@pytest.mark.parametrize("r0", [1.8, 4])
def test_a_stretch_gives_back_speeds_r0_and_the_peak(r0):
    speeds = np.array([1, 1.3, 2, 3, 4])
    curves = SEIRSimulator().fit_transform([[6 / speed, 8 / speed, r0] for speed in speeds])
    step, fit = make_pipeline(WarpRegistration("stretch"), PowerFrechetConsensus(q=2)).fit(curves)
    duration = np.mean(1 / speeds)
    assert_allclose(step.speeds_, speeds * duration, rtol=0.01)
    assert_allclose(np.diff(step.warps_, 2), 0, atol=1e-9)
    assert fit.r0_ == pytest.approx(r0, rel=0.01)
    assert fit.peak_value_ == pytest.approx(curves.values[..., 2].max(), rel=0.01)
    assert 1 / fit.gamma_ == pytest.approx(8 * duration, rel=0.01)


@pytest.mark.parametrize("kind", KINDS)
def test_a_fast_and_a_slow_curve_are_not_taken_for_two_waves(kind):
    curves = SEIRSimulator(t=np.arange(400)).fit_transform([[5, 7, 1.8], [1.25, 1.75, 1.8]])
    assert_allclose(WarpRegistration(kind).fit(curves).speeds_, [0.625, 2.5], rtol=0.02)


def test_a_curve_that_has_not_peaked_keeps_its_speed():
    curves = bells([[150], [190], [400]], widths=40)
    assert WarpRegistration().fit(curves).unwarped_.tolist() == [False, False, True]
    with pytest.warns(UserWarning, match="No curve is warped"):
        WarpRegistration().fit(curves.cumsum(axis=1))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("height", "step"), [(5, 1), (20, 7)])
def test_noise_is_not_aligned(kind, height, step):
    t = T[::step]
    counts = np.random.default_rng(0).poisson(bells([182], height, t=t), (200, len(t)))
    top = np.abs(t - 182) <= 3
    warped = WarpRegistration(kind, t=t).fit_transform(counts).values
    assert warped[:, top].mean() < 1.03 * counts[:, top].mean()


def test_noisy_counts_keep_their_noise_so_the_consensus_does_not_follow_it():
    counts = np.random.default_rng(9).poisson(bells([180], 5, 20), (40, 365))
    warped = WarpRegistration().fit_transform(counts)
    assert_array_equal(warped.values, warped.values.round())
    plain, after = (PowerFrechetConsensus().fit(X).peak_value_ for X in (counts, warped))
    assert after < 1.03 * plain


def test_new_curves_are_warped_onto_the_template_on_their_own_calendar():
    step = WarpRegistration().fit(Trajectories(bells(DAYS), T, start="2024-01-01"))
    template = step.template_.values.copy()
    assert_allclose(template[0, :, 0], bells([90, 250]), atol=0.02)
    weeks = np.arange(0, 50, 0.5)
    later = bells([[60 - 14, 285 - 14]], 7, t=7 * weeks)
    warped = step.transform(Trajectories(later, weeks, start="2024-01-15", unit="week"))
    assert_allclose(warped.values[0, :, 0], bells([90 - 14, 250 - 14], 7, t=7 * weeks), atol=0.2)
    assert_array_equal(step.template_.values, template)


def test_a_curve_far_from_all_others_is_found():
    step = WarpRegistration().fit(bells([[100], [102], [98]], widths=6))
    assert step.transform(bells([[290]], widths=6)).values.argmax() == 100


def test_a_missing_wave_does_not_draw_the_other_one_over():
    heights = [[1, 1], [1, 1], [1, 1], [0, 1]]
    warped = WarpRegistration().fit_transform(bells(DAYS, heights)).values[..., 0]
    assert_allclose(180 + warped[:, 180:].argmax(axis=1), 250, atol=1)


def test_channels_share_a_warp():
    values = np.stack([np.tile(T, (4, 1)), bells(DAYS)], axis=-1)
    step = WarpRegistration()
    warped = step.fit_transform(Trajectories(values, T, channels=["clock", "I"]))
    assert_allclose(warped.values[..., 0], np.clip(step.warps_, 0, 364), atol=1e-9)


def test_a_weight_is_a_number_of_copies():
    curves, weights = bells(DAYS), [3, 1, 0, 2]
    weighted = WarpRegistration().fit(curves, sample_weight=weights)
    repeated = WarpRegistration().fit(curves.repeat(weights, axis=0))
    assert_allclose(weighted.warps_, repeated.warps(curves), atol=1e-6)
    assert_allclose(weighted.template_.values, repeated.template_.values, atol=1e-6)


def test_what_was_not_observed_does_not_count_and_moves_with_the_warp():
    values = bells(DAYS)
    values[0, 275:] = values[1, 140:170] = values[2, ::2] = np.nan
    step = WarpRegistration()
    warped = step.fit_transform(values)
    assert_allclose(step.warps_[:, [90, 250]], DAYS, atol=1.5)
    assert_array_equal(warped.observed, ~np.isnan(values))
    assert np.flatnonzero(warped.observed_values[0])[-1] == pytest.approx(254, abs=2)


def test_beyond_the_window_only_a_curve_at_rest_counts_as_observed():
    assert WarpRegistration().fit_transform(bells(DAYS)).observed_values.all()
    seen = WarpRegistration().fit_transform(bells(DAYS)[:, :290]).observed_values
    assert seen[:, -1].tolist() == [False, True, False, True]


def test_curves_without_a_wave_stay_as_they_are():
    rng = np.random.default_rng(0)
    others = [np.zeros(365), np.full(365, 7), rng.poisson(3, 365), np.exp(-T / 3)]
    curves = np.vstack([bells(DAYS, 1000) + np.exp(-T / 3), others])
    for step in WarpRegistration(), SizeScaler():
        assert_array_equal(step.fit_transform(curves).values[4:, :, 0], others)
        flags = step.unscaled_ if isinstance(step, SizeScaler) else step.unwarped_
        assert flags.tolist() == [False] * 4 + [True] * 4
        assert_array_equal(step.fit(curves[4:6]).transform(curves).values[..., 0], curves)
        assert_array_equal(step.fit_transform(curves[4:6]).values[..., 0], curves[4:6])


@pytest.mark.parametrize("before", [ShiftRegistration(), BSplineProjector(60), SizeScaler()])
def test_other_steps_may_come_first(before):
    pipeline = make_pipeline(before, WarpRegistration()).fit(bells(DAYS, [1, 0.7]))
    assert_allclose(pipeline[-1].warps_[:, [90, 250]], DAYS, atol=0.7)
    warped = pipeline.transform(bells(DAYS, [1, 0.7])).values[..., 0]
    assert_allclose(warped, np.tile(bells([90, 250], [1, 0.7]), (4, 1)), atol=0.03)


@pytest.mark.parametrize(
    ("step", "message"),
    [(WarpRegistration("elastic"), "'waves', 'stretch'"), (SizeScaler("max"), "'peak', 'total'")],
)
def test_a_wrong_choice_names_the_right_ones(step, message):
    with pytest.raises(ValueError, match=message):
        step.fit(bells(DAYS))


@pytest.fixture(scope="module")
def two_waves():
    return Trajectories(sample_waves(TWO_WAVES, 0, noise=False, n_curves=16)[0][:, ::3], T[::3])


def whole_pipeline():
    steps = {"scale": SizeScaler(), "warp": WarpRegistration(), "fit": PowerFrechetConsensus()}
    return Pipeline(list(steps.items()))


def test_the_score_and_the_spread_are_those_of_the_curves_as_given(two_waves):
    pipeline = whole_pipeline().fit(two_waves)
    assert pipeline.score(two_waves) == pipeline[-1].score(two_waves)
    assert input_peaks(pipeline.transform(two_waves)).equals(input_peaks(two_waves))


def test_a_grid_search_can_choose_the_steps(two_waves):
    grid = {"scale": [SizeScaler("total"), "passthrough"], "warp__kind": KINDS}
    search = GridSearchCV(whole_pipeline(), grid, cv=2, error_score="raise").fit(two_waves)
    assert len(set(search.cv_results_["mean_test_score"])) == 4
    by_hand = whole_pipeline().set_params(**search.best_params_).fit(two_waves)
    assert_allclose(search.predict(T), by_hand.predict(T))


def test_the_bootstrap_and_central_regions_use_the_steps(two_waves):
    pipeline = whole_pipeline().fit(two_waves)
    peak = bootstrap(pipeline, two_waves, n_resamples=10, random_state=0).intervals.loc[
        "peak_value"
    ]
    # Each resample has a median size and a mean timing of its own.
    assert peak["low"] < 0.98 * pipeline[-1].peak_value_ < peak["high"] / 1.02
    region = central_region(two_waves, aligned_to=pipeline)
    assert_allclose(region.low, central_region(pipeline.transform(two_waves)).low)
    assert central_region(two_waves).low.max() < 0.5 * region.low.max()


def test_the_alignment_figure_shows_the_warps():
    pipeline = make_pipeline(WarpRegistration(), PowerFrechetConsensus()).fit(bells(DAYS))
    display = AlignmentDisplay.from_estimator(pipeline, bells(DAYS))
    assert [ax.get_title() for ax in display.ax_] == ["As given", "Aligned", "Warps"]
    drawn = np.array(display.ax_[2].collections[0].get_segments())
    assert_allclose(drawn[:, [90, 250], 1], DAYS - [90, 250], atol=0.7)
    assert len(display.plot(display.ax_[:2]).ax_) == 2


def test_a_warp_leaves_a_curve_its_last_two_observed_values():
    t, values, observed = np.arange(8.0), np.arange(8.0).reshape(1, 8, 1), np.arange(8)[None] < 2
    neither = np.zeros((1, 2), bool)
    warped, seen = warp_curves(t, values, observed, t[None] + 3, neither[:, 0], neither)
    assert_array_equal(seen, observed)
    assert_array_equal(warped, values)
