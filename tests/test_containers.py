import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skmuap import Decomposition, Recording, Segments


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
