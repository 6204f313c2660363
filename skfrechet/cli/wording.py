"""Phrases that the summary, the table of groups and the figures' captions share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import isnan
from typing import Any, Self

import numpy as np

from skfrechet._typing import Floats
from skfrechet.cli.flags import ALIGNMENTS
from skfrechet.messages import count, number
from skfrechet.trajectories.calendar import TimeAxis
from skfrechet.trajectories.container import Trajectories

Facts = dict[str, Any]  # what `--json` prints of a fit

# What a failed check means, for the reader of a figure, who has not seen the warning.
_FAULTS = {
    "unresolved": "the wave is too narrow to be resolved",
    "noisy": "the counts are too noisy to be aligned well",
    "extrapolated": "the peak was seen in few curves or none",
    "several_waves": "one shift cannot align the curves' several waves",
    "split_timing": "the curves peak in an early and a late group",
    "peak_size": "the peak is unlike the curves' median one",
    "timing": "the consensus is earlier or later than the median curve",
    "population": "the curves contradict the population",
    "misfit": "the curves do not obey the equation for I",
    "rates": "the periods are unreliable",
    "simulation": "the rates do not give the curve back",
    "flagged": "many of the curves could not be aligned well",
    "unconverged": "the solver did not converge",
    "unused": "a setting had no effect",
}


@dataclass(frozen=True)
class Clock:
    """The time axis of some curves with their grid, and the phrases that contain a time."""

    axis: TimeAxis = field(default_factory=TimeAxis)
    grid: Floats = field(default_factory=lambda: np.arange(2.0))
    season_id: str = ""  # the season by whose own calendar times are named

    @classmethod
    def of(cls, curves: Trajectories) -> Self:
        """Return the clock of curves."""
        return cls(TimeAxis.of(curves), curves.t)

    def date(self, time: float) -> str | None:
        """Return the date of a time in ISO 8601, if it has one."""
        return self.axis.iso_date(time, self.grid)

    def moment(self, time: float) -> str:
        """Return the name of a time."""
        return self.axis.label(time, self.season_id) or self.axis.name(time, self.grid)

    def at(self, time: float) -> str:
        """Return "on 2024-01-31" or "in week 6"."""
        return f"{self.axis.preposition} {self.moment(time)}"

    def span(self, first: float, last: float) -> str:
        """Return the times from one to another."""
        if self.moment(first) == self.moment(last):
            return self.moment(first)
        end = self.axis.label(last, self.season_id)
        return f"{self.moment(first)} to {end or self.axis.name(last, self.grid, with_unit=False)}"

    def lag(self, time: float) -> str:
        """Return a difference of times, such as "+1.5 weeks"."""
        unit = f" {self.axis.unit}s" if self.axis.unit else ""
        return "" if isnan(time) else f"{time:+z,.1f}{unit}"

    def length(self, time: float) -> str:
        """Return a length of time, such as "5.20 days"."""
        return f"{number(time)} {self.axis.unit or 'time unit'}s"


def title(facts: Facts) -> str:
    """Return what the consensus is of."""
    kind = {1: "median", 2: "mean"}.get(facts["q"], f"power mean, q = {facts['q']:g}")
    people = "" if isnan(facts["population"]) else f", for {facts['population']:,.10g} people"
    people = ", as shares of the population" if facts["population"] == 1 else people
    return f"Consensus ({kind}) of {inputs(facts)}{people}"


def inputs(facts: Facts) -> str:
    """Return "400 curves from 4 teams", or "9 seasons"."""
    teams = f" from {count(facts['n_groups'], 'team')}" if facts["n_groups"] else ""
    curves = count(facts["n_curves"], "season" if facts["season_start"] else "curve")
    if facts["extinct_dropped"] and (n_extinct := facts["flags"]["extinct"]):
        curves = f"{count(facts['n_curves'] - n_extinct, 'outbreak')} among {curves}"
    return curves + teams


def steps(facts: Facts) -> str:
    """Return what was done to the curves besides shifting them, or nothing."""
    done = [f"scaled to their median {facts['scale']}"] * bool(facts["scale"])
    done += [ALIGNMENTS[facts["align"]].done] if facts["align"] in ALIGNMENTS else []
    return f"For the fit, the curves were {' and '.join(done)}." if done else ""


def cluster(facts: Facts) -> str:
    """Return which cluster a fit is."""
    return f"cluster {facts['cluster']}, with {percent(facts['share'])} of the weight"


def headlines(facts: Facts, clock: Clock) -> Iterator[str]:
    """Yield the main results, for a figure."""
    waves = [f"{number(peak['value'])} {clock.at(peak['time'])}" for peak in facts["peaks"]]
    peak = f"{peak_size(facts)} {clock.at(facts['peak_time'])}"
    parts = [f"Peaks: {'; '.join(waves)}." if len(waves) > 1 else f"Peak: {peak}."]
    if not isnan(facts["r0"]):
        parts.append(f"R0: {number(facts['r0'])}.")
    elif not isnan(facts["reproduction"]):
        parts.append(f"R at the start: {number(facts['reproduction'])}.")
    if observed := facts.get("observed"):
        when = f"{clock.axis.preposition} {observed_time(observed, clock)}"
        parts.append(f"Observed peak: {peak_size(observed)} {when}.")
    yield " ".join(parts)
    if facts["checks"]:
        yield f"Caution: {faults(facts)}."


def faults(facts: Facts) -> str:
    """Return what the failed checks mean, or nothing."""
    return "; ".join(_FAULTS.get(code, code) for code in facts["checks"])


def settled(facts: Facts) -> set[str]:
    """Return the failed checks whose advice the user has already followed."""
    return {"split_timing"} & set(facts["checks"]) if len(facts.get("clusters", ())) > 1 else set()


def peak_size(facts: Facts) -> str:
    """Return the size of a peak, which is a lower bound if it was not seen."""
    return "at least " * (not facts["peak_seen"]) + number(facts["peak_value"])


def observed_time(observed: Facts, clock: Clock) -> str:
    """Return the time of the observed peak, for a season by the calendar of its own year."""
    return observed["peak_label"] or clock.moment(observed["peak_time"])


def interval(facts: Facts, name: str) -> tuple[float, float] | None:
    """Return the ends of a quantity's confidence interval, if it has one."""
    if name.startswith("peak") and not facts["peak_seen"]:
        return None  # the resamples all stop at the same end of the window
    ends = (facts.get("summary_intervals", {}) | facts.get("intervals", {})).get(name)
    return (ends["low"], ends["high"]) if ends and not isnan(ends["low"] + ends["high"]) else None


