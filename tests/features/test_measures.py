import numpy as np
import pytest

from skmuap import Decomposition, Recording
from skmuap._signal import bandpass
from skmuap.feature_extraction import (
    FiringFeatures,
    MorphologyFeatures,
    PeakFeatures,
    measure_units,
)
from skmuap.preprocessing import EMGFilter
from skmuap.unit_selection import NearUnitSelector

TRAIN = np.arange(1, 40) / 10
TRIPHASIC = ([-4, -2, -1, 0, 2, 3, 5], [0, -100, 0, 400, 0, -100, 0])


def unit(corners, fs, train=TRAIN, scales=1.0, offset=0.0):
    """A unit whose MUAP is straight lines between (ms, µV) corners."""
    ms = np.arange(4 * fs) * 1000 / fs
    sizes = np.broadcast_to(scales, len(train))
    signal = sum(s * np.interp(ms - 1000 * t, *corners) for t, s in zip(train, sizes, strict=True))
    return Decomposition.from_firings(Recording(signal + offset, fs), [train])


@pytest.mark.parametrize("offset", [0, 70])
@pytest.mark.parametrize("fs", [4000, 10_000, 24_000, 50_000])
def test_a_triphasic_muap_by_construction(fs, offset):
    measures = measure_units(unit(TRIPHASIC, fs, offset=offset)).iloc[0]
    area = 150 + 600 + 150 - 2 * 4  # three triangles, less the tips under 20 µV
    expected = {
        "amplitude_uv": 500,
        "duration_ms": 9 - 2 * 0.4,
        "spike_duration_ms": 5,
        "area_uv_ms": area,
        "phases": 3,
        "turns": 3,
        "thickness_ms": area / 500,
        "size_index": 2 * np.log10(0.5) + area / 500,
        "firing_rate_hz": 10,
        "quality": 1,
    }
    assert measures[list(expected)].to_dict() == pytest.approx(expected, rel=0.03)
    assert measures["shape_variability"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("fs", [4000, 20_000])
def test_a_notch_is_a_turn_only_if_deep_enough_and_never_a_phase(fs):
    notched = ([-3, -2, -0.5, 1, 2, 3], [0, -200, 300, 160, 200, 0])
    measures = measure_units(unit(notched, fs)).iloc[0]
    assert (measures["turns"], measures["phases"]) == (4, 2)
    assert measures["rise_time_ms"] == pytest.approx(1.5, abs=0.06)
    assert measure_units(unit(notched, fs), turn_uv=60)["turns"][0] == 2


@pytest.mark.parametrize(("amplitude", "level"), [(60, 10), (225, 15), (600, 20)])
def test_the_duration_level_is_a_fifteenth_within_bounds(amplitude, level):
    duration = measure_units(unit(([-5, 0, 5], [0, amplitude, 0]), 50_000))["duration_ms"][0]
    assert duration == pytest.approx(10 * (1 - level / amplitude), abs=0.05)


def test_shape_variability_is_the_typical_change_of_size():
    varied = unit(TRIPHASIC, 10_000, scales=np.tile([0.8, 1, 1.2], 13))
    assert measure_units(varied)["shape_variability"][0] == pytest.approx(0.2, rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_missed_firings_leave_rate_and_variability_alone(seed):
    rng = np.random.default_rng(seed)
    train = np.cumsum(rng.normal(0.08, 0.008, 700))
    units = Decomposition.from_firings(
        Recording(np.ones(60_000), 1000), [train[rng.random(700) > 0.3]]
    )
    measures = measure_units(units).iloc[0]
    assert measures["firing_rate_hz"] == pytest.approx(12.5, rel=0.02)
    assert measures["interval_variability"] == pytest.approx(0.1, rel=0.12)
    assert measures["quality"] == pytest.approx(0.7, abs=0.06)


def test_summaries_are_those_of_the_table(truth):
    table = measure_units(truth)
    row = (
        MorphologyFeatures(["mean", "max"])
        .set_output(transform="pandas")
        .transform([truth])
        .iloc[0]
    )
    assert row["mean_duration_ms"] == pytest.approx(table["duration_ms"].mean())
    assert row["max_turns"] == table["turns"].max()


def test_weighted_means_by_hand():
    tall = np.r_[np.zeros(250), 1000, np.zeros(249)]
    trains = [TRAIN[:1], TRAIN[:4]]
    units = Decomposition(
        Recording(np.ones(20_000), 20_000), trains, [tall, tall / 2], quality=[1, 1]
    )
    typical, prominent = MorphologyFeatures().transform([units])[0, :2]
    assert typical == pytest.approx(1000**0.2 * 500**0.8, rel=1e-4)
    assert prominent == pytest.approx(1000**0.5 * 500**0.5, rel=1e-4)


def test_no_unit_gives_an_empty_table(truth):
    assert measure_units(Decomposition.from_firings(truth.recording, [])).shape == (0, 14)


def test_silent_units_and_unusable_firings_do_not_count():
    recording = Recording(unit(TRIPHASIC, 10_000).recording.signal, 10_000, unusable=[(0, 2.95)])
    units = Decomposition.from_firings(recording, [[], TRAIN])
    assert MorphologyFeatures(["mean"]).transform([units])[0, 0] == pytest.approx(500, rel=0.01)
    assert FiringFeatures().transform([units])[0, 3:5] == pytest.approx([10 / 1.05, 1])
    assert PeakFeatures().transform([units])[0] == pytest.approx([10 / 1.05, 400])


def test_neither_noise_nor_a_long_tail_moves_the_onset():
    tailed = unit(([-2, 0, 2, 20], [0, 2000, -400, 0]), 10_000)
    assert measure_units(tailed)["duration_ms"][0] == pytest.approx(14.5, abs=0.15)
    signal = unit(([-2, 0, 2], [0, 2000, 0]), 10_000).recording.signal
    noise = bandpass(np.random.default_rng(0).normal(0, 400, len(signal)), 10_000, None, 300)
    noisy = Decomposition.from_firings(Recording(signal + noise, 10_000), [TRAIN])
    assert measure_units(noisy)["duration_ms"][0] < 12


def one_unit(corners_ms, corners_uv, fs=20_000):
    ms = np.arange(500) * 1000 / fs
    template = np.interp(ms, corners_ms, corners_uv)
    return Decomposition(Recording(np.zeros(fs), fs), [[0.5]], [template])


def test_rise_time_is_the_main_spikes_and_not_the_larger_slow_wave():
    units = one_unit([5, 6, 7, 15, 20], [0, -100, 200, -150, 0])
    assert measure_units(units)["rise_time_ms"][0] == pytest.approx(1.0)


def test_a_slow_wave_that_runs_into_the_spike_is_not_rise_time():
    units = one_unit([3, 4, 10, 10.5, 16], [0, -50, -20, 400, 0])
    assert 0.5 <= measure_units(units)["rise_time_ms"][0] < 0.8  # from turn to turn it is 6.5


def test_only_large_quick_units_are_near_the_needle():
    shapes = [([5, 6, 6.5, 9], 300), ([5, 6, 9, 14], 300), ([5, 6, 6.5, 9], 20)]
    parts = [one_unit(ms, [0, -size, size, 0]) for ms, size in shapes]
    templates = [part.templates[0] for part in parts]
    units = Decomposition(parts[0].recording, [[0.1], [0.2], [0.3]], templates)
    (near,) = NearUnitSelector().transform([units])
    assert [train.tolist() for train in near.firings] == [[0.1]]


def test_templates_from_the_raw_signal_keep_the_slow_wave_that_the_filter_bends():
    fs, times = 10_000, np.arange(0.1, 5, 0.11)
    muap = 200 * np.hanning(201)
    raw = 500 * np.sin(2 * np.pi * 0.3 * np.arange(51_000) / fs)
    for centre in np.rint(times * fs).astype(int):
        raw[centre - 100 : centre + 101] += muap
    recording = Recording(raw, fs)
    bent = Decomposition.from_firings(EMGFilter().transform([recording])[0], [times])
    (whole,) = bent.with_templates(recording).templates
    assert bent.templates.max() < 150
    np.testing.assert_allclose(whole, np.pad(muap, (200, 199)), atol=8)
    with pytest.raises(ValueError, match="same length"):
        bent.with_templates(recording.crop(0, 3))
