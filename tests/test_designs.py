"""Hold-outs, external cohorts, learning curves, and what an evaluation keeps and prints."""

import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from feature_tables import make_table, pooled
from numpy.testing import assert_allclose
from scipy.sparse import coo_matrix
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import make_column_transformer
from sklearn.ensemble import VotingClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score, log_loss
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    GroupShuffleSplit,
    PredefinedSplit,
    cross_val_predict,
)
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.semi_supervised import SelfTrainingClassifier
from sklearn.svm import SVC

from skmuap import model_selection as ms
from skmuap.exceptions import LeakageWarning, ScoreWarning
from skmuap.feature_extraction import InterferenceFeatures
from skmuap.pipeline import make_diagnosis_pipeline
from skmuap.report import write_report

X, Y, GROUPS = STUDY = make_table()
MODEL = GaussianNB()
OF_SIGNALS = make_pipeline(InterferenceFeatures(), SimpleImputer(), SVC())
IS_HELD = GROUPS >= 12
HOLD_OUT = PredefinedSplit(np.where(IS_HELD, 0, -1))


@pytest.mark.filterwarnings("error")
def test_a_hold_out_scores_only_what_it_tests():
    result = ms.evaluate(MODEL, *STUDY, cv=HOLD_OUT)
    model, held = clone(MODEL).fit(X[~IS_HELD], Y[~IS_HELD]), [each[IS_HELD] for each in STUDY]
    assert result.accuracy == pytest.approx(model.score(*held[:2]))
    per_subject = result.scores.loc[("subject", "balanced_accuracy"), "score"]
    assert per_subject == pytest.approx(balanced_accuracy_score(*pooled(model, *held)))
    assert (result.split, result.design) == ("by subject, holding out 6 of 18", "hold-out")
    assert list(result.predictions.index) == list(np.flatnonzero(IS_HELD))
    assert list(result.not_tested.index) == list(np.flatnonzero(~IS_HELD))
    assert not result.cautions and not result.leaks
    with pytest.raises(AttributeError, match="cannot assign"):
        result.leaks = True
    with pytest.raises(TypeError, match="takes 1 positional"):
        ms.Evaluation(result.scores)
    assert set(result.normal_against_abnormal().not_tested["label"]) == {"NOR", "abnormal"}


