"""Finding interference that is strictly periodic, by the narrow lines that it puts in the spectrum.

A motor unit's intervals vary by a tenth or so, which blurs all but its first few harmonics. A
machine's pulses give a comb of sharp lines, and a tone gives one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.ndimage import maximum_filter1d

from .._signal import Array, blocks, silence
from ._mains import remove_tone
from ._pulses import FEWEST_PULSES, LEAST_PULSE_UV, find_pulses

# Below this lie the mains' own frequency, and the lines of motor units that fire steadily.
_LOWEST_HZ = 65.0
# Bins of the spectrum over which its background is measured.
_BAND_BINS = 64
# A line's power over that background. Noise reaches these in one bin of 20,000, and in none.
_LINE, _TONE = 10.0, 25.0
# Amplifiers have fainter tones of their own, which lie under their noise.
_LEAST_TONE_UV = 2.0
# A comb with fewer lines is removed tone by tone.
_FEWEST_LINES = 8
# The share of the lines that a period must explain, beyond chance.
_LEAST_COMB = 0.25
# A faster train has too few harmonics under half the rate to make a comb.
_SHORTEST_PERIOD_S, _FEWEST_SAMPLES = 0.001, 12
_MOST_TRAINS, _MOST_TONES = 3, 16
# Too short to tell a line from its surroundings.
_SHORTEST_S = 0.5


class _Lines(NamedTuple):
    hz: Array
    amplitudes_uv: Array
    prominences: Array

    def comb_at(self, period_s: float) -> float:
        """The summed amplitude of the period's harmonics. Other lines cancel each other."""
        return float(self.amplitudes_uv @ np.cos(2 * np.pi * period_s * self.hz))


def without_periodic(
    signal: Array, fs: float, unusable: Array, without_hum: Callable[[Array], Array]
) -> tuple[Array, list[str]]:
    """The signal without hum, pulse trains and tones, and a description of each but the hum.

    Some of the pulses' harmonics pass for hum, so hum is sought anew after each train is gone.
    """
    clean = without_hum(signal.copy())
    if len(signal) < max(_SHORTEST_S * fs, 8 * _BAND_BINS):
        return clean, []
    removed, lines = [], _find_lines(clean, fs)
    periods_s: list[float] = []
    for _ in range(_MOST_TRAINS):
        period_s = _period_of(lines, fs, len(signal))
        pulses, size = find_pulses(clean, fs, period_s, unusable) if period_s else (None, 0.0)
        if pulses is None:
            break
        signal = silence(signal - pulses, unusable)
        cleaner = without_hum(signal.copy())
        left = _find_lines(cleaner, fs)
        if left.comb_at(period_s) > lines.comb_at(period_s) / 2:  # those were not its pulses
            break
        if not _is_harmonic(1 / period_s, periods_s):
            removed.append(f"pulses of {size:.0f} µV at {1 / period_s:.4g} Hz")
        periods_s.append(period_s)
        clean, lines = cleaner, left
    is_tone = (lines.prominences > _TONE) & (lines.amplitudes_uv > _LEAST_TONE_UV)
    strongest_first = np.argsort(-lines.amplitudes_uv[is_tone], kind="stable")
    for near_hz in lines.hz[is_tone][strongest_first][:_MOST_TONES]:
        hz, size = remove_tone(clean, fs, near_hz, unusable)
        if size and not _is_harmonic(hz, periods_s):
            removed.append(f"a tone of {size:.0f} µV at {hz:.1f} Hz")
    return silence(clean, unusable), removed


def _is_harmonic(hz: float, periods_s: list[float]) -> bool:
    """Whether it is only what was left of a train that has been named."""
    return any(abs(hz - max(1, round(hz * period)) / period) < 0.2 for period in periods_s)


def _find_lines(signal: Array, fs: float) -> _Lines:
    length = next_fast_len(len(signal), real=True)
    sizes = blocks(np.abs(rfft(signal.astype(np.float32), length)), _BAND_BINS)
    # A geometric mean ignores the lines. That of noise is 0.75 of its root mean square.
    background = np.exp(np.log(sizes + 1e-6).mean(axis=1)) / 0.75
    background = maximum_filter1d(background, 3)  # so that a slope makes no lines
    bins = np.flatnonzero(sizes > _LINE**0.5 * background[:, None])
    bins = bins[(bins > _LOWEST_HZ / fs * length) & (bins < min(sizes.size - 1, 0.48 * length))]
    flat = sizes.ravel()
    bins = bins[(flat[bins] > flat[bins - 1]) & (flat[bins] >= flat[bins + 1])]
    prominences = (flat[bins] / background[bins // _BAND_BINS]) ** 2
    return _Lines(bins * fs / length, 2 * flat[bins] / len(signal), prominences)


def _period_of(lines: _Lines, fs: float, n_samples: int) -> float:
    """The shortest period, in seconds, of which many lines are harmonics; or 0."""
    # No pulse is larger than the sum of its harmonics.
    if len(lines.hz) < _FEWEST_LINES or 2 * lines.amplitudes_uv.sum() < LEAST_PULSE_UV:
        return 0.0
    rate, length = 2 * fs, 2 * next_fast_len(n_samples, real=True)
    comb = np.zeros(length // 2 + 1, np.float32)
    weights = np.minimum(lines.amplitudes_uv, np.sort(lines.amplitudes_uv)[-_FEWEST_LINES]) ** 2
    weights /= weights.sum()
    comb[np.rint(lines.hz / rate * length).astype(int)] = weights
    # At each lag, the mean cosine of the lines' phases: 1 where all are harmonics.
    agreement = irfft(comb, length)[: length // 2] * (length / 2)
    shortest = max(round(_SHORTEST_PERIOD_S * rate), 2 * _FEWEST_SAMPLES)
    lags = np.arange(shortest, 2 * n_samples // FEWEST_PULSES)
    near = maximum_filter1d(agreement, 3)
    scores = np.minimum(agreement[lags], near[2 * lags])  # two MUAPs agree at one lag by chance
    if scores.max() < np.clip(3.5 * np.linalg.norm(weights), _LEAST_COMB, 0.9):
        return 0.0
    lag = lags[np.argmax(scores > 0.6 * scores.max())]
    # A pulse that rings agrees with itself just before the true period, too.
    lag += np.argmax(agreement[lag : lag + min(lag // 3, round(0.003 * rate)) + 1])
    period, multiple = float(lag), 2
    while multiple * period < len(agreement) / 2:
        first = round(multiple * period) - 2
        around = agreement[first : first + 5]
        if around.max() < 0.6 * agreement[lag]:  # the rate wanders, and later peaks would mislead
            break
        period = (first + around.argmax()) / multiple
        multiple *= 2
    return float(period / rate)
