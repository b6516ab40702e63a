"""The rarer layouts and faults of known formats, of BIDS and of label tables."""

import errno
import json
import struct

import edfio
import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from test_wordings import BOTH, N, X, Y, read, rows

from skmuap.datasets import load_folder
from skmuap.exceptions import RecordingWarning
from skmuap.io import read_recording

pytestmark = pytest.mark.filterwarnings("error")
BIOPAC = "a.acq\n{}1 msec/sample\n1 channels\nEMG\nuV\nsec,CH1,\n"
DISCOVER = "Application:, Trigno Discover\nArm (10001), \nsensor mode: 40, \n"
READ = {
    "BIOPAC's preamble": (BIOPAC.format("Note: a\n" * 90) + rows(N / 1000, X), {}),
    "BIOPAC's counts": (BIOPAC.format("") + ",240 samples,\n" + rows(N / 1000, X), {}),
    "BIOPAC's rounded times": (BIOPAC.format("") + rows(999.9 + N / 1000, X), {}),
    "Discover 1.4": (
        DISCOVER + "EMG 1 (1000Hz), Analog (2000Hz), \n" + rows(X, Y) + rows([""] * 240, Y),
        {"channel": 0, "unit": "uV"},
    ),
    "Discover 2": (
        DISCOVER
        + "EMG 1 Time Series (s), EMG 1 (uV)\n, 1000 Hz\n, 0.001 s, , Type, Name, Time (s)\n"
        + rows(N / 1000, X, [", General, 5 s hold, 0.02", *[""] * 239]),
        {},
    ),
}


@pytest.mark.parametrize("name", READ)
def test_an_export_is_read(tmp_path, name):
    recording = read(tmp_path, READ[name][0], **READ[name][1])
    assert recording.fs == 1000
    assert_allclose(recording.signal, X)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BIOPAC.format("") + rows(N / 1000 + (N > 99), X), "gap .* line 107"),
        (
            BIOPAC.format("").replace("sec,CH1,\n", "") + rows(N + (N > 99), X, separator="\t"),
            "gap",
        ),
        (BIOPAC.format("") + ",250 samples,\n" + rows(N / 1000, X), "announces 250"),
        ("Interval=\t1 ms\nChannelTitle=\tFlow\nRange=\t200 mV\nTopValue=\t9\n" + rows(X), "unit="),
        ("Interval=\t0.01 s\nChannelTitle=\tA\nUnitName=\tuV\n" + rows(X), r"fs=100\.(?!.*fs=)"),
    ],
    ids=["jump", "no header", "cut short", "converted", "slow"],
)
def test_an_export_is_refused(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, text)


def edf(*more, **options):
    scale = {"physical_dimension": "uV", "physical_range": (-32768, 32767)}
    signals = [*more, edfio.EdfSignal(X, 1000, label="EMG", **scale)]
    return edfio.Edf(signals, data_record_duration=0.08, **options).to_bytes()


def read_bytes(path, content, **arguments):
    path.write_bytes(content)
    return read_recording(path, **arguments)


@pytest.mark.parametrize("count", [b"-1", b"4 "])
def test_an_unfinished_last_record_is_left_out(tmp_path, count):
    with pytest.warns(RecordingWarning, match="22 bytes of an unfinished"):
        recording = read_bytes(tmp_path / "a.edf", edf()[:236] + count + edf()[238:] + b"a" * 22)
    assert_allclose(recording.signal, X)


def test_edf_numbers_in_other_spellings(tmp_path):
    content = edf().replace(b"0.08    ", b"0,08\0\0\0\0").replace(b"80      ", b"80.0    ")
    recording = read_bytes(tmp_path / "a.edf", content)
    assert recording.fs == 1000
    assert_allclose(recording.signal, X)


def test_a_jump_is_found_although_the_header_says_continuous(tmp_path):
    content = edf(annotations=[])
    assert_allclose(read_bytes(tmp_path / "a.edf", content).signal, X)
    zeros = content.replace(b"+0.08", b"+0.00").replace(b"+0.16", b"+0.00")
    assert_allclose(read_bytes(tmp_path / "c.edf", zeros).signal, X)
    with pytest.raises(ValueError, match="gap .* record 3"):
        read_bytes(tmp_path / "b.edf", content.replace(b"+0.16", b"+2.16"))


def test_a_wav_files_counts_are_its_valid_bits(tmp_path):
    pcm = bytes.fromhex("0100000000001000800000aa00389b71")
    form = struct.pack("<HHIIHHHHI", 0xFFFE, 1, 1000, 4000, 4, 32, 22, 24, 4) + pcm
    data = (X * 256).astype("<i4").tobytes()
    body = b"WAVEfmt " + struct.pack("<I", 40) + form + b"data" + struct.pack("<I", 960) + data
    content = b"RIFF" + struct.pack("<I", len(body)) + body
    with pytest.warns(RecordingWarning, match="24 of its 32 bits"):
        assert_allclose(read_bytes(tmp_path / "a.wav", content, unit="uV", gain=1).signal, X)
    full = content[:-4] + b"\1\0\0\0"  # the header is wrong, so no bit may be dropped
    assert read_bytes(tmp_path / "b.wav", full, unit="uV", gain=1).signal[-1] == 1


