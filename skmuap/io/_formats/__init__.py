"""The formats, one file each.

Each has a function from a file's content to its channels. Formats that share an ending return None
for a file without their signature, and the generic reader comes last.
"""

from collections.abc import Callable
from pathlib import Path

from .._channel import Channel
from .._parsing._decoding import read_string
from . import _biopac, _delsys, _labchart, _natus, _spike2, _vicon
from ._edf import read_edf
from ._matlab import matlab_variables
from ._numpy import npy_variables, npz_variables
from ._text import read_text
from ._variables import Variables, read_variables
from ._wav import read_wav
from ._wfdb import read_wfdb

Contents = tuple[str, list[Channel]]  # the format's name, and the channels

_TEXT_FORMATS: dict[str, Callable[[str], list[Channel] | None]] = {
    "Natus text": _natus.read_text,
    "LabChart text": _labchart.read_text,
    "BIOPAC text": _biopac.read_text,
    "Vicon CSV": _vicon.read_text,
    "Delsys CSV": _delsys.read_text,
}
_MATLAB_FORMATS: dict[str, Callable[[Variables], list[Channel] | None]] = {
    "Spike2 MAT": _spike2.read_matlab,
    "LabChart MAT": _labchart.read_matlab,
    "BIOPAC MAT": _biopac.read_matlab,
}


def _open_text(path: Path) -> Contents:
    text = read_string(path)
    for name, read in _TEXT_FORMATS.items():
        if (channels := read(text)) is not None:
            return name, channels
    return "text", read_text(text, path)


def _open_matlab(path: Path) -> Contents:
    variables = matlab_variables(path)
    for name, read in _MATLAB_FORMATS.items():
        if (channels := read(variables)) is not None:
            return name, channels
    return "MATLAB", read_variables(variables)


OPENERS: dict[str, Callable[[Path], Contents]] = {
    ".hea": lambda path: ("WFDB", read_wfdb(path)),
    ".edf": lambda path: ("EDF", read_edf(path)),
    ".bdf": lambda path: ("BDF", read_edf(path)),
    ".wav": lambda path: ("WAV", read_wav(path)),
    ".mat": _open_matlab,
    ".npy": lambda path: ("NumPy", read_variables(npy_variables(path))),
    ".npz": lambda path: ("NumPy", read_variables(npz_variables(path))),
    **{
        ending + packed: _open_text
        for ending in (".csv", ".tsv", ".txt", ".asc")
        for packed in ("", ".gz")
    },
}
