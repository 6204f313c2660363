import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from numpy.testing import assert_allclose

from skfrechet import PowerFrechetConsensus, bootstrap, load_consensus, read_trajectories

SEIR = ("--exposed", "E", "--infectious", "I", "--population", 1e6)
READING = {"channels": {"E": "E", "I": "I"}, "population": 1e6}


@pytest.fixture
def runs(curves, tmp_path):
    table = curves.to_frame()[["id", "time", "E", "I"]]
    table["id"] = table["id"].map(lambda i: f"=run {i:02}")
    table.insert(1, "date", pd.Timestamp("2024-01-01") + pd.to_timedelta(table.pop("time"), "D"))
    table.to_csv(path := tmp_path / "runs.csv", index=False)
    return path


@pytest.fixture
def regions(waves, tmp_path):
    sizes = {"north": 10, "../$^south$": 30, "empty": 0}
    tables = [
        waves([50, 60, 70], size).to_frame().assign(location=name) for name, size in sizes.items()
    ]
    pd.concat(tables).to_csv(path := tmp_path / "regions.csv", index=False)
    return path


def test_demo(command, tmp_path):
    status, out, err = command("demo", "--out", tmp_path)
    assert (status, err) == (0, "")
    row = next(line.split() for line in out.splitlines() if line.strip().startswith("1.5"))
    assert_allclose(np.array(row[1:5], float), [0.1927, 0.2180, 0.5708, 2.618], rtol=0.01)
    assert imread(tmp_path / "six-studies.png").std() > 0.05


@pytest.mark.parametrize(
    ("flags", "parameters"),
    [
        ("", {}),
        ("-q 2 --rho 50 --n-basis 25", {"q": 2, "rho": 50, "n_basis": 25}),
        (
            "--delta-max 15 --center median --per 1000",
            {"delta_max": 15, "center": "median", "population": 1000},
        ),
        ("--dynamics none --drop-extinct", {"dynamics": "none", "extinct": "drop"}),
    ],
)
@pytest.mark.filterwarnings("ignore:Flagged")
def test_json_agrees_with_python(command, runs, flags, parameters):
    status, out, _ = command("fit", runs, *SEIR, *flags.split(), "--json")
    facts, fit = (
        json.loads(out, parse_constant=pytest.fail),
        PowerFrechetConsensus(**parameters).fit(read_trajectories(runs, **READING)),
    )
    assert (status, facts["n_curves"], facts["flags"]) == (0, 24, fit.diagnostics_.sum().to_dict())
    for name in ("peak_value", "peak_time", "sigma", "gamma", "beta", "r0"):
        value = getattr(fit, f"{name}_")
        assert facts[name] == (None if np.isnan(value) else pytest.approx(value))
    assert pd.Timestamp(facts["peak_date"]) == pd.Timestamp("2024-01-01") + pd.Timedelta(
        days=round(fit.peak_time_)
    )


def test_summary_and_files(command, runs, tmp_path):
    status, out, _ = command(
        "fit", runs, *SEIR, "--bootstrap", 20, "--jobs", 1, "--out", tmp_path / "out"
    )
    model = load_consensus(tmp_path / "out" / "model.json")
    assert status == 0
    for text in (
        f"{model.peak_value_:,.0f}",
        f"{1 / model.sigma_:.2f} days",
        "R0",
        "90 % confidence",
    ):
        assert text in out

    table = pd.read_csv(tmp_path / "out" / "consensus.csv", parse_dates=["date"])
    assert list(table) == [
        *("time", "date", *"SEIR", "E_low", "I_low", "E_high", "I_high", "observed_share"),
        *(f"reproduction_number{end}" for end in ("", "_low", "_high")),
    ]
    assert_allclose(table[["E", "I"]], model.predict(table["date"]))
    each = pd.read_csv(tmp_path / "out" / "curves.csv")
    assert each["id"][0] == "'=run 00"
    assert_allclose(each[["shift", "distance"]].T, [model.shifts_, model.distances_])
    assert imread(tmp_path / "out" / "consensus.png").std() > 0.05

    curves = read_trajectories(runs, **READING)
    expected = bootstrap(PowerFrechetConsensus(), curves, n_resamples=20, random_state=0).intervals
    facts = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert_allclose(pd.DataFrame(facts["intervals"]).T, expected)

    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    assert command("fit", runs, *SEIR, "--n-basis", 900, "--out", tmp_path / "out")[0] == 1
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


