import importlib.util
import multiprocessing
import os
import pickle
import shutil
import threading
import time

import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster, SubprocessCluster
from joblib.externals.loky import set_loky_pickler
from joblib.externals.loky.backend.reduction import dumps, get_loky_pickler_name
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold, cross_val_score
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import Bunch
from threadpoolctl import threadpool_info

import skmuap
from skmuap import FeatureExtractor, Recording, config_context
from skmuap._runtime import _settings, scratch_of
from skmuap._runtime._jobs import run_jobs
from skmuap.decomposition import TemplateDecomposer
from skmuap.distributed import ResilientClient
from skmuap.exceptions import RecordingWarning
from skmuap.model_selection import evaluate
from skmuap.pipeline import make_diagnosis_pipeline, make_dominant_muap_pipeline
from skmuap.preprocessing import _usable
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


@pytest.mark.parametrize("name", ["loky", "multiprocessing", "threading"])
def test_joblibs_backends_stay_its_own(name):
    backend = joblib.parallel.BACKENDS[name]
    assert all(base.__module__.split(".")[0] != "skmuap" for base in backend.__mro__)
    assert pickle.loads(pickle.dumps(backend)) is backend


@pytest.mark.parametrize("backend", ["loky", "multiprocessing"])
def test_settings_hold_in_a_search_and_are_not_saved(cohort, tmp_path, backend):
    def search():
        # The only step of ours comes from the grid, so the parent never clones it.
        pipeline = Pipeline([("measure", "passthrough"), ("classify", DummyClassifier())])
        grid = {"measure": [make_dominant_muap_pipeline()[:4]]}
        with joblib.parallel_config(backend):
            return GridSearchCV(pipeline, grid, cv=2, n_jobs=2, refit=False).fit(X, y)

    X, y = cohort.data[::3], cohort.target[::3]
    search()  # the workers are now older than the settings
    with config_context(cache_dir=tmp_path / "unused", cache=False):
        search()
    skmuap.clear_cache()
    with config_context(cache_dir=tmp_path / "used"):
        saved = pickle.dumps([search(), clone(PeakSegmenter())])
    assert [path.name for path in tmp_path.iterdir()] == ["used"]
    assert len(list(tmp_path.glob("used/*/*"))) == 4 * len(X)
    assert tmp_path.name.encode() not in saved


def test_the_environments_folder_reaches_running_workers(tmp_path, monkeypatch):
    def folders():
        clone(PeakSegmenter())  # as a search does
        tasks = [joblib.delayed(skmuap.get_config)()] * 4
        return {settings["cache_dir"] for settings in joblib.Parallel(2)(tasks)}

    assert folders() == {None}
    monkeypatch.setenv("SKMUAP_CACHE_DIR", str(tmp_path))
    assert folders() == {str(tmp_path)}
    monkeypatch.delenv("SKMUAP_CACHE_DIR")
    assert folders() == {None}


def test_settings_that_cannot_reach_running_workers_are_reported(monkeypatch):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    joblib.Parallel(2)([joblib.delayed(os.getpid)()] * 2)
    with config_context(max_samples=5), monkeypatch.context() as patch:
        patch.setattr("pathlib.Path.replace", refuse)
        with pytest.warns(match="earlier settings.*No space"):
            skmuap.set_config(max_samples=6)


def test_a_module_that_a_worker_imports_cannot_overrule_the_parent(tmp_path):
    (tmp_path / "my_steps.py").write_text("import skmuap; skmuap.set_config(max_samples=5)")

    def limit_after_import():
        spec = importlib.util.spec_from_file_location("my_steps", tmp_path / "my_steps.py")
        spec.loader.exec_module(importlib.util.module_from_spec(spec))
        return skmuap.get_config()["max_samples"]

    with config_context(max_samples=77):
        assert joblib.Parallel(2)([joblib.delayed(limit_after_import)()] * 4) == [77] * 4


def test_settings_outlast_a_cleaning_of_the_temporary_folder():
    def limits():
        tasks = [joblib.delayed(skmuap.get_config)()] * 4
        return {settings["max_samples"] for settings in joblib.Parallel(2)(tasks)}

    limits()
    with config_context(max_samples=77):
        shutil.rmtree(scratch_of(os.getpid()))
        clone(PeakSegmenter())  # as a search does
        assert limits() == {77}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it is about forks")
