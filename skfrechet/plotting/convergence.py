"""The objective, iteration by iteration."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skfrechet._typing import Floats
from skfrechet.estimators.pipeline import fitted_consensus
from skfrechet.plotting import canvas
from skfrechet.plotting.display import Display


@dataclass(eq=False, repr=False)
class ConvergenceDisplay(Display):
    """How far the objective lay from its last value at each earlier iteration.

    Use `from_estimator` to make one.

    Parameters
    ----------
    history : ndarray
        The objective at the start and after each iteration.
    converged : bool
        Whether the solver met its tolerance.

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
    >>> from skfrechet.plotting import ConvergenceDisplay
    >>> curves = SEIRSimulator().fit_transform(load_covid_studies())
    >>> display = ConvergenceDisplay.from_estimator(PowerFrechetConsensus().fit(curves))
    >>> display.ax_.get_title()
    'Converged after ... iterations'
    """

    history: Floats
    converged: bool

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Plot the convergence of a fit.

        Parameters
        ----------
        estimator : PowerFrechetConsensus or Pipeline
            A fitted consensus.
        ax : Axes, default=None
            By default those of a new figure.

        Returns
        -------
        ConvergenceDisplay
            The display.
        """
        consensus = fitted_consensus(estimator)
        return cls(consensus.objective_history_, consensus.converged_).plot(ax)

    def _draw(self, ax: Any) -> None:
        gaps = np.maximum(np.abs(self.history[:-1] / self.history[-1] - 1), np.finfo(float).eps)
        ax.plot(np.arange(len(gaps)) + 1, gaps, "o-", color=canvas.BLUE)
        ending = "Converged" if self.converged else "Stopped unconverged"
        ax.set_title(f"{ending} after {len(self.history)} iteration{'s' * (len(gaps) > 0)}")
        ax.set(xlabel="Iteration", ylabel="Relative gap to the last objective", yscale="log")
        ax.locator_params(axis="x", integer=True, min_n_ticks=1)
        ax.spines[["top", "right"]].set_visible(False)
