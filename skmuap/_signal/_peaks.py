"""Two uses of ``scipy.signal.find_peaks``, compiled. Importing this module loads Numba.

SciPy lists every wiggle of the noise before it applies a condition. These pass over them.
"""

import numpy as np

from ._arrays import Array
from ._compiled import compiled_exactly, read_only


def peaks_over(signal: Array, height: float, distance: int) -> Array:
    """``find_peaks(signal, height=height, distance=distance)[0]``."""
    samples = read_only(signal)
    peaks = _maxima_over(samples, float(height), _room_for_peaks(signal))
    is_kept = np.ones(len(peaks), bool)
    _thin_out(peaks, np.argsort(samples[peaks]), int(distance), is_kept)
    return peaks[is_kept]


def prominent_peaks(signal: Array, prominence: float, window: int | None = None) -> Array:
    """``find_peaks(signal, prominence=prominence, wlen=window)[0]``, for a prominence above 0."""
    reach = len(signal) if window is None else window // 2
    return _prominent(read_only(signal), float(prominence), reach, _room_for_peaks(signal))


def _room_for_peaks(signal: Array) -> Array:
    """It is made here, since each kind of array that compiled code makes takes time to compile."""
    return np.empty(len(signal) // 2 + 1, np.int64)


@compiled_exactly
def _maxima_over(signal: Array, height: float, peaks: Array) -> Array:
    count = 0
    for index in range(1, len(signal) - 1):
        if signal[np.uint64(index)] >= height:
            peaks[count] = _summit(signal, index)
            count += peaks[count] > 0
    return peaks[:count]


@compiled_exactly
def _summit(signal: Array, index: int) -> int:
    """The middle of the flat top that starts at ``index``, or 0 if no peak starts there."""
    if signal[index - 1] >= signal[index]:
        return 0
    after = index + 1
    while after < len(signal) - 1 and signal[after] == signal[index]:
        after += 1
    return (index + after - 1) // 2 if signal[after] < signal[index] else 0


@compiled_exactly
def _thin_out(peaks: Array, lowest_first: Array, distance: int, is_kept: Array) -> None:
    """From the highest down, each peak that is left removes those nearer than ``distance``."""
    for own in lowest_first[::-1]:
        if is_kept[own]:
            for step in (-1, 1):
                other = own + step
                while 0 <= other < len(peaks) and abs(peaks[other] - peaks[own]) < distance:
                    is_kept[other] = False
                    other += step


@compiled_exactly
def _prominent(signal: Array, prominence: float, reach: int, peaks: Array) -> Array:
    count = 0
    top = -np.inf  # the signal has not fallen by the prominence since it was this high
    for index in range(1, len(signal) - 1):
        sample = signal[np.uint64(index)]
        if sample < top and top - sample < prominence:
            continue
        top = sample
        peak = _summit(signal, index) if signal[np.uint64(index + 1)] <= sample else 0
        first, last = max(peak - reach, 0), min(peak + reach, len(signal) - 1)
        if peak and _falls(signal, peak, last, prominence):
            peaks[count] = peak
            count += _falls(signal, peak, first, prominence)
    return peaks[:count]


@compiled_exactly
def _falls(signal: Array, peak: int, end: int, depth: float) -> bool:
    """Whether the signal falls by ``depth`` on its way to ``end``, before it passes the peak."""
    index, step = peak, 1 if end > peak else -1
    while index != end and 0 <= signal[peak] - signal[np.uint64(index)] < depth:
        index += step
    return bool(signal[peak] - signal[index] >= depth)
