"""A logistic regression whose penalty is ``C`` under every version of scikit-learn.

Users' grids name ``classify__C``, but scikit-learn 1.10 deprecates it for ``alpha = 1 / C``.
"""

from numbers import Real
from typing import Any, Self

from sklearn import linear_model

_DEFAULTS = linear_model.LogisticRegression().get_params()
_HAS_ALPHA = "alpha" in _DEFAULTS


class LogisticRegression(linear_model.LogisticRegression):
    """scikit-learn's, fitted with ``alpha = 1 / C``. Whichever of the two was set last holds."""

    def set_params(self, **params: Any) -> Self:
        if _HAS_ALPHA and params.keys() & {"C", "alpha"}:
            params = {"C": _DEFAULTS["C"], "alpha": _DEFAULTS["alpha"]} | params
        return super().set_params(**params)

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Self:
        own = self.__dict__
        given = {name: own[name] for name in own.keys() & {"C", "alpha"}}
        # Wrong values stay as they are, for scikit-learn to refuse.
        is_valid = isinstance(given["C"], Real) and not given["C"] <= 0
        if _HAS_ALPHA and is_valid and given["alpha"] == _DEFAULTS["alpha"]:
            own.update(C=_DEFAULTS["C"], alpha=1 / given["C"])
        try:
            return super().fit(X, y, sample_weight, **params)
        finally:
            own.update(given)


def balanced_logistic(C: float) -> linear_model.LogisticRegression:
    """scikit-learn's own class where that takes ``C``, since other tools know only that one."""
    kind = LogisticRegression if _HAS_ALPHA else linear_model.LogisticRegression
    return kind(C=C, class_weight="balanced", max_iter=1000)
