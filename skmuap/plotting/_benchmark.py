"""The figure of a benchmark."""

import textwrap
from typing import Any

import numpy as np

from .._signal import Array
from ..model_selection import Benchmark
from ._style import FAINT, INK, plain, require, some_axes, unit_color

# Each column's label and marker, and how far below the model's line it stands.
_MARKS = {
    "balanced_accuracy": ("unseen subjects", "o", 0.0),
    "random_split": ("leaky split", "x", 0.0),
    "worst_amplifier": ("worst amplifier", "v", -0.24),
    "other_laboratory": ("other laboratory", "s", 0.24),
}


def plot_benchmark(result: Benchmark, *, ax: Any = None) -> Array:
    """Draw each model's benchmark scores. The main score has a 95 % interval.

    Parameters
    ----------
    result : Benchmark
        What :func:`~skmuap.model_selection.benchmark` returned.
    ax : array-like of matplotlib Axes, optional
        Where to draw: one axes for each cohort. By default, in a new figure.

    Returns
    -------
    ndarray of shape (n_cohorts,)
        The axes.
    """
    require(result, Benchmark)
    axes = some_axes(ax, len(result.cohorts), len(result.cohorts), figure_size(result))
    for own, (cohort, facts) in zip(axes, result.cohorts.items(), strict=True):
        scores = result.scores.loc[cohort]
        rows = np.arange(len(scores))
        own.hlines(rows, scores["low"], scores["high"], color=unit_color(0))
        for index, (column, (label, marker, shift)) in enumerate(_MARKS.items()):
            own.plot(scores[column], rows + shift, marker, color=unit_color(index), label=label)
        for row in rows[scores["balanced_accuracy"].isna()]:
            own.text(0.02, row, "failed", va="center", color=FAINT)
        own.hlines(rows[1:] - 0.5, 0, 1.02, color=FAINT, lw=0.3)
        own.axvline(1 / 3, color=INK, lw=0.7, ls=":", label="chance")
        names = [plain(textwrap.fill(name, 28)) if own is axes[0] else "" for name in scores.index]
        own.set_yticks(rows, names, fontsize=9)
        own.set(xlabel="Balanced accuracy per recording", xlim=(0, 1.02))
        own.set_ylim(len(rows) - 0.5, -0.5)
        part = ", a part of the cohort" if facts["is_partial"] else ""
        own.set_title(f"{cohort}: {facts['n_subjects']} subjects{part}", fontsize=10)
    axes[-1].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
    return axes


def figure_size(result: Benchmark) -> tuple[float, float]:
    return 3.6 + 3.3 * len(result.cohorts), 1.2 + 0.5 * len(result.parameters)
