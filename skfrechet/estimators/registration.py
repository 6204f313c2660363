"""Alignment of curves in time."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skfrechet.estimators.base import CurveStep, weights_of
from skfrechet.fitting.preparation import prepare, solve
from skfrechet.fitting.settings import Settings, check_auto_or_number, check_center
from skfrechet.fitting.template import Template
from skfrechet.solvers.shifts import ShiftSet
from skfrechet.trajectories.container import Trajectories


class ShiftRegistration(CurveStep):
    """Learn a template, and shift curves in time onto it.

    The template is the least-squares mean of the aligned curves, in E and I where they have both.
    A curve too far off stops at `delta_max`, and a run that dies out is not shifted. A
    `PowerFrechetConsensus` after this step starts from its shifts, and revises them under its own
    `delta_max` and `center`. With ``delta_max=0`` it keeps them.

    Parameters
    ----------
    delta_max : float or "auto", default="auto"
        The largest total shift, by default a fifth of the window.
    center : {"mean", "median"}, default="mean"
        Which weighted centre of the training curves' shifts is 0.
    rho : float or "auto", default="auto"
        The weight of the slopes in the distance, in squared units of time. "auto" is the square of
        the typical step between samples, which is 1 for daily curves that count time in days.
    t : array-like of shape (times,), default=None
        The times of a plain array, by default 0, 1, 2, ….

    Attributes
    ----------
    shifts_ : ndarray of shape (curves,)
        The shifts of the training curves. A positive one means that the curve was late.
    template_ : Trajectories
        The template, as one curve on the training grid.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrechet import ShiftRegistration
    >>> t = np.arange(100)
    >>> waves = [np.exp(-(((t - day) / 8) ** 2)) for day in (40, 47, 63)]
    >>> ShiftRegistration().fit_transform(waves).shifts.round(2)
    array([-10.,  -3.,  13.])
    """

    def __init__(
        self,
        delta_max: float | str = "auto",
        center: str = "mean",
        rho: float | str = "auto",
        t: ArrayLike | None = None,
    ) -> None:
        self.delta_max = delta_max
        self.center = center
        self.rho = rho
        self.t = t

    def fit(self, X: Any, y: None = None, sample_weight: ArrayLike | None = None) -> Self:
        """Learn the template.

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
        curves = self._curves(X, reset=True)
        least_squares = Settings(
            q=2,
            rho=check_auto_or_number(self.rho, "rho"),
            delta_max=check_auto_or_number(self.delta_max, "delta_max"),
            center=check_center(self.center),
            dynamics="none",
            key_channels_only=True,
        )
        prepared = prepare(curves, weights_of(curves, sample_weight), least_squares)
        self._template = template = Template.of(prepared, solve(prepared).curve)
        # Each curve's own best shift is not quite centred. New curves get the same correction.
        shifts, free = template.align(curves)
        lower, upper = np.where(free, [[-template.delta_max], [template.delta_max]], shifts)
        allowed = ShiftSet(lower, upper, prepared.problem().shifts.weights, self.center)
        self._offset, self.shifts_ = allowed.offset(shifts), allowed.recentre(shifts)
        self.template_ = template.sampled(curves.t)
        return self

    def _transform(self, X: Any) -> Trajectories:
        return self._template.aligned(self._curves(X, reset=False), self._offset)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "template_")
