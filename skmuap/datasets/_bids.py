"""Cohorts in the Brain Imaging Data Structure: ``sub-01/emg/…`` and ``participants.tsv``."""

import json
import re
import warnings
from pathlib import Path
from typing import Any

from .._containers._units import microvolts_per
from .._messages import Argument, Message, message_of
from ..exceptions import RecordingWarning
from ..io._faults import damage_as_value_error, naming
from ..io._parsing._decoding import read_string
from ..io._parsing._dialect import to_number
from ..io._parsing._tables import read_table
from ..io._recording import recording_files
from ._cohort import Member
from ._label_table import NO_VALUE

_RECORDING = re.compile(r"(sub-[^/]+)/(ses-[^/]+/)?emg/[^/]+_emg\.[^/]+")
_LABEL_COLUMNS = ("label", "diagnosis", "group", "class", "condition")


def bids_files(root: Path, files: list[Path]) -> dict[Path, str]:
    """Each recording's subject. It is empty for a folder that is not laid out so."""
    matches = {
        p: _RECORDING.fullmatch(p.relative_to(root).as_posix()) for p in recording_files(files)
    }
    return {path: match[1] for path, match in matches.items() if match}


def bids_members(
    root: Path,
    subjects: dict[Path, str],
    options: dict[str, Any],
    label_column: str | None = None,
    needs_labels: bool = True,
) -> tuple[list[Member], list[Message]]:
    table, participants, column = root / "participants.tsv", {}, None
    if needs_labels:
        with naming(table):
            participants = {
                row["participant_id"].removeprefix("sub-"): row
                for row in _rows(table, "participant_id")
            }
            column = _label_column(list(participants.values()), label_column)
    members, problems = [], []
    for path, subject in subjects.items():
        row = dict(participants.get(subject.removeprefix("sub-"), {}))
        label = row.pop(column, "") if column else ""
        row.pop("participant_id", None)
        try:
            if needs_labels and label.casefold() in NO_VALUE:
                raise ValueError(f"{table.name} gives {subject} no {column}. Fill it in.")
            own = _from_sidecars(root, path, options)
            members.append(
                Member(path, path.relative_to(root).as_posix(), label, subject, own, row)
            )
        except ValueError as error:
            problems.append(Message(message_of(error), path=path))
    return members, problems


def _rows(table: Path, first: str) -> list[dict[str, str]]:
    rows = read_table(table, lambda cells: first in cells)
    if rows is None:
        raise ValueError(f"{table.name} needs a header with the column {first}.")
    return [dict(zip(rows[0][1], cells, strict=False)) for _, cells in rows[1:]]


def _label_column(rows: list[dict[str, str]], wanted: str | None) -> str:
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    spellings = [wanted.casefold()] if wanted else _LABEL_COLUMNS
    found = [heading for heading in headings if heading.casefold() in spellings]
    if len({tuple(row.get(heading) for row in rows) for heading in found}) != 1:
        cause = f"no single one of its columns ({', '.join(headings)}) is plainly the diagnosis."
        raise ValueError(Message(cause, " Pass one as ", Argument("label_column"), "."))
    return found[0]


def _from_sidecars(root: Path, path: Path, options: dict[str, Any]) -> dict[str, Any]:
    """Return the reading options from the sidecars, for those that the user did not pass."""
    own, row = dict(options), {}
    if tables := _sidecars(root, path, "channels.tsv"):  # of tables, only the nearest counts
        rows = _rows(tables[-1], "name")
        emg = [row for row in rows if row.get("type", "").upper() == "EMG"]
        emg = [row for row in emg if not _is_bad(row)] or emg
        if own["channel"] is None and len(emg) == 1 < len(rows):
            own["channel"] = emg[0]["name"]
        chosen = (
            r for i, r in enumerate(rows) if len(rows) == 1 or own["channel"] in (i, r["name"])
        )
        row = next(chosen, {})
    if _is_bad(row):
        message = f"{path}: {tables[-1].name} marks the channel {row['name']!r} as bad."
        warnings.warn(f"{message} It is read all the same.", RecordingWarning, stacklevel=4)
    if own["unit"] is None and microvolts_per(row.get("units", "")):
        own["unit"] = row["units"]
    if own["fs"] is None and (rate := to_number(row.get("sampling_frequency", ""), ".")) > 0:
        own["fs"] = rate
    for sidecar in _sidecars(root, path, "emg.json")[::-1]:  # a nearer one overrides single keys
        if own["fs"] is None:
            with damage_as_value_error(f"beside a readable {sidecar.name}"):
                own["fs"] = json.loads(read_string(sidecar)).get("SamplingFrequency")
    return own


def _is_bad(row: dict[str, str]) -> bool:
    return row.get("status", "").casefold() == "bad"


def _sidecars(root: Path, path: Path, suffix: str) -> list[Path]:
    """Those that apply, by the inheritance principle: from the top down to the recording's own."""
    entities = set(path.name.split("_")[:-1])
    folders = [root / folder for folder in path.relative_to(root).parents[::-1]]
    return [
        file
        for folder in folders
        for file in sorted(folder.glob(f"*{suffix}"), key=lambda file: file.name.count("_"))
        if set(file.name.split("_")) - entities == {suffix}
    ]
