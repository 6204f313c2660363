"""How far the consensus, the pointwise curves and each team are from the observations."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from skfrechet._typing import Floats
from skfrechet.comparison.observations import (
    UNFINISHED,
    as_observations,
    other_rhythm,
    unseen_peak,
    within_window,
)
from skfrechet.estimators.base import as_curves, weights_of
from skfrechet.estimators.baselines import pointwise_mean, pointwise_median
from skfrechet.estimators.pipeline import fitted_consensus, input_curves, refitted_through, split
from skfrechet.fitting.result import Result
from skfrechet.fitting.template import Template
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.ensemble import main_channel, select, to_population

# A peak's value and time, whether the curve falls after it, and the values at the observed times.
Summary = tuple[float, float, bool, Floats]

_MOST_NAMED = 20


@dataclass(frozen=True, eq=False)
class Comparison:
    """What `compare` returns. Only observations inside the fitted window count.

    Attributes
    ----------
    errors : DataFrame
        A row for the consensus, the pointwise mean, the pointwise median and each team's own
        consensus. The columns are its ``peak_value`` and ``peak_time``; ``peak_ratio``, that value
        over the observed one; ``peak_lag``, that time less the observed one; ``absolute_error``,
        the mean absolute difference at the observed times; and ``relative_error``, that over the
        mean of the observations. Where ``peak_seen`` is False, the curves end before their peak,
        and its size and time are lower bounds. An observed peak that was not seen gives no ratio
        and no lag.
    t, values : ndarray of shape (observations,)
        The observations, on the clock and for the population of the consensus.
    peak_value, peak_time : float
        The highest observation, and its time.
    peak_date : Timestamp or None
        Its date, if the curves had dates.
    peak_label : str or None
        Its calendar week or day, if the curves are seasons.
    caveat : str or None
        A sentence that says so if the observations end before their peak, begin after it, or
        have a gap there.
    rank, n_ranked : int
        The place of the observed peak among its own and those of the inputs. The highest is 1.
        Observations that end before their peak are ranked by their last value, among the inputs at
        that time. With another caveat, only the observed times count.

    Examples
    --------
    >>> from skfrechet import PowerFrechetConsensus
    >>> from skfrechet.comparison import compare
    >>> curves = [[0, 1, 3, 5, 6, 5, 3, 1, 0], [0, 1, 4, 6, 7, 6, 4, 1, 0]]
    >>> compare(PowerFrechetConsensus().fit(curves), curves, [0, 2, 6]).caveat
    'The observations end before their peak, so it is at least as high and as late.'
    """

    errors: pd.DataFrame = field(repr=False)
    t: Floats = field(repr=False)
    values: Floats = field(repr=False)
    peak_value: float
    peak_time: float
    peak_date: pd.Timestamp | None
    peak_label: str | None
    caveat: str | None
    rank: int
    n_ranked: int

    @property
    def peak_seen(self) -> bool:
        """Whether the observations rise to their highest value, and fall from it."""
        return self.caveat is None


def compare(
    estimator: Any,
    X: Any,
    observations: Any,
    *,
    sample_weight: ArrayLike | None = None,
    teams: bool = True,
) -> Comparison:
    """Score a consensus, the pointwise mean and median, and each team against observations.

    Nothing is shifted, so a wave that comes at the wrong time counts as an error. If the curves
    have several groups, the estimator is also fitted to each group alone.

    Parameters
    ----------
    estimator : PowerFrechetConsensus or Pipeline
        A fitted consensus.
    X : Trajectories or array-like
        What it was fitted to.
    observations : Trajectories, Series or array-like of shape (times,)
        One curve, as from `read_observations` or `hold_out`; a Series indexed by times or dates; or
        values at the first fitted times. They stand for I, or else for the first channel.
    sample_weight : array-like of shape (curves,), default=None
        As in the fit. By default the curves' own weights, or else equal ones.
    teams : bool, default=True
        Whether to fit and score each team too, which takes most of the time.

    Returns
    -------
    Comparison
        The observed peak, its rank among the inputs, and the errors.

    Raises
    ------
    ValueError
        If the observations share no time with the curves.

    Examples
    --------
    >>> import numpy as np
    >>> from skfrechet import PowerFrechetConsensus
    >>> from skfrechet.comparison import compare
    >>> waves = 100 * np.exp(-(((np.arange(100) - np.c_[[35, 50, 65, 53]]) / 8) ** 2))
    >>> consensus = PowerFrechetConsensus().fit(waves[:3])
    >>> compare(consensus, waves[:3], waves[3]).errors["peak_ratio"].round(1)
    summary
    consensus           1.0
    pointwise mean      0.4
    pointwise median    0.4
    Name: peak_ratio, dtype: float64
    """
    result, curves = fitted_consensus(estimator).result_, input_curves(estimator, X)
    template, weights = result.template, weights_of(curves, sample_weight)
    observed = as_observations(observations, result)
    t, values = within_window(observed, result)
    peak_value, peak_time = float(values.max()), float(t[values.argmax()])
    if message := other_rhythm(t, values, result):
        warnings.warn(message, stacklevel=2)

    grid, series = template.times_of(curves), _main_series(curves, template)
    summaries = [("consensus", _of_fit(result, t))]
    inputs = Trajectories(series, grid, observed=curves.observed)
    for name, pointwise in (("mean", pointwise_mean), ("median", pointwise_median)):
        curve = pointwise(inputs, weights)[:, 0]
        top = curve.argmax()
        summary = curve[top], grid[top], bool(top < len(grid) - 1), np.interp(t, grid, curve)
        summaries.append((f"pointwise {name}", summary))
    summaries += _of_teams(estimator, curves, weights, t) if teams else ()

    caveat, errors = unseen_peak(t, values, result), _errors(summaries, t, values)
    own, theirs = peak_value, series.max(axis=1)[weights > 0]
    if caveat:  # like is held against like
        errors[["peak_ratio", "peak_lag"]] = np.nan
        times, own = (t[-1:], values[-1]) if caveat == UNFINISHED else (t, peak_value)
        at = np.rint(np.interp(times, grid, np.arange(len(grid)))).astype(int)
        theirs = series[:, at].max(axis=1)[(weights > 0) & curves.observed[:, at].any(axis=1)]
    return Comparison(
        errors=errors,
        t=t,
        values=values,
        peak_value=peak_value,
        peak_time=peak_time,
        peak_date=template.axis.date(peak_time, result.grid),
        peak_label=template.axis.label(peak_time, observed.ids[0]),
        caveat=caveat,
        rank=1 + int(np.sum(theirs > own)),
        n_ranked=1 + len(theirs),
    )


def _main_series(curves: Trajectories, template: Template) -> Floats:
    """Return the channel whose peak the fit reports, for its population: (curves, times)."""
    name = template.channels[main_channel(template.channels)]
    values = select(curves.samples, curves.channels, (name,))[..., 0]
    return values * to_population(curves, template.population)[:, None]


def _of_fit(result: Result, t: Floats, factor: float = 1.0) -> Summary:
    values = result.template.curve(t)[:, main_channel(result.template.channels)]
    return factor * result.peak_value, result.peak_time, result.peak_shown, factor * values


def _of_teams(
    estimator: Any, curves: Trajectories, weights: Floats, t: Floats
) -> Iterator[tuple[str, Summary]]:
    """Yield each team's own consensus. That of a team without any outbreak is 0."""
    if curves.groups is None or len(teams := pd.unique(curves.groups[weights > 0])) < 2:
        return
    whole = fitted_consensus(estimator).result_
    for team in teams:
        members = (curves.groups == team) & (weights > 0)
        own = curves[members].with_weights(weights[members])
        if _main_series(own, whole.template).max() <= 0:
            yield str(team), (0.0, np.nan, True, np.zeros(len(t)))
            continue
        _, steps, consensus = map(clone, split(estimator))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # their remedies would be taken for the whole fit's
            result = consensus.fit(refitted_through(steps, own, weights[members])).result_
        factor = np.nan_to_num(whole.population / result.population, nan=1.0)
        yield str(team), _of_fit(result, t, factor)


