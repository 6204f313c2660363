"""Hubs as their configuration and their folders describe them."""

import json

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skfrechet.io.reading import list_files, read_groups, read_trajectories
from tests.as_command import refused

TASK = {"scenario_id": "A", "location": "06"}


def model_task(target="inc hosp", unit="week", compound=("origin_date", "location"), **task_ids):
    task_ids["target"] = [target]
    rules = {} if compound is None else {"compound_taskid_set": list(compound)}
    return {
        "task_ids": {name: {"required": None, "optional": x} for name, x in task_ids.items()},
        "output_type": {"sample": {"output_type_id_params": rules}},
        "target_metadata": [
            {"target_keys": {"target": target}, "is_step_ahead": True, "time_unit": unit}
        ],
    }


@pytest.fixture
def configure(write):
    def configure(*tasks):
        rounds = [{"model_tasks": [task]} for task in tasks]
        return write(json.dumps({"rounds": rounds}), "hub/hub-config/tasks.json")

    return configure


def test_each_target_and_round_has_its_own_unit(hub, configure):
    tasks = configure(
        model_task("inc death", "week"),
        model_task(unit="month", origin_date=["2023-07-28"]),
        model_task(unit="day", origin_date=["2024-07-28"]),
    )
    for source in (hub, hub / "model-output/b-large/2024-07-28-b-large.csv"):
        for channels in (None, "inc hosp"):
            curves = read_trajectories(source, where=TASK, channels=channels)
            assert (curves.unit, curves.dates[0]) == ("day", pd.Timestamp("2024-07-29"))
    assert tasks in list_files(hub)
    with pytest.warns(UserWarning, match="tasks.json says days"):
        assert read_trajectories(hub, where=TASK, time_unit="week").unit == "week"


def test_samples_of_single_horizons_are_no_trajectories(hub, configure):
    configure(model_task(compound=["location", "horizon"]))
    with refused(r"no trajectories.*--id output_type_id"):
        read_trajectories(hub, where=TASK)
    assert len(read_trajectories(hub, where=TASK, id="output_type_id")) == 4
    configure(model_task(compound=None, horizon=[1, 2, 3]))
    with pytest.warns(UserWarning, match="has no compound_taskid_set"):
        read_trajectories(hub, where=TASK)


@pytest.mark.parametrize("name", ["variant", "day", "model", "team", "sample", "file"])
def test_a_configured_task_id_is_not_mixed(write, configure, submission, name):
    table = submission(2).assign(**{name: lambda t: t.output_type_id.map({1: "x", 2: "y"})})
    path = write(table.to_csv(index=False), "hub/model-output/a-m/2024-07-28-a-m.csv")
    configure(model_task(**{name: ["x", "y"]}))
    with refused(f"--where {name}=x"):
        read_trajectories(path, where=TASK)
    curves = read_trajectories(path, where=TASK | {name: "x"})
    assert_array_equal(curves.values.ravel(), [1, 5, 2])
    assert curves.groups.tolist() == ["a-m"]
    both = read_trajectories(path, where=TASK, id=name)
    assert (len(both), set(both.groups)) == (2, {"a-m"})


def test_a_task_id_may_number_the_samples(write, configure, submission):
    table = submission(2).assign(sample=lambda t: t.output_type_id, output_type_id=None)
    path = write(table.to_csv(index=False), "hub/model-output/a-m/2024-07-28-a-m.csv")
    configure(model_task(sample=[1, 2]))
    assert_array_equal(read_trajectories(path, where=TASK).values[..., 0], [[1, 5, 2], [2, 10, 4]])


def test_a_task_id_that_restates_the_time_mixes_nothing(write, configure, submission):
    table = submission(1).assign(week=lambda t: t.horizon + 30)
    path = write(table.to_csv(index=False), "hub/model-output/a-m/2024-07-28-a-m.csv")
    configure(model_task(week=[31, 32, 33]))
    assert_array_equal(read_trajectories(path, where=TASK).values.ravel(), [1, 5, 2])


def test_the_horizon_may_be_a_partition(tmp_path, write, submission):
    for horizon, rows in submission(2).groupby("horizon"):
        part = rows.drop(columns="horizon").to_parquet()
        write(part, f"hub/model-output/a-m/horizon={horizon}/part-0.parquet")
    curves = read_trajectories(tmp_path / "hub", where=TASK)
    assert_array_equal(curves.values[..., 0], [[1, 5, 2], [2, 10, 4]])
    assert_array_equal(curves.t, [1, 2, 3])


