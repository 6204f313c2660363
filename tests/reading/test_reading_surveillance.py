"""Numbered weeks, seasons, running totals, revised observations and unobserved values."""

import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfrechet.io.reading import read_trajectories
from tests.as_command import refused, warned


def numbered(first, n_weeks, system):
    """Weeks by their definition: the year and the count of their Thursday (ISO) or Wednesday."""
    middles = pd.date_range(first, periods=n_weeks, freq="7D") + pd.Timedelta(days=3)
    assert set(middles.day_name()) == {"Thursday" if system == "iso" else "Wednesday"}
    weeks = (middles.day_of_year - 1) // 7 + 1
    return pd.DataFrame({"year": middles.year, "week": weeks, "y": 10 - np.abs(weeks - 3) % 52 / 9})


SPELLINGS = {
    "two columns": lambda t: t,
    "German": lambda t: t.rename(columns={"year": "Jahr", "week": "Woche"}),
    "with W": lambda t: t.assign(
        week=[f"{y}-W{w:02}" for y, w in zip(t.year, t.week, strict=True)]
    ),
    "no W": lambda t: t.assign(week=[f"{y}-{w:02}" for y, w in zip(t.year, t.week, strict=True)]),
    "one number": lambda t: t.assign(week=100 * t.year + t.week).drop(columns="year"),
    "shuffled": lambda t: t.sample(frac=1, random_state=0),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(
    ("first", "system"),
    [("2014-11-30", "mmwr"), ("2014-12-01", "iso"), ("2015-11-29", "mmwr"), ("2015-11-30", "iso")],
)
def test_week_53_or_its_absence_tells_the_system(write, spelling, first, system):
    table = numbered(first, 10, system)
    curves = read_trajectories(write(SPELLINGS[spelling](table).to_csv(index=False)))
    assert list(curves.dates) == list(pd.date_range(first, periods=10, freq="7D"))
    assert_allclose(curves.values.ravel(), table["y"])


def test_a_name_or_an_option_tells_the_rest():
    table = pd.DataFrame({"week": ["2026-W01", "2026-W02", "2026-W03"], "y": [1, 3, 2]})
    iso, mmwr = pd.Timestamp(datetime.date.fromisocalendar(2026, 1, 1)), pd.Timestamp("2026-01-04")
    assert read_trajectories(table).start == iso
    assert read_trajectories(table, weeks="MMWR").start == mmwr
    for name in ("epiweek", "MMWR week"):
        assert read_trajectories(table.rename(columns={"week": name})).start == mmwr
    late = read_trajectories(table, weeks="mmwr", window=("2026-W02", None))
    assert late.values.ravel().tolist() == [3, 2]
    apart = pd.DataFrame({"year": 2026, "week": [1, 2, 3], "y": [1, 3, 2]})
    with warned("as nothing tells otherwise.*--weeks mmwr"):
        read_trajectories(apart, window=("2025-01-01", None))
    with pytest.raises(ValueError, match="2014 has no ISO week 53"):
        read_trajectories(numbered("2014-11-30", 10, "mmwr"), weeks="iso")


def test_years_stay_curves_where_the_user_says_so():
    table = numbered("2017-01-02", 104, "iso")
    curves = read_trajectories(table, id="year")
    assert (curves.shape, curves.t[0], curves.start) == ((2, 52, 1), 1, None)
    with refused("Drop --id year"):
        read_trajectories(
            table.assign(date=pd.date_range("2017-01-02", periods=104, freq="7D")),
            id="year",
            season_start="W40",
        )


def test_months_and_days_in_columns_of_their_own():
    days = pd.date_range("2023-12-30", periods=5)
    table = pd.DataFrame(
        {"year": days.year, "month": days.month, "day": days.day, "y": [1, 2, 5, 2, 1]}
    )
    assert list(read_trajectories(table).dates) == list(days)
    months = pd.DataFrame(
        {"year": [2023, 2023, 2024, 2024], "month": [11, 12, 1, 2], "y": [1, 5, 2, 1]}
    )
    curves = read_trajectories(months)
    assert (list(curves.t), curves.dates[-1]) == ([0, 1, 2, 3], pd.Timestamp("2024-02-01"))


def test_seasons_of_a_file_for_each_year(read, write):
    table = numbered("2013-09-29", 3 * 52 + 1, "mmwr")
    table["y"] = np.where(table["week"] == 6, table["year"] - 2000, 1).astype(object)
    table.loc[table["week"] == 30, "y"] = "X"
    for year, rows in table.assign(region="North").groupby("year"):
        path = write(rows.to_csv(index=False), f"years/{year}.csv")
    [(_, curves)] = read(path.parent, "--season-start W40 --id region")
    assert list(curves.ids) == ["2013/14", "2014/15", "2015/16"]
    assert curves.values.max(axis=1).ravel().tolist() == [14, 15, 16]
    assert curves.t[curves.values[..., 0].argmax(axis=1)].tolist() == [18, 19, 18]  # by week 53
    assert not curves.observed[0, 42]


def test_a_season_start_that_cannot_be_read_is_refused_before_the_reading():
    with pytest.raises(ValueError, match="such as W40"):
        read_trajectories("no such file", season_start="autumn")


def test_running_totals(read, write):
    counts = np.array([1, 2, 4, 8, 20, 30, 12, 5, 1])
    path = write(pd.DataFrame({"day": range(9), "n": counts.cumsum()}).to_csv(index=False))
    with warned("give --cumulative"):
        read(path)
    for first in (0, 2):
        [(_, curves)] = read(path, f"--cumulative --from {first}")
        assert (curves.t[0], curves.values.ravel().tolist()) == (first, counts[first:].tolist())
    with warned("drop --cumulative"):
        read_trajectories(pd.DataFrame({"day": range(9), "n": 40 - counts}), cumulative=True)


def test_rows_are_left_out(read, write):
    path = write(
        "name,t,y\n" + "".join(f"{x},{t},{3 - t}\n" for x in ("a", "b", "06") for t in (0, 1))
    )
    assert list(read(path, "--where name!=A --where name!=6")[0][1].ids) == ["b"]
    assert list(read_trajectories(path, where={"name !=": "a", "name": ["a", "b"]}).ids) == ["b"]
    with refused(r"No row has name = 'bb'.*--where 'name!=b'"):
        read(path, "--where name!=bb")


def test_target_data_give_their_latest_version(write):
    header = "as_of,date,location,observation,rate\n"
    old = header + "2024-01-14,2024-01-06,US,5,0.51\n2024-01-14,2024-01-13,US,7,0.72\n"
    new = header + "2024-01-21,2024-01-13,US,9,0.93\n2024-01-21,2024-01-20,US,4,0.44\n"
    write(old, "target-data/time-series/a.csv")
    folder = write(new, "target-data/time-series/b.csv").parents[1]
    write(
        "target_end_date,location,oracle_value\n2024-01-06,US,5\n", "target-data/oracle-output.csv"
    )
    assert read_trajectories(folder).values.ravel().tolist() == [5, 9, 4]
    assert read_trajectories(folder, where={"as_of": "2024-01-14"}).values.ravel().tolist() == [
        5,
        7,
    ]


def test_what_a_table_lacks_is_not_observed(write):
    curves = read_trajectories(write("day,a,b\n0,4,1\n1,3,9\n2,NA,4\n3,1,\n"))
    assert curves.observed.tolist() == [[1, 1, 0, 1], [1, 1, 1, 0]]
    assert_array_equal(read_trajectories(curves.to_frame()).observed, curves.observed)


@pytest.mark.filterwarnings("ignore:Over a tenth")
def test_runs_with_times_of_their_own_are_observed_only_there():
    times = {"a": [0, 1, 2, 3, 4, 8, 9], "b": [6, 7, 8, 9, 10, 11], "c": [0, 1, 2]}
    rows = [(run, t, 1 + t % 2) for run, own in times.items() for t in own]
    curves = read_trajectories(pd.DataFrame(rows, columns=["run", "t", "y"]))
    assert [curves.t[seen].tolist() for seen in curves.observed] == list(times.values())


def test_one_curve_with_a_single_value_is_left_out_aloud(write):
    with pytest.warns(UserWarning, match="fewer than two values: 'c'"):
        assert len(read_trajectories(write("t,a,b,c\n0,3,4,1\n1,1,2,\n"))) == 2


def test_a_row_of_totals_below_years_and_weeks_is_named(write):
    rows = numbered("2017-01-02", 104, "iso").to_csv(index=False)
    with pytest.raises(ValueError, match=r"row 106: .* is no year and week"):
        read_trajectories(write(rows + ",2756,700\n"))


def test_a_week_0_is_refused():
    table = pd.DataFrame({"year": [2023, 2023, 2024, 2024], "week": [51, 52, 0, 1], "rate": 2.5})
    with pytest.raises(ValueError, match="2024 has no ISO week 0"):
        read_trajectories(table, weeks="iso")


def yearly(first="2015-10-05", n_weeks=208):
    dates = pd.date_range(first, periods=n_weeks, freq="7D")
    cases = np.rint(10 + 900 * np.cos(np.pi * (dates.day_of_year - 30) / 365) ** 20)
    return pd.DataFrame({"date": dates, "cases": cases})


@pytest.mark.filterwarnings("error")
def test_daily_values_beside_weekly_ones_get_a_warning():
    days = pd.date_range("2024-01-01", periods=140)
    daily = pd.DataFrame({"id": "a", "date": days, "y": 75 - np.abs(np.arange(140) - 70)})
    turning = pd.concat([daily[:35], daily[35::7]])
    for table in (turning, pd.concat([daily, daily[::7].assign(id="b")])):
        with pytest.warns(UserWarning, match="a day apart and others a week"):
            read_trajectories(table)
    read_trajectories(turning.assign(y=turning["y"].cumsum()), cumulative=True)
    read_trajectories(daily[days.day_of_week < 5])


def test_only_the_seasons_with_a_week_53_get_one():
    weeks = {"2014/15": 52, "2015/16": 53, "2016/17": 52}
    rows = [
        (season, week, 1 + week % 9)
        for season, last in weeks.items()
        for week in [*range(45, last + 1), *range(1, 9)]
    ]
    table = pd.DataFrame(rows, columns=["season", "week", "cases"])
    with pytest.warns(UserWarning, match="time 53 is the new year's first"):
        curves = read_trajectories(table, id="season")
    assert_array_equal(curves.samples[curves.observed].ravel(), table["cases"])
    assert_array_equal(curves.observed.sum(axis=1), [16, 17, 16])
    assert curves.observed[:, :16].all()


def test_totals_that_start_again_each_year_look_cumulative():
    table = yearly()
    table["cases"] = table.groupby(table["date"].dt.year)["cases"].cumsum()
    with warned("give --cumulative") as caught:
        read_trajectories(table, season_start="W40")
    assert len(caught) == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("start", ["W01", "02-15"])
def test_a_season_start_in_mid_wave_is_named_with_a_better_one(start):
    with warned("cut it in two.*--season-start 10-05"):
        read_trajectories(yearly(), season_start=start)
    assert len(read_trajectories(yearly(), season_start="10-05")) == 4
