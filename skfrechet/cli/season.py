"""The command `skfrechet season`."""

import argparse
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from skfrechet._parallel import on_cluster, parallel_map
from skfrechet.cli import report, season_words, summary
from skfrechet.cli.analysis import Analysis
from skfrechet.cli.destination import Destination
from skfrechet.cli.facts import facts_of
from skfrechet.cli.flags import check_values, spell, spelled
from skfrechet.cli.input import input_files, reading_options, without_empty
from skfrechet.cli.job import Report
from skfrechet.cli.outputs import Outputs, caption, data_files, new_figure, render, tell_of_fonts
from skfrechet.cli.terminal import tell
from skfrechet.cli.wording import Clock, Facts
from skfrechet.io.files import to_csv
from skfrechet.io.reading import read_groups
from skfrechet.io.saving import dumps
from skfrechet.io.tables import reproduction_table
from skfrechet.messages import (
    FAILURES,
    Message,
    Option,
    collected_warnings,
    notes_about,
    warnings_withheld,
)
from skfrechet.plotting import ReproductionDisplay
from skfrechet.plotting.canvas import GREEN, GREY
from skfrechet.plotting.season import LEVEL_COLOURS, display_of, name_places, to_come, view_of
from skfrechet.trajectories.calendar import Season
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import to_population
from skfrechet.workflows.season import SeasonAssessment, assess_season

_GIVEN = {"scale": "peak", "align": "shift", "n_clusters": None}
_PER_WORKER = 40  # series that take as long as a worker does to start


@dataclass(frozen=True)
class Findings:
    """What `--json` prints of one series, its part of the page, and its typical season's files."""

    facts: Facts
    view: report.View
    typical: Report


@dataclass(frozen=True)
class Job:
    """What to do with each series. `outputs` is None if nothing is written."""

    options: dict[str, Any]
    outputs: Outputs | None
    per: float | None

    def attempt(self, group: tuple[dict[str, str], Trajectories | ValueError]) -> Findings:
        """Assess one of several series, or say why that failed."""
        try:
            with notes_about(None):
                return self.run(*group)
        except FAILURES as error:
            facts = {"group": group[0], "error": spelled(error)}
            view = report.View(group[0], [], cautions=[spelled(error)])
            return Findings(facts, view, Report(facts, Clock()))

    def run(self, group: dict[str, str], series: Trajectories | ValueError) -> Findings:
        """Assess a series."""
        if isinstance(series, ValueError):
            raise series
        if self.per:
            if series.population is None:
                raise ValueError("--per needs the people behind the input. Add --population N.")
            rates = series.samples * to_population(series, self.per)[:, None, None]
            series = series.with_grid(series.t, rates, series.observed)
        with collected_warnings() as raised:
            found = assess_season(series, **self.options)
            analysis, clock = Analysis(found.past, found.typical, _GIVEN), Clock.of(found.past)
            named = {"group": group} if group else {}
            typical = named | facts_of(analysis)
            # The remedies of the typical season's checks are flags of `fit`.
            own = [spelled(message) for message in raised if message.code not in typical["checks"]]
            facts = named | _facts(found, typical) | {"warnings": list(dict.fromkeys(own))}
            typical["warnings"] = list(typical["checks"].values())
            own_clock = replace(clock, season_id=found.standing["id"] if found.standing else "")
            label = self.outputs.label if self.outputs else None
            words = season_words.Words(facts, own_clock, label)
            cautions = [*facts["warnings"], *words.faults()]
            view = report.View(group, words.sentences(), None, list(words.tables()), cautions)
            files, lacking = dict[str, bytes](), ""
            if self.outputs:
                tables = [*view.tables, *words.look_back(found.look_back())]
                view = replace(view, chart=_chart(found, words), tables=tables)
                files, lacking = _files(found, analysis, typical, words, self.outputs)
        return Findings(facts, view, Report(typical, clock, files, lacking))


