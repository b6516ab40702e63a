"""Tables that give each file its label and subject."""

import math
import unicodedata
from pathlib import Path
from typing import Any

from ..io._channel import naming
from ..io._dialect import to_number
from ..io._headings import words
from ..io._recording import ending_of, locate
from ..io._tables import read_table
from ._cohort import Member

_HEADINGS = {
    "file": ("file", "filename", "path", "filepath", "recording", "record"),
    "label": ("label", "class", "diagnosis", "target"),
    "subject": ("subject", "subjectid", "patient", "patientid", "participant", "participantid"),
    "fs": ("fs", "fshz", "samplingrate", "samplingratehz"),
    "unit": ("unit",),
    "channel": ("channel",),
    "gain": ("gain",),
}
_REQUIRED = ("file", "label", "subject")
_NO_VALUE = {"", "nan", "n/a", "na", "null", "#n/a", "#ref!", "#value!", "-", "?"}


def members_from_table(
    table: Path, folder: Path, files: list[Path], options: dict[str, Any], needs_labels: bool = True
) -> tuple[list[Member], list[str]]:
    """The rows whose file exists, and a message for each other row."""
    required = [role for role in _REQUIRED if needs_labels or role != "label"]
    with naming(table):
        rows = read_table(table, lambda cells: _columns(cells).keys() >= set(required))
        if rows is None or len(rows) < 2:
            raise ValueError(
                f"it needs a header with the columns {', '.join(required)}, and a row for "
                "each recording."
            )
        header = rows[0][1]
        columns = _columns(header)
        for role in required:
            if [words(heading) for heading in header].count(words(header[columns[role]])) > 1:
                raise ValueError(f"it has two columns headed {header[columns[role]]!r}. Keep one.")
    index = _index(folder, files)
    members, problems, repeats = [], [], []
    lines: dict[tuple[Path, Any], int] = {}
    for number, cells in rows[1:]:
        try:
            member = _member(header, columns, cells, folder, index, options, required)
        except ValueError as error:
            problems.append(f"{table}, line {number}: {error}")
            continue
        first = lines.setdefault((member.path.resolve(), member.options["channel"]), number)
        if first != number:
            repeats.append(f"{member.name} is listed twice, on lines {first} and {number}")
        members.append(member)
    if repeats:
        listing = "".join(f"\n- {problem}" for problem in problems)
        raise ValueError(f"{table}: {'; '.join(repeats)}. Keep one row for each file.{listing}")
    return members, problems


def _columns(header: list[str]) -> dict[str, int]:
    names = ["".join(words(heading)) for heading in header]
    return {
        role: names.index(next(name for name in spellings if name in names))
        for role, spellings in _HEADINGS.items()
        if set(spellings) & set(names)
    }


def _spelling(name: str) -> str:
    return unicodedata.normalize("NFC", name.replace("\\", "/")).casefold().removeprefix("./")


def _index(folder: Path, files: list[Path]) -> dict[str, set[Path]]:
    """Files by path or name, with or without the ending, in any letter case."""
    index: dict[str, set[Path]] = {}
    for path in files:
        if ending := ending_of(path):
            for name in (path.relative_to(folder).as_posix(), path.name):
                for spelling in (name, name[: -len(ending)]):
                    index.setdefault(_spelling(spelling), set()).add(path)
    return index


def _member(
    header: list[str],
    columns: dict[str, int],
    cells: list[str],
    folder: Path,
    index: dict[str, set[Path]],
    options: dict[str, Any],
    required: list[str],
) -> Member:
    if any(cells[len(header) :]):
        raise ValueError("it has more cells than the header. Quote text that holds a separator.")
    cells = cells + [""] * len(header)
    values = {role: cells[column] for role, column in columns.items()}
    if lacking := [role for role in required if values[role].casefold() in _NO_VALUE]:
        raise ValueError(f"the row {values['file']!r} has no {' or '.join(lacking)}. Fill it in.")
    path = _find(values["file"], folder, index)
    own = {role: _option(role, values[role]) for role in options if values.get(role)}
    name = path.relative_to(folder).as_posix() if path.is_relative_to(folder) else path.name
    others = {h: cells[i] for i, h in enumerate(header) if h and i not in columns.values()}
    return Member(path, name, values.get("label", ""), values["subject"], options | own, others)


def _find(name: str, folder: Path, index: dict[str, set[Path]]) -> Path:
    try:
        return locate(folder / name.replace("\\", "/"))
    except (ValueError, OSError) as error:
        candidates = sorted(index.get(_spelling(name), ()))
        if len(candidates) > 1:
            raise ValueError(
                f"{name!r} may be {candidates[0]} or {candidates[1]}. Give its path."
            ) from None
        if not candidates:
            raise ValueError(f"{name!r} is missing or unreadable in {folder}: {error}") from None
        return candidates[0]


def _option(role: str, text: str) -> Any:
    if role == "unit":
        return text
    if role == "channel":
        return int(text) if text.isdecimal() else text
    value = to_number(text, "," if "," in text and len(text.partition(",")[2]) != 3 else ".")
    if not 0 < value < math.inf:
        raise ValueError(f"{role} is {text!r}. Write a plain positive number, such as 20000.")
    return value
