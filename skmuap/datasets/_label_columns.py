"""Which column of a label table holds what."""

import difflib
import math
import re
import warnings

from .._containers._units import microvolts_per
from .._messages import Argument, Message
from ..exceptions import RecordingWarning
from ..io._evidence import LOWEST_EMG_RATE_HZ
from ..io._parsing._dialect import to_number
from ..io._parsing._headings import words
from ..io._parsing._keys import parse_key

# The first spelling of each is its own name, which settles any doubt.
HEADINGS = {
    "file": "file|filename|path|filepath|recording|record",
    "label": "label|class|diagnosis|target",
    "subject": "subject|subjectid|patient|patientid|participant|participantid",
    "fs": "fs|(fs|sfreq|srate|sampl(e|ing)(rate|freq|frequency))(k?hz)?",
    "unit": "unit|units",
    "channel": "channel|chan|channelname",
    "gain": "gain",
}
_NEAR_MISSES = {
    "fs": ("rate", "ratehz", "sr", "hz", "freq", "frequency", "samplingrate", "samplerate"),
    "unit": ("unit", "emgunit", "signalunit"),
    "channel": ("channel", "ch", "emgchannel"),
    "gain": ("gain", "scale"),
}


def candidates(header: list[str], label_column: str | None = None) -> dict[str, list[int]]:
    names = ["".join(words(heading)) for heading in header]
    patterns = HEADINGS | (
        {"label": re.escape("".join(words(label_column)))} if label_column else {}
    )
    found = {}
    for role, pattern in patterns.items():
        matching = [index for index, name in enumerate(names) if re.fullmatch(pattern, name)]
        if matching:
            found[role] = [index for index in matching if names[index] == role] or matching
    return found


def choose_columns(
    header: list[str], rows: list[list[str]], label_column: str | None
) -> dict[str, int]:
    def cells(index: int) -> list[str]:
        return [[*row[index:], ""][0] for row in rows]

    columns = {}
    for role, (first, *others) in candidates(header, label_column).items():
        # "units" may as well count motor units.
        if words(header[first]) == ["units"] and not any(map(microvolts_per, cells(first))):
            continue
        if rivals := [header[index] for index in others if not _agree(cells(index), cells(first))]:
            cause = f"its columns {header[first]!r} and {rivals[0]!r} may each be the {role}. "
            choose = Message("Pass one as ", Argument("label_column"))
            remedy = choose if role == "label" else f"Keep only one named {role!r}"
            raise ValueError(Message(cause, remedy, "."))
        columns[role] = first
    for index, heading in enumerate(header):
        if index not in columns.values():
            warn_if_near_miss(heading, cells(index), list(columns))
    return columns


def warn_if_near_miss(heading: str, cells: list[str], roles: list[str]) -> None:
    """``roles`` are those that other columns have."""
    if cells and (meant := _nearly(heading, cells)) and meant not in roles:
        message = (
            f"its column {heading!r} is kept as metadata only. If it gives each file's "
            f"{meant}, rename it to {meant!r}."
        )
        warnings.warn(message, RecordingWarning, stacklevel=2)


def _nearly(heading: str, cells: list[str]) -> str | None:
    """The option that a column may be meant to give, though its heading is not one of ours."""
    if all(microvolts_per(cell) for cell in cells if cell) and any(len(c) > 1 for c in cells):
        return "unit"
    if words(heading) == ["units"]:
        return None
    if key := parse_key(heading):
        if key.kind == "rate" and key.name not in ("rate", "sampled"):
            return "fs"
        if key.name == "gain":
            return "gain"
    name = "".join(words(heading))
    for role, spellings in _NEAR_MISSES.items():
        if difflib.get_close_matches(name, spellings, cutoff=0.85):
            return role
    return None


def _agree(one: list[str], other: list[str]) -> bool:
    """Whether two columns part the rows alike, as a number and a name of the same thing do."""
    return len(set(one)) == len(set(other)) == len(set(zip(one, other, strict=True)))


def option_of(role: str, text: str, heading: str) -> float | int | str:
    if role == "unit":
        return text
    if role == "channel":
        return int(text) if text.isdecimal() else text
    in_khz = "".join(words(heading)).endswith("khz")
    if role == "fs" and (spelled := re.fullmatch(r"(.*\d)\s*(k?)hz", text, re.IGNORECASE)):
        text, in_khz = spelled[1], bool(spelled[2])
    text = re.sub(r"(?<=\d)[\s'’](?=\d{3}\b)", "", text)  # as in 20 000
    is_grouped = re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text) is not None
    value = to_number(text, "," if "," in text else ".")
    if role == "fs" and (in_khz or (is_grouped and value < LOWEST_EMG_RATE_HZ)):
        value *= 1000  # 20.000 is the same rate whether it is in kHz or has a thousands mark
    elif is_grouped and "," in text:
        raise ValueError(
            f"{role} is {text!r}, whose comma may be a thousands mark. Write it plainly."
        )
    elif role == "gain" and is_grouped and text.endswith("00"):
        message = f"gain is {text}, and was read as {value:g}. If that is wrong, write it plainly."
        warnings.warn(message, RecordingWarning, stacklevel=2)
    if not 0 < value < math.inf:
        raise ValueError(f"{role} is {text!r}. Write a plain positive number, such as 20000.")
    if role == "fs" and value < LOWEST_EMG_RATE_HZ:
        raise ValueError(
            f"fs is {text}, which is too low for EMG and may be in kHz. Write it in Hz."
        )
    return value
