import pickle

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.spatial.distance import mahalanobis, seuclidean
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut, cross_val_predict
from sklearn.pipeline import FeatureUnion, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skmuap import FeatureExtractor, Recording
from skmuap.augmentation import AugmentedClassifier, StrongerContraction, sum_recordings
from skmuap.datasets import make_cohort
from skmuap.exceptions import UnfamiliarWarning
from skmuap.familiarity import (
    CheckedFeatures,
    FallbackClassifier,
    _experience,
    adapt_to_controls,
    check_familiarity,
)
from skmuap.familiarity._distances import Cloud
from skmuap.familiarity._profile import MuscleProfile, Profile
from skmuap.feature_extraction import InterferenceFeatures
from skmuap.model_selection import evaluate, explain, predict_subjects
from skmuap.pipeline import make_portable_pipeline
from skmuap.preprocessing import EMGFilter

pytestmark = pytest.mark.shares_cache
TRAINING, NEW = (make_cohort(n, 2, duration_s=1.5, random_state=n) for n in (12, 7))


def own_pipeline(**options):
    return make_pipeline(
        EMGFilter(),
        CheckedFeatures([("pattern", InterferenceFeatures(["bands", "spikes"]))], **options),
        FunctionTransformer(np.arcsinh, feature_names_out="one-to-one"),
        SimpleImputer(),
        StandardScaler(),
        LogisticRegression(C=0.1),
    )


def amplified(rows, gain):
    return [x.with_signal(gain * x.signal) for x in rows]


@pytest.fixture(scope="module")
def model():
    return own_pipeline().fit(TRAINING.data, TRAINING.target)


def test_ordinary_recordings_are_mostly_familiar(model):
    verdicts = check_familiarity(model, NEW.data)
    assert verdicts["familiar"].mean() > 0.85
    assert (verdicts["familiar"] == (verdicts["reason"] == "")).all()


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda x: x.with_signal(30 * x.signal), r"amplitudes are \d+ times"),
        (lambda x: x.with_signal(x.signal / 10), r"amplitudes are 0\.\d+ times"),
        (lambda x: Recording(x.signal, 2 * x.fs), "40000 Hz, against 20000 Hz"),
        (lambda x: x.resample(2000).resample(x.fs), "its band reaches"),
        (lambda x: x.with_signal(np.random.default_rng(0).normal(0, 80, 30_000)), "activity"),
        (lambda x: sum_recordings([x] * 40), "activity|amplitudes"),
    ],
)
def test_a_change_is_noticed_and_named(model, change, reason):
    verdicts = check_familiarity(model, [change(x) for x in NEW.data[::3]])
    assert verdicts["familiar"].mean() < 0.15
    assert verdicts["reason"].str.contains(reason).mean() > 0.95


def test_predict_warns_once_and_subjects_get_a_reason(model):
    X = [*amplified(NEW.data[:3], 30), *TRAINING.data[:3]]
    with pytest.warns(UnfamiliarWarning, match="3 of 6") as caught:
        model.predict(X)
    assert len(caught) == 1
    table = predict_subjects(model, X, list("aabbbc"))
    assert table["familiar"].tolist() == [False, True, True]
    assert [reason[:6] for reason in table["reason"]] == ["2 of 2", "1 of 3", ""]


def test_the_step_changes_no_feature_and_keeps_no_signal(model):
    X = EMGFilter().transform(TRAINING.data)
    plain = FeatureUnion(model[1].transformer_list)
    assert_allclose(model[1].transform(X), plain.transform(X))
    assert len(pickle.dumps(model[1])) < 8000


