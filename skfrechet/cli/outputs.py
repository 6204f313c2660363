"""The files of one fit, as bytes. Each figure has a title that lets it stand alone in a report."""

import argparse
import io
import textwrap
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pandas as pd

from skfrechet.cli import wording
from skfrechet.cli.analysis import Analysis
from skfrechet.cli.terminal import tell
from skfrechet.cli.wording import Clock, Facts
from skfrechet.io.files import CREATOR, to_csv
from skfrechet.io.saving import dumps, to_json
from skfrechet.io.tables import consensus_table
from skfrechet.messages import count
from skfrechet.plotting import (
    AlignmentDisplay,
    ClusterDisplay,
    ConsensusDisplay,
    ReproductionDisplay,
    canvas,
)

_DPI = 150
_TITLE_WIDTH = 110  # letters, at the size of the second line
# With no date, and no random names, the same input gives the same file. Type 42 fonts are the
# ones that journals accept.
_METADATA = {
    "png": {"Software": CREATOR},
    "svg": {"Creator": CREATOR, "Date": None},
    "pdf": {"Creator": CREATOR, "CreationDate": None},
}
_STYLE: Any = {"svg.hashsalt": "skfrechet", "pdf.fonttype": 42}


@dataclass(frozen=True)
class Outputs:
    """The figures' formats, and what the flags say of their captions and axes."""

    formats: list[str] | None
    conditions: list[str]
    observed_label: str = ""
    title: str | None = None
    label: str | None = None

    @classmethod
    def from_flags(cls, args: argparse.Namespace, observed_label: str = "") -> "Outputs":
        """Take what the flags say."""
        conditions = [f"{column}={value}" for column, value in args.where or []]
        return cls(args.figure_format, conditions, observed_label, args.title, args.label)

    def of(self, analysis: Analysis, facts: Facts) -> tuple[dict[str, bytes], str]:
        """Return the files by name, and the letters that no installed font has."""
        group = [f"{key}={value}" for key, value in facts.get("group", {}).items()]
        subject = [*group, *self.conditions]
        fits = [("", analysis, facts, subject)]
        for label, cluster in enumerate(analysis.clusters):
            own = facts["clusters"][label]
            fits.append((f"cluster-{label}/", cluster, own, [*subject, wording.cluster(own)]))
        files, drawings = dict[str, bytes](), {}
        for folder, fit, own, about in fits:
            files |= {folder + name: content for name, content in data_files(fit, own)}
            for name, figure in self._figures(fit, own, ", ".join(about), bool(facts["scale"])):
                if self.label and name != "reproduction":
                    figure.axes[0].yaxis.label.set_text(canvas.shortened(self.label, _TITLE_WIDTH))
                drawings[folder + name] = figure
        drawn, lacking = render(drawings, self.formats)
        return files | drawn, lacking

    def _figures(
        self, analysis: Analysis, facts: Facts, subject: str, scaled: bool
    ) -> Iterator[tuple[str, Any]]:
        curves, model, confidence = analysis.curves, analysis.model, analysis.confidence
        title, clock = wording.title(facts), Clock.of(curves)

        figure, ax = new_figure()
        # Among curves of very different size, the consensus of the scaled ones would be lost. But
        # the spread and the errors are those of the curves as given, so those are not drawn then.
        drawn = analysis.scaled.unsmoothed() if scaled else curves
        ConsensusDisplay.from_estimator(
            analysis.consensus,
            drawn,
            spread=() if scaled else (0.5, 0.9),
            baselines=not (scaled and analysis.comparison),
            confidence=confidence,
            sample_weight=analysis.consensus.weights_,
            observed=analysis.comparison,
            observed_label=self.observed_label,
            ax=ax,
        )
        steps = f"{wording.steps(facts)} {'The curves are drawn scaled.' * scaled}".strip()
        details = [subject, steps, *wording.headlines(facts, clock)]
        caption(figure, self.title or title, [title * bool(self.title), *details])
        yield "consensus", figure

        if len(model) > 1:
            panels = 3 if any(hasattr(step, "warps") for step in model) else 2
            figure, axes = new_figure(panels, shared=not facts["scale"])
            AlignmentDisplay.from_estimator(model, curves, ax=axes)
            details = [subject, title, wording.steps(facts)]
            caption(figure, "The curves as given and as aligned", details)
            yield "alignment", figure

        if facts["reproduction_number"]:
            figure, ax = new_figure()
            ReproductionDisplay.from_estimator(model, confidence=confidence, ax=ax)
            caption(figure, "The reproduction number over time", [subject, title])
            yield "reproduction", figure

        if analysis.clustering:
            figure, ax = new_figure()
            ClusterDisplay.from_estimator(analysis.clustering, drawn, ax=ax)
            clusters = count(len(analysis.clusters), "cluster")
            caption(figure, f"{clusters} of {wording.inputs(facts)}", [subject, steps * scaled])
            yield "clusters", figure


