"""The look that all of the viewer's figures share."""

from collections.abc import Callable
from typing import Any

import panel as pn
from bokeh.events import Tap
from bokeh.layouts import column, row
from bokeh.models import ColumnDataSource, LabelSet, PanTool, WheelZoomTool
from bokeh.plotting import figure

# Room for the tick labels. It is fixed, so that stacked figures line up and never shift.
_LEFT_BORDER = 62
# Of each tab under the signal, in pixels. With it, the page fits a laptop's window of 680.
LOWER_HEIGHT = 200
# Of figures that have two lines of text above them.
BESIDE_HEIGHT = LOWER_HEIGHT - 45


def plot(
    height: int, y_label: str = "", x_label: str = "", *, zooms: bool = False, **options: Any
) -> Any:
    new = figure(
        height=height,
        sizing_mode="stretch_width",
        toolbar_location=None,
        min_border_left=_LEFT_BORDER,
        min_border_top=2,
        min_border_bottom=2,
        x_axis_label=x_label,
        y_axis_label=y_label,
        tools="",
        **options,
    )
    if zooms:
        # Where one edge of the view has reached an end, the other goes on.
        wheel = WheelZoomTool(dimensions="width", maintain_focus=False)
        new.add_tools(PanTool(dimensions="width"), wheel)
        new.toolbar.active_scroll = wheel
    new.grid.visible = False
    new.axis.axis_label_text_font_style = "normal"
    new.axis.axis_label_text_font_size = "11px"
    new.axis.minor_tick_line_color = None
    new.axis.axis_label_standoff = 2
    return new


def source(*columns: str, name: str | None = None) -> Any:
    """Unsynced, or a notebook's page would send all data that it gets back to Python."""
    return ColumnDataSource({each: [] for each in columns}, name=name, syncable=False)


def add_labels(target: Any, x: Any, y: Any, labels: Any, **style: Any) -> None:
    """Write each text in its colour. Bokeh 3.10's text glyph raises when such data shrink."""
    style = {"text_color": "color", "text_align": "center", "text_baseline": "middle"} | style
    target.add_layout(LabelSet(x=x, y=y, text="text", source=labels, **style))


def on_tap(target: Any, action: Callable[[float, float], None]) -> None:
    target.on_event(Tap, lambda event: action(event.x, event.y))


def set_extent(axis_range: Any, end: float) -> None:
    """Show from 0 to ``end``. The bounds go first, or the browser would hold it to the old ones."""
    if axis_range.bounds != (0, end):
        axis_range.bounds = (0, end)
        axis_range.update(start=0, end=end)


def zoom_out(axis_range: Any) -> None:
    if axis_range.bounds is not None:
        axis_range.update(start=0, end=axis_range.bounds[1])


def beside(controls: Any, text: Any, figures: list[Any]) -> Any:
    """Figures side by side, right of their controls, or below them where the page is narrow."""
    cells = [column(each, sizing_mode="stretch_width") for each in figures]
    plots = pn.pane.Bokeh(row(*cells, sizing_mode="stretch_width"))
    wide = pn.Column(text, plots, styles={"min-width": "560px"}, sizing_mode="stretch_width")
    return pn.Row(controls, wide, styles={"flex-wrap": "wrap"}, sizing_mode="stretch_width")
