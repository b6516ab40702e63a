"""Signals as the rows of a plain array: their padding, and an array that lies the wrong way."""

from typing import Any

import numpy as np

from .._signal import Array
from ._recording import Recording

# A signal with any noise does not stay at exactly zero for so many samples.
_FEWEST_ZEROS = 16
# A shorter row may be one MUAP, whose ends are truly zero.
_SHORTEST_RECORDING_S = 0.1
_FEWEST_ROWS_OF_TIME, _SHORTEST_ROW_S = 200, 0.005


def span_without_padding(row: Array, *, keep_short_lead: bool = False) -> slice:
    """Return the part of a row without the NaN, and the long runs of zeros, at its ends.

    ``keep_short_lead`` keeps zeros at the start unless they fill half of what is left.
    """
    start, end = _extent(~np.isnan(row))
    is_set = row[start:end] != 0
    first, stop = _extent(is_set)
    if 2 * np.count_nonzero(is_set) <= stop - first or stop == first:  # zeros are its baseline
        return slice(start, end)
    stop = stop if len(is_set) - stop >= _FEWEST_ZEROS else len(is_set)
    is_lead_padding = first >= (max(stop / 2, _FEWEST_ZEROS) if keep_short_lead else _FEWEST_ZEROS)
    return slice(start + first * is_lead_padding, start + stop)


def _extent(is_set: Array) -> tuple[int, int]:
    if not is_set.any():
        return 0, 0
    return int(is_set.argmax()), len(is_set) - int(is_set[::-1].argmax())


def recording_in_row(row: Any, fs: float) -> Recording:
    """A row of ``X`` without its padding. ``start_s`` tells how much was cut off before it."""
    samples = np.ma.filled(row.astype(float), np.nan) if np.ma.isMaskedArray(row) else row
    try:
        samples = np.asarray(samples)
    except ValueError:  # what is no signal is left for Recording to refuse
        return Recording(row, fs)
    if samples.ndim != 1 or samples.dtype.kind not in "fiu":
        return Recording(row, fs)
    # Times count from the first sample, so zeros before a signal stay where they do no harm.
    kept = span_without_padding(samples, keep_short_lead=True)
    if kept.stop - kept.start < _SHORTEST_RECORDING_S * fs:
        return Recording(row, fs)
    return Recording(samples[kept], fs, None, {"start_s": kept.start / fs} if kept.start else None)


def refuse_time_down_the_rows(table: Any, fs: float) -> None:
    if getattr(table, "ndim", 1) != 2 or table.dtype.kind not in "fiu":
        return
    n_rows, n_columns = table.shape
    if n_rows < max(_FEWEST_ROWS_OF_TIME, n_columns) or n_columns >= _SHORTEST_RECORDING_S * fs:
        return
    corner = np.nan_to_num(table[:2000, :50].astype(float))
    steps = [np.abs(np.diff(corner, axis=axis)) for axis in (0, 1)]
    down, across = (own.mean() if own.size else np.inf for own in steps)
    # A signal is smooth in time. Noise is not, but nobody cuts it into rows so short.
    if down < across / 2 or (n_columns < _SHORTEST_ROW_S * fs and down <= 1.3 * across):
        raise ValueError(
            f"X has shape {table.shape}, so each recording would last {1000 * n_columns / fs:.3g} "
            "ms. If each column is a recording, pass X.T. For a table with a row for each sample, "
            "use skmuap.datasets.load_table."
        )
