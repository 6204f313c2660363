"""The settings of a fit, checked, and the values of their defaults."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skfrechet._typing import Floats
from skfrechet.epidemic.reproduction import Periods
from skfrechet.messages import refusal
from skfrechet.trajectories import validation

Bounds = tuple[float, float]

SHARE_OF_WINDOW = 0.2  # the default δmax
_OPEN: Bounds = (0.0, np.inf)
_PUBLISHED_BOUNDS: Bounds = (0.001, 5.0)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The parameters of `PowerFrechetConsensus` that a fit needs. None leaves one to the curves.

    Without dynamics all channels are fitted, unless `key_channels_only`.
    """

    q: float = 1.0
    rho: float | None = None
    n_basis: int | None = None
    delta_max: float | None = None
    center: str = "mean"
    dynamics: str = "auto"
    drop_extinct: bool = False
    population: float | None = None
    initial_removed: float | None = None
    sigma_bounds: Bounds | None = None
    gamma_bounds: Bounds | None = None
    beta_bounds: Bounds | None = None
    max_iter: int = 200
    tol: float | None = None
    cut_off: str = "auto"
    periods: Periods | None = None
    key_channels_only: bool = False

    def solver(self, channels: tuple[str, ...]) -> str:
        """Return the dynamics for curves with these channels, with "auto" resolved."""
        possible = {"E", "I"} <= set(channels)
        if self.dynamics == "auto":
            return "exact" if possible else "none"
        if self.dynamics != "none" and not possible:
            cause = f"{self.dynamics!r} needs the channels E and I, but the curves have {channels}."
            raise refusal("dynamics", cause, "Give both, or use {dynamics=none}.")
        return self.dynamics

    @property
    def published(self) -> bool:
        """Whether the fit follows the paper's algorithm, with its defaults."""
        return self.dynamics == "collocation"

    @property
    def continues(self) -> bool:
        """Whether the unseen parts of curves are continued, and not held level."""
        return self.cut_off == "continue" or (self.cut_off == "auto" and not self.published)

    @property
    def tolerance(self) -> float:
        """The relative change at which to stop."""
        return self.tol or (1e-3 if self.published else 1e-5)

    def slope_weight(self, t: Floats) -> float:
        """Return ρ. By default a change over one step counts as much as a value, in any unit."""
        return float(np.median(np.diff(t))) ** 2 if self.rho is None else self.rho

    def shift_limit(self, t: Floats) -> float:
        """Return δmax. A shift beyond the length of the window would change nothing more."""
        length = float(t[-1] - t[0])
        return SHARE_OF_WINDOW * length if self.delta_max is None else min(self.delta_max, length)

    def rate_bounds(self, t: Floats) -> tuple[Bounds, Bounds]:
        """Return the bounds on σ and on γ.

        The defaults of the exact solver suit any unit of time. A period may be as long as 100
        windows, and as short as a fifth of a step or, on a coarse grid, 1/3600 of the window.
        """
        length, step = float(t[-1] - t[0]), float(np.median(np.diff(t)))
        widest = 0.01 / length, max(3600 / length, 5 / step)
        default = _PUBLISHED_BOUNDS if self.published else widest
        return _closed(self.sigma_bounds, default), _closed(self.gamma_bounds, default)

    @property
    def beta_range(self) -> Bounds:
        """The bounds on β, which is free by default."""
        return self.beta_bounds or _OPEN


def is_auto(value: Any) -> bool:
    """Return whether a parameter is left to the estimator."""
    return isinstance(value, str) and value == "auto"


def check_center(center: Any) -> str:
    """Return which centre of the shifts is 0."""
    return validation.check_choice(center, "center", ("mean", "median"))


def check_cut_off(cut_off: Any) -> str:
    """Return the rule for the unseen parts of curves."""
    return validation.check_choice(cut_off, "cut_off", ("auto", "continue", "hold"))


def check_auto_or_number(value: Any, name: str) -> float | None:
    """Return a number of 0 or more, or None for "auto"."""
    return None if is_auto(value) else validation.check_number(value, name, other='"auto"')


def check_n_basis(n_basis: Any, least: int) -> int | None:
    """Return an explicit K, or None for "auto"."""
    if is_auto(n_basis):
        return None
    size = validation.check_count(n_basis, "n_basis", least, other='"auto"')
    _refuse_larger_basis(size, validation.MAX_BASIS, "limit")
    return size


def check_enough_samples(n_basis: int, n_times: int) -> None:
    """Refuse more B-splines than a curve has samples."""
    _refuse_larger_basis(n_basis, n_times, "number of samples of a curve")


def check_optional(value: Any, name: str, *, positive: bool) -> float | None:
    """Return a number, or None."""
    return None if value is None else validation.check_number(value, name, positive=positive)


def check_bounds(pair: Any, name: str) -> Bounds | None:
    """Return (low, high), or None."""
    if pair is None:
        return None
    try:
        low, high = map(float, pair)
    except (TypeError, ValueError):
        low = high = np.nan
    if not (0 <= low <= high and high > 0 and low < np.inf):
        raise ValueError(
            f"{name}={pair!r} is not valid. Use (low, high) with 0 ≤ low ≤ high and high above 0."
        )
    return low, high


def _closed(bounds: Bounds | None, default: Bounds) -> Bounds:
    """Replace an end at 0 or at infinity by the default's."""
    low, high = bounds or _OPEN
    return low or min(default[0], high), high if high < np.inf else max(default[1], low)


def _refuse_larger_basis(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise ValueError(
            f'n_basis={size} is more than the {what}, {limit:,}. Lower it, or use "auto".'
        )
