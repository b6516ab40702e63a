"""Firing times in .eaf, .ann and CSV files."""

import math
import os
import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._containers import Decomposition, as_trains
from .._containers._firings import why_not_seconds
from .._messages import counted, in_brief
from .._runtime import write_atomically
from .._signal import Array
from ._eaf import Timing, eaf_bytes, read_eaf
from ._faults import naming, warn
from ._parsing._dialect import is_number, to_number
from ._parsing._headings import (
    COUNTED,
    SECONDS,
    TIME_WORDS,
    is_only_unit,
    is_time,
    seconds_per_unit,
    words,
)
from ._parsing._tables import NumberedRows, csv_bytes, read_table

WRITTEN_ENDINGS = (".eaf", ".ann", ".csv")
_WORDS = {
    "time": TIME_WORDS | SECONDS.keys(),
    "unit": {"unit", "units", "mu", "mup", "muap", "cluster", "train", "label"},
    "channel": {"chan", "channel"},
}
_PLAIN_WORDS = {"firing", "spike", "discharge", "motor", "id", "no", "nr", "number", "index", "in"}
_LENGTHS = {"duration", "interval", "isi", "ipi", "rise", "width", "latency", "length", "jitter"}
_SAME_TIME_SECONDS = 1e-4  # what rounding explains


def read_annotations(path: str | os.PathLike[str], *, channel: int | None = None) -> list[Array]:
    """Read firing times from an EMGLAB ``.eaf`` file, an ``.ann`` file or a CSV table.

    A table has a time and a unit column. Times are seconds unless the heading says otherwise; if
    its unit is unknown, or the times do not look like seconds, that is an error.
    Without a header, as in ``.ann``, the columns are seconds and unit, in either order.

    Parameters
    ----------
    path : path-like
        The file to read.
    channel : int, optional
        For a file that annotates several channels, the one to read, numbered as in the file.

    Returns
    -------
    list of ndarray
        Each unit's sorted firing times in seconds, in the order of the units' numbers or names.
        Firings that belong to no unit are left out with a warning: -1, 0 in ``.eaf``, or a word
        such as "unsorted" among numbered units.
    """
    file = Path(path)
    is_eaf = file.suffix.lower() == ".eaf"
    with naming(file):
        rows = read_eaf(file) if is_eaf else _read_rows(file)
        trains = _group(rows, channel, "event" if is_eaf else "line")
        unassigned = _without_unit(list(trains), is_eaf)
        if n_unassigned := sum(len(trains.pop(unit)) for unit in unassigned):
            warn(
                f"{counted(n_unassigned, 'firing')} with no unit will be left out "
                f"({in_brief(list(map(repr, unassigned)))}). To keep them, give them a number."
            )
    in_order = sorted(trains, key=lambda unit: re.sub(r"\d+", lambda m: m[0].zfill(20), unit))
    return [np.sort(trains[unit]) for unit in in_order]


def write_annotations(
    path: str | os.PathLike[str], firings: Decomposition | Iterable[ArrayLike]
) -> None:
    """Write firing times as ``.eaf``, ``.ann`` or ``.csv``, by the ending of ``path``.

    Units are numbered from 1. An existing file is replaced only once the new one is whole. The
    ``.eaf`` of a ``Decomposition`` also holds its recording's rate and length, so that
    :func:`~skmuap.datasets.load_annotations` can follow a corrected rate.

    Parameters
    ----------
    path : path-like
        The file to write. Its ending chooses the format.
    firings : Decomposition, or one array of seconds per unit
        The units whose firing times are written.
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError("The path comes first: write_annotations(path, firings).")
    ending = Path(path).suffix.lower()
    if ending not in WRITTEN_ENDINGS:
        raise ValueError(f"{path}: annotations are written as .eaf, .ann or .csv. Choose one.")
    with naming(Path(path)):
        content = annotation_bytes(ending, firings)
    write_atomically(path, content)


def annotation_bytes(ending: str, firings: Any, deleted_s: Iterable[float] = ()) -> bytes:
    """Only ``.eaf`` has room for the times of deleted firings, and the recording's rate."""
    trains = as_trains(firings)
    timed = sorted((time, unit) for unit, train in enumerate(trains, 1) for time in train)
    events = [(np.format_float_positional(time, trim="0"), unit) for time, unit in timed]
    if ending == ".eaf":
        own = firings.recording if isinstance(firings, Decomposition) else None
        timing = None if own is None else Timing(own.fs, own.n_samples)
        return eaf_bytes(events, list(deleted_s), timing)
    if ending == ".ann":
        return "".join(f"{time} {unit}\n" for time, unit in events).encode()
    return csv_bytes([("time_s", "unit"), *events])


