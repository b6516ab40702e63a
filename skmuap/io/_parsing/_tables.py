"""Small tables with named columns, as people and spreadsheets save them."""

import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from ..._runtime import recorded_warnings
from .._faults import MissingFileError, damage_as_value_error
from ._decoding import read_string

NumberedRows: TypeAlias = list[tuple[int, list[str]]]

# A small workbook can unpack to fill the memory. Labels and firings need far less than these.
_LARGEST_WORKBOOK_BYTES = 2**28
_MOST_CELLS = 10**7
_INVISIBLE = re.compile("[\u200b\u200e\u200f\ufeff]")


def read_table(path: Path, is_header: Callable[[list[str]], bool]) -> NumberedRows | None:
    """The header and the filled rows under it, as trimmed text with their line numbers.

    The header is the first row, under any separator or on any sheet, that ``is_header`` accepts.
    """
    return next(read_tables(path, is_header), None)


def read_tables(path: Path, is_header: Callable[[list[str]], bool]) -> Iterator[NumberedRows]:
    """The same, for each sheet or separator that gives such a header."""
    if not path.is_file():
        raise MissingFileError("there is no such file. Check the path.")
    for rows in _sheets(path) if path.suffix.lower() == ".xlsx" else _splits(read_string(path)):
        filled = [(number, cells) for number, raw in rows if any(cells := list(map(trim, raw)))]
        for position, (_, cells) in enumerate(filled[:100]):
            if is_header(cells):
                yield filled[position:]
                break


def csv_bytes(rows: Iterable[Sequence[Any]]) -> bytes:
    """CSV in which text that a spreadsheet would run as a formula stays text."""
    output = io.StringIO()
    writer = csv.writer(output)
    for row in rows:
        writer.writerow([f"'{cell}" if _is_formula(cell) else cell for cell in row])
    return output.getvalue().encode(errors="backslashreplace")


def table_bytes(table: Any) -> bytes:
    """A DataFrame's headings and rows as such CSV, with an empty cell for a missing value."""
    return csv_bytes([list(table), *table.astype(object).where(table.notna(), "").to_numpy()])


def _is_formula(cell: Any) -> bool:
    return isinstance(cell, str) and re.match(r"[\t\r]|\s*[=+@-]", cell) is not None


def trim(cell: str) -> str:
    text = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).strip()
    return text[2:-1] if re.fullmatch(r'="[^"]*"', text) else text  # Excel's way to keep 007


def _splits(text: str) -> Iterator[NumberedRows]:
    for separator in "\t;,|":
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        with damage_as_value_error("CSV"):
            rows = [(reader.line_num, cells) for cells in reader]
        yield rows
    yield [(number, line.split()) for number, line in enumerate(text.split("\n"), 1)]


def _sheets(path: Path) -> list[NumberedRows]:
    import openpyxl  # parses with defusedxml, so expands no entity

    sheets, n_cells = [], 0
    with damage_as_value_error("an Excel workbook"), recorded_warnings():
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _LARGEST_WORKBOOK_BYTES:
                raise ValueError("it unpacks to more than 256 MB")
        workbook = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), True, data_only=True)
        for sheet in workbook.worksheets:
            sheet.reset_dimensions()
            rows = []
            for number, row in enumerate(sheet.iter_rows(), 1):
                if (n_cells := n_cells + len(row) + 1) > _MOST_CELLS:
                    raise ValueError("it has more than ten million cells")
                rows.append((number, [_shown(cell) for cell in row]))
            sheets.append(rows)
    return sheets


def _shown(cell: Any) -> str:
    """A cell as Excel shows it: the number 7 in the format 000 is "007"."""
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool) and value == int(value):
        digits = len(cell.number_format) if re.fullmatch("0+", cell.number_format) else 1
        return f"{int(value):0{digits}d}"
    return "" if value is None else str(value)
