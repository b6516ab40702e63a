"""Bhardwaj's clusterers."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from .._parameters import check_integer, check_number, fill_doc
from .._signal import Array
from ._learning import squared_distances

# Bhardwaj's value. All nodes start alike and near zero, so the map needs no random seed.
_INITIAL_WEIGHT = 0.0001


@fill_doc
class SOFM(ClusterMixin, BaseEstimator):
    """Cluster with a one-dimensional self-organising feature map (SOFM). It is deterministic.

    Weights start at 0.0001. At step ``t``, with ``k_w`` the node nearest to the sample ``x`` and
    ``t_kw`` the number of its wins, each node moves by ``w_k += h_k (x - w_k)``, where
    ``h_k = gain · exp(-(k - k_w)² t / 2) / √t_kw``. Rates under 0.005 are skipped.

    Parameters
    ----------
    %(sofm)s

    Attributes
    ----------
    %(sofm_nodes)s
    labels_ : ndarray of shape (n_samples,)
        Each sample's row of ``cluster_centers_``.

    Notes
    -----
    The paper's Eq. 3 multiplies by ``√t_kw``, which diverges; we divide.

    References
    ----------
    Bhardwaj, Manish & Arora, "Classification of MUAP's by using ANN pattern reorganization
    technique", 2012.

    Examples
    --------
    >>> from skmuap.neural_network import SOFM
    >>> SOFM().fit_predict([[10, 0], [0, 10], [11, 0], [0, 11]])
    array([0, 1, 0, 1])
    """

    def __init__(self, n_nodes: int = 8, *, gain: float = 1.0, n_epochs: int = 1) -> None:
        self.n_nodes = n_nodes
        self.gain = gain
        self.n_epochs = n_epochs

    @fill_doc
    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the nodes, and put each sample's cluster in ``labels_``.

        Parameters
        ----------
        %(X_samples)s
        y : None
            Ignored.

        Returns
        -------
        %(returns_fitted)s
        """
        self._check_parameters()
        return self._fit(validate_data(self, X, dtype=float, order="C"))

    def _fit(self, X: Array) -> Self:
        self.weights_ = np.full((self.n_nodes, X.shape[1]), _INITIAL_WEIGHT)
        self._learn(X)
        nodes = self._nearest_nodes(X)
        kept = np.bincount(nodes[nodes >= 0], minlength=self.n_nodes) >= self._fewest_members()
        self.cluster_centers_ = self.weights_[kept]
        # The last entry serves the rejected, whose node is -1.
        self._label_of_node = np.append(np.where(kept, kept.cumsum() - 1, -1), -1)
        self.labels_ = self._label_of_node[nodes]
        return self

    @fill_doc
    def predict(self, X: Any) -> Array:
        """Return the cluster nearest to each sample.

        Parameters
        ----------
        %(X_samples)s

        Returns
        -------
        ndarray of shape (n_samples,)
            Each sample's row of ``cluster_centers_``.
        """
        return squared_distances(self._check_samples(X), self.cluster_centers_).argmin(axis=1)

    def _check_samples(self, X: Any) -> Array:
        check_is_fitted(self)
        return validate_data(self, X, dtype=float, reset=False)

    def _check_parameters(self) -> None:
        check_integer("n_nodes", self.n_nodes)
        check_number("gain", self.gain, at_most=1)
        check_integer("n_epochs", self.n_epochs)

    def _learn(self, X: Array) -> None:
        from ._sequential import self_organise  # loads Numba

        self_organise(X, self.weights_, float(self.gain), int(self.n_epochs))

    def _nearest_nodes(self, X: Array) -> Array:
        return squared_distances(X, self.weights_).argmin(axis=1)

    def _fewest_members(self) -> int:
        return 1


@fill_doc
class SOFMLVQ(SOFM):
    """Cluster with a self-organising map, refine it with LVQ2, and reject outliers.

    This is Bhardwaj's method. LVQ2, a form of learning vector quantization, pushes neighbouring
    clusters apart.

    After the :class:`SOFM`, each sample ``x`` moves its nearest node by ``w₁ += h (x - w₁)`` and
    the next by ``w₂ -= repulsion · (d₁ / d₂) · h (x - w₂)``, where ``d`` is squared distance and
    ``h = max(0, learning_rate - decay · wins of node 1)``. A sample then joins its nearest node
    if ``d₁ / |w₁|² < acceptance`` and the node has ``min_members``. Others get the label -1.

    Parameters
    ----------
    %(sofm)s
    learning_rate : float, default=0.2
        The rate ``h`` from which LVQ2 starts, from 0 to 1.
    decay : float, default=0.01
        How much a node's rate falls at each of its wins.
    repulsion : float, default=0.1
        How strongly the runner-up is pushed away, from 0 to 1.
    acceptance : float, default=0.2
        The limit on a member's squared distance from its node, as a share of the node's energy.
    min_members : int, default=3
        The fewest samples that make a cluster.

    Attributes
    ----------
    %(sofm_nodes)s
    labels_ : ndarray of shape (n_samples,)
        Each sample's row of ``cluster_centers_``, or -1 where it is rejected.

    Notes
    -----
    The paper's Eq. 5 moves the runner-up by ``x - w₁``; we use ``x - w₂``, as LVQ2 does. Its
    Eq. 6 would turn negative; we stop at zero. Acceptance is relative to a node's distance from
    the origin, so do not centre the samples.

    References
    ----------
    Bhardwaj, Manish & Arora, "Classification of MUAP's by using ANN pattern reorganization
    technique", 2012.

    Examples
    --------
    >>> from skmuap.neural_network import SOFMLVQ
    >>> model = SOFMLVQ().fit([[10, 0], [0, 10]] * 5)
    >>> model.predict([[9, 1], [1, 9], [-10, -10]])
    array([ 0,  1, -1])
    """

    def __init__(
        self,
        n_nodes: int = 8,
        *,
        gain: float = 1.0,
        n_epochs: int = 1,
        learning_rate: float = 0.2,
        decay: float = 0.01,
        repulsion: float = 0.1,
        acceptance: float = 0.2,
        min_members: int = 3,
    ) -> None:
        super().__init__(n_nodes, gain=gain, n_epochs=n_epochs)
        self.learning_rate = learning_rate
        self.decay = decay
        self.repulsion = repulsion
        self.acceptance = acceptance
        self.min_members = min_members

    @fill_doc
    def predict(self, X: Any) -> Array:
        """Return each sample's cluster, or -1 where it is rejected.

        Parameters
        ----------
        %(X_samples)s

        Returns
        -------
        ndarray of shape (n_samples,)
            Each sample's row of ``cluster_centers_``, or -1.
        """
        nodes = self._nearest_nodes(self._check_samples(X))
        return self._label_of_node[nodes]

    def _check_parameters(self) -> None:
        super()._check_parameters()
        for name in ("learning_rate", "decay", "repulsion"):
            check_number(name, getattr(self, name), zero=True, at_most=1)
        check_number("acceptance", self.acceptance)
        check_integer("min_members", self.min_members)

    def _learn(self, X: Array) -> None:
        from ._sequential import sharpen

        super()._learn(X)
        sharpen(X, self.weights_, *map(float, (self.learning_rate, self.decay, self.repulsion)))

    def _nearest_nodes(self, X: Array) -> Array:
        distances = squared_distances(X, self.weights_)
        nodes = distances.argmin(axis=1)
        limits = self.acceptance * (self.weights_**2).sum(axis=1)
        return np.where(distances.min(axis=1) < limits[nodes], nodes, -1)

    def _fewest_members(self) -> int:
        return self.min_members
