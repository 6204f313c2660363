from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from skfrechet import PowerFrechetConsensus, Trajectories, load_consensus, save_consensus
from skfrechet.epidemic.reproduction import from_counts
from skfrechet.features import waves
from skfrechet.plotting import ReproductionDisplay

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
N, SHARE = 1e6, 0.01


@cache
def epidemic(r0, latent, infectious, immune=0.0):
    """S, E and I as a function of time, by an integrator that the package does not use."""

    def change(_, y):
        infections = r0 / infectious * y[0] * y[2] / N
        return [-infections, infections - y[1] / latent, y[1] / latent - y[2] / infectious]

    seed = [N * (1 - immune) - 10, 10, 0]
    return solve_ivp(change, (0, 450), seed, rtol=1e-10, atol=1e-10, dense_output=True).sol


def counts_of(states, step, start=0.0):
    """A share of the new infections in each step, from when they reach `start` of their peak."""
    t = np.arange(0, 300, float(step))
    counts = SHARE * np.maximum(-np.diff(states(t)[0]), 0)
    first = np.argmax(counts >= start * counts.max())
    return t[1:][first:], counts[first:]


def fitted(t, counts, periods, **known):
    return PowerFrechetConsensus(periods=periods).fit(
        Trajectories(np.atleast_2d(counts), t, **known)
    )


@pytest.mark.parametrize("step", [1, 7])
@pytest.mark.parametrize("start", [0, 0.2])
@pytest.mark.parametrize(
    ("r0", "periods", "immune"), [(1.4, (2, 3), 0), (3, (2, 3), 0), (2.5, (5, 7), 0.3)]
)
def test_poisson_counts_give_r_at_the_start_and_the_total(r0, periods, immune, step, start):
    t, counts = counts_of(epidemic(r0, *periods, immune), step, start)
    fit = fitted(t, np.random.default_rng(0).poisson(counts, (10, len(t))), periods)
    tolerance = 0.06 if start else 0.03
    assert fit.reproduction_ == pytest.approx(r0 * (1 - immune), rel=tolerance)
    assert fit.summary()["total"] == pytest.approx(counts.sum(), rel=tolerance)
    assert np.isnan(fit.r0_)


@pytest.mark.parametrize(("r0", "periods", "immune"), [(1.4, (2, 3), 0), (4, (3, 5), 0.2)])
def test_daily_counts_give_r_over_the_wave(r0, periods, immune):
    states = epidemic(r0, *periods, immune)
    t, counts = counts_of(states, 1)
    found = fitted(t, counts, periods).reproduction_number(t)
    during = counts > 0.05 * counts.max()
    np.testing.assert_allclose(found[during], r0 * states(t[during])[0] / N, rtol=0.03)
    assert np.isnan(found[[0, -1]]).all()


@pytest.mark.parametrize(("r0", "periods", "start"), [(3, (2, 3), 0), (2, (3, 5), 0.5)])
def test_exact_weekly_counts_give_r_and_the_pool(r0, periods, start):
    found = from_counts(*counts_of(epidemic(r0, *periods), 7, start), *periods)
    assert found.reproduction == pytest.approx(r0, rel=0.005)
    assert found.pool == pytest.approx(SHARE * N, rel=0.02)


def test_r_depends_on_neither_the_share_nor_the_unit_of_time():
    t, counts = counts_of(epidemic(1.4, 2, 3), 7)
    days = fitted(t, counts, (2, 3)).reproduction_
    assert fitted(t / 7, 1e-6 * counts, (2, 3), unit="week").reproduction_ == pytest.approx(
        days, 1e-3
    )
    assert fitted(t / 7, counts, (2 / 7, 3 / 7)).reproduction_ == pytest.approx(days, 1e-3)


def test_r_at_the_start_is_that_of_the_first_wave():
    t, first = counts_of(epidemic(3, 2, 3), 1)
    second = 3 * np.roll(counts_of(epidemic(1.8, 2, 3), 1)[1], 60)
    assert from_counts(t, first + second, 2, 3).reproduction == pytest.approx(3, rel=0.01)


@pytest.mark.parametrize("growth", [0.05, 0, -0.05])
def test_steady_growth_gives_the_r_of_its_rate(growth):
    t = np.arange(60.0)
    found = from_counts(t, np.exp(growth * t), 2, 3)
    expected = (1 + 2 * growth) * (1 + 3 * growth)
    assert found.reproduction == pytest.approx(expected, rel=2e-3)
    np.testing.assert_allclose(found.reproduction_number(t), expected, rtol=2e-3)


