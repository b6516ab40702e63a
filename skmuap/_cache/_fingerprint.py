"""What a step would do, as a hash of its parameters and of the versions of its code."""

import copy
import sys
from types import BuiltinFunctionType, FunctionType
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils import get_tags

from .._containers import digest
from .._runtime import versions
from .._runtime._source import SOURCE_DIGESTS

# Code from these packages is known by their versions. Any other needs a ``cache_version``.
_VERSIONED = ("skmuap", "sklearn", "numpy", "scipy", "pywt", "builtins", "functools", "pathlib")
_PLAIN = (type(None), bool, int, float, complex, str, bytes, range)
_WITHOUT_EFFECT = ("n_jobs", "n_features_in_", "feature_names_in_", "_pipeline_version")
_TASK_TREE = "_parent_callback"
_BOOKKEEPING = ("_sklearn_", "_metadata_request", _TASK_TREE)
# Two checkouts may share a version number.
SOURCE = digest(*SOURCE_DIGESTS.values())


class Fingerprint(NamedTuple):
    key: str
    has_user_code: bool


class _Uncacheable(Exception):
    """Two runs that look the same to us may give different results."""


def fingerprint(step: Any) -> Fingerprint | None:
    """None where the step is random, or holds code of unknown version."""
    user_code: list[str] = []
    try:
        description = _describe(step, user_code)
    except (_Uncacheable, RecursionError, TypeError):
        return None
    return Fingerprint(digest(SOURCE, versions(), description), bool(user_code))


def without_task_tree(step: Any) -> Any:
    """Return the step without the tree of tasks that a search attaches, which is slow to copy."""
    if not (names := [name for name in vars(step) if name.startswith(_TASK_TREE)]):
        return step
    twin = copy.copy(step)
    for name in names:
        vars(twin).pop(name, None)
    return twin


def _describe(value: Any, user_code: list[str]) -> Any:
    """Nested lists of text. The names of users' classes are added to ``user_code``."""
    kind = type(value)
    if kind in _PLAIN or isinstance(value, np.generic):
        return repr(value)
    if kind is np.ndarray and value.dtype != object:
        return digest(value)
    if isinstance(value, type | FunctionType | BuiltinFunctionType | np.ufunc):
        return _identify(value, user_code)
    if kind.__module__.startswith("numpy.random"):
        raise _Uncacheable
    if kind in (list, tuple, set, frozenset, dict):
        parts = value.items() if kind is dict else value
    elif hasattr(value, "get_params"):
        parts = _estimator_state(value)
    else:
        parts = value.__reduce_ex__(2)[1:]  # the state that pickle would save
    return [_identify(kind, user_code), *(_describe(part, user_code) for part in parts)]


def _estimator_state(estimator: Any) -> list[tuple[str, Any]]:
    """Its parameters, and what it has learned."""
    state = estimator.get_params(deep=False) | vars(estimator)
    is_random = hasattr(estimator, "__sklearn_tags__") and get_tags(estimator).non_deterministic
    if is_random or not isinstance(state.get("random_state", 0), int | np.integer):
        raise _Uncacheable
    names = sorted(name for name in state if not name.startswith(_BOOKKEEPING))
    return [(name, state[name]) for name in names if name not in _WITHOUT_EFFECT]


def _identify(code: Any, user_code: list[str]) -> Any:
    module = getattr(code, "__module__", None) or "numpy"  # ufuncs have none
    name = f"{module}.{getattr(code, '__qualname__', code.__name__)}"
    # A user's wrapper may have taken a library function's name.
    is_as_named = getattr(sys.modules.get(module), code.__name__, None) is code
    if module.partition(".")[0] in _VERSIONED and is_as_named:
        return name
    # An inherited version says nothing about the code that a subclass adds.
    if not isinstance(code, type) or vars(code).get("cache_version") is None:
        raise _Uncacheable
    user_code.append(name)
    return [name, *(repr(vars(base).get("cache_version")) for base in code.__mro__)]