def test_hold_outs_of_different_subjects_are_folds_of_one_split():
    folds = np.where(IS_HELD, GROUPS // 3 - 4, -1)
    result = ms.evaluate(MODEL, *STUDY, cv=PredefinedSplit(folds))
    assert result.predictions["fold"].tolist() == folds[IS_HELD].tolist() and not result.repeats
    twice = [(GROUPS < 12, IS_HELD)] * 2
    assert len(ms.evaluate(MODEL, *STUDY, cv=twice).repeats) == 2


def test_several_hold_outs_are_scored_together():
    cv = GroupShuffleSplit(3, test_size=0.5, random_state=1)
    result, splits = ms.evaluate(MODEL, *STUDY, cv=cv), list(cv.split(*STUDY))
    right = [clone(MODEL).fit(X[a], Y[a]).predict(X[b]) == Y[b] for a, b in splits]
    assert result.accuracy == pytest.approx(np.concatenate(right).mean())
    assert len(result.repeats) == 3 and result.split.endswith("9 of 18, 3 times")
    tested = np.unique(np.concatenate([b for _, b in splits]))
    assert f"{len(tested)} recordings of {len(set(GROUPS[tested]))} subjects" in repr(result)
    assert result.to_dict()["n_recordings"] == len(tested) and "of all 3 splits" in repr(result)
    with pytest.warns(ScoreWarning, match="3 splits, and only the first"):
        ms.permutation_test(MODEL, *STUDY, cv=cv, n_permutations=1, progress=False)


def test_a_predefined_split_follows_its_rows_past_an_unusable_one(cohort):
    data = [cohort.data[0].with_signal(0 * cohort.data[0].signal), *cohort.data[1:]]
    is_held = np.char.endswith(cohort.groups, "3")
    study = OF_SIGNALS, data, cohort.target, cohort.groups
    result = ms.evaluate(*study, cv=PredefinedSplit(is_held - 1))
    assert list(result.predictions.index) == list(np.flatnonzero(is_held))
    assert list(result.left_out.index) == [0]
    with pytest.raises(ValueError, match="each of the 18 rows"):
        ms.evaluate(*study, cv=PredefinedSplit([0, -1]))
    stress = ms.stress_test(*study, cv=PredefinedSplit(is_held - 1), stresses={"same": lambda x: x})
    assert stress["balanced_accuracy"].tolist() == [result.balanced_accuracy] * 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("held", "caution", "normal"),
    [
        ([0, 2, 3, 5], "No subject of MYO is tested", "NOR"),
        ([0, 3], "No subject of MYO, NOR is tested", None),
        ([0, 2, *range(1, 18, 3)], "No subject of MYO is trained on", "NOR"),
    ],
)
def test_a_hold_out_that_lacks_a_class_says_so_and_is_reported(held, caution, normal, tmp_path):
    with pytest.warns(ScoreWarning, match=caution):
        result = ms.evaluate(MODEL, *STUDY, cv=PredefinedSplit(np.isin(GROUPS, held) - 1))
    assert result.normal_label == normal and caution in result.details()
    assert np.isfinite(result.scores).all(axis=None)
    json.dumps(result.to_dict(), allow_nan=False)
    write_report(tmp_path / "r.html", result)
    assert "held-out subjects" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_the_checks_follow_a_hold_out():
    result = ms.evaluate(MODEL, *STUDY, cv=HOLD_OUT)
    test = ms.permutation_test(MODEL, *STUDY, cv=HOLD_OUT, n_permutations=9, progress=False)
    assert test.score == pytest.approx(result.balanced_accuracy)
    # Among the held-out subjects the wards tell the class, but otherwise than in training.
    wards = pd.DataFrame({"same": GROUPS % 3, "moved": (GROUPS + IS_HELD) % 3})
    found = ms.check_confounds(result, wards)
    assert found.alone["balanced_accuracy"].tolist() == [1, 0]
    assert found.strata.loc["same", "n_recordings"].sum() == IS_HELD.sum()


@pytest.mark.parametrize(("cv", "n_folds"), [(4, 4), (HOLD_OUT, 3)])
def test_the_leaky_split_trains_on_as_many_rows_as_the_honest_one(cv, n_folds):
    Recorder.seen.clear()
    ms.evaluate(Recorder(), np.column_stack([X, GROUPS]), Y, GROUPS, cv=cv, leakage=True)
    leaky = Recorder.seen[-n_folds:]
    assert list(map(len, leaky)) == pytest.approx([len(Y) * (1 - 1 / n_folds)] * n_folds, abs=1)
    assert all(own["subject"].nunique() > 15 for own in leaky)


def test_an_external_cohort_gets_the_scores_of_the_same_hold_out():
    model = ms.fit_by_subject(MODEL, *(each[~IS_HELD] for each in STUDY))
    renamed = np.char.replace(Y, "ALS", "NEU")[IS_HELD]
    external = model, X[IS_HELD], renamed, GROUPS[IS_HELD]
    with pytest.raises(ValueError, match=r"label_map=\{'NEU': 'ALS'\}"):
        ms.evaluate_fitted(*external)
    result = ms.evaluate_fitted(*external, label_map={"NEU": "ALS"}, scoring="f1_macro")
    held_out = ms.evaluate(MODEL, *STUDY, cv=HOLD_OUT)
    pd.testing.assert_frame_equal(result.scores, held_out.scores)
    assert (
        result.split == "an external cohort, in which no training row was found; NEU counts as ALS"
    )
    assert result.design == "external" and not result.leaks and not result.cautions
    assert not ms.compare(result, held_out, test="permutation")["difference"].any()
    card = ms.predict_subjects(ms.calibrate(model, result), X[:1]).attrs["model_card"]
    assert "of 12 subjects" in card and "On an external cohort: balanced accuracy" in card
    with pytest.raises(ValueError, match="fitted classifier"):
        ms.evaluate_fitted(MODEL, *STUDY)


