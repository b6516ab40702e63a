"""What the segmenters share: polarity, windows, and keeping clear of unusable stretches."""

import numpy as np

from .._containers import Recording, Segments
from .._parameters import check_choice, check_number
from .._signal import Array, overlaps, to_samples, windows


def check_window(window_ms: float, polarity: str) -> None:
    check_number("window_ms", window_ms)
    check_choice("polarity", polarity, ("positive", "negative", "both"))


def oriented(signal: Array, polarity: str) -> Array:
    """The signal turned so that the wanted peaks point up."""
    if polarity == "both":
        return np.abs(signal)
    return signal if polarity == "positive" else -signal


def half_window(window_ms: float, fs: float) -> int:
    width = to_samples(window_ms, fs)
    if width < 3:
        raise ValueError(
            f"window_ms={window_ms:g} holds under 3 samples at {fs:g} Hz. "
            "Widen the window, or check the rate."
        )
    return width // 2


def climb(signal: Array, positions: Array, reach: int, polarity: str) -> Array:
    """Move each position to the signal's greatest peak within ``reach`` samples."""
    centres = np.rint(positions).astype(np.intp)
    around = oriented(windows(signal, centres, 2 * reach + 1), polarity)
    return np.unique((centres - reach + around.argmax(axis=1)).clip(0, len(signal) - 1))


def as_segments(
    recording: Recording,
    peaks: Array,
    window_ms: float,
    threshold: float | None,
    extents: Array | None = None,
) -> Segments:
    """Segments from sample positions, less those that touch an unusable stretch."""
    half = half_window(window_ms, recording.fs)
    clear = ~overlaps(peaks - half, peaks + half + 1, recording.unusable_spans)
    starts, ends = (None, None) if extents is None else extents[clear].T / recording.fs
    times = peaks[clear] / recording.fs
    return Segments(recording, times, starts, ends, window_ms=window_ms, threshold=threshold)
