"""The Mendeley set of needle recordings, whose files state nothing but their names."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from sklearn.utils import Bunch

from .._messages import Message
from .._parameters import check_choice, fill_doc
from ._cohort import Member, files_below, read_cohort

_FILE_NAME = re.compile(
    r"(?P<stem>EMG[ _]*\d+[ _]+(?P<number>\d+)[ _]+(?P<side>[LR])(?P<muscle>[BD])[ _]+"
    r"(?P<kind>Hea|Myo|Neu)) *\.asc(\.gz)?",
    re.IGNORECASE | re.ASCII,
)
_LABELS = {"Hea": "NOR", "Myo": "MYO", "Neu": "NEU"}
_SIDES = {"L": "left", "R": "right"}
_MUSCLES = {"B": "biceps", "D": "deltoid"}
CLASS_FOLDERS = {"NOR": "Healthy", "MYO": "Myopathy", "NEU": "Neuropathy"}
N_PUBLISHED = 397
CREDIT = (
    "Mendeley: Messekher, Mekaoui, Kedir-Talha, Kediha & Mostefaoui, Mendeley Data, 2023, "
    "doi:10.17632/543xpjycj9.1. Its licence is CC BY 4.0, so credit the authors."
)


@fill_doc
def load_mendeley(
    folder: str | os.PathLike[str],
    *,
    muscles: str | Sequence[str] | None = None,
    lazy: bool = False,
    on_error: str = "raise",
) -> Bunch:
    """Load every recording of the Mendeley set below a folder.

    The classes are "NOR", "MYO" and "NEU": neuropathy, which is not only ALS. Subjects have names
    such as "Hea04", since their numbers start again in each class. The metadata are ``muscle``
    and ``side``.

    The signals are as published. Their mains hum and drift differ by class, so filter them before
    a model sees them.

    Parameters
    ----------
    folder : path-like
        Holds files named like ``EMG _252 _26_ LB_Hea.asc``, plain or gzipped, at any depth.
    muscles : {"biceps", "deltoid"} or a list of them, optional
        By default, both.
    %(lazy)s
    %(on_error)s

    Returns
    -------
    %(returns_cohort)s

    References
    ----------
    Messekher, Mekaoui, Kedir-Talha, Kediha & Mostefaoui, Mendeley Data, 2023,
    doi:10.17632/543xpjycj9.1. CC BY 4.0.
    """
    wanted = chosen_muscles(muscles)
    members: dict[str, Member] = {}
    problems = []
    for path in sorted(filter(is_signal_file, files_below(folder)), key=lambda path: path.name):
        if (member := mendeley_member(path)) is None:
            problems.append(
                Message("it is not named like 'EMG _252 _26_ LB_Hea.asc'. Rename it.", path=path)
            )
        elif member.metadata["muscle"] not in wanted:
            continue
        elif member.name in members:
            problems.append(
                Message(f"it is also at {members[member.name].path}. Remove one.", path=path)
            )
        elif path.parent.name in set(CLASS_FOLDERS.values()) - {CLASS_FOLDERS[member.label]}:
            problems.append(
                Message("its name and its folder give different classes. Correct one.", path=path)
            )
        else:
            members[member.name] = member
    if not members:
        raise ValueError(
            f"{folder}: no Mendeley recording of the {' or '.join(wanted)} (such as "
            "'EMG _252 _26_ LB_Hea.asc') is below this folder. Unpack any archive. For other "
            "recordings, use load_folder."
        )
    return read_cohort(list(members.values()), problems, lazy, on_error)


def chosen_muscles(muscles: str | Sequence[str] | None) -> list[str]:
    known = list(_MUSCLES.values())
    chosen = known if muscles is None else [muscles] if isinstance(muscles, str) else list(muscles)
    for muscle in chosen or [""]:
        check_choice("muscles", muscle, known)
    return chosen


def mendeley_member(path: Path) -> Member | None:
    """All that a file's name says, or None if it is not one of the set's."""
    if (name := _FILE_NAME.fullmatch(path.name)) is None:
        return None
    kind = name["kind"].capitalize()
    return Member(
        path,
        name["stem"],
        _LABELS[kind],
        f"{kind}{int(name['number']):02}",
        options={"fs": 32768, "unit": "uV"},
        metadata={"muscle": _MUSCLES[name["muscle"].upper()], "side": _SIDES[name["side"].upper()]},
    )


def holds_mendeley(folder: str | os.PathLike[str]) -> bool:
    return any(map(mendeley_member, files_below(folder)))


def is_signal_file(path: Path) -> bool:
    return path.name.lower().endswith((".asc", ".asc.gz"))
