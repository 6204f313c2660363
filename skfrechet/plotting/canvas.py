"""What all figures share: colours, fonts, axes with dates, and lines for any number of curves."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from skfrechet._statistics import representatives
from skfrechet._typing import Floats, Mask
from skfrechet.estimators.pipeline import fitted_consensus, input_curves, template_of
from skfrechet.fitting.template import Template
from skfrechet.messages import count, rounded
from skfrechet.trajectories.calendar import Season, to_dates
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import main_channel, select, to_population

# Okabe and Ito's colours. Lines differ in their dashes too, so no figure relies on colour alone.
BLUE, SKY, GREEN = "#0072B2", "#56B4E9", "#009E73"
ORANGE, RED, PINK, GREY = "#E69F00", "#D55E00", "#CC79A7", "#707070"
# For teams or clusters. None is near the red of the consensus, and more could not be told apart.
PALETTE = (BLUE, GREEN, ORANGE, PINK, SKY, "#7B3294", "#8C6D31", "#B5BD00", "#004D40", "#9E9AC8")
_MOST_LINES = 300
_MOST_COLOURED = 150  # more lines would run into one colour
_LONGEST_LABEL = 40
_FOOT, _SHOULDER = 0.1, 0.75  # of a wave's height
_NOTICED = 0.015  # of the area under the curves; less is not worth an entry in the legend
_INVISIBLE = 0.005  # of the peak: about the width of a line
# For ticks that are years, months, days, hours, minutes or seconds apart. Matplotlib's own put a
# bare year in place of January, so that "Dec, 2024, Feb" seems to start in December 2024.
_DATE_FORMATS: dict[str, Any] = {
    "formats": ["%Y", "%b", "%d\n%b", "%H:%M", "%H:%M", "%S.%f"],
    "zero_formats": ["", "%b\n%Y", "%d\n%b", "%d\n%b", "%H:%M", "%H:%M"],
    "offset_formats": ["", "%Y", "%Y", "%d %b %Y", "%d %b %Y", "%d %b %Y %H:%M"],
}
_LABELS = {"E": "Exposed", "I": "Infectious", "value": "Value"}


@dataclass(frozen=True)
class Scene:
    """One channel of some curves, for the population and on the calendar of a consensus."""

    template: Template
    curves: Trajectories
    channel: str

    @classmethod
    def of(cls, estimator: Any, X: Any, channel: str | None) -> "Scene":
        """Pick the channel, by default that of the peak."""
        channels = fitted_consensus(estimator).channels_
        if channel is not None and channel not in channels:
            raise ValueError(f"channel={channel!r} was not fitted. Use one of {channels}.")
        channel = channel or channels[main_channel(channels)]
        return cls(template_of(estimator), input_curves(estimator, X), channel)

    @property
    def t(self) -> Floats:
        """The curves' times."""
        return self.template.times_of(self.curves)

    @property
    def label(self) -> str:
        """What the vertical axis shows."""
        name = channel_label(self.channel)
        rescaled = (to_population(self.curves, self.template.population) != 1).any()
        return f"{name} per {self.template.population:,.0f}" if rescaled else name

    def series(self, curves: Trajectories) -> Floats:
        """Return the channel of these or like curves, (curves, times)."""
        values = select(curves.values, curves.channels, (self.channel,))[..., 0]
        return values * to_population(curves, self.template.population)[:, None]

    def consensus(self) -> tuple[Floats, Floats]:
        """Return the consensus on a fine grid."""
        t = fine_grid(self.template)
        return t, self.template.curve(t)[:, self.template.channels.index(self.channel)]


def channel_label(channel: str) -> str:
    """Return what an axis calls a channel."""
    return _LABELS.get(channel, channel)


def fan_values(quantiles: Floats, wanted: Mask) -> Floats:
    """Return quantiles at the wanted times and beside them, so that they grow out of the data."""
    beside = np.pad(wanted, 1)
    return np.where(beside[:-2] | wanted | beside[2:], quantiles, np.nan)


def fine_grid(template: Template) -> Floats:
    """Return times at which a fitted curve looks smooth."""
    curve = template.curve
    return np.linspace(curve.start, curve.stop, max(4 * curve.pieces.shape[1], 500) + 1)


def shortened(name: object, length: int = _LONGEST_LABEL) -> str:
    """Return a user's text on one line, short enough to leave room for the figure."""
    text = "".join(c if c.isprintable() else " " for c in str(name))
    text = text if len(text) <= length else text[: length - 1] + "…"
    return f" {text}" if text.startswith("_") else text  # or a legend would skip it


def _tick(value: float, ticks: Floats) -> str:
    """Return the label of one of an axis's `ticks`, with as many decimals as the others."""
    exact = (d for d in range(7) if np.allclose(ticks.round(d), ticks, 0, 1e-6 * np.ptp(ticks)))
    decimals = next(exact, None)
    return f"{value:,.12g}" if decimals is None else f"{value:z,.{decimals}f}"


