"""Mains hum and other tones, removed by subtracting the lines that stand out of the spectrum.

Each harmonic's amplitude and phase are followed cycle by cycle and averaged over about a
second. Unlike a notch filter, that does not ring after a MUAP, skips unusable stretches, and
leaves a recording without hum untouched.
"""

from functools import lru_cache

import numpy as np
from scipy.fft import fft, fftfreq, next_fast_len
from scipy.signal import fftconvolve

from .._signal import Array, blocks, median, median_waveform, overlaps

# How far the mains may be from nominal. A wider search meets more chance peaks.
_HIGHEST_DEVIATION_HZ = 0.6
# A Hann window, so about a second in effect. Shorter follows changing hum, but removes more EMG.
_AVERAGING_S = 2.0
# With fewer, the spectrum is too coarse to tell a line from its surroundings.
_FEWEST_CYCLES = 10
# A line's power over the median around it. Noise alone reaches this once in 30,000 bins.
_PROMINENCE = 15.0
# How often a tone is measured. Its own cycles may be only a few samples long.
_TONE_HZ = 50.0
# A fast, regular motor unit makes lines too, up to about here. They are this wide on each side,
# as its phase wanders, so that their peak holds a smaller share of their power.
_HIGHEST_UNIT_LINE_HZ, _UNIT_LINE_HZ, _LEAST_STEADINESS = 500.0, 3.0, 0.75


def remove_mains(
    signal: Array, fs: float, nominal_hz: list[float], n_harmonics: int, unusable: Array
) -> None:
    """Subtract, in place, the hum at whichever of the nominal frequencies is strongest."""
    surveys = [(*_survey(signal, fs, hz, min(n_harmonics, 5), unusable), hz) for hz in nominal_hz]
    strength, frequency, _ = max(surveys)
    if strength < _PROMINENCE:
        return
    harmonics = frequency * np.arange(1, n_harmonics + 1)
    cycles = _Cycles(signal, fs, harmonics[harmonics < 0.48 * fs], unusable)
    prominence, offsets_hz = cycles.spectrum()
    at_line = prominence[np.abs(offsets_hz) <= max(0.15, offsets_hz[1])]
    hum = cycles.synthesise(at_line.max(axis=0) > 0.6 * _PROMINENCE)
    signal -= hum[: len(signal)]


def remove_tone(signal: Array, fs: float, near_hz: float, unusable: Array) -> tuple[float, float]:
    """Subtract one line in place, if it stands out. Returns its frequency and amplitude, or 0."""
    cycles = _Cycles(signal, fs, np.array([near_hz]), unusable, _TONE_HZ)
    prominence, offsets_hz = cycles.spectrum()
    nearby = prominence[:, 0] * (np.abs(offsets_hz) <= fs / len(signal))
    if nearby.max() < _PROMINENCE:
        return near_hz, 0.0
    # All the power around a steady tone is in its peak, once gaps and padding are allowed for.
    around = (prominence[np.abs(offsets_hz) < _UNIT_LINE_HZ] - 1 / np.log(2)).sum()
    steady = around * cycles.weights.sum() ** 2 / (cycles.weights**2).sum() / len(offsets_hz)
    if near_hz < _HIGHEST_UNIT_LINE_HZ and nearby.max() < _LEAST_STEADINESS * steady:
        return near_hz, 0.0
    hz = near_hz + float(offsets_hz[nearby.argmax()])
    cycles = _Cycles(signal, fs, np.array([hz]), unusable, _TONE_HZ)
    tone = cycles.synthesise(np.array([True]))[: len(signal)]
    signal -= tone
    return hz, float(2**0.5 * tone.std())


