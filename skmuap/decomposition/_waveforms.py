"""Compiled loops over short waveforms at positions finer than a sample."""

import numpy as np

from .._signal import Array
from .._signal._compiled import compiled, inner
from ._alignment import PHASES, TAPS


def _interpolator() -> Array:
    """Row ``p`` weighs the samples at -3 … 4 to give the value at ``p / PHASES``."""
    distance = np.arange(1 - TAPS // 2, TAPS // 2 + 1) - np.arange(PHASES)[:, None] / PHASES
    weights = np.sinc(distance) * np.i0(4.5 * np.sqrt(1 - (2 * distance / TAPS) ** 2))
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


INTERPOLATOR = _interpolator()


@inner
def cut(signal: Array, position: int, window: Array) -> None:
    """Fill ``window`` with the signal around ``position``, which counts phases."""
    first = position // PHASES - len(window) // 2 + 1 - TAPS // 2
    interpolate(signal[first:], position % PHASES, 1, window)


@inner
def interpolate(source: Array, phase: int, stride: int, target: Array) -> None:
    """``target[i]`` becomes the source at ``i + (3 + phase / PHASES) * stride``."""
    weights, step = INTERPOLATOR[phase], np.uint64(stride)
    # Unsigned indices spare Numba its test for negative ones, which would stop vectorisation.
    for index in range(np.uint64(len(target))):
        total = np.float32(0)
        for tap in range(np.uint64(TAPS)):
            total += weights[tap] * source[index + tap * step]
        target[index] = total


@compiled
def add(target: Array, source: Array, factor: float) -> None:
    """Add a multiple of ``source`` to the start of ``target``."""
    scale = np.float32(factor)
    for index in range(len(source)):
        target[index] += scale * source[index]


@compiled
def copy(source: Array, target: Array) -> None:
    """Fill ``target`` from the start of ``source``. Slice assignment is slow to compile."""
    for index in range(len(target)):
        target[index] = source[index]


@compiled
def copy_table(source: Array, target: Array) -> None:
    """Fill ``target`` from ``source``, which has the same shape."""
    for index in range(np.uint64(target.size)):
        target.flat[index] = source.flat[index]


@compiled
def delay_all(templates: Array) -> Array:
    """Each row at each phase, shape (n_rows, PHASES, width)."""
    n_rows, width = templates.shape
    bank = np.empty((n_rows, PHASES, width), np.float32)
    padded = np.zeros(width + 2 * TAPS, np.float32)
    for row in range(n_rows):
        copy(templates[row], padded[TAPS:-TAPS])
        for phase in range(PHASES):
            cut(padded, (TAPS + width // 2) * PHASES - phase, bank[row, phase])
    return bank


@compiled
def low_band(signal: Array, index: int) -> float:
    """The part below an eighth of the rate, which jitter hardly touches, at ``index + 2``."""
    far, near = signal[index] + signal[index + 4], signal[index + 1] + signal[index + 3]
    return (far + np.float32(3) * near + np.float32(4) * signal[index + 2]) * np.float32(1 / 12)


@compiled
def cut_rows(signal: Array, positions: Array, width: int) -> Array:
    """A row around each fractional position, with zeros beyond the signal's ends."""
    return fill_rows(signal, positions, np.empty((len(positions), width), np.float32))


@compiled
def fill_rows(signal: Array, positions: Array, rows: Array) -> Array:
    """``cut_rows``, into an array of any precision."""
    near = np.empty(rows.shape[1] + 2 * TAPS, rows.dtype)
    for row in range(len(rows)):
        fine = int(np.floor(positions[row] * PHASES + 0.5))
        first = fine // PHASES - len(near) // 2
        if first >= 0 and first + len(near) <= len(signal):
            cut(signal, fine, rows[row])
        else:
            for index in range(len(near)):
                near[index] = signal[first + index] if 0 <= first + index < len(signal) else 0
            cut(near, fine - first * PHASES, rows[row])
    return rows


@compiled
def add_at(signal: Array, positions: Array, waveform: Array) -> None:
    """Add a waveform at each fractional position: the inverse of ``cut_rows``."""
    bank = delay_all(waveform.reshape(1, -1))[0]
    for position in positions:
        fine = int(np.floor(position * PHASES + 0.5))
        first = fine // PHASES - len(waveform) // 2
        start, stop = max(0, -first), min(len(waveform), len(signal) - first)
        if start < stop:
            add(signal[first + start :], bank[fine % PHASES][start:stop], 1.0)
