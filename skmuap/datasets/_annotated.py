"""A cohort's saved annotations, as decompositions."""

import os
import re
import warnings
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from .._containers import (
    TEMPLATE_MS,
    Container,
    Decomposition,
    Recording,
    as_rows,
    checksum_of,
    digest,
    peel_templates,
    recording_of,
    replaced,
)
from .._messages import counted, in_brief
from .._parameters import check_choice
from .._signal import Array
from ..exceptions import RecordingWarning
from ..io._eaf import Timing, read_timing
from ..io._faults import naming
from ..io._fitting import read_firings_of
from ..preprocessing import EMGFilter
from ._own_split import own_split

SAVED_ENDINGS = (".units.eaf", ".units.csv")
# Of the signal's checksum: enough that two recordings of a cohort never share it.
_DIGITS = 10


def load_annotations(
    cohort: Bunch,
    folder: str | os.PathLike[str],
    *,
    preprocess: Any = None,
    on_missing: str = "raise",
) -> Bunch:
    """Load the saved motor units of each recording in a cohort, as decompositions.

    The viewer names its files ``NAME.CHECKSUM.units.eaf`` or ``.csv``. The checksum is that of the
    signal, so a file is found however the cohort was loaded, and never taken for another
    recording's. Without such a file, ``NAME.eaf`` or ``NAME.ann`` is used, if only one recording
    has that name. Edits that the viewer holds only as a draft are not used, and give a warning.

    Firings that were saved under another sampling rate, or that are on the clock of a file whose
    times do not start at 0, are moved to their samples, with a warning. Firings that coincide with
    no MUAP give a warning too.

    Parameters
    ----------
    cohort : Bunch
        The recordings as a loader gave them, before any filter.
    folder : path-like
        The folder that holds the annotation files.
    preprocess : step, optional
        What to apply to each recording before its templates are averaged. By default,
        ``EMGFilter()``, as in the viewer.
    on_missing : {"raise", "skip"}, default="raise"
        Whether a recording with no file is an error, or is left out with a warning.

    Returns
    -------
    Bunch
        ``data`` holds a :class:`~skmuap.Decomposition` for each recording. ``target``, ``groups``,
        ``target_names``, ``metadata`` and any ``cv`` are those of the same recordings.
    """
    check_choice("on_missing", on_missing, ("raise", "skip"))
    if not isinstance(cohort, Bunch) or not all(isinstance(x, Recording) for x in cohort.data):
        raise ValueError("cohort must be what a loader returned, such as load_folder(...).")
    if not Path(folder).is_dir():
        raise ValueError(f"{folder}: there is no such folder. Give the one with the annotations.")
    _warn_of_drafts(cohort.data, Path(folder))
    sharers = Counter(map(_stem, cohort.data))
    trains = [saved_firings(x, Path(folder), by_name=sharers[_stem(x)] == 1) for x in cohort.data]
    kept = np.array([own is not None for own in trains])
    if not kept.all():
        names = in_brief([str(recording.name) for recording in cohort.data[~kept]])
        message = (
            f"{folder} has no annotations for {(~kept).sum()} of "
            f"{counted(len(kept), 'recording')}: {names}."
        )
        if on_missing == "raise" or not kept.any():
            raise ValueError(f"{message} Save them, or pass on_missing='skip'.")
        warnings.warn(f"{message} They were left out.", RecordingWarning, stacklevel=2)
    recordings = (EMGFilter() if preprocess is None else preprocess).transform(cohort.data[kept])
    recordings = list(map(_with_tag_of, cohort.data[kept], recordings))
    found = [own for own in trains if own is not None]
    annotated = Bunch(
        data=as_rows([as_units(*pair) for pair in zip(recordings, found, strict=True)]),
        target=cohort.target[kept],
        groups=cohort.groups[kept],
        target_names=np.unique(cohort.target[kept]),
        metadata=cohort.metadata[kept],
    )
    return Bunch(**annotated, **own_split(annotated))


