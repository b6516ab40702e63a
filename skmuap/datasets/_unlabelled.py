"""Recordings that need no label: new patients, or files to look at."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._messages import Argument, Message, message_of
from ..exceptions import RecordingWarning
from ..io._recording import locate, recording_files
from ..metrics._diagnosis import find_normal_label
from ._bids import bids_files, bids_members
from ._cohort import Member
from ._folder import data_files, find_table, warn_of_other_formats
from ._label_table import members_from_table
from ._mendeley import mendeley_member
from ._n2001 import LABELS, RECORD_NAME
from ._paths import search_path
from ._places import subject_folders
from ._table import Columns, members_if_table

# An examination makes up to about this many recordings, so a fuller folder holds several subjects.
_MOST_OF_ONE_SUBJECT = 40


def find_members(
    paths: Sequence[Path],
    options: dict[str, Any],
    *,
    table: Path | None = None,
    subject_pattern: str | None = None,
    classes: Sequence[Any] = (),
    columns: Columns | None = None,
) -> tuple[list[Member], list[Message]]:
    """The files at or below ``paths``, and a message for each that cannot be used.

    A subject comes from a table, the pattern, or an N2001 or Mendeley name. Otherwise a file's
    folder is its subject, or the folder above if it names a muscle. A file that is named by itself
    is its own, unless it is a table of several recordings.
    """
    members: list[Member] = []
    problems: list[Message] = []
    for path in paths:
        if path.is_dir():
            found, failed = _folder_members(path, options, table, subject_pattern, classes)
            members, problems = members + found, problems + failed
            continue
        if in_table := members_if_table(path, columns or Columns(), options, may_be_one=True):
            members, problems = members + in_table[0], problems + in_table[1]
            continue
        try:
            members.append(_member(locate(path), str(path), str(path), subject_pattern, options))
        except ValueError as error:
            problems.append(Message(message_of(error), path=path))
    distinct = {(m.path.resolve(), m.options["channel"], m.in_table and m.name): m for m in members}
    return list(distinct.values()), problems


def _folder_members(
    root: Path,
    options: dict[str, Any],
    labels: Path | None,
    pattern: str | None,
    classes: Sequence[Any],
) -> tuple[list[Member], list[Message]]:
    files = data_files(root)
    if (table := find_table(root, labels)) and pattern is None:
        files = [path for path in files if path.resolve() != table.resolve()]
        return members_from_table(table, root, files, options, needs_labels=False)
    if pattern is None and (subjects := bids_files(root, files)):
        return bids_members(root, subjects, options, needs_labels=False)
    paths = [path for path in recording_files(files) if path != table]
    if not paths:
        cause = "it holds no recording in a supported format. Check the path."
        return [], [Message(cause, path=root)]
    folders = {p.parent for p in paths if not (RECORD_NAME.fullmatch(p.stem) or mendeley_member(p))}
    pooled = subject_folders(folders if pattern is None else [], root)
    homes = {path: pooled.get(path.parent, path.parent) for path in paths}
    sizes, class_names = Counter(homes.values()), {str(c).casefold() for c in classes}
    shared = {
        folder
        for folder, size in sizes.items()
        if size > _MOST_OF_ONE_SUBJECT
        or folder.name.casefold() in class_names
        or (find_normal_label([folder.name]) and not folder.name.isdecimal())
    }
    members, problems = [], []
    for path in paths:
        name = path.as_posix()
        subject = name if homes[path] in shared else homes[path].as_posix()
        try:
            members.append(_member(path, name, subject, pattern, options))
        except ValueError as error:
            problems.append(Message(message_of(error), path=path))
    if lone := sorted({homes[m.path].name for m in members if m.subject == m.name}):
        cause = f"{', '.join(lone)}: this does not look like one subject's folder, so each file "
        cause += "counts as its own subject. To pool them, pass "
        message = Message(cause, Argument("subject_pattern"), " or ", Argument("labels"), ".")
        warnings.warn(message, RecordingWarning, stacklevel=2)
    warn_of_other_formats(root, files)
    return members, problems


def _member(
    path: Path, name: str, subject: str, pattern: str | None, options: dict[str, Any]
) -> Member:
    if known := mendeley_member(path):
        options = options | {k: v for k, v in known.options.items() if options.get(k) is None}
    if pattern is not None:
        if not (found := search_path(pattern, name)):
            cause = f"its path does not match {pattern}."
            raise ValueError(Message(cause, " Pass another ", Argument("subject_pattern"), "."))
        return Member(path, name, "", found, options)
    if record := RECORD_NAME.fullmatch(path.stem):
        return Member(path, path.stem, LABELS[record[2].upper()], record[1].upper(), options)
    return replace(known, options=options) if known else Member(path, name, "", subject, options)
