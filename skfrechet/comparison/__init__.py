"""A consensus, its baselines and its teams, held against what was observed."""

from skfrechet.comparison.scoring import Comparison, compare, hold_out

__all__ = ["Comparison", "compare", "hold_out"]
