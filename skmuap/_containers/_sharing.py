"""Letting joblib see the signals in a pandas table or an object array.

joblib shares large arrays with its workers through memory maps, but pickles an object array as one
blob. Its signals would be copied for every fit, which makes a search over ten times slower.

The public remedy, ``set_loky_pickler``, would make the workers import skmuap for every task of
every library. So this extends the private class that sends the tasks, and workers notice nothing.
``tests/test_parallel.py`` fails if that class changes.
"""

from contextlib import suppress
from typing import Any

import numpy as np

from .._signal import Array
from ._base import Container
from ._rows import as_rows


def share_signals_with_workers() -> None:
    """From now on, send an object array that holds containers as ``Rows``. Nothing else changes."""
    with suppress(ImportError):  # which costs only time
        from joblib.externals.loky.backend.reduction import get_loky_pickler

        sender = get_loky_pickler()
        if "reducer_override" in vars(sender):
            return
        usual = getattr(sender, "reducer_override", lambda pickler, value: NotImplemented)

        def reducer_override(pickler: Any, value: Any) -> Any:
            if type(value) is np.ndarray and value.dtype == object and _holds_any(value):
                return _as_plain_array, (as_rows(list(value.flat)), value.shape)
            return usual(pickler, value)

        sender.reducer_override = reducer_override


def _holds_any(cells: Array) -> bool:
    return any(issubclass(kind, Container) for kind in set(map(type, cells.flat)))


def _as_plain_array(rows: Array, shape: tuple[int, ...]) -> Array:
    return np.asarray(rows).reshape(shape)
