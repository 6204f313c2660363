"""The compartmental models, and their integration for many parameter sets at once."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from math import exp
from threading import Lock

import numpy as np
from scipy.integrate import ODEintWarning, odeint, solve_ivp

from skfrechet._typing import Floats

Flows = dict[tuple[str, str], Floats]

_ORDER = 14
_TOLERANCE = 1e-10
_STIFF = 5_000  # fastest rate × window, past which an implicit method takes fewer steps
_MAX_STEPS = 100_000
_ROWS = 1_000
_ODEINT = Lock()  # before SciPy 1.15, two threads in it would share one state


@dataclass(frozen=True)
class Model:
    """A model in which infection moves people from S to E, and every other flow is linear.

    `flows` takes σ, γ and then the parameters named in `extras`.
    """

    compartments: tuple[str, ...]
    transmitting: tuple[str, ...]
    extras: tuple[str, ...]
    flows: Callable[..., Flows]

    def transitions(self, sigma: Floats, gamma: Floats, *extras: Floats) -> Floats:
        """Return the matrix of the linear flows, (compartments, compartments, rows)."""
        index = self.compartments.index
        matrix = np.zeros((len(self.compartments), len(self.compartments), len(sigma)))
        for (source, target), rate in self.flows(sigma, gamma, *extras).items():
            matrix[index(source), index(source)] -= rate
            matrix[index(target), index(source)] += rate
        return matrix


def _seir(sigma: Floats, gamma: Floats) -> Flows:
    return {("E", "I"): sigma, ("I", "R"): gamma}


def _seiur(sigma: Floats, gamma: Floats, reported: Floats) -> Flows:
    unreported = {("E", "U"): (1 - reported) * sigma, ("U", "R"): gamma}
    return _seir(reported * sigma, gamma) | unreported


def _seiqr(sigma: Floats, gamma: Floats, quarantine: Floats, release: Floats) -> Flows:
    return _seir(sigma, gamma) | {("I", "Q"): quarantine, ("Q", "R"): release}


def _seird(sigma: Floats, gamma: Floats, survival: Floats) -> Flows:
    return _seir(sigma, survival * gamma) | {("I", "D"): (1 - survival) * gamma}


MODELS = {
    "seir": Model(tuple("SEIR"), ("I",), (), _seir),
    "seiur": Model(tuple("SEIUR"), ("I", "U"), ("reported_fraction",), _seiur),
    "seiqr": Model(tuple("SEIQR"), ("I",), ("quarantine_rate", "release_rate"), _seiqr),
    "seird": Model(tuple("SEIRD"), ("I",), ("survival_fraction",), _seird),
}


def simulate(model: Model, transitions: Floats, r0: Floats, initial: Floats, t: Floats) -> Floats:
    """Return the share of the population in each compartment, (rows, times, compartments).

    `initial` holds the shares at ``t[0]``. β is R0 times the rate at which people leave I.
    """
    infectious = model.compartments.index("I")
    beta = -r0 * transitions[infectious, infectious]
    transmitting = np.flatnonzero(np.isin(model.compartments, model.transmitting)).tolist()
    fastest = np.maximum(np.abs(transitions).max(axis=(0, 1)), beta)
    stiff = fastest * (t[-1] - t[0]) > _STIFF

    shares = np.empty((len(beta), len(t), len(initial)))
    mild = np.flatnonzero(~stiff)
    for first in range(0, len(mild), _ROWS):
        rows = mild[first : first + _ROWS]
        shares[rows] = _taylor(transitions[..., rows], beta[rows], transmitting, initial, t - t[0])
    for row in np.flatnonzero(stiff):
        shares[row] = _implicit(transitions[..., row], beta[row], transmitting, initial, t - t[0])
    return np.maximum(shares, 0, out=shares)


def seir_paths(rates: Floats, first: Floats, t: Floats, tolerance: float = 1e-8) -> Floats:
    """Return the shares in E and I of a few SEIR epidemics, (rows, 2, times), or NaN on failure.

    A row of `rates` is σ, γ and β. A row of `first` is the state at ``t[0]``: log S, log(E + I)
    and f = I / (E + I). In these, exponential growth is a straight line from any seed::

        (log S)′ = −βI,   (log(E + I))′ = (βS − γ) f,   f′ = σ(1 − f) − γf − (βS − γ) f²

    For so few rows it is much quicker than `simulate`. All rows take the same steps, so that
    differences between them are smooth.
    """
    rows = rates.tolist()

    def change(state: Floats, _: float) -> list[float]:
        values, slopes = iter(state.tolist()), list[float]()
        for (sigma, gamma, beta), s, z, f in zip(rows, values, values, values, strict=False):
            growth = (beta * (exp(s) if s < 0 else 1) - gamma) * f
            force = beta * f * (exp(z) if z < 0 else 1)
            slopes += -force, growth, sigma - (sigma + gamma + growth) * f
        return slopes

    with _ODEINT, warnings.catch_warnings(action="error", category=ODEintWarning):
        try:
            states = odeint(change, first.ravel(), t, rtol=tolerance, atol=tolerance, mxstep=5_000)
        except ODEintWarning:
            return np.full((len(rows), 2, len(t)), np.nan)
    infected, share = np.exp(np.minimum(states.T[1::3], 0)), states.T[2::3]
    return np.stack([infected * (1 - share), infected * share], axis=1)


def _series(transitions: Floats, beta: Floats, transmitting: list[int], state: Floats) -> Floats:
    """Return the Taylor coefficients of the solution, (order + 1, compartments, rows)."""
    series = np.empty((_ORDER + 1, *state.shape))
    force = np.empty((_ORDER, len(beta)))
    series[0] = state
    for k in range(_ORDER):
        force[k] = beta * sum(series[k, compartment] for compartment in transmitting)
        infections = np.einsum("kr,kr->r", series[: k + 1, 0], force[k::-1])
        change = np.einsum("abr,br->ar", transitions, series[k])
        change[0] -= infections
        change[1] += infections
        series[k + 1] = change / (k + 1)
    return series


def _taylor(
    transitions: Floats, beta: Floats, transmitting: list[int], initial: Floats, t: Floats
) -> Floats:
    """Step by Taylor series, whose long steps also give the values in between.

    The equations are quadratic, so the coefficients follow from a short recurrence.
    """
    rows = np.arange(len(beta))
    shares = np.empty((len(rows), len(t), len(initial)))
    state = np.repeat(initial[:, None], len(rows), axis=1)
    now, done = np.zeros(len(rows)), np.zeros(len(rows), dtype=int)
    for _ in range(_MAX_STEPS):
        series = _series(transitions[..., rows], beta[rows], transmitting, state)
        # The error counts against the number infected: early on, that number sets the peak day.
        allowed = _TOLERANCE * (np.abs(state[[1, *transmitting]]).sum(axis=0) + 1e-200)
        last_terms = np.abs(series[-2:]).max(axis=1) + 1e-300
        step = ((allowed / last_terms) ** (1 / np.array([[_ORDER - 1], [_ORDER]]))).min(axis=0)
        step = np.minimum(step, t[-1])

        reached = np.searchsorted(t, now + step, side="right")
        counts = reached - done
        which = np.repeat(np.arange(len(rows)), counts)
        times = np.arange(len(which)) + (reached - np.cumsum(counts))[which]
        elapsed = t[times] - now[which]
        values = np.repeat(series[-1], counts, axis=1)
        for term in series[-2::-1]:
            values *= elapsed
            values += np.repeat(term, counts, axis=1)
        shares[rows[which], times] = values.T

        going = reached < len(t)
        if not going.any():
            return shares
        state = np.polynomial.polynomial.polyval(step, series, tensor=False)[:, going]
        rows, now, done = rows[going], (now + step)[going], reached[going]
    raise RuntimeError(f"The simulation needs over {_MAX_STEPS:,} steps. Shorten the window.")


def _implicit(
    transitions: Floats, beta: float, transmitting: list[int], initial: Floats, t: Floats
) -> Floats:
    def change(_: float, state: Floats) -> Floats:
        infections = beta * state[0] * state[transmitting].sum()
        result = transitions @ state
        result[0] -= infections
        result[1] += infections
        return result

    seed = initial[[1, *transmitting]].sum()
    solution = solve_ivp(
        change, (0, t[-1]), initial, "LSODA", t_eval=t, rtol=_TOLERANCE, atol=1e-13 * seed
    )
    if not solution.success:
        raise RuntimeError(
            f"The simulation with β = {beta:g} failed ({solution.message}) "
            "Use less extreme periods."
        )
    return solution.y.T
