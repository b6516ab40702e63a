"""Sets of possible classes, the tables of doubt, and explanations."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression, RidgeClassifier

from skmuap import Recording
from skmuap._diagnosis._conformal import SubjectCalibration, held_out_sets, possible_classes
from skmuap._diagnosis._doubt import (
    Subject,
    accuracy_by_count,
    accuracy_of_surest,
    confidence_in,
    reliability,
)
from skmuap.model_selection import calibrate, evaluate, explain, predict_subjects
from skmuap.pipeline import make_diagnosis_pipeline, make_dominant_muap_pipeline

pytestmark = pytest.mark.shares_cache


def subjects(n, n_recordings, seed):
    rng = np.random.default_rng(seed)
    groups = np.repeat(np.arange(n), n_recordings)
    X = 1.5 * np.eye(3)[groups % 3] + rng.normal(0, 0.6, (n, 3))[groups]
    return X + rng.normal(0, 1, X.shape), np.array(["ALS", "MYO", "NOR"])[groups % 3], groups


@pytest.mark.parametrize("n_recordings", [1, 8])
@pytest.mark.parametrize("error_rate", [0.05, 0.1])
def test_sets_keep_to_their_error_rate_for_any_number_of_recordings(n_recordings, error_rate):
    X, y, groups = subjects(300, 8, 0)
    model = calibrate(LogisticRegression().fit(X, y), evaluate(LogisticRegression(), X, y, groups))
    X, y, groups = subjects(600, n_recordings, 1)
    possible = predict_subjects(model, X, groups, error_rate=error_rate)["possible"]
    missed = np.mean(
        [label not in own for label, own in zip(y[::n_recordings], possible, strict=True)]
    )
    assert missed == pytest.approx(error_rate, abs=0.035)


def test_the_threshold_is_the_conformal_rank_and_few_subjects_rule_nothing_out():
    calibration = SubjectCalibration(tuple(np.arange(1, 20)[:, None] / 20))
    assert calibration.least_probability(1, 0.1) == pytest.approx(2 / 20)
    assert possible_classes(np.array([0.99, 0.01, 0]), calibration.least_probability(1, 0.04)).all()


def random_subjects(rng, counts, as_votes):
    """Each subject's probabilities of three classes, of which the first is the true one."""
    shares = [rng.dirichlet(4 * rng.dirichlet([3, 1, 1]) + 0.05, count) for count in counts]
    shares = [rng.multinomial(3, own) / 3 for own in shares] if as_votes else shares
    means = np.array([own.mean(axis=0) for own in shares])
    return SubjectCalibration(tuple(own[:, 0] for own in shares)), means


@pytest.mark.parametrize("seed", [*range(24), 427, 835])  # the last two need the whole margin
def test_held_out_sets_are_those_of_calibrating_anew_without_each_subject(seed):
    rng = np.random.default_rng(seed)
    counts = rng.integers(1, rng.choice([2, 4, 12]), rng.integers(2, 50))
    calibration, means = random_subjects(rng, counts, as_votes=seed % 2)
    everyone, error_rate = calibration.probabilities, rng.choice([0.05, 0.2, 0.5])
    for index, found in enumerate(held_out_sets(calibration, means, error_rate)):
        others = SubjectCalibration(everyone[:index] + everyone[index + 1 :])
        least = others.least_probability(counts[index], error_rate)
        assert found.tolist() == possible_classes(means[index], least).tolist()


@pytest.mark.parametrize(("fewest", "most_draws"), [(4, 1), (1, 25)])
def test_few_subjects_need_draws_of_their_own(fewest, most_draws, monkeypatch):
    rng, draw, calls = np.random.default_rng(0), SubjectCalibration.drawn_means, []
    calibration, means = random_subjects(rng, rng.integers(fewest, 5, 300), as_votes=False)
    monkeypatch.setattr(SubjectCalibration, "drawn_means", lambda *a: calls.append(a) or draw(*a))
    held_out_sets(calibration, means, 0.1)
    assert 0 < len(calls) <= most_draws