def _candidates(header: list[str], kind: str) -> list[int]:
    def is_kind(heading: str) -> bool:
        return (
            is_time(heading)
            if kind == "time"
            else bool(set(words(heading)) & _WORDS[kind]) and not is_time(heading)
        )

    return [index for index, heading in enumerate(header) if is_kind(heading)]


def _column(rows: NumberedRows, kind: str) -> int | None:
    """Of several candidates, one whose heading says nothing else wins. Others must agree."""
    header = rows[0][1]

    def cells(index: int) -> list[str]:
        return [[*row[index:], ""][0] for _, row in rows[1:]]

    found = _candidates(header, kind)
    if kind == "unit" and len(found) > 1:
        found = [i for i in found if not all(map(is_only_unit, cells(i)))] or found
        found = [i for i in found if words(header[i]) != ["label"]] or found
    found = [i for i in found if set(words(header[i])) <= _WORDS[kind] | _PLAIN_WORDS] or found
    if kind == "time":
        instants = [i for i in found if not set(words(header[i])) & _LENGTHS]
        if not instants:
            raise ValueError(
                f"its column {header[found[0]]!r} holds durations, and no other column clearly "
                "holds firing times. Name the column of firing times 'time_s'."
            )
        found = instants

    def agrees(index: int) -> bool:
        first, other = cells(found[0]), cells(index)
        if kind != "time":  # a number and a name of the same unit part the rows alike
            return len(set(first)) == len(set(other)) == len(set(zip(first, other, strict=True)))
        times = _seconds(first, header[found[0]]), _seconds(other, header[index])
        return bool(np.allclose(*times, rtol=0, atol=_SAME_TIME_SECONDS, equal_nan=True))

    if not all(map(agrees, found[1:])):
        raise ValueError(
            f"the columns {' and '.join(repr(header[i]) for i in found)} may each be the {kind}. "
            "Rename or delete those that are not."
        )
    return min(found, key=lambda index: kind not in words(header[index]), default=None)


def _seconds(cells: list[str], heading: str) -> Array:
    numbers = [to_number(cell, "," if "," in cell else ".") for cell in cells]
    return np.array(numbers) * (seconds_per_unit(heading) or 1.0)


def _read_rows(path: Path) -> NumberedRows:
    def is_header(cells: list[str]) -> bool:
        return bool(_candidates(cells, "time") and _candidates(cells, "unit"))

    if rows := read_table(path, is_header):
        return rows
    if path.stat().st_size == 0 and path.suffix.lower() == ".ann":
        return [(0, ["time", "unit"])]  # a decomposition with no unit
    everything = read_table(path, lambda cells: True) or []
    first = next((n for n, cells in everything if not cells[0].startswith(("#", "%"))), None)
    rows = read_table(path, lambda cells: len(cells) == 2 and all(map(is_number, cells)))
    if not rows or rows[0][0] != first:
        raise ValueError(
            "it has no time and unit columns. Give it times in seconds, "
            "under the header 'time_s,unit'."
        )
    return [(0, _in_usual_order(rows)), *rows]


