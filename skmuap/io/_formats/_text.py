"""Text of no known format: which column is time, which the signal, and what is said of them."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from ..._containers._units import is_other_quantity
from ..._messages import counted
from ..._signal import Array
from .._channel import Channel, Rate, Samples, Statement, Unit, Weight
from .._faults import check_size, warn
from .._parsing._clocks import is_clock, refuse_stacked_signals, unwrapped
from .._parsing._dialect import is_number, split
from .._parsing._headings import SETTING, if_values_agree, is_time, unit_in
from .._parsing._text_table import TextTable
from .._parsing._timing import rate_of_times
from .._parsing._titles import Columns, title_statements

# A title with this many numbers holds samples.
_MANY_NUMBERS = 16


def read_text(text: str, path: Path) -> list[Channel]:
    table = TextTable(text, path)
    check_size(max(map(len, table.columns)))
    # Columns of text, such as markers, are no channels.
    numeric = [i for i, column in enumerate(table.columns) if np.isfinite(column).any()]
    clocks = [i for i in numeric if is_clock(table, i, numeric)]
    signals = [i for i in numeric if i not in clocks]
    return [Channel(table.headings[i], partial(_load, table, clocks, signals, i)) for i in signals]


def _load(table: TextTable, clocks: list[int], signals: list[int], chosen: int) -> Samples:
    _refuse_thousands_marks(table, chosen)
    refuse_stacked_signals(table, chosen, clocks)
    own_clocks = _clocks_of(table, clocks, signals, chosen)
    length = _own_length(table, chosen, own_clocks) if own_clocks != clocks else None
    values = _complete(table, chosen, length)
    if not clocks:
        values = _without_count(table, values)
    statements = _stated(table, signals, chosen, values)
    for index in own_clocks:
        heading = "s" if table.is_clock_time(index) else table.headings[index]
        times = unwrapped(_complete(table, index, length), heading)
        if len(times) != len(values):
            raise ValueError(
                f"it has {counted(len(times), 'time')} for {counted(len(values), 'sample')}. "
                "Correct it."
            )
        statements += rate_of_times(times, heading, "its times", table.where)
    _account_for_titles(table, len(values), statements)
    if not clocks and (blank := table.blank_lines()):
        warn(
            f"line {blank[0]} is blank ({counted(len(blank), 'such gap')} in all), and no time "
            "column shows whether samples are missing there. The samples on both sides were joined."
        )
    titles = [line for _, line in table.dialect.titles]
    return Samples(values, statements, metadata={"comments": "\n".join(titles)} if titles else {})


def _clocks_of(table: TextTable, clocks: list[int], signals: list[int], chosen: int) -> list[int]:
    """Where time columns stand between the signals, each times those that follow it."""
    timed = [index for index in clocks if is_time(table.headings[index])]
    if len(timed) < 2 or not any(timed[0] < signal < timed[-1] for signal in signals):
        return clocks
    follow_their_signals = signals[0] < timed[0]
    after, before = [i for i in timed if i > chosen], [i for i in timed if i < chosen]
    return after[:1] if follow_their_signals else before[-1:]


def _own_length(table: TextTable, chosen: int, clocks: list[int]) -> int:
    known = np.any([np.isfinite(table.columns[index]) for index in (chosen, *clocks)], axis=0)
    return len(known) - int(known[::-1].argmax())


def _stated(table: TextTable, signals: list[int], chosen: int, values: Array) -> list[Statement]:
    dialect, heading = table.dialect, table.headings[chosen]
    # Above a lone column or row, the last line may be its heading or any other remark.
    is_alone = len(table.columns) == 1
    if not heading and len(signals) == 1 and dialect.titles and not any(table.headings):
        heading, is_alone = dialect.titles[-1][1], True
    titles = dialect.titles[: len(dialect.titles) - (0 if is_alone else dialect.n_heading_lines)]
    is_counts = bool((values[:1000] == np.rint(values[:1000])).all())
    unit = unit_in(heading, f"its heading is {heading!r}", values)
    if unit and is_alone and (SETTING.search(heading) or is_other_quantity(unit.text)):
        unit = None
    elif unit and is_alone and re.search(r"\b\d+ \w+$", heading):  # as in "Level 5 mV"
        unit = unit._replace(weight=Weight.DOUBT)
    headings = [""] if is_alone and len(table.columns) == 1 and not unit else table.headings
    statements = title_statements(
        titles, dialect.separator, Columns(headings, signals, chosen, is_counts)
    )
    stated = {each.where for each in statements if isinstance(each, Unit)}
    if unit and not (is_alone and stated and repr(heading.strip()[:80]) in "".join(stated)):
        statements.append(unit)
    peak = float(np.abs(values).max())
    return [
        if_values_agree(each, peak) if isinstance(each, Unit) and each.weight else each
        for each in statements
    ]


def _without_count(table: TextTable, values: Array) -> Array:
    """Some programs put the number of samples before them."""
    rest = values[1:]
    if len(rest) < 2 or values[0] != len(rest) or table.runs_along_lines:
        return values
    if values[0] > np.abs(rest).max() or (rest != np.rint(rest)).mean() > 0.4:
        return rest
    return values


def _account_for_titles(table: TextTable, n_samples: int, statements: list[Statement]) -> None:
    """No line of numbers is passed over in silence."""
    known: set[float] = {n_samples, len(table.columns), len(table.columns) - 1}
    known |= {hz for each in statements if isinstance(each, Rate) for hz in each.readings}
    stray = []
    for number, line in table.dialect.titles:
        cells = [cell for cell in split(line, table.dialect.separator) if cell]
        numbers = [cell for cell in re.split(r"[\s,;|]+", line) if is_number(cell)]
        is_known = {float(cell.replace("−", "-")) for cell in numbers} <= known
        if cells == list(map(str, range(len(cells)))):
            continue  # the header that pandas gives unnamed columns
        is_samples = len(numbers) >= max(_MANY_NUMBERS, 2 * len(table.columns))
        if is_samples or (all(map(is_number, cells)) and not is_known):
            stray.append((number, line, is_samples))
    if stray:
        number, line, is_samples = stray[0]
        found = f"line {number} ({line[:40]!r}) holds numbers that do not fit the table below it"
        if is_samples or len(stray) > 1:
            raise ValueError(
                f"{found}. If they are samples, give them a file of their own; if not, delete them."
            )
        warn(f"{found}, and was not read.")


def _complete(table: TextTable, index: int, length: int | None) -> Array:
    values = table.columns[index][:length]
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
