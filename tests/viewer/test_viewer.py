"""The viewer's parts, without a browser."""

import numpy as np
import pytest
from clicking import choose, click, message, source, summary, widget

from skmuap import Decomposition, Recording
from skmuap.cli import main
from skmuap.decomposition import TemplateDecomposer
from skmuap.io import read_annotations
from skmuap.viewer import _api, view
from skmuap.viewer._doubts import disagreements, doubtful_places
from skmuap.viewer._traces import Trace, Traces


@pytest.mark.parametrize("seed", range(20))
def test_no_spike_vanishes_at_any_zoom(seed):
    rng = np.random.default_rng(seed)
    values = np.zeros(rng.integers(10, 10 ** rng.integers(2, 7)))
    first, spike, last = np.sort(rng.integers(0, len(values), 3))
    values[spike] = height = rng.choice([-7, 7])
    times, shown = Trace(values, 1000).points(first / 1000, last / 1000, 500)
    assert height in shown and len(shown) < 1600
    assert abs(times[shown == height][0] - spike / 1000) <= (last - first) / 1000 / 250 + 0.001


def test_the_residual_follows_edits_as_if_made_anew(truth):
    traces, units = Traces(truth.recording, truth), truth
    for edit in [
        ("delete_firing", 0, truth.firings[0][3]),
        ("merge_units", 1, 2),
        ("drop_unit", 0),
    ]:
        traces.follow(units := getattr(units, edit[0])(*edit[1:]))
        np.testing.assert_allclose(traces.residual.values, units.residual, atol=0.01)
        assert traces.residual.highs.max() == traces.residual.values.max()


@pytest.mark.parametrize(("factor", "error"), [(1.01, 1), (1.5, 0)])
def test_a_long_trains_sum_lags_its_template_only_by_what_cannot_be_seen(factor, error):
    recording, train = Recording(np.zeros(60_000), 1000), np.arange(1, 600) / 10
    before, after = (Decomposition(recording, [train], [[0, 100 * k, 0]]) for k in (1, factor))
    (traces := Traces(recording, before)).follow(after)
    gap = np.abs(traces.reconstruction.values - after.reconstruction).max()
    assert gap == pytest.approx(error, abs=1e-3)


def test_a_planted_miss_extra_and_spike_are_the_doubtful_places():
    beat = np.arange(1, 30) / 10
    signal = np.random.default_rng(0).normal(0, 1, 30_000)
    signal[np.rint(np.r_[beat, 2.55] * 10_000).astype(int)] = 200
    wrong = np.sort(np.r_[np.delete(beat, 9), 2.02])
    units = Decomposition.from_firings(Recording(signal, 10_000), [wrong])
    places = doubtful_places(units, Trace(units.residual, 10_000))
    assert {round(place.time_s, 2) for place in places} == {1.0, 2.02, 2.55}
    found, accuracy = disagreements(units, [beat])
    assert [place.time_s for place in found] == pytest.approx([1.0, 2.02]) and accuracy == 28 / 30


def test_every_button_works_in_a_notebook(truth, tmp_path):
    viewer = view(truth, annotations=tmp_path)
    assert "Select a unit first" in click(viewer, "Split unit")
    for tab in range(7):
        viewer._tabs.active, viewer._session.cursor_s = tab, 1.2345
        viewer._signal.show(1.2, 1)
        viewer._session.select(0, 1.0)
        choose(viewer, "Other unit", "A new unit")
        for name in ("0.1 ms later", "Move to", "Reassign", "Add firing", "Delete firing"):
            assert "color" not in click(viewer, name), name
            viewer._session.cursor_s += 0.05
        viewer._session.select(0)
        choose(viewer, "Other unit", "MU 2")
        viewer._tabs.active = tab
        for name in ("Split", "Merge", "Drop", "Start a new"):
            assert "color" not in click(viewer, name), name
        for _ in range(9):
            click(viewer, "Undo")
        assert viewer.decomposition is truth
    assert "Added" in click(viewer, "Let the decomposer")
    assert "Found" in click(viewer, "Decompose")
    assert "Saved" in click(viewer, "Save (s)")
    count = viewer.decomposition.n_units
    viewer._session.select(0)
    click(viewer, "Drop")
    assert "already exists" in click(viewer, "Save (s)")
    click(viewer, "Replace")
    (saved,) = tmp_path.glob("*.eaf")
    assert len(read_annotations(saved)) == count - 1


def test_edits_survive_a_change_of_recording_and_a_file_that_has_gone_bad(
    cohort, tmp_path, monkeypatch
):
    viewer = view(cohort, annotations=tmp_path)
    viewer._session.select(0)
    click(viewer, "Drop")
    edited, chooser = viewer.decomposition, widget(viewer, "recording")
    chooser.value = 1
    assert "Unsaved work in 1" in summary(viewer)
    monkeypatch.setattr(TemplateDecomposer, "transform", lambda *_: open(tmp_path / "gone"))  # noqa: PTH123, SIM115
    chooser.value = 2
    assert "gone" in message(viewer) and chooser.value == 1
    chooser.value = 0
    assert viewer.decomposition is edited


def test_without_the_extra_the_command_says_how_to_install_it(monkeypatch, capsys):
    monkeypatch.setattr(_api, "find_spec", lambda name: None)
    assert main(["view"]) == 1
    assert "pip install 'skmuap[viewer]'" in capsys.readouterr().err


def test_rest_is_shaded_and_can_still_be_edited(truth, tmp_path):
    x = truth.recording
    rest = np.random.default_rng(0).normal(0, 3, round(2 * x.fs))
    viewer = view(Recording(np.r_[rest, x.signal], x.fs), annotations=tmp_path)
    shaded = source(viewer, "rest")
    assert viewer._signal.time.start == pytest.approx(2, abs=0.15)
    assert [*shaded["left"], *shaded["right"]] == pytest.approx([0, 2], abs=0.15)
    assert not len(viewer.decomposition.recording.unusable)
