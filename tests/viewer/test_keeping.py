"""No correction is lost, whichever page, viewer or file changes."""

import html
import shutil
from pathlib import Path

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
from sklearn.utils import Bunch

from skmuap import Decomposition, Recording
from skmuap._signal import nearest_distance
from skmuap.cli import main
from skmuap.datasets import load_annotations
from skmuap.datasets._annotated import saved_path
from skmuap.exceptions import RecordingWarning
from skmuap.io import read_annotations, write_annotations
from skmuap.viewer import view
from skmuap.viewer._app import Viewer
from skmuap.viewer._origin import GIVEN
from skmuap.viewer._version import Version
from skmuap.viewer._workspace import Workspace

pytestmark = pytest.mark.slow


def drawn(viewer):
    """The firings in the page's raster."""
    viewer._tabs.active = 1
    raster = source(viewer, "raster")
    return listed(raster["x"][raster["unit"] == unit] for unit in np.unique(raster["unit"]))


@pytest.fixture
def file(truth, tmp_path):
    write_annotations(path := saved_path(truth.recording, tmp_path, ".units.eaf"), truth)
    return path


class Expected:
    """One recording's history, as plain lists."""

    def __init__(self, trains):
        self.saved = self.now = trains
        self.past, self.future = [], []

    def edit(self, trains):
        self.past, self.future = [*self.past, self.now], []
        self.now = [train for train in trains if train]

    def step(self, take, give):
        if take:
            give.append(self.now)
            self.now = take.pop()


@pytest.mark.parametrize(("seed", "n_commands"), [(0, 1), (2, 2)])
def test_random_work_in_two_pages(cohort, tmp_path, seed, n_commands):
    rng, truths = np.random.default_rng(seed), cohort.truth[:3]
    recordings = [truth.recording for truth in truths]
    files = [saved_path(recording, tmp_path, ".units.eaf") for recording in recordings]
    for path, truth in zip(files, truths, strict=True):
        write_annotations(path, truth)
    expected = [Expected(listed(read_annotations(path))) for path in files]

    def start():
        workspaces = [Workspace(recordings, tmp_path) for _ in range(n_commands)]
        for each in expected:
            each.past, each.future = [], []
        thresholds.clear()
        return [Viewer(workspaces[0]), Viewer(workspaces[-1])]

    def tune(page, threshold):
        pick(page, "Segmenter", "PeakSegmenter")
        type_in(page, "threshold", threshold)
        thresholds[page] = threshold

    def facts(page):
        counts = summary(page).split(".")[0], widget(page, "peaks").object
        return *counts, widget(page, "origin").object, table(page), code(page)

    def fresh_twin(page):
        """A new command, which knows only the folder, with the same settings typed in."""
        workspace = Workspace(recordings, tmp_path)
        workspace.first_shown = page._session.index
        twin = Viewer(workspace)
        if page in thresholds:
            tune(twin, thresholds[page])
        return twin

    thresholds = {}
    pages = start()
    # Each command has its own history, so with two of them the test cannot foresee an undo.
    kinds = ["delete"] * 4 + ["drop", "split", "switch", "switch", "save", "save"]
    kinds += ["tune", "tune", "decompose"]
    kinds += ["undo", "undo", "redo"] * (n_commands == 1)
    for step in range(1, 71):
        page, kind = pages[rng.integers(2)], rng.choice(kinds)
        index = widget(page, "recording").value
        own, trains = expected[index], drawn(page)
        unit = int(rng.integers(len(trains)))
        if step % 30 == 0:
            pages = start()
            page = pages[0]
        elif kind == "delete":
            page._session.select(unit, time_s := rng.choice(trains[unit]))
            click(page, "Delete firing")
            trains[unit].remove(time_s)
            own.edit(trains)
        elif kind == "drop" and len(trains) > 2:
            drop(page, unit)
            own.edit(trains[:unit] + trains[unit + 1 :])
        elif kind == "split":
            page._session.select(unit)
            if "other half" in click(page, "Split"):
                half = drawn(page)[-1]
                trains[unit] = [time_s for time_s in trains[unit] if time_s not in half]
                own.edit([*trains, half])
        elif kind in ("undo", "redo"):
            click(page, kind.title())
            own.step(*(own.past, own.future)[:: 1 if kind == "undo" else -1])
        elif kind == "switch":
            widget(page, "recording").value = int(rng.integers(3))
        elif kind == "tune":
            tune(page, rng.choice(["auto", "60", "150", "-1", "100,5"]))
        elif kind == "decompose":
            pick(page, "Decomposer", rng.choice(["FuzzyDecomposer", "TemplateDecomposer"]))
            before = page._session.version
            click(page, "Decompose")
            if page._session.version is not before:  # a refused threshold stops it
                own.edit(listed(page.decomposition.firings))
        elif kind == "save":
            assert "Saved" in save(page)
            own.saved = own.now
        for each in pages:
            if n_commands > 1:
                beat(each)
            shown = expected[widget(each, "recording").value]
            assert drawn(each) == listed(each.decomposition.firings) == shown.now, (step, kind)
            assert f"{sum(map(len, shown.now))} firings" in summary(each)
            is_unsaved = [own.now is not own.saved for own in expected]
            says_so = summary(each).endswith(
                ("Unsaved edits", "Unsaved units")
            ) or "here" in summary(each)
            marks = ["• unsaved" in label for label in widget(each, "recording").labels]
            marks[each._session.index] = says_so
            assert marks == is_unsaved, (step, kind)
        if step % 5 == 0:
            assert facts(page) == facts(fresh_twin(page)), (step, kind)
        assert [listed(read_annotations(path)) for path in files] == [e.saved for e in expected]


