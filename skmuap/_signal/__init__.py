"""Mathematics on plain arrays, which several layers share."""

from ._arrays import (
    Array,
    add_windows,
    averaged_down,
    blocks,
    bridge,
    median_waveform,
    merge_spans,
    nearest_distance,
    overlaps,
    robust_std,
    runs,
    silence,
    to_indices,
    to_samples,
    windows,
)
from ._filters import bandpass, resampled

__all__ = [
    "Array",
    "add_windows",
    "averaged_down",
    "bandpass",
    "blocks",
    "bridge",
    "median_waveform",
    "merge_spans",
    "nearest_distance",
    "overlaps",
    "resampled",
    "robust_std",
    "runs",
    "silence",
    "to_indices",
    "to_samples",
    "windows",
]
