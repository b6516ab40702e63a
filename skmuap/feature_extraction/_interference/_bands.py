"""How power is shared among frequencies, and how it is spread in time within each octave."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pywt
from scipy.fft import rfft, rfftfreq
from scipy.signal.windows import hann

from ..._signal import windows
from ..._signal._wavelets import coefficient_positions, wavedec
from ._pattern import RATE_HZ, Pattern

# 128 ms, which gives bins of 8 Hz. Longer frames resolve more, but fewer fit between faults.
_FRAME = 2048
# The octaves from 8 kHz down to 31 Hz, just above the usual high-pass edge.
_N_LEVELS = 8
# From the background, which sets the median, to the spikes.
_PERCENTILES = (50, 90, 99)


def band_names(edges_hz: Sequence[float]) -> list[str]:
    shares = [f"power_{low:g}_{high:g}_hz_percent" for low, high in pairwise(edges_hz)]
    return ["rms_uv", "mean_frequency_hz", "median_frequency_hz", *shares]


def band_features(pattern: Pattern, edges_hz: Sequence[float]) -> list[float]:
    centres = np.arange(_FRAME // 2, len(pattern.signal) - _FRAME // 2 + 1, _FRAME // 2)
    frames = windows(pattern.signal, centres[pattern.is_clear(centres, _FRAME / 2)], _FRAME)
    taper = hann(_FRAME, sym=False)
    power = (np.abs(rfft(frames * taper)) ** 2).sum(axis=0)
    hz = rfftfreq(_FRAME, 1 / RATE_HZ)
    # Each bin is a step of the running sum, so that an edge can fall inside it.
    tops, running = hz + hz[1] / 2, power.cumsum()
    below = np.interp(edges_hz, tops, running)
    total = below[-1] - below[0]
    if not total > 0:
        return [np.nan] * len(band_names(edges_hz))
    shares = np.where(
        np.array(edges_hz[1:]) <= pattern.top_hz, 100 * np.diff(below) / total, np.nan
    )
    moments = np.interp([edges_hz[0], edges_hz[-1]], tops, (power * hz).cumsum())
    rms = np.sqrt(2 * total / len(frames) / _FRAME / (taper @ taper))
    return [
        rms,
        np.diff(moments)[0] / total,
        np.interp(below[0] + total / 2, running, tops),
        *shares,
    ]


def wavelet_names() -> list[str]:
    statistics = [*(f"p{percentile}_uv" for percentile in _PERCENTILES), "kurtosis"]
    tops = RATE_HZ // 2 ** np.arange(_N_LEVELS, 0, -1)
    return [f"wavelet_{top // 2}_{top}_hz_{name}" for top in tops for name in statistics]


def wavelet_features(pattern: Pattern, wavelet: str) -> list[float]:
    depth = min(_N_LEVELS, pywt.dwt_max_level(len(pattern.signal), wavelet))
    details = wavedec(pattern.signal, wavelet, depth)[1:]
    table = np.full((_N_LEVELS, len(_PERCENTILES) + 1), np.nan)
    for level, detail in zip(range(depth, 0, -1), details, strict=True):
        positions = coefficient_positions(np.arange(len(detail)), wavelet, level, detail=True)
        sizes = np.abs(detail[pattern.is_clear(positions, 2**level)]) / 2 ** (level / 2)
        if RATE_HZ / 2**level <= pattern.top_hz and sizes.any():
            power = sizes**2
            table[-level] = (
                *np.percentile(sizes, _PERCENTILES),
                np.mean(power**2) / power.mean() ** 2,
            )
    return list(table.ravel())
