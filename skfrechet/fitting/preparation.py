"""Curves made ready once, and then solved under any weights."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skfrechet._parallel import one_blas_thread
from skfrechet._statistics import weighted_median
from skfrechet._typing import Floats
from skfrechet.epidemic.reproduction import check_one_series
from skfrechet.fitting.imputing import imputed, same_spacing
from skfrechet.fitting.resolution import basis_for_mean
from skfrechet.fitting.seeding import (
    has_no_earlier_course,
    needs_every_knot,
    shifts_spoil_rates,
    starts_with_many,
)
from skfrechet.fitting.settings import Bounds, Settings, check_enough_samples
from skfrechet.fitting.shift_bounds import (
    Censoring,
    begin_high,
    near_their_peaks,
    reach_of_all,
    reach_of_guessed,
    tethered,
    usual_reach,
)
from skfrechet.messages import logger, refusal
from skfrechet.solvers.collocation import solve_collocation
from skfrechet.solvers.exact import shifted_curves, solve_exact
from skfrechet.solvers.problem import Dynamics, Problem, Solution
from skfrechet.solvers.seir import solve_seir
from skfrechet.solvers.shifts import ShiftSet, plan_shifts
from skfrechet.solvers.starts import wave_times
from skfrechet.splines.interpolation import blocks
from skfrechet.splines.shifted import ShiftedCurves
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import Ensemble, key_channels, main_channel, select
from skfrechet.trajectories.validation import MAX_BASIS

_SEVERAL_WAVES = 1 / 3  # of the weight; among fewer such curves, the peaks time the rest better
_MOST_FOR_COLLOCATION = 363  # B-splines; its programs are dense in them
_DESCENTS = {"exact": solve_exact, "none": solve_exact, "seir": solve_seir}


@dataclass(frozen=True)
class Prepared:
    """An ensemble with all that stays the same when its curves are weighted anew.

    `solver` is `dynamics` with "auto" resolved. `channels` are those of the consensus, and `scale`
    is the size of a typical peak. `given` is the ensemble as it came, and `ensemble` as the solver
    sees it: the same for whole curves, and else continued, on a grid that may be longer.
    `peak_shown` is False if the curves are cut off and none has passed a peak.
    """

    settings: Settings
    given: Ensemble
    ensemble: Ensemble
    peak_shown: bool
    solver: str
    channels: tuple[str, ...]
    scale: float
    rho: float
    usual_reach: float
    delta_max: float
    n_basis: int

    def problem(self, weights: Floats | None = None) -> Problem:
        """Return the problem under `weights`, by default those that the curves came with."""
        return self._own_problem if weights is None else self._problem(self.weighted(weights))

    @cached_property
    def _own_problem(self) -> Problem:
        return self._problem(self.ensemble)

    @cached_property
    def _rate_bounds(self) -> tuple[Bounds, Bounds]:
        return self.settings.rate_bounds(self.ensemble.curves.t)

    @cached_property
    def _rise_unseen(self) -> bool:
        """Whether the curves begin high. Those of E and I are the matter of `seeding`."""
        return self.solver == "none" and self.settings.continues and begin_high(self.ensemble)

    def _problem(self, ensemble: Ensemble) -> Problem:
        settings = self.settings
        allowed, start = _shifts(ensemble, settings, self.delta_max)
        if self.continued:
            sizes = ensemble.features.peak_value / self.scale
            allowed = tethered(allowed, start, self.usual_reach, sizes)
        if self._rise_unseen:
            allowed = near_their_peaks(allowed, start, ensemble)
        return Problem(
            t=ensemble.curves.t,
            values=ensemble.values(self.channels),
            factors=ensemble.factors,
            weights=ensemble.weights,
            scale=self.scale,
            q=settings.q,
            rho=self.rho,
            n_basis=self.n_basis,
            shifts=allowed,
            start=start,
            dynamics=self.dynamics(ensemble),
            max_iter=settings.max_iter,
            tol=settings.tolerance,
        )

    @property
    def continued(self) -> bool:
        """Whether the solver sees curves that were continued from each other."""
        return self.ensemble.curves.samples is not self.given.curves.samples

    @cached_property
    def shifted_curves(self) -> ShiftedCurves:
        """The curves in the form in which the exact solver shifts them."""
        return shifted_curves(self.problem())

    def weighted(self, weights: Floats | None) -> Ensemble:
        """Return the ensemble under other weights, which need not sum to 1."""
        if weights is None:
            return self.ensemble
        return self.ensemble.weighted(weights, self.settings.drop_extinct)

    def dynamics(self, ensemble: Ensemble) -> Dynamics | None:
        """Return the constraints on the consensus of the ensemble, if there are any."""
        if self.solver == "none":
            return None
        population = ensemble.population or np.inf
        capacity = population - self.initial_removed(ensemble)
        return Dynamics(capacity, *self._rate_bounds, population, self.settings.beta_range)

    def initial_removed(self, ensemble: Ensemble) -> float:
        """Return R at the start: as it was set, or else as the curves tell it."""
        stated = self.settings.initial_removed
        return ensemble.initial_removed(self.settings.q) if stated is None else stated


def prepare(curves: Trajectories, weights: Floats, settings: Settings) -> Prepared:
    """Describe the curves, and resolve the defaults that depend on them."""
    check_one_series(settings.periods, curves.channels)
    if settings.n_basis:
        check_enough_samples(settings.n_basis, len(curves.t))
    solver, keys = settings.solver(curves.channels), key_channels(curves.channels)
    given = ensemble = Ensemble.of(curves, weights, settings.population, settings.drop_extinct)
    if solver == "seir" and given.population is None:
        cause = "The whole SEIR model needs the population, as the susceptible run out."
        raise refusal("population", cause, "Give {population}, or curves with S and R too.")
    automatic = settings.delta_max is None and settings.continues
    delta_max = usual = usual_reach(given) if automatic else settings.shift_limit(curves.t)
    n_basis = settings.n_basis
    censoring, peak_shown = Censoring.of(given, usual), True
    before, after = censoring.harmful
    beyond = before and not has_no_earlier_course(given), after
    if settings.continues and (any(beyond) or not curves.unsmoothed().observed.all()):
        longer, peak_shown = imputed(given, beyond)
        ensemble = Ensemble.of(
            longer, weights, given.population, settings.drop_extinct, imputed=True
        )
        if weights @ (ensemble.timed & ~given.quiet):
            ensemble = replace(ensemble, guessed=given.quiet)
        n_basis = n_basis and same_spacing(n_basis, curves.t, longer.t)
        if automatic:
            further = max(reach_of_all(ensemble) - usual, 0)
            delta_max = max(usual + censoring.severity * further, reach_of_guessed(ensemble))
        else:
            delta_max = usual = settings.shift_limit(longer.t)
    ensemble = _matched(ensemble, settings, delta_max)
    n_basis = n_basis or _basis_size(ensemble, settings, delta_max)
    if solver == "seir" and settings.n_basis:  # too few would hide the wave from its first guess
        n_basis = max(n_basis, _basis_size(ensemble, settings, delta_max))
    prepared = Prepared(
        settings=settings,
        given=given,
        ensemble=ensemble,
        peak_shown=peak_shown,
        solver=solver,
        channels=keys if solver != "none" or settings.key_channels_only else curves.channels,
        scale=ensemble.typical_peak,
        rho=settings.slope_weight(curves.t),
        usual_reach=usual,
        delta_max=delta_max,
        n_basis=n_basis,
    )
    if solver != "none":
        _refuse_too_few_people(ensemble, prepared.initial_removed(ensemble))
    shifted = settings.continues and delta_max > 0
    if solver in ("exact", "seir") and shifted and starts_with_many(ensemble):
        return _aligned_if_safe(prepared)
    return prepared


def _aligned_if_safe(prepared: Prepared) -> Prepared:
    """Return the prepared curves, but with no shifts allowed if these would spoil the rates.

    Unshifted curves need nothing from beyond the window.
    """
    whole = prepared.given.curves.unsmoothed().observed.all()
    ensemble = prepared.given if whole else prepared.ensemble
    curves, settings = ensemble.curves, prepared.settings
    ensemble = replace(ensemble, curves=curves.with_shifts(np.zeros(len(curves)), np.inf))
    if given := settings.n_basis or prepared.given.curves.n_basis:
        n_basis = same_spacing(max(given, 4), prepared.given.curves.t, curves.t)
    elif needs_every_knot(ensemble):
        n_basis = int(np.clip(len(curves.t), 4, MAX_BASIS))
    else:
        n_basis = _basis_size(ensemble, settings, 0.0)
    unaligned = replace(prepared, ensemble=ensemble, delta_max=0.0, n_basis=n_basis)
    if not shifts_spoil_rates(prepared.problem(), unaligned.problem()):
        return prepared
    logger.info(
        "The curves are not shifted: they start with many infected, and aligning them would "
        "change the rates by more than the peak."
    )
    return unaligned


def _matched(ensemble: Ensemble, settings: Settings, delta_max: float) -> Ensemble:
    """Time the curves by all of their waves, where many have several."""
    features, curves, weights = ensemble.features, ensemble.curves, ensemble.timing_weights
    if weights @ features.multi_peak <= _SEVERAL_WAVES * weights.sum():
        return ensemble
    series = curves.unshifted[..., main_channel(curves.channels)]
    times = wave_times(curves.t, series, features.wave_time, weights, delta_max, settings.center)
    return replace(ensemble, features=replace(features, wave_time=times))


def _basis_size(ensemble: Ensemble, settings: Settings, delta_max: float) -> int:
    """Return the K of projected curves, or else one that resolves their aligned mean."""
    curves, features = ensemble.curves, ensemble.features
    if curves.n_basis is not None:
        return max(curves.n_basis, 4)
    # No curve counts for more than one of typical size.
    sizes = np.maximum(features.peak_value, ensemble.typical_peak) / ensemble.factors
    values = ensemble.values(key_channels(curves.channels))
    _, start = _shifts(ensemble, settings, delta_max)
    size = basis_for_mean(curves.t, values, sizes, ensemble.weights, start, features)
    return max(min(size, _MOST_FOR_COLLOCATION, len(curves.t)) if settings.published else size, 4)


def _shifts(ensemble: Ensemble, settings: Settings, delta_max: float) -> tuple[ShiftSet, Floats]:
    """Return the allowed shifts, and the start among them."""
    return plan_shifts(
        ensemble.features.wave_time,
        ensemble.timed,
        ensemble.timing_weights,
        delta_max,
        settings.center,
        hold=not settings.published,
        given=ensemble.curves.shifts,
    )


def _refuse_too_few_people(ensemble: Ensemble, removed: float) -> None:
    """Refuse a population into which the typical curve does not fit."""
    if ensemble.population is None:
        return
    values = select(ensemble.curves.samples, ensemble.curves.channels, ("E", "I"))
    most = [
        (values[rows, :, 0] + values[rows, :, 1]).max(axis=1)
        for rows in blocks(len(values), values[0].size)
    ]
    infected = weighted_median(np.concatenate(most) * ensemble.factors, ensemble.weights)
    capacity = ensemble.population - removed
    if capacity <= 0 or infected > capacity * (1 + 1e-6):
        less = f", less initial_removed={removed:g}," if removed else ""
        raise ValueError(
            f"population={ensemble.population:g}{less} is below the typical curve's E + I of "
            f"{infected:g}. Give the population that the curves describe, in their unit."
        )


def solve(
    prepared: Prepared, weights: Floats | None = None, near: Solution | None = None
) -> Solution:
    """Run the solver under `weights`, by default those that the curves came with.

    All but collocation start from `near`, a solution for the same curves under other weights.
    """
    problem = prepared.problem(weights)
    with one_blas_thread():
        if prepared.solver == "collocation":
            return solve_collocation(problem)
        return _DESCENTS[prepared.solver](problem, curves=prepared.shifted_curves, near=near)


def solve_counted(prepared: Prepared, weights: Floats, near: Solution) -> Solution:
    """Solve sooner than `solve`: curves of weight 0 keep the shifts and distances of `near`."""
    problem = prepared.problem(weights)
    rows = np.flatnonzero(problem.weights)
    if not prepared.ensemble.features.multi_peak[rows].any():
        # Single waves that start from an aligned solution do not end worse than unshifted.
        problem = replace(problem, shifts=replace(problem.shifts, unmoved=None))
    with one_blas_thread():
        if prepared.solver == "collocation":
            found = solve_collocation(problem.take(rows))
        else:
            curves = prepared.shifted_curves.take(rows)
            descent = _DESCENTS[prepared.solver]
            found = descent(problem.take(rows), curves=curves, near=near.take(rows))
    shifts, distances = near.shifts.copy(), near.distances.copy()
    shifts[rows], distances[rows] = found.shifts, found.distances
    return replace(found, shifts=shifts, distances=distances)
