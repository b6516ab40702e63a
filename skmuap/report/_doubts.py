"""What bears on a result, which every page puts before its first table."""

import re
from collections import defaultdict
from collections.abc import Iterable

from .._containers import Recording, usable_samples
from .._containers._input import about_row, warn_if_not_microvolts
from .._runtime import recorded_warnings
from ..preprocessing._filter import about_shortage

# Warnings reach a report as plain text, also from results that were saved long ago.
_ABOUT_A_RECORDING = re.compile(r"""^Recording ('.*?'|".*?"|in row \d+): """)


def doubts_about(recording: Recording) -> list[str]:
    """Return what a filtered recording itself shows to be wrong with it."""
    with recorded_warnings() as warned:
        if len(samples := usable_samples(recording)):
            warn_if_not_microvolts(samples)
    return [*(text for _, text in warned), *filter(None, [about_shortage(recording)])]


def without_name(recording: Recording, warnings: Iterable[str]) -> list[str]:
    own = about_row(recording, 0, "")
    return [as_sentence(text.removeprefix(own)) for text in warnings]


def not_yet_stated(texts: Iterable[str], stated: Iterable[str]) -> list[str]:
    openings = set(map(_opening, stated))
    return [text for text in map(as_sentence, texts) if _opening(text) not in openings]


def _opening(text: str) -> str:
    return re.split(r"[.,](?: |$)", text)[0]


def grouped(texts: Iterable[str]) -> list[list[str]]:
    """Group the texts that differ only in recording and numbers. Those about none come first."""
    general, by_cause = [], defaultdict(list)
    for text in dict.fromkeys(map(str, texts)):
        if found := _ABOUT_A_RECORDING.match(text):
            by_cause[re.sub(r"[\d.]+|s\b", "", text[found.end() :])].append(text)
        else:
            general.append([text])
    return [*general, *by_cause.values()]


def as_sentence(text: str) -> str:
    """Capitalise a cause that followed a recording's name. A parameter or a path stays as it is."""
    return text[0].upper() + text[1:] if re.match(r"[a-z]+ ", text) else text