@pytest.mark.parametrize(
    ("names", "example"),
    [
        (
            ["Neuropathy", "Myopathy", "Healthy"],
            {"Healthy": "NOR", "Myopathy": "MYO", "Neuropathy": "ALS"},
        ),
        ([0, 1, 2], dict.fromkeys(range(3), "...")),
        (["ALS", "MYO", "other"], {"other": "..."}),
    ],
)
def test_the_example_of_a_label_map_guesses_nothing_unsure(names, example):
    with pytest.raises(ValueError, match=re.escape(f"label_map={example}")):
        ms.evaluate_fitted(clone(MODEL).fit(X, Y), X, np.array(names)[GROUPS % 3], GROUPS)


@pytest.mark.shares_cache
def test_an_unfamiliar_external_cohort_gets_a_caution(cohort):
    model = make_diagnosis_pipeline().fit(cohort.data, cohort.target)
    louder = [own.with_signal(30 * own.signal) for own in cohort.data[::3]]
    with pytest.warns(ScoreWarning, match="6 of the 6 tested recordings unlike"):
        result = ms.evaluate_fitted(model, louder, cohort.target[::3], cohort.groups[::3])
    assert "not checked" in result.split and result.cautions


def test_a_model_knows_its_training_rows_but_not_coarse_ones():
    model = ms.fit_by_subject(MODEL, *(each[GROUPS < 13] for each in STUDY))
    with pytest.warns(LeakageWarning, match=f"trained on {np.sum(GROUPS == 12)} of these"):
        assert ms.evaluate_fitted(model, *(each[IS_HELD] for each in STUDY)).leaks
    coarse = X[:, :2].round(1), Y, GROUPS
    assert not ms.evaluate_fitted(ms.fit_by_subject(MODEL, *coarse), *coarse).leaks


def test_a_fitted_model_takes_a_kernel_against_its_training_rows():
    model = SVC(kernel="precomputed").fit(X[~IS_HELD] @ X[~IS_HELD].T, Y[~IS_HELD])
    kernel = X[IS_HELD] @ X[~IS_HELD].T
    result = ms.evaluate_fitted(model, kernel, Y[IS_HELD], GROUPS[IS_HELD])
    assert result.accuracy == pytest.approx(model.score(kernel, Y[IS_HELD]))


@pytest.mark.shares_cache
def test_each_folds_model_takes_recordings_and_gives_that_folds_answers(cohort):
    study = make_diagnosis_pipeline(), cohort.data, cohort.target, cohort.groups
    result = pickle.loads(pickle.dumps(ms.evaluate(*study, cv=3, return_estimator=True)))
    assert len(result.estimators) == 3 and ms.evaluate(MODEL, *STUDY, cv=2).estimators is None
    for fold, rows in result.predictions.groupby("fold"):
        model, data = result.estimators[fold], cohort.data[rows.index]
        assert_allclose(model.predict_proba(data), rows.filter(like="probability"))
    assert "of 6 subjects" in ms.predict_subjects(model, data).attrs["model_card"]
    assert len(ms.explain(model, data))
    assert not ms.evaluate_fitted(model, data, rows["label"], rows["subject"]).leaks
    with pytest.warns(LeakageWarning, match="trained on 12 of these"):
        ms.evaluate_fitted(model, *study[1:])


class Recorder(GaussianNB):
    seen = []

    def fit(self, X, y):
        self.seen.append(pd.DataFrame({"subject": X[:, -1], "label": y}))
        return super().fit(X[:, :-1], y)

    def predict(self, X):
        return super().predict(X[:, :-1])

    def predict_proba(self, X):
        return super().predict_proba(X[:, :-1])


