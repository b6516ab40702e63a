"""Pulses and tones are taken out, and what is not strictly periodic stays."""

import re

import numpy as np
import pytest
from scipy.signal import fftconvolve, resample_poly

from skmuap import Recording
from skmuap.datasets import make_recording
from skmuap.exceptions import RecordingWarning
from skmuap.preprocessing import EMGFilter

FS, SECONDS, FINER = 16_000, 5, 4
CLEAN = make_recording(duration_s=SECONDS, fs=FS, n_units=4, random_state=3)[0]
TIME = np.arange(CLEAN.n_samples) / FS
MS = np.arange(0, 8, 1000 / FS / FINER)
RINGING = 150 * np.exp(-MS / 0.3) * np.cos(7.5 * MS)
SHOCK = 1200 * np.where(MS < 0.25, 1, -0.2 * np.exp(-MS))
pytestmark = pytest.mark.filterwarnings("ignore::skmuap.exceptions.RecordingWarning")


def train(times, shape):
    impulses = np.bincount(np.rint(times * FS * FINER).astype(int), minlength=len(TIME) * FINER)
    return resample_poly(fftconvolve(impulses, shape)[: len(impulses)], 1, FINER)


def beat(hz, start_s=0.03, end_s=SECONDS - 0.03):
    return np.arange(start_s, end_s, 1 / hz)


def tone(hz, size_uv):
    return size_uv * np.sin(2 * np.pi * hz * TIME + 1)


@pytest.mark.parametrize(
    ("added", "rates_hz"),
    [
        (train(beat(50.03), RINGING), [50.03]),
        (train(beat(119.9), RINGING), [119.9]),
        (train(beat(50) + 0.0005 * np.sin(beat(50)), RINGING), [50]),  # the mains wanders
        (train(beat(2), SHOCK), [2]),
        (train(beat(13.7, 1.5, 3.5), SHOCK), [13.7]),  # switched on, and off again
        (tone(1234.5, 10), [1234.5]),
        (tone(333, 400), [333]),
        (tone(3011, 3000), [3011]),  # which is not scrambled data
        (train(beat(7), SHOCK) + tone(2500, 20), [7, 2500]),
    ],
)
@pytest.mark.parametrize("unusable", [None, [(2.1, 2.4)]])
def test_interference_is_removed_and_named(added, rates_hz, unusable):
    spoiled = CLEAN.with_signal(CLEAN.signal + added, unusable=unusable)
    with pytest.warns(RecordingWarning, match="periodic interference was removed"):
        (result,) = EMGFilter(remove_pulses=True).transform([spoiled])
    (expected,) = EMGFilter().transform([CLEAN.with_signal(CLEAN.signal, unusable=unusable)])
    assert np.std(result.signal - expected.signal) < 0.25 * added.std()
    assert not result.signal[~result.usable].any()
    said = [float(hz) for hz in re.findall(r"at ([\d.]+) Hz", result.findings[0])]
    assert said == pytest.approx(rates_hz, rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("hz", [3, 10, 40, 65, 80])
def test_a_unit_whose_intervals_vary_by_a_twentieth_stays(hz, seed):
    times = np.cumsum(np.random.default_rng(seed).normal(1 / hz, 0.05 / hz, round(4.7 * hz)))
    X = [CLEAN.with_signal(CLEAN.signal + train(times, 900 * np.exp(-MS) * np.sin(MS)))]
    kept, plain = (EMGFilter(remove_pulses=on).transform(X)[0] for on in (True, False))
    assert np.array_equal(kept.signal, plain.signal) and kept.findings == ()


@pytest.mark.parametrize("seed", range(12))
def test_a_clean_signal_with_hum_is_filtered_as_without_the_option(seed):
    options = {"duration_s": [0.2, 0.7, 3][seed % 3], "fs": [2000, 10_000][seed % 2]}
    x = make_recording(force=0.02 + seed / 30, random_state=seed, **options)[0]
    X = [x.with_signal(x.signal + 80 * np.sin(2 * np.pi * 50 * np.arange(x.n_samples) / x.fs))]
    kept, plain = (EMGFilter(remove_pulses=on).transform(X)[0] for on in (True, False))
    assert np.array_equal(kept.signal, plain.signal)


@pytest.mark.parametrize("fs", [300, 500, 600, 1000, 1200])
def test_pulses_at_a_low_sampling_rate(fs):
    pulses = 500.0 * (np.arange(5 * fs) % (fs // 10) == 7)
    noise = np.random.default_rng(0).normal(0, 5, len(pulses))
    assert EMGFilter(remove_pulses=True, fs=fs).transform([noise + pulses])[0].signal.std() < 8


def test_a_pulse_whose_tip_is_marked_as_a_glitch_loses_its_tail_too():
    shape = np.r_[4000, -300 * np.exp(-np.arange(100) / 30)]
    added = fftconvolve(np.arange(len(TIME)) % 1700 == 500, shape)[: len(TIME)]
    step = EMGFilter(mark_damage=True, remove_pulses=True)
    result, expected = step.transform([CLEAN.with_signal(CLEAN.signal + added), CLEAN])
    assert "glitches" in result.findings[0]
    assert (
        np.std((result.signal - expected.signal)[result.usable]) < 0.3 * added[result.usable].std()
    )


def test_pulses_are_no_contraction():
    noise = np.random.default_rng(0).normal(0, 2, len(TIME))
    X = [Recording(noise + train(beat(20), RINGING), FS)]
    usable = [
        EMGFilter(mark_rest=True, remove_pulses=on).transform(X)[0].usable_s for on in (False, True)
    ]
    assert usable == [SECONDS, 0]
