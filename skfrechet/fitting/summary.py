"""What an epidemiologist asks of a fit: how large, how long, and how fast it spreads.

All of it follows from the curve, the rates, the times and the periods, which a saved file holds.
Where curves were continued beyond the end of their window, it describes that part too.
"""

import numpy as np
import pandas as pd

from skfrechet._typing import Floats
from skfrechet.epidemic.rates import compartments, ever_infected
from skfrechet.epidemic.reproduction import (
    Transmission,
    counting_times,
    from_compartments,
    from_counts,
)
from skfrechet.epidemic.simulation import seir_paths
from skfrechet.features import waves
from skfrechet.fitting.result import Result
from skfrechet.trajectories.calendar import DAYS_PER_UNIT
from skfrechet.trajectories.ensemble import main_channel, select

_POINTS_PER_PIECE, _LEAST_POINTS = 8, 1_000  # straight lines between them follow a cubic closely
_ENOUGH_OBSERVED = 0.5  # of the weight

_POINTS = 16  # in an interval; the top of a wave is then found to a thousandth of its height


def summary(result: Result) -> pd.Series:
    """Return the peak, the total, the times of the wave, and the rates that are defined."""
    curve, (first, last) = result.template.curve, _times(result)[[0, -1]]
    t = np.linspace(first, last, max(_POINTS_PER_PIECE * curve.pieces.shape[1], _LEAST_POINTS) + 1)
    values = curve(t)
    main = np.maximum(values[:, main_channel(result.template.channels)], 0)
    numbers = {
        "peak_value": result.peak_value,
        "peak_time": result.peak_time,
        "total": _total(result, t, values),
        "onset": waves.onset(t, main),
        "end": waves.end(t, main),
        "doubling_time": waves.doubling_time(t, main),
    }
    rates = {name: getattr(result, name) for name in ("sigma", "gamma", "beta", "r0")}
    rates["reproduction"] = reproduction(result)
    return pd.Series(numbers | {name: rate for name, rate in rates.items() if not np.isnan(rate)})


def reproduction(result: Result) -> float:
    """Return the reproduction number at the start of the wave, or NaN without rates."""
    found = transmission(result)
    return np.nan if found is None else found.reproduction


def reproduction_number(result: Result, t: Floats) -> Floats:
    """Return R(t), which is NaN without rates, outside the window and where too few are ill."""
    found = transmission(result)
    return np.full(len(t), np.nan) if found is None else found.reproduction_number(t)


def r0_disagreement(result: Result, rtol: float = 0.05) -> str:
    """Say how R at the start differs from R0 times the susceptible share, if by over `rtol`."""
    if not result.r0 > 0:
        return ""
    expected = result.r0 * _shares(result, np.array([result.template.curve.start]))[0, 0]
    if not abs((found := reproduction(result)) - expected) > rtol * expected:
        return ""
    return f"R at the start is {found:.3g}, where R0 = {result.r0:.3g} makes it {expected:.3g}"


def simulated_peak(result: Result) -> float:
    """Return the peak of I in the SEIR model with the fitted rates, from the consensus's onset.

    Before the onset the consensus is too near 0 for its state to mean anything.
    """
    curve = result.template.curve
    t = np.linspace(curve.start, curve.stop, 3 * curve.pieces.shape[1] + 1)
    begin = np.fmax(waves.onset(t, curve(t)[:, 1]), t[0])
    susceptible, exposed, infectious, _ = np.maximum(_shares(result, np.array([begin]))[0], 1e-300)
    infected = exposed + infectious
    first = np.array([[np.log(susceptible), np.log(infected), infectious / infected]])
    rates = np.array([[result.sigma, result.gamma, result.beta]])
    paths = seir_paths(rates, first, np.append(begin, t[t > begin]), tolerance=1e-4)
    return float(paths[0, 1].max() * result.population)


def _shares(result: Result, t: Floats) -> Floats:
    known = result.gamma, result.population, result.initial_removed
    return compartments(result.template.curve, *known, t) / result.population


def transmission(result: Result) -> Transmission | None:
    """Return the flows of a fit of E and I, or of one series with periods, and else None."""
    template = result.template
    if not np.isnan(result.gamma):
        return from_compartments(template.curve, result.sigma, result.gamma)
    if result.periods is None:
        return None
    t = counting_times(_times(result))
    latent, infectious = np.divide(result.periods, DAYS_PER_UNIT[template.axis.unit or "day"])
    return from_counts(t, template.curve(t)[:, 0], latent, infectious)


def _times(result: Result) -> Floats:
    """Return the times of the consensus, less a start that was added to a rising wave.

    That start only gives the curves room to shift. Few were observed there, so it tells no growth,
    and its counts lie before the time that the user asked about.
    """
    times = result.times
    first = min(result.grid[0], times[np.argmax(result.observed_share >= _ENOUGH_OBSERVED)])
    rounding = 1e-6 * np.diff(times).min()
    return times[times >= first - rounding] if result.peak_time > first else times


def _total(result: Result, t: Floats, values: Floats) -> float:
    """Return all who were ever infected, given E and I, and else the sum of the counts."""
    curve, channels = result.template.curve, result.template.channels
    if not {"E", "I"} <= set(channels):
        return float(curve(counting_times(_times(result)))[:, main_channel(channels)].sum())
    if np.isnan(result.gamma):
        infected = select(values[None], channels, ("E", "I"))
        return float(ever_infected(t, infected)[0])
    return float(values[-1].sum() + result.gamma * curve.integral(t[-1:])[0, 1])


def peaks_of(result: Result) -> tuple[Floats, Floats]:
    """Return the time and the value of each wave's peak, in the order of time.

    The highest point always counts, even at an end of the window. Any other wave must rise and
    fall within the times of the consensus, and peak where some curve was observed.
    """
    curve, channel = result.template.curve, main_channel(result.template.channels)
    times = np.linspace(result.times[0], result.times[-1], _POINTS * curve.pieces.shape[1] + 1)
    values = curve(times)[:, channel]
    tops = waves.find_waves(values, waves.PROMINENCE * float(np.ptp(values)))[:, 1]
    time, value = curve.peak(channel)
    others = np.delete(tops, np.abs(times[tops] - time).argmin())
    others = others[(others > 0) & (others < len(times) - 1)]
    others = others[result.observed_at(times[others]) > 0]
    peak_times, peak_values = np.append(times[others], time), np.append(values[others], value)
    order = np.argsort(peak_times)
    return peak_times[order], peak_values[order]


def peak_table(result: Result) -> pd.DataFrame:
    """Return a row for each wave: its `time` and `value`, and its `date` or a season's `label`."""
    template = result.template
    times, values = peaks_of(result)
    table = pd.DataFrame({"time": times, "value": values}).rename_axis("wave")
    if template.axis.start is not None:
        table["date"] = [template.axis.date(t, result.grid) for t in times]
    if template.axis.season is not None:
        table["label"] = [template.axis.label(time) for time in times]
    return table
