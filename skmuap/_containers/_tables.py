"""``X``, ``y`` and ``groups`` of a whole model, whose rows are recordings, signals or features."""

import warnings
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import issparse

from .._signal import Array
from ..exceptions import RecordingWarning, ScoreWarning
from ._base import digest, replaced
from ._decomposition import Decomposition
from ._input import check_rows, holds_containers
from ._recording import Recording, checksum_of
from ._rows import as_rows, recording_of


def prepare_rows(X: Any, anatomy: Any) -> tuple[Any, Array]:
    """``X`` in a form that can be indexed, and a name for each row that outlasts a split.

    ``anatomy`` is the record of the model, from ``look_into``.
    """
    step = anatomy.entry if anatomy.only_we_read_input else None
    takes_signals = step is not None and Recording in getattr(step, "accepts", [Recording])
    has_column = isinstance(X, pd.DataFrame) and recordings_in(X) is not None
    is_table = has_column and (X.shape[1] > 1 or anatomy.picks_columns)
    if is_table or not (takes_signals or holds_containers(X)):
        table = as_indexable(X)
        return table, np.array([f"row {index}" for index in range(table.shape[0])], dtype=object)
    rows = check_rows(X, getattr(step, "fs", None) if takes_signals else None)
    if isinstance(rows[0], Decomposition) and anatomy.decomposes:
        warnings.warn(
            "X holds motor units, but the model finds its own, so these and any corrections to "
            "them are not used. To use them, leave out the steps up to the decomposer, as in "
            "pipeline[2:].",
            RecordingWarning,
            stacklevel=4,
        )
    names = [recording_of(row).name or f"row {index}" for index, row in enumerate(rows)]
    named = [
        replaced(row, name=name) if isinstance(row, Recording) and row.name is None else row
        for row, name in zip(rows, names, strict=True)
    ]
    return as_rows(named), np.array(names, dtype=object)


def as_indexable(X: Any) -> Any:
    """Return a list as an array, whose rows may differ in length. A dense table stays as it is."""
    if hasattr(X, "shape"):
        return X.tocsr() if issparse(X) else X
    return np.asarray(X, dtype=object if len(set(map(np.shape, X))) > 1 else None)


def recordings_in(X: Any) -> Array | None:
    """Its containers, or None. A table may have other columns beside them, such as age."""
    if isinstance(X, pd.DataFrame):
        return next((own.to_numpy() for _, own in X.items() if holds_containers(own)), None)
    return X if holds_containers(X) else None


def is_simulated(recordings: Any) -> bool:
    """Whether any came from the simulator."""
    rows = () if recordings is None else recordings
    return any(recording_of(row).metadata.get("simulated") for row in rows)


def row_keys(X: Any) -> list[str]:
    """A digest of each row's signal or values, which is the same in an array and a DataFrame."""
    if (recordings := recordings_in(X)) is not None:
        return [checksum_of(recording_of(row)) for row in recordings]
    rows = (row.toarray() for row in X.tocsr()) if issparse(X) else np.asarray(X)
    return [_row_key(row) for row in rows]


def _row_key(row: Any) -> str:
    try:
        return digest(np.ravel(row).astype(float))
    except (TypeError, ValueError):  # it holds text
        return digest(np.ravel(row).tolist())


def take(X: Any, index: Array) -> Any:
    if isinstance(X, list | tuple):
        return [X[row] for row in index]
    return X.iloc[index] if isinstance(X, pd.DataFrame | pd.Series) else X[index]


def with_recordings(X: Any, recordings: list[Recording]) -> Any:
    """``X`` with these in place of its own."""
    if not isinstance(X, pd.DataFrame):
        return as_rows(recordings)
    X = X.copy()
    X.isetitem([holds_containers(column) for _, column in X.items()].index(True), recordings)
    return X


def warn_if_misaligned(arguments: dict[str, Any]) -> None:
    """Rows are matched by position, which is surely wrong if two indexes are in other orders."""
    tables = {k: v.index for k, v in arguments.items() if isinstance(v, pd.Series | pd.DataFrame)}
    for (first, one), (second, other) in pairwise(tables.items()):
        if not one.equals(other) and len(one) == len(other) and set(one) == set(other):
            warnings.warn(
                f"{first} and {second} have the same index in different orders, but rows are "
                "matched by position. Put them in one order; or if they are, reset their indexes.",
                ScoreWarning,
                stacklevel=4,
            )


def check_column(name: str, values: Any, names: Array) -> Array:
    """One label or subject for each row, none of them missing."""
    column = np.asarray(values)
    column = column[:, 0] if column.shape[1:] == (1,) else column
    if column.shape != names.shape:
        raise ValueError(f"{name} needs one value for each row of X, which has {len(names)}.")
    if (missing := pd.isna(np.asarray(values, dtype=object)).ravel()).any():
        raise ValueError(f"{name} is missing for {', '.join(names[missing][:5])}. Fill it in.")
    # Python objects of one type become that type, and mixed ones text.
    return np.array(column.tolist()) if column.dtype == object else column
