"""Cohorts in the Brain Imaging Data Structure: ``sub-01/emg/…`` and ``participants.tsv``."""

import json
import re
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any

from .._containers._units import microvolts_per
from .._messages import Argument, Message, in_brief, message_of
from .._parameters import choose_channel
from .._runtime import recorded_warnings
from ..exceptions import RecordingWarning
from ..io._faults import naming
from ..io._parsing._decoding import read_string
from ..io._parsing._dialect import to_number
from ..io._parsing._tables import read_table
from ..io._recording import locate, open_file, recording_files
from ._cohort import Member
from ._label_table import NO_VALUE

_RECORDING = re.compile(r"(sub-[^/]+)/(ses-[^/]+/)?emg/[^/]+_emg\.[^/]+")
_LABEL_COLUMNS = ("label", "diagnosis", "group", "class", "condition")
# The standard's types of channel that are surely no EMG.
_OTHER_TYPES = re.compile(r"E[CEK]G|[HV]?EOG|ECOG|TRIG|RESP|GSR|TEMP|AUDIO|ACCEL|GYRO|SYSCLOCK")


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
    members, problems, pieced = [], [], defaultdict(list)
    for path, subject in subjects.items():
        row = dict(participants.get(subject.removeprefix("sub-"), {}))
        label = row.pop(column, "") if column else ""
        row.pop("participant_id", None)
        try:
            if needs_labels and label.casefold() in NO_VALUE:
                raise ValueError(f"{table.name} gives {subject} no {column}. Fill it in.")
            own = _from_channels(root, path, options)
            fields = _fields(root, path, has_rate=own["fs"] is not None)
            own["fs"] = fields.get("SamplingFrequency") if own["fs"] is None else own["fs"]
        except (ValueError, OSError) as error:
            problems.append(Message(message_of(error), path=path))
            continue
        members.append(Member(path, path.relative_to(root).as_posix(), label, subject, own, row))
        if (kind := str(fields.get("RecordingType")).casefold()) in ("epoched", "discontinuous"):
            pieced[kind].append(members[-1])
            epoch_s = to_number(str(fields.get("EpochLength")), ".")
            members[-1].epoch_s = epoch_s if kind == "epoched" and epoch_s > 0.05 else None
    _warn_of_pieces(root, pieced)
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


def _from_channels(root: Path, path: Path, options: dict[str, Any]) -> dict[str, Any]:
    """Return the reading options from channels.tsv, for those that the user did not pass."""
    own, row = dict(options), {}
    if tables := _sidecars(root, path, "channels.tsv"):  # of tables, only the nearest counts
        rows = _rows(tables[-1], "name")
        emg = [row for row in rows if row.get("type", "").upper() == "EMG"]
        emg = [row for row in emg if not _is_bad(row)] or emg
        if own["channel"] is None and len(emg) == 1 < len(rows):
            own["channel"] = emg[0]["name"]
        row = _row_of_channel(path, rows, own["channel"])
        _question(path, tables[-1].name, row, is_chosen=options["channel"] is not None)
    if own["unit"] is None and microvolts_per(row.get("units", "")):
        own["unit"] = row["units"]
    if own["fs"] is None and (rate := to_number(row.get("sampling_frequency", ""), ".")) > 0:
        own["fs"] = rate
    return own


def _row_of_channel(path: Path, rows: list[dict[str, str]], channel: Any) -> dict[str, str]:
    """The row that has the name of the channel which will be read; or else its position."""
    if len(rows) == 1 or channel is None:
        return rows[0] if len(rows) == 1 else {}
    with recorded_warnings():  # reading it will issue them
        channels = open_file(locate(path))[1]
        names = [each.name for each in channels]
        position = choose_channel(names, channel, [each.aliases for each in channels])
    wanted = {
        name.strip().casefold() for name in (names[position], channel) if isinstance(name, str)
    }
    by_name = (row for row in rows if row["name"].casefold() in wanted)
    return next(by_name, rows[position] if len(rows) == len(names) else {})


def _question(path: Path, table: str, row: dict[str, str], *, is_chosen: bool) -> None:
    kind, doubts = row.get("type", "").upper(), []
    if "EMG" not in kind and kind.casefold() not in NO_VALUE:
        doubts.append(f"{table} gives the channel {row['name']!r} the type {kind}, and not EMG.")
        if _OTHER_TYPES.fullmatch(kind) and not is_chosen:
            remedy = " Leave the file out; or to read it all the same, pass "
            raise ValueError(Message(doubts[0], remedy, Argument("channel"), "."))
    if _is_bad(row):
        doubts.append(f"{table} marks the channel {row['name']!r} as bad.")
    for doubt in doubts:
        warnings.warn(f"{path}: {doubt} It is read all the same.", RecordingWarning, stacklevel=5)


def _fields(root: Path, path: Path, has_rate: bool) -> dict[str, Any]:
    """Those of emg.json. A nearer one overrides single keys."""
    fields: dict[str, Any] = {}
    for sidecar in _sidecars(root, path, "emg.json"):
        try:
            fields |= json.loads(read_string(sidecar))
        except (ValueError, TypeError):
            cause = f"{sidecar.name} is not valid JSON, so its sampling rate is not used."
            if not has_rate:
                raise ValueError(
                    Message(cause, " Correct it, or pass ", Argument("fs"), ".")
                ) from None
            warnings.warn(f"{path}: {cause}", RecordingWarning, stacklevel=4)
    return fields


def _warn_of_pieces(root: Path, pieced: dict[str, list[Member]]) -> None:
    for kind, members in pieced.items():
        are_known = all(member.epoch_s for member in members)
        seams = (
            "The joints are marked as unusable, but"
            if are_known
            else "The joints are not known, so they may pass for MUAPs, and"
        )
        warnings.warn(
            f"{root}: the RecordingType of {in_brief([member.name for member in members])} is "
            f"{kind}, but each file is read as one recording. {seams} intervals between firings "
            "are wrong across them. It is safer to export each piece as a run of its own.",
            RecordingWarning,
            stacklevel=4,
        )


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
