"""The CSV exports of Delsys's EMGworks and Trigno Discover.

Each channel may have its own times, rate and length.
"""

import re
from functools import partial

import numpy as np

from ..._messages import counted
from .._channel import Channel, Rate, Samples, Statement, Unit
from .._parsing._blocks import complete, plain_number, read_block, separator_of
from .._parsing._dialect import split
from .._parsing._headings import unit_in
from .._parsing._timing import rate_of_times

_TIMES = re.compile(r"X ?\[s\](\.\d+)?|.*Time Series \(s\)")
_LABEL = re.compile(
    r"Label: (?P<name>.*?) Sampling frequency: (?P<rate>\S+) Number of points: (?P<count>\d+)"
    r"(?:.*? Unit: (?P<unit>\S+))?"
)
_NOTE = r'[\s,;"]*[\d.]+(,\d+)?([eE]-\d+)? ?(Hz|s)\b'
_HEADER_WITHIN_CHARACTERS = 200_000


def read_text(text: str) -> list[Channel] | None:
    head = text[:_HEADER_WITHIN_CHARACTERS]
    is_discover = head.startswith("Application:") and "Trigno Discover" in head[:100]
    if not (is_discover or "[" in head):
        return None
    pattern = (
        r"^(?!.*sensor mode).*\((?:[mµu]?V|s|[\d.,]+ ?Hz)\).*$"
        if is_discover
        else r'^"?X ?\[s\].*$'
    )
    if not (match := re.search(pattern, head, re.MULTILINE)):
        return None
    separator, above = separator_of(match[0]), head[: match.start()]
    header, lines = split(match[0], separator), text[match.end() + 1 :].split("\n")
    header = header[: header.index("Type") - 1] if is_discover and "Type" in header else header
    # Trigno Discover puts rows of rates and intervals under the header.
    n_notes = next((i for i, line in enumerate(lines) if not re.match(_NOTE, line)), 0)
    notes = [[*split(line, separator), *[""] * len(header)] for line in lines[:n_notes]]
    labels = {label["name"]: label for label in _LABEL.finditer(above)}
    first_line = above.count("\n") + 2 + n_notes
    clocks = [index for index, name in enumerate(header) if _TIMES.fullmatch(name)]
    signals = [index for index in range(len(header)) if index not in clocks]

    def load(index: int) -> Samples:
        table = read_block(lines[n_notes:], separator, len(header), first_line)
        values, heading = complete(table[:, index], first_line), header[index]
        statements: list[Statement] = []
        if unit := unit_in(heading, f"its heading is {heading!r}", values):
            statements.append(unit)
        cells = [heading if is_discover and not unit else "", *(row[index] for row in notes)]
        for hz in re.findall(r"(?:^|\()(\d[\d.,]*) ?Hz", "\n".join(cells), re.MULTILINE):
            error = (hz in heading) / (plain_number(hz) or 1)  # there it is a whole number
            statements.append(Rate((plain_number(hz),), f"its heading gives {hz} Hz", error=error))
        label = labels.get(re.sub(r"\s*\[[^\]]*\]$", "", heading)) or labels.get(heading)
        clock = max((each for each in clocks if each < index), default=None)
        has_own_times = len(clocks) == len(signals)
        if label and label["unit"]:
            statements.append(Unit(label["unit"], f"its label gives Unit: {label['unit']}"))
        if label:
            where = f"its label gives Sampling frequency: {label['rate']}"
            statements.append(Rate((plain_number(label["rate"]),), where))
        if clock is not None:
            times = complete(table[:, clock], first_line)
            length = len(times) - int(np.argmax(times[::-1] != 0))  # zeros may pad a short one
            values = values[:length] if not values[length:].any() else values
            if len(values) > length or (has_own_times and len(values) < length):
                raise ValueError(
                    f"{heading!r} has {counted(len(values), 'sample', spec=',')} for "
                    f"{counted(length, 'time', spec=',')}. Export it again."
                )
            where = f"the times in column {clock + 1}"
            statements += rate_of_times(
                times[: len(values)], "s", where, lambda row: f"line {first_line + row}"
            )
        if label and has_own_times and len(values) < int(label["count"]):
            raise ValueError(
                f"{heading!r} has {len(values):,} of the {label['count']} points that its "
                "label announces. Export it again."
            )
        return Samples(values, statements)

    names = _with_sensors(header, above, separator) if is_discover else header
    return [
        Channel(names[i], partial(load, i), (header[i], names[i].partition(": ")[2]))
        for i in signals
    ]


def _with_sensors(header: list[str], above: str, separator: str) -> list[str]:
    """Every sensor's channel is called "EMG 1", so the sensor's name goes in front."""
    rows = [line for line in above.split("\n") if re.search(r"\(\d{4,}\)", line)]
    sensors = [*split(rows[0] if rows else "", separator), *[""] * len(header)]
    names, sensor = [], ""
    for heading, own in zip(header, sensors, strict=False):
        sensor = re.sub(r"\s*\(\d+\)", "", own) or sensor
        names.append(f"{sensor}: {heading}" if sensor else heading)
    return names
