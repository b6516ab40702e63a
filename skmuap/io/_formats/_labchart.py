"""LabChart's MAT and text exports. Each block of each channel is a channel of its own."""

import re
from functools import partial

import numpy as np

from ..._containers._units import microvolts_per
from ..._signal import Array
from .._channel import Channel, Gain, Rate, Samples, Statement, Unit, Weight
from .._faults import check_size
from .._parsing._blocks import complete, plain_number, read_block
from .._parsing._headings import seconds_per_unit
from .._parsing._timing import rate_of_times
from ._variables import Variables, array, texts


def _named(title: str, block: int, n_blocks: int) -> str:
    return title if n_blocks == 1 else f"{title}, block {block + 1}"


def read_matlab(variables: Variables) -> list[Channel] | None:
    if not {"data", "datastart", "dataend"} <= variables.keys():
        return None
    starts = array(variables, "datastart")
    titles = texts(variables, "titles") or [
        f"Channel {n + 1}" for n in range(len(np.atleast_1d(starts)))
    ]
    if starts.size % len(titles):
        raise ValueError("its datastart and titles differ in size. Export it again.")
    starts = starts.reshape(len(titles), -1)
    return [
        Channel(
            _named(title, block, starts.shape[1]),
            partial(_load_matlab, variables, starts.shape, (row, block)),
        )
        for row, title in enumerate(titles)
        for block in range(starts.shape[1])
        if starts[row, block] > 0  # -1 marks a channel that was off in that block
    ]


def _load_matlab(variables: Variables, shape: tuple[int, ...], place: tuple[int, int]) -> Samples:
    def field(name: str) -> float | None:
        values = array(variables, name) if name in variables else np.empty(0)
        if values.size == 1 or values.size == np.prod(shape):
            return float(values.item() if values.size == 1 else values.reshape(shape)[place])
        return None

    data, start, end = array(variables, "data").ravel(), field("datastart"), field("dataend")
    if not (start and end and start <= end <= len(data)):
        raise ValueError("its datastart and dataend lie outside its data. Export it again.")
    check_size(end - start + 1)
    values, units = data[int(start) - 1 : int(end)], texts(variables, "unittext")
    statements: list[Statement] = []
    if rate := field("samplerate"):
        statements.append(Rate((rate,), f"samplerate is {rate:g}"))
    row = field("unittextmap") or (1 if len(units) == 1 else 0)
    if 0 < row <= len(units):
        statements.append(Unit(units[int(row) - 1], f"unittext is {units[int(row) - 1]!r}"))
    if values.dtype.kind in "iu":
        scale = field("scaleunits")
        statements.append(Gain(1 / scale if scale else None, f"scaleunits is {scale}"))
        values = values + (field("scaleoffset") or 0.0)
    return Samples(values, statements)


def read_text(text: str) -> list[Channel] | None:
    head = text[:10_000].lstrip()
    opening = re.match(r"(Interval|ChannelTitle)=([,;]?)", head)
    if not (opening and "Interval=" in head and "ChannelTitle=" in head):
        return None
    if opening[2]:  # saved again by a spreadsheet
        text = text.replace(opening[2], "\t")
    blocks, channels, line = re.split(rf"(?m)^(?={opening[1]}=)", text), [], 1
    for block, content in enumerate(blocks, -1):
        lines = content.split("\n")
        is_field = (re.match(r"\w+=|\s*$", each) for each in lines)
        n_fields = next((i for i, each in enumerate(is_field) if not each), 0)
        pairs = (each.partition("=")[::2] for each in lines[:n_fields])
        fields = {
            key: [c.strip() for c in value.rstrip("\t").split("\t")[1:]] or [value.strip()]
            for key, value in pairs
        }
        for index, title in enumerate(fields.get("ChannelTitle", [])):
            load = partial(_load_text, fields, lines[n_fields:], line + n_fields, index)
            channels.append(Channel(_named(title, block, len(blocks) - 1), load))
        line += len(lines) - 1
    return channels


def _load_text(
    fields: dict[str, list[str]], lines: list[str], first_line: int, index: int
) -> Samples:
    def field(name: str) -> str:
        return [*fields.get(name, [])[index:], ""][0]

    lines = [line.partition("#")[0].rstrip() for line in lines]  # comments end their lines
    n_channels = len(fields["ChannelTitle"])
    n_before = max(0, lines[0].count("\t") + 1 - n_channels)  # a time, and perhaps a date
    table = read_block(lines, "\t", n_before + n_channels, first_line)
    values = complete(table[:, n_before + index], first_line)
    interval = fields.get("Interval", ["0"])[0]
    step = seconds_per_unit(f"({interval})") or plain_number(interval)
    statements: list[Statement] = (
        [Rate((float(f"{1 / step:.12g}"),), f"Interval= {interval}")] if step > 0 else []
    )
    if n_before and np.isfinite(times := table[: len(values), 0]).all():
        statements += rate_of_times(times, "", "its times", lambda row: f"line {first_line + row}")
    if field("UnitName").strip("*"):
        statements.append(Unit(field("UnitName"), f"UnitName= {field('UnitName')}"))
    elif match := re.fullmatch(r"([\d.,]+)\s*(\S+)", field("Range")):
        # The range is the amplifier's, so it says nothing of a channel that was converted.
        is_converted = bool(field("TopValue").strip("*"))
        is_fitting = _fits(values, plain_number(match[1])) or not microvolts_per(match[2])
        weight = Weight.PLAIN if is_fitting and not is_converted else Weight.DOUBT
        where = f"Range= {match[0]}, before conversion" if is_converted else f"Range= {match[0]}"
        statements.append(Unit(match[2], where, weight))
    return Samples(values, statements)


def _fits(values: Array, reach: float) -> bool:
    """Whether the values lie within the range in its own unit, and would not in the next."""
    return bool(reach / 1000 < np.abs(values).max() <= 1.1 * reach)
