"""Saved pipelines name each class by its module, and hold its parameters as attributes."""

import json
import pickle
from importlib import import_module
from pathlib import Path

import pytest

RELEASED = json.loads(Path(__file__).with_name("released_estimators.json").read_text())


@pytest.mark.parametrize("path", RELEASED)
def test_an_estimator_saved_by_a_release_still_opens_whole(path):
    module, _, name = path.rpartition(".")
    kind = getattr(import_module(module), name)
    saved = kind.__new__(kind)
    saved.__setstate__(dict(RELEASED[path]))
    # A parameter added since needs a class attribute as its default, or this raises.
    assert pickle.loads(pickle.dumps(saved)).get_params().items() >= RELEASED[path].items()
