"""Stage 5: make a firing cheap where a unit's rhythm expects one, and dear where it does not."""

import numpy as np

from ..._signal import Array
from ..._signal._compiled import compiled
from .._pursuit import Unit

# The density of intervals is tabulated up to this many typical intervals, in so many steps each.
_LONGEST, STEPS = 6, 25
# Samples within which a firing is the one at the site itself, and not its neighbour.
_SAME_FIRING = 30
# The share of intervals near the typical one. With fewer, guidance would invent a rhythm.
_LEAST_REGULAR = 0.4
# Density of a firing at any time at all, per typical interval. It lets a clear spike count even off
# the beat; a higher value trusts the rhythm less.
_SURPRISE = 0.02
# A unit with a rhythm is known to be real. More finds fainter firings, and more false ones.
_DISCOUNT = 2.0


def firing_costs(unit: Unit, sites: Array, cost: float) -> Array:
    """Minus the log odds of a firing at each site, given the unit's other firings."""
    beat = unit.rhythm
    if not beat.regular > _LEAST_REGULAR:
        return np.full(len(sites), cost)
    spread, missed = min(max(beat.variation, 0.1), 0.3), min(max(1 - beat.accuracy, 0.03), 0.5)
    odds = _log_odds(unit.positions, sites, beat.interval_s * unit.fs, log_density(spread, missed))
    return np.maximum(cost - _DISCOUNT - odds, 1)


@compiled
def log_density(spread: float, missed: float) -> Array:
    table = np.empty(_LONGEST * STEPS + 1)
    for index in range(len(table)):
        ratio = index / STEPS
        density = _SURPRISE * min(max(ratio / 0.5, 0.1), 1.0) ** 2
        for count in range(1, _LONGEST):
            width = spread * count**0.5
            density += (
                missed ** (count - 1)
                * np.exp(-0.5 * ((ratio - count) / width) ** 2)
                / (2.5 * width)
            )
        table[index] = np.log(density)
    return table


@compiled
def _log_odds(positions: Array, sites: Array, interval: float, table: Array) -> Array:
    odds = np.empty(len(sites))
    scale, top = STEPS / interval, len(table) - 1.0
    before = after = 0
    for index in range(len(sites)):
        site = sites[index]
        while before < len(positions) and positions[before] < site - _SAME_FIRING:
            before += 1
        while after < len(positions) and positions[after] < site + _SAME_FIRING:
            after += 1
        since = (site - positions[before - 1]) * scale if before else top
        until = (positions[after] - site) * scale if after < len(positions) else top
        odds[index] = (
            table[int(min(since + 0.5, top))]
            + table[int(min(until + 0.5, top))]
            - table[int(min(since + until + 0.5, top))]
        )
    return odds
