"""Scaling under which no one feature can decide."""

from typing import Any

import numpy as np
from sklearn.preprocessing import StandardScaler

# In standard deviations. Ordinary values pass nearly as they are.
_LIMIT = 2.0


class BoundedScaler(StandardScaler):
    """Standardise each feature, and bound the result ``z`` by ``2 tanh(z / 2)``.

    The output lies between -2 and 2, so one wild feature cannot decide a linear model's answer.
    Missing values stay missing. The fitted attributes are those of ``StandardScaler``.

    Parameters
    ----------
    copy : bool, default=True
        If False, ``X`` may be overwritten.
    with_mean : bool, default=True
        Whether to subtract each feature's mean.
    with_std : bool, default=True
        Whether to divide by each feature's standard deviation.

    Examples
    --------
    >>> from skmuap.preprocessing import BoundedScaler
    >>> BoundedScaler().fit([[0], [2]]).transform([[1], [2], [1000]]).round(2).ravel()
    array([0.  , 0.92, 2.  ])
    """

    def transform(self, X: Any, copy: bool | None = None) -> Any:
        """Standardise and bound the features.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The features.
        copy : bool, optional
            Overrules the constructor's ``copy``.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            Values between -2 and 2.
        """
        return _LIMIT * np.tanh(super().transform(X, copy) / _LIMIT)

    def inverse_transform(self, X: Any, copy: bool | None = None) -> Any:
        """Undo the scaling. Values of exactly -2 or 2 cannot be recovered.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Values strictly between -2 and 2.
        copy : bool, optional
            Overrules the constructor's ``copy``.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            The features.
        """
        return super().inverse_transform(_LIMIT * np.arctanh(np.divide(X, _LIMIT)), copy)
