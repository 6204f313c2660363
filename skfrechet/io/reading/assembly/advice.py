"""Errors for rows that are no single ensemble, with options that were tried on those rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from skfrechet._typing import Ints
from skfrechet.io.reading.formats.table import UNNAMED
from skfrechet.io.reading.layouts.points import Points, number_rows, place, varies
from skfrechet.io.reading.options import SERIES, Options
from skfrechet.io.reading.spelling import cells, names, numerals
from skfrechet.io.reading.spelling.names import likeliest_wave, series_kind
from skfrechet.messages import Message, Option, Part, listed, refusal


def count_repeats(curve: Ints, slot: Ints) -> int:
    """Count the points that have the curve, the time and the channel of an earlier one."""
    shape = int(curve.max()) + 1, int(slot.max()) + 1
    if shape[0] * shape[1] > 16 * len(curve):  # a table of all places would outgrow one of hashes
        return len(curve) - len(pd.unique(np.ravel_multi_index((curve, slot), shape)))
    taken = np.zeros(shape, bool)
    taken[curve, slot] = True
    return len(curve) - int(np.count_nonzero(taken))


def other_labels(rows: pd.DataFrame, ids: Sequence[str]) -> list[str]:
    """Return the labels that differ among the rows, and are neither ids nor times."""
    skipped = (*ids, *names.TIMES, "file")
    return [n for n in rows if n == names.key(n) and n not in skipped and varies(rows, n)]


def is_sparse(rows: pd.DataFrame, name: str) -> bool:
    """Tell whether a column has few values. One with a value for each row measures or counts."""
    return 2 * len(cells.present(rows[name])) <= len(rows) and not name.startswith(UNNAMED[:-1])


def are_aliases(rows: pd.DataFrame, first: str, second: str) -> bool:
    """Tell whether two labels say the same, as a region's code and its name do."""
    counts = {len(cells.present(rows[name])) for name in (first, second)}
    return counts == {number_rows(rows, [first, second]).max() + 1}


def mixture_error(
    points: Points, ids: list[str], slot: Ints, mixed: list[str], options: Options
) -> ValueError:
    """Describe columns with several values, and how to choose among them."""
    rows, own = points.rows, _own_ids(points, ids, options)
    further = _telling_apart(points, [*own, *mixed], slot) or []
    # Strata beside their total are ensembles too. Any other column is taken to name curves, except
    # in observations, which are one curve.
    mixed = mixed + [x for x in further if options.observed or _whole(rows, x) is not None]
    further = [name for name in further if name not in mixed]
    also = _id_option(points, [*own, *further]) if further else ()
    distinct = [
        name
        for i, name in enumerate(mixed)
        if not any(are_aliases(rows, name, earlier) for earlier in mixed[:i])
    ]
    taken = [name for name in options.where if names.key(name) in distinct]
    instead = f" in place of your condition on {listed(taken)}" if taken else ""
    shown = [_shown(points, name) for name in distinct]
    parts: list[Part] = [
        "The rows mix several ensembles, which have no common consensus:\n",
        *(f"  {_shown(points, x)}: {listed(cells.present(rows[x]), 15)}\n" for x in mixed),
        f"Choose one{instead}, for example with\n  ",
        Option("where", _example(points, distinct)),
        *also,
    ]
    if options.observed:
        return ValueError(Message("mixture", *parts))
    each = Option("by", shown, f"read_groups(by={shown})")
    parts += ["\nFor a consensus of each, give ", each, *also, "."]
    # Quantities, scenarios, rounds, or strata and their total, are never curves of one ensemble.
    series = [name for name in mixed if _names_series(rows, name)]
    scenarios = [name for name in mixed if name.startswith("scenario")]
    apart = [*series, *scenarios, *names.known(names.ORIGINS, mixed)]
    apart = [name for name in distinct if name in apart or _whole(rows, name) is not None]
    if pooled := [name for name in distinct if name not in apart]:
        fixed: list[Part] = [" ", Option("where", _example(points, apart))] if apart else []
        as_curves = _id_option(points, [*own, *further, *pooled])
        parts += ["\nTo take each as a curve, give", *as_curves, *fixed, "."]
    if scenarios:
        how = Option("reference", python="skfrechet.comparison.contrast")
        parts += ["\nScenarios are compared team by team, with ", how, "."]
    if series:
        parts += ["\nSeries and compartments are chosen with ", SERIES, "."]
    return ValueError(Message("mixture", *parts))


