"""What every format's reader returns, and the rules that they share."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path
from typing import Any, TypeAlias

from .._runtime import get_config, recorded_warnings, replay
from .._signal import Array

Selector: TypeAlias = int | str | None

# Room for a time column and a few channels, as text or as doubles.
_BYTES_PER_SAMPLE = 48
_MICROVOLTS = {"v": 1e6, "mv": 1e3, "uv": 1.0, "nv": 1e-3}


@dataclass
class Channel:
    """One channel as its file gives it; None where the file is silent.

    Physical values are ``samples / gain``, in ``unit``. ``fs_error`` is the relative
    uncertainty of a rate taken from rounded times. ``time_step`` is the step of a time
    column whose unit is unknown.
    """

    samples: Array
    fs: float | None = None
    unit: str | None = None
    gain: float | None = None
    needs_gain: bool = False
    fs_error: float = 0.0
    time_step: float | None = None
    metadata: dict[str, Any] = field(default_factory=dict)
    companions: tuple[Path, ...] = ()


class MissingFileError(FileNotFoundError, ValueError):
    """A path, or a file that a header names, is not there."""


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name in front of errors and warnings."""
    with recorded_warnings() as notes:
        try:
            yield
        except ValueError as error:
            kind = MissingFileError if isinstance(error, MissingFileError) else ValueError
            raise kind(f"{path}: {error}") from error
    replay(notes, f"{path}: ")


@contextmanager
def damage_as_value_error(kind: str) -> Iterator[None]:
    """Other libraries' parsers raise almost anything on a damaged file."""
    try:
        yield
    except PermissionError:
        raise
    except Exception as error:
        raise ValueError(
            f"it is damaged, truncated or not {kind} ({error or type(error).__name__}). "
            "Copy or export it again."
        ) from error


def microvolts_per(unit: str) -> float | None:
    """The size of a voltage unit in any spelling; None if it is not one."""
    text = unicodedata.normalize("NFKC", unit.replace("Â", "")).casefold().strip(" \0")
    text = re.sub(r"volts?$", "v", text.replace("μ", "u").replace(" ", ""))
    for word, letter in (("micro", "u"), ("milli", "m"), ("nano", "n")):
        text = text.replace(word, letter)
    return _MICROVOLTS.get(text)


def choose_channel(names: Sequence[str], channel: Selector) -> int:
    """The index that ``channel`` means: a position from 0, or a name in any letter case."""
    if not names:
        raise ValueError("it holds no signal. Check that this is the right file.")
    if channel is None and len(names) == 1:
        return 0
    if isinstance(channel, Integral) and 0 <= int(channel) < len(names):
        return int(channel)
    if isinstance(channel, str):
        wanted = channel.strip().casefold()
        for spellings in (names, [re.sub(r"\s*[(\[].*", "", name) for name in names]):
            found = [i for i, name in enumerate(spellings) if name.strip().casefold() == wanted]
            if len(found) == 1:
                return found[0]
    listed = ", ".join(f"{i}: {name!r}" if name else str(i) for i, name in enumerate(names[:12]))
    problem = f"it has {len(names)} channels"
    if channel is not None:
        problem = f"channel={channel!r} matches no single one of its channels"
    more = ", ..." if len(names) > 12 else ""
    raise ValueError(f"{problem} ({listed}{more}). Pass channel= with a position or a name.")


def check_size(n_samples: float = 0, n_bytes: float = 0) -> None:
    limit = get_config()["max_samples"]
    if n_samples > limit or n_bytes > max(limit * _BYTES_PER_SAMPLE, 2**20):
        raise ValueError(
            f"it holds more than the limit of {limit:,} samples allows. If that is meant, "
            "raise it with skmuap.set_config(max_samples=...)."
        )
