"""The predicted curves along one covariate."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skfrechet._typing import Floats
from skfrechet.estimators.pipeline import final_step
from skfrechet.estimators.regressor import PowerFrechetRegressor
from skfrechet.messages import rounded
from skfrechet.plotting import canvas
from skfrechet.plotting.display import TimeDisplay
from skfrechet.trajectories.foreign import as_pandas
from skfrechet.trajectories.validation import as_floats

_QUANTILES = np.linspace(0.05, 0.95, 7)


@dataclass(eq=False, repr=False)
class CovariateDisplay(TimeDisplay):
    """The curves that a regressor predicts as one covariate varies and the others stand still.

    Use `from_estimator` to make one.

    Parameters
    ----------
    values : ndarray of shape (lines,)
        The values of the covariate.
    predictions : sequence of (times, values)
        The curve at each, on a grid of its own.
    name : str
        The name of the covariate.
    inputs : tuple of (times, curves), default=None
        Curves to draw behind the predictions, of shape (curves, times).
    label : str, default=""
        What the curves' values are.
    start, unit, season : default=None
        The time axis, as in `Trajectories`.

    Attributes
    ----------
    ax_ : Axes
        The axes.
    figure_ : Figure
        Their figure.
    lines_ : list of Line2D
        The prediction at each value.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from skfrechet import PowerFrechetRegressor
    >>> from skfrechet.plotting import CovariateDisplay
    >>> X = pd.DataFrame({"coverage": np.linspace(0, 0.5, 11)})
    >>> y = [(1 - c) * np.exp(-(((np.arange(120) - 40 - 60 * c) / 8) ** 2)) for c in X["coverage"]]
    >>> regressor = PowerFrechetRegressor().fit(X, y)
    >>> display = CovariateDisplay.from_estimator(regressor, X, "coverage", values=[0.1, 0.4])
    >>> [line.get_label() for line in display.lines_]
    ['coverage = 0.1', 'coverage = 0.4']
    """

    values: Floats
    predictions: Sequence[tuple[Floats, Floats]]
    name: str
    _: KW_ONLY
    inputs: tuple[Floats, Floats] | None = None
    label: str = ""

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        covariate: str | int = 0,
        *,
        y: Any = None,
        values: ArrayLike | None = None,
        channel: str | None = None,
        ax: Any = None,
    ) -> Self:
        """Plot a fitted regressor's curves along one covariate.

        Parameters
        ----------
        estimator : PowerFrechetRegressor or Pipeline
            A fitted regressor.
        X : array-like or DataFrame of shape (rows, covariates)
            What its ``fit`` takes. The other covariates are held at their medians here, and one
            that is no number at its commonest value.
        covariate : str or int, default=0
            The name or the position of a column of X.
        y : Trajectories or array-like, default=None
            Curves to draw behind the predictions.
        values : array-like, default=None
            Those of the covariate. By default seven of its quantiles in X, from 5 % to 95 %.
        channel : str, default=None
            By default I, or else the first channel.
        ax : Axes, default=None
            By default those of a new figure.

        Returns
        -------
        CovariateDisplay
            The display.
        """
        X = as_pandas(X)
        table = pd.DataFrame(X)
        name = _column(table, covariate)
        if values is None:
            seen = as_floats(table[name].dropna(), f"The covariate {name!r}")
            values = np.unique(np.quantile(seen, _QUANTILES, method="nearest"))
        values = np.ravel(as_floats(values, "values"))
        if not len(values):
            raise ValueError("values is empty. Give some values of the covariate, or leave it out.")
        rows = pd.DataFrame({c: values if c == name else _typical(table[c]) for c in table})

        named = isinstance(X, pd.DataFrame)
        regressor, rows = final_step(
            estimator, PowerFrechetRegressor, rows if named else rows.values
        )
        rows = pd.DataFrame(rows)
        fits = [regressor.consensus_at(rows.iloc[[i]]) for i in range(len(rows))]
        curves = fits[0].result_.template.sampled(fits[0].result_.grid) if y is None else y
        scenes = [canvas.Scene.of(fit, curves, channel) for fit in fits]
        scene = scenes[0]
        return cls(
            values,
            [each.consensus() for each in scenes],
            str(name) if named else f"x{name}",
            inputs=None if y is None else (scene.t, scene.series(scene.curves)),
            label=scene.label,
            **scene.template.axis.keywords,
        ).plot(ax)

    def _draw(self, ax: Any) -> None:
        from matplotlib import colormaps

        page = self._canvas(ax)
        # From dark to light, short of the yellow that is too faint on white.
        shades = 0.9 * (self.values - self.values.min()) / (np.ptp(self.values) or 1)
        self.lines_ = []
        for value, shade, (t, curve) in zip(self.values, shades, self.predictions, strict=True):
            label = f"{canvas.shortened(self.name)} = {rounded(value)}"
            colour = colormaps["viridis"](shade)
            self.lines_ += ax.plot(page.x(t), curve, color=colour, linewidth=2.5, label=label)
        if self.inputs is not None:
            page.inputs(*self.inputs)
            page.leave_out_wild(self.inputs[1], max(curve.max() for _, curve in self.predictions))
        page.finish(self.label)


def _column(table: pd.DataFrame, covariate: Any) -> Any:
    """Return the label of the column that has this name, or else this position."""
    if covariate in list(table.columns):
        return covariate
    if isinstance(covariate, Integral) and 0 <= int(covariate) < table.shape[1]:
        return table.columns[covariate]
    raise ValueError(
        f"covariate={covariate!r} is no column of X. Use one of {list(table.columns)}, or its "
        "position."
    )


def _typical(column: pd.Series) -> Any:
    """Return a value that the column has: its lower median, or else its commonest."""
    if column.dtype.kind in "iuf":
        return column.quantile(0.5, interpolation="lower")
    return column.mode().iloc[0]
