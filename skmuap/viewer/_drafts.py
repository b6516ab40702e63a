"""A version of the units as bytes, with all that the page shows of it."""

import io
import json

import numpy as np

from .._containers import Decomposition, Recording
from ._origin import Origin
from ._version import Version

_SCORE = "score_"
# Drafts of version 0.3 do not say what made their units.
_UNKNOWN_ORIGIN = json.dumps(Origin("an earlier draft"))


def draft_bytes(version: Version) -> bytes:
    units, buffer = version.units, io.BytesIO()
    per_firing = {f"{_SCORE}{name}": own for name, own in units.firing_scores.items()}
    per_firing["firings"] = units.firings
    np.savez(
        buffer,
        counts=np.array([len(train) for train in units.firings], int),
        templates=units.templates,
        quality=units.quality,
        identities=np.array(version.identities, str),
        deleted_s=version.deleted_s,
        title=version.title,
        origin=json.dumps(version.origin),
        **{name: np.concatenate([[], *own]) for name, own in per_firing.items()},  # type: ignore[arg-type]
    )
    return buffer.getvalue()


def draft_version(content: bytes, recording: Recording) -> Version:
    with np.load(io.BytesIO(content), allow_pickle=False) as file:
        ends = np.cumsum(file["counts"])
        scores = {
            name.removeprefix(_SCORE): np.split(file[name], ends)[:-1]
            for name in file
            if name.startswith(_SCORE)
        }
        units = Decomposition(
            recording,
            np.split(file["firings"], ends)[:-1],
            file["templates"],
            quality=file["quality"],
            firing_scores=scores,
        )
        identities = tuple(file["identities"].tolist())
        maker, calls, warnings, is_edited = json.loads(str(file.get("origin", _UNKNOWN_ORIGIN)))
        origin = Origin(maker, tuple(calls), tuple(warnings), is_edited)
        return Version(units, identities, file["deleted_s"], str(file["title"]), origin)
