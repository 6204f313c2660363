"""The kinds of ensemble, each drawn with its right answer."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from benchmarks.trust.epidemics import Epidemic
from skfrechet import SEIRSimulator
from skfrechet._typing import Floats

Rng = np.random.Generator

_RESOLVING = 3  # samples within the width of a wave at half its height


@dataclass(frozen=True)
class Case:
    """Curves, the parameters that describe them, and the right value of fitted attributes.

    `samples_in_wave` is the width of the wave at half its height, in steps. The default fit cannot
    be right on a case that is not `sound`, and has to say so.
    """

    values: Floats
    parameters: dict[str, Any]
    right: dict[str, float] = field(default_factory=dict)
    samples_in_wave: float = np.inf
    sound: bool = True

    @property
    def resolved(self) -> bool:
        """Whether the input allows a right answer."""
        return self.sound and self.samples_in_wave >= _RESOLVING


def _between(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _n_curves(rng: Rng, fewest: int = 1) -> int:
    return round(_between(rng, fewest, 100))


def _epidemic(rng: Rng, r0: tuple[float, float] = (1.2, 15), **people: int) -> Epidemic:
    periods = _between(rng, 1, 10), _between(rng, 1.5, 12)
    return Epidemic(*periods, _between(rng, *r0), **{"population": 10**6, "exposed": 10} | people)


def _rates(epidemic: Epidemic) -> dict[str, float]:
    return {
        "sigma_": 1 / epidemic.incubation,
        "gamma_": 1 / epidemic.infectious,
        "r0_": epidemic.r0,
    }


def _copies(rng: Rng, epidemic: Epidemic, step: int, n_curves: int, days: float = 0) -> Case:
    """Return E and I of one epidemic, which each curve starts on another day."""
    course = epidemic.course()
    delays = rng.uniform(0, 0.2 * course.end, (n_curves, 1))
    t = np.arange(0, max(rng.uniform(1.2, 2.5) * course.end, days) + step, step)
    return Case(
        epidemic.solve(t - delays)[..., 1:3],
        {"t": t, "population": epidemic.population},
        {"peak_value_": course.peak} | _rates(epidemic),
        course.width / step,
    )


def daily(rng: Rng) -> Case:
    """Daily E and I."""
    return _copies(rng, _epidemic(rng), 1, _n_curves(rng))


def weekly(rng: Rng) -> Case:
    """Weekly E and I."""
    return _copies(rng, _epidemic(rng), 7, _n_curves(rng))


def long_window(rng: Rng) -> Case:
    """Windows of 3 to 15 years."""
    return _copies(rng, _epidemic(rng), 1, rng.integers(1, 12), _between(rng, 1100, 5500))


def poisson(rng: Rng) -> Case:
    """E and I with Poisson noise, daily or weekly."""
    epidemic = _epidemic(rng, (1.5, 15), population=round(_between(rng, 1e4, 1e6)))
    case = _copies(rng, epidemic, rng.choice([1, 1, 7]), _n_curves(rng, 3))
    return replace(case, values=rng.poisson(case.values).astype(float))


def baseline(rng: Rng) -> Case:
    """Poisson counts of new cases on a baseline, in windows of up to four years."""
    epidemic, step = _epidemic(rng), rng.choice([1, 7])
    course, height = epidemic.course(new_cases=True), _between(rng, 100, 10_000)
    level = height * rng.uniform(0, 0.5)
    t = np.arange(0, max(1.3 * course.end, _between(rng, 100, 1500)) + step, step)
    delays = rng.uniform(0, 0.2 * course.end, (_n_curves(rng, 5), 1))
    onsets = epidemic.solve(t - delays)[..., 1] / epidemic.incubation
    counts = rng.poisson(level + height * onsets / course.peak).astype(float)
    return Case(counts, {"t": t}, {"peak_value_": level + height}, course.width / step)


def immunity(rng: Rng) -> Case:
    """S, E, I and R, with up to 60 % immune at the start."""
    share = rng.uniform(0.05, 0.6)
    epidemic = _epidemic(rng, (1.3 / (1 - share), 15), immune=round(share * 10**6))
    case = _copies(rng, epidemic, 1, 1)
    t = case.parameters["t"]
    delays = rng.uniform(0, 0.08 * t[-1], (_n_curves(rng), 1))
    return replace(case, values=epidemic.solve(t - delays), parameters={"t": t})


def wild_curves(rng: Rng) -> Case:
    """Up to a fifth of the curves 3 to 100 times too large, as E and I or as one series."""
    case = _copies(rng, _epidemic(rng), 1, _n_curves(rng, 6))
    values = case.values.copy()
    for curve in values[: rng.integers(1, len(values) // 5 + 1)]:
        curve *= _between(rng, 3, 100)
    if rng.random() < 0.5:
        return replace(case, values=values)
    peak = case.right["peak_value_"]
    level = rng.uniform(0, 0.3) * peak
    right = {"peak_value_": peak + level}
    return Case(values[..., 1] + level, {"t": case.parameters["t"]}, right, case.samples_in_wave)


def _runs(rng: Rng, epidemic: Epidemic, n_days: float, **parameters: Any) -> Case:
    runs = epidemic.simulate(_n_curves(rng, 20), int(n_days), rng)
    return Case(runs, parameters, _rates(epidemic), epidemic.course().width)


def stochastic(rng: Rng) -> Case:
    """Stochastic runs from 1 to 20 cases, of which those that die out are dropped."""
    people = {"population": round(_between(rng, 2e4, 2e5)), "exposed": round(_between(rng, 1, 20))}
    epidemic = _epidemic(rng, (1.5, 15), **people)
    course = epidemic.course()
    case = _runs(rng, epidemic, 1.5 * course.end, extinct="drop")
    return replace(case, right=case.right | {"peak_value_": course.peak})


def threshold(rng: Rng) -> Case:
    """Stochastic runs with R0 from 0.8 to 1.2. Chance sets their peaks, so only rates count."""
    epidemic = _epidemic(rng, (0.8, 1.2), population=10**5, exposed=round(_between(rng, 100, 2000)))
    return _runs(rng, epidemic, min(epidemic.course().end, 400))


def cut_off(rng: Rng) -> Case:
    """E and I, with up to half of the curves ending somewhere in their wave."""
    epidemic = _epidemic(rng)
    case = _copies(rng, epidemic, 1, _n_curves(rng, 4))
    values = case.values.copy()
    for curve in values[: rng.integers(1, len(values) // 2 + 1)]:
        curve[rng.choice(np.flatnonzero(curve[:, 1] > 0.1 * curve[:, 1].max())) + 1 :] = np.nan
    return replace(case, values=values)


def two_waves(rng: Rng) -> Case:
    """Two waves of like height, whose timings vary apart."""
    t, widths = np.arange(365.0), rng.uniform(10, 25, (2, 1))
    heights = 1000 * np.array([[1], [rng.uniform(0.6, 1)]])[rng.permutation(2)]
    days = rng.normal([[100], [260]], rng.uniform(5, 20), (_n_curves(rng, 10), 2, 1))
    values = (heights * np.exp(-(((t - days) / widths) ** 2))).sum(axis=1)
    return Case(values, {}, {"peak_value_": 1000, "lower_peak": heights.min()}, sound=False)


def two_groups(rng: Rng) -> Case:
    """An early and a late group of curves, for which no one curve is right."""
    t, width, n_curves = np.arange(365.0), rng.uniform(8, 25), _n_curves(rng, 20)
    late = np.arange(n_curves) < rng.uniform(0.3, 0.7) * n_curves
    days = rng.normal(120 + rng.uniform(60, 120) * late, rng.uniform(2, 8))
    values = 1000 * np.exp(-(((t - days[:, None]) / width) ** 2))
    return Case(values, {}, {"peak_value_": np.nan}, sound=False)


def wrong_population(rng: Rng) -> Case:
    """A population that is 1.3 to 100 times too large, or ignores that many are immune."""
    case = daily(rng)
    people = case.parameters["population"] * _between(rng, 1.3, 100)
    return replace(case, parameters=case.parameters | {"population": people}, sound=False)


def late_window(rng: Rng) -> Case:
    """E and I from a day on which the wave is well under way, with no word of those recovered."""
    case = daily(rng)
    infectious = np.median(case.values[..., 1], axis=0)
    first = np.argmax(infectious > rng.uniform(0.2, 0.9) * infectious.max())
    parameters = case.parameters | {"t": case.parameters["t"][first:]}
    return replace(case, values=case.values[:, first:], parameters=parameters, sound=False)


def intervention(rng: Rng) -> Case:
    """S, E, I and R of a wave whose β falls by half or more in mid-rise, so that no R0 is right."""
    epidemic, cut = _epidemic(rng, (2, 5)), rng.uniform(0.2, 0.5)
    t = np.arange(0.0, 2 * epidemic.course().end)
    before = epidemic.solve(t)
    day = int(np.argmax(before[:, 2] > rng.uniform(0.1, 0.4) * before[:, 2].max()))
    _, exposed, infectious, removed = before[day]
    start = {
        "initial_exposed": exposed,
        "initial_infectious": infectious,
        "initial_removed": removed,
    }
    row = [epidemic.incubation, epidemic.infectious, cut * epidemic.r0]
    after = SEIRSimulator(t=t[day:], **start).fit_transform([row]).values[0]
    return Case(np.vstack([before[:day], after])[None], {"t": t}, {"r0_": np.nan}, sound=False)


def swapped(rng: Rng) -> Case:
    """E given as I, and I as E."""
    case = daily(rng)
    return replace(case, values=case.values[..., ::-1], sound=False)


def small_counts(rng: Rng) -> Case:
    """Poisson counts that peak at 1 to 100, daily or weekly, on a baseline of up to as many."""
    step, width, height = rng.choice([1, 7]), _between(rng, 8, 40), _between(rng, 1, 100)
    t, level = np.arange(0.0, 365, step), height * rng.choice([0, 0, 0.2, 0.5, 1])
    days = rng.normal(180, rng.uniform(0, 15), (_n_curves(rng, 8), 1))
    counts = rng.poisson(level + height * np.exp(-(((t - days) / width) ** 2))).astype(float)
    samples = 2 * np.sqrt(np.log(2)) * width / step
    return Case(counts, {"t": t}, {"peak_value_": level + height}, samples)


def rough(rng: Rng) -> Case:
    """Daily E and I, each sample of which is off by a random factor of 2 to 20 %."""
    case, spread = _copies(rng, _epidemic(rng, (1.2, 6)), 1, _n_curves(rng)), rng.uniform(0.02, 0.2)
    noise = rng.lognormal(-(spread**2) / 2, spread, case.values.shape)
    return replace(case, values=case.values * noise)


def unlike_sizes(rng: Rng) -> Case:
    """Counts of places that differ widely in size, in a window that cuts up to 45 % of them off."""
    step, width = rng.choice([1, 7]), _between(rng, 20, 40)
    n_curves = _n_curves(rng, 10) | 1  # odd, so that one curve has the median size
    sizes = 3000 * rng.lognormal(0, rng.uniform(0.7, 1.5), (n_curves, 1))
    days, level = rng.normal(180, rng.uniform(5, 25), (n_curves, 1)), rng.choice([0, 0.05])
    t = np.arange(0.0, np.quantile(days, rng.uniform(0.55, 1)) + step, step)
    counts = rng.poisson(sizes * (level + np.exp(-(((t - days) / width) ** 2)))).astype(float)
    right = {"peak_value_": (1 + level) * float(np.median(sizes))}
    return Case(counts, {"t": t}, right, 2 * np.sqrt(np.log(2)) * width / step)


KINDS: dict[str, Callable[[Rng], Case]] = {
    kind.__name__: kind
    for kind in (
        *(daily, weekly, long_window, poisson, baseline, immunity, wild_curves, stochastic),
        *(threshold, cut_off, two_waves, two_groups, wrong_population, late_window, swapped),
    )
}
# Chance alone can move the result of these by more than the tolerance, or there is no right one.
# So they are judged apart.
HARD_KINDS = {kind.__name__: kind for kind in (small_counts, rough, unlike_sizes, intervention)}


def draw(kind: str, seed: int) -> Case:
    """Return one ensemble of a kind."""
    return (KINDS | HARD_KINDS)[kind](np.random.default_rng([seed, *kind.encode()]))
