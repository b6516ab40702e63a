"""NumPy and MATLAB files, opened as named variables."""

import math
import struct
import zipfile
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format
from scipy.io import loadmat, whosmat

from .._signal import Array
from ._channel import Channel, Selector, check_size, damage_as_value_error
from ._variables import Variable, channel_from_variables


def read_npy(path: Path, channel: Selector) -> Channel:
    with path.open("rb") as file:
        shape = _npy_shape(file, path.stat().st_size)
    load = partial(np.load, path, mmap_mode="r", allow_pickle=False)
    return channel_from_variables({"": Variable(shape, load)}, channel)


def read_npz(path: Path, channel: Selector) -> Channel:
    with damage_as_value_error("a NumPy archive"):
        archive = zipfile.ZipFile(path)

    def load(member: zipfile.ZipInfo) -> Array:
        with archive.open(member) as file:
            return npy_format.read_array(file, allow_pickle=False)

    with archive:
        variables = {}
        for member in archive.infolist():
            check_size(n_bytes=member.file_size)
            with damage_as_value_error("a NumPy archive"):
                file = archive.open(member)
            with file:
                shape = _npy_shape(file, member.file_size)
            variables[member.filename.removesuffix(".npy")] = Variable(shape, partial(load, member))
        return channel_from_variables(variables, channel)


def _npy_shape(file: IO[bytes], size: int) -> tuple[int, ...]:
    with damage_as_value_error("a NumPy array"):
        is_first_version = npy_format.read_magic(file) == (1, 0)
        read = npy_format.read_array_header_1_0
        shape, _, dtype = (read if is_first_version else npy_format.read_array_header_2_0)(file)
        if not dtype.hasobject and math.prod(shape) * dtype.itemsize > size - file.tell():
            raise ValueError(f"the header claims shape {shape}, more than the file holds")
    if dtype.hasobject:
        raise ValueError("it holds pickled objects, which are never loaded. Save plain arrays.")
    return shape


def read_mat(path: Path, channel: Selector) -> Channel:
    import h5py

    if h5py.is_hdf5(path):
        with damage_as_value_error("a MATLAB file"):
            file = h5py.File(path, "r")
        with file:
            with damage_as_value_error("a MATLAB file"):
                variables = _hdf5_variables(file)
            return channel_from_variables(variables, channel)
    with damage_as_value_error("a MATLAB file"):
        longest = max((max(shape, default=0) for _, shape, _ in whosmat(path)), default=0)
    check_size(longest, path.stat().st_size)
    _check_unpacked_size(path)
    with damage_as_value_error("a MATLAB file"):
        variables = dict(_flatten(loadmat(path, simplify_cells=True)))
    return channel_from_variables(variables, channel)


def _flatten(value: Any, name: str = "") -> Iterator[tuple[str, Variable]]:
    """Structs and cells become dotted names."""
    if isinstance(value, dict):
        for key, member in value.items():
            if not key.startswith("__"):
                yield from _flatten(member, f"{name}.{key}".lstrip("."))
    elif isinstance(value, list) or np.asarray(value).dtype == object:
        for position, member in enumerate(value if np.ndim(value) else []):
            yield from _flatten(member, f"{name}.{position}")
    else:
        yield name, Variable(np.shape(value), partial(np.asarray, value))


def _check_unpacked_size(path: Path) -> None:
    """A struct's size shows only once it is unpacked, so unpack it first without keeping it."""
    with path.open("rb") as file:
        order = "<" if file.read(128)[126:] == b"IM" else ">"
        total = 0
        while len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(order + "II", tag)
            if kind != 15:  # not compressed
                file.seek(size, 1)
                continue
            unpacker = zlib.decompressobj()
            while size and (packed := file.read(min(size, 2**14))):
                size -= len(packed)
                with damage_as_value_error("a MATLAB file"):
                    total += len(unpacker.decompress(packed))
                check_size(n_bytes=total)


def _hdf5_variables(file: Any) -> dict[str, Variable]:
    variables = {}

    def visit(name: str, item: Any) -> None:
        if name.startswith("#") or getattr(item, "shape", None) is None:
            return
        if item.external or item.is_virtual:
            raise ValueError(f"{name} keeps its data in other files")
        if item.attrs.get("MATLAB_class") in (b"char", "char") and item.size < 100:
            text = "".join(map(chr, item[()].ravel()))
            variables[name.replace("/", ".")] = Variable((), partial(np.asarray, text))
        elif item.dtype.kind in "iuf":
            variables[name.replace("/", ".")] = Variable(item.shape, partial(np.asarray, item))

    file.visititems(visit)
    return variables
