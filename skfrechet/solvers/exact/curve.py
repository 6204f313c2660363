"""The curve step: the feasible curve nearest to a target.

Curves are Bernstein coefficients of the shape (channels, intervals, 4), and time is counted in
intervals. See "The curve step" in doc/guide/solver.rst.
"""

from typing import NamedTuple, Protocol

import numpy as np

from skfrechet._typing import Floats
from skfrechet.solvers.exact.banded import (
    AS_QUARTIC,
    CUBIC_ENCLOSURE,
    INTEGRAL,
    QUARTIC_ENCLOSURE,
    BandedSolver,
    Program,
    assemble,
    size_of,
)
from skfrechet.solvers.exact.rates import RateStep, rate_step
from skfrechet.solvers.problem import Dynamics
from skfrechet.splines.pieces import (
    CUBIC_B_SPLINE,
    SLOPE,
)

# The relative duality gap of the curve step: far from the minimum, and as near as rounding allows.
ROUGH, FINE = 1e-4, 1e-12

_COLLINEAR = 1e-10  # on a pure exponential I′ is a multiple of I, up to about this
_TINY = 1e-100  # for a target of zeros
_LEAST_COEFFICIENT = 1e-3  # stands for one that is not positive, and so has no logarithm
# The fitted rates leave 2 % of the population, so that its bound does not bind at once. They are
# halved at most: a curve that needs more than that is too large, not too fast.
_HEADROOM, _MOST_SLOWING = 1.02, 2.0


class Nearest(NamedTuple):
    """A feasible curve, whether its program was solved, and the step that its rates should take.

    `parameters` are those that the curve step has fitted by itself.
    """

    pieces: Floats
    solved: bool
    rate_step: RateStep
    parameters: Floats = np.empty(0)


class FeasibleCurves(Protocol):
    """The curves among which a descent looks, with the bounds on the log rates that it moves."""

    @property
    def rate_bounds(self) -> Floats:
        """The lower bounds, and the upper ones."""

    def fitted_rates(self, target: Floats) -> Floats:
        """Return the log rates that suit a target."""

    def nearest(self, target: Floats, log_rates: Floats, accuracy: float) -> Nearest:
        """Return the curve with these rates that is nearest to a target."""


class NonNegativeCurves:
    """Cubic splines that are nowhere negative. They have no rates."""

    def __init__(self, n_intervals: int, gram: Floats) -> None:
        self.rate_bounds = np.empty((2, 0))
        self._solver = BandedSolver(n_intervals, 4)
        self._weighted = gram @ CUBIC_B_SPLINE / (CUBIC_B_SPLINE.T @ gram @ CUBIC_B_SPLINE).max()
        self._hessian = CUBIC_B_SPLINE.T @ self._weighted
        self._rows = CUBIC_ENCLOSURE @ CUBIC_B_SPLINE
        self._bounds = np.zeros((n_intervals, len(self._rows)))

    def fitted_rates(self, target: Floats) -> Floats:
        """Return the empty vector of log rates."""
        return np.empty(0)

    def nearest(self, target: Floats, log_rates: Floats, accuracy: float) -> Nearest:
        """Return the curve nearest to `target`, channel by channel."""
        optima = [self._solver.solve(self._program(channel), accuracy) for channel in target]
        pieces = np.array([optimum.x[self._solver.cover] for optimum in optima]) @ CUBIC_B_SPLINE.T
        # Remove what the solver's tolerance leaves of a violation.
        pieces -= (pieces @ CUBIC_ENCLOSURE.T).min(axis=(1, 2), initial=0, keepdims=True)
        return Nearest(pieces, all(optimum.solved for optimum in optima), RateStep(log_rates, 0.0))

    def _program(self, channel: Floats) -> Program:
        linear = channel @ self._weighted
        return Program(
            self._hessian, linear, self._rows, self._bounds, size_of(channel), anchor=np.zeros(4)
        )


class EpidemicCurves:
    """Curves with I a cubic spline and E = (I′ + γI)/σ, non-negative and within the population.

    An interval is `width` long, and the curves are in units of `scale`. The log rates are log σ and
    log γ, per unit of time.
    """

    def __init__(
        self, n_intervals: int, gram: Floats, dynamics: Dynamics, width: float, scale: float
    ) -> None:
        self.rate_bounds = np.log([dynamics.sigma_bounds, dynamics.gamma_bounds]).T
        self._sigma_bounds, self._solver = dynamics.sigma_bounds, BandedSolver(n_intervals, 5)
        self._gram, self._width, self._capacity = gram, width, dynamics.capacity / scale

    def fitted_rates(self, target: Floats) -> Floats:
        """Fit E = aI′ + bI by least squares, and return the logs of σ = 1/a and γ = b/a."""
        exposed, infectious = target
        series = np.array([infectious @ SLOPE.T, infectious, exposed])
        products = (series[:2] @ self._gram).reshape(2, -1) @ series.reshape(3, -1).T
        (slope_slope, cross, slope_e), (_, i_i, i_e) = products.tolist()
        ridge = _COLLINEAR * (slope_slope + i_i) + _TINY
        slope_slope, i_i = slope_slope + ridge, i_i + ridge
        determinant = slope_slope * i_i - cross**2
        a = max((i_i * slope_e - cross * i_e) / determinant, _LEAST_COEFFICIENT)
        b = max((slope_slope * i_e - cross * slope_e) / determinant, _LEAST_COEFFICIENT)

        sigma = min(max(1 / (a * self._width), self._sigma_bounds[0]), self._sigma_bounds[1])
        # Slow both down until the epidemic fits into the population.
        removed = b * sigma * self._width * infectious.sum() / 4
        sigma /= min(max(_HEADROOM * removed / self._capacity, 1), _MOST_SLOWING)
        return np.log([sigma, b * sigma]).clip(*self.rate_bounds)

    def nearest(self, target: Floats, log_rates: Floats, accuracy: float) -> Nearest:
        """Return the curve with these rates that is nearest to `target`."""
        sigma, gamma = (np.exp(log_rates) * self._width).tolist()
        assembly = assemble(target, self._gram, sigma, gamma, self._capacity)
        optimum = self._solver.solve(assembly.program, accuracy)
        pieces = optimum.x[self._solver.cover] @ assembly.to_pieces.mT
        if optimum.violation > 0:
            pieces = self._repaired(pieces, sigma, gamma)
        step = rate_step(assembly, self._solver, optimum, self.rate_bounds - log_rates)
        return Nearest(pieces, optimum.solved, step)

    def _repaired(self, pieces: Floats, sigma: float, gamma: float) -> Floats:
        """Remove what the solver's tolerance leaves of a violation, and keep the equation.

        The equation is linear, and the constant (E, I) = (γ/σ, 1) solves it. So a multiple of that
        makes the curve non-negative, and then a factor brings it within the population.
        """
        exposed, infectious = pieces
        deficit = max(0, -infectious[0, 0], -(exposed @ CUBIC_ENCLOSURE.T).min() * sigma / gamma)
        exposed, infectious = pieces = pieces + deficit * np.array([[[gamma / sigma]], [[1]]])
        within = infectious @ INTEGRAL.T
        before = within[:, -1].cumsum() - within[:, -1]
        infected = (exposed + infectious) @ AS_QUARTIC.T + gamma * (within + before[:, None])
        most = (infected @ QUARTIC_ENCLOSURE.T).max()
        return pieces * (self._capacity / most) if most > self._capacity else pieces
