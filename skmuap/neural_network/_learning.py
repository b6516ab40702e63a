"""The learning rules, as plain functions that change ``weights`` in place."""

import numpy as np
from scipy.spatial.distance import cdist

from .._signal import Array


def squared_distances(X: Array, weights: Array) -> Array:
    """Shape (n_samples, n_nodes)."""
    return cdist(X, weights, "sqeuclidean")


def quantise(X: Array, own: Array, weights: Array, rate: float, order: Array) -> None:
    """Generalised LVQ. ``own[i]`` marks the nodes of sample ``i``'s class."""
    for step, index in enumerate(order):
        gaps = X[index] - weights
        distances = np.einsum("ij,ij->i", gaps, gaps)
        right = np.where(own[index], distances, np.inf).argmin()
        wrong = np.where(own[index], np.inf, distances).argmin()
        if total := distances[right] + distances[wrong]:
            now = rate * (1 - step / len(order)) / total
            weights[right] += now * distances[wrong] * gaps[right]
            weights[wrong] -= now * distances[right] * gaps[wrong]
