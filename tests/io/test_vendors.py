"""Each known format, in files that these tests write."""

import struct
import warnings

import h5py
import numpy as np
import pytest
import soundfile
import wfdb
from numpy.testing import assert_allclose
from scipy.io import savemat

from skmuap.datasets import load_folder
from skmuap.io import read_recording

pytestmark = pytest.mark.filterwarnings("error")
UV, OTHER = np.random.default_rng(0).integers(-400, 400, (2, 120)).astype(float)
TIMES = np.arange(120) / 2000


def check(path, fs, signal=UV, **arguments):
    recording = read_recording(path, **arguments)
    assert recording.fs == pytest.approx(fs)
    assert_allclose(recording.signal, signal, atol=1e-3)
    return recording


def saved(tmp_path, text, encoding="utf-8"):
    (tmp_path / "a.txt").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    return tmp_path / "a.txt"


def rows(separator, *columns):
    return "".join(
        separator.join(f"{v:g}" for v in row) + "\n" for row in zip(*columns, strict=True)
    )


NATUS = (
    "; export\n[1 - Test]\nName=Jane\n[1.1 - Channel 1]\n"
    "Sampling Frequency(kHz)=48,0\nSubsampled(kHz)=19,2\n"
)


@pytest.mark.parametrize(
    ("decimal", "separator"),
    [(".", ", "), (".", ","), (".", " "), (",", " "), (",", ", "), (",", ",")],
)
def test_natus_long_traces_and_sweeps(tmp_path, decimal, separator):
    def lines(values, digits):
        return [
            separator.join(f"{v:.{digits}f}".replace(".", decimal) for v in part)
            for part in np.split(values, 6)
        ]

    long = (
        NATUS + "[1.1.1 - Data]\nLongTrace Data(µV)<120>=" + "/\n".join(lines(UV, 2)) + "\nEnd=1\n"
    )
    assert "Jane" not in str(check(saved(tmp_path, long, "utf-16"), 19_200).metadata)
    sweeps = [
        f"[1.1.{n} - Trace]\nSweep  Data(mV)<20>={line}\n"
        for n, line in enumerate(lines(UV / 1000, 3))
    ]
    check(saved(tmp_path, NATUS + "".join(sweeps), "cp1252"), 19_200)
    with pytest.raises(ValueError, match="announces 121 values"):
        read_recording(saved(tmp_path, long.replace("<120>", "<121>")))
    with pytest.raises(ValueError, match="2 channels"):
        read_recording(
            saved(tmp_path, long + long.partition("[1.1.1")[1] + long.partition("[1.1.1")[2])
        )


@pytest.mark.parametrize("as_counts", [True, False])
def test_spike2(tmp_path, as_counts):
    values = (2 * UV - 20).astype("i2") if as_counts else UV / 1000
    wave = {
        "title": "EMG",
        "interval": 5e-4,
        "scale": 5e-4,
        "offset": 0.01,
        "units": "mV",
        "values": values,
    }
    savemat(
        tmp_path / "a.mat",
        {
            "Ch1": wave | {"title": "Force", "units": "N"},
            "Ch2": wave,
            "Keys": {"title": "k", "times": [1, 2]},
        },
    )
    check(tmp_path / "a.mat", 2000, channel="emg")
    with pytest.raises(ValueError, match="not a voltage"):
        read_recording(tmp_path / "a.mat", channel="Force", unit="uV")


def test_labchart_mat_keeps_blocks_apart(tmp_path):
    content = {
        "data": np.r_[OTHER, OTHER[:60], UV / 1000],
        "datastart": [[1, -1], [121, 181]],
        "dataend": [[120, -1], [180, 300]],
        "titles": ["Force", "EMG  "],
        "samplerate": [[100, 0], [1000, 2000]],
        "unittext": ["N ", "mV"],
        "unittextmap": [[1, -1], [2, 2]],
    }
    savemat(tmp_path / "a.mat", content)
    check(tmp_path / "a.mat", 2000, channel="EMG, block 2")
    with pytest.raises(ValueError, match="EMG, block 1.*EMG, block 2"):
        read_recording(tmp_path / "a.mat", channel="EMG")


