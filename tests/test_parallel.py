import copy
import gc
import os
import tempfile
import threading
import time

import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster
from joblib.externals.loky import get_reusable_executor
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


def test_a_parallel_search_agrees_and_fills_the_disk_cache(cohort, tmp_path):
    with config_context(cache_dir=tmp_path):
        parallel = search_scores(cohort, 2)
    assert len(list((tmp_path / "skmuap-cache").iterdir())) > 6 * len(cohort.data)
    with config_context(cache=False):
        assert_array_equal(parallel, search_scores(cohort))


def test_signals_sent_often_go_by_private_files_that_go_with_them(cohort, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    recording = cohort.data[0].with_signal(cohort.data[0].signal)
    returned = joblib.Parallel(2, batch_size=1)([joblib.delayed(copy.copy)(recording)] * 4)
    (file,) = tmp_path.glob("skmuap-*.npy")
    assert os.name != "posix" or file.stat().st_mode & 0o077 == 0
    get_reusable_executor().shutdown()
    del recording
    gc.collect()
    assert not file.exists()
    assert_array_equal([each.signal for each in returned], [cohort.data[0].signal] * 4)


def test_a_plain_dask_client_serves_too(cohort):
    expected = search_scores(cohort)
    with cluster_of_two() as cluster, Client(cluster), joblib.parallel_config(backend="dask"):
        assert_array_equal(search_scores(cohort, -1), expected)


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
