"""From a table's recordings to a cohort."""

import os
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd
from sklearn.utils import Bunch

from ..._containers._units import microvolts_per
from ..._messages import Argument, Message, message_of
from ..._parameters import fill_doc
from ..._runtime import recorded_warnings
from ...exceptions import LeakageWarning
from ...io._faults import naming
from ...io._recording import check_arguments, read_with_evidence
from .._cohort import Member, read_cohort
from .._label_columns import option_of, warn_if_near_miss
from .._label_table import NO_VALUE
from .._spellings import unify_spellings
from ._columns import Columns, ask_for, find_roles, is_plain_subject
from ._parts import Part, long_parts, wide_parts
from ._sheet import OTHER_ENDINGS, SHORTEST_RUN, TEXT_ENDINGS, Sheet, read_sheet
from ._tidying import as_text

Found = tuple[list[Member], list[Message]]


@fill_doc
def load_table(
    table: str | os.PathLike[str] | pd.DataFrame,
    *,
    label_column: str | None = None,
    subject_column: str | None = None,
    recording_column: str | list[str] | None = None,
    time_column: str | None = None,
    numbered_per_class: bool = False,
    fs: float | None = None,
    unit: str | None = None,
    channel: int | str | None = None,
    gain: float | None = None,
    on_error: str = "raise",
) -> Bunch:
    """Load a cohort from one table, with a row for each sample or for each recording.

    A *long* table has a row for each sample. A *wide* one has a row for each recording, and a
    numbered column for each of 100 samples or more, such as 0, 1, 2 or s1, s2, s3. In a DataFrame,
    one cell may also hold a recording's whole array. NaN, empty cells and long runs of zeros at
    either end of a recording are padding, and are cut off.

    Usual headings, such as patient, diagnosis, trial and time, are recognised. Otherwise the error
    names the argument to pass. Columns fs, unit and gain replace those arguments for their
    recording. Other columns that are constant within a recording become its metadata.

    Parameters
    ----------
    table : path-like or DataFrame
        A file may be text with a header, also gzipped; .xlsx, whose sheets are joined;
        or .parquet, if pyarrow is installed.
    label_column, subject_column : str, optional
        The headings of the class and of the subject.
    recording_column : str or list of str, optional
        The columns that tell a subject's recordings apart. A clock that starts again does so too.
    time_column : str, optional
        The heading of a long table's times, which give the sampling rate.
    numbered_per_class : bool, default=False
        Whether subject numbers start again in each class. Groups then read "class/subject".
        Otherwise a subject with two labels is an error.
    %(reading)s
    %(on_error)s

    Returns
    -------
    %(returns_cohort)s

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from skmuap.datasets import load_table
    >>> wide = pd.DataFrame(np.random.default_rng(0).normal(0, 50, (2, 1000)))
    >>> wide["patient"], wide["diagnosis"] = ["P1", "P2"], ["ALS", "NOR"]
    >>> cohort = load_table(wide, fs=10_000, unit="uV")
    >>> cohort.data[0], cohort.target.tolist()
    (Recording('P1', 0.1 s at 10000 Hz), ['ALS', 'NOR'])
    """
    if not isinstance(table, str | os.PathLike | pd.DataFrame):
        raise ValueError(f"table must be a path or a pandas DataFrame; got {type(table).__name__}.")
    check_arguments(fs, unit, gain)
    source = table if isinstance(table, pd.DataFrame) else Path(table)
    path = Path("the table") if isinstance(source, pd.DataFrame) else source
    columns = Columns(label_column, subject_column, recording_column, time_column)
    options = {"fs": fs, "unit": unit, "channel": channel, "gain": gain}
    with naming(path):
        if path.is_dir():
            raise ValueError("this is a folder. Name a file, or use load_folder.")
        if (sheet := read_sheet(source, columns, channel)) is None:
            cause = "no header in it names the label or the subject. Add a header, or pass "
            named = Argument("label_column"), " and ", Argument("subject_column")
            raise ValueError(Message(cause, *named, " with the headings that it has."))
        members, problems = _members(path, sheet, columns, options, needs_labels=True)
    unify_spellings(members, numbered_per_class)
    return read_cohort(members, problems, False, on_error)


def members_if_table(
    path: Path, columns: Columns, options: dict[str, Any], *, may_be_one: bool = False
) -> Found | None:
    """The recordings in a table, with any labels; or None for a file that is one recording.

    With ``may_be_one``, a single subject's rows are a table too, if only that reads them.
    """
    is_surely_table = any(columns.given(role) for role in columns._fields)
    is_surely_table |= path.suffix.lower() in OTHER_ENDINGS
    if not (path.is_file() and (is_surely_table or path.name.lower().endswith(TEXT_ENDINGS))):
        return None
    with naming(path):
        try:
            sheet = read_sheet(path, columns, options["channel"])
        except ValueError:
            if is_surely_table:
                raise
            return None  # the reader of recordings will say what is wrong
        if sheet is None and is_surely_table:
            raise ValueError("no header in it names the label, the subject or the recording.")
        if sheet is None:
            return None
        if is_surely_table or _holds_several(sheet):
            return _members(path, sheet, columns, options, needs_labels=False)
        has_parts = _has_parts(sheet)
        if not (has_parts or may_be_one) or _reads_as_recording(path, options):
            return None
        try:
            return _members(path, sheet, columns, options, needs_labels=False)
        except ValueError:
            if has_parts:
                raise
            return None


def _holds_several(sheet: Sheet) -> bool:
    subjects = filter(is_plain_subject, find_roles(list(sheet.frame), Columns())["subject"])
    return sheet.signals is not None or any(_varies(sheet.frame[h]) for h in subjects)


