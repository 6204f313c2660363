"""The dates of all points, read together: one file may settle what another leaves in doubt."""

import re

import numpy as np
import pandas as pd

from skfrechet._typing import Floats, Ints
from skfrechet.io.reading.layouts.points import (
    Timing,
    follows_time,
    number_rows,
    number_times,
    with_faults,
)
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import Options
from skfrechet.io.reading.spelling import cells, names
from skfrechet.messages import Message, Option, prefixed
from skfrechet.trajectories.calendar import WEEK_SYSTEMS, week_days, week_start, week_system
from skfrechet.trajectories.time_labels import YEARS, is_date, split_week, split_years, to_days

_STRAYS = 0.1  # this share of the distinct numbers may be slips, to be refused as such
_LAST = {"week": 53, "month": 12, "day": 31}


def set_dates(rows: pd.DataFrame, timing: Timing, options: Options, notes: Notes) -> Timing:
    """Turn the text in TIME into numbers. Dates, in any spelling, become days since 1970."""
    stamps = rows["TIME"].array
    if timing.kind != "dates":
        rows["TIME"] = _as_times(stamps.categories.to_numpy(object).astype(float), stamps.codes)
        stamps = _join_calendar(rows, timing, options) if timing.kind == "numbers" else None
        if stamps is None:
            return timing
    labels = stamps.categories.tolist()
    if timing.kind == "dates" and _is_year_and_week(labels, timing.column):
        labels = [re.sub(r"\W", "-W", label) for label in labels]
    numbered = {i: pair for i, label in enumerate(labels) if (pair := split_week(label))}
    try:
        days, system = to_days(labels, options.dayfirst), None
    except ValueError as error:
        raise ValueError(prefixed(f"{rows['SOURCE'].iloc[0]}: ", error)) from error
    joined = timing.kind != "dates"
    cause = f"is no year and {timing.unit}" if joined else "is not a date like 2024-01-31"
    causes = [f"{label!r} {cause}" for label in stamps.categories]
    if numbered:
        years, weeks = np.array(list(numbered.values())).T
        system = options.weeks or _week_system(years, weeks, timing, notes)
        days[list(numbered)] = week_days(years, weeks, system)
        other = Option("weeks", next(name for name in WEEK_SYSTEMS if name != system))
        for i, (year, week) in numbered.items():
            causes[i] = f"{year} has no {system.upper()} week {week}"
        if np.isnan(days[list(numbered)][weeks == 53]).any():
            text = f"Some years have a week 53 that {system.upper()} weeks lack. See "
            notes.add("week 53", Message("week_53", text, other, "."), caution=True)
    rows["TIME"] = _as_times(days, stamps.codes)
    bad = (rows["TIME"].isna() & (rows["FAULT"] == "")).to_numpy()
    rows["FAULT"] = with_faults(rows["FAULT"].array, bad, stamps.codes[bad], causes)
    return Timing("dates", timing.unit, timing.column, system)


def _as_times(t: Floats, codes: Ints) -> pd.Categorical:
    distinct, numbers = number_times(t)
    return pd.Categorical.from_codes(cells.recode(codes, numbers), distinct, validate=False)


def _is_year_and_week(labels: list[str], column: str) -> bool:
    """Tell whether labels such as 2024-05 are weeks, and not months."""
    if names.bare(column) not in names.WEEKS:
        return False
    return all(re.fullmatch(r"\d{4}[-/]\d\d?|", label) for label in labels)


def _week_system(years: Ints, weeks: Ints, timing: Timing, notes: Notes) -> str:
    """Return the system of numbered weeks, with a note unless the table states it."""
    system, basis = week_system(years, weeks, timing.column)
    # 2024-W05 is ISO's own notation.
    if basis == "stated" or (basis == "default" and timing.kind == "dates"):
        return system
    reason = {
        "week 53": "by the years that have a week 53",
        "name": f"by the name {timing.column!r}",
        "default": "as nothing tells otherwise",
    }[basis]
    other = next(name for name in WEEK_SYSTEMS if name != system)
    apart = np.abs(week_start(years, weeks, "iso") - week_start(years, weeks, "mmwr")).astype(int)
    notes.add(
        "week system",
        Message(
            "week_system",
            f"The weeks are read as {system.upper()} weeks, {reason}. If they are {other.upper()} "
            f"weeks, give ",
            Option("weeks", other),
            ".",
        ),
        caution=basis == "default" and apart.max() > 1,  # otherwise they differ by one day
    )
    return system


def _join_calendar(rows: pd.DataFrame, timing: Timing, options: Options) -> pd.Categorical | None:
    """Spell numbers as dates where they are weeks, months or days within a year."""
    known = rows["TIME"].array.categories.to_numpy(float)
    if not len(known) or (known % 1).any():
        return None
    needed = bool(options.season_start or options.weeks or options.dated) or any(
        isinstance(end, str) and is_date(end) for end in options.window
    )
    if years_and_parts := split_years(known):
        if not (needed or np.ptp(years_and_parts[0])):
            return None
        if timing.unit not in ("week", "month"):
            raise ValueError(
                Message(
                    "week_or_month",
                    f"{rows['SOURCE'].iloc[0]}: times such as {known[0]:.0f} look like a year and "
                    "a week or month, which jump at the new year. Say which they are: ",
                    Option("time_unit", "week"),
                    " or ",
                    Option("time_unit", "month"),
                    ".",
                )
            )
        t = rows["TIME"].to_numpy(float)
        return _spell(pd.DataFrame({"year": t // 100, "part": t % 100}), timing.unit)

    above = _coarser_columns(rows, timing)
    if not above or np.mean(known > _LAST[timing.unit or ""]) > _STRAYS:
        return None
    if set(above) & set(map(names.key, (*options.id, *options.by))):
        return None  # the user compares the years as they are
    ids = [names.key(name) for name in options.id] or names.known(names.IDS, rows)
    one_year_each = ids and number_rows(rows, ids).max() == number_rows(rows, ids + above).max()
    if not needed and (one_year_each or follows_time(rows, *above)):
        return None  # the numbers are times as they stand
    return _spell(rows[[*above, "TIME"]], timing.unit or "")


def _coarser_columns(rows: pd.DataFrame, timing: Timing) -> list[str]:
    """Return the column of the year that goes with the times and, for days, that of the month."""
    years = names.known(names.YEARS, rows)
    if timing.unit not in _LAST or not years:
        return []
    prefix = names.key(timing.column).partition("week")[0]  # iso_week goes with iso_year
    year = next((name for name in years if prefix and name.startswith(prefix)), years[0])
    numbers = pd.to_numeric(pd.Series(cells.present(rows[year])), errors="coerce")
    if not numbers.between(*YEARS).any():
        return []
    if timing.unit != "day":
        return [year]
    return [year, "month"] if "month" in rows else []


def _spell(parts: pd.DataFrame, unit: str) -> pd.Categorical:
    """Join a year and the parts below it, as in 2024-W5 or 2024-1-31."""
    codes = parts.groupby(list(parts), sort=False, dropna=False, observed=True).ngroup().to_numpy()
    distinct = parts.drop_duplicates().itertuples(index=False)
    mark = "-W" if unit == "week" else "-"
    return cells.coded(codes, [mark.join(map(cells.text, row)) for row in distinct])
