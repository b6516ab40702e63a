"""Errors that name their file, and the limit on a file's size."""

import errno
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from .._messages import Argument, Message, message_of
from .._runtime import get_config, recorded_warnings, replay
from ..exceptions import RecordingWarning

# Room for a time column and a few channels, as text or as doubles.
_BYTES_PER_SAMPLE = 48


class MissingFileError(FileNotFoundError, ValueError):
    """A path, or a file that a header names, is not there."""


class OutOfMemoryError(MemoryError, ValueError):
    """There is not enough memory to read a file, which may itself be intact."""


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name in front of errors and warnings."""
    with recorded_warnings() as notes:
        try:
            yield
        except OutOfMemoryError:
            raise
        except ValueError as error:
            kind = MissingFileError if isinstance(error, MissingFileError) else ValueError
            raise kind(Message(message_of(error), path=path)) from error
        except MemoryError as error:
            cause = "there is not enough memory to read it. Close other programs, or split it."
            raise OutOfMemoryError(Message(cause, path=path)) from error
    replay(notes, partial(Message, path=path))


@contextmanager
def damage_as_value_error(kind: str) -> Iterator[None]:
    """Other libraries' parsers raise almost anything on a damaged file."""
    try:
        yield
    except (PermissionError, MemoryError):
        raise
    except Exception as error:
        if getattr(error, "errno", None) == errno.ENOMEM:
            raise MemoryError from error
        raise ValueError(
            f"it is damaged, truncated or not {kind} ({error or type(error).__name__}). "
            "Copy or export it again."
        ) from error


def warn(*pieces: str | Argument) -> None:
    warnings.warn(Message(*pieces), RecordingWarning, stacklevel=3)


def check_size(n_samples: float = 0, n_bytes: float = 0) -> None:
    limit = get_config()["max_samples"]
    if n_samples > limit or n_bytes > max(limit * _BYTES_PER_SAMPLE, 2**20):
        cause = f"it holds more than the limit of {limit:,} samples allows."
        setting = Argument("max_samples", spelling="skmuap.set_config(max_samples=...)")
        raise ValueError(Message(cause, " If that is meant, raise it with ", setting, "."))
