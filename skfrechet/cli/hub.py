"""The command `skfrechet hub`."""

import argparse
from collections import Counter
from collections.abc import Iterator
from contextlib import nullcontext
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from skfrechet._parallel import on_cluster, workers_starting
from skfrechet.cli import report, summary, wording
from skfrechet.cli.analysis import Analysis
from skfrechet.cli.destination import Destination
from skfrechet.cli.facts import facts_of
from skfrechet.cli.flags import check_values, spelled
from skfrechet.cli.input import reading_options
from skfrechet.cli.report import Table
from skfrechet.cli.terminal import tell
from skfrechet.cli.wording import Clock, Facts, percent
from skfrechet.comparison.contrasts import ALL
from skfrechet.estimators.baselines import pointwise_median
from skfrechet.io.files import to_csv
from skfrechet.io.observations import observed_source
from skfrechet.io.reading import list_files
from skfrechet.io.reading.formats.hub_config import TARGET_DATA
from skfrechet.io.rounds import Round
from skfrechet.io.saving import dumps
from skfrechet.messages import count, number
from skfrechet.plotting.canvas import BLUE, GREY, PALETTE, RED, SKY, channel_label
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import count_teams, observed_series
from skfrechet.workflows.hub import Place, RoundSummary, Task, parts_of, summarise_round

_TABLES = "consensus", "outlook", "contrasts", "weights", "tasks"
_MODEL_OUTPUT = "consensus", "outlook"  # which are written as Parquet, given pyarrow
_FILES = [*(f"{x}.csv" for x in _TABLES), *(f"{x}.parquet" for x in _MODEL_OUTPUT), "report.html"]
_COLOURS = (RED, *(colour for colour in PALETTE if colour not in (BLUE, SKY)))  # the outlook's
_DASHES = "dot", "dash", "dashdot", "longdash", "longdashdot"
_MOST_PRINTED = 30  # rows of a table
_NO_VERDICT = (
    "This is no verdict on a scenario's assumptions: samples can match for the wrong reasons, and "
    "a team's own errors usually outweigh the differences between scenarios."
)
_NOTES = [
    "A consensus is a typical curve of the teams' samples, once they are aligned in time. It is "
    "not their median week by week. The spread shows how the samples differ, and is no prediction "
    "interval. The outlook learns from the samples of all scenarios and from the observations."
]


def run(args: argparse.Namespace) -> int:
    """Read, fit, write and print, in that order."""
    check_values(args)
    observed = None if args.observed == "none" else args.observed
    inputs = list_files(args.path)
    out = args.out and _destination(args, inputs, observed)
    options = {name: x for name, x in reading_options(args).items() if x is not None}
    options |= {"reference": args.reference, "observed": observed, "as_of": args.as_of}
    n_jobs = args.jobs or -1
    workers = (
        nullcontext() if args.scheduler else workers_starting(n_jobs, Place.__module__, inputs)
    )
    with on_cluster(args.scheduler), workers:
        found = summarise_round(args.path, n_jobs=n_jobs, random_state=args.seed, **options)
    hub, places, reference = parts_of(found)
    names, table = _Names(hub, places), found.tasks
    tasks = [(task, place) for place in places for task in place.tasks.values()]
    failed = [_facts(task, place) for task, place in tasks if task.model is None]
    lead, overview = _lead(table, names, reference), _overview(table, names)
    if out:
        views = [_view(place, names, args.label) for place in places]
        page = report.page(args.title or names.title, lead, views, overview, _NOTES)
        out.write_files(_tables(found) | {"report.html": page}, _FILES)
    if args.json:
        tables = {
            name: getattr(found, name).to_dict("records") for name in ("contrasts", "weights")
        }
        facts = [_facts(task, place) for task, place in tasks]
        print(dumps({"tasks": facts} | tables, indent=2), flush=True)
    elif len(places) == 1:
        view = _view(places[0], names, None)
        print(report.as_text([*lead, *view.sentences], view.tables), flush=True)
    else:
        print(report.as_text(lead, [*_effects(names), overview], _MOST_PRINTED), flush=True)
    own = [
        {"group": p.labels, "checks": {}, "warnings": list(map(spelled, p.warnings))}
        for p in places
    ]
    for kind, message in summary.messages(own + failed, len(tasks)):
        tell(kind, message)
    for code, n in Counter(" ".join(table["checks"]).split()).items():
        fault = wording.faults({"checks": [code]})
        tell("warning", f"[{code}] In {count(n, 'task')}, {fault}. --json has the details.")
    if out:
        tell("note", f"Open {args.out / 'report.html'}. The tables are beside it.")
    return int(bool(failed))


def _destination(args: argparse.Namespace, inputs: list[Path], observed: str | None) -> Destination:
    """Refuse a folder whose files the next run would read as a team's, or as observations."""
    hub = Round.of(args.path)
    source = hub.target_data if observed == "auto" else observed
    seen = list_files(observed_source(source)) if source else []
    out = Destination.checked(args.out, inputs + seen, None, _FILES)
    for folder in (hub.folder, hub.root / TARGET_DATA):
        if out.folder.is_relative_to(folder.resolve()):
            raise ValueError(
                f"--out {args.out} lies within {folder}, where the next run would read the results "
                "as input. Give a folder outside it."
            )
    return out


