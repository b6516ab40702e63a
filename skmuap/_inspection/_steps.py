"""Passing rows through a model's steps."""

import inspect
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from sklearn.pipeline import FeatureUnion, Pipeline

from .._signal import Array
from ..base import FeatureExtractor, RecordingTransformer
from ._anatomy import look_into


def classes_of(model: Any) -> Array:
    if not hasattr(model, "classes_"):
        raise ValueError("estimator must be a fitted classifier. Call its fit method first.")
    return np.asarray(model.classes_)


def through(steps: Sequence[Any], X: Any) -> Any:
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


def is_signal_step(step: Any) -> bool:
    """Whether it hands on containers, and not features."""
    return isinstance(step, RecordingTransformer) and not isinstance(step, FeatureExtractor)


def is_row_by_row(step: Any) -> bool:
    """Whether a row's output certainly depends on no other row, so that folds may share it.

    No convention promises that. So it holds only for these very classes and our own methods.
    """
    if step is None or isinstance(step, str):
        return True
    kinds = (type(part.estimator) for part in look_into(step).parts if not _is_a_steps_own(part))
    return all(kind in (Pipeline, FeatureUnion) or _has_our_methods(kind) for kind in kinds)


def _is_a_steps_own(part: Any) -> bool:
    """A step's clusterer, for one, is fitted anew within each recording."""
    return any(isinstance(holder.estimator, RecordingTransformer) for holder in part.holders)


def _has_our_methods(kind: type) -> bool:
    base = FeatureExtractor if issubclass(kind, FeatureExtractor) else RecordingTransformer
    return issubclass(kind, base) and all(
        inspect.unwrap(getattr(kind, name)) is inspect.unwrap(getattr(base, name))
        for name in ("fit", "fit_transform", "transform")
    )
