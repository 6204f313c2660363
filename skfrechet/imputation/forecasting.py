"""Random whole curves for one that is observed in part: the model, pooled with the calendar.

Some things happen at the same time in every curve, such as holidays, and alignment blurs those. So
half of the curves come from the mean at each time with a residual of its own. Such a linear pool
(Stone, 1961) usually beats both of its parts.
"""

from dataclasses import dataclass

import numpy as np

from skfrechet._typing import Floats, Mask
from skfrechet.features.noise import bridged
from skfrechet.imputation.estimation import Training
from skfrechet.imputation.model import Model
from skfrechet.imputation.process import Process, Residuals, by_pattern, rough_kernel

FLOOR = 0.05  # c in log(y + c), as a share of a typical peak
_SAMPLE = 64  # curves from which the residual is learned


@dataclass(frozen=True)
class Calendar:
    """log(y + c) is its `mean` over the ensemble, (times, channels), plus a residual."""

    mean: Floats
    process: Process
    width: float

    @classmethod
    def learn(cls, curves: Training, width: float) -> "Calendar":
        """Estimate the residual from each curve's departure from the mean of the other teams."""
        curves = curves.sample(curves.weights, _SAMPLE)
        logs = np.log(np.maximum(curves.values, 0) + FLOOR)
        others = curves.weights * ((curves.sources[:, None] != curves.sources) + 1e-9)
        means = np.exp(_means(logs[..., 0], curves.known, others))
        groups = []
        for rows, bins in by_pattern(curves.known, width):
            own = bins.means(curves.values[rows, :, 0]) + FLOOR
            residuals = np.log(own / bins.means(means[rows]))
            groups.append(
                Residuals(bins, residuals, np.empty((*own.shape, 0)), curves.weights[rows])
            )
        mean = [
            _means(each, curves.known, curves.weights[None])[0] for each in logs.transpose(2, 0, 1)
        ]
        return cls(np.column_stack(mean), Process.estimated(groups, width, rough_kernel), width)

    def log_likelihoods(self, means: Floats, series: Floats, known: Mask) -> Floats:
        """Return that of a series' `known` values, with each of some curves as the mean."""
        ((_, bins),) = by_pattern(known[None], self.width)
        residuals = np.log((bins.means(series[None]) + FLOOR) / (bins.means(means) + FLOOR))
        white = residuals @ self.process.whitener(bins)
        return self.process.log_likelihood(np.vecdot(white, white), len(bins.firsts), 0.0)

    def sample(self, values: Floats, known: Mask, size: int, rng: np.random.Generator) -> Floats:
        """Return random whole curves, (size, times, channels), for one that is `known` in part."""
        ((_, bins),) = by_pattern(known[None], self.width)
        typical = np.exp(self.mean)
        residuals = np.log((bins.means(values[None]) + FLOOR) / bins.means(typical[None]))
        state = rng.integers(2**63)  # all channels get the same random numbers
        drawn = [
            self.process.draw(
                bins, np.repeat(own, size, 0), len(known), np.random.default_rng(state)
            )
            for own in residuals.transpose(2, 0, 1)
        ]
        return np.maximum(typical * np.exp(np.dstack(drawn)) - FLOOR, 0)


def pooled_sample(
    model: Model,
    calendar: Calendar,
    values: Floats,
    known: Mask,
    size: int,
    rng: np.random.Generator,
) -> Floats:
    """Return curves through the `known` values, by turns from the model and from the calendar."""
    curves = np.empty((size, *values.shape))
    curves[::2] = model.sample(values, known, (size + 1) // 2, rng)
    curves[1::2] = calendar.sample(values, known, size // 2, rng)
    curves[:, known] = values[known]
    return curves


def crps(samples: Floats, outcomes: Floats) -> Floats:
    """Return the continuous ranked probability score of samples, which lie along the first axis.

    It is E|X − y| − E|X − X′| / 2 (Gneiting and Raftery, 2007).
    """
    n = len(samples)
    ranks = (2 * np.arange(n) + 1 - n) / n**2
    spread = np.tensordot(ranks, np.sort(samples, axis=0), 1)
    return np.abs(samples - outcomes).mean(axis=0) - spread


def _means(series: Floats, known: Mask, weights: Floats) -> Floats:
    """Return the mean of what is known at each time, under each row of weights."""
    totals = weights @ known
    return bridged(weights @ (series * known) / np.maximum(totals, 1e-300), totals > 0)
