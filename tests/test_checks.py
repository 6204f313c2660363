"""Each check fires on its fault, and following its advice brings the result nearer the truth."""

import re
import warnings

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning
from sklearn.pipeline import make_pipeline

from skfrechet import (
    PowerFrechetClustering,
    PowerFrechetConsensus,
    SEIRSimulator,
    SizeScaler,
    Trajectories,
    WarpRegistration,
)
from skfrechet.datasets import load_covid_studies
from skfrechet.fitting.checks import CHECKS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DAYS = np.arange(365.0)


def bell(day, width, t=DAYS):
    return np.exp(-(((t - np.asarray(day)[..., None]) / width) ** 2))


def seir(row=(4, 6, 2.5), t=DAYS, lags=(0, 3, 7), **start):
    """Return E and I of copies of one epidemic, the later ones further along."""
    runs = [SEIRSimulator(t=np.append(-lag - 1e-9, t), initial_exposed=10, **start) for lag in lags]
    return np.array([run.fit_transform([row]).values[0, 1:, 1:3] for run in runs])


def fit(X, **parameters):
    return PowerFrechetConsensus(**parameters).fit(X)


def few_knots():
    X = 100 * bell([170, 180, 195], 5)
    return fit(X, n_basis=30), fit(X), "peak_value_", 100, "leave it at"


def few_knots_under_collocation():
    t = np.arange(3000.0)
    X = seir((2, 3, 4), t, lags=[0])
    found = (fit(X, dynamics=kind) for kind in ("collocation", "exact"))
    return *found, "gamma_", 1 / 3, 'dynamics="exact"'


def few_samples():
    weekly, daily = (fit(seir((2, 3, 4), t), t=t) for t in (DAYS[::7], DAYS))
    return weekly, daily, "peak_value_", 233_313, "more often"


def steep_rise():
    grids = DAYS[:40], DAYS[:320] / 8
    return *(fit(seir((1, 1, 15), t), t=t, population=1e6) for t in grids), "r0_", 15, "more often"


def small_counts():
    t = DAYS[::7]
    X = np.random.default_rng(0).poisson(3 * np.exp(-(((t - 180) / 25) ** 2)), (200, len(t)))
    return fit(X, q=2, t=t), fit(X, q=2, t=t, delta_max=0), "peak_value_", 3, "delta_max=0"


def rough_copies(n_curves):
    """Return E and I of a slow epidemic, with a random error of 20 % in each sample."""
    clean = seir((3, 3, 1.4), lags=[0])
    return clean * np.random.default_rng(0).lognormal(-0.02, 0.2, (n_curves, *clean.shape[1:]))


def rough_and_more_curves():
    return fit(rough_copies(3)), fit(rough_copies(300)), "sigma_", 1 / 3, "more curves"


def rough_and_a_known_rate():
    known = fit(rough_copies(3), gamma_bounds=(1 / 3, 1 / 3))
    return fit(rough_copies(3)), known, "sigma_", 1 / 3, "gamma_bounds"


def late_window():
    run = SEIRSimulator(t=DAYS).fit_transform([[4, 6, 2.5]]).values
    late = run[:, np.argmax(run[0, :, 2] > 0.5 * run[0, :, 2].max()) :]
    return fit(late[..., 1:3], population=1e6), fit(late), "r0_", 2.5, "suggests 2.5.* S or R"


def no_peak():
    X = 100 * bell([170, 180, 195], 30)
    return fit(X[:, :150]), fit(X), "peak_value_", 100, "longer window"


def cut_off_places():
    """Return noisy counts of places of very different size, their populations, and a window."""
    rng = np.random.default_rng(0)
    people = np.geomspace(1e4, 1e7, 21)
    days = np.linspace(260, 120, 21)  # the wave reaches the small places last
    shares = 0.01 * bell(days, 25) * rng.lognormal(0, 0.05, (21, len(DAYS)))
    return people[:, None] * shares, people, slice(200)


def unlike_sizes_and_a_longer_window():
    X, people, window = cut_off_places()
    whole = fit(X)
    return fit(X[:, window]), whole, "peak_value_", 0.01 * np.median(people), "longer window"


