"""Cohorts in the Brain Imaging Data Structure: ``sub-01/emg/…`` and ``participants.tsv``."""

import json
import re
from pathlib import Path
from typing import Any

from ..io._faults import damage_as_value_error, naming
from ..io._parsing._decoding import read_string
from ..io._parsing._tables import read_table
from ..io._recording import ending_of, recording_files
from ..io._units import microvolts_per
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
) -> tuple[list[Member], list[str]]:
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
            own = _from_sidecars(path, options)
            members.append(
                Member(path, path.relative_to(root).as_posix(), label, subject, own, row)
            )
        except ValueError as error:
            problems.append(f"{path}: {error}")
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
        raise ValueError(
            f"no single one of its columns ({', '.join(headings)}) is plainly the diagnosis. Pass "
            "one as label_column=."
        )
    return found[0]


def _from_sidecars(path: Path, options: dict[str, Any]) -> dict[str, Any]:
    """What the user left open. The reader refuses a sidecar that contradicts its recording."""
    stem, own = path.name[: -len(f"_emg{ending_of(path)}")], dict(options)
    if own["fs"] is None and (sidecar := path.with_name(f"{stem}_emg.json")).is_file():
        with damage_as_value_error(f"beside a readable {sidecar.name}"):
            own["fs"] = json.loads(read_string(sidecar)).get("SamplingFrequency")
    if (table := path.with_name(f"{stem}_channels.tsv")).is_file():
        rows = _rows(table, "name")
        emg = [row for row in rows if row.get("type", "").upper() == "EMG"]
        if own["channel"] is None and len(emg) == 1 < len(rows):
            own["channel"] = emg[0]["name"]
        chosen = [row for row in rows if len(rows) == 1 or row["name"] == own["channel"]]
        if own["unit"] is None and chosen and microvolts_per(chosen[0].get("units", "")):
            own["unit"] = chosen[0]["units"]
    return own
