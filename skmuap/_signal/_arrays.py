"""Windows, spans and robust statistics of 1-D arrays."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


def to_samples(duration_ms: float, fs: float) -> int:
    return max(1, round(duration_ms * fs / 1000))


def to_indices(times_s: Array, fs: float) -> Array:
    return np.rint(np.asarray(times_s) * fs).astype(np.intp)


def runs(mask: Array) -> Array:
    """Start and stop (exclusive) of each run of True, shape (n, 2)."""
    padded = np.concatenate([[False], mask, [False]])
    return (padded[1:] != padded[:-1]).nonzero()[0].reshape(-1, 2)


def merge_spans(spans: Array) -> Array:
    """Sort (start, stop) rows and join those that touch or overlap."""
    if not len(spans):
        return spans
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    reach = np.maximum.accumulate(spans[:, 1])
    is_break = np.concatenate([[True], spans[1:, 0] > reach[:-1], [True]])
    return np.column_stack([spans[is_break[:-1], 0], reach[is_break[1:]]])


def blocks(signal: Array, size: int) -> Array:
    """Consecutive whole blocks of a signal, as the rows of a view."""
    return signal[: len(signal) // size * size].reshape(-1, size)


def averaged_down(signal: Array, fs: float, rate_hz: float) -> tuple[Array, int]:
    """The means of so many samples at a time as come nearest to ``rate_hz``, and that number."""
    step = max(1, round(fs / rate_hz))
    return blocks(signal, step) @ np.full(step, 1 / step), step


def windows(signal: Array, centres: Array, width: int) -> Array:
    """One row per centre, which sits at column ``width // 2``; zero beyond the signal's ends."""
    from ._compiled import read_only  # loads Numba
    from ._loops import copy_rows

    rows = np.zeros((len(centres), width), signal.dtype)
    copy_rows(
        read_only(signal, signal.dtype), np.asarray(centres, dtype=np.intp) - width // 2, rows
    )
    return rows


def add_windows(signal: Array, centres: Array, waveform: Array) -> None:
    """Add a waveform (or one row per centre) in place: the inverse of :func:`windows`."""
    from ._loops import add_rows  # loads Numba

    rows = np.array(waveform, signal.dtype, order="C", ndmin=2)
    add_rows(signal, np.asarray(centres, dtype=np.intp) - rows.shape[1] // 2, rows)


def median(values: Array) -> Any:
    """``np.median`` of a 1-D array without NaN. A partition at one rank is several times faster."""
    middle = len(values) // 2
    parted = np.partition(values, middle)
    return parted[middle] if len(values) % 2 else (parted[:middle].max() + parted[middle]) / 2


def percentile(values: Array, percent: float) -> float:
    """``np.percentile`` of a 1-D array without NaN, by a partition at one rank."""
    rank, fraction = divmod((len(values) - 1) * (percent / 100), 1)
    highest = np.partition(values, int(rank))[int(rank) :]
    rise = highest[1:].min() - highest[0] if fraction else 0
    return float(highest[0] + fraction * rise)


def median_waveform(rows: Array) -> Array:
    """Median over rows. Sorting is vectorised in NumPy, and much faster than ``np.median``."""
    ordered = np.array(rows.T, order="C")
    ordered.sort(axis=1)
    return (ordered[:, (len(rows) - 1) // 2] + ordered[:, len(rows) // 2]) / 2


def robust_std(values: Array, centre: float = 0.0) -> float:
    """Standard deviation of Gaussian noise about ``centre``, unmoved by sparse spikes."""
    if not len(values):
        return 0.0
    return float(median(np.abs(values[:: 1 + len(values) // 20_000] - centre))) / 0.6745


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
    if not len(spans):
        return np.zeros(np.shape(starts), bool)
    return spans[:, 1].searchsorted(starts, "right") < spans[:, 0].searchsorted(stops)


def nearest_distance(times: Array, others: Array) -> Array:
    """Distance from each time to the nearest of the sorted ``others``."""
    padded = np.concatenate([[-np.inf], others, [np.inf]])
    after = padded.searchsorted(times)
    return np.minimum(times - padded[after - 1], padded[after] - times)
