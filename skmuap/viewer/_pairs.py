"""The evidence that two units are one: their shapes, and how their firings lie to each other."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._containers import Decomposition
from .._containers._editing import merging_lag
from .._signal import Array, nearest_distance
from .._signal._trains import REFRACTORY_S, SAME_MUAP_S, fires_at_fixed_lag
from ..decomposition._alignment import unlikeness
from ._traces import highpassed, spike_highpass_hz

# Added to both counts of clashes, so that a few firings count as little evidence.
_PRIOR_CLASHES = 2
# Under the first, two trains avoid each other. Under the second, two shapes are alike.
_FEW_CLASHES, _ALIKE = 0.45, 0.3
# Further than this from a unit's firings, it is silent, and no firing could clash with it.
_ACTIVE_S = 0.15


class Pair(NamedTuple):
    """All is counted after the shift by ``lag_s`` that a merge gives the other's firings.

    ``twins`` are firings that both have. ``clashes`` are the others that come too soon for one
    unit, and ``chance`` is how many of those two independent units would have.
    """

    lag_s: float
    difference: float
    twins: int
    clashes: int
    chance: float
    is_locked: bool

    @property
    def clash_ratio(self) -> float:
        return (self.clashes + _PRIOR_CLASHES) / (self.chance + _PRIOR_CLASHES)

    @property
    def doubt(self) -> float:
        """A sort key, which is lowest for the pair that is likeliest to be one unit."""
        return self.difference + min(self.clash_ratio, 1.0)

    @property
    def verdict(self) -> str:
        if self.is_locked:
            return "fixed lag"
        if self.clash_ratio < _FEW_CLASHES:
            return "likely one" if self.difference < _ALIKE else "unclear"
        # With few firings even none would not be few enough.
        is_too_short = _PRIOR_CLASHES / (self.chance + _PRIOR_CLASHES) >= _FEW_CLASHES
        return "unclear" if is_too_short and self.difference < _ALIKE else "likely two"


class Pairs:
    """The pairs of one set of units after another. Only those of changed units are judged anew."""

    def __init__(self) -> None:
        self._known: dict[tuple[int, int], Pair] = {}

    def likeliest(self, units: Decomposition) -> list[tuple[int, int, Pair]]:
        """The unit with more firings comes first in each, as its timing is the one to keep."""
        keys = [
            hash((template.tobytes(), train.tobytes()))
            for template, train in zip(units.templates, units.firings, strict=True)
        ]
        by_count = sorted(range(units.n_units), key=lambda unit: -len(units.firings[unit]))
        found = [
            (a, b, self._known.get((keys[a], keys[b])) or judge(units, a, b))
            for a, b in combinations(by_count, 2)
        ]
        self._known = {(keys[a], keys[b]): pair for a, b, pair in found}
        return sorted(found, key=lambda each: each[2].doubt)


def judge(units: Decomposition, unit: int, other: int) -> Pair:
    fs, templates = units.recording.fs, units.templates[[unit, other]]
    lag_s = merging_lag(*templates) / fs
    own, moved = units.firings[unit], units.firings[other] + lag_s
    distances = nearest_distance(moved, own)
    is_twin = distances < SAME_MUAP_S
    intervals = np.diff(own, append=np.inf)
    covered_s, active_s = (np.minimum(intervals, 2 * s).sum() for s in (REFRACTORY_S, _ACTIVE_S))
    is_locked = len(moved) > 4 and fires_at_fixed_lag(
        moved, own, max_lag=REFRACTORY_S, max_jitter=SAME_MUAP_S
    )
    return Pair(
        lag_s,
        difference=float(unlikeness(highpassed(templates, fs, spike_highpass_hz(fs)))[0][0, 1]),
        twins=int(is_twin.sum()),
        clashes=int((distances[~is_twin] < REFRACTORY_S).sum()),
        chance=float((distances < _ACTIVE_S).sum() * covered_s / (active_s or 1)),
        is_locked=is_locked and is_twin.mean() <= 0.5,
    )


def lags_between(own: Array, other: Array, most_s: float) -> Array:
    """How long after each own firing each of the other's comes, for the cross-correlogram."""
    firsts, stops = np.searchsorted(other, own - most_s), np.searchsorted(other, own + most_s)
    parts = [other[first:stop] - time for time, first, stop in zip(own, firsts, stops, strict=True)]
    return np.concatenate([[], *parts])
