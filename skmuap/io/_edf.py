"""EDF, EDF+ and BDF files."""

from pathlib import Path

from .._runtime import recorded_warnings
from ._channel import Channel, Selector, check_size, choose_channel, damage_as_value_error
from ._decoding import decode


def read_edf(path: Path, channel: Selector) -> Channel:
    import edfio

    with path.open("rb") as file:
        header = file.read(256)
    is_bdf = header.startswith(b"\xff")
    if is_bdf:  # read whole, where EDF is mapped
        check_size(n_bytes=path.stat().st_size)
    # edfio only warns where the data are shorter than the header says, or have no scale.
    with damage_as_value_error("EDF or BDF"), recorded_warnings() as notes:
        edf = (edfio.read_bdf if is_bdf else edfio.read_edf)(path, header_encoding="latin-1")
        length_was_known = int(header[236:244]) != -1
        for _, text in notes:
            if "Incomplete" in text or (length_was_known and "header indicates" in text):
                raise ValueError(text.partition(". ")[0])
        names = [_text(signal.label) for signal in edf.signals]
    signal = edf.signals[choose_channel(names, channel)]
    check_size(edf.num_data_records * signal.samples_per_data_record)
    with damage_as_value_error("EDF or BDF"):
        if signal.digital_min >= signal.digital_max or signal.physical_min == signal.physical_max:
            raise ValueError("the channel's digital or physical range is empty")
        has_gaps = header[192:197].endswith(b"+D") and not edf.is_continuous
        found = Channel(
            signal.data,
            fs=signal.sampling_frequency,
            unit=_text(signal.physical_dimension) or None,
            gain=1.0 if signal.physical_dimension.strip() else None,
            metadata={"channel": _text(signal.label), "prefiltering": _text(signal.prefiltering)},
        )
    if has_gaps:
        raise ValueError("it is discontinuous (EDF+D), with gaps. Export each stretch on its own.")
    return found


def _text(field: str) -> str:
    return decode(field.encode("latin-1").rstrip(b"\0")).strip()
