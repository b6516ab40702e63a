"""Recordings that read their file each time that the samples are needed."""

from pathlib import Path
from typing import Any

from .._containers import Recording, digest, replaced
from .._runtime import recorded_warnings
from .._signal import Array
from ..io import read_recording


def lazy_twin(
    recording: Recording, files: tuple[Path, ...], options: dict[str, Any], content: str
) -> Recording:
    """The same recording without its samples, whose digest is ``content``."""
    source = FileSource(files, options, content, recording.fs)
    return replaced(recording, _signal=None, _source=source)


class FileSource:
    """A recording is immutable, so a file that has changed since loading is an error."""

    is_lazy = True

    def __init__(
        self, files: tuple[Path, ...], options: dict[str, Any], content: str, fs: float
    ) -> None:
        self.files = [file.absolute() for file in files]
        self.options, self.content, self.fs = options, content, fs
        self.stamps = self._stamps()

    def load(self) -> Array:
        with recorded_warnings():  # they were issued when the cohort was loaded
            recording = read_recording(self.files[0], **self.options)
        if (stamps := self._stamps()) != self.stamps:
            if (digest(recording.signal), recording.fs) != (self.content, self.fs):
                raise ValueError(f"{self.files[0]} has changed since it was loaded. Load it again.")
            self.stamps = stamps
        return recording.signal

    def checksum(self) -> str:
        if self._stamps() != self.stamps:
            self.load()
        return self.content

    def _stamps(self) -> list[tuple[int, ...]]:
        statuses = [file.stat() for file in self.files if file.exists()]
        return [(status.st_size, status.st_mtime_ns, status.st_ctime_ns) for status in statuses]
