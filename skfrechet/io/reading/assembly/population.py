"""The population and the weight of each curve."""

from collections import defaultdict

import numpy as np
import pandas as pd

from skfrechet._typing import Floats
from skfrechet.io.reading.formats.sources import read_tables
from skfrechet.io.reading.formats.table import UNNAMED, Table
from skfrechet.io.reading.layouts.points import Points, place
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import Options
from skfrechet.io.reading.selection import Selection
from skfrechet.io.reading.spelling import cells, names, numerals
from skfrechet.messages import Message, Option, listed

_SIZES = ("population", "pop", "population_size", "inhabitants")


def load_population(options: Options, notes: Notes) -> "float | Populations | None":
    """Return the population that the user gave, loading it if it is a table."""
    if options.population is None or isinstance(options.population, float):
        return options.population
    side = options.for_side_table()
    table, *others = read_tables(options.population, side, notes, Selection(side, notes))
    if others or table.files[1:]:
        raise ValueError(
            f"{options.population} names several files. Give one table of populations."
        )
    return Populations(table, options, notes)


class Populations:
    """A table of populations, in which the rows of one curve add up."""

    def __init__(self, table: Table, options: Options, notes: Notes) -> None:
        self.table, self.options, self.notes = table, options, notes
        if not len(table.frame):
            raise ValueError(f"{table.name} has a header but no rows. Add the populations.")
        self.column = self._find_column()
        # People come whole: in a comma-separated file, "123,456" has no decimals.
        counts = [table.frame[self.column], pd.Series(["1"])]
        self.sizes = table.numbers(counts, options.decimal)[0].values
        self.labels = {
            names.key(name): np.asarray(cells.labels(table.frame[name]))
            for name in table.columns
            if name != self.column
        }

    def of(self, firsts: pd.DataFrame, ids: list[str], curves: list[str]) -> Floats:
        """Return the population of each curve, given one row of each and their names."""
        keys = self._join_keys(firsts, ids, curves)
        exact, alike = defaultdict(list), defaultdict(list)
        for row, key in enumerate(zip(*(self.labels[name] for name in keys), strict=True)):
            exact[key].append(row)
            alike[tuple(map(cells.loose, key))].append(row)
        wanted = list(zip(*keys.values(), strict=True))
        rows = {key: exact.get(key) or alike[tuple(map(cells.loose, key))] for key in wanted}
        if absent := ["/".join(key) for key, found in rows.items() if not found]:
            raise ValueError(
                Message(
                    "population_ids",
                    f"{self.table.name} has no population for {'/'.join(keys)} = {listed(absent)}. "
                    f"It has {listed(map('/'.join, exact))}. Add them, or join on a column that "
                    "both tables spell alike, with ",
                    Option("id", "COL"),
                    ".",
                )
            )
        totals = {key: self._add_up(found) for key, found in rows.items()}
        return np.array([totals[key] for key in wanted])

    def _find_column(self) -> str:
        table, options = self.table, self.options
        if options.population_column is not None:
            return table.column(options.population_column, "population_column")
        taken = (*map(names.key, options.labels), *names.IDS)
        found = names.known(_SIZES, table.columns) or [
            name
            for name in table.columns
            if not (names.key(name) in taken or names.is_task(name) or name.startswith(UNNAMED))
            and numerals.is_numeric(table.frame[name])
        ]
        if len(found) != 1:
            raise ValueError(
                Message(
                    "population_column",
                    f"{table.name} has no single column of populations. Choose among "
                    f"{listed(found or table.columns, 30)}: ",
                    Option("population_column", "COL"),
                    ".",
                )
            )
        return found[0]

    def _join_keys(
        self, firsts: pd.DataFrame, ids: list[str], curves: list[str]
    ) -> dict[str, list[str]]:
        """Return the columns to join on, each with the labels of the curves."""
        chosen = set(map(names.key, self.options.labels))
        shared = [name for name in self.labels if name in firsts]
        keys = {
            name: firsts[name].tolist()
            for name in shared
            if name in (*ids, *chosen) or (names.is_task(name) and firsts[name].nunique() == 1)
        }
        if not keys.keys() & set(ids):
            # Curves named by a header or by their files have no column name to go by.
            wanted = set(map(cells.loose, curves))
            hits = {
                name: len(wanted & set(map(cells.loose, column)))
                for name, column in self.labels.items()
                if not (name.startswith(UNNAMED[:-1]) and numerals.is_number(column[0]))
            }
            best = max(hits, key=hits.__getitem__, default="")
            if hits.get(best) and not (keys and curves[0].isdecimal()):
                keys[best] = curves
            elif not set(ids) <= {*names.IDS, "file"}:
                keys = {}  # regions must not each get the population of their country
        if not keys:
            raise ValueError(
                Message(
                    "population_ids",
                    f"{self.table.name} has none of the columns that name the curves, "
                    f"{listed(ids)}. Its columns are {listed(self.table.columns, 30)}. Rename one, "
                    "or give ",
                    Option("id", "COL"),
                    ".",
                )
            )
        self.notes.add("joined", f"{self.table.name} is joined on {listed(keys)}.")
        return keys

    def _add_up(self, rows: list[int]) -> float:
        table, sizes = self.table, self.sizes[rows]
        bad = np.isnan(sizes) | (sizes < 0) | (sizes.sum() == 0)
        if bad.any():
            row = rows[bad.argmax()]
            raise ValueError(
                f"{table.name}, row {table.frame.index[row]}: the population "
                f"{cells.text(table.frame[self.column].iloc[row])!r} is not a number above 0. "
                "Correct it."
            )
        if len(rows) > 1:
            self._refuse_double_counts(rows)
            self.notes.add("summed", f"{table.name}: the rows of a curve are added up.")
        return float(sizes.sum())

    def _refuse_double_counts(self, rows: list[int]) -> None:
        varying = {n: x[rows] for n, x in self.labels.items() if len(set(x[rows])) > 1}
        totals = {names.key(x) for column in varying.values() for x in column} & {*names.SUMMARIES}
        sizes = self.sizes[rows]
        if totals or (not varying and len(set(sizes)) == 1) or varying.keys() & {"year", "date"}:
            raise ValueError(
                f"{self.table.name}: the rows {listed(self.table.frame.index[rows])} belong to one "
                "curve, and adding them up would count people twice. Remove totals, repeated rows "
                "and other years."
            )


