"""Figures along the time axis of a recording."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._containers import Container, Decomposition, Recording, Segments, recording_of
from .._containers._recording import stretches_by_cause
from .._parameters import fill_doc
from .._signal import Array, blocks, to_indices, windows
from ._style import FAINT, INK, legend_above, one_axes, plain, require, unit_color

# Many more than a figure has pixels across, so further points would only slow the drawing.
_MOST_POINTS = 20_000
# More firings than this get markers, since their units' numbers would overlap.
_MOST_NUMBERS = 100
_LEFT_OUT = {"unusable": {"facecolor": "#eeeeee", "hatch": "//"}, "rest": {"facecolor": "#dcebf5"}}


@fill_doc
def plot_signal(
    data: Container, *, start_s: float = 0.0, end_s: float | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a recording, with its unusable stretches hatched and its rest shaded.

    ``Segments`` add the threshold, the peaks, and each segment shaded from its beginning to its
    end (BEP to EEP). A ``Decomposition`` adds each unit's firings in its colour.

    Parameters
    ----------
    data : Recording, Segments or Decomposition
        The recording to draw, with whatever was found in it.
    %(time_span)s
    %(ax)s

    Returns
    -------
    %(returns_ax)s
    """
    require(data, Recording, Segments, Decomposition)
    recording, ax = recording_of(data), one_axes(ax)
    first, last = _frame(ax, recording, start_s, end_s)
    _trace(ax, recording.signal, recording.fs, first, last, color=INK)
    if isinstance(data, Segments):
        shown = (data.ends * recording.fs >= first) & (data.starts * recording.fs <= last)
        extents = np.column_stack([data.starts, data.ends])[shown]
        _shade(ax, extents, facecolor=unit_color(5), alpha=0.3, label="segment")
        times = data.times[shown]
        heights = windows(recording.signal, to_indices(times, recording.fs), 1)
        ax.plot(times, heights, ".", color=unit_color(1), label="peak")
        if data.threshold is not None:
            # The threshold is a size, so it goes on each side that has peaks.
            for index, sign in enumerate(np.unique(np.sign(heights)) if len(times) else [1]):
                label = None if index else f"threshold {data.threshold:.0f} µV"
                ax.axhline(sign * data.threshold, color=unit_color(1), lw=0.8, ls="--", label=label)
    elif isinstance(data, Decomposition):
        _mark_firings(ax, data, first, last)
    ax.set_ylabel("Amplitude (µV)")
    ax.set_title(plain(recording.name or ""), loc="left", fontsize=10)
    legend_above(ax)
    return ax


@fill_doc
def plot_reconstruction(
    decomposition: Decomposition,
    *,
    start_s: float = 0.0,
    end_s: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the signal, the sum of the units' MUAPs, and what is left, on one scale.

    Parameters
    ----------
    %(decomposition)s
    %(time_span)s
    %(ax)s

    Returns
    -------
    %(returns_ax)s
    """
    require(decomposition, Decomposition)
    recording, ax = decomposition.recording, one_axes(ax, (8, 4))
    first, last = _frame(ax, recording, start_s, end_s)
    gap = 1.05 * np.ptp(recording.signal[first:last]) or 1.0
    traces = [
        ("signal", recording.signal, INK),
        ("reconstruction", decomposition.reconstruction, "#555599"),
        ("residual", decomposition.residual, FAINT),
    ]
    for row, (name, values, color) in enumerate(traces):
        _trace(ax, values - row * gap, recording.fs, first, last, color=color, label=name)
    _mark_firings(ax, decomposition, first, last)
    ax.set_ylabel("Amplitude (µV), offset")
    legend_above(ax)
    return ax


def _frame(ax: Axes, recording: Recording, start_s: float, end_s: float | None) -> tuple[int, int]:
    """Set up the time axis, and return the samples that it shows."""
    end_s = recording.duration_s if end_s is None else min(end_s, recording.duration_s)
    first, last = to_indices(np.array([start_s, end_s]), recording.fs)
    if not 0 <= first < last:
        raise ValueError(f"{recording} has nothing from start_s={start_s:g} to end_s={end_s:g}.")
    ax.set(xlim=(start_s, end_s), xlabel="Time (s)")
    for cause, spans in stretches_by_cause(recording).items():
        shown = spans[(spans[:, 1] > start_s) & (spans[:, 0] < end_s)]
        _shade(ax, shown, edgecolor=FAINT, label=cause, **_LEFT_OUT[cause])
    return first, last


def _trace(ax: Axes, values: Array, fs: float, first: int, last: int, **style: Any) -> None:
    index = np.arange(first, last)
    if (size := 2 * len(index) // _MOST_POINTS) > 2:
        # Each block's extremes keep every spike visible.
        grid, starts = blocks(values[first:last], size), blocks(index, size)[:, 0]
        index = np.unique([starts + grid.argmin(axis=1), starts + grid.argmax(axis=1)])
    ax.plot(index / fs, values[index], lw=0.6, **style)


def _shade(ax: Axes, spans: Array, **style: Any) -> None:
    if len(spans):
        bars = [(start, end - start) for start, end in spans]
        ax.broken_barh(bars, (0, 1), transform=ax.get_xaxis_transform(), lw=0, **style)


def _mark_firings(ax: Axes, units: Decomposition, first: int, last: int) -> None:
    signal, fs = units.recording.signal[first:last], units.recording.fs
    trains = [train[(train * fs >= first) & (train * fs < last)] for train in units.firings]
    is_numbered = sum(map(len, trains)) <= _MOST_NUMBERS
    for unit, times in enumerate(trains):
        row = unit % 3 / 3 if is_numbered else unit / (units.n_units + 1)
        height, color = signal.max() + np.ptp(signal) * 0.4 * (1 - row), unit_color(unit)
        marker = "none" if is_numbered else "v"  # even unseen, it makes room for the numbers
        ax.plot(times, np.full(len(times), height), marker=marker, ls="none", ms=3, color=color)
        for time in times if is_numbered else []:
            ax.text(
                time,
                height,
                str(unit + 1),
                color=color,
                fontsize=9,
                weight="bold",
                ha="center",
                va="center",
            )