def test_labchart_text(tmp_path):
    head = "Interval=\t0,0005 s\nChannelTitle=\tForce\tEMG\nRange=\t10,000 V\t2,000 mV\n"
    block = head + rows("\t", TIMES, OTHER, UV / 1000).replace(".", ",").replace(
        "\n", "\t#* go\n", 1
    )
    check(saved(tmp_path, block), 2000, channel="EMG")
    check(saved(tmp_path, block * 2), 2000, channel="EMG, block 2")


@pytest.mark.parametrize("separator", ["\t", ","])
def test_biopac(tmp_path, separator):
    data = {"data": np.column_stack([OTHER, UV / 1000]), "isi": 0.5, "isi_units": "ms"}
    savemat(tmp_path / "a.mat", data | {"labels": ["Grip", "EMG "], "units": ["kg", "mV"]})
    check(tmp_path / "a.mat", 2000, channel="EMG")
    head = (
        "t.acq\n0.5 msec/sample\n2 channels\nGrip\nkg\nEMG\nmV\n"
        + "sec,CH1,CH2,\n,120,120,\n".replace(",", separator)
    )
    text = head + rows(separator, TIMES, OTHER, UV / 1000)
    check(saved(tmp_path, text), 2000, channel="CH2")
    with pytest.raises(ValueError, match="announces 900 samples"):
        read_recording(
            saved(tmp_path, text.replace(f"120{separator}120", f"900{separator}900")), channel="EMG"
        )


@pytest.mark.parametrize("padding", [",", "0,0"])
def test_delsys_channels_have_their_own_times_and_lengths(tmp_path, padding):
    label = (
        "Label: {} Sampling frequency: {:e} Number of points: {} X start: 0 "
        "Unit: Volts Domain Unit: s\n"
    )
    slow = [*rows(",", 2 * TIMES[:60], OTHER[:60] / 1e6).split(), *[padding] * 60]
    body = "".join(
        f"{a},{b}\n" for a, b in zip(slow, rows(",", TIMES, UV / 1e6).split(), strict=True)
    )
    path = saved(
        tmp_path,
        label.format("A", 1000, 60) + label.format("B", 2000, 120) + 'X[s],"A",X[s],"B"\n' + body,
    )
    check(path, 1000, OTHER[:60], channel="A")
    check(path, 2000, channel="B")


def test_trigno_discover(tmp_path):
    head = (
        "Application:, Trigno Discover (1.7.0)\nBiceps (12345),Triceps (67890)\n"
        "EMG 1 (mV),EMG 1 (mV)\n2148.1481 Hz,1259.2593 Hz\n"
    )
    check(saved(tmp_path, head + rows(",", OTHER, UV / 1000)), 1259.2593, channel="Triceps: EMG 1")


def test_vicon(tmp_path):
    frames, sub_frames = np.divmod(np.arange(120), 20)
    head = "Devices\n2000\n,,Plate,EMG - Voltage\nFrame,Sub Frame,Fz,EMG1\n,,N,V\n"
    body = rows(",", frames + 1, sub_frames, OTHER, UV / 1e6)
    check(saved(tmp_path, head + body + "\nTrajectories\n100\n1,0,5,5\n"), 2000, channel="EMG1")
    with pytest.raises(ValueError, match="gap at line 26"):
        read_recording(saved(tmp_path, head + body.replace("\n2,0,", "\n2,1,")), channel="EMG1")


def packed_10_bits(values, form):
    a, b, c = (values.astype(np.int64) & 1023).reshape(-1, 3).T
    words = (
        a | b << 10 | c << 20
        if form == 311
        else (a << 1 | (c & 31) << 11) | (b << 1 | c >> 5 << 11) << 16
    )
    return words.astype("<u4").tobytes()


