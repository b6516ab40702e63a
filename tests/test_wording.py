"""Messages and docstrings say what is so."""

import re
from pathlib import Path

import numpy as np
import pytest
from sklearn.datasets import load_iris
from sklearn.naive_bayes import GaussianNB

import skmuap
from skmuap import Decomposition, Recording, Segments
from skmuap._messages import counted
from skmuap.model_selection import Evaluation, evaluate


def test_only_one_takes_the_singular():
    assert [counted(n, "unit") for n in (0, 1, 2)] == ["0 units", "1 unit", "2 units"]
    assert counted(np.int64(1), "file was", "files were") == "1 file was"
    assert counted(1200, "file was", "files were", spec=",") == "1,200 files were"


def test_containers_and_errors_count_one_in_the_singular():
    recording = Recording(np.sin(np.arange(1000.0)) * 100, fs=1000)
    assert "(1 unit, 1 firing in" in repr(Decomposition.from_firings(recording, [[0.5]]))
    assert "(1 candidate in" in repr(Segments(recording, [0.5]))
    with pytest.raises(ValueError, match="1 sample is NaN"):
        Recording([0.0, np.nan], fs=1000)


def test_no_message_hedges_a_plural():
    sources = Path(skmuap.__file__).parent.rglob("*.py")
    hedge = re.compile(r"\} \w+\(s\)")
    assert [path.name for path in sources if hedge.search(path.read_text(encoding="utf-8"))] == []


def test_to_dict_has_the_keys_that_its_docstring_lists():
    X, y = load_iris(return_X_y=True)
    result = evaluate(GaussianNB(), X, y, np.arange(150) // 10, cv=3, normal_label=0)
    assert set(result.to_dict()) == set(re.findall(r'"(\w+)"', Evaluation.to_dict.__doc__))
