"""A logistic regression whose penalty is ``C``, with no warning from scikit-learn.

Users' grids name ``classify__C``, but scikit-learn 1.10 deprecates it for ``alpha = 1 / C``.
It plans to remove ``C`` in 1.14, and this class will then need a ``C`` of its own.
"""

import math
from numbers import Real
from typing import Any, Self

from sklearn import linear_model

_DEFAULTS = linear_model.LogisticRegression().get_params()
_HAS_ALPHA = "alpha" in _DEFAULTS
_OTHER = {"C": "alpha", "alpha": "C"}


class LogisticRegression(linear_model.LogisticRegression):
    """scikit-learn's, in which setting either of ``C`` and ``alpha`` sets the other too."""

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _OTHER and _OTHER.keys() <= vars(self).keys():  # that is, after __init__
            # Beside a wrong value stands a default, so that scikit-learn names the right one.
            other = _OTHER[name]
            super().__setattr__(other, _inverse(value) if _is_penalty(value) else _DEFAULTS[other])
        super().__setattr__(name, value)

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Self:
        C = self.__dict__["C"]
        if _HAS_ALPHA and _is_penalty(C) and C > 0:
            self.__dict__.update(C=_DEFAULTS["C"], alpha=1 / C)
        try:
            return super().fit(X, y, sample_weight, **params)
        finally:
            self.__dict__["C"] = C


def _is_penalty(value: Any) -> bool:
    return isinstance(value, Real) and float(value) >= 0


def _inverse(penalty: float) -> float:
    return 1 / penalty if penalty else math.inf


def balanced_logistic(C: float, kind: type[LogisticRegression] | None = None) -> Any:
    """By default scikit-learn's own class where that takes ``C``, since other tools know it."""
    usual = LogisticRegression if _HAS_ALPHA else linear_model.LogisticRegression
    return (kind or usual)(class_weight="balanced", max_iter=1000).set_params(C=C)
