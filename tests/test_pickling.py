"""What is saved is whole, whoever saves it."""

import multiprocessing
import pickle
from concurrent.futures import ThreadPoolExecutor

import joblib
from numpy.testing import assert_array_equal

from skmuap import Recording, config_context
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