def _errors(summaries: list[tuple[str, Summary]], t: Floats, values: Floats) -> pd.DataFrame:
    names, rows = zip(*summaries, strict=True)
    peak_value, peak_time, peak_seen, curves = map(np.array, zip(*rows, strict=True))
    absolute = np.abs(curves - values).mean(axis=1)
    columns = {
        "peak_value": peak_value,
        "peak_time": peak_time,
        "peak_ratio": peak_value / (values.max() or np.nan),
        "peak_lag": peak_time - t[values.argmax()],
        "absolute_error": absolute,
        "relative_error": absolute / (values.mean() or np.nan),
        "peak_seen": peak_seen,
    }
    return pd.DataFrame(columns, pd.Index(names, name="summary"))


def hold_out(X: Any, id: Any) -> tuple[Trajectories, Trajectories]:
    """Take one curve out of an ensemble, such as this season out of all seasons.

    Parameters
    ----------
    X : Trajectories or array-like
        The curves.
    id : str or int
        The id of the curve. A number may be given as text.

    Returns
    -------
    others : Trajectories
        The curves to fit.
    held_out : Trajectories
        The one curve, to give to `compare` as the observations.

    Examples
    --------
    >>> from skfrechet import Trajectories
    >>> from skfrechet.comparison import hold_out
    >>> seasons = Trajectories([[1, 5, 1], [1, 4, 2], [2, 7, 3]], [0, 1, 2], ids=[2022, 2023, 2024])
    >>> earlier, latest = hold_out(seasons, 2024)
    >>> earlier.ids, latest.ids
    (array([2022, 2023]), array([2024]))
    """
    curves = as_curves(X)
    names = list(map(str, curves.ids.tolist()))
    chosen = np.array([name == str(id) for name in names])
    if not chosen.any():
        alike = [name for name in names if str(id) in name] or names
        more = f" and {len(alike) - _MOST_NAMED:,} more" if len(alike) > _MOST_NAMED else ""
        raise ValueError(
            f"No curve has the id {id!r}. Give one of "
            f"{', '.join(map(repr, alike[:_MOST_NAMED]))}{more}."
        )
    if chosen.sum() > 1:
        raise ValueError(f"{chosen.sum():,} curves have the id {id!r}. Give each an id of its own.")
    if chosen.all():
        raise ValueError(f"{id!r} is the only curve, so none is left to fit. Give more curves.")
    return curves[~chosen], curves[chosen]
