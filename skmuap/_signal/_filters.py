"""Filtering and resampling, without phase shift."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from scipy.signal import butter, resample_poly, sosfilt_zi

from ._arrays import Array

# Exact between the rates in common use, and the filter stays short enough to design at once.
_LARGEST_FACTOR = 20_000
_PASS_THROUGH = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0)


def bandpass(signal: Array, fs: float, low_hz: float | None, high_hz: float | None) -> Array:
    """Zero-phase Butterworth filter. An upper edge near or above Nyquist is left out."""
    high_hz = high_hz if high_hz and high_hz < 0.45 * fs else None
    if not (low_hz or high_hz):
        return np.array(signal)
    from ._loops import filter_both_ways  # loads Numba

    # A mirror image continues the baseline even where a MUAP sits on the last sample.
    padding = min(len(signal) - 1, round(2 * fs / (low_hz or high_hz or fs)))
    padded = np.concatenate([signal[padding:0:-1], signal, signal[-2::-1][:padding]], dtype=float)
    filter_both_ways(padded, *_design(fs, low_hz, high_hz))
    return padded[padding : padding + len(signal)].copy()


@lru_cache(maxsize=64)
def _design(fs: float, low_hz: float | None, high_hz: float | None) -> tuple[Array, Array]:
    """A section for each edge, and the states in which a constant 1 leaves them."""
    edges = [(low_hz, "highpass"), (high_hz, "lowpass")]
    # The same coefficients as with output="sos", which takes nearly twice as long.
    sections = np.array(
        [np.ravel(butter(2, hz, kind, fs=fs)) if hz else _PASS_THROUGH for hz, kind in edges]
    )
    return sections, sosfilt_zi(sections)


def resampled(signal: Array, fs: float, new_fs: float) -> tuple[Array, float]:
    """The signal at the rate nearest ``new_fs`` that a ratio of integers gives, and that rate."""
    slower, faster = sorted([fs, new_fs])
    ratio = Fraction(slower / faster).limit_denominator(_LARGEST_FACTOR)
    if not ratio:
        raise ValueError(f"{fs:g} Hz is too far from {new_fs:g} Hz to resample. Rates are in Hz.")
    ratio = ratio if new_fs < fs else 1 / ratio
    mean = signal.mean()  # the filter's ripple would turn an offset into a tone
    padding = "line" if len(signal) > 1 else "constant"
    samples = resample_poly(signal - mean, ratio.numerator, ratio.denominator, padtype=padding)
    return samples + mean, fs * ratio.numerator / ratio.denominator
