"""A sharpened copy of the signal, in which the background is white and of size one."""

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.signal.windows import hann

from .._containers import Recording
from .._signal import Array, blocks, bridge, kept_property, robust_std, silence, to_samples

# Holds the sharp part of a needle MUAP. A higher rate keeps finer detail, but costs time.
SHARP_RATE_HZ = 10_000
# Keeps the filter from wrapping one end of the signal into the other.
_PADDING_MS = 50
# Samples at the highest rate. Longer frames resolve the spectrum better, but fewer are quiet.
_FRAME = 64
# The share of frames taken to hold background only. It is low, so that busy signals have them.
_QUIET_SHARE = 0.2
# The share of the signal's power that counts as noise. Less sharpens more, and jitter with it.
_JITTER_SHARE = 0.05
# A band fades out below this ratio of spike to background power, as it would add only noise.
_WIENER_KNEE = 0.1
# As shares of the new rate: above the baseline's wander, and low enough to interpolate well.
_PASS_BAND = (0.005, 0.38)


class Whitener:
    """Divides a recording by its background's spectrum, at a rate that suits its spikes.

    Each part is worked out when it is first needed, since some callers need only the rate. ``rate``
    and ``jitter`` multiply the usual rate and allowance for jitter.
    """

    def __init__(self, recording: Recording, rate: float = 1.0, jitter: float = 1.0) -> None:
        self._rate_factor, self._jitter_share = rate, jitter * _JITTER_SHARE
        self._fs, self._unusable = recording.fs, recording.unusable_spans
        self._signal = bridge(recording.signal, self._unusable)
        size = max(32, round(_FRAME * self._fs / SHARP_RATE_HZ))
        # Differences keep the strong low frequencies from leaking into the others.
        frames = blocks(np.diff(self._signal), size)
        is_usable = blocks(recording.usable[1:], size).all(axis=1)
        self._frames = frames if is_usable.all() else frames[is_usable]
        padded = len(self._signal) + 2 * to_samples(_PADDING_MS, self._fs)
        self._length = next_fast_len(padded, real=True)

    @property
    def has_background(self) -> bool:
        """False where too little is usable, or the signal is constant. Nothing else works then."""
        return len(self._frames) >= 8 and bool(self._frames.any())

    @property
    def fs(self) -> float:
        """The rate of the whitened signal."""
        return self._fs * self._new_length / self._length

    def whitened(self, slow_gain: float = 1.0) -> Array:
        """``slow_gain`` raises the band under a tenth of the new rate.

        The slow waves of large units count as background here, but a method that subtracts them has
        less to fear.
        """
        signal, padded = self._signal, np.empty(self._length, np.float32)
        mean, n_added = signal.mean(), self._length - len(signal)
        np.subtract(signal, mean, out=padded[: len(signal)])
        # A ramp from the last sample back to the first leaves no step for the filter to ring on.
        padded[len(signal) :] = np.linspace(signal[-1] - mean, signal[0] - mean, n_added)
        spectrum = rfft(padded)[: self._new_length // 2 + 1]
        response = self._response(np.arange(len(spectrum)) * (self._fs / self._length), slow_gain)
        white = irfft(spectrum * response.astype(np.float32), self._new_length)
        white = white[: int(len(signal) * self.fs / self._fs)]
        spans = np.rint(self._unusable * self.fs / self._fs).astype(int)
        usable = silence(np.ones(len(white), bool), spans)
        scale = max(robust_std(white[usable]), 0.05 * float(white.std()))
        return white * usable / np.float32(scale or 1)

    @kept_property
    def _spectra(self) -> tuple[Array, Array, Array]:
        """Frequencies, the background's power at each, and the spikes' as a multiple of that."""
        size = self._frames.shape[1]
        tapered = np.empty(self._frames.shape, np.float32)
        np.multiply(self._frames, hann(size, sym=False), out=tapered)
        power = np.abs(rfft(tapered)[:, 1:-1]) ** 2
        total = power.mean(axis=0, dtype=float)
        rank = int(_QUIET_SHARE * len(power))
        quiet = np.partition(power.T.copy(), rank)[:, rank]
        background = quiet / -np.log(1 - _QUIET_SHARE)
        # The floors stand for jitter, and keep the filter tame where there is no noise.
        background = background + self._jitter_share * total + 1e-4 * total.max()
        excess = np.maximum(total / background - 1, 0.01)
        return rfftfreq(size, 1 / self._fs)[1:-1], background, excess

    @kept_property
    def _new_length(self) -> int:
        hz, _, excess = self._spectra
        rate = self._rate_factor * min(SHARP_RATE_HZ, 16 * np.average(hz, weights=excess**2))
        return next_fast_len(round(self._length * rate / self._fs), real=True)

    def _response(self, frequencies: Array, slow_gain: float) -> Array:
        (hz, background, excess), rate = self._spectra, self.fs
        gain = (excess / (excess + _WIENER_KNEE)) ** 0.5 / np.sqrt(background)
        # The response is smooth, so it is worked out at few frequencies, and those mostly low.
        at = np.r_[0, np.geomspace(1e-4, 0.501, 1000)] * rate
        response = np.exp(np.interp(at, hz, np.log(gain))) * np.sin(np.pi * at / self._fs)
        response *= at**2 / (at**2 + (_PASS_BAND[0] * rate) ** 2)
        response /= 1 + (at / min(_PASS_BAND[1] * rate, 0.45 * self._fs)) ** 16
        response *= 1 + (slow_gain - 1) / (1 + (10 * at / rate) ** 2)
        return np.interp(frequencies, at, response)
