"""What is kept on a fitted model: its calibration and its card."""

import copy
import io
import pickle
import warnings
from functools import partial

import joblib
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.ensemble import (
    GradientBoostingClassifier,
    HistGradientBoostingClassifier,
    RandomForestClassifier,
)
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import FixedThresholdClassifier, GridSearchCV, PredefinedSplit
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, MinMaxScaler, StandardScaler

from skmuap import Recording
from skmuap.cli import main
from skmuap.datasets import make_cohort
from skmuap.familiarity import adapt_to_controls
from skmuap.model_selection import calibrate, evaluate, fit_by_subject, predict_subjects
from skmuap.pipeline import make_diagnosis_pipeline
from skmuap.report import write_patient_report

pytestmark = pytest.mark.shares_cache
GROUPS = np.arange(60) // 2
Y = np.array(["NOR", "ALS"])[GROUPS % 2]
X = np.random.default_rng(0).normal(size=(60, 3)) + 2 * (Y == "ALS")[:, None]


def calibrated(model, X=X, y=Y, groups=GROUPS):
    return calibrate(fit_by_subject(model, X, y, groups), evaluate(model, X, y, groups, cv=3))


def is_calibrated(model):
    return "possible" in predict_subjects(model, X, GROUPS)


def through_joblib(model):
    joblib.dump(model, buffer := io.BytesIO())
    return joblib.load(io.BytesIO(buffer.getvalue()))


def through_skops(model):
    skops = pytest.importorskip("skops.io")
    saved = skops.dumps(model)
    return skops.loads(saved, trusted=skops.get_untrusted_types(data=saved))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning", "ignore:.*tie")
@pytest.mark.parametrize(
    "classifier",
    [
        LogisticRegression(),
        RandomForestClassifier(3),
        KNeighborsClassifier(algorithm="brute"),
        HistGradientBoostingClassifier(max_iter=2, min_samples_leaf=3),
        GradientBoostingClassifier(n_estimators=2),
        MLPClassifier(3, max_iter=5),
        GridSearchCV(LogisticRegression(), {"tol": np.array([0.1, 0.01])}, cv=2),
    ],
    ids=lambda each: type(each).__name__,
)
def test_a_calibration_outlasts_saving_and_not_learning(classifier):
    model = calibrated(make_pipeline(FunctionTransformer(np.arcsinh), classifier))
    assert type(model[-1]) is type(classifier)
    before = predict_subjects(model, X, GROUPS)
    for save in (copy.deepcopy, through_joblib, through_skops):
        after = predict_subjects(save(model), X, GROUPS)
        assert after.equals(before) and after.attrs == before.attrs and "possible" in after
    with warnings.catch_warnings(action="ignore"):
        assert not is_calibrated(model.fit(X, Y[::-1]))


@pytest.mark.parametrize(
    "change",
    [
        lambda model: model.set_params(standardscaler__with_std=False),
        lambda model: model.set_params(standardscaler="passthrough"),
        lambda model: model.set_params(standardscaler=MinMaxScaler().fit(X)),
        lambda model: model.set_params(functiontransformer__func=np.tanh),
        lambda model: model["standardscaler"].fit(2 * X) and model,
        lambda model: make_pipeline(FunctionTransformer(np.negative), model),
        lambda model: model.set_params(functiontransformer="passthrough"),
    ],
)
def test_a_change_to_an_earlier_step_ends_the_calibration_and_the_card(change):
    model = calibrated(
        make_pipeline(FunctionTransformer(np.arcsinh), StandardScaler(), LogisticRegression())
    )
    assert is_calibrated(FrozenEstimator(model)) and not is_calibrated(clone(model).fit(X, Y))
    with pytest.warns(match="changed or fitted again"):
        table = predict_subjects(change(model), X, GROUPS)
    assert "possible" not in table and "Trained on: not known" in table.attrs["model_card"]


def test_a_slice_keeps_the_calibration():
    model = calibrated(make_pipeline(StandardScaler(), LogisticRegression()))
    assert predict_subjects(model[-1], model[:-1].transform(X), GROUPS).equals(
        predict_subjects(model, X, GROUPS)
    )


def size_of(recordings):
    return np.log([[recording.signal.std()] for recording in recordings])


