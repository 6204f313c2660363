"""From parameter sets to curves."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import validate_data

from skfrechet._typing import Floats
from skfrechet.epidemic.simulation import MODELS, Model, simulate
from skfrechet.estimators.base import Step
from skfrechet.estimators.passing import refuse_times
from skfrechet.trajectories import validation
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.foreign import as_pandas

PARAMETERS = ("incubation", "infectious", "r0")
_SHORTEST_PERIOD = 1e-8


class SEIRSimulator(Step):
    """Simulate an epidemic for each row of incubation period, infectious period and R0.

    In every model σ = 1 / incubation and γ = 1 / infectious, and β is such that R0 is the number
    of infections that one case causes in a susceptible population. People are susceptible (S),
    exposed (E), infectious (I), removed (R), infectious but unreported (U), in quarantine (Q) or
    dead (D).

    ========= ====================================================== ============ ==========
    `model`   Flows besides S → E                                    Who infects  β
    ========= ====================================================== ============ ==========
    "seir"    E → I at σ, I → R at γ                                 I            R0 γ
    "seiur"   E → I at fσ, E → U at (1 − f)σ, I → R and U → R at γ   I and U      R0 γ
    "seiqr"   E → I at σ, I → R at γ, I → Q at ν, Q → R at ξ         I            R0 (γ + ν)
    "seird"   E → I at σ, I → R at fγ, I → D at (1 − f)γ             I            R0 γ
    ========= ====================================================== ============ ==========

    Parameters
    ----------
    model : {"seir", "seiur", "seiqr", "seird"}, default="seir"
        The compartments, which become the channels of the curves.
    population : float, default=1e6
        The number of people.
    t : array-like of shape (times,), default=None
        The times, in days. The epidemic starts at the first. By default days 0 to 720.
    initial_exposed, initial_infectious : float, default=1 and 0
        E and I at the start.
    initial_removed : float, default=0
        R at the start: the people who are already immune.
    reported_fraction : float, default=0.5
        f of the SEIUR model.
    quarantine_rate, release_rate : float, default=0.1
        ν and ξ of the SEIQR model, per day.
    survival_fraction : float, default=0.99
        f of the SEIRD model.

    Attributes
    ----------
    n_features_in_ : int
        The number of columns seen in `fit`.

    Examples
    --------
    >>> from skfrechet import SEIRSimulator
    >>> SEIRSimulator(model="seird").fit_transform([[5.2, 7.5, 2.2], [4.0, 6.0, 3.0]])
    Trajectories(2 curves, 721 times from 0 to 720, channels: S, E, I, R, D)
    """

    def __init__(
        self,
        model: str = "seir",
        population: float = 1e6,
        t: ArrayLike | None = None,
        initial_exposed: float = 1,
        initial_infectious: float = 0,
        *,
        initial_removed: float = 0,
        reported_fraction: float = 0.5,
        quarantine_rate: float = 0.1,
        release_rate: float = 0.1,
        survival_fraction: float = 0.99,
    ) -> None:
        self.model = model
        self.population = population
        self.t = t
        self.initial_exposed = initial_exposed
        self.initial_infectious = initial_infectious
        self.initial_removed = initial_removed
        self.reported_fraction = reported_fraction
        self.quarantine_rate = quarantine_rate
        self.release_rate = release_rate
        self.survival_fraction = survival_fraction

    def fit(self, X: Any, y: None = None) -> Self:
        """Check the settings and the parameter sets. There is nothing to learn.

        Parameters
        ----------
        X : array-like of shape (curves, 3) or DataFrame
            Incubation period, infectious period and R0. A table of pandas, polars or Arrow with
            named columns, or a labelled array of xarray, needs ``incubation``, ``infectious`` and
            ``r0``, in any order. Its index names the curves.
        y : None
            Ignored.

        Returns
        -------
        self
            The simulator.
        """
        model, _, _, t = self._settings()
        _check_rows(X := _as_rows(X))
        validate_data(self, X, skip_check_array=True)
        nobody = np.zeros((1, len(t), len(model.compartments)))
        self._like = Trajectories(nobody, t, channels=model.compartments)
        return self

    def _transform(self, X: Any) -> Trajectories:
        model, extras, initial, t = self._settings()
        incubation, infectious, r0 = _check_rows(X := _as_rows(X)).T
        validation.check_size(len(r0), len(t), len(initial))
        transitions = model.transitions(1 / incubation, 1 / infectious, *extras)
        values = simulate(model, transitions, r0, initial / self.population, t)
        values *= self.population
        return Trajectories(
            values,
            t,
            channels=model.compartments,
            ids=X.index.to_flat_index() if isinstance(X, pd.DataFrame) else None,
            population=self.population,
            unit="day",
        )

    def _settings(self) -> tuple[Model, list[Any], Floats, Floats]:
        model = MODELS[validation.check_choice(self.model, "model", MODELS)]
        extras = [
            validation.check_number(
                getattr(self, name), name, most=1 if "fraction" in name else np.inf
            )
            for name in model.extras
        ]
        population = validation.check_number(self.population, "population", positive=True)
        names = {"E": "initial_exposed", "I": "initial_infectious", "R": "initial_removed"}
        people = {
            c: validation.check_number(getattr(self, name), name) for c, name in names.items()
        }
        if people["E"] + people["I"] == 0:
            raise ValueError(
                "Nobody is infected. Set initial_exposed or initial_infectious above 0."
            )
        people["S"] = population - sum(people.values())
        if people["S"] <= 0:
            raise ValueError(
                f"population={population:g} leaves nobody susceptible. Raise it, or lower "
                "initial_exposed, initial_infectious and initial_removed."
            )
        initial = np.array([people.get(compartment, 0.0) for compartment in model.compartments])
        t = np.arange(721.0) if self.t is None else validation.check_grid(self.t)
        return model, extras, initial, t


def _as_rows(X: Any) -> Any:
    """Return any table as a DataFrame, turned if it names the parameters down its side."""
    X = as_pandas(X)
    return X.T if isinstance(X, pd.DataFrame) and all(name in X.index for name in PARAMETERS) else X


def _check_rows(X: Any) -> Floats:
    wanted = "a row of incubation period, infectious period and R0 for each curve"
    refuse_times(X, wanted)
    if isinstance(X, Trajectories):
        raise ValueError("X holds curves already. Leave SEIRSimulator out of the pipeline.")
    if isinstance(X, pd.DataFrame) and any(isinstance(name, str) for name in X.columns):
        if missing := [name for name in PARAMETERS if name not in X.columns]:
            raise ValueError(
                f"X has the columns {list(X.columns)} and lacks {missing}. "
                f"Name the parameters {', '.join(PARAMETERS)}."
            )
        X = X[list(PARAMETERS)]
    rows = validation.as_floats(X, "X")
    if rows.ndim != 2 or rows.shape[1] != 3 or not len(rows):
        raise ValueError(
            f"X has the shape {rows.shape}. Reshape your data into three columns: {wanted}."
        )
    least = np.array([_SHORTEST_PERIOD, _SHORTEST_PERIOD, 0])
    if (rows < least).any():
        row, column = np.argwhere(rows < least)[0]
        raise ValueError(
            f"Row {row} has {PARAMETERS[column]} = {rows[row, column]:g}. Give positive periods "
            f"(at least {_SHORTEST_PERIOD:g} days) and an R0 of 0 or more."
        )
    return rows
