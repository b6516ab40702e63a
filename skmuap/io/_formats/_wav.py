"""WAV and RF64 files, which know their rate but never their unit."""

import io
import struct
from functools import partial
from pathlib import Path

import numpy as np

from ..._messages import Argument
from .._channel import Channel, Rate, Samples
from .._faults import check_size, damage_as_value_error, warn

_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
# A program that writes to a pipe cannot know the length, and puts one of these or a higher one.
_UNKNOWN_SIZE = 0x7FFF_0000


def read_wav(path: Path) -> list[Channel]:
    import soundfile

    check_size(n_bytes=path.stat().st_size)
    with damage_as_value_error("WAV"):
        repaired, valid_bits = _checked_header(np.memmap(path, mode="r").data)
        info = soundfile.info(io.BytesIO(repaired) if repaired else path)
    if info.subtype not in (*_BITS, "FLOAT", "DOUBLE"):
        raise ValueError(
            f"it is compressed ({info.subtype}), which distorts EMG. Export it as PCM."
        )

    def load(index: int) -> Samples:
        check_size(info.frames)
        bits = _BITS.get(info.subtype)
        with damage_as_value_error("WAV"):
            source = io.BytesIO(repaired) if repaired else path
            data, fs = soundfile.read(source, dtype="int32" if bits else "float64", always_2d=True)
        # Both the format and the library shift counts to the top of their container.
        values = data[:, index] >> 32 - bits if bits else data[:, index]
        if bits and 0 < valid_bits < bits and not (values % 2 ** (bits - valid_bits)).any():
            values >>= bits - valid_bits
            cause = f"{valid_bits} of its {bits} bits are valid, so "
            warn(cause, Argument("gain"), " applies to those.")
        return Samples(values, [Rate((float(fs),), f"the header gives {fs} Hz")])

    return [Channel("", partial(load, index)) for index in range(info.channels)]


def _checked_header(content: memoryview) -> tuple[bytes | None, int]:
    """A streamed file with its size filled in, which the library needs; and the valid bits."""
    order = {b"RIFF": "<", b"RF64": "<", b"RIFX": ">"}[kind := bytes(content[:4])]
    start, long_size, valid_bits = 12, 0, 0
    while True:
        name, size = struct.unpack_from(order + "4sI", content, start)
        start += 8
        if name == b"data":
            break
        if name == b"fmt ":
            is_extensible = struct.unpack_from(order + "H", content, start) == (0xFFFE,)
            (valid_bits,) = struct.unpack_from(order + "H", content, start + 14 + 4 * is_extensible)
        if name == b"ds64":
            (long_size,) = struct.unpack_from("<8xQ", content, start)
        start += size + size % 2
    held, size = len(content) - start, long_size or size
    is_unset = size == 0 and content[start : start + 4] != b"LIST"
    if is_unset or (not long_size and size > max(held, _UNKNOWN_SIZE - 1)):
        kind = kind.replace(b"RF64", b"RIFF")
        sizes = [struct.pack(order + "I", each) for each in (len(content) - 8, held)]
        parts = [kind, sizes[0], content[8 : start - 4], sizes[1], content[start:]]
        return b"".join(parts), valid_bits  # type: ignore[arg-type]
    if size > held:  # the library would read a part of it
        raise ValueError(f"the header claims {size:,} bytes, more than the file holds")
    return None, valid_bits
