"""Candidates as sums of known MUAPs."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._signal import Array, windows
from .._alignment import delayed
from ._classes import class_shapes
from ._view import View

# Overlaps of more MUAPs are rare at low force, and each further part can fit noise.
_MOST_PARTS = 3
# Squared distance, as a share of the template's energy: Christodoulou's looser limit.
_MOST_MISFIT = 0.5


def resolve(view: View, classes: list[Array], candidates: Array) -> list[Array]:
    """Peel the best-fitting class off each candidate, for as long as one fits."""
    if not classes:
        return classes
    reach = len(view.taper) // 2
    lags = np.arange(-reach, reach + 1, 0.5)
    shapes = _at_every_lag(np.vstack([class_shapes(view, classes), view.taper**2]), reach)
    bank, weights = shapes[:-1], shapes[-1]
    weighted = bank * weights
    energy = np.einsum("klw,klw->kl", weighted, bank)
    matched = 2 * weighted.reshape(-1, bank.shape[2]).T

    centres = np.rint(candidates).astype(np.intp)
    rows = windows(view.signal, centres, bank.shape[2]).astype(np.float32)
    parts = []
    for _ in range(_MOST_PARTS):
        gains = (rows @ matched).reshape(len(rows), *energy.shape)
        gains -= energy
        lag = gains.argmax(axis=2)
        gain = np.take_along_axis(gains, lag[..., None], axis=2)[..., 0]
        misfit = np.take_along_axis(rows**2 @ weights.T, lag, axis=1) - gain
        gain[misfit > _MOST_MISFIT * energy[np.arange(len(classes)), lag]] = 0
        fits = np.flatnonzero(gain.max(axis=1) > 0)
        owners = gain[fits].argmax(axis=1)
        lag, centres = lag[fits, owners], centres[fits]
        rows = rows[fits] - bank[owners, lag]
        parts.append((owners, centres + lags[lag]))
    owners, positions = map(np.concatenate, zip(*parts, strict=True))
    return [np.sort(positions[owners == index]) for index in range(len(classes))]


def _at_every_lag(shapes: Array, reach: int) -> Array:
    """Each shape in a wider window, at each half sample from ``-reach`` to ``reach + 0.5``."""
    padded = np.pad(shapes.astype(np.float32), [(0, 0), (2 * reach, 2 * reach)])
    halves = delayed(padded, np.array([0, 0.5]))
    lagged = sliding_window_view(halves, shapes.shape[1] + 2 * reach, axis=2)[:, :, ::-1]
    return lagged.swapaxes(1, 2).reshape(len(shapes), -1, lagged.shape[3])
