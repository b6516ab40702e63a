import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import argrelmax, lfilter, welch

from skmuap import Recording
from skmuap._signal import add_windows
from skmuap.datasets import make_recording
from skmuap.decomposition import TemplateDecomposer
from skmuap.decomposition._peaks import find_peaks
from skmuap.decomposition._pursuit import WIDTH, Pursuit, Unit, learn
from skmuap.decomposition._pursuit._likelihood import surprise
from skmuap.decomposition._template._drift import without_shared_drift
from skmuap.decomposition._template._expectation import firing_costs
from skmuap.decomposition._template._revision import drop_echoes, merge_duplicates
from skmuap.decomposition._template._seeding import find_seeds
from skmuap.decomposition._waveforms import cut_rows
from skmuap.decomposition._whitening import Whitener
from skmuap.metrics import compare_decompositions


def shape(cycles, lags):
    return 30 * np.exp(-0.5 * (lags / 4) ** 2) * np.cos(cycles * lags + cycles * 3)


LAGS = np.arange(WIDTH) - WIDTH // 2
TEMPLATES = [shape(cycles, LAGS).astype(np.float32) for cycles in (0.5, 0.9, 1.4)]
TRAIN = 500.0 + 1000 * np.arange(30)


def unit(template, positions=(), n_blocks=1):
    templates = np.tile(template, (n_blocks, 1)).astype(np.float32)
    return Unit(templates, np.zeros((2, WIDTH), np.float32), np.array(positions, float), 10_000)


def noise(n_samples=31_000):
    return np.random.default_rng(0).normal(0, 1, n_samples).astype(np.float32)


def test_windows_are_cut_between_samples():
    rows = cut_rows(np.sin(0.5 * np.arange(100)), np.array([50.375]), 5)
    assert_allclose(rows[0], np.sin(0.5 * (48.375 + np.arange(5))), atol=0.01)


@pytest.mark.parametrize(("reach", "either_sign"), [(1, False), (3, False), (7, True)])
def test_peaks_are_those_that_scipy_finds_and_their_vertices_those_of_a_parabola(
    reach, either_sign
):
    signal = noise(2000)
    heights = np.abs(signal) if either_sign else signal
    (expected,) = argrelmax(heights, order=reach)
    expected = expected[(heights[expected] > 1) & (expected >= reach) & (expected < 2000 - reach)]
    peaks, shifts = find_peaks(signal, 1.0, reach, either_sign)
    assert peaks.tolist() == expected.tolist()
    a, b, _ = np.polyfit([-1, 0, 1], signal[peaks + np.c_[-1:2]], 2)
    assert_allclose(shifts, -b / (2 * a), atol=1e-5)


def test_whitening_flattens_a_coloured_background():
    rng = np.random.default_rng(0)
    signal = lfilter([1], [1, -0.9], rng.normal(0, 5, 100_000))
    signal[::1000] += 300
    white = Whitener(Recording(signal, 10_000))
    hz, power = welch(white.whitened(), white.fs, nperseg=64, average="median")
    band = power[(hz > 500) & (hz < 3000)]
    assert band.max() / band.min() < 2  # it was 25


def test_recurring_shapes_become_seeds():
    signal = noise()
    add_windows(signal, TRAIN, TEMPLATES[0])
    seed = find_seeds(Pursuit(signal, 1).residual([]), 10_000, 1, 7, 1)[0].template
    assert np.correlate(seed, TEMPLATES[0], "full").max() == pytest.approx(
        TEMPLATES[0] @ TEMPLATES[0], rel=0.05
    )


def test_pursuit_resolves_three_overlapping_spikes_between_samples():
    positions = [200.25, 204.5, 197.875]
    signal = sum(
        shape(c, np.arange(400) - p) for c, p in zip((0.5, 0.9, 1.4), positions, strict=True)
    )
    signal = signal.astype(np.float32)
    signal += noise(400) / 2
    found, _ = Pursuit(signal, 1).improve(list(map(unit, TEMPLATES)), np.array(10.0), 4)
    assert_allclose(np.concatenate([each.positions for each in found]), positions, atol=0.2)


def test_scatter_forgives_a_misfit_where_it_lies_and_costs_where_there_is_none():
    bank = np.tile(TEMPLATES[0], (1, 8, 1))
    steady, unstable = np.zeros((1, 2, WIDTH), np.float32), np.zeros((1, 2, WIDTH), np.float32)
    unstable[0, :, 22:43] = 20

    def preference(misfit):
        local = np.full((3, 116), 0.5, np.float32)
        local[0] = noise(116)
        local[0, 20 : 20 + WIDTH] += TEMPLATES[0] + misfit
        judged = [
            surprise(local, bank, scatter, np.array([[0, 20 * 8]]), 1, local.copy())
            for scatter in (steady, unstable)
        ]
        return judged[0] - judged[1]

    assert preference(TEMPLATES[1] / 3) > 10 and preference(0) < -5


