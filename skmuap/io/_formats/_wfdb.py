"""WFDB records.

The ``wfdb`` package cannot give samples without parsing the header itself, and it refuses odd
dates, misreads µV and invents missing gains. The tests compare this reader with it.
"""

import math
import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._messages import counted
from ..._signal import Array
from .._channel import Channel, Gain, Rate, Samples, Statement, Unit
from .._faults import MissingFileError, check_size, warn
from .._parsing._decoding import read_string
from ._wfdb_samples import PACKINGS

_FORMAT_FIELD = re.compile(r"(\d{1,3})(?:x([1-9]\d{0,5}))?(?::(\d{1,9}))?(?:\+(\d{1,15}))?")
_GAIN_FIELD = re.compile(r"([-+\d.eE]+)(?:\((-?\d{1,10})\))?(?:/(.+))?")


@dataclass
class _Signal:
    file: str
    format: int
    per_frame: int
    gain: float | None
    baseline: int
    unit: str | None
    first_value: int
    checksum: int


def find_header(path: Path) -> Path | None:
    """The header for a record's bare name or for its data file."""
    stems = [path.name, path.stem] if path.is_file() else [path.name]
    for stem in stems:
        for ending in (".hea", ".HEA", ".Hea"):
            if (header := path.parent / (stem + ending)).is_file():
                return header
    if path.is_file():
        for header in sorted(path.parent.glob("*.[hH][eE][aA]")):
            if path.name.encode() in header.read_bytes()[:100_000].split():
                return header
    return None


def data_files_of(header: Path) -> set[str]:
    """The names, in lower case, of the files that a header lists."""
    lines = header.read_bytes()[:100_000].decode(errors="replace").lower().splitlines()
    return {line.split()[0] for line in lines if line.strip()}


def read_wfdb(path: Path) -> list[Channel]:
    lines = [line.strip() for line in read_string(path).split("\n")]
    fields = [(n, line) for n, line in enumerate(lines, 1) if line and not line.startswith("#")]
    if not fields:
        raise ValueError("the header is empty. Copy it again.")
    n_signals, fs, n_frames = _parse(_record_line, *fields[0])
    if not 0 < n_signals < len(fields):
        raise ValueError(
            f"the header announces {counted(n_signals, 'signal')} and describes {len(fields) - 1}. "
            "Correct it."
        )
    described = fields[1 : 1 + n_signals]
    metadata = _metadata([line[1:].strip() for line in lines if line.startswith("#")])

    def load(index: int) -> Samples:
        chosen = _parse(_signal_line, *described[index])
        # Of the other signals, only the room that they take in the same file matters.
        in_file = [i for i, (_, line) in enumerate(described) if line.split()[0] == chosen.file]
        layouts = [_parse(_layout, *described[i]) for i in in_file]
        data_file = _data_file(path.parent, chosen.file)
        counts = _read_counts(data_file, layouts, in_file.index(index), n_frames)
        if chosen.format == 8:
            counts = chosen.first_value + counts.cumsum()
        if chosen.checksum and (int(counts.sum(dtype=np.int64)) - chosen.checksum) % 65536:
            warn("the samples do not match the header's checksum; the data file may be damaged.")
        where = f"line {described[index][0]} of the header gives"
        statements: list[Statement] = [Gain(chosen.gain, f"{where} {chosen.gain or 'no gain'}")]
        statements += [Unit(chosen.unit, f"{where} {chosen.unit!r}")] if chosen.unit else []
        if fs:
            statements.append(Rate((fs * chosen.per_frame,), f"the header gives {fs:g} Hz"))
        invalid = PACKINGS[chosen.format].invalid
        return Samples(
            np.subtract(counts, chosen.baseline, dtype=float) if chosen.baseline else counts,
            statements,
            None if invalid is None else counts == invalid,
            metadata,
            (data_file,),
        )

    return [Channel(_name(line), partial(load, i)) for i, (_, line) in enumerate(described)]


def _name(line: str) -> str:
    return " ".join(_numbers_and_name(line.partition(" #")[0].split()[3:])[1])


def _numbers_and_name(fields: list[str]) -> tuple[list[int], list[str]]:
    """Resolution, zero, first value, checksum and block size; and the words after them."""
    count = next(
        (i for i, each in enumerate([*fields[:5], ""]) if not re.fullmatch(r"[-+]?\d{1,10}", each))
    )
    return [*map(int, fields[:count]), *[0] * (5 - count)], fields[count:]


def _parse(parser: Any, number: int, line: str) -> Any:
    try:
        return parser(line.partition(" #")[0].split())
    except (ValueError, IndexError) as error:
        raise ValueError(
            f"line {number} of the header, {line[:60]!r}, cannot be read ({error}). Correct it."
        ) from None


