"""Generated ensembles, written in every layout and format, read back the same."""

import io
import re
import tempfile
import zipfile
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

from skfrechet.io.reading import read_trajectories

pytestmark = pytest.mark.filterwarnings("ignore:.*(looks cumulative|is the sum of)")

START = pd.Timestamp("2020-12-14")  # a Monday, two weeks before an ISO week 53
NAMES = ["06", "6", "NA", "Zürich", "run 2", "a,b", 'say "x"', "-1x", "東京", "null"]


def to_arrow_stream(table, path):
    table = pa.Table.from_pandas(table.rename(columns=str), preserve_index=False)
    with pa.ipc.new_stream(str(path), table.schema) as stream:
        stream.write_table(table)


def to_commented_text(table, path):
    path.write_text(table.to_csv(index=False).replace("\n", "\n# saved, so far\n#\n"), "utf-8")


def to_strict_workbook(table, path):
    table.to_excel(usual := io.BytesIO(), index=False)
    with zipfile.ZipFile(usual) as source, zipfile.ZipFile(path, "w") as strict:
        for name in source.namelist():
            space = rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
            strict.writestr(name, re.sub(space, rb"purl.oclc.org/ooxml/\1/", source.read(name)))


FORMATS = {
    "psv": to_commented_text,
    "xlsm": to_strict_workbook,
    "arrows": to_arrow_stream,
    "csv": lambda table, path: table.to_csv(path, index=False),
    "csv.gz": lambda table, path: table.to_csv(path, index=False),
    "tsv": lambda table, path: table.to_csv(path, index=False, sep="\t", encoding="utf-16"),
    "txt": lambda table, path: table.to_csv(path, index=False, sep=";", decimal=","),
    "parquet": lambda table, path: table.rename(columns=str).to_parquet(path),
    "arrow": lambda table, path: table.rename(columns=str).reset_index(drop=True).to_feather(path),
    "dat": lambda table, path: table.set_axis(range(1, len(table) + 1)).to_csv(path, quoting=2),
    "xlsx": lambda table, path: table.to_excel(path, index=False),
}


@st.composite
def ensembles(draw):
    ids = draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=4, unique=True))
    t = np.cumsum([0, *draw(st.lists(st.integers(1, 9), min_size=1, max_size=3))])
    hundredths = draw(arrays(int, (len(ids), len(t)), elements=st.integers(0, 10**8)))
    return pd.DataFrame(hundredths / 100, pd.Index(ids, name="run"), pd.Index(t, name="time"))


def long(wide):
    return wide.stack().rename("value").reset_index().sample(frac=1, random_state=0)


def variable(wide):
    table = long(wide)
    return pd.concat([table.assign(variable="cases"), table.assign(variable="other", value=1)])


def hubverse(wide):
    table = long(wide).rename(columns={"run": "output_type_id", "time": "horizon"})
    return table.assign(model_id="m", output_type="sample")


def named_runs(wide):
    return wide.set_axis(pd.Index([f"cases{{{run}}}" for run in wide.index], name="sampletimes"))


def netlogo(wide):
    table = long(wide).assign(chance=0.5)[["run", "chance", "time", "value"]]
    return table.set_axis(["[run number]", "chance", "[step]", "count sick"], axis=1)


def year_and_week(wide):
    table = long(wide)
    calendar = (START + pd.to_timedelta(7 * table.pop("time"), "D")).dt.isocalendar()
    return table.assign(year=calendar["year"].astype(int), week=calendar["week"].astype(int))


def year_dash_week(wide):
    table = year_and_week(wide)
    weeks = table.pop("year").astype(str) + "-" + table.pop("week").astype(str).str.zfill(2)
    return table.assign(year_week=weeks)


def spare_week_53(wide):
    table = year_and_week(wide)
    return pd.concat([table, table.assign(year=2021, week=53, value=np.nan).drop_duplicates()])


def intervals(wide):
    table = long(wide)
    first = START + pd.to_timedelta(7 * table.pop("time"), "D")
    return table.assign(period=first.astype(str) + "/" + (first + pd.Timedelta(days=6)).astype(str))


