"""Reading a cohort's table, without holding its text or a Python object for each number."""

import csv
import gzip
import io
import re
import zlib
from collections.abc import Iterable, Sequence
from itertools import accumulate, chain, islice, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._messages import in_brief
from ..._runtime import recorded_warnings
from ..._signal import Array
from ...io._faults import MissingFileError, damage_as_value_error
from ...io._parsing._decoding import open_text
from ...io._parsing._dialect import is_number, is_row_of_units, split, to_number, with_units
from ...io._parsing._tables import read_tables, trim
from .._label_table import GARBLED, NO_VALUE
from ._columns import Columns, Series, find_roles, find_series, names_a_role

TEXT_ENDINGS = tuple(f"{own}{packed}" for own in (".csv", ".tsv", ".txt") for packed in ("", ".gz"))
OTHER_ENDINGS = (".xlsx", ".parquet")
# What changes less often than once in so many rows is no signal, and may part recordings.
SHORTEST_RUN = 50
_MOST_TITLES = 100
_LIST = re.compile(r"\[\s*-?\d[^\]]{20}")
_SPARE = "beyond the header"
_TOO_MANY_CELLS = (
    "its row {} has more cells than the header. Quote text and decimal commas, and give each "
    "column a heading."
)
# The kinds of columns and the decimal mark are judged from so many characters below the header.
_SNIFFED_CHARACTERS = 100_000


class Sheet(NamedTuple):
    """A wide table has each row's ``signals``, and only its other columns in ``frame``.

    ``seams`` are the rows at which a long table's pieces were joined, where that still shows.
    """

    frame: pd.DataFrame
    signals: list[Array] | None = None
    series: Series | None = None
    titles: Sequence[tuple[int, str]] = ()
    seams: Sequence[int] = ()


class _Header(NamedTuple):
    headings: list[str]
    separator: str | None
    titles: list[tuple[int, str]]
    n_lines: int  # down to the first row of values
    sample: list[list[str]]


def read_sheet(source: Path | pd.DataFrame, columns: Columns, channel: Any) -> Sheet | None:
    """None if no header names a label, subject or recording."""
    has_channel = channel is not None
    if isinstance(source, pd.DataFrame):
        return _of_frame(source, columns, has_channel)
    if not source.is_file():
        raise MissingFileError("there is no such file. Check the path.")
    if source.suffix.lower() == ".xlsx":
        return _of_workbook(source, columns, has_channel)
    if source.suffix.lower() == ".parquet":
        return _of_frame(_read_parquet(source), columns, has_channel)
    if not source.name.lower().endswith(TEXT_ENDINGS):
        raise ValueError(
            "a table is text, .xlsx or .parquet. Or read it yourself, and pass the DataFrame."
        )
    try:
        return _of_text(source, columns, has_channel, is_western=False)
    except UnicodeDecodeError:
        return _unless_garbled(_of_text(source, columns, has_channel, is_western=True), columns)
    except (EOFError, zlib.error, gzip.BadGzipFile, csv.Error, pd.errors.ParserError) as error:
        raise ValueError(
            f"it is damaged, or a row does not fit its header ({str(error).strip()}). Correct it."
        ) from None


def _unless_garbled(sheet: Sheet | None, columns: Columns) -> Sheet | None:
    """Another alphabet's names, read as Western, may even run together."""
    if sheet is not None:
        roles = find_roles(list(sheet.frame), columns)
        names = (
            cell for h in roles["subject"] + roles["label"] for cell in sheet.frame[h].unique()
        )
        if garbled := next(filter(GARBLED.search, map(str, names)), None):
            raise ValueError(
                f"its encoding is neither Unicode nor Western, so {garbled!r} is garbled. Save it "
                "as 'CSV UTF-8'."
            )
    return sheet


def to_numbers(cells: Any) -> Array:
    """NaN for an empty cell, and infinity for one that is no number, so that it is no padding."""
    try:
        return np.asarray(cells, dtype=float)
    except (ValueError, TypeError):
        texts = ("" if pd.isna(cell) else str(cell).strip() for cell in cells)
        return np.array([_to_number(text) for text in texts])


def _to_number(text: str) -> float:
    if text.casefold() in NO_VALUE:
        return np.nan
    return to_number(text, "," if "," in text else ".") if is_number(text) else np.inf


def _read_parquet(path: Path) -> pd.DataFrame:
    try:
        pd.io.parquet.get_engine("auto")
    except ImportError:
        raise ValueError("reading Parquet needs pyarrow. Run: pip install pyarrow") from None
    with damage_as_value_error("Parquet"):
        return pd.read_parquet(path)


