"""The recordings on view and their corrections. They outlive any one page in the browser."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from .._containers import Container, Decomposition, Recording, recording_of
from .._containers._decomposition import reference_trains
from .._runtime import recorded_warnings
from .._signal import Array
from ..datasets import make_recording
from ..datasets._annotated import SAVED_ENDINGS, as_units, saved_firings, saved_path
from ..decomposition import TemplateDecomposer
from ..io import write_annotations
from ..preprocessing import EMGFilter


class Sheet:
    """One recording, and every version of its units."""

    def __init__(self, raw: Recording, units: Decomposition, notes: list[str]) -> None:
        self.raw, self.notes = raw, notes
        self.reference: list[Array] | None = None
        # Each version has the times at which the user has taken a firing away so far.
        self._versions: list[tuple[Decomposition, Array]] = [(units, np.empty(0))]
        self._now, self._saved = 0, units

    @property
    def units(self) -> Decomposition:
        return self._versions[self._now][0]

    @property
    def refused(self) -> Array:
        return self._versions[self._now][1]

    @property
    def is_unsaved(self) -> bool:
        return self.units is not self._saved

    def change(self, units: Decomposition, refused: Any = ()) -> None:
        version = units, np.sort(np.concatenate([self.refused, refused]))
        self._versions[self._now + 1 :] = [version]
        self._now += 1

    def can_step(self, by: int) -> bool:
        return 0 <= self._now + by < len(self._versions)

    def step(self, by: int) -> None:
        """Undo with -1, and redo with 1."""
        if self.can_step(by):
            self._now += by

    def compare_with(self, reference: Any) -> None:
        self.reference = reference_trains(self.raw, reference)

    def save(self, path: Path) -> None:
        write_annotations(path, self.units)
        self._saved = self.units


class Workspace:
    def __init__(
        self, data: Any, folder: Path | None, reference: Any = None, notes: Sequence[str] = ()
    ) -> None:
        if data is None:
            data = make_recording(n_units=5, random_state=0)[0]
        self.labels = np.asarray(data.target, str) if isinstance(data, Bunch) else None
        rows = data.data if isinstance(data, Bunch) else data
        self.rows = list(rows) if isinstance(rows, Sequence | np.ndarray) else [rows]
        if not self.rows or not all(isinstance(row, Container) for row in self.rows):
            raise ValueError(
                "The viewer needs a Recording, a Decomposition, a list of them or a cohort; got "
                f"{type(data).__name__}. Use read_recording(path), or Recording(signal, fs)."
            )
        self.names = [recording_of(row).name or "recording" for row in self.rows]
        self.folder, self.notes, self.last_shown = folder, list(notes), 0
        self.sheets: dict[int, Sheet] = {}
        if reference is not None:
            if len(self.rows) > 1:
                raise ValueError(
                    "A reference belongs to one recording. Load it in the page instead."
                )
            self.sheet(0).compare_with(reference)

    def sheet(self, index: int) -> Sheet:
        """Open a recording. That can take seconds, as it may have to be decomposed."""
        sheet = self.sheets.get(index) or self._open(self.rows[index])
        # Signals are large, so only those with something to lose stay open.
        self.sheets = {
            key: own
            for key, own in self.sheets.items()
            if own.can_step(-1) or own.can_step(1) or own.reference is not None
        } | {index: sheet}
        return sheet

    def unsaved_names(self) -> list[str]:
        return [self.names[index] for index, sheet in self.sheets.items() if sheet.is_unsaved]

    def path_of(self, sheet: Sheet, ending: str) -> Path:
        assert self.folder is not None
        return self._inside(saved_path(sheet.raw, self.folder, ending))

    def _inside(self, path: Path) -> Path:
        if path.is_symlink():
            raise ValueError(f"{path} is a link, which may lead out of the folder. Remove it.")
        return path

    def _open(self, row: Container) -> Sheet:
        raw = recording_of(row)
        if isinstance(row, Decomposition):
            return Sheet(raw, row, [])
        with recorded_warnings() as warned:
            recording, units, notes = EMGFilter().transform([raw])[0], None, []
            if self.folder is not None:
                try:
                    for ending in SAVED_ENDINGS:
                        self._inside(saved_path(raw, self.folder, ending))
                    if (trains := saved_firings(raw, self.folder)) is not None:
                        units, notes = as_units(recording, trains), ["These are your saved units."]
                except (ValueError, OSError) as error:
                    notes = [f"{error} The decomposer's units are shown instead."]
            if units is None:
                units = TemplateDecomposer().decompose(recording)
        return Sheet(raw, units, notes + [text for _, text in warned])
