"""The facts of one fit in words, and those of many groups as a table.

Each section of a summary yields its paragraphs, or nothing.
"""

from collections.abc import Callable, Iterator
from math import isnan, nan
from typing import Any

import numpy as np

from skfrechet.cli import wording
from skfrechet.cli.job import Report
from skfrechet.cli.terminal import paragraph, table
from skfrechet.cli.wording import (
    Clock,
    Facts,
    between,
    defined,
    interval,
    peak_size,
    percent,
    settled,
    when_between,
)
from skfrechet.messages import count, number

Rows = Iterator[list[str]]

_TIMES_SHOWN = 6
_NEARLY_ALL = 0.98

_REASONS = {
    "extinct": "never took off",
    "truncated": "still high at an end of the window",
    "multi_peak": "several peaks",
    "at_bound": "shifted as far as allowed",
    "shape_outlier": "odd in size or shape",
    "timing_outlier": "odd in timing",
    "unscaled": "no wave to scale",
    "unwarped": "no wave to align",
}
_IDS_SHOWN, _IDS_WIDTH = 4, 40
_FAR = 0.1  # of the time from the wave's onset to its end; such a gap shows in the figure

_LEFT_OUT_SHOWN = 8

_WARNED_GROUPS = 4
# A column that is empty for every group is left out.
_COLUMNS: dict[str, Callable[[Facts, Clock], str]] = {
    "curves": lambda fit, _: f"{fit['n_curves']:,}",
    "peak": lambda fit, _: peak_size(fit),
    "peak interval": lambda fit, _: between(fit, "peak_value"),
    "peak time": lambda fit, clock: clock.moment(fit["peak_time"]),
    "time interval": lambda fit, clock: when_between(fit, "peak_time", clock),
    "incubation": lambda fit, _: defined(1 / fit["sigma"]),
    "infectious": lambda fit, _: defined(1 / fit["gamma"]),
    "R0": lambda fit, _: defined(fit["r0"]),
    "R at start": lambda fit, _: defined(fit["reproduction"]) * isnan(fit["r0"]),
    "waves": lambda fit, _: str(len(fit["peaks"])) * (len(fit["peaks"]) > 1),
    "clusters": lambda fit, _: str(len(fit["clusters"])) if "clusters" in fit else "",
    "observed": lambda fit, _: peak_size(fit["observed"]) if "observed" in fit else "",
    "peak off by": lambda fit, _: percent(_against_observed(fit, "peak_ratio") - 1, "+"),
    "time off by": lambda fit, clock: clock.lag(_against_observed(fit, "peak_lag")),
    "flagged": lambda fit, _: f"{len(set().union(*fit['flagged'].values())):,}",
}


def of_fit(facts: Facts, clock: Clock) -> str:
    """Return the summary of one consensus."""
    sections = estimates, waves, reproduction, spread, observed, influence, flags, clusters
    paragraphs = [text for section in (*sections, _verdict) for text in section(facts, clock)]
    heading = f"{wording.title(facts)}\n{wording.steps(facts)}".strip()
    return "\n\n".join([heading, *paragraphs])


def _verdict(facts: Facts, clock: Clock) -> Iterator[str]:
    subject = "The consensus of all curves" if "clusters" in facts else "The fit"
    if wording.settled(facts):
        yield f"{subject} peaks between the groups of curves, so report the clusters."
    if failed := [code for code in facts["checks"] if code not in wording.settled(facts)]:
        yield f"{subject} fails these checks: {', '.join(failed)}. See the warnings."
    elif not facts["checks"]:
        yield f"{subject} passes all its checks."
    if not clock.axis.unit:
        yield "The input does not state its unit of time. If it is days, add --time-unit day."


def estimates(facts: Facts, clock: Clock) -> Iterator[str]:
    """Yield a table of the estimates, with their intervals."""
    rows = [*_peak(facts, clock), *_course(facts, clock), *_rates(facts, clock)]
    if "bootstrap" in facts:
        rows.insert(0, ["", "Estimate", _level(facts)])
    yield table(rows, "<<<")
    if facts["reproduction_note"]:
        yield paragraph(facts["reproduction_note"])
    if (shares := facts["observed_share"])["wave"] < _NEARLY_ALL:
        yield paragraph(
            f"Of this wave, {percent(shares['wave'])} was observed, and at its peak "
            f"{percent(shares['peak'])}. The rest is filled in where curves are cut off."
        )


