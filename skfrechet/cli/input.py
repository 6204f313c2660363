"""From the arguments that say what to read to the library's reader."""

import argparse
import warnings
from pathlib import Path
from typing import Any

from skfrechet.cli.flags import COMPARTMENTS
from skfrechet.estimators.simulator import SEIRSimulator
from skfrechet.io.reading import list_files, read_groups
from skfrechet.io.reading.assembly.groups import Groups, NoValuesError
from skfrechet.io.reading.curves import simulate_groups
from skfrechet.messages import listed

# Flags whose names and values are those of the reader's arguments.
_FOR_ANY_TABLE = ("id", "weights", "population", "sheet", "decimal", "encoding", "header")
_FOR_CURVES = (
    *("time", "time_unit", "orientation", "population_column", "dayfirst"),
    *("weeks", "season_start", "cumulative"),
)


def read_input(args: argparse.Namespace) -> Groups:
    """Return the curves of each group. Without --by there is one, and its error is raised."""
    if not args.parameters:
        return read_groups(args.paths, args.by or [], as_season=True, **reading_options(args))
    _refuse_flags_for_curves(args)
    simulator = SEIRSimulator()
    if args.population is not None:
        simulator.set_params(population=args.population)
    if (removed := getattr(args, "initial_removed", None)) is not None:
        simulator.set_params(initial_removed=removed)
    return simulate_groups(args.paths, simulator, by=args.by, **reading_options(args))


def without_empty(groups: Groups) -> tuple[Groups, list[dict[str, str]]]:
    """Return the groups that have values, and the labels of the others. If none has, all fail."""
    kept = [(labels, curves) for labels, curves in groups if not isinstance(curves, NoValuesError)]
    empty = [labels for labels, curves in groups if isinstance(curves, NoValuesError)]
    if not (kept and empty):
        return groups, []
    named = (", ".join(f"{name}={value}" for name, value in group.items()) for group in empty)
    warnings.warn(f"Left out for having no values: the group(s) {listed(named)}.", stacklevel=2)
    return kept, empty


def input_files(args: argparse.Namespace) -> list[Path]:
    """Return every file that `read_input` reads, without opening any table."""
    return list_files(*args.paths, *[args.population] * isinstance(args.population, str))


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the flags as keyword arguments of `read_trajectories`."""
    where: dict[str, list[str]] = {}
    for column, value in args.where or []:
        where.setdefault(f"{column}=" if column.endswith("!") else column, []).append(value)
    options = {name: getattr(args, name) for name in (*_FOR_ANY_TABLE, *_FOR_CURVES)}
    return options | {
        "channels": _channels(args),
        "where": where,
        "exclude": args.exclude,
        "window": (args.first, args.last),
    }


def _channels(args: argparse.Namespace) -> str | dict[str, str] | None:
    given = {c: name for c, word in COMPARTMENTS.items() if (name := getattr(args, word))}
    if given and args.series:
        raise ValueError("Give either --series, or --exposed and --infectious, but not both.")
    if given and not {"E", "I"} <= given.keys():
        raise ValueError(
            "Compartments need both --exposed and --infectious. For one series alone, use --series."
        )
    return given or args.series


def _refuse_flags_for_curves(args: argparse.Namespace) -> None:
    given = {
        "--day-first or --month-first" if name == "dayfirst" else f"--{name.replace('_', '-')}": (
            getattr(args, name) is not None
        )
        for name in ("series", *COMPARTMENTS.values(), *_FOR_CURVES)
    }
    given["--weights team"] = args.weights == "team"
    given["a table as --population"] = isinstance(args.population, str)
    if idle := [flag for flag, is_given in given.items() if is_given]:
        raise ValueError(
            f"--parameters simulates the curves, and has no use for {idle[0]}. Drop it."
        )
