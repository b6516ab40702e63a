"""Folders that say where or when a subject was recorded, and not who they are."""

import re
from pathlib import Path

# Those that are usually examined, by the first word of their name or by their abbreviation.
_MUSCLES = """
    abductor adductor adm anconeus apb bb biceps brachialis brachioradialis delt deltoid
    deltoideus diaphragm edb edc extensor fcr fcu fdi fdp fibularis flexor frontalis gastroc
    gastrocnemius genioglossus gluteus hamstring hamstrings iliopsoas infraspinatus interosseous
    interosseus latissimus masseter mentalis opponens orbicularis paraspinal paraspinals
    pectoralis peroneus pronator quadriceps rectus rhomboid scm semimembranosus semitendinosus
    serratus soleus sternocleidomastoid supinator supraspinatus ta tensor thenar tibialis tongue
    trapezius triceps vastus vl vm
"""
_QUALIFIERS = """
    anterior brachii brevis carpi cervical communis digiti digitorum dorsal dorsi fasciae femoris
    first hallucis head indicis l latae lateral lateralis long longus lumbar m major maximus medial
    medialis medius minimi muscle oculi oris pollicis posterior profundus r radialis short
    superficialis teres thoracic ulnaris
"""
_OTHER_PLACES = "arm insertion left leg limb lower right upper visit"
_TELLING = {*_MUSCLES.split(), *_OTHER_PLACES.split()}
_KNOWN = _TELLING | {*_QUALIFIERS.split()}


def subject_folder(folder: Path, root: Path) -> Path:
    """``folder``, without the parts from ``root`` down that only name a muscle, side or visit."""
    parts = [part for part in folder.relative_to(root).parts if not _is_place(part)]
    return (root.parent if _is_place(root.name) and root.parent.name else root).joinpath(*parts)


def _is_place(name: str) -> bool:
    """A number may be a subject's, as in ``biceps_07``, unless it counts visits or the like."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(insertion|visit)[\W_]?\d+", r"\1", spaced))
    return _KNOWN.issuperset(words) and not _TELLING.isdisjoint(words)
