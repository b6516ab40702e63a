"""Damaged input gives a result or a ValueError that names the file, and nothing else."""

import shutil

import numpy as np
import pandas as pd
import pytest

from skmuap.datasets import load_folder
from skmuap.io import read_annotations, read_recording, write_annotations

pytestmark = pytest.mark.filterwarnings("ignore")
TOKENS = [
    b"\0",
    b"\n",
    b'"',
    b",",
    b"-",
    b" ",
    b"9" * 30,
    b"1e999",
    b"nan",
    b"\xff\xfe",
    b"/",
    b"0",
]


def count_refusals(path, read, rounds=120):
    rng, original, refusals = np.random.default_rng(0), path.read_bytes(), 0
    for _ in range(rounds):
        content = bytearray(original)
        for _ in range(rng.integers(1, 4)):
            at = rng.integers(1 + min(len(content), rng.choice([60, 600, len(content)])))
            kind = rng.integers(4)
            if kind == 0:
                del content[at:]
            elif kind == 1:
                content[at : at + 1] = rng.bytes(1)
            else:
                content[at : at + rng.integers(4)] = TOKENS[rng.integers(len(TOKENS))]
        path.write_bytes(content)
        try:
            read()
        except ValueError as error:
            assert path.parent.name in str(error)
            refusals += 1
    return refusals


@pytest.mark.parametrize(
    "name",
    [
        "f16.hea",
        "f212.hea",
        "f61.hea",
        "a.csv",
        "a.csv.gz",
        "a.npy",
        "a.npz",
        "int.wav",
        "plus.EDF",
        "a.bdf",
        "struct.mat",
    ],
)
def test_recordings(files, tmp_path, name):
    source, arguments = files[name]
    shutil.copytree(source.parent, tmp_path, dirs_exist_ok=True)
    assert (
        count_refusals(tmp_path / name, lambda: read_recording(tmp_path / name, **arguments)) > 20
    )


@pytest.mark.parametrize("name", ["a.eaf", "a.ann", "a.csv"])
def test_annotations(tmp_path, name):
    write_annotations(tmp_path / name, [[0.1, 0.25], [0.3, 0.41]])
    assert count_refusals(tmp_path / name, lambda: read_annotations(tmp_path / name)) > 20


@pytest.mark.parametrize("name", ["labels.csv", "labels.xlsx"])
def test_label_tables(files, tmp_path, name):
    shutil.copy(files["a.npy"][0], tmp_path)
    table = pd.DataFrame([{"file": "a.npy", "label": "ALS", "subject": "007", "fs": 4000}])
    (table.to_csv if name.endswith("csv") else table.to_excel)(tmp_path / name, index=False)
    assert count_refusals(tmp_path / name, lambda: load_folder(tmp_path, unit="uV")) > 20


def test_a_truncated_binary_file_is_never_read_as_a_shorter_one(files, tmp_path):
    for name, (source, arguments) in files.items():
        if source.suffix not in (".hea", ".csv"):
            content = source.read_bytes()
            (tmp_path / name).write_bytes(content[: len(content) * 3 // 4])
            with pytest.raises(ValueError, match=name):
                read_recording(tmp_path / name, **arguments)