def revised(wide):
    table = long(wide).rename(columns={"value": "observation"})
    return pd.concat(
        [table.assign(as_of="2025-01-08"), table.assign(as_of="2025-01-01", observation=1)]
    )


# The layouts whose runs are numbers, and whose times are no dates.
NUMBERED = ("hub", "named runs", "named columns", "netlogo")
WEEKLY = ("year and week", "year-week", "spare week 53", "intervals")
LAYOUTS = {
    "named runs": (lambda wide: [named_runs(wide).reset_index()], {}),
    "named columns": (lambda wide: [named_runs(wide).T.reset_index()], {}),
    "netlogo": (lambda wide: [netlogo(wide)], {}),
    "year and week": (lambda wide: [year_and_week(wide)], {"weeks": "iso"}),
    "year-week": (lambda wide: [year_dash_week(wide)], {"time_unit": "week"}),
    "spare week 53": (lambda wide: [spare_week_53(wide)], {"weeks": "iso"}),
    "intervals": (lambda wide: [intervals(wide)], {"time_unit": "week"}),
    "dotted id": (lambda wide: [long(wide).rename(columns={"run": ".id"})], {}),
    "revised": (lambda wide: [revised(wide)], {}),
    "long": (lambda wide: [long(wide)], {}),
    "variable": (lambda wide: [variable(wide)], {"channels": "cases"}),
    "columns": (lambda wide: [wide.T.reset_index()], {}),
    "rows": (lambda wide: [wide.reset_index()], {}),
    "files": (lambda wide: [row.rename("value").reset_index() for _, row in wide.iterrows()], {}),
    "hub": (lambda wide: [hubverse(wide)], {}),
}


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=3)
@given(wide=ensembles(), dated=st.booleans())
def test_written_curves_are_read_back(layout, suffix, wide, dated):
    arrange, options = LAYOUTS[layout]
    t = wide.columns.to_numpy()
    if layout in NUMBERED:
        wide, dated = wide.set_axis(pd.RangeIndex(len(wide), name="run")), False
    if dated and layout not in WEEKLY:
        wide = wide.set_axis(pd.Index(START + pd.to_timedelta(t, "D"), name="time"), axis=1)
    with tempfile.TemporaryDirectory() as folder:
        for number, table in enumerate(arrange(wide)):
            FORMATS[suffix](table, Path(folder, f"{number}.{suffix}"))
        curves = read_trajectories(folder, **options)

    numbers = [str(number) for number in range(len(wide))]
    ids = {"files": numbers, "hub": [f"m/{n}" for n in numbers]}.get(
        layout, list(map(str, wide.index))
    )
    assert sorted(curves.ids) == sorted(ids)
    assert_allclose(curves.values[[list(curves.ids).index(name) for name in ids], :, 0], wide)
    assert_allclose(curves.t, t)
    assert curves.start == (START if dated or layout in WEEKLY else None)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@settings(max_examples=6)
@given(wide=ensembles())
def test_curves_without_a_header_are_read_back(suffix, wide):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"runs.{suffix}")
        (wide.T.to_csv if suffix == "csv" else wide.T.to_excel)(path, header=False)
        curves = read_trajectories(path, header=False, time="column1", orientation="columns")
    assert_allclose(curves.values[..., 0], wide)
    assert_allclose(curves.t, wide.columns)


def assert_same(curves, wide, ids):
    assert sorted(curves.ids) == sorted(ids)
    assert_allclose(curves.values[[list(curves.ids).index(name) for name in ids], :, 0], wide)
    assert_allclose(curves.t, wide.columns)


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("folder_name", ["target={}", "{}"])
@settings(max_examples=2)
@given(wide=ensembles())
def test_a_partitioned_hub_is_read_back(suffix, folder_name, wide):
    wide = wide.set_axis(pd.RangeIndex(len(wide), name="run"))
    with tempfile.TemporaryDirectory() as hub:
        for target, factor in (("inc hosp", 1), ("inc death", 2)):
            folder = Path(hub, "model-output/a-m/2024-01-07", folder_name.format(quote(target)))
            folder.mkdir(parents=True)
            for k, rows in hubverse(factor * wide).groupby("output_type_id"):
                path = folder / f"2024-01-07-a-m{k}.{suffix}"
                FORMATS[suffix](rows.drop(columns="model_id"), path)
        curves = read_trajectories(hub, where={"target": "inc hosp"})
    assert_same(curves, wide, [f"a-m/{k}" for k in wide.index])
    assert curves.start == pd.Timestamp("2024-01-07")


