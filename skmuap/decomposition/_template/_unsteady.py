"""Units that do not fire steadily: doublets, bursts, very fast units and fasciculations.

The other stages take odd timing as a sign of error. With ``rhythm="any"`` a *clear* unit is exempt:
one whose shape stands so far out of the background that it needs no rhythm to vouch for it.
"""

from dataclasses import replace

import numpy as np

from ..._signal import Array, median, nearest_distance
from .._alignment import delayed, unlikeness, unlikeness_of_pairs
from .._pursuit import WIDTH, Residual, Unit, learn
from .._quality import BEST_BY_SHAPE
from .._waveforms import cut_rows
from ._seeding import find_extremes, tight_groups

# The background and scatter that a clear unit may have, as a share of its template's energy.
_CLEAR_MISFIT = 0.2
# One of its firings may leave this much, as a neighbour's jitter adds to it.
_FIRING_MISFIT = 0.35
# Standard deviations of the background, for a peak that may seed a rare unit.
_RARE_HEIGHT = 6.0
# A shape that recurs more often than this is found by the usual seeds.
_MOST_RARE = 24
_RARE_SEEDS_PER_ROUND = 4
# Squared distances, as shares of energy. Under the first, only two rhythms tell two units apart.
# The second allows for a doublet's second discharge, which is often smaller.
_SAME_SHAPE, _LIKE_SHAPE = 0.05, 0.4
# The lags of a doublet's second discharge, with some allowance around the usual 2 to 20 ms.
_SHORTEST_DOUBLET_S, _LONGEST_DOUBLET_S = 0.0015, 0.025
# The share of intervals near the typical one, in a unit that has a rhythm of its own.
_STEADY = 0.6


def is_clear(unit: Unit, noise: Array) -> bool:
    return bool(WIDTH * (noise[0] + noise[1]) + unit.total_scatter < _CLEAR_MISFIT * unit.energy)


def find_rare_seeds(residual: Residual, fs: float, n_blocks: int, others: list[Unit]) -> list[Unit]:
    """Seeds from large shapes that recur only a few times, and are unlike the ``others``."""
    positions, heights = find_extremes(residual.signal, np.add(*residual.variance), _RARE_HEIGHT)
    seeds: list[Unit] = []
    for group in tight_groups(residual.signal, positions, heights):
        if len(seeds) == _RARE_SEEDS_PER_ROUND:
            break
        if len(group) <= _MOST_RARE:
            seed = learn(residual, Unit.blank(group, fs, n_blocks)).firing_at(np.empty(0))
            shapes = np.array([unit.template for unit in [seed, *others, *seeds]])
            distances = unlikeness_of_pairs(shapes, 0, slice(1, None))[0]
            seeds += [seed] if distances.min(initial=np.inf) > _LIKE_SHAPE / 2 else []
    return seeds


def merge_alike(units: list[Unit], noise: Array) -> list[Unit]:
    """Join clear units that are parts of one train, whatever the timing of the whole."""
    clear = [k for k, unit in enumerate(units) if is_clear(unit, noise)]
    if len(clear) < 2:
        return units
    clear.sort(key=lambda k: -len(units[k].positions))
    distances, delays = unlikeness(np.array([units[k].template for k in clear]))
    kept = dict(enumerate(units))
    pairs = np.argwhere(np.triu(distances < _LIKE_SHAPE, 1))
    for a, b in sorted(pairs, key=lambda pair: distances[pair[0], pair[1]]):
        if clear[a] not in kept or clear[b] not in kept:
            continue
        own, other = kept[clear[a]], kept[clear[b]]
        positions = other.positions - delays[a, b]
        lags_s = nearest_distance(positions, own.positions) / own.fs
        are_two = min(own.rhythm.regular, other.rhythm.regular) > _STEADY
        if are_doublets(lags_s) or (distances[a, b] < _SAME_SHAPE and not are_two):
            fresh = positions[lags_s > _SHORTEST_DOUBLET_S]
            kept[clear[a]] = own.firing_at(np.sort(np.concatenate([own.positions, fresh])))
            del kept[clear[b]]
    return list(kept.values())


def are_doublets(lags_s: Array) -> bool:
    usual = median(lags_s)
    return bool(usual < _LONGEST_DOUBLET_S and np.mean(np.abs(lags_s - usual) < 0.3 * usual) > 0.7)


def drop_doubles(units: list[Unit], noise: Array) -> list[Unit]:
    """Drop each unit whose template is a close doublet of a clear one, which then explains it."""
    clear = [unit for unit in units if is_clear(unit, noise)]
    return [unit for unit in units if not any(_is_doublet_of(unit, single) for single in clear)]


def _is_doublet_of(unit: Unit, single: Unit) -> bool:
    if not 1.2 < unit.energy / single.energy < 3:
        return False
    # A doublet comes in place of a single firing. Another unit would often fire beside one.
    lags = nearest_distance(unit.positions, single.positions)
    if np.mean((lags > WIDTH) & (lags < _LONGEST_DOUBLET_S * unit.fs)) > 0.15:
        return False
    left, delays = unit.template, np.zeros(2)
    for index in range(2):
        delays[index] = unlikeness_of_pairs(np.array([left, single.template]), 0, 1)[1]
        left = left - delayed(single.template[None], delays[[index]])[0]
    is_apart = np.ptp(delays) > _SHORTEST_DOUBLET_S * unit.fs
    return bool(is_apart and left @ left < _FIRING_MISFIT * unit.energy)


def trusting_shapes(residual: Residual, units: list[Unit]) -> list[Unit]:
    """Raise each clear unit's quality to what the fit of its firings vouches for."""
    rated = []
    for unit, is_alone in zip(units, _stand_alone(units), strict=True):
        if is_alone and is_clear(unit, residual.noise):
            left = (cut_rows(residual.signal, unit.positions, WIDTH) ** 2).sum(axis=1) / unit.energy
            by_shape = BEST_BY_SHAPE * np.mean(left < _FIRING_MISFIT) - 0.5 / len(left)
            unit = replace(unit, quality=max(unit.quality, float(by_shape)))
        rated.append(unit)
    return rated


def _stand_alone(units: list[Unit]) -> Array:
    """Whether no other unit without a rhythm is a scaled copy of each.

    A MUAP has one size. Crackle has one shape in all sizes, which the search cuts into slices.
    """
    if not units:
        return np.empty(0, bool)
    shapes = np.array([unit.template / unit.energy**0.5 for unit in units])
    are_copies = (unlikeness(shapes)[0] < _LIKE_SHAPE / 2) & ~np.eye(len(units), dtype=bool)
    return are_copies @ np.array([unit.rhythm.regular <= _STEADY for unit in units], int) == 0
