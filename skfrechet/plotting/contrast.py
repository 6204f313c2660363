"""The change from a reference, team by team."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from skfrechet.comparison.contrasts import ALL, MEASURES, contrast
from skfrechet.plotting import canvas
from skfrechet.plotting.display import Display
from skfrechet.trajectories.validation import check_choice

_LABELS = {
    "peak": "Change in the peak, %",
    "total": "Change in the total, %",
    "timing": "Delay of the peak",
}


@dataclass(eq=False, repr=False)
class ContrastDisplay(Display):
    """A forest plot of each team's change and of that over all teams, with their intervals.

    Parameters
    ----------
    table : DataFrame
        A result of `contrast`.
    measure : {"peak", "total", "timing"}, default="peak"
        The change to draw.

    Attributes
    ----------
    ax_ : Axes
        The axes.
    figure_ : Figure
        Their figure.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrechet.plotting import ContrastDisplay
    >>> without = np.c_[[80, 100, 150]] * np.exp(-(((np.arange(60) - 25) / 8) ** 2))
    >>> ContrastDisplay.from_ensembles(0.75 * without, without).ax_.get_xlabel()
    'Change in the peak, %'
    """

    table: pd.DataFrame
    _: KW_ONLY
    measure: str = "peak"

    @classmethod
    def from_ensembles(
        cls, X: Any, reference: Any, *, measure: str = "peak", ax: Any = None, **options: Any
    ) -> Self:
        """Contrast two ensembles, and plot that.

        Parameters
        ----------
        X, reference : Trajectories or array-like
            As for `contrast`.
        measure : {"peak", "total", "timing"}, default="peak"
            The change to draw.
        ax : Axes, default=None
            By default those of a new figure.
        **options
            Further arguments of `contrast`.

        Returns
        -------
        ContrastDisplay
            The display.
        """
        return cls(contrast(X, reference, **options), measure=measure).plot(ax)

    def _draw(self, ax: Any) -> None:
        name = check_choice(self.measure, "measure", MEASURES)
        table = self.table
        numbers = table[[name, f"{name}_low", f"{name}_high"]] * (1 if name == "timing" else 100)
        for place, (team, change, low, high) in enumerate(numbers.itertuples()):
            colour, marker = (canvas.RED, "D") if team == ALL else (canvas.BLUE, "o")
            ax.plot([low, high], [place, place], color=colour)
            ax.plot(change, place, marker, color=colour)
        names = ["All teams" if team == ALL else canvas.shortened(team) for team in table.index]
        ax.set_yticks(np.arange(len(table)), names, parse_math=False)
        canvas.cover(ax.get_yticklabels())
        ax.axvline(0, color=canvas.GREY, linewidth=0.8)
        unit = table.attrs.get("unit") if name == "timing" else None
        ax.set(
            xlabel=_LABELS[name] + (f", in {unit}s" if unit else ""), ylim=(len(table) - 0.5, -0.5)
        )
        ax.spines[["top", "right"]].set_visible(False)
