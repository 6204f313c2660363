"""Warps that align curves with their own mean, found from coarse to fine.

Each stage smooths the warped curves, takes their mean as its target, warps every curve onto that,
and centres the warps. The next stage smooths half as much. The stages are kept, so that new curves
can go the same way, and the training curves get the same warps again.
"""

from dataclasses import dataclass, replace

import numpy as np

from skfrechet._typing import Floats
from skfrechet.warping.smoothing import Smoother, View
from skfrechet.warping.step import Target, count_waves, improved, recaptured
from skfrechet.warping.warps import Warps

_NOISE = 0.07  # of the peak: the most noise that the smoothing may leave
# The mean step, in scales, at which the warps have converged. A stretch is held to more, because
# its speed is a result of its own.
_SETTLED, _SETTLED_STRETCH = 0.1, 0.01
_LEAST_SPREAD = 0.03  # of the log slopes: from it, a spread that is real can still grow
_PROGRESS = 0.8  # of the last stage's mean step
_MOST_STEPS, _MOST_STAGES = 4, 20

# A scale is the standard deviation of the kernel that smooths the curves.
_COARSEST = 1 / 8  # of the window
_FIRST = 1 / 8  # of a wave, foot to foot, at least: a new curve may be further off than any other
FINEST = 1 / 12  # of a wave: finer detail is mostly noise
_AGREEMENT = 0.78  # a correlation at which the curves' waves overlap enough to be paired
_SHARED = 0.25  # of the weight: a number of waves that so many curves have is real
_AS_GOOD = 0.02  # a difference in correlation that noise can make


@dataclass(frozen=True)
class Stage:
    """What one stage warps onto and how stiffly, and the knots that centre its warps."""

    scale: float
    target: Target
    stiffness: Floats
    knots: Floats


@dataclass(frozen=True)
class Course:
    """All that was learned: the span that the first guess matches, if any, and the stages."""

    span: Floats | None
    stages: list[Stage]


def learn_warps(curves: Smoother, weights: Floats, start: Warps) -> tuple[Warps, Course]:
    """Return warps whose weighted mean is no warp, and the course that led to them."""
    weights = weights / weights.sum()
    # The samples show nothing under half a step, and noise falls with the root of the scale.
    least = curves.step * max(0.5, (curves.noise(weights, curves.step) / _NOISE) ** 2)
    span = common_span(curves, weights, start, least)
    warps = spanning(curves, span, start)
    scale = first_scale(curves, weights, warps, least)
    settled = _SETTLED_STRETCH if start.affine else _SETTLED
    stages: list[Stage] = []
    last_change = np.inf
    for _ in range(_MOST_STAGES):
        view = curves.view(warps, scale)
        target = Target.mean_of(view, weights, curves.noise(weights, scale))
        # Before the first stage, nothing is known of how the curves differ.
        stiffness = _stiffness(warps, weights, target) * bool(stages)
        moved = _onto(target, stiffness, curves, warps, view)
        # The mean of the curves' own times becomes the common time, so the mean warp is none.
        knots = weights @ moved.times
        change = weights @ np.abs(moved.times - warps.with_knots(knots).times).mean(axis=1)
        warps = replace(moved, knots=knots)
        stages.append(Stage(scale, target, stiffness, knots))
        finest = max(FINEST * target.width, least)
        if scale < 1.5 * finest:
            # Steps that no longer shrink are those of curves whose warps the data leave open.
            if not settled * scale < change < _PROGRESS * last_change:
                break
            last_change = change
        scale = min(max(scale / 2, finest), scale)
    return warps, Course(span, stages)


def follow_course(curves: Smoother, course: Course, start: Warps) -> Warps:
    """Return the warps of any curves onto the targets that were learned."""
    warps = spanning(curves, course.span, start)
    for stage in course.stages:
        moved = _onto(stage.target, stage.stiffness, curves, warps, curves.view(warps, stage.scale))
        warps = replace(moved, knots=stage.knots)
    return warps


