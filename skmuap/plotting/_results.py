"""Figures of an evaluation."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from sklearn.metrics import auc, roc_curve

from .._diagnosis import share_columns
from .._legacy import looking_in
from .._parameters import check_choice, fill_doc
from ..model_selection import Evaluation
from ._style import FAINT, INK, heat_map, legend_above, one_axes, plain, require, unit_color

__getattr__ = looking_in("plotting._search")  # where old pickles look for plot_search

# Each ROC curve carries this in its id, so that a later call knows what the axes hold.
_CURVE, _STYLES = "roc", ("-", "--", "-.", ":")


@fill_doc
def plot_confusion(result: Evaluation, *, level: str = "recording", ax: Axes | None = None) -> Axes:
    """Draw the confusion matrix per "recording" or "subject", shaded by share of the true class.

    Parameters
    ----------
    %(evaluation)s
    %(level)s
    %(ax)s

    Returns
    -------
    %(returns_ax)s
    """
    table, ax = _cases(result, level), one_axes(ax, (4, 3.6))
    true, said = (
        table[name].to_numpy()[:, None] == result.classes for name in ("label", "prediction")
    )
    classes = columns = list(result.classes)
    if not said.any(axis=1).all():
        said, columns = np.column_stack([said, ~said.any(axis=1)]), [*classes, "tie"]
    counts = true.T.astype(int) @ said
    shares = counts / counts.sum(axis=1, keepdims=True).clip(1)  # a hold-out may lack a class
    heat_map(ax, shares, classes, columns, counts, vmin=0, vmax=1)
    ax.set(xlabel="Predicted", ylabel="True", title=titled(result, f"Per {level}"))
    return ax


@fill_doc
def plot_roc(
    result: Evaluation, *, level: str = "recording", name: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw each class's ROC curve against the rest, from the out-of-fold probabilities.

    A further call on the same axes draws in other colours and another style of line.

    Parameters
    ----------
    %(evaluation)s
    %(level)s
    name : str, optional
        The model's name in the legend. Unnamed models on the same axes are numbered.
    %(ax)s

    Returns
    -------
    %(returns_ax)s
    """
    table, columns = _cases(result, level), share_columns(result.classes)
    if columns[0] not in table:
        raise ValueError("A ROC curve needs probabilities. Use a classifier with predict_proba.")
    if table["label"].nunique() < 2:
        raise ValueError("A ROC curve needs two classes, but only one was tested.")
    ax, title = one_axes(ax, (4, 3.6)), titled(result, f"Per {level}")
    drawn = [line for line in ax.lines if str(line.get_gid()).startswith(_CURVE)]
    number = 1 + len({str(line.get_gid()).split()[1] for line in drawn})
    if drawn and ax.get_title() != title:  # it would be untrue of the earlier curves
        title = "With simulated scores" if "simulated" in title + ax.get_title() else ""
    for line in drawn if number == 2 else ():
        if str(line.get_gid()).endswith("unnamed"):
            line.set_label(f"Model 1: {line.get_label()}")
    prefix = f"{plain(name)}: " if name else f"Model {number}: " if drawn else ""
    for index, (label, column) in enumerate(zip(result.classes, columns, strict=True)):
        if (is_own := table["label"] == label).any():
            false, true, _ = roc_curve(is_own, table[column])
            ax.plot(
                false,
                true,
                color=unit_color(len(drawn) + index),
                ls=_STYLES[(number - 1) % len(_STYLES)],
                label=f"{prefix}{plain(label)}, AUC {auc(false, true):.2f}",
                gid=f"{_CURVE} {number} {index} {'named' if name else 'unnamed'}",
            )
    if not drawn:
        ax.plot([0, 1], [0, 1], color=FAINT, lw=0.8, ls=":")
    ax.set(xlabel="1 − specificity", ylabel="Sensitivity", title=title)
    ax.legend(frameon=False, loc="lower right", fontsize=8 if drawn else None)
    return ax


@fill_doc
def plot_subjects(result: Evaluation, *, ax: Axes | None = None) -> Axes:
    """Draw how each subject's recordings were classified. A cross marks a wrong diagnosis.

    Parameters
    ----------
    %(evaluation)s
    %(ax)s

    Returns
    -------
    %(returns_ax)s
    """
    subjects = _cases(result, "subject").sort_values("label", kind="stable")
    ax, left = one_axes(ax, (6, 1.2 + 0.2 * len(subjects))), np.zeros(len(subjects))
    counts = pd.crosstab(result.predictions["subject"], result.predictions["prediction"])
    counts = counts.reindex(index=subjects.index, columns=result.classes, fill_value=0)
    rows = np.arange(len(subjects))
    for index, label in enumerate(result.classes):
        widths = counts.iloc[:, index].to_numpy()
        ax.barh(rows, widths, left=left, color=unit_color(index), label=plain(label))
        left = left + widths
    if (wrong := (subjects["label"] != subjects["prediction"]).to_numpy()).any():
        ax.plot(left[wrong] + 0.03 * left.max(), rows[wrong], "x", color=INK, label="misdiagnosed")
    names = [plain(f"{subject} ({label})") for subject, label in subjects["label"].items()]
    ax.set_yticks(rows, names, fontsize=8)
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel=titled(result, "Recordings, by predicted class"), ylim=(len(rows) - 0.4, -0.6))
    legend_above(ax)
    return ax


def _cases(result: Evaluation, level: str) -> pd.DataFrame:
    require(result, Evaluation)
    check_choice("level", level, ("recording", "subject"))
    return result.predictions if level == "recording" else result.subjects


def titled(result: Evaluation, text: str) -> str:
    return f"{text} (simulated)" if result.simulated else text
