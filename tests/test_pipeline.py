import subprocess
import sys

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold
from sklearn.pipeline import Pipeline

from skmuap.datasets import make_cohort
from skmuap.decomposition import FuzzyDecomposer
from skmuap.feature_extraction import MorphologyFeatures
from skmuap.neighbors import BalancedKNeighborsClassifier
from skmuap.neural_network import LVQClassifier
from skmuap.pipeline import make_diagnosis_pipeline, make_dominant_muap_pipeline
from skmuap.segmentation import WaveletSegmenter


@pytest.mark.parametrize("make", [make_diagnosis_pipeline, make_dominant_muap_pipeline])
def test_a_saved_pipeline_predicts_the_same_elsewhere_and_holds_no_signal(cohort, tmp_path, make):
    pipeline = make().fit(cohort.data, cohort.target)
    assert type(pipeline) is Pipeline
    joblib.dump(pipeline, tmp_path / "model")
    joblib.dump(cohort.data[:4], tmp_path / "data")
    content = (tmp_path / "model").read_bytes()
    assert len(content) < 20_000 < cohort.data[0].signal.nbytes
    assert b"simulated" not in content
    script = "from joblib import *; dump(load('model').predict_proba(load('data')), 'out')"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert_allclose(joblib.load(tmp_path / "out"), pipeline.predict_proba(cohort.data[:4]))


def test_a_search_swaps_whole_steps_and_reaches_the_clusterer(cohort):
    grid = [
        {
            "segment": [WaveletSegmenter(), "passthrough"],
            "decompose": [FuzzyDecomposer()],
            "features": [MorphologyFeatures()],
        },
        {"decompose__clusterer__n_nodes": [4], "classify": [LVQClassifier()]},
    ]
    search = GridSearchCV(
        make_dominant_muap_pipeline(), grid, cv=StratifiedGroupKFold(3), error_score="raise"
    )
    search.fit(cohort.data, cohort.target, groups=cohort.groups)
    assert np.isfinite(search.cv_results_["mean_test_score"]).sum() == 3


def test_simulated_classes_are_learned_from_signals_alone(cohort):
    other = make_cohort(4, 1, duration_s=2, fs=10_000, random_state=1)
    pipeline = make_diagnosis_pipeline(fs=10_000).fit(cohort.data, cohort.target)
    assert pipeline.score(other.data, other.target) > 0.6
    bare = [recording.signal for recording in other.data]
    assert_allclose(pipeline.predict_proba(bare), pipeline.predict_proba(other.data))
    assert len(set(pipeline[:-1].get_feature_names_out())) == pipeline[-1].n_features_in_


def test_balanced_votes_by_hand():
    model = BalancedKNeighborsClassifier(3).fit([[0], [1], [2], [3], [4]], list("aaaab"))
    assert_allclose(model.predict_proba([[4]]), [[1 / 3, 2 / 3]])
