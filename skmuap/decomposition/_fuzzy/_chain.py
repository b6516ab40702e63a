"""Choosing a train among the spikes that the rules accept.

ΔIPI depends on which spike came before, so one wrong choice would mislead all later ones.
Dynamic programming weighs whole trains instead.
"""

from typing import NamedTuple

import numpy as np

from ..._signal import Array
from ._inference import FuzzySystem

# Earlier spikes that each may follow. More bridge gaps in a crowded signal, but cost time.
_PREDECESSORS = 24
# In reference intervals: up to three missed firings. After it, a train starts afresh.
_LONGEST_GAP = 4.5
# In reference intervals. A spike that comes sooner is another unit's.
_SHORTEST_GAP = 0.45
# What a spike of usual misfit adds to a train. More favours long trains over regular ones.
_REWARD = 6.0
# The power of the misfit by which that reward falls. More would lose superposed firings.
_SHAPE_WEIGHT = 0.5
# Taken from each reward, so that a spike which fits very badly is a loss.
_FIRING_COST = 1.0
# The usual scatter of a unit's intervals, as a share of their mean.
_INTERVAL_SPREAD = 0.16
# For each missed firing. A higher cost fills more gaps, with doubtful spikes too.
_MISS_COST = 2.5


class Spikes(NamedTuple):
    """Times, ΔA and C; and the squared distance to Fref, where 1 is usual for the train."""

    times: Array
    amplitude: Array
    correlation: Array
    misfit: Array


def best_chain(spikes: Spikes, interval: float, system: FuzzySystem) -> tuple[Array, Array, Array]:
    """Indices of the best train in which each spike has SDB > SDR, with those two scores."""
    # A spike that starts a train has no interval, and counts as on time.
    shapes = system.match_shapes(spikes.amplitude, spikes.correlation)
    on_time = system.conclude(shapes, np.zeros(1))
    possible = np.flatnonzero(on_time[0] > on_time[1])
    times, misfit, shapes = spikes.times[possible], spikes.misfit[possible], shapes[..., possible]
    before = np.arange(len(times))[:, None] - np.arange(1, _PREDECESSORS + 1)
    gaps = np.where(before >= 0, times[:, None] - times[before.clip(0)], np.inf) / interval
    later, slot = np.nonzero((gaps > _SHORTEST_GAP) & (gaps < _LONGEST_GAP))
    multiple = np.rint(gaps[later, slot]).clip(1)
    deviation = np.abs(gaps[later, slot] - multiple)
    sdb, sdr = system.conclude(shapes[..., later], deviation)
    cost = 0.5 * (deviation / _INTERVAL_SPREAD) ** 2 / multiple + _MISS_COST * (multiple - 1)
    links = np.full(gaps.shape, -np.inf)
    links[later, slot] = np.where(sdb > sdr, -cost, -np.inf)

    fresh_after = np.searchsorted(times, times - _LONGEST_GAP * interval) - 1
    # A superposed firing fits badly, yet is worth more than a gap.
    merit = _REWARD * np.maximum(misfit, 0.5) ** -_SHAPE_WEIGHT - _FIRING_COST
    chain = _search(merit, links, fresh_after)
    gap = np.diff(times[chain], prepend=-1e9) / interval
    deviation = np.where(gap < _LONGEST_GAP, np.abs(gap - np.rint(gap).clip(1)), 0)
    return possible[chain], *system.conclude(shapes[..., chain], deviation)


def _search(merit: Array, links: Array, fresh_after: Array) -> Array:
    """``links[i, k]`` is the gain of following spike ``i - k - 1``. Returns the best chain."""
    fresh_cost = _MISS_COST * _LONGEST_GAP
    totals = np.zeros(_PREDECESSORS + len(merit))
    own_totals = totals[_PREDECESSORS:]
    previous = np.full(len(merit), -1)
    best_so_far = np.zeros(len(merit), int)
    for index, (gains, earlier) in enumerate(zip(links[:, ::-1], fresh_after, strict=True)):
        options = totals[index : index + _PREDECESSORS] + gains
        choice = int(options.argmax())
        total, source = max((options[choice], index - _PREDECESSORS + choice), (0.0, -1))
        if earlier >= 0 and own_totals[best_so_far[earlier]] - fresh_cost > total:
            total, source = own_totals[best_so_far[earlier]] - fresh_cost, best_so_far[earlier]
        own_totals[index], previous[index] = total + merit[index], source
        leader = best_so_far[max(0, index - 1)]
        best_so_far[index] = index if own_totals[index] > own_totals[leader] else leader
    chain = list(best_so_far[-1:])
    while chain and previous[chain[-1]] >= 0:
        chain.append(previous[chain[-1]])
    return np.array(chain[::-1], dtype=np.intp)
