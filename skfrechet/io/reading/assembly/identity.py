"""Which rows make a curve, and which must not be in one ensemble."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from skfrechet._typing import Ints
from skfrechet.io.reading.assembly.advice import (
    are_aliases,
    count_repeats,
    is_sparse,
    mixture_error,
    other_labels,
    repeat_error,
)
from skfrechet.io.reading.formats.hub_config import Task, task_ids
from skfrechet.io.reading.layouts.points import (
    Points,
    follows_time,
    number_rows,
    place,
    times_of,
    varies,
)
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import Options
from skfrechet.io.reading.spelling import cells, names
from skfrechet.messages import Message, Remedy, listed, refusal

# Accents, and marks between letters. Beside a digit they have a meaning, as in 1-10 or run-1.
_IDLE_MARKS = re.compile(r"[\u0300-\u036f]|(?<=[^\W\d])[\s_.'’-]+(?=[^\W\d])")

_TIME_IDS = frozenset({"horizon", *names.TARGET_DATES})


def identify(points: Points, options: Options, notes: Notes) -> tuple[list[str], Ints]:
    """Return the columns that name a curve, and the number of each row's curve."""
    rows, hub = points.rows, points.hub
    given = list(map(names.key, options.id))
    if hub:
        ids = [*points.labels_among(names.TEAMS), *given, *points.labels_among(names.SAMPLES)]
    elif given:
        ids = given + points.made_ids
    else:
        ids = names.known(names.IDS, rows) + points.made_ids
    ids = list(dict.fromkeys(ids)) or ["file"]
    slot = times_of(rows)[1].astype(np.int32)  # a curve has one value in each
    slot *= len(points.channels)
    slot += rows["CHANNEL"].to_numpy()
    curve = number_rows(rows, ids)
    repeats = count_repeats(curve, slot)
    if repeats and not (hub or given) and "file" not in ids and varies(rows, "file"):
        # Each file numbers its own runs. Otherwise the files are stretches of the same curves.
        ids = ["file", *ids]
        repeats = count_repeats(curve := number_rows(rows, ids), slot)
    if mixed := _mixed_columns(points, ids, curve, slot, options):
        raise mixture_error(points, ids, slot, mixed, options)
    if repeats:
        raise repeat_error(points, ids, slot, options)
    _question_spellings(rows, ids, slot, notes)
    return ids, curve


def name_curves(firsts: pd.DataFrame, ids: list[str], hub: bool) -> list[str]:
    """Return a readable name for each curve, given one row of each."""
    shown = [name for name in ids if varies(firsts, name) or (hub and name in names.TEAMS)]
    blank = cells.MISSING if hub else {""}
    named = [
        "/".join(part for part in parts if part.casefold() not in blank)
        for parts in zip(*(np.asarray(firsts[name]).tolist() for name in shown or ids), strict=True)
    ]
    if "" in named and len(named) > 1:
        raise ValueError(
            f"{place(firsts, named.index(''))} has nothing in {listed(shown or ids)}, so it "
            "belongs to no curve. Fill that in on every row, or remove the row."
        )
    return named


def _mixed_columns(
    points: Points, ids: list[str], curve: Ints, slot: Ints, options: Options
) -> list[str]:
    """Return the labels that say what is modelled, and have several values."""
    rows, n_curves, mixed = points.rows, curve.max() + 1, []
    stated = task_ids(points.tasks)
    given = [names.key(name) for name in options.id]
    for name in other_labels(rows, ids):
        task = names.is_task(name) or name in stated
        if not (task or points.hub) or (name in ("year", "season") and follows_time(rows, name)):
            continue
        split = number_rows(rows, [*ids, name])
        per_curve = split.max() + 1 == n_curves
        renames = per_curve and len(cells.present(rows[name])) == n_curves
        # A column with a value for each curve only names those that the user told apart anyway.
        if renames and (not task or given or points.made_ids):
            continue
        if any(are_aliases(rows, name, other) for other in given):
            continue
        # Any column of a hub is a task id if it makes further curves of the same samples.
        if (
            task
            or per_curve
            or (is_sparse(rows, name) and count_repeats(split, slot) < count_repeats(curve, slot))
        ):
            mixed.append(name)
    # A task id named like the time or the file mixes nothing if the time settles it.
    for name in sorted(stated & {*names.TIMES, "file"} - {"horizon", *names.TARGET_DATES, *ids}):
        if (
            name in rows
            and number_rows(rows, ["TIME", name]).max() > number_rows(rows, ["TIME"]).max()
        ):
            mixed.append(name)
    return mixed


