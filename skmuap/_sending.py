"""How recordings and steps travel to joblib's workers, as against being saved by the user."""

import os
import sys
import tempfile
import threading
import weakref
from contextlib import suppress
from pathlib import Path
from traceback import walk_stack
from typing import NamedTuple

import numpy as np

from ._signal import Array

_LOCAL_SENDERS = ("joblib.externals.loky.", "multiprocessing.pool")
_SENDERS = (*_LOCAL_SENDERS, "joblib._dask", "distributed.")
_SENDINGS_BEFORE_PARKING = 2


def is_being_sent(senders: tuple[str, ...] = _SENDERS) -> bool:
    """Whether the pickling under way is a process backend's, each of which has a thread for it."""
    if threading.current_thread() is threading.main_thread():
        return False
    modules = (frame.f_globals.get("__name__", "") for frame, _ in walk_stack(sys._getframe()))
    return any(module.startswith(senders) for module in modules)


class ParkedSignal(NamedTuple):
    """Samples in a private temporary file, which a worker reads only if the cache misses."""

    path: str

    def load(self) -> Array:
        signal = np.load(self.path)
        signal.flags.writeable = False
        return signal

    def verify(self) -> None:
        """The file never changes."""


_sendings: dict[int, int] = {}
_parked: dict[int, ParkedSignal] = {}


def park(owner: object, signal: Array) -> ParkedSignal | None:
    """A search would pipe the whole cohort for each fit, so a signal sent often goes by file.

    The file lasts as long as ``owner``. None means that the samples must travel.
    """
    if not is_being_sent(_LOCAL_SENDERS):
        return None
    key = id(owner)
    if key not in _sendings:
        weakref.finalize(owner, _release, key, os.getpid())
    _sendings[key] = _sendings.get(key, 0) + 1
    if _sendings[key] == _SENDINGS_BEFORE_PARKING:
        with suppress(OSError):
            _parked[key] = _write(signal)
    return _parked.get(key)


def _write(signal: Array) -> ParkedSignal:
    handle, path = tempfile.mkstemp(prefix="skmuap-", suffix=".npy")
    try:
        with os.fdopen(handle, "wb") as file:
            np.save(file, signal)
    except OSError:
        Path(path).unlink()
        raise
    return ParkedSignal(path)


def _release(key: int, process: int) -> None:
    _sendings.pop(key, None)
    if (parked := _parked.pop(key, None)) and os.getpid() == process:  # not in a forked child
        Path(parked.path).unlink(missing_ok=True)
