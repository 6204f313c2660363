"""The consensus curve."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from skfrechet._typing import Floats
from skfrechet.epidemic import rates
from skfrechet.epidemic.reproduction import check_periods
from skfrechet.estimators.base import CurveStep, warn_of, weights_of
from skfrechet.estimators.passing import given_times
from skfrechet.fitting import settings, summary
from skfrechet.fitting.conclusion import conclude
from skfrechet.fitting.parts import Whole
from skfrechet.fitting.preparation import prepare, solve
from skfrechet.fitting.result import Result
from skfrechet.fitting.summary import peak_table
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import SEIR
from skfrechet.trajectories.validation import check_choice, check_count, check_number

Bounds = tuple[float, float] | None


class PowerFrechetConsensus(CurveStep):
    r"""Find one typical curve for many epidemic curves, after aligning them in time.

    The result is their constrained power Fréchet mean, by default a median of whole curves. The
    curves hold one series, such as admissions, or the exposed E and the infectious I of an SEIR
    model. With E and I the fit also finds :math:`\sigma` and :math:`\gamma`, the rates at which
    people leave those states, the transmission rate :math:`\beta`, and R0.

    For curves :math:`y_j` with weights :math:`w_j`, it finds the curve :math:`y` and the shifts
    :math:`\delta_j` that minimise

    .. math::

        \sum_j w_j \, d\bigl(y, y_j(\cdot + \delta_j)\bigr)^q, \qquad
        d(u, v)^2 = \int |u - v|^2 + \rho \, |u' - v'|^2 .

    The shifts are centred, and at most `delta_max`. No value is negative, and with E and I the
    curve obeys :math:`I' = \sigma E - \gamma I` and stays within the population.

    Parameters
    ----------
    q : float, default=1.0
        Any power above 0. 1 gives the median, which resists outliers, and 2 the mean.
    rho : float or "auto", default="auto"
        The weight of the slopes in the distance, in squared units of time. "auto" is the square of
        the typical step between samples, which is 1 for daily curves that count time in days.
    n_basis : int or "auto", default="auto"
        The number of cubic B-splines, K, of which the consensus is made. "auto" takes enough to
        keep its peak without following noise, or after a `BSplineProjector` that step's number.
    delta_max : float or "auto", default="auto"
        The largest total shift, by default a fifth of the window or a little more than a wave's
        width, and further where many curves are cut off. With 0, they are not shifted any further.
    center : {"mean", "median"}, default="mean"
        Which weighted centre of the shifts is 0. Under "median" no single curve moves the peak day.
    dynamics : {"auto", "exact", "seir", "collocation", "none"}, default="auto"
        "exact" imposes the constraints at every time, and "collocation" on a grid, as the paper
        does. "none" keeps only non-negativity. "auto" is "exact" given E and I, and else "none".
        "seir" looks among the solutions of all four SEIR equations, so that the rates give the
        curve back. It needs E, I and a population, and raises `n_basis` if the curve needs more.
    extinct : {"keep", "drop"}, default="keep"
        "drop" leaves out the runs that die out without taking off.
    population : float, default=None
        The population that the result is for, by default the curves' weighted median. If unknown,
        there is no population bound, and S, β and R0 are NaN.
    initial_removed : float, default=None
        The people who are immune at the start. By default the same power mean of the curves' own,
        where they have S or R, and else 0.
    t : array-like of shape (times,), default=None
        The times of a plain array, by default 0, 1, 2, ….
    sigma_bounds, gamma_bounds, beta_bounds : (float, float), default=None
        Equal ends fix a rate. By default β is free, and σ and γ may be anything that the window
        and the grid can show, or from 0.001 to 5 under collocation.
    max_iter : int, default=200
        The most iterations.
    tol : float, default=None
        The relative change at which to stop: by default 1e-5, and 1e-3 under collocation.
    cut_off : {"auto", "continue", "hold"}, default="auto"
        What stands for the part of a curve that was not observed, within the window or beyond it.
        "continue" takes it from the other curves, on a longer window if need be. "hold" keeps the
        end values, as the paper does. "auto" continues, except under collocation.
    periods : (float, float), default=None
        For one series of new events, the mean latent and the mean infectious period, which give
        the reproduction number. They are in days, or in the unit of `t` where that has no name.

    Attributes
    ----------
    sigma_, gamma_, beta_, r0_ : float
        The rates, per unit of time, and β/γ. NaN where undefined.
    peak_value_, peak_time_ : float
        The peak of I, or else of the first channel.
    peak_date_ : Timestamp or None
        The day nearest to the peak, if the curves had dates. If the samples are less than a day
        apart, the minute.
    shifts_ : ndarray of shape (curves,)
        The total shifts. A positive one means that the curve is later than the consensus.
    distances_ : ndarray of shape (curves,)
        The distance of each shifted curve from the consensus.
    weights_ : ndarray of shape (curves,)
        The weights used, which sum to 1.
    diagnostics_ : DataFrame of shape (curves, 4)
        The boolean columns ``extinct``, ``truncated``, ``multi_peak`` and ``at_bound``.
    objective_ : float
        The minimum.
    objective_history_ : ndarray
        The objective at the start and after each iteration. Only under collocation can it rise.
    n_iter_ : int
        The length of that history.
    converged_ : bool
        Whether the solver met `tol`.
    n_basis_ : int
        K as used.
    channels_ : tuple of str
        The columns that `predict` returns.
    population_, initial_removed_ : float
        As used. An unknown population is NaN.
    checks_ : dict
        The message of each check that the fit failed, by its code. See :ref:`checks`.
    result_ : object
        All of the above as one frozen record, which a saved file stores. Its fields are internal.

    Examples
    --------
    >>> from skfrechet import PowerFrechetConsensus, SEIRSimulator
    >>> from skfrechet.datasets import load_covid_studies
    >>> curves = SEIRSimulator().fit_transform(load_covid_studies())
    >>> consensus = PowerFrechetConsensus(delta_max=120).fit(curves)
    >>> print(f"day {consensus.peak_time_:.0f}, R0 {consensus.r0_:.1f}")
    day 104, R0 3.1
    >>> consensus.predict([90, 100, 110]).shape
    (3, 2)
    """

    def __init__(
        self,
        q: float = 1.0,
        rho: float | str = "auto",
        n_basis: int | str = "auto",
        delta_max: float | str = "auto",
        *,
        center: str = "mean",
        dynamics: str = "auto",
        extinct: str = "keep",
        population: float | None = None,
        initial_removed: float | None = None,
        t: ArrayLike | None = None,
        sigma_bounds: Bounds = None,
        gamma_bounds: Bounds = None,
        beta_bounds: Bounds = None,
        max_iter: int = 200,
        tol: float | None = None,
        cut_off: str = "auto",
        periods: tuple[float, float] | None = None,
    ) -> None:
        self.q = q
        self.rho = rho
        self.n_basis = n_basis
        self.delta_max = delta_max
        self.center = center
        self.dynamics = dynamics
        self.extinct = extinct
        self.population = population
        self.initial_removed = initial_removed
        self.t = t
        self.sigma_bounds = sigma_bounds
        self.gamma_bounds = gamma_bounds
        self.beta_bounds = beta_bounds
        self.max_iter = max_iter
        self.tol = tol
        self.cut_off = cut_off
        self.periods = periods

    def fit(self, X: Any, y: None = None, sample_weight: ArrayLike | None = None) -> Self:
        """Find the consensus of curves.

        Parameters
        ----------
        X : Trajectories or array-like
            A plain array is one series (curves, times), E and I (curves, times, 2), or S, E, I and
            R (curves, times, 4).
        y : None
            Ignored.
        sample_weight : array-like of shape (curves,), default=None
            By default the curves' own weights, or else equal ones.

        Returns
        -------
        self
            The fitted consensus.
        """
        curves = self._curves(X, reset=True)
        prepared = prepare(curves, weights_of(curves, sample_weight), settings_of(self))
        self._expose(conclude(prepared, None, solve(prepared)))
        warn_of(self.checks_.items())
        return self

    def predict(self, t: Any) -> Floats:
        """Evaluate the consensus. Outside the fitted window it keeps its end values.

        Where curves were cut off, that window takes in their continued parts.

        Parameters
        ----------
        t : array-like of shape (times,) or (times, 1)
            Times, or dates if the curves had them.

        Returns
        -------
        ndarray of shape (times, channels)
            E and I if the fit has dynamics, and else the channels of the input.
        """
        check_is_fitted(self)
        template = self.result_.template
        return template.curve(template.times(given_times(self, t)))

    def compartments(self, t: Any) -> pd.DataFrame:
        """Evaluate all four compartments, with R = R(0) + γ∫I and S = N − E − I − R.

        Parameters
        ----------
        t : array-like of shape (times,) or (times, 1)
            Times, or dates if the curves had them.

        Returns
        -------
        DataFrame of shape (times, 4)
            The columns S, E, I and R, indexed by time.
        """
        check_is_fitted(self)
        if np.isnan(self.gamma_):
            raise ValueError(
                "S and R follow from the dynamics, and this fit has none. Use predict, or fit "
                'curves with E and I under dynamics="exact".'
            )
        times = self.result_.template.times(given_times(self, t))
        values = rates.compartments(
            self.result_.template.curve, self.gamma_, self.population_, self.initial_removed_, times
        )
        return pd.DataFrame(values, pd.Index(times, name="time"), list(SEIR))

    @property
    def peaks_(self) -> pd.DataFrame:
        """The ``time`` and ``value`` of each wave's peak, and its ``date`` if the curves had dates.

        For seasons, ``label`` has the calendar week or day, such as "week 5". A wave counts if it
        rises 15 % of the consensus's height above the valley beside it.
        """
        return peak_table(self.result_)

    @property
    def reproduction_(self) -> float:
        """The reproduction number at the start of the wave: R0 times the susceptible share.

        It is NaN without rates, that is for one series without `periods`.
        """
        return summary.reproduction(self.result_)

    def reproduction_number(self, t: Any) -> Floats:
        """Evaluate R(t), which is the rate of new infections over γI.

        Parameters
        ----------
        t : array-like of shape (times,) or (times, 1)
            Times, or dates if the curves had them.

        Returns
        -------
        ndarray of shape (times,)
            NaN without rates, outside the window, and where too few are infected to tell.
        """
        check_is_fitted(self)
        times = self.result_.template.times(given_times(self, t))
        return summary.reproduction_number(self.result_, times)

    def summary(self) -> pd.Series:
        """Return the numbers that describe the wave.

        Returns
        -------
        Series
            Times and rates are in the unit of `t`.

            - ``peak_value`` and ``peak_time``.
            - ``total``: all who were ever infected or, for one series, the sum of its counts.
            - ``onset`` and ``end``: when the curve passes a tenth of its height above its baseline,
              on the way up and down. NaN if that is outside the window.
            - ``doubling_time``: that of the fastest rise above a twentieth of the peak.
            - ``sigma``, ``gamma``, ``beta``, ``r0`` and ``reproduction``, where they are defined.
        """
        check_is_fitted(self)
        return summary.summary(self.result_)

    def score(self, X: Any, y: None = None, sample_weight: ArrayLike | None = None) -> float:
        """Return minus the weighted mean error, a yardstick that no parameter changes.

        A curve's error is the RMS difference between its observed samples (of E and I where the
        fit has them) and the consensus, shifted as far as need be to fit them best.

        Parameters
        ----------
        X : Trajectories or array-like
            Curves of the kind that was fitted.
        y : None
            Ignored.
        sample_weight : array-like of shape (curves,), default=None
            By default the curves' own weights, or else equal ones.

        Returns
        -------
        float
            Higher is better, and 0 is perfect.
        """
        check_is_fitted(self)
        curves = self._curves(X, reset=False)
        return -float(weights_of(curves, sample_weight) @ self.result_.template.errors(curves))

    def _transform(self, X: Any) -> Trajectories:
        return self.result_.template.aligned(self._curves(X, reset=False))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "result_")

    def _expose(self, result: Result) -> None:
        """Set the fitted attributes."""
        self.result_, self.checks_ = result, dict(result.checks)
        self.channels_, self.n_basis_ = result.template.channels, result.n_basis
        self.population_, self.initial_removed_ = result.population, result.initial_removed
        self.sigma_, self.gamma_ = result.sigma, result.gamma
        self.beta_, self.r0_ = result.beta, result.r0
        self.peak_time_, self.peak_value_ = result.peak_time, result.peak_value
        self.peak_date_ = result.peak_date
        self.shifts_, self.distances_ = result.shifts, result.distances
        self.weights_, self.diagnostics_ = result.weights, result.diagnostics
        self.objective_, self.objective_history_ = result.objective, result.objective_history
        self.n_iter_, self.converged_ = len(result.objective_history), result.converged


def settings_of(consensus: PowerFrechetConsensus) -> settings.Settings:
    """Return an estimator's parameters, checked."""
    kinds = ("auto", "exact", "seir", "collocation", "none")
    return settings.Settings(
        q=check_number(consensus.q, "q", positive=True),
        rho=settings.check_auto_or_number(consensus.rho, "rho"),
        n_basis=settings.check_n_basis(consensus.n_basis, 4),
        delta_max=settings.check_auto_or_number(consensus.delta_max, "delta_max"),
        center=settings.check_center(consensus.center),
        dynamics=check_choice(consensus.dynamics, "dynamics", kinds),
        drop_extinct=check_choice(consensus.extinct, "extinct", ("keep", "drop")) == "drop",
        population=settings.check_optional(consensus.population, "population", positive=True),
        initial_removed=settings.check_optional(
            consensus.initial_removed, "initial_removed", positive=False
        ),
        sigma_bounds=settings.check_bounds(consensus.sigma_bounds, "sigma_bounds"),
        gamma_bounds=settings.check_bounds(consensus.gamma_bounds, "gamma_bounds"),
        beta_bounds=settings.check_bounds(consensus.beta_bounds, "beta_bounds"),
        max_iter=check_count(consensus.max_iter, "max_iter", 1),
        tol=settings.check_optional(consensus.tol, "tol", positive=True),
        cut_off=settings.check_cut_off(consensus.cut_off),
        periods=check_periods(consensus.periods),
    )


def fitted_copy(consensus: PowerFrechetConsensus, result: Result) -> PowerFrechetConsensus:
    """Return an estimator with the parameters of `consensus`, fitted to give `result`."""
    copy = clone(consensus)
    copy._grid, copy.n_features_in_ = result.grid, len(result.grid)
    copy._like = result.template.sampled(result.grid)[:0]
    copy._expose(result)
    return copy


def inner_consensus(given: Any, **defaults: Any) -> PowerFrechetConsensus:
    """Return the parameter `consensus`, or for None one with these `defaults`."""
    if given is None:
        return PowerFrechetConsensus(**defaults)
    if not isinstance(given, PowerFrechetConsensus):
        raise ValueError(
            f"consensus must be a PowerFrechetConsensus or None, and not a {type(given).__name__}. "
            "Apply transformers to the curves first, as the earlier steps of a pipeline do."
        )
    return given


def fitted_part(
    consensus: PowerFrechetConsensus, whole: Whole, result: Result
) -> PowerFrechetConsensus:
    """Return a fitted copy whose parameters give that result again, for the whole's population."""
    return fitted_copy(consensus, result).set_params(population=whole.settings.population)
