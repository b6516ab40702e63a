"""Placing and comparing waveforms at positions finer than a sample, without Numba."""

from typing import Any

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from .._signal import Array, windows

# Positions per sample. More leave less behind when a sharp spike is subtracted, but cost time.
PHASES = 8
# Samples that each interpolated value draws on. More are truer near half the rate, but slower.
TAPS = 8


def vertex(signal: Array, peaks: Array) -> Array:
    """Positions of peaks, refined by a parabola through three samples.

    Unlike ``find_peaks``, it takes any samples, and rounds as their type does. Released firing
    times carry that rounding.
    """
    before, at, after = windows(signal, peaks, 3).T
    curvature = before - 2 * at + after
    shift = np.divide(before - after, 2 * curvature, out=np.zeros(len(at)), where=curvature != 0)
    return peaks + shift.clip(-0.5, 0.5)


def delayed(waveforms: Array, delays: Array) -> Array:
    """Each waveform, later by its delay in samples.

    This shift is exact, where ``delay_all`` interpolates from a few samples. With that one, some
    spikes would go to the other of two similar units, so released results need both.
    """
    width = waveforms.shape[1]
    size = next_fast_len(width + int(np.abs(delays).max()) + TAPS, real=True)
    turn = np.exp(-2j * np.pi * np.outer(delays, np.arange(size // 2 + 1)) / size)
    return irfft(rfft(waveforms, size) * turn, size)[:, :width].astype(waveforms.dtype)


def unlikeness(waveforms: Array) -> tuple[Array, Array]:
    """``unlikeness_of_pairs`` for every pair ``(a, b)`` of the rows, as two square tables."""
    a, b = np.tri(len(waveforms), dtype=bool).T.nonzero()
    differences, delays = unlikeness_of_pairs(waveforms, a, b)
    shape = len(waveforms), len(waveforms)
    tables = np.empty(shape, differences.dtype), np.empty(shape)
    tables[0][b, a], tables[1][b, a] = differences, -delays
    tables[0][a, b], tables[1][a, b] = differences, delays
    return tables


def unlikeness_of_pairs(waveforms: Array, a: Any, b: Any) -> tuple[Array, Array]:
    """How much the rows ``a`` and ``b`` differ at best, and the delay of ``b`` for that.

    The difference is the squared distance as a share of the pair's mean energy.
    """
    size = next_fast_len(2 * waveforms.shape[1], real=True)
    spectra = rfft(waveforms, size)
    products = irfft(spectra[a] * spectra[b].conj(), size * PHASES)
    energy = (waveforms**2).sum(axis=1)
    delays = (products.argmax(axis=-1) / PHASES + size / 2) % size - size / 2
    return 2 - 4 * PHASES * products.max(axis=-1) / (energy[a] + energy[b] + 1e-12), delays
