"""In every report, what bears on the result stands before the first table."""

import html

import numpy as np
import pytest

from skmuap import Recording
from skmuap.cli import main
from skmuap.datasets import make_cohort
from skmuap.decomposition import TemplateDecomposer
from skmuap.model_selection import evaluate
from skmuap.pipeline import make_dominant_muap_pipeline
from skmuap.preprocessing import EMGFilter
from skmuap.report import write_patient_report, write_report
from skmuap.report._doubts import grouped

pytestmark = pytest.mark.filterwarnings("ignore")


def top_of(path):
    """All that comes before the first table or figure."""
    body = path.read_text(encoding="utf-8").partition("<body>")[2]
    return html.unescape(body.partition("<table")[0].partition("<figure")[0])


@pytest.mark.parametrize("doubt", ["looks like millivolts", "s are usable"])
def test_a_decomposition_opens_with_its_doubt_once(truth, tmp_path, doubt):
    signal = truth.recording.signal[:30_000] / (1000 if "volts" in doubt else 1)
    signal[(30_000 if "volts" in doubt else 2000) :] = 0
    np.save(file := tmp_path / "a.npy", signal)
    page = tmp_path / "r.html"
    assert main(["decompose", str(file), "--fs", "2e4", "--unit", "uV", "--report", str(page)]) == 0
    assert top_of(page).count(doubt) == 1
    # A script passes no warnings on, so the report finds the doubt itself.
    filtered = EMGFilter().transform([Recording(signal, 20_000)])[0]
    write_report(page, TemplateDecomposer(effort="quick").decompose(filtered))
    assert top_of(page).count(doubt) == 1


def test_a_sound_decomposition_opens_with_no_doubt(truth, tmp_path):
    write_report(page := tmp_path / "r.html", truth.select_units([]))
    assert "Before you use" not in top_of(page)


@pytest.mark.slow
def test_scores_and_answers_open_with_what_was_dropped_or_warned_of(tmp_path):
    cohort, page = make_cohort(4, 2, duration_s=1, random_state=0), tmp_path / "r.html"
    X, model = cohort.data.copy(), make_dominant_muap_pipeline()
    for index in (0, 1, 2):  # one whole subject, and half of another
        X[index] = Recording(np.zeros(20_000), 20_000, f"dead {index}")
    result = evaluate(model, X, cohort.target, cohort.groups, cv=3)
    write_report(page, result, notes=["A file was skipped."])
    assert "3 recordings were left out as unusable: dead 0, dead 1, dead 2." in top_of(page)
    assert f"omit 1 whole subject: {cohort.groups[0]}." in top_of(page)
    assert "A file was skipped." in top_of(page) and f"all of {cohort.groups[0]}" in str(result)

    small = Recording(X[5].signal / 1000, X[5].fs, "small")
    write_patient_report(page, model.fit(cohort.data, cohort.target), [X[4], small], ["a", "b"])
    assert "looks like millivolts" in top_of(page)


def test_many_warnings_of_one_kind_hide_no_other():
    alike = [f"Recording 'r{k}': only {k}.5 s of 11 s are usable." for k in range(50)]
    other, general = "Recording 'x': it looks like millivolts.", "2 files were skipped."
    assert grouped([*alike, other, general, general]) == [[general], alike, [other]]


def test_another_recordings_warning_keeps_its_name(truth, tmp_path):
    note = UserWarning("Recording 'other': it looks like millivolts.")
    write_report(page := tmp_path / "r.html", truth.select_units([]), notes=[note])
    assert str(note) in top_of(page)
