"""The learning rules, as plain functions that change ``weights`` in place."""

import math

import numpy as np
from scipy.spatial.distance import cdist

from .._signal import Array

# Bhardwaj's value: a step this small barely moves a node, so skipping it saves time.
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
    wins = [0] * len(weights)
    halves = np.einsum("ij,ij->i", weights, weights) / 2
    for sample in X:
        scores = halves - weights.dot(sample)
        winner = scores.argmin()
        wins[winner] += 1
        if (now := rate - decay * wins[winner]) <= 1e-12:
            continue
        scores[winner] = np.inf
        second = scores.argmin()
        near, far = sample - weights[winner], sample - weights[second]
        weights[winner] += now * near
        if second != winner and (distance := far.dot(far)):
            weights[second] -= repulsion * near.dot(near) / distance * now * far
        for node in (winner, second):
            halves[node] = weights[node].dot(weights[node]) / 2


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
