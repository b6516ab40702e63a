"""The working form of a motor unit, and how its templates and scatter follow from its firings."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.signal.windows import tukey

from ..._signal import Array, kept_property
from ..._signal._compiled import compiled, inner
from ..._signal._trains import NO_GAPS, Rhythm, rhythm
from .._waveforms import add, cut_rows, low_band

# Samples of the whitened signal: 6.5 ms for a needle, which holds a polyphasic MUAP once it is
# sharpened. Later satellites become units of their own, and are known by their fixed lag.
WIDTH = 65
# Zeros at each end of an epoch, so that a spike near an end needs no special case.
PADDING = 128

# Fades a tenth at each end, so that subtracting a template leaves no step.
_TAPER = tukey(WIDTH + 2, 0.2)[1:-1].astype(np.float32)
# Samples by which a template may move in its window in one step.
_PLAY = 8
_WIDE = WIDTH + 2 * _PLAY + 4
# What a block's firings count in the next block's template. Less follows faster drift, noisily.
_SHARING = 0.3
# Where this share of the change is beyond doubt, a template needs less help from other blocks.
_PLAIN_CHANGE = 0.7
# A template changes over time only as far as the change exceeds this many times its noise.
_DOUBT = 1.5
# The firings that were found are those that fit, so the true scatter is larger than theirs.
_SCATTER_FACTOR = 1.3
# As a share of the template's power. It covers the rounding of positions to a phase.
_LEAST_SCATTER = 0.007


@dataclass(frozen=True)
class Unit:
    """A unit in the whitened signal. Positions are sorted, and in samples."""

    templates: Array  # (n_blocks, WIDTH): the shape in each block of time
    scatter: Array  # (2, WIDTH): how firings vary about it, in the low band and the high
    positions: Array
    fs: float
    quality: float = 0.0
    gaps: Array = field(default_factory=NO_GAPS.copy)  # (n, 2): where no firing can be seen

    @kept_property
    def template(self) -> Array:
        return self.templates.sum(axis=0) / len(self.templates)

    @kept_property
    def energy(self) -> float:
        return float(self.template @ self.template)

    @kept_property
    def total_scatter(self) -> float:
        return self.scatter.sum()

    @kept_property
    def rhythm(self) -> Rhythm:
        return rhythm(self.positions / self.fs, self.gaps / self.fs)

    @classmethod
    def blank(cls, positions: Array, fs: float, n_blocks: int) -> "Unit":
        """A unit whose shape is still to be learned."""
        templates, scatter = (np.zeros((rows, WIDTH), np.float32) for rows in (n_blocks, 2))
        return cls(templates, scatter, positions, fs)

    def firing_at(self, positions: Array) -> "Unit":
        return Unit(self.templates, self.scatter, positions, self.fs, gaps=self.gaps)


class Residual(NamedTuple):
    """What the units leave. Variances are of the low band, then of the high one."""

    signal: Array
    variance: Array  # (2, n_samples): to expect of the background and the units' scatter
    noise: Array  # (2,): of the background alone


def stacked(units: list[Unit]) -> tuple[Array, Array]:
    """The positions of all units in one array, and the index of the unit that owns each."""
    positions = np.concatenate([np.empty(0), *(unit.positions for unit in units)])
    return positions, np.repeat(np.arange(len(units)), [len(unit.positions) for unit in units])


def learn(residual: Residual, unit: Unit) -> Unit:
    """Move the templates to the unit's firings, which ``residual`` must already lack."""
    templates, scatter, shift = _learn(
        residual.signal, unit.positions, unit.templates, residual.noise
    )
    return Unit(templates, scatter, unit.positions + shift, unit.fs, gaps=unit.gaps)


@compiled
def _energy(row: Array) -> float:
    total = np.float32(0)
    for index in range(len(row)):
        total += row[index] ** 2
    return float(total)


@inner
def _robust_weights(energies: Array) -> Array:
    """Weights that sum to one, and are lower for the firings that fit worse than is typical."""
    logs = 0.0
    for energy in energies:
        logs += np.log(energy + 1e-3)
    typical = np.exp(logs / len(energies))
    weights, total = np.empty(len(energies)), 0.0
    for index in range(len(weights)):
        weights[index] = 1 / max(energies[index], typical)
        total += weights[index]
    for index in range(len(weights)):
        weights[index] /= total
    return weights