def _group(rows: NumberedRows, channel: int | None, place: str) -> dict[str, list[float]]:
    header = rows[0][1]
    time_at, unit_at, channel_at = (_column(rows, kind) for kind in ("time", "unit", "channel"))
    assert time_at is not None and unit_at is not None
    seconds = seconds_per_unit(header[time_at]) or 1.0
    by_channel: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for number, cells in rows[1:]:
        if cells[0].startswith(("#", "%")) and not re.match(r"#\S*[!?A]$", cells[0]):
            continue
        padded = cells + [""] * len(header)
        time = to_number(padded[time_at], "," if "," in padded[time_at] else ".")
        unit = re.sub(r"^\+?0*(\d+)([.,]0*)?$", r"\1", padded[unit_at]).casefold()
        if is_number(unit) and (value := float(unit.replace(",", ".").replace("−", "-"))) < 1e15:
            unit = str(int(value)) if math.isfinite(value) and value == int(value) else ""
        if not 0 <= time < math.inf or unit in ("", "nan", "na") or any(cells[len(header) :]):
            raise ValueError(
                f"{place} {number} ({' '.join(cells)[:40]!r}) is not a time of 0 or more with a "
                "whole-numbered or named unit. Correct or delete it."
            )
        by_channel["1" if channel_at is None else padded[channel_at]][unit].append(time * seconds)
    trains = [train for own in by_channel.values() for train in own.values()]
    if rows[0][0]:
        _check_time_unit(header[time_at], trains)
    if doubt := why_not_seconds(trains):
        if place == "line" and not rows[0][0]:  # nothing but our own guess says seconds
            raise ValueError(
                f"it has no header, and its times are not seconds: {doubt}. Convert them to "
                "seconds, or add a header that gives their unit, such as 'time_ms,unit'."
            )
        warn(f"its times are taken as seconds, but {doubt}. Correct them, or their heading.")
    if channel is None and len(by_channel) <= 1:
        return next(iter(by_channel.values()), {})
    if str(channel) not in by_channel:
        remedy = "Keep one in the file, or pass it to read_annotations as channel=."
        raise ValueError(f"it annotates the channels {sorted(by_channel)}. {remedy}")
    return by_channel[str(channel)]


def _check_time_unit(heading: str, trains: list[list[float]]) -> None:
    """Times with no unit are seconds only if they look like seconds."""
    times, doubt = np.concatenate([[], *trains]), why_not_seconds(trains, fewest_intervals=1)
    seconds, is_whole = seconds_per_unit(heading), bool(len(times)) and not (times % 1).any()
    is_bare = set(words(heading)) <= TIME_WORDS | _PLAIN_WORDS and not COUNTED.search(heading)
    is_odd = doubt or (is_whole and not is_bare) or "sample" in heading.lower()
    if math.isnan(seconds or 0) or (seconds is None and is_odd):
        raise ValueError(
            f"its times under {heading!r} may be sample numbers, or in another unit than seconds. "
            "Convert them to seconds, and name the column 'time_s', or 'time_ms' for milliseconds."
        )


def _without_unit(units: list[str], is_eaf: bool) -> list[str]:
    """Negative numbers; and words, such as "unsorted", among numbered or lettered units."""
    negative = [unit for unit in units if re.fullmatch(r"-\d+", unit) or (is_eaf and unit == "0")]
    is_code = re.compile(r"\d|^\w\w?$|(^|[\s_-])([a-z]|[ivx]+)$").search
    uncoded = [unit for unit in units if re.fullmatch(r"\D{4,}|\W+", unit) and not is_code(unit)]
    return negative + (uncoded if any(map(is_code, units)) else [])


def _in_usual_order(rows: NumberedRows) -> list[str]:
    """The headings of two bare columns. Units are few whole numbers, and times are neither."""
    first, second = np.array(
        [[to_number(c.replace(",", "."), ".") for c in [*row, ""][:2]] for _, row in rows]
    ).T
    is_first_whole, is_second_whole = (
        not (np.nan_to_num(own) % 1).any() for own in (first, second)
    )
    is_swapped = is_first_whole and (not is_second_whole or 4 * len(set(first)) < len(set(second)))
    return ["unit", "time"] if is_swapped else ["time", "unit"]