def unlike_sizes_and_their_populations():
    X, people, window = cut_off_places()
    shares = fit(Trajectories(X[:, window], DAYS[window], population=people))
    right = 0.01 * np.median(people)
    return fit(X[:, window]), shares, "peak_value_", right, "each curve's population"


def two_waves():
    rng = np.random.default_rng(0)
    X = 100 * bell(rng.normal(90, 20, 30), 18) + 95 * bell(rng.normal(250, 20, 30), 22)
    warped = make_pipeline(WarpRegistration(), PowerFrechetConsensus()).fit(X)[-1]
    return fit(X), warped, "peak_value_", 100, "WarpRegistration"


def two_groups():
    days = np.append(np.linspace(120, 135, 12), np.linspace(225, 240, 12))
    X = 100 * bell(days, 15)
    early = min(PowerFrechetClustering().fit(X).consensuses_, key=lambda one: one.peak_time_)
    return fit(X), early, "peak_time_", 127.5, "PowerFrechetClustering"


def unlike_sizes():
    sizes, widths = np.c_[[60, 80, 100, 300, 500]], np.c_[[30, 30, 30, 6, 6]]
    X = sizes * bell([170, 175, 180, 185, 190], widths)
    X[2] = 100 * bell(180, 6)
    scaled = make_pipeline(SizeScaler(), PowerFrechetConsensus()).fit(X)[-1]
    return fit(X), scaled, "peak_value_", 100, "SizeScaler"


def a_few_late_curves():
    X = 100 * bell([96, 97, 98, 99, 100, 101, 102, 125, 160], 10)
    return fit(X), fit(X, center="median"), "peak_time_", 100, 'center="median"'


def too_many_people():
    found = (fit(seir(), population=people) for people in (1e7, 1e6))
    return *found, "r0_", 2.5, "as if 1,000,000 people .* 10 times fewer"


def too_few_people():
    return fit(seir(), population=5e5), fit(seir(), population=1e6), "gamma_", 1 / 6, "1.79 times"


def shares():
    found = (fit(seir() / 1e6, population=people) for people in (2e4, 1))
    return *found, "r0_", 2.5, "look like shares"


def unstated_immunity():
    X = seir((4, 6, 3), initial_removed=3e5)
    found = (fit(X, population=1e6, initial_removed=immune) for immune in (None, 3e5))
    return *found, "r0_", 3, "initial_removed"


def swapped():
    found = (fit(X, population=1e6) for X in (seir()[..., ::-1], seir()))
    return *found, "gamma_", 1 / 6, "swapped"


def unrelated_series():
    X = 100 * np.stack([bell([100, 105], 40), bell([110, 115], 5)], axis=-1)
    return fit(X), fit(X, dynamics="none"), "peak_value_", 100, 'dynamics="none"'


def narrow_bounds():
    found = (fit(seir(), sigma_bounds=bounds) for bounds in ((0.3, 1), (0.1, 1)))
    return *found, "sigma_", 1 / 4, "widen the bounds"


def unlike_epidemics():
    rows = load_covid_studies()
    X = SEIRSimulator().fit_transform(rows)
    found = (fit(X, q=1.5, delta_max=120, dynamics=kind) for kind in ("exact", "seir"))
    return *found, "r0_", rows["r0"].median(), 'dynamics="seir"'


def held_level():
    X = seir(lags=[0] * 5)
    X[:3, 135:] = np.nan
    return fit(X, cut_off="hold"), fit(X, cut_off="continue"), "gamma_", 1 / 6, "continue"


def most_die_out():
    X = np.vstack([1000 * bell([170, 180, 190], 25) + 1, [2 * np.exp(-DAYS / 5)] * 4])
    return fit(X), fit(X, extinct="drop"), "peak_value_", 1001, 'extinct="drop"'


def out_of_reach():
    X = 100 * bell(np.linspace(120, 240, 7), 10)
    return fit(X, delta_max=10), fit(X, delta_max=70), "peak_value_", 100, "Raise delta_max"


def few_iterations():
    X = np.array([[1], [1.05], [1.1], [2], [2.1]]) * bell([170, 175, 180, 185, 190], 15)
    return fit(X, max_iter=1), fit(X), "peak_value_", 1.1, "Raise max_iter"


def bounds_without_dynamics():
    found = (fit(X, gamma_bounds=(0.1, 0.2)) for X in (seir()[..., 1], seir()))
    return *found, "gamma_", 1 / 6, "gamma_bounds had no effect"