def weigh(
    points: Points,
    rows: pd.DataFrame,
    firsts: pd.DataFrame,
    curve: np.ndarray,
    options: Options,
    notes: Notes,
) -> tuple[np.ndarray | None, Floats | None]:
    """Return the team and the weight of each curve."""
    columns = points.labels_among(("team", *names.TEAMS, "group"))
    if options.weights == "team" and not columns and firsts["file"].nunique() > 1:
        columns = ["file"]
    teams = np.asarray(firsts[columns[0]]) if columns else None
    if "WEIGHT" in rows:
        return teams, per_curve(rows, curve, "WEIGHT")
    if (options.weights or ("team" if points.hub else "curve")) == "curve":
        return teams, None
    if teams is None:
        raise ValueError(
            Message(
                "weights",
                "Nothing says which team a curve is from. Add a column 'team' or 'model', give a "
                "file for each team, or use ",
                Option("weights", "curve"),
                ".",
            )
        )
    team = pd.factorize(teams)[0]
    sizes = np.bincount(team)
    if len(sizes) > 1:
        notes.add(
            "teams",
            Message(
                "weights",
                "Each team counts equally, however many curves it sends. For every curve to count "
                "equally, give ",
                Option("weights", "curve"),
                ".",
            ),
        )
    return teams, sizes.mean() / sizes[team]


def per_curve(rows: pd.DataFrame, curve: np.ndarray, role: str) -> Floats:
    """Return a number that each curve states on one or more of its rows."""
    numbers = rows[role].to_numpy()
    stated = pd.Series(numbers).groupby(curve).first().to_numpy()
    bad = np.isnan(stated)[curve] | (numbers < 0) | (np.abs(numbers - stated[curve]) > 0)
    if bad.any():
        raise ValueError(
            f"{place(rows, bad.argmax())}: the {role.lower()} is missing, negative, or not the one "
            "on the curve's other rows. Give each curve one number."
        )
    return stated
