import json

import numpy as np
import pandas as pd
import pytest
import sklearn
from scipy.sparse import csr_array
from sklearn.compose import make_column_transformer
from sklearn.ensemble import BaggingClassifier, VotingClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression, RidgeClassifier
from sklearn.metrics import balanced_accuracy_score, recall_score
from sklearn.model_selection import (
    FixedThresholdClassifier,
    GridSearchCV,
    KFold,
    LeaveOneGroupOut,
    StratifiedGroupKFold,
    cross_val_predict,
)
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skmuap import FeatureExtractor, Recording
from skmuap.exceptions import LeakageWarning, RecordingWarning, ScoreWarning
from skmuap.feature_extraction import InterferenceFeatures
from skmuap.model_selection import evaluate, predict_subjects
from skmuap.model_selection._fitting import _best_candidate
from skmuap.pipeline import make_dominant_muap_pipeline

rng = np.random.default_rng(0)
GROUPS = np.repeat(np.arange(24), 6)
Y = np.array(["NOR", "NOR", "MYO", "ALS"])[GROUPS % 4]
# Features that tell the subject and nothing of the class.
FINGERPRINTS = rng.normal(0, 1, (24, 5))[GROUPS] + rng.normal(0, 0.01, (144, 5))
INFORMATIVE = (
    FINGERPRINTS + rng.normal(0, 1, (144, 5)) + 2 * (Y[:, None] == ["NOR", "MYO", "ALS", "", ""])
)


def test_predictions_and_scores_agree_with_scikit_learn():
    result = evaluate(LogisticRegression(), INFORMATIVE, Y, GROUPS)
    said = cross_val_predict(
        LogisticRegression(), INFORMATIVE, Y, groups=GROUPS, cv=LeaveOneGroupOut()
    )
    assert result.predictions["prediction"].tolist() == said.tolist()
    als, myo, nor = recall_score(Y, said, average=None)
    scores = result.scores.loc["recording"]
    assert scores["score"].to_dict() == pytest.approx(
        {
            "accuracy": np.mean(said == Y),
            "balanced_accuracy": balanced_accuracy_score(Y, said),
            "specificity": nor,
            "sensitivity_ALS": als,
            "sensitivity_MYO": myo,
        }
    )
    assert scores["majority"].tolist() == pytest.approx([0.5, 1 / 3, 1, 0, 0])
    assert (scores["low"] < scores["score"]).all() and (scores["high"] > scores["score"]).all()
    assert json.loads(json.dumps(result.to_dict()))["n_subjects"] == 24


def test_leakage_is_shown_and_kept_out_of_the_score():
    result = evaluate(KNeighborsClassifier(1), FINGERPRINTS, Y, GROUPS, leakage=True)
    assert result.accuracy < 0.55
    assert result.scores.loc[("recording", "accuracy"), "random_split"] == 1


def test_copies_of_a_subjects_recordings_do_not_narrow_the_interval():
    few, many = (
        evaluate(
            KNeighborsClassifier(1), *(np.repeat(a, n, axis=0) for a in (INFORMATIVE, Y, GROUPS))
        ).scores
        for n in (1, 5)
    )
    pd.testing.assert_frame_equal(few, many)


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("inner", [None, 3, StratifiedGroupKFold(3)])
@pytest.mark.parametrize(
    "wrap",
    [
        lambda search: search,
        lambda search: VotingClassifier([("only", search)]),
        lambda search: make_pipeline(StandardScaler(), search),
    ],
)
def test_groups_reach_the_inner_split(routing, inner, wrap):
    def scorer(model, X, y):
        assert model.kneighbors(X)[0].min() > 0.1, "a training subject is in the inner test fold"
        return model.score(X, y)

    order = np.random.default_rng(0).permutation(144)
    search = GridSearchCV(
        KNeighborsClassifier(),
        {"n_neighbors": [1, 9]},
        cv=inner,
        scoring=scorer,
        error_score="raise",
    )
    with sklearn.config_context(enable_metadata_routing=routing):
        result = evaluate(wrap(search), FINGERPRINTS[order], Y[order], GROUPS[order], cv=3)
    assert len(result.best_params) == 3
    assert search.cv is inner