@pytest.mark.parametrize("content", ["{", "[1]", '{"rounds": [{"model_tasks": [3]}]}'])
def test_a_broken_configuration_is_named(hub, write, content):
    write(content, "hub/hub-config/tasks.json")
    with pytest.warns(UserWarning, match="tasks.json .* is not used"):
        assert len(read_trajectories(hub, where=TASK)) == 4


def test_the_output_folder_is_the_one_that_admin_names(hub, write):
    (hub / "data").mkdir()
    (hub / "model-output").rename(hub / "data/sent")
    (hub / "data/sent/b-large/2024-07-28-b-large.csv").rename(hub / "data/sent/b-large/x.csv")
    write('{"model_output_dir": "data/sent"}', "hub/hub-config/admin.json")
    assert set(read_trajectories(hub, where=TASK).groups) == {"a-small", "b-large"}
    write('{"model_output_dir": ".."}', "hub/hub-config/admin.json")
    with pytest.raises(ValueError, match="no such folder"):
        read_trajectories(hub)


@pytest.mark.parametrize(
    "folders",
    [
        "2024-07-28/{target}/{location}",
        "origin_date=2024-07-28/target={target}/location={location}",
    ],
)
@pytest.mark.parametrize("space", [" ", "%20"])
def test_partitions_give_the_same_curves(hub, write, submission, folders, space):
    expected = read_trajectories(hub, where=TASK)
    (hub / "model-output/b-large/2024-07-28-b-large.csv").unlink()
    for (location, k), rows in submission(3).groupby(["location", "output_type_id"]):
        for target in ("hosp", "death"):
            folder = folders.format(target=f"inc{space}{target}", location=location)
            content = rows.drop(columns=["origin_date", "target", "location"]).to_parquet()
            write(content, f"hub/model-output/b-large/{folder}/2024-07-28-b-large{k}.parquet")
    curves = read_trajectories(hub, where=TASK | {"target": "inc hosp"})
    pd.testing.assert_frame_equal(curves.to_frame(), expected.to_frame())


def test_the_configuration_names_the_partitions(write, configure, submission):
    configure(model_task(scenario_id=["A", "B"]))
    for scenario, rows in submission(1).groupby("scenario_id"):
        path = write(
            rows.drop(columns="scenario_id").to_csv(), f"hub/model-output/m/{scenario}/0.csv"
        )
    assert_array_equal(read_trajectories(path.parents[3], where=TASK).values.ravel(), [1, 5, 2])


LOSSES = {
    "none of their rows is selected": lambda t: t.query("location == 'US'").to_parquet(),
    "only quantiles": lambda t: t.assign(output_type="quantile").to_csv(),
    "no samples of this series": lambda t: t.assign(target="inc death").to_csv(),
    "no rows": lambda t: t[:0].to_csv(),
    "known format": lambda t: b"packed",
}


@pytest.mark.parametrize("reason", LOSSES)
def test_a_team_that_is_left_out_is_a_warning(hub, write, submission, reason):
    ending = "zip" if reason == "known format" else "csv"
    write(LOSSES[reason](submission(1)), f"hub/model-output/c-lost/2024-07-28-c-lost.{ending}")
    with pytest.warns(UserWarning, match=f"{reason}.*'c-lost'") as caught:
        assert len(read_trajectories(hub, where=TASK, channels="inc hosp")) == 4
    assert len(caught) == 1


@pytest.mark.filterwarnings("error")
def test_teams_in_one_file_and_in_groups(write, submission):
    table = pd.concat([submission(1).assign(model_id="a"), submission(1)[3:6].assign(model_id="b")])
    path = write(table.to_parquet(), "all.parquet")
    with pytest.warns(UserWarning, match="is selected: the team.* 'b'"):
        read_trajectories(path, where=TASK)
    read_trajectories(path, where=TASK | {"model_id": "a"})  # the user's own choice
    with pytest.warns(UserWarning, match="'b' has no curves in 1 of 2 groups: 'location=06'"):
        read_groups(path, "location", where={"scenario_id": "A"})