def test_e_and_i_give_r_without_a_population():
    states, t = epidemic(2.5, 5, 7, 0.3), np.arange(450.0)
    susceptible, *infected = states(t)
    fit = PowerFrechetConsensus().fit(np.transpose(infected)[None])
    summary, during = fit.summary(), t[infected[1] > 0.1 * infected[1].max()]
    assert fit.reproduction_ == summary["reproduction"] == pytest.approx(1.75, rel=0.002)
    np.testing.assert_allclose(fit.reproduction_number(during), 2.5 * states(during)[0] / N, 0.01)
    assert summary["total"] == pytest.approx(0.7 * N - susceptible[-1], rel=0.002)
    assert summary[["onset", "end"]].tolist() == pytest.approx(during[[0, -1]], abs=1)
    growth = np.roots([5 * 7, 5 + 7, 1 - 1.75]).max()
    assert summary["doubling_time"] == pytest.approx(np.log(2) / growth, rel=0.05)
    assert {"sigma", "gamma"} <= set(summary.index)
    assert "r0" not in summary
    free = PowerFrechetConsensus(dynamics="none").fit(np.transpose(infected)[None])
    assert free.summary()["total"] == pytest.approx(summary["total"], rel=0.005)


def test_a_series_without_periods_has_a_summary_and_no_rates(waves):
    fit = PowerFrechetConsensus().fit(waves([50, 60, 70], 100))
    half_width = 9 * np.sqrt(np.log(10))
    expected = {"peak_value": 100, "peak_time": 60, "total": 900 * np.sqrt(np.pi)}
    expected |= {"onset": 60 - half_width, "end": 60 + half_width}
    expected["doubling_time"] = 9 * np.sqrt(np.log(20)) - half_width
    assert fit.summary().to_dict() == pytest.approx(expected, rel=0.01)
    assert np.isnan([fit.reproduction_, *fit.reproduction_number([50, 60])]).all()
    with pytest.raises(ValueError, match="periods="):
        ReproductionDisplay.from_estimator(fit)


def test_a_continued_end_counts_and_an_added_start_does_not(waves):
    whole = waves([40, 45, 50, 55, 60, 65, 70], 100)
    values, t = whole.values[..., 0], whole.t
    late, early = (fitted(t[days], values[:, days], (2, 3)) for days in (slice(66), slice(36, 120)))
    assert late.summary()["total"] == pytest.approx(whole.values[0].sum(), rel=0.02)
    assert late.summary()["end"] > 65
    assert early.result_.times[0] < 36
    assert np.isnan(early.reproduction_number([35])).all()
    assert early.summary()["onset"] == pytest.approx(55 - 9 * np.sqrt(np.log(10)), abs=0.5)


def test_onset_and_end_count_from_a_baseline_and_are_unknown_beyond_the_window():
    t = np.linspace(-40, 40, 2001)
    bell, half_width = np.exp(-((t / 9) ** 2)), 9 * np.sqrt(np.log(10))
    assert waves.onset(t, 2 + bell) == pytest.approx(-half_width, abs=0.01)
    assert waves.end(t, 2 + bell) == pytest.approx(half_width, abs=0.01)
    assert np.isnan(waves.onset(t[t > -10], bell[t > -10]))
    assert np.isnan(waves.doubling_time(t[t > 0], bell[t > 0]))


def test_a_high_start_is_no_baseline_and_tells_no_doubling_time():
    t = np.arange(100.0)
    level_then_wave = (
        100 * np.exp(-((np.maximum(t - 20, 0) / 20) ** 2)) * np.minimum(1, 0.9 + t / 200)
    )
    summary = PowerFrechetConsensus().fit([level_then_wave]).summary()
    assert summary[["onset", "doubling_time"]].isna().all()
    assert summary["end"] == pytest.approx(20 + 20 * np.sqrt(np.log(10)), abs=0.5)


def test_a_saved_fit_gives_the_same_answers(tmp_path):
    t, counts = counts_of(epidemic(1.4, 2, 3), 7)
    fit = fitted(t, counts, (2, 3))
    save_consensus(fit, tmp_path / "model.json")
    loaded = load_consensus(tmp_path / "model.json")
    assert loaded.summary().to_dict() == fit.summary().to_dict()
    np.testing.assert_array_equal(loaded.reproduction_number(t), fit.reproduction_number(t))


@pytest.mark.parametrize("periods", [(0, 3), (2, -1), (2, np.nan), (2, np.inf), 2, "23", (1, 2, 3)])
def test_periods_must_be_two_positive_numbers(waves, periods):
    with pytest.raises(ValueError, match=r"periods=.*both positive"):
        PowerFrechetConsensus(periods=periods).fit(waves([50, 60]))


def test_periods_are_refused_with_e_and_i(curves):
    with pytest.raises(ValueError, match=r"periods.*have E and I"):
        PowerFrechetConsensus(periods=(2, 3)).fit(curves)


def test_the_figure_shows_r_and_says_what_it_rests_on():
    fit = fitted(*counts_of(epidemic(1.4, 2, 3), 7), (2, 3), unit="day")
    display = ReproductionDisplay.from_estimator(fit)
    x, y = display.line_.get_data()
    np.testing.assert_array_equal(y, fit.reproduction_number(x))
    assert "2 days latent and 3 days infectious" in display.ax_.get_title("left")
