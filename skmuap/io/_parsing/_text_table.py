"""The numbers of a text file, as columns that remember their lines."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from ..._messages import counted
from ..._runtime import recorded_warnings
from ..._signal import Array
from ._dialect import CLOCK, Dialect, is_number, sniff, split, to_number
from ._glued import without_glued_labels

# With this many values on each of fewer lines, the signal runs along the line.
_LONG_ROW = 16
_DAY_SECONDS = 86_400

# Spreadsheets' errors, such as #DIV/0!, are missing values.
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")


class TextTable:
    """``columns`` hold NaN where a cell is missing or is not a number."""

    def __init__(self, text: str, path: Path) -> None:
        original = text
        text, self._labels = without_glued_labels(text)
        self.words: dict[int, tuple[str, ...]] = {}  # the cells of each column that is not numbers
        self.dialect: Dialect = sniff(text)
        start = 0
        for _ in range(self.dialect.first_line):
            start = text.index("\n", start) + 1
        self._body = text[start:].rstrip()
        self._n_lines = self._body.count("\n") + 1
        self.headings = self.dialect.headings
        # If nothing was unpacked, decoded or changed, NumPy can read the file itself, and faster.
        is_verbatim = text is original and text.isascii() and path.stat().st_size == len(text)
        width = max(map(len, self.dialect.sample))
        self.runs_along_lines = width > 1 and (
            self._n_lines == 1 or width > _LONG_ROW * self._n_lines
        )
        if self.runs_along_lines:
            self.columns = self._read_long_rows()
        else:
            self.columns = (
                self._read_quickly(path if is_verbatim else None) or self._read_line_by_line()
            )
            self.headings = (self.headings + [""] * len(self.columns))[: len(self.columns)]

    def where(self, row: int, column: int = 0) -> str:
        """The place of a cell, for a message."""
        lines = list(self._lines())
        if self.runs_along_lines:
            return f"line {lines[column][0]}, value {row + 1}"
        return f"line {lines[row][0]} ({lines[row][1][:40]!r})"

    def blank_lines(self) -> list[int]:
        """Lines without values between the first and last sample, unless double-spaced."""
        if self.runs_along_lines or self._n_lines == len(self.columns[0]):
            return []
        numbers = np.array([number for number, _ in self._lines()])
        steps = np.diff(numbers)
        return list(numbers[:-1][steps > steps.min()] + 1) if len(steps) else []

    def _lines(self) -> Iterator[tuple[int, str]]:
        for number, line in enumerate(self._body.split("\n"), self.dialect.first_line + 1):
            # A lone "" is how an empty cell is saved: a missing value, not a blank row.
            if line.strip() == '""' or (line.strip(' \t,;|"\xa0') and not _COMMENT.match(line)):
                yield number, line

    def _read_long_rows(self) -> list[Array]:
        separator, decimal = self.dialect.separator, self.dialect.decimal
        rows, labels = [], []
        for _, line in self._lines():
            first, *rest = line.split(separator, 1)
            label = first.strip(' "')
            has_label = bool(rest and re.match(r"(?!nan|inf)[^\W\d]", label, re.IGNORECASE))
            line = rest[0] if has_label else line
            labels.append(label if has_label else "")
            try:
                plain = line.replace(",", ".") if decimal == "," else line
                rows.append(np.loadtxt([plain], delimiter=separator, comments=None, ndmin=1))
            except ValueError:
                rows.append(np.array([to_number(c, decimal) for c in split(line, separator)]))
        title = self.dialect.titles[-1][1] if self.dialect.titles and len(rows) == 1 else ""
        self.headings = [label or title for label in labels]
        if len(self._labels) == len(rows):
            self.headings = self._labels
        return rows

    def _read_quickly(self, path: Path | None) -> list[Array] | None:
        """Through a C parser; None where the file is not a clean block of numbers."""
        if not all(is_number(cell) for row in self.dialect.sample for cell in row):
            return None
        if path is not None and self.dialect.decimal == ".":
            with suppress(ValueError, OSError):
                layout = {"delimiter": self.dialect.separator, "skiprows": self.dialect.first_line}
                return list(np.loadtxt(path, comments=None, ndmin=2, **layout).T)  # type: ignore[call-overload]
        is_one_column = self.dialect.separator is None and len(self.dialect.sample[-1]) == 1
        with suppress(ValueError, OverflowError), recorded_warnings():
            frame = pd.read_csv(
                io.BytesIO(self._body.encode()),
                sep=self.dialect.separator or (";" if is_one_column else r"\s+"),
                decimal=self.dialect.decimal,
                header=None,
                dtype=float,
                na_filter=False,
            )
            return [frame[name].to_numpy() for name in frame]
        return None

    def is_clock_time(self, column: int) -> bool:
        return column in self.words and CLOCK.fullmatch(self.words[column][0]) is not None

    def _read_line_by_line(self) -> list[Array]:
        separator, decimal = self.dialect.separator, self.dialect.decimal
        widths = sorted(map(len, self.dialect.sample))
        width = max(widths[len(widths) // 2], len(self.headings))
        rows = []
        for number, line in self._lines():
            cells = split(line, separator)
            if any(map(is_number, cells[width:])) or (separator is None and len(cells) < width):
                raise ValueError(
                    f"line {number} ({line[:40]!r}) has {counted(len(cells), 'value')}, where the "
                    f"others have {width}. Correct that line."
                )
            rows.append(cells[:width] + [""] * (width - len(cells)))
        columns = list(zip(*rows, strict=True))
        self.words = {
            i: cells for i, cells in enumerate(columns) if not any(map(is_number, cells[:100]))
        }
        return [_to_numbers(cells, decimal) for cells in columns] or [np.empty(0)]


def _to_numbers(cells: tuple[str, ...], decimal: str) -> Array:
    if re.search(r"\d:\d\d[:.,]\d", cells[0]):
        return clock_seconds(cells)
    return np.array([to_number(cell, decimal) for cell in cells])


def clock_seconds(cells: Sequence[str]) -> Array:
    """Seconds since the first of these clock times."""
    stamps = pd.Series(cells).str.replace(",", ".")
    with suppress(ValueError, OverflowError, TypeError), recorded_warnings():
        if re.match(r"\d{4}-", cells[0]):
            clock = pd.to_datetime(stamps, errors="coerce", format="ISO8601", utc=True)
        else:
            # Other dates may put the day or the month first, and the time of day is enough.
            stamps = stamps.str.replace(r"^[\d./-]{8,10}[ T]", "", regex=True)
            stamps = stamps.str.replace(r":(\d{3})$", r".\1", regex=True)
            hours = "0:" if cells[0].count(":") == 1 else ""
            clock = pd.to_timedelta(hours + stamps, errors="coerce")
        seconds = ((clock - clock[0]) / pd.Timedelta(1, "s")).to_numpy(dtype=float)
        midnights = np.cumsum(np.diff(seconds, prepend=0) < 1 - _DAY_SECONDS)
        return seconds + _DAY_SECONDS * midnights
    return np.full(len(cells), np.nan)
