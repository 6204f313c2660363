"""A season among the earlier ones, with the thresholds and the outlook."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np

from skfrechet._typing import Floats
from skfrechet.plotting import canvas
from skfrechet.plotting.display import Display
from skfrechet.trajectories.ensemble import main_channel, observed_series
from skfrechet.workflows.season import SeasonAssessment, courses_of

LEVEL_COLOURS = {
    "epidemic": canvas.GREY,
    "medium": canvas.ORANGE,
    "high": canvas.RED,
    "very_high": "#7B3294",
}
_QUIET = 0.05  # of the height, below which the ends of the year are left out of view
_TALLEST = 2.5  # times this season's likely course, or the typical season; more runs off the top
_MARGIN = 0.08  # of the year


@dataclass(eq=False, repr=False)
class SeasonDisplay(Display):
    """The current season in front of the typical and the earlier ones, with its outlook.

    Use `from_assessment` to make one.

    Parameters
    ----------
    t, typical : ndarray of shape (times,)
        The times from the start of a season, and the typical season.
    past : dict
        The values of each earlier season, by its name.
    current : (str, ndarray of shape (times,)), default=None
        The name and the values of this season, with NaN where there is none.
    thresholds : dict, default=None
        The thresholds by name.
    quantiles : ndarray of shape (5, times), default=None
        The 5, 25, 50, 75 and 95 % points of the outlook.
    label : str, default="Value"
        What the vertical axis shows.
    unit, season : str, default=None
        The unit of time, and the start of the season.

    Attributes
    ----------
    ax_ : Axes
        The axes.
    figure_ : Figure
        Their figure.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrechet import Trajectories, assess_season
    >>> from skfrechet.plotting import SeasonDisplay
    >>> weeks = np.arange(6 * 52 + 20)
    >>> cases = 20 + 500 * np.exp(-(((weeks % 52 - 26) / 5) ** 2)) * (1 + weeks // 52 % 3)
    >>> season = assess_season(Trajectories([cases], weeks, start="2017-07-03", unit="week"))
    >>> SeasonDisplay.from_assessment(season).ax_.get_xlabel()
    'ISO week'
    """

    t: Floats
    typical: Floats
    past: dict[str, Floats]
    _: KW_ONLY
    current: tuple[str, Floats] | None = None
    thresholds: dict[str, float] | None = None
    quantiles: Floats | None = None
    label: str = "Value"
    unit: str | None = None
    season: str | None = None

    @classmethod
    def from_assessment(cls, assessment: SeasonAssessment, *, ax: Any = None) -> Self:
        """Plot a result of `assess_season`.

        Parameters
        ----------
        assessment : SeasonAssessment
            The result.
        ax : Axes, default=None
            By default those of a new figure.

        Returns
        -------
        SeasonDisplay
            The display.
        """
        return cls(**vars(display_of(assessment))).plot(ax)

    def _draw(self, ax: Any) -> None:
        from matplotlib.patheffects import withStroke

        page, t = canvas.Canvas(ax, None, self.unit, self.season), self.t
        (first, last), top = view_of(self)
        if self.current:
            name, values = self.current
            style = {"color": "black", "linewidth": 2.5, "markersize": 3, "zorder": 5}
            ax.plot(t, values, "o-" if len(t) < 60 else "-", label=name, **style)
            if self.quantiles is not None and (ahead := to_come(values)).any():
                page.fan(t, self.quantiles, ahead)
        ax.plot(t, self.typical, color=canvas.GREEN, linewidth=2, label="Typical season")
        ax.plot([], [], color=canvas.GREY, linewidth=0.8, label="Earlier seasons")
        small = {"fontsize": "x-small", "va": "bottom", "parse_math": False}
        for values in self.past.values():
            ax.plot(t, values, color=canvas.GREY, linewidth=0.8, alpha=0.5)
        halo = [withStroke(linewidth=2, foreground="white")]
        for name, (x, y) in name_places(self).items():
            ax.text(
                x, y, name, color=canvas.GREY, ha="center", zorder=6, path_effects=halo, **small
            )
        lowest = 0.0  # at which the next threshold's name is clear of the last
        for name, value in sorted((self.thresholds or {}).items(), key=lambda item: item[1]):
            if value < top:
                ax.axhline(value, color=LEVEL_COLOURS[name], linestyle=":", linewidth=1.2)
                words, y = f" {name.replace('_', ' ')}", max(value - top / 80, lowest)
                ax.text(last, y, words, color=LEVEL_COLOURS[name], **small)
                lowest = y + top / 35
        ax.set(xlim=(first, last), ylim=(0, top))
        page.finish(self.label)


def display_of(assessment: SeasonAssessment) -> SeasonDisplay:
    """Return the display of an assessment, not yet drawn."""
    past, this, courses = assessment.past, assessment.current, courses_of(assessment)
    main, reported = main_channel(past.channels), past.observed.any(axis=0)
    limits = assessment.thresholds
    return SeasonDisplay(
        past.t,
        np.where(reported, assessment.typical[-1].predict(past.t)[:, main], np.nan),
        dict(zip(map(str, past.ids), observed_series(past), strict=True)),
        current=(str(this.ids[0]), observed_series(this)[0]) if this else None,
        thresholds=limits.thresholds_.dropna().to_dict() if limits else None,
        quantiles=courses.quantiles() if courses else None,
        label=canvas.channel_label(past.channels[main]),
        unit=past.unit,
        season=past.season,
    )


def to_come(values: Floats) -> np.ndarray:
    """Return which times lie after the last value."""
    return np.cumsum(~np.isnan(values[::-1]))[::-1] == 0


def view_of(display: SeasonDisplay) -> tuple[tuple[float, float], float]:
    """Return the times in view, which leave the empty months out, and the top of the axis.

    That holds this season and its likely course, and what does not dwarf them.
    """
    t, seasons = display.t, np.nan_to_num([*display.past.values()])
    shown, now = [np.nan_to_num(display.typical), np.median(seasons, axis=0)], t[:0]
    if display.current:
        values = display.current[1]
        shown, now = [*shown, np.nan_to_num(values)], t[~to_come(values)][-1:]
        shown += [] if display.quantiles is None else [display.quantiles[3]]
    envelope = np.max(shown, axis=0)
    reported = ~np.isnan(display.typical)
    low = envelope[reported].min()
    busy = np.append(t[reported & (envelope - low >= _QUIET * (envelope.max() - low))], now)
    margin = _MARGIN * np.ptp(t)
    first, last = np.clip([busy.min() - margin, busy.max() + margin], t[0], t[-1])
    heights = np.append(seasons.max(axis=1), [*(display.thresholds or {}).values()])
    top = heights[heights <= _TALLEST * envelope.max()].max(initial=envelope.max())
    return (first, last), 1.12 * (top or 1.0)


def name_places(display: SeasonDisplay) -> dict[str, tuple[float, float]]:
    """Return where each earlier season's name goes: at its peak, or below another's name."""
    (first, last), top = view_of(display)
    places: dict[str, tuple[float, float]] = {}
    for name, values in sorted(display.past.items(), key=lambda item: -np.nanmax(item[1])):
        room = (last - first) / 16
        x = np.clip(display.t[np.nanargmax(values)], first + room / 2, last - room / 2)
        y = min(float(np.nanmax(values)), 0.96 * top)
        while y > top / 50 and any(
            abs(x - a) < room and abs(y - b) < top / 30 for a, b in places.values()
        ):
            y -= top / 100
        places[name] = float(x), float(y)
    return places
