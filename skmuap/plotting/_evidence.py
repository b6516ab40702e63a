"""The motor units that decide a diagnosis."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._containers import Decomposition
from .._inspection import classes_of
from .._parameters import check_choice, check_integer, fill_doc
from .._runtime import recorded_warnings
from .._signal import Array
from ..motor_units._tables import judged_units
from ._style import plain, say, some_axes, unit_color, unit_name
from ._units import template_axis_ms

# Of a recording's name, whose end tells it from the subject's others.
_MOST_LETTERS = 18


@fill_doc
def plot_unit_evidence(
    estimator: Any, X: Any, *, label: Any = None, n_units: int = 5, ax: Any = None
) -> Array:
    """Draw the MUAPs that speak most for a class, and those that speak most against it.

    A unit's evidence is its weight in its recording, times its log odds for that class against the
    likeliest other one. In training, a unit's label is only its patient's. So its probability says
    how typical it is of that class's muscles, and is no diagnosis of the unit.

    Parameters
    ----------
    estimator : classifier
        A fitted model with a :class:`~skmuap.motor_units.MotorUnitClassifier`.
    X : sequence of shape (n_recordings,)
        The recordings of one subject.
    label : optional
        The class. By default, the one with the highest mean probability over the recordings.
    n_units : int, default=5
        The most units to draw on each side.
    ax : array-like of matplotlib Axes, optional
        Where to draw: two axes. By default, in a new figure.

    Returns
    -------
    ndarray of shape (2,)
        The axes of the units for the class, and of those against it. They have one scale.
    """
    check_integer("n_units", n_units)
    table, units = judged_units(estimator, X)
    classes = classes_of(estimator)
    if label is None:
        with recorded_warnings():  # a figure is no prediction
            label = classes[estimator.predict_proba(X).mean(axis=0).argmax()]
    check_choice("label", label, classes.tolist())
    logs = np.log(table.filter(regex="^probability_").clip(lower=1e-6))
    own = logs.pop(f"probability_{label}")
    evidence = table["weight"] * (own - logs.max(axis=1))
    axes = some_axes(ax, 2, 1, (8, 5))
    for each, side, strength in zip(axes, ("for", "against"), (evidence, -evidence), strict=True):
        _draw(each, table.loc[strength[strength > 0].nlargest(n_units).index], units.rows, n_units)
        each.set_title(f"MUAPs that speak most {side} {plain(label)}", fontsize=10, loc="left")
    limits = [limit for each in axes if each.lines for limit in each.get_ylim()] or [-1, 1]
    for each in axes:
        each.set_ylim(min(limits), max(limits))
    return axes


def _draw(ax: Axes, table: pd.DataFrame, rows: list[Decomposition], n_places: int) -> None:
    """Side by side, each above its name, its quality and its own likeliest class."""
    span_ms, texts = max(np.ptp(template_axis_ms(row)) for row in rows), []
    pitch = 1.1 * span_ms or 1.0
    for place, ((row, unit), facts) in enumerate(table.iterrows()):
        ms, template = template_axis_ms(rows[row]), rows[row].templates[unit]
        ax.plot(place * pitch + ms, template, color=unit_color(unit), lw=1)
        name, said = str(facts["recording"]), facts["prediction"]
        name = name if len(name) <= _MOST_LETTERS else f"…{name[1 - _MOST_LETTERS :]}"
        answer = f"{said} {facts[f'probability_{said}']:.2f}, weight {facts['weight']:.2f}"
        texts.append(plain(f"{name}\n{unit_name(unit)}, quality {facts['quality']:.2f}\n{answer}"))
    ax.set_xticks(pitch * np.arange(len(texts)), texts, fontsize=7)
    ax.set(xlim=(-pitch / 2, pitch * (n_places - 0.5)), ylabel="µV")
    if texts:
        ax.set_title(f"each spans {span_ms:.0f} ms", fontsize=8, loc="right")
    else:
        say(ax, "No motor unit")