def test_a_viewer_that_is_behind_changes_nothing(truth, tmp_path, file):
    one, two = (view(truth.recording, annotations=tmp_path) for _ in range(2))
    drop(one, 0)
    assert "Nothing was done" in drop(two, 2)
    assert drawn(two) == listed(truth.firings[1:])
    drop(one, 0)
    assert "Nothing was done" in save(two)
    assert listed(read_annotations(file)) == listed(truth.firings)
    for _ in range(2):
        click(one, "Undo")
    beat(two)
    assert drawn(two) == listed(truth.firings) and "Unsaved" not in summary(two)
    write_annotations(file, truth.firings[:1])  # as by EMGLAB
    beat(two)
    assert drawn(two) == listed(truth.firings[:1])


@pytest.mark.parametrize("kind", ["EMGLAB (.eaf)", "CSV"])
def test_deletions_are_saved_and_stay_deleted(truth, tmp_path, kind):
    viewer = view(truth.recording, annotations=tmp_path)
    before = viewer.decomposition
    viewer._session.select(1, time_s := before.firings[1][9])
    click(viewer, "Delete firing")
    drop(viewer, 0)
    choose(viewer, "Save as", kind)
    save(viewer)
    again = view(truth.recording, annotations=tmp_path)
    assert "Added" in click(again, "Let the decomposer")
    assert again.decomposition.n_units == before.n_units - 1
    assert nearest_distance(np.array([time_s]), again.decomposition.firings[0])[0] > 0.002
    (path,) = tmp_path.glob("*.units.*")
    if kind == "CSV":
        assert pd.read_csv(path).dtypes.tolist() == [float, int]
    else:  # the form in which EMGLAB writes its own variables
        assert f'class="double" size="1 {len(before.firings[0]) + 1}"' in path.read_text()


def test_saving_in_the_other_format_leaves_no_older_file(truth, tmp_path, file):
    viewer = view(truth.recording, annotations=tmp_path)
    drop(viewer)
    choose(viewer, "Save as", "CSV")
    save(viewer)
    assert drawn(view(truth.recording, annotations=tmp_path)) == listed(truth.firings[1:])


