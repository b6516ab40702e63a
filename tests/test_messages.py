"""Errors and warnings carry their argument, path and cause, so no code reads their words."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest

from skmuap._messages import Argument, Message, message_of
from skmuap._runtime import recorded_warnings, replay
from skmuap.cli import main
from skmuap.datasets import load_folder
from skmuap.io import read_recording

SIGNAL = np.random.default_rng(0).normal(0, 100, 5000)
NAMES = ["channel=2/fs=20000.npy", "cv 3/error_rate/unit=mV.npy", "were skipped/cannot be used.npy"]


def save(name):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    np.save(name, SIGNAL)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", NAMES)
def test_a_path_stays_as_it_is_while_arguments_become_flags(name, capsys):
    save(name)
    assert main(["decompose", name]) == 1
    said = capsys.readouterr().err
    assert f"error: {Path(name)}: it does not give the sampling rate. Pass --fs, in Hz." in said
    assert "Pass --unit 'uV', 'mV' or 'V', and for raw counts --gain (" in said


def test_an_error_keeps_its_parts_through_pickling():
    save(NAMES[0])
    with pytest.raises(ValueError) as caught:
        read_recording(NAMES[0], unit="uV")
    message = message_of(pickle.loads(pickle.dumps(caught.value)))
    assert message.path == str(Path(NAMES[0])) and message == str(caught.value)
    assert message.cause == "it does not give the sampling rate. Pass fs=, in Hz."
    assert "Pass <fs>," in message.spelled(lambda argument: f"<{argument.name}>")


def test_a_warning_keeps_its_parts_when_it_is_issued_again():
    with recorded_warnings() as outer:
        with recorded_warnings() as inner:
            warnings.warn(Message("pass ", Argument("fs"), path="a"), stacklevel=1)
        replay(inner)
    assert outer[0][1] == "a: pass fs=" and outer[0][1].path == "a"


def test_a_folders_name_decides_nothing(capsys):
    save("cannot be used/a.npy")
    assert main(["inspect", "cannot be used", "--fs", "1e4", "--unit", "uV"]) == 0
    assert "It is not a labelled cohort yet" in capsys.readouterr().out


@pytest.mark.skipif(Path("a:b").drive != "", reason="Windows allows no colon in a name")
def test_files_that_fail_alike_share_a_line_whatever_their_names():
    for name in ("c/NOR/a: 1.npy", "c/ALS/b: 2.npy"):
        save(name)
    with pytest.raises(ValueError, match=r"- it gives no unit.*\(c/ALS/b: 2.npy, c/NOR/a: 1.npy\)"):
        load_folder("c", fs=1e4, subject_pattern=r"(\d)")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--folds 99", "--folds 99 asks for more folds than the"),
        ("--seed 4294967296", "--seed must be an integer of at most"),
        ("--pipeline-version 9", "--pipeline-version must be one of"),
        (
            "--normal-label cv=3",
            "--normal-label must be one of 'ALS', 'MYO', 'NOR', None; got 'cv=3'",
        ),
    ],
)
def test_the_librarys_checks_name_the_flag(flags, said, capsys):
    assert main(["evaluate", "--quiet", *flags.split()]) == 1
    assert said in capsys.readouterr().err
