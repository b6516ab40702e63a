"""Signals from MNE and Neo, through their objects' own methods, so neither is imported."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from .._parameters import choose_channel
from .._signal import Array
from ..exceptions import RecordingWarning
from ._units import is_other_quantity, microvolts_per

_MNE_VOLTS = 107  # FIFF_UNIT_V
# A standard deviation that needle EMG never passes.
_WIDEST_SPREAD_UV = 15_000


class Converted(NamedTuple):
    signal: Array
    fs: float
    channel: str
    unusable: list[tuple[float, float]]


def convert_mne(raw: Any, channel: int | str | None) -> Converted:
    if not all(hasattr(raw, name) for name in ("info", "get_data", "n_times", "annotations")):
        raise ValueError(
            f"from_mne needs a Raw object, such as mne.io.read_raw gives; got {type(raw).__name__}."
        )
    types = raw.get_channel_types()
    is_plain = channel is None and types.count("emg") == 1
    index = types.index("emg") if is_plain else choose_channel(raw.ch_names, channel)
    name = raw.ch_names[index]
    if raw.info["chs"][index]["unit"] != _MNE_VOLTS or types[index] == "stim":
        raise ValueError(
            f"The channel {name!r} is of type {types[index]!r}, and not known to be in volts. If "
            f"it is, call raw.set_channel_types({{{name!r}: 'emg'}}); or pass another channel=."
        )
    fs, unusable = raw.info["sfreq"], []
    for note in raw.annotations:
        applies = not note.get("ch_names") or name in note["ch_names"]
        if applies and note["description"].casefold().startswith(("bad", "edge")):
            # A join of two files has no duration, but is a step all the same.
            start, margin = note["onset"] - raw.first_time, 0 if note["duration"] else 1 / fs
            unusable.append((start - margin, start + note["duration"] + margin))
    return Converted(_mne_microvolts(raw, index), fs, name, unusable)


def _mne_microvolts(raw: Any, index: int) -> Array:
    """MNE's EDF reader scales only "uV" and "mV", and calls all else volts as it stands."""
    name, signal = raw.ch_names[index], 1e6 * raw.get_data(picks=[index])[0]
    # MNE has no public way to tell the file's unit, or the scale that it has applied.
    original = getattr(raw, "_orig_units", {}).get(name, "")
    extras = (getattr(raw, "_raw_extras", None) or [None])[0] or {}
    size, spread = microvolts_per(original), np.nanstd(signal)
    if is_other_quantity(original):
        raise ValueError(
            f"The channel {name!r} is in {original!r} in its file, which is not a voltage. Pass "
            "the EMG as channel=."
        )
    in_file = raw._read_picks[0][index] if size and "physical_max" in extras else np.inf
    if size and in_file < len(extras.get("units", ())):  # and not added to it later
        applied = 1e6 * extras["units"][in_file]
        reach = applied * abs(extras["physical_max"][in_file])
        # Data that the user has rescaled already fill at most a thousandth of the file's range.
        if spread > _WIDEST_SPREAD_UV or np.nanmax(np.abs(signal)) > reach / 400:
            signal, spread = signal * size / applied, spread * size / applied
    if spread > _WIDEST_SPREAD_UV:
        raise ValueError(
            f"Taken as volts, the channel {name!r} varies by {spread / 1e6:.3g} V, which no needle "
            "gives. Use skmuap.io.read_recording(path, unit=...), or Recording(signal_in_uV, fs)."
        )
    if original == "n/a" and "physical_max" in extras:
        message = (
            f"The channel {name!r} has no known unit in its file, and was taken as volts. If it is "
            "not, use skmuap.io.read_recording(path, unit=...)."
        )
        warnings.warn(message, RecordingWarning, stacklevel=4)
    return np.asarray(signal)


def convert_neo(source: Any, channel: int | str | None) -> Converted:
    if hasattr(source, "segments"):
        if len(source.segments) != 1:
            raise ValueError(
                f"The Block has {len(source.segments)} segments, which are never joined. Pass one, "
                "as in block.segments[0]."
            )
        source = source.segments[0]
    signals = getattr(source, "analogsignals", [source])
    if not all(
        hasattr(signal, "sampling_rate") and hasattr(signal, "array_annotations")
        for signal in signals
    ):
        raise ValueError(
            f"from_neo needs an AnalogSignal, Segment or Block; got {type(source).__name__}."
        )
    columns = [(signal, column) for signal in signals for column in range(signal.shape[1])]
    names = [_neo_name(signal, column) for signal, column in columns]
    index = choose_channel(names, channel)
    signal, column = columns[index]
    signal = signal.load(channel_indexes=[column]) if hasattr(signal, "load") else signal[:, column]
    try:
        microvolts = float(signal.units.rescale("uV"))
    except ValueError:
        raise ValueError(
            f"The channel {names[index]!r} is in {signal.units.dimensionality}, which is not a "
            "voltage. Pass the EMG as channel=."
        ) from None
    samples = microvolts * np.asarray(signal.magnitude, dtype=float).ravel()
    return Converted(samples, float(signal.sampling_rate.rescale("Hz")), names[index], [])


def _neo_name(signal: Any, column: int) -> str:
    if "channel_names" in signal.array_annotations:
        return str(signal.array_annotations["channel_names"][column])
    return str(signal.name or "") + (f"[{column}]" if signal.shape[1] > 1 else "")
