"""Noticing that one class holds two units, and parting them."""

import numpy as np

from .._signal import Array
from .._signal._trains import rhythm

# In a shorter train, one or two false firings would pass for a second unit.
_FEWEST_TO_JUDGE = 20
# The share of early firings that one unit may have. A lower share splits more sound units.
_MOST_CROWDING = 0.1
# A rate of 40 Hz, which one unit does not reach in a steady contraction.
_SHORT_INTERVAL_S = 0.025


def is_mixed(times: Array) -> bool:
    """Whether a train fires too soon after itself to be one unit."""
    if len(times) < _FEWEST_TO_JUDGE:
        return False
    short = float(np.mean(np.diff(times) < _SHORT_INTERVAL_S))
    return 2 * short > _MOST_CROWDING or rhythm(times).early > _MOST_CROWDING


def halve(misfits: Array, fewest: int) -> tuple[Array, Array, Array] | None:
    """Part rows along their main difference: a mask of one half, and the mean of each.

    Returns None where a half would have under ``fewest`` rows.
    """
    # Superpositions lie far out, and would otherwise decide the direction.
    norms = np.linalg.norm(misfits, axis=1)
    rows = misfits / np.maximum(1, norms / (np.quantile(norms, 0.7) + 1e-6))[:, None]
    centred = rows - rows.mean(axis=0)
    side = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1] > 0
    for _ in range(5):
        if min(side.sum(), (~side).sum()) < fewest:
            return None
        one, other = rows[side].mean(axis=0), rows[~side].mean(axis=0)
        side = (rows - (one + other) / 2) @ (one - other) > 0
    return side, one, other
