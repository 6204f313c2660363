"""The default solver, whose constraints hold at every time and not only on a grid.

The manual's page "Inside the solver" (doc/guide/solver.rst) derives each of its steps.
"""

from skfrechet.solvers.exact.alternation import nearest_feasible, shifted_curves, solve_exact

__all__ = ["nearest_feasible", "shifted_curves", "solve_exact"]
