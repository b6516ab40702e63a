"""Stage 4: split, merge and drop units by their shapes and their firing."""

import numpy as np

from ..._signal import Array, nearest_distance
from ..._signal._trains import fires_at_fixed_lag, take_turns
from .._alignment import unlikeness
from .._mixtures import halve, is_mixed
from ._units import WIDTH, Unit, misfits, tapered

# Fewer give neither a steady template nor enough intervals to show a rhythm.
FEWEST_FIRINGS = 5
_LEAST_DISTANCE = 8.0  # squared, in noise variances: closer templates cannot be told apart
# In samples. More finds the looser parts of a MUAP, but may drop a unit that is in step by chance.
_ECHO_JITTER = 8


def split_mixtures(residual: Array, units: list[Unit], fs: float, most: int) -> list[Unit]:
    """Halve each unit that fires too soon after itself, along its main difference of shape."""
    result = []
    for unit in sorted(units, key=lambda unit: -unit.energy):
        halves = _halve(residual, unit) if most > 0 and is_mixed(unit.positions / fs) else [unit]
        most -= len(halves) - 1
        result += halves
    return result


def _halve(residual: Array, unit: Unit) -> list[Unit]:
    halves = halve(misfits(residual, unit), FEWEST_FIRINGS)
    if halves is None:
        return [unit]
    side, one, other = halves
    if ((one - other) ** 2).sum() < _LEAST_DISTANCE:
        return [unit]
    pairs = [(one, side), (other, ~side)]
    return [Unit(unit.template + tapered(shift), unit.positions[own]) for shift, own in pairs]


def merge_duplicates(units: list[Unit], fs: float) -> list[Unit]:
    """Join units that look alike and take turns, as the parts of one unit's train do."""
    relative, delays = unlikeness(np.array([unit.template for unit in units]))
    energy = np.array([unit.energy for unit in units])
    distances = relative * (energy[:, None] + energy) / 2
    kept = dict(enumerate(units))
    for a, b in sorted(np.argwhere(np.triu(relative < 0.8, 1)), key=lambda ab: relative[*ab]):
        if a not in kept or b not in kept:
            continue
        if len(kept[a].positions) < len(kept[b].positions):
            a, b = b, a
        own, other = kept[a].positions, kept[b].positions - delays[a, b]
        if distances[a, b] < _LEAST_DISTANCE / 2 or take_turns(
            own / fs, other / fs, relative[a, b]
        ):
            fresh = other[nearest_distance(other, own) > WIDTH]
            kept[a] = Unit(kept[a].template, np.sort(np.r_[own, fresh]))
            del kept[b]
    return list(kept.values())


def drop_echoes(units: list[Unit]) -> list[Unit]:
    """Drop each unit that mostly fires at a fixed lag from a larger one, and so is part of it."""
    kept: list[Unit] = []
    for unit in sorted(units, key=lambda unit: -unit.energy * len(unit.positions)):
        if not any(
            fires_at_fixed_lag(
                unit.positions, other.positions, max_lag=WIDTH / 2, max_jitter=_ECHO_JITTER
            )
            for other in kept
        ):
            kept.append(unit)
    return kept


def drop_rare(units: list[Unit], fs: float) -> list[Unit]:
    """Drop units with few firings and no rhythm: they are superpositions or noise."""
    return [
        unit
        for unit in units
        if len(unit.positions) >= FEWEST_FIRINGS
        and (len(unit.positions) * fs >= 1.5 * np.ptp(unit.positions))
    ]
