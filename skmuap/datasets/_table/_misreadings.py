"""Tables whose numbers read well, but are not the signal that was recorded."""

import numpy as np

from ..._messages import Argument, Message
from ..._signal import Array


def refuse_lost_order(rows: Array) -> None:
    """``rows`` are where each recording's samples stood, in a table that has no clock."""
    strides = np.diff(rows)
    # Recordings that follow each other, or take turns, keep a steady stride.
    if np.count_nonzero(strides[1:] != strides[:-1]) > len(rows) / 4:
        raise ValueError(
            "its recordings' rows are shuffled, and no column gives their order. Add the times "
            "or the sample numbers; or if each recording's rows are in order, put them together."
        )


def refuse_stacked(values: Array, times: Array) -> None:
    """Several signals may share a clock. So may one signal's samples, if the clock is coarse."""
    n_at_once = int(np.argmax(times != times[0])) if len(times) else 0
    if n_at_once < 2 or len(times) % n_at_once or np.ptp(times.reshape(-1, n_at_once), 1).any():
        return
    to_next, to_next_time = (np.abs(values[n:] - values[:-n]).mean() for n in (1, n_at_once))
    if to_next_time < 1.1 * to_next:  # in one signal, neighbours are clearly the most alike
        cause = f"it has {n_at_once} samples at each time, so it may be several signals. Pass "
        other = " with the columns that tell them apart. If it is one, drop the times and pass "
        raise ValueError(Message(cause, Argument("recording_column"), other, Argument("fs"), "."))


def refuse_thousands_marks(values: Array) -> None:
    """Read as a decimal mark, it leaves a few small fractions among whole numbers below 1000."""
    is_whole = values == np.rint(values)
    if not 0.05 < is_whole.mean() < 1:
        return
    marked = np.abs(values[~is_whole])
    has_three_decimals = np.allclose(marked, marked.round(3)) and (marked != marked.round(2)).any()
    are_small = marked.min() > 1 and 2 * marked.max() < np.abs(values).max() < 1000
    if has_three_decimals and are_small:
        row = int(np.argmin(is_whole))
        raise ValueError(
            f"the mark in its sample {row + 1}, {values[row]:.3f}, may separate thousands or "
            "decimals. Save the table without thousands separators."
        )
