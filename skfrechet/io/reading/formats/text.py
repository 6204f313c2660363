"""The text in a file, gzipped or not and in any encoding, as UTF-8 with plain line ends."""

import codecs
import gzip
import io
import zlib
from pathlib import Path

import numpy as np

from skfrechet.io.reading.formats.table import check_unpacked
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import Options
from skfrechet.messages import Remedy, refusal

# Unpacking and decoding each hold the text twice, which must fit into a machine with 4 GB.
MAX_GZIPPED = 1_000_000_000
_BEST_RATIO = 1032  # no gzip file unpacks to more than this many times its size
_BLOCK = 1 << 16  # larger blocks are each fetched from the system, which doubles the time
_LFS_POINTER = b"version https://git-lfs."  # what a clone of a hub holds until its data are fetched
_START = 4096  # a control character within this many bytes suggests that a file is no text
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WINDOWS = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(0x80, 0x100)}


def load_text(path: Path, options: Options, notes: Notes) -> bytes:
    """Return the text of a file. Every line ends in a line feed."""
    name = str(path)
    check_unpacked(name, n_bytes=path.stat().st_size)
    data = path.read_bytes()
    if data.startswith(_LFS_POINTER):
        raise ValueError(
            f"{name} is a pointer of Git LFS, and not the data. Run 'git lfs pull' in its folder."
        )
    if data.startswith(b"\x1f\x8b"):
        data = _gunzip(name, data)
    if options.encoding is not None or not data.isascii() or b"\0" in data:
        data = _decode(name, data, options.encoding, notes).encode()
    _question_controls(name, data, notes)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.removesuffix(b"\x1a")  # the end of a file under DOS
    return data if data.endswith(b"\n") else data + b"\n"


def _gunzip(name: str, data: bytes) -> bytes:
    too_large = ValueError(
        f"{name} unpacks to more than the limit of {MAX_GZIPPED:,} bytes for gzip files, or is cut "
        "off. Split it, or save only the rows and columns that you need."
    )
    # The last four bytes state the size, but only of the last member, and only up to 4 GB.
    if MAX_GZIPPED < int.from_bytes(data[-4:], "little") <= _BEST_RATIO * len(data):
        raise too_large
    try:
        with gzip.open(io.BytesIO(data)) as stream:
            n_rows = 0
            while block := stream.read(_BLOCK):  # count first, and keep nothing
                n_rows += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
                check_unpacked(name, n_cells=2 * n_rows)
                if stream.tell() > MAX_GZIPPED:
                    raise too_large
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"{name} is a damaged gzip file ({error}). Fetch it again.") from error


def _decode(name: str, data: bytes, encoding: str | None, notes: Notes) -> str:
    encoding = next((e for mark, e in _MARKS.items() if data.startswith(mark)), encoding)
    if encoding is None and data[:200].count(0) > len(data[:200]) / 3:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        content = data.decode(encoding or "utf-8")
    except LookupError as error:
        raise ValueError(f"The encoding {encoding!r} is unknown. Use one like cp1252.") from error
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        if encoding is not None:
            cause = f"{name}, row {row} is not {encoding} text."
            raise refusal(
                "encoding", cause, "Name its encoding, as in {encoding=cp1251}."
            ) from error
        content = data.decode(errors="surrogateescape").translate(_WINDOWS)
        text = f"{name}, row {row} is not UTF-8, and is read as Western European text (cp1252)."
        remedy = Remedy("If names come out garbled, name its encoding, as in {encoding=cp1251}.")
        notes.add("encoding", text, remedy, caution=True)
    return content.removeprefix("\ufeff").replace("\0", "")


def _question_controls(name: str, data: bytes, notes: Notes) -> None:
    if not (found := [at for code in range(1, 9) if (at := data.find(code)) >= 0]):
        return
    at = min(found)
    row = 1 + max(data.count(b"\n", 0, at), data.count(b"\r", 0, at))
    cause = f"{name}, row {row} holds the control character U+{data[at]:04X} ({chr(data[at])!r})."
    if at < _START:
        raise ValueError(
            f"{cause} Remove it or, if the file is not a table of text, save it as CSV, Parquet "
            "or xlsx."
        )
    notes.add("control", f"{cause} Check that row.", caution=True)
