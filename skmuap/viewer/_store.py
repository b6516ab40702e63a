"""One recording's files: the saved units, and the draft of unsaved ones.

Viewers that run at once share nothing else, so each watches these files for the others' edits.
"""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

import numpy as np

from .._containers import Container, Decomposition, Recording, recording_of
from .._runtime import recorded_warnings, write_atomically
from .._signal import Array
from ..datasets._annotated import (
    SAVED_ENDINGS,
    as_units,
    draft_path,
    hidden_path,
    saved_firings,
    saved_path,
    saved_timing,
)
from ..io._annotations import annotation_bytes
from ..io._eaf import read_deleted
from ..io._faults import damage_as_value_error, naming
from ..io._fitting import stretch_for
from ._blinding import WITHHELD, withholding_paths
from ._drafts import draft_bytes, draft_version
from ._origin import FROM_FILE
from ._version import Version
from ._wording import plainly

_Stamp = tuple[int, int, int] | None


class Store:
    def __init__(self, row: Container, folder: Path, is_blind: bool) -> None:
        self._raw, self._folder, self._is_blind = recording_of(row), folder, is_blind
        self._is_given = isinstance(row, Decomposition)
        self.draft = draft_path(row, folder)
        # A table has no room for these that would not trouble those who read it.
        self._rate = hidden_path(self._raw, folder, "rate")
        self._deleted = hidden_path(self._raw, folder, "deleted")
        # Names the draft from which the file was last saved, and so the units that it corrects.
        self._origin = hidden_path(self._raw, folder, "origin")
        # The version that was last saved, for what a file of firings cannot hold.
        self._last_saved = self.draft.with_suffix(".saved")
        self._seen_draft: _Stamp = None
        self._seen_saved: list[_Stamp] = []

    def news(self) -> Literal["draft", "saved", "withdrawn"] | None:
        """Return what another viewer has written since the last read. Ignore missing files."""
        had_draft, draft = _holds_edits(self._seen_draft), _stamp(self.draft)
        is_new = draft not in (None, self._seen_draft)
        if _holds_edits(draft):
            return "draft" if is_new else None
        if set(self._saved_stamps()) - set(self._seen_saved) and self.continues_from_saved():
            return "saved"
        return "withdrawn" if is_new and had_draft else None

    def continues_from_saved(self) -> bool:
        """Return whether to load the saved file in place of the units passed in."""
        if not self._is_given:
            return True
        return self._origin.is_file() and self._origin.read_bytes() == self.draft.name.encode()

    @contextmanager
    def catching_up(self) -> Iterator[None]:
        """Mark the files as seen, in their state before the block, if the block succeeds."""
        stamps = _stamp(self.draft), self._saved_stamps()
        yield
        self._seen_draft, self._seen_saved = stamps

    def has_draft(self) -> bool:
        return _holds_edits(_stamp(self.draft))

    def is_draft_older(self) -> bool:
        draft = _stamp(self.draft)
        return bool(draft and any(saved and saved[0] > draft[0] for saved in self._saved_stamps()))

    def read_draft(self, recording: Recording) -> Version:
        """One that cannot be read is moved aside, so that the next edit does not replace it."""
        with withholding_paths(self._is_blind, "Reading the draft"):
            content = _no_link(self.draft).read_bytes()
            try:
                with damage_as_value_error("a draft"):
                    return draft_version(content, recording)
            except ValueError:
                aside = self.draft.rename(f"{self.draft}.{uuid.uuid4().hex[:6]}.damaged")
                raise ValueError(f"The draft is damaged, and was moved to {aside}.") from None

    def write_draft(self, version: Version | None) -> None:
        """Without a version, it is left empty. That tells other viewers that the edits are gone."""
        with withholding_paths(self._is_blind, "Writing the draft"):
            write_atomically(_no_link(self.draft), draft_bytes(version) if version else b"")
        self._seen_draft = _stamp(self.draft)

    def read_saved(self, recording: Recording) -> Version | None:
        """Its title holds the warnings that reading gave."""
        with withholding_paths(self._is_blind, "Reading the saved units"):
            for path in (*self.saved_paths(), self._rate):
                _no_link(path)
            with recorded_warnings() as notes:
                trains = saved_firings(self._raw, self._folder)
        if trains is None:
            return None
        known = self._read_last_saved(recording)
        if known and known.has_firings(trains):
            units, origin = known.units, known.origin
        else:
            units, origin = as_units(recording, trains), FROM_FILE
        causes = [] if self._is_blind else [plainly(text) for _, text in notes]
        causes += [f"They gave a warning. {WITHHELD}"] if notes and self._is_blind else []
        return Version.of(units, " ".join(causes), self.read_deleted(), origin)

    def _read_last_saved(self, recording: Recording) -> Version | None:
        try:
            with damage_as_value_error("a draft"):
                return draft_version(_no_link(self._last_saved).read_bytes(), recording)
        except (ValueError, OSError):  # the page then says that the units are from the file
            return None

    def read_deleted(self) -> Array:
        if not (paths := self.saved_paths()):
            return np.empty(0)
        with withholding_paths(self._is_blind, "Reading the deletions"):
            timing = saved_timing(_no_link(paths[0]), self._raw)
            with naming(paths[0]):
                if paths[0].suffix == ".eaf":
                    listed = read_deleted(paths[0])
                else:
                    exists = self._deleted.exists()
                    listed = _no_link(self._deleted).read_text().split() if exists else []
                return np.array(listed, float) * (stretch_for(timing, self._raw) if timing else 1)

    def save(self, version: Version, ending: str) -> list[Path]:
        """A file in the other format is written too, so that the two never disagree."""
        paths = dict.fromkeys([saved_path(self._raw, self._folder, ending), *self.saved_paths()])
        deleted = "".join(f"{time}\n" for time in version.deleted_s)
        with withholding_paths(self._is_blind, "Saving"):
            for path in paths:
                if path.suffix == ".csv" and (deleted or self._deleted.exists()):
                    write_atomically(_no_link(self._deleted), deleted.encode())
                if path.suffix == ".csv":
                    timing = f"{self._raw.fs} {self._raw.n_samples}\n"
                    write_atomically(_no_link(self._rate), timing.encode())
                content = annotation_bytes(path.suffix, version.units, version.deleted_s)
                write_atomically(_no_link(path), content)
            write_atomically(_no_link(self._last_saved), draft_bytes(version))
            if self._is_given or self._origin.exists():
                write_atomically(_no_link(self._origin), self.draft.name.encode())
            self.draft.unlink(missing_ok=True)
        self._seen_draft, self._seen_saved = None, self._saved_stamps()
        return list(paths)

    def saved_paths(self) -> list[Path]:
        paths = [saved_path(self._raw, self._folder, ending) for ending in SAVED_ENDINGS]
        return [path for path in paths if path.exists()]

    def nameable_paths(self) -> list[Path]:
        """Return the saved files, unless their names must stay hidden."""
        return [] if self._is_blind else self.saved_paths()

    def _saved_stamps(self) -> list[_Stamp]:
        return list(map(_stamp, self.saved_paths()))


def _stamp(path: Path) -> _Stamp:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


def _holds_edits(draft: _Stamp) -> bool:
    return bool(draft and draft[1])


def _no_link(path: Path) -> Path:
    if path.is_symlink():
        raise ValueError(f"{path} is a link, which may lead out of the folder. Remove it.")
    return path
