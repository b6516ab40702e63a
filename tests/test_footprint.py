"""What a search leaves on disk, in shared memory, and in its workers."""

import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import joblib
import numpy as np
import pytest

from skmuap import Recording, RecordingTransformer
from skmuap._cache import _store
from skmuap.preprocessing import EMGFilter
from skmuap.segmentation import PeakSegmenter

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="they look in /dev/shm and /proc")

# It stops after each search, until the test has looked.
SEARCHES = """
import os, resource, sys
import joblib
import numpy as np

resource.setrlimit(resource.RLIMIT_NOFILE, (50, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
if "old_workers" in sys.argv:
    joblib.Parallel(2)([joblib.delayed(os.getpid)()] * 2)

from sklearn.dummy import DummyClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
import skmuap
from skmuap.feature_extraction import PeakFeatures
from skmuap.preprocessing import EMGFilter
from skmuap.segmentation import PeakSegmenter

def share_mapped(model, X, y):
    model.predict(X)
    return open("/proc/self/maps").read().count("joblib_memmapping") / 60

signals = np.random.default_rng(0).normal(0, 20, (60, 135_000))  # each just over 1 MB
X = [skmuap.Recording(each, 20_000, "Jane Roe", {"born": "Timbuktu"}) for each in signals]
steps = EMGFilter(mains_hz=None), PeakSegmenter(), PeakFeatures(), DummyClassifier()
for line in sys.stdin:
    n_jobs, cache = map(int, line.split())
    skmuap.clear_cache()
    with skmuap.config_context(cache=bool(cache)):
        search = GridSearchCV(make_pipeline(*steps), {}, cv=2, n_jobs=n_jobs, scoring=share_mapped)
        print(search.fit(X, [0, 1] * 30).best_score_, flush=True)
"""


class Session:
    """A Python process with a temporary folder of its own."""

    def __init__(self, folder, *arguments):
        self.folder = folder
        self.environment = os.environ | {"TMPDIR": str(folder)}
        self.environment.pop("JOBLIB_TEMP_FOLDER", None)
        self.process = subprocess.Popen(
            [sys.executable, "-c", SEARCHES, *arguments],
            env=self.environment,
            cwd=folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def search(self, n_jobs, cache):
        """The share of the recordings that arrived as memory maps."""
        print(n_jobs, int(cache), file=self.process.stdin, flush=True)
        return float(self.process.stdout.readline())

    def results(self):
        return list(self.folder.glob("*/skmuap-cache/*"))

    def leftovers(self):
        """joblib's helper process clears up a moment after the last worker has gone."""
        for _ in range(100):
            patterns = f"*[-_]{self.process.pid}[-_]*", "*skmuap*", "psm_*"
            shared = [path for pattern in patterns for path in Path("/dev/shm").glob(pattern)]
            if not (found := [*self.folder.iterdir(), *shared]):
                break
            time.sleep(0.1)
        return found


@pytest.mark.slow
def test_only_a_parallel_search_writes_and_only_small_results_until_the_process_ends(tmp_path):
    session = Session(tmp_path)
    with session.process:
        assert session.search(1, cache=True) == 0 and not session.leftovers()
        assert session.search(2, cache=False) >= 1 and not session.results()
        assert session.search(2, cache=True) >= 1
        contents = [path.read_bytes() for path in session.results()]
        assert len(contents) == 3 * 60 and max(map(len, contents)) < 50_000
        assert not any(b"Jane" in each or b"Timbuktu" in each for each in contents)
        ours = [*tmp_path.glob("skmuap-*"), *tmp_path.glob("skmuap-*/**/*")]
        assert not any(path.stat().st_mode & 0o077 for path in ours)
        session.search(1, cache=True)
        assert not session.results()  # cleared, and not written again
    assert session.process.returncode == 0 and not session.leftovers()


@pytest.mark.slow
def test_the_next_run_clears_up_after_a_killed_one_and_not_a_living_one(tmp_path):
    session = Session(tmp_path, "old_workers")
    next_run = [sys.executable, "-c", "import skmuap"]
    with session.process:
        session.search(2, cache=False)
        assert not session.results()  # the setting reached workers that are older than the import
        session.search(2, cache=True)
        subprocess.run(next_run, env=session.environment, check=True)
        assert session.results()
        children = Path(f"/proc/{session.process.pid}/task").glob("*/children")
        pids = [pid for path in children for pid in path.read_text().split()]
        workers = [pid for pid in pids if "LokyProcess" in Path(f"/proc/{pid}/cmdline").read_text()]
        for pid in (session.process.pid, *workers):
            os.kill(int(pid), signal.SIGKILL)
    assert session.results()
    subprocess.run(next_run, env=session.environment, check=True)
    assert not session.leftovers()


@pytest.mark.slow
def test_workers_share_nothing_where_their_parent_would_not_clear_up(tmp_path):
    script = """
import joblib
def task():
    from skmuap.segmentation import PeakSegmenter
    PeakSegmenter(fs=1000).transform([[0, 500, 0] * 100])
joblib.Parallel(2)([joblib.delayed(task)()])
"""
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True)
    assert not list(tmp_path.iterdir())


def test_a_worker_with_a_full_or_blocked_disk_works_for_itself(truth, monkeypatch, tmp_path):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    expected = PeakSegmenter().transform_one(truth.recording).times.tolist()
    monkeypatch.setattr(_store, "is_joblib_worker", lambda: True)
    monkeypatch.setattr("pathlib.Path.replace", refuse)
    (tmp_path / "file").touch()
    for folder in (tmp_path / "file" / "blocked", tmp_path / "full"):
        monkeypatch.setattr(_store, "parents_scratch", lambda folder=folder: folder)
        _store.clear_memory()
        assert PeakSegmenter().transform([truth.recording])[0].times.tolist() == expected
    assert [path.name for path in (tmp_path / "full").rglob("*")] == ["skmuap-cache"]


def test_a_worker_keeps_its_signals_without_seeming_to_grow():
    class Scale(RecordingTransformer):
        cache_version = 1

        def __init__(self, factor):
            self.factor = factor

        def transform_one(self, recording):
            calls.append(self.factor)
            return recording.with_signal(recording.signal * self.factor)

    def work():
        recording = Recording(np.random.default_rng(0).normal(0, 20, 500_000), 20_000)  # 4 MB
        sizes, are_right = [], []
        for factor in [*range(1, 41)] * 2:
            samples = Scale(factor).transform([recording])[0].signal
            are_right.append(np.array_equal(samples, recording.signal * factor))
            status = Path("/proc/self/status").read_text()
            sizes.append(int(re.search(r"VmRSS:\s*(\d+)", status)[1]) / 1024)
        return max(sizes) - sizes[2], all(are_right), len(calls)

    calls = []
    ((growth_mb, are_right, n_calls),) = joblib.Parallel(2)([joblib.delayed(work)()])
    assert growth_mb < 40 and are_right and n_calls == 40


def test_without_parking_a_worker_keeps_fewer_signals(monkeypatch, truth, tmp_path):
    monkeypatch.setattr(_store, "parents_scratch", lambda: tmp_path)
    monkeypatch.setattr(_store, "is_joblib_worker", lambda: True)
    monkeypatch.setattr(_store, "CAN_PARK", False)
    monkeypatch.setattr(_store, "_MOST_IN_A_WORKER", 2.5 * truth.recording.signal.nbytes)
    for highpass_hz in range(10, 15):
        EMGFilter(highpass_hz).transform([truth.recording])
    assert _store._signals.nbytes == 2 * truth.recording.signal.nbytes
    assert len(list(tmp_path.glob("*/*"))) == 5