def test_a_fork_does_not_inherit_another_threads_lock():
    def hold():
        with _settings._lock:
            is_held.set()
            time.sleep(0.2)

    is_held = threading.Event()
    threading.Thread(target=hold).start()
    is_held.wait()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(skmuap.get_config).get(20) == skmuap.get_config()


@pytest.mark.parametrize("choice", [{"prefer": "threads"}, {"require": "sharedmem"}])
def test_a_users_step_follows_the_users_choice_of_threads(cohort, choice):
    class Process(FeatureExtractor):
        def feature_names(self):
            return ["process"]

        def transform_one(self, recording):
            return [os.getpid()]

    with joblib.parallel_config(**choice):
        assert set(Process(n_jobs=2).transform(cohort.data)[:, 0]) == {os.getpid()}


def test_a_search_works_on_each_recording_about_once(cohort, tmp_path):
    log = tmp_path / "log"

    class Slow(FeatureExtractor):
        __qualname__ = "Slow"  # as its copy in a worker has
        cache_version = 1

        def feature_names(self):
            return ["size"]

        def transform_one(self, recording):
            time.sleep(0.02)
            with log.open("a") as file:
                print(os.getpid(), *vars(self), file=file)
            return [recording.signal.std()]

    pipeline = make_pipeline(Slow(), DummyClassifier())
    grid = {"dummyclassifier__random_state": range(4)}
    GridSearchCV(pipeline, grid, cv=3, n_jobs=2).fit(cohort.data, cohort.target)
    calls = log.read_text().splitlines()
    assert len(cohort.data) <= len(calls) < 1.5 * len(cohort.data)
    assert not any(call.startswith(f"{os.getpid()} ") for call in calls)  # not even for the refit
    assert not any("callback" in call for call in calls)  # the search's tree of tasks


def test_a_killed_worker_costs_only_time(tmp_path):
    def square(number):
        if number == 7 and fuse.exists():
            fuse.unlink()
            os.kill(os.getpid(), 9)
        return number**2

    (fuse := tmp_path / "fuse").touch()
    tasks = [joblib.delayed(square)(number) for number in range(12)]
    assert list(run_jobs(joblib.Parallel, tasks, 2)) == [number**2 for number in range(12)]
    assert not fuse.exists()


@pytest.mark.filterwarnings("ignore::skmuap.exceptions.ScoreWarning")
def test_evaluate_agrees_under_the_multiprocessing_backend(cohort):
    arguments = make_dominant_muap_pipeline(), cohort.data, cohort.target, cohort.groups
    with config_context(cache=False):
        expected = evaluate(*arguments, cv=3).predictions
        with joblib.parallel_config("multiprocessing"):
            assert evaluate(*arguments, cv=3, n_jobs=2).predictions.equals(expected)


@pytest.mark.parametrize("form", ["array", "column", "series", "table"])
def test_a_search_shares_the_signals_of_any_table_or_object_array(cohort, form):
    parent, rows = os.getpid(), list(cohort.data)
    X = {
        "array": np.array(rows),
        "column": np.array(rows)[:, None],
        "series": pd.Series(rows, np.arange(len(rows))[::-1]),
        "table": pd.DataFrame({"note": pd.Series(["a"] * len(rows), dtype=object), "emg": rows}),
    }[form]

    def share_mapped(model, part, y):
        assert os.getpid() != parent and (type(part), part.shape[1:]) == expected
        memory = np.ravel(part)[-1].signal
        while memory is not None and not isinstance(memory, np.memmap):
            memory = memory.base
        return float(memory is not None)

    expected = type(X), X.shape[1:]
    set_loky_pickler("pickle")
    set_loky_pickler()  # a new class, as in a new process
    model = make_pipeline(
        FunctionTransformer(lambda part: list(np.reshape(np.array(part), (len(part), -1))[:, -1])),
        PeakSegmenter(),
        DummyClassifier(),
    )
    scores = cross_val_score(
        model, X, cohort.target, scoring=share_mapped, cv=2, n_jobs=2, error_score="raise"
    )
    assert scores.tolist() == [1, 1]


