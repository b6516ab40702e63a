"""The statements in the lines above a table of numbers."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..._containers._units import microvolts_per
from .._channel import Rate, Statement, Unit, Weight
from .._evidence import LOWEST_EMG_RATE_HZ
from ._dialect import split
from ._headings import SETTING
from ._keys import Key, is_about, parse_key, statement

# A comma parts phrases unless it is inside a number, or a value follows it.
_BETWEEN_PHRASES = re.compile(
    r"[;|\t,]\s*(?=[^\W\d][^;|\t,]*[ :=][^;|\t,]*\w)|\s{2,}(?=[^\W\d]+[\w ]*[:=])"
)
# Alone, these words are as often about something else, such as a stimulus.
_VAGUE = ("rate", "interval")
# Prose that gives the file another rate than the amplifier's.
_SAVED_AT = re.compile(
    r"(?:\b(?:export|stor|sav|writ|reduc|convert)\w* (?:at|to|with)|Hz\s*(?:->|→))"
    r"\s*(\d[\d.,]*\s*k?Hz)",
    re.IGNORECASE,
)
_THINNED = re.compile(r"\bevery (?:\d\w*|other|second|third|fourth) (?:sample|point)", re.I)
_VALUES_IN = re.compile(r"\b(?:values?|data|amplitudes?|samples)(?: are)? in (\w+)", re.I)
_PADDED_ROW = r"[^:=]*([,;\t|])[^:=]+\1 *"


class Columns(NamedTuple):
    """Each column's heading, the places of the signals among them, and the chosen one's."""

    headings: Sequence[str]
    signals: Sequence[int]
    chosen: int
    is_counts: bool


def title_statements(
    titles: Sequence[tuple[int, str]], separator: str | None, columns: Columns
) -> list[Statement]:
    own = columns.headings[columns.chosen]
    others = [columns.headings[i] for i in columns.signals if i != columns.chosen]
    found: list[Statement | None] = []
    for number, line in titles:
        where = f"line {number} reads {line.strip()[:80]!r}"
        for key, values in _pairs(line.lstrip("#%;/ "), separator):
            is_first = not others and "channel" in key.words and key.qualifiers == {"1"}
            about = is_first or is_about(key, own, others)
            own_values, is_placed = _values_for(values, columns)
            # In "Units,mV," the empty cell may be the second signal's.
            if key.kind == "unit" and len(values) == 1 and re.fullmatch(_PADDED_ROW, line):
                is_placed = columns.chosen == columns.signals[0]
            weight = (
                Weight.TITLE if about and is_placed and key.name not in _VAGUE else Weight.DOUBT
            )
            stated = [statement(key, v, where, weight, columns.is_counts) for v in own_values]
            if key.name in _VAGUE:
                found += [each for each in stated if about and _may_be_sampling(each)]
            elif about is not False:
                found += stated
        found += _in_prose(line, where)
    return [each for each in found if each is not None]


def _may_be_sampling(stated: Statement | None) -> bool:
    """A slow "rate", or an "interval" with no unit, is about something else."""
    if not isinstance(stated, Rate) or not stated.readings:
        return False
    return min(stated.readings) > 2 * LOWEST_EMG_RATE_HZ


def _in_prose(line: str, where: str) -> Iterator[Statement | None]:
    match = _VALUES_IN.search(line)
    if (
        match
        and microvolts_per(match[1])
        and not SETTING.search(line[: match.start()].split(",")[-1])
    ):
        yield Unit(match[1], where, Weight.TITLE)
    if match := _SAVED_AT.search(line):
        yield statement(Key("rate", "", frozenset(), []), match[1], where, Weight.DOUBT, False)
    if _THINNED.search(line):
        yield Rate((), where, Weight.DOUBT)


def _pairs(line: str, separator: str | None) -> Iterator[tuple[Key, list[str]]]:
    """Each key in a line, with its one value or a value for each column."""
    for phrase in _BETWEEN_PHRASES.split(line):
        rest = phrase.replace('"', "")
        while rest:
            key, rest = _split_key(rest)
            if key is None:
                continue
            # Another key may follow on the same line: "Fs: 20 kHz Unit: mV".
            value, *following = re.split(r"\s+(?=[^\W\d][\w()]*\s*[:=])", rest, maxsplit=1)
            yield key, _cells(value, separator)
            rest = following[0] if following else ""


def _split_key(text: str) -> tuple[Key | None, str]:
    ends = r"\s*[:=]\s*|[\t;|,]\s*", r"\s+(?=[\d.])|(?<=[Uu]nit)s?\s+(?=\w\w)"
    for pattern in ends:
        head, *tail = re.split(pattern, text, maxsplit=1)
        if (
            tail
            and (key := parse_key(head))
            and not (pattern == ends[0] and re.search(r"\d\s*k?hz", head, re.I))
        ):
            return key, tail[0]
    # Not a key of ours: go on after its value, if that is a number.
    _, *tail = re.split(r"[:=]\s*(?:\S*\d\S*\s+)?", text, maxsplit=1)
    return None, tail[0] if tail else ""


def _cells(value: str, separator: str | None) -> list[str]:
    is_decimal = re.fullmatch(r"\d+,\d+(\.\d+)?\s*[^\W\d]+\W*", value.strip())
    if separator == "," and not is_decimal:
        return split(value, ",") or [""]
    cells = [cell.strip() for cell in re.split(r"[\t;|]|,\s+|(?<=\D),", value.strip(" \t;|,"))]
    plain = value.split()
    is_list = len(plain) > 1 and (
        all(re.fullmatch(r"[\d.]+", c) and not re.fullmatch(r"0\d\d", c) for c in plain)
        or (
            sum(bool(microvolts_per(c)) for c in plain) >= 1
            and all(re.fullmatch(r"[^\W\d]{1,3}", c) for c in plain)
        )
    )
    return plain if len(cells) == 1 and is_list else cells


def _values_for(values: list[str], columns: Columns) -> tuple[list[str], bool]:
    """The values that may be the chosen column's, and whether that is certain."""
    width, signals = len(columns.headings), list(columns.signals)
    # A key may stand over a column of times, in that column's place.
    keyed = list(range(1, width)) if 0 not in signals else []
    for places in (list(range(width)), signals, keyed):
        if len(values) == len(places):
            return [values[places.index(columns.chosen)]], True
    filled = list(dict.fromkeys(filter(None, values)))
    return filled, len(filled) == 1
