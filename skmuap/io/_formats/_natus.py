"""The text export of Natus's Viking and Synergy: sections of ``key=value`` lines."""

import re
from collections import defaultdict
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._signal import Array
from .._channel import Channel, Rate, Samples, Statement, Unit, Weight
from .._faults import check_size
from .._parsing._blocks import plain_number

_DATA_KEY = r"(\w+) +Data *\(([^()\n]*)\) *<(\d{1,12})> *="
_SIGNATURE = re.compile(rf"^{_DATA_KEY}", re.MULTILINE)
_SETTING = re.compile(r"^([^=\[\n]{1,60})=(.{0,200})$", re.MULTILINE)
_KEPT_SETTINGS = ("test", "master anatomy", "low(hz)", "high(khz)")  # none names the patient


class _Trace(NamedTuple):
    unit: str
    n_values: int
    text: str
    line: int
    settings: dict[str, str]


def read_text(text: str) -> list[Channel] | None:
    if "(" not in text[:200_000] or not _SIGNATURE.search(text):
        return None
    traces: dict[tuple[str, ...], list[_Trace]] = defaultdict(list)
    shared: dict[str, str] = {}
    of_channel: dict[str, dict[str, str]] = defaultdict(dict)
    channel, test, line = "1", "", 1
    for section in re.split(r"(?m)^(?=\[)", text):
        own = {key.strip().casefold(): value.strip() for key, value in _SETTING.findall(section)}
        title = re.match(r"\[(\d*)[^\]\n]*?(?:Channel (\d+))?\]", section)
        named = own.get("channel number") or (title and title[2])
        channel = named or channel
        (of_channel[channel] if named or of_channel else shared).update(own)
        if title and not re.search(r"(?i)sweep|trace", title[0]):
            test = title[1]
        before, *pieces = _SIGNATURE.split(section)
        at = line + before.count("\n")
        for kind, unit, count, body in zip(*[iter(pieces)] * 4, strict=True):
            settings = shared | of_channel[channel]
            # Sweeps follow one another, but long traces, averages and tests stand alone.
            apart = "" if kind == "Sweep" else str(at)
            key = channel, kind, test, unit, settings.get("subsampled(khz)", ""), apart
            traces[key].append(_Trace(unit, int(count), body, at, settings))
            at += body.count("\n")
        line += section.count("\n")
    channels = []
    for (channel, kind, *_), own_traces in traces.items():
        name = f"Channel {channel} ({kind}, from line {own_traces[0].line})"
        channels.append(Channel(name, partial(_load, own_traces), (kind,)))
    return channels


def _load(traces: list[_Trace]) -> Samples:
    check_size(sum(trace.n_values for trace in traces))
    first, settings = traces[0], traces[0].settings
    statements: list[Statement] = [Unit(first.unit, f"line {first.line} gives {first.unit}")]
    if khz := settings.get("subsampled(khz)"):
        statements.append(Rate((1000 * plain_number(khz),), f"Subsampled(kHz)={khz}"))
    elif khz := settings.get("sampling frequency(khz)"):
        # The amplifier's rate is the data's only if a sweep's duration bears it out.
        duration_ms = plain_number(settings.get("sweep duration(ms)") or "0")
        is_borne_out = abs(duration_ms * plain_number(khz) - first.n_values) <= 1
        where = f"Sampling Frequency(kHz)={khz}, with no Subsampled(kHz)"
        weight = Weight.FIELD if is_borne_out else Weight.DOUBT
        statements.append(Rate((1000 * plain_number(khz),), where, weight))
    metadata = {key: settings[key] for key in _KEPT_SETTINGS if key in settings}
    if len(traces) > 1:
        metadata["joined sweeps"] = str(len(traces))
    return Samples(np.concatenate(list(map(_values, traces))), statements, metadata=metadata)


def _values(trace: _Trace) -> Array:
    """The stated count tells a decimal comma from a separating one."""
    text = re.split(r"\n(?=[^\n]*=|;|[^\W\d]{2})", trace.text, maxsplit=1)[0]
    for joint in (" ", ""):  # a line may be wrapped between values, or inside one
        joined = re.sub(r"/[ \t]*\n", joint, text).strip(" \n/")
        for cells in _ways_to_split(joined):
            if len(cells) == trace.n_values:
                with suppress(ValueError):
                    return np.array(cells, dtype=float)
    raise ValueError(
        f"line {trace.line} announces {trace.n_values:,} values, but what follows is not that many "
        "numbers, so the export is incomplete or was edited. Export it again."
    )


def _ways_to_split(text: str) -> list[list[str]]:
    at_commas = re.sub(r"[,;]", " ", text).split()
    if "." in text:
        return [at_commas]
    at_spaces = [cell.strip(",").replace(",", ".") for cell in text.replace(";", " ").split()]
    if len(at_spaces) > 1 and all(cell.count(".") <= 1 for cell in at_spaces):
        return [list(filter(None, at_spaces))]
    if len(at_commas) % 2:
        return [at_commas]
    return [at_commas, list(map(".".join, zip(at_commas[::2], at_commas[1::2], strict=True)))]
