"""Comparisons, permutations, stress and confounds."""

import warnings

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.model_selection import FixedThresholdClassifier, GridSearchCV, StratifiedGroupKFold
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier, NearestCentroid
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import LabelEncoder, StandardScaler

from skmuap import FeatureExtractor, Recording
from skmuap.exceptions import LeakageWarning, ScoreWarning
from skmuap.familiarity import CheckedFeatures
from skmuap.metrics import specificity_score
from skmuap.model_selection import (
    check_confounds,
    compare,
    evaluate,
    permutation_test,
    predict_subjects,
    stress_test,
)
from skmuap.model_selection._changes import _first_quarter
from skmuap.model_selection._confounds import _by_nearest
from skmuap.model_selection._findings import findings
from skmuap.plotting import plot_confounds, plot_permutations, plot_stress
from skmuap.report import write_report

pytestmark = pytest.mark.shares_cache


def simulate(n_subjects=20, effect=1.5, seed=0, n_recordings=10):
    rng, groups = np.random.default_rng(seed), np.repeat(np.arange(n_subjects), n_recordings)
    X = rng.normal(size=(n_subjects, 5))[groups] + rng.normal(size=(len(groups), 5))
    X[:, 0] += effect * (groups % 2)
    return X, np.array(["NOR", "ALS"])[groups % 2], groups


def test_compare_is_paired_signed_and_indexed_as_the_scores_are():
    X, y, groups = simulate(40, 3)
    good, bad = evaluate(GaussianNB(), X, y, groups), evaluate(GaussianNB(), X[:, 1:], y, groups)
    table = compare(good, bad)
    assert list(table) == ["difference", "low", "high", "p_value"]
    pd.testing.assert_series_equal(
        table["difference"], good.scores["score"] - bad.scores["score"], check_names=False
    )
    assert table["p_value"].iloc[0] < 0.01
    assert ((table["p_value"] < 0.05) == (table["low"] > 0)).all()
    order = np.random.default_rng(0).permutation(len(y))
    again = evaluate(GaussianNB(), X[order], y[order], groups[order], cv=40)
    assert (compare(again, evaluate(GaussianNB(), X, y, groups, cv=40))["p_value"] == 1).all()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda X, y, g: (X[10:], y[10:], g[10:]), r"in only one \(0\)"),
        (lambda X, y, g: (X, y[::-1], g), "labels differ"),
        (lambda X, y, g: (X[1:], y[1:], g[1:]), "other numbers of recordings"),
    ],
)
def test_evaluations_of_other_cohorts_are_not_compared(change, cause):
    data = simulate(8)
    with pytest.raises(ValueError, match=cause):
        compare(evaluate(GaussianNB(), *data), evaluate(GaussianNB(), *change(*data)))


def test_permutations_find_an_effect_with_the_score_of_evaluate(capsys):
    data, model = simulate(18, 5), make_pipeline(StandardScaler(), GaussianNB())
    for cv in (None, 3):
        result = permutation_test(model, *data, n_permutations=19, cv=cv)
        assert result.score == pytest.approx(evaluate(model, *data, cv=cv).balanced_accuracy)
        assert result.p_value == 0.05 and result.permutation_scores.mean() < 0.6
    assert "permutations" in capsys.readouterr().err


def test_under_no_effect_p_values_are_uniform_though_subjects_differ():
    options = {"n_permutations": 4, "cv": 2, "progress": False}
    p = [
        permutation_test(NearestCentroid(), *simulate(16, 0, seed, 5), **options).p_value
        for seed in range(60)
    ]
    assert np.mean(np.array(p) <= 0.2) == pytest.approx(0.2, abs=0.12)


