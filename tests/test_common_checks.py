"""scikit-learn's own checks. test_scikit_learn.py repeats those that fail here, on valid input."""

import pytest
from sklearn.utils.estimator_checks import parametrize_with_checks

from skfrechet import (
    BSplineProjector,
    CurveForecaster,
    PowerFrechetConsensus,
    SEIRSimulator,
    ShiftRegistration,
    SizeScaler,
    WarpRegistration,
)


def failing(reason, names):
    return {f"check_{name}": reason for name in names.split()}


ALL = failing("expects 1-D input to be refused, but it holds times", "fit2d_predict1d")
ALL |= failing("gives a curve that is NaN but for one value", "estimators_pickle")
EXPECTED = {
    SEIRSimulator: failing(
        "gives the simulator other than three columns",
        """dtype_object estimators_dtypes estimators_empty_data_messages estimators_fit_returns_self
        estimators_overwrite_params fit2d_1feature fit2d_1sample fit_check_is_fitted fit_idempotent
        n_features_in n_features_in_after_fitting positive_only_tag_during_fit
        readonly_memmap_input""",
    )
    | failing(
        "gives the simulator other than its three columns: periods or R0 are negative",
        """estimators_pickle pipeline_consistency transformer_data_not_an_array transformer_general
        transformer_preserve_dtypes""",
    ),
    PowerFrechetConsensus: failing(
        "hands X to predict, which takes times",
        """dict_unchanged dtype_object estimators_dtypes estimators_pickle
        f_contiguous_array_estimator fit_idempotent methods_sample_order_invariance
        methods_subset_invariance n_features_in_after_fitting
        sample_weight_equivalence_on_dense_data""",
    ),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks(
    [
        SEIRSimulator(),
        BSplineProjector(),
        ShiftRegistration(),
        WarpRegistration(),
        SizeScaler(),
        CurveForecaster(),
        PowerFrechetConsensus(),
    ],
    expected_failed_checks=lambda estimator: ALL | EXPECTED.get(type(estimator), {}),
)
def test_common_check(estimator, check):
    check(estimator)
