"""MATLAB files of any version, opened as named variables."""

import struct
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat
from scipy.sparse import issparse

from ..._signal import Array
from .._faults import check_size, damage_as_value_error
from ._variables import Variable, Variables

# Cells may refer to each other in a ring.
_DEEPEST_NESTING = 16
_MOST_VARIABLES = 100_000


def matlab_variables(path: Path) -> Variables:
    import h5py

    if h5py.is_hdf5(path):
        with damage_as_value_error("a MATLAB file"), h5py.File(path, "r") as file:
            variables: Variables = {}
            _add_hdf5(variables, path, file, "")
            return variables
    with damage_as_value_error("a MATLAB file"):
        longest = max((max(shape, default=0) for _, shape, _ in whosmat(path)), default=0)
    check_size(longest, path.stat().st_size)
    _check_unpacked_size(path)
    with damage_as_value_error("a MATLAB file"):
        return dict(_flatten(loadmat(path, simplify_cells=True)))


def _flatten(value: Any, name: str = "") -> Iterator[tuple[str, Variable]]:
    """Structs and cells become dotted names."""
    if isinstance(value, dict):
        for key, member in value.items():
            if not key.startswith("__"):
                yield from _flatten(member, f"{name}.{key}".lstrip("."))
    elif issparse(value):
        yield name, Variable(value.shape, value.toarray)
    elif isinstance(value, list) or np.asarray(value).dtype == object:
        members = list(value) if isinstance(value, list) or np.ndim(value) else []
        if members and all(isinstance(member, str) for member in members):
            yield from _flatten(np.array(members), name)
            return
        for position, member in enumerate(members):
            yield from _flatten(member, f"{name}.{position}")
    else:
        is_text = np.asarray(value).dtype.kind in "SU"
        yield name, Variable(np.shape(value), partial(np.asarray, value), is_text)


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


def _add_hdf5(variables: Variables, path: Path, item: Any, name: str) -> None:
    import h5py

    if name.count(".") > _DEEPEST_NESTING or len(variables) > _MOST_VARIABLES:
        raise ValueError("its structs or cells nest without end")
    if isinstance(item, h5py.Group):
        for key in item:
            if not key.startswith("#") and isinstance(item.get(key, getlink=True), h5py.HardLink):
                _add_hdf5(variables, path, item[key], f"{name}.{key}".lstrip("."))
        return
    # An object, such as a string, is stored as a few numbers that point elsewhere.
    is_stub = item.attrs.get("MATLAB_empty") or "MATLAB_object_decode" in item.attrs
    if getattr(item, "shape", None) is None or is_stub:
        return
    if item.external or item.is_virtual:
        raise ValueError(f"{name} keeps its data in other files")
    if h5py.check_ref_dtype(item.dtype) and item.size <= _MOST_VARIABLES:
        for position, reference in enumerate(np.ravel(item[()])):
            _add_hdf5(variables, path, item.file[reference], f"{name}.{position}")
    elif item.attrs.get("MATLAB_class") in (b"char", "char"):
        n_rows = item.shape[-1] if item.ndim == 2 else 1
        variables[name] = Variable((n_rows,), partial(_hdf5_text, path, item.name, n_rows), True)
    elif item.dtype.kind in "iuf":
        variables[name] = Variable(item.shape[::-1], partial(_hdf5_array, path, item.name))


def _hdf5_array(path: Path, name: str) -> Array:
    import h5py

    with h5py.File(path, "r") as file:
        check_size(n_bytes=file[name].size * file[name].dtype.itemsize)
        return np.asarray(file[name]).T  # MATLAB stores columns first


def _hdf5_text(path: Path, name: str, n_rows: int) -> list[str]:
    return ["".join(map(chr, row)) for row in _hdf5_array(path, name).reshape(n_rows, -1)]
