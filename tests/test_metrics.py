import numpy as np
import pytest
from sklearn.dummy import DummyClassifier
from sklearn.metrics import make_scorer, recall_score

from skmuap.metrics import (
    compare_decompositions,
    segmentation_score,
    sensitivity_score,
    specificity_score,
)

rng = np.random.default_rng(0)
TRAINS = [np.cumsum(rng.uniform(0.08, 0.12, 100)) for _ in range(3)]


def test_order_and_a_constant_offset_do_not_matter():
    table = compare_decompositions(TRAINS, [TRAINS[2] + 0.015, TRAINS[0], TRAINS[1] - 0.004])
    assert table["accuracy"].tolist() == [1, 1, 1]
    assert table["found_unit"].tolist() == [1, 2, 0]


def test_misses_and_false_firings_by_hand():
    spoiled = np.r_[TRAINS[0][:80], TRAINS[0][:25] + 0.04]
    table = compare_decompositions(TRAINS[:2], [spoiled])
    counts = table.loc[0, ["true_positives", "false_positives", "false_negatives"]]
    assert counts.tolist() == [80, 25, 20]
    assert table["accuracy"].tolist() == [80 / 125, 0]


def test_random_and_repeated_units_are_false_but_distant_ones_are_not():
    found = [TRAINS[0], TRAINS[2], np.sort(rng.uniform(0, 10, 100)), TRAINS[0][::2]]
    assert compare_decompositions(TRAINS[:1], found, active=TRAINS).attrs["false_units"] == [2, 3]


def test_a_candidate_matches_one_firing_only():
    score = segmentation_score([1.0, 1.001, 2.0], [1.0005, 2.0015, 3.0, 4.0])
    assert score == pytest.approx((2 / 3, 0.5, 1.0, 1.0))


def test_sensitivity_and_specificity_are_recalls():
    true, said = rng.choice(["NOR", "MYO", "ALS"], (2, 200))
    als, _, nor = recall_score(true, said, average=None)
    assert sensitivity_score(true, said, label="ALS") == pytest.approx(als)
    assert specificity_score(true, said) == pytest.approx(nor)
    always_normal = DummyClassifier(strategy="constant", constant="NOR").fit(true, true)
    assert make_scorer(specificity_score)(always_normal, true, true) == 1
    assert make_scorer(sensitivity_score)(always_normal, true, true) == 0
