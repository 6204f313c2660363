import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfrechet import Trajectories
from skfrechet.io.reading import read_groups, read_trajectories
from tests.as_command import refused

WIDE = "day,a,b\n0,1,2\n1,5,7\n2,3,4\n"


def test_a_file_per_run_of_quoted_states(write):
    for run in (10, 2):
        rows = [f'{d} 1 "{s}" {run * n + d % 2}' for d in range(3) for n, s in enumerate("SXY")]
        path = write("\n".join(["date nviruses state counts", *rows]), f"runs/run{run}.csv")
    curves = read_trajectories(path.parent, channels={"I": "Y", "E": "X"}, population=100)
    assert (list(curves.ids), curves.channels) == (["run2", "run10"], ("E", "I"))
    assert_array_equal(curves.values[0], [[2, 4], [3, 5], [2, 4]])
    assert (curves.population, curves.start) == (100, None)
    assert len(read_trajectories([path.parent / "run*.csv", path], channels="X")) == 2


def test_differing_grids_are_interpolated(write, notes):
    grids = [np.linspace(0, 10, n) for n in (11, 8, 9, 11, 8)]
    paths = [
        write(pd.DataFrame({"Time": t, "C2": k * t * (10 - t)}).to_csv(index=False), f"{k}.csv")
        for k, t in enumerate(grids, 1)
    ]
    curves = read_trajectories(paths)
    assert_allclose(curves.values[..., 0], np.outer([1, 2, 3, 4, 5], grids[0] * (10 - grids[0])))
    assert "differing times" in notes.text


def test_gaps_are_filled_and_reported(write, notes):
    curves = read_trajectories(write("day,a,b\n0,4,1\n1,3,9\n2,NA,4\n3,1,\n"))
    assert_allclose(curves.values[..., 0], [[4, 3, 2, 1], [1, 9, 4, 4]])
    assert notes.text.count("Missing values") == 1


def test_a_curve_without_values_is_left_out_aloud(write):
    with pytest.warns(UserWarning, match="no values: 'b'"):
        curves = read_trajectories(write("run,t,y\na,0,1\na,1,0\nb,0,\nb,1,\n"))
    assert list(curves.ids) == ["a"]
    with pytest.warns(UserWarning, match="no values: 'c'"):
        assert len(read_trajectories(write(WIDE.replace(",b", ",b,c")))) == 2


def test_files_are_stretches_of_curves_unless_their_runs_clash(write):
    early, late = (write(f"run,t,y\n1,{t},3\n1,{t + 1},2\n", f"{t}.csv") for t in (0, 2))
    assert read_trajectories([early, late]).shape == (1, 4, 1)
    again = write(early.read_text(), "again.csv")
    assert list(read_trajectories([early, again]).ids) == ["0", "again"]
    with refused("--id run --id file"):
        read_trajectories([early, again], id="run")


@pytest.mark.parametrize("name", ["id", "curve", "file", "run", "weight", "state", "value", "T"])
def test_no_curve_is_lost_to_its_name(write, name):
    path = write(WIDE.replace(",b", f",{name}"))
    assert set(read_trajectories(path, orientation="columns").ids) == {"a", name}
    if name == "value":
        with refused("--orientation columns"):
            read_trajectories(path)
    else:
        assert set(read_trajectories(path).ids) == {"a", name}


def test_lettered_curves_are_not_compartments():
    values = np.random.default_rng(0).random((4, 9))
    table = pd.DataFrame(values, columns=list("ABCDEFGHI")).rename_axis("day")
    assert read_trajectories(table).shape == (9, 4, 1)


def test_a_series_named_like_a_column_of_to_frame_still_converts(write):
    curves = read_trajectories(write("t,population\n0,2\n1,1\n"), channels="population")
    assert curves.to_frame()["population value"].tolist() == [2, 1]


def test_to_frame_is_read_back_and_left_unchanged():
    values = np.random.default_rng(0).random((3, 4, 2))
    known = {"weights": [1, 2, 3], "population": [10, 20, 30], "start": "2024-01-01"}
    table = Trajectories(values, range(4), **known).to_frame()
    before = table.copy()
    curves = read_trajectories(table, weights="weight", population_column="population")
    pd.testing.assert_frame_equal(table, before)
    assert_array_equal(curves.values, values)
    assert (list(curves.weights), list(curves.population)) == ([1, 2, 3], [10, 20, 30])
    assert (curves.channels, curves.start) == (("E", "I"), pd.Timestamp("2024-01-01"))


