"""Curves that lack a whole wave or a long stretch of one, against the same curves whole."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

from skfrechet import PowerFrechetConsensus, SizeScaler, Trajectories, WarpRegistration
from skfrechet.uncertainty.spread import continued_curves

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")

T = np.arange(365.0)
LAGS = np.linspace(-15, 15, 12)
UNSEEN = {
    "after the first wave": slice(190, None),
    "from its fall on": slice(115, None),
    "from the foot of the second on": slice(215, None),
    "before the second wave": slice(None, 160),
    "the second wave alone": slice(190, 310),
}
unseen = pytest.mark.parametrize("unseen", UNSEEN.values(), ids=UNSEEN)


def bell(day, width=20.0, t=T):
    return np.exp(-(((t - np.reshape(day, (-1, 1))) / width) ** 2))


def two_waves(lags=LAGS, heights=(60, 100)):
    return heights[0] * bell(90 + lags) + heights[1] * bell(250 + lags)


def without(X, rows, times):
    X = X.copy()
    X[rows, times] = np.nan
    return X


def peaks(X, *steps, q=2):
    return make_pipeline(*steps, PowerFrechetConsensus(q)).fit(X)[-1].peaks_.to_numpy()


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("q", "heights"), [(2, (60, 100)), (1, (100, 40)), (2, (100, 100))])
def test_copies_of_two_waves_cut_anywhere_keep_both(q, heights, seed):
    rng = np.random.default_rng(seed)
    pieces = rng.integers([-20, 0, 100], [20, 220, 365], (rng.integers(1, 7), 3))
    X = two_waves(np.array([0, *(lag for lag, *_ in pieces)]), heights)
    for curve, (_, first, length) in zip(X[1:], pieces, strict=True):
        curve[:first] = curve[first + length :] = np.nan
    assert_allclose(peaks(X, q=q)[:, 1], heights, rtol=0.02)


@unseen
@pytest.mark.parametrize("steps", [[], [WarpRegistration()], [WarpRegistration("stretch")]])
def test_a_wave_that_half_of_the_curves_lack_keeps_its_height_and_day(unseen, steps):
    found = peaks(without(two_waves(), slice(None, None, 2), unseen), *steps)
    assert_allclose(found, [[90, 60], [250, 100]], rtol=0.01)


@unseen
@pytest.mark.parametrize("by", ["peak", "total"])
def test_a_curve_that_lacks_a_wave_is_scaled_as_if_whole(unseen, by, request):
    if (unseen.start, by) in {(115, "peak"), (115, "total"), (215, "peak")}:
        reason = "among unlike sizes, a first wave is mistaken, or the second is 3 % off"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    sizes = np.geomspace(0.5, 2, 12)
    X = without(sizes[:, None] * two_waves(), slice(1, None, 3), unseen)
    scaler = SizeScaler(by).fit(X)
    assert_allclose(scaler.factors_, np.median(sizes) / sizes, rtol=0.02)
    assert_array_equal(scaler.transform(X).observed, ~np.isnan(X))


def test_new_curves_on_other_times_are_measured_against_the_training_curves():
    scaler, every_other = SizeScaler().fit(two_waves()), slice(None, None, 2)
    new = without(two_waves(np.array([5.0])) / 2, 0, slice(190, None))[:, every_other]
    assert scaler.transform(Trajectories(new, T[every_other])).values.max() == pytest.approx(
        60, 0.02
    )


def test_new_curves_at_times_that_no_training_curve_has_are_measured_as_they_are():
    new = Trajectories(without(two_waves(np.zeros(1)) / 2, 0, slice(300, None)), T + 1000)
    assert SizeScaler().fit(two_waves()).transform(new).values.max() == pytest.approx(100, rel=0.01)


@pytest.mark.xfail(strict=True, reason="it gets that wave, but half a day late")
def test_a_curve_gets_the_later_wave_of_those_that_are_like_it():
    early = np.repeat([60, 30], 6)[:, None] * bell(90 + LAGS)
    X = early + np.repeat([0, 100], 6)[:, None] * bell(250 + LAGS)
    cut = without(X, [2, 9], slice(190, None))
    whole = continued_curves(PowerFrechetConsensus().fit(cut), cut)
    assert_allclose(whole.values[[2, 9], : len(T), 0], X[[2, 9]], atol=1.5)


def test_a_weight_is_a_number_of_copies_in_any_order():
    rng = np.random.default_rng(0)
    days, heights = rng.normal([[90], [250]], 10, (2, 30)), rng.lognormal(4, 0.2, (2, 30, 1))
    X = without(
        heights[0] * bell(days[0]) + heights[1] * bell(days[1]), slice(10), slice(170, None)
    )
    counts = rng.integers(0, 3, 30)
    weighted = PowerFrechetConsensus().fit(X, sample_weight=counts)
    repeated = PowerFrechetConsensus().fit(X[rng.permutation(np.repeat(np.arange(30), counts))])
    assert_allclose(weighted.peaks_, repeated.peaks_, rtol=1e-3)


@pytest.mark.parametrize("step", [WarpRegistration(), WarpRegistration("stretch"), SizeScaler()])
@pytest.mark.parametrize(("since", "until"), [(-12, 12), (-100, -5)], ids=["gap", "late start"])
def test_steps_leave_copies_of_one_wave_alone_that_lack_a_stretch(step, since, until):
    t, days = T[:150], np.linspace(50, 90, 20)[:, None]
    X = 100 * bell(days, 15, t)
    X[(t >= days + since) & (t < days + until) & (np.arange(20) % 5 < 3)[:, None]] = np.nan
    summary = make_pipeline(step, PowerFrechetConsensus()).fit(X)[-1].summary()
    assert_allclose(summary[["peak_value", "total"]], [100, 1500 * np.sqrt(np.pi)], rtol=0.01)


@pytest.mark.parametrize("n_days", [68, 75])
def test_whole_curves_are_not_shrunk_towards_those_that_are_cut_off(n_days):
    X = 100 * bell(np.linspace(50, 90, 20), 15, T[:n_days])
    assert SizeScaler().fit(X).size_ == pytest.approx(100, rel=0.01)
    assert peaks(X, SizeScaler("total"), q=1)[0, 1] == pytest.approx(100, rel=0.02)
