"""The files that a path, a folder or a pattern stands for."""

import glob
import os
import re
from collections.abc import Iterator
from pathlib import Path

from skfrechet.io.files import is_result
from skfrechet.io.reading.formats.hub_config import (
    CONFIG,
    OUTPUT_FOLDERS,
    TARGET_DATA,
    find_root,
    output_folder,
)
from skfrechet.io.reading.notes import Notes
from skfrechet.messages import listed

_SUFFIX = re.compile(
    r"(\.gz)?\.(csv|tsv|tab|psv|txt|dat|parquet|pq|pqt|arrow|arrows|feather|xlsx|xlsm)(\.gz)?$",
    re.I,
)
_NO_DATA = re.compile(r"[._]|~\$|(readme|licen[cs]e|metadata)\b", re.I)


def list_files(*paths: str | os.PathLike) -> list[Path]:
    """Return the files that reading these paths may open, without opening any table."""
    tables = [file for path in paths for file in find_files(path, Notes())]
    roots = {root for folder in {file.parent for file in tables} if (root := find_root(folder))}
    return tables + sorted(file for root in roots for file in (root / CONFIG).glob("*.json"))


def find_files(item: str | os.PathLike, notes: Notes) -> list[Path]:
    """Return a file, or the tables in a folder or that match a pattern."""
    if not os.fspath(item):
        raise FileNotFoundError("The path is empty. Name a file or a folder.")
    path = Path(os.path.expanduser(item))
    if path.is_dir():
        return _without_results(_tables_in(path, notes), notes)
    if path.exists():
        return [path]
    if not (matches := sorted(map(Path, glob.glob(str(path), recursive=True)), key=str)):
        raise FileNotFoundError(f"No file or folder is named {str(item)!r}. Check the path.")
    found = [
        file
        for match in matches
        for file in (_tables_in(match, notes) if match.is_dir() else [match])
    ]
    return _without_results(found, notes)


def _tables_in(folder: Path, notes: Notes) -> list[Path]:
    output = output_folder(folder, notes)
    folder = output or folder
    files = sorted(_walk(folder))
    tables = [file for file in files if _SUFFIX.search(file.name)]
    if not tables:
        raise ValueError(
            f"{folder} holds no CSV, TSV, Parquet, Arrow or xlsx file. Name the files."
        )
    if others := [file.name for file in files if not _SUFFIX.search(file.name)]:
        notes.add("files", f"{folder}: skipped as no tables: {listed(others, 3)}.")
    if output or folder.name in OUTPUT_FOLDERS:
        read = {file.relative_to(folder).parts[0] for file in tables}
        for team in sorted(folder.iterdir()):
            if team.is_dir() and team.name not in read and not team.name.startswith("."):
                notes.leave_out(
                    team.name, "their folders are links, or hold no table in a known format"
                )
    # A hub's target data hold the same observations twice.
    if folder.name == TARGET_DATA:
        return [file for file in tables if "time-series" in str(file.relative_to(folder))] or tables
    return tables


def _walk(folder: Path) -> Iterator[Path]:
    """Yield the files that may hold data. Links to folders are not followed, as they can loop."""
    with os.scandir(folder) as entries:
        for entry in entries:
            if _NO_DATA.match(entry.name):
                continue
            if entry.is_dir(follow_symlinks=False):
                yield from _walk(folder / entry.name)
            elif entry.is_file():
                yield folder / entry.name


def _without_results(files: list[Path], notes: Notes) -> list[Path]:
    """Leave out what an earlier run wrote among the input, unless there is nothing else."""
    results = {file for file in files if is_result(file)}
    others = [file for file in files if file not in results]
    if not results or not any(_SUFFIX.search(file.name) for file in others):
        return files
    notes.add("results", f"Skipped as the results of an earlier run: {listed(sorted(results), 2)}.")
    return others


def short_labels(paths: list[Path]) -> list[str]:
    """Return a name for each file, without the folders and the ending that all share."""
    if not paths:
        return []
    absolute = list(map(os.path.abspath, paths))
    root = os.path.commonpath(list(set(map(os.path.dirname, absolute))))
    whole = [path[len(root) :].lstrip(os.sep).replace(os.sep, "/") for path in absolute]
    short = [_SUFFIX.sub("", label) for label in whole]
    return short if len(set(short)) == len(short) else whole
