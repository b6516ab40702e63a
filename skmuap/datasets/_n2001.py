"""EMGLAB's N2001 clinical recordings."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from sklearn.utils import Bunch

from .._messages import Message
from .._parameters import fill_doc
from ._cohort import Member, files_below, read_cohort

RECORD_NAME = re.compile(r"N2001(([CMA])\d\d)([A-Z]{2})\w+", re.IGNORECASE)
LABELS = {"C": "NOR", "M": "MYO", "A": "ALS"}
N_PUBLISHED_BICEPS = 505
CREDIT = (
    "N2001: M. Nikolic, 'Detailed analysis of clinical electromyography signals', PhD thesis, "
    "University of Copenhagen, 2001. We know of no licence: see the terms at emglab.net, and cite "
    "the thesis."
)


@fill_doc
def load_n2001(
    folder: str | os.PathLike[str],
    *,
    muscles: str | Sequence[str] | None = None,
    lazy: bool = False,
    on_error: str = "raise",
) -> Bunch:
    """Load every N2001 record below a folder.

    The classes are "NOR", "MYO" and "ALS", and subjects have names such as "A01". The metadata
    are the headers' comments.

    Parameters
    ----------
    folder : path-like
        Holds WFDB records named like ``N2001A01BB02``, at any depth.
    muscles : str or list of str, optional
        "biceps", or the two letters after the subject in a record's name. By default, all.
    %(lazy)s
    on_error : {"raise", "skip"}, default="raise"
        Whether files that cannot be used, all named at once, are an error or a warning.
        The complete set has nine empty records.

    Returns
    -------
    %(returns_cohort)s

    References
    ----------
    M. Nikolic, "Detailed analysis of clinical electromyography signals", PhD thesis,
    University of Copenhagen, 2001.
    """
    return read_cohort(*find_records(folder, muscle_codes(muscles)), lazy, on_error)


def find_records(
    folder: str | os.PathLike[str], codes: list[str] | None
) -> tuple[list[Member], list[Message]]:
    members: dict[str, Member] = {}
    problems = []
    files = [path for path in files_below(folder) if is_of(path.stem, codes)]
    for path in sorted(filter(_is_header, files), key=lambda path: path.name.upper()):
        name = RECORD_NAME.fullmatch(path.stem)
        if name is None:
            problems.append(
                Message("it is not named like N2001A01BB02. Move it elsewhere.", path=path)
            )
        elif path.stem in members:
            problems.append(
                Message(f"it is also at {members[path.stem].path}. Remove one.", path=path)
            )
        else:
            members[path.stem] = Member(path, path.stem, LABELS[name[2].upper()], name[1].upper())
    if not members:
        of_muscles = f" of {' or '.join(codes)}" if codes else ""
        raise ValueError(
            f"{folder}: no N2001 record{of_muscles} (such as N2001A01BB02.hea) is below this "
            "folder. For other recordings, use load_folder."
        )
    problems += [
        Message("its header (.hea) is missing. Put it beside the data file.", path=path)
        for path in files
        if _is_data(path) and RECORD_NAME.fullmatch(path.stem) and path.stem not in members
    ]
    return list(members.values()), problems


def muscle_codes(muscles: str | Sequence[str] | None) -> list[str] | None:
    if muscles is None:
        return None
    names = [muscles] if isinstance(muscles, str) else list(muscles)
    codes = ["BB" if name == "biceps" else str(name).upper() for name in names]
    if not codes or not all(re.fullmatch("[A-Z]{2}", code) for code in codes):
        raise ValueError(
            "muscles must be 'biceps', or the two letters after the subject in a record's name, "
            f"such as 'BB'; got {muscles!r}."
        )
    return codes


def is_of(record: str, codes: list[str] | None) -> bool:
    """True also for another name, which the loader must still report."""
    name = RECORD_NAME.fullmatch(record)
    return codes is None or name is None or name[3].upper() in codes


def records_below(folder: Path) -> set[str]:
    """The names of those that have both of their files."""
    files = [path for path in files_below(folder) if RECORD_NAME.fullmatch(path.stem)]
    headers = {path.stem for path in files if _is_header(path)}
    return headers & {path.stem for path in files if _is_data(path)}


def holds_n2001(folder: str | os.PathLike[str]) -> bool:
    return any(_is_header(p) and RECORD_NAME.fullmatch(p.stem) for p in files_below(folder))


def _is_header(path: Path) -> bool:
    return path.suffix.lower() == ".hea"


def _is_data(path: Path) -> bool:
    return path.suffix.lower() in (".bin", ".dat")
