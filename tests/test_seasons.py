import warnings

import numpy as np
import pandas as pd
import pytest

from skfrechet import PowerFrechetConsensus, SizeScaler, Trajectories
from skfrechet.trajectories.calendar import Season
from skfrechet.trajectories.cumulative import new_counts
from skfrechet.trajectories.seasons import cut_into_seasons, has_yearly_waves
from skfrechet.uncertainty import input_peaks


def winters(first, last, frequency, change=lambda values, dates: values, **known):
    """A series on a baseline of 1 that peaks at 6 on each 1 February."""
    dates = pd.date_range(first, last, freq=frequency)
    peaks = pd.to_datetime([f"{year}-02-01" for year in range(dates[0].year, dates[-1].year + 2)])
    days = np.abs(dates.to_numpy() - peaks.to_numpy()[:, None]).min(axis=0) / np.timedelta64(1, "D")
    values = change(1 + 5 * np.exp(-((days / 30) ** 2)), dates)
    return Trajectories(np.atleast_2d(values), (dates - dates[0]).days, start=dates[0], **known)


def peak_labels(seasons):
    times = seasons.t[seasons.values[..., 0].argmax(axis=1)]
    calendar, years = Season.of(seasons.season), [int(name[:4]) for name in seasons.ids]
    return [calendar.label(t, seasons.unit, year) for t, year in zip(times, years, strict=True)]


@pytest.mark.parametrize(
    ("frequency", "first", "system", "long"),
    [("W-SUN", "2013-09-29", "MMWR", "2014/15"), ("W-MON", "2013-09-30", "ISO", "2015/16")],
)
def test_weekly_seasons_keep_every_sample_through_a_week_53(frequency, first, system, long):
    series = winters(first, "2017-09-30", frequency)
    seasons, _ = cut_into_seasons(series, "W40")
    assert seasons.ids.tolist() == ["2013/14", "2014/15", "2015/16", "2016/17"]
    assert (seasons.season, seasons.unit, seasons.start) == (f"{system} W40", "week", None)
    np.testing.assert_array_equal(seasons.t, np.arange(53))
    assert seasons.ids[seasons.observed[:, 52]].tolist() == [long]
    np.testing.assert_array_equal(seasons.samples[seasons.observed], series.samples[0])


def test_the_system_of_weeks_can_be_stated():
    series = winters("2013-09-29", "2017-09-30", "W-SUN")
    assert cut_into_seasons(series, "W40", "iso")[0].season == "ISO W40"
    assert cut_into_seasons(series, "ISO W40")[0].season == "ISO W40"


def test_daily_seasons_count_a_leap_day():
    seasons, _ = cut_into_seasons(winters("2018-10-01", "2021-09-30", "D"), "10-01")
    assert seasons.observed.sum(axis=1).tolist() == [365, 366, 365]
    assert peak_labels(seasons) == ["1 February"] * 3


def test_weekly_dates_from_a_day_stay_within_half_a_week_of_their_day():
    series = winters("2010-10-02", "2018-09-30", "W-SAT", lambda _, dates: dates.day_of_year)
    seasons, _ = cut_into_seasons(series, "10-01")
    assert np.abs(seasons.values[:, :12, 0] - (274 + seasons.t[:12])).max() <= 4


def test_monthly_seasons_count_months():
    seasons, _ = cut_into_seasons(winters("2018-07-01", "2021-06-01", "MS"), "07-01")
    assert (seasons.shape, peak_labels(seasons)) == ((3, 12, 1), ["February"] * 3)
    with pytest.raises(ValueError, match="monthly"):
        cut_into_seasons(winters("2018-07-01", "2021-06-01", "MS"), "W40")


def test_each_series_keeps_its_labels_in_each_season():
    known = {"ids": ["north", "south"], "population": [10, 20], "weights": [1, 3]}
    series = winters("2018-01-01", "2019-12-31", "D", lambda v, _: [v, 2 * v], **known)
    seasons, _ = cut_into_seasons(series, "01-01")
    assert seasons.ids.tolist() == ["north 2018", "north 2019", "south 2018", "south 2019"]
    assert seasons.population.tolist() == [10, 10, 20, 20]
    assert seasons.weights.tolist() == [1, 1, 3, 3]
    assert seasons.values.max(axis=(1, 2)).tolist() == [6, 6, 12, 12]


