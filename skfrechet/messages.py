"""Warnings and errors as data: a code, a cause, and the options that would mend it.

The library knows nothing of flags. It names an `Option` by its parameter, and a `Message` is a
string that spells it as Python does. The command finds that message in a warning, an error or a log
record, and spells the same options as its flags.
"""

import json
import logging
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from string import Formatter
from typing import Any, Self

logger = logging.getLogger("skfrechet")  # for notes on what was skipped, filled in or weighted
FAILURES = ValueError, RuntimeError, ArithmeticError  # of one fit, which spare the others

_LONGEST_ITEM = 60  # letters
_LITERALS = {"True": True, "False": False, "0": 0, "1": 1}


@dataclass(frozen=True)
class Option:
    """A parameter, with the value to give it unless that is left to the user.

    `python` is how Python users ask for it where that is not ``name=value``, but a step or a
    function.
    """

    name: str
    value: Any = None
    python: str | None = None

    def __str__(self) -> str:
        if self.python or self.value is None:
            return self.python or self.name
        if isinstance(self.value, str | list | dict):
            return f"{self.name}={json.dumps(self.value, ensure_ascii=False)}"
        return f"{self.name}={self.value!r}"


class Remedy:
    """A sentence of advice, which is left out once the user has given its options.

    The sentence names options in braces: ``{window}``, or ``{header=False}`` with a value. Any
    other value is given by its name. Each ``{}`` takes the next of the `fillers`, which is how a
    user's text gets in, as the sentence itself must hold none.

    >>> print(Message("", "It is late.", Remedy("Give {center=median} or {q}.", q=2)))
    It is late. Give center="median" or q=2.
    """

    def __init__(self, sentence: str, /, *fillers: str | Option, **values: Any) -> None:
        self.parts: list[str | Option] = []
        for text, field, _, _ in Formatter().parse(sentence):
            self.parts.append(text)
            if field:
                name, _, value = field.partition("=")
                self.parts.append(Option(name, _LITERALS.get(value, value or values.get(name))))
            elif field is not None:
                filler, fillers = fillers[0], fillers[1:]
                self.parts += _flat(filler.parts) if isinstance(filler, Message) else [filler]

    def is_taken(self, given: Mapping[str, Any]) -> bool:
        """Return whether it has options with values, and all of these were `given`."""
        options = [part for part in self.parts if isinstance(part, Option)]
        return bool(options) and all(
            option.value is not None and given.get(option.name) == option.value
            for option in options
        )


Part = str | Option | Remedy


class Message(str):
    """The text of a warning or an error, which keeps its `code` and the `parts` it is made of."""

    code: str
    parts: tuple[Part, ...]

    def __new__(cls, code: str, *parts: Part) -> Self:
        """Join the parts. A message among them keeps its options."""
        parts = tuple(
            each for part in parts for each in (part.parts if isinstance(part, cls) else [part])
        )
        self = super().__new__(cls, _joined(parts, str))
        self.code, self.parts = code, parts
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.code, *self.parts)

    @classmethod
    def of(cls, source: object) -> "Message":
        """Return the message in an exception or a warning. Plain text has an empty code."""
        if isinstance(source, Exception) and len(source.args) == 1:
            source = source.args[0] if isinstance(source.args[0], Message) else source
        return source if isinstance(source, Message) else cls("", str(source))

    @property
    def options(self) -> list[Option]:
        """All options that it names."""
        return [part for part in _flat(self.parts) if isinstance(part, Option)]

    def spelled(self, spell: Callable[[Option], str]) -> str:
        """Return the text with each option as `spell` writes it."""
        return _joined(self.parts, spell)

    def without_taken(self, given: Mapping[str, Any]) -> "Message":
        """Return the message without the remedies whose options were `given`."""
        kept = (p for p in self.parts if not (isinstance(p, Remedy) and p.is_taken(given)))
        return Message(self.code, *kept)


def refusal(code: str, cause: str, remedy: str, /, *fillers: Any, **values: Any) -> ValueError:
    """Return the error for bad input, with a `Remedy` made of the last arguments."""
    return ValueError(Message(code, cause, Remedy(remedy, *fillers, **values)))


def prefixed(prefix: str, source: object) -> Message:
    """Return the message of `source` behind some words that say what it is about."""
    message = Message.of(source)
    return Message(message.code, prefix, message)


@contextmanager
def collected_warnings(messages: list[Message] | None = None) -> Iterator[list[Message]]:
    """Gather the warnings that a block has for its user in a list, each of them once."""
    found = [] if messages is None else messages

    def keep(warning: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if issubclass(category, UserWarning) and Message.of(warning) not in found:
            found.append(Message.of(warning))

    with warnings.catch_warnings(action="always", category=UserWarning):
        warnings.showwarning = keep  # type: ignore[assignment]
        yield found


@contextmanager
def warnings_withheld(*codes: str) -> Iterator[None]:
    """Pass on the warnings of a block, but for the messages with these codes."""
    try:
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            yield
    finally:
        for warning in caught:
            if Message.of(warning.message).code not in codes:
                warnings.warn(warning.message, stacklevel=4)


@contextmanager
def notes_about(prefix: str | None) -> Iterator[None]:
    """Put words in front of the notes of a block. None drops them, as those of many groups."""

    def mark(record: logging.LogRecord) -> bool:
        record.msg, record.args = prefixed(prefix or "", record.msg), None
        return prefix is not None

    logger.addFilter(mark)
    try:
        yield
    finally:
        logger.removeFilter(mark)


def listed(items: Iterable[object], most: int = 12) -> str:
    """Quote the first few items, and count the rest."""
    items = list(items)
    shown = ", ".join(repr(str(item)[:_LONGEST_ITEM]) for item in items[:most])
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")


def rounded(number: float) -> str:
    """Return a number to three significant digits, without an exponent."""
    return f"{float(f'{number:.3g}'):,.12g}"


def number(value: float) -> str:
    """Return three significant digits, or all the digits before the point."""
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:#.3g}"


def count(n: int, noun: str) -> str:
    """Return "1 curve" or "1,000 curves"."""
    return f"{n:,} {noun}{'s' * (n != 1)}"


def _flat(parts: Iterable[Part]) -> Iterator[str | Option]:
    for part in parts:
        yield from (" ", *part.parts) if isinstance(part, Remedy) else [part]


def _joined(parts: Iterable[Part], spell: Callable[[Option], str]) -> str:
    return "".join(spell(part) if isinstance(part, Option) else part for part in _flat(parts))
