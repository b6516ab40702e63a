"""The sequential core of the pursuit, compiled by Numba.

``scores[t, k]`` is how much placing template ``k`` at sample ``t`` would lower half the squared
residual. ``overlaps[k, p]`` is what placing ``k`` at phase ``p`` takes from the scores around it,
so the search never touches the signal. A spike is a row of (template, position in phases).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit

from ..._signal import Array
from .._alignment import PHASES, TAPS

_MOST_SPIKES = 7
_FOLD = 5  # must divide twice the reach
_MARGIN = TAPS // 2 + 1


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        return njit(cache=True, fastmath=True, nogil=True)(function)
    except RuntimeError:  # no folder to keep the compiled code in
        return njit(fastmath=True, nogil=True)(function)


@_compiled
def _place(scores: Array, overlaps: Array, unit: int, position: int, sign: float) -> None:
    """Add a spike (``sign=1``) or take it back (``sign=-1``)."""
    table = overlaps[unit, position % PHASES]
    start = position // PHASES - len(table) // 2
    first, last = max(start, 0), min(start + len(table), len(scores))
    target = scores[first:last].reshape(-1)
    source = table[first - start : last - start].reshape(-1)
    factor = np.float32(sign)
    for index in range(len(target)):
        target[index] -= factor * source[index]


@_compiled
def _gain(scores: Array, costs: Array, taps: Array, unit: int, position: int) -> float:
    sample, phase = position // PHASES, position % PHASES
    total = -costs[sample, unit]
    for tap in range(TAPS):
        total += taps[phase, tap] * scores[sample + tap + 1 - TAPS // 2, unit]
    return total


@_compiled
def _refine(scores: Array, unit: int, sample: int) -> int:
    before, at, after = scores[sample - 1, unit], scores[sample, unit], scores[sample + 1, unit]
    curvature = before - 2 * at + after
    shift = min(0.5, max(-0.5, (before - after) / (2 * curvature))) if curvature < 0 else 0.0
    return int((sample + shift) * PHASES + 0.5)


@_compiled
def _fold(scores: Array, tops: Array) -> None:
    """``tops[r, k]`` becomes the best score of ``k`` in rows ``r``, ``r + _FOLD``, and so on.

    Flat loops run on vectors, which a scan for each template would not.
    """
    flat = tops.reshape(-1)
    flat.fill(-1e30)
    for row in range(_MARGIN, len(scores) - _MARGIN, _FOLD):
        rows = scores[row : row + _FOLD].reshape(-1)
        for index in range(len(flat)):
            flat[index] = rows[index] if rows[index] > flat[index] else flat[index]


@_compiled
def _best_spike(
    scores: Array, costs: Array, taps: Array, slack: Array, tops: Array, floor: float
) -> tuple[int, int, float]:
    """The template, position and gain of the best spike, if it gains more than ``floor``."""
    _fold(scores, tops)
    best_unit, best_position, best_gain = 0, 0, floor
    for unit in range(scores.shape[1]):
        top = tops[0, unit]
        for row in range(1, _FOLD):
            top = max(top, tops[row, unit])
        if top + slack[unit] <= best_gain:
            continue
        sample = _MARGIN
        while tops[sample - _MARGIN, unit] < top:
            sample += 1
        while scores[sample, unit] < top:
            sample += _FOLD
        position = _refine(scores, unit, sample)
        gain = _gain(scores, costs, taps, unit, position)
        if gain > best_gain:
            best_unit, best_position, best_gain = unit, position, gain
    return best_unit, best_position, best_gain


@_compiled
def _descend(
    scores: Array,
    costs: Array,
    overlaps: Array,
    taps: Array,
    slack: Array,
    tops: Array,
    spikes: Array,
    count: int,
) -> tuple[int, float]:
    """Add spikes and choose each anew, until neither helps. Returns their count and the gain."""
    total = 0.0
    for _ in range(_MOST_SPIKES + 2):
        before = total
        unit, position, gain = _best_spike(scores, costs, taps, slack, tops, 0.0)
        if gain > 0 and count < _MOST_SPIKES:
            _place(scores, overlaps, unit, position, 1.0)
            spikes[count, 0], spikes[count, 1] = unit, position
            count, total = count + 1, total + gain
        index = 0
        while index < count:
            _place(scores, overlaps, spikes[index, 0], spikes[index, 1], -1.0)
            held = _gain(scores, costs, taps, spikes[index, 0], spikes[index, 1])
            unit, position, gain = _best_spike(scores, costs, taps, slack, tops, max(held, 0.0))
            if gain > max(held, 0.0):
                spikes[index, 0], spikes[index, 1] = unit, position
            total += gain - held
            if gain > 0:
                _place(scores, overlaps, spikes[index, 0], spikes[index, 1], 1.0)
                index += 1
            else:
                count -= 1
                spikes[index, 0], spikes[index, 1] = spikes[count, 0], spikes[count, 1]
        if total - before < 0.5:
            break
    return count, total


@_compiled
def _next_opening(scores: Array, tried: Array) -> tuple[int, int]:
    """The best local maximum of any template's score that has not been tried."""
    best_unit, best_sample, best = -1, 0, -1e30
    for sample in range(_MARGIN, len(scores) - _MARGIN):
        for unit in range(scores.shape[1]):
            score = scores[sample, unit]
            if score > best and not tried[sample, unit]:  # noqa: SIM102 (the rare test comes last)
                if scores[sample - 1, unit] < score >= scores[sample + 1, unit]:
                    best_unit, best_sample, best = unit, sample, score
    if best_unit >= 0:
        tried[best_sample, best_unit] = True
    return best_unit, best_sample


