"""What users saved with a release must open. The scripts in ``released/`` made these files."""

import json
import pickle
import shutil
from importlib import import_module
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from released import pins
from sklearn.base import clone

from skmuap import Recording
from skmuap.datasets import make_cohort
from skmuap.feature_extraction import PeakFeatures
from skmuap.io import read_annotations
from skmuap.model_selection import compare, explain, predict_subjects
from skmuap.preprocessing import EMGFilter
from skmuap.report import write_report
from skmuap.segmentation import PeakSegmenter
from skmuap.viewer._workspace import Workspace

FORMAT_1 = Path(__file__).with_name("released") / "format_1"
EXPECTED = json.loads((FORMAT_1 / "expected.json").read_text())
RELEASED = json.loads(Path(__file__).with_name("released_estimators.json").read_text())
FORMAT_2 = FORMAT_1.with_name("format_2")
EXPECTED_2 = json.loads((FORMAT_2 / "expected.json").read_text())
FORMAT_3 = FORMAT_1.with_name("format_3")
EXPECTED_3 = json.loads((FORMAT_3 / "expected.json").read_text())
FORMAT_4 = FORMAT_1.with_name("format_4")
EXPECTED_4 = json.loads((FORMAT_4 / "expected.json").read_text())
LATER_FORMATS = [
    pytest.param(FORMAT_2, EXPECTED_2, id="format 2"),
    pytest.param(FORMAT_3, EXPECTED_3, id="format 3"),
    pytest.param(FORMAT_4, EXPECTED_4, id="format 4"),
]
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


@pytest.mark.parametrize(("folder", "expected"), LATER_FORMATS)
def test_later_containers_open_whole(folder, expected):
    recording, segments, units, *_ = joblib.load(folder / "containers.joblib").values()
    assert_allclose(pins.of_signals([recording])[0], expected["recording"], atol=1e-9)
    assert_array_equal(recording.faults, recording.unusable)
    assert_allclose(segments.times, expected["segment_times"])
    assert_allclose(np.hstack(units.firings), np.hstack(expected["firings"]))
    assert_allclose(np.hstack(units.firing_scores["sdb"]), np.hstack(expected["sdb"]))
    assert_allclose(np.ptp(units.templates, axis=1), expected["template_sizes"])


def test_a_recording_of_format_3_keeps_its_rest():
    recording = joblib.load(FORMAT_3 / "containers.joblib")["resting"]
    assert_allclose(recording.rest, EXPECTED_3["resting"])
    assert_array_equal(recording.unusable, recording.rest)


@needs_pandas_3
@pytest.mark.parametrize(("folder", "expected"), LATER_FORMATS)
def test_later_results_open_whole_and_can_be_reported(folder, expected, tmp_path):
    results = joblib.load(folder / "results.joblib")
    for name, printed in expected["printed"].items():  # later releases print more lines
        assert set(printed.splitlines()) <= set(repr(results[name]).splitlines())
    evaluation, permutations, confounds, *_ = results.values()
    assert evaluation.to_dict().items() >= expected["evaluation"].items()
    write_report(tmp_path / "r.html", evaluation, confounds=confounds, permutations=permutations)
    assert f"p = {permutations.p_value:.3g}" in (tmp_path / "r.html").read_text(encoding="utf-8")


@needs_pandas_3
@pytest.mark.parametrize(("folder", "expected"), LATER_FORMATS[1:])
def test_a_saved_benchmark_opens_whole_and_can_be_reported(folder, expected, tmp_path):
    result = joblib.load(folder / "results.joblib")["benchmark"]
    assert result.to_dict().items() >= expected["benchmark"].items()
    assert len(result.evaluations["Mendeley", "DummyClassifier"].predictions) == 9
    write_report(tmp_path / "r.html", result)
    digest = result.cohorts["Mendeley"]["digest"][:16]
    assert digest in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.fixture(
    params=[(FORMAT_3, EXPECTED_3), (FORMAT_4, EXPECTED_4)], ids=["format 3", "format 4"]
)
def corrections(request, tmp_path):
    """A recording, a copy of the folder in which a viewer kept its corrections, and their pins."""
    released, expected = request.param
    folder = shutil.copytree(released / "corrections", tmp_path / "corrections")
    return (
        Recording(np.load(FORMAT_1 / "samples.npy"), 4000, "biceps"),
        folder,
        expected["corrections"],
    )


def assert_same_units(version, expected):
    for found, train in zip(version.units.firings, expected["firings"], strict=True):
        assert_allclose(found, train)
    assert_allclose(version.deleted_s, expected["deleted_s"])


@pytest.mark.parametrize("other_ending", ["csv", "eaf"])
def test_saved_corrections_keep_their_deletions(corrections, other_ending):
    recording, folder, expected = corrections
    for path in [*folder.glob(f"*.{other_ending}"), *folder.glob("*.draft")]:
        path.unlink()
    sheet = Workspace(recording, folder).sheet(0)
    assert sheet.notes == ["These are your saved units."]
    assert_same_units(sheet.now, expected["saved"])


def test_a_saved_draft_opens_whole(corrections):
    sheet, expected = Workspace(*corrections[:2]).sheet(0), corrections[2]["draft"]
    assert sheet.is_unsaved
    assert_same_units(sheet.now, expected)
    assert_allclose(np.ptp(sheet.now.units.templates, axis=1), expected["sizes"])
    assert_allclose(sheet.now.units.quality, expected["quality"])
    assert (list(sheet.now.identities), sheet.now.title) == (
        expected["identities"],
        expected["title"],
    )