def _record_line(fields: list[str]) -> tuple[int, float | None, int]:
    """Signals, rate and length. A time and date may follow, in any state: nothing needs them."""
    if "/" in fields[0]:
        raise ValueError("multi-segment records are not supported; read each segment's header")
    fs = float(re.split(r"[/(]", fields[2])[0]) if len(fields) > 2 else None
    has_length = len(fields) > 3 and not re.search(r"[:/]", fields[3])
    n_frames = int(fields[3]) if has_length else 0
    if n_frames < 0 or not (fs is None or 0 <= fs < math.inf):
        raise ValueError("the rate and length must be positive")
    return int(fields[1]), fs or None, n_frames


def _layout(fields: list[str]) -> tuple[int, int, int, int]:
    """Format, samples per frame, skew and the offset in bytes."""
    if not (layout := _FORMAT_FIELD.fullmatch(fields[1])):
        raise ValueError("the format should look like 16")
    return int(layout[1]), int(layout[2] or 1), int(layout[3] or 0), int(layout[4] or 0)


def _signal_line(fields: list[str]) -> _Signal:
    form, per_frame, skew, _ = _layout(fields)
    if form not in PACKINGS or skew:
        raise ValueError(f"the formats read are {', '.join(map(str, PACKINGS))}, without skew")
    scale = _GAIN_FIELD.fullmatch(fields[2] if len(fields) > 2 else "0")
    if scale is None or not math.isfinite(float(scale[1])):
        raise ValueError("the gain should look like 500/mV")
    numbers = _numbers_and_name(fields[3:])[0]
    gain = float(scale[1]) or None  # 0 means "not calibrated"
    return _Signal(
        file=fields[0],
        format=form,
        per_frame=per_frame,
        gain=gain,
        baseline=numbers[1] if scale[2] is None else int(scale[2]),
        unit=scale[3] or (None if gain is None else "mV"),
        first_value=numbers[2],
        checksum=numbers[3],
    )


def _data_file(folder: Path, name: str) -> Path:
    if Path(name).name == name and len(name) < 200 and (folder / name).is_file():
        return folder / name
    for path in folder.iterdir():
        if path.name.lower() == name.lower() and path.is_file():
            return path
    raise MissingFileError(f"its data file {name[:80]!r} is missing. Put it beside the header.")


def _read_counts(
    path: Path, layouts: list[tuple[int, int, int, int]], position: int, n_frames: int
) -> Array:
    forms, sizes, _, offsets = zip(*layouts, strict=True)
    if len(set(forms)) > 1:
        raise ValueError(f"the header gives {path.name} several formats. Correct it.")
    frame, (width, unpack, _) = sum(sizes), PACKINGS[forms[0]]
    held = max(0, path.stat().st_size - offsets[0])
    n_held = int(held / (frame * width) + 1e-9)
    wanted = n_frames or n_held
    needed = math.ceil(wanted * frame * width - 1e-9) if wanted < 2**60 else math.inf
    if needed > held or (not n_frames and held - needed > (0 if width == int(width) else 2)):
        claim = f"the header claims {n_frames:,} samples" if n_frames else "it ends within a sample"
        raise ValueError(
            f"{path.name} is truncated: it holds {counted(n_held, 'sample', spec=',')}, and "
            f"{claim}. Copy it again, or correct the header."
        )
    if not wanted:
        raise ValueError(f"{path.name} is empty. Leave this recording out.")
    check_size(wanted * sizes[position])
    if held - needed > max(1024, needed / 100):
        message = f"{path.name} goes on after the {wanted:,} samples that the header announces."
        warn(message + " Only those are read.")
    if forms[0] == 310:  # its second sample lies in a fourth byte
        needed = min(held, needed + 1)
    stored = np.memmap(path, np.uint8, "r", offsets[0], (int(needed),)).view(np.ndarray)
    first = sum(sizes[:position])
    counts = unpack(stored)[: wanted * frame].reshape(wanted, frame)
    return counts[:, first : first + sizes[position]].astype(np.int32).ravel()


def _metadata(comments: list[str]) -> dict[str, Any]:
    """``key: value`` and ``<key>: value`` comments as entries, and the rest as "comments"."""
    metadata: dict[str, Any] = {}
    for comment in comments:
        pairs = re.findall(r"<([^<>]+)>:?([^<]*)", comment) if comment.startswith("<") else []
        for key, value in pairs or re.findall(r"^([^:]{1,40}):(.*)", comment) or [("", comment)]:
            name = key.strip() or "comments"
            metadata[name] = f"{metadata.get(name, '')}\n{value.strip()}".strip()
    return metadata
