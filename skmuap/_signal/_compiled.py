"""Numba's settings. Numba is slow to import, so estimators load compiled modules on first use."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numba import njit
from numba.extending import register_jitable

from ._arrays import Array

_OPTIONS: dict[str, Any] = {"fastmath": True, "nogil": True, "error_model": "numpy"}


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    return _cached(function, _OPTIONS)


def compiled_exactly(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile without reordering the arithmetic, so that it rounds as it is written."""
    return _cached(function, _OPTIONS | {"fastmath": False})


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """For what only compiled code calls. With no entry from Python, it compiles sooner.

    Callers with other settings each compile it anew, so what they share is ``compiled``.
    """
    return register_jitable(**_OPTIONS)(function)


def read_only(values: Array, dtype: Any = float) -> Array:
    """The values in one form, since Numba compiles a function anew for each type and layout."""
    view = np.ascontiguousarray(values, dtype).view()
    view.flags.writeable = False
    return view


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
    dispatcher = njit(**options)(function)
    # Without a folder for the cache, or under a Numba with other insides, each run compiles.
    with suppress(RuntimeError, OSError, ImportError, AttributeError, TypeError):
        from ._compiled_cache import CompiledCache

        dispatcher._cache = CompiledCache(function)
    return dispatcher