def new_axes(columns: int = 1, shared: bool = False, figure: Any = None) -> Any:
    """Return axes in a figure, by default a new one of pyplot. The first two may share a scale."""
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(4 + 3.5 * columns, 4.4), layout="constrained")
    axes = figure.subplots(1, columns)
    if shared:
        axes[1].sharey(axes[0])
        axes[1].tick_params(labelleft=False)
    return axes


@dataclass(frozen=True)
class Canvas:
    """Axes with time on the horizontal, as dates from a `start`, or as a `season`'s calendar."""

    ax: Any
    start: pd.Timestamp | None
    unit: str | None
    season: str | None = None

    def x(self, t: Floats) -> Floats:
        """Return the positions of times."""
        from matplotlib.dates import date2num

        return t if self.start is None else date2num(to_dates(t, self.start, self.unit or "day"))

    def inputs(
        self,
        t: Floats,
        series: Floats,
        *,
        groups: np.ndarray | None = None,
        observed: Mask | None = None,
    ) -> None:
        """Draw curves the fainter the more they are, and of very many an even sample.

        Each of a few `groups` gets a colour. What was not `observed` is dotted.
        """
        x = self.x(t)
        observed = np.ones(series.shape, bool) if observed is None else observed
        alpha = float(np.clip(1.6 / np.sqrt(min(len(series), _MOST_LINES)), 0.1, 0.7))
        codes, names = pd.factorize(np.zeros(len(series)) if groups is None else groups, sort=True)
        if 1 < len(names) <= len(PALETTE) and codes.min() >= 0:
            for code, (name, colour) in enumerate(zip(names, PALETTE, strict=False)):
                rows = even_sample(series, codes == code, _MOST_COLOURED // len(names))
                self.lines(x, series[rows], observed[rows], colour, min(2.5 * alpha, 0.8))
                label = f"{shortened(name)} ({(codes == code).sum():,})"
                self.ax.plot([], [], color=colour, linewidth=1.5, label=label)
        else:
            rows = even_sample(series, np.ones(len(series), bool), _MOST_LINES)
            self.lines(x, series[rows], observed[rows], GREY, alpha)
            noun = "season" if self.season else "input curve"
            label = count(len(series), noun)
            label += f" ({len(rows)} drawn)" * (len(rows) < len(series))
            self.ax.plot([], [], color=GREY, linewidth=0.8, label=label)  # legible, however faint
        first, last = x[[0, -1]] if self.ax.get_autoscalex_on() else self.ax.get_xlim()
        in_view = (x >= first) & (x <= last)
        sizes = np.abs(series[:, in_view])
        if sizes[~observed[:, in_view]].sum() > _NOTICED * sizes.sum():
            self.ax.plot([], [], ":", color=GREY, linewidth=1, label="Continued, or filled in")

    def lines(self, x: Floats, series: Floats, seen: Mask, colour: str, alpha: float) -> None:
        """Draw curves at the positions `x`, dotted where they were not `seen`."""
        from matplotlib.collections import LineCollection

        # A dotted stretch begins and ends at an observed value.
        beside = np.pad(~seen, ((0, 0), (1, 1)))
        dotted = beside[:, :-2] | beside[:, 1:-1] | beside[:, 2:]
        for shown, dashes in ((seen, "-"), (dotted, ":")):
            values = np.where(shown, series, np.nan)[shown.any(axis=1)]
            if len(values):
                points = np.stack([np.broadcast_to(x, values.shape), values], axis=-1)
                style = {"colors": colour, "linestyles": dashes, "linewidths": 0.8, "alpha": alpha}
                self.ax.add_collection(LineCollection(list(points), zorder=1.5, **style))

    def fan(self, t: Floats, quantiles: Floats, wanted: Mask) -> Any:
        """Draw a forecast's five quantiles at the `wanted` times, and return the median's line."""
        shown, x = fan_values(quantiles, wanted), self.x(t)
        for level, low, high, alpha in ((90, 0, 4, 0.15), (50, 1, 3, 0.3)):
            style = {"color": BLUE, "alpha": alpha, "linewidth": 0}
            label = f"{level} % prediction interval"
            self.ax.fill_between(x, shown[low], shown[high], label=label, **style)
        return self.ax.plot(x, shown[2], "--", color=BLUE, label="Median of the forecast")[0]

    def leave_out_wild(self, series: Floats, needed: float) -> None:
        """Let curves that would flatten all others run off the top, and say so."""
        self.limit_height(series, needed)
        self.note_off_the_top(series, self.ax)

    def limit_height(self, series: Floats, needed: float) -> None:
        """End the vertical axis below the curves that would flatten all others.

        The axis reaches `needed`, the height of what must be seen whole, and up to twice that for
        three quarters of the curves. It goes on to hold each curve that is under twice as high.
        """
        peaks = series.max(axis=1)
        usual = np.clip(np.quantile(peaks, 0.75, method="lower"), needed, 2 * needed)
        if usual <= 0 or peaks.max() <= 3 * usual:
            return
        top = 1.08 * peaks[peaks <= 2 * usual].max(initial=usual)
        self.ax.set_ylim(max(min(series.min(), 0), -top) - 0.03 * top, top)

    def note_off_the_top(self, series: Floats, legend_ax: Any, prefix: str = "") -> None:
        """Count the curves that leave these axes, in the legend of `legend_ax`."""
        if self.ax.get_autoscaley_on():
            return
        peaks = series.max(axis=1)
        if n := int((peaks > self.ax.get_ylim()[1]).sum()):
            label = f"{prefix}{count(n, 'curve')} off the top,"
            label += "\n" if prefix else " "  # a panel is narrow
            label += f"up to {rounded(peaks.max())}"
            legend_ax.plot([], [], "^", color=GREY, markersize=5, label=label)

    def frame(
        self, window: Floats, consensus: tuple[Floats, Floats], t: Floats, series: Floats
    ) -> None:
        """Show the inputs' `window`, and on a shaded ground what the consensus does beyond it.

        That is the rest of its wave after the window, but only the top of it before. Of a window
        in which little happens, only the times at which some curve can be seen are shown.
        """
        times, values = consensus
        heights = values - values.min()
        wave, top = (times[heights >= share * heights.max()] for share in (_FOOT, _SHOULDER))
        first, last = min(window[0], top[0]), max(window[-1], wave[-1])
        busy = np.append(t[np.abs(series).max(axis=0) > _INVISIBLE * values.max()], wave)
        if 0 < (length := np.ptp(busy)) < (last - first) / 3:
            first, last = max(first, busy.min() - length / 4), min(last, busy.max() + length / 4)
        label = "Beyond the inputs' window"
        for ends in ((first, window[0]), (window[-1], last)):
            if ends[1] - ends[0] > 0.01 * (last - first):
                self.ax.axvspan(*self.x(np.array(ends)), color="#FFF6E0", zorder=0, label=label)
                label = ""
        self.ax.set_xlim(self.x(np.array([first, last])))

    def finish(self, label: str, legend: bool = True) -> None:
        """Label the axes. A user's text is never read as mathematics."""
        from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

        ax = self.ax
        ax.margins(x=0)
        ax.autoscale_view()
        if self.season:
            first, last = ax.get_xlim()
            times, names, title = Season.of(self.season).ticks(first, last, self.unit or "day")
            ax.set_xticks(times, names)
            ax.set_xlabel(title)
        elif self.start is None:
            ax.set_xlabel((self.unit or "time").capitalize())
            ax.locator_params(axis="x", steps=[1, 2, 5, 10])
        else:
            ax.xaxis_date()
            ax.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=8))
            ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, **_DATE_FORMATS))
        ax.set_ylabel(shortened(label, 2 * _LONGEST_LABEL).strip(), parse_math=False)
        ax.yaxis.set_major_formatter(lambda value, _: _tick(value, ax.get_yticks()))
        ax.spines[["top", "right"]].set_visible(False)
        if legend:
            ground = {"framealpha": 0.85, "edgecolor": "none"}  # it may lie over curves
            box = ax.legend(fontsize="small", loc=self._emptier_corner(), handlelength=3, **ground)
            for text in box.get_texts():
                text.set_parse_math(False)
            cover(box.get_texts())
        cover([ax.yaxis.label])

    def _emptier_corner(self) -> str:
        # Matplotlib's own search is slow for many curves, and does not see all of them.
        tallest = max(self.ax.lines, key=lambda line: np.max(line.get_ydata(), initial=-np.inf))
        peak = tallest.get_xdata()[np.argmax(tallest.get_ydata())]
        return "upper right" if peak <= np.mean(self.ax.get_xlim()) else "upper left"


