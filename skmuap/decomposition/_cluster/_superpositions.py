"""Candidates as sums of known MUAPs."""

import numpy as np

from ..._signal import Array, robust_std
from .._template._learning import learn
from .._template._pursuit import Pursuit
from .._template._units import PADDING, Unit
from .._waveforms import cut_rows
from ._view import View

# Minus the log odds of a firing. A lower cost finds fainter parts, and more false ones.
_COST = 10.0
# Fresh starts on each superposition.
_OPENINGS = 2
# What may be left around a firing, as a share of its template's energy.
_MOST_MISFIT = 0.8


def resolve(view: View, classes: list[Array], candidates: Array) -> list[Array]:
    """Explain the signal around each candidate as the likeliest sum of the classes' waveforms."""
    scale = max(robust_std(view.signal), 0.02 * float(view.signal.std()))
    if not classes or not scale:
        return classes
    pursuit = Pursuit(np.pad(view.signal / scale, PADDING).astype(np.float32), 1)
    pursuit.keep_sites_near(candidates + PADDING, len(view.taper) / 2)
    units = [Unit.blank(positions + PADDING, view.fs, 1) for positions in classes]
    residual = pursuit.residual(units)
    units = [learn(residual, unit) for unit in units]
    # Learning centres each template in its window. The classes keep their own point in time.
    shifts = [unit.positions[0] - own[0] for unit, own in zip(units, classes, strict=True)]
    # Without scatter, since that would let a class take in the units that have no class.
    rigid = [Unit(unit.templates, 0 * unit.scatter, np.empty(0), view.fs) for unit in units]
    found, residual = pursuit.improve(rigid, np.array(_COST), _OPENINGS)
    resolved = []
    for unit, shift in zip(found, shifts, strict=True):
        positions = unit.positions - shift
        left = cut_rows(residual.signal, positions + PADDING, len(view.taper)) * view.taper
        resolved.append(positions[(left**2).sum(axis=1) < _MOST_MISFIT * unit.energy])
    return resolved
