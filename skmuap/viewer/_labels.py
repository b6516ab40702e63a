"""Placing the units' numbers above the signal, such that none covers another."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._signal import Array

ROWS = 3
# In pixels: a digit's width, and the gap that keeps 1 and 4 from reading as 14.
DIGIT, GAP = 8, 7


class Labels(NamedTuple):
    unit: Array
    time_s: Array
    x: Array
    row: Array


def lay_out(trains: Sequence[Array], pixel_s: float) -> Labels:
    """A number whose usual row is taken goes to another, and only if all are taken to the right."""
    times = np.concatenate([[], *trains])
    order = np.argsort(times, kind="stable")
    units = np.repeat(np.arange(len(trains)), [len(train) for train in trains])[order]
    xs, rows, free_from = [], [], [-np.inf] * ROWS
    for unit, time_s in zip(units.tolist(), times[order].tolist(), strict=True):
        half = (DIGIT * len(str(unit + 1)) + GAP) * pixel_s / 2
        row = ROWS - 1 - unit % ROWS
        if free_from[row] > time_s - half:
            row = free_from.index(min(free_from))
        xs.append(max(time_s, free_from[row] + half))
        rows.append(row)
        free_from[row] = xs[-1] + half
    return Labels(units, times[order], np.array(xs), np.array(rows, int))
