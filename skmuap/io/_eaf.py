"""EMGLAB's XML annotation files."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ._faults import MissingFileError, check_size, damage_as_value_error
from ._parsing._decoding import decode
from ._parsing._tables import NumberedRows

_TEMPLATE = """<?xml version="1.0" encoding="ASCII"?>
<emglab_annotation_file xmlns="http://ece.wpi.edu/~ted">
<emglab_version>0.01</emglab_version>
<emglab_spike_header>
<time></time>
<unit></unit>
<chan></chan>
</emglab_spike_header>
<emglab_spike_events>
{events}</emglab_spike_events>
{freeform}</emglab_annotation_file>
"""
# EMGLAB loads any variable in its freeform section, and ignores those that it does not know.
_VARIABLE = '<skmuap_{name} class="double" size="1 {count}">{values}</skmuap_{name}>\n'


class Timing(NamedTuple):
    """The rate and length that a recording had when its firings were saved."""

    fs: float
    n_samples: int

    @classmethod
    def parsed(cls, words: Sequence[str]) -> "Timing | None":
        with damage_as_value_error("a saved rate and length"):
            return cls(float(words[0]), int(words[1])) if words else None


def read_eaf(path: Path) -> NumberedRows:
    """The column names, then the events, numbered from 1."""
    parts = _parts(path)
    header = [_name(child.tag) for child in parts.get("emglab_spike_header", [])]
    if not {"time", "unit"} <= set(header) or "emglab_spike_events" not in parts:
        raise ValueError("it lacks spike events with a time and a unit. Save it again in EMGLAB.")
    lines = "".join(parts["emglab_spike_events"].itertext()).splitlines()
    return [(0, header), *enumerate(filter(None, map(str.split, lines)), 1)]


def read_deleted(path: Path) -> list[str]:
    """The times at which firings were deleted in the viewer."""
    return _variable(path, "deleted_s")


def read_timing(path: Path) -> Timing | None:
    is_eaf = path.suffix.lower() == ".eaf"
    return Timing.parsed(_variable(path, "rate_and_length")) if is_eaf else None


def _variable(path: Path, name: str) -> list[str]:
    variables = {_name(each.tag): each.text for each in _parts(path).get("emglab_freeform", [])}
    return (variables.get(f"skmuap_{name}") or "").split()


def eaf_bytes(
    events: Iterable[tuple[str, int]], deleted_s: Sequence[float], timing: Timing | None
) -> bytes:
    lines = "".join(f"{time} {unit} 1\n" for time, unit in events)
    variables = "".join(
        _VARIABLE.format(name=name, count=len(values), values=" ".join(map(str, values)))
        for name, values in {"deleted_s": deleted_s, "rate_and_length": timing}.items()
        if values
    )
    freeform = variables and f"<emglab_freeform>\n{variables}</emglab_freeform>\n"
    return _TEMPLATE.format(events=lines, freeform=freeform).encode()


def _parts(path: Path) -> dict[str, Any]:
    from defusedxml import DefusedXmlException, ElementTree

    if not path.is_file():
        raise MissingFileError("there is no such file. Check the path.")
    check_size(n_bytes=path.stat().st_size)
    # EMGLAB declares ASCII, and then writes its user's notes as they were typed.
    text = re.sub(r"^\s*<\?xml.*?\?>", "", decode(path.read_bytes()))
    text = re.sub(r"&(?!#?\w+;)", "&amp;", text)
    with damage_as_value_error("plain XML"):
        try:
            root = ElementTree.fromstring(text)
        except DefusedXmlException:
            raise ValueError("it declares entities, which are never expanded") from None
    if _name(root.tag) != "emglab_annotation_file":
        raise ValueError(
            f"its root is <{_name(root.tag)}>, so it is not an EMGLAB annotation file "
            "(ELAN uses the same ending). Check that this is the right file."
        )
    return {_name(child.tag): child for child in root}


def _name(tag: str) -> str:
    return tag.rpartition("}")[2]