def _onto(target: Target, stiffness: Floats, curves: Smoother, warps: Warps, view: View) -> Warps:
    """Warp each curve onto the target, whatever the others do. `view` shows them under `warps`.

    A curve takes steps until one is shorter than the scale. The next stage does the rest.
    """
    found = recaptured(warps, view, target)
    if not np.array_equal(found.times, warps.times):
        view = curves.view(found, view.scale)
    warps = found.with_knots(target.knots(warps.affine))
    active = np.arange(len(warps.times))
    for steps_left in reversed(range(_MOST_STEPS)):
        before = warps[active]
        warps.times[active] = improved(before, view, target, stiffness).times
        steps = np.abs(warps.times[active] - before.times).max(axis=1)
        active = active[steps > view.scale]
        if not (len(active) and steps_left):
            break
        view = curves.view(warps[active], view.scale, active)
    return warps


def _stiffness(warps: Warps, weights: Floats, target: Target) -> Floats:
    """Return 1 / τ² for each side of the warps, with τ the spread of its log slope so far.

    Where the curves differ by noise alone, each stage narrows that spread, and so stiffens the
    next. Where they really differ, it stays wide.
    """
    slopes = warps.with_knots(target.knots(warps.affine)).slopes
    return 1 / (weights @ np.log(slopes) ** 2 + _LEAST_SPREAD**2)


def common_span(curves: Smoother, weights: Floats, given: Warps, least: float) -> Floats | None:
    """Return the mean of the curves' spans, if matching these is a better first guess.

    It is for curves with one wave, however far apart and unlike in speed they are. With several,
    a span depends on which wave is the highest.
    """
    span = weights @ curves.spans
    scale = max(_FIRST * float(span[1] - span[0]), least)
    unmatched = curves.view(given, scale)
    if weights @ (count_waves(unmatched.values) > 1) > _SHARED:
        return None
    matched = curves.view(spanning(curves, span, given), scale)
    gain = _agreement(matched, weights) - _agreement(unmatched, weights)
    return span if gain > _AS_GOOD else None


def spanning(curves: Smoother, span: Floats | None, given: Warps) -> Warps:
    """Return the straight warps that take `span` to each curve's own, or without it those given."""
    if span is None:
        return given
    # Knots so far out that their rounded corners do not reach the window.
    knots = curves.window + np.ptp(curves.window) * np.array([-1, 1])
    straight = Warps(span, curves.spans, affine=True).with_knots(knots)
    return Warps(straight.knots, straight.times, given.affine)


def first_scale(curves: Smoother, weights: Floats, warps: Warps, least: float) -> float:
    """Return the least smoothing under which the curves agree with their mean.

    More would merge the waves, and let their heights pass for timing. Less would leave a curve's
    wave beside that of the mean, or show it as a wave of its own.
    """
    scale = _COARSEST * float(np.ptp(curves.window))
    best, highest = 2 * scale, 0.0  # for curves so far apart that they agree at no scale
    width = np.inf
    while scale > least:
        view = curves.view(warps, scale)
        agreement = _agreement(view, weights)
        if agreement > _AGREEMENT and scale < FINEST * width:
            width = Target.mean_of(view, weights, curves.noise(weights, scale)).width
            if scale < FINEST * width:  # they agree as they are
                return _FIRST * width
        if agreement > min(highest, _AGREEMENT):
            best, highest = scale, max(agreement, highest)
        elif highest > _AGREEMENT:
            break
        scale /= 2
    return max(best, least)


def _agreement(view: View, weights: Floats) -> float:
    """Return the curves' mean correlation with their mean, in roots, so that small waves count.

    It is 0 where the mean has more waves than the curves: early and late ones have split a wave.
    """
    counts = count_waves(np.vstack([weights @ view.values, view.values]))
    if weights @ (counts[1:] >= counts[0]) < _SHARED:
        return 0.0
    roots = np.sqrt(np.maximum(view.values, 0))
    roots -= roots.mean(axis=1, keepdims=True)
    lengths = np.maximum(np.linalg.norm(roots, axis=1), 1e-12)
    return float(np.linalg.norm((weights / lengths) @ roots))