def test_a_matlab_object_is_no_channel(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["emg"], file["muscle"] = X[None], np.ones((1, 6), "u4")
        file["muscle"].attrs["MATLAB_object_decode"] = 3
    assert_allclose(read_recording(tmp_path / "a.mat", **BOTH).signal, X)


@pytest.mark.parametrize(
    ("name", "step"),
    [
        ("int.wav", "soundfile.read"),
        ("a.mat", "skmuap.io._formats._matlab.loadmat"),
        ("a.csv", "numpy.loadtxt"),
    ],
)
def test_a_lack_of_memory_is_not_called_damage(files, monkeypatch, name, step):
    def fail(*_, **__):
        raise OSError(errno.ENOMEM, "no room") if name == "int.wav" else MemoryError

    monkeypatch.setattr(step, fail)
    with pytest.raises(MemoryError, match=f"{name}: there is not enough memory"):
        read_recording(files[name][0], **files[name][1])


def test_a_row_in_another_encoding_splits_no_class(tmp_path):
    for name, values in [("a.txt", X), ("b.txt", Y)]:
        (tmp_path / name).write_text(rows(values))
    table = "file,label,subject\na.txt,légère,Zoë\n".encode() + "b.txt,légère,Zoë".encode("cp1252")
    (tmp_path / "labels.csv").write_bytes(table)
    cohort = load_folder(tmp_path, **BOTH)
    assert (set(cohort.target), set(cohort.groups)) == ({"légère"}, {"Zoë"})


@pytest.mark.parametrize("other", ["Dvořák".encode("cp1250"), "DvoÅ™Ã¡k".encode()])
def test_one_name_in_two_encodings_is_refused(tmp_path, other):
    for name, values in [("a.txt", X), ("b.txt", Y)]:
        (tmp_path / name).write_text(rows(values))
    table = "file,label,subject\na.txt,ALS,Dvořák\nb.txt,ALS,".encode() + other
    (tmp_path / "labels.csv").write_bytes(table)
    with pytest.raises(ValueError, match="two encodings"):
        load_folder(tmp_path, **BOTH)


def bids(root, sidecars):
    (folder := root / "sub-01" / "emg").mkdir(parents=True)
    force = edfio.EdfSignal(Y[:120], 500, label="Force", physical_dimension="N")
    (folder / "sub-01_task-hold_emg.edf").write_bytes(edf(force))
    (root / "participants.tsv").write_text("participant_id\tgroup\nsub-01\tALS\n")
    for name, content in sidecars.items():
        (root / name).write_text(content if isinstance(content, str) else json.dumps(content))
    return load_folder(root).data[0]


CHANNELS = "name\ttype\t{}\nForce\tMISC\tn/a\nEMG\tEMG\t{}\n"


@pytest.mark.parametrize(
    "sidecars",
    [
        {
            "task-hold_channels.tsv": CHANNELS.format("sampling_frequency", 1000),
            "task-hold_emg.json": {"SamplingFrequency": 500},
        },
        {
            "channels.tsv": CHANNELS.format("units", "mV"),
            "sub-01/sub-01_channels.tsv": CHANNELS.format("units", "uV"),
            "emg.json": {"SamplingFrequency": 500},
            "sub-01/sub-01_emg.json": {"SamplingFrequency": 1000},
            "task-rest_channels.tsv": CHANNELS.format("units", "V"),
            "sub-01/sub-01_task-rest_emg.json": {"SamplingFrequency": 250},
        },
    ],
    ids=["own rate", "nearest"],
)
def test_bids_sidecars_are_inherited(tmp_path, sidecars):
    assert_allclose(bids(tmp_path, sidecars).signal, X)


def test_a_bad_channel_is_named(tmp_path):
    with pytest.warns(RecordingWarning, match="marks the channel 'EMG' as bad"):
        bids(tmp_path, {"channels.tsv": CHANNELS.format("status", "bad")})


def test_an_inherited_key_that_contradicts_the_file_is_not_blamed_on_the_user(tmp_path):
    sidecars = {
        "channels.tsv": CHANNELS.format("units", "uV"),
        "emg.json": {"SamplingFrequency": 500},
        "sub-01/sub-01_emg.json": {"TaskName": "hold"},
    }
    with pytest.raises(ValueError, match=r"fs=500 contradicts.*sidecar"):
        bids(tmp_path, sidecars)
