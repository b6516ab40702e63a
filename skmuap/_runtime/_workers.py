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


def is_joblib_worker() -> bool:
    """Whether this is a process of joblib's default pool."""
    return multiprocessing.current_process().name.startswith("LokyProcess")


def tell_workers(settings: dict[str, Any]) -> None:
    """Leave the settings where this process's workers find them, unless they are there already."""
    scratch = scratch_of(os.getpid())
    message = json.dumps({"scratch": str(scratch), "settings": settings}, default=_as_builtin)
    if os.environ.get(_variable_of(os.getpid())) == message:
        return
    os.environ[_variable_of(os.getpid())] = message
    # A fork server hands on the environment of its own start.
    may_have_missed_it = (
        multiprocessing.active_children() or "multiprocessing.popen_forkserver" in sys.modules
    )
    file = scratch / "settings.json"
    if may_have_missed_it:
        try:
            scratch.mkdir(mode=0o700, parents=True, exist_ok=True)
            return write_atomically(file, message.encode(), private=True)
        except OSError as error:
            warnings.warn(
                f"Workers that are running may keep skmuap's earlier settings ({error}). Make "
                "room there or set TMPDIR, and restart Python.",
                stacklevel=2,
            )
    with suppress(OSError):  # new workers would believe it before their environment
        file.unlink()


def parents_settings() -> dict[str, Any]:
    """The settings that the process which started this one has now; none in a main process."""
    if scratch := parents_scratch():
        with suppress(OSError, ValueError), (scratch / "settings.json").open("rb") as file:
            if is_private(os.fstat(file.fileno())):
                return json.load(file)["settings"]
    return _inherited().get("settings", {})


def parents_scratch() -> Path | None:
    if (parent := multiprocessing.parent_process()) is None:
        return None
    # A worker that is older than its parent's first message works the name out.
    return Path(_inherited().get("scratch") or scratch_of(parent.pid))


def _inherited() -> dict[str, Any]:
    parent = multiprocessing.parent_process()
    return json.loads(os.environ.get(_variable_of(parent.pid), "{}")) if parent else {}


def _variable_of(pid: int | None) -> str:
    return f"_SKMUAP_FOR_WORKERS_OF_{pid}"


def _as_builtin(number: Any) -> Any:
    return number.item() if hasattr(number, "item") else float(number)
