import datetime

import numpy as np
import pandas as pd
import pytest

from skfrechet import Trajectories
from skfrechet.trajectories.calendar import Season, TimeAxis, to_dates, to_times, week_start


@pytest.mark.parametrize(
    ("start", "unit", "frequency"),
    [
        ("2024-01-01", "month", "MS"),
        ("2023-11-30", "month", "ME"),
        ("2024-01-31", "month", "ME"),
        ("2019-01-01", "year", "YS"),
    ],
)
def test_months_and_years_follow_the_calendar(start, unit, frequency):
    expected, start = pd.date_range(start, periods=30, freq=frequency), pd.Timestamp(start)
    assert list(to_dates(np.arange(30), start, unit)) == list(expected)
    np.testing.assert_allclose(to_times(expected, start, unit), np.arange(30), atol=1e-12)
    t = np.linspace(-40, 40, 333)
    np.testing.assert_allclose(to_times(to_dates(t, start, unit), start, unit), t, atol=1e-6)


def test_months_convert_to_their_own_numbers_of_days():
    start = pd.Timestamp("2024-01-01")
    days = TimeAxis(start, "day").converted(np.array([1, 1.5, 2]), TimeAxis(start, "month"))
    np.testing.assert_allclose(days, [31, 45.5, 60])


def test_monthly_curves_come_back_from_their_table():
    curves = Trajectories([[1, 3]], [1, 2], start="2023-01-01", unit="month")
    frame = curves.to_frame()
    frame.attrs.clear()
    again = Trajectories.from_frame(frame)
    assert (again.start, again.unit) == (curves.start, "month")


def test_weeks_start_where_the_calendars_say():
    years = np.arange(1990, 2040)
    iso = [datetime.date.fromisocalendar(year, 40, 1) for year in years]
    assert week_start(years, 40, "iso").tolist() == iso
    assert str(week_start(2010, 40, "mmwr")) == "2010-10-03"
    long = years[week_start(years, 53, "mmwr") < week_start(years + 1, 1, "mmwr")]
    assert long[:7].tolist() == [1992, 1997, 2003, 2008, 2014, 2020, 2025]


@pytest.mark.parametrize("start", ["W54", "W0", "40", "13-01", "02-29", "autumn", "", 40])
def test_a_season_start_that_cannot_be_read_is_refused(start):
    with pytest.raises(ValueError, match=r"cannot be read.*W40.*10-01"):
        Season.of(start)


def test_times_are_said_in_calendar_weeks_and_days():
    weeks, days = Season.of("mmwr w40"), Season.of("10-1")
    assert (str(weeks), str(days)) == ("MMWR W40", "10-01")
    assert [weeks.label(t, "week") for t in (0, 12.4, 12.6)] == ["week 40", "week 52", "week 1"]
    assert [weeks.label(t, "week", 2014) for t in (13, 14)] == ["week 53", "week 1"]
    assert weeks.label(13, "day") == "week 41"
    assert [days.label(151, "day", year) for year in (None, 2019)] == ["1 March", "29 February"]
    assert days.label(4, "month") == "February"
    for season, unit, last in ((weeks, "week", 51), (days, "day", 364), (days, "month", 11)):
        times, labels, _ = season.ticks(0, last, unit)
        assert len(times) >= 12
        assert all(a in season.label(t, unit) for t, a in zip(times, labels, strict=True))
