"""Stage 2: new templates, from shapes that recur in what is still unexplained."""

from collections.abc import Iterator

import numpy as np

from ..._signal import Array
from ..._signal._compiled import compiled
from .._peaks import find_peaks
from .._pursuit import PADDING, Residual, Unit, learn
from .._waveforms import cut_rows, low_band
from ._neighbours import dense_groups, nearest

# Samples to each side in which a peak must be the highest.
_PEAK_SPACING = 10
# The height of a peak, as a share of the threshold, which is meant for a whole waveform.
_PEAK_SHARE = 0.7
# Every pair is compared, so the cost grows with the square of this.
_MOST_PEAKS = 1200
# Values by which shapes are compared: the main spike, with little of its neighbours.
_CORE_WIDTH = 25
# About the fewest firings that a unit needs. Fewer find rarer units, and more chance likenesses.
_NEIGHBOURS = 12
# Mean squared distance to the neighbours, as a share of a shape's energy. A higher limit seeds
# fainter units, and more noise.
_LOOSEST = 0.6
# So few shapes are alike by more than chance only if they are this close.
_FEWEST_ALIKE, _TIGHT = 4, 0.1


def find_seeds(
    residual: Residual, fs: float, n_blocks: int, threshold: float, most: int, *, slow: bool = False
) -> list[Unit]:
    """Up to ``most`` units with no firings yet, the tightest shapes first.

    With ``slow``, only the low band is compared, in which large, unstable MUAPs repeat best.
    """
    if most <= 0:
        return []
    signal = _slow_waves(residual.signal) if slow else residual.signal
    variance = residual.variance[0] if slow else residual.variance[0] + residual.variance[1]
    positions, heights = find_extremes(signal, variance, _PEAK_SHARE * threshold)
    positions = positions[np.argsort(-heights, kind="stable")[:_MOST_PEAKS]]
    if len(positions) < 5:
        return []
    step = 2 if slow else 1
    shapes = cut_rows(signal, positions, step * (_CORE_WIDTH - 1) + 1)[:, ::step].copy()
    products = shapes @ shapes.T.copy()
    neighbours, looseness = nearest(products, min(max(len(shapes) // 10, 3), _NEIGHBOURS) + 1)
    order = np.argsort(looseness, kind="stable")
    starts = order[looseness[order] <= _LOOSEST]
    groups = dense_groups(shapes, products.diagonal().copy(), neighbours, starts, most)
    seeds = [learn(residual, Unit.blank(positions[members], fs, n_blocks)) for members in groups]
    return [seed.firing_at(np.empty(0)) for seed in seeds]


def tight_groups(signal: Array, positions: Array, heights: Array) -> Iterator[Array]:
    """The positions of each shape that recurs almost exactly, be it only four times."""
    positions = positions[np.argsort(-heights, kind="stable")[:_MOST_PEAKS]]
    if len(positions) < _FEWEST_ALIKE:
        return
    shapes = cut_rows(signal, positions, _CORE_WIDTH)
    products = shapes @ shapes.T.copy()
    looseness, energies = nearest(products, _FEWEST_ALIKE)[1], products.diagonal()
    free, order = np.ones(len(shapes), bool), np.argsort(looseness, kind="stable")
    for index in order[looseness[order] <= _TIGHT]:
        if free[index]:
            distances = (energies + energies[index] - 2 * products[index]) / energies[index]
            members = distances < 2.5 * _TIGHT
            if np.count_nonzero(members) >= _FEWEST_ALIKE and free[members].all():
                yield np.sort(positions[members])
            free[distances < 4 * _TIGHT] = False


@compiled
def _slow_waves(signal: Array) -> Array:
    slow = np.zeros(len(signal), np.float32)
    for index in range(len(signal) - 4):
        slow[index + 2] = low_band(signal, index)
    return slow


def find_extremes(signal: Array, variance: Array, level: float) -> tuple[Array, Array]:
    """Positions of the extremes over ``level`` standard deviations, and their squared heights."""
    floor = 0.99 * level * max(float(variance.min()), 0) ** 0.5  # the exact test follows
    peaks, shifts = find_peaks(signal, floor, _PEAK_SPACING, True)
    power, expected = signal[peaks] ** 2, variance[peaks]
    kept = power > level**2 * expected.astype(float)
    kept &= (peaks >= PADDING) & (peaks < len(signal) - PADDING)
    return (peaks + shifts)[kept], power[kept] / expected[kept]
