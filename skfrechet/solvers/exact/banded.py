"""Quadratic programs in the coefficients of a spline, in time linear in their number.

Under dynamics, time is counted in intervals and the unknown is C = ∫I, a quartic spline, so that
the population bound is as local as the other constraints. I = C′ and E = (I′ + γI)/σ follow from
it. See "Eliminating E" in doc/guide/solver.rst.

The method is an interior-point one. In a flat tail hundreds of constraints are nearly active and
linearly dependent, and methods that guess the active set then advance by one interval at a time.
See "The banded program" in doc/guide/solver.rst.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs

from skfrechet._typing import Floats
from skfrechet.splines.pieces import (
    CUBIC_B_SPLINE,
    SLOPE,
    TO_POWERS,
    bernstein_to_powers,
    subdivision,
)


# Matrices on one interval of unit length turn constraints at every time into a few rows, as a
# polynomial lies between the least and the greatest of its Bernstein coefficients.
def _enclosure(degree: int, parts: int) -> Floats:
    """Return the map to the Bernstein coefficients on equal parts, with each shared end once."""
    pieces = subdivision(degree, parts)
    return np.vstack([pieces[0, :1], *pieces[:, 1:]])


# The enclosure is too wide by a term in 1/parts². A curve that comes down to 0 bends sharply
# there, and needs many parts. The population in use is nearly level where it meets its bound.
CUBIC_ENCLOSURE = _enclosure(3, parts=8)
QUARTIC_ENCLOSURE = _enclosure(4, parts=2)

# From the Bernstein coefficients of a cubic to those of two quartics: the same polynomial, and
# its integral since the start of the interval.
AS_QUARTIC = np.linalg.solve(bernstein_to_powers(4), np.eye(5, 4) @ TO_POWERS)
INTEGRAL = np.tri(5, 4, -1) / 4


_LEAST_SIZE = 1e-30  # a curve of zeros still needs a tolerance above 0
_LEAST_TOLERANCE = 1e-9  # of the size: below it, the rounding in a flat tail would count
# For rows and a Hessian of order one. A Cholesky factor then keeps half of its 16 digits.
_LARGEST_BARRIER = 1e8
_TO_BOUNDARY = 0.995  # a step stops this short of making a slack or a multiplier 0
# 5 to 30 steps are usual. Where a rate is forced far from the curves' own, the constraints of a
# long tail come to bind one after another, and each interval may take a step more.
_MAX_STEPS = 100
_RIDGES = 10.0 ** np.arange(-14, 0, 2)  # from just above rounding, until the factor exists

# From the five B-spline coefficients of C on an interval to the Bernstein coefficients of I, I′
# and C. The fractions are the values of the quartic B-splines at the start of the interval.
TO_INFECTIOUS = CUBIC_B_SPLINE @ np.diff(np.eye(5), axis=0)
_TO_SLOPE = SLOPE @ TO_INFECTIOUS
TO_CUMULATIVE = np.array([1, 11, 11, 1, 0]) / 24 + INTEGRAL @ TO_INFECTIOUS

# The rows of constraints on an interval. E ≥ 0 keeps I ≥ 0 and C ≥ 0 once these hold at time 0.
_POPULATION_ROWS = slice(len(CUBIC_ENCLOSURE), -2)
_INITIAL_ROWS = slice(-2, None)
ROWS_WITH_RATES = slice(None, -2)

_OUT_OF_REACH = 1e12  # in sizes of the curve: a bound that never binds, and yet is finite


class Program(NamedTuple):
    """Minimise Σᵢ ½ xᵢᵀ hessian xᵢ − linear[i] · xᵢ subject to rows @ xᵢ ≥ bounds[i].

    xᵢ holds the coefficients of the B-splines that cover interval i. They are about `size` large.
    The term ½ (anchor · x₀)² fixes a constant that the rest leaves open.
    """

    hessian: Floats
    linear: Floats
    rows: Floats
    bounds: Floats
    size: float
    anchor: Floats


class Optimum(NamedTuple):
    """A solution, which has no multipliers if no constraint binds.

    `barrier` holds each constraint's multiplier over its slack. `factor` is the Cholesky factor of
    the Hessian plus each row's outer product times that weight.
    """

    x: Floats
    violation: float
    factor: Floats
    multipliers: Floats | None = None
    barrier: Floats | None = None
    solved: bool = True

    def solve(self, right: Floats) -> Floats:
        """Apply the inverse of the matrix that `factor` factorises."""
        return _back_solve(self.factor, right)


def size_of(target: Floats) -> float:
    """Return the `size` of a program that approximates these coefficients."""
    return max(float(np.abs(target).max()), _LEAST_SIZE)


class BandedSolver:
    """Solves programs on `n_intervals` intervals, each covered by `width` B-splines.

    ``x[cover]`` has the coefficients on each interval, a row for each.
    """

    def __init__(self, n_intervals: int, width: int) -> None:
        self.cover = np.arange(n_intervals)[:, None] + np.arange(width)
        self._size = n_intervals + width - 1
        self._pairs = np.tril_indices(width)
        row, column = self._pairs
        # Where each entry of each interval's lower triangle falls in LAPACK's band storage.
        self._band = (self.cover[:, column] * width + row - column).ravel()

    def assemble(self, local: Floats) -> Floats:
        """Add up a vector from its parts on each interval."""
        return np.bincount(self.cover.ravel(), local.ravel()).astype(float, copy=False)

    def solve(self, program: Program, accuracy: float) -> Optimum:
        """Return the minimum, to a relative duality gap of `accuracy`."""
        row, column = self._pairs
        triangles = program.hessian[None, row, column].repeat(len(self.cover), axis=0)
        triangles[0] += program.anchor[row] * program.anchor[column]

        # The minimum without constraints, refined once, is often the answer.
        factor = self._factorise(triangles)
        x = _back_solve(factor, self.assemble(program.linear))
        x -= _back_solve(factor, self.assemble(self._gradient(program, x)))
        violation = -self._slacks(program, x).min()
        tolerance = max(accuracy, _LEAST_TOLERANCE) * program.size
        if violation <= tolerance:
            return Optimum(x, violation, factor)
        return self._interior_point(program, triangles, x, accuracy, tolerance)

    def _interior_point(
        self, program: Program, triangles: Floats, x: Floats, accuracy: float, tolerance: float
    ) -> Optimum:
        """Run Mehrotra's predictor–corrector method from an `x` that violates a constraint."""
        rows, (row, column) = program.rows, self._pairs
        outer_products = rows[:, row] * rows[:, column]
        gradient_size = np.abs(program.linear).max()
        largest_barrier = _LARGEST_BARRIER * max(1, gradient_size / program.size)

        # Start on the central path, where all products of slack and multiplier are equal.
        slacks = self._slacks(program, x)
        violation = -slacks.min()
        slacks = np.maximum(slacks, violation)
        multipliers = violation**2 / slacks
        for _ in range(_MAX_STEPS + len(self.cover)):
            gradient = self._gradient(program, x) - multipliers @ rows
            shortfall = -self._slacks(program, x)
            barrier = multipliers / (slacks + multipliers / largest_barrier)
            factor = self._factorise(triangles + barrier @ outer_products)
            gap = np.vdot(slacks, multipliers)
            if gap <= accuracy * program.size * gradient_size and shortfall.max() <= tolerance:
                return Optimum(x, shortfall.max(), factor, multipliers, barrier)

            # The predictor aims at the gap 0. How far it gets sets the aim of the corrector.
            aim: Floats | float = 0.0
            for predicting in (True, False):
                wanted = shortfall + aim
                step = _back_solve(factor, self.assemble((barrier * wanted) @ rows - gradient))
                d_multipliers = barrier * (wanted - step[self.cover] @ rows.T)
                growth = d_multipliers / multipliers
                d_slacks = aim - slacks * (1 + growth)
                length = 1 / max(1, -min((d_slacks / slacks).min(), growth.min()) / _TO_BOUNDARY)
                if predicting:
                    gap_left = (1 - length) + length**2 * np.vdot(d_slacks, d_multipliers) / gap
                    # In full, the second-order term of a short step can make the method cycle.
                    second_order = length * d_slacks * growth
                    aim = (gap_left**3 * gap / slacks.size) / multipliers - second_order
            x = x + length * step
            slacks, multipliers = slacks + length * d_slacks, multipliers + length * d_multipliers
        return Optimum(x, np.inf, factor, multipliers, barrier, solved=False)

    def _gradient(self, program: Program, x: Floats) -> Floats:
        """Return the objective's gradient, in parts for each interval."""
        parts = x[self.cover] @ program.hessian - program.linear
        parts[0] += program.anchor * (program.anchor @ x[: len(program.anchor)])
        return parts

    def _slacks(self, program: Program, x: Floats) -> Floats:
        return x[self.cover] @ program.rows.T - program.bounds

    def _factorise(self, triangles: Floats) -> Floats:
        """Return the Cholesky factor of a matrix that is given by each interval's triangle."""
        band = np.bincount(self._band, triangles.ravel(), self._size * self.cover.shape[1])
        band = band.reshape(self._size, -1).T
        # A slightly heavier diagonal shortens a step, and leaves the solution where it is.
        for ridge in _RIDGES:
            factor, failed = dpbtrf(band, lower=1)
            if not failed:
                return factor
            band[0] *= 1 + ridge
        raise ValueError("The curve step overflowed. Use less extreme rho and rate bounds.")


