import pickle
from itertools import compress, product

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, GroupKFold, RandomizedSearchCV, cross_val_score
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils import estimator_html_repr

from benchmarks.search import CASES, preferred
from skfrechet import (
    BSplineProjector,
    PowerFrechetConsensus,
    SEIRSimulator,
    ShiftRegistration,
    Trajectories,
)

T = np.arange(0, 301, 2.0)
CLASSES = [SEIRSimulator, BSplineProjector, ShiftRegistration, PowerFrechetConsensus]


def full_pipeline(**options):
    steps = [
        ("simulate", SEIRSimulator(t=T, initial_exposed=10)),
        ("project", BSplineProjector(60)),
        ("align", ShiftRegistration()),
        ("consensus", PowerFrechetConsensus()),
    ]
    return Pipeline(steps, **options)


@pytest.mark.parametrize("kind", ["frame", "rows", "trajectories", "array"])
@pytest.mark.parametrize("middle", ["", "project", "align", "project align", "align project"])
def test_every_chain(rows, curves, kind, middle):
    steps = dict(full_pipeline().steps)
    X = {"frame": rows, "rows": rows.to_numpy(), "trajectories": curves, "array": curves.values}[
        kind
    ]
    names = ["simulate"] * (kind in ("frame", "rows")) + middle.split() + ["consensus"]
    if kind == "array":
        steps[names[0]].set_params(t=T)
    pipeline, alone = Pipeline([(name, steps[name]) for name in names]), PowerFrechetConsensus()
    pipeline.fit(X), alone.fit(curves)
    for t in (T, list(T), T[:, None], pd.Series(T)):
        assert_allclose(pipeline.predict(t), alone.predict(T), atol=0.01 * alone.peak_value_)
    assert pipeline.score(X) == pytest.approx(alone.score(curves), rel=0.01)
    assert_allclose(pipeline.transform(X).shifts, alone.shifts_, atol=0.2)


@pytest.mark.parametrize("used", [c for c in product([0, 1], repeat=2) if any(c)])
def test_chains_without_a_consensus(rows, used):
    pipeline = Pipeline(list(compress(full_pipeline().steps, [1, *used])))
    result = pipeline.fit_transform(rows)
    assert (result.n_basis == 60, result.shifts.any()) == used
    assert_allclose(pipeline.transform(rows).values, result.values)


def test_memory_is_used_and_changes_nothing(rows, tmp_path):
    plain = full_pipeline().fit(rows).predict(T)
    cached = full_pipeline(memory=str(tmp_path))
    assert_array_equal(cached.fit(rows).predict(T), plain)
    assert_array_equal(clone(cached).fit(rows).predict(T), plain)
    assert len(list(tmp_path.rglob("output.pkl"))) == 3


def test_a_global_wish_for_pandas_output_does_no_harm(rows):
    with sklearn.config_context(transform_output="pandas"):
        assert isinstance(full_pipeline().fit(rows).transform(rows), Trajectories)


def test_projecting_first_agrees_with_fitting_as_sampled():
    resolved = SEIRSimulator().fit_transform([[5.2, 7.5, 2.2], [6, 9, 2.5], [5, 8, 1.9]])
    first = make_pipeline(BSplineProjector(60), PowerFrechetConsensus()).fit(resolved)[-1]
    alone = PowerFrechetConsensus(n_basis=60).fit(resolved)
    assert first.n_basis_ == 60
    for name in ("sigma_", "gamma_", "beta_", "peak_value_", "peak_time_"):
        assert getattr(first, name) == pytest.approx(getattr(alone, name), rel=0.01)


@pytest.mark.parametrize("allowed", ["auto", 120])
def test_registration_first_gives_no_second_allowance(studies, allowed):
    alone = PowerFrechetConsensus(delta_max=120).fit(studies)
    after = make_pipeline(ShiftRegistration(allowed), clone(alone)).fit(studies)[-1]
    assert after.peak_time_ == pytest.approx(alone.peak_time_, abs=2)
    assert after.shifts_.max() == 120


def test_the_two_stage_estimator_keeps_the_registered_shifts(studies):
    pipeline = make_pipeline(ShiftRegistration(), PowerFrechetConsensus(delta_max=0)).fit(studies)
    assert_allclose(pipeline[-1].shifts_, pipeline[0].shifts_)
    assert_allclose(pipeline.transform(studies).shifts, pipeline[0].shifts_)
    assert pipeline[-1].diagnostics_.query("at_bound").index.tolist() == ["Wan 2020"]


@pytest.mark.parametrize(
    ("step", "change"),
    [
        (BSplineProjector(12), {"n_basis": 20}),
        (BSplineProjector(12), {"degree": 1}),
        (BSplineProjector(12), {"t": T**1.2}),
        (ShiftRegistration(), {"delta_max": 3}),
        (ShiftRegistration(), {"center": "median"}),
        (ShiftRegistration(), {"rho": 1000}),
        (ShiftRegistration(), {"t": T**1.2}),
    ],
)
def test_every_parameter_of_a_transformer_changes_the_result(curves, step, change):
    before, after = (
        s.fit_transform(curves.values).values for s in (step, clone(step).set_params(**change))
    )
    assert np.abs(after - before).max() > 1e-3 * before.max()