class _Names:
    """What the page calls the places, and the task ids by which they differ."""

    def __init__(self, hub: Round, places: list[Place]) -> None:
        self.hub, self.places, self._names = hub, places, hub.place_names()
        labels = pd.DataFrame([place.labels for place in places])
        self.varying = [name for name in labels if labels[name].nunique() > 1]
        first, named = places[0].labels, self.varying + hub.round_columns
        fixed = [self._name(name, first[name]) for name in labels if name not in named]
        rounds = [f"Round {first[name]}" for name in hub.round_columns] or ["A hub's round"]
        self.title = ", ".join([rounds[0], *fixed])

    def key(self, labels: dict[str, str]) -> dict[str, str]:
        """Return the choices that lead to a place."""
        return {name.replace("_", " "): self._name(name, labels[name]) for name in self.varying}

    def _name(self, column: str, value: str) -> str:
        named = column == self.hub.column("location") and self._names.get(value, value) != value
        return f"{self._names[value]} ({value})" if named else value


def _facts(task: Task, place: Place) -> Facts:
    if task.model is None or task.curves is None:
        return {"group": task.labels, "error": spelled(task.error)}
    given = {"scale": None, "align": "shift", "n_clusters": None} | place.options
    analysis = Analysis(task.curves, task.model, given, comparison=task.comparison)
    warnings = list(map(analysis.advice, task.warnings))
    return {"group": task.labels} | facts_of(analysis) | {"warnings": warnings}


def _tables(found: RoundSummary) -> dict[str, bytes]:
    files = {}
    for name in _TABLES:
        # An outlook that was made is written even if the round has no week left for it.
        if len(table := getattr(found, name)) or (name == "outlook" and len(found.weights)):
            if name in _MODEL_OUTPUT and find_spec("pyarrow"):
                files[f"{name}.parquet"] = table.to_parquet(index=False)
            else:
                files[f"{name}.csv"] = to_csv(table)
    return files


def _lead(tasks: pd.DataFrame, names: _Names, reference: str | None) -> list[str]:
    places = names.places
    ensembles = [curves for place in places for curves in place.ensembles.values()]
    teams = set().union(*(curves.groups for curves in ensembles if curves.groups is not None))
    scenarios = {scenario for place in places for scenario in place.tasks}
    n_failed, n_doubtful = (int((tasks[name] != "").sum()) for name in ("error", "checks"))
    verdict = f"{n_doubtful} of them failed a check" if n_doubtful else "No check failed"
    lead = [
        f"The round has {count(len(tasks), 'task')}, from {count(len(teams) or 1, 'team')} and "
        f"{count(len(scenarios), 'scenario')}. {verdict}"
        + (f", and {n_failed} could not be fitted." if n_failed else ".")
    ]
    if len((peaks := _peak_changes(places)).columns):
        changes = ", ".join(f"{percent(x, '+')} in {name}" for name, x in peaks.median().items())
        where = ", at the median place" if len(places) > 1 else ""
        lead.append(f"Against {reference}, the peak changes by {changes}{where}.")
    return lead


def _peak_changes(places: list[Place]) -> pd.DataFrame:
    """Return the change in the peak over all teams: (places, scenarios)."""
    rows = [{name: t.loc[ALL, "peak"] for name, t in place.contrasts.items()} for place in places]
    return pd.DataFrame(rows).sort_index(axis=1)


def _effects(names: _Names) -> Iterator[Table]:
    if len((peaks := _peak_changes(names.places)).columns):
        rows = [[*names.key(names.places[0].labels), *peaks]]
        for place, changes in zip(names.places, peaks.to_numpy(), strict=True):
            rows.append([*names.key(place.labels).values(), *(percent(x, "+") for x in changes)])
        yield Table("The change in the peak, over all teams", rows)


def _overview(tasks: pd.DataFrame, names: _Names) -> Table:
    views = {tuple(place.labels.values()): index for index, place in enumerate(names.places)}
    scenario, ids = names.hub.column("scenario") or "", names.places[0].labels
    rows = [[*names.key(ids), "scenario", "teams", "peak", "peak time", "failed checks"]]
    links = []
    for task in tasks.to_dict("records"):
        links.append(views[tuple(task[name] for name in ids)])
        outcome = ["", "", "could not be fitted"]
        if not task["error"]:
            date = task["peak_date"]
            when = number(task["peak_time"]) if pd.isna(date) else f"{date:%Y-%m-%d}"
            outcome = [number(task["peak_value"]), when, task["checks"].replace(" ", ", ")]
        about = [*names.key(task).values(), task.get(scenario, ""), str(task["n_teams"])]
        rows.append(about + outcome)
    return Table("All tasks, the doubtful ones first", rows, links=links)


