"""A user's own cohort."""

import os
import re
from contextlib import suppress
from pathlib import Path

from sklearn.utils import Bunch

from .._messages import Argument, Message
from .._parameters import fill_doc
from ..io._faults import MissingFileError
from ..io._recording import ending_of
from ._annotated import SAVED_ENDINGS
from ._bids import bids_files, bids_members
from ._cohort import files_below, read_cohort, warn_of_unused
from ._label_table import members_from_table
from ._own_split import note_splits
from ._paths import members_from_paths
from ._spellings import unify_spellings

_NOT_DATA = re.compile(
    r"(readme|licen[sc]e|records|sha\d*sums)(\..*)?|thumbs\.db|desktop\.ini", re.I
)
_OUR_HEADER = re.compile(
    rb"time_s,unit\s*$|recording,subject,(\w+,)*(prediction|unit_from_1|interference__\w+),"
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
    warning. Folders such as ``train`` and ``test`` are neither, and give the cohort's ``cv``.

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
    if root.is_file():
        raise MissingFileError(f"{root} is no folder. For a cohort in one table, use load_table.")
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
    if table is None:
        warn_of_other_formats(root, files)
    unify_spellings(members, numbered_per_class)
    note_splits([member.name for member in members], [member.metadata for member in members])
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
    return [p for p in files if not (_NOT_DATA.fullmatch(p.name) or _is_our_output(p))]


def _is_our_output(path: Path) -> bool:
    """Firings, features or predictions that a command has written among the recordings."""
    with suppress(OSError):  # the reader will say what is wrong
        if path.suffix.lower() == ".csv":
            with path.open("rb") as file:
                return _OUR_HEADER.match(file.readline(1000)) is not None
    return False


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


def warn_of_other_formats(root: Path, files: list[Path]) -> None:
    stems = {path.with_suffix("") for path in files if ending_of(path)}
    unused = [p for p in files if not ending_of(p) and p.with_suffix("") not in stems]
    warn_of_unused(root, unused, "a supported format")