@pytest.mark.parametrize(
    "search", [GridSearchCV, lambda *given, **more: RandomizedSearchCV(*given, n_iter=3, **more)]
)
@pytest.mark.xdist_group("workers")
def test_searches(rows, search):
    grid = {"project__n_basis": [15, 60], "consensus__rho": [0.1, 1], "consensus__q": [1, 2]}
    search = search(full_pipeline(), grid, cv=2, n_jobs=2, error_score="raise").fit(rows)
    assert np.all(search.cv_results_["mean_test_score"] < 0)
    by_hand = full_pipeline().set_params(**search.best_params_).fit(rows)
    assert_allclose(search.predict(T), by_hand.predict(T))


@pytest.mark.parametrize("case", CASES)
def test_the_search_does_its_job(case):
    assert preferred(case, seed=0) in CASES[case].right


def test_cross_validation_by_team(curves):
    teams = np.arange(24) % 3
    scores = cross_val_score(
        PowerFrechetConsensus(), curves, groups=teams, cv=GroupKFold(3), error_score="raise"
    )
    by_hand = [
        PowerFrechetConsensus().fit(curves[teams != k]).score(curves[teams == k]) for k in range(3)
    ]
    assert_allclose(np.sort(scores), np.sort(by_hand))


def test_the_score_is_on_the_original_samples(curves):
    fit = PowerFrechetConsensus().fit(curves)
    altered = make_pipeline(BSplineProjector(6), ShiftRegistration()).fit_transform(curves)
    assert fit.score(altered) == fit.score(curves)


def test_weights_arrive_by_every_route(rows, curves):
    weights = np.arange(24.0) ** 2
    direct = PowerFrechetConsensus().fit(curves, sample_weight=weights)
    assert abs(direct.peak_time_ - PowerFrechetConsensus().fit(curves).peak_time_) > 0.1
    own = Trajectories(curves.values, T, weights=weights)
    assert PowerFrechetConsensus().fit(own).peak_time_ == pytest.approx(direct.peak_time_)

    pipeline = Pipeline([full_pipeline().steps[i] for i in (0, 3)])
    pipeline.fit(rows, consensus__sample_weight=weights)
    assert pipeline[-1].peak_time_ == pytest.approx(direct.peak_time_)
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline[-1].set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
        pipeline.set_score_request(sample_weight=True)  # scikit-learn 1.6 asks for this too
        search = GridSearchCV(pipeline, {"consensus__q": [1]}, cv=2, error_score="raise")
        search.fit(rows, sample_weight=weights)
    assert_allclose(search.predict(T), direct.predict(T))
    assert search.best_score_ == pytest.approx(cross_val_score(clone(direct), own, cv=2).mean())


@pytest.mark.parametrize("estimator", [PowerFrechetConsensus(), ShiftRegistration()])
@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, -1, 1], "negative for curve 1"),
        ([0, 0, 0], "are zero"),
        ([1, 1], "there are 3 curves"),
        ([[1], [1], [1]], "there are 3 curves"),
        ([1, np.nan, 1], "NaN"),
    ],
)
def test_bad_weights(waves, estimator, weights, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(waves([50, 60, 70]), sample_weight=weights)


@pytest.mark.parametrize("kind", CLASSES)
def test_what_the_common_checks_are_after_on_valid_input(rows, curves, kind):
    X = rows.to_numpy() if kind is SEIRSimulator else curves.values[..., 1:3]
    step = kind()
    assert kind.__name__ in estimator_html_repr(step)
    with pytest.raises(NotFittedError):
        step.transform(X)
    with pytest.raises(ValueError, match="Reshape your data"):
        step.fit(T)

    parameters = step.get_params()
    assert step.fit(X) is step
    assert step.get_params() == parameters == clone(step).get_params()
    assert step.n_features_in_ == X.shape[1]
    assert kind.__name__ in estimator_html_repr(step)
    state, result = pickle.dumps(step), step.transform(X).values
    assert set(vars(step)) == set(vars(pickle.loads(state)))
    order = np.arange(24)[::-3]
    assert_allclose(step.transform(X[order]).values, result[order], atol=1)
    for same in (
        pickle.loads(state),
        clone(step).fit(X.tolist()),
        step.fit(X[:5]).fit(np.asfortranarray(X)),
    ):
        assert_allclose(same.transform(X).values, result, atol=1e-3)
    assert_allclose(clone(step).fit_transform(X.astype(np.float32)).values, result, atol=5)
    assert len(clone(step).fit_transform(X[:1])) == 1
    for bad, message in (
        (X * np.nan, "NaN"),
        (X[:, :2], "features|three columns"),
        (X + 1j, "Complex"),
    ):
        with pytest.raises(ValueError, match=message):
            step.transform(bad)


def test_predict_on_valid_input(curves):
    with pytest.raises(NotFittedError):
        PowerFrechetConsensus().predict(T)
    fit = PowerFrechetConsensus().fit(curves)
    assert_array_equal(pickle.loads(pickle.dumps(fit)).predict(T), fit.predict(T))
    assert_array_equal(fit.predict(T[::-7]), fit.predict(T)[::-7])
    with pytest.raises(ValueError, match="NaN"):
        fit.predict([1, np.nan])
