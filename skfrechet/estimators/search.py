"""Which candidates of a search tie with the best one, and which of those is the simplest."""

import re
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from skfrechet.trajectories.validation import check_number

_SIZES = "n_basis", "n_clusters"


def losses(cv_results: Mapping[str, Any], rtol: float, metric: str) -> pd.DataFrame:
    """Return each candidate's `loss` against the best, its standard `error`, and if it is `tied`.

    Folds differ far more than candidates do, so the scores are compared fold by fold. Of a search
    by halving only the last round counts. A candidate whose fit failed has the loss NaN.
    """
    check_number(rtol, "rtol")
    table = pd.DataFrame(cv_results)
    if f"mean_test_{metric}" not in table:
        names = [name.removeprefix("mean_test_") for name in table.filter(regex="^mean_test_")]
        raise ValueError(f"The search has no scores for metric={metric!r}. Use one of {names}.")
    if "iter" in table:
        table = table[table["iter"] == table["iter"].max()]
    folds = table.filter(regex=rf"^split\d+_test_{re.escape(metric)}$")
    if (means := folds.mean(axis=1, skipna=False)).isna().all():
        raise ValueError(
            'Every candidate failed in some fold. To see why, use error_score="raise".'
        )
    differences = folds.loc[means.idxmax()] - folds
    loss, error = means.max() - means, differences.sem(axis=1, skipna=False)
    tied = loss <= error.fillna(0) + rtol * abs(means.max())
    return pd.DataFrame({"params": table["params"], "loss": loss, "error": error, "tied": tied})


def simplest_tied(
    cv_results: Mapping[str, Any], *, rtol: float = 0.01, metric: str = "score"
) -> int:
    """Choose the simplest candidate that ties with the best. Give it to a search as ``refit``.

    A candidate ties if its mean score falls short of the best by no more than the standard error
    of that difference over the folds, plus `rtol` of the best score. This is the one-standard-error
    rule on paired differences. The simplest has the fewest B-splines and clusters, where "auto"
    counts as many. Among equals it is the first in the grid, so list first what you prefer.

    Parameters
    ----------
    cv_results : dict
        The ``cv_results_`` of a search.
    rtol : float, default=0.01
        A share of the best score that is too small to matter, however consistent it is.
    metric : str, default="score"
        The name of the scorer, if the search has several. Set it with `functools.partial`.

    Returns
    -------
    int
        The index of the candidate.

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV
    >>> from skfrechet import PowerFrechetConsensus, SEIRSimulator, simplest_tied
    >>> from skfrechet.datasets import sample_parameters
    >>> curves = SEIRSimulator().fit_transform(sample_parameters(12, random_state=0))
    >>> grid = {"n_basis": [240, 120, 60]}
    >>> search = GridSearchCV(PowerFrechetConsensus(), grid, cv=3, refit=simplest_tied)
    >>> search.fit(curves).best_params_
    {'n_basis': 60}
    """
    table = losses(cv_results, rtol, metric)
    return int(table["params"][table["tied"]].map(_size).idxmin())


def _size(parameters: Mapping[str, Any]) -> float:
    sizes = (value for name, value in parameters.items() if name.endswith(_SIZES))
    return sum(float(size) if isinstance(size, Integral) else np.inf for size in sizes)