def test_a_draft_belongs_to_the_units_that_were_given(truth, tmp_path):
    scores = {"sdb": [np.arange(len(train)) for train in truth.firings]}
    scored = Decomposition(truth.recording, truth.firings, truth.templates, firing_scores=scores)
    drop(view(scored, annotations=tmp_path))
    other = truth.drop_unit(1)
    assert view(other, annotations=tmp_path).decomposition is other
    again = view(scored, annotations=tmp_path)
    assert listed(again.decomposition.firing_scores["sdb"]) == listed(scores["sdb"][1:])
    np.testing.assert_array_equal(again.decomposition.templates, truth.templates[1:])
    click(again, "Discard")
    assert again.decomposition is scored is view(scored, annotations=tmp_path).decomposition
    click(again, "Undo")
    assert view(scored, annotations=tmp_path).decomposition.n_units == truth.n_units - 1


def test_a_damaged_draft_is_kept_aside(truth, tmp_path, file):
    drop(view(truth.recording, annotations=tmp_path))
    (draft,) = tmp_path.glob(".*.draft")
    draft.write_bytes(half := draft.read_bytes()[:999])
    viewer = view(truth.recording, annotations=tmp_path)
    assert "damaged" in message(viewer) and drawn(viewer) == listed(truth.firings)
    drop(viewer)
    assert [path.read_bytes() for path in tmp_path.glob("*.damaged")] == [half]


def test_a_folder_that_cannot_be_written_is_named_and_edits_wait_for_it(truth, tmp_path):
    viewer = view(truth, annotations=(folder := tmp_path / "stick"))
    alarm = widget(viewer, "alarm")
    assert "stick cannot be written" in alarm.object
    drop(viewer)
    assert "not on disk" in alarm.object and "Cannot write" in save(viewer)
    (copy := tmp_path / "copy.eaf").write_bytes(widget(viewer, "Download").callback().read())
    assert listed(read_annotations(copy)) == listed(truth.firings[1:])
    for _ in range(2):
        folder.mkdir()
        beat(viewer)
        assert alarm.object == ""
        assert drawn(view(truth, annotations=folder)) == listed(truth.firings[1:])
        shutil.rmtree(folder)


def test_loading_annotations_warns_of_unsaved_edits(cohort, tmp_path):
    for truth in cohort.truth:
        write_annotations(saved_path(truth.recording, tmp_path, ".units.eaf"), truth)
    drop(view(cohort, annotations=tmp_path))
    with pytest.warns(RecordingWarning, match=f"unsaved edits of {cohort.data[0].name}"):
        load_annotations(cohort, tmp_path)


def test_blind_mode_shows_no_name_label_folder_or_order(cohort, tmp_path):
    (folder := tmp_path / "secret").mkdir()
    rows = [Recording(x.signal, x.fs, f"secret {k}") for k, x in enumerate(cohort.data[:6])]
    for row, truth in zip(rows[:5], cohort.truth, strict=False):
        write_annotations(saved_path(row, folder, ".units.eaf"), truth)
    saved_path(rows[0], folder, ".units.eaf").write_text("damaged")
    viewer = view(Bunch(data=rows, target=["secret"] * 6), annotations=folder, blind=True)
    texts, order = [], []
    for index in range(6):
        widget(viewer, "recording").value = index
        texts += [message(viewer), click(viewer, "Save (s)"), click(viewer, "Replace")]
        viewer._session.select(0, 0)
        viewer._session.cursor_s = viewer._session.firing_s
        texts.append(click(viewer, "Add firing"))
        signal = viewer._session.sheet.raw.signal
        order += [k for k, row in enumerate(rows) if np.array_equal(row.signal, signal)]
    assert all(any(word in text for text in texts) for word in ("failed", "Saved", "already fires"))
    viewer.__panel__().save(page := Path(tmp_path, "page.html"), resources="cdn")
    assert "secret" not in html.unescape("".join([*texts, page.read_text()]))
    assert sorted(order) == list(range(6)) != order
    assert not any("Count peaks" in b.label for b in viewer.__panel__().select(pn.widgets.Button))
    assert len(list(folder.glob("secret*.units.eaf"))) == 6 == len(list(folder.glob("*.eaf")))


