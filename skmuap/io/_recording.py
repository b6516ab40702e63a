"""From a file of any format to a recording in µV."""

import math
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np

from .._containers import Recording
from .._parameters import check_number, fill_doc
from ._arrays import read_mat, read_npy, read_npz
from ._channel import Channel, MissingFileError, Selector, microvolts_per, naming
from ._edf import read_edf
from ._text import read_text
from ._wav import read_wav
from ._wfdb import find_header, read_wfdb

_TEXT_ENDINGS = (".csv", ".tsv", ".txt", ".asc")
_READERS: dict[str, Callable[[Path, Selector], Channel]] = {
    ".hea": read_wfdb,
    ".edf": read_edf,
    ".bdf": read_edf,
    ".wav": read_wav,
    ".mat": read_mat,
    ".npy": read_npy,
    ".npz": read_npz,
    **{ending + packed: read_text for ending in _TEXT_ENDINGS for packed in ("", ".gz")},
}


@fill_doc
def read_recording(
    path: str | os.PathLike[str],
    *,
    fs: float | None = None,
    unit: str | None = None,
    channel: int | str | None = None,
    gain: float | None = None,
) -> Recording:
    """Read one channel of a WFDB, EDF, BDF, WAV, MATLAB, NumPy or text file.

    Pass what the file does not say; the error names the argument. An argument that
    contradicts the file is an error too.

    Parameters
    ----------
    path : path-like
        The file. For WFDB: the header, the data file, or the record's name without an ending.
    %(reading)s

    Returns
    -------
    Recording
        In µV, named after the file.

    Raises
    ------
    ValueError
        Where the file is damaged, too large or ambiguous. The message names the cause.
    """
    return read_with_files(path, fs=fs, unit=unit, channel=channel, gain=gain)[0]


def read_with_files(
    path: str | os.PathLike[str],
    *,
    fs: float | None = None,
    unit: str | None = None,
    channel: Selector = None,
    gain: float | None = None,
) -> tuple[Recording, tuple[Path, ...]]:
    """The recording, and every file that it was read from."""
    check_number("fs", fs, also=[None])
    check_number("gain", gain, also=[None])
    if unit is not None and microvolts_per(str(unit)) is None:
        raise ValueError(f"unit must be 'uV', 'mV' or 'V'; got {unit!r}.")
    with naming(Path(path)):
        file = locate(Path(path))
        ending = ending_of(file)
        assert ending is not None
        found = _READERS[ending](file, channel)
        problems = []
        try:
            rate = _rate(found, fs)
        except ValueError as error:
            problems.append(str(error))
        try:
            scale = _microvolts_per_count(found, unit, gain)
        except ValueError as error:
            problems.append(str(error))
        if problems:
            raise ValueError(" Also, ".join(problems))
        with np.errstate(over="ignore", invalid="ignore"):
            signal = np.multiply(found.samples, scale, dtype=float)
        recording = Recording(signal, rate, file.name[: -len(ending)], found.metadata)
    return recording, (file, *found.companions)


def ending_of(path: Path) -> str | None:
    return next((ending for ending in _READERS if path.name.lower().endswith(ending)), None)


def recording_files(files: list[Path]) -> list[Path]:
    return [path for path in files if ending_of(path)]


def locate(path: Path) -> Path:
    """The file to open: ``path`` itself, or the WFDB header that goes with it."""
    if path.is_file() and ending_of(path):
        return path
    if not ending_of(path) and (header := find_header(path)):
        return header
    if path.is_dir():
        raise ValueError("this is a folder. Name a file, or use skmuap.datasets.load_folder.")
    if not path.is_file():
        raise MissingFileError("there is no such file. Check the path.")
    endings = ", ".join(ending for ending in _READERS if not ending.endswith(".gz"))
    raise ValueError(
        f"its ending is none of {endings}, and no WFDB header (.hea) beside it names it. "
        "Export it in one of these formats."
    )


def _rate(found: Channel, fs: float | None) -> float:
    tolerance = max(found.fs_error, 1e-4)
    if fs is None:
        if found.fs is not None:
            return found.fs
        if found.time_step is not None:
            raise ValueError(
                f"its time column steps by {found.time_step:g}, in a unit that it does not give. "
                "Pass fs=, in Hz, or head the column 'time (ms)' or the like."
            )
        raise ValueError("it does not give the sampling rate plainly. Pass fs=, in Hz.")
    if found.fs is not None and found.fs < 200 and math.isclose(fs, 1000 * found.fs, rel_tol=1e-4):
        return fs  # no EMG is that slow, so the file's rate is in kHz
    if found.fs is not None and not math.isclose(fs, found.fs, rel_tol=tolerance):
        raise ValueError(
            f"fs={fs:g} contradicts the file, which gives {found.fs:g} Hz. "
            "Leave fs out, or correct the file."
        )
    if found.time_step is not None and not any(
        math.isclose(fs * found.time_step, per_second, rel_tol=tolerance)
        for per_second in (1, 1e3, 1e6)
    ):
        raise ValueError(
            f"fs={fs:g} contradicts the time column, which steps by {found.time_step:g}, whether "
            "that is in s, ms or µs. Correct fs or the file."
        )
    return fs


def _microvolts_per_count(found: Channel, unit: str | None, gain: float | None) -> float:
    stated = microvolts_per(found.unit or "")
    passed = microvolts_per(unit or "")
    if found.needs_gain and gain is None:
        raise ValueError(
            "it gives no gain, so its counts have no known size. Pass gain= (counts per unit) "
            "and unit=, such as gain=500, unit='mV'."
        )
    if stated and passed and stated != passed:
        raise ValueError(
            f"unit={unit!r} contradicts the file, which gives {found.unit!r}. "
            "Leave unit out, or correct the file."
        )
    if gain and found.gain and not math.isclose(gain, found.gain, rel_tol=1e-4):
        raise ValueError(
            f"gain={gain:g} contradicts the file, which gives {found.gain:g} per {found.unit}. "
            "Leave gain out, or correct the file."
        )
    size = stated or passed
    if size is None:
        problem = f"its unit {found.unit!r} is no voltage" if found.unit else "it gives no unit"
        raise ValueError(
            f"{problem}. Pass unit='uV', 'mV' or 'V', and for raw counts gain= (counts per unit)."
        )
    return size / (found.gain or gain or 1.0)
