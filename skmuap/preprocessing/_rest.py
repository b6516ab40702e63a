"""Stretches in which the muscle does not contract.

A contraction is spikes that keep coming. Their size is judged against the amplifier's noise, and
never against the rest of the recording, so one small unit counts beside a strong contraction.
"""

import numpy as np
from scipy.ndimage import binary_erosion

from .._containers import Recording
from .._signal import (
    Array,
    averaged_down,
    bandpass,
    blocks,
    bridge,
    median_waveform,
    overlaps,
    runs,
    to_samples,
)
from ._mains import remove_mains

# Spikes are sought from 100 Hz to about half this rate, where they stand highest above the noise.
_RATE_HZ, _HIGHPASS_HZ = 4500, 100
# Holds one MUAP. The lengths below count such frames.
_FRAME_MS = 25
# Half a second, over which the background is measured.
_BACKGROUND_FRAMES = 20
# Standard deviations of the noise. It passes this about once in an hour.
_NOISE_PEAK = 5.5
# In that band, a resting muscle stays under 10 µV, and the faintest contractions reach 20.
_LEAST_SPIKE_UV = 15.0
# A background up to this size may be an amplifier's, whatever its colour. Beyond it, only the
# white part is, since a crowded contraction has no quiet moment either.
_ANY_NOISE_UV = 5.0
# At a low sampling rate EMG looks white too, so a spike of this size always counts.
_SURE_SPIKE_UV = 100.0
# A second. No unit that is held fires more slowly.
_LONG_PAUSE = 40
# 0.3 s. It is rest if so many of as many frames on each side of it have spikes.
_SHORT_PAUSE, _BUSY_FRAMES = 12, 4
# 0.4 s, and a few firings. Less is a fasciculation, or the burst that a moving needle makes.
_SHORTEST_CONTRACTION, _FEWEST_SPIKES = 16, 5
# A second. Beside a contraction twice as long, a briefer one adds little, and may be the needle.
_BRIEF_ACTIVITY = 40
# Kept on each side of a contraction, for the slow waves of its first and last MUAP.
_MARGIN = 2


def find_rest(recording: Recording) -> Array:
    """Start and end of each stretch in seconds. Unusable ones are neither rest nor contraction."""
    signal, fs = _spike_band(recording)
    size = max(3, to_samples(_FRAME_MS, fs))
    frames = blocks(signal, size)
    edges = np.r_[np.arange(len(frames)) * size / fs, recording.duration_s]
    is_usable = ~overlaps(edges[:-1], edges[1:], recording.unusable)
    is_rest = np.zeros(len(frames), bool)
    if is_usable.sum() >= _SHORT_PAUSE:
        is_rest[is_usable] = _resting(_holds_spike(frames[is_usable]))
    return edges[runs(is_rest)]


def lacks_contraction(recording: Recording) -> bool:
    """Whether rest was marked, and left no more than slivers beside the faults."""
    return bool(len(recording.rest)) and recording.usable_s < _SHORT_PAUSE * _FRAME_MS / 1000


def _spike_band(recording: Recording) -> tuple[Array, float]:
    whole = bridge(recording.signal, recording.unusable_spans)
    signal, step = averaged_down(whole, recording.fs, _RATE_HZ)
    fs = recording.fs / step
    if len(signal) > 1:
        signal = bandpass(signal, fs, min(_HIGHPASS_HZ, fs / 10), None)
        remove_mains(signal, fs, [50.0, 60.0], 20, recording.unusable_spans // step)
    return signal, fs


def _holds_spike(frames: Array) -> Array:
    # A second difference passes white noise √6 times as large, and little of EMG.
    background, white = _local_std(frames), _local_std(np.diff(frames, 2)) / 6**0.5
    noise = np.minimum(background, np.maximum(white, _ANY_NOISE_UV))
    thresholds = (_NOISE_PEAK * noise).clip(_LEAST_SPIKE_UV, _SURE_SPIKE_UV)
    return np.abs(frames).max(axis=1) > thresholds


def _local_std(frames: Array) -> Array:
    """For each frame, the robust standard deviation of the stretch that it lies in."""
    count = min(len(frames), _BACKGROUND_FRAMES)
    sizes = blocks(np.abs(frames, dtype=np.float32).ravel(), count * frames.shape[1])
    levels = median_waveform(sizes.T) / 0.6745
    return levels[np.minimum(np.arange(len(frames)) // count, len(levels) - 1)]


def _resting(has_spike: Array) -> Array:
    is_rest = np.zeros(len(has_spike), bool)
    for start, stop in runs(~has_spike):
        if stop - start >= _SHORT_PAUSE:
            sides = has_spike[max(0, start - _SHORT_PAUSE) : start], has_spike[stop:][:_SHORT_PAUSE]
            is_abrupt = all(side.sum() >= _BUSY_FRAMES for side in sides if len(side))
            is_rest[start:stop] = is_abrupt or stop - start >= _LONG_PAUSE
    if is_rest.any():
        episodes = runs(~is_rest)
        has_long = (np.diff(episodes) >= 2 * _BRIEF_ACTIVITY).any()
        for start, stop in episodes:
            is_brief = stop - start < (_BRIEF_ACTIVITY if has_long else _SHORTEST_CONTRACTION)
            is_rest[start:stop] = is_brief or has_spike[start:stop].sum() < _FEWEST_SPIKES
    return binary_erosion(is_rest, iterations=_MARGIN, border_value=1)
