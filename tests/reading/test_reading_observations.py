"""Observations are joined to curves on what the two share. Curves can be left out by id."""

import json

import numpy as np
import pandas as pd
import pytest

from skfrechet import read_groups, read_observations, read_trajectories
from skfrechet.cli.input import read_input
from skfrechet.cli.observed import with_observations

SATURDAYS = pd.date_range("2024-01-06", periods=6, freq="7D")
WAVE = np.array([1, 4, 9, 20, 12, 3])


def table(value="admissions", factor=1, **labels):
    return pd.DataFrame({**labels, "date": SATURDAYS, value: factor * WAVE})


def seen(curves):
    return curves.values.ravel().tolist()


@pytest.fixture
def lakeside():
    return read_trajectories(table(location="Lakeside"))


@pytest.mark.parametrize("column", ["location", "region", "Ort"])
def test_the_place_of_the_curves_selects_the_observations(lakeside, column):
    both = [table(factor=k, **{column: name}) for k, name in enumerate(["Hills", "Lakeside"], 1)]
    assert seen(read_observations(pd.concat(both), lakeside)) == list(2 * WAVE)


@pytest.mark.parametrize("column", ["location", "region"])
def test_observations_of_another_place_are_questioned(lakeside, column):
    with pytest.warns(UserWarning, match=f"location = 'Lakeside', but .* {column} = 'Hills'"):
        read_observations(table(**{column: "Hills"}), lakeside)


def test_another_series_is_named(lakeside):
    with pytest.warns(UserWarning, match="no series 'admissions', so 'deaths' is taken"):
        read_observations(table("deaths"), lakeside)
    assert seen(read_observations(table("deaths"), lakeside, channels="deaths")) == list(WAVE)


def test_exact_repeats_count_once_and_others_are_refused(lakeside):
    assert seen(read_observations(pd.concat([table(), table()]), lakeside)) == list(WAVE)
    with pytest.raises(ValueError, match="repeats the curve and the time"):
        read_observations(pd.concat([table(), table(factor=2)]), lakeside)


def test_as_of_keeps_all_that_was_known_by_then(lakeside):
    versions = pd.concat(
        [
            table(as_of="2024-01-22")[:3],
            table(as_of="2024-01-29", factor=10)[2:4],
            table(as_of="2024-02-12", factor=100),
        ]
    )
    assert seen(read_observations(versions, lakeside)) == list(100 * WAVE)
    for date in ("2024-01-29", "2024-02-01"):
        assert seen(read_observations(versions, lakeside, where={"as_of": date})) == [1, 4, 90, 200]
    with pytest.raises(ValueError, match="No selected row was known by '2023-12-01'"):
        read_observations(versions, lakeside, where={"as_of": "2023-12-01"})
    with pytest.warns(UserWarning, match="no versions"):
        assert seen(read_observations(table(), lakeside, where={"as_of": "2024-01-22"})) == [
            1,
            4,
            9,
        ]


@pytest.mark.parametrize(
    ("dates", "as_of", "n_whole"),
    [
        (SATURDAYS, "2024-02-06", 5),
        (SATURDAYS, "2024-02-10", 6),
        (SATURDAYS - pd.Timedelta(days=5), "2024-02-06", 5),
        (SATURDAYS - pd.Timedelta(days=5), "2024-02-12", 6),
        ([f"2024-W0{week}" for week in range(1, 7)], "2024-02-06", 5),
        (pd.date_range("2024-01-01", periods=6, freq="MS"), "2024-06-12", 5),
    ],
)
def test_a_period_that_is_not_over_is_left_out(lakeside, dates, as_of, n_whole):
    observed = read_observations(table(as_of=as_of).assign(date=dates), lakeside)
    assert seen(observed) == list(WAVE[:n_whole])


