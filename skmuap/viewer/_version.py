"""One state of a recording's units, and the edits that lead to the next.

A unit's number changes when one before it goes. So an edit names its unit by an identity, which
never changes, and its firing by the exact time.
"""

import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._containers import Decomposition
from .._messages import counted
from .._signal import Array
from ..decomposition import TemplateDecomposer
from ..plotting._style import unit_name

# Stands for the identity of a unit that the edit itself starts.
NEW_UNIT = "new"
# How far a click may miss the place where the template fits.
SNAP_MS = 2.0


@dataclass(frozen=True, eq=False)
class Version:
    """``deleted_s`` is when the user has taken firings away, and ``title`` tells the last edit."""

    units: Decomposition
    identities: tuple[str, ...]
    deleted_s: Array
    title: str

    @classmethod
    def of(cls, units: Decomposition, title: str, deleted_s: Any = ()) -> Self:
        return cls(units, _fresh(units.n_units), np.unique(np.asarray(deleted_s, float)), title)

    def index_of(self, unit: str) -> int:
        if unit == NEW_UNIT:
            return len(self.identities)
        if unit not in self.identities:
            raise ValueError("That unit is no longer there. Select another.")
        return self.identities.index(unit)

    def name_of(self, unit: str) -> str:
        return unit_name(self.index_of(unit))

    def add(self, unit: str, time_s: float) -> "Version":
        units = self.units.add_firing(self.index_of(unit), time_s, snap_ms=SNAP_MS)
        return self._then(units, f"Added a firing to {self.name_of(unit)} at {time_s:.3f} s.")

    def delete(self, unit: str, time_s: float) -> "Version":
        units = self.units.delete_firing(self.index_of(unit), time_s)
        title = f"Deleted the firing of {self.name_of(unit)} at {time_s:.3f} s."
        return self._then(units, title, [time_s])

    def move(self, unit: str, time_s: float, to_s: float, snap_ms: float) -> "Version":
        units = self.units.move_firing(self.index_of(unit), time_s, to_s, snap_ms=snap_ms)
        title = f"Moved the firing of {self.name_of(unit)} at {time_s:.3f} s."
        return self._then(units, title, [time_s])

    def reassign(self, unit: str, time_s: float, to: str) -> "Version":
        indices = self.index_of(unit), self.index_of(to)
        units = self.units.reassign_firing(indices[0], time_s, indices[1], snap_ms=SNAP_MS)
        title = f"Gave the firing of {self.name_of(unit)} at {time_s:.3f} s to {self.name_of(to)}."
        return self._then(units, title, [time_s])

    def resolve(self, before: Sequence[tuple[str, float]], after: Mapping[str, float]) -> "Version":
        """Put one firing for each of some units in the place of a superposition's firings."""
        units = self.units
        for unit, time_s in before:
            units = units.delete_firing(self.index_of(unit), time_s)
        for unit, time_s in after.items():
            units = units.add_firing(self.index_of(unit), time_s)
        names = ", ".join(map(self.name_of, after)) or "no unit"
        deleted_s = [time_s for unit, time_s in before if unit not in after]
        return self._then(units, f"Resolved a superposition as {names}.", deleted_s)

    def merge(self, unit: str, other: str) -> "Version":
        units = self.units.merge_units(self.index_of(unit), self.index_of(other))
        title = f"Merged {self.name_of(other)} into {self.name_of(unit)}."
        return self._then(units, title, gone=other)

    def split(self, unit: str) -> "Version":
        units = self.units.split_unit(self.index_of(unit))
        title = f"Split {self.name_of(unit)}. The other half is {self.name_of(NEW_UNIT)}."
        return self._then(units, title)

    def drop(self, unit: str) -> "Version":
        index = self.index_of(unit)
        title = f"Dropped {unit_name(index)}."
        return self._then(self.units.drop_unit(index), title, self.units.firings[index], gone=unit)

    def finish(self) -> "Version":
        units = TemplateDecomposer().complete(self.units, refused_s=self.deleted_s)
        added = sum(map(len, units.firings)) - sum(map(len, self.units.firings))
        new_units = counted(units.n_units - self.units.n_units, "unit")
        title = f"Added {counted(added, 'firing')} and {new_units}."
        return self._then(units, title)

    def _then(
        self, units: Decomposition, title: str, deleted_s: Any = (), gone: str | None = None
    ) -> "Version":
        """New units come last. One with no firing goes, since no file could hold it."""
        identities = tuple(unit for unit in self.identities if unit != gone)
        identities += _fresh(units.n_units - len(identities))
        firing = [index for index, train in enumerate(units.firings) if len(train)]
        return Version(
            units if len(firing) == units.n_units else units.select_units(firing),
            tuple(identities[index] for index in firing),
            np.union1d(self.deleted_s, deleted_s),
            title,
        )


def _fresh(count: int) -> tuple[str, ...]:
    return tuple(uuid.uuid4().hex for _ in range(count))
