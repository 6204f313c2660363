"""From every table to one set of points."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from skfrechet.io.reading.formats.hub_config import Task
from skfrechet.io.reading.formats.sources import read_tables
from skfrechet.io.reading.formats.table import Table, check_unpacked
from skfrechet.io.reading.layouts.dating import set_dates
from skfrechet.io.reading.layouts.detection import find_layout
from skfrechet.io.reading.layouts.hub_columns import HubColumns
from skfrechet.io.reading.layouts.hubs import (
    Hubs,
    are_samples,
    latest_versions,
    without_repeats,
)
from skfrechet.io.reading.layouts.melting import Part, melt
from skfrechet.io.reading.layouts.points import Points, stack
from skfrechet.io.reading.layouts.unpacking import unpack
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import SERIES, Options
from skfrechet.io.reading.selection import Selection
from skfrechet.io.reading.spelling import cells, names
from skfrechet.messages import listed, refusal


def gather(source: Any, options: Options, notes: Notes) -> Points:
    """Read every table once, and keep the selected rows that belong to trajectories."""
    selection, hubs = Selection(options, notes), Hubs(notes)
    sieve, hub_columns = _Sieve(selection, options, notes), HubColumns(options, notes)
    empty, n_filled = [], 0
    for table in read_tables(source, options, notes, selection):
        if len(table.frame):
            n_filled += 1
            for part in _parts(hub_columns.standardise(table), hubs, options, notes):
                sieve.add(part)
        elif names.is_hub(table.columns):
            sieve.add_empty(hubs.team_of(table))
        elif table.separator or not options.where:  # other formats are filtered as they are read
            empty.append(table.name)
        del table  # its cells take as much memory as its points
    if empty and not n_filled:
        raise ValueError(f"{empty[0]} has a header but no rows. Give a file with data.")
    for name in empty:
        notes.add("empty file", f"{name} has a header but no rows, and is left out.", caution=True)
    return _join(sieve.finish(), hubs.tasks, options, notes)


def _parts(table: Table, hubs: Hubs, options: Options, notes: Notes) -> Iterator[Part]:
    """Yield the points of a table. Its files go together only if they are plain long tables."""
    hub, files = names.is_hub(table.columns), table.by_file()
    first = next(files)
    for single in chain([first], files):
        plain = hubs.complete(single) if hub else unpack(single, options, notes)
        if not len(plain.frame):  # a part of an oracle output that has only bins
            continue
        layout = find_layout(plain, options, notes, hub)
        if plain is first and layout.orientation == "long" and _spelled_alike(table, options):
            yield melt(table, layout, hub, options, notes)
            return
        yield melt(plain, layout, hub, options, notes)


def _spelled_alike(table: Table, options: Options) -> bool:
    """Tell whether no file may have written 6 for another's 06, which is settled file by file."""
    named = set(map(names.key, options.labels))
    for name in table.columns if table.files[1:] else ():
        if names.is_task(name) or names.key(name) in named:
            labels = cells.present(cells.labels(table.frame[name]))
            if len(set(map(cells.loose, labels))) < len(labels):
                return False
    return True


