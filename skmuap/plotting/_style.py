"""Colours, axes and text that all figures share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._signal import Array

# Okabe and Ito's palette without its pale yellow, then Paul Tol's muted one.
_COLORS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),
    *("#332288", "#999933", "#882255", "#44AA99", "#AA4499", "#117733"),
)
INK, FAINT = "#222222", "#999999"


def unit_color(unit: int) -> str:
    """Return the colour that all figures use for a motor unit.

    The colours are safe for colour-blind readers, and repeat after twelve units.

    Parameters
    ----------
    unit : int
        The unit's index, from 0.

    Returns
    -------
    str
        The colour in hexadecimal, such as "#0072B2".
    """
    return _COLORS[unit % len(_COLORS)]


def unit_name(unit: int) -> str:
    return f"MU {unit + 1}"


def one_axes(ax: Axes | None, size: tuple[float, float] = (8, 3)) -> Axes:
    return some_axes(ax, 1, 1, size)[0]


def some_axes(ax: Any, count: int, columns: int, size: tuple[float, float]) -> Array:
    """``count`` axes in a flat array: the caller's, or those of a new figure."""
    if ax is None:
        import matplotlib.pyplot as plt  # picks a backend, which reports do without

        rows = -(-count // columns)
        ax = plt.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)[1]
        for spare in ax.flat[count:]:
            spare.remove()
    axes = np.ravel(ax)
    if len(axes) < count:
        raise ValueError(f"This figure needs {count} axes, but ax= holds {len(axes)}.")
    for each in axes[:count]:
        each.spines[["top", "right"]].set_visible(False)
    return axes[:count]


def plain(text: Any) -> str:
    """Text that matplotlib neither reads as mathematics nor hides from a legend."""
    shown = str(text).replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown


def legend_above(ax: Axes) -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, fontsize=8)


def say(ax: Axes, text: str) -> Axes:
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", color=FAINT)
    return ax


def require(value: Any, *kinds: type) -> None:
    if not isinstance(value, kinds):
        wanted = " or ".join(kind.__name__ for kind in kinds)
        raise ValueError(f"This figure needs one {wanted}; got {type(value).__name__}.")


def heat_map(
    ax: Axes, values: Array, rows: Sequence[Any], columns: Sequence[Any], texts: Array, **scale: Any
) -> Any:
    image = ax.imshow(values, cmap="Blues", aspect="auto", **scale)
    is_dark = np.asarray(image.norm(values)) > 0.6
    for (row, column), text in np.ndenumerate(texts):
        color = "white" if is_dark[row, column] else INK
        ax.text(column, row, str(text), ha="center", va="center", color=color)
    ax.set_xticks(range(len(columns)), map(plain, columns))
    ax.set_yticks(range(len(rows)), map(plain, rows))
    return image