def even_sample(series: Floats, among: Mask, most: int) -> np.ndarray:
    """Return at most `most` of the marked rows, evenly from the lowest peak to the highest."""
    rows = np.flatnonzero(among)
    if len(rows) <= most:
        return rows
    return rows[representatives(series.max(axis=1)[rows], np.ones(len(rows)), most)[0]]


def cover(texts: Iterable[Any]) -> str:
    """Give each of Matplotlib's texts the installed fonts that its letters need.

    Returns the letters that no installed font has.
    """
    from matplotlib import font_manager

    lacking: dict[str, None] = {}
    for label in texts:
        if label.get_text().isascii():
            continue
        own = _letters(font_manager.findfont(label.get_fontproperties()))
        wanted = [c for c in label.get_text() if c.isprintable() and ord(c) not in own]
        families = [family for family in map(_family_with, wanted) if family]
        label.set_fontfamily(list(dict.fromkeys([*label.get_fontfamily(), *families])))
        lacking |= dict.fromkeys(c for c in wanted if not _family_with(c))
    return "".join(lacking)


@cache
def _family_with(letter: str) -> str | None:
    from matplotlib.font_manager import fontManager

    # Upright fonts of normal weight first. "Last Resort" has every letter, but as a box.
    fonts = sorted(fontManager.ttflist, key=lambda f: (f.style != "normal", f.weight != 400))
    real = (font for font in fonts if "lastresort" not in font.name.lower().replace(" ", ""))
    return next((font.name for font in real if ord(letter) in _letters(font.fname)), None)


@cache
def _letters(path: str) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):  # removed or damaged since Matplotlib listed it
        return frozenset()
    return frozenset(font.get_charmap() if font.scalable else ())