def test_a_frame_of_bare_numbers_has_curves_in_rows_unless_told():
    table = pd.DataFrame([[1, 5, 2], [2, 6, 1], [0, 3, 1], [1, 1, 0]])
    assert_array_equal(read_trajectories(table).values[..., 0], table)
    assert_array_equal(read_trajectories(table, orientation="columns").values[..., 0], table.T)


def test_compartments_in_a_table_with_a_row_per_curve(write):
    path = write("run,state,day_0,day_1\n1,a,4,3\n1,b,2,1\n")
    curves = read_trajectories(path, channels={"E": "a", "I": "b"})
    assert (curves.values.tolist(), curves.unit) == ([[[4, 2], [3, 1]]], "day")


def test_partition_folders_are_columns(write):
    for scenario in "AB":
        path = write(WIDE, f"set/scenario={scenario}/part.csv")
    groups = read_groups(path.parents[1], "scenario", orientation="columns")
    assert [(group, len(c)) for group, c in groups] == [({"scenario": s}, 2) for s in "AB"]


def test_a_total_is_left_out_and_an_average_is_questioned(write):
    rows = "curve,0,1\na,3,1\nb,4,2\n"
    assert list(read_trajectories(write(rows + "Total,7,3\n")).ids) == ["a", "b"]
    with pytest.warns(UserWarning, match="'mean' is read as one more curve"):
        read_trajectories(write(rows + "mean,3.5,1.5\n"))


def test_negative_corrections_are_kept_and_reported(write, notes):
    assert read_trajectories(write(WIDE.replace("3,4", "3,-4"))).values.min() == -4
    assert "curves.csv, row 4" in notes.text


def test_a_cumulative_series_gets_one_warning():
    table = pd.DataFrame({"g": np.repeat(["x", "y"], 6), "t": [*range(6)] * 2, "n": range(12)})
    with pytest.warns(UserWarning, match="looks cumulative") as caught:
        read_groups(table, "g")
    assert len(caught) == 1


def test_a_bad_group_does_not_stop_the_others(write):
    path = write("place,t,y\nb,0,2\nb,1,1\na,0,oops\na,1,1\n")
    (first, error), (second, curves) = read_groups(path, "Place")
    assert (first, second) == ({"Place": "a"}, {"Place": "b"})
    assert "row 4: 'oops'" in str(error)
    assert_array_equal(curves.values, read_trajectories(path, where={"place": "b"}).values)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("run,t,y\n1,0,1\n1,1,2\n1,1,3\n", {}, "row 4 repeats .* row 3. Remove"),
        ("lauf,t,y\nx,0,1\nx,1,2\nz,0,1\nz,1,2\n", {}, "--id lauf"),
        ("run,t,y\n1,0,1\n1,1,many\n", {}, "curves.csv, row 3: 'many' in the column 'y'"),
        ("run,t,y\n1,0,1\n1,1,inf\n", {}, "row 3: 'inf'"),
        ("run,t,y\n1,0,1\n1,1,2\n1,,3\n", {}, "row 4: the time is missing"),
        ("run,t,y\n1,0,1\n,1,2\n", {}, "row 3 has nothing in 'run'"),
        ("run,t,y\n1,0,1\n1,1,2\n2,0,3\n", {}, "curve '2' .* has 1 value"),
        ("run,scenario,t,y\n1,A,0,1\n1,A,1,1\n2,B,0,1\n2,B,1,1\n", {}, "--where scenario=A"),
        ("year,day,y\n2023,365,1\n2024,1,2\n", {}, "year: '2023', '2024'"),
        ("time,y\n202311,1\n202401,2\n", {}, "a year and a week"),
        ("day,cases,deaths\n0,1,2\n1,2,3\n", {}, "--series"),
        ("t,C1,C2,C3\n0,9,1,0\n1,7,2,1\n2,4,3,3\n3,3,2,5\n4,3,1,6\n", {}, "--exposed"),
        ("day,q0.05,median,q0.95\n0,1,2,3\n1,2,3,4\n", {}, "look like quantiles"),
        ("day,0.025,0.5,0.975\n0,1,2,3\n1,2,3,4\n", {}, "look like quantiles"),
        ("day,mean,sd\n0,1,2\n1,2,3\n", {}, "other summaries"),
        ("scenario,0,1\nA,2,1\nA,3,1\nB,3,1\n", {}, "--where scenario=A"),
        ("t,y\n0.3,2\n0.30000000000000004,5\n1,1\n", {}, "row 3 repeats"),
        ("day,quantile,value\n0,0.5,1\n1,0.5,2\n", {}, "only quantiles"),
        (",0,1\n0,5,6\n1,3,2\n", {}, "--orientation rows or --orientation columns"),
        ("1,7,3\n2,8,4\n", {"header": False}, "no header that tells"),
        ("run,1,7,3\n1,2,8,4\n", {}, "do not look like times"),
        ("run,t,y\n1,0,1\n1,1,1e999\n1,2,x1\n", {}, "row 3: '1e999'"),
        ("curve,0,1O,2\na,1,2,1\n", {}, "the time '1O'"),
        ("x,y\n5,1\n2,2\n9,1\n", {}, "--time COL"),
        ("day,a,a\n0,1,2\n1,2,3\n", {}, "more than one column named 'a'"),
        ("day,a\n", {}, "no rows"),
        ("", {}, "is empty"),
        (WIDE, {"channels": "c"}, "no series 'c'.* 'day', 'a', 'b'"),
        (WIDE, {"channels": {"I": "a"}}, "channels="),
        (WIDE, {"id": "run"}, "no column 'run'"),
        (WIDE, {"where": {"curve": "c"}}, "No row has curve = 'c'. Its values are 'a', 'b'"),
        (WIDE, {"window": (5, 9)}, "run from 0 to 2"),
        (WIDE, {"window": ("2024-01-01", None)}, "no dates"),
        (WIDE, {"time_unit": "week"}, "in days, not weeks"),
        (WIDE, {"weights": "team"}, "which team"),
        (WIDE, {"sheet": "x"}, "no workbook"),
        ("run,t,y,w\n1,0,1,1\n1,1,2,3\n", {"weights": "w"}, "row 3: the weight"),
    ],
)
def test_refusals_name_the_cause(write, content, options, message):
    with refused(message):
        read_trajectories(write(content), **options)