def of_sizes(logs):
    shape = np.random.default_rng(0).normal(size=1000)
    return [Recording(300 * np.exp(0.1 * size) * shape, 2000) for size in logs]


@pytest.mark.parametrize("seed", range(4))
def test_a_lower_error_rate_never_gives_a_surer_answer(seed):
    rng = np.random.default_rng(seed)
    y = np.array(["NOR", "ALS", "MYO"])[GROUPS % (2 + seed % 2)]
    sizes = rng.normal(np.unique(y, return_inverse=True)[1] * rng.uniform(1.5, 6))
    last = KNeighborsClassifier(9) if seed == 3 else LogisticRegression()
    model = calibrated(make_pipeline(FunctionTransformer(size_of), last), of_sizes(sizes), y)
    new = of_sizes(np.linspace(sizes.min(), sizes.max(), 30))
    doubt = []
    for rate in (0.5, 0.3, 0.2, 0.1, 0.07, 0.04, 0.01):
        with warnings.catch_warnings(action="ignore"):  # of ties
            answers = predict_subjects(model, new, range(30), error_rate=rate)["answer"]
        doubt.append(answers.str.startswith("likeliest") + 2 * answers.str.startswith("unsure"))
    assert (np.diff(doubt, axis=0) >= 0).all() and (doubt[0] == 0).any() and doubt[-1].all()


def test_a_close_second_is_named_at_every_rate():
    sizes = np.random.default_rng(0).normal(8 * (Y == "ALS"))
    model = calibrated(
        make_pipeline(FunctionTransformer(size_of), StandardScaler(), LogisticRegression()),
        of_sizes(sizes),
    )
    between = of_sizes(np.linspace(0, 8, 200))
    shares = model.predict_proba(between)[:, 0]
    for share, is_close in [(0.41, True), (0.3, False)]:
        row = np.abs(shares - share).argmin()
        for rate in (0.2, 0.1, 0.05, 0.01):
            told = predict_subjects(model, between[row : row + 1], error_rate=rate).iloc[0]
            named = f"ALS is a close second, at {shares[row]:.2f} against {1 - shares[row]:.2f}"
            assert told["answer"] == "likeliest: NOR" and (named in told["doubts"]) == is_close


@pytest.fixture(scope="module")
def simulated(cohort):
    study = make_diagnosis_pipeline(), cohort.data, cohort.target, cohort.groups
    result = evaluate(*study, cv=3)
    return calibrate(fit_by_subject(*study), result), result


def test_the_card_is_shown_and_names_nobody(simulated, cohort, tmp_path, capsys):
    model, result = simulated
    lines = [
        "Classes: ALS, MYO, NOR",
        "18 simulated recordings of 9 subjects (ALS: 3, MYO: 3, NOR: 3), at 10000 Hz",
        f"balanced accuracy {result.balanced_accuracy:.2f} per recording",
    ]
    joblib.dump(model, tmp_path / "model.joblib")
    np.save(tmp_path / "x.npy", cohort.data[0].signal)
    assert main(["inspect", str(tmp_path / "model.joblib")]) == 0
    inspected = capsys.readouterr().out
    assert (
        inspected.startswith("A model file can run code") and "rule out classes: yes" in inspected
    )
    files = [str(tmp_path / name) for name in ("model.joblib", "x.npy")]
    assert main(["predict", *files, "--fs", "10000", "--unit", "uV"]) == 0
    write_patient_report(tmp_path / "r.html", model, cohort.data[:1])
    top = (tmp_path / "r.html").read_text("utf-8").partition("<h2>subject")[0]
    for text in (inspected, capsys.readouterr().out, top):
        assert all(line in text for line in lines)
    assert not any(name.encode() in pickle.dumps(model) for name in cohort.groups)
    assert b"skmuap" not in pickle.dumps(model[-1]._kept_by_skmuap).replace(b"\x06skmuap", b"")


def test_a_model_from_the_simulator_says_so_of_a_real_recording(simulated, cohort):
    told = predict_subjects(simulated[0], cohort.data, cohort.groups, error_rate=0.3)
    sure = told.index[told["answer"] == told["prediction"]][0]
    real = [Recording(x.signal, x.fs) for x in cohort.data[cohort.groups == sure]]
    row = predict_subjects(simulated[0], real, error_rate=0.3).iloc[0]
    assert row["answer"].startswith("likeliest") and "trained on simulated" in row["doubts"][-1]