def test_viewers_of_given_units_go_on_from_what_was_saved(truth, tmp_path):
    one, two = (view(truth, annotations=tmp_path) for _ in range(2))
    drop(one)
    save(one)
    assert "Nothing was done" in drop(two)
    drop(two)
    beat(one)
    click(two, "Undo")
    beat(one)
    for viewer in (one, two, view(truth, annotations=tmp_path)):
        assert drawn(viewer) == listed(truth.firings[1:])
    other = view(given := truth.drop_unit(1), annotations=tmp_path)
    assert other.decomposition is given
    assert other._session.version.deleted_s.tolist() == truth.firings[0].tolist()


def test_loaded_annotations_are_corrected_in_their_own_file(truth, tmp_path, file):
    cohort = Bunch(data=np.array([truth.recording]), metadata=pd.DataFrame({"a": [1]}))
    cohort.target = cohort.groups = np.array(["a"])
    viewer = view(load_annotations(cohort, tmp_path), annotations=tmp_path)
    drop(viewer)
    save(viewer)
    assert listed(read_annotations(file)) == listed(truth.firings[1:])


def test_a_draft_that_failed_to_read_or_write_is_tried_again(truth, tmp_path, file, monkeypatch):
    def fail(*_):
        raise PermissionError("locked")

    one, two = (view(truth.recording, annotations=tmp_path) for _ in range(2))
    drop(one)
    with monkeypatch.context() as patch:
        patch.setattr("skmuap.viewer._store.Store.read_draft", fail)
        beat(two)
    assert "Nothing was done" in drop(two)
    with monkeypatch.context() as patch:
        patch.setattr("skmuap.viewer._store.write_atomically", fail)
        click(one, "Undo")
    beat(one)
    assert drawn(view(truth.recording, annotations=tmp_path)) == listed(truth.firings)


def test_deletions_outlive_a_close_up_a_new_decomposition_and_a_restart(truth, tmp_path, file):
    viewer, time_s = view(truth.recording, annotations=tmp_path), truth.firings[0][5]
    session = viewer._session
    session.change(session.version.resolve([(session.version.identities[0], time_s)], {}))
    assert "Found" in click(viewer, "Decompose")
    again = view(truth.recording, annotations=tmp_path)
    assert again._session.version.deleted_s.tolist() == [time_s]
    save(again)
    assert message(Viewer(again._session.workspace)) == ""  # and not "your unsaved edits"


@pytest.mark.parametrize("button", ["Let the decomposer", "Decompose"])
def test_long_work_does_not_replace_an_edit_made_meanwhile(truth, tmp_path, monkeypatch, button):
    viewer = view(truth, annotations=tmp_path)
    session = viewer._session

    def interrupted(_title, _work, finish):
        drop(viewer)
        finish((truth, GIVEN) if button == "Decompose" else Version.of(truth, ""))

    monkeypatch.setattr(session, "run", interrupted)
    assert "Nothing was done" in click(viewer, button)
    assert drawn(viewer) == listed(truth.firings[1:])


def test_corrections_in_the_cohorts_or_the_recordings_folder_are_named(
    truth, tmp_path, file, monkeypatch, capsys
):
    monkeypatch.setattr("skmuap.viewer._server.serve", lambda *_: None)
    (inner := tmp_path / "NOR" / "p1").mkdir(parents=True)
    np.save(inner / "a.npy", truth.recording.signal)
    for opened, other in [(inner / "a.npy", tmp_path), (tmp_path, inner)]:
        assert main(["view", str(opened), "--fs", "20000", "--unit", "uV"]) == 0
        assert f"also corrections in {other}," in " ".join(capsys.readouterr().err.split())
        shutil.copy(file, inner)
