"""Process-wide settings."""

import os
import threading
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._parameters import check_choice, check_integer, check_number
from ._workers import is_joblib_worker, parents_settings, tell_workers

_DEFAULTS: dict[str, Any] = {
    "cache": True,
    "cache_dir": None,
    "cache_memory_mb": 1024,
    "cache_disk_mb": 2048,
    "max_samples": 100_000_000,
}
_UNCHANGED: Any = object()
# One layer for each open config_context, so that threads may leave theirs in any order.
# "generation" changes when the cache is cleared, which is how workers learn of it.
_layers: dict[object, dict[str, Any]] = {None: {"generation": None}}
_last_from_parent: dict[str, Any] = {}
_lock = threading.RLock()
if hasattr(os, "register_at_fork"):  # or a child could inherit it from a thread that it lacks
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


def get_config() -> dict[str, Any]:
    """Return the current settings.

    Returns
    -------
    dict
        The value of each parameter of :func:`set_config`.
    """
    return {name: value for name, value in all_settings().items() if name in _DEFAULTS}


def all_settings() -> dict[str, Any]:
    """The settings of this moment. Any change is taken from our parent, and told to our workers."""
    with _lock:
        inherited = parents_settings()
        _layers[None].update(inherited.items() - _last_from_parent.items())
        _last_from_parent.update(inherited)
        settings = _DEFAULTS | {"cache_dir": _absolute(os.environ.get("SKMUAP_CACHE_DIR") or None)}
        for layer in list(_layers.values()):
            settings |= layer
        settings["chosen"] = " ".join(sorted(set().union(*list(_layers.values()))))
        tell_workers(settings)
    return settings


def forget_cached() -> None:
    _change(_layers[None], generation=uuid.uuid4().hex)


def _change(layer: dict[str, Any], **settings: Any) -> None:
    layer.update(settings)
    all_settings()


def set_config(
    *,
    cache: bool = _UNCHANGED,
    cache_dir: str | os.PathLike[str] | None = _UNCHANGED,
    cache_memory_mb: float = _UNCHANGED,
    cache_disk_mb: float = _UNCHANGED,
    max_samples: int = _UNCHANGED,
) -> None:
    """Change settings for this process, its threads and the joblib workers that it starts.

    Settings that are not passed stay as they are. Inside a worker's task, use
    :func:`config_context`. There, a call of ``set_config`` would also affect later tasks, and it
    cannot override a setting that the main process has made.

    Parameters
    ----------
    cache : bool, initially True
        Whether each step's result for each recording is kept and reused.
    cache_dir : path or None, initially the environment variable ``SKMUAP_CACHE_DIR``
        Folder for a disk cache that workers and later runs share.
    cache_memory_mb : float, initially 1024
        Size limit of the memory cache, per process.
    cache_disk_mb : float, initially 2048
        Size limit of the disk cache.
    max_samples : int, initially 100,000,000
        Readers refuse a recording with more samples. This is 33 minutes at 50 kHz.
    """
    passed = {name: value for name, value in locals().items() if value is not _UNCHANGED}
    settings = get_config() | passed
    check_choice("cache", settings["cache"], (True, False))
    check_number("cache_memory_mb", settings["cache_memory_mb"], zero=True)
    check_number("cache_disk_mb", settings["cache_disk_mb"], zero=True)
    check_integer("max_samples", settings["max_samples"])
    if "cache_dir" in passed:
        passed["cache_dir"] = _absolute(cache_dir)
    layer = list(_layers.values())[-1]
    if is_joblib_worker() and layer is _layers[None]:
        # A worker imports the user's modules again. Their calls must not undo later ones.
        chosen = parents_settings().get("chosen", "").split()
        if overruled := [k for k in chosen if k in passed and passed.pop(k) != get_config()[k]]:
            message = f"A worker keeps the main process's {', '.join(overruled)}. To change that "
            warnings.warn(message + "in a task, use config_context.", stacklevel=2)
    _change(layer, **passed)


@contextmanager
def config_context(**settings: Any) -> Iterator[None]:
    """Apply the settings of :func:`set_config` inside a ``with`` block.

    Parameters
    ----------
    **settings : dict
        Any of the parameters of :func:`set_config`.

    Yields
    ------
    None
        The earlier settings return when the block ends.

    Examples
    --------
    >>> from skmuap import config_context, get_config
    >>> with config_context(cache=False):
    ...     get_config()["cache"]
    False
    """
    with layer_of({}):
        set_config(**settings)
        yield


@contextmanager
def layer_of(settings: dict[str, Any]) -> Iterator[None]:
    token = object()
    _layers[token] = dict(settings)
    try:
        yield
    finally:
        del _layers[token]
        all_settings()  # which tells the workers


def _absolute(folder: str | os.PathLike[str] | None) -> str | None:
    # Workers may have another working directory.
    return None if folder is None else str(Path(folder).expanduser().absolute())
