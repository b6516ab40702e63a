"""Scaling under which no one feature can decide."""

from typing import Any

import numpy as np
from sklearn.preprocessing import StandardScaler

# In standard deviations. Ordinary values pass nearly as they are.
_LIMIT = 2.0


class BoundedScaler(StandardScaler):
    """``StandardScaler``, followed by ``2 tanh(z / 2)``."""

    def transform(self, X: Any, copy: bool | None = None) -> Any:
        return _LIMIT * np.tanh(super().transform(X, copy) / _LIMIT)

    def inverse_transform(self, X: Any, copy: bool | None = None) -> Any:
        return super().inverse_transform(_LIMIT * np.arctanh(np.divide(X, _LIMIT)), copy)