@_compiled
def explain_sites(
    scores: Array,
    costs: Array,
    overlaps: Array,
    taps: Array,
    phases: Array,
    sites: Array,
    openings: int,
    reach: int,
) -> None:
    """Find the best set of spikes around each site in turn, given all the others.

    ``phases[t, k]`` is the phase of template ``k``'s spike at ``t``, or -1; it is updated in place.
    Greedy peeling misreads close superpositions, so it restarts from ``openings`` first spikes.
    """
    size, n_units = 2 * (reach + _MARGIN), scores.shape[1]
    best, trial = np.zeros((_MOST_SPIKES, 2), np.int64), np.zeros((_MOST_SPIKES, 2), np.int64)
    work = np.zeros((size, n_units), np.float32)
    tops, slack = np.zeros((_FOLD, n_units), np.float32), np.zeros(n_units, np.float32)
    middle = overlaps.shape[2] // 2
    for unit in range(n_units):  # the most that a score can rise between two samples
        slack[unit] = overlaps[unit, 0, middle, unit] - overlaps[unit, PHASES // 2, middle, unit]
    tried = np.zeros((size, n_units), np.bool_)
    for site in range(len(sites)):
        start = sites[site] - size // 2
        local, local_costs = scores[start : start + size], costs[start : start + size]
        n_best = 0
        for sample in range(_MARGIN, size - _MARGIN):
            for unit in range(n_units):
                if phases[start + sample, unit] >= 0 and n_best < _MOST_SPIKES:
                    position = sample * PHASES + int(phases[start + sample, unit])
                    _place(scores, overlaps, unit, start * PHASES + position, -1.0)
                    best[n_best, 0], best[n_best, 1] = unit, position
                    phases[start + sample, unit] = -1
                    n_best += 1
        best_gain, count = -1e30, n_best
        _copy(best, trial)
        tried.fill(False)
        for attempt in range(1 + openings):
            if attempt:
                unit, sample = _next_opening(local, tried)
                if unit < 0 or (attempt > 2 and n_best < 2):
                    break
                trial[0, 0], trial[0, 1], count = unit, _refine(local, unit, sample), 1
            _copy(local, work)
            gain = 0.0
            for index in range(count):
                gain += _gain(work, local_costs, taps, trial[index, 0], trial[index, 1])
                _place(work, overlaps, trial[index, 0], trial[index, 1], 1.0)
            count, more = _descend(work, local_costs, overlaps, taps, slack, tops, trial, count)
            if gain + more > best_gain:
                best_gain, n_best = gain + more, count
                _copy(trial, best)
        for index in range(n_best):
            unit, position = best[index, 0], start * PHASES + best[index, 1]
            if phases[position // PHASES, unit] < 0:
                _place(scores, overlaps, unit, position, 1.0)
                phases[position // PHASES, unit] = position % PHASES


@_compiled
def _copy(source: Array, target: Array) -> None:
    # Slice assignment takes Numba seconds to compile.
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


@_compiled
def place_all(scores: Array, overlaps: Array, phases: Array) -> None:
    """Bring ``scores`` in line with the spikes that ``phases`` already holds."""
    for sample in range(len(phases)):
        for unit in range(phases.shape[1]):
            if phases[sample, unit] >= 0:
                _place(scores, overlaps, unit, sample * PHASES + int(phases[sample, unit]), 1.0)
