"""Files as simulators, R and NumPy write them, and tables as Python's libraries hold them."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfrechet.io.reading import read_groups, read_trajectories
from tests.as_command import refused, warned

RUNS = np.array([[1, 5, 9, 4, 2], [2, 3, 7, 8, 1], [0, 6, 2, 1, 1]])


def text(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize("transposed", [False, True])
def test_names_with_their_run(write, transposed):
    rows = [["sampletimes", *range(5)]]
    for k, name in enumerate(["exposed", "infectious"], 1):
        rows += [[f"{name}{{{run}}}", *(k * curve)] for run, curve in enumerate(RUNS)]
    path = write(
        'FrameworkVersion,"1.0","a build"\n' + text(zip(*rows, strict=True) if transposed else rows)
    )
    curves = read_trajectories(path)
    assert (curves.channels, list(curves.ids)) == (("E", "I"), ["0", "1", "2"])
    assert_array_equal(curves.values, RUNS[..., None] * [1, 2])
    assert_array_equal(read_trajectories(path, channels="infectious").values[..., 0], 2 * RUNS)


NETLOGO = """\
"BehaviorSpace results (NetLogo 6.4.0)","Table version 2.0"
"spread.nlogo"
"experiment"
"03/05/2024 10:00:00:000 +0100"
"min-pxcor","max-pxcor","min-pycor","max-pycor"
"-16","16","-16","16"
"""


@pytest.mark.parametrize("settings", [[], ["population"], ["population", "days", "chance"]])
def test_behaviorspace_tables(write, settings):
    rows = [["[run number]", *settings, "[step]", "count turtles with [sick?]"]]
    for step in range(5):  # parallel runs take turns, and the last stops early
        rows += [[r + 1, *[30] * len(settings), step, RUNS[r, step]] for r in range(3 - (step > 2))]
    curves = read_trajectories(write(NETLOGO + text([f'"{c}"' for c in row] for row in rows)))
    assert curves.observed.sum(axis=1).tolist() == [5, 5, 3]
    assert_array_equal(curves.values[curves.observed, 0], RUNS.ravel()[:-2])


def test_behaviorspace_sweeps_reporters_and_spreadsheets(write):
    rows = [[r + 1, 0.1 * (1 + r), t, RUNS[r, t], 1] for r in range(2) for t in range(5)]
    path = write(NETLOGO + text([["[run number]", "chance", "[step]", "sick", "well"], *rows]))
    with (
        warned("--by chance"),
        refused("--series"),
    ):
        read_trajectories(path)
    assert [g for g, _ in read_groups(path, "chance", channels="sick")] == [
        {"chance": x} for x in ("0.1", "0.2")
    ]
    with pytest.raises(ValueError, match="Give its table output"):
        read_trajectories(
            write(NETLOGO + '"[run number]","1","1"\n"[all run data]","[step]","sick"\n,0,1\n')
        )


@pytest.mark.parametrize("front", [[""], ["", "X"], ["...1"], ["Unnamed: 0"]])
def test_row_numbers_are_no_curve(write, front):
    rows = [
        [*front, "day", "a", "b", "c"],
        *([*[t + 1] * len(front), t, *RUNS[:, t]] for t in range(5)),
    ]
    assert_array_equal(read_trajectories(write(text(rows))).values[..., 0], RUNS)


def test_one_column_beside_row_names(write):
    curves = read_trajectories(write('"","sick"\n"1",3\n"2",5\n"3",1\n'))
    assert (curves.channels, curves.values.ravel().tolist()) == (("sick",), [3, 5, 1])


def test_row_numbers_name_no_curve_that_has_a_name(write):
    rows = [["", "place", *range(5)], *([i + 1, "abc"[i], *RUNS[i]] for i in range(3))]
    assert list(read_trajectories(write(text(rows))).ids) == list("abc")


@pytest.mark.parametrize("from_r", [True, False])
@pytest.mark.parametrize("orientation", ["rows", "columns"])
def test_a_bare_matrix_needs_its_orientation(write, from_r, orientation):
    rows = (RUNS if orientation == "rows" else RUNS.T).tolist()
    if from_r:
        header = ["", *(f"V{i + 1}" for i in range(len(rows[0])))]
        rows = [header, *([i + 1, *row] for i, row in enumerate(rows))]
    path, header = write(text(rows)), None if from_r else False
    with refused("--orientation rows or --orientation columns"):
        read_trajectories(path, header=header)
    curves = read_trajectories(path, header=header, orientation=orientation)
    assert (curves.values[..., 0].tolist(), list(curves.t)) == (RUNS.tolist(), [0, 1, 2, 3, 4])


@pytest.mark.parametrize("n_curves", [1, 3])
@pytest.mark.parametrize(
    "times", [range(5), [0, 0.5, 1.25, 3, 7], pd.date_range("2024-01-01", periods=5).date]
)
def test_no_header_loses_no_row(write, times, n_curves):
    path = write(text(zip(times, *RUNS[:n_curves], strict=True), " "))
    with pytest.warns(UserWarning, match="seems to have no header"):
        assert_array_equal(read_trajectories(path).values[..., 0], RUNS[:n_curves])


def test_a_long_table_without_a_header(write):
    path = write(text((name, t, RUNS[i, t]) for i, name in enumerate("abc") for t in range(5)))
    with warned("no header"), refused("--time"):
        read_trajectories(path)
    curves = read_trajectories(path, header=False, id="column1", time="column2")
    assert_array_equal(curves.values[..., 0], RUNS)


def test_numpy_savetxt_of_runs(write):
    for i, run in enumerate(RUNS):
        np.savetxt(file := io.StringIO(), np.column_stack([np.arange(5), 2 * run, run]))
        path = write(file.getvalue(), f"runs/{i}.txt")
    curves = read_trajectories(path.parent, header=False, channels={"E": "column2", "I": "column3"})
    assert_array_equal(curves.values, RUNS[..., None] * [2, 1])


@pytest.mark.parametrize("spell", ["{}", "W{}", "Week {}"])
@pytest.mark.parametrize("corner", [[""], []])
def test_unnamed_weeks_of_winters(write, spell, corner):
    weeks, winters = map(spell.format, [50, 51, 52, 1, 2]), ["2010/11", "2011/12", "2012/13"]
    with pytest.warns(UserWarning, match="counted on"):
        curves = read_trajectories(write(text([corner + winters, *zip(weeks, *RUNS, strict=True)])))
    assert (list(curves.t), list(curves.ids)) == ([50, 51, 52, 53, 54], winters)
    assert_array_equal(curves.values[..., 0], RUNS)


def test_files_that_are_read_together_keep_their_names_and_rows(write):
    for i, run in enumerate(RUNS):
        path = write("Run of the model\nt,y\n" + text(enumerate(run + 0.5)), f"runs/{i}.csv")
    assert_allclose(read_trajectories(path.parent).values[..., 0], RUNS + 0.5)
    write("Run of the model\nt,y\n0,1\n1,oops\n2,3\n", "runs/1.csv")
    with pytest.raises(ValueError, match=r"1.csv, row 4: 'oops'"):
        read_trajectories(path.parent)
    write('Run of the model\nt,y\n0,"1\n,"\n1,2\n', "runs/1.csv")
    with pytest.raises(ValueError, match=r"1.csv, row 3"):
        read_trajectories(path.parent)


def test_an_earlier_result_among_the_input_is_skipped(command, write, tmp_path):
    for i, run in enumerate(RUNS):
        write("t,y\n" + text(enumerate(run)), f"runs/{i}.csv")
    for out in ("runs/result", "runs"):
        assert command("fit", tmp_path / "runs", "--out", tmp_path / out)[0] == 0
    for source in ("runs", "runs/*.csv", "runs/**/*.csv"):
        assert_array_equal(read_trajectories(tmp_path / source).values[..., 0], RUNS)


@pytest.mark.parametrize("library", ["polars", "lazy polars", "pyarrow", "xarray", "periods"])
def test_tables_of_other_libraries(library):
    dates = pd.date_range("2024-01-01", periods=5, freq="7D")
    wide = pd.DataFrame(RUNS, pd.Index(["06", "b", "c"], name="run"), dates.rename("date"))
    long = wide.stack().rename("value").reset_index()
    if library == "periods":
        table = wide.set_axis(dates.to_period("W"), axis=1)
    elif library == "xarray":
        table = pytest.importorskip("xarray").DataArray(wide)
    elif library == "pyarrow":
        table = pytest.importorskip("pyarrow").Table.from_pandas(long)
    else:
        table = pytest.importorskip("polars").from_pandas(long)
        table = table.lazy() if "lazy" in library else table
    for source in (table, [table]):
        curves = read_trajectories(source)
        assert (list(curves.ids), list(curves.dates)) == (["06", "b", "c"], list(dates))
        assert_array_equal(curves.values[..., 0], RUNS)


@pytest.mark.parametrize("labelled", [False, True])
def test_the_first_curve_of_a_matrix_is_not_taken_for_the_times(write, labelled):
    rows = [[name] * labelled + list(run) for name, run in zip("abc", RUNS, strict=True)]
    with pytest.warns(UserWarning, match="seems to have no header"):
        curves = read_trajectories(write(text(rows)), orientation="rows")
    assert_array_equal(curves.values[..., 0], RUNS)
    with refused("--no-header --orientation rows"):
        read_trajectories(write(text(rows)), header=False)


@pytest.mark.filterwarnings("ignore:.*counted on")
@pytest.mark.parametrize(
    ("header", "t"),
    [
        ([0, 1, 5, 20, 21], [0, 1, 5, 20, 21]),
        ([50, 51, 52, 1, 2], [50, 51, 52, 53, 54]),
        ([0, 14, 21, 28, 7], [0, 7, 14, 21, 28]),
        ([2, 0, 1, 4, 3], [0, 1, 2, 3, 4]),
    ],
)
def test_times_above_rows_may_be_out_of_order(write, header, t):
    curves = read_trajectories(write(text([header, *RUNS])), orientation="rows")
    assert (len(curves), curves.t.tolist()) == (3, t)


@pytest.mark.parametrize("form", ["X%Y.%m.%d", "X%m.%d.%y", "X%d.%m.%Y"])
def test_dates_that_r_has_made_into_names(write, form):
    dates = pd.date_range("2024-01-30", periods=5)
    rows = [["", *dates.strftime(form)], *([i, *run] for i, run in enumerate(RUNS, 1))]
    curves = read_trajectories(write(text(rows)))
    assert_array_equal(curves.values[..., 0], RUNS)
    assert list(curves.dates) == list(dates)


def test_weeks_with_no_name_may_have_a_gap(write):
    rows = [["", "x", "y", "z"], *zip([1, 2, 3, 5, 6], *RUNS, strict=True)]
    curves = read_trajectories(write(text(rows)))
    assert_array_equal(curves.values[..., 0], RUNS)
    assert_array_equal(curves.t, [1, 2, 3, 5, 6])


def test_serial_dates_in_a_header_are_questioned(write):
    rows = [["run", *range(45294, 45299)], *([i, *run] for i, run in enumerate(RUNS))]
    with pytest.warns(UserWarning, match="spreadsheet's way to write 2024-01-03"):
        read_trajectories(write(text(rows)))
