"""The one owner of a recording's edits. Pages only show its state, and ask it for changes."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from .._containers import Container, Decomposition, recording_of
from .._containers._decomposition import reference_trains
from .._signal import Array
from ..decomposition import TemplateDecomposer
from ..preprocessing import EMGFilter
from ._store import Store
from ._version import Version


class Sheet:
    """One recording, and every version of its units.

    Each request names the version that the page showed, and is refused if that is out of date.
    ``news`` tells the last change, and ``trouble`` why the edits are not in a draft.
    """

    def __init__(self, row: Container, store: Store | None) -> None:
        raw = recording_of(row)
        # In memory, so that edits go on if a lazy recording's disk is unplugged.
        self.raw, self.store = raw.with_signal(raw.signal), store
        self.reference: list[Array] | None = None
        self.notes: list[str] = []
        self.news = self.trouble = ""
        self.has_unread_file = False
        self._given = row if isinstance(row, Decomposition) else None
        self._recording = self.raw if self._given else EMGFilter().transform([self.raw])[0]
        with store.catching_up() if store else nullcontext():
            draft = self._restored()
            self._saved = None if draft else self._original(self.notes)
        first = draft or self._saved
        assert first is not None
        self._versions, self._titles, self._place = [first], [first.title], 0

    @property
    def now(self) -> Version:
        return self._versions[self._place]

    @property
    def is_unsaved(self) -> bool:
        return self.now is not self._saved

    @property
    def is_worked_on(self) -> bool:
        return len(self._versions) > 1 or self.reference is not None

    def can_step(self, by: int) -> bool:
        return 0 <= self._place + by < len(self._versions)

    def change(self, shown: Version, version: Version) -> None:
        self._require_current(shown)
        self._append(version, version.title)
        self._keep()

    def step(self, shown: Version, by: int) -> None:
        """Undo with -1, and redo with 1."""
        self._require_current(shown)
        if not self.can_step(by):
            raise ValueError(f"There is nothing to {'undo' if by < 0 else 'redo'}.")
        self._place += by
        self.news = f"{'Undone' if by < 0 else 'Redone'}: {self._titles[self._place + (by < 0)]}"
        self._keep()

    def discard(self, shown: Version) -> None:
        self._require_current(shown)
        if not self.is_unsaved:
            raise ValueError("There are no unsaved edits.")
        self._saved = self._saved or self._original([])
        self._append(self._saved, "Discarded the unsaved edits.")
        self._keep()

    def save(self, shown: Version, ending: str) -> list[Path]:
        assert self.store is not None
        self._require_current(shown)
        paths = self.store.save(shown, ending)
        self._saved, self.trouble, self.notes = shown, "", []
        return paths

    def compare_with(self, reference: Any) -> None:
        self.reference = reference_trains(self.raw, reference)

    def follow_files(self) -> None:
        """Take over what another viewer has written, and make good a draft that is missing."""
        if self.store is None:
            return
        news, undo = self.store.news(), "Undo brings back what was here."
        if news == "draft":
            with self.store.catching_up():
                draft = self.store.read_draft(self._recording)
            self._append(draft, f"Another viewer has edited this recording. {undo}")
        elif news:
            with self.store.catching_up():
                self._saved = self._original(notes := ["The files were changed elsewhere."])
            self._append(self._saved, " ".join([*notes, undo]))
        elif self.trouble or (self.is_unsaved and not self.store.has_draft()):
            self._keep()

    def _require_current(self, shown: Version) -> None:
        self.follow_files()
        if shown is not self.now:
            raise ValueError(
                f"Nothing was done, because the units had changed meanwhile. {self.news} "
                "Look again, and repeat it."
            )

    def _append(self, version: Version, news: str) -> None:
        self._versions[self._place + 1 :], self._titles[self._place + 1 :] = [version], [news]
        self._place, self.news, self.notes = self._place + 1, news, []

    def _keep(self) -> None:
        """A failure leaves the edit in memory, from where it can still be saved or downloaded."""
        assert self.store is not None
        try:
            self.store.write_draft(self.now if self.is_unsaved else None)
        except (ValueError, OSError) as error:
            self.trouble = str(error)
        else:
            self.trouble = ""

    def _restored(self) -> Version | None:
        if self.store is None or not self.store.has_draft():
            return None
        try:
            draft = self.store.read_draft(self._recording)
        except ValueError as error:
            self.notes.append(str(error))
            self.has_unread_file = True
            return None
        self.notes.append("These are your unsaved edits, brought back from their draft.")
        if self.store.is_draft_older():
            self.notes.append("The saved file is newer. To see it, discard the edits under Files.")
        return draft

    def _original(self, notes: list[str]) -> Version:
        """The units without unsaved edits: the saved ones, the caller's or the decomposer's."""
        store, deleted_s = self.store, np.empty(0)
        try:
            if store and not store.continues_from_saved():
                deleted_s = store.read_deleted()
            elif store and (saved := store.read_saved(self._recording)):
                notes.append(saved.title)
                return saved
        except (ValueError, OSError) as error:
            notes.append(f"{error} The saved units are not shown.")
            self.has_unread_file = True
        if self._given:
            return Version.of(self._given, "These are the units as given.", deleted_s)
        units = TemplateDecomposer().decompose(self._recording)
        return Version.of(units, "These are the decomposer's units.")
