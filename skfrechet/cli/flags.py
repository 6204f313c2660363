"""The commands and their flags.

Only the standard library is imported, so that --help is quick. The reader's choices are therefore
spelled out here, and a test holds them against the reader's own.
"""

import argparse
import re
import shlex
from collections.abc import Callable
from functools import partial
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

from skfrechet import __version__
from skfrechet.messages import Message, Option

_EXAMPLES = """\
examples:
  stochastic runs of an SEIR model, a file for each
    skfrechet fit runs/ --exposed Exposed --infectious Infected --population 10000

  one series from a hub, with intervals, tables and a figure
    skfrechet fit my-hub --where scenario_id=A --where location=US --bootstrap 200 --out result

  a hub's round against what happened
    skfrechet fit my-hub --where scenario_id=A --where location=US \\
        --observed my-hub/target-data/time-series.csv --out result

  the first wave in regions of different size, per 100,000 people
    skfrechet fit regions.csv --id code --series cases --to 2020-06-30 \\
        --population people.csv --per 100000

  published estimates of incubation period, infectious period and R0
    skfrechet fit studies.csv --parameters

exit status: 0 on success, 1 on bad input or if any group failed, 2 on bad usage, 130 on Ctrl-C
"""
_SEASON_EXAMPLES = """\
examples:
  a report on the last season
    skfrechet season weekly.csv --out report
  what would have been said on an earlier day
    skfrechet season weekly.csv --to 2024-01-28
  many places, the most unusual first, without a pandemic's season
    skfrechet season regions.csv --by region --exclude 2020/21 --out report
"""
_HUB_EXAMPLES = """\
examples:
  a report on the whole round, with each scenario's change from scenario E
    skfrechet hub my-hub --reference E --out report
  one place, and its outlook from what was known on an earlier day
    skfrechet hub my-hub --where location=US --as-of 2024-01-06
"""

COMPARTMENTS = {"S": "susceptible", "E": "exposed", "I": "infectious", "R": "removed"}
_OF_COMPARTMENTS = (*COMPARTMENTS.values(), "population", "population_column", "parameters")
_RARELY = "The reader finds these out, and asks for one where the file leaves a doubt."
ORIENTATIONS = ("long", "columns", "rows")
DECIMALS = (".", ",")
WEEK_SYSTEMS = ("iso", "mmwr")
UNITS = ("hour", "day", "week", "month", "year")

# Any other option of the library is the flag of the same name.
_RENAMED = {
    "channels": "--series",
    "n_clusters": "--clusters",
    "reference": "the command hub and its --reference",
    "window": "--from and --to",
    "q": "-q",
}
_SWITCHES = {
    ("extinct", "drop"): "--drop-extinct",
    ("header", False): "--no-header",
    ("dayfirst", True): "--day-first",
    ("dayfirst", False): "--month-first",
    ("cumulative", False): "drop --cumulative",
}
_PYTHON_ONLY = ("sigma_bounds", "gamma_bounds", "beta_bounds", "max_iter", "tol")
_RANGES: dict[str, tuple[Callable[[Any], bool], str]] = {
    "clusters": (lambda k: k >= 1, "1 or more, or auto"),
    "level": (lambda p: 0 < p < 1, "a share between 0 and 1, such as 0.9"),
    "seed": (lambda s: 0 <= s < 2**32, "0 to 4294967295"),
    "jobs": (lambda n: n != 0, "1 or more, or -1 for all cores"),
    "q": (lambda q: 0 < q < inf, "a number above 0"),
    "rho": (lambda rho: 0 <= rho < inf, "0 or more, or auto"),
    "per": (lambda n: 0 < n < inf, "a number above 0"),
    "initial_removed": (lambda n: 0 <= n < inf, "0 or more people"),
    "seasons": (lambda n: n >= 1, "1 or more"),
}


class Alignment(NamedTuple):
    """A choice of ``--align``: a public step, its parameters, and what it does to the curves."""

    step: str
    parameters: dict[str, Any]
    done: str


ALIGNMENTS = {
    "stretch": Alignment("WarpRegistration", {"kind": "stretch"}, "brought to one speed"),
    "waves": Alignment("WarpRegistration", {"kind": "waves"}, "aligned wave by wave"),
}


def make_parser() -> argparse.ArgumentParser:
    """Return the parser of all commands. Each is run by the module of its name."""
    parser = argparse.ArgumentParser(
        prog="skfrechet",
        description="One consensus curve from many epidemic curves.",
        epilog="`skfrechet examples` writes files to try, and `skfrechet fit --help` has more.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND", dest="command")
    for name, purpose, add_arguments in (
        ("fit", "find the typical curve among the curves in files", _add_fit),
        ("season", "say where this season stands, and where it is going", _add_season),
        ("hub", "summarise a scenario hub's whole round, with each scenario's effect", _add_hub),
        ("examples", "write invented files to try, as in the tutorials", _add_examples),
        ("demo", "summarise six early studies of the 2020 coronavirus epidemic", _add_demo),
    ):
        command = commands.add_parser(
            name,
            help=purpose,
            description=purpose.capitalize() + ".",
            formatter_class=partial(argparse.RawDescriptionHelpFormatter, max_help_position=30),
            allow_abbrev=False,  # a later flag must not break an abbreviation in a script
        )
        add_arguments(command)
    return parser


