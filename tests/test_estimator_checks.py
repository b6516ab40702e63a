import pytest
import sklearn
from sklearn.utils.estimator_checks import parametrize_with_checks

from skmuap.feature_extraction import (
    DominantDWTFeatures,
    DominantSpectralFeatures,
    DominantTemporalFeatures,
)
from skmuap.neighbors import BalancedKNeighborsClassifier
from skmuap.neural_network import SOFM, SOFMLVQ, LVQClassifier
from skmuap.preprocessing import BoundedScaler


@pytest.mark.filterwarnings("ignore::skmuap.exceptions.AmplitudeWarning")
@parametrize_with_checks(
    [
        SOFM(),
        SOFMLVQ(),
        LVQClassifier(),
        BalancedKNeighborsClassifier(),
        BoundedScaler(),
        DominantSpectralFeatures(fs=1000),
        # The checks' rows are too short for a longer wavelet.
        DominantDWTFeatures("haar", fs=1000),
        DominantTemporalFeatures("haar", fs=1000),
    ],
)
def test_scikit_learns_checks(estimator, check):
    is_scaler = isinstance(estimator, BoundedScaler)
    if is_scaler and "on_sparse_data" in check.func.__name__ and sklearn.__version__ == "1.6.0":
        pytest.skip("StandardScaler itself fails it in that version")
    check(estimator)
