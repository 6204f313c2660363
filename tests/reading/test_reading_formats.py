"""Files as people save and type them."""

import gzip
import io
import sys

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skfrechet.io.reading import read_trajectories
from skfrechet.io.reading.formats import columnar, delimited, sources, table, text
from tests.as_command import refused, warned

CLEAN = """\
run,date,cases
Zürich,2024-01-12,1200.5
Zürich,2024-01-13,3
06,2024-01-12,4
06,2024-01-13,0.25
"""
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def with_dates(first, second):
    return CLEAN.replace("2024-01-12", first).replace("2024-01-13", second)


def workbook(**sheets):
    file = io.BytesIO()
    with pd.ExcelWriter(file) as writer:
        for name, sheet in sheets.items():
            sheet.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
    return file.getvalue()


def assert_clean(curves):
    assert list(curves.ids) == ["06", "Zürich"]
    assert_array_equal(curves.values[..., 0], [[4, 0.25], [1200.5, 3]])
    assert list(curves.dates) == list(pd.date_range("2024-01-12", periods=2))


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "gzip": gzip.compress(CLEAN.encode()),
    "old line ends": CLEAN.replace("\n", "\r"),
    "decomposed accent": CLEAN.replace("ü", "u\u0308", 1),
    "decimal comma": EUROPEAN,
    "thousands point": EUROPEAN.replace("1200", "1.200"),
    "thousands space": EUROPEAN.replace("1200", "1\u00a0200"),
    "thousands comma": CLEAN.replace("1200.5", '"1,200.5"'),
    "header case": CLEAN.replace("run,date", " Run , DATE"),
    "aligned": CLEAN.replace(",", "   "),
    "title": "Weekly report, final\nExported,2024-02-01\n\n" + CLEAN,
    "group names": "who,when,when\n" + CLEAN,
    "separator line": "sep=;\n" + EUROPEAN,
    "empty rows": CLEAN.replace("\n06", "\n\n,,\n06") + ",,\n",
    "footer": CLEAN + "\nSource: the ministry\n",
    "trailing separator": CLEAN.replace("\n", ",\n").replace("cases,", "cases"),
    "row names": "".join(f"{i or ''} {x}\n" for i, x in enumerate(CLEAN.split())).replace(",", " "),
    "day first": with_dates("12/01/2024", "13/01/2024"),
    "month first": with_dates("1/12/24", "1/13/24"),
    "month names": with_dates("12 Jan 2024", '"January 13, 2024"'),
    "compact dates": with_dates("20240112", "20240113"),
    "serial dates": with_dates("45303", "45304"),
    "times of day": with_dates("2024-01-12T18:00:00", "2024-01-13T17:00:00+01:00"),
}


@pytest.mark.parametrize("name", SAVED)
def test_saved_another_way(write, name):
    assert_clean(read_trajectories(write(SAVED[name])))


def test_a_header_in_a_comment(write):
    curves = read_trajectories(write("# a long line of settings\n# t E I\n0 1e0 2\n1 3e0 1\n"))
    assert curves.values.tolist() == [[[1, 2], [3, 1]]]


def test_code_pages_are_read_with_a_warning_or_as_told(write):
    with warned("row 2 is not UTF-8.*--encoding"):
        assert_clean(read_trajectories(write(CLEAN.encode("cp1252"))))
    path = write(CLEAN.replace("Zürich", "Київ").encode("cp1251"))
    assert read_trajectories(path, encoding="cp1251").ids[1] == "Київ"


def test_day_and_month_in_doubt(write):
    path = write(with_dates("01/02/2024", "01/03/2024"))
    with refused(r"'01/02/2024'.*--day-first or --month-first"):
        read_trajectories(path)
    assert read_trajectories(path, dayfirst=True).t[-1] == 29
    assert read_trajectories(path, dayfirst=False).t[-1] == 1
    other = write(with_dates("01/13/2024", "01/14/2024"), "other.csv")
    assert read_trajectories([path, other]).start == pd.Timestamp("2024-01-02")


def test_decimal_mark_in_doubt(write):
    path = write("t;y\n0;1.234\n1;12\n")
    with refused(r"row 2: the mark in '1.234'.*--decimal"):
        read_trajectories(path)
    assert read_trajectories(path, decimal=",").values.max() == 1234
    assert read_trajectories(path, decimal=".").values.min() == 1.234


def test_windows_units_and_hours(write):
    weeks = write("week,y\n2023-W52,1\n2024-W01,5\n2024-W02,3\n2024-W03,2\n")
    curves = read_trajectories(weeks, time_unit="weeks", window=("2024-01-01", 2))
    assert (list(curves.t), curves.dates[0]) == ([1, 2], pd.Timestamp("2024-01-01"))
    stamps = pd.date_range("2024-01-01", periods=5, freq="12h")
    hours = pd.DataFrame({"y": [1, 2, 3, 2, 1]}, index=stamps)
    assert list(read_trajectories(hours, window=(None, "2024-01-02")).t) == [0, 0.5, 1, 1.5]


