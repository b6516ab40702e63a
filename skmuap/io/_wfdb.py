"""WFDB records.

The ``wfdb`` package cannot give samples without parsing the header itself, and it refuses odd
dates, misreads µV and invents missing gains. The tests compare this reader with it.
"""

import math
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._signal import Array
from ..exceptions import RecordingWarning
from ._channel import Channel, MissingFileError, Selector, check_size, choose_channel
from ._decoding import read_string

# Format -> bytes per sample, NumPy type, and the stored value that means zero.
_FORMATS = {
    16: (2, "<i2", 0),
    61: (2, ">i2", 0),
    212: (1.5, "u1", 0),
    32: (4, "<i4", 0),
    80: (1, "u1", 128),
    160: (2, "<u2", 32768),
}
_FORMAT_FIELD = re.compile(r"(\d{1,3})(?:x([1-9]\d{0,5}))?(?::(\d{1,9}))?(?:\+(\d{1,15}))?")
_GAIN_FIELD = re.compile(r"([-+\d.eE]+)(?:\((-?\d{1,10})\))?(?:/(.+))?")


@dataclass
class _Signal:
    file: str
    format: int
    per_frame: int
    offset: int
    gain: float | None
    baseline: int
    unit: str | None
    checksum: int
    name: str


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


def read_wfdb(path: Path, channel: Selector) -> Channel:
    lines = [line.strip() for line in read_string(path).split("\n")]
    fields = [(n, line) for n, line in enumerate(lines, 1) if line and not line.startswith("#")]
    if not fields:
        raise ValueError("the header is empty. Copy it again.")
    n_signals, fs, n_frames = _parse(_record_line, *fields[0])
    if not 0 < n_signals < len(fields):
        raise ValueError(
            f"the header announces {n_signals} signals and describes {len(fields) - 1}. Correct it."
        )
    signals = [_parse(_signal_line, *field) for field in fields[1 : 1 + n_signals]]
    chosen = signals[choose_channel([signal.name for signal in signals], channel)]
    data_file = _data_file(path.parent, chosen.file)
    counts = _read_counts(data_file, chosen, signals, n_frames)
    if chosen.checksum and (int(counts.sum(dtype=np.int64)) - chosen.checksum) % 65536:
        message = "the samples do not match the header's checksum; the data file may be damaged."
        warnings.warn(message, RecordingWarning, stacklevel=2)
    return Channel(
        np.subtract(counts, chosen.baseline, dtype=float) if chosen.baseline else counts,
        fs=fs and fs * chosen.per_frame,
        unit=chosen.unit,
        gain=chosen.gain,
        needs_gain=chosen.gain is None,
        metadata=_metadata([line[1:].strip() for line in lines if line.startswith("#")]),
        companions=(data_file,),
    )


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


def _signal_line(fields: list[str]) -> _Signal:
    layout = _FORMAT_FIELD.fullmatch(fields[1])
    if layout is None or int(layout[1]) not in _FORMATS or int(layout[3] or 0):
        raise ValueError(f"the formats read are {', '.join(map(str, _FORMATS))}, without skew")
    scale = _GAIN_FIELD.fullmatch(fields[2] if len(fields) > 2 else "0")
    if scale is None or not math.isfinite(float(scale[1])):
        raise ValueError("the gain should look like 500/mV")
    numbers = [0] * 5  # resolution, zero, first value, checksum, block size
    rest = fields[3:]
    for position in range(5):
        if rest and re.fullmatch(r"[-+]?\d{1,10}", rest[0]):
            numbers[position] = int(rest.pop(0))
    gain = float(scale[1]) or None  # 0 means "not calibrated"
    return _Signal(
        file=fields[0],
        format=int(layout[1]),
        per_frame=int(layout[2] or 1),
        offset=int(layout[4] or 0),
        gain=gain,
        baseline=numbers[1] if scale[2] is None else int(scale[2]),
        unit=scale[3] or (None if gain is None else "mV"),
        checksum=numbers[3],
        name=" ".join(rest),
    )


def _data_file(folder: Path, name: str) -> Path:
    if Path(name).name == name and len(name) < 200 and (folder / name).is_file():
        return folder / name
    for path in folder.iterdir():
        if path.name.lower() == name.lower() and path.is_file():
            return path
    raise MissingFileError(f"its data file {name[:80]!r} is missing. Put it beside the header.")


def _read_counts(path: Path, chosen: _Signal, signals: list[_Signal], n_frames: int) -> Array:
    in_file = [signal for signal in signals if signal.file == chosen.file]
    if any(signal.format != chosen.format for signal in in_file):
        raise ValueError(f"the header gives {path.name} several formats. Correct it.")
    frame = sum(signal.per_frame for signal in in_file)
    width, dtype, zero = _FORMATS[chosen.format]
    offset = in_file[0].offset
    held = max(0, path.stat().st_size - offset)
    wanted = n_frames or int(held / (frame * width))
    needed = math.ceil(wanted * frame * width) if wanted < 2**60 else math.inf
    if needed > held or (not n_frames and held - needed > (chosen.format == 212)):
        claim = f"the header claims {n_frames:,} samples" if n_frames else "it ends within a sample"
        raise ValueError(
            f"{path.name} is truncated: it holds {int(held / (frame * width)):,} samples, and "
            f"{claim}. Copy it again, or correct the header."
        )
    if not wanted:
        raise ValueError(f"{path.name} is empty. Leave this recording out.")
    check_size(wanted * chosen.per_frame)
    if held - needed > max(1024, needed / 100):
        message = f"{path.name} goes on after the {wanted:,} samples that the header announces."
        warnings.warn(message + " Only those are read.", RecordingWarning, stacklevel=2)
    stored = np.memmap(path, np.uint8, "r", offset, (int(needed),)).view(dtype, np.ndarray)
    values = _unpack_212(stored)[: wanted * frame] if chosen.format == 212 else stored
    position = next(i for i, signal in enumerate(in_file) if signal is chosen)
    first = sum(signal.per_frame for signal in in_file[:position])
    counts = values.reshape(wanted, frame)[:, first : first + chosen.per_frame]
    return counts.astype(np.int32).ravel() - zero


def _unpack_212(packed: Array) -> Array:
    """Three bytes hold two 12-bit samples; the middle one has the high bits of both."""
    triples = np.pad(packed, (0, -len(packed) % 3)).reshape(-1, 3).astype(np.int16)
    low, high = triples[:, [0, 2]], np.column_stack([triples[:, 1] & 15, triples[:, 1] >> 4])
    return ((low | high << 8).ravel() ^ 2048) - 2048


def _metadata(comments: list[str]) -> dict[str, Any]:
    """``key: value`` and ``<key>: value`` comments as entries, and the rest as "comments"."""
    metadata: dict[str, Any] = {}
    for comment in comments:
        pairs = re.findall(r"<([^<>]+)>:?([^<]*)", comment) if comment.startswith("<") else []
        for key, value in pairs or re.findall(r"^([^:]{1,40}):(.*)", comment) or [("", comment)]:
            name = key.strip() or "comments"
            metadata[name] = f"{metadata.get(name, '')}\n{value.strip()}".strip()
    return metadata