def test_a_learning_curve_adds_whole_subjects_and_keeps_every_class():
    Recorder.seen.clear()
    labels, sizes = np.where(GROUPS < 12, "NOR", Y), [0.1, 9, 3, 1.0]
    cv, marked = GroupKFold(6), np.column_stack([X, GROUPS])
    curve, results = ms.subject_learning_curve(
        Recorder(), marked, labels, GROUPS, train_sizes=sizes, cv=cv, return_evaluations=True
    )
    assert list(curve.index) == list(results) == [3, 6, 9, 15]
    for fold, (train, _) in enumerate(cv.split(*STUDY)):
        fits = Recorder.seen[fold::6]
        subjects = [set(own["subject"]) for own in fits]
        assert list(map(len, subjects)) == [3, 6, 9, 15]
        assert subjects[0] < subjects[1] < subjects[2] < subjects[3] == set(GROUPS[train])
        assert all(set(own["label"]) == set(labels[train]) for own in fits)
        assert [len(own) for own in fits] == [np.isin(GROUPS, list(s)).sum() for s in subjects]
    whole = ms.evaluate(MODEL, X, labels, GROUPS, cv=cv).scores
    for level, prefix in [("recording", ""), ("subject", "subject_")]:
        found = curve.loc[15, [prefix + name for name in ("balanced_accuracy", "low", "high")]]
        assert_allclose(found, whole.loc[level, "balanced_accuracy"][:3])


@pytest.mark.parametrize("size", [2, 18, 1.5, 0.0, "half"])
def test_an_impossible_training_size_is_explained(size):
    with pytest.raises(ValueError, match="from 3, one for each class, to 17"):
        ms.subject_learning_curve(MODEL, *STUDY, train_sizes=[size])


def test_metadata_is_joined_by_name_subject_or_position(cohort):
    study = OF_SIGNALS, cohort.data, cohort.target, cohort.groups
    result = ms.evaluate(*study, cv=PredefinedSplit(np.char.endswith(cohort.groups, "3") - 1))
    rows = result.predictions.index
    table = cohort.metadata.assign(number=range(18), subject=cohort.groups, fold="mine")
    for given in (table, table[::-1], table.reset_index(drop=True), table.set_index("subject")):
        joined = result.join(given)
        assert joined["number"].tolist() == list(rows) and "subject_metadata" not in joined
        assert set(joined["fold_metadata"]) == {"mine"}
    ages = pd.Series(range(9), np.unique(cohort.groups), name="age")
    assert result.join(ages)["age"].tolist() == ages[cohort.groups[rows]].tolist()
    by_column = ages.rename_axis("subject").reset_index()[::-1]
    assert result.join(by_column).equals(result.join(ages))
    assert result.join(ages, "subject")["age"].to_dict() == {"ALS03": 2, "MYO03": 5, "NOR03": 8}
    assert result.join(table, "subject").loc["NOR03", "number"] == (4, 5)
    for given, cause in [
        (ages.drop("NOR03"), "no row for the subjects NOR03"),
        (pd.concat([ages, ages[:1]]), "several rows for ALS01"),
        (table[["number"]].reset_index()[1:], "17 rows, but X had 18"),
        (table[["number"]].reset_index()[::-1], "row numbers are out of order"),
        (table[::-1].reset_index(drop=True), "another order"),
        ("metadata.csv", "read_csv"),
        (table.set_index("subject")[::-1], "another order"),
    ]:
        with pytest.raises(ValueError, match=cause):
            result.join(given)


def test_the_summary_opens_with_the_headline_and_stays_short():
    X, _, groups = make_table(n_subjects=36)
    result = ms.evaluate(
        LogisticRegression(), X, np.char.add("c", (groups % 12).astype(str)), groups, cv=3
    )
    vars(result)["cautions"] = tuple(f"number {n}" for n in range(9))
    lines = repr(result).splitlines()
    assert lines[0].startswith(f"Balanced accuracy: {result.balanced_accuracy:.3f} (")
    assert len(lines) <= 26 and "Caution: see the details for 5 more." in lines
    assert any(line.startswith("ROC AUC") for line in lines)
    assert "number 8" in result.details() and "sensitivity c11" in result.details()


