import subprocess
import sys

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.datasets import load_iris
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline, make_pipeline

from skmuap.datasets import make_cohort
from skmuap.decomposition import ClusterDecomposer, FuzzyDecomposer
from skmuap.feature_extraction import MorphologyFeatures
from skmuap.model_selection import evaluate
from skmuap.neighbors import BalancedKNeighborsClassifier
from skmuap.neural_network import LVQClassifier
from skmuap.pipeline import (
    make_diagnosis_pipeline,
    make_dominant_muap_pipeline,
    make_portable_pipeline,
)
from skmuap.segmentation import WaveletSegmenter

pytestmark = pytest.mark.shares_cache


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
    assert pipeline.score(other.data, other.target) > 0.7
    bare = [recording.signal for recording in other.data]
    assert_allclose(pipeline.predict_proba(bare), pipeline.predict_proba(other.data))
    assert len(set(pipeline[:-1].get_feature_names_out())) == pipeline[-1].n_features_in_


def test_balanced_votes_by_hand():
    model = BalancedKNeighborsClassifier(3).fit([[0], [1], [2], [3], [4]], list("aaaab"))
    assert_allclose(model.predict_proba([[4]]), [[1 / 3, 2 / 3]])


@pytest.mark.parametrize("make", [make_diagnosis_pipeline, make_dominant_muap_pipeline])
@pytest.mark.parametrize("index", [np.arange(18)[::-1], np.arange(18) % 5])
def test_a_pipeline_keeps_a_tables_index_alone_and_beside_other_columns(cohort, make, index):
    table = pd.DataFrame({"emg": cohort.data, "age": np.arange(18)}, index)
    expected = make()[:-1].fit_transform(cohort.data, cohort.target)
    features = make()[:-1].set_output(transform="pandas")
    assert list(features.fit_transform(table["emg"], cohort.target).index) == list(index)
    both = make_column_transformer((features, "emg"), remainder="passthrough")
    result = both.set_output(transform="pandas").fit_transform(table, cohort.target)
    assert list(result.index) == list(index)
    assert_allclose(result, np.column_stack([expected, np.arange(18)]), atol=1e-9)
    result = evaluate(make_pipeline(both, GaussianNB()), table, cohort.target, cohort.groups, cv=3)
    assert ("familiar" in result.predictions) == (make is make_diagnosis_pipeline)


def test_tied_votes_go_to_the_nearest_class():
    model = BalancedKNeighborsClassifier(2).fit([[0], [1]], ["ALS", "NOR"])
    assert model.predict([[0.2], [0.8]]).tolist() == ["ALS", "NOR"]


def test_the_published_pipeline_has_none_of_our_additions(cohort):
    pipeline = make_dominant_muap_pipeline(as_published=True).fit(cohort.data, cohort.target)
    assert repr(pipeline["decompose"]) == repr(ClusterDecomposer.as_published())
    assert (pipeline["scale"], type(pipeline["classify"])) == ("passthrough", KNeighborsClassifier)


@pytest.mark.filterwarnings("error::FutureWarning", "error::DeprecationWarning")
@pytest.mark.parametrize("version", ["0.2", "0.3", "0.4"])
@pytest.mark.parametrize("make", [make_diagnosis_pipeline, make_portable_pipeline])
def test_our_pipelines_use_nothing_that_is_deprecated(cohort, make, version):
    model = make(version=version).fit(cohort.data, cohort.target)
    assert model.score(cohort.data, cohort.target) > 0.8


def penalty_of(classifier, X, y):
    """The C for which the loss has no slope at the fitted weights, by its definition."""
    errors = np.eye(3)[y] - classifier.fit(X, y).predict_proba(X)
    return np.linalg.norm(classifier.coef_) / np.linalg.norm(errors.T @ X)


@pytest.mark.filterwarnings("error::FutureWarning")
@pytest.mark.parametrize("C", [0.03, 1, 7])
def test_a_grids_c_is_obeyed_under_every_scikit_learn(C):
    X, y = load_iris(return_X_y=True)
    pipeline = clone(make_diagnosis_pipeline().set_params(classify__C=C, classify__tol=1e-8))
    assert penalty_of(pipeline[-1], X, y) == pytest.approx(C, rel=1e-2)
    assert (
        isinstance(pipeline[-1], LogisticRegression) and pipeline.get_params()["classify__C"] == C
    )
    with pytest.raises(ValueError, match="'C' parameter"):
        pipeline.set_params(classify__C=-C)[-1].fit(X, y)


@pytest.mark.filterwarnings("error::FutureWarning")
@pytest.mark.skipif("alpha" not in LogisticRegression().get_params(), reason="it came with 1.10")
@pytest.mark.parametrize("alpha", [1, 4])
def test_a_grids_alpha_is_obeyed_too(alpha):
    X, y = load_iris(return_X_y=True)
    pipeline = make_diagnosis_pipeline().set_params(classify__alpha=alpha, classify__tol=1e-8)
    assert penalty_of(clone(pipeline)[-1], X, y) == pytest.approx(1 / alpha, rel=1e-2)
    assert penalty_of(pipeline.set_params(classify__C=2)[-1], X, y) == pytest.approx(2, rel=1e-2)
    for model in (make_diagnosis_pipeline()[-1], make_portable_pipeline()[-1].estimator[-1]):
        assert model.get_params()["alpha"] == 1 / model.C
        model.alpha = alpha
        assert penalty_of(model, X, y) == pytest.approx(1 / alpha, rel=0.05)
