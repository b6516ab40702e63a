"""What a page shows follows from the present recording, units and selection."""

import html
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from clicking import (
    beat,
    choose,
    click,
    code,
    drop,
    listed,
    message,
    pick,
    pn,
    save,
    source,
    summary,
    table,
    type_in,
    widget,
)

from skmuap import Decomposition, Recording
from skmuap.cli import main
from skmuap.datasets import load_annotations, load_folder, make_cohort
from skmuap.decomposition import ClusterDecomposer, TemplateDecomposer
from skmuap.feature_extraction import measure_units
from skmuap.neural_network import SOFMLVQ
from skmuap.preprocessing import EMGFilter
from skmuap.report._unit_table import readable_measures
from skmuap.segmentation import MultiscalePeakSegmenter, PeakSegmenter
from skmuap.viewer import view
from skmuap.viewer._app import Viewer
from skmuap.viewer._origin import as_code
from skmuap.viewer._workspace import Workspace

pytestmark = pytest.mark.slow
READ = ["--fs", "20000", "--unit", "uV"]


@pytest.fixture
def folder(truth, tmp_path):
    """Two unlabelled recordings of one length."""
    np.save(tmp_path / "a.npy", truth.recording.signal)
    np.save(tmp_path / "b.npy", truth.recording.signal[::-1] / 2)
    return tmp_path


@pytest.fixture
def command(monkeypatch):
    """Run ``skmuap view``, and return its page."""

    def run(*arguments):
        served = []
        monkeypatch.setattr("skmuap.viewer._server.serve", lambda own, *_: served.append(own))
        assert main(["view", *map(str, arguments)]) == 0
        return Viewer(served[0])

    return run


def as_table(units):
    return readable_measures(units).reset_index().astype(str).to_dict("list")


def of_shape(columns):
    """Quality is the decomposer's estimate, which no file of firings holds."""
    return {name: values for name, values in columns.items() if name != "quality"}


def assert_code_gives_the_units(viewer, **names):
    exec(code(viewer), names)
    assert listed(names["units"].firings) == listed(viewer.decomposition.firings)
    if not viewer._session.version.origin.is_given:
        assert of_shape(as_table(names["units"])) == of_shape(table(viewer))


def test_the_code_gives_the_units_shown_whatever_came_before(folder, command):
    viewer = command(folder, *READ)
    assert "TemplateDecomposer()" in code(viewer)
    pick(viewer, "Decomposer", "FuzzyDecomposer")
    assert "Fuzzy" not in code(viewer)
    click(viewer, "Decompose")
    assert "FuzzyDecomposer()" in widget(viewer, "code").value  # in the box that was open
    assert_code_gives_the_units(viewer)
    widget(viewer, "recording").value = 1
    assert widget(viewer, "origin").object == "Units from TemplateDecomposer"
    assert_code_gives_the_units(viewer)
    for _ in ("from the draft", "from the saved file"):
        viewer = command(folder, *READ)
        assert widget(viewer, "origin").object == "Units from FuzzyDecomposer"
        assert_code_gives_the_units(viewer)
        save(viewer)
    drop(viewer)
    assert widget(viewer, "origin").object == "Units from FuzzyDecomposer, then edited"
    assert "read_annotations" not in code(viewer)
    assert_code_gives_the_units(viewer)
    save(viewer)
    assert "read_annotations" in code(viewer)
    assert_code_gives_the_units(viewer)
    (saved,) = folder.glob("*.eaf")
    saved.write_text(re.sub(r"\n[\d.]+ 1 1", "", saved.read_text(), count=1))  # as by EMGLAB
    assert widget(command(folder, *READ), "origin").object == "Units from the saved file"


def test_the_code_reads_a_table_a_simulation_and_given_units(truth, tmp_path, command):
    cohort = make_cohort(1, 1, duration_s=2, fs=8000, random_state=0)
    rows = pd.DataFrame([x.signal.round(1) for x in cohort.data])
    rows.assign(subject=cohort.groups, label=cohort.target).to_csv(path := tmp_path / "all.csv")
    viewer = command(path, "--fs", 8000, "--unit", "uV")
    widget(viewer, "recording").value = 2
    assert_code_gives_the_units(viewer)
    assert_code_gives_the_units(view(annotations=tmp_path))
    long = truth.with_templates(window_ms=60)
    assert_code_gives_the_units(
        viewer := view(long, annotations=tmp_path), recording=long.recording
    )
    assert "window_ms=60" in code(viewer) and "EMGFilter" not in code(viewer)


def test_the_code_of_a_blind_page_names_no_file(folder, command):
    viewer = command(folder, *READ, "--blind")
    drop(viewer)
    save(viewer)
    assert folder.name not in code(viewer) and ".eaf" not in code(viewer)