def test_fitting_again_voids_the_calibration():
    X, y, groups = subjects(30, 2, 0)
    model = calibrate(LogisticRegression().fit(X, y), evaluate(LogisticRegression(), X, y, groups))
    with pytest.warns(match="fitted again"):
        assert "possible" not in predict_subjects(model.fit(X[6:], y[6:]), X, groups)
    with pytest.raises(ValueError, match="not calibrated"):
        predict_subjects(LogisticRegression().fit(X, y), X, error_rate=0.1)


def test_the_tables_of_doubt_by_hand():
    confidence, is_right = np.array([0.95, 0.55, 0.91, 0.55]), np.array([1, 0, 1, 1], bool)
    assert reliability(confidence, is_right).to_numpy().ravel() == pytest.approx(
        [0.55, 0.5, 2, 0.93, 1, 2]
    )
    assert accuracy_of_surest(confidence, is_right)["accuracy"].to_dict() == {
        0.25: 1,
        0.5: 1,
        1: 0.75,
    }
    shares = np.array([[0.9, 0.1], [0.4, 0.6]])
    assert accuracy_by_count([Subject(0, shares)])["accuracy"].tolist() == pytest.approx(
        [0.5, 1], abs=0.08
    )


@pytest.mark.filterwarnings("ignore:.*Doubts")
def test_contributions_are_the_linear_models_own(cohort):
    model = make_diagnosis_pipeline().fit(cohort.data, cohort.target)
    table = explain(model, cohort.data[-1:])
    features = model[:3].transform(cohort.data)
    usual, own = model[3:-1].transform([np.nanmedian(features, axis=0), features[-1]])
    answer, rival = (list(model.classes_).index(label) for label in table.attrs.values())
    expected = (model[-1].coef_[answer] - model[-1].coef_[rival]) * (own - usual)
    names = model[:-1].get_feature_names_out()
    assert table.loc[names, "contribution"].to_numpy() == pytest.approx(expected, abs=1e-5)
    assert table["contribution"].abs().is_monotonic_decreasing
    low = np.percentile(features[cohort.target == "MYO", 0], 5)
    assert table.loc[names[0], "low_MYO"] == pytest.approx(low)
    assert (table["note"] == "").all()


@pytest.mark.filterwarnings("ignore::skmuap.exceptions.RecordingWarning", "ignore:.*Doubts")
@pytest.mark.parametrize("make", [make_diagnosis_pipeline, make_dominant_muap_pipeline])
def test_measures_that_rest_on_no_sure_unit_are_marked(cohort, make):
    noise = Recording(np.random.default_rng(0).normal(0, 10, 20_000), 10_000)
    model = make().set_params(filter__mark_rest=False).fit(cohort.data, cohort.target)
    notes = explain(model, [noise, cohort.data[0]], min_usable=0)["note"]
    marked = notes == "no unit of quality 0.6 or more in 1 of 2 recordings"
    assert (marked != notes.index.str.startswith("interference")).all()


def test_without_probabilities_all_recordings_vote_as_for_the_diagnosis():
    X, y, groups = subjects(30, 5, 0)
    result = evaluate(RidgeClassifier(), X, y == "NOR", groups, cv=3, normal_label=True)
    accuracy = result.accuracy_by_recordings()["accuracy"]
    assert accuracy.iloc[0] == pytest.approx(result.accuracy, abs=0.02)
    assert accuracy.iloc[-1] == pytest.approx(result.scores.loc[("subject", "accuracy"), "score"])


def test_the_confidence_is_in_the_class_that_was_said_and_for_a_tie_the_highest():
    cases = pd.DataFrame({"label": "a", "prediction": ["b", None], "probability_a": [0.7, 0.5]})
    cases["probability_b"] = [0.3, 0.5]
    assert confidence_in(cases, np.array(["a", "b"]))[0].tolist() == [0.3, 0.5]
