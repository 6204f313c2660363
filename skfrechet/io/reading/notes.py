"""What the reader reports beside its result."""

import warnings
from collections import Counter
from collections.abc import Collection
from typing import Self

from skfrechet.messages import Message, Part, logger


class Notes:
    """Notes and cautions, each kind said once when the `with` block ends.

    Those of the `ignored` kinds are dropped.
    """

    def __init__(self, ignored: Collection[str] = ()) -> None:
        self._ignored = ignored
        self._texts: dict[str, dict[str, None]] = {}
        self._counts: Counter[str] = Counter()
        self._cautions: set[str] = set()
        self._left_out: dict[str, dict[str, None]] = {}

    def add(self, kind: str, *parts: Part, caution: bool = False) -> None:
        """Keep a text. Others of its kind, from further files or groups, are only counted."""
        if kind in self._ignored:
            return
        self._texts.setdefault(kind, {})[Message(kind, *parts)] = None
        if caution:
            self._cautions.add(kind)

    def leave_out(self, team: str, reason: str) -> None:
        """Keep a caution that a team has no part in the result. Each team is named."""
        self._left_out.setdefault(reason, {})[team] = None

    def count(self, template: str, number: int) -> None:
        """Add to the total that goes into the braces of `template`."""
        self._counts[template] += int(number)

    def __contains__(self, kind: str) -> bool:
        return kind in self._texts

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        for template, number in (+self._counts).items():
            logger.info(template.format(f"{number:,}"))
        for reason, teams in self._left_out.items():
            named = ", ".join(map(repr, teams))
            warnings.warn(f"Left out, since {reason}: the team(s) {named}.", stacklevel=3)
        for kind, (text, *others) in self._texts.items():
            more = f" (And {len(others):,} more like this.)" if others else ""
            text = Message(kind, text, more)
            if kind in self._cautions:
                warnings.warn(text, stacklevel=3)
            else:
                logger.info(text)