def _of_frame(frame: pd.DataFrame, columns: Columns, has_channel: bool) -> Sheet:
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    headings = _distinct([trim(str(name)) for name in frame.columns])
    index, frame = frame.index, frame.set_axis(headings, axis=1).reset_index(drop=True)
    if series := find_series(headings, columns, has_channel):
        block = frame.iloc[:, series.positions]
        is_numeric = all(map(pd.api.types.is_numeric_dtype, set(block.dtypes)))
        rows = block.to_numpy(float, na_value=np.nan) if is_numeric else block.to_numpy(object)
        return Sheet(frame.drop(columns=block.columns), list(map(to_numbers, rows)), series)
    return _with_nested_signals(frame)._replace(seams=_seams_in(index))


def _seams_in(index: pd.Index) -> list[int]:
    """Where an index starts again, as ``concat`` leaves it, or moves on, as ``explode`` does."""
    if (outer := index.get_level_values(0)).is_unique:
        return []
    directions = np.sign(np.diff(outer.factorize(sort=True)[0]))
    seams = np.flatnonzero(directions != np.median(directions)) + 1
    return seams.tolist() if len(seams) * SHORTEST_RUN < len(index) else []


def _with_nested_signals(frame: pd.DataFrame) -> Sheet:
    """A cell may hold a whole recording: as an array, or as the text of a list."""
    first = zip(frame, frame[:1].to_numpy(object).flat, strict=False)
    nested = [name for name, cell in first if np.ndim(cell) or _LIST.match(str(cell))]
    if not nested:
        return Sheet(frame)
    cells = [
        re.findall(r"[^\s,\[\]]+", cell) if isinstance(cell, str) else np.squeeze(cell)
        for cell in frame[nested[0]]
    ]
    if nested[1:] or any(np.ndim(cell) > 1 for cell in cells):
        raise ValueError(
            f"its cells under {in_brief(nested)} hold several channels of each recording. Keep "
            "only the EMG."
        )
    signals = [to_numbers(np.ravel(cell)) for cell in cells]
    return Sheet(frame.drop(columns=nested), signals, Series([], [], nested[0]))


def _of_workbook(path: Path, columns: Columns, has_channel: bool) -> Sheet | None:
    """Sheets with one header are one table."""
    sheets = list(read_tables(path, lambda cells: _is_header(cells, ",", columns)))
    if not sheets:
        return None
    headings = max((rows[0][1] for rows in sheets), key=len)  # a wide one's lengths may differ
    if any(rows[0][1] != headings[: len(rows[0][1])] for rows in sheets):
        raise ValueError(
            "its sheets hold tables with different headings. Read the right one with "
            "pandas.read_excel, and pass the DataFrame; or save it as a file of its own."
        )
    body = [row for rows in sheets for _, row in rows[1:]]
    seams = list(accumulate(len(rows) - 1 for rows in sheets[:-1]))
    return _of_cells(headings, body, columns, has_channel)._replace(seams=seams)


def _of_cells(
    headings: list[str], rows: Iterable[list[str]], columns: Columns, has_channel: bool
) -> Sheet:
    """From rows of text. A wide table's are turned into numbers one at a time."""
    headings = _distinct(headings)
    series = find_series(headings, columns, has_channel)
    others = sorted(set(range(len(headings))) - set(series.positions if series else []))
    described, signals = list[list[str | None]](), list[Array]()
    for row in filter(any, rows):
        if any(row[len(headings) :]):
            raise ValueError(_TOO_MANY_CELLS.format(len(described) + 1))
        row += [""] * (len(headings) - len(row))
        described.append([row[position] or None for position in others])
        if series:
            signals.append(_row_of_samples([row[position] for position in series.positions]))
    frame = pd.DataFrame(
        described, columns=[headings[position] for position in others], dtype=object
    )
    return Sheet(frame, signals if series else None, series)


def _row_of_samples(cells: list[str]) -> Array:
    """The quick way also takes decimal commas, and the empty cells of a shorter recording."""
    texts = "\n".join(cells).rstrip("\n").replace(",", ".").split("\n")
    return to_numbers(texts)


