"""All that a fit found, as one record."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from skfrechet._typing import Floats
from skfrechet.epidemic.reproduction import Periods
from skfrechet.fitting.template import Template

FLAGS = ("extinct", "truncated", "multi_peak", "at_bound")  # that a fit gives each curve


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """What the estimator exposes as its fitted attributes, and what a saved file stores.

    `grid` holds the times of the inputs. `shifts`, `distances`, `weights` and `diagnostics` have an
    entry for each input. A rate that is not defined is NaN. `checks` has the message of each check
    that failed, by its code.

    `times` is the grid of the consensus, which is longer than `grid` where curves were continued
    beyond it, and `observed_share` is the share of the weight that was observed at each of them.
    `peak_shown` is False if the curves were cut off and none had passed a peak. Unless all was
    observed, `observed_distances` are the distances by observed values alone.
    """

    template: Template = field(repr=False)
    grid: Floats = field(repr=False)
    peak_time: float
    peak_value: float
    sigma: float
    gamma: float
    beta: float
    initial_removed: float
    shifts: Floats = field(repr=False)
    distances: Floats = field(repr=False)
    weights: Floats = field(repr=False)
    diagnostics: pd.DataFrame = field(repr=False)
    objective_history: Floats = field(repr=False)
    converged: bool
    times: Floats = field(repr=False)
    observed_share: Floats = field(repr=False)
    peak_shown: bool = True
    observed_distances: Floats | None = field(default=None, repr=False)
    periods: Periods | None = None
    checks: dict[str, str] = field(default_factory=dict)

    def observed_at(self, t: Floats | float) -> Floats:
        """Return the share of the weight that was observed at some times of the consensus."""
        return np.asarray(np.interp(t, self.times, self.observed_share))

    @property
    def r0(self) -> float:
        """The basic reproduction number, β/γ."""
        return self.beta / self.gamma

    @property
    def population(self) -> float:
        """The population that the result is for, or NaN if it is unknown."""
        return self.template.population or float("nan")

    @property
    def n_basis(self) -> int:
        """The number of cubic B-splines, K."""
        return self.template.curve.pieces.shape[1] + 3

    @property
    def objective(self) -> float:
        """The minimum that the solver found."""
        return float(self.objective_history[-1])

    @property
    def peak_date(self) -> pd.Timestamp | None:
        """The date of the peak, if the curves had dates."""
        return self.template.axis.date(self.peak_time, self.grid)
