"""Evening out slow changes of amplitude, as from a subject who does not hold still."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from .._containers import Recording
from .._signal import Array, averaged_down, bandpass, blocks, overlaps, silence, to_samples

# The level is measured from 80 Hz to about half this rate, where amplifiers differ least.
_RATE_HZ, _HIGHPASS_HZ = 4500, 80
# About one MUAP. The mean of such frames' logarithms follows all the activity, not one large unit.
_FRAME_MS = 5
# Added to each frame's size as a power, so that an amplifier's noise sets no level.
_FLOOR_UV = 10.0
# The standard deviation of the smoothing. It follows a change at 1 Hz, and no unit's firing.
_SMOOTHING_S = 0.12
# Beside a pause the signal is fading, which says nothing of the contraction's level.
_MARGIN_S = 0.075
# A larger change is another contraction, whose MUAPs should keep their size.
_MOST_GAIN = 2.0


def levelled(recording: Recording, offset_uv: float) -> Array:
    """Return the signal over its slowly changing level. Its usual level and offset stay."""
    from .._signal._loops import ramps  # loads Numba

    slower, step = averaged_down(recording.signal, recording.fs, _RATE_HZ)
    fs = recording.fs / step
    width = max(2, to_samples(_FRAME_MS, fs))
    edges_s = np.arange(len(slower) // width + 1) * width / fs
    is_clear = ~overlaps(edges_s[:-1] - _MARGIN_S, edges_s[1:] + _MARGIN_S, recording.unusable)
    if not is_clear.any():
        return recording.signal
    frames = blocks(bandpass(slower, fs, min(_HIGHPASS_HZ, fs / 10), None), width)
    levels = np.log((frames**2).mean(axis=1) + _FLOOR_UV**2) / 2
    excess = np.where(is_clear, levels - levels[is_clear].mean(), 0)
    total, weight = gaussian_filter1d(
        np.array([excess, is_clear]), _SMOOTHING_S * fs / width, mode="constant"
    )
    gains = np.exp(-total / (weight + 1e-3)).clip(1 / _MOST_GAIN, _MOST_GAIN)
    middles = (edges_s[:-1] + edges_s[1:]) / 2 * recording.fs
    signal = ramps(recording.n_samples, middles, gains)
    signal *= recording.signal - offset_uv
    signal += offset_uv
    return silence(signal, recording.unusable_spans)
