import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.cluster import DBSCAN, KMeans
from sklearn.decomposition import PCA
from sklearn.mixture import GaussianMixture
from sklearn.pipeline import make_pipeline

from skmuap import Segments
from skmuap.decomposition import ClusterDecomposer
from skmuap.decomposition._cluster._classes import merge_classes, recover, resolve, split_classes
from skmuap.decomposition._cluster._view import View
from skmuap.metrics import compare_decompositions
from skmuap.neural_network import SOFM, SOFMLVQ
from skmuap.segmentation import PeakSegmenter

FIRST, SECOND = 500.0 + 1000 * np.arange(30), 700.0 + 930 * np.arange(30)


def view_of(*units):
    signal = np.random.default_rng(0).normal(0, 0.5, 32_000)
    for size, positions in units:
        for position in positions.astype(int):
            signal[position - 2 : position + 3] += size * np.array([-1, 0, 3, -2, 0])
    return View(signal, 10_000, 0, np.exp(-0.5 * (np.arange(-30, 31) / 10) ** 2))


def test_as_printed_the_units_are_the_clusterers_classes(truth):
    segments = PeakSegmenter().transform([truth.recording])[0]
    labels = SOFMLVQ().fit_predict(segments.waveforms)
    printed = ClusterDecomposer.as_published()
    found = sorted(printed.decompose(segments).firings, key=min)
    expected = sorted((segments.times[labels == k] for k in range(labels.max() + 1)), key=min)
    assert_allclose(np.concatenate(found), np.concatenate(expected))


@pytest.mark.parametrize(
    "clusterer",
    [
        SOFM(),
        make_pipeline(PCA(5), KMeans(np.int64(6), random_state=0)),
        GaussianMixture(6, random_state=0),
        DBSCAN(40),
    ],
)
def test_any_clusterer_serves_and_stays_unfitted(truth, clusterer):
    decomposer = ClusterDecomposer(clusterer)
    assert (
        compare_decompositions(truth, decomposer.decompose(truth.recording))["accuracy"].max()
        > 0.95
    )
    assert decomposer.decompose(Segments(truth.recording, [0.1, 0.2])).n_units == 0
    assert not hasattr(clusterer, "n_features_in_")


def test_the_default_clusterer_is_searchable():
    assert ClusterDecomposer().set_params(clusterer__n_nodes=3).clusterer.n_nodes == 3


def test_halves_of_one_train_merge_but_lookalikes_that_fire_together_do_not():
    view = view_of((50, FIRST), (50, SECOND))
    merged = merge_classes(view, [FIRST[::2], FIRST[1::2], SECOND])
    assert list(map(len, merged)) == [30, 30]


def test_a_class_of_two_units_is_split():
    parts = split_classes(view_of((50, FIRST), (42, SECOND)), [np.sort(np.r_[FIRST, SECOND])])
    assert sorted(map(tuple, parts)) == [tuple(FIRST), tuple(SECOND)]


def test_a_superposition_goes_to_both_units():
    view = view_of((50, np.r_[FIRST, 31_000]), (-35, np.r_[SECOND, 31_012]))
    one, other = resolve(view, [FIRST, SECOND], np.array([31_000.0]))
    assert_allclose([one, other], [[31_000], [31_012]], atol=0.2)


def test_a_unit_that_the_map_lost_among_superpositions_is_recovered():
    rng = np.random.default_rng(0)
    view = view_of((50, FIRST))
    clutter = FIRST + 300
    for position in clutter.astype(int):
        view.signal[position - 8 : position + 8] += rng.normal(0, 60, 16)
    classes = recover(SOFMLVQ(), view, np.r_[clutter, FIRST])
    assert np.sort(np.concatenate(classes)).tolist() == FIRST.tolist()
