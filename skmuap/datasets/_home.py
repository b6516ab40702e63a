"""Where downloaded cohorts are kept."""

import errno
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from .._messages import Argument, Message

_DRAFTS = ".drafts-"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def folder_in(data_home: str | os.PathLike[str] | None, name: str) -> Path:
    home = data_home or os.environ.get("SKMUAP_DATA_HOME") or "~/skmuap_data"
    return Path(home).expanduser().absolute() / name


@contextmanager
def alone_in(folder: Path, may_create: bool, say: Callable[[str], None]) -> Iterator[None]:
    """Wait until no other fetch works in the folder, and remove the drafts of killed ones.

    A folder that cannot be locked, such as a read-only copy, is used as it is.
    """
    from filelock import FileLock, Timeout  # it is slow to import

    with ExitStack() as held:
        if may_create or folder.is_dir():
            with suppress(OSError, NotImplementedError):
                folder.mkdir(parents=True, exist_ok=True)
                lock = FileLock(folder / ".lock")
                try:
                    held.enter_context(lock.acquire(timeout=0))
                except Timeout:
                    say(f"Waiting for another program, which is fetching into {folder}.")
                    held.enter_context(lock)
                for drafts in folder.glob(f"{_DRAFTS}*"):
                    shutil.rmtree(drafts, ignore_errors=True)
        try:
            yield
        except OSError as error:
            if error.errno not in _NO_ROOM:
                raise
            raise _cannot_write(folder, error) from None


@contextmanager
def drafts_in(folder: Path) -> Iterator[Path]:
    """Yield a hidden folder for unfinished downloads. Loaders skip it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        drafts = tempfile.TemporaryDirectory(prefix=_DRAFTS, dir=folder)
    except OSError as error:
        raise _cannot_write(folder, error) from None
    with drafts as name:
        yield Path(name)


def _cannot_write(folder: Path, error: OSError) -> OSError:
    remedy = "Make room there, or pass" if error.errno in _NO_ROOM else "Pass"
    cause = f"Cannot write to {folder}: {error.strerror}. "
    return OSError(Message(cause, remedy, " another ", Argument("data_home"), "."))


def not_downloaded(what: str, by_hand: str) -> OSError:
    download = Argument("download_if_missing", "True")
    return OSError(Message(f"{what}. Pass ", download, f"; or {by_hand}."))
