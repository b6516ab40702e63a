"""Stage 6: how far each unit can be trusted, judged without ground truth."""

import numpy as np

from ..._signal import Array
from ..._signal._trains import REFRACTORY_S, rhythm
from .._alignment import unlikeness
from ._units import Unit, misfits, residual_of

# With no rhythm, missed firings cannot be counted, so shape alone never earns full quality.
_BEST_BY_SHAPE = 0.8
# Squared distance to the nearest template, as a share of energy. Closer ones may swap firings.
_LEAST_UNLIKENESS = 0.5
# Residual energy as a share of the template's. A higher share vouches for noisier units.
_CLOSE_FIT = 0.25


def rate_units(signal: Array, fs: float, units: list[Unit], by_shape: list[Unit]) -> list[Unit]:
    """Give each unit the better of two estimates: one from its rhythm, one from its shape.

    ``by_shape`` holds the same units before rhythm guided the search. Guidance makes any train
    look more regular than it is, so both versions count.
    """
    residual = residual_of(signal, units)
    unlike = unlikeness(np.array([unit.template for unit in units]))[0]
    np.fill_diagonal(unlike, np.inf)
    rated = []
    for unit, unguided, nearest in zip(units, by_shape, unlike.min(axis=1), strict=True):
        if len(unit.positions) > 1:
            quality = sum(rhythm(each.positions / fs).accuracy for each in (unit, unguided)) / 2
            if nearest > _LEAST_UNLIKENESS:
                quality = max(quality, _clarity(residual, unit, fs))
            # A few firings can look regular by chance.
            rated.append(unit._replace(quality=max(0.0, quality - 2 / len(unit.positions))))
    return rated


def _clarity(residual: Array, unit: Unit, fs: float) -> float:
    """Vouches for a unit that stands far out of the noise, however irregularly it fires."""
    fitting = np.mean((misfits(residual, unit) ** 2).sum(axis=1) < _CLOSE_FIT * unit.energy)
    violations = np.mean(np.diff(unit.positions) < REFRACTORY_S * fs)
    return float(_BEST_BY_SHAPE * fitting * (1 - violations))
