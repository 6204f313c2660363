import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import uniform_filter1d
from sklearn.pipeline import make_pipeline

from benchmarks.waves import dengue_states
from skfrechet import PowerFrechetConsensus, SEIRSimulator, SizeScaler, Trajectories

T = np.arange(120.0)


def bell(day, width=9.0):
    return np.exp(-(((T - day) / width) ** 2))


def test_by_peak_and_by_total():
    curves = [10 * bell(50, 12), 40 * bell(60, 2), 1e5 * bell(70, 6)]
    assert_allclose(SizeScaler().fit(curves).factors_, [4, 1, 4e-4])
    by_total = SizeScaler("total").fit(curves)
    assert by_total.size_ == pytest.approx(10 * 12 * np.sqrt(np.pi))
    assert_allclose(by_total.transform(curves).values.sum(axis=1), by_total.size_)


def test_a_total_does_not_depend_on_the_grid():
    t = np.concatenate([T[:60:3], T[60:]])
    curves = [np.exp(-(((t - day) / 9) ** 2)) for day in (30, 90)]
    assert_allclose(SizeScaler("total", t=t).fit(curves).factors_, 1, rtol=1e-4)


def test_the_median_is_weighted_and_applies_to_new_curves(waves):
    scaler = SizeScaler().fit(waves([50, 60, 70], [1, 10, 100], weights=[1, 1, 5]))
    assert scaler.size_ == 100
    new = scaler.transform(waves([40], 3))
    assert (new.values.max(), new.samples.max()) == pytest.approx((100, 3))
    assert scaler.fit(waves([50, 60, 70], [1, 10, 100]), sample_weight=[5, 1, 1]).size_ == 1


def test_populations_are_compared_as_shares(waves):
    curves = waves([50, 60, 70], [10, 200, 4000], population=[1e3, 1e4, 1e5])
    assert_allclose(SizeScaler().fit(curves).factors_, [2, 1, 0.5])
    fit = make_pipeline(SizeScaler(), PowerFrechetConsensus(q=2)).fit(curves)[-1]
    assert (fit.peak_value_, fit.population_) == pytest.approx((200, 1e4), rel=0.005)


def test_channels_share_a_factor_so_the_rates_stay():
    one = SEIRSimulator(t=np.arange(300)).fit_transform([[4, 6, 2.5]]).values[..., 1:3]
    curves = Trajectories(one * np.reshape([0.01, 1, 30], (3, 1, 1)), np.arange(300))
    fit = make_pipeline(SizeScaler(), PowerFrechetConsensus(q=2)).fit(curves)[-1]
    assert (1 / fit.sigma_, 1 / fit.gamma_) == pytest.approx((4, 6), rel=0.005)
    assert fit.peak_value_ == pytest.approx(one[..., 1].max(), rel=0.005)


@pytest.mark.parametrize("by", ["peak", "total"])
def test_a_curve_that_is_cut_short_is_never_enlarged(by):
    curves = np.array([100 * bell(60)] * 4 + [1e4 * bell(60)])
    curves[3:, 50:] = np.nan
    with pytest.warns(UserWarning, match=r"1 of 5 curves are not scaled \(3\)"):
        scaler = SizeScaler(by).fit(curves)
    assert_allclose(scaler.factors_[:4], 1)
    size = np.nanmax if by == "peak" else np.nansum
    assert scaler.factors_[4] == pytest.approx(size(curves[0]) / size(curves[4]))


def test_curves_that_all_end_at_their_highest_are_scaled_by_what_is_seen():
    cumulative = np.outer([1, 2, 8], bell(60).cumsum())
    assert_allclose(SizeScaler().fit(cumulative).factors_, [2, 1, 0.25])


@pytest.mark.parametrize("level", [0.05, 2, 50])
def test_noise_is_not_blown_up_but_a_small_or_short_wave_is_scaled(level):
    rng = np.random.default_rng(0)
    once_a_week = 30 * bell(60, 20) * (T % 7 == 0)
    real = [1e4 * bell(60)] * 5 + [rng.poisson(6 * bell(60)), 50 * bell(60, 1), once_a_week]
    with pytest.warns(UserWarning, match="20 of 28 curves are not scaled"):
        scaler = SizeScaler().fit([*real, *rng.poisson(level, (20, 120))])
    assert_allclose(scaler.transform(real).values.max(axis=1), 1e4)
    assert_allclose(scaler.factors_[8:], 1)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_dengue_of_the_brazilian_states(data):
    curves = dengue_states(data)
    fit = make_pipeline(SizeScaler(), PowerFrechetConsensus()).fit(curves)[-1]
    smooth = uniform_filter1d(curves, 3).max(axis=1)
    assert 0.9 * np.median(smooth) <= fit.peak_value_ <= 1.1 * np.median(curves.max(axis=1))
