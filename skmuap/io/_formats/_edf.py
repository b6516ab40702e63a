"""EDF, EDF+ and BDF files."""

import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._containers._units import microvolts_per
from ..._messages import counted
from ..._runtime import recorded_warnings
from .._channel import Channel, Gain, Rate, Samples, Statement, Unit
from .._faults import check_size, damage_as_value_error, warn
from .._parsing._decoding import decode
from .._parsing._timing import refuse_gaps

# Where numbers stand among a signal's 256 bytes of header: its ranges, and its count of samples.
_NUMERIC = (104, 136), (216, 224)


def read_edf(path: Path) -> list[Channel]:
    import edfio

    with damage_as_value_error("EDF or BDF"):
        content = np.memmap(path, mode="r").data
        header = _with_plain_numbers(content)
        is_bdf, n_records, n_signals = header[0] == 255, int(header[236:244]), int(header[252:256])
        counts = np.frombuffer(header, "S8", n_signals, 256 + 216 * n_signals).astype(int)
        edges = np.r_[0, counts.cumsum()] * (3 if is_bdf else 2)
        n_whole, n_left = divmod(len(content) - len(header), int(edges[-1]))
        if n_records > n_whole + bool(n_left) or not n_whole:
            raise ValueError(f"it holds {counted(n_whole, 'whole record')} of {n_records}")
    end = len(header) + int(edges[-1]) * (n_records if 0 < n_records < n_whole else n_whole)
    is_as_stored = end == len(content) and header == content[: len(header)]
    if is_bdf or not is_as_stored:  # read whole, where plain EDF is mapped
        check_size(n_bytes=len(content))
    if n_records > n_whole or bytes(content[end:]).strip(b"\0 \x1a\r\n\xff"):
        what = "after its records" if 0 < n_records <= n_whole else "of an unfinished last record"
        warn(f"{counted(len(content) - end, 'byte', spec=',')} {what} will not be read.")
    source: Any = path if is_as_stored else header + content[len(header) : end]
    with damage_as_value_error("EDF or BDF"), recorded_warnings():
        edf = (edfio.read_bdf if is_bdf else edfio.read_edf)(source, header_encoding="latin-1")
        channels = [Channel(_text(each.label), partial(_load, edf, each)) for each in edf.signals]
        has_gaps = header[192:197].endswith(b"+D") and not edf.is_continuous
    if has_gaps:
        raise ValueError("it is discontinuous (EDF+D), with gaps. Export each stretch on its own.")
    # A header may say "continuous" over gaps, but each record begins its notes with its start.
    labels = np.frombuffer(header, "S16", n_signals, 256)
    for index in np.flatnonzero(np.char.find(labels, b"DF Annotations") == 1)[:1]:
        places = range(len(header) + edges[index], end, edges[-1])
        found = (re.match(rb"[+-]\d+\.?\d*", content[at : at + 30]) for at in places)
        starts = np.array([float(each[0]) if each else np.nan for each in found])
        if starts.any():  # some programs write 0 throughout
            refuse_gaps(starts, float(header[244:252]), lambda row: f"record {row + 1}")
    return channels


def _with_plain_numbers(content: memoryview) -> bytes:
    """The header, whose numbers some programs pad with zero bytes or write with a comma."""
    n_signals = int(bytes(content[252:256]).strip(b"\0"))
    header = bytearray(content[: 256 * (1 + n_signals)])
    ranges, counts = (range(256 + n_signals * a, 256 + n_signals * b, 8) for a, b in _NUMERIC)
    for at in [184, 236, 244, *ranges, *counts]:
        text = header[at : at + 8].replace(b",", b".").strip(b"\0 ")
        header[at : at + 8] = re.sub(rb"\.0*$", b"", text).ljust(8)
    header[252:256] = b"%-4d" % n_signals
    return bytes(header)


def _load(edf: Any, signal: Any) -> Samples:
    check_size(edf.num_data_records * signal.samples_per_data_record)
    with damage_as_value_error("EDF or BDF"), recorded_warnings():
        if signal.digital_min >= signal.digital_max or signal.physical_min == signal.physical_max:
            raise ValueError("the channel's digital or physical range is empty")
        rate = signal.sampling_frequency
        statements: list[Statement] = [Rate((rate,), f"the header gives {rate:g} Hz")]
        if unit := _text(signal.physical_dimension):
            statements.append(Unit(unit, f"the header gives {unit!r}"))
        if microvolts_per(unit):
            statements.append(Gain(1.0, "the header scales the samples"))
        metadata = {"channel": _text(signal.label), "prefiltering": _text(signal.prefiltering)}
        return Samples(signal.data, statements, metadata=metadata)


def _text(field: str) -> str:
    return decode(field.encode("latin-1").rstrip(b"\0")).strip()
