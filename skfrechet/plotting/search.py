"""The candidates of a search against its best one."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np

from skfrechet._typing import Floats, Mask
from skfrechet.estimators.search import losses
from skfrechet.plotting import canvas
from skfrechet.plotting.display import Display

_ROW = 0.2  # inches for each candidate


@dataclass(eq=False, repr=False)
class SearchDisplay(Display):
    """How far each candidate's score falls short of the best one's, and which of them tie.

    Use `from_estimator` to make one.

    Parameters
    ----------
    labels : sequence of str
        The name of each candidate.
    loss, error : ndarray of shape (candidates,)
        The best mean score less its own, and the standard error of that over the folds.
    tied : ndarray of shape (candidates,)
        Whether it ties with the best.
    chosen : int, default=None
        The position of the one that the search chose.

    Attributes
    ----------
    ax_ : Axes
        The axes.
    figure_ : Figure
        Their figure.

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV
    >>> from skfrechet import PowerFrechetConsensus, SEIRSimulator
    >>> from skfrechet.datasets import sample_parameters
    >>> from skfrechet.plotting import SearchDisplay
    >>> curves = SEIRSimulator().fit_transform(sample_parameters(12, random_state=0))
    >>> search = GridSearchCV(PowerFrechetConsensus(), {"rho": [0, 1]}, cv=3).fit(curves)
    >>> SearchDisplay.from_estimator(search).ax_.get_title()
    'Tied for the best score: 2 of 2'
    """

    labels: Sequence[str]
    loss: Floats
    error: Floats
    tied: Mask
    _: KW_ONLY
    chosen: int | None = None

    @classmethod
    def from_estimator(
        cls, search: Any, *, rtol: float = 0.01, metric: str = "score", ax: Any = None
    ) -> Self:
        """Plot the candidates of a search, in the order of its grid.

        Parameters
        ----------
        search : GridSearchCV or another search
            A fitted search.
        rtol : float, default=0.01
            The share of the best score that is too small to matter, as in `simplest_tied`.
        metric : str, default="score"
            The name of the scorer, if the search has several.
        ax : Axes, default=None
            By default those of a new figure.

        Returns
        -------
        SearchDisplay
            The display.
        """
        if not hasattr(search, "cv_results_"):
            raise ValueError(
                f"This {type(search).__name__} has no cv_results_. Give a search, such as a "
                "GridSearchCV, after its fit."
            )
        table = losses(search.cv_results_, rtol, metric)
        chosen = np.flatnonzero(table.index == getattr(search, "best_index_", -1))
        return cls(
            _labels(list(table["params"])),
            *(table[name].to_numpy() for name in ("loss", "error", "tied")),
            chosen=int(chosen[0]) if len(chosen) else None,
        ).plot(ax)

    def _new_axes(self) -> Any:
        ax = canvas.new_axes()
        ax.figure.set_figheight(max(2 + _ROW * len(self.labels), 3))
        return ax

    def _draw(self, ax: Any) -> None:
        rows, failed = np.arange(len(self.labels)), np.isnan(self.loss)
        for among, label, marker, colour in (
            (self.tied, "Tied with the best", "o", canvas.BLUE),
            (~self.tied & ~failed, "Worse", "x", canvas.GREY),
        ):
            if among.any():
                style = {"fmt": marker, "color": colour, "label": label}
                ax.errorbar(self.loss[among], rows[among], xerr=self.error[among], **style)
        if self.chosen is not None:
            style = {"color": canvas.RED, "fillstyle": "none", "label": "Chosen"}
            ax.plot(self.loss[self.chosen], self.chosen, "s", markersize=11, **style)
        ax.axvline(0, color=canvas.GREY, linewidth=0.8, zorder=1)
        names = [
            name + " (failed)" * int(bad) for name, bad in zip(self.labels, failed, strict=True)
        ]
        ax.set_yticks(rows, names, fontsize="small", parse_math=False)
        ax.set_ylim(len(rows) + 0.5, -0.5)  # with a row for the legend
        ax.set_xlabel("Score below the best, ± its standard error")
        ax.set_title(f"Tied for the best score: {self.tied.sum()} of {len(rows)}")
        ax.legend(frameon=False, fontsize="small", loc="lower center", ncols=3)
        ax.spines[["top", "right"]].set_visible(False)


def _labels(candidates: list[dict[str, Any]]) -> list[str]:
    """Name each candidate by its parameters, with their steps only where two would look alike."""
    short = {name: name.rpartition("__")[2] for candidate in candidates for name in candidate}
    counts = Counter(short.values())
    names = {name: last if counts[last] == 1 else name for name, last in short.items()}
    return [
        ", ".join(f"{names[name]}={canvas.shortened(value)}" for name, value in candidate.items())
        for candidate in candidates
    ]
