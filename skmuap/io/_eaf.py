"""EMGLAB's XML annotation files."""

import re
from collections.abc import Iterable
from pathlib import Path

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
</emglab_annotation_file>
"""


def read_eaf(path: Path) -> NumberedRows:
    """The column names, then the events, numbered from 1."""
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
    parts = {_name(child.tag): child for child in root}
    header = [_name(child.tag) for child in parts.get("emglab_spike_header", [])]
    if not {"time", "unit"} <= set(header) or "emglab_spike_events" not in parts:
        raise ValueError("it lacks spike events with a time and a unit. Save it again in EMGLAB.")
    lines = "".join(parts["emglab_spike_events"].itertext()).splitlines()
    return [(0, header), *enumerate(filter(None, map(str.split, lines)), 1)]


def eaf_bytes(events: Iterable[tuple[str, int]]) -> bytes:
    return _TEMPLATE.format(events="".join(f"{time} {unit} 1\n" for time, unit in events)).encode()


def _name(tag: str) -> str:
    return tag.rpartition("}")[2]
