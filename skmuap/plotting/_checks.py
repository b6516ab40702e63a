"""Figures of the checks that a reviewer would ask for."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._parameters import fill_doc
from .._signal import Array
from ..model_selection import Confounds, PermutationResult
from ._style import FAINT, INK, legend_above, one_axes, plain, require, some_axes, unit_color


@fill_doc
def plot_stress(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw how far each change of the test recordings moves the score, with its 95 % interval.

    Parameters
    ----------
    table : DataFrame
        What :func:`~skmuap.model_selection.stress_test` returned.
    %(ax)s

    Returns
    -------
    %(returns_ax)s
    """
    require(table, pd.DataFrame)
    if not {"difference", "flagged", "unfamiliar"} <= set(table):
        raise ValueError("This figure needs the table that stress_test returns.")
    changes = table.iloc[1:]
    ax = one_axes(ax, (7, 1.2 + 0.3 * len(changes)))
    names = [
        f"{name}" + ("" if np.isnan(share) else f" ({share:.0%} unfamiliar)")
        for name, share in changes["unfamiliar"].items()
    ]
    _intervals(ax, names, changes, "difference", 0)
    kind = ", simulated" if table.attrs.get("simulated") else ""
    ax.set_xlabel(f"Change from a balanced accuracy of {table.iloc[0, 0]:.2f}{kind}")
    return ax


def plot_confounds(confounds: Confounds, *, ax: Any = None) -> Array:
    """Draw how well each column of metadata predicts the label, and the score in each stratum.

    Parameters
    ----------
    confounds : Confounds
        What :func:`~skmuap.model_selection.check_confounds` returned.
    ax : array-like of matplotlib Axes, optional
        Where to draw: two axes. By default, in a new figure.

    Returns
    -------
    ndarray of shape (2,)
        The two axes.
    """
    require(confounds, Confounds)
    alone, strata = confounds.alone, confounds.strata
    left, right = axes = some_axes(ax, 2, 2, (10, 1.5 + 0.25 * len(strata)))
    kind = " (simulated)" if confounds.simulated else ""
    _intervals(left, list(alone.index), alone, "balanced_accuracy", alone["chance"].iloc[0])
    left.set(xlabel=f"Balanced accuracy of metadata alone{kind}", xlim=(0, 1))
    rows = np.arange(len(strata))
    right.plot(strata["accuracy"], rows, "|", ms=10, color=INK, label="accuracy")
    right.plot(strata["balanced_accuracy"], rows, "o", color=unit_color(0), label="balanced")
    names = [f"{column}: {level} (n={n})" for (column, level), n in strata["n_subjects"].items()]
    right.set_yticks(rows, map(plain, names), fontsize=8)
    right.set(xlabel=f"The model's score{kind}", xlim=(0, 1.03), ylim=(len(rows) - 0.5, -0.5))
    legend_above(right)
    return axes


@fill_doc
def plot_permutations(result: PermutationResult, *, ax: Axes | None = None) -> Axes:
    """Draw the scores with permuted labels, and the true score.

    Parameters
    ----------
    result : PermutationResult
        What :func:`~skmuap.model_selection.permutation_test` returned.
    %(ax)s

    Returns
    -------
    %(returns_ax)s
    """
    require(result, PermutationResult)
    ax = one_axes(ax, (5, 3))
    ax.hist(result.permutation_scores, bins=40, range=(0, 1), color=FAINT, label="permuted")
    ax.axvline(result.score, color=unit_color(1), label=f"true labels, p = {result.p_value:.3g}")
    kind = " (simulated)" if result.simulated else ""
    ax.set(xlabel=result.metric.replace("_", " ").capitalize() + kind, ylabel="Permutations")
    legend_above(ax)
    return ax


def _intervals(ax: Axes, names: list[Any], table: pd.DataFrame, column: str, null: float) -> None:
    rows, flagged = np.arange(len(table)), table["flagged"].to_numpy(bool)
    ax.hlines(rows, table["low"], table["high"], color=FAINT)
    ax.plot(table[column][~flagged], rows[~flagged], "o", color=unit_color(0))
    if flagged.any():
        ax.plot(table[column][flagged], rows[flagged], "D", color=unit_color(1), label="flagged")
    ax.axvline(null, color=INK, lw=0.7, ls=":")
    ax.set_yticks(rows, map(plain, names), fontsize=8)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    legend_above(ax)
