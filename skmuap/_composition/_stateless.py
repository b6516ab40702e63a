"""Telling the steps whose work is certainly the same in every fold."""

import inspect
from typing import Any

from sklearn.pipeline import FeatureUnion, Pipeline

from ..base import FeatureExtractor, RecordingTransformer
from ._parts import parts_of


def is_row_by_row(step: Any) -> bool:
    """Whether a row's output depends on no other row. Of a subclass's own method, we cannot say."""
    if type(step) in (Pipeline, FeatureUnion):
        return all(map(is_row_by_row, parts_of(step)))
    if step is None or isinstance(step, str):
        return True
    base = FeatureExtractor if isinstance(step, FeatureExtractor) else RecordingTransformer
    return isinstance(step, base) and all(
        inspect.unwrap(getattr(type(step), name)) is inspect.unwrap(getattr(base, name))
        for name in ("fit", "fit_transform", "transform")
    )
