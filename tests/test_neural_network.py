import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score

from skmuap.neural_network import SOFM, SOFMLVQ, LVQClassifier


def plain_sofm_lvq(X, n_nodes=8):
    """The paper's equations, one sample and one node at a time."""
    weights, wins = np.full((n_nodes, X.shape[1]), 1e-4), np.zeros(n_nodes)
    for t, x in enumerate(X, 1):
        winner = ((x - weights) ** 2).sum(axis=1).argmin()
        wins[winner] += 1
        for k in range(n_nodes):
            rate = np.exp(-((k - winner) ** 2) * t / 2) / np.sqrt(wins[winner])
            if rate >= 0.005:
                weights[k] += rate * (x - weights[k])
    mapped, wins = weights.copy(), np.zeros(n_nodes)
    for x in X:
        distances = ((x - weights) ** 2).sum(axis=1)
        first, second = np.argsort(distances, kind="stable")[:2]
        wins[first] += 1
        rate = max(0, 0.2 - 0.01 * wins[first])
        weights[first] += rate * (x - weights[first])
        weights[second] -= 0.1 * distances[first] / distances[second] * rate * (x - weights[second])
    return mapped, weights


@pytest.mark.parametrize("seed", range(5))
def test_weights_follow_the_papers_equations(seed):
    X = 10 * make_blobs(300, 12, centers=4, random_state=seed)[0]
    mapped, sharpened = plain_sofm_lvq(X)
    assert_allclose(SOFM().fit(X).weights_, mapped, atol=1e-8)
    assert_allclose(SOFMLVQ().fit(X).weights_, sharpened, atol=1e-8)


def test_clear_classes_are_found_and_strays_rejected():
    X, y = make_blobs(90, 20, centers=3, cluster_std=0.3, random_state=0)
    labels = SOFMLVQ().fit_predict(np.vstack([X, -5 * X[:1]]))
    assert adjusted_rand_score(y, labels[:-1]) == 1
    assert labels[-1] == -1


def test_lvq_learns_classes_that_no_line_parts():
    X, corner = make_blobs(
        200, centers=[(0, 0), (5, 5), (0, 5), (5, 0)], cluster_std=0.5, random_state=0
    )
    y = np.array(["a", "a", "b", "b"])[corner]
    assert LVQClassifier().fit(X[:100], y[:100]).score(X[100:], y[100:]) == 1