def _warn_of_drafts(recordings: Iterable[Recording], folder: Path) -> None:
    drafts = {path for path in folder.glob(".*.draft") if path.is_file() and path.stat().st_size}
    if names := [str(x.name) for x in recordings if draft_path(x, folder) in drafts]:
        message = (
            f"{folder} holds unsaved edits of {in_brief(names)}, which are not used. Open those "
            "recordings in the viewer, and save or discard the edits."
        )
        warnings.warn(message, RecordingWarning, stacklevel=3)


def as_units(recording: Recording, trains: list[Array]) -> Decomposition:
    """With templates averaged as ``TemplateDecomposer`` does it, so that features compare."""
    usable = [recording.usable_times(train) for train in trains]
    return Decomposition(recording, trains, peel_templates(recording, usable, TEMPLATE_MS))


def _tag(recording: Recording) -> str:
    """The part of a saved file's name that ties it to a signal."""
    own = checksum_of(recording)[:_DIGITS]
    return str(recording.metadata.get(f"annotations of {own}", own))


def _with_tag_of(raw: Recording, filtered: Recording) -> Recording:
    """Keep the original signal's tag, so that further corrections go into the same file."""
    link = {f"annotations of {_tag(filtered)}": _tag(raw)}
    return replaced(filtered, _metadata={**filtered.metadata, **link})


def saved_name(recording: Recording, ending: str) -> str:
    stem = re.sub(r"[^\w\- ]", "_", _stem(recording))[:100]
    return f"{stem}.{_tag(recording)}{ending}"


def saved_path(recording: Recording, folder: Path, ending: str) -> Path:
    """An earlier file's name is kept, since the recording's own depends on how it was loaded."""
    earlier = folder.glob(f"*.{_tag(recording)}{ending}")
    return min(earlier, default=folder / saved_name(recording, ending))


def hidden_path(recording: Recording, folder: Path, ending: str) -> Path:
    """Hidden, so that no release's loader takes it for a recording."""
    return folder / f".skmuap.{_tag(recording)}.{ending}"


def draft_path(row: Container, folder: Path) -> Path:
    """Edits fit only the rate at which they were made, and units that were given keep their own."""
    recording, given = recording_of(row), row.firings if isinstance(row, Decomposition) else [None]
    return hidden_path(recording, folder, f"{digest(float(recording.fs), *given)[:6]}.draft")


def corrections_among(files: Iterable[Path], recordings: Iterable[Recording]) -> list[Path]:
    """The saved units and the drafts that belong to these recordings."""
    tags = set(map(_tag, recordings))
    own = [file for file in files if tags & set(file.name.split(".")) and file.is_file()]
    return [f for f in own if f.name.endswith((*SAVED_ENDINGS, ".draft")) and f.stat().st_size]


def saved_firings(recording: Recording, folder: Path, by_name: bool = False) -> list[Array] | None:
    paths = [saved_path(recording, folder, ending) for ending in SAVED_ENDINGS]
    if by_name and not any(path.exists() for path in paths):
        paths = [folder / f"{_stem(recording)}{ending}" for ending in (".eaf", ".ann")]
    paths = [path for path in paths if path.exists()]
    versions = [read_firings_of(path, recording, saved_timing(path, recording)) for path in paths]
    if len(versions) > 1 and [t.tolist() for t in versions[0]] != [t.tolist() for t in versions[1]]:
        raise ValueError(f"{paths[0]} and {paths[1].name} hold different firings. Delete one.")
    return versions[0] if versions else None


def saved_timing(path: Path, recording: Recording) -> Timing | None:
    """The rate at which these units were saved. That of a table is in a hidden file beside it."""
    beside = hidden_path(recording, path.parent, "rate")
    with naming(path):
        if path.suffix == ".csv" and beside.is_file():
            return Timing.parsed(beside.read_text().split())
        return read_timing(path)


def _stem(recording: Recording) -> str:
    name = re.split(r"[/\\]", recording.name or "recording")[-1]
    return re.sub(r"\.[A-Za-z][A-Za-z0-9]{1,3}(\.gz)?$", "", name)
