"""What a step would do, as a hash of its parameters and of the code behind them."""

import dis
import functools
import inspect
import sys
import sysconfig
import types
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils import get_tags

from .._containers._base import digest

_PACKAGE = Path(__file__).parents[1]
_LIBRARY_FOLDERS = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})
_NUMERIC_LIBRARIES = ("skmuap", "numpy", "scipy", "sklearn", "pywt")
_PLAIN = (type(None), bool, int, float, complex, str, bytes, np.generic, range, slice, Path)
_DRAWS_RANDOM = {"random", "default_rng", "RandomState", "rvs", "urandom", "uuid4"}
# Written by Python or scikit-learn, and without effect on results.
_BOOKKEEPING = ("__", "_abc_", "_sklearn_", "_metadata_request", "_parent_callback")
# State of a user's code after it ran (a call counter, a log) -> its state before.
_state_before_running: dict[str, str] = {}


class Fingerprint(NamedTuple):
    key: str
    user_code: str | None


class _Uncacheable(Exception):
    """The result may differ between two runs that look the same to us."""


def fingerprint(step: Any) -> Fingerprint | None:
    """None where the step is random or holds something that cannot be compared."""
    walk = _Walk()
    try:
        parameters = walk.describe(step)
        code = walk.describe_user_code()
    except (_Uncacheable, RecursionError):
        return None
    code = _state_before_running.get(code, code) if code else None
    versions = [_version(name) for name in _NUMERIC_LIBRARIES]
    return Fingerprint(digest(_source_digest(), versions, parameters, code), code)


def ignore_own_writes(step: Any, before: Fingerprint) -> None:
    """Do not mistake what a user's step wrote while running for a change to that step."""
    after = fingerprint(step) if before.user_code else None
    if after and after.user_code and before.user_code and after.user_code != before.user_code:
        _state_before_running[after.user_code] = before.user_code


class _Walk:
    """Describes values in nested lists; users' classes and functions are queued and read whole."""

    def __init__(self) -> None:
        self._queue: list[Any] = []
        self._seeded = False

    def describe(self, value: Any) -> Any:
        if isinstance(value, _PLAIN) or value is Ellipsis:
            return repr(value)
        if isinstance(value, np.ndarray):
            return self.describe(value.tolist()) if value.dtype == object else digest(value)
        if isinstance(value, list | tuple):
            return [type(value).__name__, *map(self.describe, value)]
        if isinstance(value, set | frozenset):
            return sorted(repr(self.describe(item)) for item in value)
        if isinstance(value, dict | types.MappingProxyType):
            return ["dict", *map(self.describe, value.items())]
        if isinstance(value, functools.partial):
            return self.describe([value.func, value.args, value.keywords])
        if isinstance(value, types.MethodType):
            return self.describe([value.__func__, value.__self__])
        if isinstance(value, types.ModuleType):
            return [value.__name__, _version(value.__name__)]
        if isinstance(value, type | types.FunctionType | np.ufunc | types.BuiltinFunctionType):
            return self._describe_definition(value)
        if hasattr(value, "get_params"):
            return self._describe_estimator(value)
        if hasattr(value, "__wrapped__"):
            return self.describe(value.__wrapped__)
        if type(value).__module__ == "logging":
            return "logger"
        if hasattr(value, "__dict__") and not _is_library(type(value).__module__):
            return self.describe([type(value), vars(value)])
        raise _Uncacheable

    def _describe_definition(self, value: Any) -> Any:
        owner = getattr(value, "__self__", None)
        if not isinstance(owner, types.ModuleType | None):
            return self.describe([value.__name__, owner])
        module = getattr(value, "__module__", None) or "numpy"
        if _is_library(module) and "<" not in getattr(value, "__qualname__", ""):
            return [module, value.__name__, _version(module)]
        if not any(value is queued for queued in self._queue):
            self._queue.append(value)
        return next(i for i, queued in enumerate(self._queue) if queued is value)

    def _describe_estimator(self, estimator: Any) -> Any:
        parameters = estimator.get_params(deep=False)
        if hasattr(estimator, "__sklearn_tags__") and get_tags(estimator).non_deterministic:
            raise _Uncacheable
        if "random_state" in parameters:
            if not isinstance(parameters["random_state"], int | np.integer):
                raise _Uncacheable
            self._seeded = True
        # What it has learned counts too, and whatever else a user's step keeps.
        parameters |= {k: v for k, v in vars(estimator).items() if not _is_bookkeeping(k)}
        ignored = ("n_jobs", "n_features_in_", "feature_names_in_")
        kept = sorted((k, v) for k, v in parameters.items() if k not in ignored)
        return self.describe([type(estimator), kept])

    def describe_user_code(self) -> str | None:
        described = []
        for item in self._queue:  # grows as helpers and base classes turn up
            if isinstance(item, type):
                described.append(self._describe_class(item))
            else:
                described.append(self._describe_function(item))
        return digest(described) if described else None

    def _describe_class(self, cls: type) -> Any:
        members = []
        for name, member in sorted(vars(cls).items()):
            member = getattr(member, "__func__", getattr(member, "fget", member))
            is_generated = name.startswith("set_") and name.endswith("_request")
            if isinstance(member, types.FunctionType) or not (
                is_generated or _is_bookkeeping(name)
            ):
                members.append([name, self.describe(member)])
        return [cls.__qualname__, self.describe(cls.__bases__), members]

    def _describe_function(self, function: Any) -> Any:
        if not isinstance(function, types.FunctionType):
            raise _Uncacheable
        code, global_names, attributes = _read_code(function.__code__)
        try:
            closure = [cell.cell_contents for cell in function.__closure__ or ()]
        except ValueError:
            raise _Uncacheable from None
        used = closure
        if _is_library(function.__globals__.get("__name__", "__main__")):
            # A library's decorator: only what it wraps is the user's.
            used = [getattr(function, "__wrapped__", closure)]
        else:
            if not self._seeded and _DRAWS_RANDOM & (global_names | attributes):
                raise _Uncacheable
            used += [function.__globals__.get(name) for name in sorted(global_names)]
            used += [sys.modules.get(name) for name in sorted(attributes) if name in sys.modules]
            used.append({k: v for k, v in vars(function).items() if not _is_bookkeeping(k)})
            if "random_state" not in repr(code) and any(_takes_seed(v, attributes) for v in used):
                raise _Uncacheable
        for value in used:  # grows, to follow package.module.helper
            if isinstance(value, types.ModuleType) and not _is_library(value.__name__):
                members = [vars(value)[name] for name in sorted(attributes & vars(value).keys())]
                used += [member for member in members if not any(member is u for u in used)]
        return [code, self.describe([function.__defaults__, function.__kwdefaults__, used])]


