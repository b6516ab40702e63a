"""A user's own cohort."""

import os
import re
import unicodedata
import warnings
from collections import Counter, defaultdict
from pathlib import Path

from sklearn.utils import Bunch

from .._messages import Argument, Message, counted, in_brief
from .._parameters import fill_doc
from ..exceptions import LeakageWarning, RecordingWarning
from ..io._recording import ending_of, recording_files
from ._annotated import SAVED_ENDINGS
from ._bids import bids_files, bids_members
from ._cohort import Member, files_below, read_cohort
from ._label_table import members_from_table
from ._paths import members_from_paths

_NOT_DATA = re.compile(
    r"(readme|licen[sc]e|records|sha\d*sums)(\..*)?|thumbs\.db|desktop\.ini", re.I
)


@fill_doc
def load_folder(
    folder: str | os.PathLike[str],
    labels: str | os.PathLike[str] | None = None,
    *,
    label_column: str | None = None,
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
    """Load a cohort that is sorted into class folders, listed in a table, or laid out as BIDS.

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
    label_column : str, optional
        The table's column that holds the label, where its heading does not say so.
    label_pattern, subject_pattern : str, optional
        Regular expressions, searched in each file's path below ``folder`` (written with "/").
        Their first group is the label or the subject.
    numbered_per_class : bool, default=False
        Whether subject numbers start again in each class. Groups then read "class/subject".
        Otherwise a subject with two labels is an error.
    %(reading)s
    %(lazy)s
    %(on_error)s

    Returns
    -------
    %(returns_cohort)s
    """
    root = Path(folder)
    files = data_files(root)
    options = {"fs": fs, "unit": unit, "channel": channel, "gain": gain}
    table = find_table(root, labels)
    if table is None and not label_pattern and (subjects := bids_files(root, files)):
        members, problems = bids_members(root, subjects, options, label_column)
        files = [
            path
            for path in files
            if path.parent.name == "emg"
            and "_emg." in path.name
            and path.suffix != ".json"
            and path.relative_to(root).parts[0].startswith("sub-")
        ]
    elif table is None and label_column:
        cause = Argument("label_column"), " needs a table. Pass one as ", Argument("labels"), "."
        raise ValueError(Message(*cause, path=root))
    elif table is None:
        members, problems = members_from_paths(root, files, label_pattern, subject_pattern, options)
    elif label_pattern or subject_pattern:
        raise ValueError(f"{table} gives the labels and subjects. Leave the patterns out.")
    else:
        files = [path for path in files if path.resolve() != table.resolve()]
        members, problems = members_from_table(
            table, root, files, options, label_column=label_column
        )
    warn_of_unused(root, files, members, table)
    _unify_spellings(members, numbered_per_class)
    if (
        table is not None
        and len({m.label for m in members}) > 2
        and all(m.label == m.subject for m in members)
    ):
        raise ValueError(
            f"{table}: its labels are its subjects. Put each one's diagnosis in the label column."
        )
    return read_cohort(members, problems, lazy, on_error)


def data_files(root: Path) -> list[Path]:
    files = [path for path in files_below(root) if not path.name.endswith(SAVED_ENDINGS)]
    return [path for path in files if not _NOT_DATA.fullmatch(path.name)]


def find_table(root: Path, labels: str | os.PathLike[str] | None) -> Path | None:
    if labels is not None:
        return (
            Path(labels) if Path(labels).exists() or not (root / labels).exists() else root / labels
        )
    found = [p for p in sorted(root.iterdir()) if p.name.lower() in ("labels.csv", "labels.xlsx")]
    if len(found) > 1:
        cause = f"{root} holds {found[0].name} and {found[1].name}."
        raise ValueError(Message(cause, " Pass one as ", Argument("labels"), "."))
    return found[0] if found else None


def warn_of_unused(
    root: Path, files: list[Path], members: list[Member], table: Path | None
) -> None:
    if table is None:
        stems = {path.with_suffix("") for path in files if ending_of(path)}
        unused = [p for p in files if not ending_of(p) and p.with_suffix("") not in stems]
    else:
        listed = {member.path.resolve() for member in members}
        unused = [p for p in recording_files(files) if p.resolve() not in listed]
    if unused:
        names = ", ".join(path.relative_to(root).as_posix() for path in unused[:5])
        reason = "a supported format" if table is None else f"a row in {table.name}"
        count = counted(len(unused), "file was", "files were")
        message = f"{root}: {count} not loaded, for lack of {reason}: {names}"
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
        cause = f"These subjects have more than one label: {in_brief(torn)}. "
        remedy = "Correct the labels, or if numbers start again in each class, pass "
        raise ValueError(Message(cause, remedy, Argument("numbered_per_class", "True"), "."))
    if alike := [sorted(names) for names in by_number.values() if len(names) > 1]:
        message = f"These count as different subjects, but may be the same: {in_brief(alike)}."
        warnings.warn(message, LeakageWarning, stacklevel=3)


def _usual_spellings(texts: list[str]) -> list[str]:
    tidy = [unicodedata.normalize("NFC", " ".join(text.split())) for text in texts]
    usual: dict[str, str] = {}
    for text, _ in Counter(tidy).most_common():
        usual.setdefault(text.casefold(), text)
    return [usual[text.casefold()] for text in tidy]