def test_sheets(write):
    data = pd.read_csv(io.StringIO(CLEAN), dtype={"run": str}, parse_dates=["date"])
    cover = pd.DataFrame({"About": ["Runs of our model"]})
    assert_clean(read_trajectories(write(workbook(Cover=cover, Runs=data), "one.xlsx")))
    two = write(workbook(Old=data.assign(cases=1), New=data), "two.xlsx")
    assert_clean(read_trajectories(two, sheet="new"))
    with refused("'Old', 'New': --sheet"):
        read_trajectories(two)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("0.25", "1,250"), "row 5 has more cells"),
        (CLEAN + "06,2024-01-14,1\n" * 70 + "06,2024-01-15,1,2,3\n", "row 76 has more cells"),
        (CLEAN.replace("0.25", '"0.25'), "quote"),
        (CLEAN.replace("0.25", '"0,25"'), "row 5: '0,25'"),
        (CLEAN.replace("0.25", "25²"), "row 5: '25²'"),
        (with_dates("2024-02-28", "2024-02-30"), "row 3: '2024-02-30' is not a date"),
        (gzip.compress(CLEAN.encode())[:-9], "damaged gzip"),
        (b"PAR1 cut off", "damaged Parquet"),
        (b"PK\x03\x04 cut off", "not an xlsx"),
        (bytes(range(256)), "not a table"),
    ],
    ids=range(10),
)
@pytest.mark.filterwarnings("ignore:.*not UTF-8")
def test_broken_files(write, content, message):
    with refused(message):
        read_trajectories(write(content))


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_VALUES"])
@pytest.mark.parametrize("suffix", ["csv.gz", "parquet", "xlsx"])
def test_limits_count_what_is_unpacked(write, monkeypatch, suffix, limit):
    data = pd.DataFrame({"t": range(2000), "y": 0.5, "remark": "x" * 99})
    pack = {
        "csv.gz": lambda: gzip.compress(data.to_csv().encode()),
        "parquet": lambda: data.to_parquet(use_dictionary=False),
        "xlsx": lambda: workbook(Runs=data),
    }
    path = write(pack[suffix](), f"packed.{suffix}")
    monkeypatch.setattr(table, limit, 2 * path.stat().st_size if limit == "MAX_BYTES" else 5000)
    monkeypatch.setattr(text, "MAX_GZIPPED", table.MAX_BYTES)
    with pytest.raises(ValueError, match="unpacks to more than the limit"):
        read_trajectories(path)


def test_a_grid_too_fine_is_refused(write):
    with pytest.raises(ValueError, match="times a curve"):
        read_trajectories(write("run,t,y\na,0,1\na,0.001,2\nb,5,1\nb,9000,2\n"))


def test_only_parquet_and_xlsx_need_an_extra(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    assert_clean(read_trajectories(write(CLEAN)))
    for magic, package in ((b"PAR1", "pyarrow"), (b"PK\x03\x04", "openpyxl")):
        with pytest.raises(ImportError, match=f"pip install {package}"):
            read_trajectories(write(magic))


def test_rows_are_counted_across_the_batches_of_a_parquet_file(write, monkeypatch):
    monkeypatch.setattr(columnar, "_BATCH_CELLS", 1)
    data = pd.DataFrame({"t": range(2500), "y": 1.0})
    data.loc[2200, "y"] = float("inf")
    with pytest.raises(ValueError, match="row 2201: 'inf'"):
        read_trajectories(write(data.to_parquet()))


def test_a_control_character_is_named(write):
    with pytest.raises(ValueError, match=r"row 4 holds the control character U\+0007"):
        read_trajectories(write(CLEAN.replace("06", "0\a6", 1)))
    rows = "".join(f"{t},{t % 7},{'fine' if t < 900 else chr(2)}\n" for t in range(901))
    with pytest.warns(UserWarning, match=r"row 902 holds the control character U\+0002"):
        read_trajectories(write("t,y,remark\n" + rows))


@pytest.mark.parametrize("separator", [",", " "])
def test_over_a_million_columns_are_refused(write, separator):
    with pytest.raises(ValueError, match="limit of 1,000,000 columns"):
        read_trajectories(write((separator.join("1" * 1_000_001) + "\n") * 2))


def test_a_gzip_file_is_refused_by_the_size_that_it_states(write, monkeypatch):
    monkeypatch.setattr(text, "MAX_GZIPPED", 1000)
    packed = gzip.compress(CLEAN.encode() * 100)
    for content in (packed[:20] + bytes(9) + packed[29:], packed + gzip.compress(b"\n")):
        with pytest.raises(ValueError, match="limit of 1,000 bytes"):
            read_trajectories(write(content))


@pytest.mark.parametrize("late", ["06", "NA", "1.10"])
def test_a_label_far_down_keeps_its_spelling(write, late):
    rows = [f"{run},{t},{2 - t}" for run in [*range(100, 150), late] for t in (0, 1)]
    assert late in read_trajectories(write("\n".join(["run,t,y", *rows]))).ids


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_through_many_files_shows_only_on_a_terminal(write, monkeypatch, terminal):
    for run in range(3):
        path = write("t,y\n0,2\n1,1\n", f"runs/{run}.csv")
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(sources, "_PATIENCE", 0)
    read_trajectories(path.parent)
    assert ("Reading" in screen.getvalue() and "/3" in screen.getvalue()) == terminal


@pytest.mark.parametrize("late", ["06", "1.10", "b"])
def test_labels_keep_their_spelling_across_the_chunks_of_a_text_file(write, monkeypatch, late):
    monkeypatch.setattr(delimited, "_CHUNK_ROWS", 2)
    curves = read_trajectories(write(f"run,t,y\na,0,2\na,1,1\n{late},0,4.5\n{late},1,3\n"))
    read = dict(zip(curves.ids, curves.values[..., 0].tolist(), strict=True))
    assert read == {"a": [2, 1], late: [4.5, 3]}


def test_a_surplus_cell_is_found_at_the_start_of_a_chunk(write, monkeypatch):
    monkeypatch.setattr(delimited, "_CHUNK_ROWS", 70)
    rows = "".join(f"{t},{'1,250' if t == 70 else t % 7}\n" for t in range(80))
    with pytest.raises(ValueError, match="row 72 has more cells"):
        read_trajectories(write("t,y\n" + rows))
