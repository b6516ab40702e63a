"""One sweep over the sites of a block: the best set of spikes at each, given all the others.

The spikes found so far are kept in step with the residual. ``state`` has three rows: the residual,
and its variance in each band. ``slots[t]`` lists the spikes at sample ``t`` as
unit * PHASES + phase, or -1. ``banks[block, unit, phase]`` is a template.
"""

import numpy as np

from ..._signal import Array
from ..._signal._compiled import compiled, inner
from .._alignment import PHASES
from .._waveforms import add, copy, copy_table
from ._likelihood import surprise
from ._search import (
    FOLD,
    LAGS,
    MARGIN,
    MOST_SPIKES,
    SPAN,
    correlate,
    descend,
    list_openings,
    next_opening,
    place,
    refine,
    tabulate_overlaps,
)
from ._units import WIDTH

# The samples that the spikes of one site can touch, and two for the filter of the low band.
_LOCAL = SPAN + WIDTH + 1

# Spikes that may share one sample.
SLOTS = 2


@compiled
def explain_sites(
    state: Array,
    slots: Array,
    banks: Array,
    scatter: Array,
    block: int,
    sites: Array,
    costs: Array,
    caution: Array,
    openings: int,
) -> None:
    """Update ``slots`` and ``state`` at each site in turn.

    Greedy peeling misreads close superpositions, so it restarts from ``openings`` first spikes.
    ``costs[site, unit]`` is minus the log odds of a firing. The search multiplies it by
    ``caution[site]``, since it does not know the variance.
    """
    bank, n_units = banks[block], len(scatter)
    columns = np.empty((WIDTH, n_units), np.float32)
    halves = np.zeros(n_units, np.float32)
    for unit in range(n_units):
        for lag in range(WIDTH):
            columns[lag, unit] = bank[unit, 0, lag]
            halves[unit] += bank[unit, 0, lag] ** 2 / 2
    overlaps = np.empty((n_units, PHASES, LAGS, n_units), np.float32)
    tabulate_overlaps(bank, columns, overlaps)
    slack = np.empty(n_units, np.float32)  # the most that a score can rise between two samples
    all_halves = np.empty((SPAN, n_units), np.float32)
    for unit in range(n_units):
        own = overlaps[unit, :, LAGS // 2, unit]
        slack[unit] = own[0] - own[PHASES // 2]
        for sample in range(SPAN):
            all_halves[sample, unit] = halves[unit]

    best, trial = np.zeros((MOST_SPIKES, 2), np.int64), np.zeros((MOST_SPIKES, 2), np.int64)
    scores, left = np.empty((SPAN, n_units), np.float32), np.empty((SPAN, n_units), np.float32)
    local, work = np.empty((3, _LOCAL), np.float32), np.empty((3, _LOCAL), np.float32)
    lagged = np.empty((SPAN, WIDTH), np.float32)
    tops, prices = np.empty((FOLD, n_units), np.float32), np.empty(n_units, np.float32)
    untried = np.empty((SPAN - 2 * MARGIN, n_units), np.float32)
    seen = np.empty(openings + 1, np.int64)
    for site in range(len(sites)):
        start = sites[site] - SPAN // 2
        count = withdraw(state, slots, banks, scatter, start, trial)
        for row in range(3):
            copy(state[row][start - WIDTH // 2 :], local[row])
        correlate(local[0], columns, lagged, scores)
        for index in range(np.uint64(scores.size)):
            scores.flat[index] -= all_halves.flat[index]
        for unit in range(n_units):
            prices[unit] = costs[site, unit] * caution[site]
        n_best = 0 * count  # a literal would make Numba compile the callee twice
        least = surprise(local, bank, scatter, best, n_best, work)
        list_openings(scores, untried)
        for attempt in range(1 + openings):
            seen[attempt] = 0
            if attempt:
                if attempt > 2 and n_best < 2:
                    break
                unit, sample = next_opening(untried)
                if unit < 0 or (n_best == 0 and scores[sample, unit] + slack[unit] < 0):
                    break
                trial[0, 0], trial[0, 1], count = unit, refine(scores, unit, sample), np.int64(1)
                cost = surprise(local, bank, scatter, trial, count, work) + costs[site, unit]
                if cost < least:
                    least, n_best = cost, count
                    copy_table(trial, best)
            elif count == 0:
                continue
            copy_table(scores, left)
            for index in range(count):
                place(left, overlaps, trial[index, 0], trial[index, 1], 1.0)
            count = descend(left, prices, overlaps, slack, tops, trial, count)
            seen[attempt] = _signature(trial, count)
            is_new = count > 0
            for earlier in range(attempt):
                is_new &= seen[earlier] != seen[attempt]
            if is_new:
                count, cost = _judge(local, bank, scatter, costs[site], trial, count, work)
                if cost < least:
                    least, n_best = cost, count
                    copy_table(trial, best)
        for index in range(n_best):
            enter(state, slots, banks, scatter, best[index, 0], start * PHASES + best[index, 1])


@inner
def _judge(
    local: Array, bank: Array, scatter: Array, costs: Array, spikes: Array, count: int, work: Array
) -> tuple[int, float]:
    """Drop the spikes that the model does not need. Returns their count and the total cost."""
    best = surprise(local, bank, scatter, spikes, count, work)
    for index in range(count - 1, -1, -1):
        if count > 1:  # the caller knows the cost of none
            _swap(spikes, index, count - 1)
            without = surprise(local, bank, scatter, spikes, count - 1, work)
            if without < best + costs[spikes[count - 1, 0]]:
                best, count = without, count - 1
    for index in range(count):
        best += costs[spikes[index, 0]]
    return count, best


@inner
def _swap(spikes: Array, one: int, other: int) -> None:
    for column in range(2):
        spikes[one, column], spikes[other, column] = spikes[other, column], spikes[one, column]


@inner
def _signature(spikes: Array, count: int) -> int:
    """A number that tells sets of spikes apart, whatever their order."""
    total = 0
    for index in range(count):
        total += (spikes[index, 0] * 1009 + spikes[index, 1] // 2 + 7) ** 3
    return total


@inner
def _stamp(
    state: Array, banks: Array, scatter: Array, unit: int, position: int, sign: float
) -> None:
    """Take a spike from the residual and add its variance (``sign=1``), or undo that."""
    sample = position // PHASES
    start, block = sample - WIDTH // 2, sample * len(banks) // state.shape[1]
    add(state[0][start:], banks[block, unit, position % PHASES], -sign)
    add(state[1][start:], scatter[unit, 0], sign)
    add(state[2][start:], scatter[unit, 1], sign)


@inner
def enter(
    state: Array, slots: Array, banks: Array, scatter: Array, unit: int, position: int
) -> None:
    for slot in range(SLOTS):
        if slots[position // PHASES, slot] < 0:
            slots[position // PHASES, slot] = unit * PHASES + position % PHASES
            _stamp(state, banks, scatter, unit, position, 1.0)
            return


@compiled
def enter_all(
    state: Array, slots: Array, banks: Array, scatter: Array, owners: Array, positions: Array
) -> None:
    for index in range(len(owners)):
        enter(state, slots, banks, scatter, owners[index], positions[index])


@inner
def withdraw(
    state: Array, slots: Array, banks: Array, scatter: Array, start: int, spikes: Array
) -> int:
    """Give the spikes near a site back to the residual, list them, and return their count."""
    count = 0
    for sample in range(MARGIN, SPAN - MARGIN):
        for slot in range(SLOTS):
            code = slots[start + sample, slot]
            if code >= 0 and count < MOST_SPIKES:
                unit, position = np.int64(code // PHASES), sample * PHASES + code % PHASES
                _stamp(state, banks, scatter, unit, start * PHASES + position, -1.0)
                slots[start + sample, slot] = -1
                spikes[count, 0], spikes[count, 1] = unit, position
                count += 1
    return count
