"""The learning rules, as plain functions that change ``weights`` in place."""

import math

import numpy as np
from scipy.spatial.distance import cdist

from .._signal import Array

_SMALLEST_RATE = 0.005


def squared_distances(X: Array, weights: Array) -> Array:
    """Shape (n_samples, n_nodes)."""
    return cdist(X, weights, "sqeuclidean")


def self_organise(X: Array, weights: Array, gain: float, n_epochs: int) -> None:
    """Kohonen's rule on a line of nodes, with a neighbourhood that shrinks at every sample."""
    nodes = np.arange(len(weights))
    wins = [0] * len(weights)
    halves = np.einsum("ij,ij->i", weights, weights) / 2
    for step in range(1, n_epochs * len(X) + 1):
        sample = X[(step - 1) % len(X)]
        winner = (halves - weights.dot(sample)).argmin()
        wins[winner] += 1
        rate = gain / math.sqrt(wins[winner])
        if rate * math.exp(-step / 2) >= _SMALLEST_RATE:
            rates = rate * np.exp(-((nodes - winner) ** 2) * step / 2)
            weights += np.where(rates < _SMALLEST_RATE, 0, rates)[:, None] * (sample - weights)
            halves = np.einsum("ij,ij->i", weights, weights) / 2
        elif rate >= _SMALLEST_RATE:  # no neighbour would move any more
            row = weights[winner]
            row += rate * (sample - row)
            halves[winner] = row.dot(row) / 2


def sharpen(X: Array, weights: Array, rate: float, decay: float, repulsion: float) -> None:
    """LVQ2 without labels: the winner moves towards each sample, and the runner-up away."""
    wins = np.zeros(len(weights), dtype=int)
    position = 0
    while position < len(X):
        # Most nodes soon stop learning, so skip ahead to a sample that one of the others wins.
        ahead = X[position : position + 32]
        winners = (np.einsum("ij,ij->i", weights, weights) / 2 - ahead @ weights.T).argmin(axis=1)
        rates = rate - decay * (wins[winners] + 1)
        first = int((rates > 1e-12).argmax())
        if rates[first] <= 1e-12:
            position += len(ahead)
            continue
        position += first + 1
        winner, gaps = winners[first], ahead[first] - weights
        distances = np.einsum("ij,ij->i", gaps, gaps)
        nearest, distances[winner] = distances[winner], np.inf
        second = distances.argmin()
        wins[winner] += 1
        weights[winner] += rates[first] * gaps[winner]
        if distances[second] > 0:
            weights[second] -= repulsion * nearest / distances[second] * rates[first] * gaps[second]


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
