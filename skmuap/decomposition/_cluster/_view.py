"""The copy of the signal in which candidates are compared."""

from typing import NamedTuple

import numpy as np

from ..._containers import Segments
from ..._parameters import check_below_nyquist
from ..._signal import Array, bandpass, blocks, median, to_indices, to_samples, windows
from .._alignment import vertex
from .._whitening import SHARP_RATE_HZ

# Of the candidates' RMS frequency. A higher cut-off parts close MUAPs better, but adds noise.
_CUT_OFF_SHARE = 1.3
# Of the window. With a longer reach, a candidate may jump to its neighbour's peak.
_ALIGNMENT_REACH = 0.25
# Of the window. A narrower taper sees less of the neighbours, but also less of the shape.
_TAPER_SPREAD = 0.2


class View(NamedTuple):
    """A signal whose sample ``i`` lies at ``start_s + i / fs``, and the weights of its window."""

    signal: Array
    fs: float
    start_s: float
    taper: Array

    def cut(self, positions: Array) -> Array:
        from .._waveforms import cut_rows  # loads Numba

        return cut_rows(self.signal, np.asarray(positions, float), len(self.taper))

    def to_positions(self, times: Array) -> Array:
        return (times - self.start_s) * self.fs

    def to_times(self, positions: Array) -> Array:
        return self.start_s + positions / self.fs


def make_view(segments: Segments, highpass_hz: float | str | None) -> View:
    recording = segments.recording
    signal, fs = recording.usable_signal, recording.fs
    if highpass_hz is None:
        return View(signal, fs, 0.0, np.ones(to_samples(segments.window_ms, fs)))
    lowest_rate = (
        SHARP_RATE_HZ if highpass_hz == "auto" else max(SHARP_RATE_HZ, 3 * float(highpass_hz))
    )
    step = int(np.clip(fs // lowest_rate, 1, len(signal)))
    signal, rate = blocks(signal, step) @ np.full(step, 1 / step), fs / step
    width = to_samples(segments.window_ms, rate) | 1
    if highpass_hz == "auto":
        around = windows(signal, to_indices(segments.times, rate), width)
        highpass_hz = min(_CUT_OFF_SHARE * _typical_frequency(around), 0.25) * rate
    check_below_nyquist("highpass_hz", float(highpass_hz), rate)
    sharp = bandpass(signal, rate, float(highpass_hz), None).astype(np.float32)
    # A high-passed MUAP is brief, and the rest of its window holds only its neighbours.
    taper = np.exp(-0.5 * ((np.arange(width) - width // 2) / (_TAPER_SPREAD * width)) ** 2)
    return View(sharp, rate, (step - 1) / 2 / fs, taper.astype(np.float32))


def _typical_frequency(rows: Array) -> float:
    """The median of the rows' root-mean-square frequencies, in cycles per sample."""
    ratios = np.diff(rows, append=rows[:, -1:]).var(axis=1) / (rows.var(axis=1) + 1e-12)
    return max(float(median(ratios)) ** 0.5 / (2 * np.pi), 1e-3)


def align(view: View, positions: Array) -> Array:
    """Move each position to the largest peak near it, of either sign."""
    reach = max(1, int(_ALIGNMENT_REACH * len(view.taper)))
    centres = np.rint(positions).astype(np.intp)
    around = windows(view.signal, centres, 2 * reach + 1)
    # On equal terms, the two peaks of a biphasic spike would win by turns.
    around = np.maximum(around, -around / 2)
    return vertex(view.signal, centres - reach + around.argmax(axis=1))
