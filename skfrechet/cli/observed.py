"""`--observed`: what each ensemble is to be held against, from a file or from its own curves."""

import argparse
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from skfrechet.cli.flags import spell
from skfrechet.cli.input import reading_options
from skfrechet.comparison import hold_out
from skfrechet.io.observations import observation_reader, observed_source
from skfrechet.io.reading import list_files
from skfrechet.io.reading.assembly.groups import Groups
from skfrechet.io.reading.spelling import names
from skfrechet.messages import Message, Option, collected_warnings, listed, notes_about
from skfrechet.trajectories.container import Trajectories, remade
from skfrechet.trajectories.ensemble import common_population, to_population

# The flags that the reader's messages may ask for, and that mean the same for both tables.
_SHARED = ("cumulative", "weeks", "dayfirst", "decimal", "encoding")
_OWN_FLAGS = ("where", "channels", "cumulative")  # the observations have these for themselves
_FOR_CURVES_ALONE = ("id", "time", "time_unit", "sheet", "orientation", "header")

Group = dict[str, str]
Finder = Callable[[Group, Trajectories], tuple[Trajectories, Trajectories]]  # curves, observations


@dataclass(frozen=True)
class Task:
    """A group's curves and its observations. Either may be the reason why there are none."""

    group: Group
    curves: Trajectories | ValueError
    observations: Trajectories | ValueError | None = None


def observed_files(args: argparse.Namespace) -> list[Path]:
    """Return the files of `--observed`. There are none if it names a curve."""
    is_path = args.observed and os.path.exists(os.path.expanduser(args.observed))
    return list_files(observed_source(args.observed)) if is_path else []


def with_observations(groups: Groups, args: argparse.Namespace, inputs: list[Path]) -> list[Task]:
    """Give each group its observations. Some groups may lack them, but not all."""
    if args.observed is None:
        return [Task(group, curves) for group, curves in groups]
    files = observed_files(args)
    tables = [file for file in files if file.suffix != ".json"]  # a hub's settings serve both
    if any(file.samefile(other) for file in tables for other in inputs):
        warnings.warn(
            f"{args.observed} is among the inputs too, so the fit has seen what it is held "
            "against. To take a curve out of the fit, give --observed its id and not its file.",
            stacklevel=2,
        )
    try:
        find = _from_file(args) if files else _from_curves(args.observed)
    except ValueError as error:
        raise _about_observations(error, args) from error
    tasks = []
    for group, curves in groups:
        try:
            found = find(group, curves) if isinstance(curves, Trajectories) else (curves, None)
        except ValueError as error:
            tasks.append(Task(group, curves, _about_observations(error, args)))
        else:
            tasks.append(Task(group, *found))
    outcomes = [task.observations for task in tasks if task.observations is not None]
    if outcomes and not any(isinstance(each, Trajectories) for each in outcomes):
        raise ValueError(str(outcomes[0]))
    if files:
        _question_one_for_all(tasks)
    return tasks


def _question_one_for_all(tasks: list[Task]) -> None:
    """Warn of groups that get the same observations, unless they are scenarios, teams or rounds."""
    groups: dict[bytes, list[Group]] = {}
    for task in tasks:
        if isinstance(task.observations, Trajectories) and task.observations.samples.any():
            groups.setdefault(task.observations.samples.tobytes(), []).append(task.group)
    for name in tasks[0].group:
        values = max(
            ({group[name] for group in alike} for alike in groups.values()), key=len, default=set()
        )
        if len(values) > 1 and not names.is_projection(name):
            warnings.warn(
                f"The groups with {name} = {listed(sorted(values), 4)} are all held against the "
                f"same observations. If each has its own, give those a column {name!r}.",
                stacklevel=3,
            )


def _spell_for_observations(option: Option) -> str:
    if option.name == "cumulative" and option.value is False:
        return "give --no-observed-cumulative"
    if option.name not in _OWN_FLAGS:
        return spell(option)
    return spell(Option("observed_" + spell(Option(option.name)).lstrip("-"), option.value))


def _about_observations(error: ValueError, args: argparse.Namespace) -> ValueError:
    """Return an error of the reader with advice that holds for the observations."""
    message = Message.of(error)
    text = message.spelled(_spell_for_observations)
    if idle := [option.name for option in message.options if option.name in _FOR_CURVES_ALONE]:
        text += (
            f" But {spell(Option(idle[0]))} is for the curves alone, so save the observations as "
            "a plain table, with one column of dates or times and one of values."
        )
    return ValueError(f"--observed {args.observed}: {text}")


def _from_curves(name: str) -> Finder:
    def find(_: Group, curves: Trajectories) -> tuple[Trajectories, Trajectories]:
        try:
            return hold_out(curves, name)
        except ValueError as error:
            raise ValueError(f"No file has that name. {error}") from error

    return find


def _from_file(args: argparse.Namespace) -> Finder:
    where = [*(args.where or []), *(args.observed_where or [])]
    options = reading_options(argparse.Namespace(**vars(args) | {"where": where}))
    given = {name: options[name] for name in _SHARED} | {"channels": args.observed_series}
    if args.observed_cumulative is not None:
        given["cumulative"] = args.observed_cumulative
    read = observation_reader(
        args.observed,
        required=[name.removesuffix("!") for name, _ in args.observed_where or []],
        **{name: value for name, value in given.items() if value is not None},
    )

    def find(group: Group, curves: Trajectories) -> tuple[Trajectories, Trajectories]:
        with _notes_on_observations(shown=not group):  # for many groups they would be a flood
            observations = read(curves, options["where"] | group)
        return curves, _for_population_of(curves, observations)

    return find


@contextmanager
def _notes_on_observations(shown: bool) -> Iterator[None]:
    about = "In the observations: "
    try:
        with notes_about(about if shown else None), collected_warnings() as caught:
            yield
    finally:
        for warning in caught:
            warnings.warn(about + warning.spelled(_spell_for_observations), stacklevel=2)


def _for_population_of(curves: Trajectories, observations: Trajectories) -> Trajectories:
    """Take observations to count among the same people as the curves, so that --per scales both."""
    people = common_population(curves, np.ones(len(curves)))
    if people is None or observations.population is not None:
        return observations
    if not np.allclose(to_population(curves, people), 1):
        raise ValueError(
            "The curves differ in population, so that of the observations is unknown. Add them "
            "to the input as a curve, with a population, and give --observed its id."
        )
    return remade(observations, population=people)
