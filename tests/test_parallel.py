import os
import subprocess
import sys
import threading
import time

import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold
from sklearn.utils import Bunch
from threadpoolctl import threadpool_info

import skmuap
from skmuap import FeatureExtractor, Recording, config_context
from skmuap.distributed import ResilientClient
from skmuap.exceptions import RecordingWarning
from skmuap.model_selection import evaluate
from skmuap.pipeline import make_dominant_muap_pipeline
from skmuap.segmentation import PeakSegmenter


def search_scores(cohort, n_jobs=None):
    grid = {"segment__threshold": ["auto", 50, 100], "classify__n_neighbors": [1, 3]}
    search = GridSearchCV(
        make_dominant_muap_pipeline(),
        grid,
        cv=StratifiedGroupKFold(3),
        n_jobs=n_jobs,
        error_score="raise",
    )
    return search.fit(cohort.data, cohort.target, groups=cohort.groups).cv_results_[
        "mean_test_score"
    ]


def cluster_of_two():
    return LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_jobs_change_neither_results_nor_warnings(cohort, backend):
    X = [*cohort.data[:4], Recording(np.zeros(5000), 10_000, "dead")]
    results = []
    for n_jobs in (1, 2):
        skmuap.clear_cache()
        with joblib.parallel_config(backend), pytest.warns(RecordingWarning, match="'dead'"):
            results.append(make_dominant_muap_pipeline(n_jobs=n_jobs)[:4].transform(X))
    assert_array_equal(*results)


def test_workers_get_the_settings_and_one_thread_each(cohort):
    class Probe(FeatureExtractor):
        def feature_names(self):
            return ["process", "limit", "threads"]

        def transform_one(self, recording):
            threads = max(pool["num_threads"] for pool in threadpool_info())
            return [os.getpid(), skmuap.get_config()["max_samples"], threads]

    for limit in (123, 456):
        with config_context(cache=False, max_samples=limit):
            processes, limits, threads = Probe(n_jobs=2).transform(cohort.data).T
        assert os.getpid() not in processes
        assert set(limits) == {limit}
        assert threads.max() <= max(1, joblib.cpu_count() // 2)


@pytest.mark.slow
def test_a_parallel_search_agrees_and_fills_the_disk_cache(cohort, tmp_path):
    with config_context(cache_dir=tmp_path):
        parallel = search_scores(cohort, 2)
    assert len(list((tmp_path / "skmuap-cache").iterdir())) > 6 * len(cohort.data)
    with config_context(cache=False):
        assert_array_equal(parallel, search_scores(cohort))


def segment_in_a_worker(recording):
    PeakSegmenter().transform([recording])
    return skmuap.get_config()


@pytest.mark.parametrize("backend", ["loky", "multiprocessing"])
def test_a_step_built_in_a_worker_follows_the_settings_of_its_own_task(cohort, tmp_path, backend):
    def run(rows):
        tasks = map(joblib.delayed(segment_in_a_worker), rows)
        assert joblib.Parallel(2, backend=backend)(tasks) == [skmuap.get_config()] * len(rows)
        return len(list(tmp_path.glob("*/*")))

    with config_context(cache_dir=tmp_path):
        assert run(cohort.data[:4]) == 4
        with config_context(cache=False):
            assert run(cohort.data[4:8]) == 4
    assert run(cohort.data[8:12]) == 4


def test_clearing_the_cache_reaches_workers(cohort):
    class Clock(FeatureExtractor):
        cache_version = 1

        def feature_names(self):
            return ["time"]

        def transform_one(self, recording):
            return [time.time()]

    def read_clocks():
        return joblib.Parallel(2)([joblib.delayed(Clock().transform)(cohort.data[:1])] * 8)

    assert len(np.unique(read_clocks())) <= 2
    cleared = time.time()
    skmuap.clear_cache()
    assert np.min(read_clocks()) > cleared


def test_libraries_that_prefer_threads_still_get_them():
    assert joblib.Parallel(2, prefer="threads")([joblib.delayed(os.getpid)()]) == [os.getpid()]


KILLED_SEARCH = """
import os, signal
from sklearn.model_selection import GridSearchCV
from skmuap.datasets import make_cohort
from skmuap.pipeline import make_dominant_muap_pipeline
from joblib.externals.loky import get_reusable_executor
cohort = make_cohort(2, 1, duration_s=1, fs=10_000, random_state=0)
grid = {"classify__n_neighbors": [1, 2]}
GridSearchCV(make_dominant_muap_pipeline(), grid, cv=2, n_jobs=2).fit(cohort.data, cohort.target)
get_reusable_executor().shutdown()
os.kill(os.getpid(), signal.SIGTERM)
"""


@pytest.mark.slow
def test_a_killed_search_leaves_no_file(tmp_path):
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    run = subprocess.run([sys.executable, "-c", KILLED_SEARCH], env=environment, cwd=tmp_path)
    assert run.returncode == -15
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


@pytest.mark.slow
def test_a_plain_dask_client_serves_too(cohort):
    expected = search_scores(cohort)
    with cluster_of_two() as cluster, Client(cluster), joblib.parallel_config(backend="dask"):
        assert_array_equal(search_scores(cohort, -1), expected)
        with config_context(max_samples=77):
            (settings,) = joblib.Parallel(-1)([joblib.delayed(skmuap.get_config)()])
    assert settings["max_samples"] == 77


def test_joblib_hands_large_arguments_to_the_resilient_client_as_it_expects(monkeypatch):
    kept, original = [], ResilientClient._keep
    monkeypatch.setattr(
        ResilientClient, "_keep", lambda client, data: kept.append(data) or original(client, data)
    )
    large = np.arange(10_000)
    with (
        LocalCluster(n_workers=2, processes=False, dashboard_address=None) as cluster,
        ResilientClient(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        assert joblib.Parallel(-1)([joblib.delayed(np.sum)(large)]) == [49_995_000]
    assert len(kept) == 1 and kept[0] is large


@pytest.mark.slow
def test_a_dask_cluster_agrees_though_a_worker_is_killed(cohort):
    # Enough rows that joblib sends the arrays apart from the tasks.
    cohort = Bunch(**{key: np.tile(cohort[key], 12) for key in ("data", "target", "groups")})
    arguments = make_dominant_muap_pipeline(), cohort.data, cohort.target, cohort.groups
    expected, expected_scores = search_scores(cohort), evaluate(*arguments).scores
    skmuap.clear_cache()
    with (
        cluster_of_two() as cluster,
        ResilientClient(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        victim, process = next(iter(client.run(os.getpid).items()))
        finished, killed = threading.Event(), threading.Event()

        def kill_once_busy():
            while not finished.is_set():
                if client.processing().get(victim):
                    os.kill(process, 9)
                    return killed.set()
                time.sleep(0.01)

        threading.Thread(target=kill_once_busy, daemon=True).start()
        try:
            assert_array_equal(search_scores(cohort, -1), expected)
        finally:
            finished.set()
        assert killed.is_set()
        assert evaluate(*arguments, n_jobs=-1).scores.equals(expected_scores)
