"""The paper's discretisation, and its convex programs for the curve at fixed rates."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.linalg import block_diag

from skfrechet._typing import Floats
from skfrechet.solvers.conic import solve_checked
from skfrechet.solvers.problem import Problem
from skfrechet.solvers.reweighting import Cloud, constrained_mean, flat_mean
from skfrechet.splines.basis import Projection, gauss_legendre, uniform_knots
from skfrechet.splines.interpolation import blocks, interpolate
from skfrechet.splines.pieces import PiecewiseCubic, slope_weight

_EQUATIONS_PER_SPLINE = 0.8  # below 1, so that I does not determine E and the curve can bend
_LARGEST_RHO = 1e7  # in squared knot spacings: the inverse of the programs' accuracy

_ACCURACY = 1e-7
_WEIGHT_TOL = 1e-4
_REMEDY = 'Lower n_basis, narrow sigma_bounds and gamma_bounds, or use dynamics="exact".'


class Discretisation:
    """A problem in units that suit a solver: time in knot spacings, counts in typical peaks.

    A curve is a point z = Lc, where c stacks the coefficients of E and I, and LᵀL is their Gram
    matrix. The distance between two curves is then `length` times the Euclidean one.
    """

    def __init__(self, problem: Problem) -> None:
        t, n_basis = problem.t, problem.n_basis
        self.problem = problem
        self.spacing = (t[-1] - t[0]) / (n_basis - 3)
        # On fewer points the equation would hold at each, and leave the curve little freedom.
        size = max(len(t), int(2 * _EQUATIONS_PER_SPLINE * n_basis) + 1)
        self.times = np.linspace(t[0], t[-1], size)
        self.equations = slice(None, None, int(size / (_EQUATIONS_PER_SPLINE * n_basis)))
        self.inequalities = slice(None, None, 2)

        grid = np.linspace(0, n_basis - 3, size)
        basis = BSpline(uniform_knots(0, n_basis - 3, n_basis), np.eye(n_basis), 3)
        self.values, self.slopes = basis(grid), basis(grid, 1)
        self.integrals = basis.antiderivative()(grid)

        nodes, weights = gauss_legendre(np.arange(n_basis - 2.0), 4)
        mass, stiffness = (
            basis(nodes, order).T * weights @ basis(nodes, order) for order in (0, 1)
        )
        gram = mass + slope_weight(problem.rho, self.spacing, _LARGEST_RHO) * stiffness
        typical = gram.diagonal().max()
        self.length = problem.scale * np.sqrt(self.spacing * typical)
        self.gram = block_diag(gram, gram) / typical
        self.root = np.linalg.cholesky(self.gram).T
        self.inverse_root = np.linalg.inv(self.root)

        self._projection = Projection(grid, n_basis)
        self._cubics = _cubics(t, problem.values * (problem.factors / problem.scale)[:, None, None])

    def points(self, shifts: Floats, rows: np.ndarray) -> Floats:
        """Return the points of the curves `rows`, each projected after its shift."""
        t, parts = self.problem.t, []
        for part in blocks(len(rows), 2 * len(self.times)):
            times = np.clip(self.times[:, None] + shifts[part], t[0], t[-1])
            cell = np.searchsorted(t[1:-1], times, side="right")
            x = ((times - t[cell]) / (t[cell + 1] - t[cell]))[..., None]
            a, b, c, d = self._cubics[:, rows[part], cell]
            samples = (a + x * (b + x * (c + x * d))).reshape(len(times), -1)
            parts.append(self._projection.coefficients(samples).T)
        return np.concatenate(parts).reshape(len(rows), -1) @ self.root.T

    def coefficients(self, z: Floats) -> Floats:
        """Return the coefficients of E and of I, (2, n_basis)."""
        return (self.inverse_root @ z).reshape(2, -1)

    def curve(self, z: Floats) -> PiecewiseCubic:
        """Return the curve of a point, in the units of the problem."""
        coefficients = self.coefficients(z).T * self.problem.scale
        return PiecewiseCubic.from_b_splines(self.times[0], self.times[-1], coefficients)


def _cubics(t: Floats, values: Floats) -> Floats:
    """Return the interpolant's coefficients of 1, x, x², x³: (4, curves, intervals, channels)."""
    x = np.linspace(0, 1, 4)
    inside = interpolate(t, values, (t[:-1, None] + np.diff(t)[:, None] * x).ravel())
    inside = inside.reshape(len(values), len(t) - 1, 4, -1)
    return np.tensordot(np.linalg.inv(np.vander(x, increasing=True)), inside, (1, 2))


