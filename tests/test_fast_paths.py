"""Each compiled or shortened function, against the NumPy or SciPy call that it stands for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import find_peaks
from scipy.spatial.distance import cdist
from sklearn.base import clone

from skmuap._signal import add_windows, median, percentile, runs, windows
from skmuap._signal._compiled import read_only
from skmuap._signal._intervals import _BIN_EDGES_S, _CANDIDATE_INTERVALS_S, _SUPPORT
from skmuap._signal._loops import block_powers, constant_runs, ramps
from skmuap._signal._peaks import peaks_over, prominent_peaks
from skmuap._signal._trains import rhythm
from skmuap.decomposition._alignment import unlikeness, unlikeness_of_pairs
from skmuap.decomposition._cluster._classes import _labels
from skmuap.decomposition._pursuit._sites import _BELL, local_power
from skmuap.decomposition._template._neighbours import dense_groups, nearest
from skmuap.neural_network import SOFM, SOFMLVQ


def signals():
    """Of many lengths. The rounded ones have flat tops, and peaks of equal height."""
    rng = np.random.default_rng(0)
    for length in [0, 1, 2, 3, 4, *rng.integers(5, 60, 150), 3000]:
        white = rng.normal(0, 2, length)
        yield from (white, white.round(), white.cumsum(), (white.cumsum() / 3).round())


@pytest.mark.parametrize(("height", "distance"), [(-np.inf, 1), (0, 2), (1, 7), (np.inf, 3)])
def test_peaks_over_a_height_are_scipys(height, distance):
    for signal in signals():
        expected = find_peaks(signal, height=height, distance=distance)[0]
        assert_array_equal(peaks_over(signal, height, distance), expected)


@pytest.mark.filterwarnings("ignore:some peaks have a prominence of 0")
@pytest.mark.parametrize("window", [None, 2, 5, 16])
@pytest.mark.parametrize("prominence", [0.1, 1, 4])
def test_prominent_peaks_are_scipys(prominence, window):
    for signal in signals():
        expected = find_peaks(signal, prominence=prominence, wlen=window)[0]
        assert_array_equal(prominent_peaks(signal, prominence, window), expected)


def test_medians_and_percentiles_are_numpys():
    for signal in filter(len, signals()):
        assert median(signal) == np.median(signal)
        assert median(signal.astype("f4")) == np.median(signal.astype("f4"))
        for percent in (0, 30, 99.9, 100):
            assert_allclose(percentile(signal, percent), np.percentile(signal, percent), atol=1e-11)


@pytest.mark.parametrize("shortest", [2, 4, 9])
def test_constant_runs_are_those_of_the_steps(shortest):
    for signal in signals():
        spans = runs(np.diff(signal) == 0) + np.array([0, 1])
        expected = spans[spans[:, 1] - spans[:, 0] >= shortest]
        assert_array_equal(constant_runs(read_only(signal), shortest), expected)


def test_block_powers_are_means_over_whole_blocks():
    signal = np.random.default_rng(0).normal(5, 2, 108)
    rows, steps = signal[1:106].reshape(-1, 7), np.diff(signal)[:105].reshape(-1, 7)
    expected = np.mean([rows, rows**2, steps**2], axis=2)
    assert_allclose(block_powers(read_only(signal), 7), expected)


def test_ramps_are_numpys_interpolation():
    rng = np.random.default_rng(0)
    for n_knots in [1, 2, 3, 40] * 20:
        knots = np.unique(rng.uniform(-30, 80, n_knots).round(rng.integers(2)))
        values = rng.normal(size=len(knots))
        assert_allclose(ramps(50, knots, values), np.interp(range(50), knots, values), atol=1e-12)


@pytest.mark.parametrize("width", [1, 4, 7, 30])
def test_windows_are_slices_of_a_padded_signal_and_adding_them_is_its_inverse(width):
    rng = np.random.default_rng(0)
    signal, centres = rng.normal(size=20), rng.integers(-40, 60, 200)
    index = 100 + centres[:, None] - width // 2 + np.arange(width)
    assert_array_equal(windows(signal, centres, width), np.pad(signal, 100)[index])
    for rows in (rng.normal(size=width), rng.normal(size=index.shape)):
        expected, found = np.pad(signal, 100), signal.copy()
        np.add.at(expected, index.ravel(), np.broadcast_to(rows, index.shape).ravel())
        add_windows(found, centres, rows)
        assert_allclose(found, expected[100:-100])


def test_local_power_is_a_convolution():
    signal = np.pad(np.random.default_rng(0).normal(size=500).astype("f4"), 20)
    assert_allclose(local_power(signal), np.convolve(signal**2, _BELL, "same"), rtol=1e-5)


def test_a_rhythm_is_that_of_the_intervals_near_the_mode():
    rng = np.random.default_rng(0)
    for mean_s in rng.uniform(0.04, 0.3, 50):
        intervals = mean_s * rng.normal(1, 0.1, 60) * rng.choice([1, 1, 1, 1, 2, 4, 0.3], 60)
        counts = np.bincount(_BIN_EDGES_S.searchsorted(intervals), minlength=len(_SUPPORT))
        mode = _CANDIDATE_INTERVALS_S[(counts @ _SUPPORT).argmax()]
        ratios = intervals / intervals[np.abs(intervals / mode - 1) < 0.35].mean()
        single, early = intervals[np.abs(ratios - 1) < 0.5], np.mean(ratios <= 0.5)
        missed = np.mean(ratios >= 1.5) + np.mean(ratios > 2.5)
        expected = [
            single.mean(),
            single.std(ddof=1) / single.mean(),
            np.mean(np.abs(ratios - 1) < 0.33),
            early,
            max(0, 1 - 1.5 * early) / (1 + missed),
        ]
        assert_allclose(rhythm(np.r_[0, intervals.cumsum()]), expected)


@pytest.mark.parametrize(("n_shapes", "k"), [(5, 4), (31, 13), (32, 4), (33, 13), (300, 13)])
def test_the_nearest_shapes_are_those_of_a_stable_sort(n_shapes, k):
    """Whole numbers are exact in single precision, and many distances tie."""
    shapes = np.random.default_rng(0).integers(1, 4, (n_shapes, 6)).astype("f4")
    distances = cdist(shapes, shapes, "sqeuclidean")
    neighbours, looseness = nearest(shapes @ shapes.T, k)
    assert_array_equal(neighbours, distances.argsort(kind="stable")[:, :k])
    expected = np.sort(distances)[:, :k].mean(axis=1) / (shapes**2).sum(axis=1)
    assert_allclose(looseness, expected, atol=1e-6)


@pytest.mark.parametrize("most", [2, 10])
def test_each_cloud_of_shapes_gives_one_dense_group(most):
    rng = np.random.default_rng(0)
    clouds = rng.permutation(120) % 3
    shapes = (20 * np.eye(25)[clouds] + rng.normal(size=(120, 25))).astype("f4")
    neighbours, looseness = nearest(shapes @ shapes.T, 13)
    groups = dense_groups(shapes, (shapes**2).sum(axis=1), neighbours, looseness.argsort(), most)
    assert [len(set(clouds[members])) for members in groups] == [1] * min(most, 3)
    assert len({clouds[members][0] for members in groups}) == len(groups)
    assert groups.sum(axis=1).min() > 30


def test_the_table_of_unlikeness_holds_each_pair_in_both_orders():
    waveforms = np.random.default_rng(0).normal(size=(5, 31))
    a, b = np.indices((5, 5))
    for found, expected in zip(
        unlikeness(waveforms), unlikeness_of_pairs(waveforms, a, b), strict=True
    ):
        assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize("clusterer", [SOFM(3), SOFMLVQ(acceptance=0.05)])
def test_our_clusterers_label_waveforms_as_their_clones_do_and_stay_unfitted(clusterer):
    rng = np.random.default_rng(0)
    waveforms = 9 * np.eye(12)[rng.integers(3, size=80)] + rng.normal(0, 0.5, (80, 12))
    assert_array_equal(_labels(clusterer, waveforms), clone(clusterer).fit_predict(waveforms))
    assert not hasattr(clusterer, "labels_")
    with pytest.raises(ValueError, match="n_nodes"):
        _labels(clone(clusterer).set_params(n_nodes=0), waveforms)
