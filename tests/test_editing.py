import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skmuap import Decomposition, Recording
from skmuap.datasets import load_annotations, load_folder
from skmuap.datasets._annotated import saved_path
from skmuap.decomposition import TemplateDecomposer
from skmuap.exceptions import RecordingWarning
from skmuap.io import write_annotations
from skmuap.metrics import compare_decompositions


@pytest.fixture
def units():
    signal = np.zeros(10_000)
    signal[[1000, 2000, 3000]], signal[[1500, 2500]] = 100, -300
    plain = Decomposition.from_firings(Recording(signal, 10_000), [[0.1, 0.2, 0.3], [0.15, 0.25]])
    scores = {"sdb": [[0.1, 0.2, 0.3], [0.4, 0.5]]}
    return Decomposition(plain.recording, plain.firings, plain.templates, firing_scores=scores)


def listed(units):
    return [train.round(6).tolist() for train in units.firings]


def accuracy(truth, found):
    return compare_decompositions(truth, found)["accuracy"]


def test_each_edit_gives_the_firings_worked_by_hand_and_leaves_the_original(units):
    assert listed(units.add_firing(1, 0.05)) == [[0.1, 0.2, 0.3], [0.05, 0.15, 0.25]]
    assert listed(units.add_firing(2, 0.5))[2] == [0.5]
    assert listed(units.delete_firing(0, 0.2004))[0] == [0.1, 0.3]
    assert listed(units.move_firing(0, 0.1, 0.4))[0] == [0.2, 0.3, 0.4]
    assert listed(units.reassign_firing(0, 0.2, 1)) == [[0.1, 0.3], [0.15, 0.2, 0.25]]
    assert listed(units.merge_units(1, 0, align=False)) == [[0.1, 0.15, 0.2, 0.25, 0.3]]
    assert listed(units.split_unit(0, [0.2])) == [[0.1, 0.3], [0.15, 0.25], [0.2]]
    assert listed(units.drop_unit(0)) == [[0.15, 0.25]]
    assert units.drop_unit(0).drop_unit(0).templates.shape == (0, 250)
    assert listed(units) == [[0.1, 0.2, 0.3], [0.15, 0.25]]


def test_scores_stay_with_their_firings(units):
    edited = units.delete_firing(0, 0.2).add_firing(0, 0.05).merge_units(0, 1, align=False)
    assert_array_equal(edited.firing_scores["sdb"][0], [np.nan, 0.1, 0.4, 0.5, 0.3])


def test_an_added_firing_snaps_to_the_spike(units):
    again = units.delete_firing(0, 0.2).add_firing(0, 0.2013, snap_ms=2)
    assert listed(again) == listed(units)
    assert again.energy_explained == pytest.approx(1)
    assert units.drop_unit(1).energy_explained == pytest.approx(3 / 21, abs=0.001)


@pytest.mark.parametrize(
    ("edit", "arguments", "cause"),
    [
        ("delete_firing", (0, 0.15), "no firing within"),
        ("add_firing", (0, 0.2002), "already fires"),
        ("add_firing", (0, 5.0), "outside the recording"),
        ("add_firing", (3, 0.5), "no unit 3"),
        ("drop_unit", (-1,), "no unit -1"),
        ("merge_units", (1, 1), "with itself"),
        ("split_unit", (1, [0.15, 0.25]), "two groups"),
    ],
)
def test_an_impossible_edit_says_why(units, edit, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        getattr(units, edit)(*arguments)


def test_a_split_undoes_a_wrong_merge_and_a_merge_realigns(truth):
    parted = truth.merge_units(0, 1, align=False).split_unit(0)
    assert accuracy(truth, parted).min() > 0.85
    train = truth.firings[truth.dominant]
    halves = Decomposition.from_firings(truth.recording, [train[::2], train[1::2] + 0.002])
    assert_allclose(halves.merge_units(0, 1).firings[0], train, atol=1e-4)


def test_the_decomposer_finishes_without_undoing_a_correction(truth):
    first, dropped = truth.firings[0], truth.firings[1]
    begun = Decomposition.from_firings(truth.recording, [first[:15] + 0.001])
    refused = [first[20] + 0.001, *dropped]
    done = TemplateDecomposer().complete(begun, refused_s=refused)
    assert set(begun.firings[0]) <= set(done.firings[0])
    assert np.abs(done.firings[0] - first[20]).min() > 0.01
    scores = accuracy(truth, done)
    assert scores[1] == 0 and scores.drop(1).min() > 0.85


def test_saved_annotations_are_found_by_the_signal_and_not_taken_for_recordings(tmp_path, cohort):
    for index, (recording, label) in enumerate(zip(cohort.data[::6], "ABC", strict=True)):
        (folder := tmp_path / label / f"s{index}").mkdir(parents=True)
        np.save(folder / "same.npy", recording.signal)
    loaded = load_folder(tmp_path, fs=10_000, unit="uV")
    for index, ending in [(0, ".units.csv"), (2, ".units.eaf")]:
        write_annotations(saved_path(loaded.data[index], tmp_path, ending), cohort.truth[6 * index])
    loaded = load_folder(tmp_path, fs=10_000, unit="uV", lazy=True)
    with pytest.raises(ValueError, match="1 of 3 recordings"):
        load_annotations(loaded, tmp_path)
    with pytest.warns(RecordingWarning, match="left out"):
        annotated = load_annotations(loaded, tmp_path, on_missing="skip")
    assert annotated.target.tolist() == ["A", "C"]
    assert listed(annotated.data[1]) == listed(cohort.truth[12])
    write_annotations(saved_path(loaded.data[0], tmp_path, ".units.eaf"), [[0.5]])
    with pytest.raises(ValueError, match="different firings"):
        load_annotations(loaded, tmp_path)