def _of_text(path: Path, columns: Columns, has_channel: bool, *, is_western: bool) -> Sheet | None:
    with open_text(path, is_western=is_western) as file:
        header = _find_header(file, columns)
    if header is None:
        return None
    with open_text(path, is_western=is_western) as file:
        for _ in range(header.n_lines):
            file.readline()
        if find_series(header.headings, columns, has_channel):
            rows = (
                (split(line, None) for line in file)
                if header.separator is None
                else csv.reader(file, delimiter=header.separator, skipinitialspace=True)
            )
            sheet = _of_cells(header.headings, rows, columns, has_channel)
        else:
            sheet = _with_nested_signals(_read_long(file, header, columns))
    return sheet._replace(titles=header.titles)


def _find_header(file: Any, columns: Columns) -> _Header | None:
    """The first line that names a role, and has numbers below it."""
    lines: list[str] = []
    for line, following in islice(pairwise(chain(file, [""])), _MOST_TITLES):
        lines.append(line.rstrip("\n"))
        for separator in (*"\t;,|", None):
            headings = list(map(trim, split(lines[-1].lstrip("#% "), separator)))
            is_pair = len(headings) == 2 and is_number(
                following.rpartition(separator or " ")[2].strip()
            )
            if _is_header(headings, separator, columns) and (len(headings) > 2 or is_pair):
                break
        else:
            continue
        below = [
            split(own.rstrip("\n"), separator)
            for own in (following, *file.readlines(_SNIFFED_CHARACTERS))
        ]
        if len(below[0]) == len(headings) + 1 and re.match(r'"\d+"', following):
            headings.insert(0, "")  # R gives its row names no heading
        has_units = bool(below and below[0]) and is_row_of_units(below[0])
        if has_units:
            headings = with_units(headings, below.pop(0) + [""] * len(headings))
        titles = [(number, own) for number, own in enumerate(lines[:-1], 1) if own.strip()]
        sample = [row for row in below if row]
        return _Header(_distinct(headings), separator, titles, len(lines) + has_units, sample)
    return None


def _is_header(cells: list[str], separator: str | None, columns: Columns) -> bool:
    """A title, such as "Patient: 7" or "Subject,7", names a role too, but no column of samples."""
    if separator is None and any(mark in "".join(cells) for mark in ":=,;|"):
        return False
    has_numbers = any(map(is_number, cells[1:5])) and len(cells) < 100
    return len(cells) > 1 and not has_numbers and names_a_role(cells, columns)


def _read_long(file: Any, header: _Header, columns: Columns) -> pd.DataFrame:
    """Text becomes categories, which take a byte or two a row."""
    headings, roles = header.headings, find_roles(header.headings, columns)
    cells = {
        name: [row[n] for row in header.sample if row[n:] and row[n]]
        for n, name in enumerate(headings)
    }
    texts = {name for role, own in roles.items() if role != "time" for name in own}
    texts |= {name for name, own in cells.items() if not any(map(is_number, own))}
    numbers = "".join(cell for name in cells.keys() - texts for cell in cells[name])
    # Without a word among them, pandas would make the categories "007" and "1.10" into numbers.
    words = (header.separator or " ").join("text" if name in texts else "0" for name in headings)
    with recorded_warnings():  # of a column with a stray word, which is reported with its recording
        frame = pd.read_csv(
            _WithFirstLine(words, file),
            sep=header.separator or r"\s+",
            names=[*headings, _SPARE],
            header=None,
            index_col=False,
            decimal="," if "," in numbers and "." not in numbers else ".",
            dtype=dict.fromkeys([*texts, _SPARE], "category"),
            keep_default_na=False,
            na_values={
                name: [""] if name in texts else ["", "nan", "NaN", "NA"] for name in headings
            },
            skipinitialspace=True,
        )
    frame = frame[1:].reset_index(drop=True)
    if (is_long := frame[_SPARE].notna() & (frame[_SPARE] != "")).any():
        raise ValueError(_TOO_MANY_CELLS.format(is_long.argmax() + 1))
    return frame.drop(columns=_SPARE)


class _WithFirstLine(io.TextIOBase):
    """A stream of text, with one more line before it."""

    def __init__(self, line: str, file: Any) -> None:
        self._line, self._file = line + "\n", file

    def read(self, size: int | None = -1) -> str:
        line, self._line = self._line, ""
        return line + self._file.read(size)


def _distinct(headings: list[str]) -> list[str]:
    """A column without a heading, as pandas writes its index, is named after its position."""
    named = [name or f"column {position + 1}" for position, name in enumerate(headings)]
    if len(set(named)) < len(named):
        twice = pd.Index(named)[pd.Index(named).duplicated()][0]
        raise ValueError(
            f"it has two columns named {twice!r}. Rename one; or if "
            "each column is a recording, transpose the table."
        )
    return named
