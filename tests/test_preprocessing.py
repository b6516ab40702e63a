import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import butter, sosfiltfilt

from skmuap import Recording
from skmuap.datasets import make_recording
from skmuap.preprocessing import EMGFilter, check_quality


def filtered(signal, fs, **parameters):
    return EMGFilter(**parameters).transform([Recording(signal, fs)])[0]


def sine(hz, fs, seconds=4):
    return 100 * np.sin(2 * np.pi * hz * np.arange(int(seconds * fs)) / fs + 1)


@pytest.mark.parametrize("fs", [2048, 4000, 23437.5, 50_000])
def test_the_band_passes_without_delay_and_drift_does_not(fs):
    result = filtered(sine(430, fs) + sine(1, fs), fs, mains_hz=None).signal
    middle = slice(int(fs), int(3 * fs))
    assert_allclose(result[middle], sine(430, fs)[middle], atol=0.1)


@pytest.mark.parametrize("n_samples", [2, 50, 20_000])
@pytest.mark.parametrize("edges", [(20, 3000), (250, None), (None, 300)])
def test_the_band_pass_is_scipys(edges, n_samples):
    fs, signal = 10_000, np.random.default_rng(0).normal(500, 100, n_samples)
    kinds = zip(edges, ["highpass", "lowpass"], strict=True)
    sections = np.vstack([butter(2, hz, kind, fs=fs, output="sos") for hz, kind in kinds if hz])
    two_periods = min(n_samples - 1, round(2 * fs / (edges[0] or edges[1])))
    expected = sosfiltfilt(sections, signal, padtype="even", padlen=two_periods)
    found = Recording(signal, fs).filtered(*edges)
    assert_allclose(found, expected, rtol=0, atol=1e-8)
    assert found.flags.owndata


@pytest.mark.parametrize("hz", [50, 49.8, 60, 60.3])
def test_hum_and_harmonics_go_and_the_emg_stays(truth, hz):
    signal, fs = truth.recording.signal, truth.recording.fs
    hummed = signal + sine(hz, fs) + sine(3 * hz, fs) / 3
    assert (filtered(hummed, fs).signal - filtered(signal, fs).signal).std() < 4
    assert filtered(hummed, fs, mains_hz=None).signal.std() > 70


@pytest.mark.parametrize(
    ("kind", "fault"),
    [
        ("flat", np.full(4000, 12.0)),
        ("saturated", np.minimum(20_000 * np.hanning(4000), 5000)),
        ("artefact", 3000 * np.hanning(4000)),
    ],
)
def test_faults_are_found_and_silenced(truth, kind, fault):
    signal = truth.recording.signal.copy()
    signal[40_000:44_000] = fault + (kind == "artefact") * signal[40_000:44_000]
    found = check_quality(signal, fs=20_000)
    assert kind in set(found["kind"])
    assert found["start_s"].min() > 1.6 and found["end_s"].max() < 2.6
    assert not filtered(signal, 20_000).signal[41_000:43_000].any()


@pytest.mark.parametrize("seed", range(5))
def test_giant_muaps_are_no_artefact(seed):
    signal = make_recording("ALS", duration_s=3, severity=1, random_state=seed)[0].signal
    assert check_quality(signal * 10_000 / np.ptp(signal), fs=20_000).empty


def test_an_edge_that_the_rate_cannot_hold_is_an_error():
    with pytest.raises(ValueError, match="highpass_hz=3000 .* 4000 Hz"):
        filtered(sine(100, 4000), 4000, highpass_hz=3000)
