from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skmuap.datasets import make_cohort, make_recording
from skmuap.feature_extraction import measure_units


def test_a_seed_fixes_the_cohort():
    first, again, other = (make_cohort(1, 2, duration_s=0.5, random_state=s) for s in (1, 1, 2))
    assert_array_equal(first.data[3].signal, again.data[3].signal)
    assert not np.array_equal(first.data[3].signal, other.data[3].signal)


def test_the_truth_explains_most_of_the_signal(truth):
    assert truth.residual.var() < 0.3 * truth.recording.signal.var()


def test_diseases_shift_the_units_as_in_the_textbooks_and_overlap():
    area = {}
    for label in ("MYO", "NOR", "ALS"):
        truths = [
            make_recording(label, duration_s=1, n_units=4, random_state=s)[1] for s in range(8)
        ]
        area[label] = pd.concat(map(measure_units, truths))["area_uv_ms"]
    assert area["MYO"].median() < area["NOR"].median() < area["ALS"].median()
    assert area["MYO"].max() > area["NOR"].min() and area["NOR"].max() > area["ALS"].min()


def test_force_recruits_units():
    weak, strong = (
        make_recording(duration_s=0.5, force=force, return_active=True, random_state=0)[2]
        for force in (0.03, 0.2)
    )
    assert len(strong) > 1.5 * len(weak)


def test_a_moving_needle_changes_the_muaps_and_coming_back_restores_them():
    def change(path_mm):
        quiet = {"jitter": 0, "drift": 0, "noise_uv": 0, "force": 0.005}
        recording, truth = make_recording(
            n_units=1, needle_drift_mm=path_mm, random_state=2, **quiet
        )
        first, last = (
            np.ptp(recording.crop(time - 0.004, time + 0.004).signal)
            for time in truth.firings[0][[1, -2]]
        )
        return abs(np.log(last / first))

    assert change(0) < 0.01 and change([0, 0.4, 0]) < 0.02 and change(0.4) > 0.05
    with pytest.raises(ValueError, match="needle_drift_mm"):
        make_recording(needle_drift_mm=[0, 30])


def test_surface_units_differ_in_shape_and_the_earlier_model_is_still_there():
    def likeness(electrode):
        truth = make_recording(
            duration_s=0.5, fs=10_000, n_units=8, electrode=electrode, random_state=0
        )[1]
        shapes = truth.templates / np.linalg.norm(truth.templates, axis=1, keepdims=True)
        return np.mean([np.correlate(a, b, "full").max() for a, b in combinations(shapes, 2)])

    assert 1 - likeness("surface") > 2 * (1 - likeness("surface_v1"))
    signal = make_recording("ALS", duration_s=1, electrode="surface_v1", random_state=3)[0].signal
    released = [3.967263, 3.137516, -23.259069]  # from version 0.1
    np.testing.assert_allclose(signal[[100, 5000, 15_000]], released, rtol=1e-5)
