"""A quick search for the spikes around one site, which proposes sets for the model to judge.

``scores[t, k]`` is how much placing template ``k`` at sample ``t`` would lower half the squared
residual. ``overlaps[k, p]`` is what placing ``k`` at phase ``p`` takes from the scores around it,
so the search never touches the signal. A spike is a row of (template, position in phases).
"""

import numpy as np

from ..._signal import Array
from ..._signal._compiled import compiled, inner
from .._alignment import PHASES, TAPS
from .._waveforms import INTERPOLATOR, copy, interpolate
from ._units import WIDTH

MOST_SPIKES = 7
# Samples on each side of a site that are solved together. More untangle longer overlaps, slowly.
REACH = 20
FOLD = 5  # must divide the number of samples between the margins
MARGIN = TAPS // 2 + 1
SPAN = 2 * (REACH + MARGIN)

# Every distance between a spike at a site and a score there.
LAGS = 2 * (SPAN - MARGIN) + 1
_NO_OPENING = np.float32(-1e30)


@compiled
def place(scores: Array, overlaps: Array, unit: int, position: int, sign: float) -> None:
    """Add a spike (``sign=1``) or take it back (``sign=-1``).

    Its sample must be from ``MARGIN - 1`` to ``SPAN - MARGIN``, or the table would not reach.
    """
    n_units, start = scores.shape[1], position // PHASES - LAGS // 2
    # One flat loop runs on vectors. Views of the arrays would cost as much as the loop itself.
    offset = np.uint64(((unit * PHASES + position % PHASES) * LAGS - start) * n_units)
    factor, target, source = np.float32(sign), scores.flat, overlaps.flat
    for index in range(np.uint64(SPAN * n_units)):
        target[index] -= factor * source[offset + index]


