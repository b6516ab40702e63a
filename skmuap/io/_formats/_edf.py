"""EDF, EDF+ and BDF files."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

from ..._runtime import recorded_warnings
from ...exceptions import RecordingWarning
from .._channel import Channel, Gain, Rate, Samples, Statement, Unit
from .._faults import check_size, damage_as_value_error
from .._parsing._decoding import decode
from .._units import microvolts_per


def read_edf(path: Path) -> list[Channel]:
    import edfio

    with path.open("rb") as file:
        header = file.read(256)
    is_bdf, size = header.startswith(b"\xff"), path.stat().st_size
    with damage_as_value_error("EDF or BDF"):
        announced = _announced_size(path, header, 3 if is_bdf else 2)
    is_padded = announced is not None and announced < size
    if is_bdf or is_padded:  # read whole, where plain EDF is mapped
        check_size(n_bytes=size)
    source: Any = path
    if is_padded:
        content = path.read_bytes()
        source, tail = content[:announced], content[announced:]
        if tail.strip(b"\0 \x1a\r\n\xff"):
            message = f"{len(tail):,} bytes follow the records that the header announces."
            warnings.warn(f"{message} They are not read.", RecordingWarning, stacklevel=2)
    # edfio only warns where the data are shorter than the header says, or have no scale.
    with damage_as_value_error("EDF or BDF"), recorded_warnings() as notes:
        edf = (edfio.read_bdf if is_bdf else edfio.read_edf)(source, header_encoding="latin-1")
        for _, text in notes:
            if "Incomplete" in text or (announced and "header indicates" in text):
                raise ValueError(text.partition(". ")[0])
        has_gaps = header[192:197].endswith(b"+D") and not edf.is_continuous
        channels = [Channel(_text(each.label), partial(_load, edf, each)) for each in edf.signals]
    if has_gaps:
        raise ValueError("it is discontinuous (EDF+D), with gaps. Export each stretch on its own.")
    return channels


def _announced_size(path: Path, header: bytes, sample_bytes: int) -> int | None:
    n_records, n_signals = int(header[236:244]), int(header[252:256])
    with path.open("rb") as file:
        file.seek(256 + 216 * n_signals)
        per_record = sum(int(file.read(8)) for _ in range(n_signals))
    size = 256 * (1 + n_signals) + n_records * per_record * sample_bytes
    return size if n_records > 0 else None


def _load(edf: Any, signal: Any) -> Samples:
    with damage_as_value_error("EDF or BDF"):
        n_samples = edf.num_data_records * signal.samples_per_data_record
    check_size(n_samples)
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
