"""Signals in text files: which column is time, which is the signal, and in what unit."""

import re
import warnings
from pathlib import Path

import numpy as np

from .._signal import Array
from ..exceptions import RecordingWarning
from ._channel import Channel, Selector, check_size, choose_channel
from ._decoding import read_string
from ._headings import is_time, stated_rate, stated_unit, voltage_unit, words
from ._text_table import TextTable
from ._timing import apply_times

_COUNTER_WORDS = {"index", "idx", "sample", "samples", "n", "no", "nr", "row", "frame"}


def read_text(path: Path, channel: Selector) -> Channel:
    table = TextTable(read_string(path))
    check_size(max(map(len, table.columns)))
    # Columns of text, such as markers, are no channels.
    numeric = [i for i, column in enumerate(table.columns) if np.isfinite(column).any()]
    clocks = [i for i in numeric if _is_clock(table, i, numeric)]
    signals = [i for i in numeric if i not in clocks]
    chosen = signals[choose_channel([table.headings[i] for i in signals], channel)]
    _refuse_thousands_marks(table, chosen)
    titles = table.dialect.titles
    unit = voltage_unit(table.headings[chosen]) or next(
        filter(None, map(stated_unit, titles)), None
    )
    if unit is None and titles and len(signals) == 1 and not any(table.headings):
        unit = voltage_unit(titles[-1])
    found = Channel(
        _complete(table, chosen),
        fs=next(filter(None, map(stated_rate, titles)), None),
        unit=unit,
        metadata={"comments": "\n".join(titles)} if titles else {},
    )
    for i in clocks:
        times = _complete(table, i)
        if len(times) != len(found.samples):
            raise ValueError(f"it has {len(times)} times for {len(found.samples)} samples.")
        apply_times(found, times, table.headings[i], table.where)
    if not clocks and (blank := table.blank_lines()):
        warnings.warn(
            f"line {blank[0]} is blank ({len(blank)} such gaps in all), and no time column shows "
            "whether samples are missing there. The samples on both sides were joined.",
            RecordingWarning,
            stacklevel=2,
        )
    return found


def _is_clock(table: TextTable, index: int, numeric: list[int]) -> bool:
    """Whether a column holds times or sample numbers."""
    heading, values = table.headings[index], table.columns[index]
    if len(numeric) == 1:
        if is_time(heading) and _rises(values):
            raise ValueError(
                f"its only column of numbers is {heading!r}, so it holds no signal. "
                "Save the samples as plain numbers, without units or thousands separators."
            )
        return False
    if is_time(heading):
        return True
    may_count = index == numeric[0] or bool(_COUNTER_WORDS & set(words(heading)))
    follows_counter = index == numeric[1] and len(numeric) > 2 and not heading
    return (may_count or follows_counter) and not voltage_unit(heading) and _rises(values)


def _rises(values: Array) -> bool:
    steps = np.diff(values[np.isfinite(values)][:5000])
    return bool(len(steps) and np.mean(steps < 0) < 0.01 and np.mean(steps > 0) > 0.005)


def _complete(table: TextTable, index: int) -> Array:
    values = table.columns[index]
    if not np.isfinite(values).all():
        missing = np.flatnonzero(~np.isfinite(values))
        raise ValueError(
            f"there is a gap at {table.where(missing[0], index)}: a value is missing, NaN or not "
            f"a plain number ({len(missing)} in all). Correct it, or split the file there."
        )
    return values


def _refuse_thousands_marks(table: TextTable, index: int) -> None:
    """Whole numbers among values such as 1,234 mean that the mark may not be a decimal one."""
    dialect = table.dialect
    if table.runs_along_lines or (dialect.decimal == "." and dialect.separator != ";"):
        return
    values = table.columns[index]
    whole = values == np.rint(values)
    marked = np.abs(values[~whole & np.isfinite(values)])
    cells = [row[index] for row in dialect.sample if index < len(row)]
    could_group = all(re.fullmatch(r"-?\d{1,3}([.,]\d{3})?", cell) for cell in cells)
    if len(marked) and marked.min() >= 1 and whole.sum() > 10 and could_group:
        in_thousandths = np.allclose(marked * 1000, np.rint(marked * 1000), atol=1e-6, rtol=0)
        if in_thousandths and whole.mean() > 0.05 and np.abs(values[whole]).max() > marked.max():
            raise ValueError(
                f"the {dialect.decimal!r} at {table.where(int(np.argmin(whole)))} may separate "
                "thousands or decimals. Save the file without thousands separators."
            )