@pytest.mark.parametrize("name", ["pickle", "cloudpickle"])
def test_the_pickler_that_workers_must_import_stays_the_users_choice(name):
    set_loky_pickler(name)
    try:
        clone(PeakSegmenter())
        cells = np.array([["a", None]], dtype=object)
        assert get_loky_pickler_name() == name and b"skmuap" not in dumps(cells)
        assert pickle.loads(dumps(cells)).tolist() == [["a", None]]
    finally:
        set_loky_pickler()


@pytest.mark.filterwarnings("ignore::skmuap.exceptions.RecordingWarning")
def test_the_diagnosis_runs_in_threads_and_gives_the_same_features(cohort, monkeypatch):
    threads, original = set(), TemplateDecomposer.transform_one
    monkeypatch.setattr(
        TemplateDecomposer,
        "transform_one",
        lambda step, row: threads.add(threading.get_ident()) or original(step, row),
    )
    with config_context(cache=False):
        two = make_diagnosis_pipeline(n_jobs=2)[:3].fit_transform(cohort.data)
        assert len(threads - {threading.get_ident()}) == 2
        assert_array_equal(two, make_diagnosis_pipeline()[:3].fit_transform(cohort.data))


def test_joblibs_default_jobs_lose_no_warning_of_the_diagnosis(cohort):
    noise = cohort.data[0].with_signal(np.random.default_rng(0).normal(0, 100, 20_000))
    X, y = [*cohort.data, noise], [*cohort.target, "NOR"]
    model = make_diagnosis_pipeline()
    with joblib.parallel_config(n_jobs=2):
        with pytest.warns(RecordingWarning, match="no motor unit was found"):
            model.fit(X, y)
        with pytest.warns(RecordingWarning, match="no motor unit was found"):
            model.set_params(features__warn=False).predict(X)
    assert model["features"].n_jobs is None


def test_the_search_for_faults_uses_the_filters_jobs(cohort, monkeypatch):
    threads, original = set(), _usable.faults_of
    monkeypatch.setattr(
        _usable, "faults_of", lambda row: threads.add(threading.get_ident()) or original(row)
    )
    with config_context(cache=False):
        _usable.search_usable(make_diagnosis_pipeline(n_jobs=2), cohort.data, 0.2)
    assert threads and threading.get_ident() not in threads


@pytest.mark.filterwarnings("ignore::skmuap.exceptions.ScoreWarning")
def test_evaluate_shares_the_recordings_of_a_table(cohort):
    parent = os.getpid()

    def sizes(table):
        memory = table["emg"].iloc[0].signal
        while os.getpid() != parent and not isinstance(memory, np.memmap):
            memory = memory.base  # raises at the end of a private copy
        return np.column_stack([[row.signal.std() for row in table["emg"]], table["age"]])

    index = np.arange(len(cohort.data))[::-1]
    table = pd.DataFrame({"age": index * 3, "emg": list(cohort.data)}, index)
    model = make_pipeline(
        ColumnTransformer([("all", FunctionTransformer(sizes), [0, 1])]), GaussianNB()
    )
    one, two = (
        evaluate(model, table, cohort.target, cohort.groups, cv=3, n_jobs=n) for n in (1, 2)
    )
    assert one.predictions.equals(two.predictions)


def test_our_quick_steps_stay_in_this_process_and_a_users_leave_it(cohort, monkeypatch):
    class Mine(PeakSegmenter):
        __qualname__ = "Mine"
        cache_version = 1

    threads, original = [], PeakSegmenter.transform_one
    monkeypatch.setattr(
        PeakSegmenter,
        "transform_one",
        lambda step, row: threads.append(threading.get_ident()) or original(step, row),
    )
    Mine(n_jobs=2).transform(cohort.data)
    assert not threads
    with joblib.parallel_config(n_jobs=2):
        PeakSegmenter().transform(cohort.data)
    assert len(threads) == len(cohort.data) and threading.get_ident() not in threads


@pytest.mark.slow
def test_the_resilient_client_takes_the_settings_to_workers_that_others_started():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        SubprocessCluster(n_workers=1, **options) as cluster,
        ResilientClient(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        with config_context(max_samples=77):
            (settings,) = joblib.Parallel(-1)([joblib.delayed(skmuap.get_config)()])
        assert settings["max_samples"] == 77
        assert client.submit(skmuap.get_config).result() == skmuap.get_config()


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
