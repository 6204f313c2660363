"""What the displays share: `plot`, and the time axis of those that have one."""

from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from skfrechet.plotting import canvas


class Display:
    """Numbers that can be drawn any number of times. The axes and the figure are kept."""

    def plot(self, ax: Any = None) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : Axes, default=None
            By default those of a new figure.

        Returns
        -------
        self
            The display.
        """
        self.ax_ = self._new_axes() if ax is None else ax
        self.figure_ = self.ax_.figure
        self._draw(self.ax_)
        return self

    def _new_axes(self) -> Any:
        return canvas.new_axes()

    def _draw(self, ax: Any) -> None:
        raise NotImplementedError


@dataclass(eq=False, repr=False, kw_only=True)
class TimeDisplay(Display):
    """A display with time on the horizontal, which is counted as in `Trajectories`."""

    start: pd.Timestamp | None = None
    unit: str | None = None
    season: str | None = None

    def _canvas(self, ax: Any) -> canvas.Canvas:
        return canvas.Canvas(ax, self.start, self.unit, self.season)
