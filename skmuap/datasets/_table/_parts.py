"""A table's recordings: the rows of a wide one, or the runs of rows of a long one."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._containers._arrays import span_without_padding
from ..._messages import Argument, Message, counted, in_brief
from ..._parameters import choose_channel
from ..._signal import Array
from ...io._channel import Channel, Samples, Statement
from ...io._faults import check_size, warn
from ...io._parsing._dialect import CLOCK, is_number
from ...io._parsing._headings import is_time, unit_in
from ...io._parsing._text_table import clock_seconds
from ...io._parsing._timing import rate_of_times
from ...io._parsing._titles import Columns as TitledColumns
from ...io._parsing._titles import title_statements
from ._misreadings import refuse_lost_order, refuse_stacked, refuse_thousands_marks
from ._sheet import SHORTEST_RUN, Sheet, to_numbers
from ._tidying import as_text, tidied

# A column with fewer values is no signal.
_FEWEST_VALUES = 8
_SNIFFED_ROWS = 100_000
# A column of markers has one value, or none, in more than this share of the rows.
_BACKGROUND_SHARE = 0.9


class Part(NamedTuple):
    """One recording. ``cells`` has the text of each column that is the same throughout it."""

    cells: dict[str, str]
    keys: list[str]  # the columns that tell it from its subject's others
    channel: Channel


def wide_parts(sheet: Sheet, roles: dict[str, list[str]], channel: Any) -> list[Part]:
    assert sheet.signals is not None and sheet.series is not None
    stem, numbers = sheet.series.stem, np.array(sheet.series.numbers)
    # The headings are times or sample numbers, in which a gap is a lost column.
    of_time = rate_of_times(numbers, stem, "its headings", "the column of sample {}".format)
    are_times = (numbers % 1).any() or (is_time(stem) and len(stem) > 1)  # "s1" is no second
    stated = of_time if are_times else []
    frame = _of_one_channel(sheet.frame, roles, channel)[0]
    return [
        Part(
            {name: as_text(cell) for name, cell in zip(frame, cells, strict=True)},
            roles["recording"],
            Channel(stem, partial(_samples, sheet, stem, sheet.signals[row], stated, None)),
        )
        for row, *cells in frame.itertuples(name=None)
    ]


def long_parts(
    sheet: Sheet, roles: dict[str, list[str]], channel: Any, is_told: bool
) -> list[Part]:
    """``is_told`` is whether the user has named the columns that tell the recordings apart."""
    known = [name for role in ("subject", "label", "recording") for name in roles[role]]
    taken = {name for own in roles.values() for name in own}
    free = [name for name in sheet.frame if name not in taken]
    frame = tidied(sheet.frame, known, free + roles["time"])
    frame, channel = _of_one_channel(frame, roles, channel)
    frame, starts = _grouped(frame, known)
    counters = [name for name in free if _counts_rows(frame[name], starts)]
    clock = _clock(frame, roles["time"] or counters)
    signals = [name for name in free if name not in counters and _is_signal(frame[name], starts)]
    if not signals:
        raise ValueError(
            "no column holds a signal. A long table has a row for each sample, and a wide one a "
            "numbered column for each, as 0, 1, 2 and so on."
        )
    signal = signals[choose_channel(signals, channel)]
    times = None if clock is None else _times(frame[clock])
    rest = [name for name in free if name not in (*signals, *counters)]
    keys = [] if is_told else [name for name in rest if _is_key(frame[name], starts, times)]
    if keys:
        frame, starts = _grouped(frame, known + keys)
        times = None if clock is None else _times(frame[clock])
    if clock is None:
        refuse_lost_order(frame.index.to_numpy())
        if sheet.seams and not is_told:
            pieces = np.searchsorted(sheet.seams, frame.index, "right")
            starts = np.union1d(starts, np.flatnonzero(np.diff(pieces)) + 1)
    values = to_numbers(frame[signal])
    described = {
        name: _codes(frame[name]) for name in frame if name not in (*signals, *counters, clock)
    }
    heading = "s" if clock and not _holds_numbers(frame[clock]) else clock
    parts = []
    for rows in _recordings(starts, len(frame), times):
        first = rows.start if isinstance(rows, slice) else rows[0]
        cells = {
            name: as_text(frame[name].iloc[first])
            for name, codes in described.items()
            if (codes[rows] == codes[first]).all()
        }
        timing = None if times is None else (times[rows], heading)
        load = partial(_samples, sheet, signal, values[rows], [], timing)
        parts.append(Part(cells, roles["recording"] + keys, Channel(signal, load)))
    return parts


def _samples(
    sheet: Sheet, heading: str, row: Array, stated: list[Statement], timing: Any
) -> Samples:
    kept = span_without_padding(row)
    if not len(values := row[kept]):
        raise ValueError("it has no samples. Leave it out.")
    check_size(len(values))
    times = np.empty(0) if timing is None else timing[0][kept]
    for what, own in {"sample": values, "time": times}.items():
        if len(gaps := np.flatnonzero(~np.isfinite(own))):
            raise ValueError(
                f"there is a gap at its {what} {kept.start + gaps[0] + 1}: a value is missing, NaN "
                f"or not a plain number ({len(gaps)} in all). Correct it, or split it there."
            )
    refuse_thousands_marks(values)
    refuse_stacked(values, times)
    is_counts = bool((values[:1000] == np.rint(values[:1000])).all())
    statements = [
        *stated,
        *title_statements(sheet.titles, None, TitledColumns([heading], [0], 0, is_counts)),
        *filter(None, [unit_in(heading, f"its heading is {heading!r}", values)]),
    ]
    if timing is not None:
        statements += rate_of_times(times, timing[1], "its times", lambda n: f"its sample {n + 1}")
    return Samples(values, statements)


def _of_one_channel(
    frame: pd.DataFrame, roles: dict[str, list[str]], channel: Any
) -> tuple[pd.DataFrame, Any]:
    """The rows of the chosen channel, where a column lists several; and what is left to choose."""
    for name in roles["channel"]:
        if len(kinds := frame[name].dropna().unique()) > 1:
            chosen = kinds[choose_channel(list(map(as_text, kinds)), channel)]
            kept, keys = frame[frame[name] == chosen], roles["subject"] + roles["recording"]
            if lacking := sorted(_names_in(frame[keys]) - _names_in(kept[keys])):
                warn(
                    f"these have no channel {as_text(chosen)!r}, and are left out: "
                    f"{in_brief(lacking)}. To keep them, give their EMG that name."
                )
            return kept, None
    return frame, channel


def _names_in(keys: pd.DataFrame) -> set[str]:
    return {"-".join(map(as_text, row)) for row in keys.drop_duplicates().to_numpy(object)}


def _codes(column: pd.Series) -> Array:
    """Whole numbers that are equal where the cells are, also where they are missing."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.codes.to_numpy()
    return column.to_numpy() if column.dtype in (int, bool) else pd.factorize(column)[0]