def _question_spellings(rows: pd.DataFrame, ids: list[str], slot: Ints, notes: Notes) -> None:
    """Refuse two spellings of a name that share no time, as those cut one curve in two."""
    for name in [name for name in ids if name not in ("file", *names.SAMPLES)]:  # as people type
        for spellings in alike(cells.present(rows[name])):
            first, second = (slot[(rows[name] == label).to_numpy()] for label in spellings[:2])
            where = place(rows, (rows[name] == spellings[1]).to_numpy().argmax())
            if not np.isin(first, second).any():
                raise ValueError(
                    f"{where}: {listed(spellings)} look like one name, spelled in two ways, and "
                    "share no time. Spell it alike or, if they are two curves, more differently."
                )
            if not spellings[0].isdecimal():
                text = f"{where}: {listed(spellings)} are read as different curves. Check them."
                notes.add("spelling", text, caution=True)


def alike(labels: Iterable[str]) -> list[list[str]]:
    """Return the sets of labels that differ only in case, accents, spacing or leading zeros."""
    found = defaultdict(list)
    for label in labels:
        if len(label) > 1 or label.isdecimal():  # r is not R
            found[_IDLE_MARKS.sub("", unicodedata.normalize("NFD", cells.loose(label)))].append(
                label
            )
    return [spellings for spellings in found.values() if len(spellings) > 1]


def tasks_of(points: Points) -> list[Task]:
    """Return the configured tasks that the rows belong to, by their round and target."""
    rows = points.rows
    found = {
        name: set(map(cells.loose, cells.present(rows[name])))
        for name in {name for task in points.tasks for name in task.values} - _TIME_IDS
        if name in rows
    }
    series = {cells.loose(name) for name in points.channels} - {"value"}

    def misfits(task: Task) -> tuple[int, int]:
        """Count the task ids whose values do not fit: first the targets, then all."""
        targets = {*names.VARIABLES, *task.targets}
        wrong = [
            name
            for name, allowed in task.values.items()
            # The column that named the series is no label any more.
            if (given := found.get(name, series if name in targets else None))
            and allowed
            and allowed.isdisjoint(given)
        ]
        return sum(name in targets for name in wrong), len(wrong)

    best = min(map(misfits, points.tasks), default=(0, 0))
    return [] if best[0] else [task for task in points.tasks if misfits(task) == best]


def unit_of(tasks: Sequence[Task], given: str | None, notes: Notes) -> str | None:
    """Return the unit of the horizons. That of the table or the user comes first."""
    units = sorted({task.unit for task in tasks if task.unit})
    if given is None and len(units) > 1:
        raise refusal(
            "horizon_unit",
            f"The hub's tasks.json has horizons in {listed(units)} for these rows.",
            "Select one target and round, or give the unit, as in {time_unit}.",
            time_unit=units[0],
        )
    if given and units and given not in units:
        text = f"The horizons are read as {given}s, but the hub's tasks.json says {units[0]}s."
        notes.add("unit", text, caution=True)
    return given or next(iter(units), None)


def require_joint_samples(
    tasks: Sequence[Task], points: Points, options: Options, notes: Notes
) -> None:
    """Refuse samples that the hub lets teams draw for each horizon alone.

    A user who names the samples' column as an id vouches for them.
    """
    samples = names.known(names.SAMPLES, points.rows)
    time_ids = {*_TIME_IDS, names.key(points.timing.column)}
    if not tasks or not samples or set(samples) & set(map(names.key, options.id)):
        return
    if all(task.compound and task.compound & time_ids for task in tasks):
        stated = all(task.compound_stated for task in tasks)
        cause = "has the time in" if stated else "has no"
        text = Message(
            "samples",
            f"The hub's tasks.json {cause} compound_taskid_set, so its samples may be drawn for "
            "each horizon alone. Such samples are not joint over horizons, and are no "
            "trajectories.",
            Remedy(
                "If you know that these teams' samples run through the horizons, give {id}.",
                id=samples[0],
            ),
        )
        if stated:
            raise ValueError(text)
        notes.add("joint", text, caution=True)
