"""The rows that `where` selects."""

from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches

import numpy as np
import pandas as pd

from skfrechet._typing import Mask
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import Options
from skfrechet.io.reading.spelling.cells import loose, present
from skfrechet.io.reading.spelling.names import VERSION, key
from skfrechet.io.reading.spelling.times import spell_dates, split_target
from skfrechet.messages import listed, refusal
from skfrechet.trajectories.time_labels import is_date, to_days


class Selection:
    """A filter that remembers the values it met, to say why nothing passed."""

    def __init__(self, options: Options, notes: Notes) -> None:
        self._where, self._notes, self._dayfirst = dict(options.where), notes, options.dayfirst
        # One date of a version stands for all that was known by then.
        self._known_by = {
            name: self._where.pop(name)[0]
            for name, values in options.where.items()
            if key(name) == VERSION and len(values) == 1 and is_date(values[0])
        }
        self._conditions = [(name, "=", values) for name, values in self._where.items()]
        self._conditions += [(name, "!=", values) for name, values in options.where_not.items()]
        self._met: dict[str, set[str]] = {name: set() for name, _, _ in self._conditions}

    @property
    def columns(self) -> list[str]:
        """The columns that `may_match` can filter by."""
        return list(self._where)

    def may_match(self, name: str, column: pd.Categorical) -> Mask:
        """Mark all that `matches` could select from a table of which this is only a part."""
        wanted = set(map(loose, self._where[name]))
        self._met[name].update(split_target(label)[1] for label in present(column))
        fits = [
            not wanted.isdisjoint(map(loose, (x, split_target(x)[1]))) for x in column.categories
        ]
        return np.array(fits, bool)[column.codes]

    def matches(
        self, columns: Mapping[str, pd.Categorical], length: int, only: Collection[str] = ()
    ) -> Mask:
        """Mark the rows that meet all conditions, or `only` those on some columns.

        Case and leading zeros count only where they tell rows apart.
        """
        keep = np.ones(length, bool)
        for name, relation, values in self._conditions:
            if not only or key(name) in only:
                equal = self._equal(name, columns[key(name)], values)
                keep &= equal if relation == "=" else ~equal
        for date in () if only else self._known_by.values():
            versions = spell_dates(columns[VERSION].categories.tolist(), VERSION, self._notes)
            days = np.floor(to_days([*versions, date], self._dayfirst))
            if np.isnan(days[-1]):
                raise ValueError(f"{VERSION} = {date!r} is no day of the calendar. Correct it.")
            keep &= ~(days[:-1] > days[-1])[columns[VERSION].codes]
        return keep

    def _equal(self, name: str, column: pd.Categorical, values: Sequence[str]) -> Mask:
        met = set(present(column))
        self._met[name] |= met
        absent = {loose(label) for label in values if label not in met}
        exact = set(map(loose, values)) - absent
        if near := sorted(label for label in met - set(values) if loose(label) in exact):
            self._notes.add(
                "near",
                f"Rows with {name} = {listed(near)} are not selected by {listed(values)}. "
                "If they mean the same, spell them alike.",
                caution=True,
            )
        fits = [label in values or loose(label) in absent for label in column.categories]
        return np.array(fits, bool)[column.codes]

    def check(self, n_selected: int) -> None:
        """Refuse a value that no file has, and a selection of nothing."""
        for name, relation, values in self._conditions:
            met = self._met[name]
            alike = set(map(loose, met))
            if not met:
                raise ValueError("The input has no rows to select from. Give a file with data.")
            if absent := [label for label in values if loose(label) not in alike]:
                nearest = get_close_matches(absent[0], met, 1, cutoff=0) or ["VALUE"]
                raise refusal(
                    "no_match",
                    f"No row has {name} = {absent[0]!r}. Its values are {listed(sorted(met), 30)}.",
                    "Give one of them instead: {where}.",
                    where={name + relation * (relation != "="): nearest[0]},
                )
        if self._known_by and not n_selected:
            raise refusal(
                "no_match",
                f"No selected row was known by {listed(self._known_by.values())}.",
                "Give a later {} to {where}.",
                VERSION,
            )
        if self._conditions and not n_selected:
            raise refusal(
                "no_match",
                f"No row meets all conditions on {listed(self._met)} at once.",
                "Drop one condition of {where} to see what the others leave.",
            )