def waves(facts: Facts, clock: Clock) -> Iterator[str]:
    """Yield each wave, if there are several."""
    if len(facts["peaks"]) > 1:
        yield f"The consensus has {len(facts['peaks'])} waves"
        rows = [[clock.moment(peak["time"]), number(peak["value"])] for peak in facts["peaks"]]
        yield table([["peak time", "peak size"], *rows], "<>")


def reproduction(facts: Facts, clock: Clock) -> Iterator[str]:
    """Yield R(t) at a few times from the onset to the end, and what it rests on."""
    course = facts["reproduction_number"]
    if not course or not course["time"]:
        return
    t, ends = np.array(course["time"]), (facts["summary"]["onset"], facts["summary"]["end"])
    wanted = np.linspace(np.fmax(t[0], ends[0]), np.fmin(t[-1], ends[1]), _TIMES_SHOWN)
    rows = [["", "R(t)", _level(facts)]] if "low" in course else []
    for i in np.unique(np.abs(t - wanted[:, None]).argmin(axis=1)):
        band = [f"{course[end][i]:.2f}" for end in ("low", "high") if end in course]
        rows.append([clock.moment(t[i]), f"{course['value'][i]:.2f}", " to ".join(band)])
    yield "The reproduction number R(t) over the wave"
    yield table(rows, "<><")
    basis = "fitted periods"
    if facts["periods"]:
        latent, infectious = (
            f"{n:g} {'day' if clock.axis.unit else 'time unit'}s" for n in facts["periods"]
        )
        basis = f"given periods, {latent} latent and {infectious} infectious"
    yield paragraph(
        f"R rests on the {basis}. Waning immunity, seasons and interventions are all inside R(t)."
    )


def _level(facts: Facts) -> str:
    return f"{100 * facts['bootstrap']['confidence_level']:g} % confidence interval"


def _peak(facts: Facts, clock: Clock) -> Rows:
    label = "Peak size" if facts["series"] == "value" else f"Peak of {facts['series']}"
    yield [label, peak_size(facts), between(facts, "peak_value")]
    when = clock.moment(facts["peak_time"])
    if not facts["peak_seen"]:
        when += " or later" if facts["peak_time"] > clock.grid.mean() else " or earlier"
    yield ["Peak time", when, when_between(facts, "peak_time", clock)]


def _course(facts: Facts, clock: Clock) -> Rows:
    summary = facts["summary"]
    label = "Total infected" if facts["series"] == "I" and not isnan(facts["sigma"]) else "Total"
    yield [label, number(summary["total"]), between(facts, "total")]
    for label, name, outside in (("Onset", "onset", "before"), ("End", "end", "after")):
        when = clock.moment(summary[name]) or f"{outside} the window"
        when += " (extrapolated)" * bool(
            summary[name] < clock.grid[0] or summary[name] > clock.grid[-1]
        )
        yield [label, when, when_between(facts, name, clock)]
    if not isnan(summary["doubling_time"]):
        doubling = clock.length(summary["doubling_time"])
        yield ["Doubling time", doubling, between(facts, "doubling_time")]


def _rates(facts: Facts, clock: Clock) -> Rows:
    per = f"per {clock.axis.unit or 'time unit'}"
    if not isnan(facts["sigma"]):
        for label, name in (("Incubation period", "sigma"), ("Infectious period", "gamma")):
            period = f"{clock.length(1 / facts[name])} ({name} = {facts[name]:#.4g} {per})"
            ends = reversed(interval(facts, name) or ())
            yield [label, period, " to ".join(number(1 / rate) for rate in ends)]
        if isnan(facts["beta"]):
            yield ["R0", "needs --population", ""]
        else:
            rate = f"beta = {facts['beta']:#.4g} {per}"
            yield ["Transmission rate", rate, between(facts, "beta")]
            yield ["R0", number(facts["r0"]), between(facts, "r0")]
    if not isnan(facts["reproduction"]):
        yield ["R at the start", number(facts["reproduction"]), between(facts, "reproduction")]