@inner
def _gain(scores: Array, costs: Array, unit: int, position: int) -> float:
    sample, phase = position // PHASES, position % PHASES
    total = -costs[unit]
    for tap in range(TAPS):
        total += INTERPOLATOR[phase, tap] * scores[sample + tap + 1 - TAPS // 2, unit]
    return total


@compiled
def refine(scores: Array, unit: int, sample: int) -> int:
    before, at, after = scores[sample - 1, unit], scores[sample, unit], scores[sample + 1, unit]
    curvature = before - 2 * at + after
    shift = min(0.5, max(-0.5, (before - after) / (2 * curvature))) if curvature < 0 else 0.0
    return int((sample + shift) * PHASES + 0.5)


@inner
def _fold(scores: Array, tops: Array) -> None:
    """``tops[r, k]`` becomes the best score of ``k`` in rows ``r``, ``r + FOLD``, and so on.

    Flat loops run on vectors, which a scan for each template would not.
    """
    source, target, size = scores.flat, tops.flat, np.uint64(tops.size)
    first = np.uint64(MARGIN * scores.shape[1])
    for index in range(size):
        top = source[first + index]
        for part in range(np.uint64(1), np.uint64(2 * REACH // FOLD)):
            top = max(top, source[first + index + part * size])
        target[index] = top


@inner
def _best_spike(
    scores: Array, costs: Array, slack: Array, tops: Array, floor: float
) -> tuple[int, int, float]:
    """The template, position and gain of the best spike, if it gains more than ``floor``."""
    _fold(scores, tops)
    best_unit, best_position, best_gain = 0, 0, floor
    for unit in range(scores.shape[1]):
        top = tops[0, unit]
        for row in range(1, FOLD):
            top = max(top, tops[row, unit])
        if top + slack[unit] - costs[unit] <= best_gain:
            continue
        sample = MARGIN
        while tops[sample - MARGIN, unit] < top:
            sample += 1
        while scores[sample, unit] < top:
            sample += FOLD
        position = refine(scores, unit, sample)
        gain = _gain(scores, costs, unit, position)
        if gain > best_gain:
            best_unit, best_position, best_gain = unit, position, gain
    return best_unit, best_position, best_gain


@inner
def descend(
    scores: Array,
    costs: Array,
    overlaps: Array,
    slack: Array,
    tops: Array,
    spikes: Array,
    count: int,
) -> int:
    """Add spikes and choose each anew, until neither helps. Returns their count."""
    total = 0.0
    for _ in range(MOST_SPIKES + 2):
        before = total
        unit, position, gain = _best_spike(scores, costs, slack, tops, 0.0)
        if gain > 0 and count < MOST_SPIKES:
            place(scores, overlaps, unit, position, 1.0)
            spikes[count, 0], spikes[count, 1] = unit, position
            count, total = count + 1, total + gain
        index = 0
        while index < count:
            place(scores, overlaps, spikes[index, 0], spikes[index, 1], -1.0)
            held = _gain(scores, costs, spikes[index, 0], spikes[index, 1])
            unit, position, gain = _best_spike(scores, costs, slack, tops, max(held, 0.0))
            if gain > max(held, 0.0):
                spikes[index, 0], spikes[index, 1] = unit, position
            total += gain - held
            if gain > 0:
                place(scores, overlaps, spikes[index, 0], spikes[index, 1], 1.0)
                index += 1
            else:
                count -= 1
                spikes[index, 0], spikes[index, 1] = spikes[count, 0], spikes[count, 1]
        if total - before < 0.5:
            break
    return count


@inner
def list_openings(scores: Array, openings: Array) -> None:
    """``openings`` becomes the scores between the margins, where they are local maxima in time."""
    source, target, row = scores.flat, openings.flat, np.uint64(scores.shape[1])
    first = np.uint64(MARGIN) * row
    for index in range(np.uint64(openings.size)):
        score = source[first + index]
        is_peak = (source[first + index - row] < score) & (score >= source[first + index + row])
        target[index] = score if is_peak else _NO_OPENING


@inner
def next_opening(openings: Array) -> tuple[int, int]:
    """Take the best opening that is left. Returns its template, or -1, and its sample."""
    flat, best = openings.flat, _NO_OPENING
    for index in range(np.uint64(openings.size)):
        best = max(best, flat[index])
    for index in range(np.uint64(openings.size if best > _NO_OPENING else 0)):
        if flat[index] == best:
            flat[index] = _NO_OPENING
            row, unit = divmod(np.int64(index), openings.shape[1])
            return unit, MARGIN + row
    return -1, 0


@compiled
def correlate(signal: Array, columns: Array, lagged: Array, products: Array) -> None:
    """``products[t, k]`` becomes that of column ``k`` with the signal from ``t`` on."""
    for lag in range(np.uint64(len(lagged))):
        for index in range(np.uint64(lagged.shape[1])):  # a constant would be unrolled, and slow
            lagged[lag, index] = signal[lag + index]
    np.dot(lagged, columns, products)


@inner
def tabulate_overlaps(bank: Array, columns: Array, overlaps: Array) -> None:
    """The product of each template at each phase with every other at each lag."""
    n_units = len(bank)
    n_lags = LAGS + TAPS
    padded = np.zeros(n_lags + WIDTH, np.float32)
    lagged = np.empty((n_lags, WIDTH), np.float32)
    whole = np.empty((n_lags, n_units), np.float32)
    for unit in range(n_units):
        copy(bank[unit, 0], padded[n_lags // 2 : n_lags // 2 + WIDTH])
        correlate(padded, columns, lagged, whole)
        energy = whole[n_lags // 2, unit]
        for lag in range(n_lags):
            whole[lag, unit] += energy  # a unit cannot fire on top of itself
        flat = whole.reshape(-1)
        copy(flat[TAPS // 2 * n_units :], overlaps[unit, 0].reshape(-1))
        for phase in range(1, PHASES):
            interpolate(flat, PHASES - phase, n_units, overlaps[unit, phase].reshape(-1))