@pytest.mark.parametrize("routing", [False, True])
def test_evaluate_gives_it_the_subjects_and_the_same_answers(routing, monkeypatch):
    seen, original = [], _experience.left_out_distances
    monkeypatch.setattr(
        _experience, "left_out_distances", lambda *a: seen.append(a[3]) or original(*a)
    )
    X, y, groups = NEW.data, NEW.target, NEW.groups
    with sklearn.config_context(enable_metadata_routing=routing):
        result = evaluate(own_pipeline(), X, y, groups)
        assert [len(set(subjects)) for subjects in seen] == [20] * 21
        own_pipeline().fit(X, y, **{"groups" if routing else "checkedfeatures__groups": groups})
        assert len(set(seen[-1])) == 21
    said = cross_val_predict(own_pipeline(warn=False), X, y, groups=groups, cv=LeaveOneGroupOut())
    assert result.predictions["prediction"].tolist() == said.tolist()
    assert result.weights.index[0].startswith("pattern__")


def test_a_search_can_judge_and_a_model_without_the_step_says_that_it_cannot():
    search = GridSearchCV(own_pipeline(warn=False), {"logisticregression__C": [1]}, cv=2)
    plain = own_pipeline().set_params(checkedfeatures=InterferenceFeatures())
    loud = amplified(NEW.data[:1], 30)
    assert not predict_subjects(search.fit(NEW.data, NEW.target), loud)["familiar"].item()
    row = predict_subjects(plain.fit(NEW.data, NEW.target), loud).iloc[0]
    assert row["familiar"] is None and "cannot judge" in row["reason"]


def test_controls_undo_another_laboratorys_gain(model):
    X = np.array(amplified(NEW.data, 8))
    is_control = np.isin(NEW.groups, ["NOR01", "NOR02", "NOR03", "NOR04", "NOR05"])
    adapted = adapt_to_controls(model, X[is_control], NEW.groups[is_control])
    patients, y = X[~is_control], NEW.target[~is_control]
    with pytest.warns(UnfamiliarWarning):
        before = model.score(patients, y)
    assert adapted.score(patients, y) > max(before + 0.15, 0.6)
    assert check_familiarity(adapted, patients)["familiar"].mean() > 0.7
    with pytest.raises(ValueError, match="normal_label"):
        adapt_to_controls(model, X[:2], normal_label="well")


def test_the_fallback_answers_by_the_signal_and_not_by_the_rate(model):
    other = own_pipeline(warn=False).set_params(logisticregression__C=1e-6)
    both = FallbackClassifier(own_pipeline(warn=False), other, warn=False)
    both.fit(TRAINING.data, TRAINING.target)
    X = [TRAINING.data[0], TRAINING.data[0].resample(28_000), *amplified(TRAINING.data[:1], 30)]
    first, faster, loud = both.predict_proba(X)
    assert_allclose(first, model.predict_proba(X[:1])[0])
    assert np.ptp(faster) > 0.2 and np.ptp(loud) < 0.01
    assert check_familiarity(both, X)["familiar"].tolist() == [True, False, False]


def test_a_sum_has_the_power_of_its_parts_and_none_of_their_faults():
    rng = np.random.default_rng(0)
    parts = [Recording(rng.normal(0, 50, 20_000), 10_000) for _ in range(3)]
    spoiled = rng.normal(0, 50, 20_000)
    spoiled[:5000] = 9000
    total = sum_recordings([*parts, Recording(spoiled, 10_000)])
    assert total.signal.std() == pytest.approx(100, rel=0.03)
    assert total.n_samples < 15_000
    with pytest.raises(ValueError, match="rates differ"):
        sum_recordings([parts[0], parts[1].resample(5000)])


