"""From a solution to a result: β, the peak, each curve's flags, and the checks."""

from dataclasses import replace

import numpy as np
import pandas as pd

from skfrechet._typing import Floats, Mask
from skfrechet.epidemic.rates import transmission_rate
from skfrechet.fitting.checks import failed_checks
from skfrechet.fitting.preparation import Prepared
from skfrechet.fitting.result import FLAGS, Result
from skfrechet.fitting.template import Template
from skfrechet.solvers.problem import Solution
from skfrechet.splines.interpolation import blocks
from skfrechet.splines.pieces import PiecewiseCubic
from skfrechet.trajectories.ensemble import main_channel

_OVER = 0.005  # of its height, below which a wave holds about a thousandth of its total
_FLAGS = pd.Index(FLAGS)  # made once, as that takes longer than all the flags of a resample

_POINTS_PER_PIECE = 64  # at the nearest of these, a wave is off by well under a percent
_LEAST_SEEN = 0.25  # of the squared norm; the misfit of a mere foot says little of the wave


def conclude(
    prepared: Prepared, weights: Floats | None, solution: Solution, *, check: bool = True
) -> Result:
    """Return the result of ``solve(prepared, weights)``. Resamples can do without the checks."""
    ensemble, curves = prepared.weighted(weights), prepared.ensemble.curves
    observed = curves.unsmoothed().observed
    share = observed_share(curves.t, observed, ensemble.weights, solution.shifts)
    removed, beta = prepared.initial_removed(ensemble), solution.beta
    if np.isnan(beta) and prepared.solver != "none" and ensemble.population:
        known = solution.sigma, solution.gamma, ensemble.population, removed
        # What no curve shows says nothing of β.
        first, last = np.flatnonzero(share > 0)[[0, -1]] if share.any() else (0, len(share))
        beta = transmission_rate(solution.curve, *known, curves.t[first : last + 1])
    peak_time, peak_value = solution.curve.peak(main_channel(prepared.channels))
    shown = _span_of_wave(prepared, solution.curve, share)
    result = Result(
        template=Template.of(prepared, solution.curve),
        grid=prepared.given.curves.t,
        peak_time=peak_time,
        peak_value=peak_value,
        sigma=solution.sigma,
        gamma=solution.gamma,
        beta=float(np.clip(beta, *prepared.settings.beta_range)),
        initial_removed=removed,
        shifts=solution.shifts,
        distances=solution.distances,
        weights=ensemble.weights,
        diagnostics=_diagnostics(prepared, solution.shifts),
        objective_history=solution.history,
        converged=solution.converged,
        times=curves.t[shown],
        observed_share=share[shown],
        peak_shown=prepared.peak_shown,
        periods=prepared.settings.periods,
    )
    if not check:
        return result
    if not observed.all():
        values = ensemble.values(prepared.channels)
        known_values = curves.t, values, observed, ensemble.factors
        distances = observed_distances(solution.curve, *known_values, solution.shifts)
        result = replace(result, observed_distances=distances)
    return replace(result, checks=failed_checks(prepared, result))


def _span_of_wave(prepared: Prepared, curve: PiecewiseCubic, share: Floats) -> slice:
    """Return the part of the solver's grid that the given window or the consensus's wave takes.

    That grid is long enough for the latest curve, and the consensus is usually over much sooner.
    Beyond the window, only times count at which some `share` of the weight was observed.
    """
    t, given = prepared.ensemble.curves.t, prepared.given.curves.t
    if len(t) == len(given):
        return slice(None)
    wave = curve(t)[:, main_channel(prepared.channels)]
    before, after = (
        (wave - end > _OVER * (wave.max() - end)) & (share > 0) for end in wave[[0, -1]]
    )
    first = np.argmax(before | (t >= given[0]))
    return slice(first, len(t) - np.argmax((after | (t <= given[-1]))[::-1]))


def _diagnostics(prepared: Prepared, shifts: Floats) -> pd.DataFrame:
    """Return each curve's flags."""
    ensemble = prepared.ensemble
    features, extinct = ensemble.features, ensemble.extinct
    has_wave = ~extinct & ~ensemble.quiet
    limit = prepared.delta_max or ensemble.curves.shift_limit
    # The published recentring pulls a clipped shift slightly off its bound.
    at_bound = np.abs(shifts) >= limit * (0.99 if prepared.settings.published else 1 - 1e-9)
    flags = [
        extinct,
        prepared.given.features.truncated & has_wave,
        features.multi_peak & has_wave,
        at_bound,
    ]
    ids = pd.Index(ensemble.curves.ids, name="id", tupleize_cols=False)
    return pd.DataFrame(np.column_stack(flags), ids, _FLAGS)


def observed_share(t: Floats, observed: Mask, weights: Floats, shifts: Floats) -> Floats:
    """Return the weight of the curves that, once shifted, are observed at each of the times `t`.

    A sample stands for the times nearest to it, and an end of the window for all beyond.
    """
    if observed.all():
        return np.ones(len(t))
    rows, places = np.nonzero(observed[:, 1:] != observed[:, :-1])
    moments = (t[places] + t[places + 1]) / 2 - shifts[rows]
    changes = np.where(observed[rows, places], -weights[rows], weights[rows])
    changed = np.cumsum(np.bincount(np.searchsorted(t, moments), changes, len(t) + 1))[:-1]
    return np.clip(weights @ observed[:, 0] + changed, 0, 1).round(12)


def observed_distances(
    curve: PiecewiseCubic,
    t: Floats,
    values: Floats,
    observed: Mask,
    factors: Floats,
    shifts: Floats,
) -> Floats:
    """Return the distance of each shifted curve from the consensus, by its observed values alone.

    The integral of the squared difference over the observed times is divided by the share of the
    consensus's squared norm that falls on them, so that whole and cut-off curves are comparable.
    """
    fine, step = np.linspace(
        curve.start, curve.stop, _POINTS_PER_PIECE * curve.pieces.shape[1] + 1, retstep=True
    )
    table = curve(fine)
    unit = max(np.abs(table).max(), 1e-300)
    # Two samples to a piece are enough, for the consensus has no finer detail.
    every = slice(None, None, max(len(t) // (2 * curve.pieces.shape[1]), 1))
    t, values, observed = t[every], values[:, every], observed[:, every]
    table, lengths = table / unit, np.gradient(t)
    whole, squares = (table**2).sum() * step + 1e-300, np.empty(len(values))
    for rows in blocks(len(values), values[0].size):
        places = np.rint((t - shifts[rows, None] - curve.start) / step).astype(int)
        expected = np.take(table, places, axis=0, mode="clip")
        differences = values[rows] * (factors[rows, None, None] / unit) - expected
        misfit, seen = (
            (np.einsum("jtc,jtc->jt", y, y) * observed[rows]) @ lengths
            for y in (differences, expected)
        )
        squares[rows] = misfit / np.clip(seen / whole, _LEAST_SEEN, 1)
    return unit * np.sqrt(squares)
