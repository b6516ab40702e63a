"""The same signal under other wordings and layouts is read, or asked about."""

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat
from scipy.sparse import csc_matrix

from skmuap.datasets import load_folder
from skmuap.exceptions import RecordingWarning
from skmuap.io import read_annotations, read_recording

X, Y = np.random.default_rng(1).integers(-200, 200, (2, 240)).astype(float)
N = np.arange(240)
RATE = "Sampling rate: 1 kHz\n"
BOTH = {"fs": 1000, "unit": "uV"}
LABCHART = "Interval=\t1 ms\nChannelTitle=\tForce\tEMG\nUnitName=\tN\tuV\n"
NATUS = "[1 - Channel 1]\nSubsampled(kHz)=1\n"


def rows(*columns, separator=","):
    cells = ([v if isinstance(v, str) else f"{v:g}" for v in column] for column in columns)
    return "".join(separator.join(row) + "\n" for row in zip(*cells, strict=True))


def line(values):
    return rows(*values[:, None])


def timed(heading, times):
    return f"{heading},EMG (uV)\n" + rows(times, X)


def read(tmp_path, text, **arguments):
    (tmp_path / "a.txt").write_text(text, encoding="utf-8")
    return read_recording(tmp_path / "a.txt", **arguments)


READ = {
    "whole pairs": ("Trial one\n" + rows(X, abs(Y) + 300), {"channel": 0, **BOTH}),
    "grouped rate": ("Sampling rate: 1,000 Hz\nEMG (uV)\n" + rows(X), {}),
    "kilosamples": ("Sampling rate: 1 kS/s\nEMG (uV)\n" + rows(X), {}),
    "only channel": ("Channel 1 sampling rate: 1 kHz\nEMG (uV)\n" + rows(X), {}),
    "slow rate": (RATE + "Rate: 2 Hz\nEMG (uV)\n" + rows(X), {}),
    "label on a column": (RATE + "Data(uV)=" + rows(X), {}),
    "label on wrapped lines": (RATE + "Data(uV)=" + rows(*X.reshape(-1, 10).T), {}),
    "two labels": (RATE + f"A(mV)={line(Y)}B(uV)={line(X)}", {"channel": "B"}),
    "units between tabs": (
        "Units\tmV\tuV\nTime (s)\tA\tB\n" + rows(N / 1000, Y, X, separator="\t"),
        {"channel": "B"},
    ),
    "quoted clock times": (
        "Time,EMG (uV)\n" + "".join(f'"10:15:00.{n:03d}","{X[n]:g}"\n' for n in N),
        {},
    ),
    "Vicon with spaces": (
        "Devices, ,\n1000, ,\n, , EMG\nFrame, Sub Frame, A\n, , uV\n"
        + rows(N // 10, N % 10, X, separator=", "),
        {},
    ),
    "a date in Italian": ("Data: 12.03.2020\n" + rows(X), BOTH),
    "a title for each column": (
        f"Pin: {line(N[:20] + 7)}" + rows(X, *[Y] * 19),
        {"channel": 0, **BOTH},
    ),
    "minutes": (timed("Time", [f"15:00.{n:03d}" for n in N]), {}),
    "dates": (timed("Time", [f"19/12/2020 10:15:00:{n:03d}" for n in N]), {}),
    "midnight": (
        timed("t", [f"23:59:59.{n + 900}" if n < 100 else f"0:00:00.{n - 100:03d}" for n in N]),
        {},
    ),
    "seconds with decimals": (timed("Time (s.ms)", N / 1000), {}),
    "step as a fraction": (timed("Time (1/1000 s)", N), {}),
    "step in words": (timed("Sample (1000 us each)", N), {}),
    "a channel called A": (RATE + "A unit: mV\nB unit: uV\nA,B\n" + rows(Y, X), {"channel": "B"}),
    "two rows of statements": (
        "A,B\nUnit,mV,uV\nFs (Hz),500,1000\n" + rows(Y, X),
        {"channel": "B"},
    ),
    "LabChart with a blank line": (
        LABCHART + "\n" + rows(N / 1000, Y, X, separator="\t"),
        {"channel": "EMG"},
    ),
    "LabChart with commas": (LABCHART.replace("\t", ",") + rows(Y, X), {"channel": "EMG"}),
    "BIOPAC with spaces": (
        "a.acq\n1 msec/sample\n2 channels\nEMG\nuV\nForce\nkg\nCH1 CH2\n240 240\n"
        + rows(X, Y, separator=" "),
        {"channel": "CH1"},
    ),
    "Natus with numbered sweeps": (
        NATUS
        + "".join(
            f"[{n + 2} - Sweep]\nSweep  Data(uV)<60>={line(part)}"
            for n, part in enumerate(X.reshape(4, -1))
        ),
        {},
    ),
    "Natus with a last remark": (NATUS + f"LongTrace Data(uV)<240>={line(X)}End\n", {}),
}


@pytest.mark.parametrize("name", READ)
def test_text_is_read(tmp_path, name):
    text, arguments = READ[name]
    recording = read(tmp_path, text, **arguments)
    assert recording.fs == 1000
    assert_allclose(recording.signal, X)


@pytest.mark.parametrize(
    "remark",
    ["Export rate: 500 Hz", "Stored at 500 Hz", "Interval: 2 ms", "Every 2nd sample is kept"],
)
def test_a_second_rate_in_other_words_is_quoted(tmp_path, remark):
    text = f"{RATE}{remark}\nEMG (uV)\n{rows(X)}"
    with pytest.raises(ValueError, match=f"{remark}.*Pass fs"):
        read(tmp_path, text)
    assert read(tmp_path, text, fs=500).fs == 500


@pytest.mark.parametrize(
    "title", ["Level [mV] 50", "Amplifier (mV),50", "Threshold values in mV", "FDI 2 V"]
)
def test_a_setting_or_numeral_is_no_unit(tmp_path, title):
    with pytest.raises(ValueError, match="Pass unit"):
        read(tmp_path, f"{RATE}{title}\n{rows(X / 100)}")


def test_a_spoilt_first_row_of_clock_times_is_no_header(tmp_path):
    with pytest.raises(ValueError, match="line 2"):
        read(
            tmp_path,
            "Time,EMG\n" + rows([f"10:15:00.{n:03d}" for n in N], ["see note", *X[1:]]),
            **BOTH,
        )


def test_stacked_sides_are_not_joined(tmp_path):
    with pytest.raises(ValueError, match="2 signals"):
        read(tmp_path, "side,emg\n" + rows(["L"] * 120 + ["R"] * 120, X), **BOTH)


def test_the_zero_that_pandas_puts_above_a_series_is_no_sample(tmp_path):
    text = pd.Series(X + 0.5).to_csv(index=False)
    assert_allclose(read(tmp_path, text, **BOTH).signal, X + 0.5)


@pytest.mark.parametrize(
    ("variables", "channel", "remedy"),
    [
        ({"emg": X, "fs": 1000, "scale": 0.5}, None, "gain="),
        ({"emg": csc_matrix(X), "force": Y, "fs": 1000}, None, "channel="),
        ({"emg": {"values": X}, "force": Y[:100], "fs": 1000}, "emg.values", "fs="),
        ({"emg": X, "fs": 1000, "yunit": "mV"}, None, "contradicts"),
    ],
)
def test_matlab_doubts(tmp_path, variables, channel, remedy):
    savemat(tmp_path / "a.mat", variables)
    with pytest.raises(ValueError, match=remedy):
        read_recording(tmp_path / "a.mat", channel=channel, unit="uV")


def test_a_column_of_letters_gives_each_channel_its_unit(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["data"], file["isi"] = np.array([Y, X / 1e6]), [[1.0]]
        for name, letters in {"units": [[78, 86]], "isi_units": [[109], [115]]}.items():
            file[name] = np.array(letters, "u2")
            file[name].attrs["MATLAB_class"] = "char"
    assert_allclose(read_recording(tmp_path / "a.mat", channel=1).signal, X)


@pytest.mark.parametrize(
    "text",
    [
        "unit,time_s,time_ms\n1,0.1,100\n2,0.2,200\n",
        "unit,cluster,time_s\n1,7,0.1\n2,9,0.2\n",
        "unit,duration_ms,onset_s\n1,7,0.1\n2,9,0.2\n",
    ],
)
def test_annotation_columns_that_leave_no_doubt(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    assert_allclose(read_annotations(tmp_path / "a.csv"), [[0.1], [0.2]])


def cohort(folder, names, table=None, encoding="utf-8", **arguments):
    for shift, name in enumerate(names):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(rows(X + shift))
    if table:
        (folder / "labels.csv").write_text(table, encoding=encoding)
    return load_folder(folder, **BOTH, **arguments)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("samp_freq", "4000"), ("amplitude_unit", "mV"), ("adc_gain", "200"), ("gain", "1.000")],
)
def test_a_doubtful_option_column_gets_a_warning(tmp_path, heading, cell):
    with pytest.warns(RecordingWarning, match=heading):
        cohort(tmp_path, ["a.txt"], f"file,label,subject,{heading}\na.txt,ALS,1,{cell}\n")


@pytest.mark.parametrize("cell", ["20 000", "20 kHz", "20000 Hz"])
def test_a_table_may_spell_its_rate(tmp_path, cell):
    loaded = cohort(tmp_path, ["a.txt"], f"file,label,subject,fs\na.txt,ALS,1,{cell}\n")
    assert loaded.data[0].fs == 20_000


def test_a_polish_code_page_is_noticed(tmp_path):
    with pytest.raises(ValueError, match="UTF-8"):
        cohort(tmp_path, ["a.txt"], "file,label,subject\na.txt,miopatią,1\n", "cp1250")


def test_folders_below_the_subjects_are_not_silently_classes(tmp_path):
    visits = ["ALS/p1/first/a.txt", "NOR/p2/first/a.txt"]
    assert list(cohort(tmp_path / "a", visits, subject_pattern=r"p\d").target) == ["ALS", "NOR"]
    muscles = ["ALS/p1/biceps/a.txt", "NOR/p2/deltoid/a.txt"]
    with pytest.warns(RecordingWarning, match="label_pattern"):
        cohort(tmp_path / "b", muscles, subject_pattern=r"p\d")