def data_files(analysis: Analysis, facts: Facts) -> Iterator[tuple[str, bytes]]:
    """Yield the tables, the summary and the model of a fit."""
    yield "consensus.csv", to_csv(consensus_table(analysis.consensus, analysis.confidence))
    yield "curves.csv", to_csv(pd.DataFrame(analysis.columns))
    yield "summary.json", dumps(facts, indent=2).encode() + b"\n"
    yield "model.json", to_json(analysis.consensus)
    if analysis.influence is not None:
        yield "leave-one-out.csv", to_csv(analysis.influence.reset_index())
    if analysis.comparison:
        yield "comparison.csv", to_csv(analysis.comparison.errors.reset_index())


def new_figure(columns: int = 1, shared: bool = False) -> tuple[Any, Any]:
    """Return a figure that no window shows, and its axes. The first two may share a scale."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5 + 1.5 * columns, 6), layout="constrained")
    return figure, canvas.new_axes(columns, shared, figure)


def caption(figure: Any, title: str, details: Iterable[str]) -> None:
    """Put a title and details above the axes, and the legend below, where it hides no curve."""
    lines = [canvas.shortened(line, 6 * _TITLE_WIDTH) for line in details if line]
    text = "\n".join(part for line in lines for part in textwrap.wrap(line, _TITLE_WIDTH))
    left = {"x": 0.01, "ha": "left", "va": "top", "parse_math": False}
    height = figure.get_figheight()
    title = canvas.shortened(title, _TITLE_WIDTH)
    figure.text(y=1 - 0.1 / height, s=title, size="large", weight="bold", **left)
    figure.text(y=1 - 0.38 / height, s=text, color="#404040", **left)
    used = 0.42 + 0.18 * len(text.splitlines())  # inches
    figure.get_layout_engine().set(rect=(0, 0, 1, 1 - used / height))

    entries: dict[str, Any] = {}
    for ax in figure.axes:
        if legend := ax.get_legend():
            entries |= dict(zip(*reversed(ax.get_legend_handles_labels()), strict=True))
            legend.remove()
    if entries:
        _legend_below(figure, entries)


def _legend_below(figure: Any, entries: dict[str, Any]) -> None:
    """Add a legend in as many columns, up to three, as its labels leave room for."""
    style = {"loc": "outside lower center", "frameon": False, "handlelength": 3}
    for columns in (3, 2, 1):
        legend = figure.legend(entries.values(), entries, ncols=columns, **style)
        for label in legend.get_texts():
            label.set_parse_math(False)
        canvas.cover(legend.get_texts())
        with _quiet_about_letters():
            if columns == 1 or legend.get_window_extent().width <= figure.bbox.width:
                return
        legend.remove()


@contextmanager
def _quiet_about_letters() -> Iterator[None]:
    """Silence Matplotlib about letters that no font has, which the command reports itself."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def render(figures: dict[str, Any], formats: list[str] | None) -> tuple[dict[str, bytes], str]:
    """Return the files of figures by name, and the letters that no installed font has."""
    from matplotlib import rc_context

    files, lacking = {}, ""
    with _quiet_about_letters(), rc_context(_STYLE):
        for name, figure in figures.items():
            legends = [text for legend in figure.legends for text in legend.get_texts()]
            labels = [ax.yaxis.label for ax in figure.axes]
            lacking += canvas.cover([*figure.texts, *legends, *labels])
            for kind in formats or ["png"]:
                file = io.BytesIO()
                figure.savefig(file, format=kind, dpi=_DPI, metadata=_METADATA[kind])
                files[f"{name}.{kind}"] = file.getvalue()
    return files, lacking


def tell_of_fonts(lacking: Iterable[str]) -> None:
    """Say which letters of the figures no installed font has, if there are any."""
    if letters := "".join(dict.fromkeys("".join(lacking))):
        remedy = "Install one that has, such as Noto Sans for that script."
        tell("note", f"No installed font has {letters[:12]}, so the figures show boxes. {remedy}")
