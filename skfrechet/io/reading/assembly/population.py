"""The population and the weight of each curve."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import accumulate
from math import isclose

import numpy as np
import pandas as pd

from skfrechet._typing import Floats, Ints
from skfrechet.io.reading.formats.sources import read_tables
from skfrechet.io.reading.formats.table import UNNAMED, Table
from skfrechet.io.reading.layouts.points import Points, place
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import Options
from skfrechet.io.reading.selection import Selection
from skfrechet.io.reading.spelling import cells, names, numerals
from skfrechet.messages import Remedy, listed, refusal
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import main_channel
from skfrechet.trajectories.time_labels import is_date

_SIZES = ("population", "pop", "population_size", "inhabitants")
_ROUNDING = 0.002  # by this share a total may differ from its parts
_REVISION = 0.1  # and by this, one estimate of a population from another
_GROWTH = 0.01  # a population that changes by more is worth a warning
_NEARLY_ALL = 0.9
_MULTIPLE = re.compile(r"thousand|million|tsd|mio\b|mil(es|liers|a)\b|[1'][ ,.]?000", re.IGNORECASE)
_YEAR = re.compile(r"(18|19|20|21)\d\d([-/]\d{2,4})?")
_STRATUM = re.compile(r"sex|gender|(^|_)age")
_SEXES = ("fm", "mw", "fh", "hm", "km", "mv")  # their initials in most European languages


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
            raise refusal(
                "population_ids",
                f"{self.table.name} has no population for {'/'.join(keys)} = {listed(absent)}. It "
                f"has {listed(map('/'.join, exact))}.",
                "Add them, or join on a column that both tables spell alike, with {id=COL}.",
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
            raise refusal(
                "population_column",
                f"{table.name} has no single column of populations.",
                "Choose among {}: {population_column=COL}.",
                listed(found or table.columns, 30),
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
            raise refusal(
                "population_ids",
                f"{self.table.name} has none of the columns that name the curves, {listed(ids)}. "
                f"Its columns are {listed(self.table.columns, 30)}.",
                "Rename one, or give {id=COL}.",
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
        if len(rows) == 1:
            return float(sizes[0])
        strata = {n: x[rows] for n, x in self.labels.items() if len(set(x[rows])) > 1}
        strata = strata or {"row": np.array([f"row {i}" for i in table.frame.index[rows]], object)}
        kept = np.ones(len(rows), bool)
        for labels in strata.values():
            if (total := _total_among(_sums(sizes[kept], labels[kept]))) is not None:
                text = f"{table.name}: {total!r} is the sum of the other rows, and stands for them."
                self.notes.add("total", text, caution=not names.is_whole(total))
                kept &= labels == total
        if kept.sum() > 1:
            if cause := _overlap(sizes[kept], {name: x[kept] for name, x in strata.items()}):
                raise ValueError(
                    f"{table.name}: the rows {listed(table.frame.index[rows][kept])} belong to one "
                    f"curve, but {cause}, so adding them up would count people twice. Keep one "
                    "row for each curve, or only rows that add up to its population."
                )
            self.notes.add("summed", f"{table.name}: the rows of a curve are added up.")
        return float(sizes[kept].sum())

    def question_unit(self, curves: Trajectories) -> None:
        """Warn of populations that seem to be in thousands: by their name, or by the curves."""
        peaks = curves.samples[..., main_channel(curves.channels)].max(axis=1)
        if _MULTIPLE.search(self.column) or np.any(peaks / curves.population > _NEARLY_ALL):
            text = (
                f"{self.table.name}: the numbers in {self.column!r} are taken as people, but look "
                "too small for that. If they are thousands or millions, write them out."
            )
            self.notes.add("population unit", text, caution=True)


def _sums(sizes: Floats, labels: np.ndarray) -> dict[str, float]:
    """Return the people under each label, in the order of the rows."""
    sums: dict[str, float] = defaultdict(float)
    for label, size in zip(labels, sizes.tolist(), strict=True):
        sums[label] += size
    return sums


def _total_among(sums: Mapping[str, float]) -> str | None:
    """Return the label that holds as many people as the two or more others together."""
    largest = max(sums, key=sums.__getitem__)
    is_total = len(sums) > 2 and isclose(2 * sums[largest], sum(sums.values()), rel_tol=_ROUNDING)
    return largest if is_total and not _are_dates(sums) else None


def _overlap(sizes: Floats, strata: Mapping[str, np.ndarray]) -> str | None:
    """Say why rows are not the parts of one population, or return None if they can be."""
    if len(set(zip(sizes, *strata.values(), strict=True))) < len(sizes):
        return "some are repeated"
    by_column = {name: _sums(sizes, x) for name, x in strata.items() if len(set(x)) > 1}
    # Sexes and bands of age are often nearly equal, under whichever further names or codes.
    splits = [list(sums.values()) for name, sums in by_column.items() if _are_strata(name, sums)]
    for name, sums in by_column.items():
        if _are_dates(sums):
            return f"they are of several years or dates, in {name!r}"
        if total := _subtotal(sums):
            return f"{total!r} looks like a total of others"
        alike = min(sums.values()) > (1 - _REVISION) * max(sums.values())
        if alike and list(sums.values()) not in splits and not _are_counts(sums):
            return f"they are nearly equal for each {name!r}, as versions are"
    return None


def _subtotal(sums: Mapping[str, float]) -> str | None:
    """Return a label that is called a total, or equals its neighbours on one side together."""
    edges = [0.0, *accumulate(sums.values())]
    places = {edge: i for i, edge in enumerate(edges)}
    for i, (label, size) in enumerate(sums.items()):
        first, last = places.get(edges[i] - size, i), places.get(edges[i + 1] + size, i)
        # Small shares add up by chance, the more so if they are round or many.
        telling = size > edges[-1] / 3 or (size % 1000 and size > len(sums) * 1000)
        if (telling and (first < i - 1 or last > i + 2)) or names.key(label) in names.SUMMARIES:
            return label
    return None


def _are_dates(labels: Iterable[str]) -> bool:
    return all(is_date(x) or _YEAR.fullmatch(x) for x in labels)


def _are_counts(labels: Iterable[str]) -> bool:
    return all(x.isdecimal() and len(x) > 3 for x in labels)


def _are_strata(name: str, labels: Iterable[str]) -> bool:
    """Tell whether labels are sexes, ranges such as 0-4, or smaller places."""
    initials = "".join(sorted(label[:1].casefold() for label in labels))
    ranges = any(re.search(r"\d ?(-|–|to|\+)", label) for label in labels)
    return initials in _SEXES or ranges or bool(_STRATUM.search(name)) or names.is_place(name)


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
        return teams, _weights(rows, curve)
    if (options.weights or ("team" if points.hub else "curve")) == "curve":
        return teams, None
    if teams is None:
        raise refusal(
            "weights",
            "Nothing says which team a curve is from.",
            "Add a column 'team' or 'model', give a file for each team, or use {weights=curve}.",
        )
    team = pd.factorize(teams)[0]
    sizes = np.bincount(team)
    if len(sizes) > 1:
        remedy = Remedy("For every curve to count equally, give {weights=curve}.")
        notes.add("teams", "Each team counts equally, however many curves it sends.", remedy)
    return teams, sizes.mean() / sizes[team]


def _weights(rows: pd.DataFrame, curve: Ints) -> Floats:
    """Return the weight that each curve states on one or more of its rows."""
    numbers = rows["WEIGHT"].to_numpy()
    stated = pd.Series(numbers).groupby(curve).first().to_numpy()
    bad = np.isnan(stated)[curve] | (numbers < 0) | (np.abs(numbers - stated[curve]) > 0)
    if bad.any():
        raise ValueError(
            f"{place(rows, bad.argmax())}: the weight is missing, negative, or not the one on the "
            "curve's other rows. Give each curve one number."
        )
    return stated


def own_populations(
    rows: pd.DataFrame, curve: Ints, options: Options, notes: Notes
) -> tuple[Floats, Floats]:
    """Return each curve's mean population by its own rows, and the values among that many people.

    Where a population changes, each value so keeps its rate. Running totals stay as they are.
    """
    numbers, value = rows["POPULATION"].to_numpy(), rows["VALUE"].to_numpy()
    sizes = pd.Series(np.where(numbers > 0, numbers, np.nan)).groupby(curve)
    mean = (sizes.mean().where(sizes.min() < sizes.max(), sizes.min())).to_numpy()
    if (bad := np.isnan(mean)[curve] | (numbers < 0) | ((numbers == 0) & (value > 0))).any():
        raise ValueError(
            f"{place(rows, bad.argmax())}: the population is missing, or not above 0. Correct it."
        )
    scale = mean[curve] / sizes.ffill().fillna(sizes.bfill()).to_numpy()
    if change := np.abs(scale - 1).max():
        text = "The population changes over time. Each curve gets its mean"
        text += "." if options.cumulative else ", and the values are scaled to keep their rates."
        notes.add("growth", text, caution=change > _GROWTH)
    return mean, value if options.cumulative else value * scale