def _add_examples(parser: argparse.ArgumentParser) -> None:
    text = "the folder for the files (default: examples)"
    parser.add_argument("--out", type=Path, default=Path("examples"), metavar="DIR", help=text)


def _add_demo(parser: argparse.ArgumentParser) -> None:
    text = "the folder for the figure (default: demo)"
    parser.add_argument("--out", type=Path, default=Path("demo"), metavar="DIR", help=text)
    _add_figure_format(parser.add_argument)


def _add_fit(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s PATH... [options]"
    parser.epilog = _EXAMPLES
    common = parser.add_argument_group("common options")
    add = common.add_argument
    add("--out", type=Path, metavar="DIR", help="write tables, figures and the model there")
    add("--json", action="store_true", help="print JSON in place of the summary")
    add("--bootstrap", type=int, metavar="B", help="find intervals from B resamples, such as 200")
    add_input_arguments(parser, common)

    add = parser.add_argument_group("further questions").add_argument
    text = "compare with observations: a file, or an input curve that is then left out of the fit"
    add("--observed", metavar="FILE|ID", help=text)
    text = "as --where, for a column that only the file of observations has"
    add("--observed-where", action="append", type=condition, metavar="COL=VALUE", help=text)
    add("--observed-series", metavar="NAME", help="as --series, if that file names it otherwise")
    text = "whether that file holds running totals (default: as the curves)"
    add("--observed-cumulative", action=argparse.BooleanOptionalAction, help=text)
    text = "the mean periods in days, from which one series of new cases gives R(t)"
    add("--periods", type=float, nargs=2, metavar=("LATENT", "INFECTIOUS"), help=text)
    text = "split the curves into K clusters, each with its own consensus"
    add("--clusters", type=_auto_or(int), metavar="K|auto", help=text)
    text = "find how far each team, or else each curve, moves the result"
    add("--leave-one-out", action="store_true", help=text)

    add = parser.add_argument_group("curves that differ by more than a shift").add_argument
    further = ", or ".join(f"{each.done} ({name})" for name, each in ALIGNMENTS.items())
    text = f"curves are shifted in time (default), or also {further}"
    add("--align", choices=("shift", *ALIGNMENTS), default="shift", help=text)
    add("--scale", choices=("peak", "total"), help="bring all curves to the median peak or total")
    text = "continue curves that end too soon from the others (default), or hold their last value"
    add("--cut-off", choices=("continue", "hold"), default="auto", help=text)

    add = parser.add_argument_group("the consensus").add_argument
    add("-q", type=float, default=1.0, help="the power: 1 is the median (default), 2 the mean")
    add("--drop-extinct", action="store_true", help="leave out the runs that die out")
    add("--per", type=float, metavar="N", help="the population that the result is given for")
    add("--initial-removed", type=float, metavar="N", help="the people immune at the start")
    text = "put the peak on the mean (default) or the median of the curves' peak times"
    add("--center", choices=("mean", "median"), default="mean", help=text)
    auto: dict[str, Any] = {"default": "auto"}
    text = "how far in time a curve may be moved; 0 moves none (default: auto)"
    add("--delta-max", type=_auto_or(float), metavar="D", help=text, **auto)
    text = "the number of B-splines: fewer give a smoother curve (default: auto)"
    add("--n-basis", type=_auto_or(int), metavar="K", help=text, **auto)
    text = "how much slopes count beside values (default: auto, the squared step between samples)"
    add("--rho", type=_auto_or(float), metavar="R", help=text, **auto)
    text = (
        "the equations to obey: all four (seir), or that for I (exact, the default given E and I)"
    )
    add("--dynamics", choices=("auto", "exact", "seir", "collocation", "none"), help=text, **auto)

    add = parser.add_argument_group("work and output").add_argument
    add("--level", type=float, metavar="P", help="the level of --bootstrap (default: 0.9)")
    _add_work(add)


def _add_season(parser: argparse.ArgumentParser) -> None:
    parser.usage, parser.epilog = "%(prog)s PATH... [options]", _SEASON_EXAMPLES
    common = parser.add_argument_group("common options")
    add = common.add_argument
    add("--out", type=Path, metavar="DIR", help="write report.html, a figure and tables there")
    add("--json", action="store_true", help="print JSON in place of the summary")
    add_input_arguments(parser, common, one_series=True)
    text = "the season to assess, such as 2023/24 (default: the last)"
    add("--current", default="last", metavar="ID|none", help=text)
    add("--seasons", type=int, default=10, metavar="N", help="past seasons to use (default: 10)")
    text = "calibrated (default), or the moving epidemic method that agencies report"
    add("--thresholds", choices=("calibrated", "mem"), default="calibrated", help=text)
    text = "the mean periods in days, which give this season's R(t)"
    add("--periods", type=float, nargs=2, metavar=("LATENT", "INFECTIOUS"), help=text)
    add("--per", type=float, metavar="N", help="with --population, give rates per N people")
    _add_work(parser.add_argument_group("work and output").add_argument)


def _add_hub(parser: argparse.ArgumentParser) -> None:
    parser.usage, parser.epilog = "%(prog)s DIR [options]", _HUB_EXAMPLES
    parser.add_argument("path", metavar="DIR", help="the hub's folder, with model-output in it")
    add = parser.add_argument_group("common options").add_argument
    add("--out", type=Path, metavar="DIR", help="write report.html and hubverse tables there")
    text = "find how each scenario differs from this one; the start of its id is enough"
    add("--reference", metavar="SCENARIO", help=text)
    add("--as-of", metavar="DATE", help="forecast from what was known on that day")
    text = "the observations (default: the hub's target data, if it has any)"
    add("--observed", default="auto", metavar="FILE|none", help=text)
    _add_where(add)
    add("--json", action="store_true", help="print JSON in place of the summary")
    add = parser.add_argument_group("what to read").add_argument
    _add_ids(add)
    _add_times(add)
    _add_weights(add)
    _add_spelling(parser.add_argument_group("how a file is written", _RARELY))
    _add_work(parser.add_argument_group("work and output").add_argument, figures=False)
    parser.set_defaults(
        **dict.fromkeys([*_OF_COMPARTMENTS, "series", "season_start", "cumulative"])
    )


def _add_work(add: Callable[..., Any], figures: bool = True) -> None:
    add("--title", metavar="TEXT", help="the title of the figure or the report")
    add("--label", metavar="TEXT", help="what the vertical axis is called")
    if figures:
        _add_figure_format(add)
    add("--seed", type=int, default=0, metavar="S", help="for all that is random (default: 0)")
    add("--jobs", type=int, metavar="N", help="processes for groups or refits (default: all)")
    add("--scheduler", metavar="ADDRESS", help="do that work on a Dask cluster")


def _add_figure_format(add: Any) -> None:
    text = "the figures' format; repeatable (default: png)"
    add("--figure-format", action="append", choices=("png", "svg", "pdf"), help=text)


def _auto_or(kind: type) -> Any:
    def convert(text: str) -> Any:
        return text if text == "auto" else kind(text)

    convert.__name__ = kind.__name__  # for argparse's message
    return convert


def add_input_arguments(
    parser: argparse.ArgumentParser, common: Any = None, one_series: bool = False
) -> None:
    """Add the paths, and the flags that say how to read them. The usual ones go in `common`."""
    text = (
        "a file (CSV or other text, gzipped or not, Parquet, Arrow, xlsx), a folder of runs, a "
        "hub, or a pattern such as 'runs/*.csv'"
    )
    parser.add_argument("paths", nargs="+", metavar="PATH", help=text)
    usual = (common or parser).add_argument
    add = parser.add_argument_group("what to read").add_argument
    usual("--series", metavar="NAME", help="one series: a column, or a value in a variable column")
    if one_series:
        parser.set_defaults(**dict.fromkeys(_OF_COMPARTMENTS))
    else:
        _add_compartments(usual, add)
    text = "the people behind each curve: a number, or a table joined on the --id columns"
    population = add if one_series else usual
    population("--population", type=_number_or_path, metavar="N|FILE", help=text)
    text = "the column of the --population table or, without one, of the input"
    add("--population-column", metavar="COL", help=text)
    _add_where(usual)
    usual("--by", action="append", metavar="COL", help="one result for each value; repeatable")
    text = "where seasons start (default: in the quiet part of the year)"
    text = text if one_series else "cut a long series into seasons, from this week or day"
    usual("--season-start", metavar="W40|10-01", help=text)
    _add_ids(usual)
    _add_times(add)
    text = "the values are running totals: turn them into new counts"
    add("--cumulative", action="store_const", const=True, help=text)
    _add_weights(add)
    _add_spelling(parser.add_argument_group("how a file is written", _RARELY))


def _add_compartments(usual: Callable[..., Any], add: Callable[..., Any]) -> None:
    usual("--exposed", metavar="NAME", help="the compartment E of an SEIR model")
    usual("--infectious", metavar="NAME", help="its compartment I; the two give the periods and R0")
    add("--susceptible", metavar="NAME", help="the compartment S too, if the table has it")
    add("--removed", metavar="NAME", help="the compartment R too, if the table has it")
    text = "simulate a curve for each row of the columns incubation, infectious (days) and r0"
    add("--parameters", action="store_true", help=text)


def _add_where(add: Callable[..., Any]) -> None:
    text = "keep rows with this value, or with COL!=VALUE leave them out; repeatable"
    add("--where", action="append", type=condition, metavar="COL=VALUE", help=text)


def _add_ids(add: Callable[..., Any]) -> None:
    text = "leave out a curve or a season, such as 2020/21; repeatable"
    add("--exclude", action="append", metavar="ID", help=text)
    text = "a column that tells curves apart; repeatable (default: run or the like, or the file)"
    add("--id", action="append", metavar="COL", help=text)


def _add_times(add: Callable[..., Any]) -> None:
    add("--from", dest="first", metavar="TIME", help="the first time to keep: a number or a date")
    add("--to", dest="last", metavar="TIME", help="the last time to keep, as if it were that day")
    add("--time", metavar="COL", help="the column of numbers or dates (default: found by name)")
    text = f"{', '.join(UNITS)}: the unit of the times, or the one to count dates in"
    add("--time-unit", metavar="UNIT", help=text)


def _add_weights(add: Callable[..., Any]) -> None:
    text = "what counts equally, or a column of weights (default: team in a hub, else curve)"
    add("--weights", metavar="team|curve|COL", help=text)


def _add_spelling(group: Any) -> None:
    add = group.add_argument
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    text = "a row for each curve and time, a column for each curve, or a row for each curve"
    add("--orientation", choices=ORIENTATIONS, help=text)
    add("--decimal", choices=DECIMALS, metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", metavar="NAME", help="the encoding of text, such as cp1251 or shift-jis")
    text = "whether there is a header; without one the columns are column1, column2, ..."
    add("--header", action=argparse.BooleanOptionalAction, help=text)
    text = "numbered weeks start on Monday (iso) or on Sunday (mmwr)"
    add("--weeks", type=str.lower, choices=WEEK_SYSTEMS, help=text)
    add = partial(
        group.add_mutually_exclusive_group().add_argument, dest="dayfirst", action="store_const"
    )
    add("--day-first", const=True, help="01/02/2024 is in February")
    add("--month-first", const=False, help="01/02/2024 is in January")


def check_values(args: argparse.Namespace) -> None:
    """Refuse numbers out of range, and flags that need files to be written."""
    given = vars(args)
    for name in ("figure_format", "title", "label"):
        if given.get(name) and not args.out:
            raise ValueError(f"{spell(Option(name))} is that of the files. Add --out result.")
    for period in given.get("periods") or ():
        if not 0 < period < inf:
            raise ValueError(f"--periods holds {period:g}. Give two numbers of days above 0.")
    for name, (valid, wanted) in _RANGES.items():
        if (value := given.get(name)) not in (None, "auto") and not valid(value):
            shown = value if isinstance(value, int) else f"{value:g}"
            raise ValueError(f"{spell(Option(name))} {shown} is not valid. Use {wanted}.")


def condition(text: str) -> tuple[str, str]:
    """Split a condition at its first "=". The column of COL!=VALUE keeps the "!"."""
    column, equals, value = text.partition("=")
    if not (column.removesuffix("!") and equals):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not COL=VALUE or COL!=VALUE, such as location=US"
        )
    return column, value


def _number_or_path(text: str) -> float | str:
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text):
        raise argparse.ArgumentTypeError(f"write {text!r} without a thousands point")
    grouped = re.fullmatch(r"\d{1,3}([,. ]\d{3})+", text)
    try:
        return float(re.sub(r"\D", "", text) if grouped else text)
    except ValueError:
        return text


def spell(option: Option) -> str:
    """Return an option of the library as flags that can be pasted into a shell."""
    name, value = option.name, option.value
    if name in _PYTHON_ONLY:
        return f"{option} (in Python)"
    if isinstance(value, str | bool) and (name, value) in _SWITCHES:
        return _SWITCHES[name, value]
    if option.python and name == "channels":
        return "--series NAME, or --exposed NAME --infectious NAME"
    flag = _RENAMED.get(name, f"--{name.replace('_', '-')}")
    if value is None or value is True:
        return flag
    if isinstance(value, tuple):
        return " ".join([flag, *map(str, value)])
    if isinstance(value, dict):
        value = [f"{column.removesuffix('=')}={wanted}" for column, wanted in value.items()]
    values = value if isinstance(value, list) else [value]
    return " ".join(f"{flag} {shlex.quote(str(each))}" for each in values)


def spelled(source: object) -> str:
    """Return the text of a message, an error or a warning, with its options as flags."""
    return Message.of(source).spelled(spell)
