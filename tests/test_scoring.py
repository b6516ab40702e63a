"""Scorers of subjects, and the user's own metrics."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from feature_tables import make_table, pooled
from sklearn.base import clone
from sklearn.feature_selection import RFECV
from sklearn.linear_model import RidgeClassifier
from sklearn.metrics import (
    accuracy_score,
    balanced_accuracy_score,
    cohen_kappa_score,
    log_loss,
    make_scorer,
    roc_auc_score,
)
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    PredefinedSplit,
    TunedThresholdClassifierCV,
    cross_val_predict,
)
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmuap.exceptions import ScoreWarning
from skmuap.model_selection import _own_scores, evaluate, fit_by_subject, make_subject_scorer
from skmuap.model_selection._own_scores import _with_unseen
from skmuap.model_selection._scoring import Answers

X, Y, GROUPS = STUDY = make_table()
MODEL, CV = GaussianNB(), GroupKFold(3)


@pytest.fixture
def few_draws(monkeypatch):
    monkeypatch.setattr(_own_scores, "_DRAWS", 10)


def by_hand(model):
    scores = []
    for train, test in CV.split(*STUDY):
        fitted = clone(model).fit(X[train], Y[train])
        scores.append(balanced_accuracy_score(*pooled(fitted, X[test], Y[test], GROUPS[test])))
    return np.mean(scores)


def make_search(**options):
    options = {"scoring": make_subject_scorer()} | options
    return GridSearchCV(MODEL, {"var_smoothing": [1e-9, 10]}, cv=CV, error_score="raise", **options)


@pytest.mark.parametrize("routing", [False, True])
def test_a_search_scores_subjects_however_it_is_fitted(routing):
    expected = [by_hand(GaussianNB(var_smoothing=value)) for value in (1e-9, 10)]
    several = {"scoring": {"rows": "accuracy", "score": make_subject_scorer()}, "refit": "score"}
    with sklearn.config_context(enable_metadata_routing=routing):
        labels = Y if routing else pd.Series(Y, pd.Index(GROUPS, name="subject"))
        searches = [
            fit_by_subject(make_search(), *STUDY),
            fit_by_subject(make_search(**several), *STUDY),
            fit_by_subject(make_pipeline(StandardScaler(with_std=False), make_search()), *STUDY)[
                -1
            ],
            make_search().fit(X, labels, groups=GROUPS),
        ]
    for search in pickle.loads(pickle.dumps(searches)):
        assert search.cv_results_["mean_test_score"] == pytest.approx(expected)


def test_a_subject_scorer_without_subjects_says_how_to_give_them():
    with pytest.raises(ValueError, match="fit_by_subject"):
        make_search().fit(X, Y, groups=GROUPS)
    with pytest.raises(ValueError, match="more than one label"):
        make_subject_scorer()(clone(MODEL).fit(X, Y), X, Y, GROUPS // 2)
    with pytest.raises(ValueError, match="not a scorer"):
        make_subject_scorer("kappa")
    for metric in (roc_auc_score, log_loss):
        with pytest.raises(ValueError, match="Wrap it in make_scorer"):
            make_subject_scorer(metric)
    X2, *rest = make_table(classes=("ALS", "NOR"))
    for kind in (RFECV, TunedThresholdClassifierCV):
        with pytest.raises(ValueError, match="cannot reach the scorer"):
            fit_by_subject(kind(RidgeClassifier(), scoring=make_subject_scorer()), X2, *rest)


def test_a_subject_scorer_counts_a_tie_as_wrong_and_takes_any_metric():
    model = KNeighborsClassifier(1).fit([[0], [10]], ["ALS", "NOR"])
    cases = [[0], [10], [0], [10], [0], [10]], ["ALS"] * 2 + ["NOR"] * 2 + ["ALS", "NOR"]
    for metric in (
        "accuracy",
        accuracy_score,
        make_scorer(accuracy_score),
        lambda a, b, c=0: np.mean(a == b),
    ):
        assert make_subject_scorer(metric)(model, *cases, [0, 0, 1, 1, 2, 3]) == 0.5
    assert make_subject_scorer("roc_auc")(model, *cases, [0, 0, 1, 1, 2, 3]) == 3.5 / 4


def test_own_metrics_are_those_of_the_pooled_answers(few_draws):
    scoring = {"kappa": make_scorer(cohen_kappa_score), "loss": "neg_log_loss"}
    result = evaluate(MODEL, *STUDY, cv=CV, scoring=scoring)
    said, shares = (
        cross_val_predict(MODEL, X, Y, groups=GROUPS, cv=CV, method=method)
        for method in ("predict", "predict_proba")
    )
    scores, subjects = result.further_scores, result.subjects
    assert scores.loc["recording", "score"][["kappa", "loss"]].tolist() == pytest.approx(
        [cohen_kappa_score(Y, said), -log_loss(Y, shares)]
    )
    kappa = cohen_kappa_score(subjects["label"], subjects["prediction"])
    assert scores.loc["subject", "kappa"][["score", "majority"]].tolist() == pytest.approx(
        [kappa, 0]
    )
    priors = pd.Series(Y).value_counts(normalize=True)
    assert scores.loc[("recording", "loss"), "majority"] == pytest.approx(priors @ np.log(priors))
    assert "kappa" in repr(result) and "kappa" in result.to_dict()["further_scores"]["subject"]


def test_a_metric_that_ranks_gets_the_decision_function(few_draws):
    X, y, groups = make_table(classes=("ALS", "NOR"))
    scores = evaluate(RidgeClassifier(), X, y, groups, cv=CV, scoring="roc_auc").further_scores
    values = cross_val_predict(
        RidgeClassifier(), X, y, groups=groups, cv=CV, method="decision_function"
    )
    means = pd.Series(values).groupby(groups).mean()
    expected = [roc_auc_score(y, values), roc_auc_score(means.index % 2, means)]
    assert scores.xs("roc_auc", level="metric")["score"].tolist() == pytest.approx(expected)


def test_an_own_metrics_interval_is_near_ours_for_the_same_metric():
    def recall(y, said):
        return np.mean([np.mean(said[y == label] == label) for label in np.unique(y)])

    # GroupKFold(3) of scikit-learn 1.9. Older versions order subjects of one size otherwise.
    folds = PredefinedSplit(np.take([0, 0, 2, 2, 1, 2, 1, 0, 0, 2, 1, 1, 0, 2, 0, 1, 2, 1], GROUPS))
    for effect in (1.5, 50):
        result = evaluate(MODEL, *make_table(effect=effect), cv=folds, scoring={"mine": recall})
        own = result.further_scores.xs("mine", level="metric").to_numpy()
        ours = result.scores.xs("balanced_accuracy", level="metric").to_numpy()
        assert own == pytest.approx(ours, abs=0.06)


def test_a_namesake_of_our_metric_keeps_both_and_repeats_are_averaged(few_draws):
    scoring = {
        "accuracy": lambda y, said: np.sum(y == said),
        "balanced_accuracy": "balanced_accuracy",
    }
    result = evaluate(MODEL, *STUDY, cv=3, n_repeats=2, scoring=scoring)
    own = result.further_scores.loc["recording"]
    assert own.loc["own_accuracy", "score"] == pytest.approx(result.accuracy * len(Y))
    assert own.loc["balanced_accuracy"].equals(
        result.scores.loc["recording"].loc["balanced_accuracy"]
    )
    assert repr(result).count("balanced accuracy") == 1


def test_a_metric_that_fails_costs_no_other_score():
    with pytest.warns(ScoreWarning, match="'f1' failed"):
        result = evaluate(MODEL, *STUDY, cv=CV, scoring=["f1"])
    assert result.further_scores.loc["recording", "f1"].isna().all() and result.cautions
    json.dumps(result.to_dict(), allow_nan=False)


def test_an_unseen_case_has_its_highest_probability_on_the_class_that_it_says():
    classes, support = np.array(["a", "b", "c"]), np.array([[0.1, 0.7, 0.2], [0.5, 0.2, 0.3]])
    answers = Answers(classes, np.array(["a", "a"]), np.array(["b", "a"]), support, "probability")
    right = _with_unseen(answers, True, np.random.RandomState(0))
    assert right.support[2:].tolist() == [[0.7, 0.1, 0.2], [0.5, 0.2, 0.3]]
    wrong = _with_unseen(answers, False, np.random.RandomState(0))
    assert "a" not in wrong.said[2:] and list(wrong.said) == list(classes[wrong.support.argmax(1)])
