"""How large the activity in each octave is, and how it comes and goes.

The octaves run from 62 Hz to 2 kHz, which every needle amplifier passes. Nothing here reads a level
at which an amplifier's noise can lie.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len, rfft, rfftfreq

from ..._signal import Array, blocks
from ._pattern import RATE_HZ, Pattern


class _Octave(NamedTuple):
    """``percentiles`` are those of its envelope, under the 99th, that stand clear of the noise."""

    top_hz: int
    percentiles: tuple[int, ...]
    has_kurtosis: bool = True

    @property
    def name(self) -> str:
        return f"{self.top_hz // 2}_{self.top_hz}_hz"

    @property
    def rhythms_hz(self) -> list[int]:
        """Edges of octaves, from a unit's firing rate up to the fastest that the envelope holds."""
        return [hz for hz in (3, 6, 12, 24, 48, 96, 192, 384) if hz < 0.4 * self.top_hz]


# The higher the octave, the briefer a MUAP is in it, and the more of the time it holds only noise.
_OCTAVES = (
    _Octave(125, (50, 90)),
    _Octave(250, (50, 90)),
    _Octave(500, (50, 90)),
    _Octave(1000, (90,)),
    _Octave(2000, (), has_kurtosis=False),
)
# Per √Hz of an octave's top. Smaller activity is no rhythm or effort. It is the envelope of white
# noise of 20 µV in a band of 10 kHz, which is several times an amplifier's.
_FLOOR_UV = 0.19
# Holds several firings of each unit, so that what varies between frames is the effort.
_EFFORT_S = 0.5


class Envelope(NamedTuple):
    """The usable samples of an octave's amplitude. There are none beyond the recording's band."""

    octave: _Octave
    sizes: Array
    fs: float

    def floored(self) -> Array:
        return np.sqrt(self.sizes.astype(float) ** 2 + _FLOOR_UV**2 * self.octave.top_hz)


def envelopes(pattern: Pattern) -> list[Envelope]:
    found = []
    for octave in _OCTAVES:
        sizes, fs = pattern.spectrum.envelope(octave.top_hz / 2**0.5)
        is_clear = pattern.is_clear(np.arange(len(sizes)) * (RATE_HZ / fs))
        found.append(Envelope(octave, sizes[is_clear & (octave.top_hz <= pattern.top_hz)], fs))
    return found


def octave_names() -> list[str]:
    return [name for octave in _OCTAVES for name in _size_names(octave)]


def octave_features(found: list[Envelope], peak_uv: float) -> list[float]:
    return [value for envelope in found for value in _sizes(envelope, peak_uv)]


def _size_names(octave: _Octave) -> list[str]:
    names = [*(f"p{percentile}_uv" for percentile in octave.percentiles), "spike_percent"]
    if octave.has_kurtosis:
        names.append("kurtosis")
    return [f"octave_{octave.name}_{name}" for name in names]


def _sizes(envelope: Envelope, peak_uv: float) -> list[float]:
    octave, sizes, _ = envelope
    if not sizes.any() or not peak_uv:
        return [np.nan] * len(_size_names(octave))
    *levels, spikes = np.percentile(sizes, [*octave.percentiles, 99])
    # As a share: other features give the spikes' size, and each more lets the gain count more.
    features = [*levels, 100 * spikes / peak_uv]
    if octave.has_kurtosis:
        power = sizes.astype(float) ** 2
        features.append(np.mean(power**2) / power.mean() ** 2)
    return features


def rhythm_names() -> list[str]:
    return [
        f"rhythm_{octave.name}_at_{low}_{high}_hz_percent"
        for octave in _OCTAVES
        for low, high in pairwise(octave.rhythms_hz)
    ]


def rhythm_features(found: list[Envelope]) -> list[float]:
    return [depth for envelope in found for depth in _depths(envelope)]


def _depths(envelope: Envelope) -> Array:
    """The RMS of the envelope's variation at each rate, as a share of its mean."""
    edges_hz, sizes = envelope.octave.rhythms_hz, envelope.floored()
    if not len(sizes):
        return np.full(len(edges_hz) - 1, np.nan)
    length = next_fast_len(len(sizes), real=True)
    power = 2 * np.abs(rfft(sizes / sizes.mean() - 1, length)) ** 2 / length / len(sizes)
    below = np.interp(edges_hz, rfftfreq(length, 1 / envelope.fs), power.cumsum())
    return 100 * np.sqrt(np.diff(below))


def effort_names() -> list[str]:
    return [f"unsteadiness_{octave.name}_percent" for octave in _OCTAVES]


def effort_features(found: list[Envelope]) -> list[float]:
    """From each frame to the next, so that several contractions of unequal force add little."""
    levels = [blocks(own.floored(), round(_EFFORT_S * own.fs)).mean(axis=1) for own in found]
    return [100 * np.abs(np.diff(np.log(own))).mean() if len(own) > 1 else np.nan for own in levels]
