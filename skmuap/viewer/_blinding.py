"""Keeping the diagnosis from whoever corrects the units."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from .._containers import Container, Recording, checksum_of, recording_of, replaced
from .._runtime import recorded_warnings

WITHHELD = "The details could name the recording, so start without blind mode to read them."


def renamed(row: Container) -> Container:
    recording = recording_of(row)
    renamed = replaced(recording, name=f"blind {checksum_of(recording)[:6]}", _read_by="")
    return renamed if isinstance(row, Recording) else replaced(row, recording=renamed)


@contextmanager
def withholding_paths(is_blind: bool, task: str) -> Iterator[None]:
    """For work on files, whose errors and warnings name them."""
    if not is_blind:
        yield
        return
    try:
        with recorded_warnings() as warned:
            yield
    except (ValueError, OSError):
        raise ValueError(f"{task} failed. {WITHHELD}") from None
    if warned:
        warnings.warn(f"{task} gave a warning. {WITHHELD}", stacklevel=3)
