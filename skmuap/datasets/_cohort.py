"""Reading a list of labelled files into a cohort, with every problem reported at once."""

import os
import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from .._containers import Recording, as_rows, checksum_of, replaced
from .._containers._blocks import gather_in_blocks
from .._messages import UNREAD_FILES, Argument, Bullets, Message, counted, in_brief, message_of
from .._parameters import check_choice
from ..exceptions import LeakageWarning, RecordingWarning
from ..io._channel import Channel
from ..io._faults import MissingFileError
from ..io._recording import Reading, check_arguments, read_channel, read_with_evidence
from ..preprocessing._quality import with_marks
from ._lazy import lazy_twin
from ._own_split import own_split

# Left out on each side of a joint between two epochs, where the signal jumps.
_SEAM_S = 0.005


@dataclass
class Member:
    """One file of a cohort, or one recording in a table. ``options`` go to ``read_recording``."""

    path: Path
    name: str
    label: str
    subject: str
    options: dict[str, Any] = field(default_factory=dict)
    metadata: dict[str, Any] = field(default_factory=dict)
    in_table: Channel | None = None
    epoch_s: float | None = None  # the length of each piece, if the file joins several


def files_below(folder: str | os.PathLike[str]) -> list[Path]:
    """Every file in sorted order, but for hidden ones and those that archivers and Office add."""
    if not Path(folder).is_dir():
        raise MissingFileError(f"{folder}: there is no such folder. Check the path.")
    found, visited = [], set()
    for parent, folders, files in os.walk(folder, followlinks=True):
        visited.add(Path(parent).resolve())
        folders[:] = [
            name
            for name in sorted(folders)
            if not name.startswith((".", "__MACOSX"))
            and Path(parent, name).resolve() not in visited
        ]
        found += [Path(parent, name) for name in files if not name.startswith((".", "~$"))]
    return sorted(found)


def warn_of_unused(root: Path, unused: list[Path], lacking: str) -> None:
    if unused:
        names = ", ".join(path.relative_to(root).as_posix() for path in unused[:5])
        count = counted(len(unused), "file was", "files were")
        message = f"{root}: {count} not loaded, for lack of {lacking}: {names}"
        warnings.warn(message + (", ..." if len(unused) > 5 else "."), RecordingWarning, 4)


def read_cohort(members: list[Member], problems: list[Message], lazy: bool, on_error: str) -> Bunch:
    """``problems`` are files that already failed; they are raised or skipped with the rest."""
    check_choice("on_error", on_error, ("raise", "skip"))
    problems, kept, recordings = list(problems), [], []
    holders, read_as = defaultdict(list), list[str]()
    for member in members:
        try:
            reading = _read(member)
        except (ValueError, OSError) as error:
            said = message_of(error)
            problems.append(said if said.path else Message(said, path=member.path))
            continue
        metadata = {**reading.recording.metadata, **member.metadata}
        recording = replaced(reading.recording, name=member.name, _metadata=metadata)
        recording = _with_seams_marked(recording, member.epoch_s)
        read_as = read_as or _evidence(member.name, reading)
        content = checksum_of(recording)
        holders[content].append(member)
        kept.append(member)
        is_lazy = lazy and member.in_table is None
        recordings.append(
            lazy_twin(recording, reading.files, member.options, content) if is_lazy else recording
        )
    if problems:
        what = "recording" if any(member.in_table for member in members) else "file"
        listing = f"{len(problems)} of {counted(len(kept) + len(problems), what)} cannot be used"
        if on_error == "raise" or not kept:
            skip = " Correct them, or pass ", Argument("on_error", "'skip'"), " to leave them out."
            pieces = f"{listing}.", *(skip if kept else ()), _bullets(problems)
            raise ValueError(Message(*pieces, kind=UNREAD_FILES))
        skipped = f"{listing}, and {'were' if problems[1:] else 'was'} skipped."
        message = Message(skipped, _bullets(problems), kind=UNREAD_FILES)
        warnings.warn(message, RecordingWarning, 3)
    _warn_of_twins(holders.values())
    labels, subjects = [m.label for m in kept], [m.subject for m in kept]
    files = [str(member.path) for member in kept]
    cohort = as_cohort(recordings, labels, subjects, filenames=files, skipped=problems)
    cohort.update(read_as=read_as, **own_split(cohort))
    return cohort


def _read(member: Member) -> Reading:
    if member.in_table is None:
        return read_with_evidence(member.path, **member.options)
    fs, unit, gain = (member.options[name] for name in ("fs", "unit", "gain"))
    try:
        check_arguments(fs, unit, gain)
        return read_channel(member.path, member.in_table, fs, unit, gain)
    except ValueError as error:
        raise ValueError(
            Message(message_of(error), path=f"{member.name} in {member.path}")
        ) from None


def _with_seams_marked(recording: Recording, epoch_s: float | None) -> Recording:
    if not epoch_s:
        return recording
    seams = np.arange(epoch_s, recording.duration_s - _SEAM_S, epoch_s)
    return with_marks(recording, (seams[:, None] + [-_SEAM_S, _SEAM_S]).clip(0))


def _evidence(name: str, reading: Reading) -> list[str]:
    return [
        f"Sampling rate of {name}: {reading.recording.fs:g} Hz ({reading.rate.source})",
        f"Its unit: {reading.scale.value:.6g} µV per stored unit ({reading.scale.source})",
        *([f"Its channel: {reading.channel!r}"] if reading.channel else []),
    ]


def as_cohort(
    recordings: Sequence[Recording], labels: Sequence[str], subjects: Sequence[str], **more: Any
) -> Bunch:
    gather_in_blocks(recordings)
    return Bunch(
        data=as_rows(recordings),
        target=np.array(labels),
        groups=np.array(subjects),
        target_names=np.unique(labels),
        metadata=pd.DataFrame([dict(r.metadata) for r in recordings], [r.name for r in recordings]),
        **more,
    )


def _bullets(problems: Iterable[Message]) -> Bullets:
    """Messages that differ only in their file share a line, which starts with the cause."""
    by_cause = defaultdict(list)
    for problem in problems:
        by_cause[problem.cause].append(problem)
    return Bullets(
        [
            Message(cause, f" ({in_brief([each.path for each in own])})") if own[1:] else own[0]
            for cause, own in by_cause.items()
        ]
    )


def _warn_of_twins(holders: Iterable[list[Member]]) -> None:
    twins = [
        " = ".join(f"{member.name} (subject {member.subject})" for member in members)
        for members in holders
        if len({member.subject for member in members}) > 1
    ]
    if twins:
        cause = "Identical signals are listed under different subjects, so they leak across any "
        message = Message(cause, "split. Remove the copies.", Bullets(twins))
        warnings.warn(message, LeakageWarning, stacklevel=4)
