"""Writing a file whole or not at all."""

import os
import shutil
import uuid
from pathlib import Path


def write_atomically(path: str | os.PathLike[str], content: bytes, private: bool = False) -> None:
    """Write beside ``path``, then rename: a failure leaves what was there untouched."""
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: its folder does not exist. Create it first.")
    draft = target.with_name(f"{uuid.uuid4().hex}.tmp")
    mode = 0o600 if private else 0o666
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(content)
            if not private:  # cache entries carry a checksum instead
                file.flush()
                os.fsync(file.fileno())
        if not private and target.is_file():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise type(error)(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        draft.unlink(missing_ok=True)


def is_private(status: os.stat_result) -> bool:
    """Whether a file or folder is the user's own, and closed to everyone else."""
    return os.name != "posix" or (status.st_uid == os.geteuid() and not status.st_mode & 0o077)
