"""From a recording to trains of firing times, in epochs that keep the cost linear."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..._containers import Recording
from ..._parameters import SURE_QUALITY
from ..._signal import Array
from ..._signal._trains import NO_GAPS, SAME_MUAP_S
from .._alignment import unlikeness
from .._base import outside_faults, without_repeats
from .._pursuit import WIDTH, Unit
from .._whitening import Whitener
from ._drift import without_shared_drift
from ._revision import drop_followers
from ._sorting import Search, sort_spikes

# Brings the low band of what the units leave up to about the level of the high one.
_SLOW_GAIN = 2.2
# A late part of a MUAP can follow its main spike by tens of ms, but precedes the next firing.
LATEST_SATELLITE_S = 0.03
# Allows for jitter between the parts of one MUAP. Separate units seldom keep step so closely.
_LAG_SPREAD_S = 0.0012

# Longer epochs give each unit more firings, but the seeds then come from fewer of them.
_LONGEST_EPOCH_S = 15
# Squared distance between epochs, as a share of the templates' energy. A higher limit follows
# faster change, but may link two different units.
_MOST_CHANGE = 0.5
# Only the units that fired last can be continued, which bounds the cost of each link.
_REMEMBERED_UNITS = 64


class Train(NamedTuple):
    times: Array
    quality: float


class View(NamedTuple):
    """How the signal is sharpened, in multiples of the usual settings."""

    rate: float = 1.0
    jitter: float = 1.0
    slow_gain: float = 1.0


_USUAL_VIEW = View()


def find_trains(
    recording: Recording,
    search: Search,
    gaps_s: Array,
    known: Sequence[Array] = (),
    view: View = _USUAL_VIEW,
) -> list[Train]:
    """``known`` holds the firing times of units to start from."""
    whitener = Whitener(recording, view.rate, view.jitter)
    if not whitener.has_background:
        return []
    fs = whitener.fs
    signal = without_shared_drift(whitener.whitened(view.slow_gain * _SLOW_GAIN), fs)
    units = sort_in_epochs(signal, fs, search, [times * fs for times in known], gaps_s * fs)
    # Of units that fire in step, and so are one, that with the most good firings stays.
    units.sort(key=lambda unit: -(unit.quality**3) * len(unit.positions))
    if search.any_rhythm:
        # A clear unit's quality is capped, so its own faint echo might outrank it.
        units.sort(
            key=lambda unit: -unit.energy * len(unit.positions) * (unit.quality > SURE_QUALITY)
        )
    units = drop_followers(units, LATEST_SATELLITE_S * fs, _LAG_SPREAD_S * fs)
    trains = [
        Train(
            without_repeats(outside_faults(recording, unit.positions / fs), SAME_MUAP_S),
            unit.quality,
        )
        for unit in units
    ]
    return [train for train in trains if len(train.times)]


def sort_in_epochs(
    signal: Array, fs: float, search: Search, known: list[Array], gaps: Array = NO_GAPS
) -> list[Unit]:
    n_epochs = int(np.ceil(len(signal) / fs / _LONGEST_EPOCH_S))
    units: list[Unit] = []
    for start, stop in pairwise(np.linspace(0, len(signal), n_epochs + 1).astype(int)):
        first = max(0, start - 2 * WIDTH)
        found = []
        given = [own[(own >= start) & (own < stop)] - first for own in known]
        for unit in sort_spikes(signal[first : stop + 2 * WIDTH], fs, search, given, gaps - first):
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
