"""Undo a slow change that all units share, as when the needle backs away from them."""

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from ..._signal import Array, blocks
from ..._signal._loops import ramps
from .._waveforms import cut_rows
from ._seeding import find_extremes

_FRAME = 32
# Centres of the bands whose levels are followed, in cycles per sample.
_BANDS = np.array([0.03, 0.08, 0.16, 0.28])
# Levels are measured in steps of this length, and smoothed over a few of them.
_STEP_S = 0.5
_SMOOTHING_STEPS = 1.0
# A smaller change, as the root mean square of the log of size, is left to the templates.
_LEAST_CHANGE = 0.1
# Spikes are compared between so many parts of the signal, and so many from each part.
_PARTS, _SPIKES = 8, 50


def without_shared_drift(signal: Array, fs: float) -> Array:
    """Hold each band's level steady, if the MUAPs then repeat better across time.

    A change of force also changes the levels, but not the MUAPs. It fails that test.
    """
    n_steps = int(len(signal) / fs / _STEP_S)
    if n_steps < 6 or len(signal) < 8 * _FRAME * n_steps:
        return signal
    frames = blocks(signal, _FRAME)
    power = np.abs(rfft(frames * np.hanning(_FRAME).astype(np.float32))) ** 2 @ _shares(_FRAME).T
    steps = power[: len(power) // n_steps * n_steps].reshape(n_steps, -1, len(_BANDS))
    heard = (steps > 0).all(axis=2).mean(axis=1) > 0.9
    if heard.sum() < 6:
        return signal
    levels = (
        np.log(steps[heard] + 1e-4 * steps[heard].mean(axis=1, keepdims=True) + 1e-12).mean(axis=1)
        / 2
    )
    course = _local_lines(np.flatnonzero(heard), levels, n_steps)
    course -= course.mean(axis=0)
    if course.std() < _LEAST_CHANGE:
        return signal
    steady = _divided(signal, course)
    return steady if _looseness(steady) < _looseness(signal) else signal


def _divided(signal: Array, course: Array) -> Array:
    """Each band over its level, whose logarithm ``course`` gives for each step and band."""
    n_steps = len(course)
    size = next_fast_len(len(signal), real=True)
    bands = irfft(rfft(signal, size) * _shares(size), size)[:, : len(signal)]
    middles = (np.arange(-1, n_steps + 1) + 0.5) * len(signal) / n_steps
    gains = np.exp(-np.pad(course, [(1, 1), (0, 0)], "reflect", reflect_type="odd"))
    steady = sum(
        band * ramps(len(signal), middles, gain)
        for band, gain in zip(bands, gains.T.copy(), strict=True)
    )
    return (steady * (signal != 0)).astype(np.float32)


def _shares(size: int) -> Array:
    """How much of each frequency belongs to each band. The shares sum to one."""
    frequencies = np.arange(size // 2 + 1) / size
    return np.array(
        [np.interp(frequencies, _BANDS, row) for row in np.eye(len(_BANDS))], np.float32
    )


def _local_lines(steps: Array, levels: Array, n_steps: int) -> Array:
    """Local linear regression, which unlike a running mean follows a trend to the very ends."""
    offsets = steps - np.arange(n_steps).clip(steps[0], steps[-1])[:, None]
    weights = np.exp(-0.5 * (offsets / _SMOOTHING_STEPS) ** 2) + 1e-6 / (1 + offsets**4)
    first, second = ((weights * offsets**power).sum(axis=1, keepdims=True) for power in (1, 2))
    weights = weights * (second - offsets * first)
    return weights @ levels / weights.sum(axis=1, keepdims=True)


def _looseness(signal: Array) -> float:
    """How far the largest spikes lie from their nearest likenesses at other times."""
    positions, heights = find_extremes(signal, np.ones(len(signal), np.float32), 3.0)
    positions = positions[np.argsort(-heights, kind="stable")]
    parts = [
        positions[positions * _PARTS // len(signal) == part][:_SPIKES] for part in range(_PARTS)
    ]
    sizes = [len(part) for part in parts if len(part)]
    if sum(sizes) < _SPIKES:
        return np.inf
    shapes = cut_rows(signal, np.concatenate(parts), 21)
    products = shapes @ shapes.T
    distances = 1 - 2 * products / (products.diagonal()[:, None] + products.diagonal())
    nearest = np.minimum.reduceat(distances, np.cumsum(sizes) - sizes, axis=1)
    return float(np.log(np.abs(nearest.mean(axis=1)) + 1e-6).mean())
