"""Scores, with intervals from resampling subjects."""

from typing import Any

import numpy as np
import pandas as pd

from .._signal import Array

# Leaves 50 resamples beyond each end of the interval. More would steady the ends, but cost time.
_RESAMPLES = 2000
# The ends of the usual 95 % interval.
_INTERVAL = (0.025, 0.975)


def score_table(
    y: Array, predicted: Array, subjects: Array, normal: Any, seed: Any
) -> pd.DataFrame:
    """Each metric's score, its 95 % interval, and what always saying the commonest class gets."""
    classes, class_sizes = np.unique(y, return_counts=True)
    _, first, subject_of = np.unique(subjects, return_index=True, return_inverse=True)
    membership = y[first, None] == classes
    cases = np.bincount(subject_of)[:, None] * membership
    right = np.bincount(subject_of, y == predicted)[:, None] * membership
    # Each class keeps its number of subjects, so that every resample has a balanced accuracy.
    rng = np.random.default_rng(seed)
    weights = np.zeros((_RESAMPLES, len(first)))
    for members in membership.T:
        n = members.sum()
        weights[:, members] = rng.multinomial(n, np.full(n, 1 / n), _RESAMPLES)
    low, high = np.quantile(_metrics(weights @ right, weights @ cases), _INTERVAL, axis=0)
    score = _metrics(right.sum(axis=0), class_sizes)
    # Resampling cannot show a kind of subject that was never seen. The binomial bound says how
    # common such subjects may be, and they might all be wrong, or all right.
    seen = _INTERVAL[0] ** (1 / np.array([len(first), len(first), *membership.sum(axis=0)]))
    low, high = np.minimum(low, score * seen), np.maximum(high, 1 - (1 - score) * seen)
    commonest = np.arange(len(classes)) == class_sizes.argmax()
    names = ["specificity" if label == normal else f"sensitivity_{label}" for label in classes]
    table = pd.DataFrame(
        {
            "score": score,
            "low": low,
            "high": high,
            "majority": _metrics(class_sizes * commonest, class_sizes),
        },
        index=["accuracy", "balanced_accuracy", *names],
    )
    return table.sort_index(key=lambda index: index.str.startswith("sensitivity"), kind="stable")


def _metrics(right: Array, cases: Array) -> Array:
    """Accuracy, balanced accuracy and each class's recall, from counts along the last axis."""
    recalls = right / cases
    accuracy = right.sum(axis=-1, keepdims=True) / cases.sum(axis=-1, keepdims=True)
    return np.concatenate([accuracy, recalls.mean(axis=-1, keepdims=True), recalls], axis=-1)
