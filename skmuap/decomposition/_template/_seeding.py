"""Stage 2: new templates, from shapes that recur in what is still unexplained."""

from collections.abc import Iterator

import numpy as np

from ..._signal import Array
from ..._signal._compiled import compiled
from .._peaks import find_peaks
from .._pursuit import PADDING, Residual, Unit, learn
from .._waveforms import cut_rows, low_band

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
    neighbours, looseness = _nearest(products, min(max(len(shapes) // 10, 3), _NEIGHBOURS) + 1)
    energies, free = products.diagonal().copy(), np.ones(len(shapes), bool)
    order = np.argsort(looseness, kind="stable")
    seeds: list[Unit] = []
    for index in order[looseness[order] <= _LOOSEST]:
        if free[index] and _is_mostly(free[neighbours[index]], 0.7):
            members, claimed = _grow(shapes, energies, neighbours[index])
            if _is_mostly(free[members], 0.5):
                seed = learn(residual, Unit.blank(positions[members], fs, n_blocks))
                seeds.append(seed.firing_at(np.empty(0)))
                if len(seeds) == most:
                    break
            free[claimed] = False
    return seeds


def tight_groups(signal: Array, positions: Array, heights: Array) -> Iterator[Array]:
    """The positions of each shape that recurs almost exactly, be it only four times."""
    positions = positions[np.argsort(-heights, kind="stable")[:_MOST_PEAKS]]
    if len(positions) < _FEWEST_ALIKE:
        return
    shapes = cut_rows(signal, positions, _CORE_WIDTH)
    products = shapes @ shapes.T.copy()
    looseness, energies = _nearest(products, _FEWEST_ALIKE)[1], products.diagonal()
    free, order = np.ones(len(shapes), bool), np.argsort(looseness, kind="stable")
    for index in order[looseness[order] <= _TIGHT]:
        if free[index]:
            distances = (energies + energies[index] - 2 * products[index]) / energies[index]
            members = distances < 2.5 * _TIGHT
            if members.sum() >= _FEWEST_ALIKE and free[members].all():
                yield np.sort(positions[members])
            free[distances < 4 * _TIGHT] = False


def _is_mostly(flags: Array, share: float) -> bool:
    return bool(np.count_nonzero(flags) > share * len(flags))


def _grow(shapes: Array, energies: Array, members: Array) -> tuple[Array, Array]:
    """Shift to the nearest dense spot. Returns its core, and the wider set that it speaks for."""
    fewest = len(members)
    for _ in range(3):
        centre = shapes[members].sum(axis=0) / len(members)
        distances = np.abs(energies - shapes @ (2 * centre) + centre @ centre)
        radius = np.partition(distances, fewest - 1)[fewest - 1]
        members, before = (distances <= 1.7 * radius).nonzero()[0], members
        if len(members) == len(before) and (members == before).all():
            break
    return members, distances <= 3 * radius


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


@compiled
def _nearest(products: Array, k: int) -> tuple[Array, Array]:
    """Each shape's ``k`` nearest, and their mean squared distance as a share of its energy."""
    size = len(products)
    neighbours, looseness = np.zeros((size, k), np.int64), np.zeros(size)
    energies, kept = np.empty(size, np.float32), np.empty(k, np.float32)
    for row in range(size):
        energies[row] = products[row, row]
    for row in range(size):
        kept.fill(1e30)
        own, worst = products[row], np.float32(1e30)
        for other in range(size):
            distance = energies[other] - np.float32(2) * own[other]
            if distance < worst:
                rank = k - 1
                while rank and kept[rank - 1] > distance:
                    kept[rank], neighbours[row, rank] = kept[rank - 1], neighbours[row, rank - 1]
                    rank -= 1
                kept[rank], neighbours[row, rank] = distance, other
                worst = kept[k - 1]
        for rank in range(k):
            looseness[row] += (kept[rank] / energies[row] + 1) / k
    return neighbours, looseness
