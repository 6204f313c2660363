"""Whether the curves obey the SEIR equations, with the fitted rates and the stated population."""

import numpy as np

from skfrechet._statistics import weighted_median
from skfrechet.epidemic.rates import OwnFits
from skfrechet.epidemic.reproduction import from_compartments
from skfrechet.fitting.checks.evidence import Evidence, Fault
from skfrechet.fitting.checks.solver import SAMPLE_MORE
from skfrechet.fitting.summary import r0_disagreement, simulated_peak
from skfrechet.messages import Remedy, rounded
from skfrechet.splines.pieces import SLOPE
from skfrechet.trajectories.ensemble import seir_totals

_MOST_MISFIT = 0.1  # like curves leave a few thousandths, and very different ones up to 0.07
_MOST_DISAGREEMENT = 0.2  # of rates and curve; the median of many unlike epidemics leaves 0.09
_MARGIN = 1.08  # by which a rate may lie outside those of the inputs; it is wrong from 1.1 on
_COARSE = 0.5  # over the square of the samples in the wave's width: the error of those rates
_FEW_SAMPLES = 4  # within the wave's width; with more, the sampling moves no rate by 1 %
_CONTINUE = (
    " Curves that are cut off were held level.",
    Remedy("Continue them with {cut_off=continue}."),
)
_UNALIGNED = (
    " Aligning curves that have no clear wave can do that.",
    Remedy("Turn the alignment off with {delta_max=0}."),
)
_UNLIKE = (
    " One epidemic may need such rates to resemble many that differ widely.",
    Remedy("For their periods, use {dynamics=exact}."),
)

_REMEDY = "Give the population that the curves describe"
_MOST_CHANGE = 1.08  # in R0 from the wrong pool; it is wrong from 1.1 on
_MOST_INFECTED = 1.02  # of those who can be
_ERRORS = 2.0  # standard errors of γ, by which noise widens the two limits above
_COARSE_POOL = 1.5  # over the square of the samples in the wave's width: the error from sampling
_UNDER_WAY = 0.03  # of the peak; before that, too few have recovered to change R0 by 8 %
_LEAST_LEFT = 0.2  # of the pool; a smaller one is sooner that of another population
_AGREEING = 0.75  # of the curves, that must err to the same side; chance scatters them to both


def misfit(evidence: Evidence) -> Fault | None:
    """Check that the equations cost little of the fit."""
    if not evidence.has_dynamics or not (message := _misfit(evidence)):
        return None
    # With the equation for I alone, a wrong population is the cause. With all four, it is one.
    return message if evidence.solves_seir or not contradicted(evidence) else None


def _misfit(evidence: Evidence) -> Fault | None:
    remedy = Remedy("Check the two series, or drop the equation with {dynamics=none}.")
    if evidence.shown_by_curves(lambda fits: (fits.sigma < 0).mean() > 0.75):
        return ("I rises and falls before E does, so E and I look swapped.", remedy)
    if evidence.solves_seir:
        return _unlike_seir(evidence)
    settings = evidence.prepared.settings
    bounded = settings.sigma_bounds or settings.gamma_bounds
    # A mean of curves that each obey the equation, with any rates, obeys it well enough too.
    obeyed = (evidence.few.unexplained < _MOST_MISFIT / 2).all() and not _pinned(evidence)
    if (obeyed and not bounded and not _held(evidence)) or evidence.misfit <= _MOST_MISFIT:
        return None
    found = (
        f"To obey I′ = σE − γI, the consensus departs from the curves by {evidence.misfit:.0%}, "
        "so its peak and rates are not theirs."
    )
    if bounded:
        return f"{found} {_pinned(evidence) or 'Fixed rates may not suit them'}. Widen the bounds."
    if _held(evidence):
        return found, *_CONTINUE
    return f"{found} They may not be the numbers of exposed and infectious people.", remedy


def _unlike_seir(evidence: Evidence) -> Fault | None:
    if evidence.misfit <= _MOST_MISFIT:
        return None
    pinned = _pinned(evidence)
    return (
        f"The nearest solution of the SEIR model is {evidence.misfit:.0%} off the curves' aligned "
        f"mean, so its peak and rates may not be theirs. {pinned and pinned + '. '}The curves may "
        "differ widely, show interventions or several waves, or be for another population.",
        Remedy("Use {dynamics=exact} to follow them more closely."),
    )


