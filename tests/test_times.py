"""Firings and marks that are not in seconds from the recording's start."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skmuap import Decomposition, Recording
from skmuap.datasets import load_annotations, load_folder
from skmuap.exceptions import RecordingWarning
from skmuap.io import read_annotations, write_annotations
from skmuap.metrics import compare_decompositions
from skmuap.viewer._store import Store
from skmuap.viewer._version import Version

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_rows(path, trains, row="{time:.5f} {unit}"):
    events = sorted((time, unit) for unit, train in enumerate(trains, 1) for time in train)
    lines = (row.format(time=t, ms=1000 * t, sample=round(20_000 * t), unit=u) for t, u in events)
    Path(path).write_text("\n".join(lines))


def assert_same(found, trains):
    for own, train in zip(found, trains, strict=True):
        assert_allclose(own, train, atol=1e-5)


def cohort_of(recording, start_s=None, **options):
    Path("d").mkdir(exist_ok=True)
    columns = {"emg_uV": recording.signal.round(1)}
    if start_s is not None:
        columns["time_s"] = start_s + np.arange(recording.n_samples) / recording.fs
    pd.DataFrame(columns).to_csv("d/a.csv", index=False)
    Path("d/labels.csv").write_text("file,label,subject\na.csv,ALS,1\n")
    return load_folder("d", **options)


@pytest.mark.parametrize(
    "row", ["{ms:.2f},{unit}", "{unit} {ms:.2f}", "{sample} {unit}", "{unit},{sample}"]
)
@pytest.mark.parametrize("name", ["a.ann", "a.csv"])
def test_a_file_without_a_header_in_another_unit_is_refused(truth, row, name):
    write_rows(name, truth.firings, row)
    with pytest.raises(ValueError, match="not seconds.*milliseconds"):
        read_annotations(name)


def test_swapped_columns_are_told_by_their_values(truth):
    write_rows("a.ann", truth.firings, "{unit} {time:.5f}")
    assert_same(read_annotations("a.ann"), truth.firings)


def test_a_heading_that_the_times_belie(truth):
    write_rows("a.csv", truth.firings, "{ms:.2f},{unit}")
    Path("a.csv").write_text("time_s,unit\n" + Path("a.csv").read_text())
    with pytest.warns(RecordingWarning, match="a.csv.*taken as seconds.*milliseconds"):
        read_annotations("a.csv")


@pytest.mark.parametrize(
    ("names", "n_units"),
    [
        ("1 2 unsorted", 2),
        ("MU1 noise", 1),
        ("A B Unassigned", 2),
        ("1 2 ?", 2),
        ("I II IIa", 3),
        ("A B 1 2", 4),
        ("big small", 2),
        ("MU_A MU_B MU_A2", 3),
        ("unit-A unit-B unsorted", 2),
    ],
)
def test_a_word_among_numbered_units_is_no_unit(names, n_units):
    rows = [(t, name) for name in names.split() for t in (0.1, 0.2)]
    pd.DataFrame(rows, columns=["time_s", "unit"]).to_csv("a.csv", index=False)
    if n_units == len(names.split()):
        assert len(read_annotations("a.csv")) == n_units
    else:
        with pytest.warns(RecordingWarning, match="2 firings with no unit"):
            assert len(read_annotations("a.csv")) == n_units


@pytest.mark.parametrize(
    "convert", [lambda s: np.rint(20_000 * s), lambda s: 1000 * s, lambda s: s / 20_000]
)
def test_firings_in_another_unit_give_a_warning(truth, convert):
    trains = list(map(convert, truth.firings))
    with pytest.warns(RecordingWarning, match="taken as seconds"):
        compare_decompositions(truth, trains)
    with pytest.warns(RecordingWarning, match="a.eaf.*taken as seconds"):
        write_annotations("a.eaf", trains)


def test_rare_and_fast_firings_are_no_alarm():
    for trains in (
        [[3.1, 341.7, 690.2]],
        [15.3 * np.arange(1, 16)],
        [np.arange(0, 2, 0.012)],
        [[0, 1]],
        [[], [5]],
    ):
        write_annotations("a.ann", trains)
        assert_same(read_annotations("a.ann"), filter(len, trains))


@pytest.mark.parametrize("dtype", [bool, int, float])
def test_rows_of_zeros_and_ones_are_refused(truth, dtype):
    recording = truth.recording
    rows = [
        np.bincount((t * recording.fs).astype(int), minlength=recording.n_samples)
        for t in truth.firings
    ]
    for given in (np.array(rows, dtype), np.array(rows, dtype).T):
        with pytest.raises(ValueError, match=r"zeros and ones.*flatnonzero"):
            Decomposition.from_firings(recording, given)


def test_marks_that_do_not_fit_the_recording():
    recording = Recording(np.ones(4000), 1000, "r", unusable=[(3.5, 4.2), (3, np.inf), (-1, 0.1)])
    for marks, effect in [([(1000, 1500)], "nothing"), ([(0, 500)], "all of it")]:
        with pytest.warns(RecordingWarning, match=f"'r'.*marks {effect}.*seconds"):
            recording.with_signal(recording.signal, unusable=marks)
    assert not len(recording.crop(1, 2).unusable)
    assert recording.with_signal(np.ones(1000)).unusable.tolist() == [[0, 0.1]]


@pytest.mark.parametrize("start_s", [0.25, 3600.0])
def test_firings_on_the_files_own_clock(truth, start_s):
    cohort, trains = cohort_of(truth.recording, start_s), [t[t < 3] for t in truth.firings]
    write_rows("a.ann", trains)
    assert_same(load_annotations(cohort, ".").data[0].firings, trains)
    write_rows("a.ann", [train + start_s for train in trains])
    with pytest.warns(RecordingWarning, match=f"starts at {start_s:g} s"):
        assert_same(load_annotations(cohort, ".").data[0].firings, trains)


@pytest.mark.parametrize("ending", [".units.eaf", ".units.csv"])
def test_units_saved_under_a_wrong_rate_follow_their_samples(truth, ending):
    wrong, right = (cohort_of(truth.recording, fs=fs) for fs in (40_000, 20_000))
    units = Decomposition.from_firings(wrong.data[0], [train / 2 for train in truth.firings])
    Store(wrong.data[0], Path("d"), False).save(Version.of(units, "", np.array([0.5])), ending)
    assert_same(load_annotations(wrong, "d").data[0].firings, units.firings)
    with pytest.warns(RecordingWarning, match="read at 40000 Hz.*20000 Hz"):
        assert_same(load_annotations(right, "d").data[0].firings, truth.firings)
    shown = Store(right.data[0], Path("d"), False).read_saved(right.data[0])
    assert_same(shown.units.firings, truth.firings)
    assert shown.deleted_s.tolist() == [1.0] and "40000 Hz" in shown.title


def test_firings_that_hit_no_muap_give_a_warning(truth):
    write_annotations("a.ann", [train / 2 for train in truth.firings])  # it holds no rate
    with pytest.warns(RecordingWarning, match="a.ann: no unit's firings coincide with a MUAP"):
        load_annotations(cohort_of(truth.recording, fs=20_000), ".")
