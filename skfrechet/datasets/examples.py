"""The invented files that the tutorials start from.

They are drawn with NumPy's `RandomState`, whose numbers are the same in every version of NumPy.
"""

import json
from datetime import date, timedelta
from functools import cache
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import RandomState
from numpy.typing import ArrayLike, NDArray

from skfrechet._typing import Floats

Counts = NDArray[np.int64]

_STEPS_A_DAY = 5  # far shorter than the periods, so that time is all but continuous

_ORIGIN = date(2025, 9, 28)  # a Sunday; horizon 1 is the week that it begins
_HORIZONS = range(1, 33)
_LAST_OBSERVED = 26  # of those horizons
_TARGET = "inc hosp"
_IMMUNE = {"low-uptake": 0.05, "high-uptake": 0.12}  # the share of the people, in each scenario
_PEOPLE = {"north": 3_000_000, "south": 1_200_000}
# Each team's number of samples, R0, and share of the infected who are admitted to hospital.
_TEAMS = {"team-a": (30, 1.5, 0.007), "team-b": (30, 1.6, 0.005), "team-c": (60, 1.7, 0.006)}
_TRUTH = (1, 1.58, 0.006)  # what happened follows the model of none of the teams


def write_examples(folder: str | PathLike[str] = "examples") -> Path:
    """Write the example files of the tutorials. All their data are invented.

    ``runs.csv``
        60 daily runs of a stochastic SEIR model of 20,000 people, of whom two are exposed at first.
        The latent period is 4 days, the infectious period 5 days, and R0 is 2.
    ``hub``
        One round of a scenario hub: three teams' samples of weekly hospital admissions, for two
        scenarios and two locations. The observations are in ``hub/target-data``.
    ``surveillance.csv``
        Weekly case counts over eleven winters, the last of which is not over.

    The files are the same every time. The command ``skfrechet examples`` writes them too.

    Parameters
    ----------
    folder : path, default="examples"
        Where to write them. It is made if it does not exist.

    Returns
    -------
    Path
        The folder.

    Raises
    ------
    FileExistsError
        If one of the files exists with other content. Nothing is written then.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from skfrechet.datasets import write_examples
    >>> with TemporaryDirectory() as folder:
    ...     sorted(path.name for path in write_examples(folder).iterdir())
    ['hub', 'runs.csv', 'surveillance.csv']
    """
    root = Path(folder).expanduser()
    contents = {root / name: text.encode() for name, text in _files().items()}
    for path, content in contents.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == content):
            raise FileExistsError(
                f"{path} exists, and is not the example file. Move it, or give another folder."
            )
    for path, content in contents.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    return root


@cache
def _files() -> dict[str, str]:
    return {"runs.csv": _runs(), **_hub(), "surveillance.csv": _surveillance()}


def _runs() -> str:
    """Return the runs as one long table."""
    n_runs, days = 60, 240
    states = _epidemics(RandomState(0), days, 20_000, (4, 5), r0=2, exposed=np.full(n_runs, 2))
    index = pd.MultiIndex.from_product([range(1, n_runs + 1), range(days + 1)])
    table = pd.DataFrame(
        states.reshape(-1, 4),
        index.set_names(["run", "day"]),
        ["susceptible", "exposed", "infectious", "removed"],
    )
    return _csv(table.reset_index())


def _hub() -> dict[str, str]:
    """Return the hub's files by their paths."""
    random, files = RandomState(1), {"hub/hub-config/tasks.json": _tasks()}
    for team, model in _TEAMS.items():
        table = _admissions(random, *model)
        files[f"hub/model-output/{team}/{_ORIGIN}-{team}.csv"] = _csv(table)
    truth = _admissions(random, *_TRUTH)
    truth = truth[(truth["scenario_id"] == "high-uptake") & (truth["horizon"] <= _LAST_OBSERVED)]
    saturdays = [_ORIGIN + timedelta(weeks=week, days=-1) for week in truth["horizon"].tolist()]
    truth = truth.assign(date=saturdays, observation=truth["value"])
    observations = truth[["date", "location", "target", "observation"]]
    return files | {"hub/target-data/time-series.csv": _csv(observations)}


