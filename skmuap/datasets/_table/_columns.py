"""Which columns of a cohort's table hold the labels, the subjects and the samples."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..._messages import Argument, Message, in_brief
from ...io._parsing._headings import SUBJECT_HEADING, is_time, words
from .._label_columns import HEADINGS

# A table's columns beyond those of a label table. Any of "recording" tell recordings apart.
_HEADINGS = {role: HEADINGS[role] for role in ("fs", "unit", "gain", "channel")} | {
    "label": f"(?:{HEADINGS['label']})(name|label)?",
    "subject": SUBJECT_HEADING,
    "recording": f"(?:{HEADINGS['file']}|rec|trial|run|session|take|segment)"
    "(id|no|nr|number|name)?",
}
# These may mean several things, so they count only where no plainer heading does.
_VAGUE = {"label": "group|condition|disease|category|dx|y", "subject": "groups?|id|case(id)?"}
# More numbered columns than this are samples. Fewer may be features. Beside a column of times
# or a chosen channel, they may be a grid of electrodes, which has no more than the second.
_FEWEST_SAMPLES, _MOST_CHANNELS = 100, 300
_NUMBER = re.compile(r"(?:(?<![^\s(\[])-)?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?")


class Columns(NamedTuple):
    """The headings that the user has named. None leaves one to be recognised."""

    label: Any = None
    subject: Any = None
    recording: Any = None
    time: Any = None

    def given(self, role: str) -> list[str]:
        value = getattr(self, role, None)
        names = [] if value is None else value if isinstance(value, list | tuple) else [value]
        return list(map(str, names))


class Series(NamedTuple):
    """A wide table's columns of samples, in the order of the ``numbers`` in their headings."""

    positions: list[int]
    numbers: list[float]
    stem: str


def names_a_role(headings: Sequence[str], columns: Columns) -> bool:
    """Whether a row of cells is the header of a cohort's table."""
    given = {_plain(name) for role in Columns._fields for name in columns.given(role)}
    patterns = [_HEADINGS[role] for role in ("label", "subject", "recording")] + [*_VAGUE.values()]
    names = map(_plain, [*headings[:100], *headings[100:][-100:]])
    return any(name in given or re.fullmatch("|".join(patterns), name) for name in names)


def find_series(headings: Sequence[str], columns: Columns, has_channel: bool) -> Series | None:
    """Headings that differ only in a number, as "0", "1" and so on do, or "s1" and "s2"."""
    named = {name for role in Columns._fields for name in columns.given(role)}
    by_stem = defaultdict(list)
    for position, heading in enumerate(headings):
        if heading not in named and (numbers := list(_NUMBER.finditer(heading))):
            start, stop = numbers[-1].span()
            stem = f"{heading[:start]} {heading[stop:]}".strip(" _")
            by_stem[stem].append((float(numbers[-1][0].replace(",", ".")), position))
    may_be_grid = has_channel or any(is_time(h) for h in headings[:10] if not _NUMBER.search(h))
    fewest = _MOST_CHANNELS if may_be_grid else _FEWEST_SAMPLES
    found = {stem: own for stem, own in by_stem.items() if len(own) >= fewest}
    if len(found) > 1:
        raise ValueError(
            f"it has several series of numbered columns ({in_brief(list(map(repr, found)))}). "
            "Keep only those of one channel."
        )
    for stem, own in found.items():
        if stem.endswith(".") and stem[:-1] in headings:  # pandas' "emg", "emg.1", "emg.2"
            own.append((0.0, headings.index(stem[:-1])))
        own.sort()
        return Series([position for _, position in own], [number for number, _ in own], stem)
    return None


def find_roles(headings: Sequence[str], columns: Columns) -> dict[str, list[str]]:
    """The headings that may have each role. Those that the user has named come alone."""
    roles = {
        role: [_heading(name, role, headings) for name in columns.given(role)]
        for role in Columns._fields
    }
    for patterns in (_HEADINGS, _VAGUE):
        for role, pattern in patterns.items():
            taken = {name for own in roles.values() for name in own}
            free = [h for h in headings if h not in taken and re.fullmatch(pattern, _plain(h))]
            exact = [h for h in free if _plain(h) == role != "recording"]
            roles[role] = roles.get(role) or exact or free
    return roles


def is_plain_subject(heading: str) -> bool:
    return re.fullmatch(SUBJECT_HEADING, _plain(heading)) is not None


def ask_for(role: str, problem: str, headings: Sequence[str]) -> ValueError:
    listing = f" Its columns are {in_brief(list(map(repr, headings)), 16)}. Pass one as "
    return ValueError(Message(problem, listing, Argument(f"{role}_column"), "."))


def _heading(name: str, role: str, headings: Sequence[str]) -> str:
    found = [h for h in headings if h == name] or [h for h in headings if _plain(h) == _plain(name)]
    if len(found) != 1:
        raise ask_for(role, f"it has no single column {name!r}.", headings)
    return found[0]


def _plain(heading: str) -> str:
    return "".join(words(re.sub(r"\(.*\)", "", heading))) or heading