def test_splits_that_leak_are_called_so():
    shuffled = KFold(3, shuffle=True, random_state=0)
    with pytest.warns(LeakageWarning):
        assert (
            "NOT by subject"
            in evaluate(RidgeClassifier(), INFORMATIVE, Y, GROUPS, cv=shuffled).split
        )
    with pytest.warns(LeakageWarning, match="inner KFold"):
        evaluate(
            GridSearchCV(RidgeClassifier(), {"alpha": [1]}, cv=shuffled),
            INFORMATIVE,
            Y,
            GROUPS,
            cv=2,
        )


@pytest.mark.parametrize(
    ("labels", "options", "metrics"),
    [
        ([0, 1], {}, ["specificity", "sensitivity_1"]),
        ([False, True], {}, ["specificity", "sensitivity_True"]),
        (["a", "b"], {}, ["sensitivity_a", "sensitivity_b"]),
        (["a", "b"], {"normal_label": "b"}, ["specificity", "sensitivity_a"]),
    ],
)
def test_any_two_labels(labels, options, metrics):
    y = pd.Series(np.where(Y == "NOR", *labels), index=range(500, 644))
    result = evaluate(RidgeClassifier(), INFORMATIVE, y, GROUPS, **options)
    assert list(result.scores.loc["subject"].index[2:]) == metrics
    assert result.accuracy > 0.6


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"groups": None}, "groups must give"),
        ({"groups": GROUPS[1:]}, "one value for each"),
        ({"groups": GROUPS // 4}, "more than one label"),
        ({"y": [None, *Y[1:]]}, "y is missing for row 0"),
        ({"y": np.where(GROUPS, Y, "rare")}, "'rare': 1"),
        ({"cv": 99}, "more folds"),
        ({"cv": [([0, 1], [5, 5])]}, "each listed once"),
        ({"cv": [([], [5])]}, "to train on"),
        ({"normal_label": "well"}, "normal_label"),
    ],
)
def test_mistakes_are_explained(changes, cause):
    with pytest.raises(ValueError, match=cause):
        evaluate(RidgeClassifier(), INFORMATIVE, **({"y": Y, "groups": GROUPS} | changes))


def test_signal_steps_run_once_with_the_same_result_and_dead_recordings_are_left_out(cohort):
    X = [np.zeros(9000), *(recording.signal for recording in cohort.data)]
    y, groups = np.r_[["ALS"], cohort.target], np.r_[["ALS01"], cohort.groups]
    pipeline = make_dominant_muap_pipeline(fs=10_000).set_output(transform="pandas")
    result = evaluate(pipeline, X, y, groups)
    assert result.left_out["recording"].to_dict() == {0: "row 0"}
    said = cross_val_predict(pipeline, X[1:], y[1:], groups=groups[1:], cv=LeaveOneGroupOut())
    assert result.predictions["prediction"].tolist() == said.tolist()
    assert "row 0" in str(result)


def test_a_step_that_learns_is_fitted_inside_each_fold(cohort):
    class Learner(FeatureExtractor):
        sizes = []

        def fit(self, X, y=None):
            self.sizes.append(len(X))
            return self

        def feature_names(self):
            return ["size"]

        def transform_one(self, recording):
            return [recording.signal.std()]

    evaluate(make_pipeline(Learner(), RidgeClassifier()), cohort.data, cohort.target, cohort.groups)
    assert Learner.sizes == [16] * 9


def test_subjects_pool_mean_probabilities_or_votes():
    model = LogisticRegression().fit(INFORMATIVE, Y)
    pooled = predict_subjects(model, INFORMATIVE, GROUPS)
    assert pooled.filter(like="probability").loc[3].tolist() == pytest.approx(
        model.predict_proba(INFORMATIVE[18:24]).mean(axis=0)
    )
    votes = predict_subjects(RidgeClassifier().fit([[0], [10]], ["a", "b"]), [[0], [0], [0], [99]])
    assert votes.iloc[0].tolist() == [4, "a", 0.75, 0.25]


