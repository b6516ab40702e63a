"""Choosing a train among the spikes. In both ways, a spike joins only where SDB exceeds SDR.

ΔIPI depends on which spike came before. The paper judges one spike after another, so one wrong
choice misleads the next. The train search weighs whole trains, by dynamic programming.
"""

from typing import NamedTuple

import numpy as np

from ..._signal import Array
from ..._signal._compiled import compiled
from ._inference import FuzzySystem

# In reference intervals: up to three missed firings. After it, a train starts afresh.
_LONGEST_GAP = 4.5
# Earlier spikes that each may follow. More bridge gaps in a crowded signal, but cost time.
_PREDECESSORS = 40
# For each missed firing, on the scale of SDB - SDR. More fills more gaps, with doubtful spikes too.
_MISS_COST = 0.7
# The closeness under which a spike's fit counts against it: that of six times the usual misfit.
_NEUTRAL_FIT = 0.4


class Spikes(NamedTuple):
    """Times, ΔA and C; and the squared distance to Fref, where 1 is usual for the train."""

    times: Array
    amplitude: Array
    correlation: Array
    misfit: Array


def one_by_one(
    spikes: Spikes, interval: float, system: FuzzySystem, first: int
) -> tuple[Array, Array, Array]:
    """From the spike ``first`` outwards, judge each by its interval from the last accepted."""
    verdicts, table = _for_each_interval_set(spikes, system)
    scores = np.zeros((2, len(spikes.times)))
    _walk(spikes.times / interval, verdicts, table, first, scores)
    chain = np.flatnonzero(scores[0] > scores[1])
    return chain, scores[0, chain], scores[1, chain]


def best_chain(
    spikes: Spikes, interval: float, system: FuzzySystem, fit_weight: float = 0.0
) -> tuple[Array, Array, Array]:
    """The train with the greatest sum of SDB - SDR, less a cost for each missed firing.

    C hardly differs between close fits, so with ``fit_weight`` their misfit counts in the sum too.
    """
    verdicts, table = _for_each_interval_set(spikes, system)
    possible = np.flatnonzero((verdicts[:, 0] > verdicts[:, 1]).any(axis=1))
    bonus = fit_weight * (
        np.maximum(spikes.misfit[possible], 0.5, dtype=float) ** -0.5 - _NEUTRAL_FIT
    )
    previous, scores, last = _search(
        spikes.times[possible] / interval, verdicts[possible], table, bonus
    )
    chain = []
    while last >= 0:
        chain.append(last)
        last = previous[last]
    chain.reverse()
    return possible[chain], scores[0, chain], scores[1, chain]


def _for_each_interval_set(spikes: Spikes, system: FuzzySystem) -> tuple[Array, Array]:
    verdicts = system.match_shapes(spikes.amplitude, spikes.correlation)
    return verdicts, np.column_stack([system.interval.universe, system.interval.degrees.T])


@compiled
def _conclude(verdict: Array, table: Array, gap: float) -> tuple[float, float]:
    """SDB and SDR of a spike that comes ``gap`` reference intervals after the last.

    Each row of ``table`` is a value of ΔIPI, and then its degree in each set.
    """
    last = len(table) - 1
    deviation = min(abs(gap - max(np.rint(gap), 1.0)), table[last, 0])
    below = 0
    for row in range(1, len(table)):
        below += table[row, 0] <= deviation
    above = min(below + 1, last)
    share = (deviation - table[below, 0]) / max(table[above, 0] - table[below, 0], 1e-30)
    sdb = sdr = 0.0
    for index in range(3):
        low, high = table[below, 1 + index], table[above, 1 + index]
        degree = low + share * (high - low)
        sdb = max(sdb, min(degree, verdict[0, index]))
        sdr = max(sdr, min(degree, verdict[1, index]))
    return sdb, sdr


@compiled
def _walk(times: Array, verdicts: Array, table: Array, first: int, scores: Array) -> None:
    # The first spike has no interval, and counts as on time.
    scores[0, first], scores[1, first] = _conclude(verdicts[first], table, 1.0)
    for step in (1, -1):
        last = first
        for index in range(first + step, len(times) if step > 0 else -1, step):
            sdb, sdr = _conclude(verdicts[index], table, abs(times[index] - times[last]))
            scores[0, index], scores[1, index] = sdb, sdr
            if sdb > sdr:
                last = index


@compiled
def _search(times: Array, verdicts: Array, table: Array, bonus: Array) -> tuple[Array, Array, int]:
    """Each spike's best predecessor, its SDB and SDR after that one, and the best train's end."""
    size = len(times)
    totals, scores = np.empty(size), np.zeros((2, size))
    previous, leaders = np.empty(size, np.int64), np.empty(size, np.int64)
    leader = paused = -1
    for index in range(size):
        while times[paused + 1] <= times[index] - _LONGEST_GAP:
            paused += 1
        # A spike that starts a train, or ends a pause, counts as on time.
        sdb, sdr = _conclude(verdicts[index], table, 1.0)
        best, source = 0.0, -1
        if (
            paused >= 0
            and leaders[paused] >= 0
            and totals[leaders[paused]] > _MISS_COST * _LONGEST_GAP
        ):
            best, source = totals[leaders[paused]] - _MISS_COST * _LONGEST_GAP, leaders[paused]
        best = best + sdb - sdr if sdb > sdr else -1e30
        scores[0, index], scores[1, index] = sdb, sdr
        for other in range(index - 1, max(paused, index - 1 - _PREDECESSORS), -1):
            gap = times[index] - times[other]
            sdb, sdr = _conclude(verdicts[index], table, gap)
            total = totals[other] + sdb - sdr - _MISS_COST * max(np.rint(gap) - 1, 0.0)
            if sdb > sdr and total > best:
                best, source = total, other
                scores[0, index], scores[1, index] = sdb, sdr
        totals[index], previous[index] = best + bonus[index], source
        if totals[index] > (totals[leader] if leader >= 0 else 0.0):
            leader = index
        leaders[index] = leader
    return previous, scores, leader
