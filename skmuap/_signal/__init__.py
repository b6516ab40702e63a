"""Mathematics on plain arrays, which several layers share."""

from ._arrays import (
    Array,
    add_windows,
    averaged_down,
    blocks,
    bridge,
    median,
    median_waveform,
    merge_spans,
    nearest_distance,
    overlaps,
    percentile,
    robust_std,
    runs,
    silence,
    to_indices,
    to_samples,
    windows,
)
from ._filters import bandpass, resampled
from ._kept import kept_property

__all__ = [
    "Array",
    "add_windows",
    "averaged_down",
    "bandpass",
    "blocks",
    "bridge",
    "kept_property",
    "median",
    "median_waveform",
    "merge_spans",
    "nearest_distance",
    "overlaps",
    "percentile",
    "resampled",
    "robust_std",
    "runs",
    "silence",
    "to_indices",
    "to_samples",
    "windows",
]