def test_training_rows_are_found_in_a_table_that_was_rearranged_or_under_a_frozen_model():
    table = pd.DataFrame(X, columns=list("abcd"))
    chosen = make_column_transformer(("passthrough", list("abc")))
    model = ms.fit_by_subject(make_pipeline(chosen, MODEL), table, Y, GROUPS)
    other, *its_labels = make_table(1)
    other = pd.DataFrame(other, columns=table.columns)
    around = ms.fit_by_subject(CalibratedClassifierCV(FrozenEstimator(model)), other, *its_labels)
    copies = table.iloc[:, ::-1], table.assign(age=40.5), table.astype("float32")
    for fitted, given in [*((model, each) for each in copies), (around, table)]:
        with pytest.warns(LeakageWarning, match=f"trained on {len(Y)} of these"):
            assert ms.evaluate_fitted(fitted, given, Y, GROUPS).leaks
    assert "no training row was found" in ms.evaluate_fitted(around, table + 1, Y, GROUPS).split
    assert "not checked" in ms.evaluate_fitted(model, table[list("abc")], Y, GROUPS).split
    unrecorded = CalibratedClassifierCV(FrozenEstimator(clone(MODEL).fit(table, Y)))
    unrecorded = ms.fit_by_subject(unrecorded, other, *its_labels)
    assert "not checked" in ms.evaluate_fitted(unrecorded, table, Y, GROUPS).split


def test_metadata_is_never_joined_by_position_against_the_index_of_x():
    table = pd.DataFrame(X).assign(subject=GROUPS, label=Y, age=np.arange(len(Y)))
    ordered = table.sort_values(["subject", 0])  # each subject keeps their places
    result = ms.evaluate(MODEL, ordered[[0, 1]], ordered["label"], ordered["subject"], cv=3)
    for columns in (["age"], ["subject", "age"]):
        assert result.join(ordered[columns])["age"].tolist() == ordered["age"].tolist()
        with pytest.raises(ValueError, match=r"metadata\.loc\[X\.index\]"):
            result.join(table[columns])


def test_own_metrics_are_of_all_the_splits_of_a_hold_out():
    cv = GroupShuffleSplit(4, test_size=2, random_state=0)  # each split lacks a class
    result = ms.evaluate(MODEL, *STUDY, cv=cv, scoring="neg_log_loss")
    rows = pd.concat(repeat.predictions for repeat in result.repeats)
    expected = -log_loss(rows["label"], rows.filter(like="probability"))
    assert result.own_scores.loc[("recording", "neg_log_loss"), "score"] == pytest.approx(expected)


def test_a_class_that_only_some_splits_lack_is_told_as_such():
    cv = [(np.flatnonzero(Y != "ALS")[:9], np.flatnonzero(IS_HELD))]
    cv.append((np.flatnonzero(~IS_HELD), np.flatnonzero(IS_HELD)))
    with pytest.warns(ScoreWarning, match="In some splits, no subject of ALS is trained on"):
        ms.evaluate(MODEL, *STUDY, cv=cv)


@pytest.mark.parametrize("classes", [("ALS", "NOR"), ("ALS", "MYO", "NOR")])
def test_the_weights_of_a_linear_svm_are_for_classes_and_not_for_pairs(classes):
    X, y, groups = make_table(effect=3, classes=classes)
    is_held = groups >= 12
    result = ms.evaluate(SVC(kernel="linear"), X, y, groups, cv=PredefinedSplit(is_held - 1))
    for label in classes:
        expected = np.zeros(4)
        for other in set(classes) - {label}:
            rows = ~is_held & np.isin(y, [label, other])
            expected += SVC(kernel="linear").fit(X[rows], y[rows] == label).coef_[0]
        expected *= X[~is_held].std(axis=0) / len(classes)
        assert_allclose(result.weights[label], expected, atol=0.01)


