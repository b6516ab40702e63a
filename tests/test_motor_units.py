import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from imblearn.over_sampling import RandomOverSampler
from imblearn.pipeline import make_pipeline as make_sampling_pipeline
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier, VotingClassifier
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from skmuap import Decomposition, Recording
from skmuap._pooling import POOLINGS, Scores
from skmuap.cli import main
from skmuap.datasets import load_annotations
from skmuap.exceptions import RecordingWarning, UnfamiliarWarning
from skmuap.familiarity import adapt_to_controls, check_familiarity
from skmuap.feature_extraction import measure_units
from skmuap.io import write_annotations
from skmuap.model_selection import (
    calibrate,
    evaluate,
    explain,
    feature_importances,
    fit_by_subject,
    predict_subjects,
)
from skmuap.motor_units import (
    MotorUnitClassifier,
    UnitFeatureExtractor,
    UnitFeatures,
    predict_units,
    to_unit_table,
)
from skmuap.pipeline import make_diagnosis_pipeline, make_motor_unit_pipeline
from skmuap.plotting import plot_unit_evidence
from skmuap.report import write_patient_report
from skmuap.windows import WindowClassifier

pytestmark = pytest.mark.shares_cache
FS = 4000


def units_of(heights, seed=0, name=None, **options):
    """Units whose templates hold their height, and a random number."""
    rng = np.random.default_rng(seed)
    trains = [np.arange(0.05, 0.95, 0.1)] * len(heights)
    signal = rng.normal(0, 10, FS)
    signal[::200] += 300
    templates = np.zeros((len(heights), 100))
    templates[:, 50], templates[:, 20] = heights, rng.normal()
    return Decomposition(Recording(signal, FS, name), trains, templates, **options)


class Height(UnitFeatureExtractor):
    cache_version = 1
    n_calls = 0

    def feature_names(self):
        return ["height_uv", "noise_uv"]

    def transform_one(self, units):
        Height.n_calls += 1
        return units.templates[:, [50, 20]]


class HeightIsProbability(ClassifierMixin, BaseEstimator):
    def fit(self, X, y, sample_weight=None):
        self.classes_, self.seen_ = np.unique(y), (X, y, sample_weight)
        return self

    def predict_proba(self, X):
        return np.column_stack([X[:, 0], 100 - X[:, 0]]) / 100

    def predict(self, X):
        return self.classes_[self.predict_proba(X).argmax(axis=1)]


class Weightless(HeightIsProbability):
    def fit(self, X, y):
        return super().fit(X, y)


def judge(estimator=None, **options):
    estimator = HeightIsProbability() if estimator is None else estimator
    return MotorUnitClassifier(estimator, features=Height(), warn=False, **options)


GROUPS = np.arange(24) // 2
Y = np.array(["ALS", "NOR"])[GROUPS % 2]
X = [
    units_of(np.random.default_rng(i).normal(70 if y == "ALS" else 30, 8, 1 + i % 5), i, f"r{i}")
    for i, y in enumerate(Y)
]
NO_UNIT = units_of([], 99, "bare")


@pytest.mark.parametrize(
    ("pooling", "equal", "weighted"),
    [
        ("mean", 1.4 / 3, (0.9 * 4 + 0.2 + 0.3) / 6),
        (
            "geometric",
            1 / (1 + (0.056 / 0.054) ** (1 / 3)),
            1 / (1 + (4 * 7 / 3 / 9**4) ** (1 / 6)),
        ),
        ("median", 0.3, 0.9),
        ("max", 0.9 / 1.7, 0.9 / 1.7),
        ("vote", 1 / 3, 4 / 6),
    ],
)
def test_each_pooling_by_hand(pooling, equal, weighted):
    new = [units_of([90, 20, 30], quality=[1, 0.5, 0.5]), units_of([100])]
    for weights, expected in {"uniform": equal, "typical": weighted}.items():
        model = judge(pooling=pooling, weights=weights).fit(X, Y)
        assert_allclose(model.predict_proba(new), [[expected, 1 - expected], [1, 0]], atol=1e-5)


@pytest.mark.parametrize("pooling", POOLINGS)
def test_pooling_gives_probabilities_in_any_order_of_the_parts(pooling):
    rng = np.random.default_rng(0)
    for count in range(1, 9):
        for values in (rng.dirichlet([1] * 3, count), np.eye(3)[np.arange(count) % 3]):
            weights, order, one = rng.random(count), rng.permutation(count), np.zeros(count)
            pooled = Scores(values, False).pooled(pooling, one, weights)
            assert pooled.sum() == pytest.approx(1) and pooled.min() >= 0
            assert_allclose(
                Scores(values[order], False).pooled(pooling, one, weights[order]), pooled
            )


