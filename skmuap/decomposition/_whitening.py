"""A sharpened copy of the signal, in which the background is white and of size one."""

from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.signal.windows import hann

from .._signal import Array, blocks, bridge, robust_std, silence, to_samples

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


class Whitened(NamedTuple):
    signal: Array
    fs: float


def whiten(
    signal: Array, fs: float, unusable: Array, highest_rate: float, slow_gain: float = 1.0
) -> Whitened | None:
    """Divide by the background's spectrum, and resample to a rate that suits the spikes.

    ``slow_gain`` raises the band under a tenth of that rate. The slow waves of large units count
    as background here, but a method that subtracts them has less to fear.

    Returns None where too little is usable, or the signal is constant.
    """
    signal = bridge(signal, unusable)
    size = max(32, round(_FRAME * fs / highest_rate))
    usable = silence(np.ones(len(signal), bool), unusable)
    # Differences keep the strong low frequencies from leaking into the others.
    frames = blocks(np.diff(signal), size)[blocks(usable[1:], size).all(axis=1)]
    if len(frames) < 8 or not frames.any():
        return None
    power = np.abs(rfft((frames * hann(size, sym=False)).astype(np.float32))[:, 1:-1]) ** 2
    hz = rfftfreq(size, 1 / fs)[1:-1]
    total = power.mean(axis=0, dtype=float)
    quiet = np.sort(power.T.copy())[:, int(_QUIET_SHARE * len(power))]
    background = quiet / -np.log(1 - _QUIET_SHARE)
    # The floors stand for jitter, and keep the filter tame where there is no noise.
    background = background + _JITTER_SHARE * total + 1e-4 * total.max()
    excess = np.maximum(total / background - 1, 0.01)
    centre_hz = np.average(hz, weights=excess**2)
    rate = min(highest_rate, 16 * centre_hz)
    gain = (excess / (excess + _WIENER_KNEE)) ** 0.5 / np.sqrt(background)

    padding = to_samples(_PADDING_MS, fs)
    length = next_fast_len(len(signal) + 2 * padding, real=True)
    new_length = next_fast_len(round(length * rate / fs), real=True)
    rate = fs * new_length / length
    padded = np.pad(signal - signal.mean(), (0, length - len(signal)))
    # A ramp from the last sample back to the first leaves no step for the filter to ring on.
    padded[len(signal) :] = np.linspace(padded[len(signal) - 1], padded[0], length - len(signal))
    spectrum = rfft(padded.astype(np.float32))[: new_length // 2 + 1]
    # The response is smooth, so it is worked out at few frequencies, and those mostly low.
    at = np.r_[0, np.geomspace(1e-4, 0.501, 1000)] * rate
    response = np.exp(np.interp(at, hz, np.log(gain))) * np.sin(np.pi * at / fs)
    response *= at**2 / (at**2 + (_PASS_BAND[0] * rate) ** 2)
    response /= 1 + (at / min(_PASS_BAND[1] * rate, 0.45 * fs)) ** 16
    response *= 1 + (slow_gain - 1) / (1 + (10 * at / rate) ** 2)
    response = np.interp(np.arange(len(spectrum)) * (fs / length), at, response)
    white = irfft(spectrum * response.astype(np.float32), new_length)
    white = white[: int(len(signal) * rate / fs)]
    usable = silence(np.ones(len(white), bool), np.rint(unusable * rate / fs).astype(int))
    scale = max(robust_std(white[usable]), 0.05 * float(white.std()))
    return Whitened(white * usable / np.float32(scale), rate) if scale else None
