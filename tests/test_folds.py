"""What each fold is fitted on, and that no shortcut changes an answer."""

import subprocess
import sys

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.decomposition import PCA
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import GridSearchCV, PredefinedSplit, cross_val_predict
from sklearn.neighbors import NearestCentroid
from sklearn.pipeline import FeatureUnion, Pipeline, make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skmuap import FeatureExtractor, Recording, RecordingTransformer
from skmuap.augmentation import AugmentedClassifier, StrongerContraction
from skmuap.exceptions import RecordingWarning
from skmuap.familiarity import CheckedFeatures, _distances, _experience
from skmuap.model_selection import evaluate, fit_by_subject, permutation_test
from skmuap.pipeline import (
    make_diagnosis_pipeline,
    make_dominant_muap_pipeline,
    make_portable_pipeline,
)
from skmuap.windows import WindowClassifier

pytestmark = [
    pytest.mark.shares_cache,
    pytest.mark.filterwarnings("ignore::skmuap.exceptions.UnfamiliarWarning"),
]
GROUPS = np.arange(24) // 2
Y = np.array(["NOR", "ALS"])[GROUPS // 6]
rng = np.random.default_rng(0)
X = [Recording(rng.normal(0, rng.uniform(200, 400) + 15 * g, 1000), 2000) for g in GROUPS]


class Sizes(FeatureExtractor):
    def feature_names(self):
        return ["size", "peak"]

    def transform_one(self, recording):
        return np.log([recording.signal.std(), recording.signal.max()])


class BatchCentred(Sizes):
    def transform(self, X):
        return (features := super().transform(X)) - features.mean(axis=0)


class BatchGain(RecordingTransformer):
    def transform(self, X):
        gain = 300 / np.mean([x.signal.std() for x in X])
        return [x.with_signal(gain * x.signal) for x in X]


class Centring:
    def fit_transform(self, X, y=None):
        self.mean_ = (features := super().fit_transform(X, y)).mean(axis=0)
        return features - self.mean_

    def transform(self, X):
        return super().transform(X) - self.mean_


class CentringUnion(Centring, FeatureUnion):
    pass


class CentringChecked(Centring, CheckedFeatures):
    pass


class CentringPipeline(Centring, Pipeline):
    pass


class Reversing(Pipeline):
    def predict_proba(self, X):
        return super().predict_proba([x.with_signal(-x.signal) for x in X])


LEAVES = [Sizes, BatchCentred, lambda: make_pipeline(BatchGain(), Sizes())]
WRAPPERS = [
    lambda step: step,
    lambda step: make_pipeline("passthrough", step),
    lambda step: make_union(step, Sizes()),
    lambda step: CheckedFeatures([("a", step)], transformer_weights={"a": 3}),
    *(
        lambda s, kind=k: kind([("a", s)])
        for k in (CentringUnion, CentringChecked, CentringPipeline)
    ),
]


@pytest.mark.parametrize("seed", range(len(LEAVES) * len(WRAPPERS)))
def test_evaluate_equals_cross_val_predict(seed):
    rng = np.random.default_rng(seed)
    step = WRAPPERS[seed // len(LEAVES)](LEAVES[seed % len(LEAVES)]())
    if rng.random() < 0.3:
        step = WRAPPERS[rng.integers(3)](step)
    middle = ["passthrough", SelectKBest(k=1), PCA(1)][rng.integers(3)]
    steps = [("features", step), ("middle", middle), ("classify", LogisticRegression(C=99))]
    model = (Reversing if seed % 6 == 0 else Pipeline)(steps)
    table = evaluate(model, X, Y, GROUPS, cv=2, random_state=seed).predictions
    theirs = cross_val_predict(
        model, X, Y, cv=PredefinedSplit(table["fold"]), method="predict_proba"
    )
    assert_allclose(table.filter(like="probability_"), theirs, atol=1e-6)


def test_a_seed_gives_the_same_folds_in_every_version_of_scikit_learn():
    table = evaluate(NearestCentroid(), GROUPS[:, None] + 0.0, Y, GROUPS, cv=3).predictions
    assert table["fold"][::2].tolist() == [1, 1, 0, 0, 2, 2, 0, 0, 1, 2, 2, 1]  # 1.9's own


@pytest.fixture
def subjects_seen(monkeypatch):
    seen, original = [], _experience.left_out_distances
    monkeypatch.setattr(
        _experience, "left_out_distances", lambda *a: seen.append(a[3]) or original(*a)
    )
    return seen


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize(
    ("make", "n_judges"),
    [(make_dominant_muap_pipeline, 0), (make_diagnosis_pipeline, 1), (make_portable_pipeline, 3)],
)
def test_one_call_brings_the_subjects_to_every_pipeline_inside_a_search(
    make, n_judges, routing, cohort, subjects_seen
):
    search = GridSearchCV(
        make(), {name: [step] for name, step in make().steps}, cv=2, error_score="raise"
    )
    with sklearn.config_context(enable_metadata_routing=routing):
        model = fit_by_subject(search, cohort.data, cohort.target, cohort.groups)
    sizes = [len(set(subjects)) for subjects in subjects_seen]
    assert sorted(sizes) == sorted([4, 5, 9] * n_judges)
    assert (model.cv, model.refit) == (2, True) and not hasattr(search, "best_estimator_")
    assert model.best_score_ == model.cv_results_["mean_test_score"][0]


@pytest.mark.parametrize("routing", [False, True])
def test_a_search_may_replace_the_step_that_takes_the_subjects(routing):
    model = make_pipeline(CheckedFeatures([("a", Sizes())]), NearestCentroid())
    search = GridSearchCV(model, [{"checkedfeatures": [Sizes()]}, {}], cv=2, error_score="raise")
    with sklearn.config_context(enable_metadata_routing=routing):
        assert len(fit_by_subject(search, X, Y, GROUPS).cv_results_["params"]) == 2


def test_a_versions_subject_is_that_of_its_recording(subjects_seen):
    order = np.random.default_rng(0).permutation(24)
    inner = make_pipeline(CheckedFeatures([("a", Sizes())]), NearestCentroid())
    model = AugmentedClassifier(inner, [StrongerContraction(2), BatchGain()])
    model.fit([X[row] for row in order], Y[order], GROUPS[order])
    assert subjects_seen[0].tolist() == GROUPS[order].repeat(3).tolist()


def test_the_limits_of_the_familiar_are_set_on_subjects_that_are_left_out_whole():
    rng = np.random.default_rng(0)
    groups = rng.permutation(np.arange(80) // 8)
    features = rng.normal(size=(10, 4))[groups]
    found = _distances.left_out_distances(features, features, groups % 2, groups)
    for subject in range(10):
        rest, own = features[groups != subject], features[groups == subject]
        cloud = _distances.Cloud.of(rest, rest, groups[groups != subject] % 2)
        assert_allclose(found[groups == subject], cloud.distances(own, own))


@pytest.mark.parametrize("cv", [None, 3])
def test_each_permutation_scores_as_evaluate_does_on_its_labels(cv):
    features = np.random.default_rng(0).standard_t(2, size=(24, 12))
    model = make_pipeline(StandardScaler(), PCA(2), NearestCentroid())
    found = permutation_test(model, features, Y, GROUPS, cv=cv, n_permutations=4, progress=False)
    rng = np.random.default_rng(0)
    for score in found.permutation_scores:
        y = rng.permutation(Y[::2])[GROUPS]
        said = evaluate(model, features, y, GROUPS, cv=cv).predictions["prediction"]
        assert score == pytest.approx(balanced_accuracy_score(y, said))


def test_all_of_a_recordings_windows_are_pooled():
    sizes = FunctionTransformer(lambda windows: np.log(windows.std(axis=2)))
    model = WindowClassifier(make_pipeline(sizes, LogisticRegression()), window_ms=250).fit(X, Y)
    halves = [Recording(x.signal[:500], 2000) for x in (X[0], X[-1])]
    both = Recording(np.hstack([half.signal for half in halves]), 2000)
    assert_allclose(model.predict_proba([both])[0], model.predict_proba(halves).mean(axis=0))


@pytest.mark.parametrize("is_searched", [False, True])
def test_a_recording_with_no_whole_window_is_left_out(is_searched):
    model = WindowClassifier(ExtraTreesClassifier(2), window_ms=50 if is_searched else 250)
    if is_searched:
        model = GridSearchCV(model, {"window_ms": [50, 250]}, cv=2, error_score="raise")
    rows = [X[0].crop(0, 0.24), X[1].crop(0, 0.25), *X[2:]]
    left_out = evaluate(model, rows, Y, GROUPS, cv=2).left_out
    assert left_out["reason"].to_dict() == {0: "it has no usable 250 ms for a window"}
    with pytest.warns(RecordingWarning, match=r"row 0 \(it has no usable"):
        fit_by_subject(model, rows, Y, GROUPS)


QUIET_SEARCH = """
import warnings, numpy as np
from sklearn.model_selection import GridSearchCV
from sklearn.naive_bayes import GaussianNB
from skmuap.exceptions import RecordingWarning
from skmuap.model_selection import evaluate

class Loud(GaussianNB):
    def fit(self, X, y):
        warnings.warn("hidden", RecordingWarning), warnings.warn("shown")
        return super().fit(X, y)

warnings.simplefilter("ignore", RecordingWarning)
rows = np.arange(12)
search = GridSearchCV(Loud(), {}, cv=2, n_jobs=2)
print(evaluate(search, rows[:, None], np.array(["NOR", "ALS"])[rows % 2], rows, cv=2).warnings)
"""


@pytest.mark.slow
@pytest.mark.skipif(
    sklearn.__version__.startswith("1.6."), reason="it sends filters to its workers from 1.7 on"
)
def test_the_users_filters_hold_in_the_workers_of_a_search():
    done = subprocess.run([sys.executable, "-c", QUIET_SEARCH], capture_output=True, text=True)
    assert "shown" in done.stderr and "hidden" not in done.stderr and "hidden" in done.stdout


def test_listed_folds_count_the_rows_of_x_even_if_some_are_left_out():
    rows, folds = [X[0].with_signal(0 * X[0].signal), *X[1:]], GROUPS % 3
    model = make_pipeline(Sizes(), LogisticRegression())
    table = evaluate(model, rows, Y, GROUPS, cv=list(PredefinedSplit(folds).split())).predictions
    assert table["fold"].to_dict() == dict(list(enumerate(folds))[1:])
    theirs = cross_val_predict(
        model, rows[1:], Y[1:], cv=PredefinedSplit(folds[1:]), method="predict_proba"
    )
    assert_allclose(table.filter(like="probability_"), theirs)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_rare_class_does_not_cut_the_number_of_inner_folds():
    X, y = np.random.default_rng(0).normal(size=(12, 2)), np.repeat(["ALS", "NOR"], [3, 9])
    search = GridSearchCV(NearestCentroid(), {}, cv=5)
    assert fit_by_subject(search, X, y, np.arange(12)).n_splits_ == 5
