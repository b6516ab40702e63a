"""Features by class."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._containers import check_column, holds_containers, warn_if_misaligned
from .._messages import in_brief
from .._signal import Array
from ._style import INK, plain, some_axes, unit_color

_USUAL_COUNT, _MOST_ACROSS, _TITLE_WIDTH = 6, 3, 38
# Positive values that span this factor get a logarithmic axis.
_WIDE_RANGE = 100


def plot_features(
    X: Any,
    y: Any,
    groups: Any = None,
    *,
    features: str | Sequence[Any] | None = None,
    subject: Any = None,
    ax: Any = None,
) -> Array:
    """Draw features by class, with a point for each recording and one subject marked.

    A line is a class's median, and a box its middle half.

    Parameters
    ----------
    X : DataFrame or array of shape (n_recordings, n_features)
        The features. ``set_output(transform="pandas")`` makes an extractor name them.
    y : array-like of shape (n_recordings,)
        Each recording's class.
    groups : array-like of shape (n_recordings,), optional
        Each recording's subject, which ``subject`` needs.
    features : str or sequence, optional
        The columns to draw. By default, the six whose ranks differ most between the classes.
    subject : str or int, optional
        The subject whose recordings are marked.
    ax : array of matplotlib Axes, optional
        One for each feature. By default, those of a new figure.

    Returns
    -------
    ndarray of matplotlib Axes
        One for each feature.
    """
    if holds_containers(X) or np.ndim(X) != 2:
        raise ValueError(
            "X must be a table of features. Make one with an extractor, or with the steps of a "
            "pipeline up to its features."
        )
    warn_if_misaligned({"X": X, "y": y, "groups": groups})
    table = pd.DataFrame(X) if isinstance(X, pd.DataFrame) else pd.DataFrame(X).add_prefix("x")
    table = table.infer_objects().select_dtypes(["number", "bool"]).astype(float)
    table = table.where(np.isfinite(table)).reset_index(drop=True)
    rows = np.array([f"row {index}" for index in table.index], dtype=object)
    y = check_column("y", y, rows)
    is_marked = _rows_of(
        subject, None if groups is None else check_column("groups", groups, rows), y
    )
    names = _chosen(table, y, features, _USUAL_COUNT if ax is None else np.size(ax))
    across = min(len(names), _MOST_ACROSS)
    axes = some_axes(ax, len(names), across, (0.4 + 2.9 * across, 2.6 * -(-len(names) // across)))
    for own, name in zip(axes, names, strict=True):
        _draw(own, table[name].to_numpy(), y, is_marked, f"subject {plain(subject)}")
        own.set_title(_wrapped(plain(name)), fontsize=9)
    if subject is not None:
        axes[0].legend(frameon=False, fontsize=8)
    return axes


def _wrapped(name: str) -> str:
    """A long name would run into its neighbour's."""
    lines = name.split("__", 1) if len(name) > _TITLE_WIDTH else [name]
    return "\n".join(textwrap.fill(line, _TITLE_WIDTH) for line in lines)


def _rows_of(subject: Any, groups: Array | None, y: Array) -> Array:
    if subject is None:
        return np.zeros(len(y), bool)
    if groups is None:
        raise ValueError("To mark a subject, pass groups, with each recording's subject.")
    if subject not in (known := np.unique(groups).tolist()):
        raise ValueError(f"groups has no subject {subject!r}; it has {in_brief(known, 8)}.")
    return np.asarray(groups == subject)


def _chosen(table: pd.DataFrame, y: Array, features: Any, count: int) -> list[Any]:
    if features is None:
        spread = table.rank(pct=True).groupby(y).transform("mean").var()
        features = spread.fillna(0).nlargest(count).index
    names = [features] if isinstance(features, str | int) else list(features)
    names = [f"x{name}" if name not in table and f"x{name}" in table else name for name in names]
    if not names or (unknown := [name for name in names if name not in table]):
        raise ValueError(
            f"X has no column of numbers named {in_brief(unknown) if names else 'in features'}; it "
            f"has {in_brief(list(table), 8) or 'none'}."
        )
    return names


def _draw(ax: Axes, values: Array, y: Array, is_marked: Array, name: str) -> None:
    classes, place = np.unique(y, return_inverse=True)
    across, is_known = (
        place + np.random.RandomState(0).uniform(-0.25, 0.25, len(y)),
        ~np.isnan(values),
    )
    ticks = []
    for index, label in enumerate(classes):
        own, color = (place == index) & is_known, unit_color(index)
        ax.plot(across[own], values[own], ".", color=color, alpha=0.45, mew=0)
        if own.any():
            low, median, high = np.quantile(values[own], [0.25, 0.5, 0.75])
            ax.fill_between([index - 0.32, index + 0.32], low, high, color=color, alpha=0.15, lw=0)
            ax.hlines(median, index - 0.32, index + 0.32, color=color, lw=2)
        n_missing = (place == index).sum() - own.sum()
        ticks.append(plain(label) + (f"\n{n_missing} missing" if n_missing else ""))
    if is_marked.any():
        style: dict[str, Any] = {"color": INK, "mfc": "none", "ms": 5, "label": name}
        ax.plot(across[is_marked], values[is_marked], "D", **style)
    if is_known.any() and 0 < _WIDE_RANGE * np.nanmin(values) < np.nanmax(values):
        ax.set_yscale("log")
    ax.set_xticks(range(len(classes)), ticks, fontsize=8)