@pytest.mark.parametrize(("gains", "tolerance"), [((1, 1), 0.02), ((0.6, 1.4), 0.06)])
def test_templates_follow_their_unit_through_time(gains, tolerance):
    signal, sizes = noise(), np.linspace(*gains, len(TRAIN))
    add_windows(signal, TRAIN, sizes[:, None] * TEMPLATES[0])
    learned, pursuit = unit(TEMPLATES[0], TRAIN, n_blocks=3), Pursuit(signal, 3)
    for _ in range(4):
        learned = learn(pursuit.residual([learned]), learned)
    found = learned.templates @ TEMPLATES[0] / (TEMPLATES[0] @ TEMPLATES[0])
    assert_allclose(found, sizes.reshape(3, -1).mean(axis=1), atol=tolerance)


def test_a_rising_gain_is_undone_but_a_rising_background_is_not():
    spikes, ramp = np.zeros(100_000, np.float32), np.geomspace(0.5, 2, 100_000, dtype=np.float32)
    add_windows(spikes, np.arange(500, 99_000, 700), TEMPLATES[1])
    steady = without_shared_drift((spikes + noise(100_000)) * ramp, 10_000)
    assert steady[-20_000:].std() / steady[:20_000].std() == pytest.approx(1, abs=0.1)
    busier = spikes + noise(100_000) * ramp
    assert without_shared_drift(busier, 10_000) is busier


def test_duplicates_merge_and_echoes_go():
    halves = [unit(TEMPLATES[0], TRAIN[::2]), unit(1.2 * TEMPLATES[0], TRAIN[1::2])]
    (whole,) = merge_duplicates(halves, 31_000)
    assert_allclose(whole.positions, TRAIN, atol=0.1)
    assert len(drop_echoes([whole, unit(TEMPLATES[1] / 3, TRAIN + 15)])) == 1


def test_rhythm_makes_a_missing_firing_cheap_and_an_extra_one_dear():
    costs = firing_costs(unit(TEMPLATES[0], np.delete(TRAIN, 10)), np.array([10_500, 15_700]), 10)
    assert costs[0] < 5 and costs[1] > 10


@pytest.mark.parametrize(("label", "seed"), [("NOR", 1), ("MYO", 2), ("ALS", 3)])
def test_simulations_are_decomposed(label, seed):
    recording, truth, active = make_recording(
        label, duration_s=6, n_units=5, return_active=True, random_state=seed
    )
    table = compare_decompositions(truth, TemplateDecomposer().decompose(recording), active=active)
    assert table["accuracy"].mean() > 0.87
    assert len(table.attrs["false_units"]) <= 1


@pytest.mark.parametrize("path_mm", [0.3, -0.3, [0, 0.3, 0]])
def test_units_are_followed_while_the_needle_moves(path_mm):
    recording, truth = make_recording(n_units=4, needle_drift_mm=path_mm, random_state=1)
    table = compare_decompositions(truth, TemplateDecomposer().decompose(recording))
    assert table["accuracy"].mean() > 0.9


@pytest.mark.parametrize("effort", ["quick", "standard", "thorough"])
def test_every_effort_gives_the_same_result_twice(effort):
    recording, truth = make_recording(duration_s=4, n_units=3, random_state=0)
    first, second = (TemplateDecomposer(effort=effort).transform_one(recording) for _ in range(2))
    assert compare_decompositions(truth, first)["accuracy"].mean() > 0.9
    assert all(map(np.array_equal, first.firings, second.firings))


def test_a_satellite_stays_with_its_unit_and_shows_in_a_long_template():
    signal = noise(62_000) * 2
    train = 2 * TRAIN + np.random.default_rng(0).integers(-150, 150, len(TRAIN))
    add_windows(signal, train, 10 * TEMPLATES[0])
    add_windows(signal, train + 400, 3 * TEMPLATES[1])
    found = TemplateDecomposer(template_ms=60).decompose(Recording(signal, 20_000))
    assert found.templates.shape == (1, 1200)
    assert np.ptp(found.templates) == pytest.approx(10 * np.ptp(TEMPLATES[0]), rel=0.1)
    assert (np.abs(found.templates[0]) > 40).nonzero()[0].max() - 400 > 190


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


@pytest.mark.parametrize("seed", range(6))
def test_the_search_invents_no_rhythm_in_noise(seed):
    white = np.random.default_rng(seed).normal(0, 9, 100_000)
    signal = lfilter([1], [1, -0.9 * (seed % 2)], white)
    assert TemplateDecomposer(fs=[20_000, 8000, 48_000][seed % 3]).decompose(signal).n_units == 0