@pytest.mark.parametrize(
    ("columns", "dates"),
    [
        ({"origin_date": "2024-01-01"}, ["2024-02-01", "2024-03-01", "2024-04-01"]),
        ({"forecast_date": "2023-12-31"}, ["2024-01-31", "2024-02-29", "2024-03-31"]),
        ({"target_date": ["2024-02-29", "2024-03-31", "2024-04-30"]}, None),
    ],
)
def test_months_are_those_of_the_calendar(submission, columns, dates):
    table = submission(1)[:3].drop(columns="origin_date").assign(**columns)
    curves = read_trajectories(table, time_unit="month")
    assert list(curves.dates) == list(pd.to_datetime(dates or columns["target_date"]))
    assert len(read_trajectories(table, time_unit="month", window=(curves.dates[1], None)).t) == 2


def test_rounds_that_only_the_file_names_tell_are_not_mixed(write, submission):
    rounds = [
        {"round_id": name, "round_id_from_variable": False, "model_tasks": [model_task(unit=unit)]}
        for name, unit in (("round_1", "day"), ("round_2", "week"))
    ]
    hub = write(json.dumps({"rounds": rounds}), "hub/hub-config/tasks.json").parents[1]
    for name, team, n_samples in (("round_1", "a-m", 1), ("round_2", "b-m", 2)):
        table = submission(n_samples).drop(columns="origin_date")
        write(table.to_csv(index=False), f"hub/model-output/{team}/{name}-{team}.csv")
    with refused("--where round_id=round_1"):
        read_trajectories(hub, where=TASK)
    with pytest.warns(UserWarning, match="has no curves in"):
        groups = read_groups(hub, "round_id", where=TASK)
    assert [(len(curves), curves.unit) for _, curves in groups] == [(1, "day"), (2, "week")]


def test_target_dates_do_not_hide_the_round(write, submission):
    for team, start in (("a-m", "2024-01-06"), ("b-m", "2024-01-13")):
        table = submission(1)[:3].drop(columns=["origin_date", "horizon"])
        table["target_end_date"] = pd.date_range(start, periods=3, freq="7D")
        path = write(table.to_csv(index=False), f"hub/model-output/{team}/{start}-{team}.csv")
    with refused("--where origin_date=2024-01-06"):
        read_trajectories(path.parents[2])


def test_targets_and_horizons_may_have_any_name(write, configure, submission):
    def task(signal, unit, compound):
        named = json.dumps(model_task(signal, unit, compound, step_ahead=[1, 2, 3]))
        return json.loads(named.replace('"target"', '"signal"'))

    configure(task("ed", "day", []), task("ward", "week", []), task("icu", "week", ["step_ahead"]))
    table = submission(1)[:3].drop(columns="target").rename(columns={"horizon": "step_ahead"})
    table = pd.concat(table.assign(signal=signal) for signal in ("ed", "ward", "icu"))
    path = write(table.to_csv(index=False), "hub/model-output/a-m/2024-07-28-a-m.csv")
    units = [read_trajectories(path, time="step_ahead", channels=x).unit for x in ("ed", "ward")]
    assert units == ["day", "week"]
    with pytest.raises(ValueError, match="no trajectories"):
        read_trajectories(path, time="step_ahead", channels="icu")


def test_the_columns_of_the_first_schemas(submission):
    quantiles = submission(1).assign(output_type="quantile", output_type_id=0.5)
    table = pd.concat([submission(2), quantiles])
    table.columns = [name.removeprefix("output_") for name in table.columns]
    for options in ({"where": TASK}, {"where": TASK | {"type": "sample"}, "id": "type_id"}):
        curves = read_trajectories(table, **options)
        assert_array_equal(curves.values[..., 0], [[1, 5, 2], [2, 10, 4]])


def test_files_without_data_are_named_as_such(write, submission):
    with pytest.raises(ValueError, match="'a-m' have a header but no rows"):
        read_trajectories(write(submission(1)[:0].to_csv(), "2024-07-28-a-m.csv"))
    pointer = "version https://git-lfs.github.com/spec/v1\noid sha256:0a1b\nsize 9000\n"
    with pytest.raises(ValueError, match="git lfs pull"):
        read_trajectories(write(pointer, "2024-07-28-a-m.parquet"))


@pytest.mark.parametrize("versions", [(20240201, 20240131), (45323, 45322)])
def test_versions_may_be_dated_by_numbers(versions):
    table = pd.DataFrame({"day": [0, 1, 0, 1], "observation": [3, 4, 1, 2]})
    curves = read_trajectories(table.assign(as_of=pd.Index(versions).repeat(2)))
    assert_array_equal(curves.values.ravel(), [3, 4])