def _read_code(code: types.CodeType) -> tuple[list[Any], set[str], set[str]]:
    """A function's instructions, the global names that it reads, and its other names."""
    described: list[Any] = [code.co_code, code.co_names, code.co_varnames]
    global_names = {i.argval for i in dis.get_instructions(code) if i.opname == "LOAD_GLOBAL"}
    attributes = set(code.co_names) - global_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            inner, inner_globals, inner_attributes = _read_code(constant)
            described.append(inner)
            global_names |= inner_globals
            attributes |= inner_attributes
        else:
            described.append(_Walk().describe(constant))
    return described, global_names, attributes


def _takes_seed(value: Any, attributes: set[str]) -> bool:
    """Whether this is a random estimator's class, or a module from which one is taken."""
    if isinstance(value, types.ModuleType):
        members = (vars(value).get(name) for name in attributes)
        return any(isinstance(member, type) and _takes_seed(member, set()) for member in members)
    is_estimator = isinstance(value, type) and hasattr(value, "get_params")
    return is_estimator and "random_state" in inspect.signature(value).parameters


def _is_bookkeeping(name: str) -> bool:
    return name.startswith(_BOOKKEEPING)


def _is_library(module_name: str) -> bool:
    """Whether a name and version identify the module's code."""
    top = module_name.partition(".")[0]
    if top == "skmuap" or top in sys.builtin_module_names:
        return True
    file = getattr(sys.modules.get(top), "__file__", None) or ""
    installed = file.startswith(_LIBRARY_FOLDERS) or "site-packages" in file
    return top != "__main__" and installed and bool(_version(top) or top in sys.stdlib_module_names)


def _version(module_name: str) -> str:
    module = sys.modules.get(module_name.partition(".")[0])
    return str(getattr(module, "__dict__", {}).get("__version__", ""))


@functools.cache
def _source_digest() -> str:
    """Tells apart two checkouts with one version number."""
    return digest(sys.version_info[:2], *(p.read_bytes() for p in sorted(_PACKAGE.rglob("*.py"))))


_source_digest()  # now, while the files on disk are the code that was imported
