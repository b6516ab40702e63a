"""Trains of firing times, and the one check that they are seconds."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._signal import Array
from ..exceptions import RecordingWarning

# No motor unit keeps up intervals outside these. In ms, even a fast unit's are over the longer.
_SHORTEST_INTERVAL_S, _LONGEST_INTERVAL_S = 0.001, 20.0
# A fasciculation's firings may lie far apart, but they are few, or within a recording's length.
_FEWEST_INTERVALS, _LATEST_S = 10, 600.0


def as_trains(firings: Any) -> list[Array]:
    """Sorted firing times for each unit, from a decomposition, a mapping or a sequence."""
    if hasattr(firings, "firings"):  # which fit their recording
        return list(firings.firings)
    listed = firings.values() if isinstance(firings, Mapping) else firings
    trains = [np.asarray(train, dtype=float) for train in listed]
    if not all(train.ndim == 1 and ((train >= 0) & (train < np.inf)).all() for train in trains):
        raise ValueError("firings must be one 1-D array per unit, of finite seconds from 0 on.")
    values = np.concatenate([[], *trains])
    if len(values) > _FEWEST_INTERVALS and (values == 0).mean() > 0.5 and not (values % 1).any():
        raise ValueError(
            "firings must be times in seconds, but these are rows of zeros and ones. Convert each "
            "unit's row with np.flatnonzero(row) / fs."
        )
    if doubt := why_not_seconds(trains):
        message = f"The firings are taken as seconds, but {doubt}. Convert them to seconds."
        warnings.warn(message, RecordingWarning, stacklevel=3)
    return [np.sort(train) for train in trains]


def why_not_seconds(trains: Sequence[Any], fewest_intervals: int = _FEWEST_INTERVALS) -> str:
    """Return why a motor unit cannot fire at these times if they are seconds, or nothing."""
    intervals = np.concatenate([[], *(np.diff(np.sort(train)) for train in trains)])
    if not len(intervals := intervals[intervals > 0]):
        return ""
    times, usual = np.concatenate(trains), float(np.median(intervals))
    is_enough, is_whole = len(intervals) >= fewest_intervals, not (times % 1).any()
    if usual > _LONGEST_INTERVAL_S and (is_whole or (is_enough and times.max() > _LATEST_S)):
        guess = "sample numbers or milliseconds" if is_whole else "milliseconds"
    elif usual < _SHORTEST_INTERVAL_S and len(intervals) >= _FEWEST_INTERVALS:
        guess = "in a larger unit, or divided by the rate twice"
    else:
        return ""
    return f"their usual interval of {usual:.3g} is no motor unit's, so they may be {guess}"
