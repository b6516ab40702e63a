"""Recordings that read their file each time that the samples are needed."""

from pathlib import Path
from typing import Any

from .._containers import Recording
from .._containers._base import digest
from .._signal import Array
from .._warnings import recorded_warnings
from ..io import read_recording


def lazy_twin(
    recording: Recording, files: tuple[Path, ...], options: dict[str, Any], content: str
) -> Recording:
    """The same recording without its samples, whose digest is ``content``."""
    source = FileSource(files, options, content, recording.fs)
    key = digest(*recording._with(_signal=content)._content())
    return recording._with(_signal=None, _source=source, _lazy=True, _known_key=key)


class FileSource:
    """A recording is immutable, so a file that has changed since loading is an error."""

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

    def verify(self) -> None:
        if self._stamps() != self.stamps:
            self.load()

    def _stamps(self) -> list[tuple[int, ...]]:
        statuses = [file.stat() for file in self.files if file.exists()]
        return [(status.st_size, status.st_mtime_ns, status.st_ctime_ns) for status in statuses]
