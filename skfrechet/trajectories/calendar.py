"""Time: its units, dates, numbered weeks and seasons, and the axis that names a time for users."""

import datetime
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skfrechet._typing import Floats, Ints
from skfrechet.messages import number, refusal

DAYS_PER_UNIT = {"hour": 1 / 24, "day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
_MONTHS_PER_UNIT = {"month": 1, "year": 12}  # these vary in length: the days above are their means

WEEK_SYSTEMS = ("iso", "mmwr")
SEASON_NAME = re.compile(r"\b(\d{4})(/\d\d)?$")  # as `Season.name` spells it, at the end of an id
_WEEK = re.compile(r"(?:(iso|mmwr)[ -]?)?w(?:eek)? ?(\d\d?)", re.IGNORECASE)
_DAY = re.compile(r"(\d\d?)-(\d\d?)")
_COMMON_YEAR = 2001  # neither it nor the next has a leap day
_MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)


def check_unit(unit: Any) -> str:
    """Return the singular, lower-case name of a unit of time."""
    name = str(unit).strip().lower().removesuffix("s")
    if name not in DAYS_PER_UNIT:
        raise ValueError(f"The time unit {unit!r} is unknown. Use {', '.join(DAYS_PER_UNIT)}.")
    return name


def unit_of(length: pd.Timedelta) -> str:
    """Return the unit that lasts `length`, give or take the 2.5 days by which months vary."""
    for unit, days in DAYS_PER_UNIT.items():
        slack = 2.5 if unit in _MONTHS_PER_UNIT else 0.0
        if np.isclose(length / pd.Timedelta(days=1), days, rtol=1e-3, atol=slack):
            return unit
    raise ValueError(f"By the dates, one unit of time lasts {length}. Drop the dates or the times.")


def check_start(start: Any, name: str = "start") -> pd.Timestamp:
    """Return a date, by default that of time 0."""
    try:
        date = pd.NaT if isinstance(start, int | float) else pd.Timestamp(start)
    except (TypeError, ValueError):
        date = pd.NaT
    if date is pd.NaT:
        raise ValueError(f"{name}={start!r} is not a date. Give one such as '2024-01-31'.")
    return date.tz_localize(None)


def to_dates(t: Any, start: pd.Timestamp, unit: str) -> pd.DatetimeIndex:
    """Return the dates of the times `t`, to the second. Months and years follow the calendar."""
    if unit in _MONTHS_PER_UNIT:
        whole, part = np.divmod(np.atleast_1d(t) * float(_MONTHS_PER_UNIT[unit]), 1)
        days = (1 - part) * _days_to_month(whole, start) + part * _days_to_month(whole + 1, start)
    else:
        days = np.atleast_1d(t) * DAYS_PER_UNIT[unit]
    seconds = np.rint(days * 86_400).astype("timedelta64[s]")
    return pd.DatetimeIndex(start.as_unit("s").to_datetime64() + seconds)


def to_times(dates: pd.DatetimeIndex, start: pd.Timestamp, unit: str) -> Floats:
    """Return the times of dates, as the inverse of `to_dates`."""
    days = np.asarray((dates - start) / pd.Timedelta(days=1))
    if unit not in _MONTHS_PER_UNIT or not np.isfinite(days).any():
        return days / DAYS_PER_UNIT[unit]
    first, last = np.array([np.nanmin(days), np.nanmax(days)]) // DAYS_PER_UNIT["month"]
    months = np.arange(first - 1, last + 3)
    return np.interp(days, _days_to_month(months, start), months) / _MONTHS_PER_UNIT[unit]


def as_dates(values: Any) -> pd.DatetimeIndex | None:
    """Return dates, or text such as 2024-01-31, as dates by the local clock. Else return None."""
    kind = pd.api.types.infer_dtype(values)
    if kind == "string" and all(re.match(r"\d{4}-\d\d-\d\d", text) for text in values):
        return pd.DatetimeIndex(
            pd.to_datetime(list(map(str, values)), format="ISO8601")
        ).tz_localize(None)
    if kind in ("datetime64", "datetime", "date"):
        return pd.DatetimeIndex(values).tz_localize(None)
    return None


