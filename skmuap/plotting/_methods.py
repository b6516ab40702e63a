"""Figures that show what a method looks at."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter

from .._containers import Container, Decomposition, recording_of
from .._containers._input import check_rows
from .._parameters import check_number, fill_doc
from .._signal import Array, overlaps
from ..decomposition import FuzzyDecomposer
from ..decomposition._fuzzy._inference import DEVIATIONS, STRENGTHS
from ..feature_extraction import DominantSpectralFeatures
from ..feature_extraction._dominant import power_spectrum
from ..feature_extraction._interference._pattern import Pattern
from ..feature_extraction._interference._turns import turn_strokes
from ._style import INK, legend_above, one_axes, plain, require, say, some_axes, unit_color
from ._units import plot_template

# Longer epochs give steadier points, but fewer of them.
_EPOCH_S = 0.5
_MARKERS = "os^Dv"


def plot_memberships(decomposer: FuzzyDecomposer | None = None, *, ax: Any = None) -> Array:
    """Draw a fuzzy decomposer's membership functions for interval, amplitude and shape.

    Parameters
    ----------
    decomposer : FuzzyDecomposer, optional
        The step whose trapezoids are drawn. By default, one with the default sets.
    ax : array-like of matplotlib Axes, optional
        Where to draw: three axes. By default, in a new figure.

    Returns
    -------
    ndarray of shape (3,)
        The axes of ΔIPI, ΔA and C.
    """
    decomposer = FuzzyDecomposer() if decomposer is None else decomposer
    require(decomposer, FuzzyDecomposer)
    decomposer.check_parameters()
    axes = some_axes(ax, 3, 3, (10, 2.8))
    system = decomposer._system()
    panels = [
        ("Interval deviation ΔIPI", system.interval, DEVIATIONS),
        ("Amplitude deviation ΔA", system.amplitude, DEVIATIONS),
        ("Correlation C", system.correlation, STRENGTHS),
    ]
    for each, (title, sets, names) in zip(axes, panels, strict=True):
        for index, degrees in enumerate(sets.degrees):
            each.plot(sets.universe, degrees, color=unit_color(index), label=names[index])
            each.fill_between(sets.universe, degrees, color=unit_color(index), alpha=0.12)
        each.set(xlabel=title, ylabel="Membership", ylim=(0, 1.05))
        legend_above(each)
    return axes


@fill_doc
def plot_dominant_muap(decomposition: Decomposition, *, ax: Any = None) -> Array:
    """Draw the MUAP with the most energy, and its power spectrum, on two axes.

    Parameters
    ----------
    %(decomposition)s
    ax : array-like of matplotlib Axes, optional
        Where to draw: two axes. By default, in a new figure.

    Returns
    -------
    ndarray of shape (2,)
        The axes of the MUAP and of its spectrum.
    """
    require(decomposition, Decomposition)
    shape, spectrum = axes = some_axes(ax, 2, 2, (8, 3))
    if (unit := decomposition.dominant) is None:
        say(shape, "No motor unit")
        return axes
    plot_template(decomposition, unit, ax=shape)
    hz, power = power_spectrum(decomposition.templates[unit], decomposition.recording.fs)
    _, peak, median, _ = DominantSpectralFeatures().transform_one(decomposition)
    spectrum.plot(hz, power, color=unit_color(unit))
    spectrum.axvline(peak, color=INK, ls=":", label=f"peak {peak:.0f} Hz")
    spectrum.axvline(median, color=INK, ls="--", lw=0.8, label=f"median {median:.0f} Hz")
    top = hz[max(1, np.searchsorted(power.cumsum(), 0.995 * power.sum()))]
    spectrum.set(xlabel="Frequency (Hz)", ylabel="|DFT|² (µV²)", xlim=(0, top))
    spectrum.legend(frameon=False)
    return axes


@fill_doc
def plot_turns_amplitude(
    X: Any, y: Any = None, *, turn_uv: float = 100.0, ax: Axes | None = None
) -> Axes:
    """Draw the cloud of mean turn amplitude against turns per second, a point per half second.

    A turn is a reversal of the signal's direction. Myopathy lies low and to the right, and
    neuropathy high and to the left. A half second with no turn has no point. Far outliers are drawn
    at the edge, with a ring.

    Parameters
    ----------
    X : Recording or sequence of Recording
        One recording or several. Of ``Segments`` or a ``Decomposition``, the recording is used.
    y : array-like of shape (n_recordings,), optional
        The class of each recording, which sets its colour and marker.
    %(pattern_turn_uv)s
    %(ax)s

    Returns
    -------
    %(returns_ax)s
    """
    check_number("turn_uv", turn_uv)
    rows = check_rows([X] if isinstance(X, Container) else X, None)
    labels = np.zeros(len(rows)) if y is None else np.asarray(y)
    if labels.shape != (len(rows),):
        raise ValueError(f"y needs one label for each recording; X has {len(rows)}.")
    ax = one_axes(ax, (5, 4))
    clouds = [_cloud(row, turn_uv) for row in rows]
    classes = {
        label: np.vstack([clouds[row] for row in np.flatnonzero(labels == label)])
        for label in np.unique(labels)
    }
    low, high = _fences([points for points in classes.values() if len(points)])
    outliers = []
    for index, (label, points) in enumerate(classes.items()):
        name, marker = None if y is None else plain(label), _MARKERS[index % len(_MARKERS)]
        drawn = points.clip(low, high)
        ax.plot(*drawn.T, marker, ms=4, alpha=0.65, mew=0, color=unit_color(index), label=name)
        outliers += list(drawn[(drawn != points).any(axis=1)])
    if outliers:
        name = f"{len(outliers)} further out"
        ax.plot(*np.transpose(outliers), "o", ms=7, mfc="none", mew=0.6, color=INK, label=name)
    ax.set(xlabel="Turns per second", ylabel="Mean amplitude per turn (µV)")
    if not any(map(len, clouds)):
        return say(ax, "No turn")
    ax.set_yscale("log")
    ax.yaxis.set_major_formatter(LogFormatter())
    ax.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))
    legend_above(ax)
    return ax


def _fences(classes: list[Array]) -> tuple[Array, Array]:
    """Two interquartile ranges beyond every class. Amplitude is judged on its logarithmic axis."""
    if not classes:
        return np.zeros(2), np.ones(2)
    scaled = [np.column_stack([points[:, 0], np.log(points[:, 1])]) for points in classes]
    first, third = np.array([np.percentile(own, [25, 75], axis=0) for own in scaled]).swapaxes(0, 1)
    reach = 2 * np.maximum(third - first, [10, 0.15])
    (left, bottom), (right, top) = (first - reach).min(axis=0), (third + reach).max(axis=0)
    return np.array([left, np.exp(bottom)]), np.array([right, np.exp(top)])


def _cloud(row: Container, turn_uv: float) -> Array:
    recording = recording_of(row)
    times, sizes, _ = turn_strokes(Pattern(recording), turn_uv)
    starts = np.arange(recording.duration_s // _EPOCH_S) * _EPOCH_S
    starts = starts[~overlaps(starts, starts + _EPOCH_S, recording.unusable)]
    epochs = [sizes[(times >= start) & (times < start + _EPOCH_S)] for start in starts]
    points = [(len(own) / _EPOCH_S, np.nanmean(own)) for own in epochs if np.isfinite(own).any()]
    return np.reshape(points, (-1, 2))