def spread(facts: Facts, clock: Clock) -> Iterator[str]:
    """Yield the spread of the peaks, as the curves were given."""
    peaks = facts["input_peaks"]
    without = ", without the runs that died out" * bool(facts["flags"]["extinct"])
    yield f"Spread of the inputs (the middle 90 %{without})"
    low, high = (number(peaks["peak_value"][end]) for end in ("low", "high"))
    if peaks["at_least"]["low"]:
        sizes = f"at least {low} to {high}"
    else:
        sizes = f"{low} to {'at least ' * peaks['at_least']['high']}{high}"
    rows = [
        ["Peak sizes", sizes],
        ["Peak times", clock.span(peaks["peak_time"]["low"], peaks["peak_time"]["high"])],
    ]
    if peaks["n_unseen"]:
        curves = count(peaks["n_unseen"], "curve")
        rows.append(["Peak not seen", f"{curves}, counted at the highest observed value"])
    yield table([*rows, ["Nearest to the consensus", str(facts["nearest_curve"])]], "<<")
    median, summary = peaks["peak_time"]["median"], facts["summary"]
    far = abs(facts["peak_time"] - median) > _FAR * (summary["end"] - summary["onset"])
    if far and facts["center"] == "mean" and facts["align"] == "shift" and len(facts["peaks"]) == 1:
        yield paragraph(
            f"The median of these peak times is {clock.moment(median)}. The consensus aims at "
            "their mean, unless you give --center median."
        )


def flags(facts: Facts, _: Clock) -> Iterator[str]:
    """Yield the flagged curves, with the reasons."""
    rows = []
    for mark, ids in facts["flagged"].items():
        reason = _REASONS[mark] + ", left out" * (mark == "extinct" and facts["extinct_dropped"])
        rows += [[f"{len(ids):,}", mark, reason, _some(ids)]] * bool(ids)
    yield from ["Flagged curves", table(rows, "><<<")] if rows else ["No curve is flagged."]


def _some(ids: list[Any]) -> str:
    """Return the first few ids, and of long ones fewer."""
    names = list(map(str, ids[:_IDS_SHOWN]))
    while len(names) > 1 and len(", ".join(names)) > _IDS_WIDTH:
        names.pop()
    return ", ".join(names) + ", ..." * (len(ids) > len(names))


def observed(facts: Facts, clock: Clock) -> Iterator[str]:
    """Yield the observed peak, and how far each summary of the curves is from the observations."""
    if not (seen := facts.get("observed")):
        return
    yield "Against the observations"
    rank, last = f"{seen['rank']:,} of {seen['n_ranked']:,}", seen["last_time"]
    ranked = "Rank of that peak" if last is None else f"Rank {clock.at(last)}"
    among = "the inputs and itself" if seen["peak_seen"] else "all curves at that time"
    peak = f"{peak_size(seen)} {clock.axis.preposition} {wording.observed_time(seen, clock)}"
    rows = [["Observed peak", peak], [ranked, f"{rank}, among {among} (1 is the highest)"]]
    yield table(rows, "<<")
    if seen["caveat"]:
        yield f"  {seen['caveat']}"
    rows = [["", "peak size", "off by", "peak time", "off by", "mean absolute error"]]
    for name, row in seen["errors"].items():
        size = wording.peak_size(row), percent(row["peak_ratio"] - 1, "+")
        time = clock.moment(row["peak_time"]), clock.lag(row["peak_lag"])
        error = f"{number(row['absolute_error'])} ({percent(row['relative_error']) or 'of 0'})"
        rows.append([name, *size, *time, error])
    yield table(rows, "<>>>>>")


