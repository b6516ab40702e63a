"""Which recordings hold something that a model can use."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from .._containers import Recording, frozen, recording_of, recordings_in, replaced, with_recordings
from .._inspection import look_into
from .._messages import in_brief
from .._parameters import check_number
from .._signal import Array, runs, to_samples
from ..base import RecordingTransformer
from ..exceptions import RecordingWarning
from ._damage import Damage, find_damage
from ._filter import EMGFilter
from ._quality import (
    faults_of,
    remembering,
    search_damage,
    with_faults_marked,
    with_marks,
    with_rest_marked,
)
from ._rest import find_rest, lacks_contraction

# To a model that leaves out rest, a contraction of this length is a whole recording.
_WHOLE_S = 10.0


class Usable(NamedTuple):
    """``X``, whose recordings need not be searched again, and each row's reason to be left out."""

    X: Any
    reasons: Array
    seconds: Array

    @property
    def kept(self) -> Array:
        return np.flatnonzero(self.reasons == "")


class _Finder(RecordingTransformer):
    """A step only so that the cache keeps the stretches that it finds."""

    def __init__(self, what: str, n_jobs: int | None = None) -> None:
        self.what = what
        self.n_jobs = n_jobs

    def transform_one(self, recording: Recording) -> Any:
        if self.what == "damage":
            sound, damage = search_damage(recording)
            return sound.unusable, damage
        return find_rest(recording) if self.what == "rest" else faults_of(recording)

    def _assemble(self, results: list[Any]) -> Any:
        return results


def search_usable(estimator: Any, X: Any, min_usable: float, *, new: bool = False) -> Usable:
    """Find the usable recordings. With ``new``, each needs a contraction, whatever the model."""
    check_number("min_usable", min_usable, zero=True, at_most=1)
    if (rows := recordings_in(X)) is None:
        return Usable(X, np.full(X.shape[0], ""), np.full(X.shape[0], np.nan))
    anatomy = look_into(estimator)
    n_jobs = anatomy.entry.n_jobs if isinstance(anatomy.entry, RecordingTransformer) else None
    found = zip(rows, _Finder("faults", n_jobs).transform(rows), strict=True)
    searched = [replaced(recording_of(row), faults=frozen(faults)) for row, faults in found]
    sound = list(map(with_faults_marked, searched))
    damages = [Damage("", {})] * len(rows)
    if isinstance(anatomy.entry, EMGFilter) and anatomy.entry.mark_damage:
        findings = _Finder("damage", n_jobs).transform(searched)
        marks, damages = map(list, zip(*findings, strict=True))
        for row, (own, damage) in enumerate(zip(marks, damages, strict=True)):
            sound[row] = with_marks(searched[row], np.vstack([own, damage.spans]))
            searched[row] = remembering(searched[row], find_damage, own, damage)
    contracting = sound
    marks_rest = isinstance(anatomy.entry, EMGFilter) and anatomy.entry.mark_rest
    if marks_rest or new:
        rests = _Finder("rest", n_jobs).transform(sound)
        contracting = list(map(with_rest_marked, sound, rests))
        for row, rest in enumerate(rests):
            searched[row] = remembering(searched[row], find_rest, sound[row].unusable, rest)
    window_ms = max(anatomy.windows_ms, default=0)
    reasons = [
        _reason(*own, marks_rest, min_usable, window_ms)
        for own in zip(sound, contracting, damages, strict=True)
    ]
    if all(isinstance(row, Recording) for row in rows):
        X = with_recordings(X, searched)
    return Usable(X, np.array(reasons), np.array([each.usable_s for each in contracting]))


def warn_of_left_out(usable: Usable, names: Array) -> None:
    listing = "; ".join(
        f"{in_brief(list(names[usable.reasons == reason]))} ({reason})"
        for reason in dict.fromkeys(usable.reasons)
        if reason
    )
    if listing:
        remedy = "check_quality with mark_rest=True lists the stretches; check the unit too."
        warnings.warn(f"Left out as unusable: {listing}. {remedy}", RecordingWarning, stacklevel=4)


def _reason(
    sound: Recording,
    contracting: Recording,
    damage: Damage,
    marks_rest: bool,
    min_usable: float,
    window_ms: float,
) -> str:
    if min_usable and damage.spoils_all:
        return damage.about_overall()[0].partition(". ")[0]
    share = sound.usable_s / sound.duration_s
    enough = max(share, min(contracting.usable_s / _WHOLE_S, 1)) if marks_rest else share
    if enough < min_usable:
        causes = "damaged or faulty" if damage.stretches else "flat, saturated or artefact"
        return f"{1 - share:.0%} of it is {causes}"
    if min_usable and lacks_contraction(contracting):
        return "it holds no contraction, only rest or noise"
    if window_ms:
        lengths = np.diff(runs((contracting if marks_rest else sound).usable))
        if not (lengths >= to_samples(window_ms, sound.fs)).any():
            return f"it has no usable {window_ms:g} ms for a window"
    return ""