def test_a_unit_is_ignored_for_a_target_that_is_no_step_ahead(hub, configure):
    task = model_task(unit="day")
    task["target_metadata"][0]["is_step_ahead"] = False
    configure(task)
    assert read_trajectories(hub, where=TASK).unit == "week"


@pytest.mark.parametrize(
    ("origin", "first"), [("origin_date", "2024-08-03"), ("reference_date", "2024-08-04")]
)
def test_only_an_origin_date_is_the_first_day_of_a_scenario(submission, origin, first):
    table = submission(1).rename(columns={"origin_date": origin})
    assert read_trajectories(table, where=TASK).dates[0] == pd.Timestamp(first)


SATURDAYS = pd.date_range("2024-08-03", periods=4, freq="7D")
REMARKS = {
    "status": lambda t: t.as_of.map({"2024-08-20": "provisional", "2024-08-27": "final"}),
    "date": lambda t: t.week_ending + pd.Timedelta(days=4),
    "reported": lambda t: t.week_ending + pd.Timedelta(days=4),
    "week": lambda t: t.week_ending.dt.isocalendar().week,
    "target_end_date": lambda t: t.week_ending - pd.Timedelta(days=1),
    "rate": lambda t: t.observation / 10,
}


@pytest.fixture
def describe_target_data(write):
    def describe(date, *remarks):
        series = {"non_task_id_schema": dict.fromkeys(remarks, "character")}
        config = {"observable_unit": [date, "location"], "date_col": date, "time-series": series}
        write(json.dumps(config), "hub/hub-config/target-data.json")

    return describe


@pytest.fixture
def revised_series(write, describe_target_data):
    def revised_series(remark):
        old = pd.DataFrame({"week_ending": SATURDAYS[:3], "observation": [1, 4, 1]})
        new = pd.DataFrame({"week_ending": SATURDAYS, "observation": [1, 5, 3, 2]})
        table = pd.concat([old.assign(as_of="2024-08-20"), new.assign(as_of="2024-08-27")])
        table = table.assign(location="US", **{remark: REMARKS[remark]})
        describe_target_data("week_ending", remark)
        return write(table.to_csv(index=False), "hub/target-data/time-series.csv")

    return revised_series


@pytest.mark.parametrize("remark", REMARKS)
def test_further_columns_of_target_data_are_no_times_or_ids(revised_series, remark):
    observed = read_trajectories(revised_series(remark))
    assert_array_equal(observed.values.ravel(), [1, 5, 3, 2])
    assert_array_equal(observed.dates, SATURDAYS)


def test_further_columns_of_target_data_can_be_named(revised_series):
    rates = read_trajectories(revised_series("rate"), channels="rate")
    assert_array_equal(rates.values.ravel(), [0.1, 0.5, 0.3, 0.2])
    early = read_trajectories(revised_series("status"), where={"status": "provisional"})
    assert_array_equal(early.values.ravel(), [1, 4, 1])
    for time, first in (("reported", "2024-08-07"), ("week_ending", "2024-08-03")):
        assert read_trajectories(revised_series("reported"), time=time).start == pd.Timestamp(first)


@pytest.mark.parametrize(
    ("date", "first"), [("week_ending", "2024-08-10"), ("origin_date", "2024-08-03")]
)
def test_the_date_column_dates_model_output_too(
    write, configure, describe_target_data, submission, date, first
):
    table = submission(2)
    if date not in table:
        table[date] = SATURDAYS[table.horizon]
    path = write(table.to_csv(index=False), "hub/model-output/a-m/2024-07-28-a-m.csv")
    configure(model_task(**{date: table[date].astype(str).unique().tolist()}))
    describe_target_data(date)
    curves = read_trajectories(path, where=TASK)
    assert_array_equal(curves.values[..., 0], [[1, 5, 2], [2, 10, 4]])
    assert curves.dates[0] == pd.Timestamp(first)


@pytest.mark.parametrize("content", ["{", '{"date_col": 3}', '{"time-series": [1]}'])
def test_a_broken_description_of_target_data_is_named(revised_series, write, content):
    path = revised_series("rate")
    write(content, "hub/hub-config/target-data.json")
    with pytest.warns(UserWarning, match="target-data.json .* is not used"):
        assert_array_equal(read_trajectories(path).values.ravel(), [1, 5, 3, 2])
