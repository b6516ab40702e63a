import os
import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from sklearn.cluster import KMeans
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold

import skmuap
from skmuap import FeatureExtractor, Recording, RecordingTransformer, config_context
from skmuap._cache import _fingerprint
from skmuap._cache._memory import MemoryStore
from skmuap._cache._store import clear_memory
from skmuap.datasets import load_folder
from skmuap.decomposition import ClusterDecomposer
from skmuap.exceptions import RecordingWarning
from skmuap.neural_network import SOFMLVQ
from skmuap.pipeline import make_diagnosis_pipeline, make_dominant_muap_pipeline
from skmuap.preprocessing import EMGFilter
from skmuap.segmentation import PeakSegmenter


@pytest.fixture
def calls(monkeypatch):
    """Names of the recordings that ClusterDecomposer really works on."""
    seen, original = [], ClusterDecomposer.transform_one

    def counted(self, row):
        seen.append(getattr(row, "recording", row).name)
        return original(self, row)

    monkeypatch.setattr(ClusterDecomposer, "transform_one", counted)
    return seen


def decompose(truth, *arguments):
    return ClusterDecomposer(*arguments).decompose(truth.recording).templates.tolist()


def test_a_search_decomposes_each_recording_once_for_each_setting(cohort, calls):
    grid = {
        "segment__threshold": ["auto", 50],
        "features__level": [1, 2],
        "classify__n_neighbors": [1, 3],
    }
    search = GridSearchCV(make_dominant_muap_pipeline(), grid, cv=StratifiedGroupKFold(3))
    cached = search.fit(cohort.data, cohort.target, groups=cohort.groups).cv_results_
    assert len(calls) == 2 * len(cohort.data)
    with config_context(cache=False):
        plain = search.fit(cohort.data, cohort.target, groups=cohort.groups).cv_results_
    assert cached["mean_test_score"].tolist() == plain["mean_test_score"].tolist()


def test_changes_of_array_rate_or_mask_are_seen():
    X = np.zeros((1, 1000))
    X[0, 100] = 500
    assert PeakSegmenter(fs=1000).transform(X)[0].times.tolist() == [0.1]
    X[0, 300] = 500
    assert PeakSegmenter(fs=1000).transform(X)[0].times.tolist() == [0.1, 0.3]
    assert PeakSegmenter(fs=2000).transform(X)[0].times.tolist() == [0.05, 0.15]
    assert PeakSegmenter().transform([Recording(X[0], 1000, unusable=[(0, 0.2)])])[0].times == [0.3]


def test_a_nested_parameter_or_an_upgrade_is_seen(truth, calls, monkeypatch):
    for n_nodes in (8, 8, 2):
        decompose(truth, SOFMLVQ(n_nodes))
    assert len(calls) == 2
    monkeypatch.setattr(_fingerprint, "_source_digest", lambda: "newer")
    decompose(truth, SOFMLVQ(8))
    assert len(calls) == 3


@pytest.mark.parametrize(("seed", "expected"), [(0, 1), (None, 2), (np.random.RandomState(0), 2)])
def test_only_a_seeded_clusterer_is_cached(truth, calls, seed, expected):
    for _ in range(2):
        decompose(truth, KMeans(3, random_state=seed))
    assert len(calls) == expected


def test_a_redefined_step_helper_or_constant_is_seen(truth):
    namespace = {"__name__": "notebook", "FeatureExtractor": FeatureExtractor}
    step = (
        "class Mine(FeatureExtractor):\n"
        "    def feature_names(self): return ['x']\n"
        "    def transform_one(self, recording): return [helper() + {}]\n"
    )
    cells = {
        f"SIZE = 1\ndef helper(): return SIZE\n{step.format(0)}": 1,
        step.format(10): 11,
        "def helper(): return 2 * SIZE": 12,
        "SIZE = 5": 20,
    }
    for cell, expected in cells.items():
        exec(cell, namespace)
        assert namespace["Mine"]().transform([truth.recording]) == [[expected]]


def test_a_result_cannot_be_spoiled_by_its_receiver(cohort):
    features = make_dominant_muap_pipeline()[:4]
    first = features.transform(cohort.data[:2])
    expected = first.copy()
    first[:] = 0
    assert features.transform(cohort.data[:2]).tolist() == expected.tolist()


def test_warnings_return_with_a_hit_from_memory_or_disk(tmp_path):
    with config_context(cache_dir=tmp_path):
        for forget in (False, True, False):
            with pytest.warns(RecordingWarning, match="'dead'.*usable"):
                EMGFilter().transform([Recording(np.zeros(5000), 1000, "dead")])
            if forget:
                clear_memory()


def test_a_cycle_slightly_over_the_limit_mostly_hits():
    store, hits = MemoryStore(), 0
    for key in [*map(str, range(110))] * 10:
        hits += store.get(key) is not None
        store.put(key, True, 1, 100)
    assert hits > 700 and store.nbytes == 100


def test_a_signal_that_was_evicted_is_made_again(truth):
    expected = EMGFilter().transform_one(truth.recording).signal
    with config_context(cache_memory_mb=0.1):
        step = EMGFilter()
        step.transform([truth.recording])
        hit = step.transform([truth.recording])[0]
        step.set_params(highpass_hz=500)
        assert hit.signal.tolist() == expected.tolist()