def test_windows_are_pooled_in_the_same_way():
    class FirstSample(HeightIsProbability):
        def predict_proba(self, X):
            return super().predict_proba(X[:, 0])

    rng = np.random.default_rng(0)
    signals = rng.normal(50, 20, (2, 400))
    signals[0, ::100] = 90, 20, 30, 40
    model = WindowClassifier(FirstSample(), window_ms=100, fs=1000).fit(signals, [0, 1])
    for pooling, expected in {"mean": 0.45, "median": 0.35, "vote": 0.25}.items():
        found = model.set_params(pooling=pooling).predict_proba(signals[:1])
        assert found[0, 0] == pytest.approx(expected)


def test_a_recordings_weight_is_shared_among_its_units():
    rows = [units_of([1, 2], quality=[1, 0.5]), units_of([3]), units_of([4, 5], quality=[0, 0])]
    y = ["a", "b", "b"]
    _, labels, weights = judge().fit(rows, y).estimator_.seen_
    assert labels.tolist() == list("aabbb")
    assert_allclose(weights, [0.8, 0.2, 1, 0.5, 0.5])
    balanced = judge(class_weight="balanced").fit(rows, y, sample_weight=[1, 2, 1])
    assert_allclose(balanced.estimator_.seen_[2], [1.6, 0.4, 4 / 3, 1 / 3, 1 / 3])


def test_a_classifier_without_weights_gets_each_recording_equally_often():
    rows = [units_of([1, 2], quality=[0.75**0.5, 0.5]), units_of([3]), units_of([4, 5, 6, 7])]
    rows += [units_of([8] * 4), units_of([9] * 40)]  # a crowd does not multiply the others' copies
    seen = judge(Weightless()).fit(rows, list("abbbb")).estimator_.seen_[0]
    assert "".join(map(str, seen[:, 0].astype(int))) == "1112" + "3333" + "4567" + "8888" + "9999"


@pytest.mark.parametrize("routing", [False, True])
def test_more_units_give_a_recording_no_more_say(routing):
    model = judge(make_pipeline(StandardScaler(), LogisticRegression(tol=1e-10)))
    crowded = units_of(np.repeat(X[0].templates[:, 50], 30), 0)
    with sklearn.config_context(enable_metadata_routing=routing):
        plain, other = (clone(model).fit([first, *X[1:]], Y) for first in (X[0], crowded))
    assert_allclose(other.predict_proba(X), plain.predict_proba(X), atol=1e-6)


