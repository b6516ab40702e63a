"""The same muscle, as another amplifier or a clinic would have recorded it."""

from functools import partial

import numpy as np
from scipy.signal import butter, sosfilt

from skmuap import Recording
from skmuap.model_selection._changes import in_band, with_gain, with_noise


def _rng(recording):
    return np.random.default_rng(int(np.abs(recording.signal).argmax()))


def with_pink_noise(size_uv, x):
    hz = np.fft.rfftfreq(x.n_samples, 1 / x.fs)
    white = np.fft.rfft(_rng(x).normal(size=x.n_samples))
    pink = np.fft.irfft(white / np.maximum(hz, 20) ** 0.5, x.n_samples)
    return x.with_signal(x.signal + size_uv * pink / pink.std())


def through_analogue(hz, kind, x):
    """Forwards only, which shifts the phase as an amplifier's filter does."""
    sections = butter(2, hz, kind, fs=x.fs, output="sos")
    return x.with_signal(sosfilt(sections, x.signal - x.signal[0]))


def in_steps(step_uv, x):
    return x.with_signal(step_uv * np.round(x.signal / step_uv))


def _rest(x, n_samples):
    return x.offset_uv + _rng(x).normal(0, 3, n_samples)


def half_at_rest(x):
    """The first and last quarter give way to rest."""
    quarter, signal = x.n_samples // 4, _rest(x, x.n_samples)
    signal[quarter:-quarter] = x.signal[quarter:-quarter]
    return x.with_signal(signal)


def in_a_clinic(x):
    """Three contractions among as much rest, with the burst of a moving needle, and hum."""
    parts = []
    for contraction in np.array_split(x.signal[x.usable], 3):
        rest, burst = _rest(x, len(contraction)), round(0.2 * x.fs)
        noise = _rng(x).normal(0, 600, burst)
        rest[len(rest) // 2 :][:burst] += sosfilt(butter(2, 500, fs=x.fs, output="sos"), noise)
        parts += [rest, contraction]
    signal = np.concatenate(parts)
    return Recording(signal + 30 * np.sin(2 * np.pi * 50 * np.arange(len(signal)) / x.fs), x.fs)


def first_seconds(length_s, x):
    start_s = x.usable.argmax() / x.fs
    return x.crop(start_s, min(start_s + length_s, x.duration_s))


# Beyond the benchmark's. Only rest and the analogue high-pass had a part in choosing the pipeline.
FURTHER_CHANGES = {
    "White noise of 15 µV": partial(with_noise, 15),
    "Pink noise of 5 µV": partial(with_pink_noise, 5),
    "Steps of 10 µV": partial(in_steps, 10),
    "Analogue low-pass at 2 kHz": partial(through_analogue, 2000, "lowpass"),
    "Analogue high-pass at 50 Hz": partial(through_analogue, 50, "highpass"),
    "High-pass at 100 Hz": partial(in_band, 100, None),
    "Gain × 2": partial(with_gain, 2),
    "Gain × 0.5": partial(with_gain, 0.5),
    "Half at rest": half_at_rest,
    "Rest, needle movement and three contractions": in_a_clinic,
    "Only 3 s": partial(first_seconds, 3),
    "Only 1 s": partial(first_seconds, 1),
    "Only 0.4 s": partial(first_seconds, 0.4),
}
