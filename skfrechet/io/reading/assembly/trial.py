"""All the options that a surveillance file needs, found by following each refusal's advice."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from skfrechet.io.reading.assembly.ensemble import assemble
from skfrechet.io.reading.layouts.gathering import gather
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import Options
from skfrechet.messages import Message, Option
from skfrechet.trajectories.calendar import DAYS_PER_UNIT
from skfrechet.trajectories.seasons import quiet_start

_LARGEST = 20_000_000  # bytes: a larger file is not read again for the sake of advice
_MOST_TRIALS = 4
_FEWEST_DAYS = 2 * DAYS_PER_UNIT["year"]


@contextmanager
def advising_on_seasons(source: Any, options: Options) -> Iterator[None]:
    """Add to the refusal of a file that spans years the options that give its seasons."""
    try:
        yield
    except ValueError as error:
        path = source[0] if isinstance(source, list) and len(source) == 1 else source
        is_file = isinstance(path, str | os.PathLike) and os.path.isfile(path)
        if not is_file or options.by or os.path.getsize(path) > _LARGEST:
            raise
        if not (found := _options_for_seasons(path, options, message := Message.of(error))):
            raise
        parts = [part for option in found for part in (" ", option)]
        advice = Message(
            message.code, message, "\nFor a typical season, add for example\n ", *parts
        )
        raise ValueError(advice) from error


def _options_for_seasons(path: Any, options: Options, refusal: Message) -> list[Option]:
    """Take the series or the rows that each refusal gives as its example, until there is none."""
    series, where = list[Option](), dict[str, str]()
    for _ in range(_MOST_TRIALS):
        examples = [x for x in refusal.options if x.name in ("channels", "where") and x.value]
        if refusal.code not in ("series", "mixture", "repeat") or not examples:
            break
        if examples[0].name == "channels" and not options.channels:
            series, options = examples[:1], replace(options, channels={"": examples[0].value})
        elif examples[0].name == "where" and not examples[0].value.keys() & options.where:
            where |= examples[0].value
            options = replace(options, where={**options.where, **{x: (where[x],) for x in where}})
        else:
            break
        try:
            points = gather(path, options, Notes())
            if points.hub or points.timing.kind != "dates":
                break
            curves = assemble(points, None, options, Notes())
        except ValueError as error:
            refusal = Message.of(error)
            continue
        found = series + [Option("where", where)] * bool(where)
        if curves.dates is None:  # they are cut into seasons already
            return found
        if (curves.dates[-1] - curves.dates[0]).days < _FEWEST_DAYS:
            break
        return [*found, Option("season_start", quiet_start(curves))]
    return []
