"""Text for the terminal."""

import logging
import os
import sys
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO
from unicodedata import east_asian_width

from skfrechet.cli.flags import spelled
from skfrechet.messages import logger

_LONGEST_NAME, _LONGEST_REMARK = 48, 120  # letters; the last column may hold a sentence


def printable(text: object) -> str:
    """Spell out control characters, so that a name in a file cannot steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in str(text))


def tell(kind: str, message: object) -> None:
    """Print a note, a warning or an error on standard error, with its options as flags."""
    try:
        print(f"{kind}: {printable(spelled(message))}", file=sys.stderr)
    except BrokenPipeError:  # nobody listens, which is no reason to lose the work
        silence(sys.stderr)


def silence(stream: TextIO) -> None:
    """Discard what goes to a closed pipe, or Python would complain of it on its way out."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell("note", record.getMessage() if record.args else record.msg)


@contextmanager
def messages_on_stderr() -> Iterator[None]:
    """Print the library's notes and warnings, each as one plain line."""
    handler, level = _Notes(), logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: tell("warning", message)
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def paragraph(text: str) -> str:
    """Return text in indented lines that fit a terminal."""
    return textwrap.fill(text, 80, initial_indent="  ", subsequent_indent="  ")


def shortened(name: str, most: int) -> str:
    """Return a long name without its middle, as names often differ in their ends."""
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-most // 2 :]}"


def table(rows: Sequence[Sequence[str]], align: str) -> str:
    """Return rows in columns, each aligned to the left or right by its "<" or ">" in `align`."""
    limits = [_LONGEST_NAME] * (len(align) - 1) + [_LONGEST_REMARK]
    texts = ([printable(cell).replace("\n", r"\n") for cell in row] for row in rows)
    cells = [list(map(shortened, row, limits)) for row in texts]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

    def padded(cell: str, side: str, width: int) -> str:
        gap = " " * (width - _width(cell))
        return cell + gap if side == "<" else gap + cell

    return "\n".join("  ".join(["", *map(padded, row, align, widths)]).rstrip() for row in cells)


def _width(text: str) -> int:
    """Return the columns that text takes on a terminal, where East Asian letters take two."""
    return len(text) + sum(east_asian_width(letter) in "WF" for letter in text)