def test_flagged_curves_are_named_with_the_reason(command, waves, tmp_path):
    curves = waves([58, 60, 61, 62, 60], [1, 1, 1, 1, 0], ids=[*"abcd", "dead\x1b[2J"])
    curves.to_frame().to_csv(tmp_path / "runs.csv", index=False)
    out = command("fit", tmp_path / "runs.csv", "--drop-extinct")[1]
    assert r"1 extinct never took off, left out dead\x1b[2J" in " ".join(out.split())


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-q -1", "-q -1 is not valid"),
        ("--n-basis 500", "n_basis=500"),
        ("--population 100", "below the typical curve"),
        ("--per 1000", "Add --population"),
        ("--level 0.8", "Add --bootstrap"),
        ("--bootstrap 20 --level 90", "--level 90 is not valid"),
        ("--jobs 0", "--jobs 0"),
    ],
)
def test_errors_are_one_message(command, runs, flags, message):
    status, out, err = command("fit", runs, *SEIR[:4], *flags.split(), "--json")
    assert (status, out) == (1, "")
    assert err.splitlines()[-1].startswith("error: ")
    assert message in err


@pytest.mark.xdist_group("workers")
def test_a_failing_group_spares_the_others(command, regions, tmp_path):
    arguments = "fit", regions, "--by", "location", "--out", tmp_path / "out" / "deep"
    status, out, err = command(*arguments, "--json", "--jobs", 2)
    fits = {fit["group"]["location"]: fit for fit in json.loads(out)}
    assert status == 1
    assert "location=empty: No curve" in err
    assert "no outbreak" in fits.pop("empty")["error"]
    assert {name: round(fit["peak_value"]) for name, fit in fits.items()} == {
        "north": 10,
        "../$^south$": 30,
    }

    assert [path.name for path in (tmp_path / "out").iterdir()] == ["deep"]
    for _, row in (
        pd.read_csv(tmp_path / "out" / "deep" / "groups.csv").dropna(subset="folder").iterrows()
    ):
        model = load_consensus(tmp_path / "out" / "deep" / row["folder"] / "model.json")
        assert model.peak_value_ == fits[row["location"]]["peak_value"]
    assert command(*arguments[:4], "--json", "--jobs", 1)[1] == out
    assert "empty failed" in " ".join(command(*arguments[:4], "--jobs", 1)[1].split())


def test_the_program_needs_neither_cvxpy_nor_matplotlib_nor_extras_for_a_plain_fit(runs):
    blocked = ["cvxpy", "matplotlib", "pyarrow", "openpyxl", "distributed", "hypothesis"]
    code = (
        f"import sys, runpy; sys.modules.update(dict.fromkeys({blocked})); "
        "runpy.run_module('skfrechet', run_name='__main__')"
    )

    def run(*flags):
        command = [sys.executable, "-c", code, "fit", runs, *map(str, SEIR), *flags]
        return subprocess.run(command, capture_output=True, text=True)

    assert json.loads(run("--json").stdout)["n_curves"] == 24
    refused = run("--scheduler", "tcp://127.0.0.1:1")
    assert refused.returncode == 1
    assert "pip install distributed" in refused.stderr
    assert "Traceback" not in refused.stderr


@pytest.mark.parametrize("arguments", ["--help", "--version", "fit --help", "fit x --no-such-flag"])
def test_help_and_usage_errors_load_no_numerical_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "skfrechet", *arguments.split()]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == (2 if "no-such" in arguments else 0)
    assert "skfrechet.cli.flags" in done.stderr
    assert "numpy" not in done.stderr
