"""What a new patient is told."""

import pickle
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier, VotingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from skmuap import FeatureExtractor, Recording
from skmuap.exceptions import LeakageWarning, RecordingWarning, ScoreWarning, UnfamiliarWarning
from skmuap.familiarity import CheckedFeatures, adapt_to_controls
from skmuap.model_selection import (
    calibrate,
    compare,
    evaluate,
    explain,
    fit_by_subject,
    predict_subjects,
)
from skmuap.pipeline import make_diagnosis_pipeline, make_dominant_muap_pipeline
from skmuap.report import write_patient_report

pytestmark = pytest.mark.shares_cache
SHAPE = np.random.default_rng(0).normal(size=2000)


class Size(FeatureExtractor):
    def feature_names(self):
        return ["size"]

    def transform_one(self, recording):
        return [recording.signal.std()]


def of_sizes(*sizes):
    """One second each. Under 300 µV is normal, and over 330 is ALS."""
    return [Recording(size * SHAPE, 2000) for size in sizes]


GROUPS = np.arange(20)
STUDY = of_sizes(*range(200, 300, 10), *range(330, 430, 10)), np.repeat(["NOR", "ALS"], 10), GROUPS
PIPELINE = make_pipeline(CheckedFeatures([("a", Size())]), StandardScaler(), LogisticRegression())


@pytest.fixture(scope="module")
def result():
    return evaluate(PIPELINE, *STUDY, cv=5)


@pytest.fixture(scope="module")
def plain():
    return fit_by_subject(PIPELINE, *STUDY)


@pytest.fixture(scope="module")
def model(plain, result):
    return calibrate(plain, result)


def told(model, X, **options):
    return predict_subjects(model, X, **options).iloc[0]


def test_only_a_model_that_rules_the_others_out_gives_a_bare_label(model, plain):
    row = told(model, of_sizes(240, 250))
    assert row[["answer", "possible", "doubts", "usable_s"]].tolist() == ["NOR", ("NOR",), (), 2]
    for row, doubt in [
        (told(plain, of_sizes(240)), "not calibrated"),
        (told(model, of_sizes(240), error_rate=0.04), "at this error rate"),
        (told(model, of_sizes(308)), "no class fits well"),
    ]:
        assert row["answer"] == "likeliest: NOR" and doubt in row["doubts"][0]


def test_classes_that_cannot_be_ruled_out_are_listed_after_the_likeliest():
    X, y, groups = STUDY
    study = X, np.r_[y[:7], y[12:6:-1], y[13:]], groups
    model = calibrate(fit_by_subject(PIPELINE, *study), evaluate(PIPELINE, *study, cv=5))
    assert told(model, of_sizes(305))["answer"] == "unsure: NOR or ALS"


@pytest.mark.parametrize("version", ["0.2", "0.3"])
@pytest.mark.parametrize("make", [make_diagnosis_pipeline, make_dominant_muap_pipeline])
def test_noise_has_no_vote(make, version, cohort):
    model = fit_by_subject(make(version=version), cohort.data, cohort.target, cohort.groups)
    rng = np.random.default_rng(0)
    noise = [Recording(rng.normal(0, 8, 20_000), 10_000, f"noise {i}") for i in range(4)]
    with pytest.warns(RecordingWarning, match="noise 3 .it holds no contraction"):
        row = told(model, [*noise, *cohort.data[:2]])
    alone = told(model, cohort.data[:2])
    assert row.drop("doubts").equals(alone.drop("doubts"))
    assert "no vote for noise 0, noise 1, noise 2, noise 3" in " ".join(row["doubts"])
    with pytest.warns(RecordingWarning):
        assert told(model, noise)["answer"] == "no diagnosis"


@pytest.mark.parametrize("which", ["model", "plain"])
def test_an_answer_that_unfamiliar_recordings_decide_is_unsure(which, request):
    model = request.getfixturevalue(which)
    row = told(model, of_sizes(305, 305, 305, 9000, 9000))
    assert (row["answer"], row["familiar"]) == ("unsure: ALS or NOR", True)
    assert "the answer would change" in row["doubts"][1]
    assert "unsure" not in told(model, of_sizes(400, 400, 9000))["answer"]


