"""Tables of parameter sets, for the simulator."""

import re
from typing import Any

import numpy as np
import pandas as pd

from skfrechet.estimators.simulator import PARAMETERS
from skfrechet.io.reading.formats.sources import read_tables
from skfrechet.io.reading.formats.table import Table
from skfrechet.io.reading.layouts.points import place, stack
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import Options
from skfrechet.io.reading.selection import Selection
from skfrechet.io.reading.spelling import cells, names, numerals
from skfrechet.messages import listed
from skfrechet.trajectories.validation import check_size

_DAYS = r"(_period|_time)?(_days|_?[(\[](d|days?)[)\]])?"
_SPELLINGS = {
    "incubation": re.compile(rf"(incubation|latent|d_?e){_DAYS}"),
    "infectious": re.compile(rf"(infectious|d_?i){_DAYS}"),
    "r0": re.compile(r"r_?0|(basic_)?reproduction_number"),
}


def gather_parameters(source: Any, options: Options, notes: Notes) -> pd.DataFrame:
    """Return the selected rows, with their labels, NAME, FAULT and numbers in upper case."""
    selection, parts = Selection(options, notes), []
    tables = read_tables(source, options, notes, selection)
    for table in (single for joined in tables for single in joined.by_file()):
        columns = _read_table(table, options)
        keep = selection.matches(columns, len(table.frame))
        parts.append({name: column[keep] for name, column in columns.items()})
    n_rows = sum(len(part["ROW"]) for part in parts)
    selection.check(n_rows)
    if not n_rows:
        raise ValueError(f"{table.name} has a header but no rows. Add a row for each curve.")
    check_size(n_rows, 1, 1)
    return stack(parts)


def to_parameters(rows: pd.DataFrame) -> pd.DataFrame:
    """Return gathered rows as the simulator takes them, or refuse the first bad one."""
    if (bad := (rows["FAULT"] != "").to_numpy()).any():
        raise ValueError(f"{place(rows, bad.argmax())}: {rows['FAULT'].iloc[bad.argmax()]}.")
    index = pd.Index([name or str(i) for i, name in enumerate(rows["NAME"], 1)])
    if not index.is_unique:
        index = pd.Index([f"{name}/{i}" for i, name in enumerate(index, 1)])
    return pd.DataFrame({name: rows[name.upper()].to_numpy() for name in PARAMETERS}, index=index)


def _read_table(table: Table, options: Options) -> dict[str, Any]:
    frame = table.frame
    roles = {name.upper(): _find_column(table, name) for name in PARAMETERS}
    if options.weight_column is not None:
        roles["WEIGHT"] = table.column(options.weight_column, "weights")
    numbers = table.numbers([frame[name] for name in roles.values()], options.decimal)
    columns: dict[str, Any] = {role: read.values for role, read in zip(roles, numbers, strict=True)}
    for hint, given in (("by", options.by), ("where", (*options.where, *options.where_not))):
        for name in given:
            columns[names.key(name)] = cells.labels(frame[table.column(name, hint)])

    others = [name for name in table.columns if name not in roles.values()]
    ids = [table.column(name, "id") for name in options.id] or (
        names.known(names.IDS, others) or [n for n in others if not numerals.is_numeric(frame[n])]
    )[:1]
    labels = [cells.labels(frame[name]) for name in ids] or [cells.constant("", len(frame))]
    named = ["/".join(parts) for parts in zip(*labels, strict=True)]
    faults = [""] * len(frame)
    for role, name in roles.items():
        least = "of 0 or more" if role in ("R0", "WEIGHT") else "above 0"
        valid = columns[role] > 0 if least == "above 0" else columns[role] >= 0
        for i in np.flatnonzero(~valid):
            cell = cells.text(frame[name].iloc[i])
            faults[i] = f"the column {name!r} holds {cell!r}. Give one finite number {least}"
    for row, name in enumerate(named):
        if names.key(name) in names.TOTALS:
            faults[row] = f"{name!r} is a total, not a parameter set. Remove the row"
    order = np.arange(len(frame))
    return columns | {
        "NAME": cells.coded(order, named),
        "FAULT": cells.coded(order, faults),
        "SOURCE": cells.constant(table.name, len(frame)),
        "ROW": frame.index.to_numpy(),
    }


def _find_column(table: Table, parameter: str) -> str:
    found = [name for name in table.columns if _SPELLINGS[parameter].fullmatch(names.key(name))]
    if len(found) != 1:
        raise ValueError(
            f"{table.name} has {'several columns' if found else 'no column'} for {parameter!r} "
            f"among {listed(found or table.columns, 30)}. Name one column each incubation and "
            "infectious (periods in days) and r0."
        )
    return found[0]
