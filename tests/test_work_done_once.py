"""What one part of a run has worked out, a later part reuses."""

import pickle
from collections import Counter
from functools import wraps

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skmuap import Recording, config_context
from skmuap._containers import own_digest, replaced
from skmuap._diagnosis import _answers
from skmuap.cli import main
from skmuap.datasets import make_cohort
from skmuap.model_selection import evaluate, fit_by_subject
from skmuap.pipeline import make_diagnosis_pipeline
from skmuap.preprocessing import EMGFilter, _damage, _rest
from skmuap.preprocessing._usable import search_usable

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def study():
    cohort = make_cohort(2, 1, duration_s=2, fs=10_000, random_state=0)
    return cohort.data, cohort.target, cohort.groups


@pytest.fixture
def count_calls(monkeypatch):
    def count(module, name):
        original = getattr(module, name)
        counting = wraps(original, updated=())(lambda *a: calls.update([name]) or original(*a))
        monkeypatch.setattr(module, name, counting)
        return calls

    calls = Counter()
    return count


def test_evaluate_searches_each_recording_once_for_rest_and_damage(study, count_calls):
    count_calls(_rest, "_spike_band")
    calls = count_calls(_damage, "_Signal")
    evaluate(make_diagnosis_pipeline(), *study, cv=2, progress=False)
    assert calls == {"_spike_band": 6, "_Signal": 6}


def test_a_remembered_search_holds_only_for_the_same_samples_and_marks(study):
    noise = np.random.default_rng(0).normal(0, 2, 20_000)
    signal = np.concatenate([study[0][0].signal, noise, study[0][1].signal])
    signal[5000:5300], signal[9000] = 0, 2000
    plain = Recording(signal, 10_000)
    (searched,) = search_usable(make_diagnosis_pipeline(), [plain], 0.2).X
    changes = [
        lambda x: x,
        lambda x: x.crop(1),
        lambda x: x.with_signal(x.signal[::-1]),
        lambda x: replaced(x, unusable=np.array([[1.5, 3.5]])),
    ]
    for mark_damage in (True, False):
        step = EMGFilter(mark_rest=True, mark_damage=mark_damage)
        for change in changes:
            with config_context(cache=False):
                found, expected = step.transform([change(searched), change(plain)])
            assert_array_equal(found.unusable, expected.unusable)
            assert_array_equal(found.rest, expected.rest)
            assert found.findings == expected.findings


def test_predict_diagnoses_once_for_its_answers_and_its_report(study, count_calls, tmp_path):
    joblib.dump(fit_by_subject(make_diagnosis_pipeline(), *study), tmp_path / "model.joblib")
    np.save(tmp_path / "patient.npy", study[0][0].signal)
    calls, report = count_calls(_answers, "classify"), tmp_path / "report.html"
    files = [str(tmp_path / name) for name in ("model.joblib", "patient.npy")]
    main(["predict", *files, "--fs", "10000", "--unit", "uV", "--report", str(report)])
    assert calls == {"classify": 1} and "speaks for" in report.read_text(encoding="utf-8")


def test_a_kept_digest_reaches_neither_a_changed_twin_nor_a_pickle(study):
    recording = Recording(study[0][0].signal, 10_000)
    before, digest = pickle.dumps(recording), own_digest(recording)
    assert own_digest(replaced(recording, fs=8000.0)) != digest
    assert pickle.dumps(recording) == before
