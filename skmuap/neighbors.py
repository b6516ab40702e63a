"""Nearest neighbours for cohorts in which one class is much commoner than the others."""

from typing import Any, Self

import numpy as np
from sklearn.neighbors import KNeighborsClassifier
from sklearn.utils import Tags, column_or_1d

from ._signal import Array

__all__ = ["BalancedKNeighborsClassifier"]


class BalancedKNeighborsClassifier(KNeighborsClassifier):
    """``KNeighborsClassifier``, with each class's votes divided by its number of training samples.

    Plain votes favour the commonest class, which costs the rare diseases their sensitivity.
    The parameters are those of ``KNeighborsClassifier``.

    Examples
    --------
    >>> from skmuap.neighbors import BalancedKNeighborsClassifier
    >>> X, y = [[0], [1], [2], [3], [4]], ["NOR", "NOR", "NOR", "NOR", "ALS"]
    >>> BalancedKNeighborsClassifier(3).fit(X, y).predict([[0], [4]]).tolist()
    ['NOR', 'ALS']
    """

    def fit(self, X: Any, y: Any) -> Self:
        """Keep the samples, and count each class in ``class_counts_``."""
        labels: Any = y if y is None else column_or_1d(y, warn=True)
        super().fit(X, labels)
        self.class_counts_ = np.unique(labels, return_counts=True)[1]
        return self

    def predict_proba(self, X: Any) -> Array:
        """Return each class's share of the weighted votes."""
        votes = super().predict_proba(X) / self.class_counts_
        return votes / votes.sum(axis=1, keepdims=True)

    def predict(self, X: Any) -> Array:
        """Return the class with the most weighted votes."""
        winners = self.predict_proba(X).argmax(axis=1)
        return self.classes_[winners]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_label = False
        tags.target_tags.multi_output = False
        return tags
