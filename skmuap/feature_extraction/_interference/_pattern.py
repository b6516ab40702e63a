"""The signal at one rate for all recordings, so that each feature keeps its meaning."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.signal import resample_poly

from ..._containers import Recording
from ..._signal import Array, bridge, overlaps

# Holds the band up to 8 kHz, which is what EMGFilter passes by default.
RATE_HZ = 16_000
# Resampling smears the edges of an unusable stretch, so this much more is left out.
_MARGIN_S = 0.01


class Pattern(NamedTuple):
    """``top_hz`` is the highest frequency that the recording could hold."""

    signal: Array
    unusable: Array
    usable_s: float
    top_hz: float

    def is_clear(self, positions: Array, reach: float = 0) -> Array:
        return ~overlaps(positions - reach, positions + reach, self.unusable)


def as_pattern(recording: Recording) -> Pattern:
    signal = bridge(recording.signal, recording.unusable_spans)
    ratio = Fraction(RATE_HZ / recording.fs).limit_denominator(512)
    signal = resample_poly(
        signal - signal.mean(), ratio.numerator, ratio.denominator, padtype="line"
    )
    unusable = (recording.unusable + np.array([-_MARGIN_S, _MARGIN_S])) * RATE_HZ
    return Pattern(signal, unusable, recording.usable_s, recording.fs / 2)
