"""A user's own cohort."""

import os
import re
import warnings
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

from sklearn.utils import Bunch

from .._parameters import fill_doc
from .._runtime import in_brief
from ..exceptions import LeakageWarning, RecordingWarning
from ..io._recording import ending_of, recording_files
from ._cohort import Member, files_below, read_cohort
from ._label_table import members_from_table

_PARENT_FOLDER = r"([^/]+)/[^/]+$"
_NOT_DATA = re.compile(
    r"(readme|licen[sc]e|records|sha\d*sums)(\..*)?|thumbs\.db|desktop\.ini", re.I
)


@fill_doc
def load_folder(
    folder: str | os.PathLike[str],
    labels: str | os.PathLike[str] | None = None,
    *,
    label_pattern: str | None = None,
    subject_pattern: str | None = None,
    numbered_per_class: bool = False,
    fs: float | None = None,
    unit: str | None = None,
    channel: int | str | None = None,
    gain: float | None = None,
    lazy: bool = False,
    on_error: str = "raise",
) -> Bunch:
    """Load a cohort that is sorted into class folders or listed in a table.

    Labels and subjects that differ only in letter case or surrounding spaces are the same.
    Without a table or patterns, ``class/subject/file`` gives both, and otherwise each file's
    folder is its class. Where nothing gives subjects, each file counts as its own, with a
    warning.

    Parameters
    ----------
    folder : path-like
        The folder that holds the recordings, at any depth.
    labels : path-like, optional
        A CSV or .xlsx table with the columns file (below ``folder``), label and subject.
        Columns fs, unit, channel and gain replace those arguments for their row; other
        columns become metadata. By default, ``labels.csv`` or ``labels.xlsx`` in ``folder``.
    label_pattern, subject_pattern : str, optional
        Regular expressions, searched in each file's path below ``folder`` (written with "/").
        Their first group is the label or the subject.
    numbered_per_class : bool, default=False
        Whether subject numbers start again in each class. Groups then read "class/subject".
        Otherwise a subject with two labels is an error.
    %(reading)s
    %(lazy)s
    on_error : {"raise", "skip"}, default="raise"
        Whether files that cannot be used, all named at once, are an error or a warning.

    Returns
    -------
    %(returns_cohort)s
    """
    root = Path(folder)
    files = data_files(root)
    options = {"fs": fs, "unit": unit, "channel": channel, "gain": gain}
    table = find_table(root, labels)
    if table is None:
        members, problems = _members_from_paths(
            root, files, label_pattern, subject_pattern, options
        )
    elif label_pattern or subject_pattern:
        raise ValueError(f"{table} gives the labels and subjects. Leave the patterns out.")
    else:
        files = [path for path in files if path.resolve() != table.resolve()]
        members, problems = members_from_table(table, root, files, options)
    warn_of_unused(root, files, members, table)
    _unify_spellings(members, numbered_per_class)
    return read_cohort(members, problems, lazy, on_error)


def data_files(root: Path) -> list[Path]:
    return [path for path in files_below(root) if not _NOT_DATA.fullmatch(path.name)]


def find_table(root: Path, labels: str | os.PathLike[str] | None) -> Path | None:
    if labels is not None:
        return (
            Path(labels) if Path(labels).exists() or not (root / labels).exists() else root / labels
        )
    found = [p for p in sorted(root.iterdir()) if p.name.lower() in ("labels.csv", "labels.xlsx")]
    if len(found) > 1:
        raise ValueError(f"{root} holds {found[0].name} and {found[1].name}. Pass one as labels=.")
    return found[0] if found else None


def _members_from_paths(
    root: Path,
    files: list[Path],
    label_pattern: str | None,
    subject_pattern: str | None,
    options: dict[str, Any],
) -> tuple[list[Member], list[str]]:
    names = {path: path.relative_to(root).as_posix() for path in recording_files(files)}
    if not names or not (label_pattern or any("/" in name for name in names.values())):
        raise ValueError(
            f"{root}: no recording lies in a class folder below it. Sort the files into one "
            "folder per class, or pass labels= with a table of file, label and subject."
        )
    if not (label_pattern or subject_pattern):
        label_pattern, subject_pattern = _nested_patterns(list(names.values()))
    if subject_pattern is None:
        warnings.warn(
            f"{root}: nothing says which subject each file is from, so each counts as its own. "
            "If a subject has several, scores will be inflated: pass subject_pattern= or labels=. "
            "A file's class is its own folder, unless you pass label_pattern=.",
            LeakageWarning,
            stacklevel=3,
        )
    members, problems = [], []
    for path, name in names.items():
        label = search_path(label_pattern or _PARENT_FOLDER, name)
        subject = name if subject_pattern is None else search_path(subject_pattern, name)
        if label and subject:
            members.append(Member(path, name, label, subject, options))
        else:
            lacking = "subject" if label else "label"
            pattern = subject_pattern if label else label_pattern or _PARENT_FOLDER
            problems.append(
                f"{path}: its path gives no {lacking}, since it does not match {pattern}. "
                f"Move it, or pass another {lacking}_pattern=."
            )
    return members, problems


