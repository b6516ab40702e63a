"""What is saved is whole, whoever saves it."""

import io
import multiprocessing
import pickle
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skmuap import Recording, config_context
from skmuap.datasets import make_cohort
from skmuap.preprocessing import EMGFilter
from skmuap.segmentation import PeakSegmenter


def saved_segments(recording, threshold):
    return pickle.dumps(PeakSegmenter(threshold).transform([recording])[0])


def test_results_saved_from_threads_or_a_pool_hold_their_signal(truth):
    tasks = [(truth.recording, threshold) for threshold in (40, 50, 60, 70)]
    saved = joblib.Parallel(2, prefer="threads")(joblib.delayed(saved_segments)(*t) for t in tasks)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        saved += [pool.apply_async(saved_segments, task).get() for task in tasks]
    assert all(truth.recording.signal.tobytes() in each for each in saved)


def test_a_signal_that_the_cache_let_go_is_saved_all_the_same(truth):
    with config_context(cache_memory_mb=0.1):
        made, hit = (EMGFilter().transform([truth.recording])[0] for _ in range(2))
        saved = pickle.dumps(hit)
    assert made.signal.tobytes() in saved and b"EMGFilter" not in saved
    assert_array_equal(pickle.loads(saved).signal, made.signal)


def test_neither_thread_nor_settings_nor_use_changes_what_is_saved(tmp_path):
    things = EMGFilter(), Recording([0, 100, -50, 0] * 50, 1000, "a")
    before = pickle.dumps(things)
    with config_context(cache_dir=tmp_path), ThreadPoolExecutor() as pool:
        things[0].transform([things[1]])
        assert pool.submit(pickle.dumps, things).result() == before


def test_a_part_of_a_cohort_is_saved_without_its_neighbours_samples(cohort):
    X, random = cohort.data, np.random.default_rng(0)
    choices = [np.arange(len(X))[::-1], np.zeros(len(X), int), np.arange(1, len(X))]
    for chosen in [*choices, *(random.choice(len(X), size) for size in (1, 5, 60))]:
        saved = pickle.dumps(X[chosen])
        assert [saved.count(x.signal.tobytes()) for x in X] == [i in chosen for i in range(len(X))]
        for loaded, original in zip(pickle.loads(saved), X[chosen], strict=True):
            assert (loaded.name, loaded.metadata) == (original.name, original.metadata)
            assert_array_equal(loaded.signal, original.signal)
    assert len(pickle.dumps(X[0])) < 1.1 * X[0].signal.nbytes


def test_a_loaded_cohort_cannot_be_written_to(cohort):
    for X in (cohort.data, pickle.loads(pickle.dumps(cohort.data))):
        with pytest.raises(ValueError, match="WRITEABLE"):
            X[3].signal.flags.writeable = True


def test_a_cohort_of_short_recordings_reaches_a_worker_in_one_memory_map():
    def files_of(rows):
        bases = [row.signal for row in rows]
        while not all(isinstance(base, np.memmap) for base in bases):
            bases = [base.base for base in bases]
        return {base.filename for base in bases}, [row.signal.sum() for row in rows]

    X = make_cohort(3, 2, duration_s=1, fs=10_000, random_state=0).data
    ((files, sums),) = joblib.Parallel(2)([joblib.delayed(files_of)(X)])
    assert len(files) == 1 and sums == [row.signal.sum() for row in X]


@pytest.mark.parametrize("library", [pickle, joblib])
def test_a_saved_cohort_holds_each_recording_once(cohort, library):
    loaded = cohort
    for _ in range(2):
        library.dump(loaded, file := io.BytesIO())
        assert file.getvalue().count(cohort.data[5].signal.tobytes()) == 1
        loaded = library.load(io.BytesIO(file.getvalue()))
    assert loaded.truth[5].recording is loaded.data[5]
    assert_array_equal(loaded.truth[5].templates, cohort.truth[5].templates)
