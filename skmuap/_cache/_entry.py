"""A result taken apart from its recording, so that it is small and names nobody."""

from typing import Any, NamedTuple

from .._containers import Decomposition, Recording, Segments, labels_digest, own_digest, refrozen
from .._runtime import Notes


class Entry(NamedTuple):
    """``value`` is the own fields of a container of this ``kind``, or else the result itself."""

    kind: type | None
    value: Any
    notes: Notes

    def __reduce__(self) -> tuple[Any, ...]:
        return _loaded, tuple(self)


def _loaded(kind: type | None, value: Any, notes: Notes) -> Entry:
    return Entry(kind, {k: refrozen(v) for k, v in value.items()} if kind else value, notes)


def detach(result: Any, recording: Recording, notes: Notes, has_recipe: bool) -> Entry:
    """Strip a result of its input's recording and labels, unless it has changed them."""
    kind = type(result)
    if kind in (Segments, Decomposition) and result.recording is recording:
        fields = {name: value for name, value in vars(result).items() if name != "recording"}
        return Entry(kind, fields | {"_digest": own_digest(result)}, notes)
    if kind is Recording and has_recipe and labels_digest(result) == labels_digest(recording):
        names = ("fs", "n_samples", "unusable", "faults", "rest", "findings")
        fields = {name: getattr(result, name) for name in names}
        return Entry(kind, fields | {"_digest": own_digest(result)}, notes)
    return Entry(None, result, notes)


def attach(entry: Entry, recording: Recording, **samples: Any) -> Any:
    if entry.kind is None:
        return entry.value
    shared: dict[str, Any] = {"recording": recording}
    if entry.kind is Recording:
        shared = {"name": recording.name, "_metadata": vars(recording)["_metadata"], **samples}
    result: Any = object.__new__(entry.kind)
    vars(result).update(entry.value, **shared)
    return result


def names_its_recording(entry: Entry, recording: Recording) -> bool:
    """A user's step may put the name or metadata in a warning."""
    labels = [recording.name, *recording.metadata.values()] if entry.notes else []
    return any(str(label) in text for label in labels if label for _, text in entry.notes)