def _nested_patterns(names: list[str]) -> tuple[str | None, str | None]:
    """Patterns for label and subject, if most files lie in ``class/subject/``."""
    paths = [name.split("/")[:-1] for name in names]
    deep = [parts for parts in paths if len(parts) >= 2]
    if 2 * len(deep) <= len(paths):
        return None, None
    shared = 0  # folders that hold the whole cohort, as an unpacked archive has
    while all(len(p) > shared + 2 for p in deep) and len({p[shared] for p in deep}) == 1:
        shared += 1
    pairs = {(parts[shared], parts[shared + 1]) for parts in deep}
    inner = [name.strip().casefold() for _, name in pairs]
    # In ``muscle/class/file`` the inner names recur, and have no number.
    are_subjects = len(set(inner)) == len(inner) or all(re.search(r"\d", name) for name in inner)
    if len({top for top, _ in pairs}) < 2 or not are_subjects:
        return None, None
    return "^" + "[^/]+/" * shared + "([^/]+)/", "^" + "[^/]+/" * (shared + 1) + "([^/]+)/"


def search_path(pattern: str, name: str) -> str | None:
    try:
        match = re.search(pattern, name)
    except re.error as error:
        raise ValueError(f"The pattern {pattern!r} is no regular expression: {error}.") from None
    return match and (match[min(1, match.re.groups)] or "").strip()


def warn_of_unused(
    root: Path, files: list[Path], members: list[Member], table: Path | None
) -> None:
    if table is None:
        stems = {path.with_suffix("") for path in files if ending_of(path)}
        unused = [p for p in files if not ending_of(p) and p.with_suffix("") not in stems]
    else:
        listed = {member.path.resolve() for member in members}
        unused = [p for p in files if ending_of(p) and p.resolve() not in listed]
    if unused:
        names = ", ".join(path.relative_to(root).as_posix() for path in unused[:5])
        reason = (
            "are in no format that is read" if table is None else f"have no row in {table.name}"
        )
        message = f"{root}: {len(unused)} files {reason}, and were not loaded: {names}"
        warnings.warn(message + (", ..." if len(unused) > 5 else "."), RecordingWarning, 3)


def _unify_spellings(members: list[Member], numbered_per_class: bool) -> None:
    labels = _usual_spellings([member.label for member in members])
    subjects = _usual_spellings([member.subject for member in members])
    labels_of, by_number = defaultdict(set), defaultdict(set)
    for member, label, subject in zip(members, labels, subjects, strict=True):
        member.label = label.upper() if label.upper() in ("NOR", "MYO", "ALS") else label
        member.subject = f"{member.label}/{subject}" if numbered_per_class else subject
        labels_of[member.subject].add(member.label)
        by_number[member.label, re.sub(r"^0+|\.0$", "", subject)].add(subject)
    if torn := [f"{s!r} ({', '.join(sorted(ls))})" for s, ls in labels_of.items() if len(ls) > 1]:
        raise ValueError(
            f"These subjects have more than one label: {in_brief(torn)}. Correct the labels, or "
            "if numbers start again in each class, pass numbered_per_class=True."
        )
    if alike := [sorted(names) for names in by_number.values() if len(names) > 1]:
        message = f"These count as different subjects, but may be the same: {in_brief(alike)}."
        warnings.warn(message, LeakageWarning, stacklevel=3)


def _usual_spellings(texts: list[str]) -> list[str]:
    tidy = [" ".join(text.split()) for text in texts]
    usual: dict[str, str] = {}
    for text, _ in Counter(tidy).most_common():
        usual.setdefault(text.casefold(), text)
    return [usual[text.casefold()] for text in tidy]
