"""The curves before and after alignment."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np

from skfrechet._typing import Floats, Mask
from skfrechet.estimators.pipeline import aligned_curves
from skfrechet.plotting import canvas
from skfrechet.plotting.display import TimeDisplay
from skfrechet.splines.interpolation import interpolate
from skfrechet.trajectories.calendar import TimeAxis


@dataclass(eq=False, repr=False)
class AlignmentDisplay(TimeDisplay):
    """The curves as given and as aligned, side by side, each under the consensus.

    Use `from_estimator` to make one. If a `WarpRegistration` has aligned the curves, a third panel
    shows how much later than the consensus each curve is at each time.

    Parameters
    ----------
    t : ndarray of shape (times,)
        The times of the curves.
    before, after : ndarray of shape (curves, times)
        The curves as given, and as aligned.
    consensus : tuple of (times, values)
        The consensus, on a grid of its own.
    label : str, default=""
        What the values are.
    warps : ndarray of shape (curves, times), default=None
        The time at which each curve reaches the stage that the consensus has at `t`.
    observed : tuple of two ndarray of shape (curves, times), default=None
        Which values were observed, before and after. The others are dotted.
    groups : ndarray of shape (curves,), default=None
        The team of each curve. A few teams get a colour each.
    start, unit, season : default=None
        The time axis, as in `Trajectories`.

    Attributes
    ----------
    ax_ : ndarray of two or three Axes
        Before, after, and the warps.
    figure_ : Figure
        Their figure.

    Examples
    --------
    >>> from skfrechet import PowerFrechetConsensus, SEIRSimulator
    >>> from skfrechet.datasets import load_covid_studies
    >>> from skfrechet.plotting import AlignmentDisplay
    >>> curves = SEIRSimulator().fit_transform(load_covid_studies())
    >>> display = AlignmentDisplay.from_estimator(PowerFrechetConsensus().fit(curves), curves)
    >>> [ax.get_title() for ax in display.ax_]
    ['As given', 'Aligned']
    """

    t: Floats
    before: Floats
    after: Floats
    consensus: tuple[Floats, Floats]
    _: KW_ONLY
    label: str = ""
    warps: Floats | None = None
    observed: tuple[Mask, Mask] | None = None
    groups: np.ndarray | None = None

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Any, *, channel: str | None = None, ax: Any = None
    ) -> Self:
        """Plot curves before and after their alignment to a fitted consensus.

        Parameters
        ----------
        estimator : PowerFrechetConsensus or Pipeline
            A fitted consensus.
        X : Trajectories or array-like
            What its ``fit`` takes.
        channel : str, default=None
            By default I, or else the first channel.
        ax : two or three Axes, default=None
            By default those of a new figure. Only a third shows the warps.

        Returns
        -------
        AlignmentDisplay
            The display.
        """
        scene = canvas.Scene.of(estimator, X, channel)
        aligned, warps = aligned_curves(estimator, X)
        given, template = scene.curves, scene.template
        # The times that the aligned values come from. The shift follows any warp.
        source: Floats = given.t + aligned.shifts[:, None]
        if warps is not None:
            source = _shifted(given.t, warps, aligned.shifts)
            warps = template.axis.rescaled(source, TimeAxis.of(given))
        inside = (source >= given.t[0]) & (source <= given.t[-1])
        return cls(
            scene.t,
            scene.series(given),
            scene.series(aligned),
            scene.consensus(),
            label=scene.label,
            **template.axis.keywords,
            warps=warps,
            observed=(given.observed, aligned.observed_values & inside),
            groups=given.groups,
        ).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : two or three Axes, default=None
            By default those of a new figure. Only a third shows the warps.

        Returns
        -------
        AlignmentDisplay
            The display.
        """
        most = 2 if self.warps is None else 3
        self.ax_ = np.ravel(canvas.new_axes(most, self._alike_in_size()) if ax is None else ax)
        if not 2 <= len(self.ax_) <= most:
            third = "" if self.warps is None else " A third may show the warps."
            raise ValueError(
                f"ax holds {len(self.ax_)} axes. Give two: for before and after.{third}"
            )
        self.figure_ = self.ax_[0].figure
        pages = [self._canvas(axes) for axes in self.ax_]
        t, values = self.consensus
        panels = {"As given": self.before, "Aligned": self.after}
        for i, (title, series) in enumerate(panels.items()):
            page = pages[i]
            seen = None if self.observed is None else _with_low_values(series, self.observed[i])
            page.inputs(self.t, series, groups=self.groups, observed=seen)
            page.ax.plot(page.x(t), values, color=canvas.RED, linewidth=2.5, label="Consensus")
            page.ax.set_title(title)
            page.frame(self.t, self.consensus, self.t, series)
            page.limit_height(series, values.max())
        # The panels may share their scale, so only now is it known what each leaves out.
        for i, (title, series) in enumerate(panels.items()):
            pages[i].note_off_the_top(series, pages[1].ax, f"{title}: ")
            pages[i].finish("" if i else self.label, legend=bool(i))
        if self.warps is not None and len(pages) == 3:
            page = pages[2]
            page.inputs(self.t, self.warps - self.t, groups=self.groups)
            page.ax.axhline(0, color=canvas.RED, linewidth=2.5)
            page.ax.set_title("Warps")
            unit = f", in {self.unit}s" if self.unit else ""
            page.finish(f"Later than the consensus{unit}", legend=False)
        return self

    def _alike_in_size(self) -> bool:
        """Return whether one scale suits both panels, which after a `SizeScaler` it may not."""
        return bool(self.before.max() < 2 * self.after.max())


def _shifted(t: Floats, warps: Floats, shifts: Floats) -> Floats:
    """Return hⱼ(t + shifts[j]). Beyond the window a warp keeps its lead or lag."""
    times = t + shifts[:, None]
    return times + interpolate(t, (warps - t)[..., None], times)[..., 0]


def _with_low_values(series: Floats, observed: Mask) -> Mask:
    """Count as observed what is too low to be seen, such as the tail that a warp has moved."""
    return observed | (np.abs(series) < 0.01 * np.abs(series).max(axis=1, keepdims=True))
