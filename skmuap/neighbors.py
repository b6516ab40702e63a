"""Nearest neighbours for cohorts in which one class is much commoner than the others."""

from typing import Any, Self

import numpy as np
from sklearn.neighbors import KNeighborsClassifier
from sklearn.utils import Tags, column_or_1d

from ._parameters import fill_doc
from ._signal import Array

__all__ = ["BalancedKNeighborsClassifier"]


class BalancedKNeighborsClassifier(KNeighborsClassifier):
    """Classify by k nearest neighbours, with votes balanced between the classes.

    This is ``KNeighborsClassifier``, with each class's votes divided by its number of training
    samples.

    Plain votes favour the commonest class, which costs the rare diseases their sensitivity.
    If classes tie, the one with the nearest neighbour wins.

    Parameters
    ----------
    n_neighbors : int, default=5
        The number of neighbours that vote.
    weights : {"uniform", "distance"} or callable, default="uniform"
        The weight of each vote, before the classes are balanced.
    algorithm : {"auto", "ball_tree", "kd_tree", "brute"}, default="auto"
        How the neighbours are searched for.
    leaf_size : int, default=30
        The size of a leaf of the search tree, which affects speed and memory.
    p : float, default=2
        The power of the Minkowski distance: 1 is Manhattan, and 2 is Euclidean.
    metric : str or callable, default="minkowski"
        The distance between two samples.
    metric_params : dict, optional
        Further arguments of the metric.
    n_jobs : int, optional
        Number of searches to run at once. None means one, and -1 one on each core.

    Examples
    --------
    >>> from skmuap.neighbors import BalancedKNeighborsClassifier
    >>> X, y = [[0], [1], [2], [3], [4]], ["NOR", "NOR", "NOR", "NOR", "ALS"]
    >>> BalancedKNeighborsClassifier(3).fit(X, y).predict([[0], [4]]).tolist()
    ['NOR', 'ALS']
    """

    _labels: Any = None  # models of format 1 lack it, and break ties as they did

    @fill_doc
    def fit(self, X: Any, y: Any) -> Self:
        """Keep the samples, and count each class in ``class_counts_``.

        Parameters
        ----------
        %(X_samples)s
        %(y_classes)s

        Returns
        -------
        %(returns_fitted)s
        """
        labels: Any = y if y is None else column_or_1d(y, warn=True)
        super().fit(X, labels)
        _, self._labels, self.class_counts_ = np.unique(
            labels, return_inverse=True, return_counts=True
        )
        return self

    @fill_doc
    def predict_proba(self, X: Any) -> Array:
        """Return each class's share of the weighted votes.

        Parameters
        ----------
        %(X_samples)s

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            One column for each of ``classes_``. Each row sums to 1.
        """
        votes = super().predict_proba(X) / self.class_counts_
        is_tied = np.isclose(votes, votes.max(axis=1, keepdims=True), rtol=1e-9, atol=0)
        if self._labels is not None and (rows := np.flatnonzero(is_tied.sum(axis=1) > 1)).size:
            for row, nearest in zip(rows, self._labels[self.kneighbors(X)[1][rows]], strict=True):
                votes[row, nearest[is_tied[row, nearest].argmax()]] *= 1 + 1e-6
        return votes / votes.sum(axis=1, keepdims=True)

    @fill_doc
    def predict(self, X: Any) -> Array:
        """Return the class with the most weighted votes.

        Parameters
        ----------
        %(X_samples)s

        Returns
        -------
        ndarray of shape (n_samples,)
            The predicted class of each sample.
        """
        winners = self.predict_proba(X).argmax(axis=1)
        return self.classes_[winners]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_label = False
        tags.target_tags.multi_output = False
        return tags