def _survey(
    signal: Array, fs: float, nominal_hz: float, n_harmonics: int, unusable: Array
) -> tuple[float, float]:
    """The prominence of the strongest line near a harmonic, and the fundamental that fits."""
    orders = np.arange(1, n_harmonics + 1)
    orders = orders[orders * nominal_hz < 0.48 * fs]
    if not len(orders) or len(signal) * nominal_hz / fs < _FEWEST_CYCLES:
        return 0.0, nominal_hz
    prominence, offsets_hz = _Cycles(signal, fs, orders * nominal_hz, unusable).spectrum()
    step = offsets_hz[1] / len(orders)
    deviations = (
        np.arange(-round(_HIGHEST_DEVIATION_HZ / step), _HIGHEST_DEVIATION_HZ / step) * step
    )
    bins = np.rint(deviations[:, None] * orders / offsets_hz[1]).astype(int) % len(offsets_hz)
    lines = prominence[bins, np.arange(len(orders))]
    best = lines.sum(axis=1).argmax()
    return float(lines[best].max()), float(nominal_hz + deviations[best])


@lru_cache(maxsize=8)  # every recording of one rate is surveyed at the same frequencies
def _cycle_basis(size: int, angles: tuple[float, ...]) -> tuple[Array, Array]:
    """Each harmonic over one cycle, and the matrix that fits them to the cycle's samples."""
    within = np.exp(-1j * np.arange(size)[:, None] * np.array(angles))
    # Least squares, since a cycle is not a whole number of samples.
    basis = within.view(float)
    return within, np.linalg.solve(basis.T @ basis + 1e-6 * np.eye(basis.shape[1]), basis.T).T


@lru_cache(maxsize=8)  # and most are of one length
def _phases_at_starts(n_cycles: int, size: int, angles: tuple[float, ...]) -> Array:
    return np.exp(-1j * (np.arange(n_cycles) * size)[:, None] * np.array(angles))


class _Cycles:
    """The complex amplitude of each harmonic in each cycle of the fundamental, or of ``rate``."""

    def __init__(
        self, signal: Array, fs: float, harmonics_hz: Array, unusable: Array, rate: float = 0.0
    ) -> None:
        size = round(fs / (rate or harmonics_hz[0]))
        self.rate = fs / size
        starts = np.arange(len(signal) // size + 1) * size  # the last cycle is incomplete
        angle = 2 * np.pi * harmonics_hz / fs
        self.within, fit = _cycle_basis(size, tuple(angle))
        self.at_start = _phases_at_starts(len(starts), size, tuple(angle))
        self.amplitudes = np.zeros(self.at_start.shape, complex)
        self.amplitudes[:-1] = (blocks(signal, size) @ fit).view(complex) * self.at_start[:-1]
        # Cycles with a large MUAP say little about the hum.
        energy = (np.abs(self.amplitudes) ** 2).sum(axis=1)
        self.weights = 1 / np.maximum(1, energy / (3 * median(energy) + 1e-12))
        self.weights[overlaps(starts, starts + size, unusable)] = 0
        self.weights[-1] = 0

    def spectrum(self) -> tuple[Array, Array]:
        """Power around each harmonic over its median, and the offsets in Hz."""
        length = next_fast_len(3 * len(self.weights))
        power = np.abs(fft(self.amplitudes * self.weights[:, None], length, axis=0)) ** 2
        offsets_hz = fftfreq(length, 1 / self.rate)
        floor = median_waveform(power[np.flatnonzero(np.abs(offsets_hz) < 15)[::2]])
        return power / (floor + 1e-12), offsets_hz

    def synthesise(self, present: Array) -> Array:
        window = np.hanning(round(_AVERAGING_S * self.rate) | 1)[:, None]
        weights = self.weights[:, None]
        total = fftconvolve(self.amplitudes[:, present] * weights, window, "same", axes=0)
        if not total.size:
            return np.zeros(len(weights) * len(self.within))
        average = total / np.maximum(fftconvolve(weights, window, "same", axes=0), 1e-3)
        per_cycle = np.ascontiguousarray(average / self.at_start[:, present]).view(float)
        return (per_cycle @ np.ascontiguousarray(self.within[:, present]).view(float).T).ravel()
