"""
Searching the whole pipeline
============================

A pipeline goes from parameter sets to their consensus, and a grid search tries K, ρ and q on
held-out sets. These curves are smooth, so all that matters is to have enough
:term:`B-splines <B-spline>`. The best score falls to another of the tied candidates each time.
`simplest_tied` takes the one with the fewest B-splines, and then the first in the grid.
"""

import warnings

import matplotlib.pyplot as plt
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from skfrechet import (
    BSplineProjector,
    PowerFrechetConsensus,
    SEIRSimulator,
    ShiftRegistration,
    simplest_tied,
)
from skfrechet.datasets import sample_parameters
from skfrechet.plotting import ConsensusDisplay, SearchDisplay

parameters = sample_parameters(20, random_state=3)
pipeline = Pipeline(
    [
        ("simulate", SEIRSimulator()),
        ("project", BSplineProjector()),
        ("align", ShiftRegistration()),
        ("consensus", PowerFrechetConsensus()),
    ]
)
grid = {"project__n_basis": [15, 30, 60, 120], "consensus__rho": [1, 100], "consensus__q": [1, 2]}
with warnings.catch_warnings(action="ignore"):  # the smallest sizes warn that they miss the peak
    search = GridSearchCV(pipeline, grid, cv=4, refit=simplest_tied).fit(parameters)

SearchDisplay.from_estimator(search)
ConsensusDisplay.from_estimator(search, parameters)
plt.show()
