"""What users saved with a release must open. The scripts in ``released/`` made these files."""

import json
import pickle
from importlib import import_module
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from released import pins
from sklearn.base import clone

from skmuap.datasets import make_cohort
from skmuap.feature_extraction import PeakFeatures
from skmuap.io import read_annotations
from skmuap.model_selection import compare, explain, predict_subjects
from skmuap.preprocessing import EMGFilter
from skmuap.report import write_report
from skmuap.segmentation import PeakSegmenter

FORMAT_1 = Path(__file__).with_name("released") / "format_1"
EXPECTED = json.loads((FORMAT_1 / "expected.json").read_text())
RELEASED = json.loads(Path(__file__).with_name("released_estimators.json").read_text())
FORMAT_2 = FORMAT_1.with_name("format_2")
EXPECTED_2 = json.loads((FORMAT_2 / "expected.json").read_text())
pytestmark = pytest.mark.filterwarnings("ignore::skmuap.exceptions.MethodVersionWarning")
needs_pandas_3 = pytest.mark.skipif(
    int(pd.__version__.partition(".")[0]) < 3, reason="the tables were saved by pandas 3"
)


@pytest.mark.parametrize("path", RELEASED)
def test_an_estimator_saved_by_a_release_still_opens_whole(path):
    module, _, name = path.rpartition(".")
    kind = getattr(import_module(module), name)
    saved = kind.__new__(kind)
    saved.__setstate__(dict(RELEASED[path]))
    # A parameter added since needs a class attribute as its default, or this raises.
    assert pickle.loads(pickle.dumps(saved)).get_params().items() >= RELEASED[path].items()


def load(name):
    return joblib.load(FORMAT_1 / f"{name}.joblib")


@pytest.mark.parametrize("name", ["diagnosis", "dominant"])
def test_a_pipeline_of_format_1_opens_whole_and_answers(name, require_scikit_learn):
    require_scikit_learn(EXPECTED["scikit-learn"])
    pipeline = load(name)
    assert clone(pipeline).get_params().keys() == pipeline.get_params().keys()
    said = pipeline.predict(patients := make_cohort(**EXPECTED["patients"]).data)
    assert np.mean(said == EXPECTED["predictions"][name]) >= 0.9
    patient = patients[:1]
    assert "cannot judge" in predict_subjects(pipeline, patient)["reason"].item()
    assert explain(pipeline, patient)["low_ALS"].isna().all()


def test_a_released_recording_opens_whole():
    recording = load("recording")
    assert_array_equal(recording.signal, np.load(FORMAT_1 / "samples.npy"))
    assert (recording.name, recording.fs) == ("bíceps", 4000)
    assert recording.metadata == {"simulated": True}
    assert recording.unusable.tolist() == [[0.5, 0.6]]
    assert not recording.signal.flags.writeable


def test_a_released_lazy_recording_still_reads_and_filters_its_file(monkeypatch):
    monkeypatch.chdir(FORMAT_1)
    expected = EMGFilter(fs=4000).transform([np.load("samples.npy")])
    saved = [load("lazy_recording")]
    assert_allclose(saved[0].signal, expected[0].signal)
    assert_array_equal(*(PeakSegmenter().transform(rows)[0].times for rows in (saved, expected)))


def test_released_segments_and_units_open_whole_and_go_through_steps():
    segments, units = load("segments"), load("decomposition")
    assert segments.times.tolist() == EXPECTED["segment_times"]
    assert segments.threshold == EXPECTED["threshold"]
    assert [train.tolist() for train in units.firings] == EXPECTED["firings"]
    assert [scores.tolist() for scores in units.firing_scores["sdb"]] == EXPECTED["sdb"]
    assert np.ptp(units.templates, axis=1).tolist() == EXPECTED["template_sizes"]
    assert_allclose(units.quality, EXPECTED["quality"])
    for found in (segments, units):
        assert found.recording.signal.std() == pytest.approx(EXPECTED["filtered_std"])
        assert np.isfinite(PeakFeatures().transform([found])).all()


@needs_pandas_3
def test_a_released_evaluation_opens_whole_and_can_be_reported(tmp_path):
    result = load("evaluation")
    assert result.to_dict().items() >= EXPECTED["evaluation"].items()
    assert result.normal_label == "NOR" and (compare(result, result)["difference"] == 0).all()
    assert "36 simulated recordings of 18 subjects" in repr(result)
    write_report(tmp_path / "report.html", result)
    assert f"{result.accuracy:.3f}" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("ending", ["eaf", "ann", "csv"])
def test_released_annotations_open_whole(ending):
    trains = read_annotations(FORMAT_1 / f"units.{ending}")
    assert [train.tolist() for train in trains] == EXPECTED["firings"]


def test_containers_of_format_2_open_whole():
    recording, segments, units = joblib.load(FORMAT_2 / "containers.joblib").values()
    assert_allclose(pins.of_signals([recording])[0], EXPECTED_2["recording"], atol=1e-9)
    assert_array_equal(recording.faults, recording.unusable)
    assert_allclose(segments.times, EXPECTED_2["segment_times"])
    assert_allclose(np.hstack(units.firings), np.hstack(EXPECTED_2["firings"]))
    assert_allclose(np.hstack(units.firing_scores["sdb"]), np.hstack(EXPECTED_2["sdb"]))
    assert_allclose(np.ptp(units.templates, axis=1), EXPECTED_2["template_sizes"])


@needs_pandas_3
def test_results_of_format_2_open_whole_and_can_be_reported(tmp_path):
    results = joblib.load(FORMAT_2 / "results.joblib")
    for name, printed in EXPECTED_2["printed"].items():  # later releases print more lines
        assert set(printed.splitlines()) <= set(repr(results[name]).splitlines())
    evaluation, permutations, confounds, _ = results.values()
    assert evaluation.to_dict().items() >= EXPECTED_2["evaluation"].items()
    write_report(tmp_path / "r.html", evaluation, confounds=confounds, permutations=permutations)
    assert repr(permutations.p_value) in (tmp_path / "r.html").read_text(encoding="utf-8")
