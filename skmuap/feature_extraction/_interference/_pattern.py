"""The signal at one rate for all recordings, so that each feature keeps its meaning."""

from fractions import Fraction

import numpy as np
from scipy.signal import resample_poly

from ..._containers import Recording
from ..._signal import Array, bridge, kept_property, overlaps, percentile
from ..._signal._spectrum import Spectrum

# Holds the band up to 8 kHz, which is what EMGFilter passes by default.
RATE_HZ = 16_000
# Resampling smears the edges of an unusable stretch, so this much more is left out.
_MARGIN_S = 0.01


class Pattern:
    """A recording as the families see it. Each form is made when a family first needs it."""

    def __init__(
        self,
        recording: Recording,
        highpass_hz: float | None = None,
        lowpass_hz: float | None = None,
    ) -> None:
        self._samples, self._fs = bridge(recording.signal, recording.unusable_spans), recording.fs
        self._band = highpass_hz, lowpass_hz
        self.unusable = (recording.unusable + np.array([-_MARGIN_S, _MARGIN_S])) * RATE_HZ
        self.usable_s = recording.usable_s
        self.top_hz = recording.fs / 2  # the highest frequency that the recording could hold

    @kept_property
    def spectrum(self) -> Spectrum:
        return Spectrum.of(self._samples, self._fs)

    @kept_property
    def signal(self) -> Array:
        if any(self._band):
            return self.spectrum.band(*self._band, RATE_HZ)
        ratio = Fraction(RATE_HZ / self._fs).limit_denominator(512)
        centred = self._samples - self._samples.mean()
        return resample_poly(centred, ratio.numerator, ratio.denominator, padtype="line")

    @kept_property
    def peak_uv(self) -> float:
        """The 99.9th percentile of ``|x|``: the size of the large spikes."""
        sizes = np.abs(self.clear_part(self.signal[::2], 2))
        return percentile(sizes, 99.9) if len(sizes) else np.inf

    def clear_part(self, values: Array, step: float) -> Array:
        """The values outside the unusable stretches, where each lies ``step`` after the last."""
        return (
            values[self.is_clear(np.arange(len(values)) * step)] if len(self.unusable) else values
        )

    def is_clear(self, positions: Array, reach: float = 0) -> Array:
        if not len(self.unusable):
            return np.ones(len(positions), bool)
        return ~overlaps(positions - reach, positions + reach, self.unusable)
