"""Stage 6: how far each unit can be trusted, judged without ground truth."""

from dataclasses import replace

import numpy as np

from ..._signal import blocks, median
from .._alignment import unlikeness
from .._pursuit import WIDTH, Residual, Unit
from .._quality import BEST_BY_SHAPE, quality_by_rhythm, quality_by_shape
from .._waveforms import cut_rows

# Squared distance to the nearest template, as a share of energy. Closer ones may swap firings.
_LEAST_UNLIKENESS = 0.5
# As a share of the mean power. A band that the filter emptied is no evidence.
_LEAST_POWER = 0.1
# The mean of noise that passed the threshold lies up to about a fifth above it.
_CLEARANCE = 1.25


def drop_faint(residual: Residual, units: list[Unit], threshold: float) -> list[Unit]:
    """Drop units that do not stand out of the residual, as those picked from noise do not.

    The search knows the background only by its level in two bands. This uses its whole spectrum.
    """
    rows = blocks(residual.signal, WIDTH).astype(float)
    energies = np.einsum("ij,ij->i", rows, rows)
    heard = energies > 0
    if heard.sum() < WIDTH:
        return units
    # Unexplained spikes are not background, so loud rows are scaled down.
    rows = rows[heard] / np.maximum(1, energies[heard] / median(energies[heard]))[:, None] ** 0.5
    covariance = rows.T @ rows / len(rows)
    covariance += _LEAST_POWER * covariance.diagonal().mean() * np.eye(WIDTH)
    templates = np.array([unit.template for unit in units]).reshape(-1, WIDTH)
    sizes = np.einsum("kw,wk->k", templates, np.linalg.solve(covariance, templates.T)) ** 0.5
    return [unit for unit, size in zip(units, sizes, strict=True) if size >= _CLEARANCE * threshold]


def rate_units(residual: Residual, units: list[Unit]) -> list[Unit]:
    """Give each unit the better of two estimates: one from its rhythm, one from its shape."""
    unlike = unlikeness(np.array([unit.template for unit in units]))[0]
    np.fill_diagonal(unlike, np.inf)
    rated = []
    for unit, nearest in zip(units, unlike.min(axis=1), strict=True):
        signal_to_noise = (unit.energy + unit.total_scatter / 2) / residual.noise.sum()
        quality = quality_by_rhythm(unit.rhythm, len(unit.positions), signal_to_noise)
        if nearest > _LEAST_UNLIKENESS and quality < BEST_BY_SHAPE:
            left = (cut_rows(residual.signal, unit.positions, WIDTH) ** 2).sum(axis=1) / unit.energy
            quality = max(quality, quality_by_shape(unit.positions / unit.fs, left))
        rated.append(replace(unit, quality=quality))
    return rated
