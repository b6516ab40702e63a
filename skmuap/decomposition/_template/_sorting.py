"""The order of the stages, for one epoch of whitened signal."""

from typing import NamedTuple

import numpy as np

from ..._signal import Array
from ._expectation import firing_costs
from ._pursuit import find_sites, local_variance, pursue
from ._quality import rate_units
from ._revision import drop_echoes, drop_rare, merge_duplicates, split_mixtures
from ._seeding import find_seeds
from ._units import Unit, refit, residual_of

# Each round uncovers units that larger ones hid, and costs one more pursuit.
_SEEDING_ROUNDS = 3
# The tightest shapes go first. The rest are clearer once those have been subtracted.
_SEEDS_PER_ROUND = 10
# More would part mixtures sooner, but leave less of max_units for new seeds.
_SPLITS_PER_ROUND = 6


class Search(NamedTuple):
    """How hard to look. ``openings`` is the number of fresh starts on each superposition."""

    threshold: float
    max_units: int
    openings: int = 4
    rhythm_rounds: int = 2


def sort_spikes(signal: Array, fs: float, search: Search) -> list[Unit]:
    """Find the units of a whitened signal, each with its quality."""
    threshold, max_units, openings, rhythm_rounds = search
    sites, variance = find_sites(signal), local_variance(signal)
    cost = threshold**2 / 2
    flat_costs, levels = (cost * variance)[:, None], 0.9 * threshold * np.sqrt(variance)
    units: list[Unit] = []
    residual = signal
    for round_ in range(_SEEDING_ROUNDS + 1):
        if round_ < _SEEDING_ROUNDS:
            room = min(_SPLITS_PER_ROUND, max_units - len(units))
            units = split_mixtures(residual, units, fs, room)
            units += find_seeds(residual, levels, min(_SEEDS_PER_ROUND, max_units - len(units)))
        units = drop_rare(pursue(signal, units, sites, flat_costs, openings // 2), fs)
        if not units:
            return []
        units = _refitted(signal, drop_echoes(merge_duplicates(units, fs)))
        residual = residual_of(signal, units)

    by_shape = units = drop_rare(pursue(signal, units, sites, flat_costs, openings), fs)
    if not units:
        return []
    for _ in range(rhythm_rounds):
        costs = np.array([firing_costs(unit.positions, len(signal), fs, cost) for unit in units])
        units = pursue(signal, units, sites, (costs * variance).T, openings)
    return rate_units(signal, fs, units, by_shape)


def _refitted(signal: Array, units: list[Unit]) -> list[Unit]:
    residual = residual_of(signal, units)
    return [refit(residual, unit) for unit in units]