def test_an_adapted_model_and_a_plain_fit_say_what_is_known(simulated):
    controls = make_cohort(3, 1, labels=["NOR"], duration_s=2, fs=10_000, random_state=1).data
    card = predict_subjects(adapt_to_controls(simulated[0], controls), controls).attrs["model_card"]
    assert "Adapted to: 3 controls" in card and "18 simulated" in card
    card = predict_subjects(LogisticRegression().fit(X, Y), X).attrs["model_card"]
    assert "Trained on: not recorded" in card and "Classes: ALS, NOR" in card


def test_a_few_simulated_recordings_do_not_make_a_simulated_model(cohort):
    mixed = [cohort.data[0], *(Recording(x.signal, x.fs) for x in cohort.data[1:])]
    model = make_pipeline(FunctionTransformer(size_of), LogisticRegression())
    table = predict_subjects(fit_by_subject(model, mixed, cohort.target, cohort.groups), mixed[1:2])
    assert "18 real and simulated recordings" in table.attrs["model_card"]
    assert "simulated" not in " ".join(table["doubts"].item())


@pytest.mark.parametrize(
    ("before", "after"),
    [(lambda x: x, lambda x: -x), (partial(np.round, decimals=1), partial(np.round, decimals=0))],
)
def test_another_nameless_function_ends_the_card(before, after):
    model = make_pipeline(FunctionTransformer(before), LogisticRegression())
    model = fit_by_subject(model, X, Y, GROUPS)
    assert "60 recordings" in predict_subjects(model, X).attrs["model_card"]
    model.set_params(functiontransformer__func=after)
    assert "Trained on: not known" in predict_subjects(model, X).attrs["model_card"]


@pytest.mark.filterwarnings("ignore:.*tie")
def test_another_threshold_or_other_labels_end_the_calibration():
    model = calibrated(FixedThresholdClassifier(LogisticRegression(), threshold=0.5))
    card = predict_subjects(model, X).attrs["model_card"]
    assert "FixedThresholdClassifier around LogisticRegression" in card and is_calibrated(model)
    renamed = calibrated(LogisticRegression()).fit(X, np.char.lower(Y))
    for changed in (model.set_params(threshold=0.9), renamed):
        with pytest.warns(match="changed or fitted again"):
            assert not is_calibrated(changed)


class Timed(LogisticRegression):
    def predict_proba(self, X):
        self.busy_s_, self.last_ = getattr(self, "busy_s_", 0.0) + 1.5, np.asarray(X)
        return super().predict_proba(X)


def test_what_a_model_notes_as_it_predicts_is_no_new_fit():
    model = calibrated(Timed())
    assert is_calibrated(model) and is_calibrated(model)


def test_a_plain_fit_on_the_simulator_says_so_too(cohort):
    model = make_diagnosis_pipeline().fit(cohort.data, cohort.target)
    real = [Recording(x.signal, x.fs) for x in cohort.data]
    assert "trained on simulated" in predict_subjects(model, real[:2])["doubts"].item()[-1]
    model.fit(real, cohort.target)
    assert "simulated" not in " ".join(predict_subjects(model, real[:2])["doubts"].item())


def test_the_subjects_of_a_hold_out_are_not_taken_for_those_of_training():
    is_held = GROUPS >= 10
    result = evaluate(LogisticRegression(), X, Y, GROUPS, cv=PredefinedSplit(is_held - 1))
    model = calibrate(LogisticRegression().fit(X[~is_held], Y[~is_held]), result)
    assert "Trained on: not recorded" in predict_subjects(model, X).attrs["model_card"]


def test_the_close_second_of_three_classes_is_the_next_likeliest():
    codes = GROUPS % 3
    sizes = np.random.default_rng(0).normal(8 * codes)
    pipeline = make_pipeline(FunctionTransformer(size_of), StandardScaler(), LogisticRegression())
    model = fit_by_subject(
        pipeline, of_sizes(sizes), np.array(["NOR", "MYO", "ALS"])[codes], GROUPS
    )
    (doubts,) = predict_subjects(model, of_sizes([3.8]))["doubts"]
    assert any(doubt.startswith("MYO is a close second") for doubt in doubts)
