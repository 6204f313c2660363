"""Contrasts against known effects, and `hub` on a small round."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skfrechet import Trajectories, read_groups, summarise_round
from skfrechet.comparison import contrast
from skfrechet.plotting import ContrastDisplay

T = np.arange(30.0)


def teams(factors, seed=0, n=5, delay=0):
    """Return n curves for each team, whose sizes differ widely, times the team's factor."""
    sizes = np.random.default_rng(seed).lognormal(5, 1, (len(factors), n)) * np.c_[factors]
    values = sizes.reshape(-1, 1) * np.exp(-(((T - 12 - delay) / 4) ** 2))
    return Trajectories(values, T, groups=np.repeat([f"team {k}" for k in range(len(factors))], n))


@given(st.lists(st.tuples(st.floats(0.2, 3), st.floats(0.5, 0.99)), min_size=1, max_size=6))
def test_the_overall_change_is_among_the_teams_and_keeps_their_order(effects):
    weak, further = np.transpose(effects)
    base = teams(np.ones(len(weak)))
    one, other = (contrast(teams(f), base)["peak"] for f in (weak, weak * further))
    assert_allclose(one.drop("all"), weak - 1, atol=1e-9)
    assert weak.min() - 1e-9 <= 1 + one["all"] <= weak.max() + 1e-9
    assert other["all"] < one["all"]


def test_intervals_cover_the_mean_effect_of_four_teams():
    factors, base = np.random.default_rng(0).lognormal(-0.2, 0.1, (200, 4)), teams(np.ones(4), n=2)
    rows = pd.DataFrame([contrast(teams(f, n=2), base).loc["all"] for f in factors])
    assert (
        0.85
        <= np.mean((rows["peak_low"] < np.expm1(-0.2)) & (np.expm1(-0.2) < rows["peak_high"]))
        <= 0.95
    )


def test_samples_that_only_share_their_numbers_are_not_paired():
    base, changed = teams([1, 1], 1, 200), teams([0.5, 0.5], 2, 200, delay=2)
    table = contrast(changed, base, pair="if correlated")
    assert not table["paired"].any()
    assert (table["total_low"][:2] < -0.5).all() and (table["total_high"][:2] > -0.5).all()  # noqa: PT018
    assert_allclose(table["timing"], 2)
    assert contrast(teams([0.5, 0.5], 1, 200), base, pair="if correlated")["paired"].all()


def test_a_delay_is_drawn_with_its_unit():
    base = Trajectories(teams([1, 1]).values, teams([1, 1]).t, unit="week")
    display = ContrastDisplay.from_ensembles(base, base, measure="timing")
    assert display.ax_.get_xlabel() == "Delay of the peak, in weeks"


def test_a_team_that_lacks_a_scenario_is_left_out():
    with pytest.warns(UserWarning, match="'team 2'"):
        display = ContrastDisplay.from_ensembles(teams([0.5, 0.5]), teams([1, 1, 1]))
    assert [label.get_text() for label in display.ax_.get_yticklabels()] == [
        "team 0",
        "team 1",
        "All teams",
    ]
    assert display.ax_.lines[-2].get_xdata() == pytest.approx(-50)


def test_the_teams_of_new_york(data):
    groups = read_groups(data / "hub" / "rsv2023", "scenario_id", where={"location": "36"})
    curves = {labels["scenario_id"][0]: each for labels, each in groups}
    b, d = (
        100 * contrast(curves[name], curves["E"], pair="if correlated")["peak"] for name in "BD"
    )
    assert_allclose(
        [b[:4], d[:4]], [[-11.9, -2.8, -29.9, -4.7], [-4.9, -1.5, -13.5, -3.2]], atol=0.06
    )
    assert b["all"] < d["all"]


@pytest.fixture
def hub(examples, tmp_path):
    return shutil.copytree(examples / "hub", tmp_path / "hub")


