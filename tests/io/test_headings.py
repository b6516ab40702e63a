"""A heading counts only as a whole, and a doubt outranks neither plain evidence nor the user."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat
from test_wordings import N, X, Y, read, rows, timed

from skmuap.exceptions import RecordingWarning
from skmuap.io import read_annotations, read_recording

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("heading", "step"),
    [
        ("Time in 0.1 ms", 1), ("Time in units of 50 us", 2), ("time_100us", 1),
        ("Time (x0.1 ms)", 1), ("t [msecs]", 0.1), ("Time 2 (s)", 1e-4), ("time_10_s", 1e-4),
        ("Time (s, relative)", 1e-4), ("Time (ms since 10:15)", 0.1), ("Device time", 1e-4),
        ("Time (10^-4 s)", 1), ("Time (ns)", 1e5), ("time_0p1ms", 1), ("time_0_1_ms", 1),
    ],
)  # fmt: skip
def test_a_time_heading_is_understood(tmp_path, heading, step):
    assert read(tmp_path, timed(f'"{heading}"', N * step)).fs == 10_000


@pytest.mark.parametrize(
    "heading",
    [
        "Time (ms x 10)",
        "Time (s) /1000",
        "Time (tenths of ms)",
        "Time (days)",
        "Time 0.1 (ms)",
        "time_tenth_ms",
    ],
)
@pytest.mark.parametrize("step", [1, 0.001])
def test_a_time_heading_that_is_not_understood_leaves_the_rate_to_the_user(tmp_path, heading, step):
    with pytest.raises(ValueError, match="Pass fs"):
        read(tmp_path, timed(heading, N * step))
    assert read(tmp_path, timed(heading, N * step), fs=12_345).fs == 12_345


@pytest.mark.parametrize(
    "heading",
    [
        "EMG (ADC counts; range 5 mV)",
        "EMG counts (mV)",
        "EMG +-5 mV",
        "Finger (V)",
        "Biceps (l)",
        "EMG_0_1_uV",
        "EMG per mV",
        "EMG (mV; 1/1000)",
    ],
)
def test_a_unit_heading_that_is_not_understood_leaves_the_unit_to_the_user(tmp_path, heading):
    text = f"time (s),{heading}\n" + rows(N / 1000, X / 100)
    with pytest.raises(ValueError, match="Pass unit"):
        read(tmp_path, text)
    assert_allclose(read(tmp_path, text, unit="uV").signal, X / 100)


@pytest.mark.parametrize(
    ("heading", "size"),
    [
        ("Finger (V)", 1e6),
        ("EMG (l) (mV)", 1e3),
        ("EMG (filtered; mV)", 1e3),
        ("ADC 10 (uV)", 1),
        ("Biceps (V)", 1e6),
        ("EMG 16 bit (uV)", 1),
    ],
)
def test_a_unit_heading_is_understood(tmp_path, heading, size):
    text = f"time (s),{heading}\n" + rows(N / 1000, X / size)
    assert_allclose(read(tmp_path, text).signal, X)


def test_one_cell_in_a_row_of_units_is_not_every_columns(tmp_path):
    text = "Units,uV,\ntime (s),A,B\n" + rows(N / 1000, X, Y)
    assert_allclose(read(tmp_path, text, channel="A").signal, X)
    with pytest.raises(ValueError, match="Pass unit"):
        read(tmp_path, text, channel="B")


@pytest.mark.parametrize(
    "title",
    [
        "MRC scale: 4", "Sampled: 2020-05-17", "Sampled: 17 May", "SR: 60",
        "DT: 180 ms", "Original sampling rate: 48 kHz", "Display unit: V", "Unit: adult ICU",
    ],
)  # fmt: skip
def test_free_text_does_not_block_plain_columns(tmp_path, title):
    recording = read(tmp_path, f"{title}\n{timed('time (s)', N / 1000)}")
    assert recording.fs == 1000
    assert_allclose(recording.signal, X)


@pytest.mark.parametrize("title", ["Scale: 2", "Sensor scale factor: 2", "Unit: ADC counts"])
def test_a_scale_above_a_unit_heading_is_a_warning(tmp_path, title):
    with pytest.warns(RecordingWarning, match=f"{title}.*gain="):
        assert_allclose(read(tmp_path, f"{title}\n{timed('t (s)', N / 1000)}").signal, X)


def test_a_file_that_contradicts_itself_is_asked_about(tmp_path):
    with pytest.raises(ValueError, match="disagree"):
        read(tmp_path, f"Sampling rate: 2 kHz\n{timed('t (s)', N / 1000)}")


@pytest.mark.parametrize("heading", ["EMG (mV)", "Grip (N)"])
def test_arguments_overrule_headings_with_a_warning(tmp_path, heading):
    with pytest.warns(RecordingWarning, match="contradicts") as warned:
        recording = read(tmp_path, f"t (s),{heading}\n" + rows(N / 1000, X), fs=4000, unit="uV")
    assert (len(warned), recording.fs) == (2, 4000)
    assert_allclose(recording.signal, X)


def test_a_signal_named_like_time_is_a_signal(tmp_path):
    savemat(tmp_path / "a.mat", {"time_series": X, "t": N / 1000, "unit": "uV"})
    assert_allclose(read_recording(tmp_path / "a.mat").signal, X)
    assert_allclose(read(tmp_path, "t (s),time series\n" + rows(N / 1000, X), unit="uV").signal, X)


def test_a_rate_beside_structs_of_two_lengths_is_asked_about(tmp_path):
    savemat(tmp_path / "a.mat", {"emg": {"x": X}, "force": {"x": Y[:120]}, "fs": 500})
    with pytest.raises(ValueError, match="Pass fs"):
        read_recording(tmp_path / "a.mat", channel="emg.x", unit="uV")


@pytest.mark.parametrize("own", ["emg", "force"])
def test_a_structs_own_rate_leaves_the_outer_one_to_the_others(tmp_path, own):
    variables = {"emg": {"x": X}, "force": {"x": Y[:120]}, "fs": 500 if own == "emg" else 1000}
    variables[own]["fs"] = 1000 if own == "emg" else 500
    savemat(tmp_path / "a.mat", variables)
    assert read_recording(tmp_path / "a.mat", channel="emg.x", unit="uV").fs == 1000


def annotations(tmp_path, heading, per_second):
    times = np.array([0.1, 0.2, 0.3]) * per_second
    (tmp_path / "a.csv").write_text(f"{heading},unit\n" + rows(times, [1, 2, 1]))
    return read_annotations(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("heading", "per_second"),
    [("time (msecs)", 1e3), ("Time in 0.1 ms", 1e4), ("peak time", 1), ("time point", 1)],
)
def test_annotation_times_are_understood(tmp_path, heading, per_second):
    assert_allclose(annotations(tmp_path, heading, per_second)[0], [0.1, 0.3])


@pytest.mark.parametrize(
    ("heading", "per_second"),
    [("time (points)", 2e4), ("time index", 10), ("time", 1e3), ("time (ms x 10)", 1)],
)
def test_annotation_times_that_may_not_be_seconds_are_refused(tmp_path, heading, per_second):
    with pytest.raises(ValueError, match="time_s"):
        annotations(tmp_path, heading, per_second)
