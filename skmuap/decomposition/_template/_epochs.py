"""Long recordings are sorted in epochs, which keeps the cost linear."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..._signal import Array
from .._alignment import unlikeness
from ._effort import Search
from ._sorting import sort_spikes
from ._units import WIDTH, Unit

# Longer epochs give each unit more firings, but the seeds then come from fewer of them.
_LONGEST_EPOCH_S = 15
# Squared distance between epochs, as a share of the templates' energy. A higher limit follows
# faster change, but may link two different units.
_MOST_CHANGE = 0.5
# Only the units that fired last can be continued, which bounds the cost of each link.
_REMEMBERED_UNITS = 64


def sort_in_epochs(signal: Array, fs: float, search: Search, known: list[Array]) -> list[Unit]:
    n_epochs = int(np.ceil(len(signal) / fs / _LONGEST_EPOCH_S))
    units: list[Unit] = []
    for start, stop in pairwise(np.linspace(0, len(signal), n_epochs + 1).astype(int)):
        first = max(0, start - 2 * WIDTH)
        found = []
        given = [own[(own >= start) & (own < stop)] - first for own in known]
        for unit in sort_spikes(signal[first : stop + 2 * WIDTH], fs, search, given):
            # Both epochs see a firing on their border; link() keeps it once.
            positions = unit.positions + first
            own = positions[(positions > start - WIDTH) & (positions < stop + WIDTH)]
            found += [replace(unit, positions=own)] if len(own) else []
        units = link(units, found)
    return units


def link(known: list[Unit], found: list[Unit]) -> list[Unit]:
    """Continue each known unit with the found one that looks like it; the rest are new."""
    if not known or not found:
        return known + found
    known = sorted(known, key=lambda unit: -unit.positions[-1])
    recent = known[:_REMEMBERED_UNITS]
    changes, delays = unlikeness(
        np.array([unit.templates[-1] for unit in recent] + [unit.templates[0] for unit in found])
    )
    change = changes[: len(recent), len(recent) :]
    continued = set()
    for old, new in zip(*linear_sum_assignment(np.minimum(change, _MOST_CHANGE)), strict=True):
        if change[old, new] < _MOST_CHANGE:
            known[old] = _joined(known[old], found[new], delays[old, len(recent) + new])
            continued.add(new)
    return known + [unit for index, unit in enumerate(found) if index not in continued]


def _joined(earlier: Unit, later: Unit, delay: float) -> Unit:
    """The later template serves from here on, so earlier firings move to its point in time."""
    before = earlier.positions + delay
    after = later.positions[later.positions > before[-1] + WIDTH]
    quality = np.average([earlier.quality, later.quality], weights=[len(before), len(after)])
    return replace(later, positions=np.concatenate([before, after]), quality=float(quality))
