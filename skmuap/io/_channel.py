"""What every format gives: channels, each with the file's statements about it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from .._signal import Array


class Rate(NamedTuple):
    """A statement of the sampling rate.

    ``readings`` are the rates in Hz that it may mean. With none, it only casts doubt on the others.
    One that may be about something else is not ``binding``: it is never used alone, and an
    argument overrules it. ``error`` is the relative uncertainty of a rounded one.
    """

    readings: tuple[float, ...]
    where: str
    binding: bool = True
    error: float = 0.0


class Unit(NamedTuple):
    """A statement of the unit, as the file spells it."""

    text: str
    where: str
    binding: bool = True


class Gain(NamedTuple):
    """A statement of the stored counts per unit. None means that the user must give them."""

    value: float | None
    where: str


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
