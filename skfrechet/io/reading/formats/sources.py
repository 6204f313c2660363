"""From what the user names, a file, folder, pattern, list or data frame, to tables."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd
from tqdm import tqdm

from skfrechet.io.reading.formats.columnar import from_frame, read_arrow, read_parquet
from skfrechet.io.reading.formats.delimited import Batch
from skfrechet.io.reading.formats.excel import read_excel
from skfrechet.io.reading.formats.files import find_files, short_labels
from skfrechet.io.reading.formats.table import File, Table
from skfrechet.io.reading.formats.text import load_text
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import Options
from skfrechet.io.reading.selection import Selection
from skfrechet.io.reading.spelling import cells, names
from skfrechet.messages import refusal
from skfrechet.trajectories.foreign import as_flat_table

_PATIENCE = 1.0  # seconds of reading before a terminal shows the progress
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class Loaded:
    """A source whose files are read already, to be selected from many times."""

    tables: tuple[Table, ...]


def read_tables(
    source: Any, options: Options, notes: Notes, selection: Selection
) -> Iterator[Table]:
    """Yield the tables: first the data frames, then the files. `Loaded` ones come as they are."""
    if isinstance(source, Loaded):
        yield from source.tables
        return
    items, paths = _as_list(source), dict[str, Path]()
    for number, item in enumerate(items):
        if isinstance(item, pd.DataFrame):
            file = File("The DataFrame" if len(items) == 1 else f"DataFrame {number}", str(number))
            yield from_frame(file, item, np.arange(len(item)), options, notes)
        else:
            paths |= {os.path.realpath(path): path for path in find_files(item, notes)}
    if isinstance(options.population, str) and len(paths) > 1:
        paths.pop(os.path.realpath(options.population), None)
    labelled = list(zip(short_labels(list(paths.values())), paths.values(), strict=True))
    quiet = None if len(paths) > 1 else True  # None leaves it to whether there is a terminal
    with tqdm(labelled, "Reading", unit="file", leave=False, delay=_PATIENCE, disable=quiet) as bar:
        yield from map(_with_partitions, _read_files(bar, len(paths), options, notes, selection))


def _as_list(source: Any) -> list[Any]:
    given = as_flat_table(source)
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes | pd.DataFrame)
    items = list(map(as_flat_table, given)) if several and not hasattr(given, "read") else [given]
    if not items or not all(isinstance(x, str | os.PathLike | pd.DataFrame) for x in items):
        raise ValueError(
            f"A source of type {type(source).__name__} cannot be read, or is empty. Give a file, "
            "a folder, a pattern such as 'runs/*.csv', a table of pandas, polars or Arrow, or a "
            "list of those."
        )
    return items


def _read_files(
    labelled: Iterable[tuple[str, Path]],
    n_files: int,
    options: Options,
    notes: Notes,
    selection: Selection,
) -> Iterator[Table]:
    batch = None
    for label, path in labelled:
        file = File(str(path), label, path)
        try:
            content = _read_file(file, path, options, notes, selection)
        except PermissionError as error:
            raise ValueError(f"{path} may not be read. Check its permissions.") from error
        if isinstance(content, bytes) and content.isspace() and (n_files := n_files - 1):
            notes.add("empty file", f"{path} is empty, and is left out.", caution=True)
            continue
        if batch and isinstance(content, bytes) and batch.join(file, content):
            continue
        yield from batch.tables() if batch else []
        if isinstance(content, Table):
            batch = None
            yield content
        else:
            batch = Batch(file, content, options, notes)
        del content  # so that the batch can free it
    yield from batch.tables() if batch else []


def _read_file(
    file: File, path: Path, options: Options, notes: Notes, selection: Selection
) -> Table | bytes:
    """Choose the format by a file's first bytes. Return its table or, for text, that text."""
    magic = b""
    if path.is_file():  # a pipe can be read only once
        with path.open("rb", buffering=0) as stream:
            magic = stream.read(6)
    if magic.startswith(b"PK\x03\x04"):
        return read_excel(file, path, options, notes)
    if magic.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{path} is an old or encrypted workbook. Save it as plain xlsx or CSV.")
    if options.sheet is not None:
        raise refusal("sheet", f"{path} is no workbook, so it has no sheets.", "Drop {sheet}.")
    if magic.startswith(b"PAR1"):
        return from_frame(file, *read_parquet(path, selection), options, notes)
    if magic.startswith((b"ARROW1", b"\xff\xff\xff\xff")):
        frame, rows = read_arrow(path, selection, stream=magic != b"ARROW1")
        return from_frame(file, frame, rows, options, notes)
    return load_text(path, options, notes)


def _with_partitions(table: Table) -> Table:
    """Add the columns that are kept in folder names, as in ``target=inc%20hosp/part-0.parquet``."""
    found = {}
    for part in table.path.parent.parts if table.path else ():
        name, equals, value = (cells.text(unquote(text)) for text in part.partition("="))
        if equals and name and names.lookup(name, table.columns) is None:
            found[name] = "" if value == _NO_VALUE else value
    return table.with_labels(found) if found else table
