"""Stage 3: explain the signal as a sum of templates, superpositions included."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from ..._signal import Array
from .._alignment import PHASES, interpolator, split_positions
from ._units import WIDTH, Unit, phase_bank

# Samples on each side of a site that are solved together. More untangle longer overlaps, slowly.
_REACH = 20
# The share of a spike's power that counts as noise. Less lets its misfit pass for small units.
_JITTER_SHARE = 0.04
# Samples scored by one row of the matrix product. It affects only the speed.
_HOP = 16
# Whole hops, and wider than a template, so that a spike at either end needs no special case.
_PADDING = 4 * _HOP


def find_sites(signal: Array) -> Array:
    """Where spikes may be: peaks of the local energy, the strongest first."""
    peaks, found = find_peaks(gaussian_filter1d(signal**2, 3), height=3, distance=_REACH - 4)
    return peaks[np.argsort(-found["peak_heights"], kind="stable")]


def local_variance(signal: Array) -> Array:
    """The noise to expect at each sample: the background, and the jitter of large spikes."""
    return 1 + _JITTER_SHARE * gaussian_filter1d(signal**2, 6)


def pursue(
    signal: Array, units: list[Unit], sites: Array, costs: Array, openings: int
) -> list[Unit]:
    """Improve the units' firings. A spike must lower half the squared residual by its cost.

    ``costs`` has shape (n_samples, n_units), or one that broadcasts to it.
    """
    if not units:
        return []
    from ._kernel import explain_sites, place_all  # Numba is slow to import

    scores = _scores(signal, np.array([unit.template for unit in units]))
    padded_costs = np.full(scores.shape, 1e9, np.float32)
    padded_costs[_PADDING : _PADDING + len(signal)] = costs
    phases = np.full(scores.shape, -1, np.int8)
    for index, unit in enumerate(units):
        whole, phase = split_positions(unit.positions.clip(0, len(signal) - 1))
        phases[whole + _PADDING, index] = phase
    overlaps = _overlaps(units)
    place_all(scores, overlaps, phases)
    explain_sites(
        scores, padded_costs, overlaps, interpolator(), phases, sites + _PADDING, openings, _REACH
    )
    whole, owner = np.divmod(np.flatnonzero(phases >= 0), len(units))
    positions = whole - _PADDING + phases[whole, owner] / PHASES
    return [Unit(unit.template, positions[owner == index]) for index, unit in enumerate(units)]


def _scores(signal: Array, templates: Array) -> Array:
    """Correlation less half the energy, as one matrix product over hops of the padded signal."""
    bank = np.zeros((WIDTH + _HOP - 1, _HOP, len(templates)), np.float32)
    for offset in range(_HOP):
        bank[offset : offset + WIDTH, offset] = templates.T
    padded = np.pad(signal, (_PADDING + WIDTH // 2, _PADDING + WIDTH + _HOP))
    hops = np.ascontiguousarray(sliding_window_view(padded, len(bank))[::_HOP])
    scores = hops @ bank.reshape(len(bank), -1)
    scores -= np.tile((templates**2).sum(axis=1) / 2, _HOP)
    return scores.reshape(-1, len(templates))


def _overlaps(units: list[Unit]) -> Array:
    """Products of each template at each phase with every other at each lag."""
    bank = phase_bank(units)
    lagged = sliding_window_view(np.pad(bank, [(0, 0), (0, 0), (WIDTH, WIDTH)]), WIDTH, axis=2)
    overlaps = (lagged.reshape(-1, WIDTH) @ bank[:, 0].T).reshape(*lagged.shape[:3], len(units))
    for index, unit in enumerate(units):
        overlaps[index, :, :, index] += unit.energy  # a unit cannot fire on top of itself
    return overlaps
