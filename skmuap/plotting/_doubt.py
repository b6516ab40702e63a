"""Figures of how far answers can be trusted, and of what drives them."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._parameters import check_integer, fill_doc
from ..model_selection import Evaluation
from ._results import titled
from ._style import FAINT, INK, legend_above, one_axes, plain, require, unit_color

_SQUARE = (4, 3.6)


@fill_doc
def plot_calibration(
    result: Evaluation, *, level: str = "recording", ax: Axes | None = None
) -> Axes:
    """Draw the calibration curve: how often predictions of each probability were right.

    Points under the diagonal mean that the model is overconfident.

    Parameters
    ----------
    %(evaluation)s
    %(level)s
    %(ax)s

    Returns
    -------
    %(returns_ax)s
    """
    require(result, Evaluation)
    table, ax = result.calibration(level), one_axes(ax, _SQUARE)
    ax.plot([0, 1], [0, 1], color=FAINT, lw=0.8, ls=":")
    ax.plot(table["confidence"], table["accuracy"], "o-", color=unit_color(0))
    for row in table.itertuples():
        where = row.confidence, row.accuracy
        ax.annotate(f"n={row.n_cases}", where, (3, -11), textcoords="offset points", fontsize=7)
    ax.set(
        xlabel="Probability of the predicted class",
        ylabel="Share right",
        xlim=(0, 1.1),
        ylim=(-0.06, 1.05),
    )
    ax.set_title(titled(result, f"Per {level}"))
    return ax


@fill_doc
def plot_share_answered(result: Evaluation, *, ax: Axes | None = None) -> Axes:
    """Draw the accuracy when only the most confident predictions are kept.

    Parameters
    ----------
    %(evaluation)s
    %(ax)s

    Returns
    -------
    %(returns_ax)s
    """
    require(result, Evaluation)
    ax = one_axes(ax, _SQUARE)
    for index, level in enumerate(("recording", "subject")):
        accuracy = result.accuracy_by_share_answered(level)["accuracy"]
        ax.plot(accuracy, ".-", ms=3, color=unit_color(index), label=f"per {level}")
    ax.set(
        xlabel=titled(result, "Share answered"), ylabel="Accuracy", xlim=(0, 1.02), ylim=(0, 1.05)
    )
    legend_above(ax)
    return ax


@fill_doc
def plot_recordings_needed(result: Evaluation, *, ax: Axes | None = None) -> Axes:
    """Draw the accuracy of a subject's diagnosis against the number of their recordings used.

    Parameters
    ----------
    %(evaluation)s
    %(ax)s

    Returns
    -------
    %(returns_ax)s
    """
    require(result, Evaluation)
    table, ax = result.accuracy_by_recordings(), one_axes(ax, _SQUARE)
    for index, name in enumerate(("accuracy", "balanced_accuracy")):
        ax.plot(table[name], "o-", ms=3, color=unit_color(index), label=name.replace("_", " "))
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel=titled(result, "Recordings per subject, at most"), ylim=(0, 1.05))
    legend_above(ax)
    return ax


@fill_doc
def plot_weights(result: Evaluation, *, n_features: int = 12, ax: Axes | None = None) -> Axes:
    """Draw the features that matter most to a linear classifier, with their weight for each class.

    Parameters
    ----------
    %(evaluation)s
    n_features : int, default=12
        How many to draw.
    %(ax)s

    Returns
    -------
    %(returns_ax)s
    """
    require(result, Evaluation)
    check_integer("n_features", n_features)
    if result.weights is None:
        raise ValueError("This figure needs a linear classifier, such as LogisticRegression.")
    weights = result.weights.loc[result.weights.abs().max(axis=1).nlargest(n_features).index]
    ax, rows = one_axes(ax, (7, 1.2 + 0.3 * len(weights))), np.arange(len(weights))
    height = 0.8 / weights.shape[1]
    for index, (label, own) in enumerate(weights.items()):
        places = rows - 0.4 + (index + 0.5) * height
        ax.barh(places, own, height, color=unit_color(index), label=plain(label))
    _name_rows(ax, weights.index)
    ax.set_xlabel(titled(result, "Weight per standard deviation of the feature"))
    legend_above(ax)
    return ax


def _name_rows(ax: Axes, names: pd.Index) -> None:
    ax.axvline(0, color=INK, lw=0.6)
    ax.set_yticks(range(len(names)), map(plain, names), fontsize=8)
    ax.set_ylim(len(names) - 0.5, -0.5)
