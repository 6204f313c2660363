"""The names that `skfrechet` offers."""

from skfrechet._parallel import on_cluster
from skfrechet.estimators.baselines import pointwise_mean, pointwise_median
from skfrechet.estimators.clustering import PowerFrechetClustering
from skfrechet.estimators.consensus import PowerFrechetConsensus
from skfrechet.estimators.forecaster import CurveForecaster
from skfrechet.estimators.projector import BSplineProjector
from skfrechet.estimators.registration import ShiftRegistration
from skfrechet.estimators.regressor import PowerFrechetRegressor
from skfrechet.estimators.scaler import SizeScaler
from skfrechet.estimators.search import simplest_tied
from skfrechet.estimators.simulator import SEIRSimulator
from skfrechet.estimators.thresholds import SeasonThresholds
from skfrechet.estimators.warp import WarpRegistration
from skfrechet.io.observations import read_observations
from skfrechet.io.reading import read_groups, read_trajectories
from skfrechet.io.saving import load_consensus, save_consensus
from skfrechet.solvers.power_mean import power_frechet_mean
from skfrechet.trajectories.container import Trajectories
from skfrechet.uncertainty import bootstrap
from skfrechet.workflows.hub import RoundSummary, summarise_round
from skfrechet.workflows.season import SeasonAssessment, assess_season

__all__ = [
    "BSplineProjector",
    "CurveForecaster",
    "PowerFrechetClustering",
    "PowerFrechetConsensus",
    "PowerFrechetRegressor",
    "RoundSummary",
    "SEIRSimulator",
    "SeasonAssessment",
    "SeasonThresholds",
    "ShiftRegistration",
    "SizeScaler",
    "Trajectories",
    "WarpRegistration",
    "assess_season",
    "bootstrap",
    "load_consensus",
    "on_cluster",
    "pointwise_mean",
    "pointwise_median",
    "power_frechet_mean",
    "read_groups",
    "read_observations",
    "read_trajectories",
    "save_consensus",
    "simplest_tied",
    "summarise_round",
]
