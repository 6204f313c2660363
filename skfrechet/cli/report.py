"""The page that `season` and `hub` write: one file, which draws its charts with no network."""

import textwrap
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

import numpy as np

from skfrechet import __version__
from skfrechet._typing import Floats, Mask
from skfrechet.cli import terminal
from skfrechet.io.files import CREATOR
from skfrechet.plotting.canvas import BLUE, fan_values

Numbers = list[float | None]


@dataclass(frozen=True)
class Table:
    """Rows of text, of which the first is the header. `links` has the view of each other row."""

    title: str
    rows: list[list[str]]
    note: str = ""
    links: list[int] | None = None


@dataclass
class Chart:
    """Lines and bands over the positions `x`, whose names are `times`. Later ones lie in front."""

    x: list[Any]
    times: list[str]
    label: str
    top: float
    axis: str = ""
    span: list[float] | None = None
    ticks: list[list[Any]] | None = None
    names: dict[str, tuple[float, float]] = field(default_factory=dict)  # written into the chart
    traces: list[dict[str, Any]] = field(default_factory=list)

    def line(self, name: str, y: Floats, colour: str, width: float, **style: Any) -> None:
        """Add a line. Those of one `group` have one entry in the legend."""
        group = style.pop("group", name)
        listed = all(trace["group"] != group for trace in self.traces)
        known = {"name": name, "y": _numbers(y), "colour": colour, "width": width}
        self.traces.append(known | {"group": group, "listed": listed} | style)

    def band(self, name: str, low: Floats, high: Floats, colour: str, opacity: float) -> None:
        """Add an area between two lines."""
        red, green, blue = bytes.fromhex(colour[1:])
        self.line(name, high, f"rgba({red},{green},{blue},{opacity})", 0, low=_numbers(low))

    def fan(self, quantiles: Floats, wanted: Mask) -> None:
        """Add the five quantiles of an outlook at the `wanted` times."""
        shown = fan_values(quantiles, wanted)
        self.band("Outlook: 90 % prediction interval", shown[0], shown[4], BLUE, 0.15)
        self.band("Outlook: 50 % prediction interval", shown[1], shown[3], BLUE, 0.3)
        self.line("Outlook: median", shown[2], BLUE, 2, dash="dash")


@dataclass(frozen=True)
class View:
    """What the page shows for one choice, such as of a place."""

    key: dict[str, str]
    sentences: list[str]
    chart: Chart | None = None
    tables: list[Table] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


def page(
    title: str, lead: list[str], views: list[View], overview: Table | None, notes: list[str]
) -> bytes:
    """Return the page, which opens with the first view."""
    from jinja2 import Environment
    from plotly.offline import get_plotlyjs

    source = files("skfrechet.cli").joinpath("report.html").read_text("utf-8")
    template = Environment(autoescape=True, trim_blocks=True).from_string(source)
    choices = {name: sorted({view.key[name] for view in views}) for name in views[0].key}
    return template.render(
        title=title,
        lead=lead,
        views=views,
        choices={name: values for name, values in choices.items() if len(values) > 1},
        data=[{"key": view.key, "chart": view.chart and vars(view.chart)} for view in views],
        overview=overview,
        notes=notes,
        plotly=get_plotlyjs(),
        creator=CREATOR,
        version=__version__,
    ).encode(errors="replace")


def as_text(sentences: list[str], tables: list[Table], most_rows: int | None = None) -> str:
    """Return sentences and tables for the terminal."""
    parts = ["\n".join(textwrap.fill(terminal.printable(each), 80) for each in sentences)]
    for table in tables:
        rows = table.rows[: most_rows and most_rows + 1]
        more = f"And {len(table.rows) - len(rows):,} more. " * (len(rows) < len(table.rows))
        parts += [table.title, terminal.table(rows, "<" * len(rows[0]))]
        parts += [terminal.paragraph(more + table.note)] * bool(more + table.note)
    return "\n\n".join(parts)


def _numbers(values: Floats) -> Numbers:
    return [float(f"{value:.4g}") if np.isfinite(value) else None for value in values.tolist()]
