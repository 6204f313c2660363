"""The reproduction number of the consensus over time."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np

from skfrechet._typing import Floats
from skfrechet.estimators.pipeline import fitted_consensus
from skfrechet.fitting.summary import r0_disagreement, transmission
from skfrechet.plotting import canvas
from skfrechet.plotting.display import TimeDisplay
from skfrechet.uncertainty import BootstrapResult

_POINTS = 600


@dataclass(eq=False, repr=False)
class ReproductionDisplay(TimeDisplay):
    """R(t) of a consensus, against the level 1 above which the epidemic grows.

    Use `from_estimator` to make one.

    Parameters
    ----------
    t, reproduction : ndarray of shape (times,)
        The times, and R at them. It is NaN where too few are infected to tell.
    at_start : float, default=None
        R at the start of the wave.
    band : tuple of (level, low, high), default=None
        Pointwise confidence intervals at the times `t`.
    periods : (float, float), default=None
        The latent and the infectious period that were given, for the caption.
    note : str, default=""
        A further line for the caption, such as that R at the start is not what R0 implies.
    start, unit, season : default=None
        The time axis, as in `Trajectories`.

    Attributes
    ----------
    ax_ : Axes
        The axes.
    figure_ : Figure
        Their figure.
    line_ : Line2D
        R(t).

    Examples
    --------
    >>> import numpy as np
    >>> from skfrechet import PowerFrechetConsensus
    >>> from skfrechet.plotting import ReproductionDisplay
    >>> cases = 100 / np.cosh((np.arange(120) - np.c_[[50, 60, 65]]) / 15) ** 2
    >>> consensus = PowerFrechetConsensus(periods=(2, 3)).fit(cases)
    >>> display = ReproductionDisplay.from_estimator(consensus)
    >>> display.ax_.get_ylabel()
    'Reproduction number'
    """

    t: Floats
    reproduction: Floats
    _: KW_ONLY
    at_start: float | None = None
    band: tuple[float, Floats, Floats] | None = None
    periods: tuple[float, float] | None = None
    note: str = ""

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, confidence: BootstrapResult | None = None, ax: Any = None
    ) -> Self:
        """Plot R(t) of a consensus of E and I, or of one series with `periods`.

        Parameters
        ----------
        estimator : PowerFrechetConsensus or Pipeline
            A fitted consensus.
        confidence : BootstrapResult, default=None
            A result of `bootstrap`, whose intervals for R(t) are drawn.
        ax : Axes, default=None
            By default those of a new figure.

        Returns
        -------
        ReproductionDisplay
            The display.
        """
        result = fitted_consensus(estimator).result_
        if (found := transmission(result)) is None:
            raise ValueError(
                "R(t) needs rates, and this fit has none. Give one series of new events its "
                "periods=(latent, infectious), or fit curves with E and I under their dynamics."
            )
        t, band = np.linspace(max(found.t[0], result.times[0]), found.t[-1], _POINTS), None
        if confidence is not None:
            low, high = confidence.reproduction_band(t)
            band = confidence.confidence_level, low, high
        clash = r0_disagreement(result)
        return cls(
            t,
            found.reproduction_number(t),
            at_start=found.reproduction,
            band=band,
            periods=result.periods,
            note=clash and f"{clash}: the curve is no SEIR solution.",
            **result.template.axis.keywords,
        ).plot(ax)

    def _draw(self, ax: Any) -> None:
        page = self._canvas(ax)
        x = page.x(self.t)
        (self.line_,) = ax.plot(
            x, self.reproduction, color=canvas.RED, linewidth=2.5, label="R(t) of the consensus"
        )
        if self.band:
            level, low, high = self.band
            label = f"{100 * level:g} % confidence interval at each time"
            ax.fill_between(x, low, high, color=canvas.RED, alpha=0.2, linewidth=0, label=label)
        if self.at_start is not None and np.isfinite(self.at_start):
            label = f"R at the start of the wave: {self.at_start:.2f}"
            style = {"color": canvas.BLUE, "linestyle": "--", "linewidth": 1.2}
            ax.axhline(self.at_start, xmax=0.3, label=label, **style)
        ax.axhline(1, color=canvas.GREY, linewidth=0.8, zorder=1)
        page.finish("Reproduction number", legend=False)
        ax.legend(frameon=False, fontsize="small", loc="best")
        ax.set_title(self._caption(), loc="left", fontsize="small", color=canvas.GREY)

    def _caption(self) -> str:
        basis = "It rests on the fitted latent and infectious periods."
        if self.periods:
            latent, infectious = self.periods
            days = " days" if self.unit else ""
            basis = (
                f"It rests on the given periods: {latent:g}{days} latent and "
                f"{infectious:g}{days} infectious."
            )
        note = self.note and f"\n{self.note}"
        return f"Waning immunity, seasons and interventions are all inside R(t).\n{basis}{note}"
