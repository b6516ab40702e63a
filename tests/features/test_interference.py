import numpy as np
import pytest
from scipy.signal import resample_poly

from skmuap import Recording
from skmuap.feature_extraction import InterferenceFeatures
from skmuap.feature_extraction._common import find_turns


def features(signal, fs):
    step = InterferenceFeatures().set_output(transform="pandas")
    return step.transform([Recording(signal, fs)]).iloc[0]


@pytest.mark.parametrize("fs", [4000, 23437.5, 32_768])
def test_a_sine_by_hand(fs):
    found = features(200 * np.sin(2 * np.pi * 200 * np.arange(int(2 * fs)) / fs), fs)
    expected = {
        "turns_per_s": 400,
        "turn_amplitude_uv": 400,
        "turn_interval_ms": 2.5,
        "rms_uv": 200 / 2**0.5,
        "mean_frequency_hz": 200,
        "median_frequency_hz": 200,
        "power_160_320_hz_percent": 100,
        "spike_p50_amplitude_uv": 400,
        "spike_p50_rise_time_us": 1e6 / (np.pi * 200),
    }
    assert found[list(expected)].to_dict() == pytest.approx(expected, rel=0.01)
    assert (
        found.filter(like="p90_uv").filter(like="wavelet").idxmax() == "wavelet_125_250_hz_p90_uv"
    )
    assert np.isnan(found["wavelet_2000_4000_hz_p50_uv"]) == (fs == 4000)


def test_columns_mean_the_same_at_another_rate(truth):
    signal = truth.recording.signal
    one, other = features(signal, 20_000), features(resample_poly(signal, 8, 5), 32_000)
    assert other.to_dict() == pytest.approx(one.to_dict(), rel=0.05)


@pytest.mark.parametrize("seed", range(10))
def test_turns_agree_with_a_walk_along_the_signal(seed):
    signal = np.random.default_rng(seed).integers(-3, 4, 500).cumsum().astype(float)
    turns, low, high, direction = [], signal[0], signal[0], 0
    for value in signal:
        low, high = min(low, value), max(high, value)
        if direction <= 0 and value - low >= 5:
            turns, direction, high = [*turns, low], 1, value
        elif direction >= 0 and high - value >= 5:
            turns, direction, low = [*turns, high], -1, value
    assert signal[find_turns(signal, 5)].tolist() == turns[1:]  # the first has no stroke before it


def of_envelopes(signal, fs, **options):
    step = InterferenceFeatures(["octaves", "rhythm", "effort"], fs=fs, **options)
    return step.set_output(transform="pandas").transform([signal]).iloc[0]


@pytest.mark.parametrize("fs", [4000, 23_437.5])
def test_a_modulated_tone_gives_its_octave_rate_and_depth(fs):
    time = np.arange(round(4 * fs)) / fs
    envelope = 1000 * (1 + 0.5 * np.cos(2 * np.pi * 8 * time))
    found = of_envelopes(envelope * np.sin(2 * np.pi * 500 / 2**0.5 * time), fs)
    assert found["octave_250_500_hz_spike_percent"] == pytest.approx(100, abs=2)
    assert found["octave_62_125_hz_spike_percent"] < 3
    # The means of (1 + cos / 2)⁴ and (1 + cos / 2)² are 1.7734 and 1.125.
    assert found["octave_250_500_hz_kurtosis"] == pytest.approx(1.7734 / 1.125**2, rel=0.01)
    rhythm = found.filter(like="rhythm_250_500")
    assert rhythm.pop("rhythm_250_500_hz_at_6_12_hz_percent") == pytest.approx(
        50 / 2**0.5, rel=0.02
    )
    assert rhythm.max() < 3 and found["unsteadiness_250_500_hz_percent"] < 0.5


def test_effort_is_the_change_from_one_half_second_to_the_next():
    time = np.arange(40_000) / 10_000
    found = of_envelopes(500 * np.exp(0.2 * time) * np.sin(2 * np.pi * 177 * time), 10_000)
    assert found["unsteadiness_125_250_hz_percent"] == pytest.approx(10, abs=0.3)


def test_an_octave_beyond_the_recordings_band_is_missing():
    found = of_envelopes(np.random.default_rng(0).normal(0, 99, 6000), 3000)
    assert list(found.index[found.isna()]) == [
        "octave_1000_2000_hz_spike_percent",
        "unsteadiness_1000_2000_hz_percent",
    ]


@pytest.mark.parametrize(("hz", "gain"), [(40, 1 / 17), (80, 0.5), (400, 0.998), (2000, 0.5)])
def test_the_band_limits_what_is_measured(hz, gain):
    tone = 4000 * np.sin(2 * np.pi * hz * np.arange(46_875) / 23_437.5)
    step = InterferenceFeatures(["bands"], highpass_hz=80, lowpass_hz=2000, fs=23_437.5)
    assert step.transform([tone])[0, :2] == pytest.approx([4000 * gain / 2**0.5, hz], rel=0.02)