def influence(facts: Facts, clock: Clock) -> Iterator[str]:
    """Yield those whose leaving out moves the peak most. A fit that failed comes first."""
    if not (changes := facts.get("leave_one_out")):
        return
    key, noun = ("group", "team") if "group" in changes[0] else ("id", "curve")
    with_r0 = "r0" in changes[0]
    changes = sorted(
        changes, key=lambda row: (not isnan(row["peak_value"]), -abs(row["peak_value"]))
    )
    rows = [["without", "peak size", "peak time", "R0" * with_r0]]
    for row in changes[:_LEFT_OUT_SHOWN]:
        if isnan(row["peak_value"]):
            rows.append([str(row[key]), "failed", "", ""])
            continue
        size = f"{100 * row['peak_value'] / facts['peak_value']:+z.1f} %"
        r0 = f"{row['r0']:+z.2f}" if with_r0 else ""
        rows.append([str(row[key]), size, clock.lag(row["peak_time"]), r0])
    some = f" (the {_LEFT_OUT_SHOWN} largest of {len(changes):,})"
    yield f"Changes when one {noun} is left out" + some * (len(changes) > _LEFT_OUT_SHOWN)
    yield table(rows, "<>>>")


def clusters(facts: Facts, clock: Clock) -> Iterator[str]:
    """Yield a summary of each cluster, and where each team's curves went."""
    if not (fits := facts.get("clusters")):
        return
    if len(fits) == 1:
        yield "The curves form one cluster."
        return
    yield f"The curves form {len(fits)} clusters."
    for fit in fits:
        yield f"{wording.cluster(fit).capitalize()}: {count(fit['n_curves'], 'curve')}"
        yield from estimates(fit, clock)
        yield from waves(fit, clock)
        if fit["checks"]:
            yield f"  It fails these checks: {', '.join(fit['checks'])}."
    if teams := fits[0]["teams"]:
        yield "The share of each team in each cluster"
        rows = [[team, *(percent(fit["teams"][team]) for fit in fits)] for team in teams]
        header = ["", *(f"cluster {fit['cluster']}" for fit in fits)]
        yield table([header, *rows], "<" + ">" * len(fits))


def of_groups(reports: list[Report]) -> str:
    """Return a table with a row for each group."""
    done = [report for report in reports if "error" not in report.facts]
    columns = {
        name: cell
        for name, cell in _COLUMNS.items()
        if any(cell(report.facts, report.clock) for report in done)
    }
    keys = list(reports[0].facts["group"])
    rows = [[*keys, *columns, "failed checks" * any(report.facts["checks"] for report in done)]]
    for report in reports:
        fit, failed = report.facts, "error" in report.facts
        cells = ["" if failed else cell(fit, report.clock) for cell in columns.values()]
        verdict = "failed" if failed else ", ".join(fit["checks"])
        rows.append([*fit["group"].values(), *cells, verdict])
    title = f"Consensus of each of {count(len(reports), 'group')}"
    return f"{title}\n\n{table(rows, '<' * len(keys) + '>' * len(columns) + '<')}"


def messages(fits: list[Facts], n_groups: int | None = None) -> Iterator[tuple[str, str]]:
    """Yield the warnings, of many groups only the first few, and then every error."""
    warned = [fit for fit in fits if "error" not in fit and _unsettled(fit)]
    for fit in warned[:_WARNED_GROUPS]:
        codes = {message: f"[{code}] " for code, message in fit["checks"].items()}
        for each in fit.get("clusters", ()):
            about = f"Cluster {each['cluster']}: "
            codes |= {about + message: f"[{code}] " for code, message in each["checks"].items()}
        for message in _unsettled(fit):
            yield "warning", _prefix(fit) + codes.get(message, "") + message
    if more := warned[_WARNED_GROUPS:]:
        yield "warning", f"There are warnings for {count(len(more), 'more group')}. See --json."
    failed = [fit for fit in fits if "error" in fit]
    yield from (("error", _prefix(fit) + fit["error"]) for fit in failed)
    if failed:
        yield "error", f"{len(failed):,} of {count(n_groups or len(fits), 'group')} failed."


def _unsettled(fit: Facts) -> list[str]:
    followed = [fit["checks"][code] for code in settled(fit)]
    return [message for message in fit["warnings"] if message not in followed]


def _against_observed(fit: Facts, name: str) -> float:
    return fit["observed"]["errors"]["consensus"][name] if "observed" in fit else nan


def _prefix(fit: Facts) -> str:
    group = ", ".join(f"{key}={value}" for key, value in fit.get("group", {}).items())
    return f"{group}: " if group else ""
