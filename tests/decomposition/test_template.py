import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter, welch

from skmuap._signal import add_windows
from skmuap.datasets import make_recording
from skmuap.decomposition import TemplateDecomposer
from skmuap.decomposition._alignment import fine_windows
from skmuap.decomposition._template._expectation import firing_costs
from skmuap.decomposition._template._pursuit import find_sites, pursue
from skmuap.decomposition._template._revision import drop_echoes, merge_duplicates
from skmuap.decomposition._template._seeding import find_seeds
from skmuap.decomposition._template._units import WIDTH, Unit
from skmuap.decomposition._whitening import whiten
from skmuap.metrics import compare_decompositions


def shape(cycles, lags):
    return 30 * np.exp(-0.5 * (lags / 4) ** 2) * np.cos(cycles * lags + cycles * 3)


LAGS = np.arange(WIDTH) - WIDTH // 2
TEMPLATES = [shape(cycles, LAGS).astype(np.float32) for cycles in (0.5, 0.9, 1.4)]
TRAIN = 500.0 + 1000 * np.arange(30)


def test_windows_are_cut_between_samples():
    rows = fine_windows(np.sin(0.5 * np.arange(100)), np.array([50.375]), 5)
    assert_allclose(rows[0], np.sin(0.5 * (48.375 + np.arange(5))), atol=0.01)


def test_whitening_flattens_a_coloured_background():
    rng = np.random.default_rng(0)
    signal = lfilter([1], [1, -0.9], rng.normal(0, 5, 100_000))
    signal[::1000] += 300
    white = whiten(signal, 10_000, np.empty((0, 2), int), 10_000)
    hz, power = welch(white.signal, white.fs, nperseg=64, average="median")
    band = power[(hz > 500) & (hz < 3000)]
    assert band.max() / band.min() < 2  # it was 25


def test_recurring_shapes_become_seeds():
    signal = np.random.default_rng(0).normal(0, 1, 31_000).astype(np.float32)
    add_windows(signal, TRAIN, TEMPLATES[0])
    seed = find_seeds(signal, np.full(len(signal), 5), 1)[0].template
    assert np.correlate(seed, TEMPLATES[0], "full").max() == pytest.approx(
        TEMPLATES[0] @ TEMPLATES[0], rel=0.05
    )


def test_pursuit_resolves_three_overlapping_spikes_between_samples():
    positions = [200.25, 204.5, 197.875]
    signal = sum(
        shape(c, np.arange(400) - p) for c, p in zip((0.5, 0.9, 1.4), positions, strict=True)
    )
    signal = signal.astype(np.float32)
    units = [Unit(template, np.empty(0)) for template in TEMPLATES]
    found = pursue(signal, units, find_sites(signal), np.array([[10.0]]), 4)
    assert_allclose(np.concatenate([unit.positions for unit in found]), positions, atol=0.2)


def test_duplicates_merge_and_echoes_go():
    halves = [Unit(TEMPLATES[0], TRAIN[::2]), Unit(1.2 * TEMPLATES[0], TRAIN[1::2])]
    (whole,) = merge_duplicates(halves, 10_000)
    assert_allclose(whole.positions, TRAIN, atol=0.1)
    assert len(drop_echoes([whole, Unit(TEMPLATES[1] / 3, TRAIN + 15)])) == 1


def test_rhythm_makes_a_missing_firing_cheap_and_an_extra_one_dear():
    costs = firing_costs(np.delete(TRAIN, 10), 31_000, 10_000, 10)
    assert costs[10_500] < 5 and costs[15_700] > 10


@pytest.mark.parametrize(("label", "seed"), [("NOR", 1), ("MYO", 2), ("ALS", 3)])
def test_simulations_are_decomposed(label, seed):
    recording, truth, active = make_recording(
        label, duration_s=6, n_units=5, return_active=True, random_state=seed
    )
    table = compare_decompositions(truth, TemplateDecomposer().decompose(recording), active=active)
    assert table["accuracy"].mean() > 0.8
    assert len(table.attrs["false_units"]) <= 1


def test_a_unit_is_one_across_epochs_and_a_pause():
    recording, truth = make_recording(duration_s=32, fs=10_000, n_units=2, random_state=0)
    signal = recording.signal.copy()
    signal[100_000:140_000] = np.random.default_rng(0).normal(0, 3, 40_000)
    trains = [train[(train < 10) | (train > 14)] for train in truth.firings]
    found = TemplateDecomposer(fs=10_000).decompose(signal)
    assert compare_decompositions(trains, found)["accuracy"].min() > 0.9


def test_hum_and_coloured_noise_have_no_unit():
    noise = lfilter([1], [1, -0.95], np.random.default_rng(0).normal(0, 20, 100_000))
    hum = 100 * np.sin(2 * np.pi * 50 * np.arange(100_000) / 20_000)
    assert [
        units.n_units for units in TemplateDecomposer(fs=20_000).transform([noise, noise + hum])
    ] == [0, 0]
