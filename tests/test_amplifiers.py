"""The diagnosis must read the muscle, and not the amplifier."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import butter, sosfiltfilt
from sklearn.base import clone

from skmuap import Recording
from skmuap.augmentation import StrongerContraction
from skmuap.datasets import load_n2001, make_cohort
from skmuap.exceptions import RecordingWarning
from skmuap.familiarity import adapt_to_controls, check_familiarity
from skmuap.model_selection import evaluate, explain, predict_subjects
from skmuap.pipeline import make_diagnosis_pipeline, make_portable_pipeline

pytestmark = [
    pytest.mark.shares_cache,
    pytest.mark.filterwarnings("ignore::skmuap.exceptions.RecordingWarning"),
]
TRAINING = make_cohort(6, 2, duration_s=3, fs=16_000, random_state=0)


def noise(size_uv, n_samples):
    return np.random.default_rng(0).normal(0, size_uv, n_samples)


def among_rest(x):
    rest = noise(3, x.n_samples)
    return Recording(np.r_[rest, x.signal, rest], x.fs)


HARMLESS = {
    "noise": lambda x: x.with_signal(x.signal + noise(6, x.n_samples)),
    "resolution": lambda x: x.with_signal(10 * np.round(x.signal / 10)),
    "low-pass": lambda x: x.with_signal(x.filtered(None, 3000)),
    "rest": among_rest,
}


@pytest.fixture(scope="module")
def model():
    return make_diagnosis_pipeline().fit(TRAINING.data, TRAINING.target)


@pytest.mark.slow
def test_on_real_recordings_only_version_0_2_changes_its_answers(data):
    cohort = load_n2001(data / "n2001", lazy=True)
    X, y = [x.crop(3, 7) for x in cohort.data[::6]], cohort.target[::6]

    def moved(model, change):
        before, after = (model.predict_proba(rows) for rows in (X[::3], list(map(change, X[::3]))))
        return np.abs(after - before).max(axis=1).mean()

    old, new = (make_diagnosis_pipeline(version=each).fit(X, y) for each in ("0.2", "0.3"))
    assert moved(old, HARMLESS["noise"]) > 0.3
    assert max(moved(new, change) for change in HARMLESS.values()) < 0.06


@pytest.mark.parametrize("name", HARMLESS)
def test_what_the_model_withstands_stays_familiar(model, name):
    X = make_cohort(3, 1, duration_s=3, fs=16_000, random_state=1).data
    X = X[check_familiarity(model, X)["familiar"].to_numpy()]
    assert len(X) > 6
    assert check_familiarity(model, list(map(HARMLESS[name], X)))["familiar"].mean() > 0.85


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda x: x.with_signal(30 * x.signal), r"amplitudes are \d+ times"),
        (lambda x: x.with_signal(x.signal / 10), r"amplitudes are 0\.\d+ times|no contraction"),
        (lambda x: Recording(x.signal, 2 * x.fs), "32000 Hz, against 16000 Hz"),
        (lambda x: x.resample(3000).resample(x.fs), r"band reaches 1\d{3} Hz, against 3000"),
        (lambda x: x.with_signal(x.filtered(None, 500)), "its band reaches"),
        (lambda x: x.crop(1, 1.4), "only 0.4 s of it are usable, against 3 s"),
        (lambda x: x.with_signal(noise(10, x.n_samples)), "no contraction"),
        (
            lambda x: x.with_signal(
                sosfiltfilt(butter(2, 0.1, output="sos"), noise(400, x.n_samples))
            ),
            "activity",
        ),
    ],
)
def test_what_it_does_not_withstand_is_named(model, change, reason):
    verdicts = check_familiarity(model, list(map(change, TRAINING.data[::6])))
    assert not verdicts["familiar"].any() and verdicts["reason"].str.contains(reason).all()


def test_a_few_good_seconds_in_a_long_recording_get_their_answer(model):
    x = TRAINING.data[-1]
    long = Recording(np.r_[noise(3, 10 * x.n_samples), x.signal], x.fs)
    answer = predict_subjects(model, [long]).iloc[0]
    assert (answer["n_recordings"], answer["prediction"], answer["familiar"]) == (1, "ALS", True)
    assert explain(model, [long])["value"].notna().all()


def test_rest_has_no_vote_and_is_not_trained_on(model):
    x = TRAINING.data[-1]
    rest, among_zeros = x.with_signal(noise(3, x.n_samples)), np.pad(x.signal, 5 * x.n_samples)
    X, groups = [x, x, rest, rest, rest, Recording(among_zeros, x.fs)], list("abbbcd")
    with pytest.warns(RecordingWarning, match="Left out.*no contraction"):
        answers = predict_subjects(model, X, groups)
    assert answers["n_recordings"].tolist() == [1, 1, 0, 1]
    answers = answers.drop(columns="doubts")
    assert answers.loc["a"].equals(answers.loc["b"]) and answers.loc["d", "prediction"] == "ALS"
    X, y, groups = [rest, *TRAINING.data[1::4]], TRAINING.target, TRAINING.groups
    result = evaluate(model, X, [y[0], *y[1::4]], [groups[0], *groups[1::4]], cv=3)
    assert result.left_out["reason"].to_dict() == {0: "it holds no contraction, only rest or noise"}


def test_no_single_feature_can_overturn_a_clear_answer(model):
    features = model[:3].transform(TRAINING.data)
    clearest = features[[model[3:].predict_proba(features).max(axis=1).argmax()]]
    for wild in (-1e9, 1e9):
        spoiled = np.where(np.eye(features.shape[1], dtype=bool), wild, clearest)
        assert (model[3:].predict(spoiled) == model[3:].predict(clearest)).all()


def test_the_scaler_by_hand(model):
    scaler = clone(model["scale"]).fit([[0], [2]])
    assert_allclose(scaler.transform([[1], [2], [1000]]), [[0], [0.924234], [2]], atol=1e-6)
    assert_allclose(scaler.inverse_transform([[0.924234]]), [[2]], atol=1e-5)


@pytest.mark.parametrize("make", [make_diagnosis_pipeline, make_portable_pipeline])
def test_the_steps_and_parameter_names_of_0_2_stay(make):
    old, new = make(version="0.2"), make()
    assert list(new.named_steps) == list(old.named_steps)
    assert old.get_params().keys() <= new.get_params().keys()
    for name in [name for name in old.get_params() if name.endswith("__C")]:
        assert clone(new.set_params(**{name: 7})).get_params()[name] == 7


def test_the_portable_pipeline_sends_strong_and_weak_signals_to_different_models():
    model = make_portable_pipeline().fit(TRAINING.data[::2], TRAINING.target[::2])
    x = TRAINING.data[-2]
    strong = StrongerContraction(30, gain_spread=0).transform([x])[0]
    weak = TRAINING.data[0].with_signal(TRAINING.data[0].signal / 6)
    rows, chain = model[:2].transform([x, strong, weak]), model["classify"]
    expected = [chain.estimator_, chain.fallback_.estimator_, chain.fallback_.fallback_]
    for row, own in zip(rows, expected, strict=True):
        assert_allclose(chain.predict_proba([row]), own.predict_proba([row]))
    adapted = adapt_to_controls(model, [y.with_signal(y.signal / 2) for y in TRAINING.data[:8]])
    assert "interference__spike_p50_amplitude_uv" in explain(adapted, [weak]).index
