"""The command `skfrechet demo`."""

import argparse
import warnings
from typing import Any

import numpy as np

from skfrechet._parallel import interrupts_held
from skfrechet.cli import outputs
from skfrechet.cli.destination import check_writable
from skfrechet.cli.terminal import table
from skfrechet.datasets import load_covid_studies
from skfrechet.estimators.baselines import pointwise_mean
from skfrechet.estimators.consensus import PowerFrechetConsensus
from skfrechet.estimators.simulator import SEIRSimulator
from skfrechet.io.files import write_all
from skfrechet.messages import number
from skfrechet.plotting import canvas
from skfrechet.trajectories.container import Trajectories

_POWERS = (1, 1.5, 2)
_DELTA_MAX = 120
_LAST_DAY_SHOWN = 180


def run(args: argparse.Namespace) -> int:
    """Fit the six studies, write the figure and print the rates."""
    folder = check_writable(args.out)
    curves = SEIRSimulator().fit_transform(load_covid_studies())
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # said below the table
        fits = [PowerFrechetConsensus(q, delta_max=_DELTA_MAX).fit(curves) for q in _POWERS]
    centred = PowerFrechetConsensus(delta_max=_DELTA_MAX, center="median").fit(curves)
    files, _ = outputs.render({"six-studies": _figure(curves, centred)}, args.figure_format)
    with interrupts_held():
        write_all({folder / name: content for name, content in files.items()})

    rows = [["q", "sigma", "gamma", "beta", "R0", "incubation", "infectious", "peak of I", "day"]]
    for fit in fits:
        rates = [f"{rate:.4f}" for rate in (fit.sigma_, fit.gamma_, fit.beta_)]
        others = fit.r0_, 1 / fit.sigma_, 1 / fit.gamma_, fit.peak_value_, fit.peak_time_
        rows.append([f"{fit.q:g}", *rates, *map(number, others)])
    infectious = curves.channels.index("I")
    typical = np.median(curves.values[..., infectious].max(axis=1))
    flattened = pointwise_mean(curves)[:, infectious].max()
    print(
        f"Six early COVID-19 studies, each simulated for {curves.population:,.0f} people and "
        f"shifted by at most {_DELTA_MAX} days.\nRates are per day, and periods in days.\n\n"
        f"{table(rows, '>' * len(rows[0]))}\n\n"
        "Above q = 1 these rates do not give the curve back. Those of --dynamics seir do.\n"
        f"The median study peaks at {number(typical)}, and the day-by-day mean at "
        f"{number(flattened)}.\n"
        "The table times the consensus by the mean shift, which one late study pulls along.\n"
        f"Timed by the median shift (--center median), it peaks on day {centred.peak_time_:.0f}.\n"
        f"The figure shows that: {', '.join(str(args.out / name) for name in files)}"
    )
    return 0


def _figure(curves: Trajectories, consensus: PowerFrechetConsensus) -> Any:
    """Draw the day-by-day mean beside the consensus, each over the studies."""
    figure, (left, right) = outputs.new_figure(2, shared=True)
    figure.set_size_inches(10, 4.3)
    column = curves.channels.index("I")
    studies, t = curves.values[..., column], np.linspace(0, _LAST_DAY_SHOWN, 1000)
    mean = pointwise_mean(curves)[:, column]
    left.plot(curves.t, mean, color="black", linewidth=2.5)
    left.set_title("The day-by-day mean: too low and too wide", loc="left")
    right.plot(t, consensus.compartments(t)["I"], color=canvas.RED, linewidth=3)
    right.set_title("The consensus: a wave of typical size", loc="left")

    day, peak = consensus.peak_time_, consensus.peak_value_
    words = f"Consensus, centred\non the median shift:\n{peak:,.0f} on day {day:.0f}"
    _point_at(right, (day, peak), words, canvas.RED)
    day = curves.t[mean.argmax()]
    words = f"Day-by-day mean:\n{mean.max():,.0f} on day {day:.0f}"
    _point_at(left, (day, mean.max()), words, "black")

    peak_days = curves.t[studies.argmax(axis=1)]
    late = peak_days.argmax()
    words = f"Grey: the six studies.\nOne of them peaks\nlater, on day {peak_days[late]:.0f}."
    typical, grey = np.median(studies.max(axis=1)), {"color": canvas.GREY, "size": 9}
    for ax in (left, right):
        ax.plot(curves.t, studies.T, color=canvas.GREY, linewidth=0.9, alpha=0.7, zorder=1.5)
        canvas.Canvas(ax, None, "day").finish("", legend=False)
        ax.set_xlim(0, _LAST_DAY_SHOWN)
        ax.text(0.69, 0.8, words, transform=ax.transAxes, **grey)
        ax.axhline(typical, color=canvas.GREY, linewidth=0.8, linestyle=":")
        ax.text(2, 1.04 * typical, "Median study's peak", **grey)
    left.set_ylabel(f"Infectious, of {curves.population:,.0f} people")
    return figure


def _point_at(ax: Any, point: tuple[float, float], words: str, colour: str) -> None:
    arrow = {"arrowstyle": "-", "color": colour, "relpos": (0.6, 0)}
    place = {"xytext": (0.03, 0.62), "textcoords": "axes fraction"}
    ax.annotate(words, point, color=colour, size=9, arrowprops=arrow, **place)
