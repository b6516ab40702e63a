"""Cutting and comparing waveforms at positions finer than a sample."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import irfft, next_fast_len, rfft

from .._signal import Array, windows

# Positions per sample. More leave less behind when a sharp spike is subtracted, but cost time.
PHASES = 8
# Samples that each interpolated value draws on. More are truer near half the rate, but slower.
TAPS = 8


@lru_cache(maxsize=1)
def interpolator() -> Array:
    """Row ``p`` weighs the samples at -3 … 4 to give the value at ``p / PHASES``."""
    distance = np.arange(1 - TAPS // 2, TAPS // 2 + 1) - np.arange(PHASES)[:, None] / PHASES
    weights = np.sinc(distance) * np.i0(4.5 * np.sqrt(1 - (2 * distance / TAPS) ** 2))
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def split_positions(positions: Array) -> tuple[Array, Array]:
    """Whole samples and phases."""
    return np.divmod(np.rint(np.asarray(positions) * PHASES).astype(np.intp), PHASES)


def fine_windows(signal: Array, positions: Array, width: int) -> Array:
    """Like :func:`windows`, at fractional positions."""
    whole, phase = split_positions(positions)
    wide = windows(signal, whole, width + TAPS)[:, 1:]
    return np.einsum("nwt,nt->nw", sliding_window_view(wide, TAPS, axis=1), interpolator()[phase])


def vertex(signal: Array, peaks: Array) -> Array:
    """Positions of peaks, refined by a parabola through three samples."""
    before, at, after = windows(signal, peaks, 3).T
    curvature = before - 2 * at + after
    shift = np.divide(before - after, 2 * curvature, out=np.zeros(len(at)), where=curvature != 0)
    return peaks + shift.clip(-0.5, 0.5)


def delayed(waveforms: Array, delays: Array) -> Array:
    """Each waveform at each delay in samples, shape (n_waveforms, n_delays, width)."""
    width = waveforms.shape[1]
    size = next_fast_len(width + int(np.abs(delays).max()) + TAPS, real=True)
    turn = np.exp(-2j * np.pi * np.outer(delays, np.arange(size // 2 + 1)) / size)
    return irfft(rfft(waveforms, size)[:, None] * turn, size)[..., :width].astype(waveforms.dtype)


def unlikeness(waveforms: Array) -> tuple[Array, Array]:
    """For each pair ``(a, b)``: how much they differ at best, and the delay of ``b`` for that.

    The difference is the squared distance as a share of the pair's mean energy.
    """
    size = next_fast_len(2 * waveforms.shape[1], real=True)
    spectra = rfft(waveforms, size)
    products = irfft(spectra[:, None] * spectra.conj(), size * PHASES) * PHASES
    energy = (waveforms**2).sum(axis=1)
    delays = (products.argmax(axis=2) / PHASES + size / 2) % size - size / 2
    return 2 - 4 * products.max(axis=2) / (energy[:, None] + energy + 1e-12), delays
