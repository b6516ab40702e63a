"""Whole results of a model, kept in ``cache_dir`` so that an interrupted run can go on.

A step's cache asks a user's class for a ``cache_version``. A model in the making has none, so
here it is known by its parameters, its source files, and every library's version. A model with
code that is in no file, such as a notebook's, starts anew.
"""

import ast
import io
import pickle
import re
import sys
import uuid
import warnings
from collections.abc import Iterable
from importlib.metadata import distributions
from inspect import getmodule, ismodule
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import joblib
from sklearn.base import clone

from ..._cache import SOURCE, NotKeptWarning, Store
from ..._containers import digest
from ..._runtime import IMPORTED_AT, get_config, is_installed, try_writing_in

_IMPORT = re.compile(rb"\b(?:from|import) +(\w+)")
# A name for each class or function in memory, which no other process and no reloaded one has.
_TOKENS: dict[Any, str] = {}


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
    # The command line has just run this file, and built the model from the function of this name.
    file, maker = getattr(model, "_made_by", (None, None))
    namer = _Namer(pickled := io.BytesIO(), is_from_a_file=file is not None)
    namer.dump(clone(model))
    modules = [sys.modules[name] for name in sorted({code.__module__ for code in namer.own})]
    folders = {Path(own).parent for own in [file, *(each.__file__ for each in modules)] if own}
    files = sorted(_with_imports(path for folder in folders for path in folder.glob("*.py")))
    # A file that was edited while Python ran may not be the code that runs.
    is_edited = not file and any(path.stat().st_mtime > IMPORTED_AT for path in files)
    tokens = [_TOKENS.setdefault(code, uuid.uuid4().hex) for code in namer.own if is_edited]
    libraries = sorted({f"{each.name} {each.version}" for each in distributions()})
    settings = [pickled.getvalue(), maker, *(_globals_of(own, set(), set()) for own in modules)]
    return digest(SOURCE, sys.version, libraries, settings, tokens, *map(Path.read_bytes, files))


def _globals_of(holder: Any, names: set[str], seen: set[Any]) -> dict[str, Any]:
    """The values that a module's code names. They may come from arguments, which no source shows.

    The user's other modules, and their classes, are followed.
    """
    seen.add(holder)
    if ismodule(holder):
        names = names | _names_in_functions(Path(str(holder.__file__)))
    found: dict[str, Any] = {}
    for name, value in vars(holder).items():
        home = getmodule(value) if isinstance(value, ModuleType | type | FunctionType) else None
        if (file := getattr(home, "__file__", None)) and not is_installed(file):
            own = value if isinstance(value, type) else home
            found[name] = (
                getattr(value, "__name__", ""),
                own in seen or _globals_of(own, names, seen),
            )
        elif name in names and not name.startswith("__"):
            found[name] = _name_or_hash(value)
    return found


def _name_or_hash(value: Any) -> str:
    if isinstance(value, property | staticmethod | classmethod):  # their code is in the source
        return ""
    is_code = (callable(value) or ismodule(value)) and hasattr(value, "__name__")
    return f"{getattr(value, '__module__', '')}.{value.__name__}" if is_code else joblib.hash(value)


def _names_in_functions(file: Path) -> set[str]:
    kinds = ast.FunctionDef, ast.Lambda, ast.ClassDef
    functions = (node for node in ast.walk(ast.parse(file.read_bytes())) if isinstance(node, kinds))
    nodes = (node for function in functions for node in ast.walk(function))
    return {getattr(node, "id", None) or getattr(node, "attr", "") for node in nodes}


def _with_imports(files: Iterable[Path]) -> set[Path]:
    """Add the user's code that they import, at any depth, if only inside a function."""
    found: set[Path] = set()
    pending = list(files)
    while pending:
        if (file := pending.pop()) not in found and file.is_file():
            found.add(file)
            for name in {name.decode() for name in _IMPORT.findall(file.read_bytes())}:
                for folder in (file.parent, *map(Path, sys.path)):
                    module, package = folder / f"{name}.py", folder / name
                    if (module.is_file() or package.is_dir()) and not is_installed(str(package)):
                        pending += [module, *package.rglob("*.py")]
    return found


class _Namer(pickle.Pickler):
    """Pickles a model's parameters, and lists the user's ``own`` classes and functions in them."""

    def __init__(self, file: io.BytesIO, is_from_a_file: bool) -> None:
        super().__init__(file)
        self.is_from_a_file = is_from_a_file
        self.own: list[Any] = []

    def persistent_id(self, value: Any) -> Any:
        if isinstance(value, set | frozenset):  # their order differs by run
            return [sorted(value, key=repr)]
        is_decorated = callable(value) and hasattr(value, "__wrapped__")
        if not (isinstance(value, type | FunctionType) or is_decorated):
            return None
        file = getattr(sys.modules.get(value.__module__), "__file__", None)
        if is_installed(file) if file else value.__module__ in sys.builtin_module_names:
            return None
        name = f"{value.__module__}.{value.__qualname__}"
        if not file or ("<" in name and not self.is_from_a_file):
            raise ValueError(f"{name} is not defined at the top level of a file")
        self.own.append(value)
        return name
