"""Labels and subjects from where the files lie."""

import re
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any

from .._messages import Argument, Message, in_brief
from ..exceptions import LeakageWarning, RecordingWarning
from ..io._recording import recording_files
from ..metrics._diagnosis import find_normal_label
from ._cohort import Member
from ._own_split import level_of_splits, split_of, without_level

_PARENT_FOLDER = r"([^/]+)/[^/]+$"
_SUBJECT_NAME = re.compile(
    r"(p|s|pt|id|sub|subj|subject|pat|patient|participant|case)[-_ ]?\d+", re.I
)
_DIAGNOSIS = re.compile(r"^(nor|myo|als|neu)|(pathy|pathic|trophy|itis|osis|enia)\b", re.I)
# No study of needle EMG tells so many diagnoses apart.
_MOST_CLASSES = 10
_LONGEST_ABBREVIATION = 5
_A_TABLE = Message(Argument("labels"), " with a table of file, label and subject")


def members_from_paths(
    root: Path,
    files: list[Path],
    label_pattern: str | None,
    subject_pattern: str | None,
    options: dict[str, Any],
) -> tuple[list[Member], list[Message]]:
    names = {path: path.relative_to(root).as_posix() for path in recording_files(files)}
    if not names or not (label_pattern or any("/" in name for name in names.values())):
        cause = "no recording lies in a class folder below it. Sort the files into one folder per "
        raise ValueError(Message(cause, "class, or pass ", _A_TABLE, ".", path=root))
    is_inferred, split_level = label_pattern is None, level_of_splits(list(names.values()))
    if is_inferred:
        label_pattern, subject_pattern = _infer_patterns(
            list(names.values()), subject_pattern, split_level
        )
    if subject_pattern is None:
        cause = "nothing says which subject each file is from, so each counts as its own. If a "
        cause += "subject has several, scores will be inflated: pass "
        ways = Argument("subject_pattern"), " or ", Argument("labels"), ". "
        classes = "A file's class is its own folder, unless you pass ", Argument("label_pattern")
        message = Message(cause, *ways, *classes, ".", path=root)
        warnings.warn(message, LeakageWarning, stacklevel=3)
    members, problems = [], []
    for path, name in names.items():
        split = split_of(name, split_level)
        plain = without_level(name, split_level) if split and not label_pattern else name
        label = search_path(label_pattern or _PARENT_FOLDER, plain)
        subject = name if subject_pattern is None else search_path(subject_pattern, name)
        if label and subject:
            members.append(Member(path, name, label, subject, options))
        else:
            lacking = "subject" if label else "label"
            pattern = subject_pattern if label else label_pattern or _PARENT_FOLDER
            cause = f"its path gives no {lacking}, since it does not match {pattern}. "
            other = "Move it, or pass another ", Argument(f"{lacking}_pattern"), "."
            table = " If it is a table of labels, pass it as ", Argument("labels"), "."
            problems.append(Message(cause, *other, *(() if "/" in name else table), path=path))
    if is_inferred:
        _question_labels_that_are_subjects(root, members)
    remedy = _naming(label_pattern, subject_pattern)
    strays = _folders_that_are_no_class(root, members, remedy) if is_inferred else {}
    problems += [Message(strays[m.label], path=m.path) for m in members if m.label in strays]
    return [member for member in members if member.label not in strays], problems


def _naming(label_pattern: str | None, subject_pattern: str | None) -> Message:
    """The arguments for this layout. Given a label's pattern, no subject's is inferred."""
    if not (label_pattern and subject_pattern):
        return Message(Argument("label_pattern"))
    label = Argument("label_pattern", repr(label_pattern))
    return Message(label, " and ", Argument("subject_pattern", repr(subject_pattern)))


