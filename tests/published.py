"""Figures from the tables of the README and the results pages."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def in_table(path, row, column):
    """The first number in a cell of a Markdown table. ``row`` is how the row begins."""
    text = (ROOT / path).read_text(encoding="utf-8")
    lines = next(block for block in text.split("\n\n") if f"| {row} |" in block).splitlines()
    cells = next(line for line in lines if line.startswith(f"| {row} |")).split(" | ")
    cell = cells[lines[0].removesuffix(" |").split(" | ").index(column)]
    return float(re.match(r"[\d.]+", cell)[0])


def published(page, row, column):
    return in_table(f"docs/results/{page}.md", row, column)
