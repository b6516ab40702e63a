"""What an estimator is made of, and how to hand rows and subjects to it."""

from typing import Any

import pandas as pd
from sklearn import get_config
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


def flat_steps(model: Any) -> list[Any]:
    """The steps that a row passes in a fitted model, through pipelines and simple wrappers."""
    if isinstance(model, Pipeline):
        return [step for part in parts_of(model) for step in flat_steps(part)]
    if hasattr(model, "best_estimator_"):
        return flat_steps(model.best_estimator_)
    if isinstance(model, FixedThresholdClassifier) or getattr(model, "_delegates", False):
        return flat_steps(getattr(model, "estimator_", model.estimator))
    return [model]


def subject_parameters(estimator: Any, groups: Array | None) -> dict[str, Any]:
    """The arguments of ``fit`` that bring ``groups`` to those of our steps that use them."""
    if groups is None:
        return {}
    if not isinstance(estimator, Pipeline):
        return {"groups": groups} if getattr(estimator, "_uses_groups", False) else {}
    is_routed = get_config()["enable_metadata_routing"]
    return {
        key if is_routed else f"{name}__{key}": groups
        for name, step in estimator.steps
        for key in subject_parameters(step, groups)
    }


def take(X: Any, index: Array) -> Any:
    if isinstance(X, list | tuple):
        return [X[row] for row in index]
    return X.iloc[index] if isinstance(X, pd.DataFrame | pd.Series) else X[index]
