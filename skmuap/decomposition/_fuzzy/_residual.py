"""The signal still to explain, the spikes in it, and the trains that have been taken from it."""

from typing import NamedTuple

import numpy as np

from ..._signal import Array, robust_std
from ..._signal._compiled import compiled
from ..._signal._trains import rhythm
from .._peaks import find_peaks
from .._quality import quality_of, size_in_noise
from .._waveforms import add_at, cut_rows

# Fewer give too few intervals to show a rhythm.
FEWEST_FIRINGS = 5
# Standard deviations of the background. A lower floor reaches smaller units, and more noise.
_FLOOR = 3.0
# After a matched filter, a train picked from noise reaches about the first size. The second is
# clear of it.
NOISE_SIZE, _CLEAR_SIZE = 3.5, 5.0
# The variation of intervals and the mean SDB - SDR of a sound train, and the accuracy that was
# lost, in simulations, for each unit beyond them.
_USUAL_VARIATION, _USUAL_MARGIN = 0.14, 0.85
_LOOSENESS_COST, _NARROWNESS_COST = 4.0, 0.5


class Train(NamedTuple):
    positions: Array
    sdb: Array
    sdr: Array
    template: Array

    def quality(self, residual: "Residual") -> float:
        """The rules admit only spikes near the beat, so even a false train shows some rhythm.

        It betrays itself by a loose one, and by spikes that the rules accepted only narrowly.
        """
        times = self.positions / residual.fs
        size = size_in_noise(residual.signal, self.template)
        is_real = float(np.clip((size - NOISE_SIZE) / (_CLEAR_SIZE - NOISE_SIZE), 0, 1))
        by_rhythm = is_real * quality_of(times, size)
        loose = max(0.0, np.nan_to_num(rhythm(times).variation) - _USUAL_VARIATION)
        narrow = max(0.0, _USUAL_MARGIN - float(np.mean(self.sdb - self.sdr)))
        return max(0.0, by_rhythm - _LOOSENESS_COST * loose - _NARROWNESS_COST * narrow)


class Residual(NamedTuple):
    """``allowed`` marks where spikes may lie, and ``width`` is that of their shapes."""

    signal: Array
    allowed: Array
    fs: float
    width: int
    is_sharpened: bool

    def background(self) -> float:
        step = 1 + len(self.signal) // 2000
        return robust_std(self.signal[::step][self.allowed[::step]])

    def peaks(self) -> Array:
        floor = max(_FLOOR * self.background(), 1e-6)
        peaks, _ = find_peaks(self.signal, floor, max(1, self.width // 2), True)
        return peaks[self.allowed[peaks]]

    def cut(self, positions: Array, width: int | None = None) -> Array:
        """Shapes to compare, or with ``width`` plain stretches of the signal."""
        rows = cut_rows(self.signal, positions, width or self.width)
        if width or self.is_sharpened:
            return rows
        return rows - rows.mean(axis=1, keepdims=True)  # a raw spike rides on others' slow waves

    def add(self, train: Train, sign: int) -> None:
        add_at(self.signal, train.positions, np.float32(sign) * train.template)


def falling_threshold(amplitudes: Array, fewest: float, decay: float) -> float:
    """From the maximum, fall by ``decay`` until enough spikes pass, or all do."""
    ordered = np.sort(amplitudes)[::-1].astype(float)
    needed = ordered[min(len(ordered), int(np.ceil(fewest))) - 1]
    return float(ordered[0] * decay ** np.ceil(np.log(needed / ordered[0]) / np.log(decay)))


def matches(signal: Array, allowed: Array, shape: Array, least_share: float) -> Array:
    """Fractional positions at which the signal holds at least that share of the shape."""
    match, least = _filtered(signal, shape), least_share * float(shape @ shape)
    starts, shifts = find_peaks(match, np.nextafter(least, np.inf), 1, False)
    centres = starts + len(shape) // 2
    return (centres + shifts)[allowed[centres]]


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
