"""Finding spikes: by their height, as in the paper, or by their match with a shape."""

import numpy as np

from ..._signal import Array
from ..._signal._compiled import compiled


def falling_threshold(amplitudes: Array, fewest: float, decay: float) -> float:
    """From the maximum, fall by ``decay`` until enough spikes pass, or all do."""
    ordered = np.sort(amplitudes)[::-1].astype(float)
    needed = ordered[min(len(ordered), int(np.ceil(fewest))) - 1]
    return float(ordered[0] * decay ** np.ceil(np.log(needed / ordered[0]) / np.log(decay)))


@compiled
def high_peaks(signal: Array, allowed: Array, floor: float, reach: int) -> Array:
    """Samples over ``floor`` in size that are the largest within ``reach``."""
    peaks, count = np.empty(len(signal) // reach + 1, np.int64), 0
    for index in range(reach, len(signal) - reach):
        size = abs(signal[index])
        if size >= floor and allowed[index]:
            step = 1
            while step <= reach and abs(signal[index - step]) < size >= abs(signal[index + step]):
                step += 1
            if step > reach:
                peaks[count] = index
                count += 1
    return peaks[:count]


def matches(signal: Array, allowed: Array, shape: Array, least_share: float) -> Array:
    """Fractional positions at which the signal holds at least that share of the shape."""
    return _maxima(
        _filtered(signal, shape), allowed, least_share * float(shape @ shape), len(shape) // 2
    )


@compiled
def _filtered(signal: Array, shape: Array) -> Array:
    result = np.zeros(max(len(signal) - len(shape) + 1, 0), np.float32)
    for start in range(0, len(result), 2048):  # stretches that stay in the processor's cache
        target = result[start : start + 2048]
        for lag in range(len(shape)):
            source, weight = signal[start + lag :], shape[lag]
            for index in range(len(target)):
                target[index] += weight * source[index]
    return result


@compiled
def _maxima(match: Array, allowed: Array, least: float, offset: int) -> Array:
    positions, count = np.empty(len(match) // 2 + 1), 0
    for index in range(1, len(match) - 1):
        at = match[index]
        if at > least and allowed[index + offset]:
            before, after = match[index - 1], match[index + 1]
            if before < at >= after:
                positions[count] = (
                    index + offset + (before - after) / (2 * (before - 2 * at + after))
                )
                count += 1
    return positions[:count].copy()
