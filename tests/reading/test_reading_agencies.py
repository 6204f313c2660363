"""Tables as agencies and people write them: their weeks, their bounds, and what they leave out."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest

from skfrechet import read_trajectories
from skfrechet.cli import main
from skfrechet.cli.terminal import table as as_text
from skfrechet.trajectories.calendar import TimeAxis
from tests.as_command import refused

WAVE = 20 + 500 * np.exp(-(((np.arange(30) - 15) / 5) ** 2))


def noisy(seed, size=1):
    return np.random.default_rng(seed).poisson(size * WAVE)


def peak_of(curves):
    return TimeAxis.of(curves).name(curves.t[curves.values[0].argmax()], curves.t)


@pytest.mark.parametrize(
    ("column", "times", "options", "second"),
    [
        ("period", ["2021-11", "2021-12", "2021-13"], {}, "2021-03-22"),
        ("period", ["2021-11", "2021-12", "2022-01"], {}, "2021-12-01"),
        ("Kalenderwoche", ["2021-05", "2021-06", "2021-07"], {}, "2021-02-08"),
        ("year_month", ["2021-05", "2021-06", "2021-07"], {}, "2021-06-01"),
        ("date", ["2021-05", "2021-06", "2021-07"], {"time_unit": "day"}, "2021-06-01"),
        ("period", ["2021-05", "2021-06", "2021-07"], {"time_unit": "week"}, "2021-02-08"),
        ("period", ["2021-05", "2021-06", "2021-07"], {"time_unit": "month"}, "2021-06-01"),
        ("time", [202151, 202152, 202201], {"weeks": "iso"}, "2021-12-27"),
        ("span", [f"0{d}/02/2021 - {d + 6:02}/02/2021" for d in (1, 8, 9)], {}, "2021-02-08"),
        ("span", [f"2021-0{m}-01 to 2021-0{m}-28" for m in (1, 2, 3)], {}, "2021-02-01"),
    ],
)
def test_weeks_months_and_intervals_are_dated(column, times, options, second):
    curves = read_trajectories(pd.DataFrame({column: times, "y": [1, 5, 2]}), **options)
    assert curves.dates[1] == pd.Timestamp(second)


def test_a_week_or_a_month_is_asked_for():
    with refused("--time-unit week or --time-unit month"):
        read_trajectories(pd.DataFrame({"period": ["2021-05", "2021-06"], "y": [2, 1]}))


def winters(years, sizes=(1, 4, 2)):
    weeks = [*range(40, 53), *range(1, 18)]
    seasons = zip(years, sizes, strict=True)
    return pd.concat(pd.DataFrame({"year": y, "week": weeks, "y": k * WAVE}) for y, k in seasons)


@pytest.mark.parametrize("step", [1, -1])
def test_a_winter_under_one_year_stays_whole(step):
    with pytest.warns(UserWarning, match="year in which a season starts"):
        curves = read_trajectories(winters([2016, 2017, 2018])[::step], season_start="W40")
    assert list(curves.ids) == ["2016/17", "2017/18", "2018/19"]
    assert curves.values[..., 0] == pytest.approx(np.outer([1, 4, 2], WAVE))


def test_a_seasons_year_is_questioned_in_sorted_rows():
    with pytest.warns(UserWarning, match="week 1 continues week 52 of the same 'year'"):
        read_trajectories(
            winters([2016, 2017, 2018]).sort_values(["year", "week"]), season_start="W40"
        )


def test_places_that_follow_each_other_make_no_season():
    early = pd.DataFrame({"site": "a", "year": 2017, "week": range(23, 53), "y": WAVE})
    late = early.assign(site="b", week=range(1, 31))
    curves = read_trajectories(pd.concat([early, late]), id="site", weeks="iso")
    assert (curves.start, curves.dates[-1].year) == (pd.Timestamp("2017-01-02"), 2017)


@pytest.mark.parametrize("flags", ["", "--season-start W30"])
def test_weeks_without_a_year_are_named_as_weeks(write, read, flags, recwarn):
    path = write(winters([0], [1]).drop(columns="year").to_csv(index=False))
    [(_, curves)] = read(path, flags)
    assert peak_of(curves) == "week 3"


def test_a_week_53_with_a_value_is_refused_without_advice_that_fails():
    table = pd.DataFrame({"year": [2017, 2017, 2018], "week": [52, 53, 1], "y": [1, 5, 2]})
    with refused("2017 has no ISO week 53"):
        read_trajectories(table)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"valor": noisy(0), "inf": 0.8 * noisy(0), "sup": 1.3 * noisy(0)}, "enclose 'valor'"),
        ({"n_bas": WAVE / 9, "n": noisy(0), "n_haut": 9 * WAVE}, "enclose 'n'"),
        ({"Anzahl": noisy(0), "Quote": (noisy(0) / 83).round(1)}, "one measure in two units"),
    ],
)
def test_columns_that_derive_from_each_other_are_no_curves(columns, cause):
    table = pd.DataFrame({"day": range(30), **columns})
    with refused(f"{cause}.*such as --series"):
        read_trajectories(table)
    assert len(read_trajectories(table, orientation="columns")) == len(columns)


def test_places_of_different_sizes_are_curves():
    places = {name: noisy(k, 3**k) for k, name in enumerate(["Nord", "Ost", "Süd", "West"])}
    assert len(read_trajectories(pd.DataFrame({"day": range(30), **places}))) == 4


def test_a_constant_is_no_curve_but_zeros_are():
    table = pd.DataFrame({"day": range(30), "Kennung": 9, "Nord": WAVE, "Ost": 0})
    with pytest.warns(UserWarning, match="'Kennung' never changes"):
        assert list(read_trajectories(table).ids) == ["Nord", "Ost"]


@pytest.mark.parametrize("times", [np.arange(30) ** 2, np.tile(range(15), 2)])
def test_rows_are_not_counted_beside_what_may_be_times(times):
    with refused("--time COL"):
        read_trajectories(pd.DataFrame({"Tag": times, "krank": WAVE}))


@pytest.mark.parametrize("content", ["day,y\n", ""])
def test_an_empty_file_among_others_is_left_out(write, tmp_path, content):
    write(content, "a.csv")
    with refused("a.csv (is empty|has a header but no rows)"):
        read_trajectories(tmp_path)
    write("day,y\n0,1\n1,5\n2,2\n", "b.csv")
    with pytest.warns(UserWarning, match="a.csv .* left out"):
        assert list(read_trajectories(tmp_path).ids) == ["b"]


def test_an_id_that_starts_with_a_hash_is_no_comment(write):
    curves = read_trajectories(write("run,t,y\n#1,0,2\n#pause\n#1,1,1\n#2,0,4\n#2,1,3\n"))
    assert list(curves.ids) == ["#1", "#2"]


def test_a_long_name_is_shortened_in_tables():
    first, second = as_text([["x" * 600 + end, "y" * 70] for end in "12"], "<<").splitlines()
    assert len(first) < 125
    assert first.endswith("y" * 70)
    assert first != second


def seasons_by_advice(path, capsys, read):
    assert main(["fit", str(path)]) != 0
    advice = capsys.readouterr().err.splitlines()[-1]
    [(_, seasons)] = read(path, advice)
    return shlex.split(advice), seasons


def test_one_refusal_gives_all_that_a_typical_season_needs(write, capsys, read):
    weeks = pd.date_range("2016-07-04", periods=208, freq="7D")
    wave = np.exp(3 - 3 * np.cos(np.arange(208) * np.pi / 26))
    rows = [
        pd.DataFrame({"date": weeks, "Kreis": name, "Nr": k, "Zahl": k * wave, "Quote": wave})
        for k, name in enumerate("ab", 1)
    ]
    flags, seasons = seasons_by_advice(write(pd.concat(rows).to_csv(index=False)), capsys, read)
    assert flags == ["--series", "Zahl", "--where", "Kreis=b", "--season-start", "07-04"]
    assert seasons.values.max(axis=(1, 2)) == pytest.approx([2 * wave.max()] * 4)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_each_real_surveillance_file_opens_by_its_advice(data, capsys, read):
    for path in (data / "surveillance").iterdir():
        seasons = seasons_by_advice(path, capsys, read)[1]
        assert seasons.season, path.name
        assert len(seasons) >= 3, path.name


def test_the_fields_that_are_read_are_those_of_the_schemas(data, write, tmp_path):
    jsonschema = pytest.importorskip("jsonschema")
    ids = {"horizon": [1, 2, 3], "stage": ["early", "late"], "signal": ["beds"]}
    target = dict.fromkeys(("target_id", "target_name", "target_units"), "beds")
    target |= {"target_type": "continuous", "is_step_ahead": True, "time_unit": "day"}
    rules = {"type": "integer", "min_samples_per_task": 1, "max_samples_per_task": 9}
    sample = {"value": {"type": "double"}, "is_required": True}
    task = {
        "task_ids": {name: {"required": values, "optional": None} for name, values in ids.items()},
        "output_type": {
            "sample": sample
            | {"output_type_id_params": rules | {"compound_taskid_set": ["signal"]}}
        },
        "target_metadata": [target | {"target_keys": {"signal": "beds"}}],
    }
    due = {"start": "2024-01-01", "end": "2024-01-02"}
    hub_round = {"round_id_from_variable": False, "round_id": "r1", "submissions_due": due}
    configs = {
        "tasks": {"rounds": [hub_round | {"model_tasks": [task]}], "derived_task_ids": ["stage"]},
        "target-data": {"observable_unit": ["seen_on", "signal"], "date_col": "seen_on"},
    }
    for name, config in configs.items():
        schema = json.loads((data / f"hub/schemas/{name}-schema-6.0.0.json").read_text())
        config["schema_version"] = schema["$id"]
        jsonschema.validate(config, schema)
        write(json.dumps(config), f"hub-config/{name}.json")
    rows = "".join(
        f"{h},{x},beds,sample,1,{y}\n"
        for h, x, y in [(1, "early", 2), (2, "late", 5), (3, "late", 1)]
    )
    write(
        "horizon,stage,signal,output_type,output_type_id,value\n" + rows,
        "model-output/a-m/r1-a-m.csv",
    )
    curves = read_trajectories(tmp_path)
    assert (list(curves.channels), curves.unit, list(curves.values.ravel())) == (
        ["beds"],
        "day",
        [2, 5, 1],
    )
    series = write(
        "seen_on,signal,status,as_of,observation\n2024-01-01,beds,draft,2024-01-05,1\n"
        "2024-01-01,beds,final,2024-01-09,3\n2024-01-02,beds,draft,2024-01-09,2\n",
        "target-data/time-series.csv",
    )
    assert list(read_trajectories(series).values.ravel()) == [3, 2]
