"""EMGLAB's N2001 clinical recordings."""

import os
import re
from pathlib import Path

from sklearn.utils import Bunch

from .._parameters import fill_doc
from ._cohort import Member, files_below, read_cohort

RECORD_NAME = re.compile(r"N2001(([CMA])\d\d)([A-Z]{2})\w+", re.IGNORECASE)
LABELS = {"C": "NOR", "M": "MYO", "A": "ALS"}


@fill_doc
def load_n2001(
    folder: str | os.PathLike[str], *, lazy: bool = False, on_error: str = "raise"
) -> Bunch:
    """Load every N2001 record below a folder.

    The classes are "NOR", "MYO" and "ALS", and subjects have names such as "A01". The metadata
    are the headers' comments.

    Parameters
    ----------
    folder : path-like
        Holds WFDB records named like ``N2001A01BB02``, at any depth.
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
    members: dict[str, Member] = {}
    problems = []
    files = files_below(folder)
    for path in sorted(filter(_is_header, files), key=lambda path: path.name.upper()):
        name = RECORD_NAME.fullmatch(path.stem)
        if name is None:
            problems.append(f"{path}: it is not named like N2001A01BB02. Move it elsewhere.")
        elif path.stem in members:
            problems.append(f"{path}: it is also at {members[path.stem].path}. Remove one.")
        else:
            members[path.stem] = Member(path, path.stem, LABELS[name[2].upper()], name[1].upper())
    if not members:
        raise ValueError(
            f"{folder}: no N2001 record (such as N2001A01BB02.hea) is below this folder. "
            "For other recordings, use load_folder."
        )
    problems += [
        f"{path}: its header (.hea) is missing. Put it beside the data file."
        for path in files
        if path.suffix.lower() in (".bin", ".dat")
        and RECORD_NAME.fullmatch(path.stem)
        and path.stem not in members
    ]
    return read_cohort(list(members.values()), problems, lazy, on_error)


def holds_n2001(folder: str | os.PathLike[str]) -> bool:
    return any(_is_header(p) and RECORD_NAME.fullmatch(p.stem) for p in files_below(folder))


def _is_header(path: Path) -> bool:
    return path.suffix.lower() == ".hea"
