"""The compiled search for peaks, which the template and fuzzy decomposers run many times."""

import numpy as np

from .._signal import Array
from .._signal._compiled import compiled, inner


@compiled
def find_peaks(signal: Array, floor: float, reach: int, either_sign: bool) -> tuple[Array, Array]:
    """The samples from ``floor`` up that are the highest within ``reach``; of equals, the first.

    Also returns how far from each lies the vertex of a parabola through it and its neighbours.
    """
    peaks = np.empty(len(signal) // (reach + 1) + 1, np.int64)
    shifts, count = np.empty(len(peaks)), 0
    # Unsigned indices spare Numba its test for negative ones.
    for index in range(np.uint64(reach), np.uint64(max(len(signal) - reach, 0))):
        at = signal[index]
        height = _height(at, either_sign)
        if height >= floor and _is_highest(signal, np.int64(index), reach, either_sign):
            before, after = signal[np.int64(index) - 1], signal[np.int64(index) + 1]
            peaks[count], shifts[count] = index, (before - after) / (2 * (before - 2 * at + after))
            count += 1
    return peaks[:count].copy(), shifts[:count].copy()


@compiled
def _height(value: float, either_sign: bool) -> float:
    return abs(value) if either_sign else value


@inner
def _is_highest(signal: Array, index: int, reach: int, either_sign: bool) -> bool:
    height = _height(signal[index], either_sign)
    for step in range(1, reach + 1):
        before, after = signal[index - step], signal[index + step]
        if not _height(before, either_sign) < height >= _height(after, either_sign):
            return False
    return True
