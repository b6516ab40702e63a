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