@pytest.mark.parametrize("in_output", [{"signal": "beds"}, {}])
def test_target_keys_select_the_observations(write, tmp_path, in_output):
    task = {
        "task_ids": {"signal": {"required": ["beds"]}},
        "output_type": {"sample": {}},
        "target_metadata": [{"target_id": "occupancy", "target_keys": {"signal": "beds"}}],
    }
    write(json.dumps({"rounds": [{"model_tasks": [task]}]}), "hub-config/tasks.json")
    output = table("value", output_type="sample", output_type_id=1, **in_output)
    write(output.to_csv(index=False), "model-output/a-m/2024-01-01-a-m.csv")
    rows = [table("observation", k, signal=name) for k, name in enumerate(["calls", "beds"], 1)]
    write(pd.concat(rows).to_csv(index=False), "target-data/time-series.csv")
    assert seen(read_observations(tmp_path, read_trajectories(tmp_path))) == list(2 * WAVE)


def test_a_season_or_a_place_is_excluded():
    dates = pd.date_range("2019-07-01", periods=156, freq="7D")
    wave = 2 - np.cos(np.arange(156) * np.pi / 26)
    places = pd.DataFrame({"date": dates, "north": wave, "south": np.roll(wave, 2)})

    def ids(exclude):
        return list(read_trajectories(places, season_start="07-01", exclude=exclude).ids)

    assert ids(["2020/21", "south 2019/20"]) == ["north 2019/20", "north 2021/22", "south 2021/22"]
    assert ids("north") == ["south 2019/20", "south 2020/21", "south 2021/22"]
    with pytest.raises(
        ValueError, match=r"No curve has the id '2020'. The ids are 'north 2019/20'"
    ):
        ids("2020")
    with pytest.raises(ValueError, match="No curve is left"):
        ids(["north", "south"])


def test_an_excluded_id_need_be_in_one_group_only():
    rows = pd.concat([table(site=site, run=run) for site, run in ("xa", "xb", "ya")])
    assert [list(curves.ids) for _, curves in read_groups(rows, "site", exclude="b")] == [["a"]] * 2
    with pytest.raises(ValueError, match=r"No curve has the id 'c'. The ids are 'a', 'b'"):
        read_groups(rows, "site", exclude="c")


def test_teams_count_equally_after_an_exclusion(hub, read):
    [(_, curves)] = read(hub, "--where scenario_id=A --where location=US --exclude b-large/2")
    assert list(curves.weights / curves.weights.sum()) == pytest.approx([0.5, 0.25, 0.25])


def test_the_command_questions_one_series_for_several_places(write, parse):
    curves = pd.concat([table(Ort=name) for name in ("Seeufer", "Berge")])
    args = parse(write(curves.to_csv(index=False)), "--by Ort")
    args.observed = str(write(table().to_csv(index=False), "seen.csv"))
    args.observed_where = args.observed_series = args.observed_cumulative = None
    with pytest.warns(UserWarning, match="'Berge', 'Seeufer' are all held against the same"):
        with_observations(read_input(args), args, [])
    args.observed_where = [("county", "Berge")]
    with pytest.raises(ValueError, match="has no column 'county'"):
        with_observations(read_input(args), args, [])


def test_a_short_last_week_is_left_out(lakeside):
    dates = [*SATURDAYS[:-1], pd.Timestamp("2024-02-05")]
    assert seen(read_observations(table().assign(date=dates), lakeside)) == list(WAVE[:-1])


def test_spellings_and_remarks_lose_no_observations():
    curves = read_trajectories(table(location="Lakeside", status="final"))
    rows = table(location=["LAKESIDE"] + 5 * ["Lakeside"], status=4 * ["final"] + 2 * ["draft"])
    with pytest.raises(ValueError, match="'LAKESIDE', 'Lakeside'"):
        read_observations(rows, curves)
    assert seen(read_observations(rows.assign(location="lakeside"), curves)) == list(WAVE)


def test_mixed_observations_are_chosen_among_and_never_made_curves(lakeside):
    strata = [(sex, source) for sex in ("male", "female") for source in ("clinic", "lab")]
    rows = pd.concat([table(factor=k, sex=a, lab=b) for k, (a, b) in enumerate(strata, 1)])
    with pytest.raises(ValueError, match="mix several") as raised:
        read_observations(rows, lakeside)
    where = json.loads(str(raised.value).partition("where=")[2])  # and no other advice follows
    factor = strata.index((where["sex"], where["lab"])) + 1
    assert seen(read_observations(rows, lakeside, where=where)) == list(factor * WAVE)
