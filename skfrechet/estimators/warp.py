"""Alignment of curves by more than a shift."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skfrechet._parallel import one_blas_thread
from skfrechet._typing import Floats, Mask
from skfrechet.estimators.base import CurveStep, weights_of
from skfrechet.fitting.adjustment import Reference, Series
from skfrechet.messages import Message, Remedy
from skfrechet.trajectories.calendar import TimeAxis
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import main_channel, to_population
from skfrechet.trajectories.validation import check_choice
from skfrechet.warping.registration import Course, follow_course, learn_warps
from skfrechet.warping.smoothing import Smoother
from skfrechet.warping.warps import Warps, warp_curves

_NOTHING = 1e-3  # of its peak: a curve that ends so low needs no imputation
_NO_WAVE = Message(
    "no_wave",
    "No curve is warped, as none shows a wave that rises and falls.",
    Remedy("If the values are cumulative, read them with {cumulative=True}."),
)


class WarpRegistration(CurveStep):
    """Align curves that have several waves, or that run at different speeds.

    The curve :math:`x_j` becomes :math:`x_j(h_j(t))`, with an increasing warp :math:`h_j` that all
    its channels share. So its peaks keep their heights. The warps bring each curve close to the
    template, which is the weighted mean of the warped curves. Their own weighted mean is
    :math:`h(t) = t`, so each wave ends up at its mean time. They are found from I, or else from the
    first channel.

    A run that died out is left as it is, and so is a curve that is flat, pure noise, or cut off
    before its peak. What a warp fetches from beyond a curve's observations counts as not observed,
    unless the curve is at 0 where the window ends.

    Parameters
    ----------
    kind : {"waves", "stretch"}, default="waves"
        "waves" gives each wave of a curve its own timing and length, under a smooth warp. "stretch"
        gives the whole curve a shift and a speed, which keeps its R0 and the equation for I.
    t : array-like of shape (times,), default=None
        The times of a plain array, by default 0, 1, 2, ….

    Attributes
    ----------
    warps_ : ndarray of shape (curves, times)
        When each training curve reaches the stage that the template has at each time.
    shifts_ : ndarray of shape (curves,)
        How much later than the template each curve is at the template's highest wave.
    speeds_ : ndarray of shape (curves,)
        How fast each curve goes through the template's waves. With 2, it takes half as long.
    unwarped_ : ndarray of shape (curves,)
        Which training curves have no wave to align, and are left as they are.
    template_ : Trajectories
        The weighted mean of the other training curves as warped, as one curve.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrechet import WarpRegistration
    >>> t = np.arange(200)
    >>> wave = lambda day: np.exp(-(((t - day) / 10) ** 2))
    >>> curves = [wave(40) + wave(160), wave(60) + wave(140)]
    >>> WarpRegistration().fit(curves).warps_[:, [50, 150]].round()
    array([[ 40., 160.],
           [ 60., 140.]])
    """

    def __init__(self, kind: str = "waves", *, t: ArrayLike | None = None) -> None:
        self.kind = kind
        self.t = t

    def fit(self, X: Any, y: None = None, sample_weight: ArrayLike | None = None) -> Self:
        """Learn the template, and the warps of these curves.

        Parameters
        ----------
        X : Trajectories or array-like of shape (curves, times) or (curves, times, channels)
            The curves.
        y : None
            Ignored.
        sample_weight : array-like of shape (curves,), default=None
            By default the curves' own weights, or else equal ones.

        Returns
        -------
        self
            The fitted step.
        """
        self._fit(X, sample_weight)
        return self

    def fit_transform(self, X: Any, y: None = None, sample_weight: ArrayLike | None = None) -> Any:
        """Learn the template, and return these curves warped onto it.

        Parameters
        ----------
        X : Trajectories or array-like of shape (curves, times) or (curves, times, channels)
            The curves.
        y : None
            Ignored.
        sample_weight : array-like of shape (curves,), default=None
            By default the curves' own weights, or else equal ones.

        Returns
        -------
        Trajectories
            What ``fit(X).transform(X)`` gives, in half the time.
        """
        return self._as_output(self._fit(X, sample_weight))

    def warps(self, X: Any) -> Floats:
        """Return the warps that `transform` applies to curves.

        Parameters
        ----------
        X : Trajectories or array-like
            Curves of the kind that was fitted.

        Returns
        -------
        ndarray of shape (curves, times)
            :math:`h_j(t)`, at the curves' own times and on their own clock.
        """
        check_is_fitted(self)
        curves = self._curves(X, reset=False)
        return self._warps(curves, self._reference.series(curves))

    def _fit(self, X: Any, sample_weight: ArrayLike | None) -> Trajectories:
        self._affine = check_choice(self.kind, "kind", ("waves", "stretch")) == "stretch"
        curves = self._curves(X, reset=True)
        weights = weights_of(curves, sample_weight)
        self._reference, seen = Reference.of(curves, weights)
        moved = _movable(seen)
        moved &= weights[moved].any()
        self._course: Course | None = None
        self.warps_, self.unwarped_ = curves.t + curves.shifts[:, None], ~moved
        self.shifts_, self.speeds_ = curves.shifts.copy(), np.ones(len(curves))
        if moved.any():
            smoother, start = self._start(seen, moved, curves.shifts)
            with one_blas_thread():
                warps, self._course = learn_warps(smoother, weights[moved], start)
            target = self._course.stages[-1].target
            crest = target.t[[target.values.argmax()]]
            self.warps_[moved], self.speeds_[moved] = warps(curves.t), warps.speeds
            self.shifts_[moved] = (warps(crest) - crest)[:, 0]
            weights = weights * moved
        else:
            warnings.warn(_NO_WAVE, stacklevel=3)
        warped = _warped(curves, seen, self.warps_, self.kind)
        self.template_ = _mean(warped, weights, self._reference.sample.population)
        return warped

    def _transform(self, X: Any) -> Trajectories:
        curves = self._curves(X, reset=False)
        seen = self._reference.series(curves)
        return _warped(curves, seen, self._warps(curves, seen), self.kind)

    def _warps(self, curves: Trajectories, seen: Series) -> Floats:
        times = curves.t + curves.shifts[:, None]
        if self._course and (moved := _movable(seen)).any():
            own, fitted = TimeAxis.of(curves), self._reference.axis
            shifts = fitted.rescaled(times[:, 0], own) - seen.t[0]
            smoother, start = self._start(seen, moved, shifts)
            with one_blas_thread():
                warps = follow_course(smoother, self._course, start)
            times[moved] = own.rescaled(warps(seen.t), fitted)
        return times

    def _start(self, seen: Series, rows: Mask, shifts: Floats) -> tuple[Smoother, Warps]:
        """Return some of the curves, and their shifts so far as their first warps."""
        window = self._grid[[0, -1]]
        smoother = Smoother(seen.t, seen.values[rows], window)
        return smoother, Warps(window, window + shifts[rows, None], self._affine)

    def _curve_columns(self) -> dict[str, np.ndarray]:
        return {"shift": self.shifts_, "speed": self.speeds_, "unwarped": self.unwarped_}

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "template_")


def _movable(seen: Series) -> Mask:
    """Return which curves to warp.

    The speed of a curve that has not peaked cannot be told from its size. It keeps its own, from
    which the consensus can then continue it.
    """
    return seen.has_wave & seen.shows_size


def _warped(curves: Trajectories, seen: Series, times: Floats, kind: str) -> Trajectories:
    """Return the curves under warps, which take the place of any shifts that they had."""
    values, observed = curves.unshifted, curves.unsmoothed().observed
    series = values[..., main_channel(curves.channels)]
    at_rest = np.abs(series[:, [0, -1]]) <= _NOTHING * series.max(axis=1, keepdims=True)
    # On the flank of a wave of height p and width w, half a step changes a value by about p / 4w.
    features = seen.features
    height, samples = (
        features.wave_value - features.baseline,
        features.width / np.median(np.diff(seen.t)),
    )
    rough = features.noise * samples > height
    values, observed = warp_curves(curves.t, values, observed, times, rough, at_rest)
    return curves.with_values(values, observed, align=kind).with_shifts(
        np.zeros(len(curves)), np.inf
    )


def _mean(curves: Trajectories, weights: Floats, population: float | None) -> Trajectories:
    """Return the weighted mean of the curves that were observed at each time, or else of all."""
    shares = weights[:, None] * (curves.unsmoothed().observed + 1e-12)
    shares *= to_population(curves, population)[:, None] / shares.sum(axis=0)
    return Trajectories(
        np.einsum("jt,jtc->tc", shares, curves.values)[None],
        curves.t,
        channels=curves.channels,
        population=population,
        **TimeAxis.of(curves).keywords,
    )
