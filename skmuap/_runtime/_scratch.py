"""The private folder that a process shares with its workers, for as long as it lives.

Whoever first has something to share creates it, so a process without workers has none.
"""

import atexit
import functools
import hashlib
import multiprocessing
import os
import platform
import shutil
import time
from contextlib import suppress
from pathlib import Path

from ._writing import is_private

# Machines may share a temporary folder, and a process number means nothing on another.
_PREFIX = f"skmuap-{hashlib.sha256(platform.node().encode()).hexdigest()[:8]}"
_DAY_S = 86_400


@functools.cache
def scratch_of(pid: int) -> Path:
    """Only a process and its workers hold the key, so nobody else can take the name first."""
    secret = hashlib.sha256(multiprocessing.current_process().authkey + b"%d" % pid).hexdigest()
    return _temporary_folder() / f"{_PREFIX}-{pid}-{secret[:16]}"


def _temporary_folder() -> Path:
    # Not tempfile.gettempdir, which writes a probe, and may settle on the working directory.
    named = map(os.environ.get, ("JOBLIB_TEMP_FOLDER", "TMPDIR", "TEMP", "TMP"))
    return Path(next(filter(None, named), "/tmp")).absolute()


def _remove_abandoned() -> None:
    """Remove the folders of processes that were killed."""
    with suppress(OSError):
        for folder in _temporary_folder().glob(f"{_PREFIX}-[1-9]*-*"):
            with suppress(OSError, ValueError, OverflowError):
                if is_private(folder.lstat()) and _is_abandoned(folder):
                    shutil.rmtree(folder)


def _is_abandoned(folder: Path) -> bool:
    if os.name != "posix":  # where asking after a process would interrupt it
        return time.time() - max(each.stat().st_mtime for each in folder.iterdir()) > _DAY_S
    try:
        os.kill(int(folder.name.split("-")[2]), 0)
    except ProcessLookupError:
        return True
    return False


@atexit.register
def _remove_own_and_abandoned() -> None:
    shutil.rmtree(scratch_of(os.getpid()), ignore_errors=True)
    _remove_abandoned()


_remove_abandoned()