def between(facts: Facts, name: str) -> str:
    """Return the confidence interval of a quantity, or nothing."""
    return " to ".join(map(number, interval(facts, name) or ()))


def when_between(facts: Facts, name: str, clock: Clock) -> str:
    """Return the confidence interval of a time, or nothing."""
    ends = interval(facts, name)
    return clock.span(*ends) if ends else ""


def from_to(low: float, high: float) -> str:
    """Return the ends of an interval, or the one number that both are."""
    return " to ".join(dict.fromkeys([number(low), number(high)]))


def defined(value: float) -> str:
    """Return a number, or nothing for NaN."""
    return "" if isnan(value) else number(value)


def percent(share: float, sign: str = "") -> str:
    """Return a share as whole per cent, or nothing for NaN."""
    return "" if isnan(share) else f"{100 * share:{sign}z,.0f} %"


def chance(share: float) -> str:
    """Return a probability from random samples, which cannot tell certainty."""
    return "under 1 %" if share < 0.01 else "over 99 %" if share > 0.99 else percent(share)


def peak_outlook(passed: float, size: Sequence[float], time: Sequence[float], clock: Clock) -> str:
    """Say where a forecast puts the peak, from the 5, 50 and 95 % points of its size and time."""
    peak, odds = f"{number(size[1])} {clock.at(time[1])}", chance(passed)
    if time[0] == time[2] and passed > 0.5:
        return f"It peaked at {peak}, and the chance that no higher value is to come is {odds}."
    return (
        f"The peak is put at {peak} (90 % intervals: {from_to(size[0], size[2])}, and "
        f"{clock.span(time[0], time[2])}). The chance that it has passed is {odds}."
    )
