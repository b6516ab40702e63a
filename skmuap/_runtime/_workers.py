"""What passes between a process and the worker processes that it starts.

A search's tasks are scikit-learn's, so settings cannot ride with them; and on a step they would
end up in saved models. Workers look them up instead: in the environment that they started with,
or, if the settings have changed since, in a file.
"""

import json
import multiprocessing
import os
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from ._scratch import scratch_of
from ._writing import is_private, write_atomically

_FILE = "settings.json"
_files_written: set[Path] = set()
_from_parent: dict[str, Any] = {}


def is_joblib_worker() -> bool:
    """Whether this is a process of joblib's default pool. A wrong answer costs only time."""
    return multiprocessing.current_process().name.startswith("LokyProcess")


def tell_workers(settings: dict[str, Any]) -> None:
    """Leave the settings where this process's workers find them, unless they are there already."""
    variable, file = _variable_of(os.getpid()), scratch_of(os.getpid()) / _FILE
    message = json.dumps({"scratch": str(file.parent), "settings": settings}, default=_as_builtin)
    was_removed = file in _files_written and not file.exists()
    if os.environ.get(variable) == message and not was_removed:
        return
    os.environ[variable] = message
    _files_written.discard(file)
    # A fork server hands on the environment of its own start.
    if multiprocessing.active_children() or "multiprocessing.popen_forkserver" in sys.modules:
        try:
            file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            write_atomically(file, message.encode(), private=True)
            _files_written.add(file)
        except OSError as error:
            warnings.warn(
                f"Workers that are running keep skmuap's earlier settings ({error}). Make room "
                "there or set TMPDIR, and restart Python.",
                stacklevel=2,
            )
    if file not in _files_written:
        with suppress(OSError):  # new workers would believe it before their environment
            file.unlink()


def parents_settings() -> dict[str, Any]:
    """The latest settings of the process that started this one; none in a main process."""
    if (parent := multiprocessing.parent_process()) is None:
        return {}
    if _from_parent.get("pid") != parent.pid:  # a fork holds those of its parent's parent
        _from_parent.clear()
        inherited = json.loads(os.environ.get(_variable_of(parent.pid), "{}"))
        _from_parent.update(inherited, pid=parent.pid)
    # A worker that is older than its parent's first message works the name out.
    scratch = parents_scratch() or scratch_of(parent.pid)
    with suppress(OSError, ValueError), (scratch / _FILE).open("rb") as file:
        if is_private(os.fstat(file.fileno())):
            _from_parent.update(json.load(file))
    return _from_parent.get("settings", {})


def parents_scratch() -> Path | None:
    """Return the parent's scratch folder, or None if it may not use skmuap, and so not clean up."""
    return Path(_from_parent["scratch"]) if _from_parent.get("scratch") else None


def _variable_of(pid: int | None) -> str:
    return f"_SKMUAP_FOR_WORKERS_OF_{pid}"


def _as_builtin(number: Any) -> Any:
    return number.item() if hasattr(number, "item") else float(number)
