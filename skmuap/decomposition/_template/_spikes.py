"""The spikes found so far, kept in step with the residual.

``state`` has three rows: the residual, and its variance in each band. ``slots[t]`` lists the
spikes at sample ``t`` as unit * PHASES + phase, or -1. ``banks[block, unit, phase]`` is a template.
"""

import numpy as np

from ..._signal import Array
from ..._signal._compiled import compiled
from .._alignment import PHASES
from .._waveforms import add
from ._search import MARGIN, MOST_SPIKES, SPAN
from ._units import WIDTH

# Spikes that may share one sample.
SLOTS = 2


@compiled
def _stamp(
    state: Array, banks: Array, scatter: Array, unit: int, position: int, sign: float
) -> None:
    """Take a spike from the residual and add its variance (``sign=1``), or undo that."""
    sample = position // PHASES
    start, block = sample - WIDTH // 2, sample * len(banks) // state.shape[1]
    add(state[0][start:], banks[block, unit, position % PHASES], -sign)
    add(state[1][start:], scatter[unit, 0], sign)
    add(state[2][start:], scatter[unit, 1], sign)


@compiled
def enter(
    state: Array, slots: Array, banks: Array, scatter: Array, unit: int, position: int
) -> None:
    for slot in range(SLOTS):
        if slots[position // PHASES, slot] < 0:
            slots[position // PHASES, slot] = unit * PHASES + position % PHASES
            _stamp(state, banks, scatter, unit, position, 1.0)
            return


@compiled
def enter_all(
    state: Array, slots: Array, banks: Array, scatter: Array, owners: Array, positions: Array
) -> None:
    for index in range(len(owners)):
        enter(state, slots, banks, scatter, owners[index], positions[index])


@compiled
def withdraw(
    state: Array, slots: Array, banks: Array, scatter: Array, start: int, spikes: Array
) -> int:
    """Give the spikes near a site back to the residual, list them, and return their count."""
    count = 0
    for sample in range(MARGIN, SPAN - MARGIN):
        for slot in range(SLOTS):
            code = slots[start + sample, slot]
            if code >= 0 and count < MOST_SPIKES:
                unit, position = np.int64(code // PHASES), sample * PHASES + code % PHASES
                _stamp(state, banks, scatter, unit, start * PHASES + position, -1.0)
                slots[start + sample, slot] = -1
                spikes[count, 0], spikes[count, 1] = unit, position
                count += 1
    return count
