"""Blocks of numbers in a file whose layout is known."""

import io
import re

import numpy as np
import pandas as pd

from ..._messages import counted
from ..._signal import Array
from .._faults import check_size


def read_block(lines: list[str], separator: str, width: int, first_line: int) -> Array:
    """Shape (n_lines, width), with NaN for what is blank or no number."""
    while lines and not lines[-1].strip(" \t,;"):
        lines = lines[:-1]
    check_size(len(lines))
    if not lines:
        raise ValueError(f"no samples follow line {first_line - 1}. Export it again.")
    lines = [line.rstrip(" " + separator) for line in lines]
    for wide in [i for i, line in enumerate(lines) if line.count(separator) >= width]:
        cells = lines[wide].split(separator)
        if cells[width].strip():  # beyond an empty column stands another table, as of markers
            raise ValueError(
                f"line {first_line + wide} has more than the {counted(width, 'column')} that the "
                "header names. If its decimal mark is its separator too, export it with another."
            )
        lines[wide] = separator.join(cells[:width])
    text = "\n".join(lines).replace('"', "")
    table = pd.read_csv(
        io.StringIO(text if separator == "," else text.replace(",", ".")),
        sep=separator,
        names=range(width),
        skip_blank_lines=False,
        skipinitialspace=True,
        low_memory=False,
    )
    return table.apply(pd.to_numeric, errors="coerce").to_numpy(float)


def complete(column: Array, first_line: int) -> Array:
    """A column without the blanks that pad its end. Any other blank is a gap."""
    known = np.isfinite(column)
    length = len(column) - int(known[::-1].argmax())
    if not known[:length].all():
        raise ValueError(
            f"there is a gap at line {first_line + int(known.argmin())}: a value is missing, NaN "
            "or not a plain number. Correct it, or split the file there."
        )
    return column[:length]


def separator_of(header: str) -> str:
    return next((mark for mark in "\t;" if mark in re.sub(r'"[^"]*"', "", header)), ",")


def plain_number(text: str) -> float:
    """A field of a known format, with either decimal mark."""
    try:
        return float(text.strip().replace(",", "."))
    except ValueError:
        raise ValueError(f"{text.strip()[:40]!r} should be a number. Correct it.") from None
