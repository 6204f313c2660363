"""Dates and times as people spell them, in a table's cells or along an axis of labels."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from skfrechet._typing import Floats, Ints
from skfrechet.messages import refusal
from skfrechet.trajectories.calendar import (
    DAYS_PER_UNIT,
    as_dates,
    week_days,
    week_system,
)

YEARS = 1800, 2200  # numbers between these can be years
# Where days of a month or year, weeks and months start again at 1.
CYCLES = (12, 28, 29, 30, 31, 52, 53, 365, 366)
_EPOCH = pd.Timestamp("1970-01-01")
_UNITS = {unit: unit for unit in DAYS_PER_UNIT} | {"d": "day"}
_UNITS |= dict.fromkeys(("w", "wk", "epiweek", "isoweek", "mmwrweek"), "week")
_WORD = f"(?:{'|'.join(_UNITS)})s?"
_COUNTED = re.compile(
    rf"(?:({_WORD}|time|step|t|x)[ _.=]?)?(-?\d[\d.,]*)(?: ?({_WORD})(?: ahead)?)?", re.IGNORECASE
)
_YEAR_FIRST = re.compile(r"\d{4}([-/]\d\d?|[-/.]\d\d?[-/.]\d\d?([ T].*)?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(,? .*)?")
_ISO_WEEK = re.compile(r"(\d{4})[-/ ]?E?W(\d\d?)", re.IGNORECASE)
_MONTH_NAME = re.compile(
    r"(?=.*\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec))(.*\b\d{4}\b.*|\d\d?\W\w+\W\d\d)",
    re.IGNORECASE,
)
_PLAIN_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}"
_INTERVAL = re.compile(rf"\[?({_PLAIN_DATE})[^\d:]{{1,5}}({_PLAIN_DATE}|P\d+[DWM])[])]?")
_WEEK_NAME = re.compile(r"week|woche|semana|semaine|settimana|(?<![a-z])(wk|kw)(?![a-z])")
_OFFSET = re.compile(r"(:\d\d(\.\d+)?) ?(Z|UTC|GMT|[+-]\d\d(:?\d\d)?)$")

_DAY = pd.Timedelta(days=1)
_LAST_WEEKS = (52, 53)
_SLIPS = 0.1  # this share of months may be mistyped, to be refused as such


def is_date(label: str) -> bool:
    """Tell whether a label is spelled like a date."""
    forms = _YEAR_FIRST, _YEAR_LAST, _ISO_WEEK, _MONTH_NAME, _INTERVAL
    return any(form.fullmatch(label) for form in forms)


def to_days(labels: Sequence[str], dayfirst: bool | None) -> Floats:
    """Return days since 1970 by the local clock, and NaN for what is no date.

    An interval stands for its first day.
    """
    ends = [match.groups() if (match := _INTERVAL.fullmatch(x)) else (x,) for x in labels]
    if dayfirst is None:
        dayfirst = _is_day_first([end for both in ends for end in both])
    spelled = pd.Series([_respell(both[0], dayfirst) for both in ends], dtype=object)
    dates = pd.to_datetime(spelled, format="ISO8601", errors="coerce", utc=True)
    days = (dates.dt.tz_localize(None) - _EPOCH) / pd.Timedelta(days=1)
    return days.to_numpy(float, na_value=np.nan, copy=True)


def split_week(label: str) -> tuple[int, int] | None:
    """Return the year and the week in a label such as ``2024-W05``, or None for any other."""
    match = _ISO_WEEK.fullmatch(label)
    return (int(match[1]), int(match[2])) if match else None


def to_date(days: float) -> pd.Timestamp:
    """Return the date that lies `days` after the start of 1970."""
    return pd.Timestamp(np.datetime64(round(days * 86_400), "s"))


def compact_dates(numbers: Floats) -> list[str] | None:
    """Return numbers such as 20240131 spelled as dates, or None unless all are such."""
    if len(numbers) and numbers.min() >= 1900_01_01 and numbers.max() <= 2199_12_31:
        return [f"{n // 10_000:.0f}-{n // 100 % 100:02.0f}-{n % 100:02g}" for n in numbers]
    return None


def split_years(numbers: Floats) -> tuple[Ints, Ints] | None:
    """Return the years and the weeks or months in numbers such as 202405, if all are such."""
    years, parts = np.divmod(numbers, 100)
    if YEARS[0] <= years.min() <= years.max() < YEARS[1] and np.isin(parts, range(1, 54)).all():
        return years.astype(int), parts.astype(int)
    return None


def names_weeks(name: str) -> bool:
    """Tell whether the name of a column speaks of weeks."""
    return bool(_WEEK_NAME.search(name.casefold()))


def week_or_month(years: Ints, parts: Ints, name: str) -> str | None:
    """Tell what the 06 of 2021-06 is, by the other labels and by the name of them all, or None."""
    if names_weeks(name) != ("month" in name.casefold()):
        return "week" if names_weeks(name) else "month"
    twelfth = set(years[parts == 12]) - set(years[parts == 13])
    if twelfth & set(years[parts == 1] - 1) and np.mean(parts > 12) < _SLIPS:
        return "month"
    return "week" if parts.max() > 12 else None


def unit_in(name: str) -> str | None:
    """Return the unit of time that a name such as ``week`` or ``Time (days)`` states."""
    words = [word.removesuffix("s") for word in re.findall(r"[a-z]+", name.casefold())]
    return next((_UNITS[word] for word in words if word in _UNITS), None)


def split_unit(label: str) -> tuple[str, str | None]:
    """Split a time such as ``1 wk`` or ``day_3`` into its number and its unit."""
    match = _COUNTED.fullmatch(label)
    return (match[2], unit_in(match[1] or match[3] or "")) if match else (label, None)


def _is_day_first(labels: Sequence[str]) -> bool:
    found = [match for label in labels if (match := _YEAR_LAST.fullmatch(label))]
    days_first, days_second = (sum(int(match[i]) > 12 for match in found) for i in (1, 3))
    if days_first or days_second:
        return days_first >= days_second
    for match in found:
        if match[2] != "." and int(match[1]) != int(match[3]):  # points go with the day first
            raise refusal(
                "date_order",
                f"The date {match[0]!r} could have the day or the month first, and no other date "
                "tells.",
                "Give {dayfirst=True} or {dayfirst=False}.",
            )
    return True


def _respell(label: str, dayfirst: bool) -> str | None:
    label = _OFFSET.sub(r"\1", label)
    if match := _YEAR_LAST.fullmatch(label):
        day, month = (match[1], match[3]) if dayfirst else (match[3], match[1])
        century = "" if len(match[4]) == 4 else "20" if match[4] < "69" else "19"
        label = f"{century}{match[4]}-{month}-{day}{(match[5] or '').lstrip(',')}"
    try:
        if week := split_week(label):
            return str(datetime.date.fromisocalendar(*week, 1))
        if _MONTH_NAME.fullmatch(label) or (is_date(label) and label.upper().endswith("M")):
            return str(pd.Timestamp(label))
    except ValueError:
        return None
    return label if _YEAR_FIRST.fullmatch(label) else None


def dates_of(labels: Any, *, compact: bool = False) -> pd.DatetimeIndex | None:
    """Return labels as dates if they are such, in any spelling that the reader knows, or else None.

    A pandas Period stands for its first day. Numbers such as 20240131 count only if `compact`.
    """
    kind = pd.api.types.infer_dtype(labels)
    if kind == "period":
        return pd.PeriodIndex(labels).start_time
    if kind == "string" and all(is_date(text.strip()) for text in labels):
        return _spelled_dates([text.strip() for text in labels])
    if compact and kind in ("string", "integer", "floating"):
        numbers = np.asarray(pd.to_numeric(labels, errors="coerce"), dtype=float)
        if spelled := compact_dates(numbers):
            return _spelled_dates(spelled)
    return as_dates(labels)


def _spelled_dates(texts: list[str]) -> pd.DatetimeIndex:
    try:
        days = to_days(texts, None)
    except ValueError as error:
        raise ValueError(
            f"In dates such as {texts[0]!r}, either the day or the month could come first. Write "
            "them like 2024-01-31, or convert them with pandas.to_datetime."
        ) from error
    if np.isnan(days).any():
        raise ValueError(
            f"{texts[np.isnan(days).argmax()]!r} is no day of the calendar. Correct it."
        )
    return pd.DatetimeIndex(list(map(to_date, days)))


def times_of(labels: pd.Index, t: Any = None) -> dict[str, Any]:
    """Return the `t`, `start` and `unit` that labels tell. Plain positions tell no times.

    If there is a time in `t` for each label, labels that say otherwise tell nothing.
    """
    if t is None or np.size(t) != len(labels):
        return _told_by(labels)
    with suppress(ValueError):
        if np.array_equal((told := _told_by(labels)).get("t", np.arange(len(labels))), t):
            return told
    return {}


def are_plain_times(labels: pd.Index) -> bool:
    """Return whether labels are dates, or numbers other than positions, and need no guessing."""
    numbers = pd.to_numeric(labels.astype(str), errors="coerce")
    if not numbers.hasnans:
        return not np.array_equal(numbers, np.arange(len(numbers)))
    try:
        return as_dates(labels) is not None
    except ValueError:  # a date that the calendar lacks, which `times_of` names
        return True


def _told_by(labels: pd.Index) -> dict[str, Any]:
    if len(labels) < 2:
        return {}
    if (dates := dates_of(labels, compact=True)) is not None:
        return _dated(dates)
    if labels.inferred_type in ("timedelta64", "timedelta"):
        return {"t": pd.TimedeltaIndex(labels) / _DAY, "unit": "day"}
    counts, units = zip(*(split_unit(str(x).strip()) for x in labels), strict=True)
    numbers = np.asarray(pd.to_numeric(pd.Index(counts), errors="coerce"), dtype=float)
    if not np.isfinite(numbers).all():
        return {}
    if len(stated := set(units) - {None}) > 1:
        raise ValueError(f"The times are in {' and in '.join(sorted(stated))}s. Use one unit.")
    unit = stated.pop() if stated else unit_in(str(labels.name))
    if (dates := _numbered_dates(numbers, unit, str(labels.name).casefold())) is not None:
        return _dated(dates)
    known: dict[str, Any] = {"unit": unit} if unit else {}
    if np.array_equal(numbers, np.arange(len(numbers))):
        return known
    return known | {"t": _counted_on(numbers, CYCLES if unit else _LAST_WEEKS)}


def _dated(dates: pd.DatetimeIndex) -> dict[str, Any]:
    return {"t": (dates - dates[0]) / _DAY, "start": dates[0]}


def _numbered_dates(numbers: Floats, unit: str | None, name: str) -> pd.DatetimeIndex | None:
    """Return the first days of weeks or months such as 202352, 202401, if they pass a new year."""
    if not (split := split_years(numbers)) or not np.ptp(split[0]):
        return None
    years, parts = split
    unit = unit or week_or_month(years, parts, name)
    if unit == "month":
        return _spelled_dates([f"{year}-{month:02}" for year, month in zip(*split, strict=True)])
    if unit != "week":
        return None
    system, _ = week_system(years, parts, name)
    if np.isnan(days := week_days(years, parts, system)).any():
        wrong = numbers[np.isnan(days).argmax()]
        raise ValueError(f"{wrong:.0f} is no {system.upper()} week of the calendar. Correct it.")
    return pd.DatetimeIndex(list(map(to_date, days)))


def _counted_on(numbers: Floats, cycles: tuple[int, ...]) -> Floats:
    """Return numbers that start again after one of the `cycles` as 52, 53, 54 and so on."""
    restarts = np.isin(numbers[:-1], cycles) & (numbers[1:] == 1)
    return numbers + np.append(0, np.cumsum(numbers[:-1] * restarts))
