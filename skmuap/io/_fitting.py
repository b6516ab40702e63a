"""Putting a file's firings on their recording's clock."""

import math
from pathlib import Path

import numpy as np

from .._containers import Recording
from .._containers._segments import fits_in
from .._signal import Array, to_indices, to_samples, windows
from ._annotations import read_annotations
from ._eaf import Timing, read_timing
from ._faults import naming, warn

# Around a firing. Other programs time a MUAP by its onset, some ms before its spike.
_WINDOW_MS = 20
# Enough firings to tell a MUAP from chance, and the most that are worth the time.
_FEWEST_FIRINGS, _MOST_FIRINGS = 15, 100
# Unrelated times give a clarity of about 1, and a MUAP that stands out at all over 2.
_LEAST_CLARITY = 1.5


def read_firings_of(path: Path, recording: Recording, saved: Timing | None = None) -> list[Array]:
    """Return the trains in seconds from the recording's first sample, and warn if they moved.

    ``saved`` is for a format that has no room for the rate at which its firings were timed.
    """
    trains = read_annotations(path)
    with naming(path):
        saved = saved or read_timing(path)
        if saved is None or saved.n_samples != recording.n_samples:
            return _where_they_fit(trains, recording, recording.metadata.get("start_s"))
        if (stretch := stretch_for(saved, recording)) != 1:
            warn(
                f"its firings were saved when the recording was read at {saved.fs:g} Hz. They were "
                f"moved to the same samples at {recording.fs:g} Hz."
            )
        return _where_they_fit([stretch * train for train in trains], recording, None)


def _where_they_fit(trains: list[Array], recording: Recording, start_s: object) -> list[Array]:
    fit = _fit(trains, recording)
    if isinstance(start_s, float):
        moved = [train - start_s for train in trains]
        if _fit(moved, recording) > _LEAST_CLARITY * fit:
            warn(
                f"its firings are on the clock of the recording's file, which starts at "
                f"{start_s:g} s. That start was subtracted from them."
            )
            return moved
    # Times outside the recording are refused when they become a decomposition.
    if 0 < fit < _LEAST_CLARITY and any(len(train) >= _FEWEST_FIRINGS for train in trains):
        warn(
            f"no unit's firings coincide with a MUAP in {recording}. They may belong to another "
            "recording, count from another start, or have been timed at another sampling rate."
        )
    return trains


def stretch_for(saved: Timing, recording: Recording) -> float:
    """The factor for times that were saved when the same samples had another rate."""
    return saved.fs / recording.fs if saved.n_samples == recording.n_samples else 1.0


def _fit(trains: list[Array], recording: Recording) -> float:
    """The clarity of the clearest unit; or 0 if a firing lies outside the recording."""
    if not all(fits_in(recording, train).all() for train in trains):
        return 0.0
    slopes, width = np.diff(recording.signal, prepend=0), to_samples(_WINDOW_MS, recording.fs)
    rows = (windows(slopes, to_indices(t[:_MOST_FIRINGS], recording.fs), width) for t in trains)
    return max(map(_clarity, rows), default=1.0)


def _clarity(rows: Array) -> float:
    """How many times larger the sum of these windows is than that of unrelated ones would be."""
    energy = (rows**2).sum()
    return math.sqrt((rows.sum(axis=0) ** 2).sum() / energy) if energy else 1.0
