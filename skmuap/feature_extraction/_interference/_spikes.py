"""The shapes of the larger spikes, whichever units they belong to."""

import numpy as np

from ..._signal import to_samples, windows
from ._pattern import RATE_HZ, Pattern

_MEASURES = (
    "amplitude_uv",
    "rise_time_us",
    "half_width_us",
    "thickness_us",
    "spread_us",
    "irregularity_percent",
    "slow_wave_percent",
)
# The middle and both tails, without the extremes that one superposition would set.
_PERCENTILES = (10, 50, 90)
# A MUAP with its slow waves. A wider window takes in more of its neighbours.
_WINDOW = to_samples(16, RATE_HZ)
# The main spike alone.
_CORE = to_samples(5, RATE_HZ)
# A mean over this long flattens the spike, and leaves the slow wave.
_SMOOTHING = to_samples(4, RATE_HZ)
# Of the 99.9th percentile of |x|. A lower share admits more distant, blunter units.
_LEAST_SHARE = 0.25
_STEP_US = 1e6 / RATE_HZ


def spike_names() -> list[str]:
    shapes = [f"spike_p{percentile}_{name}" for name in _MEASURES for percentile in _PERCENTILES]
    return ["spikes_per_s", *shapes]


def spike_features(pattern: Pattern) -> list[float]:
    from ..._signal._peaks import peaks_over  # loads Numba

    strength = np.abs(pattern.signal)
    height = _LEAST_SHARE * pattern.peak_uv
    peaks = peaks_over(strength, height, _WINDOW // 2)
    peaks = peaks[pattern.is_clear(peaks, _WINDOW / 2)]
    if not len(peaks):
        return [0.0, *[np.nan] * (len(spike_names()) - 1)]
    rows = windows(pattern.signal, peaks, _WINDOW)
    core = rows[:, (_WINDOW - _CORE) // 2 : (_WINDOW + _CORE) // 2]
    amplitude, steps = np.ptp(core, axis=1) + 1e-12, np.abs(np.diff(core))
    energy = rows**2
    running = rows.cumsum(axis=1)
    slow_wave = np.ptp(running[:, _SMOOTHING:] - running[:, :-_SMOOTHING], axis=1) / _SMOOTHING
    measures = [
        amplitude,
        _STEP_US * amplitude / (steps.max(axis=1) + 1e-12),
        _STEP_US * (np.abs(core) > strength[peaks, None] / 2).sum(axis=1),
        _STEP_US * np.abs(rows).sum(axis=1) / amplitude,
        _STEP_US * (energy @ np.abs(np.arange(float(_WINDOW)) - _WINDOW // 2)) / energy.sum(axis=1),
        100 * steps.sum(axis=1) / amplitude,
        100 * slow_wave / amplitude,
    ]
    return [len(peaks) / pattern.usable_s, *np.percentile(measures, _PERCENTILES, axis=1).T.ravel()]
