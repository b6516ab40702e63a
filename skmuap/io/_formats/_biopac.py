"""The MAT and text exports of BIOPAC's AcqKnowledge."""

import re
from functools import partial

import numpy as np

from ..._messages import counted
from ..._signal import Array
from .._channel import Channel, Rate, Samples, Statement, Unit, Weight
from .._parsing._blocks import complete, plain_number, read_block, separator_of
from .._parsing._dialect import split
from .._parsing._headings import SECONDS, words
from .._parsing._timing import refuse_gaps
from ._variables import Variables, number, text, texts, vector

_SIGNATURE = re.compile(
    r"^ *([\d.,eE+-]+) *([^\W\d]+)/sample[\s,]*\n\s*(\d{1,4}) channels?[ \t,]*\n", re.MULTILINE
)


def _rate(interval: float | None, unit: str, where: str) -> list[Rate]:
    if not interval or interval < 0:
        return []
    seconds = SECONDS.get("".join(words(unit)))
    rates = [1 / (interval * each) for each in ([seconds] if seconds else [1e-3, 1])]
    return [Rate(tuple(float(f"{rate:.12g}") for rate in rates), where)]


def read_matlab(variables: Variables) -> list[Channel] | None:
    if not {"data", "isi", "units"} <= variables.keys():
        return None
    labels, width = texts(variables, "labels"), variables["data"].width
    names = labels if len(labels) == width else [f"CH{n + 1}" for n in range(width)]
    return [
        Channel(
            name,
            partial(_load_matlab, variables, index),
            ("data" if width == 1 else f"data[{index}]",),
        )
        for index, name in enumerate(names)
    ]


def _load_matlab(variables: Variables, index: int) -> Samples:
    interval, unit = number(variables, "isi"), text(variables, "isi_units")
    where = f"isi is {interval} {unit or 'with no isi_units'}"
    statements: list[Statement] = list(_rate(interval, unit, where))
    if len(units := texts(variables, "units")) == variables["data"].width and units[index]:
        statements.append(Unit(units[index], f"units is {units[index]!r}"))
    return Samples(vector(variables, "data", index), statements)


def read_text(content: str) -> list[Channel] | None:
    if "/sample" not in content[:50_000] or not (match := _SIGNATURE.search(content[:50_000])):
        return None
    lines, start, count = content.split("\n"), content.count("\n", 0, match.end()), int(match[3])
    described = [line.strip(" \t,") for line in lines[start : start + 2 * count]]
    start += 2 * count
    if start + 1 >= len(lines):
        raise ValueError(
            f"it ends within the description of its {counted(count, 'channel')}. Export it again."
        )
    if re.fullmatch(r" *(\w+ +)+CH\d+ *", lines[start]):  # spaces stand for the tabs
        lines[start:] = [re.sub(" +", "\t", line.strip(" ")) for line in lines[start:]]
        if not lines[start].startswith("CH") and lines[start + 1].count("\t") < count:
            lines[start + 1] = "\t" + lines[start + 1]  # the time column has no count
    has_header = re.search(r"CH\d", lines[start]) is not None
    separator = (
        separator_of(lines[start]) if count > 1 or re.search(r"[\t;,]\s*CH", lines[start]) else "\t"
    )
    header = split(lines[start], separator)
    start += has_header
    n_before = max(0, len(header) - count)  # a time column
    rate = _rate(plain_number(match[1]), match[2], f"{match[1]} {match[2]}/sample")

    def load(index: int) -> Samples:
        body = [line.rstrip(",") for line in lines[start:]]
        body[0] = body[0].replace("samples", "")
        table = read_block(body, separator, n_before + count, start + 1)
        has_counts = _starts_with_counts(table[:, n_before:], "samples" in lines[start])
        values = complete(table[has_counts:, n_before + index], first := start + 1 + has_counts)
        times = table[has_counts : has_counts + len(values), 0]
        if n_before and rate and len(times) > 1:
            unit_s = SECONDS.get("".join(words(header[0])))
            step = 1 / rate[0].readings[0] / unit_s if unit_s else float(np.diff(times[:50]).mean())
            refuse_gaps(times, step, lambda row: f"line {first + row}")
        statements: list[Statement] = list(rate)
        if len(values) < len(table) - has_counts:
            statements.append(Rate((), "this channel has fewer samples than another", Weight.DOUBT))
        if unit := described[2 * index + 1]:
            statements.append(Unit(unit, f"its header gives {unit!r}"))
        return Samples(values, statements)

    aliases = header[n_before:] if has_header and len(header) >= count else [""] * count
    return [Channel(described[2 * i], partial(load, i), (aliases[i],)) for i in range(count)]


def _starts_with_counts(table: Array, says_so: bool) -> int:
    """1 if the first row gives each channel's number of samples."""
    first, rest = table[0], table[1:]
    if not len(rest) or not (first == np.rint(first)).all() or first.min() < 2:
        return 0
    if first.max() == len(rest):
        return 1
    if says_so or (first > 2 * np.fmax.reduce(np.abs(rest))).any():
        raise ValueError(
            f"it announces {first.max():,.0f} samples, and holds {len(rest):,}. Export it again."
        )
    return 0
