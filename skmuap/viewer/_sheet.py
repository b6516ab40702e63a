"""The one owner of a recording's edits. Pages only show its state, and ask it for changes."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._containers import Container, Decomposition, recording_of
from .._containers._decomposition import reference_trains
from .._runtime import recorded_warnings
from .._signal import Array
from ..decomposition import TemplateDecomposer
from ..preprocessing import EMGFilter
from ..report._doubts import doubts_about
from ._origin import GIVEN, decompose
from ._store import Store
from ._version import Version
from ._wording import plainly


class _Step(NamedTuple):
    """A version in the history, and who brought it there: a page's token, or None for a file."""

    version: Version
    title: str
    author: object = None


class Sheet:
    """One recording, and every version of its units.

    Each request names the version that the page showed, and is refused if that is out of date.
    ``notes`` say which file the units came from on opening, and ``warnings`` what went wrong in
    reading it. ``trouble`` tells why the edits are in no draft.
    """

    def __init__(self, row: Container, store: Store | None) -> None:
        raw = recording_of(row)
        # In memory, so that edits go on if a lazy recording's disk is unplugged.
        self.raw, self.store = raw.with_signal(raw.signal), store
        self.reference: list[Array] | None = None
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.trouble = ""
        self.has_unread_file = False
        self._given = row if isinstance(row, Decomposition) else None
        self.is_given, self.read_by = self._given is not None, raw._read_by
        with recorded_warnings() as warned:
            self._recording = self.raw if self._given else EMGFilter().transform([self.raw])[0]
        doubts: list[str] = [text for _, text in warned]
        if self._given:  # its filter has warned elsewhere
            doubts = [*doubts_about(self.raw), *self.raw.findings]
        self._doubts = list(map(plainly, doubts))
        with store.catching_up() if store else nullcontext():
            draft = self._restored()
            self._saved = None if draft else self._original(self.notes, self.warnings)
        first = draft or self._saved
        assert first is not None
        self._history, self._place = [_Step(first, first.title)], 0
        self._last_change = self._history[0], ""

    @property
    def now(self) -> Version:
        return self._history[self._place].version

    @property
    def is_unsaved(self) -> bool:
        return self.now is not self._saved

    @property
    def is_worked_on(self) -> bool:
        return len(self._history) > 1 or self.reference is not None

    def doubts(self, version: Version) -> list[str]:
        """What is wrong with the recording, and what the decomposer said of its units."""
        before = "Before your edits: " * version.origin.is_edited
        said = [text for text in version.origin.warnings if text not in self._doubts]
        return [*self._doubts, *(before + text for text in said)]

    def news_for(self, reader: object) -> str:
        """Tell the last change to the page with this token."""
        step, verb = self._last_change
        if not verb:
            return step.title + " Undo brings back what was here." * (step.author is None)
        is_of_a_tab = step.author not in (reader, None)  # a file's title says whose it is
        whose = " (from another tab, or from before a reload)" * is_of_a_tab
        return f"{verb}{whose}: {step.title}"

    def can_step(self, by: int) -> bool:
        return 0 <= self._place + by < len(self._history)

    def change(self, shown: Version, version: Version, author: object) -> None:
        self._require_current(shown)
        self._append(_Step(version, version.title, author))
        self._keep()

    def step(self, shown: Version, by: int) -> Version:
        """Undo with -1, and redo with 1. Return the version whose edit that was."""
        self._require_current(shown)
        if not self.can_step(by):
            raise ValueError(f"There is nothing to {'undo' if by < 0 else 'redo'}.")
        self._place += by
        step = self._history[self._place + (by < 0)]
        self._last_change = step, "Undone" if by < 0 else "Redone"
        self._keep()
        return step.version

    def discard(self, shown: Version, author: object) -> None:
        self._require_current(shown)
        if not self.is_unsaved:
            raise ValueError("There are no unsaved edits.")
        self._saved = self._saved or self._original([], [])
        self._append(_Step(self._saved, "Discarded the unsaved edits.", author))
        self._keep()

    def save(self, shown: Version, ending: str) -> list[Path]:
        assert self.store is not None
        self._require_current(shown)
        paths = self.store.save(shown, ending)
        self._saved, self.trouble, self.notes, self.warnings = shown, "", [], []
        return paths

    def compare_with(self, reference: Any) -> None:
        self.reference = reference_trains(self.raw, reference)

    def follow_files(self) -> None:
        """Take over what another viewer has written, and make good a draft that is missing."""
        if self.store is None:
            return
        news = self.store.news()
        if news == "draft":
            with self.store.catching_up():
                draft = self.store.read_draft(self._recording)
            self._append(_Step(draft, f"In another viewer: {draft.title}"))
        elif news:
            with self.store.catching_up():
                self._saved = self._original(notes := ["The files were changed elsewhere."], notes)
            self._append(_Step(self._saved, " ".join(notes)))
        elif self.trouble or (self.is_unsaved and not self.store.has_draft()):
            self._keep()

    def _require_current(self, shown: Version) -> None:
        self.follow_files()
        if shown is not self.now:
            raise ValueError(
                "Nothing was done, because the units had changed meanwhile. "
                f"{self._news_in_brief()} Look again, and repeat it."
            )

    def _news_in_brief(self) -> str:
        step, verb = self._last_change
        return f"{verb}: {step.title}" if verb else step.title

    def _append(self, step: _Step) -> None:
        self._history[self._place + 1 :] = [step]
        self._place, self._last_change = self._place + 1, (step, "")
        self.notes, self.warnings = [], []

    def _keep(self) -> None:
        """A failure leaves the edit in memory, from where it can still be saved or downloaded."""
        assert self.store is not None
        try:
            self.store.write_draft(self.now if self.is_unsaved else None)
        except (ValueError, OSError) as error:
            self.trouble = plainly(error)
        else:
            self.trouble = ""

    def _restored(self) -> Version | None:
        if self.store is None or not self.store.has_draft():
            return None
        try:
            draft = self.store.read_draft(self._recording)
        except ValueError as error:
            self.warnings.append(plainly(error))
            self.has_unread_file = True
            return None
        self.notes.append(f"These are your {unsaved_work(draft)}, brought back from their draft.")
        if self.store.is_draft_older():
            self.warnings.append(
                "The saved file is newer. To see it, discard the edits under Files."
            )
        return draft

    def _original(self, notes: list[str], warnings: list[str]) -> Version:
        """The units without unsaved edits: the saved ones, the caller's or the decomposer's."""
        store, deleted_s = self.store, np.empty(0)
        try:
            if store and not store.continues_from_saved():
                deleted_s = store.read_deleted()
            elif store and (saved := store.read_saved(self._recording)):
                notes.append("These are your saved units.")
                warnings += [saved.title] * bool(saved.title)
                return saved
        except (ValueError, OSError) as error:
            warnings.append(f"{plainly(error)} The saved units are not shown.")
            self.has_unread_file = True
        if self._given:
            return Version.of(self._given, "These are the units as given.", deleted_s, GIVEN)
        units, origin = decompose(self._recording, {"TemplateDecomposer": TemplateDecomposer()})
        return Version.of(units, "These are the decomposer's units.", origin=origin)


def unsaved_work(version: Version) -> str:
    """To try another decomposer is not to edit."""
    origin = version.origin
    return "unsaved units" if origin.calls and not origin.is_edited else "unsaved edits"