def run(args: argparse.Namespace) -> int:
    """Read, assess, write and print, in that order."""
    check_values(args)
    inputs = input_files(args)
    out = args.out and Destination.checked(args.out, inputs, bool(args.by), ["report.html"])
    options = {
        "season_start": args.season_start,
        "current": None if args.current.lower() == "none" else args.current,
        "exclude": args.exclude or (),
        "n_seasons": args.seasons,
        "thresholds": args.thresholds,
        "periods": args.periods and tuple(args.periods),
        "random_state": args.seed,
    }
    job = Job(options, Outputs.from_flags(args) if out else None, args.per)
    with warnings_withheld("seasons"):  # the advice to cut the series into seasons
        reading = {k: v for k, v in reading_options(args).items() if k not in options}
        try:
            groups, empty = without_empty(read_groups(args.paths, args.by or [], **reading))
        except ValueError as error:
            raise ValueError(Message.of(error).spelled(_spell).rstrip()) from error
    if args.by:
        few = len(groups) < (2 if out else _PER_WORKER) and not args.scheduler
        with on_cluster(args.scheduler):
            n_jobs = args.jobs or (1 if few else -1)
            found = parallel_map(job.attempt, groups, n_jobs=n_jobs, description="Assessing")
    else:
        found = [job.run(*groups[0])]

    ranked = sorted(found, key=lambda each: season_words.usualness(each.facts))
    overview = season_words.overview([each.facts for each in ranked]) if args.by else None
    lead = season_words.lead([each.facts for each in ranked]) if args.by else []
    if out:
        title = args.title or season_words.title([each.facts for each in found], job.outputs)
        views = [each.view for each in ranked]
        page = report.page(title, lead, views, overview, season_words.NOTES)
        out.write([each.typical for each in found], empty, {"report.html": page})
    facts = [each.facts for each in found]
    if args.json:
        print(dumps(facts if args.by else facts[0], indent=2), flush=True)
    elif overview:
        print(report.as_text(lead, [overview]), flush=True)
    else:
        print(report.as_text(found[0].view.sentences, found[0].view.tables), flush=True)
    for kind, message in summary.messages([{"checks": {}} | each for each in facts]):
        tell(kind, message)
    if not args.by:
        for fault in season_words.Words(facts[0], Clock()).faults():
            tell("warning", fault)
    tell_of_fonts(each.typical.lacking for each in found)
    if out:
        tell("note", f"Open {args.out / 'report.html'}. The tables and figures are beside it.")
    return int(any("error" in each for each in facts))


def _spell(option: Option) -> str:
    """Spell the reader's advice for this command, which takes each series by itself."""
    if option.name == "season_start":  # which it finds unaided
        return ""
    if option.name == "channels":
        return spell(Option("channels", option.value or "NAME"))
    return spell(Option("by", option.value) if option.name == "id" else option)


def _facts(found: SeasonAssessment, typical: Facts) -> Facts:
    facts: Facts = {
        "season_start": found.past.season,
        "seasons": found.past.ids.tolist(),
        "excluded": found.excluded,
        "typical": typical,
        "thresholds": found.thresholds and found.thresholds.thresholds_.to_dict(),
        "threshold_method": found.thresholds and found.thresholds.method,
        "threshold_seasons": found.thresholds and found.thresholds.n_seasons_,
        "current": None,
        "outlook": None,
    }
    if found.standing:
        facts["current"] = found.standing | {"date": found.standing["date"].date().isoformat()}
    if found.transmission and (course := reproduction_table(found.transmission, None)) is not None:
        facts["current"]["reproduction_number"] = course.dropna().to_dict("list")
    if found.outlook:
        dates = {end: day.date().isoformat() for end, day in found.outlook["peak_date"].items()}
        weeks = _bands(found).to_dict("records")
        facts["outlook"] = found.outlook | {"peak_date": dates, "weeks": weeks}
    return facts


def _bands(found: SeasonAssessment) -> pd.DataFrame:
    bands = found.bands()
    return bands.assign(date=[day.date().isoformat() for day in bands["date"]])


def _chart(found: SeasonAssessment, words: season_words.Words) -> report.Chart:
    shown = display_of(found)
    span, top = view_of(shown)
    places, names, axis = Season.of(shown.season).ticks(*span, shown.unit or "day")
    times = [words.clock.moment(time) for time in shown.t]
    chart = report.Chart(
        shown.t.tolist(), times, words.label, top, axis, [*span], [places.tolist(), names]
    )
    for name, values in shown.past.items():
        chart.line(name, values, f"{GREY}80", 1, group="Earlier seasons")
    chart.names = name_places(shown)
    for name, value in (shown.thresholds or {}).items():
        level = np.full(len(shown.t), value)
        chart.line(
            f"Threshold: {name.replace('_', ' ')}", level, LEVEL_COLOURS[name], 1.3, dash="dot"
        )
    chart.line("Typical season", shown.typical, GREEN, 2.5)
    if shown.current:
        name, values = shown.current
        if shown.quantiles is not None and to_come(values).any():
            chart.fan(shown.quantiles, to_come(values))
        chart.line(f"{name}, this season", values, "#000000", 3, dots=len(values) < 60)
    return chart


def _files(
    found: SeasonAssessment,
    analysis: Analysis,
    typical: Facts,
    words: season_words.Words,
    outputs: Outputs,
) -> tuple[dict[str, bytes], str]:
    """Return the files of a series. Of many places the page has the charts, as figures are slow."""
    files = {"outlook.csv": to_csv(_bands(found))} if found.outlook else {}
    if "group" in typical:
        return files | dict(data_files(analysis, typical)), ""
    figure, ax = new_figure()
    display = display_of(found)
    display.label = words.label
    display.plot(ax)
    title = outputs.title or season_words.title([words.facts], outputs)
    caption(figure, title, [" ".join(words.sentences())])
    figures = {"season": figure}
    if found.transmission and words.facts["current"]["reproduction_number"]["time"]:
        figures["reproduction"], ax = new_figure()
        ReproductionDisplay.from_estimator(found.transmission, ax=ax)
        caption(figures["reproduction"], "The reproduction number over time", [title])
    own, lacking = render(figures, outputs.formats)
    fitted, also_lacking = replace(outputs, title=None).of(analysis, typical)
    return files | fitted | own, lacking + also_lacking
