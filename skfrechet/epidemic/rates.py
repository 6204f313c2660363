"""What curves of E and I tell of the SEIR model: S and R, its rates, and the susceptible pool."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from skfrechet._typing import Floats, Mask
from skfrechet.features.noise import noise_squares
from skfrechet.splines.basis import gauss_legendre
from skfrechet.splines.pieces import PiecewiseCubic


def compartments(
    curve: PiecewiseCubic, gamma: float, population: float, initial_removed: float, t: Floats
) -> Floats:
    """Return S, E, I and R at `t`, with R = R(0) + γ∫I and S the rest of the population."""
    exposed, infectious = curve(t).T
    removed = initial_removed + gamma * curve.integral(t)[:, 1]
    susceptible = population - exposed - infectious - removed
    return np.column_stack([susceptible, exposed, infectious, removed])


def transmission_rate(
    curve: PiecewiseCubic,
    sigma: float,
    gamma: float,
    population: float,
    initial_removed: float,
    t: Floats,
) -> float:
    """Fit β in E(t) − E(0) + σ∫E = β∫SI/N by least squares over the times `t`."""
    breaks = np.union1d(curve.breaks, t)
    nodes, weights = gauss_legendre(breaks, 4)
    susceptible, _, infectious, _ = compartments(curve, gamma, population, initial_removed, nodes).T
    by_interval = (weights * susceptible / population * infectious).reshape(-1, 4).sum(axis=1)
    contacts = np.concatenate([[0], np.cumsum(by_interval)])[np.searchsorted(breaks, t)]
    exposed = curve(t)[:, 0]
    infections = exposed - exposed[0] + sigma * curve.integral(t)[:, 0]
    return float(contacts @ infections / (contacts @ contacts)) if contacts.any() else np.nan


def ever_infected(t: Floats, values: Floats) -> Floats:
    """Return the most of E + I + γ∫I for each curve of E and I, with the γ that fits it best."""
    areas = cumulative_trapezoid(values, t, axis=1, initial=0)
    change = values[..., 1:] - values[:, :1, 1:]  # is σ∫E − γ∫I
    gamma = -(np.linalg.pinv(areas) @ change)[:, 1]
    return (values.sum(axis=2) + np.maximum(gamma, 0) * areas[..., 1]).max(axis=1)


class OwnFits(NamedTuple):
    """An entry for each curve, NaN where it does not tell.

    `unexplained` is the share of the changes in I that the equation for I leaves.
    `pool` is the number of susceptibles that makes the curve level off as it does, and `infected`
    the most that it ever has infected. Both are shares of those stated. `reproduction` is R at the
    start with the curve's own pool, and `stated_reproduction` with the stated one. `per_person` is
    R for each susceptible, which is R0 over the population.
    """

    sigma: Floats
    gamma: Floats
    unexplained: Floats
    reproduction: Floats
    stated_reproduction: Floats
    pool: Floats
    infected: Floats
    per_person: Floats


def own_fits(
    t: Floats, values: Floats, observed: Mask, *, stride: int, capacity: Floats | float
) -> OwnFits:
    """Fit the SEIR equations to each of (curves, times, 2).

    With C = E + I + γ∫I less its first value, the new infections so far, and P the pool::

        ΔI = σ ∫E − γ ∫I
        ΔC = R γ ∫I − (R/P) γ ∫IC

    Changes and integrals are over spans of `stride` steps, which averages noise out of them. Only
    spans that were wholly observed count. `capacity` is the population less R at the start.

    In a stochastic run, chance moves the integrals of a span together with ΔI, which would bias σ
    and γ towards 0. So E and I just before each span serve as instrumental variables.
    """
    exposed, infectious = both = np.ascontiguousarray(values.transpose(2, 0, 1))
    missed = (~observed).cumsum(axis=1)[:, ::stride]
    usable = (missed[:, 1:] == missed[:, :-1]) & observed[:, :-stride:stride]

    def changes(series: Floats) -> Floats:
        return (series[..., stride::stride] - series[..., :-stride:stride]) * usable

    areas = _integrals(t, both)
    exposure, infection = changes(areas)
    before = np.maximum(np.arange(0, len(t) - stride, stride) - 1, 0)
    gained = changes(infectious)
    sigma, gamma = _two_slopes(exposure, -infection, gained, both[..., before] * usable)

    ever = exposed + infectious + gamma[:, None] * areas[1]
    new = ever - ever[:, :1]
    removals = gamma[:, None] * infection
    depleted = gamma[:, None] * changes(_integrals(t, infectious * new))
    infections = changes(new)
    reproduction, per_person = _two_slopes(removals, -depleted, infections, (removals, -depleted))
    with np.errstate(divide="ignore", invalid="ignore"):
        left = gained - sigma[:, None] * exposure + removals
        unexplained = np.sqrt(np.vecdot(left, left) / np.vecdot(gained, gained))
        stated_pool = capacity - ever[:, 0]
        contacts = removals - depleted / stated_pool[:, None]
        stated = np.vecdot(contacts, infections) / np.vecdot(contacts, contacts)
        pool = reproduction / per_person / stated_pool
    # Means over the spans, as the highest single sample of a noisy curve is too high.
    most = (changes(_integrals(t, ever)) / np.diff(t[::stride])).max(axis=1, initial=0)
    return OwnFits(
        sigma, gamma, unexplained, reproduction, stated, pool, most / capacity, per_person
    )


def sigma_errors(values: Floats, expected: Floats, sigma: float, gamma: float) -> Floats:
    """Return the relative standard error of σ from each of some noisy curves alone.

    `values` are E and I on an even grid, (curves, times, 2), and `expected` the same without noise.
    The heights of E and I tell γ/σ well. But 1/σ, in E = I′/σ + (γ/σ) I, rests on how far I lags
    behind E. If noise gives the residual of that equation the variance v, least squares leaves::

        σ √(Σ v I′²) / Σ I′²,    with v = var E + (γ/σ)² var I.
    """
    noise = noise_squares(values, axis=1)
    variance = noise[..., 0] + (gamma / sigma) ** 2 * noise[..., 1]
    slope = sigma * expected[:, 2:-2, 0] - gamma * expected[:, 2:-2, 1]
    scatter = np.sqrt((variance * slope**2).sum(axis=1))
    return sigma * scatter / np.maximum((slope**2).sum(axis=1), 1e-300)


def _integrals(t: Floats, series: Floats) -> Floats:
    """Return integrals from the first time, by trapezoids with the correction −h²/12 · Δf′."""
    steps, total = t[1:] - t[:-1], np.zeros(series.shape)
    np.cumsum((series[..., 1:] + series[..., :-1]) * (steps / 2), axis=-1, out=total[..., 1:])
    total[..., 1:-1] -= (series[..., 2:] - series[..., :-2]) * ((steps[1:] + steps[:-1]) / 48)
    return total


def _two_slopes(
    x: Floats, y: Floats, response: Floats, instruments: Iterable[Floats]
) -> tuple[Floats, Floats]:
    """Return a and b for each row, so that response − a·x − b·y is orthogonal to two instruments.

    With x and y as the instruments, this is least squares. Where they do not tell, it gives NaN.
    """
    (ux, uy, ur), (vx, vy, vr) = (np.vecdot(each, [x, y, response]) for each in instruments)
    determinant = ux * vy - uy * vx
    determinant = np.where(np.abs(determinant) > 1e-9 * np.abs(ux * vy), determinant, np.nan)
    return (ur * vy - uy * vr) / determinant, (ux * vr - ur * vx) / determinant