def simulation(evidence: Evidence) -> Fault | None:
    """Check that the rates give the curve back: its peak, and its R at the start."""
    result = evidence.result
    if evidence.solves_seir or not result.beta > 0:
        return None
    faults = []
    if abs(change := simulated_peak(result) / result.peak_value - 1) > _MOST_DISAGREEMENT:
        way = "lower" if change < 0 else "higher"
        faults.append(f"simulating with them gives a peak {abs(change):.0%} {way}")
    if clash := r0_disagreement(result, _MOST_DISAGREEMENT):
        faults.append(clash)
    if not faults:
        return None
    return (
        f"The rates do not give the consensus back: {', and '.join(faults)}. It obeys only the "
        "equation for I.",
        Remedy("For a curve that solves all four, use {dynamics=seir}."),
    )


def rates(evidence: Evidence) -> Fault | None:
    """Check that the rates are estimates, and lie among those of the curves one by one."""
    if not evidence.has_dynamics:
        return None
    if _unidentified(evidence):
        return (
            "σ and γ are not identified: the consensus is flat or exponential, so many pairs fit "
            "it. Use a window that includes the peak, or fix one with sigma_bounds or gamma_bounds."
        )
    if pinned := _pinned(evidence):
        return (
            f"{pinned}, so it is no estimate. Check that E and I are the right series, or widen "
            "the bounds."
        )
    if evidence.solves_seir and evidence.misfit > _MOST_MISFIT:
        return None  # that is the cause, and `misfit` has the remedy
    if _outside(evidence, evidence.few) and (outside := _outside(evidence, evidence.many)):
        if evidence.width < _FEW_SAMPLES * evidence.step:
            return f"{outside}. The wave has few samples. {SAMPLE_MORE}"
        if _held(evidence):
            return f"{outside}.", *_CONTINUE
        return f"{outside}.", *(_UNLIKE if evidence.solves_seir else _UNALIGNED)
    return None


def _held(evidence: Evidence) -> bool:
    """Return whether curves that are cut off were held level, though they could be continued."""
    result, prepared = evidence.result, evidence.prepared
    if result.template.cut_off != "hold" or prepared.settings.published:
        return False
    return bool(evidence.flags["truncated"].any() or not prepared.given.curves.observed.all())


def _unidentified(evidence: Evidence) -> bool:
    """Return whether I′ is a multiple of I, so that E = (I′ + γI)/σ cannot tell both rates."""
    if not evidence.both_rates_free:
        return False
    pieces = evidence.result.template.curve.pieces[1] / evidence.prepared.scale
    infectious, slope = pieces.ravel(), (pieces @ SLOPE.T).ravel()
    size = infectious @ infectious
    across = slope - infectious * (slope @ infectious) / max(size, 1e-300)
    # Over the whole window, the rest of the slope changes I by under a hundredth.
    return bool(across @ across * len(pieces) ** 2 < 1e-4 * size or infectious.max() < 1e-6)


def _pinned(evidence: Evidence) -> str:
    return " and ".join(
        f"{name} = {value:.4g} lies on an end of {name}_bounds"
        for name, (value, ends) in evidence.free_rates.items()
        if any(abs(value - end) <= 1e-6 * value for end in ends)
    )


def _outside(evidence: Evidence, fits: OwnFits) -> str:
    """Say which rates lie outside the range of those that the curves give by themselves."""
    free, faults = evidence.free_rates, []
    if not evidence.both_rates_free:  # fixing one bends the other, as was asked for
        return ""
    margin = _MARGIN + _COARSE * (evidence.step / evidence.width) ** 2
    for name in ("sigma", "gamma"):
        value, own = free[name][0], getattr(fits, name)
        if len(own := own[own > 0]) and not own.min() / margin <= value <= own.max() * margin:
            faults.append(
                f"{name} = {value:.3g}, but one by one the curves give {own.min():.3g} to "
                f"{own.max():.3g}"
            )
    return "; ".join(faults)


