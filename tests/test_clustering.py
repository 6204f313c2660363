"""Clusters of curves, against the groups that the curves were drawn from."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline

from benchmarks.clusters import KINDS, three_values_of_r0
from skfrechet import (
    BSplineProjector,
    PowerFrechetClustering,
    PowerFrechetConsensus,
    SEIRSimulator,
    ShiftRegistration,
    SizeScaler,
    Trajectories,
    WarpRegistration,
    read_trajectories,
)
from skfrechet.plotting import ClusterDisplay
from skfrechet.solvers.neighbours.matching import EvenCurves
from skfrechet.solvers.neighbours.valleys import deepest_valley

LATE = np.arange(20) >= 12
DAYS = np.where(LATE, 80, 40) + np.tile([-3, -1, 1, 3], 5)
SIZES = np.tile([80, 90, 100, 110, 120], 4)


@pytest.fixture(scope="module")
def stories(waves):
    return waves(DAYS, SIZES)


@pytest.fixture(scope="module")
def fitted(stories):
    return PowerFrechetClustering().fit(stories)


def peaks(clustering):
    return np.array([(each.peak_time_, each.peak_value_) for each in clustering.consensuses_])


def test_two_stories(fitted, stories, waves):
    assert_array_equal(fitted.labels_, LATE)
    assert_allclose(fitted.shares_, [0.6, 0.4])
    assert_allclose(peaks(fitted)[:, 0], [40, 80], atol=0.01)
    assert fitted.checks_ == {}
    assert_array_equal(fitted.predict(stories), LATE)
    assert_array_equal(fitted.predict(waves([20, 57, 63, 110], [5, 300, 20, 100])), [0, 0, 1, 1])


@pytest.mark.parametrize("q", [0.5, 1, 2, 4])
def test_each_cluster_is_a_plain_fit_of_its_members(stories, q):
    weights, consensus = np.linspace(1, 3, 20), PowerFrechetConsensus(q=q)
    clustering = PowerFrechetClustering(2, consensus=consensus).fit(stories, sample_weight=weights)
    assert not hasattr(consensus, "peak_time_")
    for label, found in enumerate(clustering.consensuses_):
        members = label == LATE
        plain = PowerFrechetConsensus(q=q).fit(stories[members], sample_weight=weights[members])
        assert_allclose(found.predict(stories.t), plain.predict(stories.t), atol=1e-3)
        assert clustering.shares_[label] == pytest.approx(weights[members].sum() / weights.sum())


@pytest.mark.parametrize("extinct", ["keep", "drop"])
def test_one_cluster_is_the_plain_consensus(rows, extinct):
    curves = SEIRSimulator(t=np.arange(0, 301, 2.0)).fit_transform([*rows.values[:8], [5, 6, 0.5]])
    consensus = PowerFrechetConsensus(q=2, extinct=extinct)
    clustering = PowerFrechetClustering(1, consensus=consensus, compare="shape").fit(curves)
    (found,), plain = clustering.consensuses_, consensus.fit(curves)
    assert_allclose(found.predict(curves.t), plain.predict(curves.t), atol=1e-6 * plain.peak_value_)
    assert found.r0_ == pytest.approx(plain.r0_)
    assert clustering.score(curves) == pytest.approx(plain.score(curves))
    assert clustering.labels_.tolist() == [0] * 8 + [0 if extinct == "keep" else -1]
    assert_array_equal(clustering.predict(curves), clustering.labels_)
    assert_allclose(clustering.shares_, [1])


@pytest.mark.parametrize("n_clusters", [3, "auto"])
def test_shapes_are_found_whatever_their_timing(n_clusters):
    curves, groups = three_values_of_r0(np.random.default_rng(0))
    clustering = PowerFrechetClustering(n_clusters, compare="shape").fit(curves)
    assert_array_equal(clustering.labels_, 2 - groups)
    assert_allclose([each.r0_ for each in clustering.consensuses_], [4, 2.5, 1.8], rtol=0.06)


@pytest.mark.parametrize(
    "kind", ["counts, 8 standard deviations apart", "counts, one wave", "counts, two like waves"]
)
def test_auto_counts_the_groups(kind):
    right, make = KINDS[kind]
    found = [PowerFrechetClustering().fit(make(np.random.default_rng(s))) for s in range(4)]
    assert [each.n_clusters_ for each in found] == [right] * 4


def test_valleys_are_rare_by_chance_and_found_where_they_are():
    rng, weights = np.random.default_rng(0), np.full(40, 1 / 40)
    by_chance = [deepest_valley(10 * rng.random(40), weights).excess > 0 for _ in range(1000)]
    assert np.mean(by_chance) < 0.03
    split = deepest_valley(np.r_[rng.normal(0, 1, 30), rng.normal(9, 1, 10)], weights)
    assert split.excess > 0
    assert_array_equal(split.side, np.arange(40) >= 30)


def test_distance_and_shift_of_bells():
    def bell(t):
        return np.exp(-0.5 * (t / 5) ** 2)

    t, shifts, sizes = np.arange(-60.0, 61), np.array([-20.3, 0, 31.75]), np.array([0.05, 1.5, 3])
    values = (sizes[:, None] * bell(t - shifts[:, None]))[..., None]
    curves = EvenCurves(t, values, np.tile([-60, 60], (3, 1)), 0)
    found, distances, excess = curves.match(bell(curves.lagged_times())[:, None])
    assert_allclose(found, shifts, atol=0.01)
    assert_allclose(distances, np.abs(sizes - 1) * (25 * np.pi) ** 0.25, rtol=1e-3)
    assert_allclose(excess, (sizes - 1) * (25 * np.pi) ** 0.25, rtol=1e-3)


def test_clusters_follow_what_falls_into_groups_and_not_what_varies_most(waves):
    rng, groups = np.random.default_rng(0), np.arange(4 * 6) % 2
    curves = waves(rng.uniform(40, 80, 24), (1 + groups) * rng.lognormal(0, 0.03, 24))
    assert adjusted_rand_score(groups, PowerFrechetClustering().fit_predict(curves)) == 1
    # Four curves are too few for a valley, so this is k-means.
    few = waves([40, 42, 78, 80], [1, 1.3, 1, 1.3])
    assert PowerFrechetClustering(2).fit_predict(few).tolist() == [0, 0, 1, 1]
    assert PowerFrechetClustering(2, compare="shape").fit_predict(few).tolist() == [1, 0, 1, 0]


def test_a_valley_that_runs_aslant(waves):
    rng, groups = np.random.default_rng(0), np.arange(80) % 2
    days = rng.uniform(50, 70, 80)
    curves = waves(days, 2 - 0.1 * (days - 60) + 1.2 * groups)
    assert PowerFrechetClustering(compare="shape").fit(curves).n_clusters_ == 1
    clustering = PowerFrechetClustering().fit(curves)
    assert adjusted_rand_score(groups, clustering.labels_) == 1
    assert_array_equal(clustering.predict(curves), clustering.labels_)


def test_labels_do_not_depend_on_order_unit_or_run(waves):
    rng = np.random.default_rng(1)
    curves = waves(rng.uniform(45, 75, 30), rng.uniform(0.9, 1.1, 30))
    order = rng.permutation(30)
    clustering = PowerFrechetClustering(3).fit(curves)
    assert np.all(np.diff(peaks(clustering)[:, 0]) > 0)
    other = Trajectories(1e6 * curves.values[order], curves.t)
    assert_array_equal(PowerFrechetClustering(3).fit_predict(other), clustering.labels_[order])
    assert_array_equal(clustering.predict(curves), clustering.labels_)


def test_curves_of_no_weight_get_a_label_and_make_no_cluster(fitted, waves):
    curves = waves([*DAYS, *[105] * 6], [*SIZES, *[100] * 6], weights=[1] * 20 + [0] * 6)
    clustering = PowerFrechetClustering().fit(curves)
    assert_array_equal(clustering.labels_, [*LATE, *[1] * 6])
    assert_allclose(peaks(clustering), peaks(fitted), rtol=1e-5)


def test_a_large_ensemble_is_searched_on_a_sample(waves):
    rng, late = np.random.default_rng(0), np.arange(1200) % 10 == 0
    curves = waves(rng.normal(40, 2, 1200) + 30 * late, rng.lognormal(0, 0.1, 1200))
    clustering = PowerFrechetClustering().fit(curves)
    assert_array_equal(clustering.labels_, late)
    assert clustering.checks_ == {}


def test_clusters_are_for_one_population(waves, fitted):
    people = np.where(LATE, 1e4, 1e6)
    curves = waves(DAYS, SIZES * people / 1e6, population=people)
    clustering = PowerFrechetClustering().fit(curves)
    assert_allclose(peaks(clustering), peaks(fitted), rtol=1e-5)
    late = clustering.consensuses_[1]
    assert late.fit(curves[LATE]).peak_value_ == pytest.approx(peaks(fitted)[1, 1])


def test_cut_off_curves_join_their_own_cluster(stories, fitted):
    ends = np.where(np.arange(20) % 3 == 0, DAYS - 2, 120)
    ragged = [series[:end, 0] for series, end in zip(stories.values, ends, strict=True)]
    # Under q = 1 the sizes tie, and any peak from 100 to 110 would be a median.
    clustering = PowerFrechetClustering(consensus=PowerFrechetConsensus(q=2)).fit(ragged)
    assert_array_equal(clustering.labels_, LATE)
    assert_array_equal(fitted.predict(ragged), LATE)
    means = [(40, SIZES[~LATE].mean()), (80, SIZES[LATE].mean())]
    assert_allclose(peaks(clustering), means, rtol=0.02)


@pytest.mark.parametrize(("extinct", "total"), [("keep", 0.6), ("drop", 1)])
def test_extinct_runs_are_in_no_cluster(extinct, total, recwarn):
    r0 = [2, 2.02, 2.04, 4, 4.05, 4.1, 0.3, 0.4, 0.5, 0.6]
    curves = SEIRSimulator(t=np.arange(0, 401, 2.0)).fit_transform([[4, 6, each] for each in r0])
    clustering = PowerFrechetClustering(2, consensus=PowerFrechetConsensus(extinct=extinct))
    assert clustering.fit_predict(curves).tolist() == [1] * 3 + [0] * 3 + [-1] * 4
    assert_array_equal(clustering.predict(curves), clustering.labels_)
    assert_allclose(clustering.shares_, total / 2)
    assert set(clustering.checks_.values()) <= {str(each.message) for each in recwarn}
    assert ("40% of the weight, died out" in clustering.checks_.get("extinct", "")) == (total < 1)


@pytest.mark.parametrize("n_clusters", [2, "auto"])
def test_an_outlier_takes_no_cluster_from_a_story(waves, stories, n_clusters):
    mean = PowerFrechetConsensus(q=2)
    clustering = PowerFrechetClustering(n_clusters, consensus=mean)
    expected = peaks(clustering.fit(stories))
    with pytest.warns(UserWarning, match=r"1 curve \(20\) lay far from all others"):
        clustering.fit(waves([*DAYS, 42], [*SIZES, 1e4]))
    assert_array_equal(clustering.labels_[:20], LATE)
    assert_allclose(peaks(clustering), expected, rtol=1e-5)


def test_an_outlier_takes_a_spare_cluster(waves):
    with pytest.warns(UserWarning, match=r"1 curve \(20\) had a cluster to itself"):
        labels = PowerFrechetClustering(3).fit_predict(waves([*DAYS, 100], [*SIZES, 1e4]))
    assert_array_equal(labels, [*LATE, 2])


def test_an_empty_cluster_is_dropped(waves):
    with pytest.warns(UserWarning, match="Only 2 of the 4 clusters"):
        clustering = PowerFrechetClustering(4).fit(waves([40, 40, 80, 80, 80]))
    assert (clustering.n_clusters_, clustering.labels_.tolist()) == (2, [0, 0, 1, 1, 1])


def test_as_many_clusters_as_curves(waves):
    assert PowerFrechetClustering(3).fit_predict(waves([70, 30, 50])).tolist() == [2, 0, 1]
    assert PowerFrechetClustering().fit_predict(waves([50])).tolist() == [0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_clusters": 21}, "more than the 20 curve"),
        ({"n_clusters": 0}, "n_clusters=0 is not valid"),
        ({"n_clusters": "best"}, 'or "auto"'),
        ({"compare": "timing"}, "'both', 'shape'"),
        ({"max_iter": 0}, "max_iter=0"),
        ({"consensus": ShiftRegistration()}, "not a ShiftRegistration"),
        ({"consensus": PowerFrechetConsensus(q=0)}, "q=0"),
    ],
)
def test_bad_parameters(stories, options, message):
    with pytest.raises(ValueError, match=message):
        PowerFrechetClustering(**options).fit(stories)


def test_score(fitted, stories, waves):
    new = waves([45], 100)
    difference = new.values[0] - fitted.consensuses_[0].predict(new.t)
    assert fitted.score(new) == pytest.approx(-np.sqrt(np.mean(difference**2)))
    by_shape = PowerFrechetClustering(compare="shape").fit(waves([50, 55, 60], 100))
    assert by_shape.score(new) == pytest.approx(0, abs=0.01)


def test_model_selection(stories):
    folds = KFold(2, shuffle=True, random_state=0)
    clustering = PowerFrechetClustering(consensus=PowerFrechetConsensus())
    grid = {"n_clusters": [1, 2], "consensus__q": [1, 2]}
    search = GridSearchCV(clustering, grid, cv=folds, error_score="raise").fit(stories)
    assert search.best_params_["n_clusters"] == 2
    scores = cross_val_score(search.best_estimator_, stories.values, cv=folds)
    assert scores.mean() == pytest.approx(search.best_score_)


@pytest.mark.parametrize("step", [BSplineProjector(), ShiftRegistration(), SizeScaler()])
def test_after_a_transformer(stories, step):
    pipeline = make_pipeline(step, PowerFrechetClustering())
    assert_array_equal(pipeline.fit_predict(stories), LATE)
    assert_array_equal(pipeline.predict(stories[::-1]), LATE[::-1])
    assert_allclose(peaks(pipeline[-1])[:, 0], [40, 80], atol=0.1)


@pytest.mark.parametrize(
    ("step", "delta_max"), [(WarpRegistration(), "auto"), (ShiftRegistration(delta_max=60), 0)]
)
def test_timing_that_a_transformer_removed_no_longer_counts(waves, step, delta_max):
    large = np.arange(20) % 2
    clustering = PowerFrechetClustering(consensus=PowerFrechetConsensus(delta_max=delta_max))
    labels = make_pipeline(step, clustering).fit_predict(waves(DAYS, 1 + large))
    assert adjusted_rand_score(labels, large) == 1


def test_display(stories):
    dated = Trajectories(stories.values, stories.t, start="2025-01-01")
    pipeline = make_pipeline(SizeScaler(), PowerFrechetClustering()).fit(dated)
    display = ClusterDisplay.from_estimator(pipeline, dated)
    assert [line.get_label() for line in display.lines_] == [
        "Cluster 0 (60 %): peak 100, 2025-02-10",
        "Cluster 1 (40 %): peak 100, 2025-03-22",
    ]
    assert [len(lines.get_paths()) for lines in display.ax_.collections] == [12, 8]
    with pytest.raises(ValueError, match="Give a PowerFrechetClustering"):
        ClusterDisplay.from_estimator(pipeline[-1].consensuses_[0], dated)


def test_a_real_round_with_two_stories(data):
    where = {"scenario_id": "B-2025-07-29", "age_group": "0-130"}
    curves = read_trajectories(data / "hub/other/2025-08-10-CADPH-FluCAT.parquet", where=where)
    clustering = PowerFrechetClustering().fit(curves)
    assert [each.peak_date_.month for each in clustering.consensuses_] == [12, 2]
    after_new_year = curves.dates[curves.values[..., 0].argmax(axis=1)].year == 2026
    assert np.mean(clustering.labels_ == after_new_year) > 0.85
    with pytest.warns(ConvergenceWarning, match="still changing clusters after 1 round"):
        PowerFrechetClustering(max_iter=1).fit(curves)
