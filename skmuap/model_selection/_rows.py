"""The rows of ``X``, which may be recordings, raw signals or plain features."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import FeatureUnion, Pipeline

from .._containers import Recording, as_rows, recording_of
from .._signal import Array
from .._validation import check_rows, holds_containers
from ..base import FeatureExtractor, RecordingTransformer
from ..preprocessing._quality import with_faults_marked


class _UsableShare(FeatureExtractor):
    def feature_names(self) -> list[str]:
        return ["usable_share"]

    def transform_one(self, recording: Recording) -> Array:
        return np.array([with_faults_marked(recording).usable_s / recording.duration_s])


def prepare_rows(estimator: Any, X: Any) -> tuple[Any, Array]:
    """``X`` in a form that can be indexed, and a name for each row that outlasts a split."""
    first = _first_step(estimator)
    takes_signals = isinstance(first, RecordingTransformer) and Recording in first.accepts
    if not (takes_signals or holds_containers(X)):
        table = X if hasattr(X, "shape") else np.asarray(X)
        return table, np.array([f"row {index}" for index in range(table.shape[0])], dtype=object)
    rows = check_rows(X, first.fs if takes_signals else None)
    names = [recording_of(row).name or f"row {index}" for index, row in enumerate(rows)]
    named = [
        _renamed(row, name) if isinstance(row, Recording) and row.name is None else row
        for row, name in zip(rows, names, strict=True)
    ]
    return as_rows(named), np.array(names, dtype=object)


def _renamed(recording: Recording, name: str) -> Recording:
    return recording._with(name=name, _known_key=None)


def _first_step(estimator: Any) -> Any:
    if isinstance(estimator, Pipeline | FeatureUnion):
        steps = estimator.steps if isinstance(estimator, Pipeline) else estimator.transformer_list
        return _first_step(next((step for _, step in steps if hasattr(step, "fit")), None))
    return _first_step(estimator.estimator) if hasattr(estimator, "estimator") else estimator


def usable_shares(X: Any, n_jobs: int | None = None) -> Array:
    """The share of each recording that is free of faults; one for rows that are no recordings."""
    if not holds_containers(X):
        return np.ones(X.shape[0])
    return np.asarray(_UsableShare(n_jobs=n_jobs).transform(X))[:, 0]


def take(X: Any, index: Array) -> Any:
    return X.iloc[index] if isinstance(X, pd.DataFrame | pd.Series) else X[index]


def check_column(name: str, values: Any, names: Array) -> Array:
    """One label or subject for each row, none of them missing."""
    column = np.asarray(values)
    column = column[:, 0] if column.shape[1:] == (1,) else column
    if column.shape != names.shape:
        raise ValueError(f"{name} needs one value for each of the {len(names)} rows of X.")
    if (missing := pd.isna(np.asarray(values, dtype=object)).ravel()).any():
        raise ValueError(f"{name} is missing for {', '.join(names[missing][:5])}. Fill it in.")
    return column
