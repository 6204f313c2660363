"""Tables whose columns have types: Parquet and Arrow files, and data frames."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skfrechet._extras import require
from skfrechet._typing import Ints
from skfrechet.io.reading.formats.header import tidy
from skfrechet.io.reading.formats.table import UNNAMED, File, Table, check_unpacked
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import Options
from skfrechet.io.reading.selection import Selection
from skfrechet.io.reading.spelling import cells, names

_BATCH_CELLS = 2_000_000
_MOST_FILTERED = 10  # a filter may pass over this many times the cells that can be kept
_LONGEST_FOOTER = 100_000_000  # a column takes over 100 bytes of it, and seconds pass in parsing


def read_parquet(path: Path, selection: Selection) -> tuple[pd.DataFrame, Ints]:
    """Return the rows that may be selected, and their row numbers."""
    arrow = require("pyarrow", "parquet", f"Reading {path}")
    parquet = require("pyarrow.parquet", "parquet", f"Reading {path}")
    try:
        _check_footer(path)
        meta = parquet.read_metadata(path)
        check_unpacked(str(path), n_columns=meta.num_columns)
        schema = meta.schema.to_arrow_schema()
        filtered = any(names.lookup(name, schema.names) for name in selection.columns)
        sizes = [meta.row_group(i).total_byte_size for i in range(meta.num_row_groups)]
        check_unpacked(
            str(path),
            n_bytes=max(sizes, default=0) if filtered else sum(sizes),
            n_cells=meta.num_rows * len(schema) // (_MOST_FILTERED if filtered else 1),
        )
        texts = [field.name for field in schema if "string" in str(field.type)]
        with parquet.ParquetFile(path, read_dictionary=texts) as file:
            batches = file.iter_batches(max(1000, _BATCH_CELLS // max(1, len(schema))))
            return _filter(arrow, path, batches, file.schema_arrow, selection)
    except (arrow.ArrowException, OSError) as error:
        raise ValueError(f"{path} is a damaged Parquet file ({error}). Fetch it again.") from error


def read_arrow(path: Path, selection: Selection, *, stream: bool) -> tuple[pd.DataFrame, Ints]:
    """Return the same for Arrow's file format, also called Feather, or its `stream` format."""
    arrow = require("pyarrow", "parquet", f"Reading {path}")
    try:
        with arrow.OSFile(str(path)) as file:
            if stream:
                batches = reader = arrow.ipc.open_stream(file)
            else:
                reader = arrow.ipc.open_file(file)
                batches = map(reader.get_batch, range(reader.num_record_batches))
            check_unpacked(str(path), n_columns=len(reader.schema))
            return _filter(arrow, path, batches, reader.schema, selection)
    except (arrow.ArrowException, OSError) as error:
        raise ValueError(f"{path} is a damaged Arrow file ({error}). Fetch it again.") from error


def _check_footer(path: Path) -> None:
    with path.open("rb") as file:
        file.seek(-8, os.SEEK_END)
        length, mark = int.from_bytes(file.read(4), "little"), file.read(4)
    if mark == b"PAR1" and length > _LONGEST_FOOTER:
        raise ValueError(
            f"{path} has so many columns or row groups that their list is past the limit of "
            f"{_LONGEST_FOOTER:,} bytes. Save it with fewer."
        )


def _filter(
    arrow: Any, path: Path, batches: Iterable[Any], schema: Any, selection: Selection
) -> tuple[pd.DataFrame, Ints]:
    filters = {name: names.lookup(name, schema.names) for name in selection.columns}
    filters = {name: column for name, column in filters.items() if column is not None}
    kept, rows, first, n_kept, n_bytes = [], [np.empty(0, np.int64)], 1, 0, 0
    for batch in batches:
        keep = np.ones(len(batch), bool)
        for name, column in filters.items():
            keep &= selection.may_match(name, cells.labels(batch[column].to_pandas()))
        if not keep.all() and names.is_hub(schema.names):
            # One row of each team stays, so that a team with no selected rows can be named.
            keep[0] = True
            for column in names.known((*names.TEAMS, "team_abbr", "model_abbr"), schema.names):
                keep |= ~batch[column].to_pandas().duplicated().to_numpy()
        kept.append(batch if keep.all() else batch.filter(arrow.array(keep)))
        rows.append(first + np.flatnonzero(keep))
        first, n_kept, n_bytes = (
            first + len(batch),
            n_kept + len(rows[-1]),
            n_bytes + kept[-1].nbytes,
        )
        check_unpacked(str(path), n_cells=n_kept * len(schema), n_bytes=n_bytes)
    table = arrow.Table.from_batches(kept, schema)
    return table.to_pandas(date_as_object=False), np.concatenate(rows)


def from_frame(
    file: File, frame: pd.DataFrame, rows: np.ndarray, options: Options, notes: Notes
) -> Table:
    """Return a table of `frame`, whose index becomes columns unless it only numbers the rows."""
    check_unpacked(file.name, n_columns=frame.shape[1])
    header = [
        "/".join(filter(None, map(cells.text, c))) if isinstance(c, tuple) else cells.text(c)
        for c in frame.columns
    ]
    index = frame.index
    frame = frame.set_axis(range(len(header)), axis=1).set_axis(rows)
    counter = index.dtype.kind in "iu" and not any(index.names)
    if not counter or (file.path is None and options.orientation == "columns"):
        for level, label in reversed(list(enumerate(map(cells.text, index.names)))):
            if label not in header or not label:
                frame.insert(0, -1 - level, index.get_level_values(level))
                header.insert(0, label or f"{UNNAMED}{level + 1}")
    return tidy(Table(frame, (file,)), header, notes)
