"""The flags that say what to read, on small files and on the real ones."""

import re
import shlex

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skfrechet import SEIRSimulator
from skfrechet.cli import flags
from skfrechet.cli.input import input_files
from skfrechet.io.reading import options
from skfrechet.io.reading.spelling.names import COMPARTMENTS
from skfrechet.trajectories.calendar import DAYS_PER_UNIT
from tests.as_command import refused

SETS = "study,virus,incubation,infectious,r0,w\na,x,5,7,2,1\nb,x,4,6,3,3\nc,y,4,6,?,1\n"


def test_the_flags_offer_the_readers_choices():
    offered = [getattr(flags, x) for x in ("COMPARTMENTS", "ORIENTATIONS", "DECIMALS", "UNITS")]
    assert offered == [COMPARTMENTS, options.ORIENTATIONS, options.DECIMALS, tuple(DAYS_PER_UNIT)]
    assert flags.WEEK_SYSTEMS == options.WEEK_SYSTEMS


def test_the_files_of_a_run_are_known_before_it(parse, hub, write):
    people = write("not opened", "people.csv")
    found = input_files(parse(hub, f"--population {shlex.quote(str(people))}"))
    assert found == [*sorted(hub.glob("model-output/*/*")), people]


def test_a_suggested_where_can_be_copied(read, write):
    rows = [f"{s},{t},{3 - t}" for s in ("it's $HOME; a=b", "other") for t in (0, 1)]
    path = write("\n".join(["scenario,t,y", *rows]))
    with pytest.raises(ValueError, match="mix") as caught:
        read(path)
    [(group, curves)] = read(path, re.search("--where .*", str(caught.value))[0])
    assert (group, curves.values.ravel().tolist()) == ({}, [3, 2])


def test_flags_reach_the_reader(read, hub):
    flags = "--where scenario_id=A --where scenario_id=B --where location=US --by scenario_id"
    groups = read(hub, flags + " --from 2024-08-10 --to 3 --population 1,000,000 --weights curve")
    assert [group for group, _ in groups] == [{"scenario_id": "A"}, {"scenario_id": "B"}]
    curves = groups[0][1]
    assert (list(curves.t), curves.population, curves.weights) == ([2, 3], 1e6, None)


def test_parameters_are_simulated_from_day_zero(read, write):
    flags = "--parameters --by virus --weights w --population 5e4 --from 10 --to 90"
    (_, curves), (_, error) = read(write(SETS), flags)
    expected = SEIRSimulator(population=5e4).fit_transform([[5, 7, 2], [4, 6, 3]])
    assert_allclose(curves.values, expected.values[:, 10:91], atol=0.05)
    assert (list(curves.ids), list(curves.weights), curves.t[0]) == (["a", "b"], [1, 3], 10)
    assert "row 4" in str(error)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--parameters", "row 4"),
        ("--parameters --series r0", "no use for --series"),
        ("--parameters --population people.csv", "no use for a table"),
        ("--parameters --to 1e12", "limit"),
        ("--exposed a", "both --exposed and --infectious"),
        ("--series a --exposed b --infectious c", "not both"),
        ("--population 9 --population-column n", "drop --population-column"),
        ("--population -5", "above 0"),
        ("", "--parameters"),
    ],
)
def test_flags_that_do_not_fit(read, write, flags, message):
    with refused(message):
        read(write(SETS), flags)


@pytest.mark.parametrize(
    ("path", "flags", "shape", "peak_of_mean"),
    [
        ("sim/epiworld", "--exposed Exposed --infectious Infected", (30, 201), 855),
        ("sim/epydemix", "--series Infected_total", (50, 200), 11_421),
        ("curves", "", (500, 150), 199),
        ("hub/other/*RIVM*", "--where scenario_id=A --series 'inc hosp'", (100, 53), 631),
        (
            "hub/rsv2024",
            "--where scenario_id=A-2024-09-20 --where location=US --where age_group=0-130",
            (600, 45),
            9_223,
        ),
    ],
)
def test_real_files_give_their_pointwise_means(read, data, path, flags, shape, peak_of_mean):
    [(_, curves)] = read(data / path, flags)
    assert curves.shape[:2] == shape
    mean = np.average(curves.values[..., -1], axis=0, weights=curves.weights)
    assert round(mean.max()) == peak_of_mean


def test_real_reports_are_daily_and_have_populations(read, data):
    people = shlex.quote(str(data / "observed/italy-population.csv"))
    [(_, curves)] = read(
        data / "observed/italy-regions-2020.csv",
        "--id codice_regione --series totale_positivi "
        f"--population {people} --population-column totale_generale",
    )
    assert list(curves.t) == list(range(128))
    assert 59e6 < curves.population.sum() < 61e6