def test_a_missing_path(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        read_trajectories(tmp_path / "absent*.csv")


def test_weeks_that_wrap_at_the_new_year_get_a_warning():
    table = pd.DataFrame({"week": [49, 50, 51, 52, 1, 2], "y": [1, 2, 5, 4, 2, 1]})
    with pytest.warns(UserWarning, match="fall from 52 to 1"):
        read_trajectories(table)
    assert len(read_trajectories(table.assign(week=range(6), year=[2023] * 4 + [2024] * 2))) == 1


def test_a_number_in_a_folder_name_is_no_curve(write):
    assert list(read_trajectories(write(WIDE, "beta=0.3/runs.csv")).ids) == ["a", "b"]


def test_a_slip_in_the_year_gets_a_warning(write):
    rows = "".join(f"2024-01-0{day},{9 - day}\n" for day in range(1, 6))
    with pytest.warns(UserWarning, match="row 7: the time is far"):
        read_trajectories(write(f"date,y\n{rows}2042-01-06,1\n"))


@pytest.mark.parametrize("absent", [True, False], ids=["no rows", "empty cells"])
def test_a_long_gap_is_named(waves, absent):
    table = waves([55, 60, 65], ids=list("abc")).to_frame()
    table.loc[(table["id"] == "b") & table["time"].between(40, 80), "value"] = np.nan
    with pytest.warns(UserWarning, match="in one gap, from 'b'. Such"):
        read_trajectories(table.dropna() if absent else table)


def test_a_long_gap_is_named_when_just_half_of_the_rows_are_absent():
    days = {"a": range(120), "b": [*range(15), *range(105, 120)], "c": range(30)}
    rows = [(run, day, 1 + day % 7, 2 + day % 5) for run in days for day in days[run]]
    with pytest.warns(UserWarning, match="in one gap, from 'b'. Such"):
        read_trajectories(pd.DataFrame(rows, columns=["run", "day", "E", "I"]))


def test_curves_on_differing_grids_keep_their_own_observed_times():
    times = {"a": [0, 1, 2], "b": [3, 4, 5], "c": [0, 1, 2]}
    rows = [(run, t, 1.0) for run, own in times.items() for t in own]
    curves = read_trajectories(pd.DataFrame(rows, columns=["run", "time", "value"]))
    assert [curves.t[seen].tolist() for seen in curves.observed] == list(times.values())
