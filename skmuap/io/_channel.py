"""What every format gives: channels, each with the file's statements about it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path
from typing import Any, NamedTuple

from .._signal import Array


class Weight(IntEnum):
    """How far a statement can be trusted. Only a format's own field outranks an argument."""

    DOUBT = 0  # may be about something else, so it is never used alone
    TITLE = 1  # a line of free text, all of it understood
    PLAIN = 2  # a time column or a unit heading, which no doubt blocks
    FIELD = 3


class Rate(NamedTuple):
    """``readings`` are the rates in Hz that it may mean, and ``error`` their relative rounding."""

    readings: tuple[float, ...]
    where: str
    weight: Weight = Weight.FIELD
    error: float = 0.0
    first_sample: float = 0.0  # where a column of times starts, counted in its own steps
    may_be_stimulus: bool = (
        False  # an ISI lies between samples for BIOPAC, and else between stimuli
    )


class Unit(NamedTuple):
    text: str  # as the file spells it
    where: str
    weight: Weight = Weight.FIELD


class Gain(NamedTuple):
    """A statement of the stored counts per unit. None means that the user must give them."""

    value: float | None
    where: str
    weight: Weight = Weight.FIELD


Statement = Rate | Unit | Gain


@dataclass
class Samples:
    """A channel's values as stored, and every statement that belongs to it."""

    values: Array
    statements: Sequence[Statement] = ()
    invalid: Array | None = None
    metadata: dict[str, Any] = field(default_factory=dict)
    companions: tuple[Path, ...] = ()


class Channel(NamedTuple):
    """Only the chosen channel is loaded, so an odd one does not block the others."""

    name: str
    load: Callable[[], Samples]
    aliases: tuple[str, ...] = ()
