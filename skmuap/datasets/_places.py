"""Folders that say where or when a subject was recorded, and not who they are."""

import re
import warnings
from collections.abc import Collection
from pathlib import Path

from .._messages import Argument, Message, in_brief
from ..exceptions import RecordingWarning

# The muscles that are usually examined, by the first word of their name; and sides and visits.
_PLACES = """
    abductor adductor anconeus biceps brachialis brachioradialis deltoid deltoideus diaphragm
    extensor fibularis flexor frontalis gastroc gastrocnemius genioglossus gluteus hamstring
    hamstrings iliopsoas infraspinatus interosseous interosseus latissimus masseter mentalis
    opponens orbicularis paraspinal paraspinals pectoralis peroneus pronator quadriceps rectus
    rhomboid semimembranosus semitendinosus serratus soleus sternocleidomastoid supinator
    supraspinatus tensor thenar tibialis tongue trapezius triceps vastus
    arm insertion left leg limb right visit
"""
# These may be someone's initials.
_ABBREVIATIONS = "adm apb bb delt edb edc fcr fcu fdi fdp scm ta vl vm"
_QUALIFIERS = """
    anterior brachii brevis carpi cervical communis digiti digitorum dorsal dorsi fasciae femoris
    first hallucis head indicis l latae lateral lateralis long longus lower lumbar m major maximus
    medial medialis medius minimi muscle oculi oris pollicis posterior profundus r radialis short
    superficialis teres thoracic ulnaris upper
"""
_KNOWN = {*f"{_PLACES} {_ABBREVIATIONS} {_QUALIFIERS}".split()}
# These numbers count visits or vertebrae. Any other may be a subject's, as in "biceps_07".
_NO_SUBJECTS_NUMBER = re.compile(r"(insertion|visit)[\W_]?\d+|(paraspinals?)[\W_]*[clst]\d+")
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d[.-]\d\d[.-]\d{4}")


def subject_folders(folders: Collection[Path], root: Path) -> dict[Path, Path]:
    """Each folder without the parts, from ``root`` down, that only name a muscle, side or visit.

    A part that may name one counts if its neighbour surely does, and else gives a warning.
    """
    parts = {p for folder in folders for p in (folder, *folder.parents) if root in p.parents}
    divided = {part.parent for part in parts if is_place(part.name)}
    possible = {part for part in parts if _may_be_place(part.name)}
    places = {part for part in possible if part.parent in divided}
    if len(unsettled := sorted(map(str, possible - places))) > 1:
        message = Message(
            f"{in_brief(unsettled)}: these count as different subjects, but may be one subject's "
            "muscles or visits. If so, pass --subject or ",
            Argument("subject_pattern"),
            ".",
        )
        warnings.warn(message, RecordingWarning, stacklevel=3)
    top = root.parent if is_place(root.name) and root.parent.name else root
    return {
        folder: top.joinpath(*(p.name for p in sorted({folder, *folder.parents} & parts - places)))
        for folder in folders
    }


def is_place(name: str) -> bool:
    return bool(_words(name) & {*_PLACES.split()}) and _words(name) <= _KNOWN


def _may_be_place(name: str) -> bool:
    words = {word for word in _words(name) if not word.isdecimal()}
    return bool(_DATE.fullmatch(name) or (words <= _KNOWN and words - {*_QUALIFIERS.split()}))


def _words(name: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    return {*re.findall(r"[^\W\d_]+|\d+", _NO_SUBJECTS_NUMBER.sub(r"\1\2", spaced))}
