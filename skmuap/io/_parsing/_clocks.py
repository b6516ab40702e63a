"""Which columns of a text table count or time its rows, and whether the rows are one series."""

import re

import numpy as np
import pandas as pd

from ..._signal import Array
from .._faults import warn
from ._headings import SUBJECT_HEADING, is_time, unit_in, words
from ._text_table import TextTable

_COUNTER_WORDS = {"index", "idx", "sample", "samples", "n", "no", "nr", "row", "frame"}
# A column under one of these headings says which signal its row belongs to.
_SERIES_WORDS = {
    *("channel", "chan", "ch", "muscle", "sensor", "electrode", "variable", "signal", "trial"),
    *("block", "sweep", "subject", "patient", "recording", "file", "id", "name", "number"),
    *("side", "site", "lead", "limb"),
}
_AS_A_TABLE = "A cohort in one table is read by load_table, or by 'skmuap inspect'."


def is_clock(table: TextTable, index: int, numeric: list[int]) -> bool:
    """Whether a column holds times or sample numbers."""
    heading, values = table.headings[index], table.columns[index]
    if len(numeric) == 1:
        if is_time(heading) and _rises(values):
            raise ValueError(
                f"its only column of numbers is {heading!r}, so it holds no signal. "
                "Save the samples as plain numbers, without units or thousands separators."
            )
        return False
    if is_time(heading, values) or table.is_clock_time(index):
        return True
    may_count = index == numeric[0] or bool(_COUNTER_WORDS & set(words(heading)))
    follows_counter = index == numeric[1] and len(numeric) > 2 and not heading
    if not (may_count or follows_counter) or unit_in(heading):
        return False
    return _rises(values) or _period(values) is not None


def _rises(values: Array) -> bool:
    steps = np.diff(values[np.isfinite(values)][:5000])
    return bool(len(steps) and np.mean(steps < 0) < 0.01 and np.mean(steps > 0) > 0.005)


def _period(values: Array) -> float | None:
    """That of a counter which starts again at its top, as many devices' do."""
    if np.count_nonzero(np.diff(values[:100]) == 1) < 0.85 * (len(values[:100]) - 1):
        return None
    period, fall = float(np.ptp(values)) + 1, -np.diff(values).min(initial=0)
    return period if period > 8 and fall > period / 2 else None


def unwrapped(values: Array, heading: str) -> Array:
    period = None if is_time(heading) else _period(values)
    return values if period is None else np.r_[0, (np.diff(values) % period).cumsum()]


def refuse_stacked_signals(table: TextTable, chosen: int, clocks: list[int]) -> None:
    """In a "long" table, one column holds several signals, and another says which is which."""
    is_timed = any(
        is_time(table.headings[i]) and (np.diff(table.columns[i]) > 0).all() for i in clocks
    )
    for index, heading in enumerate([] if table.runs_along_lines else table.headings):
        # One clock may run on through the recordings of several subjects.
        is_subject = re.fullmatch(SUBJECT_HEADING, "".join(words(heading))) is not None
        if index == chosen or ((is_timed or index in clocks) and not is_subject):
            continue
        cells = np.asarray(table.words.get(index, table.columns[index]))
        kinds = {*map(str, pd.unique(cells))} - {"", "-", "nan"}
        if is_subject and 1 < len(kinds) <= len(cells) // 8:
            raise ValueError(
                f"its rows belong to several subjects, which the column {heading!r} tells "
                f"apart. {_AS_A_TABLE}"
            )
        if is_timed:
            continue
        n_kinds = len(pd.unique(cells))
        if not 1 < n_kinds <= min(64, len(cells) // 8) or (index in table.words and "" in cells):
            continue
        takes_turns = (cells[n_kinds:] == cells[:-n_kinds]).all()
        is_named = bool(words(heading)) and set(words(heading)) <= _SERIES_WORDS
        is_in_blocks = np.count_nonzero(cells[1:] != cells[:-1]) == n_kinds - 1
        if (takes_turns and (clocks or is_named or index in table.words)) or (
            is_named and is_in_blocks
        ):
            raise ValueError(
                f"its rows belong to {n_kinds} signals, which the column {heading or index!r} "
                f"tells apart. Give each signal a column, or a file, of its own. {_AS_A_TABLE}"
            )
        if is_in_blocks and index in table.words:
            warn(
                f"its column {heading or index!r} parts its rows into {n_kinds} blocks, which were "
                f"joined. If they are several recordings, give each a file. {_AS_A_TABLE}"
            )
