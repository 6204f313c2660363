"""The sizes of curves, and the factors that give them all one size."""

from dataclasses import dataclass

import numpy as np

from skfrechet._typing import Floats, Mask

MEASURES = ("peak", "total")


@dataclass(frozen=True)
class Sizes:
    """The size of each curve as far as it was observed, and whether more of it may be unseen."""

    values: Floats
    at_least: Mask

    @classmethod
    def of(cls, t: Floats, series: Floats, observed: Mask, by: str, at_least: Mask) -> "Sizes":
        """Measure curves (curves, times) by their highest value, or by the area under them."""
        if by == "peak":
            return cls(series.max(axis=1, where=observed, initial=0), at_least)
        spanned = np.maximum.accumulate(observed, axis=1)
        spanned &= np.maximum.accumulate(observed[:, ::-1], axis=1)[:, ::-1]
        return cls((series * np.gradient(t)).sum(axis=1, where=spanned), at_least)

    def factors(self, size: float, scalable: Mask, cautious: bool) -> tuple[Floats, Mask]:
        """Return the factors that give the curves `size`, and which curves keep the factor 1.

        If `cautious`, a curve that is cut short is never enlarged, as it may be large enough.
        """
        left = ~scalable | (self.values <= 0) | np.isnan(size)
        left |= cautious & self.at_least & (self.values < size)
        return np.divide(size, self.values, out=np.ones(len(left)), where=~left), left
