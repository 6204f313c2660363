"""Searches, and what a notebook shows and hands on."""

from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline

import skfrechet
from skfrechet import (
    BSplineProjector,
    PowerFrechetConsensus,
    PowerFrechetRegressor,
    SizeScaler,
    Trajectories,
    bootstrap,
    load_consensus,
    read_trajectories,
    save_consensus,
)
from skfrechet.estimators.search import simplest_tied
from skfrechet.plotting import AlignmentDisplay, ConsensusDisplay
from skfrechet.plotting.search import SearchDisplay

T, PEAKS = np.arange(40.0), np.linspace(16, 24, 12)
Y = np.linspace(90, 120, 12)[:, None] * np.exp(-(((T - PEAKS[:, None]) / 4) ** 2))
LONG = pd.DataFrame({"run": np.repeat(range(1, 13), 40), "day": np.tile(T, 12), "cases": Y.ravel()})


class Searched:
    """Three folds of very different difficulty. The best candidate is the first."""

    def __init__(self, metric="score"):
        losses = {
            "auto": [0, 0, 0],
            120: [0.5, 0.5, 0.5],  # consistent, but under 1 %
            60: [-6, 3, 12],  # 3, with the standard error 5.2
            30: [3, 3, 3],  # the same loss, and consistent
            15: [0, np.nan, 0],
        }
        scores = -np.array([50, 100, 150]) - np.array(list(losses.values()))
        self.cv_results_ = {f"split{k}_test_{metric}": scores[:, k] for k in range(3)} | {
            f"mean_test_{metric}": scores.mean(axis=1),
            "params": [{"step__n_basis": size} for size in losses],
        }


def test_ties_are_judged_fold_by_fold():
    display = SearchDisplay.from_estimator(Searched())
    assert_allclose(display.loss, [0, 0.5, 3, 3, np.nan])
    assert_allclose(display.error, [0, 0, 9 / np.sqrt(3), 0, np.nan], atol=1e-12)
    assert_array_equal(display.tied, [True, True, True, False, False])
    assert display.ax_.get_yticklabels()[-1].get_text() == "n_basis=15 (failed)"
    assert simplest_tied(Searched().cv_results_) == 2
    assert simplest_tied(Searched("rms").cv_results_, rtol=0.05, metric="rms") == 3


def test_a_search_that_cannot_be_read_is_refused():
    with pytest.raises(ValueError, match=r"Use one of \['rms'\]"):
        simplest_tied(Searched("rms").cv_results_)
    with pytest.raises(ValueError, match="after its fit"):
        SearchDisplay.from_estimator(GridSearchCV(PowerFrechetConsensus(), {}))


@pytest.mark.parametrize("last_step", [False, True])
def test_a_fitted_search_stands_for_its_best_estimator(last_step, tmp_path):
    searched = partial(GridSearchCV, cv=2, refit=simplest_tied)
    if last_step:
        search = searched(PowerFrechetConsensus(), {"q": [2]})
        model = make_pipeline(SizeScaler(), search).fit(Y)
    else:
        steps = make_pipeline(SizeScaler(), PowerFrechetConsensus())
        model = searched(steps, {"powerfrechetconsensus__q": [2]}).fit(Y)
    best = make_pipeline(SizeScaler(), PowerFrechetConsensus(q=2)).fit(Y)
    found, expected = (bootstrap(each, Y, n_resamples=3, random_state=0) for each in (model, best))
    pd.testing.assert_frame_equal(found.intervals, expected.intervals)
    save_consensus(model, tmp_path / "model.json")
    assert load_consensus(tmp_path / "model.json").q == 2
    ConsensusDisplay.from_estimator(model, Y)
    AlignmentDisplay.from_estimator(model, Y)


@pytest.mark.filterwarnings("error")
def test_the_projector_warns_of_a_lost_peak_but_not_of_lost_noise():
    with pytest.warns(UserWarning, match="With 8 B-splines") as caught:
        smooth = BSplineProjector(8).fit_transform(Y).values[..., 0]
    loss = np.median(1 - smooth.max(axis=1) / Y.max(axis=1))
    assert float(str(caught[0].message).split("by ")[1].split("%")[0]) == pytest.approx(
        100 * loss, abs=3
    )
    BSplineProjector(20).fit(Y + np.random.default_rng(0).normal(0, 15, Y.shape))


def test_covariates_in_another_order_are_refused_and_the_remedy_works():
    X, y = pd.DataFrame({"peak": PEAKS}, range(1, 13)).iloc[::-1], read_trajectories(LONG)
    with pytest.raises(ValueError, match="another order") as caught:
        PowerFrechetRegressor().fit(X, y)
    mended = eval(str(caught.value).split("Give ")[1].rstrip("."))
    found = PowerFrechetRegressor(bandwidth=0.5).fit(mended, y).consensus_at([18])
    assert found.peak_time_ == pytest.approx(18, abs=0.3)


def test_a_standard_scorer_takes_the_predictions_of_one_series():
    regressor, X = PowerFrechetRegressor(bandwidth=1), PEAKS[:, None]
    folds = [(np.arange(0, 12, 2), [3, 5])]
    (score,) = cross_val_score(regressor, X, Y, cv=folds, scoring="neg_mean_squared_error")
    predicted = regressor.fit(X[::2], Y[::2]).predict(X[[3, 5]]).values[..., 0]
    assert score == pytest.approx(-np.mean((predicted - Y[[3, 5]]) ** 2))


@pytest.mark.parametrize(("library", "method"), [("pandas", "copy"), ("polars", "clone")])
def test_the_copy_of_a_table_keeps_its_weights(library, method):
    curves = Trajectories(Y, T, weights=np.arange(1.0, 13))
    table = SizeScaler().set_output(transform=library).fit_transform(curves)
    fit = PowerFrechetConsensus().fit(getattr(table, method)())
    assert_allclose(fit.weights_, curves.weights / curves.weights.sum())


def test_renamed_rows_name_the_curves():
    table = SizeScaler().set_output(transform="pandas").fit_transform(Y[:3])
    table.index = list("ABC")
    assert PowerFrechetConsensus().fit(table).diagnostics_.index.tolist() == list("ABC")


def test_columns_that_numpy_cannot_hold():
    frame = pl.DataFrame(LONG.round().to_dict("list")).with_columns(
        pl.col("cases").cast(pl.Int128), meta=pl.struct("run", "day")
    )
    assert_array_equal(read_trajectories(frame, channels="cases").values[..., 0], Y.round())


def test_the_html_of_curves_is_short_and_escaped():
    ids = ["<script>", *range(999)]
    html = Trajectories(np.ones((1000, 40)), T, ids=ids, start="2024-01-01")._repr_html_()
    assert "&lt;script&gt;" in html
    assert "from 2024-01-01 to 2024-02-09" in html
    assert len(html) < 500


def test_dir_shows_the_public_names_alone():
    assert dir(skfrechet) == sorted(skfrechet.__all__)