def _back_solve(factor: Floats, right: Floats) -> Floats:
    return dpbtrs(factor, right, lower=1)[0]


class Assembly(NamedTuple):
    """The program for the rates `sigma` and `gamma`, and what it was built from.

    `to_pieces` maps the unknowns on an interval to the Bernstein coefficients of E and of I. The
    program's objective has been divided by `unit`, and each constraint by its entry in `row_norms`.
    """

    program: Program
    target: Floats
    gram: Floats
    sigma: float
    gamma: float
    to_pieces: Floats
    unit: float
    row_norms: Floats


def assemble(target: Floats, gram: Floats, sigma: float, gamma: float, capacity: float) -> Assembly:
    """Minimise ½ ‖(E, I) − target‖² subject to E ≥ 0, I ≥ 0 and E + I + γC ≤ capacity."""
    to_exposed = (_TO_SLOPE + gamma * TO_INFECTIOUS) / sigma
    to_pieces = np.array([to_exposed, TO_INFECTIOUS])
    to_infected = AS_QUARTIC @ (to_exposed + TO_INFECTIOUS) + gamma * TO_CUMULATIVE

    rows = np.concatenate(
        [
            CUBIC_ENCLOSURE @ to_exposed,
            -QUARTIC_ENCLOSURE @ to_infected,
            TO_INFECTIOUS[:1],
            TO_CUMULATIVE[:1],
        ]
    )
    row_norms = np.sqrt((rows * rows).sum(axis=1))
    size = min(size_of(target), capacity)
    bounds = np.zeros((target.shape[1], len(rows)))
    bounds[:, _POPULATION_ROWS] = -min(capacity, _OUT_OF_REACH * size)
    bounds[1:, _INITIAL_ROWS] = -_OUT_OF_REACH * size

    weighted = gram @ to_pieces
    hessian = to_pieces.reshape(-1, 5).T @ weighted.reshape(-1, 5)
    unit = hessian.max()
    linear = (target @ weighted).sum(axis=0)
    # The distance does not see a constant in C. The anchor asks for C(0) = 0.
    program = Program(
        hessian / unit,
        linear / unit,
        rows / row_norms[:, None],
        bounds / row_norms,
        size,
        anchor=TO_CUMULATIVE[0],
    )
    return Assembly(program, target, gram, sigma, gamma, to_pieces, unit, row_norms)
