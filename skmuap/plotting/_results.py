"""Figures of an evaluation or a search."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from sklearn.metrics import auc, roc_curve

from .._diagnosis import share_columns
from .._parameters import check_choice, fill_doc
from ..model_selection import Evaluation
from ._style import FAINT, INK, heat_map, legend_above, one_axes, plain, require, unit_color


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
    heat_map(
        ax, counts / counts.sum(axis=1, keepdims=True), classes, columns, counts, vmin=0, vmax=1
    )
    ax.set(xlabel="Predicted", ylabel="True", title=titled(result, f"Per {level}"))
    return ax


@fill_doc
def plot_roc(result: Evaluation, *, level: str = "recording", ax: Axes | None = None) -> Axes:
    """Draw each class's ROC curve against the rest, from the out-of-fold probabilities.

    Parameters
    ----------
    %(evaluation)s
    %(level)s
    %(ax)s

    Returns
    -------
    %(returns_ax)s
    """
    table, columns = _cases(result, level), share_columns(result.classes)
    if columns[0] not in table:
        raise ValueError("A ROC curve needs probabilities. Use a classifier with predict_proba.")
    ax = one_axes(ax, (4, 3.6))
    for index, (label, column) in enumerate(zip(result.classes, columns, strict=True)):
        false, true, _ = roc_curve(table["label"] == label, table[column])
        name = f"{plain(label)}, AUC {auc(false, true):.2f}"
        ax.plot(false, true, color=unit_color(index), label=name)
    ax.plot([0, 1], [0, 1], color=FAINT, lw=0.8, ls=":")
    ax.set(xlabel="1 − specificity", ylabel="Sensitivity", title=titled(result, f"Per {level}"))
    ax.legend(frameon=False, loc="lower right")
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


@fill_doc
def plot_search(
    search: Any,
    x: str | None = None,
    y: str | None = None,
    *,
    metric: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a fitted search's mean test scores over two parameters, at the best of the others.

    Parameters
    ----------
    search : GridSearchCV or RandomizedSearchCV
        A fitted search, or anything else with ``cv_results_``.
    x, y : str, optional
        The names of the parameters along each axis. By default, the first that vary.
    metric : str, optional
        Which of several scorers to show. By default, the one that ``refit`` names, or the first.
    %(ax)s

    Returns
    -------
    %(returns_ax)s
    """
    if not hasattr(search, "cv_results_"):
        raise ValueError("This figure needs a fitted search. Call its fit method first.")
    results = search.cv_results_
    metrics = [key.removeprefix("mean_test_") for key in results if key.startswith("mean_test_")]
    metric = metric or (search.refit if search.refit in metrics else metrics[0])
    check_choice("metric", metric, metrics)
    table = pd.DataFrame([{k: str(v) for k, v in each.items()} for each in results["params"]])
    table = table.fillna("default")
    free = sorted(
        (name for name in table if name not in (x, y)), key=lambda n: table[n].nunique() < 2
    )
    if not (x or y or free):
        raise ValueError("The search has no parameter to show.")
    chosen: list[Any] = [
        *([x] if x else free[:1]),
        *([y] if y else []),
        *free[0 if x else 1 :],
        None,
    ]
    x, y = chosen[:2]
    check_choice("x", x, list(table))
    check_choice("y", y, [*table, None])
    rows, columns = table[y] if y else pd.Series([""] * len(table)), table[x]
    best = pd.Series(results[f"mean_test_{metric}"]).groupby([rows, columns]).max().unstack()
    best = best.reindex(index=rows.unique(), columns=columns.unique())
    ax, texts = one_axes(ax, (5.5, 3.6)), best.map("{:.3f}".format).to_numpy()
    image = heat_map(ax, best.to_numpy(), list(best.index), list(best.columns), texts)
    ax.set(xlabel=x, ylabel=y)
    ax.figure.colorbar(image, ax=ax, label=f"Mean test {metric}")
    return ax


def _cases(result: Evaluation, level: str) -> pd.DataFrame:
    require(result, Evaluation)
    check_choice("level", level, ("recording", "subject"))
    return result.predictions if level == "recording" else result.subjects


def titled(result: Evaluation, text: str) -> str:
    return f"{text} (simulated)" if result.simulated else text
