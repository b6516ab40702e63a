"""One Fourier transform of a signal, from which its bands are cut at any rate."""

from typing import NamedTuple

import numpy as np
from scipy.fft import ifft, irfft, next_fast_len, rfft

from ._arrays import Array

# Keeps a filter from wrapping one end of the signal into the other.
_PADDING_S = 0.05
# At every common rate, a multiple of this is a whole number of samples with small prime factors.
_BLOCK_S = 2


class Spectrum(NamedTuple):
    """``values[k]`` is half the complex amplitude at ``k / period_s``, in single precision."""

    values: Array
    period_s: float
    duration_s: float

    @classmethod
    def of(cls, signal: Array, fs: float) -> "Spectrum":
        n_blocks = next_fast_len(int((len(signal) / fs + _PADDING_S) / _BLOCK_S) + 1)
        padded = np.empty(max(len(signal), round(n_blocks * _BLOCK_S * fs)), "f4")
        np.subtract(signal, signal.mean(), out=padded[: len(signal)])
        # A ramp from the last sample back to the first leaves no step to ring on.
        ends = padded[len(signal) - 1], padded[0]
        padded[len(signal) :] = np.linspace(*ends, len(padded) - len(signal))
        return cls(rfft(padded, norm="forward"), len(padded) / fs, len(signal) / fs)

    def band(self, low_hz: float | None, high_hz: float | None, rate_hz: float) -> Array:
        """The signal at ``rate_hz``, less 24 dB an octave below the band, and 48 above it."""
        length = round(self.period_s * rate_hz)
        values = self.values[: length // 2]
        squares = (np.arange(len(values), dtype="f4") / np.float32(self.period_s)) ** 2
        if low_hz:
            values = values * (squares**2 / (squares**2 + np.float32(low_hz) ** 4))
        if high_hz:
            values = values / (1 + ((squares / np.float32(high_hz) ** 2) ** 2) ** 2)
        signal = irfft(values, length, norm="forward")
        return signal[: int(self.duration_s * rate_hz)].astype(float)

    def envelope(self, centre_hz: float) -> tuple[Array, float]:
        """The amplitude over time of the octave around ``centre_hz``, and its sampling rate.

        Its gain is a half cosine from half the centre to twice it, so the octaves' powers add up.
        """
        bins = np.arange(max(1, int(centre_hz / 2 * self.period_s)), 2 * centre_hz * self.period_s)
        gain = np.cos(np.pi / 2 * np.log2(bins / (centre_hz * self.period_s))).astype("f4")
        values = self.values[int(bins[0]) :][: len(bins)]
        length = next_fast_len(len(bins))
        sizes = 2 * np.abs(ifft(values * gain[: len(values)], length, norm="forward"))
        rate_hz = length / self.period_s
        return sizes[: int(self.duration_s * rate_hz)], rate_hz
