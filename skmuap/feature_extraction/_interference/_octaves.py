"""The octaves of a signal: what each gives to the spikes, and how its activity comes and goes.

They run from 62 Hz to 2 kHz, which every needle amplifier passes. Each feature is a ratio, and none
reads a level at which an amplifier's noise can lie.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len, rfft, rfftfreq

from ..._signal import Array, blocks, percentile
from ._pattern import RATE_HZ, Pattern

# Each octave is known by its top, in Hz. The higher it is, the briefer a MUAP is in it, and the
# more of the time it holds only noise. So the high ones have no kurtosis, or no rhythm.
_OCTAVES = (125, 250, 500, 1000, 2000)
_WITH_KURTOSIS = _OCTAVES[:-1]
# Edges of the rates of variation, from a unit's firing up to the fastest that each envelope holds.
_RHYTHMS_HZ = {
    125: (3, 6, 12, 24, 48),
    250: (3, 6, 12, 24, 48, 96),
    500: (3, 6, 12, 24, 48, 96, 192),
}
# Per √Hz of an octave's top. Smaller activity is no rhythm or effort. It is the envelope of white
# noise of 20 µV in a band of 10 kHz, which is several times an amplifier's.
_FLOOR_UV = 0.19
# Holds several firings of each unit, so that what varies between frames is the effort.
_EFFORT_S = 0.5


class Envelope(NamedTuple):
    """The usable samples of an octave's amplitude. There are none beyond the recording's band."""

    top_hz: int
    sizes: Array
    fs: float

    def floored(self) -> Array:
        return np.sqrt(self.sizes**2 + _FLOOR_UV**2 * self.top_hz)


def envelopes(pattern: Pattern) -> list[Envelope]:
    found = []
    for top_hz in _OCTAVES:
        sizes, fs = pattern.spectrum.envelope(top_hz / 2**0.5)
        sizes = pattern.clear_part(sizes, RATE_HZ / fs) if top_hz <= pattern.top_hz else sizes[:0]
        found.append(Envelope(top_hz, sizes.astype(float), fs))
    return found


def _name(top_hz: int) -> str:
    return f"{top_hz // 2}_{top_hz}_hz"


def _with_kurtosis(lowest_hz: float) -> list[int]:
    return [top_hz for top_hz in _WITH_KURTOSIS if top_hz / 2 >= lowest_hz]


def octave_names(min_kurtosis_hz: float) -> list[str]:
    shares = [f"octave_{_name(top_hz)}_spike_percent" for top_hz in _OCTAVES]
    return [*shares, *(f"octave_{_name(top)}_kurtosis" for top in _with_kurtosis(min_kurtosis_hz))]


def octave_features(found: list[Envelope], peak_uv: float, min_kurtosis_hz: float) -> list[float]:
    shares = [_spike_share(own.sizes, peak_uv) for own in found]
    tops_hz = _with_kurtosis(min_kurtosis_hz)
    return [*shares, *(_kurtosis(own.sizes) for own in found if own.top_hz in tops_hz)]


def _spike_share(sizes: Array, peak_uv: float) -> float:
    return 100 * percentile(sizes, 99) / peak_uv if len(sizes) and peak_uv else np.nan


def _kurtosis(sizes: Array) -> float:
    power = sizes**2
    return float(np.mean(power**2) / power.mean() ** 2) if power.any() else np.nan


def rhythm_names() -> list[str]:
    return [
        f"rhythm_{_name(top_hz)}_at_{low}_{high}_hz_percent"
        for top_hz, edges_hz in _RHYTHMS_HZ.items()
        for low, high in pairwise(edges_hz)
    ]


def rhythm_features(found: list[Envelope]) -> list[float]:
    return [depth for own in found if own.top_hz in _RHYTHMS_HZ for depth in _depths(own)]


def _depths(envelope: Envelope) -> Array:
    """The RMS of the envelope's variation at each rate, as a share of its mean."""
    edges_hz, sizes = _RHYTHMS_HZ[envelope.top_hz], envelope.floored()
    if not len(sizes):
        return np.full(len(edges_hz) - 1, np.nan)
    length = next_fast_len(len(sizes), real=True)
    power = 2 * np.abs(rfft(sizes / sizes.mean() - 1, length)) ** 2 / length / len(sizes)
    below = np.interp(edges_hz, rfftfreq(length, 1 / envelope.fs), power.cumsum())
    return 100 * np.sqrt(np.diff(below))


def effort_names() -> list[str]:
    return [f"unsteadiness_{_name(top_hz)}_percent" for top_hz in _OCTAVES]


def effort_features(found: list[Envelope]) -> list[float]:
    """From each frame to the next, so that several contractions of unequal force add little."""
    levels = [blocks(own.floored(), round(_EFFORT_S * own.fs)).mean(axis=1) for own in found]
    return [100 * np.abs(np.diff(np.log(own))).mean() if len(own) > 1 else np.nan for own in levels]
