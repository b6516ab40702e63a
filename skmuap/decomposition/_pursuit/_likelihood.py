"""The model of a firing: how likely a stretch of signal is, given a set of spikes.

A firing is its unit's template plus noise, whose size follows the unit's ``scatter`` along the
waveform and in each of two bands. So an unstable MUAP is judged by its slow waves, and its
jitter is not taken for small units. The noise has heavy tails, for the units that are unknown.
"""

import numpy as np

from ..._signal import Array
from ..._signal._compiled import compiled
from .._alignment import PHASES
from .._waveforms import copy_table, low_band

# Independent values per sample in the low band and in the high one, from their widths.
_LOW_FREEDOM, _HIGH_FREEDOM = 0.22, 0.5
# Of Student's distribution. Fewer distrust more any place where something is left unexplained.
_TAIL_FREEDOM = 30.0
# The variance is smooth, so one sample in this many stands for it in the determinant.
_STRIDE = 4


@compiled
def surprise(
    local: Array, bank: Array, scatter: Array, spikes: Array, count: int, work: Array
) -> float:
    """Minus the log likelihood. The rows of ``local`` are the signal and its two variances."""
    copy_table(local, work)
    for index in range(count):
        unit, phase = spikes[index, 0], spikes[index, 1] % PHASES
        sample = np.uint64(spikes[index, 1] // PHASES)
        for lag in range(np.uint64(bank.shape[2])):
            work[0, sample + lag] -= bank[unit, phase, lag]
        for band in range(2):
            for lag in range(np.uint64(bank.shape[2])):
                work[1 + band, sample + lag] += scatter[unit, band, lag]
    rest, low, high = work[0], work[1], work[2]
    size = len(rest) - 4
    misfit = np.float32(0)
    for index in range(size):
        slow = low_band(rest, index) ** 2
        misfit += np.float32(_LOW_FREEDOM) * slow / low[index + 2]
        misfit += np.float32(_HIGH_FREEDOM) * (rest[index + 2] ** 2 - slow) / high[index + 2]
    low_volume = high_volume = 1.0
    for index in range(2, size + 2, _STRIDE):
        low_volume *= low[index]
        high_volume *= high[index]
    volume = _STRIDE * (_LOW_FREEDOM * np.log(low_volume) + _HIGH_FREEDOM * np.log(high_volume))
    freedom = _TAIL_FREEDOM + size * (_LOW_FREEDOM + _HIGH_FREEDOM)
    return (freedom * np.log(_TAIL_FREEDOM + max(float(misfit), 0.0)) + volume) / 2
