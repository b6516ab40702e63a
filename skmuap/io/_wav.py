"""WAV files, which know their rate but never their unit."""

import struct
from pathlib import Path

import numpy as np
from scipy.io import wavfile

from .._runtime import recorded_warnings
from ._channel import Channel, Selector, check_size, choose_channel, damage_as_value_error


def read_wav(path: Path, channel: Selector) -> Channel:
    with damage_as_value_error("WAV"):
        n_frames, width = _measure(path)
    check_size(n_frames, path.stat().st_size)
    with damage_as_value_error("WAV"), recorded_warnings():  # about chunks of metadata
        fs, data = wavfile.read(path)
    columns = data[:, None] if data.ndim == 1 else data
    samples = columns[:, choose_channel([""] * columns.shape[1], channel)]
    if samples.dtype == np.uint8:
        samples = samples.astype(np.int16) - 128
    elif samples.dtype.kind == "i":
        # SciPy shifts 24-bit counts to the top of 32 bits.
        samples = samples >> 8 * (samples.itemsize - width)
    return Channel(samples, fs=float(fs) or None)


def _measure(path: Path) -> tuple[int, int]:
    """Frames, and bytes per sample. SciPy would return a truncated file's start in silence."""
    with path.open("rb") as file:
        order = {b"RIFF": "<", b"RIFX": ">"}[file.read(12)[:4]]
        n_channels = frame_bytes = 0
        while True:
            name, size = struct.unpack(order + "4sI", file.read(8))
            start = file.tell()
            if start + size > path.stat().st_size:
                raise ValueError(f"the header claims {size:,} bytes, more than the file holds")
            if name == b"data":
                return size // frame_bytes, frame_bytes // n_channels
            if name == b"fmt ":
                n_channels, frame_bytes = struct.unpack(order + "2xH8xH", file.read(14))
            file.seek(start + size + size % 2)
