"""Writing files so that a failure leaves the earlier ones whole, and text stays text."""

import errno
import os
import re
import secrets
from collections.abc import Mapping
from hashlib import sha256
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
_LONGEST_NAME = 120

CREATOR = "skfrechet"  # in the metadata of each figure
_FIGURES = [
    f"{name}.{kind}"
    for name in ("consensus", "alignment", "reproduction", "clusters", "season")
    for kind in ("png", "svg", "pdf")
]
# The other files of `skfrechet fit --out`, each with what its first line is known by.
_FIRST_LINES = {
    "consensus.csv": b"time,",
    "curves.csv": b",peak_value,peak_time,",
    "groups.csv": b",n_curves,peak_value,peak_time,peak_date,",
    "comparison.csv": b",peak_value,peak_time,",
    "leave-one-out.csv": b",peak_value,peak_time",
    "outlook.csv": b"time,date,label,q05,",
    "summary.json": b"{",
    "model.json": b"{",
}
RESULTS = (*_FIRST_LINES, *_FIGURES, "report.html")
_HEAD = 2**16  # bytes: more than a header, or than the keys at the top of summary.json


def write_all(contents: Mapping[Path, bytes]) -> None:
    """Write files beside their places first, and move them in only once all are complete."""
    staged: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            if path.is_dir():
                raise IsADirectoryError(errno.EISDIR, "A folder is in the way", str(path))
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = path.with_name(f".{secrets.token_hex(8)}.part")
            staged[path].write_bytes(content)
        for path, part in staged.items():
            os.replace(part, path)
    finally:
        for part in staged.values():
            part.unlink(missing_ok=True)


def is_result(path: Path) -> bool:
    """Tell whether `skfrechet fit --out` wrote a file, by its name, contents and summary."""
    if path.name not in RESULTS or not path.is_file():
        return False
    if path.name == "report.html":
        marked = is_report(path)
    elif path.name in _FIRST_LINES:
        marked = _FIRST_LINES[path.name] in _read(path, _HEAD).partition(b"\n")[0]
    else:  # release 0.1.0 left its one figure unmarked
        marked = path.name == "consensus.png" or CREATOR.encode() in _read(path)
    if not marked or path.name == "groups.csv":
        return marked
    return b'"n_curves"' in _read(path.with_name("summary.json"), _HEAD)


def is_report(path: Path) -> bool:
    """Tell whether a file is a page that this package wrote."""
    return f'"generator" content="{CREATOR}"'.encode() in _read(path, _HEAD)


def to_csv(table: pd.DataFrame) -> bytes:
    """Return a table as CSV. Text that a spreadsheet would run as a formula gets an apostrophe."""
    table = table.apply(
        lambda column: column if column.dtype.kind in "bfiM" else column.map(_inert)
    )
    header = [_inert(name) for name in table.columns]
    return table.to_csv(index=False, header=header, lineterminator="\r\n").encode()


def folder_names(groups: list[dict[str, str]]) -> list[str]:
    """Return a plain name for each group, unique even where letter case does not count."""
    names = [
        ",".join(f"{quote(key, safe='')}={quote(value, safe='')}" for key, value in group.items())
        for group in groups
    ]
    clashes = pd.Series(names, dtype=object).str.lower().duplicated(keep=False)
    return [
        f"{name[: _LONGEST_NAME - 11]}~{sha256(name.encode()).hexdigest()[:10]}"
        if clash or len(name) > _LONGEST_NAME or name.endswith(".")
        else name
        for name, clash in zip(names, clashes, strict=True)
    ]


def _read(path: Path, most: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(most)
    except OSError:
        return b""


def _inert(cell: Any) -> Any:
    risky = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if risky else cell
