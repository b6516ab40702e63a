import numpy as np
import pandas as pd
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
