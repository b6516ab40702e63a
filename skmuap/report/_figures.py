"""Figures as images inside a page."""

import base64
import io
from collections.abc import Callable
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from .._runtime import recorded_warnings


class Image(NamedTuple):
    caption: str
    source: str


def draw(
    caption: str,
    size: tuple[float, float],
    plot: Callable[..., Any],
    *data: Any,
    n_axes: int = 1,
    n_rows: int = 1,
    **options: Any,
) -> Image:
    figure, buffer = Figure(size, layout="constrained"), io.BytesIO()
    plot(*data, ax=figure.subplots(n_rows, n_axes), **options)
    with recorded_warnings():  # a glyph that the font lacks still stands in the page's tables
        figure.savefig(buffer, format="png", dpi=144, metadata={"Software": None})
    return Image(caption, "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode())
