"""Figures of motor units: their shapes and their firing."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._containers import Decomposition
from .._containers._decomposition import firing_windows
from .._messages import counted
from .._parameters import SURE_QUALITY, check_choice, check_number, fill_doc
from .._signal import Array
from .._signal._trains import rhythm
from ..feature_extraction._waveform import Thresholds, duration_markers_ms
from ._style import FAINT, INK, one_axes, require, say, some_axes, unit_color, unit_name

# Enough traces behind a template to show their scatter. More would merge into a blur.
_MOST_FIRINGS = 40
# The standard deviation of the smoothing: a few intervals. More would hide changes of effort.
_SMOOTHING_S = 0.3


def template_axis_ms(decomposition: Decomposition) -> Array:
    width = decomposition.templates.shape[1]
    return (np.arange(width) - width // 2) * 1000 / decomposition.recording.fs


@fill_doc
def plot_template(decomposition: Decomposition, unit: int, *, ax: Axes | None = None) -> Axes:
    """Draw one unit's template on top of its individual MUAPs, and mark its duration.

    Parameters
    ----------
    %(decomposition)s
    unit : int
        The unit's index, from 0. The title numbers units from 1.
    %(ax)s

    Returns
    -------
    %(returns_ax)s
    """
    require(decomposition, Decomposition)
    check_choice("unit", unit, range(decomposition.n_units))
    ax, ms = one_axes(ax, (3, 2.4)), template_axis_ms(decomposition)
    template, train = decomposition.templates[unit], decomposition.firings[unit]
    sample = train[:: 1 + len(train) // _MOST_FIRINGS]
    if len(sample):
        rows = firing_windows(decomposition.recording, sample, len(ms))
        ax.plot(ms, rows.T, color=FAINT, lw=0.4, alpha=0.35)
    ax.plot(ms, template, color=unit_color(unit), lw=1.6)
    thresholds = Thresholds().for_each_unit(decomposition)[unit]
    for marker in duration_markers_ms(template, decomposition.recording.fs, thresholds):
        ax.axvline(ms[0] + marker, color=INK, lw=0.7, ls=":")
    margin = 0.3 * np.ptp(template) or 1.0
    ax.set(xlabel="Time (ms)", ylabel="µV", ylim=(template.min() - margin, template.max() + margin))
    ax.set_title(f"{unit_name(unit)}: {counted(len(train), 'firing')}", fontsize=10)
    return ax


@fill_doc
def plot_templates(decomposition: Decomposition, *, ax: Any = None) -> Array:
    """Draw each unit's template on top of its individual MUAPs, and mark its duration.

    Parameters
    ----------
    %(decomposition)s
    ax : array-like of matplotlib Axes, optional
        Where to draw: one axes for each unit. By default, in a new figure.

    Returns
    -------
    ndarray of shape (n_units,)
        The axes of each unit. With no unit, one axes that says so.
    """
    require(decomposition, Decomposition)
    count = max(1, decomposition.n_units)
    columns = min(count, 4)
    axes = some_axes(ax, count, columns, (2.6 * columns, 2.2 * -(-count // columns)))
    if not decomposition.n_units:
        say(axes[0], "No motor unit")
    for unit in range(decomposition.n_units):
        plot_template(decomposition, unit, ax=axes[unit])
    return axes


@fill_doc
def plot_muaps(
    decomposition: Decomposition, *, min_quality: float = SURE_QUALITY, ax: Axes | None = None
) -> Axes:
    """Draw the templates of the reliable motor units side by side, on one scale.

    Parameters
    ----------
    %(decomposition)s
    min_quality : float, default=0.6
        Units of lower quality are left out.
    %(ax)s

    Returns
    -------
    %(returns_ax)s
    """
    require(decomposition, Decomposition)
    check_number("min_quality", min_quality, zero=True, at_most=1)
    ax, ms = one_axes(ax, (8, 1.8)), template_axis_ms(decomposition)
    units, pitch = np.flatnonzero(decomposition.quality >= min_quality).tolist(), 1.1 * np.ptp(ms)
    for place, unit in enumerate(units):
        ax.plot(place * pitch + ms, decomposition.templates[unit], color=unit_color(unit), lw=1)
    ax.set_xticks(pitch * np.arange(len(units)), map(unit_name, units), fontsize=8)
    ax.set(xlim=(-pitch / 2, pitch * (max(len(units), 8) - 0.5)), ylabel="µV")
    ax.set_xlabel(f"Each template spans {np.ptp(ms):.0f} ms", fontsize=8)
    return ax if len(units) else say(ax, f"No motor unit of quality {min_quality:g} or more")


@fill_doc
def plot_raster(decomposition: Decomposition, *, ax: Axes | None = None) -> Axes:
    """Draw a row of ticks for each unit's firings.

    Parameters
    ----------
    %(decomposition)s
    %(ax)s

    Returns
    -------
    %(returns_ax)s
    """
    ax = _over_time(decomposition, ax)
    for unit, train in enumerate(decomposition.firings):
        ax.vlines(train, unit - 0.35, unit + 0.35, color=unit_color(unit), lw=1)
    units = range(decomposition.n_units)
    ax.set_yticks(units, map(unit_name, units))
    ax.set_ylim(max(1, len(units)) - 0.5, -0.5)
    return ax


@fill_doc
def plot_firing_rates(decomposition: Decomposition, *, ax: Axes | None = None) -> Axes:
    """Draw each unit's smoothed rate. A missed or false firing leaves a gap.

    Parameters
    ----------
    %(decomposition)s
    %(ax)s

    Returns
    -------
    %(returns_ax)s
    """
    ax = _over_time(decomposition, ax)
    for unit, train in enumerate(decomposition.firings):
        intervals, times = np.diff(train), train[1:]
        single = np.abs(intervals / rhythm(train).interval_s - 1) < 0.5
        rates = np.full(len(times), np.nan)
        for index in np.flatnonzero(single):
            near = slice(max(0, index - 20), index + 21)
            weights = single[near] * np.exp(
                -0.5 * ((times[near] - times[index]) / _SMOOTHING_S) ** 2
            )
            rates[index] = 1 / np.average(intervals[near], weights=weights)
        ax.plot(times, rates, color=unit_color(unit), lw=1.3, label=unit_name(unit))
    ax.set_ylabel("Firing rate (Hz)")
    ax.set_ylim(bottom=0)
    if decomposition.n_units:
        columns = 1 + decomposition.n_units // 13
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8, ncols=columns)
    return ax


@fill_doc
def plot_intervals(decomposition: Decomposition, *, ax: Axes | None = None) -> Axes:
    """Draw a histogram of each unit's intervals between firings, one unit to a row.

    A clean unit has one peak. Missed firings add peaks at its multiples, and false ones add short
    intervals. The last bar holds all intervals of 400 ms or more.

    Parameters
    ----------
    %(decomposition)s
    %(ax)s

    Returns
    -------
    %(returns_ax)s
    """
    require(decomposition, Decomposition)
    ax, edges, units = one_axes(ax), np.arange(0, 410, 5), range(decomposition.n_units)
    for unit, train in enumerate(decomposition.firings):
        counts = np.histogram((1000 * np.diff(train)).clip(max=400), edges)[0]
        tops = unit + 0.4 - 0.85 * counts / max(1, counts.max())
        ax.stairs(tops, edges, baseline=unit + 0.4, fill=True, color=unit_color(unit))
    ax.set_yticks(units, map(unit_name, units))
    ax.set(xlabel="Interval (ms)", xlim=(0, 405), ylim=(max(1, len(units)) - 0.5, -0.6))
    return ax if units else say(ax, "No motor unit")


def _over_time(decomposition: Decomposition, ax: Axes | None) -> Axes:
    require(decomposition, Decomposition)
    ax = one_axes(ax)
    ax.set(xlim=(0, decomposition.recording.duration_s), xlabel="Time (s)")
    return ax if decomposition.n_units else say(ax, "No motor unit")
