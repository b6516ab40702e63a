"""Stage 2: new templates, from shapes that recur in what is still unexplained."""

import numpy as np
from scipy.signal import find_peaks

from ..._signal import Array, median_waveform
from .._alignment import fine_windows, vertex
from ._units import WIDTH, Unit, tapered

# Every pair is compared, so the cost grows with the square of this.
_MOST_PEAKS = 1200
# Samples in which shapes are compared: the main spike, with little of its neighbours.
_CORE_WIDTH = 21
# About the fewest firings that a unit needs. Fewer find rarer units, and more chance likenesses.
_NEIGHBOURS = 8
# Mean squared distance to the neighbours, as a share of a shape's energy. A higher limit seeds
# fainter units, and more noise.
_LOOSEST = 0.6


def find_seeds(residual: Array, levels: Array, most: int) -> list[Unit]:
    """Up to ``most`` templates, with no firings yet. Peaks under ``levels`` are ignored."""
    peaks, found = find_peaks(np.abs(residual), height=levels, distance=10)
    peaks = peaks[np.argsort(-found["peak_heights"] / levels[peaks])[:_MOST_PEAKS]]
    if len(peaks) < 5:
        return []
    positions = vertex(residual, peaks)
    shapes = fine_windows(residual, positions, _CORE_WIDTH)
    energy = (shapes**2).sum(axis=1)
    distances = energy[:, None] + energy - 2 * shapes @ shapes.T
    k = int(np.clip(len(peaks) // 10, 3, _NEIGHBOURS))
    neighbours = np.argpartition(distances, k, axis=1)[:, : k + 1]
    looseness = np.take_along_axis(distances, neighbours, axis=1).mean(axis=1) / energy
    free = np.ones(len(peaks), bool)
    seeds: list[Unit] = []
    for index in np.argsort(looseness):
        if len(seeds) >= most or looseness[index] > _LOOSEST:
            break
        if free[index] and free[neighbours[index]].mean() > 0.7:
            members, claimed = _grow(shapes, neighbours[index])
            if free[members].mean() > 0.5:
                template = median_waveform(fine_windows(residual, positions[members], WIDTH))
                seeds.append(Unit(tapered(template), np.empty(0)))
            free[claimed] = False
    return seeds


def _grow(shapes: Array, members: Array) -> tuple[Array, Array]:
    """Shift to the nearest dense spot. Returns its core, and the wider set that it speaks for."""
    fewest = len(members)
    for _ in range(3):
        distances = ((shapes - shapes[members].mean(axis=0)) ** 2).sum(axis=1)
        radius = np.partition(distances, fewest - 1)[fewest - 1]
        members = np.flatnonzero(distances <= 1.7 * radius)
    return members, np.flatnonzero(distances <= 3 * radius)
