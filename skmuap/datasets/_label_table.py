"""Tables that give each file its label and subject."""

import re
import unicodedata
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._messages import Bullets, Message, message_of
from ..exceptions import RecordingWarning
from ..io._faults import naming
from ..io._parsing._tables import read_table
from ..io._recording import ending_of, locate, recording_files
from ._cohort import Member, warn_of_unused
from ._label_columns import candidates, choose_columns, option_of

_REQUIRED = ("file", "label", "subject")
NO_VALUE = {"", "nan", "n/a", "na", "null", "#n/a", "#ref!", "#value!", "-", "?"}
# Other alphabets, read as Western, give runs of accents, or signs in the middle of words.
GARBLED = re.compile(
    r"[^\x00-\x7f]{3}|\ufffd|^[^\x00-\x7f]{2}$"
    r"|[a-zA-Z][¡-¬¯³¹¼-¿][a-zA-Z]|[a-z]{3}[¹³¿]|[a-z][ŠŽŒ][a-z]"
)


def members_from_table(
    table: Path,
    folder: Path,
    files: list[Path],
    options: dict[str, Any],
    needs_labels: bool = True,
    label_column: str | None = None,
) -> tuple[list[Member], list[Message]]:
    """The rows whose file exists, and a message for each other row."""
    required = [role for role in _REQUIRED if needs_labels or role != "label"]
    with naming(table):
        rows = read_table(
            table, lambda cells: candidates(cells, label_column).keys() >= set(required)
        )
        if rows is None or len(rows) < 2:
            raise ValueError(
                f"it needs a header with the columns {', '.join(required)}, and a row for "
                f"each recording{f', with the label in {label_column!r}' if label_column else ''}."
            )
        header = rows[0][1]
        body = [cells for _, cells in rows[1:]]
        columns = choose_columns(header, body, label_column)
        _check_encoding(table, body, columns)
    index = _index(folder, files)
    listed_names = ["".join(cells[columns["file"] :][:1]) for cells in body]
    index |= _moved(listed_names, folder, index)
    members, problems, repeats = [], [], []
    lines: dict[tuple[Path, Any], int] = {}
    listed: set[Path] = set()
    for number, cells in rows[1:]:
        with suppress(ValueError, IndexError):  # a row that lacks its label still lists its file
            listed.add(_find(cells[columns["file"]], folder, index).resolve())
        try:
            member = _member(header, columns, cells, folder, index, options, required)
        except ValueError as error:
            problems.append(Message(message_of(error), path=f"{table}, line {number}"))
            continue
        first = lines.setdefault((member.path.resolve(), member.options["channel"]), number)
        if first != number:
            repeats.append(f"{member.name} is listed twice, on lines {first} and {number}")
        members.append(member)
    if repeats:
        cause = f"{'; '.join(repeats)}. Keep one row for each file."
        raise ValueError(Message(cause, Bullets(problems), path=table))
    unlisted = [path for path in recording_files(files) if path.resolve() not in listed]
    warn_of_unused(folder, unlisted, f"a row in {table.name}")
    return members, problems


def _is_unicode(content: bytes) -> bool:
    return b"\0" in content or content.decode(errors="ignore").encode() == content


def _refuse_two_encodings(cells: set[str], is_unicode: bool) -> None:
    """Names that differ only in their accents may be one name, saved by two programs."""
    first_like: dict[str, str] = {}
    for cell in sorted(cells):
        outline = re.sub(r"[^\x00-\x7f]+|\?+", "?", cell.casefold())
        other = first_like.setdefault(outline, cell)
        is_suspect = not is_unicode or re.search(r"[ÃÂÅ][^\x00-\x7f]|[?\ufffd]", cell + other)
        if other.casefold() != cell.casefold() and is_suspect and re.search("[a-z]", outline):
            raise ValueError(
                f"{other!r} and {cell!r} may be one name in two encodings. Spell them alike, and "
                "save the table as 'CSV UTF-8'."
            )


def _check_encoding(table: Path, rows: list[list[str]], columns: dict[str, int]) -> None:
    """A table is too short to tell its code page from, so another alphabet's is not guessed."""
    is_unicode = table.suffix.lower() == ".xlsx" or _is_unicode(table.read_bytes())
    for index in (columns[name] for name in ("label", "subject") if name in columns):
        _refuse_two_encodings({"".join(row[index : index + 1]) for row in rows}, is_unicode)
    if is_unicode:
        return
    garbled = [
        (index, cell) for row in rows for index, cell in enumerate(row) if GARBLED.search(cell)
    ]
    needed = [cell for index, cell in garbled if index in columns.values()]
    if garbled:
        message = (
            f"its encoding is neither Unicode nor Western, so {[*needed, garbled[0][1]][0]!r} is "
            "garbled. Save it as 'CSV UTF-8' or as .xlsx."
        )
        if needed:
            raise ValueError(message)
        warnings.warn(message, RecordingWarning, stacklevel=2)


def _spelling(name: str) -> str:
    return (
        unicodedata.normalize("NFC", name.strip('"').replace("\\", "/"))
        .casefold()
        .removeprefix("./")
    )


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
    if lacking := [role for role in required if values[role].casefold() in NO_VALUE]:
        raise ValueError(f"the row {values['file']!r} has no {' or '.join(lacking)}. Fill it in.")
    path = _find(values["file"], folder, index)
    own = {
        role: option_of(role, values[role], header[columns[role]])
        for role in options
        if values.get(role)
    }
    name = path.relative_to(folder).as_posix() if path.is_relative_to(folder) else path.name
    others = {h: cells[i] for i, h in enumerate(header) if h and i not in columns.values()}
    return Member(path, name, values.get("label", ""), values["subject"], options | own, others)


def _find(name: str, folder: Path, index: dict[str, set[Path]]) -> Path:
    try:
        return locate(folder / name.replace("\\", "/"))
    except (ValueError, OSError) as error:
        matches = sorted(index.get(_spelling(name), ()))
        if len(matches) > 1:
            raise ValueError(
                f"{name!r} may be {matches[0]} or {matches[1]}. Give its path."
            ) from None
        if not matches:
            raise ValueError(f"{name!r} is missing or unreadable in {folder}: {error}") from None
        return matches[0]


def _moved(names: list[str], folder: Path, index: dict[str, set[Path]]) -> dict[str, set[Path]]:
    """For paths from elsewhere, the files whose path below the folder is their longest ending."""
    has_moved = not any(_spelling(name) in index for name in names)
    folders, found = {key.partition("/")[0] for key in index if "/" in key}, {}
    for name in map(_spelling, names):
        parts, is_absolute = name.split("/"), re.match(r"/|~|\w:", name)
        if name in index or not (has_moved or is_absolute):
            continue
        for start in range(1, len(parts)):
            own = index.get("/".join(parts[start:]), ())
            here = {
                path for path in own if len(path.relative_to(folder).parts) == len(parts) - start
            }
            # If the file's own folder is here too, it is the file that is missing.
            if here and not (start == len(parts) - 1 and parts[-2] in folders):
                found[name] = here
                break
    return found