def _view(place: Place, names: _Names, label: str | None) -> report.View:
    cautions, sentences = list(map(spelled, place.warnings)), []
    rows = [["Scenario", "Teams", "Peak", "Peak time", "Total"]]
    for name, task in place.tasks.items():
        if task.model is None or task.curves is None:
            cautions.append(f"{name} could not be fitted. {spelled(task.error)}")
            continue
        fit, teams = task.model[-1], str(count_teams(task.curves))
        when, total = Clock.of(task.curves).moment(fit.peak_time_), fit.predict(task.curves.t).sum()
        rows.append([name, teams, number(fit.peak_value_), when, number(total)])
        if faults := wording.faults({"checks": fit.checks_}):
            cautions.append(f"{name}: {faults}.".removeprefix(": "))
    if not place.ensembles:
        return report.View(names.key(place.labels), [], cautions=cautions)
    like = next(iter(place.ensembles.values()))
    clock, done = Clock.of(like), ", ".join(f"{k}={v}" for k, v in place.options.items())
    note = f"Fitted with {done}, as the checks advised." if done else ""
    tables = [Table("The consensus of each scenario", rows, note)]
    if (outlook := place.outlook) is not None:
        size, time = (ends.tolist() for ends in outlook.peak_intervals())
        last = f"{number(outlook.values[outlook.now])} {clock.at(outlook.t[outlook.now])}"
        course = wording.peak_outlook(outlook.p_peak_passed, size, time, clock)
        sentences.append(f"The observed series was last at {last}. {course}")
    tables += [*_contrasts(place, clock), *_weights(place)]
    label = label or place.labels.get("target") or channel_label(like.channels[0])
    chart = _chart(place, like, label)
    return report.View(names.key(place.labels), sentences, chart, tables, cautions)


def _contrasts(place: Place, clock: Clock) -> Iterator[Table]:
    rows = [["Scenario", "Team", "Peak", "Total", "Timing", "Samples"]]
    for scenario, table in place.contrasts.items():
        for team, row in table.iloc[np.roll(np.arange(len(table)), 1)].iterrows():
            changes = [_change(row, "peak"), _change(row, "total"), clock.lag(row["timing"])]
            if team == ALL:
                rows.append([scenario, "All teams", *changes, ""])
            else:
                rows.append(["", team, *changes, "paired" if row["paired"] else "not paired"])
    if place.contrasts:
        note = "Each team is compared with itself. In brackets are 90 % confidence intervals."
        yield Table("The change from the reference scenario", rows, note)


def _change(row: pd.Series, name: str) -> str:
    change, low, high = (percent(row[name + end], "+") for end in ("", "_low", "_high"))
    return f"{change} ({low} to {high})" if low else change


def _weights(place: Place) -> Iterator[Table]:
    if place.weights is not None:
        rows = [["", "Before", "Given the observations"]]
        for column in ("scenario", "team"):
            sums = place.weights.groupby(column)[["prior", "weight"]].sum()
            rows += [
                [name, percent(prior), percent(weight)]
                for name, prior, weight in sums.itertuples()
                if name
            ]
        yield Table("The weight of each scenario and team", rows, _NO_VERDICT)


def _chart(place: Place, like: Trajectories, label: str) -> report.Chart:
    t, clock = like.t, Clock.of(like)
    times = [clock.moment(time) for time in t]
    chart = report.Chart(t.tolist() if like.dates is None else times, times, label, 0)
    pooled = Trajectories.concat(c for c in place.ensembles.values() if np.array_equal(c.t, t))
    spread = np.quantile(
        pooled.samples[..., 0], [0.1, 0.9], axis=0, weights=pooled.weights, method="inverted_cdf"
    )
    name = "Spread of the samples (middle 80 %), not a prediction interval"
    chart.band(name, spread[0], spread[1], GREY, 0.12)
    heights = [0.5 * spread[1].max()]
    for index, team in enumerate([] if pooled.groups is None else sorted(set(pooled.groups))):
        median = pointwise_median(pooled[pooled.groups == team])[:, 0]
        chart.line(f"{team}: weekly median", median, GREY, 1.2, dash=_DASHES[index % len(_DASHES)])
    for index, (name, task) in enumerate(place.tasks.items()):
        if task.model is not None:
            values = task.model[-1].predict(t)[:, 0]
            chart.line(f"Consensus {name}".strip(), values, _COLOURS[index % len(_COLOURS)], 2.5)
            heights.append(values.max())
    if (outlook := place.outlook) is not None and outlook.now < len(outlook.t) - 1:
        chart.fan(outlook.quantiles(), np.arange(len(outlook.t)) > outlook.now)
        heights.append(outlook.quantiles(0.75).max())
    if (seen := place.observations) is not None:
        chart.line("Observed", observed_series(seen)[0], "#000000", 2, dots=True)
        heights.append(seen.samples.max())
    chart.top = float(np.clip(1.05 * spread[1].max(), 1.1 * max(heights), 2 * max(heights))) or 1.0
    return chart