def test_a_new_patient_with_nothing_usable_gets_no_diagnosis(cohort):
    model = make_dominant_muap_pipeline().fit(cohort.data, cohort.target)
    with pytest.warns(RecordingWarning, match="dead"):
        pooled = predict_subjects(
            model, [cohort.data[0], Recording(np.zeros(9000), 10_000, "dead")], ["a", "b"]
        )
    assert pooled["prediction"].isna().tolist() == [False, True]


def test_an_inner_split_that_the_subjects_cannot_reach_is_warned_of():
    bag = BaggingClassifier(GridSearchCV(KNeighborsClassifier(), {"p": [1]}), 2, random_state=0)
    with pytest.warns(LeakageWarning, match="cannot reach"):
        evaluate(bag, INFORMATIVE, Y, GROUPS, cv=2)


def test_one_error_does_not_narrow_the_interval():
    X = pd.get_dummies(Y)
    X.iloc[0] = X.iloc[-1]
    assert (
        evaluate(RidgeClassifier(), X, Y, GROUPS).scores.loc[("recording", "accuracy"), "low"]
        < 0.858
    )


def test_subjects_follow_a_classifiers_own_threshold():
    eager = FixedThresholdClassifier(LogisticRegression(), threshold=0.05)
    y, groups = pd.Series(Y != "NOR", dtype=object)[::6], pd.Series([1, "two", *range(3, 25)])
    scores = evaluate(eager, INFORMATIVE[::6], y, groups).scores["score"]
    assert scores["subject"].tolist() == scores["recording"].tolist()


def test_recordings_may_stand_beside_other_columns(cohort):
    X = pd.DataFrame({"emg": [Recording(np.zeros(9000), 10_000), *cohort.data[1:]], "age": 40})
    columns = make_column_transformer(
        (InterferenceFeatures(["bands"]), "emg"), remainder="passthrough"
    )
    result = evaluate(make_pipeline(columns, RidgeClassifier()), X, cohort.target, cohort.groups)
    assert (len(result.left_out), result.simulated) == (1, True)


@pytest.mark.parametrize("estimator", [LinearRegression(), StandardScaler(), RidgeClassifier])
def test_only_a_classifier_is_evaluated(estimator):
    with pytest.raises(ValueError, match="not a classifier"):
        evaluate(estimator, INFORMATIVE, Y, GROUPS)


def test_rows_may_be_ragged_lists_or_sparse():
    expected = evaluate(GaussianNB(), INFORMATIVE, Y, GROUPS, cv=2).accuracy
    ragged = [[*row, *[0] * (index % 2)] for index, row in enumerate(INFORMATIVE)]
    for X, step in [
        (ragged, lambda rows: np.array([row[:5] for row in rows])),
        (csr_array(INFORMATIVE), lambda rows: rows.toarray()),
    ]:
        model = make_pipeline("passthrough", FunctionTransformer(step), GaussianNB())
        assert evaluate(model, X, Y, GROUPS, cv=2).accuracy == expected


def test_a_parameter_with_several_values_for_each_row_follows_its_rows():
    class Echo(GaussianNB):
        def fit(self, X, y, copy, other):
            assert (copy == X).all() and other == [1, 2]
            return super().fit(X, y)

    params = {"copy": INFORMATIVE, "other": [1, 2]}
    assert evaluate(Echo(), INFORMATIVE, Y, GROUPS, cv=2, params=params).accuracy > 0.5


def test_weights_are_the_folds_mean_for_one_standard_deviation():
    result, weights = evaluate(LogisticRegression(), INFORMATIVE, Y, GROUPS, cv=3), []
    for fold in range(3):
        train = result.predictions["fold"] != fold
        X = INFORMATIVE[train]
        weights.append(LogisticRegression().fit(X, Y[train]).coef_ * X.std(axis=0))
    np.testing.assert_allclose(result.weights.T, np.mean(weights, axis=0))


def test_a_fold_in_which_one_candidate_has_a_score_still_counts():
    nan = np.nan
    results = {"mean_test_score": [nan, nan], "split0_test_score": [nan, 0.6]}
    with pytest.warns(ScoreWarning, match="inner folds that had scores"):
        assert _best_candidate(True, results | {"split1_test_score": [nan, nan]}) == 1
