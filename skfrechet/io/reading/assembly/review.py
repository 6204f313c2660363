"""What is accepted, but may not be meant."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy.ndimage import binary_erosion

from skfrechet._typing import Floats, Ints, Mask
from skfrechet.io.reading.layouts.points import Points, place
from skfrechet.io.reading.notes import Notes
from skfrechet.io.reading.spelling import cells, names
from skfrechet.messages import Option, Remedy, listed
from skfrechet.trajectories.calendar import Season, week_start
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.seasons import has_yearly_waves, quiet_start

_LOOKED_AT = 200  # curves that are enough to tell what kind of series they are
_RESTART = 0.25  # of a running total: a fall to less is a new beginning
_RISES_PER_RESTART = 10  # a wave that collapses in one step has not risen for so long
_LASTING = 8  # steps in a row, from which a spacing is a rhythm and not a few gaps
_MID_WAVE = 0.5  # of the range of the months' means: a season must not start this high


def are_totals(curves: np.ndarray, curve: Ints, value: Floats, notes: Notes) -> Mask:
    """Mark a curve that is called a total and is one."""
    totals = np.array([len(curves) > 2 and _is_called(name, names.TOTALS) for name in curves])
    if totals.any():
        sums = np.bincount(curve, np.nan_to_num(value))
        totals &= np.isclose(2 * sums, sums.sum(), rtol=0.01, atol=0)
    if totals.any():
        notes.add("total", f"{listed(curves[totals])} is the sum of the others, and is left out.")
    return totals


def _is_called(curve: str, words: Collection[str]) -> bool:
    return not curve[-1:].isdecimal() and names.key(curve) in words  # most end in a number


def question_strays(rows: pd.DataFrame, distinct: Floats, moment: Ints, notes: Notes) -> None:
    """Warn of a first or last time that is far from the rest, as after a slip in the year."""
    for end, rest in ((distinct[0], distinct[1:]), (distinct[-1], distinct[:-1])):
        if len(rest) > 3 and np.abs(rest - end).min() > 5 * np.ptp(rest):
            where = place(rows, np.argmax(distinct[moment] == end))
            notes.add("stray", f"{where}: the time is far from all others. Check it.", caution=True)


def question_gaps(
    curves: np.ndarray, curve: Ints, distinct: Floats, moment: Ints, seen: Mask, notes: Notes
) -> None:
    """Warn of a long gap inside a curve, as no interpolation brings a missing peak back."""
    known = (
        pd.DataFrame({"curve": curve, "t": distinct[moment]})[seen]
        .drop_duplicates()
        .sort_values("t")
    )
    steps = known.groupby("curve")["t"].diff().groupby(known["curve"])
    longest = steps.max()
    wide = (longest > 10 * steps.median()) & (longest > 0.1 * np.ptp(known["t"]))
    if wide.any():
        text = (
            f"Over a tenth of the window is missing, in one gap, from {listed(curves[wide])}. "
            "Such a curve may lack its peak: complete it, or leave it out."
        )
        notes.add("gap", text, caution=True)


def question_rhythm(curve: Ints, days: Floats, notes: Notes) -> None:
    """Warn of values that are daily in one curve or period, and weekly in another."""
    order = np.lexsort((days, curve))
    steps = np.where(np.diff(curve[order]) == 0, np.diff(days[order]), 0)
    if all(binary_erosion(np.isclose(steps, n), np.ones(_LASTING)).any() for n in (1, 7)):
        text = (
            "Some values are a day apart and others a week. If they count new events, the weekly "
            "ones are seven times too high beside the rest."
        )
        remedy = "Add the daily ones up to weeks, or give running totals with {cumulative=True}."
        notes.add("rhythm", text, Remedy(remedy), caution=True)


def question_values(rows: pd.DataFrame, curves: np.ndarray, notes: Notes) -> None:
    """Report what is accepted but may not be meant."""
    negative = np.flatnonzero(rows["VALUE"].to_numpy() < 0)
    if len(negative):
        notes.add(
            "negative",
            f"Negative values are kept, as corrections: {len(negative):,}, the first in "
            f"{place(rows, negative[0])}.",
        )
    if summaries := [name for name in curves if _is_called(name, names.SUMMARIES)]:
        notes.add(
            "summary",
            f"{listed(summaries)} is read as one more curve. If it is a total or an average of "
            "the others, remove it.",
            caution=True,
        )


def question_sums(
    points: Points, firsts: pd.DataFrame, ids: list[str], curves: Trajectories, notes: Notes
) -> None:
    """Warn of a label whose curves add up to those of all others, as a nation's to its states'."""
    sums = curves.samples.sum(axis=(1, 2))
    for name in ids:
        if name in names.SAMPLES or (points.hub and name in names.TEAMS):
            continue
        labels = firsts[name].array
        present = cells.present(labels)
        # Numbered runs add up only by chance, but the codes of places are numbers too.
        runs = names.bare(name) in (*names.IDS, "file") and all(x[-1:].isdecimal() for x in present)
        if runs or len(present) < 3:
            continue
        largest = np.bincount(labels.codes, sums).argmax()
        own = curves.samples[labels.codes == largest].sum(axis=0)
        others = curves.samples.sum(axis=0) - own
        # Cases of unknown place are in the total alone.
        if np.abs(own - others).sum() < 0.02 * np.abs(own).sum():
            label, column = labels.categories[largest], points.spelled.get(name, name)
            where = {f"{column}!=": label}
            remedy = Remedy("If it is their total, leave it out with {where}.", where=where)
            notes.add("sum", f"{label!r} is the sum of the other curves.", remedy, caution=True)


def question_totals(curves: Trajectories, cumulative: bool, notes: Notes) -> None:
    """Warn of a series that looks cumulative and is not said to be, or the other way round."""
    name = "I" if len(curves.channels) > 1 else curves.channels[0]
    series = curves.samples[:: len(curves) // _LOOKED_AT + 1, :, curves.channels.index(name)]
    steps = np.diff(series, axis=1)
    restarts = series[:, 1:] < _RESTART * series[:, :-1]
    if _RISES_PER_RESTART * restarts.sum() <= np.sum(steps > 0):  # totals for each season or year
        steps[restarts] = 0
    rise, fall = steps.clip(min=0).sum(axis=1), -steps.clip(max=0).sum(axis=1)
    n_falls, n_rises = np.sum(steps < 0), np.sum(steps > 0)
    if cumulative and n_falls > max(3, n_rises / 3):  # corrections and restarts are rare
        text = f"{name!r} often falls, so it does not look like a running total."
        drop = Option("cumulative", False, "drop cumulative=True")
        notes.add("cumulative", text, Remedy("If it holds new counts, {}.", drop), caution=True)
    rising = (fall < 0.02 * rise).sum() > 0.9 * (rise + fall > 0).sum()
    if not cumulative and steps.shape[1] >= 4 and rising:
        text = (
            f"{name!r} hardly ever falls, so it looks cumulative, and has no peak. Use current "
            "counts, or a window that reaches past the peak."
        )
        remedy = Remedy("For running totals, give {cumulative=True}.")
        notes.add("cumulative", text, remedy if len(curves.channels) == 1 else "", caution=True)


def question_seasons(curves: Trajectories, notes: Notes) -> None:
    """Warn of a series with a wave in each year, and suggest a quiet day as the start."""
    if curves.dates is not None and has_yearly_waves(curves):
        text, start = "The series spans several years, with a wave in each.", quiet_start(curves)
        remedy = "For a typical season, cut it into seasons with {season_start}."
        notes.add("seasons", text, Remedy(remedy, season_start=start), caution=True)


def question_season_start(curves: Trajectories, start: str, notes: Notes) -> None:
    """Warn of seasons that start in the middle of the yearly wave, and so cut it in two."""
    if curves.dates is None or "cumulative" in notes or not has_yearly_waves(curves):
        return
    season, series = Season.of(start), curves.samples.sum(axis=(0, 2))
    by_month = pd.Series(series).groupby(curves.dates.month).mean()
    month = (
        pd.Timestamp(week_start(2001, season.week, "iso")).month if season.week else season.month
    )
    if by_month.get(month, 0) > by_month.min() + _MID_WAVE * np.ptp(by_month.to_numpy()):
        text = f"The seasons start at {start}, in the middle of the yearly wave, and cut it in two."
        remedy = "Start them when it is quiet: {season_start}."
        quiet = quiet_start(curves)
        notes.add("season start", text, Remedy(remedy, season_start=quiet), caution=True)
