"""Products of templates with the signal and with each other."""

import numpy as np

from ..._signal import Array
from ..._signal._compiled import compiled
from .._alignment import PHASES, TAPS
from .._waveforms import copy, interpolate
from ._search import MARGIN, SPAN
from ._units import WIDTH

# Every distance between a spike at a site and a score there.
LAGS = 2 * (SPAN - MARGIN) + 1


@compiled
def correlate(signal: Array, columns: Array, lagged: Array, products: Array) -> None:
    """``products[t, k]`` becomes that of column ``k`` with the signal from ``t`` on."""
    for lag in range(len(lagged)):
        copy(signal[lag:], lagged[lag])
    np.dot(lagged, columns, products)


@compiled
def tabulate_overlaps(bank: Array, columns: Array, overlaps: Array) -> None:
    """The product of each template at each phase with every other at each lag."""
    n_units = len(bank)
    n_lags = LAGS + TAPS
    padded = np.zeros(n_lags + WIDTH, np.float32)
    lagged = np.empty((n_lags, WIDTH), np.float32)
    whole = np.empty((n_lags, n_units), np.float32)
    for unit in range(n_units):
        copy(bank[unit, 0], padded[n_lags // 2 : n_lags // 2 + WIDTH])
        correlate(padded, columns, lagged, whole)
        energy = whole[n_lags // 2, unit]
        for lag in range(n_lags):
            whole[lag, unit] += energy  # a unit cannot fire on top of itself
        flat = whole.reshape(-1)
        copy(flat[TAPS // 2 * n_units :], overlaps[unit, 0].reshape(-1))
        for phase in range(1, PHASES):
            interpolate(flat, PHASES - phase, n_units, overlaps[unit, phase].reshape(-1))