def test_a_step_is_written_with_all_of_its_parameters():
    for step in MultiscalePeakSegmenter(0.2, level=1), ClusterDecomposer(SOFMLVQ(5), merge=False):
        assert repr(eval(as_code(step))) == repr(step)


def test_the_close_up_is_of_what_was_chosen_last(truth, tmp_path):
    viewer = view(truth, annotations=tmp_path)
    session, fit = viewer._session, widget(viewer, "fit")
    session.place_cursor(0.3)
    session.select(0, 3)
    click(viewer, "Superposition")
    assert f"At {session.firing_s:.4f} s" in fit.object and session.is_in_view(session.firing_s)
    session.place_cursor(near_s := session.firing_s + 0.03)
    assert f"At {near_s:.4f} s" in fit.object
    viewer._signal.show(session.firing_s - 0.19, 0.4)  # the cursor alone has left the view
    assert "Click the signal" in fit.object and "Click the signal" in click(viewer, "Accept")
    assert viewer.decomposition is truth


def test_no_edit_lands_out_of_view(truth, tmp_path):
    viewer = view(truth, annotations=tmp_path)
    session = viewer._session
    session.place_cursor(0.3)
    session.select(0, 3)
    for button in ("Move to cursor", "Add firing", "Start a new unit"):
        assert "The cursor, at 0.300 s, is out of view" in click(viewer, button)
    viewer._signal.show(0.3, 0.4)
    for button in ("Move to cursor", "Delete firing", "0.1 ms later", "Reassign"):
        assert "The selected firing, at" in click(viewer, button)
    assert viewer.decomposition is truth
    session.select(0, 3)
    time_s = session.firing_s
    click(viewer, "Delete firing")
    viewer._signal.show(0.3, 0.4)
    click(viewer, "Undo")
    assert session.is_in_view(time_s)


def test_a_refused_threshold_leaves_no_count_behind(folder, command):
    viewer = command(folder, *READ)
    peaks = widget(viewer, "peaks")
    pick(viewer, "Segmenter", "PeakSegmenter")
    assert "peaks (" in peaks.object and len(source(viewer, "peaks")["x"])
    for text, cause in [
        ("-1", "must be a positive number"),
        ("100,5", "point"),
        ("-1, 5", "point"),
    ]:
        type_in(viewer, "threshold", text)
        for index in (1, 0):
            assert cause in peaks.object and not len(source(viewer, "peaks")["x"])
            widget(viewer, "recording").value = index
    type_in(viewer, "threshold", "100.5")
    wanted = PeakSegmenter(threshold=100.5).transform([viewer.decomposition.recording])[0]
    assert peaks.object.startswith(f"{len(wanted.times)} peaks")


def test_the_cohorts_curves_are_of_the_settings_that_they_name(folder, command):
    viewer = command(folder, *READ)
    hint = widget(viewer, "cohort")
    pick(viewer, "Segmenter", "MultiscalePeakSegmenter")
    click(viewer, "Count peaks")
    curve = list(source(viewer, "cohort00")["y"])
    assert len(curve) == 9 and "level 2" in hint.object
    for level, wanted in [(4, []), (2, curve)]:
        slider = widget(viewer, "level")
        slider.value = level
        slider.param.trigger("value_throttled")
        assert f"level {level}" in hint.object and list(source(viewer, "cohort00")["y"]) == wanted


def test_a_templates_size_is_that_of_the_table(truth, tmp_path):
    slow = Decomposition.from_firings(truth.recording.resample(4000), truth.firings)
    viewer = view(slow, annotations=tmp_path)
    choose(viewer, "highpass", "High-pass 500 Hz")
    titles = list(source(viewer, "sizes")["text"])
    sizes = table(viewer)["amplitude µV"]
    assert titles == [f"{unit}: {size} µV" for unit, size in enumerate(sizes, 1)]
    assert sizes != [f"{size:.0f}" for size in np.ptp(slow.templates, axis=1)]


def test_one_set_of_firings_has_one_set_of_measures(truth, tmp_path):
    for label in ("NOR", "MYO"):
        (home := tmp_path / "data" / label / f"p{label}").mkdir(parents=True)
        np.save(home / "a.npy", truth.recording.signal * len(set(label + "N")))
    cohort = load_folder(tmp_path / "data", fs=20_000, unit="uV")
    viewer = view(cohort, annotations=tmp_path)
    viewer._session.select(1)
    click(viewer, "Split")
    before = table(viewer)
    save(viewer)
    assert table(view(cohort, annotations=tmp_path)) == before
    for hidden in tmp_path.glob(".skmuap*"):  # as when only the file is passed on
        hidden.unlink()
    assert of_shape(table(view(cohort, annotations=tmp_path))) == of_shape(before)
    with pytest.warns(UserWarning, match="left out"):
        loaded = load_annotations(cohort, tmp_path, on_missing="skip").data[0]
    assert of_shape(as_table(loaded)) == of_shape(before)
    assert as_table(viewer.decomposition) == before


