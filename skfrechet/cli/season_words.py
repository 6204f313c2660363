"""The facts of a season in sentences and tables, for the terminal, the page and the figure."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from math import isnan

import numpy as np
import pandas as pd

from skfrechet.cli import wording
from skfrechet.cli.outputs import Outputs
from skfrechet.cli.report import Table
from skfrechet.cli.wording import Clock, Facts, chance
from skfrechet.estimators.thresholds import LEVELS
from skfrechet.messages import count, number
from skfrechet.plotting.canvas import channel_label
from skfrechet.trajectories.calendar import DAYS_PER_UNIT
from skfrechet.workflows.season import AHEAD_DAYS

NOTES = [
    "The typical season is the median of the earlier ones, once they are brought to one size and "
    "aligned in time. The medium, high and very high thresholds are meant to be passed by 60, 10 "
    "and 2.5 % of seasons. The outlook assumes that this season goes on as some earlier one did, "
    "at another time, speed and size. It knows nothing of a new strain, or of late reports."
]
_NEAR_RECORD = 0.85
_METHODS = {"calibrated": "calibrated prediction limits", "mem": "the moving epidemic method"}
_MOST_ROWS = 5


@dataclass(frozen=True)
class Words:
    """The facts of one series, with its clock and the user's name for its values."""

    facts: Facts
    clock: Clock
    given_label: str | None = None

    @property
    def label(self) -> str:
        """What the values are."""
        return self.given_label or channel_label(self.facts["typical"]["series"])

    def sentences(self) -> list[str]:
        """Say whether it is unusual and has begun, where it is going, and what is typical."""
        typical, now = self.facts["typical"], self.facts["current"]
        usual = (
            f"Going by {count(len(self.facts['seasons']), 'past season')}, a typical one peaks at "
            f"{number(typical['peak_value'])} {self.clock.at(typical['peak_time'])}."
        )
        found = [self._standing(now), self._onset(now), self._course(now)] if now else []
        return [*filter(None, found), usual]

    def faults(self) -> list[str]:
        """Return a sentence on the checks that the typical season fails, if it fails any."""
        faults = wording.faults(self.facts["typical"])
        return [f"For the typical season, {faults}."] if faults else []

    def tables(self) -> Iterator[Table]:
        """Yield the thresholds, the next weeks and R(t)."""
        if self.facts["thresholds"]:
            yield self._thresholds()
        if (outlook := self.facts["outlook"]) and outlook["weeks"]:
            yield self._next_weeks(outlook["weeks"])
        course = (self.facts["current"] or {}).get("reproduction_number")
        if course and course["time"]:
            rows = [
                [self.clock.moment(time), f"{value:.2f}"]
                for time, value in zip(course["time"], course["value"], strict=True)
            ]
            weekly = _every(max(round(7 / self._step), 1), rows)[-_MOST_ROWS:]
            note = "It rests on the given periods."
            yield Table("This season's reproduction number", [["", "R(t)"], *weekly], note)

    def _thresholds(self) -> Table:
        facts, outlook = self.facts, self.facts["outlook"]
        passing = "Chance that this season's peak is above it" if outlook else ""
        rows = [["Threshold", "Value", passing]]
        for name, value in facts["thresholds"].items():
            if not isnan(value):
                likely = chance(outlook["p_exceed"][name]) if outlook else ""
                rows.append([_level(name), number(value), likely])
        method, n = _METHODS[facts["threshold_method"]], facts["threshold_seasons"]
        return Table("Thresholds", rows, f"By {method}, from {count(n, 'season')}.")

    def _next_weeks(self, weeks: list[Facts]) -> Table:
        now = self.facts["current"]["time"]
        soon = [week for week in weeks if self._days(week["time"] - now) <= AHEAD_DAYS]
        rows = [["", "Date", "Median", "50 % interval", "90 % interval"]]
        for week in _every(len(soon) // _MOST_ROWS + 1, soon) if len(soon) > 1 else weeks[:3]:
            q05, q25, q50, q75, q95 = (number(week[f"q{p:02}"]) for p in (5, 25, 50, 75, 95))
            rows.append([week["label"], week["date"], q50, f"{q25} to {q75}", f"{q05} to {q95}"])
        return Table("The outlook", rows)

    def look_back(self, seasons: pd.DataFrame) -> Iterator[Table]:
        """Yield how the outlook did on earlier seasons."""
        forecasts = "Peak, as forecast", "As it came", "Time, as forecast", "As it came"
        rows = [["Season", *forecasts, "Next values inside"]]
        for name, row in seasons.iterrows():
            size = wording.from_to(row.peak_value_low, row.peak_value_high)
            time = self.clock.span(row.peak_time_low, row.peak_time_high)
            came = number(row.peak_value), self.clock.moment(row.peak_time)
            rows.append(
                [name, size, came[0], time, came[1], f"{row.covered:.0f} of {row.next:.0f}"]
            )
        if len(seasons):
            held = seasons["peak_value"].between(
                seasons["peak_value_low"], seasons["peak_value_high"]
            )
            note = (
                "Each season was forecast at this time of its year, from the seasons before it. "
                f"The 90 % interval held the peak's size in {held.sum()} of {len(held)}."
            )
            yield Table("How the outlook did before", rows, note)

    def _days(self, length: float) -> float:
        return length * DAYS_PER_UNIT[self.clock.axis.unit or "day"]

    @property
    def _step(self) -> float:
        """The days from one report to the next."""
        return self._days(np.diff(self.clock.grid).min())

    def _standing(self, now: Facts) -> str:
        level = f", a {_level(now['level'])} level" if now["level"] in LEVELS[1:] else ""
        when = f"{self.clock.at(now['time'])} ({now['date']})"
        text = f"Season {now['id']} stands at {number(now['value'])} {when}{level}"
        if now["n_ranked"] == 1:
            return f"{text}."
        span = "day" if self._step < 7 else "week" if self._step < 28 else "month"
        record = f"{number(now['record'])} in {now['record_season']}"
        if now["value"] > now["record"]:
            return f"{text}: a record for that {span} in {now['n_ranked']} seasons, above {record}."
        if now["value"] >= _NEAR_RECORD * now["record"] > 0 and now["rank"] <= now["n_ranked"] / 2:
            return f"{text}: near the record for that {span}, which is {record}."
        return f"{text}: rank {now['rank']} of {now['n_ranked']} from the top for that {span}."

    def _onset(self, now: Facts) -> str:
        if isnan(threshold := (self.facts["thresholds"] or {}).get("epidemic", np.nan)):
            return ""
        usual = ""
        if not isnan(now["usual_onset"]):
            usual = f"; that usually happens {self.clock.at(now['usual_onset'])}"
        if isnan(now["onset"]):
            return f"It has not passed the epidemic threshold of {number(threshold)}{usual}."
        back = " It is below that again." * (now["value"] <= threshold)
        when = self.clock.at(now["onset"])
        return f"It passed the epidemic threshold of {number(threshold)} {when}{usual}.{back}"

    def _course(self, now: Facts) -> str:
        if not (outlook := self.facts["outlook"]):
            return ""
        passed, weeks = outlook["p_peak_passed"], outlook["weeks"]
        size, time = ([*outlook[name].values()] for name in ("peak_value", "peak_time"))
        if not weeks:
            return f"It peaked at {number(size[1])} {self.clock.at(time[1])}, and is over."
        rising = passed < 0.5 and weeks[0]["q50"] > now["value"] and now["level"] != LEVELS[0]
        course = wording.peak_outlook(passed, size, time, self.clock)
        return f"It is probably still rising. {course}" if rising else course


def usualness(facts: Facts) -> tuple[float, ...]:
    """Return a key by which the most unusual series come first: level, rank, and then margin."""
    if not (now := facts.get("current")):
        return (1,)
    level = LEVELS.index(now["level"]) if now["level"] else 0
    margin = now["value"] / now["record"] if now["record"] > 0 else 0
    return 0, -level, now["rank"] / (now["n_ranked"] + 1), -margin


def title(series: list[Facts], outputs: Outputs | None) -> str:
    """Return what the page or the figure is about."""
    done = [facts for facts in series if "error" not in facts]
    subject = (
        Words(done[0], Clock(), outputs.label if outputs else None).label if done else "Seasons"
    )
    about = ", ".join([subject, *(outputs.conditions if outputs else [])])
    ids = Counter(facts["current"]["id"] for facts in done if facts["current"])
    return f"{about}: " + (f"season {ids.most_common(1)[0][0]}" if ids else "the typical season")


def lead(series: list[Facts]) -> list[str]:
    """Return a few sentences on many places, of which the most unusual is the first."""
    now = [facts["current"] for facts in series if facts.get("current")]
    if not (levels := Counter(each["level"] for each in now if each["level"])):
        return [f"There are {count(len(series), 'place')}, and none has a level."]
    parts = [f"{levels[level]} {_level(level)}" for level in reversed(LEVELS) if levels[level]]
    records = sum(each["value"] > each["record"] for each in now)
    chances = [facts["outlook"]["p_peak_passed"] for facts in series if facts.get("outlook")]
    return [
        f"The levels of {count(levels.total(), 'place')} are: {', '.join(parts)}.",
        f"The most unusual is {_place(series[0])}.",
        f"{records or 'None'} of them set a record for the time of year.",
        f"The peak is probably still to come in {sum(p < 0.5 for p in chances) or 'none'} of them.",
    ]


def overview(series: list[Facts]) -> Table:
    """Return a row for each place."""
    rows = [["Place", "Last report", "Value", "Level", "Rank", "Peak passed", "Peak", "Peak date"]]
    for facts in series:
        row = [_place(facts), "failed" * ("error" in facts)]
        if now := facts.get("current"):
            rank = f"{now['rank']} of {now['n_ranked']}"
            row[1:] = now["date"], number(now["value"]), _level(now["level"] or ""), rank
        if outlook := facts.get("outlook"):
            size, date = outlook["peak_value"]["median"], outlook["peak_date"]["median"]
            row += chance(outlook["p_peak_passed"]), number(size), date
        rows.append(row + [""] * (len(rows[0]) - len(row)))
    note = "The rank is among the same time of each season, where 1 is the highest."
    return Table("All places, the most unusual first", rows, note, list(range(len(series))))


def _place(facts: Facts) -> str:
    return ", ".join(facts["group"].values())


def _level(name: str) -> str:
    return name.replace("_", " ")


def _every(nth: int, items: list) -> list:
    """Return every nth item, counted from the last."""
    return items[(len(items) - 1) % nth :: nth]