def test_a_later_run_uses_the_disk(truth, calls, tmp_path, monkeypatch):
    monkeypatch.setenv("SKMUAP_CACHE_DIR", str(tmp_path))
    script = (
        "from skmuap.datasets import make_recording as m\n"
        "from skmuap.decomposition import ClusterDecomposer as C\n"
        "C().decompose(m(duration_s=4, n_units=4, random_state=0)[0])"
    )
    writers = [subprocess.Popen([sys.executable, "-c", script]) for _ in range(2)]
    assert [writer.wait() for writer in writers] == [0, 0]
    assert decompose(truth) and not calls


@pytest.mark.parametrize(
    "damage", [lambda b: b[:50], lambda b: b[:-9] + b"x" + b[-8:], lambda b: b""]
)
def test_a_damaged_entry_costs_one_recomputation(truth, calls, tmp_path, damage):
    with config_context(cache_dir=tmp_path):
        expected = decompose(truth)
        (entry,) = (tmp_path / "skmuap-cache").iterdir()
        entry.write_bytes(damage(entry.read_bytes()))
        entry.with_name("killed.tmp").write_bytes(b"half")
        for _ in range(2):
            clear_memory()
            assert decompose(truth) == expected
    assert len(calls) == 2


def test_a_full_or_unusable_disk_costs_only_time(truth, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    expected = decompose(truth)
    (tmp_path / "file").touch()
    with config_context(cache_dir=tmp_path / "file"), pytest.warns(match="is not used"):
        assert decompose(truth) == expected
    clear_memory()
    monkeypatch.setattr("pathlib.Path.replace", refuse)
    with config_context(cache_dir=tmp_path):
        assert decompose(truth) == expected
    assert not any((tmp_path / "skmuap-cache").iterdir())


@pytest.mark.skipif(os.name != "posix", reason="permissions are POSIX's")
def test_the_folder_is_private_bounded_and_cleared_alone(cohort, tmp_path):
    folder = tmp_path / "skmuap-cache"
    (tmp_path / "mine.txt").touch()
    with config_context(cache_dir=tmp_path, cache_disk_mb=0.05), warnings.catch_warnings():
        warnings.simplefilter("error")
        for threshold in range(50, 60):
            PeakSegmenter(threshold).transform(cohort.data)
        assert 10_000 < sum(path.stat().st_size for path in folder.iterdir()) <= 0.05 * 2**20
        assert folder.stat().st_mode & 0o777 == 0o700
        skmuap.clear_cache()
        assert not any(folder.iterdir()) and (tmp_path / "mine.txt").exists()
        folder.chmod(0o777)
        with pytest.warns(match="not private"):
            PeakSegmenter().transform(cohort.data)


def test_features_are_cached_too(cohort, monkeypatch):
    pipeline = make_diagnosis_pipeline().fit(cohort.data, cohort.target)
    for _, step in pipeline["features"].transformer_list:
        monkeypatch.setattr(type(step), "transform_one", None)
    assert len(pipeline.predict(cohort.data)) == len(cohort.data)


class Predicted(FeatureExtractor):
    def __init__(self, model):
        self.model = model

    def feature_names(self):
        return ["x"]

    def transform_one(self, recording):
        return self.model.predict([[1]])


def test_what_a_nested_estimator_has_learned_is_seen(truth):
    for slope in (1, 100):
        model = LinearRegression().fit([[0], [1]], [0, slope])
        assert Predicted(model).transform([truth])[0, 0] == pytest.approx(slope)


def test_randomness_inside_a_users_code_is_not_cached():
    class Unseeded(FeatureExtractor):
        def transform_one(self, recording):
            return KMeans(2).fit(recording.signal[:, None]).inertia_

    assert _fingerprint.fingerprint(Unseeded()) is None


def test_a_lazy_signal_is_not_made_again_by_changed_code(tmp_path):
    def gain():
        return gain.size

    class Amplify(RecordingTransformer):
        def transform_one(self, recording):
            return recording.with_signal(recording.signal * gain())

    (tmp_path / "a").mkdir()
    np.save(tmp_path / "a/1.npy", np.arange(100.0))
    X = load_folder(tmp_path, subject_pattern="1", fs=1000, unit="uV", lazy=True).data
    gain.size = 1
    stale = Amplify().transform(X)[0]
    gain.size = 2
    assert Amplify().transform(X)[0].signal[1] == 2
    with pytest.raises(ValueError, match="has changed"):
        stale.signal.sum()


def test_contexts_may_end_in_any_order():
    first, second = config_context(cache=False), config_context(max_samples=5)
    before = skmuap.get_config()
    first.__enter__(), second.__enter__()
    first.__exit__(None, None, None), second.__exit__(None, None, None)
    assert skmuap.get_config() == before


def test_a_step_saved_from_another_thread_carries_no_settings(tmp_path):
    with config_context(cache_dir=tmp_path), ThreadPoolExecutor() as pool:
        assert pool.submit(pickle.dumps, EMGFilter()).result() == pickle.dumps(EMGFilter())