@settings(max_examples=6)
@given(wide=ensembles())
def test_a_workbook_with_merged_ids_is_read_back(wide):
    with tempfile.TemporaryDirectory() as folder:
        wide.stack().rename("value").to_excel(path := Path(folder, "runs.xlsx"), merge_cells=True)
        assert_same(read_trajectories(path), wide, list(wide.index))


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@settings(max_examples=6)
@given(wide=ensembles().filter(lambda wide: wide.shape[1] > 2))  # two numbers tell too little
def test_times_with_no_name_are_read_back(suffix, wide):
    wide = wide.set_axis([f"place {name}" for name in wide.index]).rename_axis(columns=None)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"runs.{suffix}")
        (wide.T.to_csv if suffix == "csv" else wide.T.to_excel)(path)
        assert_same(read_trajectories(path), wide, list(wide.index))


@pytest.mark.parametrize("library", ["polars", "pyarrow", "xarray"])
@settings(max_examples=6)
@given(wide=ensembles())
def test_tables_of_other_libraries_are_read_back(library, wide):
    module = pytest.importorskip(library)
    if library == "xarray":
        table = module.DataArray(wide)
    else:
        table = (pa.table if module is pa else module.DataFrame)(long(wide).to_dict("list"))
    assert_same(read_trajectories(table), wide, list(wide.index))


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize("column", ["location", "date"])
@settings(max_examples=3)
# One file's 6 is another's 06, so the two cannot be partitions of their own.
@given(wide=ensembles().filter(lambda wide: not {"06", "6"} <= set(wide.index)))
def test_partitioned_target_data_are_read_back(suffix, column, wide):
    table = long(wide).rename(columns={"run": "location", "value": "observation"})
    table["date"] = (START + pd.to_timedelta(table.pop("time"), "D")).astype(str)
    with tempfile.TemporaryDirectory() as hub:
        for value, rows in table.groupby(column):
            folder = Path(hub, "target-data/time-series", f"{column}={quote(value)}")
            folder.mkdir(parents=True)
            FORMATS[suffix](rows.drop(columns=column), folder / f"part-0.{suffix}")
        curves = read_trajectories(Path(hub, "target-data"), id="location")
    assert_same(curves, wide, list(wide.index))
    assert curves.start == START


@pytest.mark.filterwarnings("ignore:.*stays the same across the new year")
@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize("form", ["season's year", "season", "week beside date", "no time"])
@settings(max_examples=2)
@given(seed=st.integers(0, 1000))
def test_winters_are_read_back(suffix, form, seed):
    wide = pd.DataFrame(np.random.default_rng(seed).poisson(50, (3, 33)), [2016, 2017, 2018])
    table = wide.stack().rename("cases").rename_axis(["year", "step"]).reset_index()
    start = [pd.Timestamp.fromisocalendar(year, 40, 7) for year in table["year"]]
    sundays = pd.Series(start) + pd.to_timedelta(7 * table.pop("step"), "D")
    table["week"] = sundays.dt.isocalendar()["week"].astype(int)
    ids = ["2016/17", "2017/18", "2018/19"]
    table = {
        "season's year": table,
        "season": table.assign(year=np.repeat(ids, 33)).rename(columns={"year": "Saison"}),
        "week beside date": table.assign(date=sundays),
        "no time": wide.set_axis(ids).T,
    }[form]
    with tempfile.TemporaryDirectory() as folder:
        FORMATS[suffix](table, path := Path(folder, f"winters.{suffix}"))
        curves = read_trajectories(path, season_start=None if form == "no time" else "W40")
    assert_same(curves, wide, ids)