def test_best_params_has_one_entry_for_each_fold_under_any_wrapper():
    search = GridSearchCV(LogisticRegression(), {"max_iter": [77]}, cv=2)
    for names, keys in [("a", ["max_iter"]), ("ab", ["[0]__max_iter", "[1]__max_iter"])]:
        voting = VotingClassifier([(name, search) for name in names], voting="soft")
        found = ms.evaluate(voting, *STUDY, cv=3).best_params
        chosen = [{key.removeprefix("estimators_"): own[key] for key in own} for own in found]
        assert chosen == [dict.fromkeys(keys, 77)] * 3


@pytest.mark.filterwarnings("ignore:y contains no unlabeled")
@pytest.mark.parametrize(
    "model, given, labels",
    [
        (SelfTrainingClassifier(LogisticRegression()), X, Y.astype(object)),
        (LogisticRegression(), coo_matrix(X), Y),
    ],
)
def test_input_that_cross_val_predict_takes_gives_its_answers(model, given, labels):
    expected = cross_val_predict(model, given, labels, groups=GROUPS, cv=GroupKFold(3))
    result = ms.evaluate(model, given, labels, GROUPS, cv=GroupKFold(3))
    assert result.predictions["prediction"].tolist() == expected.tolist()


def test_a_learning_curve_keeps_the_classes_in_proportion():
    Recorder.seen.clear()
    X, _, groups = make_table(n_subjects=40)
    labels, cv = np.where(groups % 4, "NOR", "ALS"), PredefinedSplit((groups >= 32) - 1)
    marked = np.column_stack([X, groups])
    ms.subject_learning_curve(Recorder(), marked, labels, groups, train_sizes=[12, 20], cv=cv)
    counts = [own.groupby("label")["subject"].nunique().to_dict() for own in Recorder.seen]
    assert counts == [{"ALS": 3, "NOR": 9}, {"ALS": 5, "NOR": 15}]


def test_a_gap_in_metadata_is_no_second_value_of_a_subject():
    ages = pd.Series(30.0 + GROUPS, name="age")
    given_once = ages.mask(ages.duplicated() | (GROUPS == 17))
    joined = ms.evaluate(MODEL, *STUDY, cv=3).join(given_once, "subject")
    assert_allclose(joined["age"], [*range(30, 47), np.nan])


def test_an_unfamiliar_hold_out_gets_a_caution(cohort):
    is_held = np.char.endswith(cohort.groups, "3")
    data = [
        own.with_signal(30 * own.signal) if held else own
        for own, held in zip(cohort.data, is_held, strict=True)
    ]
    study = make_diagnosis_pipeline(), data, cohort.target, cohort.groups
    with pytest.warns(ScoreWarning, match="6 of the 6 tested recordings unlike"):
        result = ms.evaluate(*study, cv=PredefinedSplit(is_held - 1))
    assert any("tested recordings unlike" in caution for caution in result.cautions)


def test_a_summary_that_is_just_too_long_loses_rows_of_its_table():
    X, _, groups = make_table(n_subjects=27)
    labels = np.char.add("c", (groups % 9).astype(str))
    result = ms.evaluate(MODEL, X, labels, groups, cv=3, n_repeats=2)
    for count in range(6):
        vars(result)["cautions"] = ("a caution",) * count
        assert len(repr(result).splitlines()) <= 26


def test_whole_numbers_are_too_coarse_to_be_known_as_training_rows():
    counts = (10 * X).astype(int)
    model = ms.fit_by_subject(MODEL, counts, Y, GROUPS)
    result = ms.evaluate_fitted(model, counts, Y, GROUPS)
    assert "not checked" in result.split and not result.leaks


def test_only_a_fold_for_each_subject_is_called_leaving_one_out():
    splits = [ms.evaluate(MODEL, *STUDY, cv=n_folds).split for n_folds in (18, 6)]
    assert splits == ["by subject, leaving one out", "by subject, in 6 folds"]
