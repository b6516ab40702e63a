"""The recordings on view. They outlive any one page in the browser."""

import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from weakref import WeakSet, WeakValueDictionary

import numpy as np
from sklearn.utils import Bunch

from .._containers import Container, checksum_of, recording_of, replaced
from .._messages import counted
from .._runtime import recorded_warnings, try_writing_in
from ..datasets import make_recording
from ._blinding import WITHHELD, renamed, withholding_paths
from ._sheet import Sheet
from ._store import Store
from ._wording import plainly


class Workspace:
    def __init__(
        self,
        data: Any,
        folder: Path | None,
        reference: Any = None,
        notes: Sequence[str] = (),
        is_blind: bool = False,
    ) -> None:
        self.rows, self.folder, self.is_blind = _rows_of(data), folder, is_blind
        self.labels = np.asarray(data.target, str) if isinstance(data, Bunch) else None
        self.notes = list(notes)
        if is_blind:  # a loader's order tells the class
            self.rows.sort(key=lambda row: checksum_of(recording_of(row)))
        self._stores = [Store(row, folder, is_blind) if folder else None for row in self.rows]
        if is_blind:
            self.rows, self.labels = list(map(renamed, self.rows)), None
            self.notes = (
                [f"Loading gave {counted(len(notes), 'warning')}. {WITHHELD}"] if notes else []
            )
        self.names = [recording_of(row).name or "recording" for row in self.rows]
        self.first_shown = 0  # by a new page
        self.pages: WeakSet[Any] = WeakSet()
        # Signals are large, so a sheet lives only while a page shows it or it holds work.
        self._open: WeakValueDictionary[int, Sheet] = WeakValueDictionary()
        self._worked_on: set[Sheet] = set()
        self._opening = [threading.Lock() for _ in self.rows]
        if reference is not None:
            if len(self.rows) > 1:
                raise ValueError(
                    "A reference belongs to one recording. Load it in the page instead."
                )
            (sheet := self.sheet(0)).compare_with(reference)
            self.announce(sheet)

    def sheet(self, index: int) -> Sheet:
        """A recording's one sheet. Opening it can take seconds, so any thread may ask."""
        with self._opening[index]:
            sheet = self._open.get(index)
            if sheet is None:
                with (
                    recorded_warnings() as warned,
                    withholding_paths(self.is_blind, "Opening the recording"),
                ):
                    sheet = self._open[index] = Sheet(self.rows[index], self._stores[index])
                sheet.warnings += [plainly(text) for _, text in warned]
        return sheet

    def announce(self, sheet: Sheet, author: Any = None) -> None:
        """Tell the other pages that a sheet has changed."""
        if sheet.is_worked_on or sheet.trouble:
            self._worked_on.add(sheet)
        for page in list(self.pages):
            if page is not author:
                page.follow_soon()

    def follow_files(self, shown: Sheet | None = None) -> None:
        """Catch up with the folder: for this sheet, and any whose draft is not as it should be."""
        drafts = self._drafts()
        for sheet in self._open_sheets().values():
            before = sheet.now, sheet.trouble
            if sheet is shown:
                sheet.follow_files()
            elif sheet.trouble or sheet.is_unsaved != _has_draft(sheet.store, drafts):
                try:
                    sheet.follow_files()
                except (ValueError, OSError) as error:  # for the page that opens it next
                    sheet.warnings = [plainly(error)]
            if (sheet.now, sheet.trouble) != before:
                self.announce(sheet)

    def unsaved(self) -> list[int]:
        """The recordings with unsaved edits, also those of which only a draft is left."""
        drafts = self._drafts()

        def is_unsaved(index: int, store: Store | None) -> bool:
            sheet = self._open.get(index)
            return sheet.is_unsaved if sheet else _has_draft(store, drafts)

        return [index for index, store in enumerate(self._stores) if is_unsaved(index, store)]

    def draft_troubles(self) -> dict[int, str]:
        """For each recording whose edits are not on disk, why."""
        sheets = self._open_sheets().items()
        return {index: own.trouble for index, own in sheets if own.trouble and own.is_unsaved}

    def _open_sheets(self) -> dict[int, Sheet]:
        """Not by iterating over them, since another thread may open one meanwhile."""
        return {index: own for index in range(len(self.rows)) if (own := self._open.get(index))}

    def _drafts(self) -> set[str]:
        return {path.name for path in self.folder.glob(".*.draft")} if self.folder else set()

    def folder_trouble(self) -> str:
        """Try to write to the folder, and describe any failure."""
        try:
            if self.folder is not None:
                try_writing_in(self.folder)
            return ""
        except OSError as error:
            folder = "The folder for annotations" if self.is_blind else self.folder
            return (
                f"{folder} cannot be written ({error.strerror}), so corrections can be neither "
                "saved nor kept as drafts. Start again with another folder for annotations."
            )

    def describe(self, paths: Sequence[Path]) -> str:
        return "this recording's file" if self.is_blind else " and ".join(p.name for p in paths)


def _has_draft(store: Store | None, drafts: set[str]) -> bool:
    return store is not None and store.draft.name in drafts and store.has_draft()


def _rows_of(data: Any) -> list[Container]:
    if data is None:
        recording = make_recording(n_units=5, random_state=0)[0]
        return [replaced(recording, _read_by="make_recording(n_units=5, random_state=0)[0]")]
    given = data.data if isinstance(data, Bunch) else data
    rows = list(given) if isinstance(given, Sequence | np.ndarray) else [given]
    if not rows or not all(isinstance(row, Container) for row in rows):
        raise ValueError(
            "The viewer needs a Recording, a Decomposition, a list of them or a cohort; got "
            f"{type(data).__name__}. Use read_recording(path), or Recording(signal, fs)."
        )
    return rows
