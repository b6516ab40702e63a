"""Each unit's MUAP in the signal as it was recorded."""

import numpy as np

from .._signal import (
    Array,
    add_windows,
    median_waveform,
    nearest_distance,
    silence,
    to_indices,
    to_samples,
    windows,
)
from ._recording import Recording

# Holds a normal MUAP with baseline on both sides. Longer ones take in more of its neighbours.
TEMPLATE_MS = 25.0
# Bounds the cost for a long train. The median of this many has about 6 % of the noise.
_MOST_FIRINGS = 400


def add_firings(signal: Array, template: Array, positions: Array) -> None:
    """Add a template at fractional positions, in place, by a shift of the first order."""
    centres = np.rint(positions)
    slope = np.gradient(template) if len(template) > 1 else 0
    add_windows(signal, centres, template - (positions - centres)[:, None] * slope)


def centred_signal(recording: Recording) -> Array:
    """The samples without their offset, and zero where they are unusable."""
    signal = recording.signal.astype(np.float32)
    signal -= recording.offset_uv
    return silence(signal, recording.unusable_spans)


def peel_templates(
    recording: Recording,
    firings: list[Array],
    window_ms: float,
    *,
    sweeps: int = 2,
    centred: Array | None = None,
) -> Array:
    """Each unit's median with the other units taken away.

    The second sweep sees each unit without those that came after it in the first. A caller that
    comes often may keep the recording's ``centred_signal``, and pass it.
    """
    width = to_samples(window_ms, recording.fs)
    templates = np.zeros((len(firings), width))
    if not firings:
        return templates
    residual = centred_signal(recording) if centred is None else centred.copy()
    edge = max(1, width // 10)
    trains = [to_indices(train, recording.fs) for train in firings]
    samples = [centres[:: 1 + len(centres) // _MOST_FIRINGS] for centres in trains]
    # In a long recording, most firings touch no window that a median reads.
    if max(map(len, trains)) >= _MOST_FIRINGS:
        read = np.sort(np.concatenate(samples))
        trains = [centres[nearest_distance(centres, read) < width] for centres in trains]
    for _ in range(sweeps):
        for template, centres, sample in zip(templates, trains, samples, strict=True):
            if not len(centres):
                continue
            rows = windows(residual, sample, width)
            if window_ms > TEMPLATE_MS:  # both ends are baseline, so its wander can be taken out
                rows -= (rows[:, :edge] + rows[:, -edge:]).mean(axis=1, keepdims=True) / 2
            change = median_waveform(rows)
            template += change
            add_windows(residual, centres, -change)
    return templates
