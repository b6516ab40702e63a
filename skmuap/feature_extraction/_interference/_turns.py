"""Turns and amplitude analysis."""

import numpy as np

from ..._signal import Array, median, overlaps, percentile
from .._common import find_turns
from ._pattern import RATE_HZ, Pattern

TURN_NAMES = (
    "turns_per_s",
    "turn_amplitude_uv",
    "turns_per_s_per_mv",
    "turn_amplitude_p90_uv",
    "turn_interval_ms",
    "short_turn_percent",
)
# 100 ms around a peak: far longer than a MUAP, yet it keeps the cost linear.
_REACH = RATE_HZ // 10
# Steps this brief mark the thin, complex MUAPs of myopathy.
_SHORT_MS = 1.5


def turn_strokes(pattern: Pattern, turn_uv: float) -> tuple[Array, Array, Array]:
    """The time of each turn in s; and the size in µV and length in ms of each step between two."""
    turns = find_turns(pattern.signal, turn_uv, _REACH)
    turns = turns[pattern.is_clear(turns)]
    sizes = np.abs(np.diff(pattern.signal[turns], prepend=np.nan))
    sizes[1:][overlaps(turns[:-1], turns[1:], pattern.unusable)] = np.nan
    sizes[sizes < turn_uv] = np.nan  # two lone peaks, too far apart for a trough to count
    return turns / RATE_HZ, sizes, np.diff(turns, prepend=0) * 1000 / RATE_HZ


def turn_features(pattern: Pattern, turn_uv: float) -> list[float]:
    times, sizes, lengths = turn_strokes(pattern, turn_uv)
    rate, known = len(times) / pattern.usable_s, ~np.isnan(sizes)
    if not known.any():
        return [rate, *[np.nan] * (len(TURN_NAMES) - 1)]
    sizes, lengths = sizes[known], lengths[known]
    size, short = sizes.mean(), 100 * np.mean(lengths < _SHORT_MS)
    return [rate, size, 1000 * rate / size, percentile(sizes, 90), median(lengths), short]
