"""The rate step: a Gauss–Newton step on log σ and log γ, with the curve profiled out.

Time is counted in intervals. See "The rate step" in doc/guide/solver.rst.
"""

from math import hypot, sqrt
from typing import NamedTuple

import numpy as np

from skfrechet._typing import Floats
from skfrechet.solvers.exact.banded import (
    AS_QUARTIC,
    CUBIC_ENCLOSURE,
    QUARTIC_ENCLOSURE,
    ROWS_WITH_RATES,
    TO_CUMULATIVE,
    TO_INFECTIOUS,
    Assembly,
    BandedSolver,
    Optimum,
)

_LONGEST_STEP = 1.0  # E is linear in 1/σ, and so far from linear in log σ beyond a factor of e
_LEAST_EIGENVALUE = 1e-10  # of the trace: well above the rounding in the Schur complement
_TINY = 1e-100  # for a curvature of exactly 0; its square is still a float


class RateStep(NamedTuple):
    """A change of the log rates, and the distance by which it is expected to move the curve."""

    change: Floats
    effect: float


def rate_step(assembly: Assembly, solver: BandedSolver, optimum: Optimum, room: Floats) -> RateStep:
    """Return the step from a solved program. `room` has the lowest and the highest change."""
    gradient, curvature = _profile_derivatives(assembly, solver, optimum)
    change = _box_step(curvature, gradient, *room.clip(-_LONGEST_STEP, _LONGEST_STEP))
    return RateStep(change, sqrt(abs(change @ curvature @ change) * assembly.unit))


def _profile_derivatives(
    assembly: Assembly, solver: BandedSolver, optimum: Optimum
) -> tuple[Floats, Floats]:
    """Return the gradient and the Gauss–Newton Hessian of the program's minimum in the log rates.

    A name that starts with `d_` is a derivative at fixed C. Its first axis is (log σ, log γ).
    """
    unknowns, to_exposed = optimum.x[solver.cover], assembly.to_pieces[0]

    # 1. The distance depends on the rates through E = (I′ + γI)/σ alone.
    d_to_exposed = np.array([-to_exposed, assembly.gamma / assembly.sigma * TO_INFECTIOUS])
    d_exposed = unknowns @ d_to_exposed.mT
    weighted = d_exposed @ (assembly.gram / assembly.unit)
    residual = unknowns @ to_exposed.T - assembly.target[0]
    gradient = weighted.reshape(2, -1) @ residual.ravel()
    curvature = weighted.reshape(2, -1) @ d_exposed.reshape(2, -1).T
    coupling = weighted @ to_exposed

    # 2. The constraints that bind move with the rates too.
    if optimum.multipliers is not None and optimum.barrier is not None:
        d_to_infected = AS_QUARTIC @ d_to_exposed
        d_to_infected[1] += assembly.gamma * TO_CUMULATIVE
        d_rows = np.concatenate(
            [CUBIC_ENCLOSURE @ d_to_exposed, -QUARTIC_ENCLOSURE @ d_to_infected], axis=1
        )
        d_slacks = unknowns @ (d_rows.mT / assembly.row_norms[ROWS_WITH_RATES])
        weighted = d_slacks * optimum.barrier[:, ROWS_WITH_RATES]
        gradient -= d_slacks.reshape(2, -1) @ optimum.multipliers[:, ROWS_WITH_RATES].ravel()
        curvature += weighted.reshape(2, -1) @ d_slacks.reshape(2, -1).T
        coupling += weighted @ assembly.program.rows[ROWS_WITH_RATES]

    # 3. C follows the rates, which leaves the Schur complement.
    mixed = np.array([solver.assemble(part) for part in coupling])
    return gradient, curvature - mixed @ optimum.solve(mixed.T)


def _box_step(curvature: Floats, gradient: Floats, low: Floats, high: Floats) -> Floats:
    """Minimise ½ sᵀ curvature s + gradient · s over the box low ≤ s ≤ high, in two variables."""
    (a, b), (_, c) = curvature.tolist()
    g, h = gradient.tolist()
    # Raise the smaller eigenvalue, which is 0 up to rounding where the rates are not identified.
    smaller = (a + c) / 2 - hypot((a - c) / 2, b)
    ridge = max(_LEAST_EIGENVALUE * abs(a + c) - smaller, 0) + _TINY
    a, c = a + ridge, c + ridge
    inside = np.array([b * h - c * g, b * g - a * h]) / (a * c - b * b)
    if ((low <= inside) & (inside <= high)).all():
        return inside
    edges = [(x, -(h + b * x) / c) for x in (low[0], high[0])]
    edges += [(-(g + b * y) / a, y) for y in (low[1], high[1])]
    x, y = np.clip(edges, low, high).T
    best = np.argmin(x * (a * x / 2 + b * y + g) + y * (c * y / 2 + h))
    return np.array([x[best], y[best]])
