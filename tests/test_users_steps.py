"""The cache and code that is not ours."""

import importlib
import os
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest
from sklearn.cluster import KMeans
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeRegressor

from skmuap import FeatureExtractor, Recording, RecordingTransformer
from skmuap._cache._fingerprint import fingerprint
from skmuap.datasets import load_folder
from skmuap.decomposition import ClusterDecomposer
from skmuap.preprocessing import EMGFilter
from skmuap.segmentation import PeakSegmenter

ROW = [Recording([0, 300, 0, 0, -200, 0], 1000)]


class Applied(FeatureExtractor):
    cache_version = 1

    def __init__(self, tool):
        self.tool = tool

    def feature_names(self):
        return ["x"]

    def transform_one(self, recording):
        return self.tool.predict([[1]])


class Holder(NamedTuple):
    helper: object


@pytest.mark.parametrize(
    "call",
    ["__import__('helpers').size()", "getattr(helpers, 'si' + 'ze')()", "HELD.helper.size()"],
)
def test_without_a_version_every_edit_is_seen(call, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.delitem(sys.modules, "helpers", raising=False)
    (tmp_path / "helpers.py").write_text("def size(): return 1")
    helpers = importlib.import_module("helpers")

    class Mine(FeatureExtractor):
        def feature_names(self):
            return ["x"]

        def transform_one(self, recording):
            return [eval(call, {"helpers": helpers, "HELD": Holder(helpers)})]

    assert Mine().transform(ROW) == 1
    (tmp_path / "helpers.py").write_text("def size(): return 22")
    importlib.reload(helpers)
    assert Mine().transform(ROW) == 22


def test_a_versioned_step_is_cached_until_its_version_or_its_rows_metadata_changes():
    calls = []

    class Age(FeatureExtractor):
        cache_version = 1

        def feature_names(self):
            return ["age"]

        def transform_one(self, recording):
            calls.append(recording.metadata["age"])
            return calls[-1:]

    for version, age in [(1, 30), (1, 30), (1, 40), (2, 40), (2, 40)]:
        Age.cache_version = version
        assert Age().transform([Recording([0, 99], 1000, metadata={"age": age})]) == age
    assert calls == [30, 40, 40]


def test_only_code_of_known_version_is_cached():
    class Child(Applied):
        pass

    class OwnFilter(EMGFilter):
        pass

    class OwnMeans(KMeans):
        pass

    class VersionedMeans(KMeans):
        cache_version = 3

    def impostor(values):
        return 0

    impostor.__module__, impostor.__name__, impostor.__qualname__ = "numpy", "median", "median"
    unknown = [Child(1), OwnFilter(), ClusterDecomposer(OwnMeans(random_state=0))]
    unknown += map(Applied, [impostor, lambda x: x, Holder(1), [np.random.default_rng(0)], os])
    known = [ClusterDecomposer(VersionedMeans(random_state=0)), Applied(np.log), Applied({"a": 1})]
    assert [fingerprint(step) for step in unknown] == [None] * len(unknown)
    assert all(map(fingerprint, known))


@pytest.mark.parametrize("kind", [LinearRegression, lambda: DecisionTreeRegressor(random_state=0)])
def test_what_a_nested_estimator_has_learned_is_seen(kind):
    for slope in (1, 100):
        assert Applied(kind().fit([[0], [1]], [0, slope])).transform(ROW) == pytest.approx(slope)


def test_our_steps_after_an_uncached_one_are_cached_by_content(monkeypatch):
    class Amplify(RecordingTransformer):
        def transform_one(self, recording):
            return recording.with_signal(recording.signal * gain)

    peaks, original = [], PeakSegmenter.transform_one
    monkeypatch.setattr(
        PeakSegmenter, "transform_one", lambda s, x: peaks.append(x.signal.max()) or original(s, x)
    )
    for gain in (1, 1, 2):  # noqa: B007 (Amplify reads it)
        make_pipeline(Amplify(), PeakSegmenter()).fit_transform(ROW)
    assert peaks == [300, 600]


def test_a_lazy_signal_is_not_made_again_by_changed_code(tmp_path):
    class Amplify(RecordingTransformer):
        cache_version = 1

        def transform_one(self, recording):
            return recording.with_signal(recording.signal * gain)

    (tmp_path / "a").mkdir()
    np.save(tmp_path / "a/1.npy", np.arange(100.0))
    X = load_folder(tmp_path, subject_pattern="1", fs=1000, unit="uV", lazy=True).data
    gain = 1
    stale = Amplify().transform(X)[0]
    gain, Amplify.cache_version = 2, 2
    assert Amplify().transform(X)[0].signal[1] == 2
    with pytest.raises(ValueError, match="has changed"):
        stale.signal.sum()


RELOADING = """
import importlib, pathlib, skmuap
SOURCE = '''
import skmuap
class Mine(skmuap.FeatureExtractor):
    cache_version = {0}
    def feature_names(self): return ["x"]
    def transform_one(self, recording): return [{0}]
'''
X = [skmuap.Recording([0, 100 + i], 1000) for i in range(8)]
for version in (1, 22):
    pathlib.Path("mine.py").write_text(SOURCE.format(version))
    importlib.invalidate_caches()
    mine = importlib.reload(importlib.import_module("mine"))
    with skmuap.config_context(cache_dir="cache"):
        print(*{*mine.Mine(n_jobs=2).transform(X).flat}, *{*mine.Mine().transform(X).flat})
"""


@pytest.mark.slow
def test_workers_that_imported_an_earlier_version_give_and_store_nothing(tmp_path):
    said = subprocess.check_output([sys.executable, "-B", "-c", RELOADING], cwd=tmp_path, text=True)
    assert said.split() == ["1.0", "1.0", "22.0", "22.0"]