def _days_to_month(months: Floats, start: pd.Timestamp) -> Floats:
    """Return the days from `start` to the same day a whole number of months later.

    A month that is too short gives its last day, and so does any month after a start on a last day.
    """
    month = np.datetime64(start.date(), "M") + months.astype("timedelta64[M]")
    first, last = month.astype("datetime64[D]"), (month + 1).astype("datetime64[D]") - 1
    day = last if start.is_month_end else np.minimum(first + (start.day - 1), last)
    return (day - np.datetime64(start.date())) / np.timedelta64(1, "D")


def week_start(year: Any, week: Any, system: str) -> np.ndarray:
    """Return the first day of numbered weeks: a Monday for "iso", and a Sunday for "mmwr".

    In both systems, week 1 is the one that holds 4 January.
    """
    fourth = (np.asarray(year) - 1970).astype("datetime64[Y]").astype("datetime64[D]") + 3
    # Day 0 of NumPy's dates is a Thursday: three days into an ISO week, and four into an MMWR one.
    days_into_week = (fourth.astype(int) + (3 if system == "iso" else 4)) % 7
    return fourth - days_into_week + 7 * (np.asarray(week) - 1)


def week_days(years: Any, weeks: Any, system: str) -> Floats:
    """Return the first day of each week in days since 1970, or NaN if its year has no such week."""
    first = week_start(years, weeks, system)
    exists = (weeks >= 1) & (first < week_start(years + 1, 1, system))
    return np.where(exists, first.astype(float), np.nan)


