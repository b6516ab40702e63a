"""The working form of a motor unit, and how its template follows from its firings."""

from typing import NamedTuple

import numpy as np
from scipy.signal.windows import tukey

from ..._signal import Array, add_windows
from .._alignment import PHASES, delayed, fine_windows, split_positions

# Samples of the whitened signal: about 5 ms for a needle, which holds a sharpened MUAP.
WIDTH = 49
# Fades a tenth at each end, so that subtracting a template leaves no step.
_TAPER = tukey(WIDTH + 2, 0.2)[1:-1]


class Unit(NamedTuple):
    """A whitened template, and its sorted firing positions in samples of the whitened signal."""

    template: Array
    positions: Array
    quality: float = 0.0

    @property
    def energy(self) -> float:
        return float(self.template @ self.template)


def phase_bank(units: list[Unit]) -> Array:
    """Every template at every phase, shape (n_units, PHASES, WIDTH)."""
    return delayed(np.array([unit.template for unit in units]), np.arange(PHASES) / PHASES)


def residual_of(signal: Array, units: list[Unit]) -> Array:
    residual = signal.copy()
    for unit, bank in zip(units, phase_bank(units) if units else [], strict=True):
        whole, phase = split_positions(unit.positions)
        add_windows(residual, whole, -bank[phase])
    return residual


def misfits(residual: Array, unit: Unit) -> Array:
    """How each firing differs from the template, with all other units taken away."""
    return fine_windows(residual, unit.positions, WIDTH)


def robust_mean(rows: Array) -> Array:
    """A mean in which rows far from zero count for less."""
    energy = np.einsum("ij,ij->i", rows, rows)
    weights = 1 / np.maximum(energy, np.median(energy) + 1e-6)
    return weights @ rows / weights.sum()


def tapered(template: Array) -> Array:
    return (template * _TAPER).astype(np.float32)


def refit(residual: Array, unit: Unit) -> Unit:
    """Move the template to the mean of its firings, and centre it in its window."""
    wide = np.pad(unit.template, 8) + robust_mean(
        fine_windows(residual, unit.positions, WIDTH + 16)
    )
    centre = np.average(np.arange(len(wide)), weights=wide**2 + 1e-9) - len(wide) // 2
    shift = int(np.clip(centre, -8, 8))
    return Unit(tapered(wide[8 + shift : 8 + shift + WIDTH]), unit.positions + shift)
