"""What an estimator is made of, and how rows pass through it."""

from contextlib import suppress
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd
from sklearn.compose import ColumnTransformer
from sklearn.ensemble import VotingClassifier
from sklearn.model_selection import FixedThresholdClassifier
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import FeatureUnion, Pipeline

from .._signal import Array

_WRAPPERS = {
    Pipeline: "steps",
    FeatureUnion: "transformer_list",
    ColumnTransformer: "transformers",
    VotingClassifier: "estimators",
    OneVsRestClassifier: "estimator",
    FixedThresholdClassifier: "estimator",
}


def parts_of(estimator: Any) -> list[Any]:
    """The estimators directly inside one that fits them all on the same rows as itself."""
    for kind, attribute in _WRAPPERS.items():
        if isinstance(estimator, kind):
            inner = getattr(estimator, attribute)
            parts = [entry[1] for entry in inner] if isinstance(inner, list | tuple) else [inner]
            return [part for part in parts if hasattr(part, "fit")]
    return []


@singledispatch
def delegate_of(model: Any) -> Any:
    """The estimator that does the work of a search or of a registered wrapper; else None."""
    return getattr(model, "best_estimator_", None)


delegate_of.register(FixedThresholdClassifier, lambda m: getattr(m, "estimator_", m.estimator))


def flat_steps(model: Any) -> list[Any]:
    """The steps that a row passes in a fitted model, through pipelines and simple wrappers."""
    if isinstance(model, Pipeline):
        return [step for part in parts_of(model) for step in flat_steps(part)]
    return [model] if (inner := delegate_of(model)) is None else flat_steps(inner)


def classes_of(model: Any) -> Array:
    if not hasattr(model, "classes_"):
        raise ValueError("estimator must be a fitted classifier. Call its fit method first.")
    return np.asarray(model.classes_)


def through(steps: list[Any], X: Any) -> Any:
    for step in steps:
        X = step.transform(X)
    return X


def feature_names(steps: list[Any], names: Any, count: int) -> Array:
    """Of the ``count`` columns after these steps. They are numbered if a step cannot name them."""
    with suppress(AttributeError, ValueError, TypeError):
        for step in steps:
            names = step.get_feature_names_out(names)
        if names is not None and len(names) == count:
            return np.asarray(names, dtype=object)
    return np.array([f"x{index}" for index in range(count)], dtype=object)


def take(X: Any, index: Array) -> Any:
    if isinstance(X, list | tuple):
        return [X[row] for row in index]
    return X.iloc[index] if isinstance(X, pd.DataFrame | pd.Series) else X[index]
