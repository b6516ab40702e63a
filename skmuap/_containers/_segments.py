"""Candidate MUAPs."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._messages import counted
from .._parameters import check_number
from .._signal import Array, to_indices, to_samples, windows
from ._base import Container, frozen
from ._recording import OVERHANG_S, Recording


class Segments(Container):
    """The candidate MUAPs that a segmenter found in one recording.

    Parameters
    ----------
    recording : Recording
        The recording in which the candidates lie.
    times : array-like of shape (n_segments,)
        Each candidate's peak, in seconds, in rising order.
    starts, ends : array-like of shape (n_segments,), optional
        Each candidate's extent in seconds. By default, the window around its peak.
    window_ms : float, default=6.0
        Width of :attr:`waveforms`, in ms.
    threshold : float, optional
        The level in µV that candidates exceeded.

    Examples
    --------
    >>> from skmuap import Recording, Segments
    >>> Segments(Recording([0, 10, 90, 20, 0], fs=1000), [0.002], window_ms=3).waveforms
    array([[10., 90., 20.]])
    """

    recording: Recording
    times: Array
    starts: Array
    ends: Array
    window_ms: float
    threshold: float | None

    def __init__(
        self,
        recording: Recording,
        times: ArrayLike,
        starts: ArrayLike | None = None,
        ends: ArrayLike | None = None,
        *,
        window_ms: float = 6.0,
        threshold: float | None = None,
    ) -> None:
        check_number("window_ms", window_ms)
        peaks = checked_times(recording, times, "times")
        if (np.diff(peaks) < 0).any():
            raise ValueError(f"{recording}: times must be in rising order.")
        first = frozen((peaks - window_ms / 2000).clip(0) if starts is None else starts)
        last = frozen(
            (peaks + window_ms / 2000).clip(0, recording.duration_s) if ends is None else ends
        )
        if not first.shape == last.shape == peaks.shape:
            raise ValueError(f"{recording}: starts and ends need one value for each of times.")
        vars(self).update(
            recording=recording,
            times=peaks,
            starts=first,
            ends=last,
            window_ms=float(window_ms),
            threshold=None if threshold is None else float(threshold),
        )

    @property
    def waveforms(self) -> Array:
        """The signal around each peak, shape (n_segments, width); zero beyond its ends."""
        fs = self.recording.fs
        width = to_samples(self.window_ms, fs)
        return frozen(windows(self.recording.signal, to_indices(self.times, fs), width), copy=False)

    def _content(self) -> list[Any]:
        extent = [self.starts, self.ends, self.window_ms]
        return ["Segments", self.times, *extent, self.threshold]

    def __repr__(self) -> str:
        return f"Segments({counted(len(self.times), 'candidate')} in {self.recording})"


def fits_in(recording: Recording, times: Array) -> Array:
    return (times >= 0) & (times <= recording.duration_s + OVERHANG_S)


def checked_times(recording: Recording, times: ArrayLike, what: str) -> Array:
    checked = frozen(times)
    if checked.ndim != 1:
        raise ValueError(f"{recording}: {what} must be a 1-D array of seconds.")
    outside = checked[~fits_in(recording, checked)]
    if len(outside):
        raise ValueError(
            f"{recording}: {what} include {outside[0]:g}, which is outside the recording. "
            "Times are in seconds; check that they belong to this recording."
        )
    return checked
