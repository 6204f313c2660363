"""Runs that start with many infected, whose rates a shift can spoil.

Near R0 = 1 a wave is so slow that E is almost a multiple of I, and the rates are told mostly by the
first days, in which the seeds fall ill. No run has a course before those days, so one that is moved
later is held at its first values, against its equation. And what looks like the timing of such runs
is mostly chance, which breaks the equation of a mean that is aligned on it.
"""

import numpy as np

from skfrechet._parallel import one_blas_thread
from skfrechet._statistics import weighted_median
from skfrechet.solvers.exact import solve_exact
from skfrechet.solvers.problem import Problem
from skfrechet.splines.interpolation import blocks
from skfrechet.trajectories.ensemble import Ensemble, key_channels

_MANY = 0.03  # of the peak; a lower start that is held moves the rates by under a percent
_LOW_START = 0.1  # of its peak; a curve that begins below this shows the start of its wave
_UNSETTLED = 0.05  # within a wave, log E/I changes in one stride by about as much as in the next
_FEW_REMOVED = 0.05  # of I; in a rise at the rate r they are γ/r of it, which is far more
_SPOILED = 0.03  # a smaller change in the rates is within what chance does to them
_OUT_OF_BALANCE = 3  # a rise at the rate r changes I/E by 1 + r/γ, which is seldom as much
# Successive second differences have the correlation −2/3 under errors of observation, and −1/2
# under the chance events of an epidemic, which last.
_OBSERVATION_ERRORS = -0.6


def starts_with_many(ensemble: Ensemble) -> bool:
    """Return whether the outbreaks' E or I at the start is a notable share of their peak."""
    weights, first = ensemble.weights * ensemble.timed, ensemble.values(("E", "I"))[:, 0]
    peaks = np.maximum(ensemble.features.peak_value, ensemble.typical_peak)
    return bool(weights @ (first.max(axis=1) * ensemble.factors / peaks) > _MANY * weights.sum())


def needs_every_knot(ensemble: Ensemble) -> bool:
    """Return whether unshifted curves are best fitted with a knot at each sample.

    That resolves the days in which the seeds fall ill. But it follows errors of observation too,
    which makes the rates too high, and is worth that only if there are such days.
    """
    return _begins_out_of_balance(ensemble) or not _has_errors_of_observation(ensemble)


def _begins_out_of_balance(ensemble: Ensemble) -> bool:
    """Return whether the first I/E is far from its usual value, as it is for a seed."""
    mean = np.tensordot(ensemble.weights * ensemble.factors, ensemble.values(("E", "I")), 1)
    exposed, infectious = mean[0] * mean.sum(axis=0)[::-1]
    return bool(max(exposed, infectious) > _OUT_OF_BALANCE * min(exposed, infectious))


def _has_errors_of_observation(ensemble: Ensemble) -> bool:
    """Return whether the noise in E + I is that of measurements, which obeys no equation."""
    values, weights = ensemble.values(("E", "I")), ensemble.weights
    correlations = np.zeros(len(values))
    for rows in blocks(len(values), values[0].size):
        bends = np.diff(values[rows].sum(axis=2), 2)
        squares = np.maximum(np.vecdot(bends, bends), 1e-300)
        correlations[rows] = np.vecdot(bends[:, 1:], bends[:, :-1]) / squares
    return weighted_median(correlations, weights * ensemble.timed) < _OBSERVATION_ERRORS


def shifts_spoil_rates(aligned: Problem, unaligned: Problem) -> bool:
    """Return whether the shifts change the rates by more than they raise the peak."""
    with one_blas_thread():
        moved, still = solve_exact(aligned), solve_exact(unaligned)
    cost = np.abs(np.log([moved.sigma / still.sigma, moved.gamma / still.gamma])).min()
    gain = moved.curve.peak(1)[1] / max(still.curve.peak(1)[1], 1e-300) - 1
    return bool(cost > max(gain, _SPOILED))


def has_no_earlier_course(ensemble: Ensemble) -> bool:
    """Return whether curves of E and I cannot be extended to before their window.

    That is so if none shows how its wave began, and if some run begins with its seeding. Such a run
    has many infectious though none has yet been removed, or E and I that have yet to find their
    ratio.
    """
    curves, features = ensemble.curves, ensemble.features
    if key_channels(curves.channels) != ("E", "I"):
        return False
    counted = (ensemble.weights > 0) & ensemble.timed
    if not (counted & features.fall_seen & (features.first_level <= _LOW_START)).any():
        return True
    stride = max(int(features.usual_width(1.0 * counted) / np.median(np.diff(curves.t)) / 8), 1)
    places = np.minimum(stride * np.arange(3), len(curves.t) - 1)
    first = ensemble.values(("E", "I"))[:, places] * ensemble.factors[:, None, None]
    peaks = np.maximum(features.peak_value, ensemble.typical_peak)
    logs = np.log(np.maximum(first, 1e-6 * peaks[:, None, None]))
    now, next_ = np.abs(np.diff(logs[..., 0] - logs[..., 1], axis=1)).T
    seeded = now > 2 * next_ + _UNSETTLED
    if {"S", "R"} & set(curves.channels):
        seeded |= ensemble.removed_at_start() < _FEW_REMOVED * first[:, 0, 1]
    return bool((seeded & (ensemble.weights > 0) & (first[:, 0].max(axis=1) > _MANY * peaks)).any())
