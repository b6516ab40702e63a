"""A few numbers that say how a recording was made, whatever features a model uses."""

from collections.abc import Sequence

import numpy as np
from scipy.fft import rfft, rfftfreq
from scipy.signal.windows import hann

from .._containers import Recording, usable_samples
from .._signal import Array, averaged_down, blocks, percentile, to_samples
from ..base import FeatureExtractor

# About one MUAP, so that quiet frames show the background and loud ones the nearest units.
_FRAME_MS = 5
_PERCENTILES = (5, 25, 50, 75, 90, 99)
_FEWEST_FRAMES = 40
# Slopes weigh high frequencies, so the point below which most of their power lies follows the
# amplifier's upper edge.
_SLOPE_POWER_SHARE = 0.95
_SPECTRUM_FRAMES = 200
# A muscle's profile is taken below half this rate, where amplifiers differ least.
_MUSCLE_RATE_HZ = 4500
# Added to its sizes and slopes as powers. An amplifier's noise is smaller, and hardly moves them.
_FLOOR_UV, _FLOOR_UV_PER_MS = 10.0, 100.0
# Of the slopes' greatest power. A needle's signal stays above this, unless a filter cuts it off.
_EDGE_SHARE = 0.001
# The features of a muscle end below this, so any wider band is as good.
_WIDE_ENOUGH_HZ = 3000

# Columns of a profile. The levels are logarithms: of the bandwidth, of frames' size, of their
# slope, and of the peak. Only a muscle's profile has the last two columns.
RATE, BANDWIDTH, LEVELS = 0, 1, slice(1, 15)
QUIET, MEDIAN, LOUD, PEAK, BACKGROUND, USABLE_S = 3, 4, 7, 14, 15, 16
_NAMES = (
    "fs",
    "log_bandwidth_hz",
    *(f"log_{kind}_p{percentile}" for kind in ("size", "slope") for percentile in _PERCENTILES),
    "log_peak",
)


class Profile(FeatureExtractor):
    """Of the whole signal, so it describes the amplifier's noise and band too."""

    _n_measures = 14

    def feature_names(self) -> Sequence[str]:
        return _NAMES

    def transform_one(self, recording: Recording) -> Array:
        signal, fs = usable_samples(recording), recording.fs
        if len(signal) <= _FEWEST_FRAMES * _frame_width(fs) or not np.ptp(signal):
            return np.r_[fs, np.full(self._n_measures, np.nan)]
        return np.r_[fs, np.log(self._measure(signal, fs))]

    def _measure(self, signal: Array, fs: float) -> Array:
        hz, power = _spectrum_of_steps(signal, fs)
        running = power.cumsum()
        edge = np.searchsorted(running, _SLOPE_POWER_SHARE * running[-1])
        floor = 1e-4 * np.ptp(signal)  # for a signal without noise
        return np.r_[hz[max(1, edge)], _levels(signal, fs) + floor]


class MuscleProfile(Profile):
    """Of what stands above an amplifier's noise and within its band, and of the usable length."""

    _n_measures = 15

    def feature_names(self) -> Sequence[str]:
        return (*_NAMES, "log_background", "usable_s")

    def transform_one(self, recording: Recording) -> Array:
        return np.r_[super().transform_one(recording), recording.usable_s]

    def _measure(self, signal: Array, fs: float) -> Array:
        slower, step = averaged_down(signal, fs, _MUSCLE_RATE_HZ)
        levels = _levels(slower, fs / step)
        floors = np.r_[np.repeat([_FLOOR_UV, _FLOOR_UV_PER_MS], len(_PERCENTILES)), 1]
        background = levels[len(_PERCENTILES)] + 1e-4 * levels[-1]  # the lowest slope, as it is
        return np.r_[_band_edge(signal, fs), np.hypot(levels, floors), background]


PROFILES = {"signal": Profile, "muscle": MuscleProfile}


def _frame_width(fs: float) -> int:
    return max(4, to_samples(_FRAME_MS, fs))


def _levels(signal: Array, fs: float) -> Array:
    width = _frame_width(fs)
    frames, slopes = blocks(signal, width), blocks(np.diff(signal), width)
    mean_square = np.einsum("ij,ij->i", frames, frames) / width
    size = np.sqrt(np.maximum(mean_square - frames.mean(axis=1) ** 2, 0))
    slope = np.sqrt(np.einsum("ij,ij->i", slopes, slopes) / width) * fs / 1000
    peak = percentile(np.abs(signal[::2] - signal.mean()), 99.9)
    return np.r_[np.percentile(size, _PERCENTILES), np.percentile(slope, _PERCENTILES), peak]


def _spectrum_of_steps(signal: Array, fs: float) -> tuple[Array, Array]:
    width = 4 * _frame_width(fs)
    stride = 1 + (len(signal) - 1) // width // _SPECTRUM_FRAMES
    later, earlier = (blocks(part, width)[::stride] for part in (signal[1:], signal[:-1]))
    frames = (later - earlier) * hann(width)
    return rfftfreq(width, 1 / fs), (np.abs(rfft(frames)) ** 2).sum(axis=0)


def _band_edge(signal: Array, fs: float) -> float:
    hz, power = _spectrum_of_steps(signal, fs)
    return float(np.clip(hz[power >= _EDGE_SHARE * power.max()][-1], hz[1], _WIDE_ENOUGH_HZ))
