"""Leaks and holes that an evaluation must name, and ordinary input that it must not."""

import warnings

import numpy as np
import pandas as pd
import pytest
from feature_tables import make_table
from sklearn.compose import make_column_transformer
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV, PredefinedSplit
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline

from skmuap import Recording
from skmuap.exceptions import LeakageWarning, RecordingWarning
from skmuap.model_selection import evaluate, evaluate_fitted, fit_by_subject
from skmuap.model_selection._leaks import (
    _giveaway_columns,
    warn_if_files_stand_for_subjects,
    with_one_spelling,
)
from skmuap.pipeline import make_dominant_muap_pipeline

X, Y, GROUPS = make_table()
SORTED = np.array(["ALS", "MYO", "NOR"])[GROUPS // 6]


@pytest.mark.parametrize("spelling", ["p{}", "P {}", "P-0{}", " P_{}", "P{}.0"])
def test_one_subject_in_two_spellings_is_one(spelling):
    names = [(spelling if row % 2 else "P{}").format(own) for row, own in enumerate(GROUPS)]
    with pytest.warns(LeakageWarning, match="taken as one subject, 18 in all"):
        result = evaluate(GaussianNB(), X, Y, names, cv=3)
    assert sorted(result.subjects["n_recordings"]) == sorted(np.bincount(GROUPS))


@pytest.mark.filterwarnings("error")
def test_different_names_stay_apart():
    names = np.array(
        ["1-11", "11-1", "111", "1.1", "1.10", "1.01", "-1", "1", "10", "a/1", "a1", "A1"]
    )
    assert list(with_one_spelling(names, names == "A1")) == list(names)


def windows(cohort, step_s, form):
    rows = [each.crop(n * step_s, n * step_s + 0.6) for each in cohort.data for n in range(2)]
    rows = form([own.signal[:5900] for own in rows]) if form else rows
    return DummyClassifier(), rows, np.repeat(cohort.target, 2)


@pytest.mark.parametrize("form", [None, np.array, pd.DataFrame])
def test_overlapping_windows_leak_only_under_different_subjects(cohort, form):
    with pytest.warns(LeakageWarning, match="18 pairs of recordings overlap"):
        assert evaluate(*windows(cohort, 0.3137, form), range(36), cv=2).leaks
    for step_s, groups in [(0.3137, np.repeat(cohort.groups, 2)), (0.6, range(36))]:
        assert "overlap" not in repr(evaluate(*windows(cohort, step_s, form), groups, cv=2))


def test_a_copy_leaks_in_a_hold_out_only_across_its_sides(cohort):
    study = [cohort.data[-1], *cohort.data[1:]], cohort.target, cohort.groups
    for held, leaks in [
        (["NOR02", "ALS02"], False),
        (["NOR01", "ALS03"], False),
        (["NOR01"], True),
    ]:
        cv = PredefinedSplit(np.isin(cohort.groups, held) - 1)
        with pytest.warns(LeakageWarning, match="Remove the copies"):
            assert evaluate(DummyClassifier(), *study, cv=cv).leaks == leaks


def test_a_slight_overlap_is_named_but_spoils_no_split(cohort):
    data = list(cohort.data)
    data[0] = data[0].with_signal(np.concatenate([data[0].signal[:-600], data[-1].signal[:600]]))
    with pytest.warns(LeakageWarning, match="NOR01-1 .* and simulated ALS03-2"):
        assert not evaluate(DummyClassifier(), data, cohort.target, cohort.groups, cv=2).leaks


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        (np.arange(len(Y)), "counts rows"),
        (np.resize([1, 1, 2], len(Y)).cumsum(), "counts rows"),
        (np.arange(len(Y))[::-1] / 7, "counts rows"),
        (GROUPS + 100 * (GROUPS // 6), "counts rows or subjects"),
        (SORTED == "ALS", "has one value for each class"),
        (GROUPS // 6 * 0.5, "has one value for each class"),
    ],
)
def test_a_column_that_gives_the_label_away_is_named_if_the_model_reads_it(column, cause):
    table = pd.DataFrame(X).add_prefix("x").assign(extra=column)
    with pytest.warns(LeakageWarning, match=f"'extra' {cause}"):
        assert evaluate(GaussianNB(), table, SORTED, GROUPS, cv=3).cautions
    with pytest.warns(LeakageWarning, match=f"'extra' {cause}"):
        evaluate_fitted(GaussianNB().fit(table, SORTED), table, SORTED, GROUPS)
    columns = make_column_transformer(("drop", ["extra"]), remainder="passthrough")
    assert not evaluate(make_pipeline(columns, GaussianNB()), table, SORTED, GROUPS, cv=3).cautions


@pytest.mark.parametrize(
    ("is_missing", "is_named"),
    [
        (np.arange(len(Y)) == 3, True),
        (GROUPS < 6, True),
        (~np.isin(np.arange(len(Y)), [0, len(Y) - 1]), False),
    ],
)
def test_gaps_hide_no_coded_label_but_two_values_prove_none(is_missing, is_named):
    table = np.column_stack([X, np.where(is_missing, np.nan, GROUPS // 6)])
    result = evaluate(make_pipeline(SimpleImputer(), GaussianNB()), table, SORTED, GROUPS, cv=3)
    assert any("one value for each class" in text for text in result.cautions) == is_named


def test_honest_columns_are_no_leak():
    rng = np.random.default_rng(0)
    honest = {
        "strong": 100 * (GROUPS // 6) + rng.normal(size=len(Y)),
        "age": (20 * (GROUPS // 6) + rng.integers(20, 45, 18)[GROUPS]),
        "shuffled_id": rng.permutation(18)[GROUPS],
        "constant": 1,
    }
    assert not evaluate(GaussianNB(), pd.DataFrame(honest), SORTED, GROUPS, cv=3).cautions


def test_the_leaky_score_ignores_the_order_of_the_rows():
    model, scores = ExtraTreesClassifier(3, random_state=0), []
    for order in (np.arange(len(Y)), np.random.default_rng(0).permutation(len(Y))):
        result = evaluate(model, X[order], Y[order], GROUPS[order], cv=3, leakage=True)
        scores.append(result.scores["random_split"].tolist())
    assert scores[0] == scores[1]


@pytest.fixture
def high_threshold(cohort):
    pipeline = make_dominant_muap_pipeline().set_params(segment__threshold=400)
    is_empty = np.array([not own.n_units for own in pipeline[:3].transform(cohort.data)])
    assert 1 < is_empty.sum() < 18
    return pipeline, is_empty


@pytest.mark.shares_cache
@pytest.mark.parametrize("is_searched", [False, True])
@pytest.mark.parametrize("name", [None, "same"])
def test_recordings_without_a_unit_get_one_caution_and_a_flag(
    cohort, high_threshold, is_searched, name
):
    model, is_empty = high_threshold
    model = GridSearchCV(model, {"classify__n_neighbors": [1]}, cv=2) if is_searched else model
    study = model, [Recording(own.signal, own.fs, name) for own in cohort.data], cohort.target
    counted = (
        f"{is_empty.sum()} of 18 recordings (ALS: {is_empty[cohort.target == 'ALS'].sum()} of 6"
    )
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = evaluate(*study, cohort.groups, cv=3)
        fit_by_subject(*study, cohort.groups)
    assert result.predictions["no_unit"].tolist() == is_empty.tolist()
    said = [str(own.message) for own in caught if own.category is RecordingWarning]
    assert (
        len(said) == 2 and said[0] == said[1] and counted in said[0] and said[0] in result.cautions
    )


@pytest.mark.shares_cache
def test_a_step_warns_once_of_all_its_recordings_without_a_unit(cohort, high_threshold):
    model, is_empty = high_threshold
    with pytest.warns(RecordingWarning, match="no motor unit .* The same holds for") as caught:
        model[:4].transform(cohort.data)
    assert len(caught) == 1 and cohort.data[is_empty][1].name in str(caught[0].message)


@pytest.mark.shares_cache
def test_a_search_on_a_hold_out_counts_only_the_recordings_that_it_tested(cohort, high_threshold):
    model, is_empty = high_threshold
    search = GridSearchCV(model, {"classify__n_neighbors": [1]}, cv=2)
    is_held = np.char.endswith(cohort.groups, "3")
    with pytest.warns(RecordingWarning, match=f"in {is_empty[is_held].sum()} of 6 recordings"):
        evaluate(search, cohort.data, cohort.target, cohort.groups, cv=PredefinedSplit(is_held - 1))


def test_a_short_cut_of_another_subjects_long_recording_leaks(cohort):
    data = list(cohort.data)
    data[0] = data[0].with_signal(data[-1].signal[5000:6500])
    with pytest.warns(LeakageWarning, match="NOR01-1 .* and simulated ALS03-2"):
        assert evaluate(DummyClassifier(), data, cohort.target, cohort.groups, cv=2).leaks


def test_text_and_gaps_are_no_counters():
    table = (
        pd.DataFrame(X)
        .add_prefix("x")
        .assign(
            visit=[f"visit {row}" for row in range(len(Y))],
            age=np.where(GROUPS == 4, np.nan, np.random.default_rng(0).permutation(18)[GROUPS]),
        )
    )
    model = make_pipeline(make_column_transformer((SimpleImputer(), ["x0", "age"])), GaussianNB())
    assert not evaluate(model, table, SORTED, GROUPS, cv=3).cautions


def test_subjects_numbered_in_no_order_of_class_are_no_leak():
    for seed in range(5):
        numbers = np.random.default_rng(seed).permutation(18)[GROUPS]
        assert not _giveaway_columns(numbers[:, None], SORTED, GROUPS)


def test_equal_rows_of_a_few_features_are_no_copied_signal():
    assert not evaluate(GaussianNB(), X.round(), Y, GROUPS, cv=3).cautions


def test_a_copy_is_named_once_and_not_as_an_overlap_too(cohort):
    data = [cohort.data[-1], *cohort.data[1:]]
    with pytest.warns(LeakageWarning, match="Remove the copies"):
        result = evaluate(DummyClassifier(), data, cohort.target, cohort.groups, cv=2)
    assert "overlap" not in " ".join(result.cautions)


def test_files_stand_for_subjects_only_if_all_of_them_do():
    names = np.array(["NOR/a.wav", "ALS/b.wav"])
    with pytest.warns(LeakageWarning, match="each file counts as its own"):
        assert warn_if_files_stand_for_subjects(names, names)
    assert not warn_if_files_stand_for_subjects(names, np.array(["NOR/a.wav", "P2"]))
