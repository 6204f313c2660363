"""Running totals, turned into new counts."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from skfrechet._typing import Floats, Mask
from skfrechet.messages import refusal
from skfrechet.trajectories import gaps
from skfrechet.trajectories.container import Trajectories, remade
from skfrechet.trajectories.validation import check_size

_SLIP = 3  # reports within which a total that fell may recover, and so was a slip
_NEXT = 3  # counts against which the first total is held
_REGULAR = 0.1  # of the steps; a shorter step that is so common is a rhythm of its own
_LONGEST_PAUSE = 13  # reports for which a total may stand still because nobody updated it
# Counts do not stop by chance between two of this many, or for rates this share of the highest.
_BUSY_COUNT, _BUSY_SHARE = 10, 0.02
_LONG_GAP = 3  # times the steps beside it
_FEW_STEPS = 3  # so few show no rhythm from which a gap could stand out


@dataclass(frozen=True)
class _Fall:
    """A total that is lower than the one before it."""

    curve: int
    place: int
    size: float
    restart: bool


def new_counts(curves: Trajectories) -> tuple[Trajectories, list[str]]:
    """Return the new counts in each step of running totals, and notes on their corrections.

    No count is negative, and a curve's counts add up to its last total. Over a gap, or a step that
    is longer than most, the increase is shared out, and so it is over totals that were not updated.
    The share that follows a long gap is not observed. Nor is a first total that is far above the
    counts after it, as it holds earlier events too.
    """
    if len(curves.channels) > 1:
        raise refusal(
            "cumulative",
            f"Running totals are one series, but the curves have the channels {curves.channels}.",
            "Name one with {channels}, or leave out {cumulative}.",
        )
    t = _at_finest_rhythm(curves.t)
    steps = np.maximum(np.rint(np.diff(t) / np.median(np.diff(t))), 1)
    observed = gaps.observed_at(curves.t, curves.observed, t)
    rows, reports = np.nonzero(curves.observed)
    observed[rows, np.rint(np.interp(curves.t, t, np.arange(len(t)))).astype(int)[reports]] = True
    counts, falls, n_stale = np.full(observed.shape, np.nan), [], 0
    for j, (totals, seen) in enumerate(zip(curves.samples[..., 0], curves.observed, strict=True)):
        places = np.flatnonzero(seen)
        times = curves.t[places]
        corrected, found = _never_falling(times, totals[places])
        falls += [_Fall(j, places[k], size, restart) for k, size, restart in found]
        fresh = ~_stale(corrected)
        n_stale += int(np.count_nonzero(~fresh))
        first, last = np.flatnonzero(observed[j])[[0, -1]]
        increases = np.diff(np.interp(t[first : last + 1], times[fresh], corrected[fresh]))
        counts[j, first : last + 1] = corrected[0], *(increases / steps[first:last])
        observed[j] &= ~_in_long_gap(times, t)

    rows, firsts = np.arange(len(curves)), observed.argmax(axis=1)
    following = [np.nanmax(counts[j, k + 1 : k + 1 + _NEXT]) for j, k in enumerate(firsts)]
    # Twice the next counts and 2 more is beyond the noise of small counts.
    backlog = (counts[rows, firsts] > 2 * np.array(following) + 2) & (observed.sum(axis=1) > 2)
    counts[rows[backlog], firsts[backlog]] = np.nan

    notes = ["The running totals are turned into new counts.", *_report(curves, falls)]
    if t is not curves.t:
        notes.append("The reports change their rhythm, so all counts are for the shortest step.")
    if n_stale:
        notes.append(
            f"{n_stale:,} totals repeat the one before in the middle of a wave. They are taken as "
            "not updated, and the next increase is shared out over them."
        )
    if backlog.any():
        notes.append(
            f"In {backlog.sum():,} curve(s) the first total holds earlier events too, so the new "
            "counts begin with the second."
        )
    return remade(curves, values=counts, t=t, observed=observed), notes


def _at_finest_rhythm(t: Floats) -> Floats:
    """Return `t`, or even times if a part of it is far denser, as days are among weeks."""
    steps = np.diff(t)
    finest = np.quantile(steps, _REGULAR, method="lower")
    multiples = np.allclose(steps / finest, np.rint(steps / finest)) and steps.min() > finest / 2
    if np.median(steps) < 2 * finest or not multiples:
        return t
    n_times = round((t[-1] - t[0]) / finest) + 1
    check_size(1, n_times, 1)
    return np.linspace(t[0], t[-1], n_times)


def _stale(totals: Floats) -> Mask:
    """Mark the totals that stand still for a short while between two large increases."""
    increases, stale = np.diff(totals, prepend=0), np.zeros(len(totals), dtype=bool)
    busy = _BUSY_COUNT if np.all(totals % 1 == 0) else _BUSY_SHARE * increases[1:].max()
    for before, after in pairwise(np.flatnonzero(increases > 0)):
        if after - before <= _LONGEST_PAUSE + 1 and increases[[before, after]].min() >= busy:
            stale[before + 1 : after] = True
    return stale


def _in_long_gap(reports: Floats, t: Floats) -> Mask:
    """Mark the times in a gap that is far longer than the steps beside it, and at its end."""
    steps = np.diff(reports)
    beside = np.pad(steps, 1)
    long = (steps > _LONG_GAP * np.maximum(beside[:-2], beside[2:])) & (len(steps) > _FEW_STEPS)
    return np.pad(long, 1)[np.searchsorted(reports, t - 1e-6 * steps.min())]


def _never_falling(t: Floats, given: Floats) -> tuple[Floats, list[tuple[int, float, bool]]]:
    """Return totals that never fall, and the place and size of each fall and if it is a restart.

    Totals that soon recover, and one that stands out above both neighbours, were slips: a straight
    line replaces them. A lasting fall to under half is a restart from 0. Any other lasting fall
    takes back events of unknown dates, so all earlier totals shrink in proportion.
    """
    totals, falls = np.maximum(given, 0), []
    for k in np.flatnonzero(np.diff(totals) < 0) + 1:
        high, low = totals[k - 1 : k + 1]
        if low >= high:  # mended along with an earlier fall
            continue
        recovered = np.flatnonzero(totals[k : k + _SLIP + 1] >= high)
        spike = k > 1 and low > totals[k - 2]
        restart = not spike and not len(recovered) and given[k] < given[k - 1] / 2
        falls.append((int(k), float(given[k - 1] - given[k]), bool(restart)))
        if spike or len(recovered):
            ends = [k - 2, k] if spike else [k - 1, k + recovered[0]]
            totals[ends[0] : ends[1]] = np.interp(t[ends[0] : ends[1]], t[ends], totals[ends])
        elif restart:
            totals[k:] += given[k - 1]
        else:
            totals[:k] *= low / high
    return totals, falls


def _report(curves: Trajectories, falls: list[_Fall]) -> list[str]:
    def where(fall: _Fall) -> str:
        dates = curves.dates
        time = f"time {curves.t[fall.place]:g}" if dates is None else dates[fall.place].date()
        return f"in curve {curves.ids.tolist()[fall.curve]!r} at {time}"

    notes = []
    if corrections := [fall for fall in falls if not fall.restart]:
        largest = max(corrections, key=lambda fall: fall.size)
        notes.append(
            f"The totals fall in {len(corrections):,} correction(s), by "
            f"{sum(fall.size for fall in corrections):,.10g} in all and at most by "
            f"{largest.size:,.10g}, {where(largest)}. Earlier or neighbouring counts are lowered "
            "to match, so none is negative."
        )
    if restarts := [fall for fall in falls if fall.restart]:
        notes.append(
            f"The totals start again from 0 at {len(restarts):,} time(s), first "
            f"{where(restarts[0])}."
        )
    return notes
