"""One state of a recording's units, and the edits that lead to the next.

A unit's number changes when one before it goes. So an edit names its unit by an identity, which
never changes, and its firing by the exact time.
"""

import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self
from weakref import WeakKeyDictionary

import numpy as np

from .._containers import TEMPLATE_MS, Decomposition, Recording, frozen, peel_templates, replaced
from .._containers._templates import centred_signal
from .._messages import counted
from .._signal import Array, to_samples
from ..decomposition import TemplateDecomposer
from ..plotting._style import unit_name
from ._origin import GIVEN, Origin

# Stands for the identity of a unit that the edit itself starts.
NEW_UNIT = "new"
# How far a click may miss the place where the template fits.
SNAP_MS = 2.0
# Kept between edits, since it takes a pass over the whole signal.
_centred: WeakKeyDictionary[Recording, Array] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Version:
    """``deleted_s`` is when the user has taken firings away. ``title`` tells the last edit, and
    ``edited_s`` its time in the recording, if it has one."""

    units: Decomposition
    identities: tuple[str, ...]
    deleted_s: Array
    title: str
    origin: Origin
    edited_s: float | None = None

    @classmethod
    def of(
        cls, units: Decomposition, title: str, deleted_s: Any = (), origin: Origin = GIVEN
    ) -> Self:
        deleted_s = np.unique(np.asarray(deleted_s, float))
        return cls(units, _fresh(units.n_units), deleted_s, title, origin)

    @cached_property
    def measured(self) -> Decomposition:
        """The units that the page shows and edits: with templates from their firings alone.

        That is what a saved file gives. Those of ``units`` depend on the decomposer, and on the
        edits that led here. A caller's templates are data, and stay until their unit is edited.
        """
        if self.origin.is_given:
            return self.units
        return replaced(self.units, templates=frozen(self._averaged(self.units)))

    def _averaged(self, units: Decomposition) -> Array:
        recording = units.recording
        if recording not in _centred:
            _centred[recording] = centred_signal(recording)
        trains = [recording.usable_times(train) for train in units.firings]
        return peel_templates(recording, trains, self.template_ms, centred=_centred[recording])

    @property
    def template_ms(self) -> float:
        width, fs = self.units.templates.shape[1], self.units.recording.fs
        is_usual = width in (0, to_samples(TEMPLATE_MS, fs))
        return TEMPLATE_MS if is_usual else round(1000 * width / fs, 3)

    def has_firings(self, trains: Sequence[Array]) -> bool:
        own = self.units.firings
        return len(own) == len(trains) and all(map(np.array_equal, own, trains))

    def index_of(self, unit: str) -> int:
        if unit == NEW_UNIT:
            return len(self.identities)
        if unit not in self.identities:
            raise ValueError("That unit is no longer there. Select another.")
        return self.identities.index(unit)

    def name_of(self, unit: str) -> str:
        return unit_name(self.index_of(unit))

    def add(self, unit: str, time_s: float) -> "Version":
        units = self.measured.add_firing(self.index_of(unit), time_s, snap_ms=SNAP_MS)
        title = f"Added a firing to {self.name_of(unit)} at {time_s:.3f} s."
        return self._then(units, title, at_s=time_s)

    def delete(self, unit: str, time_s: float) -> "Version":
        units = self.measured.delete_firing(self.index_of(unit), time_s)
        title = f"Deleted the firing of {self.name_of(unit)} at {time_s:.3f} s."
        return self._then(units, title, [time_s], at_s=time_s)

    def move(self, unit: str, time_s: float, to_s: float, snap_ms: float) -> "Version":
        units = self.measured.move_firing(self.index_of(unit), time_s, to_s, snap_ms=snap_ms)
        title = f"Moved the firing of {self.name_of(unit)} at {time_s:.3f} s."
        return self._then(units, title, [time_s], at_s=time_s)

    def reassign(self, unit: str, time_s: float, to: str) -> "Version":
        if to == unit:
            raise ValueError("The firing already belongs to that unit. Choose an “Other unit”.")
        indices = self.index_of(unit), self.index_of(to)
        units = self.measured.reassign_firing(indices[0], time_s, indices[1], snap_ms=SNAP_MS)
        title = f"Gave the firing of {self.name_of(unit)} at {time_s:.3f} s to {self.name_of(to)}"
        moves_down = indices[0] < indices[1] and not len(units.firings[indices[0]])
        title += f", which is now {unit_name(indices[1] - 1)}." if moves_down else "."
        return self._then(units, title, [time_s], at_s=time_s)

    def resolve(self, before: Sequence[tuple[str, float]], after: Mapping[str, float]) -> "Version":
        """Put one firing for each of some units in the place of a superposition's firings."""
        units = self.measured
        for unit, time_s in before:
            units = units.delete_firing(self.index_of(unit), time_s)
        for unit, time_s in after.items():
            units = units.add_firing(self.index_of(unit), time_s)
        names = ", ".join(map(self.name_of, after)) or "no unit"
        deleted_s = [time_s for unit, time_s in before if unit not in after]
        at_s = next(iter([*after.values(), *deleted_s]), None)
        return self._then(units, f"Resolved a superposition as {names}.", deleted_s, at_s=at_s)

    def merge(self, unit: str, other: str) -> "Version":
        kept, gone = self.index_of(unit), self.index_of(other)
        result = unit_name(kept - (gone < kept))
        title = f"Merged {unit_name(gone)} and {unit_name(kept)}. The result is {result}."
        return self._then(self.measured.merge_units(kept, gone), title, gone=other)

    def split(self, unit: str) -> "Version":
        units = self.measured.split_unit(self.index_of(unit))
        title = f"Split {self.name_of(unit)}. The other half is {self.name_of(NEW_UNIT)}."
        return self._then(units, title)

    def drop(self, unit: str) -> "Version":
        index = self.index_of(unit)
        title = f"Dropped {unit_name(index)}."
        return self._then(
            self.measured.drop_unit(index), title, self.measured.firings[index], gone=unit
        )

    def finish(self) -> "Version":
        decomposer = TemplateDecomposer(template_ms=self.template_ms)
        units = decomposer.complete(self.measured, refused_s=self.deleted_s)
        added = sum(map(len, units.firings)) - sum(map(len, self.measured.firings))
        if not added:
            raise ValueError("Added nothing: the decomposer finds no further firing.")
        new_units = counted(units.n_units - self.measured.n_units, "unit")
        title = f"Added {counted(added, 'firing')} and {new_units}."
        return self._then(units, title)

    def _then(
        self,
        units: Decomposition,
        title: str,
        deleted_s: Any = (),
        gone: str | None = None,
        at_s: float | None = None,
    ) -> "Version":
        """New units come last. One with no firing goes, since no file could hold it."""
        if self.has_firings(units.firings):
            raise ValueError("That changes no firing, so nothing was done.")
        if self.origin.is_given:
            earlier = {train.tobytes() for train in self.units.firings}
            is_same = np.array([train.tobytes() in earlier for train in units.firings], bool)
            templates = np.where(is_same[:, None], units.templates, self._averaged(units))
            units = replaced(units, templates=frozen(templates))
        identities = tuple(unit for unit in self.identities if unit != gone)
        identities += _fresh(units.n_units - len(identities))
        firing = [index for index, train in enumerate(units.firings) if len(train)]
        if emptied := [unit_name(index) for index in range(units.n_units) if index not in firing]:
            title += f" That left {', '.join(emptied)} with no firing, so later numbers move down."
        return Version(
            units if len(firing) == units.n_units else units.select_units(firing),
            tuple(identities[index] for index in firing),
            np.union1d(self.deleted_s, deleted_s),
            title,
            self.origin._replace(is_edited=True),
            at_s,
        )


def _fresh(count: int) -> tuple[str, ...]:
    return tuple(uuid.uuid4().hex for _ in range(count))