def _changes(column: pd.Series) -> Array:
    codes = _codes(column)
    return np.r_[False, codes[1:] != codes[:-1]]


def _grouped(frame: pd.DataFrame, keys: list[str]) -> tuple[pd.DataFrame, Array]:
    """The table with the rows of equal keys together and in order; and where each group starts."""
    is_start = np.zeros(len(frame), bool)
    for name in keys:
        is_start |= _changes(frame[name])
    is_start[0] = True
    starts = np.flatnonzero(is_start)
    if not keys:
        return frame, starts
    runs = frame[keys].iloc[starts].groupby(keys, sort=False, observed=True, dropna=False).ngroup()
    if runs.max() + 1 == len(starts):
        return frame, starts
    groups = np.repeat(runs.to_numpy(), np.diff(starts, append=len(frame)))
    sizes = np.bincount(groups)
    return frame.iloc[np.argsort(groups, kind="stable")], sizes.cumsum() - sizes


def _holds_numbers(column: pd.Series) -> bool:
    if column.dtype.kind in "fiu":
        return True
    cells = map(as_text, column.iloc[:: 1 + len(column) // 200].dropna())
    return bool(column.dtype.kind == "O" and np.mean([*map(is_number, cells), False]) > 0.5)


def _times(column: pd.Series) -> Array:
    """As they stand, or in seconds if they are dates or times of day."""
    if column.dtype.kind in "mM":
        return ((column - column.min()) / pd.Timedelta(1, "s")).to_numpy(float)
    return (
        to_numbers(column) if _holds_numbers(column) else clock_seconds(list(map(as_text, column)))
    )


def _first_group(column: pd.Series, starts: Array) -> pd.Series:
    return column.iloc[: min([*starts[1:2], _SNIFFED_ROWS])]


def _counts_rows(column: pd.Series, starts: Array) -> bool:
    """Whether it holds times or sample numbers, whatever its heading."""
    if column.dtype.kind in "mM" or CLOCK.fullmatch(as_text(column.iloc[0])):
        return _changes(_first_group(column, starts)).mean() > 1 / SHORTEST_RUN
    if not _holds_numbers(column):
        return False
    steps = np.diff(np.unique(values := to_numbers(_first_group(column, starts))))
    if len(steps) < len(values) / SHORTEST_RUN or not len(steps):
        return False
    if is_time(str(column.name)):  # its rows may be in any order
        return is_time(str(column.name), values) or bool(np.nanmax(steps) < 1.5 * np.nanmin(steps))
    # In any order, a counter has each whole number equally often, as no signal does.
    counts = np.unique(values, return_counts=True)[1]
    is_shuffled = (steps == 1).all() and counts.max() <= counts.min() + (counts.min() > 1)
    return bool(
        (np.mean(np.diff(values) < 0) < 0.01 or is_shuffled) and not unit_in(str(column.name))
    )


def _clock(frame: pd.DataFrame, clocks: list[str]) -> str | None:
    """The column of times; or else one of sample numbers, which shows where recordings start."""
    timed = [name for name in clocks if is_time(name) or not _holds_numbers(frame[name])]
    # Of two counters, one that starts again says more than the table's own index.
    clocks = timed or sorted(clocks, key=lambda name: frame[name].is_monotonic_increasing)
    return next(iter(clocks), None)


def _is_signal(column: pd.Series, starts: Array) -> bool:
    if not _holds_numbers(column):
        return False
    # It is judged as a whole, since the first recording may be flat.
    values = to_numbers(column)
    if len(pd.unique(values[:: 1 + len(values) // _SNIFFED_ROWS])) < _FEWEST_VALUES:
        return False
    n_changes = np.count_nonzero((values[1:] != values[:-1]) & ~np.isnan(values[1:]))
    return bool(n_changes > max(len(starts), len(values) / SHORTEST_RUN))


def _is_key(column: pd.Series, starts: Array, times: Array | None) -> bool:
    """Whether a column of no known meaning tells recordings apart. If that is unclear, ask."""
    changes = np.setdiff1d(np.flatnonzero(_changes(column)), starts)
    if not len(changes):
        return False
    if times is not None:
        steps, usual = times[changes] - times[changes - 1], np.nanmedian(np.diff(times[:1000]))
        if ((steps <= 0) | (steps > 2 * abs(usual))).mean() > 0.4:  # the clock breaks there too
            return True
    groups = np.searchsorted(starts, firsts := np.union1d(starts, changes), "right")
    runs = pd.DataFrame({"group": groups, "value": _codes(column)[firsts]})
    comes_and_goes = runs.duplicated().any() or column.isna().any()
    is_sparse = column.value_counts(normalize=True, dropna=False).iloc[0] > _BACKGROUND_SHARE
    if comes_and_goes and (is_sparse or times is not None):  # as a marker does
        return False
    cause = f"its column {column.name!r} changes {counted(len(changes), 'time')} within a "
    cause += "subject's rows. If each value is another recording, pass it as "
    other = ". If not, pass the columns that do tell the recordings apart, or that of the subject."
    raise ValueError(Message(cause, Argument("recording_column"), other))


def _recordings(starts: Array, n_rows: int, times: Array | None) -> Iterator[Any]:
    """The rows of each, in the order of time. A clock that starts again begins another."""
    for start, stop in zip(starts, [*starts[1:], n_rows], strict=True):
        falls = [] if times is None else np.flatnonzero(np.diff(times[start:stop]) < 0) + start + 1
        if times is not None and len(falls) and len(np.unique(times[start:stop])) == stop - start:
            yield start + np.argsort(times[start:stop])
        elif len(falls) * SHORTEST_RUN < stop - start:
            yield from map(slice, [start, *falls], [*falls, stop])
        else:
            yield slice(start, stop)  # whose times are then refused
