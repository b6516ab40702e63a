"""Passing rows through a model's steps."""

import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from joblib import parallel_config
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils.validation import has_fit_parameter

from .._runtime import listening, recorded_warnings
from .._signal import Array
from ..base import FeatureExtractor, RecordingTransformer
from ._anatomy import joined, look_into
from ._conventions import is_chain, is_estimator, is_sampler


def classes_of(model: Any) -> Array:
    if not hasattr(model, "classes_"):
        raise ValueError("estimator must be a fitted classifier. Call its fit method first.")
    return np.asarray(model.classes_)


def offers(model: Any, method: str) -> bool:
    """Return whether a fitted model can run this method. Some searches claim every method."""
    return hasattr(model, method) and hasattr(look_into(model).steps[-1], method)


def weight_arguments(model: Any) -> list[str]:
    """The arguments of ``fit`` that weigh the rows. There are none if its last step takes none."""
    if not is_chain(model):
        return ["sample_weight"] if has_fit_parameter(model, "sample_weight") else []
    if any(is_sampler(part.estimator) for part in look_into(model).parts):  # it changes the rows
        return []
    each = [
        [joined(name, argument) for argument in weight_arguments(step)]
        for name, step in model.steps
        if is_estimator(step)
    ]
    return [argument for own in each for argument in own] if each[-1] else []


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


def inputs_of(model: Any, X: Any, is_wanted: Callable[[Any], bool]) -> list[tuple[Any, Any]]:
    """Return the wanted steps of a fitted model, each with the input that ``X`` gives it.

    A wrapper may change the rows on their way to its steps. So for those, the model is run, in one
    thread. The steps that announce themselves are the extractors and the checks.
    """
    steps = look_into(model).steps
    for index, step in enumerate(steps):
        if is_wanted(step):
            return [(step, through(steps[:index], X))]
    with listening(is_wanted) as heard, recorded_warnings(), parallel_config("sequential"):
        try:
            model.predict(X) if hasattr(model, "predict") else model.transform(X)
        except ValueError:  # a later step may refuse the NaN of a dead recording
            if not heard:
                raise
    return heard


def is_row_by_row(step: Any) -> bool:
    """Whether a row's output certainly depends on no other row, so that folds may share it.

    No convention promises that. So it holds only for these very classes and our own methods.
    """
    if step is None or isinstance(step, str):
        return True
    # A step's own clusterer is fitted anew within each recording.
    return all(
        type(part.estimator) in (Pipeline, FeatureUnion)
        or any(_has_our_methods(type(each.estimator)) for each in (part, *part.holders))
        for part in look_into(step).parts
    )


def _has_our_methods(kind: type) -> bool:
    base = FeatureExtractor if issubclass(kind, FeatureExtractor) else RecordingTransformer
    return issubclass(kind, base) and all(
        inspect.unwrap(getattr(kind, name)) is inspect.unwrap(getattr(base, name))
        for name in ("fit", "fit_transform", "transform")
    )