def test_repeats_average_the_scores_of_their_splits():
    data = simulate()
    result = evaluate(GaussianNB(), *data, cv=4, n_repeats=3)
    singles = [evaluate(GaussianNB(), *data, cv=4, random_state=seed).scores for seed in range(3)]
    assert result.scores["score"].tolist() == pytest.approx((sum(singles) / 3)["score"].tolist())
    assert result.split == "by subject, in 4 folds, 3 times" and len(result.repeats) == 3


def test_a_site_is_left_out_whole():
    X, y, groups = simulate(24, 4)
    sites = np.array(["a", "b", "c"])[groups // 8]
    X[sites == "c", 0] *= -1
    result = evaluate(GaussianNB(), X, y, groups, sites=sites)
    assert result.predictions.groupby("site")["fold"].nunique().tolist() == [1, 1, 1]
    assert result.scores_by_site["n_subjects"].tolist() == [8, 8, 8]
    assert result.scores_by_site["accuracy"].idxmin() == "c" and "by site" in repr(result)
    with pytest.raises(ValueError, match="at another"):
        evaluate(GaussianNB(), X, y, groups, sites=np.arange(len(y)) % 2)


@pytest.mark.parametrize("routing", [False, True])
def test_fit_parameters_follow_their_rows(routing):
    X, y, groups = simulate()
    with sklearn.config_context(enable_metadata_routing=routing):
        model = (
            DummyClassifier().set_fit_request(sample_weight=True) if routing else DummyClassifier()
        )
        name = "sample_weight" if routing else "dummyclassifier__sample_weight"
        params = {name: np.where(y == "ALS", 9, 1)}
        result = evaluate(make_pipeline(model), X, y, groups, params=params)
    assert set(result.predictions["prediction"]) == {"ALS"}


def test_a_normal_class_that_is_a_guess_is_said_to_be():
    X, y, groups = simulate(8)
    codes = LabelEncoder().fit_transform(y)
    with pytest.warns(ScoreWarning, match="class 0 is taken as normal"):
        guessed = evaluate(GaussianNB(), X, codes, groups)
    assert "Normal class: 0\nCaution" in repr(guessed)
    with pytest.warns(ScoreWarning):
        specificity_score(codes, codes)
    with warnings.catch_warnings(action="error"):
        assert evaluate(GaussianNB(), X, codes, groups, normal_label=1).normal_label == 1
        assert evaluate(GaussianNB(), X, y, groups).to_dict()["normal_label"] == "NOR"


def test_a_diagnosis_does_not_depend_on_who_else_is_in_the_call():
    model = FixedThresholdClassifier(LogisticRegression(C=99), threshold=0.8)
    model.fit([[-1], [1]], ["ALS", "NOR"])
    patient, other = [[-0.05], [-0.05], [3]], [[0.1]]
    alone = predict_subjects(model, patient, ["a"] * 3)
    together = predict_subjects(model, patient + other, list("aaab"))
    assert alone.loc["a", "prediction"] == together.loc["a", "prediction"] == "ALS"


def test_a_tie_is_no_diagnosis(tmp_path):
    with pytest.warns(ScoreWarning, match="tie for 1 subject "):
        table = predict_subjects(RidgeClassifier().fit([[0], [9]], ["ALS", "NOR"]), [[0], [9]])
    assert table["prediction"].isna().all()
    with pytest.warns(ScoreWarning, match="counts as wrong"):
        result = evaluate(KNeighborsClassifier(1), *simulate(n_recordings=2))
    subjects = result.subjects
    right = (subjects["prediction"] == subjects["label"]).mean()
    assert result.scores.loc[("subject", "accuracy"), "score"] == pytest.approx(right)
    write_report(tmp_path / "r.html", result)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_search_whose_mean_scores_are_all_nan_still_chooses_and_says_so():
    X, y, groups = simulate(16, 5, n_recordings=3)
    y[np.isin(groups, [1, 3, 5, 7])] = "NOR"
    X[y == "NOR", 0] -= 5 * (groups[y == "NOR"] % 2)
    grid = {"dummyclassifier": [DummyClassifier(), GaussianNB()]}
    search = GridSearchCV(
        make_pipeline(DummyClassifier()), grid, scoring="roc_auc", cv=StratifiedGroupKFold(5)
    )
    result = evaluate(search, X, y, groups, cv=4)
    assert result.balanced_accuracy > 0.8 and "mean score was NaN" in repr(result)


class Size(FeatureExtractor):
    def feature_names(self):
        return ["log_size"]

    def transform_one(self, recording):
        return [np.log(recording.signal.std())]


def noises():
    rng, groups = np.random.default_rng(0), np.arange(24) // 2
    X = [Recording(rng.normal(0, 200 + 200 * (g % 2), 8000), 8000) for g in groups]
    return X, np.array(["NOR", "ALS"])[groups % 2], groups


def test_one_signal_under_two_subjects_is_noticed():
    X, y, groups = noises()
    X[0] = X[4].with_signal(X[4].signal)
    with pytest.warns(LeakageWarning, match=r"row 0 \(subject 0\) = row 4 \(subject 2\)"):
        assert evaluate(make_pipeline(Size(), GaussianNB()), X, y, groups).leaks


def test_tables_in_different_orders_are_noticed():
    X, y, groups = simulate(8)
    with pytest.warns(ScoreWarning, match="different orders"):
        evaluate(GaussianNB(), pd.DataFrame(X)[::-1], pd.Series(y), groups)


def test_stress_changes_only_the_test_recordings(tmp_path):
    study = make_pipeline(Size(), NearestCentroid()), *noises()
    table = stress_test(*study, cv=3)
    # The classes differ twofold in size, so doubling makes every control an ALS.
    assert table.loc["gain × 2"].tolist()[:2] == [0.5, -0.5]
    assert table.loc["gain × 2", "changed"] == 0.5
    assert table["flagged"][["none", "hum of 100 µV", "a quarter of the length"]].sum() == 0
    assert table["flagged"][["gain ÷ 2", "four times the activity"]].all()
    assert len(plot_stress(table).get_yticklabels()) == 8
    write_report(tmp_path / "r.html", evaluate(*study, cv=3), stress=table)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert page.index("gain × 2&#34;, the score falls from 1.00 to 0.50") < page.index("is 1.00")
    assert "0.05 or less under: hum" in page and all(
        f"<dfn>{column}</dfn>" in page for column in table
    )
    with pytest.raises(ValueError, match="must hold recordings"):
        stress_test(GaussianNB(), *simulate(8))


def test_a_confound_is_flagged_and_shown_in_the_report(tmp_path):
    X, y, groups = simulate(40, 3, n_recordings=4)
    ages = (30 + 30 * (y == "ALS") + groups / 4).astype(str)
    ages[0] = "unknown"
    metadata = pd.DataFrame(
        {"age": ages, "<i>side": np.array(["left", "right"])[np.arange(160) % 2]}
    )
    result = evaluate(GaussianNB(), X, y, groups)
    found = check_confounds(result, metadata)
    assert found.alone["flagged"].tolist() == [True, False]
    left = result.predictions[::2]
    assert found.strata.loc[("<i>side", "left"), "accuracy"] == np.mean(
        left["label"] == left["prediction"]
    )
    assert found.strata.loc["age", "n_recordings"].sum() == 160
    assert len(plot_confounds(found)) == 2
    test = permutation_test(GaussianNB(), X, y, groups, n_permutations=3, progress=False)
    assert plot_permutations(test).lines[0].get_xdata()[0] == test.score
    write_report(tmp_path / "r.html", result, confounds=found, permutations=test)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "&lt;i&gt;side" in page and "Against chance" in page
    opening = page.partition("<h2>Scores")[0].replace("&#34;", '"')
    assert opening.index('"age" alone scores') < opening.index("above chance")
    assert "often score as well (p = 0.25)" in opening and "against changed signals" in opening
    assert all(
        f"<dfn>{column}</dfn>" in page for column in [*found.alone, *found.strata, "stratum"]
    )
    with pytest.raises(ValueError, match="each of the 160"):
        check_confounds(result, metadata[1:])


@pytest.fixture(scope="module")
def visits():
    """Nine controls, then six and seven patients, with two recordings each."""
    groups = np.arange(44) // 2
    y = np.repeat(["NOR", "MYO", "ALS"], [9, 6, 7])[groups]
    return evaluate(NearestCentroid(), np.random.default_rng(0).normal(size=(44, 2)), y, groups)


DAYS = pd.Series(pd.date_range("2019-11-25", periods=22, freq="9D").repeat(2))


@pytest.mark.parametrize(
    "column",
    [
        DAYS,
        DAYS.dt.date,
        *(DAYS.dt.strftime(f) for f in ("%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y %H:%M")),
        DAYS.dt.strftime("%d/%m/%Y").mask(DAYS.index == 0, "unknown"),
        pd.Series([f"case {row // 2:02}" for row in range(44)]),
    ],
)
def test_dates_and_serial_numbers_that_part_the_classes_are_flagged(visits, column):
    found = check_confounds(visits, column.rename("visit"))
    assert found.alone.loc["visit", "balanced_accuracy"] > 0.8 and found.alone["flagged"].all()
    first = found.strata.index[0][1]
    assert first == ("2019-11-25 to 2020-01-27" if "case" not in str(column[0]) else "case 00")


def test_batches_and_values_that_a_class_lacks_are_flagged(visits):
    y, subject = visits.predictions["label"], visits.predictions["subject"]
    metadata = pd.DataFrame(
        {
            "day": y.map({"NOR": 0, "MYO": 1, "ALS": 2}) + 3 * (subject % 3),
            "level": np.where((y == "NOR") & (y.index % 2 == 0), "moderate", "low"),
            "side": np.where((y != "NOR") & (subject % 3 > 0), "left", "right"),
            "rare": np.where(subject < 2, "yes", "no"),
            "same": "x",
        }
    )
    alone = check_confounds(visits, metadata).alone
    assert alone["flagged"].tolist() == [True, True, True, False, False]
    assert alone["lopsided"].tolist()[1:] == [
        "moderate is only in NOR",
        "left is only in ALS and MYO",
        "",
        "",
    ]
    # Half of the controls' recordings are told, and the patients cannot be told apart.
    assert alone["balanced_accuracy"][["day", "level", "same"]].tolist() == [1, 0.5, 1 / 3]


def test_a_column_that_only_names_the_subject_is_no_confound(visits):
    numbers = np.random.default_rng(1).permutation(22).repeat(2)
    alone = check_confounds(visits, pd.DataFrame({"number": numbers})).alone
    assert alone["balanced_accuracy"].item() < 0.55 and not alone["flagged"].item()


def test_strata_are_named_as_their_values_are_written(visits):
    subject = visits.predictions["subject"]
    metadata = pd.DataFrame(
        {
            "day": 20200101 + subject,
            "hour": subject.map("8:{:02}".format),
            "wait": pd.to_timedelta(subject, unit="D"),
            "mostly 0": subject.where(subject > 14, 0),
        }
    )
    found = check_confounds(visits, metadata)
    firsts = [found.strata.loc[name].index[0] for name in metadata]
    assert firsts == ["20200101 to 20200108", "08:00 to 08:07", "0 to 7", "0 to 0"]


def test_confounds_in_another_order_than_the_recordings_are_refused():
    result = evaluate(GaussianNB(), *simulate(8, n_recordings=2), cv=2)
    ages = pd.Series(range(16), result.predictions["recording"], name="age")
    assert list(check_confounds(result, ages).alone.index) == ["age"]
    with pytest.raises(ValueError, match="another order"):
        check_confounds(result, ages[::-1])


@pytest.mark.parametrize(("n_pairs", "expected"), [(0, "high is only in ALS"), (3, "")])
def test_a_lopsided_value_is_corrected_for_all_values_that_subjects_share(n_pairs, expected):
    # Five of 20 subjects are all of one class with the chance C(10, 5) / C(20, 5) = 0.0163.
    # That is below 0.05 with one value and two classes, and not with four values.
    X, y, groups = simulate(20, n_recordings=1)
    values = np.array([f"own {subject}" for subject in groups], dtype=object)
    values[[1, 3, 5, 7, 9]] = "high"
    values[10 : 10 + 2 * n_pairs] = np.repeat(["a", "b", "c"][:n_pairs], 2)
    found = check_confounds(evaluate(GaussianNB(), X, y, groups, cv=2), pd.Series(values))
    assert found.alone["lopsided"].tolist() == [expected]


def test_a_value_of_two_subjects_can_be_lopsided_but_not_that_of_one():
    X, _, groups = simulate(60, n_recordings=1)
    result = evaluate(GaussianNB(), X, np.where(groups < 2, "ALS", "NOR"), groups)
    table = pd.DataFrame({"both": groups < 2, "one": groups < 1}).replace({True: "x", False: None})
    found = check_confounds(result, table).alone["lopsided"]
    assert "x is only in ALS" in found["both"] and "x is" not in found["one"]


def test_a_value_speaks_for_the_class_that_has_it_most_often_whatever_its_size():
    # Both patients have the value 0, and so do three of the six controls.
    values, y = np.array([[0, 0, 0, 0, 0, 1, 1, 1]]).T, np.repeat(["ALS", "NOR"], [2, 6])
    assert _by_nearest(values, y, np.array([[0], [1]])).tolist() == ["ALS", "NOR"]


def test_a_stress_that_raises_the_score_is_not_flagged():
    X, y, groups = noises()
    X[2:4] = [own.with_signal(0.6 * own.signal) for own in X[2:4]]  # a patient of 240 µV

    def mend(recording):
        is_faint = 220 < recording.signal.std() < 260
        return recording.with_signal(recording.signal / 0.6) if is_faint else recording

    model = make_pipeline(Size(), NearestCentroid())
    table = stress_test(model, X, y, groups, stresses={"mended": mend}, cv=3)
    assert table.loc["mended", "difference"] == pytest.approx(1 / 12)
    assert not table["flagged"].any()


def test_a_score_whose_interval_reaches_chance_is_trouble():
    result = evaluate(GaussianNB(), *simulate(8, effect=2), cv=4)
    score, low, _, chance = result.scores.loc["recording", "balanced_accuracy"].iloc[:4]
    assert low < chance < score
    assert [own.is_trouble for own in findings(result) if "not clearly above" in own.text] == [True]


def test_stress_tells_the_share_of_unfamiliar_recordings():
    study = make_pipeline(CheckedFeatures([("a", Size())]), NearestCentroid()), *noises()
    stresses = {"loud": lambda recording: recording.with_signal(50 * recording.signal)}
    table = stress_test(*study, stresses=stresses, cv=3)
    result = evaluate(*study, cv=3)
    assert table["unfamiliar"].tolist() == [result.predictions["familiar"].eq(False).mean(), 1]
    first = findings(result, stress=table)[0]
    assert first.text.endswith("The model calls 100% of those recordings unfamiliar.")


def test_a_quarter_of_the_length_is_of_the_usable_part():
    recording = Recording(np.arange(1001), 100, unusable=[(0, 2)])
    assert _first_quarter(recording).signal.tolist() == list(range(200, 400))


def test_a_few_numbers_among_names_do_not_make_a_column_numeric(visits):
    rooms = pd.Series(["ward"] * 30 + [str(number) for number in range(14)], name="room")
    assert check_confounds(visits, rooms).strata.loc[("room", "ward"), "n_recordings"] == 30
