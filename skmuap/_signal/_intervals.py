"""Compiled counts of a train's intervals, for ``_trains``. Importing this module loads Numba."""

import numpy as np

from ._arrays import Array
from ._compiled import compiled_exactly

# Firing rates from 40 down to 2 Hz, in steps of under 7 %.
_CANDIDATE_INTERVALS_S = np.geomspace(0.025, 0.5, 48)
# Intervals are counted in bins of 2 %. Each bin supports the candidates near it, and less so those
# near half of it, since a missed firing doubles an interval.
_BIN_EDGES_S = np.geomspace(0.01, 1.4, 250)
_RATIOS = np.r_[_BIN_EDGES_S / 1.01, np.inf][:, None] / _CANDIDATE_INTERVALS_S
_SUPPORT = np.exp(-0.5 * ((_RATIOS - 1) / 0.15) ** 2) + 0.4 * np.exp(
    -0.5 * ((_RATIOS - 2) / 0.21) ** 2
)
_SUPPORT[_SUPPORT < 1e-12] = 0  # tiny numbers are slow to add


def modal_interval(intervals: Array) -> float:
    """The mean of the intervals near the best supported one; if none is near, their median."""
    support = np.zeros(len(_CANDIDATE_INTERVALS_S))
    total, count = _near_the_mode(intervals, _BIN_EDGES_S.searchsorted(intervals), support)
    return float(total / count if count else np.median(intervals))


@compiled_exactly
def _near_the_mode(intervals: Array, bins: Array, support: Array) -> tuple[float, int]:
    for own in bins:
        for candidate in range(len(support)):
            support[candidate] += _SUPPORT[own, candidate]
    best = 0
    for candidate in range(len(support)):
        best = candidate if support[candidate] > support[best] else best
    mode, total, count = _CANDIDATE_INTERVALS_S[best], 0.0, 0
    for interval in intervals:
        if abs(interval - mode) < 0.35 * mode:
            total, count = total + interval, count + 1
    return total, count


@compiled_exactly
def describe(intervals: Array, typical: float) -> tuple[float, float, float, float, float]:
    """The fields of a ``Rhythm``, from the intervals and the modal one."""
    total, n_single, n_regular, n_early, n_missed = 0.0, 0, 0, 0, 0
    for interval in intervals:
        ratio = interval / typical
        if abs(ratio - 1) < 0.5:
            total, n_single = total + ratio, n_single + 1
        n_regular += abs(ratio - 1) < 0.33
        n_early += ratio <= 0.5
        # A long silence is a pause; it counts as no more than two missed firings.
        n_missed += int(ratio >= 1.5) + int(ratio > 2.5)
    if n_single < 2:
        return np.nan, np.nan, 0.0, 0.0, 0.0
    mean, squares = total / n_single, 0.0
    for interval in intervals:
        if abs(interval / typical - 1) < 0.5:
            squares += (interval / typical - mean) * (interval / typical - mean)
    variation = np.sqrt(squares / (n_single - 1)) / mean
    early, missed = n_early / len(intervals), n_missed / len(intervals)
    accuracy = max(0.0, 1 - 1.5 * early) / (1 + missed)
    return typical * mean, variation, n_regular / len(intervals), early, accuracy
