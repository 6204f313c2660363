"""The dates of all points, read together: one file may settle what another leaves in doubt."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from skfrechet._typing import Floats, Ints, Mask
from skfrechet.io.reading.layouts.points import (
    Timing,
    follows_time,
    naming_labels,
    number_rows,
    number_times,
    with_faults,
)
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.options import Options
from skfrechet.io.reading.spelling import cells, names, numerals, times
from skfrechet.messages import Remedy, prefixed, refusal
from skfrechet.trajectories.calendar import (
    WEEK_SYSTEMS,
    week_days,
    week_numbers,
    week_start,
    week_system,
)
from skfrechet.trajectories.time_labels import (
    YEARS,
    is_date,
    names_weeks,
    split_week,
    split_years,
    to_days,
    week_or_month,
)

_STRAYS = 0.1  # this share of the distinct numbers may be slips, to be refused as such
_LAST = {"week": 53, "month": 12, "day": 31}
_YEAR_AND_PART = re.compile(r"(\d{4})[-/](\d\d?)")
_WEEK_NUMBER = r"^(?:\d{4}\W?)?[A-Za-z ]*(\d\d?)$"  # 5, W05, 202405 or 2024-W05


def set_dates(
    rows: pd.DataFrame, timing: Timing, options: Options, notes: Notes
) -> tuple[pd.DataFrame, Timing]:
    """Turn the text in TIME into numbers. Dates, in any spelling, become days since 1970."""
    stamps, joined = rows["TIME"].array, timing.kind != "dates"
    if joined:
        rows["TIME"] = _as_times(stamps.categories.to_numpy(object).astype(float), stamps.codes)
        stamps = _join_calendar(rows, timing, options, notes) if timing.kind == "numbers" else None
        if stamps is None:
            return rows, timing
    labels = stamps.categories.tolist()
    if not joined and _are_weeks(labels, rows, timing, options):
        labels = [re.sub(r"\W", "-W", label) for label in labels]
    try:
        days, system = to_days(labels, options.dayfirst), None
    except ValueError as error:
        raise ValueError(prefixed(f"{rows['SOURCE'].iloc[0]}: ", error)) from error
    cause = (
        f"is no year and {timing.unit or 'week or month'}"
        if joined
        else "is not a date like 2024-01-31"
    )
    causes = [f"{label!r} {cause}" for label in stamps.categories]
    empty = rows["VALUE"].isna().to_numpy()
    if numbered := {i: pair for i, label in enumerate(labels) if (pair := split_week(label))}:
        years, weeks = np.array(list(numbered.values())).T
        filled = cells.occur(stamps.codes[~empty], len(labels))[list(numbered)]
        system = _week_system(years, weeks, filled, timing, options, notes)
        days[list(numbered)] = week_days(years, weeks, system)
        for i, (year, week) in numbered.items():
            causes[i] = f"{year} has no {system.upper()} week {week}"
    rows["TIME"] = _as_times(days, stamps.codes)
    bad = (rows["TIME"].isna() & (rows["FAULT"] == "")).to_numpy()
    rows["FAULT"] = with_faults(rows["FAULT"].array, bad, stamps.codes[bad], causes)
    # A form has a row for week 53 or 29 February in every year.
    if (joined or numbered) and (spare := bad & empty).any() and not spare.all():
        notes.count("Empty rows for times that the calendar lacks, skipped: {}.", spare.sum())
        rows = rows[~spare]
    beside = _weeks_beside(rows, notes) if options.season_start and not system else None
    return rows, Timing("dates", timing.unit, timing.column, system, beside)


def _as_times(t: Floats, codes: Ints) -> pd.Categorical:
    distinct, numbers = number_times(t)
    return pd.Categorical.from_codes(cells.recode(codes, numbers), distinct, validate=False)


def _are_weeks(labels: list[str], rows: pd.DataFrame, timing: Timing, options: Options) -> bool:
    """Tell whether the labels are written like 2024-05, and are weeks and not months."""
    found = [match for label in labels if (match := _YEAR_AND_PART.fullmatch(label))]
    if len(found) < (1 - _STRAYS) * len(labels):
        return False
    years, parts = np.array([match.groups() for match in found], int).T
    # ISO 8601 writes a month so, which settles it in a column that is said to hold dates.
    usual = "month" if "date" in timing.column.casefold() else None
    return _part_of_year(years, parts, rows, timing, options, usual) == "week"


def _part_of_year(
    years: Ints,
    parts: Ints,
    rows: pd.DataFrame,
    timing: Timing,
    options: Options,
    usual: str | None = None,
) -> str:
    """Return "week" or "month" for the numbers behind the years, or ask which they are."""
    told = week_or_month(years, parts, timing.column)
    for unit in (told, timing.unit, options.time_unit, options.weeks and "week", usual):
        if unit in ("week", "month"):
            return unit
    raise refusal(
        "week_or_month",
        f"{rows['SOURCE'].iloc[0]}: the times look like a year and a week or month, as in "
        f"{years[0]} and {parts[0]:02}.",
        "Say which they are: {time_unit=week} or {time_unit=month}.",
    )


def _weeks_beside(rows: pd.DataFrame, notes: Notes) -> str | None:
    """Return the only system in which the dates lie in the weeks that another column gives them."""
    for name in filter(names_weeks, rows.select_dtypes("category")):
        pairs = rows[["TIME", name]].drop_duplicates().dropna()
        stated = pairs[name].astype(str).str.extract(_WEEK_NUMBER)[0].astype(float).to_numpy()
        if (
            not ((stated >= 1) & (stated <= _LAST["week"])).all()
            or pairs["TIME"].duplicated().any()
        ):
            continue
        days = pairs["TIME"].to_numpy(float)
        fits = [x for x in WEEK_SYSTEMS if np.array_equal(week_numbers(days, x), stated)]
        if fits:
            return None if fits[1:] else fits[0]
        text = (
            f"The weeks in {name!r} are neither the ISO nor the MMWR weeks of the dates, and the "
            "dates are used."
        )
        notes.add("weeks beside", text, Remedy("To go by that column, give {time}.", time=name))
    return None


def _week_system(
    years: Ints, weeks: Ints, filled: Mask, timing: Timing, options: Options, notes: Notes
) -> str:
    """Return the system of numbered weeks, with a note unless the table or the user states it."""

    def lacks_53(system: str, among: Mask | bool) -> bool:
        return bool(np.any(np.isnan(week_days(years, weeks, system)) & (weeks == 53) & among))

    system, basis = week_system(years, weeks, timing.column)
    if options.weeks:
        system, basis = options.weeks, "stated"
    elif lacks_53(system, ~filled):  # then empty rows tell nothing
        system, basis = week_system(years[filled], weeks[filled], timing.column)
    other = next(name for name in WEEK_SYSTEMS if name != system)
    if lacks_53(system, filled) and not lacks_53(other, filled):
        text = f"Some years have a week 53 that {system.upper()} weeks lack."
        notes.add("week 53", text, Remedy("See {weeks}.", weeks=other), caution=True)
    # 2024-W05 is ISO's own notation.
    if basis == "stated" or (basis == "default" and timing.kind == "dates"):
        return system
    reason = {
        "week 53": "by the years that have a week 53",
        "name": f"by the name {timing.column!r}",
        "default": "as nothing tells otherwise",
    }[basis]
    apart = np.abs(week_start(years, weeks, "iso") - week_start(years, weeks, "mmwr")).astype(int)
    text = f"The weeks are read as {system.upper()} weeks, {reason}."
    remedy = Remedy("If they are {} weeks, give {weeks}.", other.upper(), weeks=other)
    # Otherwise the two systems differ by one day.
    notes.add("week system", text, remedy, caution=basis == "default" and apart.max() > 1)
    return system


def _join_calendar(
    rows: pd.DataFrame, timing: Timing, options: Options, notes: Notes
) -> pd.Categorical | None:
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
        unit = _part_of_year(*years_and_parts, rows, timing, options)
        labels = [_spell(divmod(number, 100), unit) for number in known]
        return cells.coded(rows["TIME"].array.codes, [*labels, *[""] * rows["TIME"].hasnans])

    above = _coarser_columns(rows, timing, needed)
    if not above or np.mean(known > _LAST[timing.unit or ""]) > _STRAYS:
        return None
    if set(above) & set(map(names.key, (*options.id, *options.by))):
        return None  # the user compares the years as they are
    ids = [names.key(name) for name in options.id] or names.known(names.IDS, rows)
    one_year_each = ids and number_rows(rows, ids).max() == number_rows(rows, ids + above).max()
    if not needed and (one_year_each or follows_time(rows, *above)):
        return None  # the numbers are times as they stand
    pairs = number_rows(rows, above) * (len(known) + 1) + rows["TIME"].array.codes
    place = pd.factorize(pairs)[0]  # of each row's time among them all, as they first appear
    firsts = rows.take(np.flatnonzero(np.diff(np.maximum.accumulate(place), prepend=-1)))
    parts = [firsts[name].tolist() for name in (*above, "TIME")]
    if timing.unit != "day" and len(firsts) > 1 and not firsts["TIME"].hasnans:
        if (years := _calendar_years(firsts, above[0], timing, options, notes)) is not None:
            parts[0] = years.tolist()
        else:
            _question_new_years(rows, firsts, place, above[0], notes)
    return cells.coded(place, [_spell(x, timing.unit) for x in zip(*parts, strict=True)])


def _coarser_columns(rows: pd.DataFrame, timing: Timing, needed: bool) -> list[str]:
    """Return the column of the year that goes with the times and, for days, that of the month.

    If dates are `needed`, a column of seasons such as 2016/17 will do for the year.
    """
    if timing.unit not in _LAST:
        return []
    prefix = names.key(timing.column).partition("week")[0]  # iso_week goes with iso_year
    years = sorted(names.known(names.YEARS, rows), key=lambda name: not name.startswith(prefix))
    if (
        years
        and pd.to_numeric(pd.Series(cells.present(rows[years[0]])), errors="coerce")
        .between(*YEARS)
        .any()
    ):
        if timing.unit != "day":
            return years[:1]
        return [years[0], "month"] if "month" in rows else []
    labels = [name for name in rows if name == names.key(name) and needed and timing.unit != "day"]
    return [name for name in labels if times.are_seasons(cells.present(rows[name]))][:1]


def _calendar_years(
    rows: pd.DataFrame, column: str, timing: Timing, options: Options, notes: Notes
) -> Floats | None:
    """Return each row's year if the column gives a whole winter the same one, or else None.

    That shows in the order of the rows: a curve goes from week 52 to week 1, and the year stays.
    """
    part, last = rows["TIME"].to_numpy(float), 52 if timing.unit == "week" else 12
    order = slice(None, None, -1 if np.median(np.diff(part)) < 0 else 1)
    part, year = part[order], _years(rows[column])[order]
    wraps = (np.diff(part) < -last / 2) & (part[:-1] >= last) & (np.diff(year) == 0)
    if wraps.any():
        labels = naming_labels(rows, set(map(names.key, options.labels)))
        wraps &= np.diff(number_rows(rows, set(labels) - {*names.TIMES})[order]) == 0
    if not (wraps := np.append(False, wraps)).any() or np.isnan(year).any():
        return None
    spring = pd.Series(wraps).groupby(year).cummax().to_numpy()
    whole = np.isin(year, year[wraps])
    middle = (part[spring].max() + part[whole & ~spring].min()) / 2
    year = year + np.where(whole, spring, part < middle)
    # Some name a season after the year in which it ends, and only a week 53 can tell.
    long = year[part == 53].astype(int)
    fits = [
        any(not np.isnan(week_days(long - back, 53, x)).any() for x in WEEK_SYSTEMS)
        for back in (0, 1)
    ]
    ending = fits == [False, True]
    text = (
        f"{rows['SOURCE'].iloc[0]}: {column!r} stays the same across the new year, so it is read "
        f"as the year in which a season {'ends' if ending else 'starts'}."
    )
    notes.add("season's year", text, caution=numerals.is_numeric(rows[column]))
    return (year - ending)[order]


def _years(column: pd.Series) -> Floats:
    """Return the year that each label starts with, or NaN."""
    years = [float(x[:4]) if x[:4].isdecimal() else np.nan for x in column.array.categories]
    return np.array(years)[column.array.codes]


def _question_new_years(
    rows: pd.DataFrame, firsts: pd.DataFrame, place: Ints, column: str, notes: Notes
) -> None:
    """Warn where sorted rows hide a season's year: week 1 continues week 52 of its own year."""
    means = np.bincount(place, np.nan_to_num(rows["VALUE"].to_numpy())) / np.bincount(place)
    year = _years(firsts[column])
    level = dict(zip(zip(year, firsts["TIME"], strict=True), means, strict=True))
    ends = [[level.get((y, week), np.nan) for week in (1, 2, 51, 52)] for y in np.unique(year)]
    first, second, before, last = np.array(ends)[~np.isnan(ends).any(axis=1)].T
    # Where the lines through the two weeks on either side meet the new year.
    start, end = 1.5 * first - 0.5 * second, 1.5 * last - 0.5 * before
    if len(start) > 2 and np.abs(start - end).max() < np.abs(start[1:] - end[:-1]).mean() / 4:
        text = (
            f"{rows['SOURCE'].iloc[0]}: week 1 continues week 52 of the same {column!r}, and not "
            "of the one before. If that column names seasons, put each one's weeks in their order."
        )
        notes.add("season's year", text, caution=True)


def _spell(parts: Iterable[object], unit: str | None) -> str:
    """Join a year and the parts below it, as in 2024-W5 or 2024-1-31."""
    return ("-W" if unit == "week" else "-").join(map(cells.text, parts))
