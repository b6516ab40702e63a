"""Parting the work that is the same for every fold from the work that learns."""

import inspect
from typing import Any

from sklearn.pipeline import FeatureUnion, Pipeline

from ..base import RecordingTransformer
from ._parts import parts_of


def learns_nothing(step: Any) -> bool:
    if isinstance(step, Pipeline | FeatureUnion):
        return not hasattr(step, "_in_two_parts") and all(map(learns_nothing, parts_of(step)))
    if step is None or isinstance(step, str):
        return True
    return isinstance(step, RecordingTransformer) and all(
        inspect.unwrap(getattr(type(step), name))
        is inspect.unwrap(getattr(RecordingTransformer, name))
        for name in ("fit", "fit_transform")
    )


def split_stateless(estimator: Any) -> tuple[Pipeline | None, Any]:
    """The leading steps that learn nothing, if there are any, and the estimator after them."""
    steps = estimator.steps[:-1] if isinstance(estimator, Pipeline) else []
    count = next((i for i, (_, step) in enumerate(steps) if not learns_nothing(step)), len(steps))
    if count < len(steps) and hasattr(step := steps[count][1], "_in_two_parts"):
        name, (measuring, learning) = steps[count][0], step._in_two_parts()
        if learns_nothing(measuring):
            rest = estimator[count:]
            rest.steps = [(name, learning), *rest.steps[1:]]
            return Pipeline([*steps[:count], (name, measuring)]), rest
    return (estimator[:count], estimator[count:]) if count else (None, estimator)