def test_an_unfamiliar_subject_gets_every_class_and_no_answer_anywhere(model, tmp_path):
    X = of_sizes(240, 9000)
    row = told(model, X)
    assert (row["answer"], row["possible"]) == ("unfamiliar, so no answer", ("ALS", "NOR"))
    with pytest.warns(UnfamiliarWarning) as caught:
        explain(model, X)
    write_patient_report(tmp_path / "r.html", model, X)
    page = (tmp_path / "r.html").read_text(encoding="utf-8").partition("<h3>MUAPs")
    assert "amplitudes are" in row["doubts"][0] and "2.0 s usable" in page[0]
    assert all(doubt in str(caught[0].message) and doubt in page[0] for doubt in row["doubts"])
    patient = page[0].partition("<h2>subject")[2]  # above it, the model's card lists its classes
    assert "Doubts" in patient and "drove" not in page[2]
    assert not any(text in patient for text in ("ALS", "NOR", "0.9"))
    assert "Warnings" not in page[2]


def test_explain_warns_of_any_doubt_and_names_a_model_without_features(plain):
    with pytest.warns(ScoreWarning, match="likeliest: NOR. Doubts: the model is not calibrated"):
        explain(plain, of_sizes(240))
    voters = VotingClassifier([("one", PIPELINE)], voting="soft").fit(*STUDY[:2])
    with pytest.warns(ScoreWarning), pytest.raises(ValueError, match="has no features"):
        explain(voters, of_sizes(240))


FOREST = make_pipeline(Size(), RandomForestClassifier(3, random_state=0))


@pytest.mark.parametrize("estimator", [FOREST, GridSearchCV(FOREST, {}, cv=2)])
def test_any_refit_drops_the_calibration(estimator):
    fitted = fit_by_subject(estimator, *STUDY)
    model = pickle.loads(pickle.dumps(calibrate(fitted, evaluate(estimator, *STUDY, cv=2))))
    X = of_sizes(240)
    assert "possible" in told(model, X) and "possible" not in told(fitted, X)
    assert "possible" not in told(clone(model).fit(*STUDY[:2]), X)
    with pytest.warns(match="fitted again") if estimator is FOREST else nullcontext():
        assert "possible" not in told(model.fit(STUDY[0], STUDY[1][::-1]), X)


def test_a_calibrated_pipeline_is_still_a_pipeline(model, plain, result):
    assert type(model) is Pipeline and list(model.named_steps) == list(plain.named_steps)
    assert model[-1].coef_ == plain[-1].coef_
    assert model.get_params()["logisticregression__tol"] == 1e-4
    assert model.score(*STUDY[:2]) == 1 and isinstance(model[-1], LogisticRegression)
    again = calibrate(model, result).set_params(logisticregression__verbose=0)
    assert told(again, of_sizes(240))["answer"] == "NOR"
    with pytest.warns(match="changed"):
        assert "possible" not in told(again.set_params(logisticregression__tol=2), of_sizes(240))
    assert (again[-1].tol, model[-1].tol) == (2, 1e-4)


def test_only_the_models_own_evaluation_calibrates_it(plain, result):
    for other, difference in [
        (clone(PIPELINE).set_params(logisticregression__tol=9), "tol is 9 here and 0.0001 there"),
        (FOREST, "checkedfeatures is absent here"),
        (make_pipeline(PIPELINE[0], PIPELINE[1], PCA(), PIPELINE[2]), "pca is PCA here"),
    ]:
        with pytest.raises(ValueError, match=f"another model.*{difference}"):
            calibrate(fit_by_subject(other, *STUDY), result)
    faster = fit_by_subject(clone(PIPELINE).set_params(checkedfeatures__n_jobs=1), *STUDY)
    assert told(calibrate(faster, result), of_sizes(240))["answer"] == "NOR"
    search = GridSearchCV(PIPELINE, {"logisticregression__C": [9]}, cv=2)
    searched, best = evaluate(search, *STUDY, cv=2), fit_by_subject(search, *STUDY).best_estimator_
    assert "possible" in told(calibrate(best, searched), of_sizes(240))
    calibrate(clone(search).set_params(cv=3).fit(*STUDY[:2]), searched)
    with pytest.warns(ScoreWarning, match="No fold"):
        calibrate(plain, searched)
    with pytest.raises(ValueError, match="another model: logisticregression__tol"):
        calibrate(best.set_params(logisticregression__tol=1), searched)


