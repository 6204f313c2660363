"""Delimited text with any common separator."""

import csv
import io
import re
import warnings
from collections import Counter
from contextlib import suppress
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from skfrechet.io.reading.formats.header import HEAD_ROWS, find_header, tidy
from skfrechet.io.reading.formats.table import MAX_COLUMNS, File, Table, check_unpacked
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import Options
from skfrechet.io.reading.spelling import cells, names

_CHUNK_ROWS = 50_000  # the parser's own chunks are larger, and its buffers outweigh the table
_WIDE = 50  # columns
_LONG_LINE = 1000  # bytes
_FEW_ROWS = 8  # of long lines, these are enough to find the header
_LONGEST_LINE = 50_000_000  # a million columns of 50 bytes
_BATCH_BYTES = 2_000_000  # enough for the cost of a table to vanish beside that of its rows
_COMMENT = re.compile(r"^(#+ |sep=.\s*$)")
_REMARK = re.compile(r"#+( |[^,;\t|]*$)")
_BARE_NUMBERS = re.compile(r"[\s+-]*\d[\d\s.,;eE+-]*")
_NO_NUMBER = ["", "NA", "NaN", "nan"]
# Numbers that lose nothing as floats: no label such as 06, and at most 15 digits before the point.
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d+)?([eE][+-]?\d+)?|NA|NaN|nan|")
_WORD = re.compile(r"^(?!(true|false|[+-]?inf(inity)?|nan)$).*([a-df-z]|\d[-/]\d)", re.IGNORECASE)
_SURELY_DECIMAL = re.compile(r"-?(0\.\d+|\d+\.(\d\d?|\d{4,}))([eE][+-]?\d+)?")


