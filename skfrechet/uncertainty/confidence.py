"""How sure the consensus is."""

import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from skfrechet._typing import Floats, Ints
from skfrechet.estimators.consensus import PowerFrechetConsensus
from skfrechet.estimators.pipeline import template_of
from skfrechet.fitting import summary
from skfrechet.fitting.result import Result
from skfrechet.messages import Message, Remedy
from skfrechet.trajectories.validation import RandomState, check_count, check_number, random_source
from skfrechet.uncertainty.refits import Refits, quantities, report_failures

MOST_RESAMPLES = 100_000  # each keeps its curve, so these take about a gigabyte
_ENOUGH_UNITS = 20


@dataclass(frozen=True, eq=False)
class BootstrapResult:
    """What `bootstrap` returns: the confidence in the consensus, not the spread of the curves.

    Attributes
    ----------
    intervals : DataFrame
        The columns ``estimate``, ``low`` and ``high``, and a row for each of ``peak_value``,
        ``peak_time``, ``sigma``, ``gamma``, ``beta`` and ``r0`` that is defined.
    resamples : DataFrame
        Those quantities for each resample that succeeded.
    n_failed : int
        The number of resamples whose fit failed or did not converge. They are left out.
    confidence_level : float
        As asked for.
    consensus : PowerFrechetConsensus
        The fit to all curves.

    Examples
    --------
    >>> from skfrechet import PowerFrechetConsensus, SEIRSimulator, bootstrap
    >>> from skfrechet.datasets import sample_parameters
    >>> curves = SEIRSimulator().fit_transform(sample_parameters(30, random_state=1))
    >>> result = bootstrap(PowerFrechetConsensus(), curves, n_resamples=20, random_state=0)
    >>> low, high = result.band([200, 250, 300])
    >>> low.shape, result.n_failed
    ((3, 2), 0)
    """

    intervals: pd.DataFrame
    resamples: pd.DataFrame = field(repr=False)
    n_failed: int
    confidence_level: float
    consensus: PowerFrechetConsensus = field(repr=False)
    _results: list[Result] = field(repr=False)
    _tail: float = field(repr=False)

    def band(self, t: Any) -> tuple[Floats, Floats]:
        """Return a confidence interval for the value of the consensus at each time.

        For the size of the peak use `intervals`: the resamples peak on different days.

        Parameters
        ----------
        t : array-like of shape (times,) or (times, 1)
            Times, or dates if the curves had them.

        Returns
        -------
        low, high : ndarray of shape (times, channels)
            The ends of the intervals, in the layout of ``predict``.
        """
        times = template_of(self.consensus).times(t)
        return _ends(np.array([fit.template.curve(times) for fit in self._results]), self._tail)

    def reproduction_band(self, t: Any) -> tuple[Floats, Floats]:
        """Return a confidence interval for R(t) at each time.

        For one series it takes the given `periods` as certain.

        Parameters
        ----------
        t : array-like of shape (times,) or (times, 1)
            Times, or dates if the curves had them.

        Returns
        -------
        low, high : ndarray of shape (times,)
            The ends of the intervals. They are NaN where most resamples tell no R(t).
        """
        times = template_of(self.consensus).times(t)
        numbers = [summary.reproduction_number(fit, times) for fit in self._results]
        return _ends(np.array(numbers), self._tail)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The columns of `intervals`, with a row for each entry of the consensus's ``summary()``.

        The ends are NaN for a quantity that most resamples do not tell.
        """
        resamples = pd.DataFrame([summary.summary(fit) for fit in self._results])
        return _table(self.consensus.summary(), resamples, self._tail)


def bootstrap(
    estimator: Any,
    X: Any,
    *,
    n_resamples: int = 200,
    confidence_level: float = 0.9,
    groups: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: RandomState = None,
) -> BootstrapResult:
    """Find confidence intervals for the consensus, by fitting it to resampled curves.

    The intervals are expanded percentile intervals: they reach further into the tails of the
    resamples by as much as Student's t distribution asks for the number of curves or groups.
    Curves that are cut off are continued anew in each resample, so the intervals carry that doubt.

    Parameters
    ----------
    estimator : PowerFrechetConsensus or Pipeline
        It is cloned, so it need not be fitted and is not changed.
    X : Trajectories or array-like
        What its ``fit`` takes.
    n_resamples : int, default=200
        The number of resamples, at most 100,000.
    confidence_level : float, default=0.9
        Between 0 and 1.
    groups : array-like of shape (curves,), default=None
        Whole groups are resampled. By default the curves' own groups, if they have any.
    sample_weight : array-like of shape (curves,), default=None
        By default the curves' own weights, or else equal ones.
    n_jobs : int, default=None
        The number of joblib workers. The result does not depend on it.
    random_state : int, Generator or RandomState, default=None
        An int gives the same result every time.

    Returns
    -------
    BootstrapResult
        The intervals and the band.

    Examples
    --------
    >>> from skfrechet import PowerFrechetConsensus, SEIRSimulator, bootstrap
    >>> from skfrechet.datasets import sample_parameters
    >>> curves = SEIRSimulator().fit_transform(sample_parameters(30, random_state=1))
    >>> result = bootstrap(PowerFrechetConsensus(), curves, n_resamples=20, random_state=0)
    >>> list(result.intervals.index)
    ['peak_value', 'peak_time', 'sigma', 'gamma', 'beta', 'r0']
    """
    n_resamples = check_count(n_resamples, "n_resamples", 2)
    if n_resamples > MOST_RESAMPLES:
        raise ValueError(
            f"n_resamples={n_resamples:,} is more than the limit of {MOST_RESAMPLES:,}. A few "
            "hundred are enough for a 90 % interval."
        )
    if not 0 < check_number(confidence_level, "confidence_level") < 1:
        raise ValueError(
            f"confidence_level={confidence_level} is not valid. Use a share between 0 and 1, "
            "such as 0.9."
        )
    refits = Refits(estimator, X, groups, sample_weight, power=0.5)
    _warn_if_few(refits, n_resamples, confidence_level)
    entropy = int.from_bytes(random_source(random_state).bytes(16))
    seeds = np.random.SeedSequence(entropy).spawn(n_resamples)
    outcomes = refits.run(_draw, seeds, n_jobs, "Resampling")
    n_failed = report_failures(outcomes, "resamples")

    n = len(refits.labels)
    reach = np.sqrt(n / (n - 1)) * special.stdtrit(n - 1, (1 + confidence_level) / 2)
    tail = float(special.ndtr(-reach))
    results = [outcome for outcome in outcomes if isinstance(outcome, Result)]
    estimates = quantities([refits.full.result_]).iloc[0].dropna()
    resamples = quantities(results)[estimates.index]
    intervals = _table(estimates, resamples, tail)
    return BootstrapResult(
        intervals, resamples, n_failed, confidence_level, refits.full, results, tail
    )


def _draw(seed: np.random.SeedSequence, n_units: int) -> Ints:
    return np.random.default_rng(seed).multinomial(n_units, np.full(n_units, 1 / n_units))


def _table(estimates: pd.Series, resamples: pd.DataFrame, tail: float) -> pd.DataFrame:
    low, high = _ends(resamples.reindex(columns=estimates.index).to_numpy(), tail)
    return pd.DataFrame({"estimate": estimates, "low": low, "high": high})


def _ends(resamples: Floats, tail: float) -> tuple[Floats, Floats]:
    """Return the quantiles over the resamples that are not NaN, or NaN where most of them are."""
    missing = np.isnan(resamples)
    told = missing.mean(axis=0) <= 0.5
    quantile = np.nanquantile if missing.any() else np.quantile
    ends = quantile(np.where(told, resamples, 0), [tail, 1 - tail], axis=0, method="weibull")
    low, high = np.where(told, ends, np.nan)
    return low, high


def _warn_if_few(refits: Refits, n_resamples: int, level: float) -> None:
    cautions = []
    if refits.lone_group:
        cautions.append(
            "All curves are of one group, so curves are resampled, and the intervals say nothing "
            "of how groups differ."
        )
    if len(refits.labels) < _ENOUGH_UNITS:
        units = "groups" if refits.grouped else "curves"
        cause = f"{len(refits.labels)} {units} are too few for an interval to keep its level."
        remedy = Remedy("Use {} or more, or see what {leave_one_out} shows.", str(_ENOUGH_UNITS))
        cautions.append(Message("", cause, remedy))
    if n_resamples + 1 < 2 / (1 - level) - 1e-9:
        cautions.append(
            f"{n_resamples} resamples are too few for a {level:.1%} interval. Use more."
        )
    if cautions:
        spaced = [part for caution in cautions for part in (" ", caution)][1:]
        warnings.warn(Message("few_resampled", *spaced), UserWarning, stacklevel=3)