def test_the_reconstruction_is_the_sum_of_the_templates_on_show(truth, tmp_path):
    viewer = view(truth.recording, annotations=tmp_path)
    pick(viewer, "Decomposer", "FuzzyDecomposer")
    for step in (lambda: click(viewer, "Decompose"), lambda: drop(viewer)):
        step()
        viewer._signal.show(2, 0.1)
        lines, units = source(viewer, "lines"), viewer.decomposition.with_templates(window_ms=25)
        wanted = units.reconstruction[np.rint(lines["x"] * 20_000).astype(int)]
        np.testing.assert_allclose(lines["reconstruction"], wanted, atol=0.01)


def test_the_page_gives_no_false_alarm_and_names_tuned_steps(truth, tmp_path):
    signal = truth.recording.signal.copy()
    signal[[5000, 25_000]] += 3000  # too few glitches for a warning
    short = np.r_[signal[:4000], np.zeros(40_000)]
    viewer = view([Recording(signal, 20_000), Recording(short, 20_000)], annotations=tmp_path)
    assert viewer.decomposition.recording.findings
    assert "glitch" not in widget(viewer, "doubts").object
    assert click(viewer, "Count peaks") == ""
    type_in(viewer, "max_units", "2")
    click(viewer, "Decompose")
    assert widget(viewer, "origin").object == "Units from TemplateDecomposer (tuned)"
    widget(viewer, "recording").value = 1
    assert re.search(r"usable\.<br>.*no reliable motor unit", widget(viewer, "doubts").object)


def test_a_script_gets_the_decomposers_units_and_sees_its_own(truth, tmp_path):
    wanted = TemplateDecomposer().decompose(EMGFilter().transform([truth.recording])[0])
    found = view(truth.recording, annotations=tmp_path).decomposition
    pd.testing.assert_frame_equal(measure_units(found), measure_units(wanted))
    own = Decomposition(truth.recording, truth.firings, 2 * truth.templates, quality=[0.2] * 4)
    save(view(own, annotations=tmp_path))
    assert table(view(own, annotations=tmp_path)) == as_table(own)


def test_a_given_unit_is_averaged_anew_once_it_is_edited(truth, tmp_path):
    own = Decomposition(truth.recording, truth.firings, 2 * truth.templates)
    viewer = view(own, annotations=tmp_path)
    viewer._session.select(3)
    click(viewer, "Split")
    shown = viewer.decomposition
    np.testing.assert_array_equal(shown.templates[:3], own.templates[:3])
    np.testing.assert_allclose(
        shown.templates[3:], shown.with_templates(window_ms=25).templates[3:]
    )


def test_given_units_show_their_filters_findings(truth, tmp_path):
    clipped = Recording(truth.recording.signal.clip(-150, 150), 20_000)
    with pytest.warns(UserWarning, match="clipped"):
        units = Decomposition.from_firings(EMGFilter().transform([clipped])[0], truth.firings)
    assert "clipped" in widget(view(units, annotations=tmp_path), "doubts").object


def test_an_edit_that_changes_nothing_is_none(truth, tmp_path):
    viewer = view(truth.select_units([0]), annotations=tmp_path)
    viewer._session.place_cursor(truth.firings[0][:2].mean())
    click(viewer, "Superposition")
    assert "changes no firing" in click(viewer, "Accept") and "Unsaved" not in summary(viewer)


def test_a_zoom_on_templates_does_not_hide_as_many_other_units(truth, tmp_path):
    viewer = view([truth, truth.select_units([3, 2, 1, 0])], annotations=tmp_path)
    panes = viewer.__panel__().select(pn.pane.Bokeh)
    cells = next(filter(None, (each.object.select_one({"name": "cells"}) for each in panes)))
    cells.update(start=1, end=2)
    drop(viewer)
    assert (cells.start, cells.end) == (1, 2)
    widget(viewer, "recording").value = 1
    assert (cells.start, cells.end) == (0, 6)


def test_a_decomposers_warning_stays_with_its_units(truth, tmp_path):
    signal = truth.recording.signal.copy()
    for at in range(1000, len(signal) - 1000, 2000):
        signal[at : at + 40] += 600 * np.sin(np.arange(40) / 40 * 2 * np.pi)
    viewer = view(recording := Recording(signal, 20_000), annotations=tmp_path)
    said = widget(viewer, "doubts").object
    assert "as regularly as a machine" in said and "=True" not in said
    drop(viewer, 1)
    assert "Before your edits: A unit" in widget(viewer, "doubts").object
    click(viewer, "Undo")
    save(viewer)
    assert widget(view(recording, annotations=tmp_path), "doubts").object == said