def _admissions(random: RandomState, n_samples: int, r0: float, admitted: float) -> pd.DataFrame:
    """Return a team's samples, which differ in R0 and, far more, in how early the wave starts."""
    levels = {
        "origin_date": [_ORIGIN],
        "scenario_id": list(_IMMUNE),
        "location": list(_PEOPLE),
        "target": [_TARGET],
        "output_type": ["sample"],
        "output_type_id": range(1, n_samples + 1),
        "horizon": _HORIZONS,
    }
    table = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    samples = table[table["horizon"] == 1]
    people = samples["location"].map(_PEOPLE).to_numpy()
    states = _epidemics(
        random,
        7 * len(_HORIZONS),
        people,
        periods=(2, 3),
        r0=random.normal(r0, 0.04, len(samples)),
        exposed=20 + random.lognormal(np.log(people / 20_000), 1.2),
        immune=people * samples["scenario_id"].map(_IMMUNE).to_numpy(),
    )
    counts = _reported(random, admitted * _weekly_infections(states), scatter=0.03)
    return table.assign(value=counts.ravel())


def _tasks() -> str:
    """Return the part of a hubverse ``tasks.json`` that says what the samples are."""
    task_ids = {
        "origin_date": [str(_ORIGIN)],
        "scenario_id": list(_IMMUNE),
        "location": list(_PEOPLE),
        "target": [_TARGET],
        "horizon": list(_HORIZONS),
    }
    joint_over_time = {"compound_taskid_set": [name for name in task_ids if name != "horizon"]}
    task = {
        "task_ids": {name: {"required": values} for name, values in task_ids.items()},
        "output_type": {"sample": {"output_type_id_params": joint_over_time}},
        "target_metadata": [
            {"target_keys": {"target": _TARGET}, "is_step_ahead": True, "time_unit": "week"}
        ],
    }
    return json.dumps({"rounds": [{"round_id": "origin_date", "model_tasks": [task]}]}, indent=2)


def _surveillance() -> str:
    """Return a wave for each winter, over a few cases in every week of the year."""
    random, years, weeks_a_wave = RandomState(2), range(2015, 2026), 40
    mondays = pd.date_range(date.fromisocalendar(2015, 40, 1), date(2026, 2, 9), freq="7D")
    r0 = random.normal(1.4, 0.04, len(years))
    states = _epidemics(random, 7 * weeks_a_wave, 5_000_000, (2, 3), r0, exposed=500)
    waves = random.lognormal(np.log(0.004), 0.2, (len(years), 1)) * _weekly_infections(states)
    expected = np.full(len(mondays), 3.0)
    for year, wave in zip(years, waves, strict=True):
        first = mondays.searchsorted(pd.Timestamp(year, 9, 20)) + random.randint(10)
        weeks = expected[first : first + weeks_a_wave]
        weeks += wave[: len(weeks)]
    calendar = mondays.isocalendar()
    cases = _reported(random, expected, scatter=0.05)
    return _csv(calendar[["year", "week"]].add_prefix("iso_").assign(cases=cases))


def _epidemics(
    random: RandomState,
    days: int,
    people: ArrayLike,
    periods: tuple[float, float],
    r0: ArrayLike,
    exposed: ArrayLike,
    immune: ArrayLike = 0,
) -> Counts:
    """Return S, E, I and R of chain-binomial SEIR epidemics, shaped (runs, days + 1, 4)."""
    people, r0, exposed = np.broadcast_arrays(people, r0, exposed)
    sigma, gamma = 1 / (_STEPS_A_DAY * np.array(periods))  # per step
    state = np.zeros((4, len(exposed)), dtype=np.int64)
    state[1], state[3] = exposed, immune
    state[0] = people - state.sum(axis=0)
    daily = [state.copy()]
    for step in range(1, days * _STEPS_A_DAY + 1):
        chances = np.broadcast_arrays(r0 * gamma * state[2] / people, sigma, gamma)
        moving = random.binomial(state[:3], chances)  # from S to E, from E to I, from I to R
        state[:3] -= moving
        state[1:] += moving
        if step % _STEPS_A_DAY == 0:
            daily.append(state.copy())
    return np.transpose(daily, (2, 0, 1))


def _weekly_infections(states: Counts) -> Counts:
    """Return the fall of S in each week, shaped (runs, weeks)."""
    return -np.diff(states[:, ::7, 0])


def _reported(random: RandomState, expected: Floats, scatter: float) -> Counts:
    """Return Poisson counts whose means scatter by a share, as those of real reports do."""
    return random.poisson(expected * random.lognormal(0, scatter, expected.shape))


def _csv(table: pd.DataFrame) -> str:
    return str(table.to_csv(index=False, lineterminator="\n"))