class _Sieve:
    """Keeps the points that are wanted, and the reason for each team that loses all of its own."""

    _REASONS = (
        "their files have no rows",
        "none of their rows is selected",
        "they have only quantiles or other summaries",
        "they have no samples of this series over time",
    )

    def __init__(self, selection: Selection, options: Options, notes: Notes) -> None:
        self._selection, self._options, self._notes = selection, options, notes
        self._parts: list[Part] = []
        self._summaries: list[str] = []  # the tables whose selected rows are no samples
        self._progress: dict[str, int] = {}  # how many of the reasons each team has got past
        self._n_selected = self._n_kept = 0

    def add(self, part: Part) -> None:
        """Take the points of one table."""
        length = len(part.columns["VALUE"])
        selected = self._selection.matches(part.columns, length)
        samples = selected & are_samples(part.columns, length, part.hub)
        wanted = samples & (part.columns["CHANNEL"] >= 0)
        keep = wanted & ~part.timeless
        self._n_selected += selected.sum()
        self._n_kept += keep.sum()
        check_unpacked("The input", n_cells=self._n_kept)
        if selected.any() and not samples.any():
            self._summaries.append(part.name)
        count = self._notes.count
        count("Rows of quantiles or other summaries, skipped: {}.", selected.sum() - samples.sum())
        if part.hub:
            count("Rows without a horizon, skipped: {}.", wanted.sum() - keep.sum())
            teams = part.columns[names.known(names.TEAMS, part.columns)[0]]
            invited = self._selection.matches(part.columns, length, only=(*names.TEAMS, "file"))
            for stage, rows in enumerate((invited, selected, samples, keep), 1):
                self._advance(cells.present(teams[rows]), stage)
        if keep.any():
            if part.variable and part.variable not in map(names.key, self._options.by):
                del part.columns[part.variable]
            if not keep.all():
                part.columns = {name: column[keep] for name, column in part.columns.items()}
            self._parts.append(part)

    def add_empty(self, team: str) -> None:
        """Take note of a team's file that has no rows."""
        self._advance([team], 0)

    def _advance(self, teams: Iterable[str], stage: int) -> None:
        for team in teams:
            self._progress[team] = max(stage, self._progress.get(team, 0))

    def finish(self) -> list[Part]:
        """Return what is kept, or refuse to keep nothing."""
        self._selection.check(self._n_selected)
        if self._progress and not any(self._progress.values()):
            raise ValueError(
                f"The files of {listed(self._progress)} have a header but no rows. Give files "
                "with data."
            )
        if not self._parts:
            raise _nothing_left(self._summaries, self._options)
        for team, stage in self._progress.items():
            if stage < len(self._REASONS):
                self._notes.leave_out(team, self._REASONS[stage])
        return self._parts


def _nothing_left(summaries: list[str], options: Options) -> ValueError:
    if summaries:
        return ValueError(
            f"{summaries[0]} holds only quantiles or other summaries"
            f"{' in the selected rows' if options.where else ''}. Those are not trajectories: no "
            "run follows a quantile. Give sampled trajectories, which hubs mark with the output "
            "type 'sample' or keep in files that end in -sample."
        )
    return refusal(
        "no_values",
        "No selected row has a time and a "
        f"value{f' of {listed(options.channels.values())}' if options.channels else ''}.",
        "Choose another target, with {where} or {channels}.",
    )


def _join(parts: list[Part], tasks: tuple[Task, ...], options: Options, notes: Notes) -> Points:
    first = parts[0]
    for part in parts[1:]:
        _refuse_unlike(first, part, options)
    rows = stack([part.columns for part in parts])
    rows, timing = set_dates(rows, first.timing, options, notes)
    return Points(
        latest_versions(without_repeats(rows, options), timing, options, notes),
        first.series,
        timing,
        hub=any(part.hub for part in parts),
        tasks=tasks,
        made_ids=sorted({part.made_id for part in parts if part.made_id}),
        curves_in_rows=first.layout.orientation == "rows",
        spelled={key: name for part in reversed(parts) for key, name in part.spelled.items()},
    )


def _refuse_unlike(first: Part, other: Part, options: Options) -> None:
    for what, mine, theirs in (
        ("kinds of time", *([x for x in part.timing[:2] if x] for part in (first, other))),
        ("series", first.series, other.series),
    ):
        if list(map(names.key, mine)) != list(map(names.key, theirs)):
            raise ValueError(
                f"{first.name} and {other.name} have different {what}: {listed(mine)} and "
                f"{listed(theirs)}. Read them separately, or make their columns agree."
            )
    guessed = first.layout.orientation == other.layout.orientation == "columns"
    if guessed and not options.orientation and first.layout.values == other.layout.values:
        raise refusal(
            "series",
            f"{first.name} and {other.name} both have numbers in {listed(first.layout.values)}.",
            "If each file is a run, choose with {}. If each column is a curve, give "
            "{orientation=columns}.",
            SERIES,
        )