def _folders_that_are_no_class(
    root: Path, members: list[Member], remedy: Message
) -> dict[str, Message]:
    """Those that are unlike the classes beside them, as one of rejects is. One sign only warns."""
    subjects = defaultdict(set)
    for member in members:
        subjects[member.label].add(member.subject.casefold())
    strays = {}
    for label, own in subjects.items():
        others = {name: len(each) for name, each in subjects.items() if name != label}
        is_nested = own <= {name.casefold() for name in others}
        if len(others) < 2 or (_is_named_as_class(label) and not is_nested):
            continue
        is_odd = all(map(_is_named_as_class, others)) or (
            not label[0].isupper() and all(name[0].isupper() for name in others)
        )
        signs = {
            "its folders are named as the other classes are": is_nested,
            "it has one subject where the others have several": len(own)
            == 1
            < min(others.values()),
            "its name is unlike the others'": is_odd,
        }
        if not (found := [sign for sign, holds in signs.items() if holds]):
            continue
        cause = f"the folder {label!r} may be no class: {', and '.join(found)}. Move it away; "
        message = Message(cause, "or if it is a class, say so with ", remedy, ".")
        if is_nested or found[1:]:
            strays[label] = message
        else:
            warnings.warn(Message(message, path=root), RecordingWarning, stacklevel=4)
    return strays


def _is_named_as_class(name: str) -> bool:
    """As one of our classes is, as a disease is, or by an abbreviation such as "CIDP"."""
    is_ours = _DIAGNOSIS.search(name) or find_normal_label([name])
    return bool(is_ours) or (name.isupper() and len(name) <= _LONGEST_ABBREVIATION)


def _infer_patterns(
    names: list[str], subject_pattern: str | None, split_level: int | None
) -> tuple[str | None, str | None]:
    nested = _nested_patterns(names, split_level)
    if subject_pattern is None:
        return nested
    # The user's pattern may pick out the very folder that would otherwise be the class.
    pairs = [(search_path(subject_pattern, n), search_path(_PARENT_FOLDER, n)) for n in names]
    is_subject = [subject in folder for subject, folder in pairs if subject and folder]
    if is_subject and all(is_subject):
        return nested[0], subject_pattern
    if nested[0] and nested[1]:
        subjects = [search_path(subject_pattern, name) for name in names]
        folders = [search_path(nested[1], name) or "" for name in names]
        if all(
            subject and subject in folder for subject, folder in zip(subjects, folders, strict=True)
        ):
            return _above_or_below(names, subjects, nested[0]), subject_pattern
    return None, subject_pattern


def _above_or_below(names: list[str], subjects: list[str | None], above: str) -> str | None:
    """The label's pattern, where folders lie both above and below each subject's."""
    below = [search_path(_PARENT_FOLDER, name) for name in names]
    # A class parts the subjects, which a visit or a muscle need not do.
    if len(set(below)) == 1 or len(set(zip(subjects, below, strict=True))) > len(set(subjects)):
        return above
    cause = f"Each file's own folder ({in_brief(sorted(set(map(str, below))))}) is taken as its "
    cause += "class. If the class is the folder above the subject's, pass "
    message = Message(cause, Argument("label_pattern", repr(above)), ".")
    warnings.warn(message, RecordingWarning, stacklevel=5)
    return None


def _question_labels_that_are_subjects(root: Path, members: list[Member]) -> None:
    labels = sorted({member.label for member in members})
    cause = f"the folders {in_brief(labels)} would be the classes, but they look like subjects. "
    message = Message(cause, "Pass ", _A_TABLE, ", or ", Argument("label_pattern"), ".", path=root)
    are_named_so = all(map(_SUBJECT_NAME.fullmatch, labels))
    if len(labels) > 1 and (are_named_so or all(m.label == m.subject for m in members)):
        raise ValueError(message)
    has_one_each = len({member.subject for member in members}) == len(labels) > 3
    if len(labels) > _MOST_CLASSES or has_one_each:
        warnings.warn(message, LeakageWarning, stacklevel=4)


def _nested_patterns(names: list[str], split_level: int | None) -> tuple[str | None, str | None]:
    """Patterns for label and subject, if most files lie in ``class/subject/`` but for a split."""
    paths = [without_level(name, split_level).split("/")[:-1] for name in names]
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
    levels = [level for level in range(shared + 3) if level != split_level]
    label, subject = ("^" + "[^/]+/" * level + "([^/]+)/" for level in levels[shared:][:2])
    return label, subject


def search_path(pattern: str, name: str) -> str | None:
    try:
        match = re.search(pattern, name)
    except re.error as error:
        raise ValueError(
            f"The pattern {pattern!r} is not a valid regular expression: {error}."
        ) from None
    return match and (match[min(1, match.re.groups)] or "").strip()
