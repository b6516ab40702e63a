"""Last stage: each unit's MUAP in the signal as it was recorded."""

import numpy as np

from ..._containers import TEMPLATE_MS, Recording
from ..._signal import Array, add_windows, median_waveform, to_indices, to_samples, windows

# Bounds the cost for a long train. The median of this many has about 6 % of the noise.
_MOST_FIRINGS = 400


def peel_templates(recording: Recording, firings: list[Array]) -> tuple[Array, Array]:
    """Each unit's median with the other units taken away, and what is left of the signal."""
    residual = recording.signal.astype(np.float32)
    if firings:
        residual -= recording.offset_uv
    residual *= recording.usable
    width = to_samples(TEMPLATE_MS, recording.fs)
    templates = np.zeros((len(firings), width))
    # The second sweep sees each unit without those that came after it in the first.
    for _ in range(2):
        for template, train in zip(templates, firings, strict=True):
            centres = to_indices(train, recording.fs)
            sample = centres[:: 1 + len(centres) // _MOST_FIRINGS]
            change = median_waveform(windows(residual, sample, width))
            template += change
            add_windows(residual, centres, -change)
    return templates, residual
