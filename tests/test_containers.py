import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skmuap import Decomposition, Recording, Segments
from skmuap._containers import check_rows


def test_the_callers_array_is_neither_frozen_nor_shared():
    samples = np.array([0.0, 100, -50])
    recording = Recording(samples, 1000)
    samples[0] = 7
    assert recording.signal[0] == 0


def test_containers_cannot_be_changed_even_after_pickling(truth):
    copy = pickle.loads(pickle.dumps(truth))
    assert_array_equal(copy.templates, truth.templates)
    for array in (copy.templates, copy.firings[0], copy.recording.signal):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
    with pytest.raises(AttributeError):
        copy.recording.fs = 1
    assert len(repr(copy)) < 120


@pytest.mark.parametrize(
    ("signal", "fs", "cause"),
    [
        ([1, np.nan], 1000, "NaN or infinite"),
        ([1, np.inf], 1000, "NaN or infinite"),
        (np.ma.array([1, 2], mask=[0, 1], dtype=float), 1000, "NaN"),
        ([], 1000, "empty"),
        ([1, 2], None, "rate is missing"),
        ([1, 2], -5, "positive"),
        ([[1, 2], [3, 4]], 1000, "one channel"),
        ([1j], 1000, "complex"),
    ],
)
def test_bad_recordings_are_named_with_the_cause(signal, fs, cause):
    with pytest.raises(ValueError, match=f"'r7'.*{cause}"):
        Recording(signal, fs, "r7")


def test_unusable_stretches_are_merged_and_clipped():
    recording = Recording(np.ones(10), 10, unusable=[(0.8, 5), (0.1, 0.3), (0.2, 0.4)])
    assert_allclose(recording.unusable, [(0.1, 0.4), (0.8, 1)])
    assert recording.usable.tolist() == [1, 0, 0, 0, 1, 1, 1, 1, 0, 0]


def test_waveforms_at_the_ends_are_padded_with_zeros():
    segments = Segments(Recording([1, 2, 3, 4], 1000), [0, 0.003], window_ms=3)
    assert segments.waveforms.tolist() == [[0, 1, 2], [3, 4, 0]]


def test_templates_are_medians_and_explain_the_signal():
    signal = np.zeros(1000)
    signal[[100, 300, 500]] = 80, 100, 900
    units = Decomposition.from_firings(Recording(signal, 1000), [[0.5, 0.1, 0.3]])
    assert units.templates[0].tolist() == [0] * 12 + [100] + [0] * 12
    assert_allclose(units.residual[[100, 300, 500]], [-20, 0, 800])


def test_a_firing_may_just_overhang_the_end_but_not_be_in_another_unit_of_time():
    recording = Recording(np.ones(1000), 1000)
    assert Decomposition.from_firings(recording, [[1.02]]).firings[0] == [1.02]
    with pytest.raises(ValueError, match="outside the recording"):
        Decomposition.from_firings(recording, [[500]])


def test_cropping_moves_the_unusable_stretches_with_the_samples():
    whole = Recording(np.arange(100), 10, "a", {"age": 3}, unusable=[(0, 1), (1.5, 3), (7, 9)])
    part = whole.crop(2, 8)
    assert part.signal.tolist() == list(range(20, 80))
    assert part.unusable.tolist() == [[0, 1], [5, 6]]
    assert (part.name, part.metadata, whole.crop(9).n_samples) == ("a", {"age": 3}, 10)
    for start_s, end_s in [(5, 5), (6, 2), (10, None), (0, 11), (-1, 2)]:
        with pytest.raises(ValueError, match="start_s"):
            whole.crop(start_s, end_s)


@pytest.mark.parametrize(("fs", "new_fs"), [(23_437.5, 4000), (32_768, 10_000), (4000, 23_437.5)])
def test_resampling_keeps_a_slow_tone_and_does_not_fold_a_fast_one(fs, new_fs):
    def tone(hz, rate):
        return 100 * np.sin(2 * np.pi * hz * np.arange(int(2 * rate)) / rate)

    too_fast = tone(0.7 * new_fs, fs) if fs > new_fs else 0
    result = Recording(500 + tone(300, fs) + too_fast, fs, unusable=[(0, 0.01)]).resample(new_fs)
    assert (result.fs, result.unusable.tolist()) == (new_fs, [[0, 0.01]])
    assert np.abs(result.signal - 500 - tone(300, new_fs))[500:-500].max() < 0.5


def test_what_steps_need_of_a_recording_is_public():
    recording = Recording([7, 7, 900, 900, 7, 7, 7, 7, 7, 7], 10, unusable=[(0.2, 0.4)])
    assert recording.unusable_spans.tolist() == [[2, 4]]
    assert recording.usable_signal.tolist() == [7, 7, 0, 0, 7, 7, 7, 7, 7, 7]
    assert recording.usable_times([0.1, 0.3, 0.5]).tolist() == [0.1, 0.5]
    assert recording.offset_uv == 7
    assert np.abs(recording.filtered(highpass_hz=1)).max() < 1e-9


def test_a_row_of_none_is_not_taken_for_a_signal_without_a_rate():
    with pytest.raises(ValueError, match="in row 1: this is None, not a recording"):
        check_rows([Recording([1, 2], 10), None], None)
