"""One ensemble for each group of rows."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from skfrechet.io.reading.assembly.identity import alike
from skfrechet.io.reading.layouts.points import number_rows
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import Options
from skfrechet.io.reading.spelling import names
from skfrechet.messages import Message, listed
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.selection import exclude_curves, require_ids

Groups = list[tuple[dict[str, str], Trajectories | ValueError]]


class NoValuesError(ValueError):
    """Every value of an ensemble is missing, as where a place does not report a series."""


def for_each_group(
    rows: pd.DataFrame, options: Options, build: Callable[[pd.DataFrame], Trajectories]
) -> Groups:
    """Return each group's labels with its curves, or with the reason for having none.

    Without `by`, all rows are one group, and its error is raised.
    """
    if not options.by:
        return [({}, exclude_curves(build(rows), options.exclude))]
    groups: Groups = []
    whole = []
    for labels, members in _split(rows, options.by):
        try:
            whole.append(build(members))
            groups.append((labels, exclude_curves(whole[-1], options.exclude, strict=False)))
        except ValueError as error:
            kind = NoValuesError if isinstance(error, NoValuesError) else ValueError
            groups.append((labels, kind(Message.of(error))))  # a traceback would hold the rows
    if whole:
        require_ids(whole, options.exclude)
    return groups


def _split(rows: pd.DataFrame, by: Sequence[str]) -> Iterator[tuple[dict[str, str], pd.DataFrame]]:
    """Yield the labels and rows of each group, in sorted order."""
    group = number_rows(rows, map(names.key, by))
    order = np.argsort(group.astype(np.min_scalar_type(group.max())), kind="stable")
    for members in np.split(order, np.cumsum(np.bincount(group))[:-1]):
        part = rows.take(members)
        yield {name: part[names.key(name)].iloc[0] for name in by}, part


def question_groups(groups: Groups, hub: bool, notes: Notes) -> None:
    """Warn of a group that is spelled in two ways, and of a hub's team that some groups lack."""
    for name in groups[0][0]:
        for spellings in alike(dict.fromkeys(labels[name] for labels, _ in groups)):
            text = (
                f"{listed(spellings)} are separate groups. If they mean the same, spell them alike."
            )
            notes.add("group spelling", text, caution=True)
    if not hub or names.known((*names.TEAMS, "file"), groups[0][0]):
        return
    varying = [name for name in groups[0][0] if len({labels[name] for labels, _ in groups}) > 1]
    teams = [
        (", ".join(f"{name}={labels[name]}" for name in varying), set(curves.groups))
        for labels, curves in groups
        if isinstance(curves, Trajectories) and curves.groups is not None
    ]
    for team in sorted(set().union(*(present for _, present in teams))):
        if lacking := [group for group, present in teams if team not in present]:
            text = (
                f"The team {team!r} has no curves in {len(lacking):,} of {len(groups):,} groups: "
                f"{listed(lacking, 3)}."
            )
            notes.add(f"lacking {team}", text, caution=True)
