"""NumPy arrays and archives, opened as named variables."""

import math
import zipfile
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy_format

from ..._signal import Array
from .._faults import check_size, damage_as_value_error
from ._variables import Variable, Variables


def npy_variables(path: Path) -> Variables:
    with path.open("rb") as file:
        shape, is_text = _describe(file, path.stat().st_size)
    return {"": Variable(shape, partial(np.load, path, mmap_mode="r", allow_pickle=False), is_text)}


def npz_variables(path: Path) -> Variables:
    def load(name: str) -> Array:
        with zipfile.ZipFile(path) as archive, archive.open(name) as file:
            return npy_format.read_array(file, allow_pickle=False)

    with damage_as_value_error("a NumPy archive"):
        archive = zipfile.ZipFile(path)
    variables = {}
    with archive:
        for member in archive.infolist():
            check_size(n_bytes=member.file_size)
            with damage_as_value_error("a NumPy archive"):
                file = archive.open(member)
            with file:
                shape, is_text = _describe(file, member.file_size)
            name = member.filename
            variables[name.removesuffix(".npy")] = Variable(shape, partial(load, name), is_text)
    return variables


def _describe(file: IO[bytes], size: int) -> tuple[tuple[int, ...], bool]:
    """The shape, and whether it is text."""
    with damage_as_value_error("a NumPy array"):
        is_first_version = npy_format.read_magic(file) == (1, 0)
        read = npy_format.read_array_header_1_0
        shape, _, dtype = (read if is_first_version else npy_format.read_array_header_2_0)(file)
        if not dtype.hasobject and math.prod(shape) * dtype.itemsize > size - file.tell():
            raise ValueError(f"the header claims shape {shape}, more than the file holds")
    if dtype.hasobject:
        raise ValueError("it holds pickled objects, which are never loaded. Save plain arrays.")
    return shape, dtype.kind in "SU"
