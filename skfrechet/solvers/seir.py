"""The power Fréchet mean among the solutions of all four SEIR equations.

The reweighting and the shift step are those of the exact solver. Its curve step becomes nonlinear
least squares on the rates and the first state. See "All four equations" in doc/guide/solver.rst.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from skfrechet._typing import Floats
from skfrechet.epidemic.rates import transmission_rate
from skfrechet.epidemic.simulation import seir_paths
from skfrechet.features.waves import onset
from skfrechet.solvers.exact.alternation import minimise, objective_of
from skfrechet.solvers.exact.curve import ROUGH, EpidemicCurves, Nearest
from skfrechet.solvers.exact.rates import RateStep
from skfrechet.solvers.problem import Dynamics, Problem, Solution
from skfrechet.splines.pieces import FROM_THIRDS, PiecewiseCubic
from skfrechet.splines.shifted import ShiftedCurves

_INTERPOLATION = 1e-3  # of the peak: how closely the cubic pieces follow the solution
_MOST_PIECES = 4  # for each sample. A wave that needs more is not resolved by the samples.
_DIFFERENCE = 1e-6  # in each parameter, for the Jacobian
_MAX_STEPS = 100  # of one curve step
_DAMPING = 1e-9, 1e6  # the least and the most, as shares of the diagonal of the normal equations
_PRIOR = 1e-3  # of a typical peak: a start off the exponential path costs as much as this misfit
_WIDEST_R0 = 100  # β may lie this many times beyond the bounds on γ
_FEWEST = 1e-12  # of a population, in place of nobody


def solve_seir(
    problem: Problem, *, curves: ShiftedCurves | None = None, near: Solution | None = None
) -> Solution:
    """Return the consensus that solves the SEIR model. The arguments are those of `solve_exact`.

    The pieces only store the solution, so they are halved until they follow it closely.
    """
    assert problem.dynamics is not None
    while True:
        objective = objective_of(problem, curves)
        family = SeirCurves(problem.t, objective.curves, problem.dynamics)
        objective, n_intervals = replace(objective, feasible=family), problem.n_basis - 3
        allowed = _INTERPOLATION if 2 * n_intervals <= _MOST_PIECES * len(problem.t) else np.inf
        first = objective.start(objective.first_log_weights, problem.start)
        if not family.interpolation_error(first.nearest) > allowed:  # or the descent is wasted
            solution, nearest = minimise(objective, problem, near)
            if not family.interpolation_error(nearest) > allowed:
                sigma, gamma, beta = np.exp(nearest.parameters[:3]).tolist()
                return replace(solution, sigma=sigma, gamma=gamma, beta=beta)
        problem = replace(problem, n_basis=2 * n_intervals + 3)


class _Linearised(NamedTuple):
    """A solution with its parameters, and its `coordinates` with their Jacobian."""

    parameters: Floats
    pieces: Floats
    coordinates: Floats
    jacobian: Floats


class SeirCurves:
    """The solutions of the model, as cubic pieces in the units of some `ShiftedCurves`.

    The parameters are log σ, log γ, log β, the log odds of the seed, and the share p of the seed
    that is in I. The seed counts E and I by what each adds to the later growth, E + (1 + r/σ) I,
    so that p does not move the wave. Curves that begin low say nothing of p, so a weak prior draws
    it to its value on the exponential path, (r + σ) / (2r + σ + γ).
    """

    def __init__(self, t: Floats, curves: ShiftedCurves, dynamics: Dynamics) -> None:
        self.rate_bounds = np.empty((2, 0))  # the descent has no rates of its own to move
        self._curves, self._dynamics = curves, dynamics
        self._t = np.linspace(t[0], t[-1], 3 * curves.n_intervals + 1)
        self._root = np.linalg.cholesky(curves.gram)
        slowest, fastest = dynamics.gamma_bounds
        low, high = dynamics.beta_bounds
        low = low or min(slowest / _WIDEST_R0, high)
        high = high if high < np.inf else max(fastest * _WIDEST_R0, low)
        rates = np.log([dynamics.sigma_bounds, dynamics.gamma_bounds, (low, high)])
        self._bounds = np.vstack([rates, [-np.inf, np.inf], [0, 1]]).T
        self._last: _Linearised | None = None

    def fitted_rates(self, target: Floats) -> Floats:
        """Return the empty vector of log rates."""
        return np.empty(0)

    def nearest(self, target: Floats, log_rates: Floats, accuracy: float) -> Nearest:
        """Return the solution nearest to `target`, by Levenberg and Marquardt's method.

        It goes on from the last one. A rough step may begin a descent, and tries a new guess too.
        """
        wanted = np.append(target @ self._root, 0)

        def squares(point: _Linearised) -> float:
            return float(np.nan_to_num(np.sum((point.coordinates - wanted) ** 2), nan=np.inf))

        starts = [self._last] if self._last else []
        if not starts or accuracy >= ROUGH:
            starts.append(self._linearised(self._guess(target)))
        point, damping, solved = min(starts, key=squares), _DAMPING[0], False
        for _ in range(_MAX_STEPS):
            step, gain = self._step(point, wanted, damping)
            solved = gain <= accuracy * (squares(point) + ROUGH * (wanted @ wanted))
            if solved := solved or damping > _DAMPING[1]:
                break
            trial = self._linearised((point.parameters + step).clip(*self._bounds))
            if squares(trial) < squares(point):
                point, damping = trial, max(damping / 10, _DAMPING[0])
            else:
                damping = max(10 * damping, ROUGH)
        self._last = point
        return Nearest(point.pieces, bool(solved), RateStep(log_rates, 0.0), point.parameters)

    def interpolation_error(self, nearest: Nearest) -> float:
        """Return how far the pieces are from their solution, as a share of its peak."""
        t = np.linspace(self._t[0], self._t[-1], 2 * len(self._t) - 1)
        solution = self._paths(np.array([nearest.parameters]), t)[0][0]
        errors = PiecewiseCubic(t[0], t[-1], nearest.pieces)(t) - solution.T
        return float(np.abs(errors).max() / max(solution[1].max(), _FEWEST))

    def _step(self, point: _Linearised, wanted: Floats, damping: float) -> tuple[Floats, float]:
        """Return the damped Gauss–Newton step within the bounds, and the gain that it promises."""
        downhill = point.jacobian @ (wanted - point.coordinates)
        normal = point.jacobian @ point.jacobian.T
        normal += np.diag(damping * normal.diagonal() + _FEWEST**2)
        lowest, highest = self._bounds - point.parameters
        free = np.where(downhill > 0, highest > 0, lowest < 0)
        step = np.zeros(len(free))
        step[free] = np.linalg.solve(normal[np.ix_(free, free)], downhill[free])
        # Beyond a factor of e in a rate, the linear model says little.
        return step / max(np.abs(step[:3]).max(), 1), float(step @ downhill)

    def _linearised(self, parameters: Floats) -> _Linearised:
        rows = parameters + _DIFFERENCE * np.eye(len(parameters) + 1, len(parameters), k=-1)
        paths, off_path = self._paths(rows, self._t)
        thirds = np.lib.stride_tricks.sliding_window_view(paths, 4, axis=2)[:, :, ::3]
        pieces = np.maximum(thirds @ FROM_THIRDS.T, 0)
        # The Euclidean distance between coordinates is that of the objective, and the prior.
        coordinates = np.c_[(pieces @ self._root).reshape(len(rows), -1), _PRIOR * off_path]
        jacobian = (coordinates[1:] - coordinates[0]) / _DIFFERENCE
        return _Linearised(parameters, pieces[0], coordinates[0], jacobian)

    def _paths(self, rows: Floats, t: Floats) -> tuple[Floats, Floats]:
        """Return E and I, (rows, 2, times), and how far each start is off the exponential path."""
        sigma, gamma, beta = rates = np.exp(rows[:, :3].T)
        population, share = self._dynamics.population, rows[:, 4]
        pool, growth = self._dynamics.capacity / population, self._growth(sigma, gamma, beta)
        exposed, infectious = 1 - share, share / (1 + growth / sigma)
        odds = rows[:, 3] + np.log(exposed + infectious)
        log_shares = np.log(pool) - np.logaddexp(0, [odds, -odds])
        first = np.vstack([log_shares, infectious / (exposed + infectious)])
        paths = seir_paths(rates.T, first.T, t) * (population / self._curves.scale)
        return paths, share - (growth + sigma) / (2 * growth + sigma + gamma)

    def _growth(self, sigma: Floats, gamma: Floats, beta: Floats) -> Floats:
        """Return the rate r of the exponential path, which solves (r + σ)(r + γ) = σβS/N."""
        force = sigma * beta * self._dynamics.capacity / self._dynamics.population
        return (np.sqrt((sigma - gamma) ** 2 + 4 * force) - sigma - gamma) / 2

    def _guess(self, target: Floats) -> Floats:
        """Return the rates of the linear fits, and the seed that grows into the target's onset."""
        curves, dynamics, t = self._curves, self._dynamics, self._t
        relaxed = EpidemicCurves(
            curves.n_intervals, curves.gram, dynamics, curves.width, curves.scale
        )
        sigma, gamma = np.exp(relaxed.fitted_rates(target))
        curve = PiecewiseCubic(t[0], t[-1], target * curves.scale)
        removed = dynamics.population - dynamics.capacity
        beta = transmission_rate(curve, sigma, gamma, dynamics.population, removed, t[::3])
        beta = np.clip(np.nan_to_num(beta, nan=gamma), *np.exp(self._bounds[:, 2]))
        growth, begin = self._growth(sigma, gamma, beta), np.fmax(onset(t, curve(t)[:, 1]), t[0])
        parts = np.maximum(curve(begin) / dynamics.capacity, _FEWEST) * [1, 1 + growth / sigma]
        seed = logit(min(parts.sum(), 0.5)) - max(growth, 0) * (begin - t[0])
        return np.append(np.log([sigma, gamma, beta]), [seed, parts[1] / parts.sum()])
