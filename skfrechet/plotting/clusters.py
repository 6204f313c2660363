"""All clusters in one figure."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import cycle
from typing import Any, Self

import numpy as np

from skfrechet._typing import Floats, Ints, Mask
from skfrechet.estimators.clustering import PowerFrechetClustering
from skfrechet.estimators.consensus import PowerFrechetConsensus
from skfrechet.estimators.pipeline import final_step
from skfrechet.messages import number
from skfrechet.plotting import canvas
from skfrechet.plotting.display import TimeDisplay

_DASHES = ("-", "--", "-.", (0, (1, 1)))
# No consensus of all curves is drawn, so its red is free. It stands out best against the blue.
_COLOURS = (canvas.BLUE, canvas.RED, *canvas.PALETTE[1:])
_MOST_LINES = 180  # more would run into one colour


@dataclass(eq=False, repr=False)
class ClusterDisplay(TimeDisplay):
    """The curves in the colour of their cluster, with each cluster's consensus, share and peak.

    Use `from_estimator` to make one.

    Parameters
    ----------
    t : ndarray of shape (times,)
        The times of the inputs.
    inputs : ndarray of shape (curves, times)
        The curves.
    labels : ndarray of shape (curves,)
        Their clusters, with −1 for none.
    consensuses : sequence of (times, values)
        The consensus of each cluster, on a grid of its own.
    names : sequence of str
        What the legend says of each.
    observed : ndarray of shape (curves, times), default=None
        Which values of the inputs were observed. The others are dotted.
    label : str, default=""
        What the values are.
    start, unit, season : default=None
        The time axis, as in `Trajectories`.

    Attributes
    ----------
    ax_ : Axes
        The axes.
    figure_ : Figure
        Their figure.
    lines_ : list of Line2D
        The consensus of each cluster.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrechet import PowerFrechetClustering
    >>> from skfrechet.plotting import ClusterDisplay
    >>> t = np.arange(120)
    >>> waves = [np.exp(-(((t - day) / 8) ** 2)) for day in (38, 40, 42, 78, 79, 80, 81, 82)]
    >>> display = ClusterDisplay.from_estimator(PowerFrechetClustering().fit(waves), waves)
    >>> display.lines_[0].get_label()
    'Cluster 0 (38 %): peak 1.00, time 40.0'
    """

    t: Floats
    inputs: Floats
    labels: Ints
    consensuses: Sequence[tuple[Floats, Floats]]
    names: Sequence[str]
    _: KW_ONLY
    observed: Mask | None = None
    label: str = ""

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Any, *, channel: str | None = None, ax: Any = None
    ) -> Self:
        """Plot fitted clusters over curves.

        Parameters
        ----------
        estimator : PowerFrechetClustering or Pipeline
            A fitted clustering.
        X : Trajectories or array-like
            What its ``fit`` takes. The curves are drawn as they were given.
        channel : str, default=None
            By default I, or else the first channel.
        ax : Axes, default=None
            By default those of a new figure.

        Returns
        -------
        ClusterDisplay
            The display.
        """
        clustering, X = final_step(estimator, PowerFrechetClustering, X)
        scenes = [canvas.Scene.of(each, X, channel) for each in clustering.consensuses_]
        scene, names = scenes[0], []
        for k, consensus in enumerate(clustering.consensuses_):
            share = f"{100 * clustering.shares_[k]:.0f} %"
            names.append(f"Cluster {k} ({share}): {_peak_in_words(consensus)}")
        return cls(
            scene.t,
            scene.series(scene.curves),
            clustering.predict(X),
            [each.consensus() for each in scenes],
            names,
            observed=scene.curves.observed,
            label=scene.label,
            **scene.template.axis.keywords,
        ).plot(ax)

    def _draw(self, ax: Any) -> None:
        from matplotlib.patheffects import withStroke

        page = self._canvas(ax)
        observed = np.ones(self.inputs.shape, bool) if self.observed is None else self.observed

        def draw_members(label: int, colour: str) -> None:
            rows = self.labels == label
            most = max(round(_MOST_LINES * rows.mean()), 3)
            faint = float(np.clip(2 / np.sqrt(min(len(rows), _MOST_LINES)), 0.2, 0.5))
            rows = canvas.even_sample(self.inputs, rows, most)
            page.lines(page.x(self.t), self.inputs[rows], observed[rows], colour, faint)

        self.lines_ = []
        styles = zip(self.consensuses, self.names, cycle(_COLOURS), cycle(_DASHES))
        for k, ((t, values), name, colour, dashes) in enumerate(styles):
            draw_members(k, colour)
            style = {"color": colour, "linestyle": dashes, "linewidth": 2.8, "label": name}
            halo = [withStroke(linewidth=5, foreground="white")]
            self.lines_ += ax.plot(page.x(t), values, path_effects=halo, **style)
        if n_extinct := int((self.labels < 0).sum()):
            draw_members(-1, canvas.GREY)
            ax.plot([], [], color=canvas.GREY, linewidth=0.8, label=f"Died out ({n_extinct:,})")
        page.leave_out_wild(self.inputs, max(values.max() for _, values in self.consensuses))
        page.finish(self.label)


def _peak_in_words(consensus: PowerFrechetConsensus) -> str:
    result = consensus.result_
    when = result.template.axis.name(result.peak_time, result.grid)
    return f"peak {number(result.peak_value)}, {'time ' * (not result.template.axis.unit)}{when}"
