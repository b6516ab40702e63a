import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skmuap.io import read_recording

VALUES = np.random.default_rng(0).normal(0, 200, 600).round(2)
BOTH = {"fs": 4000, "unit": "uV"}


def table(separator=",", header=("Time (s)", "EMG (µV)"), fs=4000, digits=6, decimal="."):
    rows = [(f"{i / fs:.{digits}f}", str(value)) for i, value in enumerate(VALUES)]
    lines = [separator.join(cell.replace(".", decimal) for cell in row) for row in rows]
    return "\n".join([separator.join(header), *lines] if header else lines) + "\n"


def read(tmp_path, content, name="a.csv", **arguments):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_recording(tmp_path / name, **arguments)


FORMS = {
    "one column": ("\n".join(map(str, VALUES)), BOTH),
    "one row": (" ".join(map(str, VALUES)), BOTH),
    "one row with commas": (",".join(map(str, VALUES)), BOTH),
    "one column with decimal commas": (
        "EMG (uV)\n" + "\n".join(map(str, VALUES)).replace(".", ","),
        {"fs": 4000},
    ),
    "millivolts": ("EMG [mV]\n" + "\n".join(f"{v / 1000:.5e}" for v in VALUES), {"fs": 4000}),
    "channels": (
        "A (uV),B (uV)\n" + "".join(f"{-v},{v}\n" for v in VALUES),
        {"fs": 4000, "channel": "B"},
    ),
    "no header": (table(header=None), BOTH),
    "title lines": ("Clinic export\nPatient: 12, biceps\n\n" + table(), {}),
    "tabs": (table("\t"), {}),
    "bars": (table("|"), {}),
    "decimal commas": (table(";", decimal=","), {}),
    "milliseconds": (table(header=("t (ms)", "EMG (uV)"), fs=4), {}),
    "blank rows": (table().replace("\n", "\n\n") + ",\n", {}),
    "windows": (table().replace("\n", "\r\n").encode("cp1252"), {}),
    "old mac": (table().replace("\n", "\r"), {}),
    "byte-order mark": (table().encode("utf-8-sig"), {}),
    "utf-16": (table("\t").encode("utf-16"), {}),
    "quoted": ('"' + table('","').strip().replace("\n", '"\n"') + '"', {}),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(tmp_path, form):
    content, arguments = FORMS[form]
    recording = read(tmp_path, content, "a.TXT", **arguments)
    assert recording.fs == pytest.approx(4000)
    assert_allclose(recording.signal, VALUES)


@pytest.mark.parametrize("digits", [4, 5, 6])
def test_a_rounded_time_column_gives_the_rate(tmp_path, digits):
    assert read(tmp_path, table(fs=23437.5, digits=digits)).fs == pytest.approx(23437.5, rel=5e-4)


@pytest.mark.parametrize("line", [None, "0.024750,", "0.024750,NaN", "0.024750,oops", "0.024750"])
def test_a_gap_is_named_with_its_line(tmp_path, line):
    lines = table().splitlines()
    lines[100:101] = [] if line is None else [line]
    with pytest.raises(ValueError, match="a.csv.*line 101"):
        read(tmp_path, "\n".join(lines))


def test_a_blank_in_a_lone_column_is_not_closed_up_in_silence(tmp_path):
    lines = list(map(str, VALUES))
    lines[100] = ""
    with pytest.warns(match="line 101 is blank"):
        read(tmp_path, "\n".join(lines), **BOTH)


@pytest.mark.parametrize("cell", ["#DIV/0!", "#N/A", "about 0"])
@pytest.mark.parametrize("row", [1, 50, 600])
def test_a_damaged_time_is_no_title_or_comment(tmp_path, cell, row):
    lines = table().splitlines()
    lines[row] = f"{cell},5"
    with pytest.raises(ValueError, match=f"line {row + 1}"):
        read(tmp_path, "\n".join(lines))


@pytest.mark.parametrize("title", ["Range: 10 mV", "Full scale = ±5mV", "Sensitivity: 1 mV/div"])
def test_an_amplifier_setting_is_no_unit(tmp_path, title):
    assert_allclose(read(tmp_path, "\n".join(map(str, [title, *VALUES])), **BOTH).signal, VALUES)


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("columns", [None, ["a", "b"]])
def test_what_pandas_writes(tmp_path, index, columns):
    text = pd.DataFrame(np.column_stack([-VALUES, VALUES]), columns=columns).to_csv(index=index)
    assert_allclose(read(tmp_path, text, channel=1, **BOTH).signal, VALUES)
    assert_allclose(read(tmp_path, pd.Series(VALUES).to_csv(index=index), **BOTH).signal, VALUES)


def test_pandas_times_and_a_counter_that_wraps(tmp_path):
    timed = pd.Series(VALUES, pd.to_timedelta(250 * np.arange(600), "us"), name="EMG (uV)")
    assert read(tmp_path, timed.to_csv()).fs == 4000
    lines = [f"{i % 256}, {value}" for i, value in enumerate(VALUES)]
    assert_allclose(read(tmp_path, "\n".join(lines), **BOTH).signal, VALUES)
    with pytest.raises(ValueError, match="gap"):
        read(tmp_path, "\n".join(lines[:300] + lines[303:]), **BOTH)


@pytest.mark.parametrize(
    ("head", "arguments", "cause"),
    [
        ("Original fs=48 kHz\nSampling rate: 4 kHz\nEMG (uV)", {}, "line 1.*48 kHz.*line 2.*fs="),
        ("Sampling rate: 4 Hz\nEMG (uV)", {}, "too low.*kHz"),
        ("Sampling rate: 8 kHz\nDecimation factor: 2\nEMG (uV)", {}, "Decimation"),
        ("Unit: mV\nEMG (uV)", {"fs": 4000}, "disagree on the unit"),
        ("Abductor digiti V", {"fs": 4000}, "unit="),
        ("Unit: uV\nScale factor: 0.5", {"fs": 4000}, "gain="),
    ],
)
def test_a_doubt_is_quoted_and_an_argument_settles_it(tmp_path, head, arguments, cause):
    text = "\n".join([head, *map(str, VALUES)])
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, text, **arguments)
    assert_allclose(read(tmp_path, text, **BOTH, gain=1).signal, VALUES)


STACKED = "".join(f"{i // 2 / 4000},{'LR'[i % 2]},{v}\n" for i, v in enumerate(VALUES))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t,side,emg\n" + STACKED, "2 signals"),
        ("7\n8\n" + table(header=None), "line 1"),
    ],
    ids=["stacked", "stray numbers"],
)
def test_no_argument_makes_these_a_signal(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, text, **BOTH)