def test_augmented_rows_are_measured_once_and_stay_in_their_fold():
    measured, trained_on = [], []

    class Number(FeatureExtractor):
        cache_version = 1

        def feature_names(self):
            return ["row"]

        def transform_one(self, recording):
            measured.append(recording.name)
            return [names.index(recording.name)]

    class Spy(LogisticRegression):
        def fit(self, X, y):
            trained_on.append(X[:, 0].astype(int))
            assert (NEW.target[trained_on[-1]] == y).all()
            return super().fit(X / 50, y)

    names = [x.name for x in NEW.data]
    steps = [StrongerContraction(2), StrongerContraction(3)]
    classifier = AugmentedClassifier(make_pipeline(Number(), Spy()), steps)
    folds = evaluate(classifier, NEW.data, NEW.target, NEW.groups, cv=3).predictions["fold"]
    assert len(measured) == 3 * len(names)
    for fold, rows in enumerate(trained_on):
        assert sorted(rows) == sorted(3 * list(folds.index[folds != fold]))


@pytest.mark.filterwarnings("ignore::skmuap.exceptions.RecordingWarning")
def test_the_portable_pipeline_survives_saving_and_adapting(cohort):
    model = make_portable_pipeline().fit(cohort.data, cohort.target)
    X = [*cohort.data[:2], *amplified(cohort.data[-2:], 30)]
    assert_allclose(pickle.loads(pickle.dumps(model)).predict_proba(X), model.predict_proba(X))
    assert check_familiarity(model, X)["familiar"].tolist() == [True, True, False, False]
    adapted = adapt_to_controls(model, amplified(cohort.data[:6], 30))
    assert check_familiarity(adapted, X)["familiar"].tolist() == [False, False, True, True]


def test_a_distance_is_mahalanobis_under_a_shrunk_correlation():
    rng = np.random.default_rng(0)
    levels, y = rng.normal(size=(40, 3)) @ rng.normal(size=(3, 3)), np.arange(40) % 2
    new, spread = rng.normal(size=(1, 3)), levels.std(axis=0)
    covariance = (0.7 * np.corrcoef(levels.T) + 0.3 * np.eye(3)) * np.outer(spread, spread)
    of_levels = mahalanobis(new[0], levels.mean(axis=0), np.linalg.inv(covariance))
    of_features = min(
        seuclidean(new[0], levels[y == label].mean(axis=0), 3 * spread**2) for label in (0, 1)
    )
    assert_allclose(
        Cloud.of(levels, levels, y).distances(new, new), [[of_levels, of_features]], 1e-5
    )


@pytest.mark.parametrize(("y", "classes"), [([0.0, 1.0], [0, 1]), ([0.5, 1.0], [0]), (None, [0])])
def test_whole_numbers_are_classes_and_a_regressions_targets_are_not(y, classes):
    step = CheckedFeatures([("pattern", InterferenceFeatures(["bands"]))])
    assert step.fit(NEW.data[:2], y).experience_.classes.tolist() == classes


@pytest.mark.parametrize("frame", [20, 21])
def test_the_band_is_measured_on_every_frame_of_a_short_recording(frame):
    time = np.arange(10_000) / 10_000
    signal = 100 * np.sin(2 * np.pi * 200 * time)
    signal += 900 * np.sin(2 * np.pi * 2000 * time) * (time // 0.02 == frame)
    hz = np.exp(Profile().transform_one(Recording(signal, 10_000))[1])
    assert hz == pytest.approx(2000, abs=50)


@pytest.mark.parametrize(("hz", "edge_hz"), [(1000, 1050), (0.1, 50)])
def test_a_tones_band_ends_one_bin_above_it(hz, edge_hz):
    tone = Recording(900 * np.sin(2 * np.pi * hz * np.arange(10_000) / 10_000), 10_000)
    assert np.exp(MuscleProfile().transform_one(tone)[1]) == pytest.approx(edge_hz)


@pytest.mark.filterwarnings("ignore:.*Doubts")
def test_an_augmented_model_is_explained_by_its_features_alone():
    model = AugmentedClassifier(own_pipeline(), []).fit(NEW.data[::3], NEW.target[::3])
    plain = own_pipeline().fit(NEW.data[::3], NEW.target[::3])
    assert_frame_equal(explain(model, NEW.data[:1]), explain(plain, NEW.data[:1]))