def _has_parts(sheet: Sheet) -> bool:
    """These may be recordings. But one recording, too, may number its stretches as trials."""
    roles = find_roles(list(sheet.frame), Columns())
    is_described = any(map(is_plain_subject, roles["subject"])) or bool(roles["label"])
    keys = roles["subject"] + roles["recording"]
    return is_described and any(_varies(sheet.frame[h]) for h in keys)


def _varies(column: pd.Series) -> bool:
    kinds = {as_text(cell).casefold() for cell in column.unique()} - NO_VALUE
    return 1 < len(kinds) < len(column) / SHORTEST_RUN


def _reads_as_recording(path: Path, options: dict[str, Any]) -> bool:
    try:
        with recorded_warnings():
            read_with_evidence(path, **options)
    except ValueError:
        return False
    return True


def _members(
    path: Path, sheet: Sheet, columns: Columns, options: dict[str, Any], *, needs_labels: bool
) -> Found:
    if sheet.frame.empty and not sheet.signals:
        raise ValueError("it has no rows below its header. Check that this is the right table.")
    roles = _settled(sheet, find_roles(list(sheet.frame), columns), needs_labels)
    if sheet.signals is None:
        parts = long_parts(sheet, roles, options["channel"], columns.recording is not None)
    else:
        parts = wide_parts(sheet, roles, options["channel"])
    if roles["subject"] and columns.subject is None:
        _question_a_vague_subject(roles, parts, list(sheet.frame))
    described = [h for h in sheet.frame if not any(h in own for own in roles.values())]
    for heading in described:
        cells = [part.cells[heading] for part in parts if heading in part.cells]
        warn_if_near_miss(heading, cells, [role for role, own in roles.items() if own])
    members, problems = [], []
    for part, name in zip(parts, _names(path, parts, roles), strict=True):
        try:
            members.append(_member(path, name, part, roles, options, needs_labels))
        except ValueError as error:
            problems.append(Message(message_of(error), path=f"{name} in {path}"))
    return members, problems


def _settled(sheet: Sheet, roles: dict[str, list[str]], needs_labels: bool) -> dict[str, list[str]]:
    """The roles, with one column at most for the label and one for the subject."""
    frame, headings = sheet.frame, list(sheet.frame)
    roles["unit"] = [
        h for h in roles["unit"] if any(microvolts_per(as_text(c)) for c in frame[h].unique())
    ]
    for role in ("label", "subject"):
        found = roles[role]
        if found[1:] and len(frame[found].drop_duplicates()) > frame[found].nunique().min():
            raise ask_for(role, f"{found[0]!r} and {found[1]!r} may each be the {role}.", headings)
        roles[role] = found[:1]
    if needs_labels and not roles["label"]:
        raise ask_for("label", "no heading says which column is the label.", headings)
    if not roles["subject"]:
        taken = {name for role, own in roles.items() if role != "recording" for name in own}
        if sheet.signals is None or set(headings) - taken:
            problem = "no heading says which column is the subject. If every recording is from a "
            problem += "different subject, the column of the recording serves."
            raise ask_for("subject", problem, headings)
        message = "nothing says which subject each row is from, so each counts as its own. If a "
        message += "subject has several, scores will be inflated: add a column 'subject'."
        warnings.warn(message, LeakageWarning, stacklevel=2)
    return roles


def _question_a_vague_subject(
    roles: dict[str, list[str]], parts: list[Part], headings: list[str]
) -> None:
    """An "id" may number the recordings, and a "group" may be the class."""
    (heading,) = roles["subject"]
    n_subjects, n_labels = (
        len({part.cells.get(name) for part in parts for name in roles[role]})
        for role in ("subject", "label")
    )
    if not (is_plain_subject(heading) or n_labels < n_subjects < len(parts)):
        raise ask_for("subject", f"its column {heading!r} may or may not be the subject.", headings)


def _names(path: Path, parts: list[Part], roles: dict[str, list[str]]) -> list[str]:
    """The recordings' own names if they have any; or else their subjects', with what differs."""
    if not roles["subject"]:
        return [f"{path.name}/row {number}" for number in range(1, len(parts) + 1)]
    own = ["-".join(part.cells.get(key, "") for key in part.keys) for part in parts]
    if all(name and not name.isdecimal() for name in own) and len(set(own)) == len(own):
        return own
    subjects = [part.cells[roles["subject"][0]] or "no subject" for part in parts]
    names = [s if name in ("", s) else f"{s}-{name}" for s, name in zip(subjects, own, strict=True)]
    totals, seen = Counter(names), Counter[str]()
    for index, name in enumerate(names):
        seen[name] += 1
        names[index] = name if totals[name] == 1 else f"{name}-{seen[name]}"
    return names


def _member(
    path: Path,
    name: str,
    part: Part,
    roles: dict[str, list[str]],
    options: dict[str, Any],
    needs_labels: bool,
) -> Member:
    cells, values = dict(part.cells), {"subject": name, "label": ""}
    for role in ("subject", "label", "fs", "unit", "gain"):
        for heading in roles[role][:1]:
            if heading not in part.cells:
                raise ValueError(f"its {heading!r} changes from row to row. Give it one {role}.")
            values[role] = "" if part.cells[heading].casefold() in NO_VALUE else part.cells[heading]
            cells.pop(heading, None)
    if lacking := [r for r in ("subject", "label")[: 1 + needs_labels] if not values[r]]:
        raise ValueError(f"it has no {' or '.join(lacking)}. Fill that in, in each of its rows.")
    own = {r: option_of(r, values[r], roles[r][0]) for r in ("fs", "unit", "gain") if values.get(r)}
    return Member(
        path, name, values["label"], values["subject"], options | own, cells, part.channel
    )
