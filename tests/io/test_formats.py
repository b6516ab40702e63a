import gzip
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skmuap
from skmuap.io import read_recording


def test_every_format_gives_the_same_recording(files, signal):
    assert len(files) == 15
    for name, (path, arguments) in files.items():
        recording = read_recording(path, **arguments)
        assert recording.fs == pytest.approx(4000), name
        assert_allclose(recording.signal, signal, atol=1e-3, err_msg=name)


def test_every_format_keeps_to_the_limit(files):
    for path, arguments in files.values():
        with (
            skmuap.config_context(max_samples=3000),
            pytest.raises(ValueError, match="max_samples"),
        ):
            read_recording(path, **arguments)


@pytest.mark.parametrize("name", ["f61", "f61.dat"])
def test_wfdb_by_data_file_or_bare_name(files, signal, name):
    assert_allclose(read_recording(files["f61.hea"][0].with_name(name)).signal, signal)


@pytest.mark.parametrize("end", [b"\n", b"\r\n", b"\r"])
@pytest.mark.parametrize(
    ("unit", "size"),
    [
        (b"uV", 1),
        ("µV".encode(), 1),
        (b"\xb5V", 1),
        ("μV".encode(), 1),
        (b"mV", 1e3),
        (b"mv", 1e3),
        (b"V", 1e6),
    ],
)
def test_wfdb_units_line_ends_and_a_clipped_sample(tmp_path, unit, size, end):
    lines = [b"# note", b"r 1 1000 3 25:61:00 0/0/00", b"r.dat 16 2(10)/" + unit, b"#age: 40"]
    (tmp_path / "r.hea").write_bytes(end.join(lines))
    np.array([10, 30, -32768], "<i2").tofile(tmp_path / "r.dat")
    assert_allclose(read_recording(tmp_path / "r").signal, size * np.array([0, 10, -16389]))


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("r 1 1000\nr.dat 16", "gain="),
        ("r 1 1000 9999999\nr.dat 16 1/uV", "r.hea"),
        ("r 1\nr.dat 16 1/uV", "fs="),
    ],
)
def test_wfdb_headers_that_say_too_little_or_too_much(tmp_path, header, cause):
    (tmp_path / "r.hea").write_text(header)
    (tmp_path / "r.dat").write_bytes(bytes(20))
    with pytest.raises(ValueError, match=cause):
        read_recording(tmp_path / "r.hea")


@pytest.mark.parametrize(
    ("name", "arguments", "cause"),
    [
        ("a.npy", {}, "fs=.*unit="),
        ("int.wav", {}, "unit="),
        ("f16.hea", {}, "channel="),
        ("f16.hea", {"channel": "ECG"}, "EMG"),
        ("a.edf", {"fs": 8000}, "contradicts"),
        ("a.edf", {"unit": "uV"}, "contradicts"),
        ("f61.hea", {"gain": 3}, "contradicts"),
    ],
)
def test_missing_and_contradicting_arguments(files, name, arguments, cause):
    with pytest.raises(ValueError, match=f"{name}.*{cause}"):
        read_recording(files[name][0], **arguments)


def test_pickles_are_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}, {}], dtype=object))
    with pytest.raises(ValueError, match="pickled"):
        read_recording(tmp_path / "a.npy", fs=1000, unit="uV")


def test_a_gzip_that_unpacks_past_the_limit_is_refused_in_bounded_memory(tmp_path):
    (tmp_path / "a.txt.gz").write_bytes(gzip.compress(b"0\n" * 2**20) * 200)
    tracemalloc.start()
    with skmuap.config_context(max_samples=10_000), pytest.raises(ValueError, match="max_samples"):
        read_recording(tmp_path / "a.txt.gz", fs=1000, unit="uV")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6  # of 400 MB


def test_a_matrix_with_times_and_a_rate_in_kilohertz(tmp_path, signal):
    np.savez(tmp_path / "a.npz", data=np.column_stack([np.arange(4000) / 4, signal]), fs=4)
    with pytest.raises(ValueError, match="holds times"):
        read_recording(tmp_path / "a.npz", channel=0, unit="uV")
    assert read_recording(tmp_path / "a.npz", channel=1, unit="uV", fs=4000).fs == 4000
