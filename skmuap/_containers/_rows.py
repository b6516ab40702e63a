"""The 1-D object arrays in which containers travel."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._signal import Array
from ._blocks import for_pickling
from ._recording import Recording


class Rows(np.ndarray):
    """An object array in all but type.

    joblib pickles a plain object array as one blob for every task. In a subclass it sees the
    signals inside, and shares each, or each block of them, with the workers once, through a
    memory map.

    ``index`` is that of the pandas table which the rows came from, on its way to the features.
    """

    index: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        if self.ndim != 1 or self.dtype != object:
            return super().__reduce__()  # type: ignore[return-value]
        return as_rows, (for_pickling(list(self)), self.index)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def as_rows(items: Sequence[Any], index: Any = None) -> Array:
    rows = np.fromiter(items, dtype=object, count=len(items)).view(Rows)
    rows.index = index
    return rows


def index_of(X: Any) -> Any:
    return X.index if isinstance(X, Rows | pd.Series | pd.DataFrame) else None


def recording_of(row: Any) -> Recording:
    return row if isinstance(row, Recording) else row.recording
