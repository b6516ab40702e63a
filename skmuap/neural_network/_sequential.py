"""Bhardwaj's two learning rules. They take one sample at a time, and change ``weights``."""

import numpy as np

from .._signal import Array
from .._signal._compiled import compiled

# Bhardwaj's value: a step this small barely moves a node, so skipping it saves time.
_SMALLEST_RATE = 0.005


@compiled
def self_organise(X: Array, weights: Array, gain: float, n_epochs: int) -> None:
    """Kohonen's rule on a line of nodes, with a neighbourhood that shrinks at every sample."""
    wins, distances = np.zeros(len(weights)), np.zeros(len(weights))
    for step in range(1, n_epochs * len(X) + 1):
        sample = X[(step - 1) % len(X)]
        winner = _nearest(sample, weights, distances)
        wins[winner] += 1
        for node in range(len(weights)):
            exponent = (node - winner) ** 2 * step / 2
            rate = gain * np.exp(-min(exponent, 50.0)) / np.sqrt(wins[winner])
            if rate >= _SMALLEST_RATE:
                _move(weights[node], sample, rate)


@compiled
def sharpen(X: Array, weights: Array, rate: float, decay: float, repulsion: float) -> None:
    """LVQ2 without labels: the winner moves towards each sample, and the runner-up away."""
    wins, distances = np.zeros(len(weights)), np.zeros(len(weights))
    for row in range(len(X)):
        winner = _nearest(X[row], weights, distances)
        wins[winner] += 1
        now = rate - decay * wins[winner]
        if now > 1e-12:
            second = -1
            for node in range(len(weights)):
                if node != winner and (second < 0 or distances[node] < distances[second]):
                    second = node
            _move(weights[winner], X[row], now)
            if second >= 0 and distances[second]:
                _move(
                    weights[second],
                    X[row],
                    -repulsion * distances[winner] / distances[second] * now,
                )


@compiled
def _nearest(sample: Array, weights: Array, distances: Array) -> int:
    """The index of the nearest node. Every node's squared distance goes into ``distances``."""
    winner = 0
    for node in range(len(weights)):
        total = 0.0
        for index in range(len(sample)):
            total += (sample[index] - weights[node, index]) ** 2
        distances[node] = total
        if total < distances[winner]:
            winner = node
    return winner


@compiled
def _move(node: Array, sample: Array, rate: float) -> None:
    for index in range(len(node)):
        node[index] += rate * (sample[index] - node[index])
