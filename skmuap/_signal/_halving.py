"""Parting waveforms into two groups."""

import numpy as np

from ._arrays import Array


def halve(misfits: Array, fewest: int) -> tuple[Array, Array, Array] | None:
    """Part rows along their main difference: a mask of one half, and the mean of each.

    Returns None where a half would have under ``fewest`` rows.
    """
    # Superpositions lie far out, and would otherwise decide the direction.
    norms = np.einsum("ij,ij->i", misfits, misfits) ** 0.5
    usual = np.sort(norms)[int(0.7 * len(norms))]
    rows = misfits / np.maximum(1, norms / (usual + 1e-6))[:, None]
    total = rows.sum(axis=0)
    centred = rows - total / len(rows)
    side = centred @ _main_direction(centred.T @ centred) > 0
    for _ in range(5):
        count = np.count_nonzero(side)
        if min(count, len(side) - count) < fewest:
            return None
        part = side.astype(rows.dtype) @ rows
        one, other = part / count, (total - part) / (len(side) - count)
        side, before = rows @ (one - other) > (one + other) @ (one - other) / 2, side
        if (side == before).all():
            break
    return side, one, other


def _main_direction(covariance: Array) -> Array:
    """The first eigenvector, by repeated squaring, which is quicker than finding them all."""
    power = covariance.astype(float)
    for _ in range(4):
        power = power / (power.trace() + 1e-30)
        power = power @ power
    return power[power.diagonal().argmax()]
