"""Forecasts, against the law from which the curves were drawn."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import multivariate_t, norm
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skfrechet import BSplineProjector, CurveForecaster, Trajectories
from skfrechet.imputation.forecasting import crps
from skfrechet.imputation.process import DEGREES, Bins, Process
from skfrechet.plotting import ForecastDisplay

T = np.arange(40.0)


def seasons(n, seed):
    rng = np.random.default_rng(seed)
    weeks, sizes, widths = rng.normal([[20], [5.5], [1.6]], [[3], [0.3], [0.15]], (3, n))[..., None]
    return rng.poisson(10 + np.exp(sizes - ((T - weeks) / np.exp(widths)) ** 2)).astype(float)


@pytest.fixture(scope="module")
def forecaster():
    return CurveForecaster().fit(seasons(30, 0))


def test_intervals_cover_what_happens(forecaster):
    weekly, peaks = [], []
    for seed, whole in enumerate(seasons(60, 1)):
        drawn = forecaster.sample(whole[None, :15], 300, seed).values[..., 0]
        assert_array_equal(drawn[:, :15], np.tile(whole[:15], (300, 1)))
        low, high = np.quantile(drawn, [0.05, 0.95], axis=0)
        weekly += list(((low <= whole) & (whole <= high))[15:19])
        peaks.append(np.mean(drawn.max(axis=1) < whole.max()))
    assert 0.85 <= np.mean(weekly) <= 0.98
    assert np.mean(peaks) == pytest.approx(0.5, abs=0.12)


def test_a_shifted_copy_is_completed_as_the_copy():
    X = 100 * np.exp(-(((T - np.c_[[16, 19, 22, 25, 20.5]]) / 5) ** 2))
    whole = CurveForecaster().fit(X[:4]).transform(np.where(T < 17, X[4:], np.nan))
    assert_allclose(whole.values[0, :, 0], X[4], atol=2)


def test_e_and_i_of_a_forecast_keep_their_equation(curves):
    part = curves[0].with_grid(curves.t, curves.samples[:1], curves.t[None] < 70)
    drawn = CurveForecaster().fit(curves[1:]).sample(part, 5, 0).values
    exposed, infectious = drawn[:, 40:].transpose(2, 0, 1)
    for own_e, own_i in zip(exposed, infectious, strict=True):
        terms = np.column_stack([own_e[1:] + own_e[:-1], own_i[1:] + own_i[:-1]])
        residual = np.linalg.lstsq(terms, np.diff(own_i))[1]
        assert residual < 1e-9 * np.sum(np.diff(own_i) ** 2)


def test_a_search_prefers_the_projection_that_keeps_the_wave():
    steps = make_pipeline(BSplineProjector(), CurveForecaster())
    search = GridSearchCV(steps, {"bsplineprojector__n_basis": [12, 20]}, cv=2).fit(seasons(10, 2))
    assert -1 < search.best_score_ < 0


def test_the_score_prefers_curves_of_the_same_kind(forecaster):
    new = seasons(8, 3)
    assert forecaster.score(new) > CurveForecaster().fit(10 * seasons(30, 0)[:, ::-1]).score(new)


def test_what_cannot_be_forecast_is_said(forecaster):
    with pytest.raises(ValueError, match="Give 3 or more"):
        CurveForecaster().fit(seasons(2, 0))
    with pytest.warns(UserWarning, match="No curve shows a peak"):
        assert not CurveForecaster().fit(np.exp(np.c_[[0.1, 0.12, 0.14]] * T)).peak_seen_
    with pytest.raises(ValueError, match="step of 7"):
        forecaster.sample(Trajectories(seasons(1, 0)[:, :5], 7 * T[:5]))
    with pytest.raises(ValueError, match="Give one of them"):
        forecaster.sample(seasons(2, 0))


def test_the_display_shows_the_samples(forecaster):
    x = seasons(1, 4)[:, :14]
    display, drawn = ForecastDisplay.from_estimator(forecaster, x), forecaster.sample(x, 1000, 0)
    assert_allclose(display.line_.get_ydata()[14:], np.median(drawn.values[:, 14:, 0], axis=0))
    assert_allclose(display.peak_values, drawn.values.max(axis=(1, 2)))


def test_the_crps_of_a_normal_law():
    samples = norm.ppf((np.arange(4000) + 0.5) / 4000)
    right = 0.7 * (2 * norm.cdf(0.7) - 1) + 2 * norm.pdf(0.7) - np.pi**-0.5
    assert crps(samples, 0.7) == pytest.approx(right, rel=1e-3)


def test_the_residual_follows_students_law():
    process, bins = Process(0.04, 5.0, 0.1), Bins(np.arange(12), 1)
    lags = np.sqrt(3) * np.abs(T[:12, None] - T[:12]) / 5
    scale = 0.04 * (0.9 * (1 + lags) * np.exp(-lags) + 0.1 * np.eye(12))
    residuals = np.random.default_rng(0).normal(0, 0.2, (3, 12))
    squares = np.sum((residuals @ process.whitener(bins)) ** 2, axis=1)
    right = multivariate_t(shape=scale, df=DEGREES).logpdf(residuals)
    assert_allclose(np.diff(process.log_likelihood(squares, 12, 0.0)), np.diff(right))