def test_a_refused_threshold_hides_no_damaged_draft(truth, tmp_path):
    drop(view(truth, annotations=tmp_path))
    next(tmp_path.glob(".*.draft")).write_text("damaged")
    viewer = view([truth.drop_unit(1), truth], annotations=tmp_path)
    pick(viewer, "Segmenter", "PeakSegmenter")
    type_in(viewer, "threshold", "-1")
    widget(viewer, "recording").value = 1
    assert "The draft is damaged" in message(viewer)


def test_messages_name_the_units_as_they_are_now_numbered(truth, tmp_path):
    lone = truth.add_firing(4, 0.2).select_units([4, 0, 1, 2, 3])
    viewer = view(lone, annotations=tmp_path)
    viewer._session.select(4)
    choose(viewer, "Other unit", "MU 2")
    assert click(viewer, "Merge") == "Merged MU 2 and MU 5. The result is MU 4."
    assert widget(viewer, "selection").value.startswith("MU 4 has")
    viewer._session.select(0, 0.2)
    choose(viewer, "Other unit", "MU 3")
    assert "to MU 3, which is now MU 2. That left MU 1 with no" in click(viewer, "Reassign")


def test_messages_hold_no_repr_or_argument(truth, tmp_path):
    viewer = view(truth.add_firing(4, 0.2), annotations=tmp_path)
    viewer._session.select(4, 0.2)
    texts = [click(viewer, "Split")]
    viewer._session.place_cursor(0.2)
    texts.append(click(viewer, "Add firing"))
    choose(viewer, "Other unit", "MU 5")
    texts.append(click(viewer, "Merge"))
    signal = truth.recording.signal / 1000
    texts.append(
        widget(view(Recording(signal, 20_000, "a"), annotations=tmp_path), "doubts").object
    )
    wanted = ["two groups", "already fires", "with itself", "looks like millivolts"]
    for text, words in zip(texts, wanted, strict=True):
        plain = html.unescape(re.sub("<.*?>", "", text))
        assert words in plain and plain[0].isupper() and not re.search(r"Recording|[=_]", plain)


def test_a_doubt_about_the_recording_outlasts_edits(truth, tmp_path):
    rows = [Recording(truth.recording.signal / 1000, 20_000, "a"), truth.recording]
    viewer = view(rows, annotations=tmp_path)
    drop(viewer)
    assert "millivolts" in widget(viewer, "doubts").object
    widget(viewer, "recording").value = 1
    assert widget(viewer, "doubts").object == ""


def test_the_export_names_a_decomposer_that_was_tried_and_its_doubts(folder, command):
    file, flags = folder / "a.npy", ["--fs", "20000", "--unit", "V"]
    viewer = command(file, *flags)
    pick(viewer, "Decomposer", "FuzzyDecomposer")
    click(viewer, "Decompose")
    assert summary(viewer).endswith("Unsaved units")
    page = folder / "a.html"
    assert main(["view", str(file), *flags, "--export", str(page)]) == 0
    text = page.read_text(encoding="utf-8")
    assert "Units from FuzzyDecomposer, and not saved" in text and "too large for EMG" in text
    assert "unsaved edits" not in text


def test_the_alarm_stays_until_the_draft_is_written(truth, tmp_path):
    (folder := tmp_path / "stick").mkdir()
    viewer = view([truth, truth.drop_unit(0)], annotations=folder)
    alarm = widget(viewer, "alarm")
    shutil.rmtree(folder)
    drop(viewer, 1)
    widget(viewer, "recording").value = 1
    beat(viewer)
    assert "not on disk" in alarm.object
    folder.mkdir()
    beat(viewer)
    assert alarm.object == "" and view(truth, annotations=folder).decomposition.n_units == 3


def test_undo_says_whose_edit_it_took_back(truth, tmp_path):
    workspace = Workspace(truth, tmp_path)
    one, two = Viewer(workspace), Viewer(workspace)
    drop(one)
    assert re.match(r"Undone \(from another tab.*Dropped MU 1", click(two, "Undo"))
    assert message(one) == "Changed elsewhere: Undone: Dropped MU 1."
    drop(two, 1)
    assert click(two, "Undo") == "Undone: Dropped MU 2."
    drop(two)
    save(one)
    assert message(two) == "Saved in another tab."


def test_the_save_button_never_answers_its_own_question(truth, tmp_path):
    viewer = view(truth, annotations=tmp_path)
    save(viewer)
    (file,) = tmp_path.glob("*.eaf")
    content = file.read_bytes()
    drop(viewer)
    for _ in range(2):
        assert "already exists" in click(viewer, "Save (s)")
    assert file.read_bytes() == content


def test_an_unlabelled_folder_lists_names_relative_to_it(folder, command):
    assert widget(command(folder.resolve(), *READ), "recording").labels == ["1. a.npy", "2. b.npy"]
