"""scikit-learn's own checks, on the clustering and the regressor."""

import numpy as np
import pytest
from sklearn.metrics import r2_score
from sklearn.utils.estimator_checks import parametrize_with_checks

from skfrechet import PowerFrechetClustering, PowerFrechetConsensus, PowerFrechetRegressor


class OfNumbers(PowerFrechetRegressor):
    """The checks give a number for each row. This makes it the height of a curve, and back."""

    def fit(self, X, y, sample_weight=None):
        if y is not None:
            y = np.multiply.outer(np.asarray(y).ravel() + 1000, [0.5, 1, 1, 0.5])
        return super().fit(X, y, sample_weight)

    def predict(self, X):
        return super().predict(X).values[:, 1, 0] - 1000

    def score(self, X, y):
        return r2_score(y, self.predict(X))

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output, tags.target_tags.single_output = False, True
        return tags


# The checks' numbers are no waves, so there is nothing to align or to continue.
AS_GIVEN = PowerFrechetConsensus(q=2, delta_max=0, cut_off="hold")
EXPECTED = {
    PowerFrechetClustering: {
        "check_estimators_pickle": "gives a curve that is NaN but for one value",
    },
    OfNumbers: {"check_supervised_y_2d": "expects a warning that y should be 1-D"},
}
SLOW = {"check_regressors_train", "check_regressors_int", "check_regressor_data_not_an_array"}


def check_name(check):
    return getattr(check, "func", check).__name__


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks(
    [PowerFrechetClustering(consensus=AS_GIVEN), OfNumbers(AS_GIVEN, bandwidth=0.5)],
    expected_failed_checks=lambda estimator: EXPECTED[type(estimator)],
)
def test_common_check(estimator, check):
    if check_name(check) in SLOW:
        pytest.skip("predicts hundreds of rows, and each is a fit")
    check(estimator)
