"""Warnings and errors as data: a code, a cause, and the options that would mend it.

The library knows nothing of flags. It names an `Option` by its parameter, and a `Message` is a
string that spells it as Python does. The command finds that message in a warning, an error or a log
record, and spells the same options as its flags.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

_LONGEST_ITEM = 60  # letters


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
    """A sentence of advice, which is left out once the user has given its options."""

    def __init__(self, *parts: str | Option) -> None:
        self.parts = parts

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


def prefixed(prefix: str, source: object) -> Message:
    """Return the message of `source` behind some words that say what it is about."""
    message = Message.of(source)
    return Message(message.code, prefix, message)


def listed(items: Iterable[object], most: int = 12) -> str:
    """Quote the first few items, and count the rest."""
    items = list(items)
    shown = ", ".join(repr(str(item)[:_LONGEST_ITEM]) for item in items[:most])
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")


def rounded(number: float) -> str:
    """Return a number to three significant digits, without an exponent."""
    return f"{float(f'{number:.3g}'):,.12g}"


def _flat(parts: Iterable[Part]) -> Iterator[str | Option]:
    for part in parts:
        yield from (" ", *part.parts) if isinstance(part, Remedy) else [part]


def _joined(parts: Iterable[Part], spell: Callable[[Option], str]) -> str:
    return "".join(spell(part) if isinstance(part, Option) else part for part in _flat(parts))


def number(value: float) -> str:
    """Return three significant digits, or all the digits before the point."""
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:#.3g}"
