"""Whether the solver finished, had enough knots and samples, and had a use for every setting."""

import numpy as np

from skfrechet._statistics import weighted_median
from skfrechet.features.waves import valley_depths
from skfrechet.fitting.checks.evidence import Evidence, Fault
from skfrechet.fitting.resolution import MOST_LOSS, peak_losses
from skfrechet.messages import Option, Remedy

# Past either limit, simulated SEIR waves are often wrong: in their peak by over 5 %, or in R0 by
# over 10 %. Of those within both that have under eight samples in their width, 1 in 100 is.
_FEWEST_SAMPLES = 2.0  # within the width of the wave at half its height
_STEEPEST = 1.3  # the share of its peak that E gains in a step, times the fourth root of R0
_ENOUGH_KNOTS = 3.5  # within that width; a consensus that lacks knots is about two of them wide
SAMPLE_MORE = "Sample the curves more often, such as daily in place of weekly."
# The noise's variance over the square of the wave's height, and over the samples in its width. Past
# this, a third or more of simulated peaks are off by over 5 %.
_MOST_NOISE = 0.007
_MOST_RATE_ERROR = 0.05  # a standard error; a rate is wrong from twice that on
_AROUND = 10  # samples on either side of the inputs' peak


def unresolved(evidence: Evidence) -> Fault | None:
    """Check that the consensus can follow the wave, and that the samples show it."""
    if not evidence.result.peak_shown:
        return None
    return _too_few_knots(evidence) or _too_few_samples(evidence)


def noisy(evidence: Evidence) -> Fault | None:
    """Check that noise decides neither the rates, nor the shifts of one series."""
    return _noisy_rates(evidence) if evidence.has_dynamics else _noisy_shifts(evidence)


def _noisy_rates(evidence: Evidence) -> Fault | None:
    if evidence.rate_error <= _MOST_RATE_ERROR:
        return None
    return (
        f"The noise in E and I leaves σ and γ with a standard error of about "
        f"{evidence.rate_error:.0%}, and R0 rests on them. Use more curves, or fix a rate that you "
        "know with sigma_bounds or gamma_bounds."
    )


def _noisy_shifts(evidence: Evidence) -> Fault | None:
    ensemble, result = evidence.prepared.ensemble, evidence.result
    if not result.shifts.any() or evidence.width == np.inf:
        return None
    wave = evidence.profile[evidence.channel]
    noise = weighted_median(ensemble.features.noise, result.weights * ~ensemble.extinct)
    variance = noise**2 / (np.ptp(wave) * max(wave.max(), np.ptp(wave)))
    if variance * evidence.step / evidence.width <= _MOST_NOISE:
        return _ripples(evidence, noise)
    return (
        f"The noise in a single curve is about {np.sqrt(variance):.0%} of the wave's height, so "
        "the shifts partly follow it, and the peak may be off by a tenth or more. Add up the "
        "counts of several places or runs first.",
        Remedy("If the curves peak at about the same time, set {delta_max=0}."),
    )


def _ripples(evidence: Evidence, noise: float) -> Fault | None:
    """Check that the consensus has no further waves that shifts could have made of noise."""
    dip = valley_depths(evidence.profile[evidence.channel]).max()
    several = evidence.result.weights @ evidence.flags["multi_peak"]
    if dip >= noise or several >= 0.5 or len(evidence.wave_times) < 2:
        return None
    return (
        f"The consensus has {len(evidence.wave_times)} waves, but few curves have more than one, "
        "and its dips are within their noise. Read it as one flat wave."
    )


def _too_few_knots(evidence: Evidence) -> Fault | None:
    if evidence.solves_seir:  # that solver takes as many as it needs
        return None
    spacing, result = evidence.knot_spacing, evidence.result
    if spacing < 1.1 * evidence.step or _ENOUGH_KNOTS * spacing <= evidence.width < np.inf:
        return None
    if (loss := _peak_loss(evidence)) > MOST_LOSS:
        fault = f"misses the peak of the curves' aligned mean by {loss:.0%}"
    elif evidence.rate_error > _MOST_RATE_ERROR:
        return None  # the misfit is then noise, which more knots would only follow
    elif evidence.has_dynamics and evidence.width < np.inf and evidence.misfit > MOST_LOSS:
        fault = f"is {evidence.misfit:.0%} off the curves' aligned mean, which bends the rates"
    else:
        return None
    settings = evidence.prepared.settings
    if settings.n_basis or evidence.prepared.ensemble.curves.n_basis:
        remedy = Remedy("Raise {n_basis}, or leave it at auto.")
    elif settings.published:
        remedy = Remedy("Use {dynamics=exact}, or a shorter window.")
    else:
        remedy = Remedy("Set {n_basis} above {}.", str(result.n_basis))
    return (f"With {result.n_basis} B-splines the consensus {fault}.", remedy)


def _peak_loss(evidence: Evidence) -> float:
    """Return the share of the inputs' peak that the consensus loses, beyond what noise explains."""
    ensemble, result = evidence.prepared.ensemble, evidence.result
    if not (weights := result.weights * ensemble.timed).any():
        return 0.0
    top = weighted_median(ensemble.features.wave_time - result.shifts, weights)
    mean = evidence.mean(top + evidence.step * np.arange(-_AROUND, _AROUND + 1))
    return float(peak_losses(mean[None, :, evidence.channel], result.peak_value)[0])


def _too_few_samples(evidence: Evidence) -> Fault | None:
    result, samples = evidence.result, evidence.width / evidence.step
    if samples < _FEWEST_SAMPLES:
        lost = "the peak and the rates are" if evidence.has_dynamics else "the peak is"
        return (
            f"The wave stays above half its height for only {samples:.1f} steps, so {lost} partly "
            f"lost between the samples. {SAMPLE_MORE}"
        )
    if not result.r0 > 1:
        return None
    exposed = evidence.profile[0]
    gain = np.diff(exposed).max() / exposed.max() * evidence.step / (evidence.knot_spacing / 3)
    if gain * result.r0**0.25 <= _STEEPEST:
        return None
    return (
        f"E gains {gain:.0%} of its peak in one step, so the samples hide how fast it rises, and "
        f"R0 is likely too low. {SAMPLE_MORE}"
    )


def unconverged(evidence: Evidence) -> Fault | None:
    """Check that the solver met its tolerance."""
    if evidence.result.converged:
        return None
    n_iter = len(evidence.result.objective_history)
    ran_out = n_iter >= evidence.prepared.settings.max_iter
    remedy = "Raise max_iter or tol" if ran_out else "Try another n_basis or q, or raise tol"
    return f"The solver stopped unconverged after {n_iter} iterations. {remedy}."


def unused(evidence: Evidence) -> Fault | None:
    """Check that no setting was given that cannot apply to these curves."""
    settings, ensemble = evidence.prepared.settings, evidence.prepared.ensemble
    if not evidence.has_dynamics:
        names = ["sigma_bounds", "gamma_bounds", "beta_bounds", "initial_removed"]
        cause = "the fit has no dynamics"
        remedy = 'fit curves of E and I under dynamics="exact"'
    elif ensemble.population is None:
        names, cause, remedy = ["beta_bounds"], "β needs a population", "give the population"
    else:
        return None
    if not (given := [name for name in names if getattr(settings, name) is not None]):
        return None
    named = [part for name in given for part in (" and ", Option(name))][1:]
    them = "it" if len(given) == 1 else "them"
    return (*named, f" had no effect, as {cause}. Leave {them} out, or {remedy}.")
