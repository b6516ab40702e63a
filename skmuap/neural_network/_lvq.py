"""Supervised learning vector quantisation."""

from typing import Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.cluster import KMeans
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from .._parameters import check_integer, check_number, fill_doc
from .._signal import Array
from ._learning import quantise, squared_distances


class LVQClassifier(ClassifierMixin, BaseEstimator):
    """Learning vector quantization: classify by the nearest of a few prototypes per class.

    Prototypes start at each class's k-means centres. For each sample ``x``, with ``d₊`` and
    ``d₋`` its squared distances to the nearest right and wrong prototype, these move by
    ``w₊ += h d₋ / (d₊ + d₋) (x - w₊)`` and ``w₋ -= h d₊ / (d₊ + d₋) (x - w₋)``. The rate ``h``
    falls linearly to zero. Scale the features first, as for KNN.

    Parameters
    ----------
    n_prototypes : int, default=2
        The number of prototypes of each class, or as many as it has distinct samples.
    learning_rate : float, default=0.05
        The rate ``h`` at the first step, above 0 and at most 1.
    n_epochs : int, default=20
        The number of passes over the samples, each in a new random order.
    random_state : int, RandomState or None, default=0
        Seeds k-means and the order of the samples.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels of the classes, sorted.
    prototypes_ : ndarray of shape (n_nodes, n_features)
        The learned prototypes of all classes.
    prototype_labels_ : ndarray of shape (n_nodes,)
        The class of each prototype.

    Notes
    -----
    Bhardwaj's LVQ2 takes the winner for the right class. With true labels that rule can push
    prototypes away without end, so this one weighs the two moves as generalised LVQ does.

    References
    ----------
    Sato & Yamada, "Generalized learning vector quantization", 1995.

    Examples
    --------
    >>> from skmuap.neural_network import LVQClassifier
    >>> LVQClassifier().fit([[0], [1], [5], [6]], ["a", "a", "b", "b"]).predict([[4]]).tolist()
    ['b']
    """

    def __init__(
        self,
        n_prototypes: int = 2,
        *,
        learning_rate: float = 0.05,
        n_epochs: int = 20,
        random_state: Any = 0,
    ) -> None:
        self.n_prototypes = n_prototypes
        self.learning_rate = learning_rate
        self.n_epochs = n_epochs
        self.random_state = random_state

    @fill_doc
    def fit(self, X: Any, y: Any) -> Self:
        """Learn the prototypes of each class.

        Parameters
        ----------
        %(X_samples)s
        %(y_classes)s

        Returns
        -------
        %(returns_fitted)s
        """
        check_integer("n_prototypes", self.n_prototypes)
        check_number("learning_rate", self.learning_rate, at_most=1)
        check_integer("n_epochs", self.n_epochs)
        X, y = validate_data(self, X, y, dtype=float)
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        rng = check_random_state(self.random_state)
        starts = [self._centres(X[codes == code], rng) for code in range(len(self.classes_))]
        owners = np.repeat(np.arange(len(starts)), [len(centres) for centres in starts])
        self.prototypes_, self.prototype_labels_ = np.vstack(starts), self.classes_[owners]
        if len(self.classes_) > 1:
            order = np.concatenate([rng.permutation(len(X)) for _ in range(self.n_epochs)])
            quantise(X, codes[:, None] == owners, self.prototypes_, self.learning_rate, order)
        self._spread = squared_distances(X, self.prototypes_).min(axis=1).mean() / X.shape[1] or 1.0
        return self

    @fill_doc
    def predict(self, X: Any) -> Array:
        """Return the class of each sample's nearest prototype.

        Parameters
        ----------
        %(X_samples)s

        Returns
        -------
        ndarray of shape (n_samples,)
            The predicted class of each sample.
        """
        nearest = self._class_distances(X).argmin(axis=1)
        return self.classes_[nearest]

    @fill_doc
    def predict_proba(self, X: Any) -> Array:
        """Return a softmax of the distances to each class. It is not calibrated.

        Parameters
        ----------
        %(X_samples)s

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            One column for each of ``classes_``. Each row sums to 1.
        """
        return softmax(-self._class_distances(X) / (2 * self._spread), axis=1)

    def _centres(self, members: Array, rng: np.random.RandomState) -> Array:
        count = min(self.n_prototypes, len(np.unique(members, axis=0)))
        return KMeans(count, random_state=rng).fit(members).cluster_centers_

    def _class_distances(self, X: Any) -> Array:
        check_is_fitted(self)
        X = validate_data(self, X, dtype=float, reset=False)
        distances = squared_distances(X, self.prototypes_)
        own = self.prototype_labels_ == self.classes_[:, None]
        return np.column_stack([distances[:, nodes].min(axis=1) for nodes in own])
