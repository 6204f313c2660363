"""S, E, I and R of the consensus."""

from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from skfrechet.estimators.pipeline import fitted_consensus, template_of
from skfrechet.plotting import canvas
from skfrechet.plotting.display import TimeDisplay

_STYLES = {
    "S": ("Susceptible", canvas.BLUE, "--"),
    "E": ("Exposed", canvas.ORANGE, "-."),
    "I": ("Infectious", canvas.RED, "-"),
    "R": ("Removed", canvas.GREEN, ":"),
}


@dataclass(eq=False, repr=False)
class CompartmentsDisplay(TimeDisplay):
    """The four compartments of a consensus. S is left out where the population is unknown.

    Use `from_estimator` to make one.

    Parameters
    ----------
    compartments : DataFrame
        What ``PowerFrechetConsensus.compartments`` returns.
    start, unit, season : default=None
        The time axis, as in `Trajectories`.

    Attributes
    ----------
    ax_ : Axes
        The axes.
    figure_ : Figure
        Their figure.

    Examples
    --------
    >>> from skfrechet import PowerFrechetConsensus, SEIRSimulator
    >>> from skfrechet.datasets import load_covid_studies
    >>> from skfrechet.plotting import CompartmentsDisplay
    >>> curves = SEIRSimulator().fit_transform(load_covid_studies())
    >>> display = CompartmentsDisplay.from_estimator(PowerFrechetConsensus().fit(curves))
    >>> [line.get_label() for line in display.ax_.lines]
    ['Susceptible', 'Exposed', 'Infectious', 'Removed']
    """

    compartments: pd.DataFrame

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Plot the compartments of a consensus that was fitted under dynamics.

        Parameters
        ----------
        estimator : PowerFrechetConsensus or Pipeline
            A fitted consensus.
        ax : Axes, default=None
            By default those of a new figure.

        Returns
        -------
        CompartmentsDisplay
            The display.
        """
        template = template_of(estimator)
        table = fitted_consensus(estimator).compartments(canvas.fine_grid(template))
        return cls(table, **template.axis.keywords).plot(ax)

    def _draw(self, ax: Any) -> None:
        page = self._canvas(ax)
        x = page.x(self.compartments.index.to_numpy())
        for name, values in self.compartments.dropna(axis=1).items():
            label, colour, dashes = _STYLES[name]
            ax.plot(x, values.to_numpy(), dashes, color=colour, linewidth=2, label=label)
        page.finish("People", legend=False)
        ax.legend(frameon=False, fontsize="small")
