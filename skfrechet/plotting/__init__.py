"""Figures of a fitted consensus, in scikit-learn's Display convention."""

from skfrechet.plotting.alignment import AlignmentDisplay
from skfrechet.plotting.clusters import ClusterDisplay
from skfrechet.plotting.compartments import CompartmentsDisplay
from skfrechet.plotting.consensus import ConsensusDisplay
from skfrechet.plotting.contrast import ContrastDisplay
from skfrechet.plotting.convergence import ConvergenceDisplay
from skfrechet.plotting.covariates import CovariateDisplay
from skfrechet.plotting.forecast import ForecastDisplay
from skfrechet.plotting.reproduction import ReproductionDisplay
from skfrechet.plotting.search import SearchDisplay
from skfrechet.plotting.season import SeasonDisplay

__all__ = [
    "AlignmentDisplay",
    "ClusterDisplay",
    "CompartmentsDisplay",
    "ConsensusDisplay",
    "ContrastDisplay",
    "ConvergenceDisplay",
    "CovariateDisplay",
    "ForecastDisplay",
    "ReproductionDisplay",
    "SearchDisplay",
    "SeasonDisplay",
]
