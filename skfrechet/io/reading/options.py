"""The options of one reading, checked and frozen."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from types import MappingProxyType
from typing import Any, Self

import pandas as pd

from skfrechet.io.reading.spelling.cells import text
from skfrechet.io.reading.spelling.names import COMPARTMENTS
from skfrechet.messages import Option, listed, refusal
from skfrechet.trajectories.calendar import WEEK_SYSTEMS, Season, check_season, check_unit
from skfrechet.trajectories.foreign import as_pandas
from skfrechet.trajectories.validation import check_choice, check_number

ORIENTATIONS = ("long", "columns", "rows")
DECIMALS = (".", ",")
SERIES = Option("channels", python='channels="NAME", or channels={"E": "NAME", "I": "NAME"}')

Bound = float | str | None  # an end of the window: a number, the text of a number or date, or none


@dataclass(frozen=True)
class Options:
    """The arguments of `read_groups`, in one form each. `Options.checked` makes them."""

    id: tuple[str, ...] = ()
    by: tuple[str, ...] = ()
    time: str | None = None
    channels: Mapping[str, str] = field(default_factory=dict)  # one series is the channel ""
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    where_not: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # from "column!="
    population: float | str | pd.DataFrame | None = None  # text is a path
    population_column: str | None = None
    weights: str | None = None
    time_unit: str | None = None
    window: tuple[Bound, Bound] = (None, None)
    sheet: str | None = None
    orientation: str | None = None
    dayfirst: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    weeks: str | None = None
    season_start: str | None = None
    cumulative: bool = False
    exclude: tuple[str, ...] = ()
    as_season: bool = False  # make a season of weeks that pass a new year and name no year
    observed: bool = False  # whether the table holds observations, to be held against curves
    dated: bool = False  # join a year and a week even within one year, to meet other dates

    @classmethod
    def checked(cls, **given: Any) -> Self:
        """Return the options for arguments as a user gives them. None leaves the default."""
        if unknown := given.keys() - _CHECKS.keys():
            raise TypeError(f"There is no option {listed(unknown)}. Use {listed(_CHECKS, 30)}.")
        fields = {name: _CHECKS[name](x) for name, x in given.items() if x is not None}
        fields["where"], fields["where_not"] = fields.get("where", ({}, {}))
        stated = Season.of(fields["season_start"]).system if "season_start" in fields else None
        if stated and fields.setdefault("weeks", stated) != stated:
            raise refusal(
                "conflicting_options",
                f"The season starts in an {stated.upper()} week, but the weeks are said to be "
                f"{fields['weeks'].upper()}.",
                "Drop {weeks}.",
                weeks=fields["weeks"],
            )
        options = cls(**fields)
        if isinstance(options.population, float) and options.population_column is not None:
            raise refusal(
                "conflicting_options",
                "The population is a number, which has no columns.",
                "Give a table, or drop {population_column}.",
                population_column=options.population_column,
            )
        return options

    @property
    def weight_column(self) -> str | None:
        """The column that holds the weights, if one does."""
        return None if self.weights in ("team", "curve") else self.weights

    @property
    def size_column(self) -> str | None:
        """The column of the curves' own table that holds the populations, if one does."""
        return self.population_column if self.population is None else None

    @property
    def labels(self) -> list[str]:
        """The columns that the user named as labels."""
        return [*self.id, *self.by, *self.where, *self.where_not]

    def for_side_table(self) -> Self:
        """Return the options that also hold for a table beside the curves."""
        return type(self)(decimal=self.decimal, encoding=self.encoding)


def _texts(given: Any) -> tuple[str, ...]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    items = given if several else [] if given is None else [given]
    return tuple(dict.fromkeys(map(text, items)))


def _channels(channels: Any) -> Mapping[str, str]:
    """Return the name in the table of each channel."""
    if isinstance(channels, str | int):
        return MappingProxyType({"": text(channels)})
    if not isinstance(channels, Mapping) or not {"E", "I"} <= set(channels) <= set(COMPARTMENTS):
        raise ValueError(
            f"channels={channels!r} is not valid. Give the name of one series, or "
            "{'E': name, 'I': name}, with 'S' and 'R' if there are any."
        )
    names = {letter: text(channels[letter]) for letter in COMPARTMENTS if letter in channels}
    if len(set(names.values())) < len(names):
        raise ValueError(f"Two compartments have the same name in {names}. Give each its own.")
    return MappingProxyType(names)


def _where(where: Any) -> tuple[Mapping[str, tuple[str, ...]], ...]:
    """Return the values to keep in each column, and those to leave out."""
    if not isinstance(where, Mapping):
        raise ValueError(f"where={where!r} is not valid. Give {{column: value}}.")
    given = {text(name): _texts(values) for name, values in where.items()}
    kept = {name: values for name, values in given.items() if not name.endswith("!=")}
    left_out = {name[:-2].strip(): values for name, values in given.items() if name not in kept}
    return MappingProxyType(kept), MappingProxyType(left_out)


def _population(given: Any) -> float | str | pd.DataFrame:
    given = as_pandas(given)
    if isinstance(given, Mapping | pd.Series):
        sizes = pd.Series(given)
        return pd.DataFrame({sizes.index.name or "id": sizes.index, "population": sizes.array})
    if isinstance(given, str | os.PathLike):
        return os.fspath(given)
    if isinstance(given, pd.DataFrame):
        return given
    return check_number(given, "population", positive=True, other="a table of populations")


def _weights(weights: Any) -> str:
    if not isinstance(weights, str):
        raise ValueError("weights must be 'team', 'curve' or the name of a column.")
    return weights


def _window(window: Any) -> tuple[Bound, ...]:
    if not isinstance(window, tuple | list) or len(window) != 2:
        raise ValueError(f"window={window!r} is not valid. Give (first, last).")
    return tuple(
        None if end is None else float(end) if isinstance(end, Real) else text(end)
        for end in window
    )


def _yes_or_no(value: Any, name: str) -> bool:
    if value not in (True, False):
        raise ValueError(f"{name}={value!r} is not valid. Use True or False.")
    return bool(value)


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "id": _texts,
    "by": _texts,
    "exclude": _texts,
    "as_season": bool,
    "time": text,
    "channels": _channels,
    "where": _where,
    "population": _population,
    "population_column": text,
    "weights": _weights,
    "time_unit": check_unit,
    "window": _window,
    "sheet": str,
    "orientation": lambda value: check_choice(value, "orientation", ORIENTATIONS),
    "dayfirst": lambda value: _yes_or_no(value, "dayfirst"),
    "decimal": lambda value: check_choice(value, "decimal", DECIMALS),
    "encoding": str,
    "header": lambda value: _yes_or_no(value, "header"),
    "weeks": lambda value: check_choice(str(value).lower(), "weeks", WEEK_SYSTEMS),
    "season_start": check_season,
    "cumulative": lambda value: _yes_or_no(value, "cumulative"),
}
