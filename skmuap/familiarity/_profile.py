"""A few numbers that say how a recording was made, whatever features a model uses."""

from collections.abc import Sequence

import numpy as np
from scipy.fft import rfft, rfftfreq
from scipy.signal.windows import hann

from .._containers import Recording
from .._signal import Array, blocks, to_samples
from ..base import FeatureExtractor

# About one MUAP, so that quiet frames show the background and loud ones the nearest units.
_FRAME_MS = 5
_PERCENTILES = (5, 25, 50, 75, 90, 99)
_FEWEST_FRAMES = 40
# Slopes weigh high frequencies, so the point below which most of their power lies follows the
# amplifier's upper edge.
_SLOPE_POWER_SHARE = 0.95
_SPECTRUM_FRAMES = 200

# Columns of a profile. The levels are logarithms: of the bandwidth, of frames' size, of their
# slope, and of the peak.
RATE, BANDWIDTH, LEVELS = 0, 1, slice(1, None)
QUIET, MEDIAN, LOUD, PEAK = 3, 4, 7, 14
NAMES = (
    "fs",
    "log_bandwidth_hz",
    *(f"log_{kind}_p{percentile}" for kind in ("size", "slope") for percentile in _PERCENTILES),
    "log_peak",
)


class Profile(FeatureExtractor):
    def feature_names(self) -> Sequence[str]:
        return NAMES

    def transform_one(self, recording: Recording) -> Array:
        signal = recording.signal[recording.usable]
        width = max(4, to_samples(_FRAME_MS, recording.fs))
        if len(signal) <= _FEWEST_FRAMES * width or not np.ptp(signal):
            return np.r_[recording.fs, np.full(len(NAMES) - 1, np.nan)]
        steps = np.diff(signal)
        frames, slopes = blocks(signal, width), blocks(steps, width)
        mean_square = np.einsum("ij,ij->i", frames, frames) / width
        size = np.sqrt(np.maximum(mean_square - frames.mean(axis=1) ** 2, 0))
        slope = np.sqrt(np.einsum("ij,ij->i", slopes, slopes) / width) * recording.fs / 1000
        peak = np.percentile(np.abs(signal[::2] - signal.mean()), 99.9)
        levels = np.r_[np.percentile(size, _PERCENTILES), np.percentile(slope, _PERCENTILES), peak]
        floor = 1e-4 * np.ptp(signal)  # for a signal without noise
        return np.r_[
            recording.fs, np.log([_bandwidth(steps, width, recording.fs), *(levels + floor)])
        ]


def _bandwidth(steps: Array, width: int, fs: float) -> float:
    frames = blocks(steps, 4 * width)
    frames = frames[:: 1 + len(frames) // _SPECTRUM_FRAMES] * hann(4 * width)
    power = (np.abs(rfft(frames)) ** 2).sum(axis=0).cumsum()
    edge = np.searchsorted(power, _SLOPE_POWER_SHARE * power[-1])
    return float(rfftfreq(4 * width, 1 / fs)[max(1, edge)])
