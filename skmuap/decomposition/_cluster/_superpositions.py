"""Candidates as sums of known MUAPs."""

import numpy as np

from ..._signal import Array, windows
from .._alignment import delayed
from ._classes import class_shapes
from ._view import View

_MOST_PARTS = 3
_MOST_MISFIT = 0.5  # squared distance, as a share of the template's energy
_LAG_STEP = 0.5  # samples


def resolve(view: View, classes: list[Array], candidates: Array) -> list[Array]:
    """Peel the best-fitting class off each candidate, for as long as one fits."""
    if not classes:
        return classes
    width = len(view.taper)
    reach = width // 2
    lags = np.arange(-reach, reach + _LAG_STEP, _LAG_STEP)
    shapes = np.pad(class_shapes(view, classes), [(0, 0), (reach, reach)])
    bank = delayed(shapes, lags)
    weights = delayed(np.pad(view.taper**2, reach)[None], lags)[0]
    weighted = (bank * weights).reshape(-1, shapes.shape[1])
    bank = bank.reshape(weighted.shape)
    energy = np.einsum("ij,ij->i", weighted, bank) + 1e-9

    centres = np.rint(candidates).astype(np.intp)
    rows = windows(view.signal, centres, shapes.shape[1])
    parts: list[list[Array]] = [[] for _ in classes]
    for _ in range(_MOST_PARTS):
        gains = rows @ (2 * weighted.T) - energy
        misfit = (rows**2 @ weights.T)[:, None] - gains.reshape(len(rows), len(classes), len(lags))
        gains[misfit.reshape(gains.shape) > _MOST_MISFIT * energy] = 0
        best = gains.argmax(axis=1)
        fits = gains[np.arange(len(rows)), best] > 0
        if not fits.any():
            break
        best, centres = best[fits], centres[fits]
        rows = rows[fits] - bank[best]
        owners, lag = np.divmod(best, len(lags))
        for index, own in enumerate(parts):
            own.append((centres + lags[lag])[owners == index])
    return [np.sort(np.concatenate(own)) for own in parts if own]
