"""Subtracting a pulse that repeats with a known period.

The signal is cut into cycles, whose median is the pulse, since MUAPs fall elsewhere in each. The
pulse's time and size are then followed, as the mains wanders and a stimulator is switched off.
"""

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.ndimage import gaussian_filter1d, median_filter, uniform_filter1d

from .._signal import Array, median_waveform, overlaps, windows

# Fewer can line up by chance.
FEWEST_PULSES = 5
# From peak to peak. A smaller pulse is lost in an amplifier's noise.
LEAST_PULSE_UV = 20.0
# How far a pulse may lie from the strict beat.
_WANDER_S = 0.003
# Samples at each end of a cycle, which a shift by part of a sample spoils.
_MARGIN = 24
# Cycles are averaged until the pulse stands this far out of their noise, before it is timed.
_CLEAR = 15.0
_ROUNDS = 3
# A part of the pulse needs this many times the power of the noise in the average.
_DOUBT = 3.0


def find_pulses(
    signal: Array, fs: float, period_s: float, unusable: Array
) -> tuple[Array | None, float]:
    """The pulses alone, or None if none recur; and their size from peak to peak."""
    period = period_s * fs
    reach = max(2, round(min(_WANDER_S * fs, period / 4)))
    width = next_fast_len(int(period) + 2 * (reach + _MARGIN), real=True)
    beats = _beats(signal, period)
    # A pulse's sharp tip may have been marked as a glitch, which leaves its tail to remove.
    long = unusable[np.diff(unusable)[:, 0] > _WANDER_S * fs]
    is_whole = ~overlaps(beats - reach, beats + reach, long)
    is_whole &= (beats > reach) & (beats < len(signal) - reach)
    delays, gains = np.zeros(len(beats)), np.ones(len(beats))
    for number in range(_ROUNDS + 1):
        present = is_whole & (gains > 0.5)
        if present.sum() < max(FEWEST_PULSES, is_whole.sum() / 5):
            return None, 0.0
        rows = _cut(signal, (beats + delays)[present], width)
        # Until the cycles without a pulse are known, they might outvote the others.
        pulse = _denoised(rows, median_waveform(rows) if number else rows.mean(axis=0), fs)
        if np.ptp(pulse[_MARGIN:-_MARGIN]) < LEAST_PULSE_UV / 2:  # spares the other rounds
            return None, 0.0
        if number < _ROUNDS:
            followed = _follow(_cut(signal, beats[is_whole], width), pulse, reach)
            delays, gains = (np.interp(beats, beats[is_whole], each) for each in followed)
    size = float(np.ptp(pulse[_MARGIN:-_MARGIN]) * np.median(gains[present]))
    if size < LEAST_PULSE_UV:
        return None, 0.0
    return _train(pulse, beats, delays, gains, len(signal)), size


def _beats(signal: Array, period: float) -> Array:
    """The middle of each cycle, which is where the signal is steepest on average."""
    beats = np.arange(-1, len(signal) / period + 1) * period
    steepness = np.diff(_cut(signal, beats, int(period) + 2 * _MARGIN).mean(axis=0)) ** 2
    return beats + steepness[_MARGIN:-_MARGIN].argmax() - int(period) // 2


def _shifted(rows: Array, delays: Array) -> Array:
    width = rows.shape[-1]
    angles = np.outer(delays, -2 * np.pi / width * np.arange(width // 2 + 1)).astype(np.float32)
    return irfft(rfft(rows) * (np.cos(angles) + 1j * np.sin(angles)), width)


def _cut(signal: Array, centres: Array, width: int) -> Array:
    nearest = np.rint(centres)
    return _shifted(windows(signal, nearest, width).astype(np.float32), nearest - centres)


def _denoised(rows: Array, pulse: Array, fs: float) -> Array:
    """The pulse without the times and bands in which it is only what is left of the EMG."""
    count = len(rows) // 2
    noise = (median_waveform(rows[: 2 * count : 2]) - median_waveform(rows[1::2])) / 2
    pulse, noise = pulse - np.median(pulse), noise - np.median(noise)  # the baseline is no pulse
    kept = np.zeros(len(pulse), np.float32)
    for number, (band, chance) in enumerate(
        zip(_octaves(pulse, fs), _octaves(noise, fs), strict=True)
    ):
        power = uniform_filter1d(band**2, 4 << number)
        kept += band * (1 - _DOUBT * np.mean(chance**2) / np.maximum(power, 1e-12)).clip(0, 1)
    return kept


def _octaves(pulse: Array, fs: float) -> Array:
    """Bands that sum to the pulse, from the highest down to the mains' frequency."""
    smoothed = [pulse]
    while fs / 2 ** len(smoothed) > 200:
        smoothed.append(gaussian_filter1d(pulse, 2 ** len(smoothed) / 2))
    return -np.diff(smoothed, axis=0, append=0)


def _follow(rows: Array, pulse: Array, reach: int) -> tuple[Array, Array]:
    """The pulse's delay and gain in each cycle. Slopes are compared, which favours sharp edges."""
    slopes, edge = np.diff(rows), np.diff(pulse)
    edge[: reach + _MARGIN] = edge[-reach - _MARGIN :] = 0
    width, energy = rows.shape[1], float(edge @ edge) + 1e-12
    fits = irfft(rfft(slopes, width) * rfft(edge, width).conj(), width)
    fits = np.roll(fits, reach, axis=1)[:, : 2 * reach + 1] / energy
    # A cycle with a large MUAP says little about the pulse.
    unrest = fits.var(axis=1, keepdims=True)
    weights = 1 / np.maximum(unrest, np.median(unrest) + 1e-12)
    noise = np.mean((np.diff(fits, axis=0) * np.minimum(weights[1:], weights[:-1])) ** 2) / 2
    count = min(int(_CLEAR**2 * noise / weights.mean() ** 2) | 1, 2 * len(fits) + 1)
    fits = uniform_filter1d(fits * weights, count, 0) / uniform_filter1d(weights, count, 0)
    peaks = fits[:, 1:-1].argmax(axis=1) + 1
    before, at, after = np.take_along_axis(fits, peaks[:, None] + [-1, 0, 1], 1).T
    shifts = ((before - after) / np.minimum(2 * (before - 2 * at + after), -1e-12)).clip(-0.5, 0.5)
    delays, gains = peaks + shifts - reach, at - (before - after) * shifts / 4
    usual = median_filter(delays, 5, mode="mirror")
    gains = median_filter(gains, 5, mode="mirror")
    return np.where(np.abs(delays - usual) < 1, delays, usual), np.where(gains > 0.25, gains, 0)


def _train(pulse: Array, beats: Array, delays: Array, gains: Array, n_samples: int) -> Array:
    nearest = np.rint(beats).astype(int)
    rows = _shifted(pulse, beats + delays - nearest) * gains[:, None]
    samples = np.arange(n_samples)
    cycle = np.searchsorted((beats[:-1] + beats[1:]) / 2, samples)
    return rows[cycle, samples - nearest[cycle] + len(pulse) // 2]
