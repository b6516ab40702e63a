"""Windows, spans and robust statistics of 1-D arrays."""

from typing import Any, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# From this many samples, adding one slice at a time is faster than indexing them all at once.
_WIDE_WINDOW = 300


def to_samples(duration_ms: float, fs: float) -> int:
    return max(1, round(duration_ms * fs / 1000))


def to_indices(times_s: Array, fs: float) -> Array:
    return np.rint(np.asarray(times_s) * fs).astype(np.intp)


def runs(mask: Array) -> Array:
    """Start and stop (exclusive) of each run of True, shape (n, 2)."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges.reshape(-1, 2)


def merge_spans(spans: Array) -> Array:
    """Sort (start, stop) rows and join those that touch or overlap."""
    if not len(spans):
        return spans
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    reach = np.maximum.accumulate(spans[:, 1])
    opens = np.r_[True, spans[1:, 0] > reach[:-1]]
    return np.column_stack([spans[opens, 0], reach[np.r_[opens[1:], True]]])


def blocks(signal: Array, size: int) -> Array:
    """Consecutive whole blocks of a signal, as the rows of a view."""
    return signal[: len(signal) // size * size].reshape(-1, size)


def averaged_down(signal: Array, fs: float, rate_hz: float) -> tuple[Array, int]:
    """The means of so many samples at a time as come nearest to ``rate_hz``, and that number."""
    step = max(1, round(fs / rate_hz))
    return blocks(signal, step) @ np.full(step, 1 / step), step


def windows(signal: Array, centres: Array, width: int) -> Array:
    """One row per centre, which sits at column ``width // 2``; zero beyond the signal's ends."""
    starts = np.asarray(centres, dtype=np.intp) - width // 2
    inside = (starts >= 0) & (starts + width <= len(signal))
    if len(signal) >= width:
        rows = sliding_window_view(signal, width)[np.where(inside, starts, 0)]
    else:
        rows = np.zeros((len(starts), width), signal.dtype)
    if not inside.all():
        index = starts[~inside, None] + np.arange(width)
        rows[~inside] = signal.take(index, mode="clip") * ((index >= 0) & (index < len(signal)))
    return rows


def add_windows(signal: Array, centres: Array, waveform: Array) -> None:
    """Add a waveform (or one row per centre) in place: the inverse of :func:`windows`."""
    width = waveform.shape[-1]
    starts = np.asarray(centres, dtype=np.intp) - width // 2
    values = np.broadcast_to(waveform.astype(signal.dtype, copy=False), (len(starts), width))
    if width >= _WIDE_WINDOW:
        last = len(signal) - width
        for start, row in zip(starts.tolist(), values, strict=True):
            if 0 <= start <= last:
                part = signal[start : start + width]
                part += row
            else:
                part = signal[max(start, 0) : max(start + width, 0)]
                part += row[max(-start, 0) :][: len(part)]
        return
    index = starts[:, None] + np.arange(width)
    if index.size and (index[:, 0].min() < 0 or index[:, -1].max() >= len(signal)):
        inside = (index >= 0) & (index < len(signal))
        index, values = index[inside], values[inside]
    np.add.at(signal, index.ravel(), values.ravel())


def median_waveform(rows: Array) -> Array:
    """Median over rows. Sorting is vectorised in NumPy, and much faster than ``np.median``."""
    ordered = np.array(rows.T, order="C")
    ordered.sort(axis=1)
    return (ordered[:, (len(rows) - 1) // 2] + ordered[:, len(rows) // 2]) / 2


def robust_std(values: Array) -> float:
    """Standard deviation of zero-mean Gaussian noise, unmoved by sparse spikes."""
    if not len(values):
        return 0.0
    return float(np.median(np.abs(values[:: 1 + len(values) // 20_000]))) / 0.6745


def bridge(signal: Array, spans: Array) -> Array:
    """Replace spans of samples by straight lines, so that filters do not ring on them."""
    if not len(spans):
        return signal
    bridged = np.array(signal)
    for start, stop in spans:
        ends = [signal[i] for i in (start - 1, stop) if 0 <= i < len(signal)] or [0.0]
        bridged[start:stop] = np.linspace(ends[0], ends[-1], stop - start)
    return bridged


def silence(signal: Array, spans: Array) -> Array:
    """Zero spans of samples in place."""
    for start, stop in spans:
        signal[start:stop] = 0
    return signal


def overlaps(starts: Array, stops: Array, spans: Array) -> Array:
    """Whether each stretch meets one of the sorted, disjoint spans."""
    return np.searchsorted(spans[:, 1], starts, "right") < np.searchsorted(spans[:, 0], stops)


def nearest_distance(times: Array, others: Array) -> Array:
    """Distance from each time to the nearest of the sorted ``others``."""
    padded = np.concatenate([[-np.inf], others, [np.inf]])
    after = np.searchsorted(padded, times)
    return np.minimum(times - padded[after - 1], padded[after] - times)