def test_a_round_in_the_formats_of_the_hubverse(command, hub, tmp_path):
    hubdata, out = pytest.importorskip("hubdata"), hub / "results"
    flags = "--reference", "low", "--as-of", "2025-12-13", "--jobs", 1, "--json", "--out", out
    facts = json.loads(command("hub", hub, *flags)[1])
    assert [task["n_groups"] for task in facts["tasks"]] == [3] * 4
    assert all(row["peak"] < 0 and not row["paired"] for row in facts["contrasts"])
    assert sum(row["weight"] for row in facts["weights"]) == pytest.approx(2)

    config = json.loads((hub / "hub-config" / "tasks.json").read_text())
    task = config["rounds"][0]["model_tasks"][0]
    task["task_ids"] = {name: ids | {"optional": None} for name, ids in task["task_ids"].items()}
    levels = {"required": [0.05, 0.5, 0.95]}
    task["output_type"] = {"quantile": {"output_type_id": levels, "value": {"type": "double"}}}
    (team := tmp_path / "own" / "model-output" / "skfrechet-consensus").mkdir(parents=True)
    (own := tmp_path / "own" / "hub-config").mkdir()
    (own / "tasks.json").write_text(json.dumps(config))
    (own / "admin.json").write_text('{"file_format": ["parquet"]}')
    for name in ("consensus", "outlook"):
        shutil.copy(out / f"{name}.parquet", team)
    table = hubdata.connect_hub(own.parent).to_table().to_pandas()
    medians, quantiles = (rows for _, rows in table.groupby("output_type"))
    assert len(medians) == 4 * 32
    assert medians["value"].max() == pytest.approx(
        max(t["peak_value"] for t in facts["tasks"]), 0.03
    )
    assert quantiles["horizon"].min() == 12  # the week after 13 December
    assert quantiles["output_type_id"].nunique() == 23


def test_the_observations_favour_the_team_that_they_follow(hub):
    rows = pd.read_csv(next((hub / "model-output" / "team-c").iterdir()))
    rows = rows[(rows["location"] == "north") & (rows["scenario_id"] == "low-uptake")]
    week = rows.groupby("horizon")["value"].median()[:16]
    seen = pd.DataFrame({"date": pd.date_range("2025-10-04", periods=16, freq="7D"), "value": week})
    found = summarise_round(hub, where={"location": "north"}, observed=seen)
    assert found.weights.set_index(["scenario", "team"])["weight"].idxmax() == (
        "low-uptake",
        "team-c",
    )


def test_a_task_that_fails_leaves_the_rest(command, hub, tmp_path):
    for file in hub.glob("model-output/*/*.csv"):
        rows = pd.read_csv(file)
        rows.loc[(rows["location"] == "south") & (rows["scenario_id"] == "low-uptake"), "value"] = 0
        rows.to_csv(file, index=False)
    status, _, messages = command(
        "hub", hub, "--observed", "none", "--jobs", 1, "--out", tmp_path / "out"
    )
    assert status == 1
    assert "1 of 4 groups failed" in messages
    assert (
        pd.read_csv(tmp_path / "out" / "tasks.csv")["error"].notna().tolist()
        == [True] + [False] * 3
    )


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--reference", "none"], "Give one of 'high-uptake', 'low-uptake'"),
        (["--as-of", "2025-09-01"], "before the round"),
        (["--out", "model-output/mine"], "the next run would read"),
    ],
)
def test_clear_errors(command, hub, monkeypatch, flags, cause):
    monkeypatch.chdir(hub)
    status, _, messages = command("hub", ".", "--jobs", 1, *flags)
    assert status == 1
    assert cause in messages


def test_several_rounds_and_mere_quantiles_are_refused(command, hub):
    files = list(hub.glob("model-output/*/*.csv"))
    files[0].write_text(files[0].read_text().replace("2025-09-28", "2025-10-05"))
    assert "--where origin_date=2025-10-05" in command("hub", hub)[2]
    for file in files:
        file.write_text(file.read_text().replace(",sample,", ",quantile,"))
    assert "quantiles" in command("hub", hub)[2]


def test_the_folder_above_a_hub_is_refused_with_the_hubs_own(command, hub):
    assert f"Give {hub}." in command("hub", hub.parent)[2]


def test_the_reference_is_named_though_a_contrast_fails(command, hub):
    for file in hub.glob("model-output/*/*.csv"):
        table = pd.read_csv(file).query("location == 'north'")
        alone = table.query("scenario_id == 'low-uptake'").assign(scenario_id="alone")
        (alone if "team-c" in file.name else table).to_csv(file, index=False)
    _, output, messages = command("hub", hub, "--reference", "low", "--observed", "none")
    assert "alone has no contrast" in messages
    assert "Against low-uptake, the peak" in output