class Batch:
    """A text file, and those after it that have the same header, to be parsed in one go."""

    def __init__(self, file: File, text: bytes, options: Options, notes: Notes) -> None:
        self._options, self._notes = options, notes
        lines = _first_lines(file.name, text)
        try:
            self._separator = _find_separator(lines)
            if b"#" in text:
                text = _without_comments(text, self._separator)
                lines = _first_lines(file.name, text)
            check_unpacked(file.name, n_columns=_count_columns(lines, self._separator))
            head, ends = _split(lines, self._separator)
        except csv.Error as error:
            raise ValueError(f"{file.name} is not a table ({error}). Check its quotes.") from error
        self._header = find_header(file.name, head, options, notes)
        start = self._header.start
        self._sample = head[start:]
        self._width = max(map(len, [self._header.names, *self._sample]))
        check_unpacked(file.name, n_cells=self._width * text.count(b"\n"))
        self._preamble = "".join(lines[: ends[start - 1] if start else 0]).encode()
        self._texts, self._size = {file: text}, len(text)
        self._open = self._size < _BATCH_BYTES and self._is_regular(text)

    def join(self, file: File, text: bytes) -> bool:
        """Take in one more file if it is like the first, and tell whether it was."""
        first = next(iter(self._texts))
        beside = file.path and first.path and file.path.parent == first.path.parent
        if not (self._open and beside and self._size + len(text) <= _BATCH_BYTES):
            return False
        if alike := text.startswith(self._preamble) and self._is_regular(text):
            self._texts[file] = text
            self._size += len(text)
        return alike

    def tables(self) -> list[Table]:
        """Return one table of all the files or, if a row is at fault, one of each."""
        texts, self._texts = self._texts, {}
        if len(texts) > 1:
            with suppress(ValueError):
                return [self._parse(dict(texts))]
        return [self._parse({file: texts.pop(file)}) for file in list(texts)]

    def _is_regular(self, text: bytes) -> bool:
        """Tell whether a header is followed by full rows alone, with no remark below them."""
        start, separator = len(self._preamble), self._separator.encode()
        n_rows = text.count(b"\n", start)
        full = text.count(separator, start) == n_rows * (self._width - 1) > 0
        remarked = text.endswith(separator + b"\n") or text.find(b"#", start) >= 0
        return full and not (self._header.made_up or remarked)

    def _parse(self, texts: dict[File, bytes]) -> Table:
        """Return the table of these files, emptying `texts` to free their memory."""
        files, skipped, start = tuple(texts), len(self._preamble), self._header.start
        lengths = [text.count(b"\n", skipped) for text in texts.values()] if files[1:] else []
        rest = [texts.pop(file)[skipped:] for file in files[1:]]
        frame = self._read_cells(files[0].name, b"".join([texts.pop(files[0]), *rest]))
        frame.index = pd.RangeIndex(start + 1, start + 1 + len(frame))
        if lengths:  # a line break within quotes leaves too few rows, which pandas refuses here
            frame.index += np.repeat(start * np.arange(len(files)), lengths)
            offsets = np.cumsum([0, *lengths]) + start * np.arange(len(files) + 1)
            files = tuple(file._replace(offset=offsets[i]) for i, file in enumerate(files))
        for i, dtype in enumerate(frame.dtypes):
            if dtype.kind == "O":  # every later step is then one on small integers
                frame.isetitem(i, cells.categorical(*cells.factorize(frame[i])))
        # The copy joins the columns into one block, which is far quicker where there are many.
        frame = frame.copy() if self._width > _WIDE else frame
        table = Table(frame, files, self._separator, self._header.made_up)
        return tidy(table, self._header.names, self._notes)

    def _read_cells(self, name: str, text: bytes) -> pd.DataFrame:
        """Keep each cell as text, unless its column is plainly one of numbers."""
        if (frame := self._read_typed(text)) is not None:
            return frame
        # An empty first row, wider than the table, keeps pandas from taking cells for an index.
        ruler = self._separator.join(['""'] * (self._width + 1)).encode() + b"\n"
        try:
            body = io.BytesIO(ruler + text[len(self._preamble) :])
            return self._read(body, dtype=object, na_values=[""]).iloc[1:]
        except pd.errors.ParserError as error:
            line = re.search(r"in line (\d+)", str(error))
            cause = (
                f", row {int(line[1]) + self._header.start - 1} has more cells than the header"
                if line
                else " has a quote that is never closed"
            )
            raise ValueError(f"{name}{cause}. Check its separators and quotes.") from error

    def _read_typed(self, text: bytes) -> pd.DataFrame | None:
        """Let the parser read the numbers, many times faster. Return None if a row forbids that.

        It must not read labels, as it would turn 06 into 6.
        """
        if not (numbers := self._plain_columns(text) - self._label_columns()):
            return None
        # A spare column takes surplus cells, which pandas 2 drops in the first row of a chunk.
        columns, body = range(self._width + 1), io.BytesIO(text)
        body.seek(len(self._preamble))
        labels = [i for i in columns[:-1] if i not in numbers]
        how: dict[str, Any] = {"na_values": [""]}
        if text.find(b"N", body.tell()) >= 0 or b"nan" in text:
            how["na_values"] = {i: _NO_NUMBER if i in numbers else [""] for i in columns}
        # Types cost time for each column, and converters for each row.
        if len(numbers) > _WIDE * len(labels):
            how["converters"] = dict.fromkeys(labels, lambda cell: cell or None)
        else:
            how["dtype"] = {i: "category" if self._has_words(i) else object for i in labels}
        with warnings.catch_warnings(), suppress(ValueError, TypeError):
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            with self._read(body, names=columns, chunksize=_CHUNK_ROWS, **how) as chunks:
                frame = _concat(list(map(_without_spare, chunks)))
            if all(dtype.kind in "if" for i, dtype in enumerate(frame.dtypes) if i in numbers):
                return frame
        return None

    def _read(self, body: io.BytesIO, **how: Any) -> Any:
        return pd.read_csv(
            body,
            sep=r"\s+" if self._separator == " " else self._separator,
            header=None,
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=b" " in body.getvalue(),  # which slows the parser
            **how,
        )

    def _has_words(self, column: int) -> bool:
        """Tell whether a column surely stays text, even if pandas converts categories."""
        return any(_WORD.search(row[column]) for row in self._sample if row[column:])

    def _label_columns(self) -> set[int]:
        """Return the columns that may hold labels: by their names, or by being the first."""
        named = set(map(names.key, self._options.labels))
        return {
            i
            for i, name in enumerate(self._header.names)
            if names.key(name) in named
            or ((i == 0 or names.is_label(name)) and names.bare(name) not in names.TIMES)
        }

    def _plain_columns(self, text: bytes) -> set[int]:
        """Return the columns that start with plain numbers, if their point is a decimal one."""
        sample = self._sample[:: len(self._sample) // 4 + 1]
        sure = (
            self._separator == ","
            or text.find(b".", len(self._preamble)) < 0
            or any(_SURELY_DECIMAL.fullmatch(cell) for row in sample for cell in row[1:])
        )
        if not sure or self._options.decimal == ",":
            return set()
        columns = zip_longest(*sample, fillvalue="")
        return {i for i, some in enumerate(columns) if all(map(_PLAIN_NUMBER.fullmatch, some))}


def _without_spare(chunk: pd.DataFrame) -> pd.DataFrame:
    if chunk.iloc[:, -1].notna().any():
        raise ValueError("A row has more cells than the header.")
    return chunk.iloc[:, :-1]


def _concat(chunks: list[pd.DataFrame]) -> pd.DataFrame:
    """Stack the chunks of a table. `pandas.concat` would turn differing categories into objects."""
    if len(chunks) == 1:
        return chunks[0]
    stacked = {}
    for name in list(chunks[0]):
        pieces = [chunk.pop(name) for chunk in chunks]
        if isinstance(pieces[0].dtype, pd.CategoricalDtype):
            stacked[name] = pd.api.types.union_categoricals(pieces)
        else:
            stacked[name] = pd.concat(pieces, ignore_index=True)
    return pd.DataFrame(stacked, copy=False)


def _without_comments(text: bytes, separator: str) -> bytes:
    """Blank the comments below the first row of a table. A row may start with #1 or #N/A."""
    mark = rb"[ \t]" if separator == " " else re.escape(separator.encode())
    if not (first := re.search(rb"^[^#\n].*" + mark + rb".*\n", text, re.MULTILINE)):
        return text
    comment = re.compile(rb"^#+( .*|((?!" + mark + rb").)*)$", re.MULTILINE)
    return text[: first.end()] + comment.sub(b"", text[first.end() :])


def _first_lines(name: str, text: bytes) -> list[str]:
    stream, lines = io.BytesIO(text), list[str]()
    while len(lines) < HEAD_ROWS and (line := stream.readline(_LONGEST_LINE)):
        if not line.endswith(b"\n"):
            raise ValueError(
                f"{name}, row {len(lines) + 1} is longer than the limit of {_LONGEST_LINE:,} "
                "bytes. Give a table with fewer columns."
            )
        lines.append(line.decode())
        n_long = sum(len(line) > _LONG_LINE for line in lines)
        if n_long >= max(_FEW_ROWS, 2 * (len(lines) - n_long)):  # and far more than the titles
            break
    return lines


def _count_columns(lines: list[str], separator: str) -> int:
    if separator == " ":
        return max(len(line.split(maxsplit=MAX_COLUMNS)) for line in lines)
    return max(line.count(separator) + 1 for line in lines)


def _split(lines: list[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """Return the rows, with comments blanked, and the number of lines up to the end of each."""
    if separator == " ":
        lines = [line.strip().replace("\t", " ") for line in lines]
    # A comment right above bare numbers is the header, as numpy.savetxt and gnuplot write it.
    lines = [
        _COMMENT.sub("", line)
        if _BARE_NUMBERS.fullmatch(below)
        else ""
        if _COMMENT.match(line)
        else line
        for line, below in zip(lines, [*lines[1:], ""], strict=False)
    ]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows = [(list(map(cells.text, row)), reader.line_num) for row in reader]
    return [row for row, _ in rows], [end for _, end in rows]


def _find_separator(lines: list[str]) -> str:
    """Return the separator that splits the most lines, and splits them most evenly."""

    def merit(separator: str) -> tuple[int, int]:
        if not any(separator in line for line in lines):
            return 0, 0
        widths = [len(row) for row in csv.reader(lines, delimiter=separator) if len(row) > 1]
        return len(widths), max(Counter(widths).values(), default=0)

    lines = [line[:20_000] for line in lines if line.strip() and not _REMARK.match(line)]
    lines = lines[-max(3, len(lines) // 2) :]  # titles and export details come first
    merits = {separator: merit(separator) for separator in "\t;|,"}
    best = max(merits, key=merits.__getitem__)
    return best if 2 * merits[best][0] >= len(lines) or merit(" ") <= merits[best] else " "