@pytest.mark.parametrize("form", [8, 24, 310, 311])
def test_wfdb_formats_agree_with_the_wfdb_package(tmp_path, form):
    counts = (UV // 8).astype(int)
    content = {
        8: lambda: np.diff(counts, prepend=counts[0]).astype("i1").tobytes(),
        24: lambda: b"".join(int(v).to_bytes(3, "little", signed=True) for v in counts),
    }.get(form, lambda: packed_10_bits(counts, form))()
    (tmp_path / "r.dat").write_bytes(content)
    (tmp_path / "r.hea").write_text(f"r 1 2000 120\nr.dat {form} 1/uV 10 0 {counts[0]} 0 0 EMG\n")
    # Only the latest versions of wfdb have the successor of this function.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        theirs = wfdb.rdrecord(tmp_path / "r", physical=False)
    assert theirs.d_signal[:, 0].tolist() == counts.tolist()
    check(tmp_path / "r.hea", 2000, counts)


def test_wfdb_invalid_samples_odd_channels_and_mat_files(tmp_path):
    counts = UV.astype("<i4")
    counts[40:50] = -(2**31)
    (folder := tmp_path / "NOR" / "p1").mkdir(parents=True)
    (folder / "r.mat").write_bytes(bytes(24) + counts.tobytes())
    (folder / "r.hea").write_text(
        "r 2 2000 120\nx.flac 516 what\nr.mat 32+24 1/uV 32 0 0 0 0 EMG\n"
    )
    (recording,) = load_folder(
        tmp_path, label_pattern="NOR", subject_pattern="p1", channel="EMG"
    ).data
    assert recording.unusable_spans.tolist() == [[40, 50]]
    assert np.abs(recording.signal).max() <= 400
    assert read_recording(folder / "r.mat", channel=1).n_samples == 120


@pytest.mark.parametrize("n_bytes", [3, 8000, 9000])
def test_edf_with_padding(files, signal, tmp_path, n_bytes):
    (tmp_path / "a.edf").write_bytes(files["a.edf"][0].read_bytes() + bytes(n_bytes))
    check(tmp_path / "a.edf", 4000, signal)


@pytest.mark.parametrize("size", [None, 0, 0x7FFFFFFF, 0xFFFFFFFF])
@pytest.mark.parametrize("bits", [16, 24])
def test_rf64_and_streamed_wav(tmp_path, size, bits):
    path, counts = tmp_path / "a.wav", UV.astype("i4") << 32 - bits
    soundfile.write(path, counts, 2000, f"PCM_{bits}", format="RF64" if size is None else "WAV")
    if size is not None:
        head, _, data = path.read_bytes().partition(b"data")
        path.write_bytes(
            head[:4]
            + struct.pack("<I", size)
            + head[8:]
            + b"data"
            + struct.pack("<I", size)
            + data[4:]
        )
    check(path, 2000, unit="uV")


def test_a_structs_statements_stay_its_own(tmp_path):
    ch1, ch10 = (
        {"values": OTHER, "fs": 500, "units": "V"},
        {"values": UV, "time": TIMES, "units": "uV"},
    )
    savemat(tmp_path / "a.mat", {"Ch1": ch1, "Ch10": ch10})
    check(tmp_path / "a.mat", 2000, channel="Ch10.values")
    savemat(tmp_path / "a.mat", {"emg_uV": UV, "force": OTHER, "fs_force": 500, "fs_emg": 2000})
    check(tmp_path / "a.mat", 2000, channel="emg_uV")
    savemat(tmp_path / "a.mat", {"emg_uV": UV, "fs": 24})
    with pytest.raises(ValueError, match="kHz"):
        read_recording(tmp_path / "a.mat")


def test_cells_and_long_texts_of_version_7_3(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["#refs#/b"], file["force"], file["fs"] = UV[None], OTHER[None], [[2000.0]]
        file["emg"] = np.array([[file["#refs#/b"].ref]], h5py.ref_dtype)
        file["comment"] = np.full((200, 1), 65, "u2")
        file["comment"].attrs["MATLAB_class"] = np.bytes_("char")
    with pytest.raises(ValueError, match="2 channels"):
        read_recording(tmp_path / "a.mat", unit="uV")
    check(tmp_path / "a.mat", 2000, channel="emg.0", unit="uV")
