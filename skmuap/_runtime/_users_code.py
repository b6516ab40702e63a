"""Telling a user's own code from that of installed libraries."""

import site
import sysconfig
import time
import traceback
from pathlib import Path

IMPORTED_AT = time.time()
_LIBRARIES = [
    Path(folder).resolve()
    for folder in (
        str(Path(__file__).parents[1]),
        sysconfig.get_path("stdlib"),
        *site.getsitepackages(),
        site.getusersitepackages(),
    )
]


def is_installed(file: str) -> bool:
    return any(map(Path(file).resolve().is_relative_to, _LIBRARIES))


def error_in_brief(error: BaseException) -> str:
    """One line, with the last place in the user's files that it passed."""
    return " ".join(f"{type(error).__name__}: {error}".split()).rstrip(".") + note_place(error)


def note_place(error: BaseException | None) -> str:
    """Return that place, and keep it on the error, since a worker sends back no traceback."""
    if error is None:
        return ""
    entries = traceback.extract_tb(error.__traceback__)
    own = [each for each in entries if Path(each.filename).is_file()]
    own = [each for each in own if not is_installed(each.filename)]
    place = "".join(f" ({Path(each.filename).name}, line {each.lineno})" for each in own[-1:])
    return vars(error).setdefault("_users_place", note_place(error.__cause__) or place)