@inner
def _follow(sums: Array, weights: Array, noises: Array, sharing: float) -> tuple[Array, float]:
    """Smooth the blocks' weighted sums over time, keeping only as much change as beats noise.

    Returns the templates, and the share of their change that was kept.
    """
    n_blocks = len(sums)
    mean, local = np.zeros(_WIDE, np.float32), np.zeros((n_blocks, _WIDE), np.float32)
    for block in range(n_blocks):
        add(mean, sums[block], 1.0)
    change = chance = 0.0
    for block in range(n_blocks):
        total = noise = 0.0
        for other in range(n_blocks):
            nearness = sharing ** abs(block - other)
            add(local[block], sums[other], nearness)
            total += nearness * weights[other]
            noise += nearness**2 * noises[other]
        for index in range(_WIDE):
            local[block, index] = local[block, index] / total - mean[index]
        change += weights[block] * _energy(local[block])
        chance += weights[block] * noise / total**2
    kept = max(0.0, 1 - _DOUBT * chance / (change + 1e-9))
    for block in range(n_blocks):
        for index in range(_WIDE):
            local[block, index] = mean[index] + kept * local[block, index]
    return local, kept


@inner
def _add_band_energies(row: Array, weight: float, energies: Array) -> None:
    for index in range(WIDTH):
        slow = low_band(row, index) ** 2
        energies[0, index] += weight * slow
        energies[1, index] += weight * (row[index + 2] ** 2 - slow)


@compiled
def _learn(residual: Array, positions: Array, old: Array, noise: Array) -> tuple[Array, Array, int]:
    n_blocks, margin = len(old), (_WIDE - WIDTH) // 2
    rows = cut_rows(residual, positions, np.int64(_WIDE))
    energies, blocks = np.empty(len(rows)), np.empty(len(rows), np.int64)
    for index in range(len(rows)):
        energies[index] = _energy(rows[index])
        blocks[index] = min(max(int(positions[index]) * n_blocks // len(residual), 0), n_blocks - 1)
        add(rows[index][margin:], old[blocks[index]], 1.0)
    weights = _robust_weights(energies)
    sums = np.zeros((n_blocks, _WIDE), np.float32)
    shares, noises = np.zeros(n_blocks), np.zeros(n_blocks)
    for index in range(len(rows)):
        add(sums[blocks[index]], rows[index], weights[index])
        shares[blocks[index]] += weights[index]
        noises[blocks[index]] += weights[index] ** 2 * energies[index]
    wide, kept = _follow(sums, shares, noises, _SHARING)
    if kept > _PLAIN_CHANGE:
        wide, _ = _follow(sums, shares, noises, _SHARING / 4)

    shift = _off_centre(wide)
    first = margin + shift
    templates = np.empty((n_blocks, WIDTH), np.float32)
    spread, own = np.zeros((2, WIDTH), np.float32), np.zeros((2, WIDTH), np.float32)
    for block in range(n_blocks):
        for index in range(WIDTH):
            templates[block, index] = wide[block, first + index] * _TAPER[index]
        _add_band_energies(wide[block][first - 2 :], shares[block], own)
    for index in range(len(rows)):
        add(rows[index], wide[blocks[index]], -1.0)
        _add_band_energies(rows[index][first - 2 :], weights[index], spread)
    return templates, _scatter(spread, own, noise), shift


@inner
def _off_centre(wide: Array) -> int:
    """Whole samples from the middle of the window to the middle of the energy."""
    moment, mass = 0.0, 1e-9
    for block in range(len(wide)):
        for index in range(_WIDE):
            moment += (index - _WIDE // 2) * wide[block, index] ** 2
            mass += wide[block, index] ** 2
    return min(max(int(moment / mass), -_PLAY), _PLAY)


@inner
def _scatter(spread: Array, own: Array, noise: Array) -> Array:
    """The firings' spread beyond the background's, smoothed along the waveform."""
    scatter = np.zeros((2, WIDTH), np.float32)
    for band in range(2):
        for index in range(WIDTH):
            excess = power = 0.0
            for other in range(max(0, index - 3), min(WIDTH, index + 4)):
                share = (4 - abs(other - index)) / 16
                excess += share * (spread[band, other] - noise[band])
                power += share * own[band, other]
            total = _SCATTER_FACTOR * max(excess, 0.0) + _LEAST_SCATTER * max(power, 0.0)
            scatter[band, index] = total * _TAPER[index]
    return scatter