def test_unfinished_seasons_are_not_observed_and_scraps_are_left_out():
    seasons, notes = cut_into_seasons(winters("2016-08-15", "2018-12-31", "D"), "10-01")
    assert seasons.ids.tolist() == ["2016/17", "2017/18", "2018/19"]
    assert seasons.observed.sum(axis=1).tolist() == [365, 365, 92]
    assert "Left out, as too little of them was seen: 2015/16." in notes
    assert "Seen only in part: 2018/19." in notes


@pytest.mark.parametrize("filler", [0.0, np.nan])
def test_unreported_summers_are_not_observed(filler):
    def pause(values, dates):
        return np.where((dates.year < 2019) & dates.month.isin([6, 7, 8, 9]), filler, values)

    seasons, _ = cut_into_seasons(winters("2016-10-01", "2019-09-30", "D", pause), "10-01")
    assert seasons.observed.sum(axis=1).tolist() == [243, 243, 365]
    assert seasons.values.min() >= 1


def test_counts_that_dwindle_to_zero_are_observed():
    series = winters("2016-10-01", "2019-09-30", "D", lambda v, _: np.rint(8 * (v - 1)))
    assert cut_into_seasons(series, "10-01")[0].observed.all()


def test_seasons_need_dates():
    with pytest.raises(ValueError, match="need dates"):
        cut_into_seasons(Trajectories([[1, 2, 1]], [0, 1, 2]), "W40")


def test_yearly_waves_are_told_from_one_long_wave():
    assert has_yearly_waves(winters("2016-10-01", "2018-06-01", "W-SUN"))
    assert not has_yearly_waves(winters("2016-10-01", "2017-09-01", "W-SUN"))
    t = np.arange(1400.0)
    for width in (40, 250):
        wave = np.exp(-(((t - 700) / width) ** 2))
        assert not has_yearly_waves(Trajectories([wave], t, start="2016-01-01"))


def counts_of(totals, t=None):
    t = np.arange(len(totals)) if t is None else t
    curves, notes = new_counts(Trajectories([totals], t, ids=["north"], start="2024-03-01"))
    return curves.values[0, :, 0], curves.observed[0], " ".join(notes)


def test_running_totals_give_their_counts_back():
    counts = np.random.default_rng(0).poisson(200 * np.exp(-(((np.arange(60) - 25) / 12) ** 2)))
    found, observed, notes = counts_of(np.cumsum(counts))
    np.testing.assert_array_equal(found, counts)
    assert observed.all()
    assert "correction" not in notes


@pytest.mark.parametrize(
    ("totals", "expected", "words"),
    [
        ([10, 20, 30, 0, 0, 60, 70], [10] * 7, "by 30, in curve 'north' at 2024-03-04"),
        ([10, 20, 300, 40, 50, 60, 70], [10] * 7, "1 correction(s), by 260"),
        ([10, 20, 90, 100, 80, 81, 82, 83], [8, 8, 56, 8, 0, 1, 1, 1], "1 correction(s), by 20"),
        ([10, 20, 30, 40, 5, 10, 15, 20], [10] * 4 + [5] * 4, "start again from 0"),
        ([10, 20, 30, 40, 50, 60, 0], [10] * 6 + [0], "start again from 0"),
    ],
)
def test_falling_totals_are_mended_and_reported(totals, expected, words):
    found, _, notes = counts_of(totals)
    np.testing.assert_allclose(found, expected)
    assert words in notes


def test_an_increase_over_a_gap_is_shared_out():
    found, observed, _ = counts_of([10, 20, np.nan, 40, 50])
    assert (found.tolist(), observed.tolist()) == ([10] * 5, [True, True, False, True, True])
    assert counts_of([10, 20, 30, 60, 70], [0, 1, 2, 5, 6])[0].tolist() == [10] * 5


def test_a_first_total_with_a_past_is_no_count():
    found, observed, notes = counts_of([500, 510, 530, 560, 570])
    assert (observed[0], found.max()) == (False, 30)
    assert "earlier events" in notes


WAVE = np.rint(20 + 300 * np.exp(-(((np.arange(127) - 60) / 25) ** 2)))


