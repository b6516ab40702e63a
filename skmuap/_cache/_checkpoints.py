"""Whole results of a model, kept in ``cache_dir`` so that an interrupted run can go on.

A step's cache asks a user's class for a ``cache_version``. A model in the making has none, so
here it is known by its parameters, its code, the files beside that, and every library's version.
"""

import io
import pickle
import re
import sys
import warnings
from functools import cached_property, reduce
from importlib.metadata import distributions
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

from sklearn.base import clone

from .._containers import digest
from .._runtime import get_config, try_writing_in
from .._runtime._users_code import is_installed
from ._fingerprint import SOURCE
from ._store import NotKeptWarning, Store

_IMPORT = re.compile(rb"\b(?:from|import) +(\w+)")
_BOOKKEEPING = {"__dict__", "__weakref__", "__slotnames__", "__annotations__", "_abc_impl"}


class Checkpoints:
    """Without a ``cache_dir`` it keeps nothing."""

    def __init__(self, name: str, model: Any) -> None:
        self.disk = Store().disk if get_config()["cache_dir"] else None
        self.name = name
        try:
            if self.disk:
                try_writing_in(self.disk.folder)
        except OSError as error:
            self._warn(f"its cache_dir cannot be written ({error.strerror})")
        try:
            self.model_key = self.disk and _model_key(model)
        except Exception as error:  # pickling raises almost anything
            self.disk = self.model_key = None
            self._warn(f"a change to it could not be noticed ({error})")

    def get(self, key: list[Any]) -> Any:
        return self.disk and self.disk.get(digest(self.model_key, key))

    def put(self, key: list[Any], value: Any) -> None:
        if self.disk:
            self.disk.put(digest(self.model_key, key), value)
            if self.get(key) is None:
                self._warn("the cache did not take them all. Make room there")

    def _warn(self, cause: str) -> None:
        message = f"{self.name}: its results are not kept for a later run, since {cause}."
        warnings.warn(message, NotKeptWarning, stacklevel=3)


def _model_key(model: Any) -> str:
    describer = _Describer(pickled := io.BytesIO())
    describer.dump(clone(model))
    folders = describer.folders | set(getattr(model, "_source_folders", []))
    files = sorted({path for folder in folders for path in _code_in(folder)})
    libraries = sorted({f"{each.name} {each.version}" for each in distributions()})
    return digest(SOURCE, sys.version, libraries, pickled.getvalue(), *map(Path.read_bytes, files))


def _code_in(folder: Path) -> list[Path]:
    """With the subfolders that it imports, since a function may do so only when it is called."""
    files = [path for path in folder.glob("*.py") if path.is_file()]
    names = {name.decode() for path in files for name in _IMPORT.findall(path.read_bytes())}
    return files + [path for name in names for path in (folder / name).rglob("*.py")]


class _Describer(pickle.Pickler):
    """Pickle names code. This writes out the user's as it is in memory, with what it refers to."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.folders: set[Path] = set()
        self.seen: set[Any] = set()

    def persistent_id(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, cached_property):
            return [value.func]
        if isinstance(value, MappingProxyType):
            return [dict(value)]
        if isinstance(value, set | frozenset):  # their order differs by run
            return [sorted(value, key=repr)]
        # These add nothing to their function, and pickle by name or differently in each process.
        is_wrapper = type(value).__name__ in ("_lru_cache_wrapper", "CPUDispatcher")
        if isinstance(value, ModuleType | type | FunctionType) or is_wrapper:
            return self._code(value)
        return None

    def _code(self, code: Any) -> list[Any]:
        is_module = isinstance(code, ModuleType)
        home = code.__name__ if is_module else code.__module__
        name = [home, *([] if is_module else code.__qualname__.split("."))]
        module = code if is_module else sys.modules.get(home)
        file = getattr(module, "__file__", None)
        is_library = is_installed(file) if file else home in sys.builtin_module_names
        # A user's wrapper may have taken a library function's name.
        is_as_named = (
            reduce(lambda owner, part: getattr(owner, part, None), name[1:], module) is code
        )
        if code in self.seen or (is_library and (is_as_named or isinstance(code, type))):
            return name
        self.seen.add(code)
        if file and not is_library:
            self.folders.add(Path(file).parent)
        if isinstance(code, FunctionType):
            used = {key: code.__globals__.get(key) for key in _names_in(code.__code__)}
            cells = [cell.cell_contents for cell in code.__closure__ or ()]
            return [name, code.__code__, code.__defaults__, code.__kwdefaults__, cells, used]
        if is_module:
            return [name, {k: v for k, v in vars(code).items() if not k.startswith("__")}]
        if isinstance(code, type):
            own = {k: v for k, v in vars(code).items() if k not in _BOOKKEEPING}
            return [name, code.__bases__, own]
        return [name, code.__wrapped__]


def _names_in(code: CodeType) -> list[str]:
    inner = [each for each in code.co_consts if isinstance(each, CodeType)]
    return [*code.co_names, *(name for each in inner for name in _names_in(each))]
