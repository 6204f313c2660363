"""Parameter sets to simulate: six published ones, and random ones."""

import numpy as np
import pandas as pd

from skfrechet.trajectories.validation import (
    MAX_CURVES,
    RandomState,
    as_floats,
    check_count,
    random_source,
)

_STUDIES = {
    "Wu 2020": (6.0, 2.4, 2.68),
    "Tang 2020": (7.0, 2.16, 6.47),
    "Peirlinck 2020": (2.56, 17.82, 5.3),
    "Carcione 2020": (4.25, 4.02, 3.0),
    "Wan 2020": (3.0, 14.0, 1.44),
    "Dagpunar 2020": (4.5, 3.8, 3.18),
}

Estimate = tuple[float, float, float]

_SMALLEST = 1e-4


def load_covid_studies(as_run: bool = False) -> pd.DataFrame:
    """Return the parameters of six early COVID-19 studies.

    The values are those collected by Tomo, Tamano and Yoneoka (arXiv:2605.10069).

    Parameters
    ----------
    as_run : bool, default=False
        Give the second study an infectious period of 1.16 days. The paper prints 2.16, but its
        table of results follows only from 1.16.

    Returns
    -------
    DataFrame of shape (6, 3)
        A row for each study, with ``incubation`` and ``infectious`` in days, and ``r0``.

    Examples
    --------
    >>> from skfrechet.datasets import load_covid_studies
    >>> load_covid_studies().loc["Wu 2020"].to_dict()
    {'incubation': 6.0, 'infectious': 2.4, 'r0': 2.68}
    """
    studies = pd.DataFrame.from_dict(
        _STUDIES, orient="index", columns=["incubation", "infectious", "r0"]
    )
    if as_run:
        studies.loc["Tang 2020", "infectious"] = 1.16
    return studies.rename_axis("study")


def sample_parameters(
    n: int,
    random_state: RandomState = None,
    *,
    incubation: Estimate = (5.2, 4.1, 7.0),
    infectious: Estimate = (7.5, 5.3, 19.0),
    r0: Estimate = (2.2, 1.4, 3.9),
) -> pd.DataFrame:
    """Draw parameter sets from two-piece normal distributions.

    Each parameter is drawn independently. Its median is the estimate, and its 2.5th and 97.5th
    percentiles are the ends of the interval. A draw below 1e-4 becomes 1e-4. The defaults are the
    early COVID-19 estimates of Li et al. (2020), as the method's paper uses them.

    Parameters
    ----------
    n : int
        The number of parameter sets.
    random_state : int, Generator or RandomState, default=None
        An int gives the same draws every time.
    incubation, infectious, r0 : tuple of (estimate, low, high)
        Each estimate with its 95 % interval. Periods are in days.

    Returns
    -------
    DataFrame of shape (n, 3)
        The columns ``incubation``, ``infectious`` and ``r0``.

    Examples
    --------
    >>> from skfrechet.datasets import sample_parameters
    >>> draws = sample_parameters(10_000, random_state=0, r0=(3.0, 2.0, 5.0))
    >>> draws["r0"].quantile([0.025, 0.5, 0.975]).round().tolist()
    [2.0, 3.0, 5.0]
    """
    if check_count(n, "n", 1) > MAX_CURVES:
        raise ValueError(f"n={n:,} is more than the limit of {MAX_CURVES:,} curves. Draw fewer.")
    estimates = {"incubation": incubation, "infectious": infectious, "r0": r0}
    for name, estimate in estimates.items():
        given = as_floats(estimate, name)
        if given.shape != (3,) or not given[1] <= given[0] <= given[2] or given[0] <= 0:
            raise ValueError(
                f"{name}={estimate} is not valid. Give (estimate, low, high), with a positive "
                "estimate between low and high."
            )
    middle, low, high = np.array(list(estimates.values())).T
    z = random_source(random_state).standard_normal((n, 3))
    draws = middle + z * np.where(z < 0, middle - low, high - middle) / 1.96
    return pd.DataFrame(np.maximum(draws, _SMALLEST), columns=list(estimates))
