"""A consensus held against what was observed, and one ensemble against another."""

from skfrechet.comparison.contrasts import contrast
from skfrechet.comparison.scoring import Comparison, compare, hold_out

__all__ = ["Comparison", "compare", "contrast", "hold_out"]
