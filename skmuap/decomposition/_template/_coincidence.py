"""How the firings of every pair of units fall against each other, in one pass over them all."""

import numpy as np

from ..._signal import Array
from ..._signal._compiled import compiled
from ._units import Unit, stacked


def lag_counts(units: list[Unit], reach: float, n_bins: int) -> Array:
    """``counts[a, b]`` is the histogram of b's lags after a, from 0 to ``reach`` samples."""
    positions, owners = stacked(units)
    order = np.argsort(positions, kind="stable")
    counts = np.zeros((len(units), len(units), n_bins), np.int32)
    _count(positions[order] * (n_bins / reach), owners[order], counts)
    return counts


@compiled
def _count(positions: Array, owners: Array, counts: Array) -> None:
    for first in range(len(positions)):
        for second in range(first + 1, len(positions)):
            lag = int(positions[second] - positions[first])
            if lag >= counts.shape[2]:
                break
            counts[owners[first], owners[second], lag] += 1
