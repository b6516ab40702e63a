"""The 1-D object arrays in which containers travel."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._signal import Array
from ._recording import Recording


class Rows(np.ndarray):
    """An object array in all but type.

    joblib pickles a plain object array as one blob for every task. In a subclass it sees the
    signals inside, and shares each with the workers once, through a memory map.
    """

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def as_rows(items: Sequence[Any]) -> Array:
    return np.fromiter(items, dtype=object, count=len(items)).view(Rows)


def recording_of(row: Any) -> Recording:
    return row if isinstance(row, Recording) else row.recording