class CurveProgram:
    """The curves that meet the constraints on the grid, compiled once for all rates.

    The constraints are the rows of (A + σ A_σ + γ A_γ) c ≤ b, of which the first hold as
    equations. The reduced problem has no equations, and is solved at γ = 0. The variable is c and
    not z, as that keeps the matrices sparse.
    """

    def __init__(self, grid: Discretisation, capacity: float, *, reduced: bool = False) -> None:
        import cvxpy as cp

        self.grid = grid
        self._n_equations, self._matrices, self._limits = _rows(grid, capacity, reduced)
        self._rates, self._pull = cp.Parameter(2), cp.Parameter(len(grid.gram))
        self._c = cp.Variable(len(grid.gram))
        self._constraints = [self._excess(slice(self._n_equations, None)) <= 0]
        if not reduced:
            self._constraints.insert(0, self._excess(slice(self._n_equations)) == 0)
        square = cp.quad_form(self._c, cp.psd_wrap(sparse.csc_array(grid.gram)))
        objective = cp.Minimize(square / 2 - self._pull @ self._c)
        self._program = cp.Problem(objective, self._constraints)
        self._duals = np.zeros(len(self._limits))
        self._binding = np.arange(len(self._limits)) < self._n_equations

    def _excess(self, rows: slice) -> Any:
        fixed, by_sigma, by_gamma = (sparse.csc_array(m[rows]) @ self._c for m in self._matrices)
        return fixed + self._rates[0] * by_sigma + self._rates[1] * by_gamma - self._limits[rows]

    def _project(self, target: Floats) -> Floats:
        self._pull.value = self.grid.root.T @ target
        solve_checked(self._program, _ACCURACY, _REMEDY)
        self._duals = np.concatenate([constraint.dual_value for constraint in self._constraints])
        # Multiplier and slack are both inexact; the larger of the two is the one that is not 0.
        slack = self._limits - [1, *self._rates.value] @ (self._matrices @ self._c.value)
        n = self._n_equations
        self._binding[n:] = self._duals[n:] > np.maximum(slack[n:], _ACCURACY)
        return self.grid.root @ self._c.value

    def mean(self, cloud: Cloud, rates: Floats, start: Floats) -> Floats:
        """Return the power mean of a cloud: one QP at q = 2, and else reweighted ones."""
        self._rates.value = rates
        if cloud.q == 2:
            return self._project(cloud.weights @ cloud.points)

        def leap(z: Floats) -> Floats:
            # If the same constraints bind again, these weights are final and one QP confirms it.
            normals = np.tensordot([1, *rates], self._matrices[:, self._binding], 1)
            return flat_mean(
                cloud, normals @ self.grid.inverse_root, self._limits[self._binding], z
            )

        noise = 10 * _ACCURACY * max(1.0, float(np.linalg.norm(start)))
        return constrained_mean(cloud, self._project, leap(start), _WEIGHT_TOL, noise, leap)

    def envelope_gradient(self, cloud: Cloud, z: Floats) -> Floats:
        """Return the gradient in (σ, γ) of the cloud's level at `z`, the latest `mean`."""
        squares = cloud.squares(z)
        # The QP's multipliers are those of the power mean, but for this factor.
        factor = 2 * cloud.level(squares) / (cloud.shares(squares) @ squares)
        return factor * (self._matrices[1:] @ self._c.value @ self._duals)

    def median(self, cloud: Cloud, rates: Floats) -> Floats:
        """Return the mean at q = 1 without smoothing, from a second-order cone program."""
        import cvxpy as cp

        z = cp.Variable((1, len(self.grid.gram)))
        rows = sparse.csr_array(np.tensordot([1, *rates], self._matrices, 1))
        n = self._n_equations
        constraints = [
            z[0] == sparse.csr_array(self.grid.root) @ self._c,
            rows[:n] @ self._c == 0,
            rows[n:] @ self._c <= self._limits[n:],
        ]
        distances = cp.norm(np.ones((len(cloud.points), 1)) @ z - cloud.points, axis=1)
        program = cp.Problem(cp.Minimize(cloud.weights @ distances), constraints)
        solve_checked(program, _ACCURACY, _REMEDY)
        return self.grid.root @ self._c.value


def _rows(grid: Discretisation, capacity: float, reduced: bool) -> tuple[int, Floats, Floats]:
    """Return the number of equations, the stack of A, A_σ and A_γ, and b."""
    rows = slice(0) if reduced else grid.equations
    at, slopes = grid.values[rows], grid.slopes[rows]
    equation = [[0 * at, slopes], [-at, 0 * at], [0 * at, at]]
    values, integrals = grid.values[grid.inequalities], grid.integrals[grid.inequalities]
    zero = 0 * values
    groups = [
        equation,
        [[-values, zero], [zero, zero], [zero, zero]],
        [[zero, -values], [zero, zero], [zero, zero]],
    ]
    limits = np.zeros(len(at) + 2 * len(values))
    if np.isfinite(capacity):
        # As shares: SCS measures every row against the largest limit.
        values, integrals = values / max(capacity, 1), integrals / max(capacity, 1)
        groups.append([[values, values], [zero, zero], [zero, integrals]])
        limits = np.append(limits, np.full(len(values), min(capacity, 1)))
    return len(at), np.array([np.block(list(term)) for term in zip(*groups, strict=True)]), limits
