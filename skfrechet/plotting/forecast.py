"""A curve that is under way, and where it is going."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np

from skfrechet._typing import Floats
from skfrechet.plotting import canvas
from skfrechet.plotting.display import TimeDisplay
from skfrechet.trajectories.validation import RandomState
from skfrechet.uncertainty.outlook import Outlook

_MOST_PEAKS = 300  # dots


@dataclass(eq=False, repr=False)
class ForecastDisplay(TimeDisplay):
    """The observed part of a curve, prediction intervals for the rest, and where it may peak.

    Use `from_estimator` to make one.

    Parameters
    ----------
    t, observed : ndarray of shape (times,)
        The times, and the values at them, with NaN where there is none.
    quantiles : ndarray of shape (5, times)
        The 5, 25, 50, 75 and 95 % points of the forecast.
    peak_times, peak_values : ndarray of shape (samples,)
        The peaks of random courses.
    label : str, default="Value"
        What the vertical axis shows.
    start, unit, season : default=None
        The time axis, as in `Trajectories`.

    Attributes
    ----------
    ax_ : Axes
        The axes.
    figure_ : Figure
        Their figure.
    line_ : Line2D
        The median of the forecast.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrechet import CurveForecaster
    >>> from skfrechet.plotting import ForecastDisplay
    >>> t, rng = np.arange(40), np.random.default_rng(0)
    >>> seasons = rng.poisson(5 + 200 * np.exp(-(((t - rng.normal(20, 3, (13, 1))) / 5) ** 2)))
    >>> forecaster = CurveForecaster().fit(seasons[:-1])
    >>> display = ForecastDisplay.from_estimator(forecaster, seasons[-1:, :12])
    >>> display.quantiles.shape
    (5, 40)
    """

    t: Floats
    observed: Floats
    quantiles: Floats
    peak_times: Floats
    peak_values: Floats
    _: KW_ONLY
    label: str = "Value"

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        x: Any,
        *,
        n_samples: int = 1000,
        random_state: RandomState = 0,
        ax: Any = None,
    ) -> Self:
        """Plot the forecast of one curve: of I, or else of its first channel.

        Parameters
        ----------
        estimator : CurveForecaster or Pipeline
            A fitted forecaster.
        x : Trajectories or array-like of shape (1, times) or (1, times, channels)
            One curve, as for `CurveForecaster.sample`.
        n_samples : int, default=1000
            The number of random courses.
        random_state : int, Generator or RandomState, default=0
            Their seed.
        ax : Axes, default=None
            By default those of a new figure.

        Returns
        -------
        ForecastDisplay
            The display.
        """
        outlook = Outlook.of(estimator, x, n_samples, random_state)
        numbers = outlook.values, outlook.quantiles(), outlook.peak_times, outlook.peak_values
        label = canvas.channel_label(outlook.channel)
        return cls(outlook.t, *numbers, label=label, **outlook.axis.keywords).plot(ax)

    def _draw(self, ax: Any) -> None:
        page = self._canvas(ax)
        ax.plot(page.x(self.t), self.observed, "o-", color="black", markersize=3, label="Observed")
        self.line_ = page.fan(self.t, self.quantiles, np.isnan(self.observed))

        times, values = self.peak_times[:_MOST_PEAKS], self.peak_values[:_MOST_PEAKS]
        dots = {"s": 8, "color": canvas.ORANGE, "alpha": 0.35, "linewidths": 0}
        ax.scatter(page.x(times), values, label="Peaks of random courses", **dots)
        when, height = (
            np.quantile(y, [0.5, 0.05, 0.95]) for y in (self.peak_times, self.peak_values)
        )
        x = page.x(when)
        ax.plot(x[1:], height[[0, 0]], color=canvas.RED, label="The peak, with 90 % intervals")
        ax.plot(x[[0, 0]], height[1:], color=canvas.RED)
        ax.set_ylim(0, 1.3 * max(height[2], 1e-300))
        page.finish(self.label)
