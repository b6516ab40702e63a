"""From a file of any format to a recording in µV."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._containers import Recording, replaced
from .._containers._units import microvolts_per
from .._messages import Argument, Message, as_call, message_of
from .._parameters import check_number, choose_channel, fill_doc
from .._signal import bridge, runs
from ._channel import Channel, Rate, Samples
from ._evidence import Settled, settle_rate, settle_scale
from ._faults import MissingFileError, naming
from ._formats import OPENERS
from ._formats._wfdb import data_files_of, find_header


class Reading(NamedTuple):
    """A recording, the files that it came from, and the evidence for its rate and scale."""

    recording: Recording
    files: tuple[Path, ...]
    rate: Settled
    scale: Settled
    channel: str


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

    Exports of Natus, Spike2, LabChart, BIOPAC, Delsys and Vicon are recognised automatically. In
    other files, the reader uses a sampling rate or unit if the file states it for the chosen
    channel and does not contradict itself. Otherwise it raises an error that quotes the file, and
    names the argument to pass.

    An argument overrides a column heading or a title line, with a warning. If it contradicts a
    field of the format itself, such as the rate in an EDF header, that is an error.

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
    return read_with_evidence(path, fs=fs, unit=unit, channel=channel, gain=gain).recording


def read_with_evidence(
    path: str | os.PathLike[str],
    *,
    fs: float | None = None,
    unit: str | None = None,
    channel: int | str | None = None,
    gain: float | None = None,
) -> Reading:
    check_arguments(fs, unit, gain)
    with naming(Path(path)):
        file = locate(Path(path))
        _, channels = open_file(file)
        index = choose_channel([c.name for c in channels], channel, [c.aliases for c in channels])
        reading = read_channel(file, channels[index], fs, unit, gain)
    options = {"fs": fs, "unit": unit, "channel": channel, "gain": gain}
    call = as_call("read_recording", file.absolute(), **options)
    return reading._replace(recording=replaced(reading.recording, _read_by=call))


def check_arguments(fs: float | None, unit: str | None, gain: float | None) -> None:
    check_number(Argument("fs", None), fs, also=[None])
    check_number(Argument("gain", None), gain, also=[None])
    if unit is not None and microvolts_per(str(unit)) is None:
        raise ValueError(
            Message(Argument("unit", None), f" must be 'uV', 'mV' or 'V'; got {unit!r}.")
        )


def open_file(file: Path) -> tuple[str, list[Channel]]:
    """The name of its format, and its channels."""
    return OPENERS[ending_of(file) or ""](file)


def read_channel(
    file: Path, channel: Channel, fs: float | None, unit: str | None, gain: float | None
) -> Reading:
    samples, problems = channel.load(), []
    try:
        rate = settle_rate(samples.statements, fs)
    except ValueError as error:
        problems.append(message_of(error))
    try:
        scale = settle_scale(samples.statements, unit, gain)
    except ValueError as error:
        problems.append(message_of(error))
    if problems:
        raise ValueError(Message(problems[0], *(Message(" Also, ", p) for p in problems[1:])))
    with np.errstate(over="ignore", invalid="ignore"):
        signal = np.multiply(samples.values, scale.value, dtype=float)
    gaps = np.empty((0, 2), int) if samples.invalid is None else runs(samples.invalid)
    name = file.name[: -len(ending_of(file) or "")] or file.stem
    metadata = samples.metadata | _clock_of(samples, rate.value)
    recording = Recording(
        bridge(signal, gaps), rate.value, name, metadata, unusable=gaps / rate.value
    )
    return Reading(recording, (file, *samples.companions), rate, scale, channel.name)


def _clock_of(samples: Samples, fs: float) -> dict[str, float]:
    """Where the file's own times start. Annotations may be on that clock."""
    rates = (each for each in samples.statements if isinstance(each, Rate))
    first = max((rate.first_sample for rate in rates), key=abs, default=0)
    return {"start_s": round(first / fs, 6)} if abs(first) > 1.5 else {}  # some count from 1


def ending_of(path: Path) -> str | None:
    return next((ending for ending in OPENERS if path.name.lower().endswith(ending)), None)


def recording_files(files: list[Path]) -> list[Path]:
    """Those in a format that is read, less the data files of WFDB headers among them."""
    headers = [path for path in files if path.suffix.lower() == ".hea"]
    listed = {(header.parent, name) for header in headers for name in data_files_of(header)}
    return [
        p
        for p in files
        if ending_of(p) and (ending_of(p) == ".hea" or (p.parent, p.name.lower()) not in listed)
    ]


def locate(path: Path) -> Path:
    """The file to open: ``path`` itself, or the WFDB header that goes with it."""
    if path.is_file() and ending_of(path):
        return _header_of(path) or path
    if not ending_of(path) and (header := find_header(path)):
        return header
    if path.is_dir():
        raise ValueError("this is a folder. Name a file, or use skmuap.datasets.load_folder.")
    if not path.is_file():
        raise MissingFileError("there is no such file. Check the path.")
    endings = ", ".join(ending for ending in OPENERS if not ending.endswith(".gz"))
    raise ValueError(
        f"its ending is none of {endings}, and no WFDB header (.hea) beside it names it. "
        "Export it in one of these formats."
    )


def _header_of(path: Path) -> Path | None:
    """The WFDB header that lists this file as its data, whatever the file's ending."""
    if path.suffix.lower() == ".hea":
        return None
    # Searching every header in the folder is worth it only for MAT, which PhysioNet uses.
    beside = path.with_suffix(".hea")
    header = find_header(path) if path.suffix.lower() == ".mat" else beside
    is_listed = header and header.is_file() and path.name.lower() in data_files_of(header)
    return header if is_listed else None
