"""Permuting features in the held-out folds."""

import numpy as np
import pandas as pd
import pytest
from feature_tables import make_table
from sklearn.base import clone
from sklearn.ensemble import StackingClassifier, VotingClassifier
from sklearn.impute import SimpleImputer
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skmuap.familiarity import CheckedFeatures, FallbackClassifier
from skmuap.feature_extraction import InterferenceFeatures
from skmuap.model_selection import evaluate, feature_importances
from skmuap.model_selection._importances import _donors
from skmuap.preprocessing import EMGFilter
from skmuap.windows import WindowClassifier

X, Y, GROUPS = make_table(effect=3)
CV = GroupKFold(3)


def test_an_importance_is_the_fall_of_the_held_out_score():
    table = pd.DataFrame(X, columns=["a[0]", "a1", "b0", "b1"])
    families = {"first": "a[0]", "noise": ["b*"], "all": "*"}
    found = feature_importances(
        GaussianNB(), table, Y, GROUPS, cv=CV, families=families, n_repeats=3
    )
    rng = np.random.RandomState(0)
    donors = [_donors(GROUPS, rng) for _ in range(3)]

    def score(columns, rows):
        changed, said = X.copy(), Y.copy()
        changed[:, columns] = X[rows][:, columns]
        for train, test in CV.split(X, Y, GROUPS):
            said[test] = GaussianNB().fit(X[train], Y[train]).predict(changed[test])
        return balanced_accuracy_score(Y, said)

    plain = score([], donors[0])
    assert found.attrs["score"] == pytest.approx(plain)
    assert list(found.index) == ["all", "first", "noise"]
    for name, columns in {"first": [0], "noise": [2, 3], "all": [0, 1, 2, 3]}.items():
        falls = [plain - score(columns, rows) for rows in donors]
        assert found.loc[name].tolist() == pytest.approx(
            [np.mean(falls), np.std(falls), len(columns)]
        )


@pytest.mark.parametrize("seed", range(3))
def test_each_subject_draws_on_one_other_subject(seed):
    givers = pd.Series(GROUPS[_donors(GROUPS, np.random.RandomState(seed))]).groupby(GROUPS)
    assert (givers.nunique() == 1).all() and sorted(givers.first()) == list(range(18))
    assert (givers.first() != np.arange(18)).all()


def test_only_features_that_the_model_reads_matter_per_subject():
    model = make_pipeline(FunctionTransformer(lambda X: X[:, :1]), GaussianNB())
    found = feature_importances(model, X, Y, GROUPS, cv=CV, level="subject", n_repeats=2)
    assert found["importance"].gt(0).to_dict() == {
        "x0": True,
        "x1": False,
        "x2": False,
        "x3": False,
    }
    scores = evaluate(model, X, Y, GROUPS, cv=CV).scores
    assert found.attrs["score"] == pytest.approx(
        scores.loc["subject", "balanced_accuracy"]["score"]
    )
    with pytest.raises(ValueError, match="No feature matches y. They have names such as x0"):
        feature_importances(model, X, Y, GROUPS, cv=CV, families=["x0", "y"])


CHECKED = CheckedFeatures([("pattern", InterferenceFeatures())])
PLAIN = make_pipeline(EMGFilter(), CHECKED, SimpleImputer(), GaussianNB(var_smoothing=0.01))
WRAPPED = {
    "pipeline": PLAIN,
    "search": GridSearchCV(PLAIN, {"emgfilter__n_jobs": [1]}, cv=2),
    "ensemble": VotingClassifier([("a", PLAIN), ("b", clone(PLAIN))], voting="soft"),
    "fallback": make_pipeline(EMGFilter(), FallbackClassifier(PLAIN[1:], PLAIN[1:])),
}


@pytest.mark.shares_cache
@pytest.mark.parametrize("name", WRAPPED)
def test_a_model_of_recordings_has_the_importances_of_its_table(cohort, name):
    table = clone(PLAIN[:2]).set_output(transform="pandas").fit_transform(cohort.data)
    options = {
        "cv": 3,
        "n_repeats": 1,
        "families": ["pattern__*", "*turns*"],
        "scoring": "neg_log_loss",
    }
    found, expected = (
        feature_importances(model, rows, cohort.target, cohort.groups, **options)
        for model, rows in [(WRAPPED[name], cohort.data), (PLAIN[2:], table)]
    )
    pd.testing.assert_frame_equal(found, expected)
    assert found.attrs["simulated"] and found["importance"].iloc[0] > 0


def test_families_by_extractor_leave_out_what_only_judges_the_signal(cohort):
    study = cohort.data, cohort.target, cohort.groups
    found = feature_importances(PLAIN, *study, cv=2, families="extractor", n_repeats=1)
    assert found["n_features"].to_dict() == {"pattern": len(InterferenceFeatures().feature_names())}
    with pytest.raises(ValueError, match="one row of features for each recording"):
        feature_importances(WindowClassifier(GaussianNB(), rate_hz=1000), *study, cv=2)


@pytest.mark.shares_cache
def test_a_stack_is_opened_at_its_members(cohort):
    stack = StackingClassifier([("a", PLAIN)], cv=2)
    options = {"cv": 3, "families": "extractor", "n_repeats": 1, "scoring": "neg_log_loss"}
    found = feature_importances(stack, cohort.data, cohort.target, cohort.groups, **options)
    assert list(found.index) == ["pattern"] and found["importance"].item() != 0


def test_the_auc_of_three_classes_is_that_of_an_evaluation():
    found = feature_importances(GaussianNB(), X, Y, GROUPS, cv=CV, scoring="roc_auc", n_repeats=1)
    scores = evaluate(GaussianNB(), X, Y, GROUPS, cv=CV).further_scores
    assert found.attrs["score"] == pytest.approx(scores.loc[("recording", "roc_auc"), "score"])


def test_nested_extractors_are_of_the_outermost_family():
    table = pd.DataFrame(X, columns=["unit__time__a", "unit__wavelet__b", "pattern__c", "age"])
    found = feature_importances(GaussianNB(), table, Y, GROUPS, cv=CV, families="extractor")
    assert found["n_features"].to_dict() == {"unit": 2, "pattern": 1, "age": 1}


def test_a_family_is_one_pattern_or_any_of_several():
    for families, sizes in [("x[01]", {"x[01]": 2}), ({"ends": ["x0", "x3"]}, {"ends": 2})]:
        found = feature_importances(GaussianNB(), X, Y, GROUPS, cv=CV, families=families)
        assert found["n_features"].to_dict() == sizes
