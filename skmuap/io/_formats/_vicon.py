"""The Devices section of Vicon Nexus's CSV export."""

import re
from functools import partial

import numpy as np

from ..._signal import Array
from .._channel import Channel, Rate, Samples, Statement, Unit
from .._parsing._blocks import complete, plain_number, read_block, separator_of
from .._parsing._dialect import split

_SIGNATURE = re.compile(
    r'^"?Devices[,;\t" ]*\n"?([\d.]+)[,;\t" ]*\n(.*)\n("?Frame[,;\t" ]+Sub Frame.*)\n(.*)\n', re.M
)


def read_text(text: str) -> list[Channel] | None:
    if "Sub Frame" not in text[:20_000] or not (matches := list(_SIGNATURE.finditer(text))):
        return None
    return [channel for match in matches for channel in _section(text, match)]


def _section(text: str, match: re.Match[str]) -> list[Channel]:
    separator = separator_of(match[3])
    names = split(match[3], separator)
    devices, units = ([*split(match[n], separator), *[""] * len(names)] for n in (2, 4))
    first_line = text.count("\n", 0, match.end()) + 1
    # Other sections, such as Trajectories, have rates of their own and hold no EMG.
    body = re.split(r'(?m)^"?[^\W\d]', text[match.end() :], maxsplit=1)[0]

    def load(index: int) -> Samples:
        table = read_block(body.split("\n"), separator, len(names), first_line)
        _check_frames(table[:, 0], table[:, 1], first_line)
        statements: list[Statement] = [
            Rate((plain_number(match[1]),), f"Devices gives {match[1]} Hz")
        ]
        if units[index]:
            statements.append(Unit(units[index], f"its row of units gives {units[index]!r}"))
        return Samples(complete(table[:, index], first_line), statements)

    channels, device = [], ""
    for index, name in enumerate(names[2:], 2):
        device = devices[index] or device
        whole = f"{device}: {name}"
        channels.append(
            Channel(whole if names.count(name) > 1 else name, partial(load, index), (whole,))
        )
    return channels


def _check_frames(frames: Array, sub_frames: Array, first_line: int) -> None:
    steps = np.diff(frames * (np.nanmax(sub_frames, initial=0) + 1) + sub_frames)
    if (steps != 1).any():
        raise ValueError(
            f"its frames have a gap at line {first_line + int((steps != 1).argmax()) + 1}. Split "
            "the file there."
        )