def test_a_leaky_evaluation_neither_calibrates_nor_compares(plain):
    X, y, _ = STUDY
    with pytest.warns(LeakageWarning):
        leaky = evaluate(PIPELINE, X, y, GROUPS // 2, cv=KFold(3, shuffle=True, random_state=0))
    assert pickle.loads(pickle.dumps(leaky)).leaks
    with pytest.raises(ValueError, match="leaks"):
        calibrate(plain, leaky)
    with pytest.raises(ValueError, match="only one is split by subject"):
        compare(leaky, evaluate(PIPELINE, X, y, GROUPS // 2, cv=2))
    with pytest.warns(LeakageWarning, match="Neither"):
        compare(leaky, leaky)
    del vars(leaky)["leaks"]  # as earlier releases saved it
    assert pickle.loads(pickle.dumps(leaky)).leaks


def test_an_adapted_model_rules_nothing_out_and_cannot_be_calibrated(model, result):
    adapted = adapt_to_controls(model, of_sizes(2200, 2500, 2700))
    row = told(adapted, of_sizes(2400))
    assert row["answer"] == "likeliest: NOR" and "possible" not in row
    assert told(model, of_sizes(240))["answer"] == "NOR"
    with pytest.raises(ValueError, match="adapted"):
        calibrate(adapted, result)
    with pytest.raises(ValueError, match="One control is too few"):
        adapt_to_controls(model, of_sizes(2200, 2500), ["a", "a"])


def test_controls_weigh_the_same_however_many_recordings_they_have(plain):
    adapted = adapt_to_controls(plain, of_sizes(1000, 1000, 1000, 4000), list("aaab"))
    normal = np.exp(np.log(plain[0].transform(STUDY[0][:10])).mean())
    assert_allclose(adapted[0].transform(of_sizes(2000)), normal, rtol=1e-4)


def test_spikes_that_are_no_motor_unit_decide_nothing(cohort):
    study = make_diagnosis_pipeline(), cohort.data, cohort.target, cohort.groups
    model = fit_by_subject(*study)
    model = calibrate(model, evaluate(*study, cv=3))
    model["features"].experience_.cloud = None  # so that familiarity cannot catch them
    rng = np.random.default_rng(0)
    pops = lfilter(
        [1], [1, -0.8], (rng.random((5, 20_000)) < 0.01) * rng.normal(0, 60, (5, 20_000))
    )
    X = [Recording(each + rng.normal(0, 5, 20_000), 10_000) for each in pops]
    row = told(model, X, error_rate=0.5)
    assert (
        ":" in row["answer"]
        and "no motor unit of quality 0.6 or more was found in 5 of 5" in row["doubts"][1]
    )
    real = next(x for x in cohort.data if model.predict([x])[0] != row["prediction"])
    assert told(model, [*X, real], error_rate=0.5)["answer"].startswith("unsure")


def test_whole_numbers_stay_whole_beside_a_subject_with_nothing_usable(tmp_path):
    model = clone(PIPELINE).fit(STUDY[0], np.repeat([0, 1], 10))
    with pytest.warns(RecordingWarning):
        table = predict_subjects(model, of_sizes(0, 400), [7, 8])
        write_patient_report(tmp_path / "r.html", model, of_sizes(0))
    assert table["answer"].tolist() == ["no diagnosis", "likeliest: 1"]
    assert table["usable_s"].tolist() == [0, 1]
    assert "no diagnosis" in (tmp_path / "r.html").read_text(encoding="utf-8")
    with pytest.warns(RecordingWarning), pytest.raises(ValueError, match="no answer to explain"):
        explain(model, of_sizes(0))


def test_the_seconds_of_a_recording_that_is_left_out_do_not_count(model):
    mostly_spoilt = Recording(240 * SHAPE, 2000, unusable=[(0.1, 1)])
    with pytest.warns(RecordingWarning):
        row = told(model, [*of_sizes(240), mostly_spoilt])
    assert row[["n_recordings", "usable_s"]].tolist() == [1, 1]


def test_a_contribution_is_the_mean_over_the_recordings(model):
    each = [explain(model, of_sizes(size))["contribution"].item() for size in (220, 240)]
    assert explain(model, of_sizes(220, 240))["contribution"].item() == pytest.approx(np.mean(each))


@pytest.mark.filterwarnings("error", "ignore:.*overlap")  # these signals differ only in size
def test_one_fold_that_chose_a_models_settings_is_enough_to_calibrate_it(plain):
    search = GridSearchCV(PIPELINE, {"logisticregression__C": [1.0]}, cv=2)
    choices = [{"logisticregression__C": value} for value in (9, 1.0)]
    searched = replace(evaluate(search, *STUDY, cv=2), best_params=choices)
    assert "possible" in told(calibrate(plain, searched), of_sizes(240))
