"""Writing a file whole or not at all, and finding out beforehand whether that will work."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def write_atomically(path: str | os.PathLike[str], content: bytes, private: bool = False) -> None:
    """Write beside ``path``, then rename: a failure leaves what was there untouched."""
    with _naming(path):
        if _is_stream(Path(path)):
            Path(path).write_bytes(content)
            return
        target = _target_of(path)
        with _draft_in(target.parent, content, private) as draft:
            if not private and target.is_file():
                shutil.copymode(target, draft)
            draft.replace(target)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise the ``OSError`` that writing this file would, and leave it as it is."""
    with _naming(path):
        if not _is_stream(Path(path)):
            try_writing_in(_target_of(path).parent)


def try_writing_in(folder: Path) -> None:
    """Raise ``OSError`` if no file can be written there. ``os.access`` always agrees on Windows."""
    with _draft_in(folder, b"?", private=True):
        pass


def is_private(status: os.stat_result) -> bool:
    """Whether a file or folder is the user's own, and closed to everyone else."""
    return os.name != "posix" or (status.st_uid == os.geteuid() and not status.st_mode & 0o077)


def _is_stream(path: Path) -> bool:
    """Whether it is a device or a pipe, which a rename would replace and not write to."""
    return path.is_char_device() or path.is_fifo()


def _target_of(path: str | os.PathLike[str]) -> Path:
    """The file itself, after any links."""
    target = Path(os.path.realpath(path))
    if target.is_symlink():
        raise OSError("it is a link that leads in a circle. Remove it")
    if target.is_dir():
        raise IsADirectoryError("it is a folder. Name a file")
    if not target.parent.is_dir():
        whose = f"it is a link to {target}, whose" if Path(path).is_symlink() else "its"
        raise FileNotFoundError(f"{whose} folder does not exist. Create it first")
    return target


@contextmanager
def _draft_in(folder: Path, content: bytes, private: bool) -> Iterator[Path]:
    draft, mode = folder / f"{uuid.uuid4().hex}.tmp", 0o600 if private else 0o666
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(content)
            if not private:  # cache entries carry a checksum instead
                file.flush()
                os.fsync(file.fileno())
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def _naming(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise type(error)(f"Cannot write {path}: {error.strerror or error}.") from error