def contradicted(evidence: Evidence) -> Fault | None:
    """Check the population against S + E + I + R, or else against how the waves level off."""
    ensemble, result = evidence.prepared.ensemble, evidence.result
    if not evidence.has_dynamics or ensemble.population is None:
        return None
    if (totals := seir_totals(evidence.prepared.given.curves)) is not None:
        share = weighted_median(totals * ensemble.factors, result.weights) / result.population
        if abs(share - 1) > 0.01:
            return f"S + E + I + R is {share:.0%} of the population, so R0 may be wrong. {_REMEDY}."
    error = _COARSE_POOL * (evidence.step / evidence.width) ** 2 + _ERRORS * evidence.rate_error
    if evidence.shown_by_curves(lambda fits: (fits.infected > _MOST_INFECTED + error).mean() > 0.5):
        return (
            f"The typical curve infects {np.median(evidence.many.infected):.2f} times as "
            f"many people as can be infected, and the bound on them distorts all rates. {_REMEDY}."
        )
    # Where S is given, the pool is known. A wave that ends before it runs out does so for reasons
    # of its own, such as an intervention.
    told = "S" in ensemble.curves.channels and evidence.prepared.settings.initial_removed is None
    if message := _begun_before(evidence):
        return message
    if not told and evidence.shown_by_curves(lambda fits: _pool_matters(fits, error)):
        return _other_pool(evidence)
    return None


def _begun_before(evidence: Evidence) -> Fault | None:
    """Check that R0 does not rest on nobody having recovered, where the wave is under way."""
    result, infectious = evidence.result, evidence.profile[evidence.channel]
    if result.initial_removed or infectious[0] <= _UNDER_WAY * result.peak_value:
        return None

    def too_low(fits: OwnFits) -> bool:
        higher = fits.per_person * result.population > _MOST_CHANGE * result.r0
        return bool((higher & (fits.pool > _LEAST_LEFT)).mean() > _AGREEING)

    # Held starts blur how the consensus levels off, and noise how each curve does. Either may tell.
    whole = from_compartments(result.template.curve, result.sigma, result.gamma)
    left = whole.pool / result.population
    if evidence.shown_by_curves(too_low):
        r0 = float(np.nanmedian(evidence.many.per_person)) * result.population
    elif not (left > _LEAST_LEFT and (r0 := whole.reproduction / left) > _MOST_CHANGE * result.r0):
        return None
    return (
        f"The wave is under way when the curves begin, but R0 = {result.r0:.3g} assumes that "
        f"nobody had yet recovered. The way they level off suggests {r0:.3g}. Begin the window "
        "earlier, or give the series of S or R too."
    )


def _pool_matters(fits: OwnFits, error: float) -> bool:
    """Return whether most curves give another R with a pool of their own than with the stated."""
    most = _MOST_CHANGE + error
    smaller = (fits.pool > 0) & (fits.reproduction > most * fits.stated_reproduction)
    larger = (fits.pool > 1) & (fits.stated_reproduction > most * fits.reproduction)
    return bool(max(smaller.mean(), larger.mean()) > _AGREEING)


def _other_pool(evidence: Evidence) -> Fault | None:
    fits, result = evidence.many, evidence.result
    share, reproduction = float(np.nanmedian(fits.pool)), float(np.nanmedian(fits.reproduction))
    stated = result.population - result.initial_removed
    if 1 / _MOST_CHANGE < result.r0 * stated / result.population / reproduction < _MOST_CHANGE:
        return None
    factor = f"{rounded(1 / share)} times fewer" if share < 1 else f"{rounded(share)} times more"
    pool = rounded(share * stated)
    found = (
        f"The curves level off as if {pool} {'person' if pool == '1' else 'people'} "
        f"could be infected, {factor} than the {stated:,.10g} stated. So R0 = {result.r0:.3g} "
        f"does not match their growth, which gives {reproduction:.3g}."
    )
    if share * stated < 2 < stated:
        return found, Remedy("The values look like shares: use {population=1}.")
    return found, Remedy("{}, and those in it who are immune as {initial_removed}.", _REMEDY)
