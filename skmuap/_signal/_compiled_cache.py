"""Numba's cache of machine code, tied to all of its source, and where any fault is only a miss.

Numba watches only a function's own file, though the code also holds the constants and functions
of other files, and its cache outlives ``pip install --upgrade``. It has no public way to change
that, so these classes extend private ones. ``tests/test_compiled.py`` fails if those change.
"""

import hashlib
import inspect
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps

from .._runtime._source import digest_with_imports


class CompiledCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        source = digest_with_imports(Path(inspect.getfile(function)))
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, source)

    def load_overload(self, *arguments: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(*arguments)

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


class _CheckedFiles(IndexDataCacheFile):
    """Each entry says what it was compiled from, and has a checksum.

    Numba writes its index first. If the disk then fills, the new index points at the old code.
    """

    def save(self, key: Any, data: Any) -> None:
        body = dumps((self._source_stamp, key, data))
        super().save(key, (hashlib.sha256(body).digest(), body))

    def load(self, key: Any) -> Any:
        entry = super().load(key)
        if entry is None or entry[0] != hashlib.sha256(entry[1]).digest():
            return None
        source, own_key, data = pickle.loads(entry[1])
        return data if (source, own_key) == (self._source_stamp, key) else None

    def _load_index(self) -> dict[Any, str]:
        with suppress(Exception):
            return super()._load_index()
        return {}  # a damaged one, which the next save replaces