def repeat_error(points: Points, ids: list[str], slot: Ints, options: Options) -> ValueError:
    """Name two rows with the same curve and time, and the columns that would tell them apart."""
    rows = points.rows
    places = number_rows(rows, ids).astype(int) * (slot.max() + 1) + slot
    first, second = np.flatnonzero(places == places[pd.Index(places).duplicated().argmax()])[:2]
    cause = f"{place(rows, second)} repeats the curve and the time of {place(rows, first)}."
    own = _own_ids(points, ids, options)
    if not (further := _telling_apart(points, own, slot)):
        remedy = "Remove one of the two rows, or add a column that names each curve."
        return refusal("repeat", cause, remedy)
    held = (f"{_shown(points, x)!r}, which holds {listed(cells.present(rows[x]))}" for x in further)
    cause += f" The rows differ in {', and in '.join(held)}."
    if totals := [name for name in further if _whole(rows, name) is not None]:
        rest = [name for name in further if name not in totals]
        also = Message("", *_id_option(points, [*own, *rest])) if rest else ""
        remedy = "A total and its parts are no ensemble. Choose one, as in {where}{}."
        return refusal("repeat", cause, remedy, also, where=_example(points, totals))
    remedy = "If that tells curves apart, give{}{}. Otherwise choose one, as in {where}."
    as_curves = _id_option(points, [*own, *further])
    return refusal("repeat", cause, remedy, *as_curves, where=_example(points, further))


def _own_ids(points: Points, ids: list[str], options: Options) -> list[str]:
    """Return the ids that can stay once the user names others: not those made up for rows."""
    made_up = points.made_ids if points.curves_in_rows else []
    lone_file = not (options.id or varies(points.rows, "file"))
    return [name for name in ids if name not in made_up and not (name == "file" and lone_file)]


def _telling_apart(points: Points, ids: list[str], slot: Ints) -> list[str] | None:
    """Return a few further labels with which no point repeats, or None if there are none."""
    rows, chosen = points.rows, list[str]()
    labels = [x for x in other_labels(rows, [*ids, *points.made_ids]) if is_sparse(rows, x)]
    labels.sort(key=lambda name: len(cells.present(rows[name])))
    worded = [name for name in labels if not numerals.is_numeric(rows[name])]
    left = count_repeats(number_rows(rows, ids), slot)
    # Numbers are tried only after words, as a latitude or a count can tell rows apart by chance.
    for candidates in (worded, labels, ["file"]):
        while left and candidates:
            repeats = {
                x: count_repeats(number_rows(rows, [*ids, *chosen, x]), slot) for x in candidates
            }
            best = min(repeats, key=repeats.__getitem__)
            if repeats[best] == left:
                break
            chosen, left = [*chosen, best], repeats[best]
    n_curves = number_rows(rows, [*ids, *chosen]).max() + 1
    return None if left or 2 * n_curves * len(points.channels) > len(rows) else chosen


def _names_series(rows: pd.DataFrame, name: str) -> bool:
    """Tell whether a label says what is counted: by its name, or by values such as "Exposed"."""
    values = cells.present(rows[name])
    return name in names.VARIABLES or 2 * sum(map(bool, map(series_kind, values))) > len(values)


def _whole(rows: pd.DataFrame, name: str) -> str | None:
    """Return the value of a label that stands for all strata together, if it has one."""
    return next(filter(names.is_whole, cells.present(rows[name])), None)


def _example(points: Points, labels: list[str]) -> dict[str, str]:
    """Return values of the labels that occur together: a total or a wave, or else a likely one."""
    chosen, rest = {}, points.rows
    for name in labels:
        if varies(rest, name):
            wave = likeliest_wave(cells.present(rest[name])) if _names_series(rest, name) else None
            value = wave or _whole(rest, name) or _fullest(rest, name, points)
            chosen[_shown(points, name)] = value
            rest = rest[rest[name] == value]
    return chosen


def _fullest(rows: pd.DataFrame, name: str, points: Points) -> str:
    """Return the value of a label with the most reports above 0, or a hub's first."""
    if points.hub or points.timing.kind != "dates":
        return next(filter(None, rows[name]))
    reports = rows["VALUE"].where(rows["VALUE"] > 0).groupby(rows[name], observed=True)
    return (
        reports.agg(["count", "sum"])
        .drop("", errors="ignore")
        .sort_values(["count", "sum"], ascending=False, kind="stable")
        .index[0]
    )


def _shown(points: Points, name: str) -> str:
    return points.spelled.get(name, name)


def _id_option(points: Points, ids: list[str]) -> tuple[str, Option]:
    """Name the ids, but for those that always hold: a hub's own, and a wide table's columns."""
    of_hub = points.labels_among((*names.TEAMS, *names.SAMPLES)) if points.hub else []
    always = [*points.made_ids, *of_hub]
    return " ", Option("id", [_shown(points, name) for name in ids if name not in always])