@pytest.mark.parametrize("daily_until", [14, 70])
def test_totals_that_turn_weekly_give_counts_for_one_day(daily_until):
    t = np.union1d(np.arange(daily_until), np.arange(daily_until, 127, 7))
    curves, _ = new_counts(Trajectories([WAVE.cumsum()[t]], t))
    np.testing.assert_allclose(curves.values[0, :, 0].max(), WAVE.max(), rtol=0.03)
    assert np.interp(np.arange(127), curves.t, curves.values.ravel()).sum() == pytest.approx(
        WAVE.sum(), rel=0.06 if daily_until == 70 else 1e-9
    )


@pytest.mark.parametrize("updated", [[0], [0, 1, 2, 3, 4]], ids=["weekly", "on weekdays"])
def test_totals_that_were_not_updated_are_no_zeros(updated):
    totals = np.maximum.accumulate(WAVE.cumsum() * np.isin(np.arange(127) % 7, updated))
    found, observed, notes = counts_of(totals)
    np.testing.assert_allclose(found[7:], WAVE[7:], atol=0.1 * WAVE.max())
    assert (found.sum(), observed.all()) == (pytest.approx(WAVE.sum()), True)
    assert "not updated" in notes


def test_zeros_among_small_counts_are_real():
    counts = [1, 0, 0, 3, 0, 12, 0, 0, 4, 1]
    np.testing.assert_array_equal(counts_of(np.cumsum(counts))[0], counts)


def test_the_share_that_follows_a_long_gap_is_not_observed():
    totals = WAVE.cumsum()
    totals[40:80] = np.nan
    np.testing.assert_array_equal(np.flatnonzero(~counts_of(totals)[1]), np.arange(40, 81))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("n_weeks", range(3, 9))
@pytest.mark.parametrize("seed", range(3))
def test_a_season_that_is_still_on_its_baseline_has_not_peaked(n_weeks, seed, request):
    if (seed, n_weeks) == (2, 5):
        request.applymarker(pytest.mark.xfail(reason="its guessed wave is the largest season's"))
    waves = np.c_[[900, 1000, 1100]] * np.exp(-(((np.arange(52) - np.c_[[17, 19, 21]]) / 4) ** 2))
    X = np.random.default_rng(seed).poisson(10 + np.vstack([waves, np.zeros(52)])).astype(float)
    X[3, n_weeks:] = np.nan
    fit = PowerFrechetConsensus().fit(X)
    assert (fit.peak_value_, fit.peak_time_) == (
        pytest.approx(1010, 0.05),
        pytest.approx(19, abs=0.7),
    )
    assert input_peaks(X, at_least=True)["at_least"].tolist() == [False] * 3 + [True]
    assert SizeScaler().fit(X).factors_[3] == 1


def test_a_small_wave_that_is_over_early_has_peaked():
    X = np.c_[[900, 1000, 50]] * np.exp(-(((np.arange(52) - np.c_[[25, 27, 7]]) / 3) ** 2))
    X[2, 15:] = np.nan
    assert not input_peaks(X, at_least=True)["at_least"].any()
    assert SizeScaler().fit(X).factors_[2] == pytest.approx(18)


def test_a_curve_with_few_reports_keeps_them_where_the_rhythm_changes():
    t = np.union1d(np.arange(14), np.arange(14, 127, 7))
    totals = np.array([WAVE.cumsum()[t], np.where(np.isin(t, [21, 49]), 10.0 * t, np.nan)])
    curves, _ = new_counts(Trajectories(totals, t))
    np.testing.assert_array_equal(np.flatnonzero(curves.observed[1]), [21, 49])
    assert curves.values[1, 49, 0] == pytest.approx(10)


def test_years_with_no_wave_do_not_move_the_date():
    t = np.arange(52.0)
    outbreaks = 80 + 900 * np.exp(-(((t - np.c_[[30, 32, 34, 36]]) / 6) ** 2))
    quiet = 100 + 30 * np.cos((t - np.c_[[2, 6, 10]]) / 8)
    last_years_end = 80 + 400 * np.exp(-t / 5)
    X = Trajectories(
        np.vstack([outbreaks, quiet, last_years_end]), t, season="ISO W45", unit="week"
    )
    with warnings.catch_warnings(action="ignore"):
        fit = PowerFrechetConsensus().fit(X)
    assert fit.peak_time_ == pytest.approx(33, abs=0.5)
    assert not fit.diagnostics_[4:].any(axis=None)
