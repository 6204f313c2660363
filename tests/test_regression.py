"""Curves predicted from covariates, against the rules that the curves were made by."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline

from skfrechet import (
    BSplineProjector,
    PowerFrechetConsensus,
    PowerFrechetRegressor,
    SEIRSimulator,
    ShiftRegistration,
    SizeScaler,
    Trajectories,
    WarpRegistration,
    load_consensus,
    save_consensus,
)
from skfrechet.plotting import CovariateDisplay
from skfrechet.solvers.neighbours.kernels import global_weights, local_weights

both_methods = pytest.mark.parametrize("method", ["local", "global"])

# The peak comes on day 45 + 30 coverage, at a height of 200 − 100 coverage, whatever the other is.
X = pd.DataFrame({"coverage": np.linspace(0, 1, 25), "other": 7 * np.arange(25) % 25})
NEW = pd.DataFrame({"coverage": [0.2, 0.5, 0.8], "other": [5, 12, 20]}, index=["a", "b", "c"])


@pytest.fixture(scope="module")
def linear(waves):
    def make(table, **known):
        coverage = table["coverage"].to_numpy()
        return waves(45 + 30 * coverage, 200 - 100 * coverage, **known)

    return make


@pytest.fixture(scope="module")
def fitted(linear):
    return PowerFrechetRegressor().fit(X, linear(X))


@pytest.mark.parametrize(
    ("options", "error"),
    [({}, 3), ({"consensus": PowerFrechetConsensus(q=2)}, 0.5), ({"method": "global"}, 0.05)],
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_size_and_timing_are_predicted(linear, options, error, tmp_path):
    regressor = PowerFrechetRegressor(**options).fit(X, linear(X, start="2025-01-01"))
    predicted = regressor.predict(NEW)
    assert_allclose(predicted.values, linear(NEW).values, atol=error)
    assert (predicted.ids.tolist(), predicted.dates[0].year) == (["a", "b", "c"], 2025)
    consensus = regressor.consensus_at(NEW.loc["a"])
    assert_allclose(consensus.predict(predicted.t), predicted.values[0], atol=1e-6)
    save_consensus(consensus, tmp_path / "a.json")
    assert load_consensus(tmp_path / "a.json").peak_value_ == pytest.approx(180, abs=error)


@pytest.mark.parametrize("center", ["mean", "median"])
@pytest.mark.parametrize(
    ("q", "options"),
    [(1, {"bandwidth": np.inf}), (2, {"bandwidth": 1e6}), (2, {"method": "global"})],
)
def test_no_dependence_gives_the_plain_consensus(rows, curves, center, q, options):
    weights, consensus = np.linspace(1, 3, 24), PowerFrechetConsensus(q=q, center=center)
    regressor = PowerFrechetRegressor(consensus, **options).fit(rows, curves, weights)
    x = np.average(rows, axis=0, weights=weights) if "method" in options else rows.iloc[0]
    found, plain = regressor.consensus_at(x), consensus.fit(curves, sample_weight=weights)
    assert_allclose(found.predict(curves.t), plain.predict(curves.t), atol=1e-5 * plain.peak_value_)
    assert found.r0_ == pytest.approx(plain.r0_, rel=1e-4)


def test_a_local_prediction_is_a_plain_fit_under_its_weights(fitted, linear):
    found = fitted.consensus_at([0.3, 10])
    assert found.weights_ @ X["coverage"] == pytest.approx(0.3, abs=0.005)
    plain = PowerFrechetConsensus().fit(linear(X), sample_weight=found.weights_)
    assert_allclose(found.predict(np.arange(120)), plain.predict(np.arange(120)), atol=0.5)


@both_methods
def test_predictions_have_the_rates_and_the_immunity_at_their_covariates(method):
    t, coverage = np.arange(0, 301, 2.0), np.linspace(0, 0.2, 11)
    curves = Trajectories.concat(
        SEIRSimulator(t=t, initial_removed=1e6 * each).fit_transform([[4, 6, 3]])
        for each in coverage
    )
    regressor = PowerFrechetRegressor(method=method).fit(coverage[:, None], curves)
    consensus = regressor.consensus_at(0.16)
    assert consensus.initial_removed_ == pytest.approx(160_000, rel=0.01)
    assert_allclose([consensus.sigma_, consensus.gamma_, consensus.r0_], [1 / 4, 1 / 6, 3], 0.03)
    exposed, infectious = consensus.predict(fine := np.linspace(0, 300, 3001)).T
    slope = consensus.sigma_ * exposed - consensus.gamma_ * infectious
    assert_allclose(np.gradient(infectious, fine), slope, atol=1e-3 * slope.max())


def test_the_global_method_stays_feasible_far_out(linear):
    regressor = PowerFrechetRegressor(method="global").fit(X[["coverage"]], linear(X))
    with pytest.warns(UserWarning, match="coverage = 1.4, and the curves had 0 to 1"):
        predicted = regressor.predict(pd.DataFrame({"coverage": [1.4, 2.2]})).values
    assert predicted[0].max() == pytest.approx(60, rel=1e-3)
    assert_allclose(predicted[1], 0, atol=0.01)  # where the line has fallen to −20


def test_the_global_method_says_where_a_line_does_not_fit(waves):
    x = np.linspace(-1, 1, 21)[:, None]
    y = waves(50 + 30 * x**2)
    with pytest.warns(UserWarning, match='far from linear.*method="local"'):
        line = PowerFrechetRegressor(method="global").fit(x, y).consensus_at(0)
    assert line.peak_time_ > 60
    assert PowerFrechetRegressor().fit(x, y).consensus_at(0).peak_time_ == pytest.approx(50, abs=1)


def test_global_weights_give_the_least_squares_line():
    rng = np.random.default_rng(0)
    points, y, weights = rng.normal(size=(30, 2)), rng.normal(size=30), rng.dirichlet(np.ones(30))
    design = np.column_stack([np.ones(30), points]) * np.sqrt(weights)[:, None]
    line = np.linalg.lstsq(design, y * np.sqrt(weights))[0]
    assert global_weights(points, weights, np.array([[2, -3]])) @ y == pytest.approx(
        line @ [1, 2, -3]
    )
    twice = global_weights(points[:, [0, 1, 1]], weights, np.array([[2, -3, -3]]))
    assert twice @ y == pytest.approx(line @ [1, 2, -3])


def test_local_weights_are_gaussian_inside_and_balanced_at_the_edge():
    points, weights = np.linspace(-5, 5, 201)[:, None], np.full(201, 1 / 201)
    targets = np.array([[0], [4.5], [500]])
    inside, edge, beyond = local_weights(points, weights, targets, np.ones(1))
    assert_allclose(inside / inside.max(), np.exp(-(points[:, 0] ** 2) / 2), atol=0.011)
    assert edge @ points == pytest.approx(4.5, abs=0.1)  # an unmoved kernel has 4.0
    assert beyond[-1] == 1


def test_the_bandwidth_suits_the_covariate(waves):
    rng = np.random.default_rng(0)
    table = rng.random((80, 2))
    y = waves(rng.normal(60, 3, 80), (2 + np.sin(9 * table[:, 0])) * rng.lognormal(0, 0.05, 80))
    telling, idle = PowerFrechetRegressor().fit(table, y).bandwidth_
    assert telling < 0.3
    assert idle > 1


def test_score_counts_timing(fitted, linear, waves):
    late = waves([70], 150)
    difference = late.values - fitted.predict(NEW.loc[["b"]]).values
    assert fitted.score(NEW.loc[["b"]], late) == pytest.approx(-np.sqrt(np.mean(difference**2)))
    assert fitted.score(NEW.loc[["b"]], late) < -20 < -1 < fitted.score(NEW, linear(NEW))


@both_methods
def test_populations_weights_and_units_of_covariates(linear, method):
    plain = PowerFrechetRegressor(method=method).fit(X[:21], linear(X[:21])).predict(NEW)
    people = np.tile([1e5, 1e6, 1e7], 9)[:25]
    values = linear(X).values * people[:, None, None] / 1e6
    values[21:] *= 50
    y = Trajectories(values, plain.t, population=people, weights=np.arange(25) < 21)
    predicted = PowerFrechetRegressor(method=method).fit(1e3 * X + 7, y).predict(1e3 * NEW + 7)
    assert predicted.population == 1e6
    assert_allclose(predicted.values, plain.values, atol=0.01)


@both_methods
def test_curves_that_are_cut_off_are_continued_from_far_ones(waves, method):
    x = np.linspace(0, 1, 21)
    early = Trajectories(waves(40 + 40 * x, 100).values[:, :72], np.arange(72))
    late = PowerFrechetRegressor(method=method).fit(x[:, None], early).consensus_at(0.9)
    assert_allclose([late.peak_time_, late.peak_value_], [76, 100], rtol=0.02)


@pytest.mark.parametrize(("extinct", "peak"), [("keep", 0), ("drop", 100)])
def test_where_all_runs_died_out(waves, extinct, peak):
    x = np.linspace(0, 1, 20)
    regressor = PowerFrechetRegressor(PowerFrechetConsensus(extinct=extinct), bandwidth=0.1)
    predicted = regressor.fit(x[:, None], waves(np.full(20, 60), 100 * (x > 0.5))).predict(
        [[0], [1]]
    )
    assert_allclose(predicted.values.max(axis=(1, 2)), [peak, 100], atol=0.1)


@pytest.mark.filterwarnings("error::UserWarning")
def test_it_warns_far_from_the_covariates(linear):
    pair = pd.DataFrame({"coverage": X["coverage"], "other": X["coverage"] ** 2})
    regressor = PowerFrechetRegressor().fit(pair, linear(X))
    regressor.consensus_at([1.05, 1.1])
    with pytest.warns(UserWarning, match="other = -1, and the curves had 0 to 1"):
        regressor.consensus_at([0, -1])
    with pytest.warns(UserWarning, match="no curve had covariates like those of row 0"):
        regressor.consensus_at([0, 1])


@both_methods
def test_constant_covariates_are_ignored(linear, method):
    regressor = PowerFrechetRegressor(method=method)
    expected = regressor.fit(X, linear(X)).predict(NEW).values
    with pytest.warns(UserWarning, match="same value of 'year'"):
        regressor.fit(X.assign(year=0.1), linear(X))
    assert_allclose(regressor.predict(NEW.assign(year=0.1)).values, expected, atol=1e-6)
    with pytest.warns(UserWarning, match="year = 0.2"):
        regressor.predict(NEW.assign(year=0.2))
    with pytest.warns(UserWarning, match="same value of 'x0'"):
        regressor.fit(np.ones((9, 1)), linear(X[8:17]))
    assert regressor.consensus_at(1).peak_value_ == pytest.approx(150, rel=1e-3)


def test_forms_of_one_set_of_covariates(fitted):
    forms = [{"other": 12, "coverage": 0.5}, NEW.loc["b"][::-1], NEW.loc[["b"]], [0.5, 12]]
    assert len({fitted.consensus_at(x).peak_value_ for x in forms}) == 1
    with pytest.raises(ValueError, match="x has 3 rows"):
        fitted.consensus_at(NEW)
    with pytest.raises(ValueError, match="other"):
        fitted.consensus_at({"coverage": 0.5})
    with pytest.raises(NotFittedError):
        PowerFrechetRegressor().consensus_at([1])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (X[:24], "X has 24 rows, but y has 25 curves"),
        (X["coverage"], r"X.reshape\(-1, 1\)"),
        (X.assign(other=X["other"].where(X.index != 3)), "'other' is missing .* in row 3"),
        (X.assign(other=np.inf), "'other' contains inf"),
        (X.assign(other="north"), "get_dummies"),
        (X.set_axis([f"r{24 - i}" for i in range(25)]), r"X.loc\[y.ids\]"),
    ],
)
def test_bad_covariates(linear, table, message):
    with pytest.raises(ValueError, match=message):
        PowerFrechetRegressor().fit(table, linear(X, ids=[f"r{i}" for i in range(25)]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "linear"}, "'local', 'global'"),
        *[({"bandwidth": h}, "bandwidth=") for h in (0, np.nan, "wide", [1, 2, 3], None)],
        ({"method": "global", "consensus": PowerFrechetConsensus()}, r"Consensus\(q=2\)"),
    ],
)
def test_bad_parameters(linear, options, message):
    with pytest.raises(ValueError, match=message):
        PowerFrechetRegressor(**options).fit(X, linear(X))


def test_curves_and_covariates_in_the_wrong_places(linear):
    with pytest.raises(ValueError, match="X holds curves"):
        PowerFrechetRegressor().fit(linear(X), X)
    with pytest.raises(ValueError, match=r"^y has the shape \(25,\)"):
        PowerFrechetRegressor().fit(X, np.arange(25.0))


def test_model_selection(linear):
    pipeline = make_pipeline(SimpleImputer(), PowerFrechetRegressor())
    folds, y = KFold(2, shuffle=True, random_state=0), linear(X[::2])
    grid = {"powerfrechetregressor__bandwidth": [0.5, np.inf]}
    search = GridSearchCV(pipeline, grid, cv=folds, error_score="raise").fit(X[::2], y)
    assert list(search.best_params_.values()) == [0.5]
    scores = cross_val_score(search.best_estimator_, X[::2], y.values, cv=folds)
    assert scores.mean() == pytest.approx(search.best_score_)


@both_methods
@pytest.mark.parametrize(
    ("step", "day", "size"),
    [
        (BSplineProjector(), 52.5, 175),
        (ShiftRegistration(), 52.5, 175),
        (SizeScaler(), 52.5, 150),
        (WarpRegistration(), 60, 175),
    ],
)
def test_after_a_transformer(linear, method, step, day, size):
    regressor = PowerFrechetRegressor(method=method).fit(X, step.fit_transform(linear(X)))
    consensus = regressor.consensus_at([0.25, 12])
    assert_allclose([consensus.peak_time_, consensus.peak_value_], [day, size], rtol=0.02)


def test_display(fitted, linear):
    display = CovariateDisplay.from_estimator(fitted, X, "coverage", y=linear(X))
    heights = [line.get_ydata().max() for line in display.lines_]
    assert_allclose(heights, 200 - 100 * display.values, rtol=0.03)
    assert display.lines_[3].get_label() == "coverage = 0.5"
    pipeline = make_pipeline(SimpleImputer(), PowerFrechetRegressor()).fit(X.values, linear(X))
    idle = CovariateDisplay.from_estimator(pipeline, X.values, 1, values=[5, 20])
    assert_array_equal([line.get_label() for line in idle.lines_], ["x1 = 5", "x1 = 20"])
    with pytest.raises(ValueError, match="'density' is no column"):
        CovariateDisplay.from_estimator(fitted, X, "density")


def spread_waves(days_apart, n_days):
    x = np.linspace(0, 1, 60)[:, None]
    return x, (100 - 50 * x) * np.exp(-(((np.arange(n_days) - 50 - days_apart * x) / 12) ** 2))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_global_method_says_where_its_curves_are_out_of_reach():
    narrow = PowerFrechetRegressor(method="global").fit(*spread_waves(130, 250))
    assert "Raise delta_max" in narrow.consensus_at(0.05).checks_["flagged"]
    wide = PowerFrechetRegressor(PowerFrechetConsensus(2, delta_max=100), method="global")
    fit = wide.fit(*spread_waves(130, 250)).consensus_at(0.05)
    assert (fit.checks_, fit.peak_value_) == ({}, pytest.approx(97.5, rel=0.01))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_global_method_says_where_its_peak_was_not_seen():
    regressor = PowerFrechetRegressor(method="global").fit(*spread_waves(150, 150))
    assert "extrapolated" in regressor.consensus_at(0.9).checks_
    assert not regressor.consensus_at(0.3).checks_


def test_covariates_of_other_places_are_warned_of(waves):
    X = pd.DataFrame({"start": [50, 60, 70]}, index=["north", "south", "west"])
    with pytest.warns(UserWarning, match="only one of them has the ids 'east', 'west'"):
        PowerFrechetRegressor().fit(X, waves(X["start"], ids=["north", "south", "east"]))