@pytest.mark.parametrize(
    "estimator",
    [
        RidgeClassifier(),
        KNeighborsClassifier(),
        make_pipeline(StandardScaler(), LinearDiscriminantAnalysis()),
        make_sampling_pipeline(RandomOverSampler(random_state=0), LogisticRegression()),
        RandomForestClassifier(5, random_state=0),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_any_classifier_learns_from_units(estimator):
    assert evaluate(judge(estimator), X, Y, GROUPS, cv=3).accuracy == 1


def test_pairwise_decisions_and_a_regressor_do_not_pass_for_classes():
    y = np.arange(18) % 3
    rows = [units_of([100 * label + seed], seed) for seed, label in enumerate(y)]
    assert judge(SVC(decision_function_shape="ovo")).fit(rows, y).score(rows, y) == 1
    with pytest.raises(ValueError, match="Ridge predicts something other than the classes"):
        judge(Ridge()).fit(rows, y).predict(rows)


def test_a_search_reaches_the_default_features():
    model = MotorUnitClassifier(LogisticRegression()).set_params(features__families=["bands"])
    assert model.fit(X, Y).estimator_.n_features_in_ == 7


def test_named_features_are_taken_by_name():
    def table_of(result):
        class Own(Height):
            def transform_one(self, units):
                return result

        return to_unit_table(X[:1], features=Own())

    assert table_of({"noise_uv": [1], "height_uv": [2]}).iloc[0, 1:3].tolist() == [2, 1]
    with pytest.raises(ValueError, match="'r0'.*returns the columns"):
        table_of(pd.DataFrame({"a": [1], "b": [2]}))
    with pytest.raises(ValueError, match="'r0'.*'noise_uv' is infinite"):
        table_of([[1, np.inf]])


def test_one_subjects_units_do_not_leak():
    heights = np.random.default_rng(3).uniform(0, 1000, 40)
    groups = np.arange(120) // 3
    rows = [units_of([heights[subject]] * 2, seed) for seed, subject in enumerate(groups)]
    result = evaluate(judge(KNeighborsClassifier(1)), rows, groups % 2, groups, leakage=True)
    assert result.accuracy < 0.7 < 0.85 < result.scores["random_split"].iloc[0]


def test_a_search_measures_each_recording_once():
    rows = [units_of(row.templates[:, 50], 1000 + i) for i, row in enumerate(X)]
    grid = {"pooling": ["mean", "max"], "estimator__C": [0.1, 1]}
    Height.n_calls = 0
    GridSearchCV(judge(LogisticRegression()), grid, cv=3).fit(rows, Y)
    assert Height.n_calls == len(rows)


def test_a_recording_with_no_unit_gets_the_classes_shares():
    with pytest.warns(RecordingWarning, match="'bare'.*left out of training"):
        model = judge().fit([*X[:6], NO_UNIT], [*Y[:6], "NOR"])
    silent = Decomposition(NO_UNIT.recording, [[]], np.zeros((1, 100)))  # listed, but never fires
    for rows in ([NO_UNIT], [silent, X[0]]):
        with pytest.warns(RecordingWarning, match="'bare'.*shares in training"):
            assert_allclose(model.predict_proba(rows)[0], [4 / 6, 2 / 6])
    with pytest.warns(RecordingWarning, match="in 1 of 25 recordings"):
        result = evaluate(judge(), [*X, NO_UNIT], [*Y, "NOR"], [*GROUPS, 11], cv=3, min_usable=0)
    assert result.predictions["no_unit"].tolist() == [False] * 24 + [True]
    with pytest.raises(ValueError, match=r"No recording of \['MYO'\] has a motor unit"):
        judge().fit([*X, NO_UNIT], [*Y, "MYO"])


def test_a_missing_feature_gets_its_median():
    class WithGaps(Height):
        def transform_one(self, units):
            return np.where(units.templates[:, [50, 50]] == 0, np.nan, units.templates[:, [50, 50]])

    rows = [units_of([10, 0]), units_of([20, 90])]
    model = judge().set_params(features=WithGaps()).fit(rows, ["a", "b"])
    assert predict_units(model, rows)["probability_a"].tolist() == [0.1, 0.2, 0.2, 0.9]


def test_mistakes_are_named():
    class OneRow(Height):
        def transform_one(self, units):
            return [[1, 2]]

    for model, rows, y, text in [
        (judge(), [row.recording for row in X], Y, "MotorUnitClassifier needs.*Put a decomposer"),
        (judge(), Height().transform(X), Y, "directly before it.*as features="),
        (judge(class_weight={"ALS": 0, "NOR": 1}), X, Y, r"\['ALS'\].*weight above 0"),
        (judge(class_weight={"ALS": -1, "NOR": 1}), X, Y, "0 or more"),
        (judge(), X, Y[1:], "y needs one value for each recording"),
        (judge(pooling="sum"), X, Y, "pooling must be one of"),
        (judge(weights="firings"), X, Y, "weights must be one of"),
        (judge().set_params(features=measure_units), X, Y, "derives from UnitFeatureExtractor"),
        (judge().set_params(features=OneRow()), X, Y, r"'r1'.*must return 2 rows.*\(1, 2\)"),
    ]:
        with pytest.raises(ValueError, match=text):
            model.fit(rows, y)
    for name in UnitFeatures().get_params().keys() - {"n_jobs"}:
        with pytest.raises(ValueError, match=name):
            to_unit_table(X, features=UnitFeatures(**{name: "nonsense"}))
    with pytest.raises(ValueError, match="came with '0.4'"):
        make_motor_unit_pipeline(version="0.3")
    with pytest.raises(ValueError, match="does not classify single motor units"):
        predict_units(LogisticRegression().fit([[0], [1]], [0, 1]), [[0]])


def test_the_table_has_each_units_clinical_measures(truth):
    fewer = truth.select_units([2, 0])
    with pytest.warns(RecordingWarning, match="'bare'.*gives no row"):
        table = to_unit_table([truth, NO_UNIT, fewer], ["NOR", "MYO", "ALS"], [7, 8, 9])
    assert list(table)[:3] == ["recording", "subject", "label"]
    assert table["subject"].tolist() == [7] * 4 + [9] * 2 and set(table.loc[2, "label"]) == {"ALS"}
    for row, units in {0: truth, 2: fewer}.items():
        pd.testing.assert_frame_equal(table.loc[row].iloc[:, 3:], measure_units(units))


def burst(ms):
    return 200 * np.exp(-((ms / 3) ** 2) / 2) * np.sin(2 * np.pi * 0.48 * ms)


@pytest.mark.parametrize(
    ("fs", "width_ms"), [(4000, 25), (10_000, 60), (23_437.5, 25), (32_768, 25)]
)
def test_bands_and_samples_mean_the_same_at_any_rate(fs, width_ms):
    width = round(width_ms * fs / 1000)
    template = burst((np.arange(width) - width // 2) * 1000 / fs)
    units = Decomposition(Recording(np.ones(5000), fs), [[0.1]], [template])
    row = to_unit_table([units], features=UnitFeatures(["bands", "samples"])).iloc[0]
    bands, samples = (row.filter(like=name).to_numpy(float) for name in ("band_", "sample_"))
    # The burst's energy is 200² / 2 × 3√π µV² ms, and nearly all of it lies from 350 to 640 Hz.
    assert bands[4] == pytest.approx(np.sqrt(200**2 / 2 * 3 * np.pi**0.5 / 25), rel=0.01)
    assert np.nanmax(np.delete(bands, 4)) < 0.03 * bands[4]
    assert np.isnan(bands).tolist() == [False] * 6 + [fs < 4400]
    assert_allclose(samples, burst(np.arange(-80, 80) / 8), atol=1)


def test_samples_beyond_the_template_are_missing_and_none_are_aliased():
    template = 100 * np.sin(2 * np.pi * 7000 * np.arange(500) / 20_000)
    units = Decomposition(Recording(np.ones(5000), 20_000), [[0.1]], [template])
    (row,) = UnitFeatures(["samples"], window_ms=40).transform([units])[0]
    assert np.flatnonzero(~np.isnan(row))[[0, -1]].tolist() == [60, 259]
    assert np.abs(row[80:240]).max() < 1


def test_each_units_probabilities_are_what_is_pooled():
    model = judge().fit(X, Y)
    table = predict_units(model, X)
    assert_allclose(
        table["probability_ALS"], to_unit_table(X, features=Height())["height_uv"] / 100
    )
    pooled = (table["probability_ALS"] * table["weight"]).groupby("row").sum()
    assert_allclose(pooled, model.predict_proba(X)[:, 0])
    voting = VotingClassifier([("units", judge())], voting="soft").fit(X, Y)  # it codes the labels
    pd.testing.assert_frame_equal(predict_units(voting, X), table)
    with pytest.raises(ValueError, match="several MotorUnitClassifiers"):
        predict_units(CalibratedClassifierCV(judge(), cv=2).fit(X, Y), X)


def test_the_figure_shows_the_units_that_speak_most():
    new = [units_of([60, 95, 40], name="a"), units_of([10, 80, 70], name="$b$")]
    top, bottom = plot_unit_evidence(judge().fit(X, Y), new, n_units=3)
    assert [line.get_ydata()[50] for line in top.lines] == [95, 80, 70]
    assert [line.get_ydata()[50] for line in bottom.lines] == [10, 40]
    assert "for ALS" in top.get_title("left") and top.get_ylim() == bottom.get_ylim()
    assert (
        bottom.get_xticklabels()[0].get_text()
        == "\\$b\\$\nMU 1, quality 1.00\nNOR 0.90, weight 0.33"
    )


@pytest.mark.filterwarnings("ignore::skmuap.exceptions.ScoreWarning")
def test_explain_and_importances_find_the_feature_that_decides():
    model = judge(LogisticRegression(), pooling="geometric")
    fitted = clone(model).fit(X, Y)
    table = explain(fitted, [units_of([60, 60], 5)], min_usable=0)
    # The log odds are linear in the height, and the median recording stands in for it.
    median = np.median([np.sinh(np.arcsinh(row.templates[:, 50]).mean()) for row in X])
    expected = -fitted.estimator_.coef_[0, 0] * (60 - median)
    assert table.loc["height_uv", ["value", "contribution"]].tolist() == pytest.approx(
        [60, expected], rel=1e-4
    )
    assert table.loc["height_uv", "high_NOR"] < 45 < table.loc["height_uv", "low_ALS"]
    importances = feature_importances(model, X, Y, GROUPS, cv=3)["importance"]
    assert importances["height_uv"] > 0.3 and importances["noise_uv"] == 0
    assert evaluate(model, X, Y, GROUPS, cv=3).weights["ALS"].idxmax() == "height_uv"


@pytest.fixture(scope="module")
def fitted(cohort):
    return fit_by_subject(make_motor_unit_pipeline(), cohort.data, cohort.target, cohort.groups)


def test_the_pipeline_is_calibrated_saved_and_knows_the_unfamiliar(cohort, fitted):
    result = evaluate(make_motor_unit_pipeline(), cohort.data, cohort.target, cohort.groups)
    assert result.balanced_accuracy > 0.5 and result.pipeline_version == "0.4"
    model = pickle.loads(pickle.dumps(calibrate(fitted, result)))
    assert (
        "ALS" in predict_subjects(model, cohort.data[cohort.groups == "ALS01"])["possible"].item()
    )
    loud = [x.with_signal(30 * x.signal) for x in cohort.data[:2]]
    assert check_familiarity(model, [*cohort.data[:2], *loud])["familiar"].tolist() == [1, 1, 0, 0]
    with pytest.warns(UnfamiliarWarning):
        model.predict(loud)
    model.set_params(classify__pooling="max")
    with pytest.warns(UserWarning, match="calibrat"):
        assert "possible" not in predict_subjects(model, cohort.data[:2])


def test_controls_undo_another_laboratorys_gain():
    rows = [units_of(4 * row.templates[:, 50], i) for i, row in enumerate(X)]
    model = judge(LogisticRegression()).fit(X, Y)
    adapted = adapt_to_controls(model, [r for r, y in zip(rows, Y, strict=True) if y == "NOR"])
    assert (model.score(rows, Y), adapted.score(rows, Y)) == (0.5, 1)


def test_the_pipeline_learns_from_corrected_annotations(cohort, tmp_path):
    for truth in cohort.truth:
        write_annotations(tmp_path / f"{truth.recording.name}.eaf", truth)
    annotated = load_annotations(cohort, tmp_path)
    model = make_motor_unit_pipeline()[2:].fit(annotated.data, annotated.target)
    counts = predict_units(model, annotated.data).groupby("row").size()
    assert counts.tolist() == [truth.n_units for truth in cohort.truth]
    assert model.score(annotated.data, annotated.target) > 0.7
    with pytest.warns(RecordingWarning, match=r"corrections to them are not used.*\[2:\]"):
        fit_by_subject(make_motor_unit_pipeline(), annotated.data, cohort.target, cohort.groups)


def test_only_a_model_of_units_reports_the_deciding_muaps(cohort, fitted, tmp_path):
    other = make_diagnosis_pipeline().fit(cohort.data, cohort.target)
    for model, has_them in [(fitted, True), (other, False)]:
        write_patient_report(tmp_path / "p.html", model, cohort.data[:1])
        page = (tmp_path / "p.html").read_text(encoding="utf-8")
        assert ("label is only its patient's" in page) == has_them
        assert ("Below each MUAP" in page) == has_them and "cannot be explained" not in page


def test_the_commands(cohort, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for x, label, subject in zip(cohort.data, cohort.target, cohort.groups, strict=True):
        (folder := tmp_path / "data" / label / subject).mkdir(parents=True, exist_ok=True)
        np.save(folder / f"{x.name}.npy", x.signal)
    read = ["--fs", "10000", "--unit", "uV"]
    assert main(["evaluate", "data", *read, "--pipeline", "units", "--save", "m.joblib"]) == 0
    assert main(["predict", "m.joblib", "data/ALS/ALS01", *read]) == 0
    assert "MotorUnitClassifier around LogisticRegression" in capsys.readouterr().out
    command = ["features", "data/ALS/ALS01", *read, "--template", "bands", "--template", "samples"]
    assert main(command) != 0 and "Add --per unit" in capsys.readouterr().err
    assert main([*command, "--per", "unit", "--output", "u.csv"]) == 0
    table = pd.read_csv("u.csv")
    assert table.filter(like="band_").shape[1] == 7
    assert_allclose(np.ptp(table.filter(like="sample_"), axis=1), table["amplitude_uv"], rtol=0.15)
