"""The inputs, their consensus and the pointwise baselines."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import cycle
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skfrechet._typing import Floats, Mask
from skfrechet.comparison import Comparison
from skfrechet.comparison.observations import GAP
from skfrechet.estimators.base import as_curves, weights_of
from skfrechet.estimators.baselines import pointwise_mean, pointwise_median
from skfrechet.estimators.pipeline import fitted_consensus
from skfrechet.plotting import canvas
from skfrechet.plotting.display import TimeDisplay
from skfrechet.trajectories.container import Trajectories
from skfrechet.uncertainty import BootstrapResult, central_region
from skfrechet.uncertainty.spread import continued_curves

Line = tuple[Floats, Floats]
_BASELINE_DASHES = [(0, (5, 2)), (0, (1, 1.2))]


@dataclass(eq=False, repr=False)
class ConsensusDisplay(TimeDisplay):
    """The inputs with their consensus, the pointwise baselines, and both kinds of uncertainty.

    Filled regions show how far the curves spread, and thin red lines how sure the consensus is.
    Up to ten teams get a colour each. Curves so high that they would flatten the others run off
    the top, and the legend says so. Use `from_estimator` to make one.

    Parameters
    ----------
    t : ndarray of shape (times,)
        The times of the inputs.
    inputs : ndarray of shape (curves, times)
        The curves.
    consensus : tuple of (times, values)
        The consensus, on a grid of its own.
    baselines : mapping of str to ndarray of shape (times,), default=None
        Further lines, by their label.
    regions : mapping of float to (low, high), default=None
        Central regions at the times `t`, by their level.
    band : tuple of (level, low, high), default=None
        A confidence band on the grid of the consensus.
    label : str, default=""
        What the values are.
    groups : ndarray of shape (curves,), default=None
        The team behind each curve.
    continued : tuple of (times, curves, observed), default=None
        The inputs with their unseen parts filled in, on a grid of their own, and which values were
        observed. They are drawn in place of `inputs`, and dotted where they were not observed.
    observations : mapping of str to (times, values), default=None
        Points to draw over the consensus, by their label.
    start, unit, season : default=None
        The time axis, as in `Trajectories`.

    Attributes
    ----------
    ax_ : Axes
        The axes.
    figure_ : Figure
        Their figure.
    line_ : Line2D
        The consensus.

    Examples
    --------
    >>> from skfrechet import PowerFrechetConsensus, SEIRSimulator
    >>> from skfrechet.datasets import load_covid_studies
    >>> from skfrechet.plotting import ConsensusDisplay
    >>> curves = SEIRSimulator().fit_transform(load_covid_studies())
    >>> display = ConsensusDisplay.from_estimator(PowerFrechetConsensus().fit(curves), curves)
    >>> display.ax_.get_ylabel()
    'Infectious'
    """

    t: Floats
    inputs: Floats
    consensus: Line
    _: KW_ONLY
    baselines: Mapping[str, Floats] | None = None
    regions: Mapping[float, Line] | None = None
    band: tuple[float, Floats, Floats] | None = None
    label: str = ""
    groups: np.ndarray | None = None
    continued: tuple[Floats, Floats, Mask] | None = None
    observations: Mapping[str, Line] | None = None

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        *,
        channel: str | None = None,
        aligned: bool = False,
        baselines: bool = True,
        spread: Sequence[float] = (0.5, 0.9),
        confidence: BootstrapResult | None = None,
        sample_weight: ArrayLike | None = None,
        observed: Comparison | None = None,
        observed_label: str = "Observed",
        ax: Any = None,
    ) -> Self:
        """Plot a fitted consensus over curves.

        Parameters
        ----------
        estimator : PowerFrechetConsensus or Pipeline
            A fitted consensus.
        X : Trajectories or array-like
            What its ``fit`` takes.
        channel : str, default=None
            By default I, or else the first channel.
        aligned : bool, default=False
            Whether to show the curves aligned to the consensus, and not in calendar time.
        baselines : bool, default=True
            Whether to draw the pointwise mean and median.
        spread : sequence of float, default=(0.5, 0.9)
            The levels of the central regions. Fewer than ten curves show their spread themselves.
        confidence : BootstrapResult, default=None
            A result of `bootstrap`, whose band is drawn.
        sample_weight : array-like of shape (curves,), default=None
            For the baselines and regions. By default the curves' own weights.
        observed : Comparison, default=None
            A result of `skfrechet.comparison.compare`, whose observations are drawn.
        observed_label : str, default="Observed"
            What the legend calls them.
        ax : Axes, default=None
            By default those of a new figure.

        Returns
        -------
        ConsensusDisplay
            The display.
        """
        scene = canvas.Scene.of(estimator, X, channel)
        template, weights = scene.template, weights_of(scene.curves, sample_weight)
        fitted = fitted_consensus(estimator)
        curves = as_curves(fitted.transform(scene.curves)) if aligned else scene.curves
        series, consensus = scene.series(curves), scene.consensus()
        whole = curves if aligned else continued_curves(fitted, curves)
        seen = Trajectories(series, scene.t, observed=None if aligned else curves.observed)
        summaries = {"Pointwise mean": pointwise_mean, "Pointwise median": pointwise_median}
        lines = {name: f(seen, weights)[:, 0] for name, f in summaries.items() if baselines}
        regions, band = {}, None
        for level in sorted(spread) if len(series) >= 10 else ():
            region = central_region(seen, level, sample_weight=weights)
            regions[level] = region.low[:, 0], region.high[:, 0]
        if confidence is not None:
            column = template.channels.index(scene.channel)
            low, high = confidence.band(consensus[0])
            band = confidence.confidence_level, low[:, column], high[:, column]
        return cls(
            scene.t,
            series,
            consensus,
            baselines=lines,
            regions=regions,
            band=band,
            label=scene.label,
            **template.axis.keywords,
            groups=curves.groups,
            continued=(template.times_of(whole), scene.series(whole), whole.observed_values),
            observations={observed_label: (observed.t, observed.values)} if observed else None,
        ).plot(ax)

    def _draw(self, ax: Any) -> None:
        from matplotlib.patheffects import withStroke

        page = self._canvas(ax)
        x, fine = page.x(self.t), page.x(self.consensus[0])
        t, inputs, seen = self.continued or (self.t, self.inputs, None)
        page.frame(self.t, self.consensus, t, inputs)
        page.inputs(t, inputs, groups=self.groups, observed=seen)
        # Beside the colours of teams, the spread is grey.
        teams = self.groups is not None and 1 < len(set(self.groups)) <= len(canvas.PALETTE)
        colour, alpha = (canvas.GREY, 0.22) if teams else (canvas.SKY, 0.45)
        for i, (level, ends) in enumerate(sorted((self.regions or {}).items())):
            label = f"Spread: central {100 * level:g} % of the curves"
            ax.fill_between(x, *ends, color=colour, alpha=alpha / (1 + i), lw=0, label=label)
        # The baselines are thin and lie on top, so that they show where they follow the consensus.
        rim = {"path_effects": [withStroke(linewidth=2.4, foreground="white", alpha=0.6)]}
        for (label, values), dashes in zip((self.baselines or {}).items(), cycle(_BASELINE_DASHES)):
            ax.plot(x, values, color="black", ls=dashes, lw=1.4, zorder=3, label=label, **rim)
        values = self.consensus[1]
        (self.line_,) = ax.plot(fine, values, color=canvas.RED, lw=3, label="Consensus")
        if self.band:
            level, low, high = self.band
            label = f"Confidence: {100 * level:g} % band of the consensus"
            style = {"facecolor": (canvas.RED, 0.08), "edgecolor": canvas.RED, "linewidth": 0.8}
            ax.fill_between(fine, low, high, label=label, zorder=1.8, **style)
        needed = values.max()
        for label, (times, points) in (self.observations or {}).items():
            style = {"color": "black", "markersize": 4.5, "markeredgecolor": "white", "lw": 0.8}
            line = _broken_at_gaps(times, points)
            ax.plot(
                page.x(line[0]), line[1], "o-", zorder=4, label=canvas.shortened(label), **style
            )
            needed = max(needed, points.max())
        ax.update_datalim([(x[0], 0)])  # sizes are judged from 0
        page.leave_out_wild(inputs, needed)
        page.finish(self.label)


def _broken_at_gaps(t: Floats, values: Floats) -> Line:
    """Return points with a NaN in each gap of several steps, across which no line is drawn."""
    steps = np.diff(t)
    after = 1 + np.flatnonzero(steps > GAP * np.median(steps)) if len(steps) else np.arange(0)
    return np.insert(t, after, t[after]), np.insert(np.asarray(values, float), after, np.nan)