def week_numbers(days: Floats, system: str) -> Ints:
    """Return the number of the week that each of the days since 1970 lies in."""
    dates = pd.to_datetime(days, unit="D")
    return (Season(1, system).locate(dates)[1] // 7).astype(int) + 1


@dataclass(frozen=True)
class Season:
    """When each season starts: in a `week` of a `system`, or on a `day` of a `month`."""

    week: int | None = None
    system: str | None = None
    month: int = 1
    day: int = 1

    @classmethod
    def of(cls, text: Any) -> "Season":
        """Read a start such as ``"W40"``, ``"MMWR W40"`` or ``"10-01"``."""
        label = text.strip() if isinstance(text, str) else ""
        if (match := _WEEK.fullmatch(label)) and 1 <= int(match[2]) <= 52:
            return cls(int(match[2]), match[1] and match[1].lower())
        if (match := _DAY.fullmatch(label)) and _is_day(int(match[1]), int(match[2])):
            return cls(month=int(match[1]), day=int(match[2]))
        raise ValueError(
            f"The season start {text!r} cannot be read. Give a week from W01 to W52, such as W40, "
            "or a month and a day that every year has, such as 10-01 for 1 October."
        )

    def __str__(self) -> str:
        if self.week is None:
            return f"{self.month:02}-{self.day:02}"
        return f"{(self.system or '').upper()} W{self.week:02}".strip()

    def first_days(self, years: Any) -> np.ndarray:
        """Return the day on which the season of each year starts."""
        if self.week is not None:
            return week_start(years, self.week, self.system or "iso")
        months = (12 * (np.asarray(years) - 1970) + self.month - 1).astype("datetime64[M]")
        return months.astype("datetime64[D]") + (self.day - 1)

    def locate(self, dates: pd.DatetimeIndex) -> tuple[Ints, Floats]:
        """Return the year in which each date's season starts, and the days since that start."""
        years = np.arange(dates.year.min() - 1, dates.year.max() + 2)
        starts, moments = self.first_days(years), dates.to_numpy()
        which = np.searchsorted(starts.astype(moments.dtype), moments, side="right") - 1
        return years[which], (moments - starts[which]) / np.timedelta64(1, "D")

    def times(self, dates: pd.DatetimeIndex, unit: str) -> Floats:
        """Return the time of each date within its own season.

        Where whole weeks or months are counted, any of their days stands for them.
        """
        days = self.locate(dates)[1]
        if unit == "month" and self.week is None:
            return (dates.month.to_numpy() - self.month - (dates.day < self.day)) % 12.0
        return days // 7 if unit == "week" and self.week else days / DAYS_PER_UNIT[unit]

    def name(self, year: int) -> str:
        """Return the name of the season that starts in `year`: 2017/18, or 2017 from New Year."""
        from_new_year = self.week == 1 if self.week else (self.month, self.day) == (1, 1)
        return str(year) if from_new_year else f"{year}/{(year + 1) % 100:02}"

    def label(self, time: float, unit: str, year: int | None = None) -> str:
        """Say a time as "week 6", "10 February" or "February".

        Given the `year` in which a season starts, its week 53 or leap day is counted.
        """
        if self.week is None:
            start = pd.Timestamp(self.first_days(year or _COMMON_YEAR).item())
            if unit == "month":
                return _MONTHS[(self.month - 1 + round(time)) % 12]
            date = to_dates(time, start, unit).round("D")[0]
            return f"{date.day} {_MONTHS[date.month - 1]}"
        weeks = round(time) if unit == "week" else round(time * DAYS_PER_UNIT[unit]) // 7
        in_year = 52 if year is None else np.ptp(self.first_days([year, year + 1])).item().days // 7
        return f"week {(self.week - 1 + weeks) % in_year + 1}"

    def ticks(self, first: float, last: float, unit: str) -> tuple[Floats, list[str], str]:
        """Return the times and labels of an axis's ticks from `first` to `last`, and its title."""
        days = DAYS_PER_UNIT[unit]
        if self.week is not None:
            weeks = np.arange(np.ceil(first * days / 7), np.floor(last * days / 7) + 1)
            numbers = (self.week - 1 + weeks.astype(int)) % 52 + 1
            shown = numbers % (4 if len(weeks) > 26 else 2 if len(weeks) > 13 else 1) == 0
            title = f"{self.system.upper()} week" if self.system else "Week of the year"
            return weeks[shown] * 7 / days, list(map(str, numbers[shown])), title
        months = np.arange(-12, 25)
        start = self.first_days(_COMMON_YEAR)
        firsts = (start.astype("datetime64[M]") + months).astype("datetime64[D]")
        t = months * 1.0 if unit == "month" else (firsts - start).astype(float) / days
        shown = (t >= first) & (t <= last)
        return t[shown], [_MONTHS[(self.month - 1 + m) % 12][:3] for m in months[shown]], "Month"


def week_system(years: Ints, weeks: Ints, column: str) -> tuple[str, str]:
    """Tell ISO from MMWR weeks, and say by what: "stated", "week 53", "name" or "default".

    The name of the `column` may state the system. Next come the years that have a week 53, as the
    two systems differ in those. Last, "epi" in the name stands for MMWR's epidemiological weeks.
    """
    if stated := next((system for system in WEEK_SYSTEMS if system in column.casefold()), None):
        return stated, "stated"
    if system := _system_by_week_53(years, weeks):
        return system, "week 53"
    return ("mmwr", "name") if "epi" in column.casefold() else ("iso", "default")


def week_system_of_dates(dates: pd.DatetimeIndex) -> str:
    """Return MMWR for dates that are all Sundays or Saturdays, the ends of its weeks, else ISO."""
    return "mmwr" if dates.day_of_week.isin([5, 6]).all() else "iso"


def _system_by_week_53(years: Ints, weeks: Ints) -> str | None:
    """Return the system that better fits the years that have a week 53, if one does."""
    present = set(zip(years.tolist(), weeks.tolist(), strict=True))
    slips = dict.fromkeys(WEEK_SYSTEMS, 0)
    for year in set(years.tolist()):
        if (year, 53) in present or {(year, 52), (year + 1, 1)} <= present:
            for system in slips:
                has_53 = not np.isnan(week_days(year, 53, system))
                # A week 53 that cannot be outweighs any number that are merely absent.
                slips[system] += (has_53 != ((year, 53) in present)) * (1 if has_53 else len(years))
    return None if slips["iso"] == slips["mmwr"] else min(slips, key=slips.__getitem__)


def check_season(season: Any) -> str | None:
    """Return a season's start in its standard spelling, or None."""
    return None if season is None else str(Season.of(season))


def _is_day(month: int, day: int) -> bool:
    try:
        datetime.date(_COMMON_YEAR, month, day)
    except ValueError:
        return False
    return True


@dataclass(frozen=True)
class TimeAxis:
    """What the times of curves stand for: their unit, and the date or the season's start at 0."""

    start: pd.Timestamp | None = None
    unit: str | None = None
    season: str | None = None

    @classmethod
    def of(cls, curves: Any) -> "TimeAxis":
        """Return the axis of curves."""
        return cls(curves.start, curves.unit, curves.season)

    @property
    def keywords(self) -> dict[str, Any]:
        """The arguments that put `Trajectories`, or a display, on this axis."""
        return {"start": self.start, "unit": self.unit, "season": self.season}

    @property
    def durations(self) -> "TimeAxis":
        """The axis for differences of times, which have a unit and no origin."""
        return TimeAxis(unit=self.unit)

    def dates(self, t: Any) -> pd.DatetimeIndex | None:
        """Return the dates of times, or None without a `start`."""
        return None if self.start is None else to_dates(t, self.start, self.unit or "day")

    def times(self, dates: pd.DatetimeIndex) -> Floats:
        """Return the times of dates. In a season, each counts from the start of its own."""
        if self.season:
            return Season.of(self.season).times(dates, self.unit or "day")
        if self.start is None:
            raise ValueError("t holds dates, but the fitted curves had none. Give numbers.")
        return to_times(dates, self.start, self.unit or "day")

    def converted(self, t: Floats, source: "TimeAxis") -> Floats:
        """Return the times of another axis on this one, as far as both state unit and start."""
        if self.season and source.season != self.season and (source.season or source.start):
            raise refusal(
                "other_calendar",
                f"The fit counts time from the start of a season, {self.season}, and these curves "
                "do not.",
                "Read them with {season_start}.",
                season_start=self.season,
            )
        if self.start and source.season:
            raise refusal(
                "other_calendar",
                "The fit has dates, but these curves count time from the start of a season.",
                "Read them without {season_start}.",
            )
        return self.rescaled(t, source)

    def rescaled(self, t: Floats, source: "TimeAxis") -> Floats:
        """Do as `converted`, for two axes that are known to belong together."""
        if self.unit is None or source.unit is None or self == source:
            return t
        t_in_unit = t * (DAYS_PER_UNIT[source.unit] / DAYS_PER_UNIT[self.unit])
        if self.start is None or source.start is None:
            return t_in_unit
        if {self.unit, source.unit} & _MONTHS_PER_UNIT.keys():
            return to_times(to_dates(t, source.start, source.unit), self.start, self.unit)
        lag = (source.start - self.start) / pd.Timedelta(days=1)
        return t_in_unit + lag / DAYS_PER_UNIT[self.unit]

    def date(self, time: float, grid: Floats) -> pd.Timestamp | None:
        """Return the date of a time: to the day, or to the minute on a grid finer than days."""
        if self.start is None or self.unit is None or np.isnan(time):
            return None
        finer = np.diff(grid).min() * DAYS_PER_UNIT[self.unit] < 0.95
        elapsed = to_dates(time, self.start, self.unit)[0] - self.start
        return self.start + elapsed.round("min" if finer else "D")

    def iso_date(self, time: float, grid: Floats) -> str | None:
        """Return that date in ISO 8601."""
        date = self.date(time, grid)
        return date and date.isoformat(timespec="minutes").removesuffix("T00:00")

    def label(self, time: float, curve_id: object = "") -> str | None:
        """Return a time of a season as "week 6" or "10 February", and else None.

        If `curve_id` names the season's year, its week 53 or leap day is counted.
        """
        if self.season is None or np.isnan(time):
            return None
        year = int(match[1]) if (match := SEASON_NAME.search(str(curve_id))) else None
        return Season.of(self.season).label(time, self.unit or "day", year)

    def name(self, time: float, grid: Floats, *, with_unit: bool = True) -> str:
        """Return a time by its date or its season's calendar, else as "day 84.0" or "84.0"."""
        if np.isnan(time):
            return ""
        plain = f"{time:,.1f}" if 1 <= abs(time) < 1000 else number(time)
        plain = f"{self.unit} {plain}" if self.unit and with_unit else plain
        return self.iso_date(time, grid) or self.label(time) or plain

    @property
    def preposition(self) -> str:
        """The word before a `name`: "on" a date or a day, and "in" a week."""
        if self.season:
            return "in" if Season.of(self.season).week or self.unit == "month" else "on"
        if self.start is not None or self.unit == "day":
            return "on"
        return "in" if self.unit else "at time"
