"""Working out how a text file of numbers is laid out, from its first lines."""

import csv
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

from ..._containers._units import is_other_quantity
from ._headings import is_only_unit, is_time
from ._keys import parse_key

_NUMBER = re.compile(r"[-+−]?(\d+([.,]\d+|\.)?|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
# A value that is missing or mangled still marks its line as data, never as a title.
_FAULTY = re.compile(
    r"[-+−]?(nan|inf\w*|n/?a|null|none|#\S*[!?A]|[\d.,]*\d\S{0,2}\d*|)", re.IGNORECASE
)
_DIGIT = re.compile(r"\d")
_DATE = re.compile(r"\d+([-./])\d+\1\d+")
CLOCK = re.compile(r"([\d./-]{8,10}[ T]|\d+ days )?\d+:\d\d:\d\d\S*|\d+:\d\d[.,]\d+")
# The dialect is judged from this many lines and characters of each, which bounds the cost.
_SNIFFED_LINES = 2000
_SNIFFED_WIDTH = 4000


@dataclass
class Dialect:
    """``separator`` is None for white space. Data begin at line ``first_line``, from 0.

    ``titles`` are the numbered lines above them, of which the last few may give the headings.
    """

    separator: str | None
    decimal: str
    first_line: int
    titles: list[tuple[int, str]]
    headings: list[str]
    n_heading_lines: int
    sample: list[list[str]]


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def to_number(cell: str, decimal: str) -> float:
    """NaN for all but a plain number with this decimal mark."""
    if not is_number(cell) or ("." if decimal == "," else ",") in cell:
        return float("nan")
    return float(cell.replace(",", ".").replace("−", "-"))


def split(line: str, separator: str | None) -> list[str]:
    """The cells of a line, unquoted and trimmed, without empty ones at the end."""
    if separator is None:
        return [cell.strip("\"'") for cell in line.split()]
    cells = line.split(separator)
    if '"' in line:
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    cells = [cell.strip() for cell in cells]
    if "'" in line:
        cells = [re.sub(r"^'(.*)'$", r"\1", cell) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def sniff(text: str) -> Dialect:
    lines = _first_lines(text)
    filled = [line for line in lines if _DIGIT.search(line) and line.lstrip()[:1] != "#"]
    if not filled:
        raise ValueError("it holds no numbers. Check that this is the right file.")
    probe = filled[len(filled) // 2 :][-100:]  # below any titles
    separator = _separator(probe, lines)
    rows = [split(line, separator) for line in probe]
    width = Counter(map(len, rows[::-1])).most_common(1)[0][0]
    numeric = [
        column
        for column in range(width)
        if 2 * sum(column < len(row) and _is_value(row[column]) for row in rows) >= len(rows)
    ]
    if not numeric:
        raise ValueError(
            f"it has no column of plain numbers; one line reads {probe[-1][:60]!r}. "
            "Save it with one value per cell, without units or thousands separators."
        )
    first = next(
        (i for i, line in enumerate(lines) if _is_data(split(line, separator), numeric)), None
    )
    if first is None:
        raise ValueError("no line holds only numbers where the others do. Check the file.")
    first = _with_damaged_row(lines, first, separator, width)
    above = lines[first - 1] if first else ""
    has_header = len(split(above, separator)) == width and not re.search("[:=]", above)
    if not has_header and _is_numbered_header(lines[first:], separator):
        first += 1
    titles = [(n, line) for n, line in enumerate(lines[:first], 1) if split(line, separator)]
    values = "".join(cell for row in rows for cell in row if is_number(cell))
    has_points = "." in values
    data = "".join(lines[first:])
    has_commas = "," in values or (
        separator != "," and not has_points and ("," in data or _has_later_comma(text, lines))
    )
    decimal = "," if has_commas and not has_points else "."
    return Dialect(
        separator,
        decimal,
        first,
        titles,
        *_headings([line for _, line in titles], separator, width),
        rows,
    )


def _with_damaged_row(lines: list[str], first: int, separator: str | None, width: int) -> int:
    """A partly numeric line between the header and the data is a damaged row, and no title."""
    above = [split(line, separator) for line in lines[max(0, first - 2) : first]]
    if separator is None or [len(cells) for cells in above] != [width, width]:
        return first
    is_header, is_row = all(c and not is_number(c) for c in above[0]), any(map(_is_value, above[1]))
    return first - (is_header and is_row and any(map(is_time, above[0])))


def _is_numbered_header(lines: list[str], separator: str | None) -> bool:
    """Whether the first of these lines is the "0,1,2" that pandas gives unnamed columns."""
    first = split(lines[0], separator)
    numbers = first[1:] if first[0] == "" else first
    if numbers != list(map(str, range(len(numbers)))):
        return False
    if len(rest := [split(line, separator) for line in lines[1:] if line.strip()]) < 2:
        return False
    if first[0] == "":
        return rest[0][:1] != [""]
    leading = [to_number(row[0], ".") for row in rest[:50] if row]
    if len(first) > 1 and all(a < b for a, b in pairwise(leading)):  # a column of times or counts
        return leading[0] == 0
    cells = [cell.replace(",", ".") for row in rest for cell in row]
    if all("." in cell or "e" in cell for cell in cells):
        return len(first) > 1 or _never_writes_bare_zero(cells)
    is_signal = len(first) == 1 or all(cell in ("0", "1", "-1", "2") for cell in cells)
    if not is_signal:
        raise ValueError(
            f"its first line of numbers, {lines[0][:40]!r}, may be samples or a header that "
            "numbers the columns. Put a header of names above it, or in its place."
        )
    return False


def _never_writes_bare_zero(cells: list[str]) -> bool:
    """A writer that puts "0" for a sample also rounds, and drops the zeros of other numbers."""
    if any(re.search(r"\.\d*0$|[1-9][\d.]{16}", cell) for cell in cells):
        return True
    n_decimals = max(len(cell.partition(".")[2]) for cell in cells)
    return len(cells) >= 20 * 10**n_decimals  # so many would include whole numbers


def _has_later_comma(text: str, first_lines: list[str]) -> bool:
    """A file may open with thousands of whole numbers."""
    return text.find(",", sum(map(len, first_lines)) + len(first_lines)) >= 0


def _first_lines(text: str) -> list[str]:
    """Long lines are cut after a whole value."""
    lines = text[: _SNIFFED_LINES * 40].split("\n", _SNIFFED_LINES)[:-1]
    if len(lines) == _SNIFFED_LINES and max(map(len, lines)) <= _SNIFFED_WIDTH:
        return lines  # the usual case, at once
    lines, start = [], 0
    while start < len(text) and len(lines) < _SNIFFED_LINES:
        stop = text.find("\n", start)
        stop = len(text) if stop < 0 else stop
        line = text[start : min(stop, start + _SNIFFED_WIDTH)]
        if stop - start > _SNIFFED_WIDTH:
            cut = max(map(line.rfind, "\t;| "))
            line = line[: cut if cut > _SNIFFED_WIDTH / 2 else line.rfind(",")].rstrip(",")
        lines.append(line)
        start = stop + 1
    return lines


def _separator(probe: list[str], lines: list[str]) -> str | None:
    def most(test: str) -> bool:
        return 2 * sum(bool(re.search(test, line.strip(" "))) for line in probe) > len(probe)

    for mark in ";|\t":
        if most(re.escape(mark)):
            return None if mark == "\t" and most(r"\d +[-+\d]|^\t") else mark
    if most(r'", *"'):
        return ","
    unquoted = [re.sub(r'"[^"]*"', "0", line) for line in probe]
    if not any("," in line for line in unquoted):
        return None
    if not all(is_number(cell) for line in unquoted for cell in line.split()):
        return ","
    if most(r"\d\s+[-+\d]") or not _commas_separate(probe, lines):
        return None
    return ","


def _commas_separate(probe: list[str], lines: list[str]) -> bool:
    """Lines such as ``12,5`` are two whole numbers, or one number with a decimal comma."""
    if not all("," in line for line in probe) or any(re.search(r",0\d|^-0,", x) for x in probe):
        return False
    counts = [int(line.partition(",")[0]) for line in probe if re.match(r"\s*\d{1,15},", line)]
    steps = {later - earlier for earlier, later in pairwise(counts)}
    if len(counts) == len(probe) > 2 and len(steps) == 1 and steps != {0}:
        return True  # the first column counts the samples
    pairs = [line.strip().split(",") for line in probe]
    if len(pairs) >= 80 and all(len(pair) == 2 and pair[1].isdecimal() for pair in pairs):
        wholes, decimals = map(set, zip(*pairs, strict=True))
        if len(wholes) > 4 and len(decimals) > 40:
            return True  # of so many decimals, some would begin with a zero
    titles = [line for line in lines if re.search(r"[^\W\deE]", line)]
    if titles and not re.search("[:=]", titles[-1]):  # a header, and no remark
        cells = split(titles[-1], ",")
        return len(cells) == 2 and not (is_only_unit(cells[1]) and not is_only_unit(cells[0]))
    if any(line.lstrip().startswith("-") for line in probe):
        return False  # as a second channel, the digits after the comma would be negative too
    raise ValueError(
        f"lines such as {probe[0]!r} may be two columns, or one with a decimal comma. "
        "Add a header line that names each column."
    )


def _is_value(cell: str) -> bool:
    return is_number(cell) or CLOCK.fullmatch(cell) is not None


def _is_data(cells: list[str], numeric: list[int]) -> bool:
    values = [cells[column] for column in numeric if column < len(cells)]
    return any(values) and all(
        _is_value(cell) or (_FAULTY.fullmatch(cell) and not _DATE.fullmatch(cell))
        for cell in values
    )


def _headings(titles: list[str], separator: str | None, width: int) -> tuple[list[str], int]:
    """The last title line that has a cell for each column, with any row of units under it.

    Also the number of lines that they take.
    """

    def cells_of(line: str) -> list[str]:
        line = line.lstrip("#% ")
        if separator is not None:
            return split(line, separator)
        if width == 1:
            return [line.strip(' "')]
        spaced = re.split(r"\s{2,}|\t|, ?", line.strip())
        tokens = re.findall(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|\S+', line)
        return [cell.strip('"') for cell in (spaced if len(spaced) == width else tokens)]

    rows = [cells_of(line) for line in titles[-4:]]
    # Rows such as "Units,mV,uV" or "Rate (Hz),2000" under the header are statements.
    n_below = next((n for n, row in enumerate(rows[::-1]) if not _is_statement(row)), 0)
    if width == 1 or not rows or len(rows[-1 - n_below]) != width:
        n_below = 0
    rows = rows[: len(rows) - n_below]
    if len(rows) > 1 and separator and len(rows[-2]) >= width > 1 and is_row_of_units(rows[-1]):
        rows[-1] += [""] * (width - len(rows[-1]))  # its last cells may be blank
    if not rows or len(rows[-1]) < width or (width > 1 and _is_statement(rows[-1])):
        return [], 0
    if (
        len(rows) > 1
        and len(rows[-2]) >= width
        and is_row_of_units(rows[-1])
        and not (width == 1 and re.search("[:=]", rows[-2][0]))
    ):
        return with_units(rows[-2], rows[-1]), 0 if n_below else 2
    return rows[-1], 0 if n_below else 1


def is_row_of_units(cells: list[str]) -> bool:
    return all(
        is_only_unit(cell) or is_other_quantity(cell.strip("()[]")) or "mm:ss" in cell
        for cell in cells
        if cell.strip("-")
    )


def with_units(names: list[str], units: list[str]) -> list[str]:
    pairs = zip(names, units, strict=False)
    return [f"{name} ({unit.strip('()[]')})" if unit.strip("-") else name for name, unit in pairs]


def _is_statement(cells: list[str]) -> bool:
    key = parse_key(cells[0]) if cells else None
    values = [cell for cell in cells[1:] if cell]
    is_value = [is_only_unit(v) or is_other_quantity(v) or v[0].isdecimal() for v in values]
    return key is not None and bool(values) and all(is_value) and not is_only_unit(cells[0])
