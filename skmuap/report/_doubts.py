"""What bears on a result, which every page puts before its first table."""

import re
from collections import defaultdict
from collections.abc import Iterable

from .._containers import Recording
from .._containers._input import warn_if_not_microvolts
from .._runtime import recorded_warnings
from ..preprocessing._filter import about_shortage

# Warnings reach a report as plain text, also from results that were saved long ago.
_ABOUT_A_RECORDING = re.compile(r"""^Recording ('.*?'|".*?"|in row \d+): """)


def doubts_about(recording: Recording, raw: Recording | None = None) -> list[str]:
    """Return what is wrong with a filtered recording. Its scale shows best in the raw one."""
    with recorded_warnings() as warned:
        if len(samples := raw.signal if raw else recording.signal[recording.usable]):
            warn_if_not_microvolts(samples)
    shortage = about_shortage(recording)
    return [*(text for _, text in warned), *filter(None, [shortage]), *recording.findings]


def without_repeats(warnings: Iterable[str], doubts: Iterable[str]) -> list[str]:
    """Return one recording's warnings without its name, and the doubts that they do not state."""
    causes = [_ABOUT_A_RECORDING.sub("", text, count=1) for text in warnings]
    stated = set(map(_opening, causes))
    further = [doubt for doubt in doubts if _opening(doubt) not in stated]
    return list(map(as_sentence, further + causes))


def _opening(text: str) -> str:
    return re.split(r"[.,](?: |$)", text)[0]


def grouped(texts: Iterable[str]) -> list[list[str]]:
    """Group the texts that differ only in recording and numbers. Those about none come first."""
    general, by_cause = [], defaultdict(list)
    for text in dict.fromkeys(texts):
        if found := _ABOUT_A_RECORDING.match(text):
            by_cause[re.sub(r"[\d.]+|s\b", "", text[found.end() :])].append(text)
        else:
            general.append([text])
    return [*general, *by_cause.values()]


def as_sentence(text: str) -> str:
    """Capitalise a cause that followed a recording's name. A parameter or a path stays as it is."""
    return text[0].upper() + text[1:] if re.match(r"[a-z]+ ", text) else text
