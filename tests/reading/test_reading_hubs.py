import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfrechet.cli.flags import spelled
from skfrechet.io.reading import read_groups, read_trajectories
from tests.as_command import refused

TASK = {"scenario_id": "A", "location": "06"}


def test_a_hub_folder(hub, notes):
    curves = read_trajectories(hub, where=TASK)
    assert list(curves.ids) == ["a-small/1", "b-large/1", "b-large/2", "b-large/3"]
    assert list(curves.groups) == ["a-small", "b-large", "b-large", "b-large"]
    assert_allclose(curves.weights, [2, 2 / 3, 2 / 3, 2 / 3])
    assert_array_equal(curves.values[-1, :, 0], [3, 15, 6])
    assert (curves.channels, curves.unit, list(curves.t)) == (("inc hosp",), "week", [1, 2, 3])
    assert curves.dates[0] == pd.Timestamp("2024-08-03")
    assert 'weights="curve"' in notes.text
    assert "summaries, skipped: 3." in notes.text
    assert read_trajectories(hub, where=TASK, weights="curve").weights is None


def test_groups_equal_single_readings_and_notes_come_once(hub, notes):
    groups = read_groups(hub, ["scenario_id", "location"])
    assert notes.text.count("Each team counts equally") == 1
    assert [tuple(g.values()) for g, _ in groups] == [(s, x) for s in "AB" for x in ("06", "US")]
    for group, curves in groups:
        pd.testing.assert_frame_equal(
            curves.to_frame(), read_trajectories(hub, where=group).to_frame()
        )


def test_mixed_tasks_are_refused(hub):
    with pytest.raises(ValueError, match="location: '06', 'US'") as caught:
        read_trajectories(hub)
    assert "--where scenario_id=A --where location=06" in spelled(caught.value)
    with pytest.raises(ValueError, match=r"No row has location = 'UK'. Its values are '06', 'US'"):
        read_trajectories(hub / "model-output/a-small", where={"location": "UK"})


def test_a_task_of_the_hubs_own_is_not_mixed_even_if_sample_ids_differ(submission):
    table = submission(4).assign(ethnicity=lambda t: t.output_type_id % 2)
    with refused("--where ethnicity=1"):
        read_trajectories(table, where=TASK)


def test_locations_are_compared_when_they_are_ids(hub):
    sizes = pd.DataFrame({"location": ["US", "6"], "population": [900, 90]})
    curves = read_trajectories(hub, where={"scenario_id": "A"}, id="location", population=sizes)
    assert (curves.ids[1], list(curves.population[:2])) == ("a-small/US/1", [90, 900])
    assert read_trajectories(hub, where=TASK, population=sizes).population == 90


def test_a_team_that_lost_a_leading_zero_is_not_lost(hub, write, submission):
    rows = submission(1).query("location == '06'").assign(location=6)
    write(rows.to_parquet(), "hub/model-output/c-ints/2024-07-28-c-ints.parquet")
    assert "c-ints" in read_trajectories(hub, where=TASK).groups
    with pytest.warns(UserWarning, match="'c-ints' has no curves in 1 of 2 groups: 'location=US'"):
        groups = read_groups(hub, "location", where={"scenario_id": "A"})
    assert [len(curves) for _, curves in groups] == [5, 4]


def test_run_columns_and_rows_without_a_horizon(submission, notes):
    table = submission(2).assign(
        run_grouping=1, stochastic_run=lambda t: t.output_type_id, output_type_id="NA", model_id="m"
    )
    table = pd.concat([table, table[:1].assign(target="S0", horizon=float("nan"))])
    assert list(read_trajectories(table, where=TASK).ids) == ["m/1", "m/2"]
    assert "without a horizon, skipped: 1." in notes.text


@pytest.mark.parametrize(
    ("columns", "first", "unit"),
    [
        ({"reference_date": "2024-11-02"}, "2024-11-09", "week"),
        ({"origin_date": "2024-11-07"}, "2024-11-14", "week"),
        ({"target_date": ["2024-11-08", "2024-11-09", "2024-11-10"]}, "2024-11-08", "day"),
    ],
)
def test_forecast_hubs_date_horizons_their_way(submission, columns, first, unit):
    table = submission(1)[:3].drop(columns=["scenario_id", "origin_date"]).assign(**columns)
    curves = read_trajectories(table)
    assert (curves.dates[0], curves.unit) == (pd.Timestamp(first), unit)


def test_older_hub_with_units_in_the_horizon(write):
    rows = "".join(f"A,1,{h} wk,inc {x},{h % 3}\n" for h in (1, 10, 2) for x in ("case", "hosp"))
    path = write("scenario_id,sample,horizon,target_variable,value\n" + rows, "2022-07-24-T-m.csv")
    curves = read_trajectories(path, channels="inc hosp")
    assert (list(curves.ids), list(curves.t)) == (["T-m"], [1, 2, 10])
    assert curves.dates[0] == pd.Timestamp("2022-07-30")


@pytest.mark.parametrize("save", ["to_csv", "to_parquet"])
def test_older_hub_with_the_horizon_in_the_target(write, save):
    table = pd.DataFrame(
        {
            "target": [f"{h} wk ahead {x} hosp" for x in ("inc", "cum") for h in (1, 2)],
            "target_end_date": ["2022-11-19", "2022-11-26"] * 2,
            "sample": 1,
            "value": [5, 3, 5, 8],
        }
    )
    curves = read_trajectories(write(getattr(table, save)()), where={"target": "inc hosp"})
    assert (curves.values.ravel().tolist(), list(curves.t)) == ([5, 3], [1, 2])
    assert curves.dates[1] == pd.Timestamp("2022-11-26")
    quantiles = table.drop(columns="sample").assign(type="quantile", quantile=0.5)
    with pytest.raises(ValueError, match="only quantiles"):
        read_trajectories(write(getattr(quantiles, save)()))