FAULTS = {
    "unresolved": [few_knots, few_knots_under_collocation, few_samples, steep_rise],
    "noisy": [small_counts, rough_and_more_curves, rough_and_a_known_rate],
    "extrapolated": [no_peak, unlike_sizes_and_a_longer_window, unlike_sizes_and_their_populations],
    "several_waves": [two_waves],
    "split_timing": [two_groups],
    "peak_size": [unlike_sizes],
    "timing": [a_few_late_curves],
    "population": [too_many_people, too_few_people, shares, unstated_immunity, late_window],
    "misfit": [swapped, unrelated_series],
    "rates": [narrow_bounds, held_level],
    "simulation": [unlike_epidemics],
    "flagged": [most_die_out, out_of_reach],
    "unconverged": [few_iterations],
    "unused": [bounds_without_dynamics],
}


@pytest.mark.parametrize(("code", "fault"), [(code, f) for code in CHECKS for f in FAULTS[code]])
def test_following_the_advice_mends_the_result(code, fault):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        before, after, name, right, advice = fault()
    assert [str(warning.message) for warning in caught].count(before.checks_[code]) == 1
    assert re.search(advice, before.checks_[code])
    assert getattr(before, name) != pytest.approx(right, rel=0.05)
    assert getattr(after, name) == pytest.approx(right, rel=0.05)
    assert after.checks_ == {}


def test_only_a_solver_that_stops_early_gives_a_convergence_warning():
    with pytest.warns(ConvergenceWarning):
        few_iterations()


@pytest.mark.parametrize("q", [0.7, 1, 2, 4])
def test_curves_that_merely_differ_pass_all_checks(curves, studies, q):
    assert fit(curves, q=q).checks_ == {}
    # The mean of the studies is no SEIR epidemic, though their median nearly is.
    assert list(fit(studies, q=q, delta_max=120).checks_) == ["simulation"] * (q > 1)


@pytest.mark.parametrize("seed", range(10))
def test_one_wide_group_is_not_taken_for_two(seed):
    days = 60 + np.random.default_rng(seed).lognormal(4, 0.5, 10 + 20 * seed)
    assert "split_timing" not in fit(bell(days, 8)).checks_


def test_waves_that_move_together_need_no_warp():
    days = np.array([80, 90, 95, 110])
    two = fit(100 * bell(days, 15) + 70 * bell(days + 150, 20))
    assert two.checks_ == {}
    assert two.peaks_[["time", "value"]].to_numpy() == pytest.approx(
        np.array([[93.75, 100], [243.75, 70]]), rel=0.005
    )


def test_the_stated_error_of_the_rates_is_their_scatter():
    fits = [fit(pair) for pair in rough_copies(120).reshape(60, 2, len(DAYS), 2)]
    messages = [one.checks_["noisy"] for one in fits if "noisy" in one.checks_]
    stated = [float(re.search(r"about (\d+)%", message)[1]) / 100 for message in messages]
    assert len(stated) > 40
    assert np.median(stated) == pytest.approx(np.log([f.sigma_ for f in fits]).std(), rel=0.25)


def test_noise_does_not_infect_more_people_than_there_are():
    clean = seir((4, 6, 4), lags=[0])
    X = clean * np.random.default_rng(0).lognormal(-0.005, 0.1, (20, *clean.shape[1:]))
    assert fit(X, population=1e6).checks_ == {}


def test_noise_makes_no_waves():
    counts = np.random.default_rng(0).poisson(20 + 100 * bell([170, 180, 195], 10))
    one = fit(counts)
    assert one.peaks_[["time", "value"]].to_numpy().tolist() == [[one.peak_time_, one.peak_value_]]


def test_years_of_waves_are_sent_to_seasons():
    t = np.arange(4 * 52.0)
    years = Trajectories(
        [1 + 5 * bell(52 * np.arange(4) + 26, 5, t).sum(axis=0)], t, start="2015-07-05", unit="week"
    )
    assert "season_start" in fit(years).checks_["several_waves"]


def test_level_curves_have_no_wave_to_resolve():
    assert "unresolved" not in fit(np.ones(60) * [[5], [6], [7]]).checks_
