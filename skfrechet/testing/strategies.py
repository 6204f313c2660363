"""The strategies."""

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from skfrechet._typing import Ints
from skfrechet.estimators.simulator import PARAMETERS, SEIRSimulator
from skfrechet.trajectories.container import Trajectories
from skfrechet.trajectories.validation import check_count, check_number

_POPULATION, _SEED, _DAYS = 1e5, 10, 300


def parameter_sets(min_curves: int = 1, max_curves: int = 8) -> st.SearchStrategy[pd.DataFrame]:
    """Generate distinct rows for `SEIRSimulator`, each of which gives an outbreak.

    Parameters
    ----------
    min_curves, max_curves : int, default=1 and 8
        The least and the most rows.

    Returns
    -------
    SearchStrategy of DataFrame
        Incubation periods of 2 to 7 days, infectious periods of 3 to 9 days, and R0 of 1.8 to 4.

    Examples
    --------
    >>> from hypothesis import given
    >>> from skfrechet.testing import parameter_sets
    >>> @given(parameter_sets())
    ... def test_all_spread(rows):
    ...     assert (rows["r0"] > 1).all()
    >>> test_all_spread()
    """
    check_count(max_curves, "max_curves", check_count(min_curves, "min_curves", 1))
    tenths = st.tuples(st.integers(20, 70), st.integers(30, 90), st.integers(18, 40))
    rows = st.lists(tenths, min_size=min_curves, max_size=max_curves, unique=True)
    return rows.map(lambda drawn: pd.DataFrame(drawn, columns=PARAMETERS) / 10)


def ensembles(
    min_curves: int = 1, max_curves: int = 8, *, series: bool = False, noise: float = 0.0
) -> st.SearchStrategy[Trajectories]:
    """Generate epidemics among 100,000 people over 300 days, on grids of 1 to 3 days.

    Parameters
    ----------
    min_curves, max_curves : int, default=1 and 8
        The least and the most curves.
    series : bool, default=False
        Give I alone in place of E and I.
    noise : float, default=0.0
        The standard deviation of log-normal noise on each sample.

    Returns
    -------
    SearchStrategy of Trajectories
        SEIR curves for `parameter_sets`, with their population and unit.

    Examples
    --------
    >>> from hypothesis import given, settings
    >>> from skfrechet import PowerFrechetConsensus
    >>> from skfrechet.testing import ensembles
    >>> @settings(max_examples=5, deadline=None)
    ... @given(ensembles(series=True))
    ... def test_the_peak_is_positive(curves):
    ...     assert PowerFrechetConsensus().fit(curves).peak_value_ > 0
    >>> test_the_peak_is_positive()
    """
    check_number(noise, "noise")
    channels = ["I"] if series else ["E", "I"]

    def simulate(rows: pd.DataFrame, step: int, seed: int) -> Trajectories:
        t = np.arange(0.0, _DAYS + 1, step)
        whole = SEIRSimulator("seir", _POPULATION, t, _SEED).fit_transform(rows)
        values = whole.values[..., [whole.channels.index(name) for name in channels]]
        values = values * np.random.default_rng(seed).lognormal(0, noise, values.shape)
        return Trajectories(values, t, channels=channels, population=_POPULATION, unit="day")

    seeds = st.integers(0, 2**16) if noise else st.just(0)
    return st.builds(simulate, parameter_sets(min_curves, max_curves), st.integers(1, 3), seeds)


def sample_weights(n_curves: int) -> st.SearchStrategy[Ints]:
    """Generate whole weights from 0 to 3, not all 0, to compare with repeated and removed curves.

    Parameters
    ----------
    n_curves : int
        The number of weights.

    Returns
    -------
    SearchStrategy of ndarray of shape (n_curves,)
        The weights.

    Examples
    --------
    >>> from hypothesis import given
    >>> from skfrechet.testing import sample_weights
    >>> @given(sample_weights(3))
    ... def test_some_curve_counts(weights):
    ...     assert weights.sum() > 0
    >>> test_some_curve_counts()
    """
    size = check_count(n_curves, "n_curves", 1)
    return st.lists(st.integers(0, 3), min_size=size, max_size=size).filter(any).map(np.array)
