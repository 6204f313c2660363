"""Curves that are cubic on each of a number of equal intervals."""

from dataclasses import dataclass
from functools import cached_property
from math import comb

import numpy as np
from scipy.interpolate import BSpline, PPoly

from skfrechet._typing import Floats
from skfrechet.splines.basis import uniform_knots


def bernstein_to_powers(degree: int) -> Floats:
    """Return the matrix that turns Bernstein coefficients into those of 1, x, x², …."""
    size = range(degree + 1)
    return np.array(
        [[(-1.0) ** (p - k) * comb(degree, p) * comb(p, k) for k in size] for p in size]
    )


TO_POWERS = bernstein_to_powers(3)
# Bernstein coefficients, on one interval, of the four uniform cubic B-splines that cover it.
CUBIC_B_SPLINE = np.array([[1, 4, 1, 0], [0, 4, 2, 0], [0, 2, 4, 0], [0, 1, 4, 1]]) / 6
# From the Bernstein coefficients of a cubic on [0, 1] to those of its slope, again as a cubic.
SLOPE = np.linalg.solve(TO_POWERS, np.diag([1.0, 2.0, 3.0], k=1) @ TO_POWERS)
# From the values of a cubic at 0, 1/3, 2/3 and 1 to its Bernstein coefficients.
FROM_THIRDS = np.array([[6, 0, 0, 0], [-5, 18, -9, 2], [2, -9, 18, -5], [0, 0, 0, 6]]) / 6
_MASS = np.array(
    [[comb(3, i) * comb(3, k) / comb(6, i + k) / 7 for k in range(4)] for i in range(4)]
)


def piece_gram(rho: float) -> Floats:
    """Return ∫ uv + ρ u′v′ over [0, 1] for the four cubic Bernstein polynomials."""
    return _MASS + rho * SLOPE.T @ _MASS @ SLOPE


def slope_weight(rho: float, width: float, limit: float) -> float:
    """Return ρ for time that is counted in intervals, if a solver with that `limit` can take it.

    Beyond the limit only the slopes count, and the level of the curve is lost in rounding.
    """
    if rho > limit * width**2:
        raise ValueError(
            f"rho={rho:g} is so large that the curves' values vanish beside their slopes. It is in "
            f"squared units of time: use at most {limit * width**2 / 2:.0e}, and usually about "
            f"{width**2:.0e} or less."
        )
    return rho / width**2


def subdivision(degree: int, parts: int) -> Floats:
    """Return, for each equal part of [0, 1], the map to the Bernstein coefficients on it."""
    to_powers = bernstein_to_powers(degree)
    x = np.linspace(0, 1, degree + 1)
    at_points = np.vander(x, increasing=True) @ to_powers
    points = (np.arange(parts)[:, None] + x) / parts
    return np.linalg.solve(at_points, points[..., None] ** np.arange(degree + 1) @ to_powers)


@dataclass(frozen=True)
class PiecewiseCubic:
    """A curve on a window, which keeps its end values outside it.

    `pieces` has the shape (channels, intervals, 4) and holds Bernstein coefficients.
    """

    start: float
    stop: float
    pieces: Floats

    @classmethod
    def from_b_splines(cls, start: float, stop: float, coefficients: Floats) -> "PiecewiseCubic":
        """Convert coefficients, (n_basis, channels), of cubic B-splines on `uniform_knots`."""
        n_intervals = len(coefficients) - 3
        knots = uniform_knots(0, n_intervals, len(coefficients))
        x = np.linspace(0, 1, 4)
        values = BSpline(knots, coefficients, 3)(np.arange(n_intervals)[:, None] + x)
        return cls(start, stop, (FROM_THIRDS @ values).transpose(2, 0, 1).copy())

    @property
    def breaks(self) -> Floats:
        """The ends of the intervals."""
        return np.linspace(self.start, self.stop, self.pieces.shape[1] + 1)

    @cached_property
    def _polynomial(self) -> PPoly:
        width = (self.stop - self.start) / self.pieces.shape[1]
        powers = self.pieces @ TO_POWERS.T / width ** np.arange(4)
        return PPoly(powers.T[::-1], self.breaks - self.start)

    @cached_property
    def _antiderivative(self) -> PPoly:
        return self._polynomial.antiderivative()

    def _inside(self, t: Floats) -> Floats:
        return np.clip(t, self.start, self.stop) - self.start

    def __call__(self, t: Floats) -> Floats:
        """Return the values at `t`, with the channels on a new last axis."""
        return self._polynomial(self._inside(t))

    def slope(self, t: Floats) -> Floats:
        """Return the derivative at `t`."""
        inside = (t >= self.start) & (t <= self.stop)
        return self._polynomial(self._inside(t), 1) * inside[..., None]

    def integral(self, t: Floats) -> Floats:
        """Return the integral from the start of the window to `t`, or to its end."""
        return self._antiderivative(self._inside(t))

    def peak(self, channel: int) -> tuple[float, float]:
        """Return the time and the value of a channel's maximum."""
        one = PPoly(self._polynomial.c[..., channel], self._polynomial.x)
        turns = one.derivative().roots(extrapolate=False)
        times = np.concatenate([one.x, turns[np.isfinite(turns)]])
        values = one(times)
        best = np.argmax(values)
        return float(self.start + times[best]), float(values[best])
