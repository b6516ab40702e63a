"""Stage 4: split, merge and drop units by their shapes and their firing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import convolve1d

from ..._signal import Array, nearest_distance
from ..._signal._compiled import compiled
from ..._signal._halving import halve
from ..._signal._trains import REFRACTORY_S, take_turns
from .._alignment import unlikeness_of_pairs
from .._pursuit import WIDTH, Unit
from .._quality import is_mixed
from .._waveforms import cut_rows

# Fewer give neither a steady template nor enough intervals to show a rhythm.
FEWEST_FIRINGS = 5
_LEAST_DISTANCE = 8.0  # squared, in noise variances: closer templates cannot be told apart
# Samples at each end of a template that a split ignores, as they hold mostly other units.
_OUTSKIRTS = 14
# Squared distance, as a share of energy, beyond which no firing pattern can make two units one.
_MOST_UNLIKE = 0.8
# Takes out the band in which the firings of an unstable unit differ.
_BLUR = np.array([1, 3, 4, 3, 1]) / 12
# In samples. More finds the looser parts of a MUAP, but may drop a unit that is in step by chance.
_ECHO_JITTER = 8


def split_mixtures(residual: Array, units: list[Unit], most: int) -> list[Unit]:
    """Halve each unit that fires too soon after itself, along its main difference of shape."""
    result = []
    for unit in sorted(units, key=lambda unit: -unit.energy):
        is_split = most > 0 and is_mixed(unit.positions / unit.fs, unit.rhythm)
        halves = _halve(residual, unit) if is_split else [unit]
        most -= len(halves) - 1
        result += halves
    return result


def _halve(residual: Array, unit: Unit) -> list[Unit]:
    halves = halve(cut_rows(residual, unit.positions, WIDTH - 2 * _OUTSKIRTS), FEWEST_FIRINGS)
    if halves is None:
        return [unit]
    side, one, other = halves
    if ((one - other) ** 2).sum() < _LEAST_DISTANCE:
        return [unit]
    parts = []
    for shift, own in [(one, side), (other, ~side)]:
        templates = unit.templates.copy()
        templates[:, _OUTSKIRTS:-_OUTSKIRTS] += shift
        parts.append(replace(unit, templates=templates, positions=unit.positions[own]))
    return parts


def _likely_duplicates(units: list[Unit], n_samples: int) -> list[tuple[float, int, int, float]]:
    """Pairs that avoid each other and look alike: unlikeness, the longer, the other, its delay."""
    near = REFRACTORY_S * units[0].fs
    clashes = count_lags([unit.positions for unit in units], near, 1)[:, :, 0]
    sizes = np.array([len(unit.positions) for unit in units])
    spans = np.array([unit.positions[-1] - unit.positions[0] + 1 for unit in units])
    chance = 2 * near * np.outer(sizes, sizes) / np.maximum.outer(spans, spans)
    suspects = np.argwhere(np.triu(clashes + clashes.T < 0.4 * chance, 1)).tolist()
    pairs = [(a, b) if sizes[a] >= sizes[b] else (b, a) for a, b in suspects]
    if not pairs:
        return []
    blocks = [_meeting_block(units[a], units[b], n_samples) for a, b in pairs]
    # Two rows for each pair: its units' templates in the block where they meet.
    sharp = np.array([unit.templates for unit in units])[pairs, np.c_[blocks]].reshape(-1, WIDTH)
    shapes = np.vstack([sharp, convolve1d(sharp, _BLUR)])
    found = unlikeness_of_pairs(shapes, slice(0, None, 2), slice(1, None, 2))
    # A row for the sharp templates, and one for the blurred.
    relative, delays = (each.reshape(2, -1) for each in found)
    best = relative.argmin(axis=0), np.arange(len(pairs))
    rated = zip(relative[best], pairs, delays[best], strict=True)
    return sorted((unlike, a, b, delay) for unlike, (a, b), delay in rated if unlike < _MOST_UNLIKE)


def _meeting_block(one: Unit, other: Unit, n_samples: int) -> int:
    """The block in which the firings of two units lie closest, so that drift does not count."""
    distances = nearest_distance(other.positions, one.positions)
    close = other.positions[distances <= 3 * distances.min() + n_samples / 50]
    return min(
        int(close[len(close) // 2]) * len(one.templates) // n_samples, len(one.templates) - 1
    )


def merge_duplicates(units: list[Unit], n_samples: int) -> list[Unit]:
    """Join units that look alike and take turns, as the parts of one unit's train do."""
    kept, fs = dict(enumerate(units)), units[0].fs
    for relative, a, b, delay in _likely_duplicates(units, n_samples):
        if a not in kept or b not in kept:
            continue
        own, other = kept[a].positions, kept[b].positions - delay
        if take_turns(own / fs, other / fs, relative):
            fresh = other[nearest_distance(other, own) > WIDTH]
            kept[a] = kept[a].firing_at(np.sort(np.concatenate([own, fresh])))
            del kept[b]
    return list(kept.values())


def drop_echoes(units: list[Unit]) -> list[Unit]:
    """Drop each unit that mostly fires within a larger one's waveform, and so is part of it."""
    largest_first = sorted(units, key=lambda unit: -unit.energy * len(unit.positions))
    return drop_followers(largest_first, WIDTH / 2, _ECHO_JITTER)


def drop_followers(units: list[Unit], max_lag: float, max_jitter: float) -> list[Unit]:
    """Drop each unit that mostly fires at one lag, before or after, from an earlier in the list."""
    steps = 4  # bins of the histogram in one span of jitter
    trains = [unit.positions for unit in units]
    after = count_lags(trains, max_lag, max(steps, round(steps * max_lag / max_jitter)))
    totals = np.concatenate([after.transpose(1, 0, 2)[:, :, ::-1], after], axis=2).cumsum(axis=2)
    in_step = (totals[:, :, steps:] - totals[:, :, :-steps]).max(axis=2).tolist()
    kept: list[int] = []
    for index, unit in enumerate(units):
        if all(in_step[index][other] <= len(unit.positions) / 2 for other in kept):
            kept.append(index)
    return [units[index] for index in kept]


def is_rare(unit: Unit) -> bool:
    """Whether a unit fires too seldom for a rhythm, as superpositions and noise do."""
    if len(unit.positions) < FEWEST_FIRINGS:
        return True
    first, last = unit.positions[0], unit.positions[-1]
    hidden = np.diff(unit.gaps.clip(first, last)).sum() if len(unit.gaps) else 0
    return bool(len(unit.positions) * unit.fs < 1.5 * (last - first - hidden))


def count_lags(trains: Sequence[Array], reach: float, n_bins: int) -> Array:
    """``counts[a, b]`` is the histogram of b's lags after a, from 0 to ``reach``."""
    positions = np.concatenate([np.empty(0), *trains])
    owners = np.repeat(np.arange(len(trains)), [len(train) for train in trains])
    order = np.argsort(positions, kind="stable")
    counts = np.zeros((len(trains), len(trains), n_bins), np.int32)
    _count(positions[order] * (n_bins / reach), owners[order], counts)
    return counts


@compiled
def _count(positions: Array, owners: Array, counts: Array) -> None:
    for first in range(len(positions)):
        for second in range(first + 1, len(positions)):
            lag = int(positions[second] - positions[first])
            if lag >= counts.shape[2]:
                break
            counts[owners[first], owners[second], lag] += 1
