"""The signal, its firings and its residual, on one axis of time that pans and zooms."""

from typing import Any

import numpy as np
from bokeh.layouts import column
from bokeh.models import CustomJS, Range1d, RangeTool, Span

from .._containers._recording import stretches_by_cause
from .._signal import Array, to_indices, windows
from ..plotting._style import FAINT, INK, unit_color
from ..preprocessing._rest import find_rest
from ._figures import add_labels, on_tap, plot, source
from ._labels import ROWS, lay_out
from ._session import Session
from ._size_axis import SizeAxis
from ._traces import Traces

# About one for each pixel of the view and of the margins that are loaded with it.
_BINS = 1500
# As a share of the view, on each side, so that a pan shows signal before the server answers.
_MARGIN = 0.25
# With more firings in view, numbers would overlap, and then even ticks would.
MOST_LABELS, _MOST_TICKS = 120, 1500
FIRST_VIEW_S = 0.4
_USUAL_WIDTH = 1000  # in pixels
_REST = "#009E73"
# Bokeh's wheel ignores min_interval once it may slide along an end.
_HOLD_NARROWEST = """
const lack = cb_obj.min_interval - (cb_obj.end - cb_obj.start)
if (lack > 1e-9) cb_obj.setv({start: cb_obj.start - lack / 2, end: cb_obj.end + lack / 2})
"""


class SignalPlots:
    def __init__(self, session: Session) -> None:
        self.session, self._is_due = session, False
        self._drawn: tuple[float, float] | None = None
        self._labels_drawn = lay_out([], 0)
        self._fitted: Traces | None = None
        self.time = session.time
        self.lines = source("x", "signal", "reconstruction", "residual", name="lines")
        self.firings = source("x", "y", "text", "color", name="firings")
        self.peaks, self.faults = source("x", "y", name="peaks"), source("left", "right")
        self.size = SizeAxis(self.lines, self.faults)
        self.rest = source("left", "right", name="rest")
        self.reference, self.whole = source("x"), source("x", "y")
        self.chosen = source("x", "y", "color", name="chosen")
        self.cursor = Span(
            dimension="height", line_dash="dashed", line_color="#D55E00", visible=False
        )
        self.layout = column(
            self._overview(), self._labels(), *self._traces(), sizing_mode="stretch_width"
        )
        self.time.on_change("start", self._moved)
        self.time.on_change("end", self._moved)
        self.time.js_on_change("end", CustomJS(code=_HOLD_NARROWEST))
        session.listen("sheet", self._open)
        session.listen("units", self.draw)
        session.listen("segments", self._draw_peaks)
        session.listen("selection", self._draw_selection)
        session.listen("centre", self.centre)

    def centre(self, time_s: float, most_s: float = FIRST_VIEW_S) -> None:
        self.show(time_s, min(self.time.end - self.time.start, most_s))

    def show(self, middle_s: float, span_s: float) -> None:
        recording = self.session.units.recording
        span_s = min(max(span_s, 10 / recording.fs), recording.duration_s)
        start = min(max(middle_s - span_s / 2, 0), recording.duration_s - span_s)
        self.time.update(start=start, end=start + span_s)
        self._redraw()  # a notebook would hear of the new range only after the page was sent

    def show_all(self) -> None:
        self.show(0, np.inf)
        self.size.fit_anew()

    def zoom(self, factor: float) -> None:
        self.show((self.time.start + self.time.end) / 2, factor * (self.time.end - self.time.start))

    def loaded(self) -> tuple[float, float]:
        margin = _MARGIN * (self.time.end - self.time.start)
        return self.time.start - margin, self.time.end + margin

    def draw(self) -> None:
        data, self._drawn = {}, self.loaded()
        for name in ("signal", "reconstruction", "residual"):
            data["x"], data[name] = getattr(self.session.traces, name).points(*self.loaded(), _BINS)
        self._draw_firings()
        self._draw_peaks()
        self.lines.data = data
        if self._fitted is not self.session.traces:  # last, or it would fit the earlier lines
            self._fitted = self.session.traces
            self.size.fit_anew()

    def _overview(self) -> Any:
        self.extent, self.whole_height = Range1d(0, 1), Range1d(-1, 1)
        overview = plot(55, x_range=self.extent, y_range=self.whole_height, y_axis_location=None)
        overview.line("x", "y", source=self.whole, color=FAINT, line_width=0.7)
        overview.vstrip("left", "right", source=self.faults, color="#D55E00", alpha=0.25)
        overview.vstrip("left", "right", source=self.rest, color=_REST, alpha=0.25)
        window = RangeTool(x_range=self.time)
        window.overlay.update(fill_color="#0072B2", fill_alpha=0.25)
        overview.add_tools(window)
        on_tap(overview, lambda x, _: self.show(x, self.time.end - self.time.start))
        return overview

    def _labels(self) -> Any:
        rows = Range1d(-0.8, ROWS - 0.4)
        labels = self.strip = plot(48, zooms=True, x_range=self.time, y_range=rows, name="labels")
        labels.axis.visible, labels.outline_line_color = False, None
        labels.scatter("x", "y", source=self.chosen, size=17, color="color", fill_alpha=0.2)
        add_labels(labels, "x", "y", self.firings, text_font_size="13px", text_font_style="bold")
        labels.scatter("x", -0.6, source=self.reference, marker="triangle", size=6, color=INK)
        on_tap(labels, self._select_at)
        return labels

    def _traces(self) -> list[Any]:
        shared: dict[str, Any] = {"zooms": True, "x_range": self.time}
        signal = plot(152, "Signal (µV)", y_range=self.size.height, name="signal", **shared)
        signal.xaxis.visible = False
        signal.line("x", "signal", source=self.lines, color=INK, legend_label="signal")
        signal.line(
            "x", "reconstruction", source=self.lines, color="#56B4E9", legend_label="reconstruction"
        )
        signal.scatter("x", "y", source=self.peaks, color="#D55E00", size=6)
        signal.vstrip(
            "left", "right", source=self.rest, color=_REST, alpha=0.15, legend_label="rest"
        )
        self._rest_legend = signal.legend[0].items[-1]
        signal.add_layout(self.cursor)
        signal.legend[0].update(
            orientation="horizontal", padding=1, margin=1, label_text_font_size="11px",
            border_line_color=None, background_fill_alpha=0.6, click_policy="hide",
        )  # fmt: skip
        height = self.size.residual_height
        residual = plot(105, "Residual", "Time (s)", y_range=height, name="residual", **shared)
        residual.line("x", "residual", source=self.lines, color="#666666")
        residual.yaxis[0].ticker.desired_num_ticks = 4
        for each in (signal, residual):
            each.vstrip("left", "right", source=self.faults, color="#D55E00", alpha=0.15)
            on_tap(each, self._place_cursor)
            self.size.attach(each)
        return [signal, residual]

    def _open(self) -> None:
        recording = self.session.units.recording
        self.extent.update(start=0, end=recording.duration_s)
        self.time.update(bounds=(0, recording.duration_s), min_interval=10 / recording.fs)
        times, values = self.session.traces.signal.points(0, recording.duration_s, 600)
        self.whole.data = {"x": times, "y": values}
        usable = self.session.traces.signal.values[recording.usable]
        self.whole_height.update(
            start=float(usable.min(initial=-1)), end=float(usable.max(initial=1))
        )
        faults = stretches_by_cause(recording)["unusable"]
        self.faults.data = {"left": faults[:, 0], "right": faults[:, 1]}
        # Rest is only shown, so that its fibrillations and fasciculations can still be edited.
        rest = recording.rest if len(recording.rest) else find_rest(recording)
        self.rest.data = {"left": rest[:, 0], "right": rest[:, 1]}
        self._rest_legend.visible = bool(len(rest))
        starts_at_rest = len(rest) and rest[0, 0] < FIRST_VIEW_S / 2
        self.show((rest[0, 1] if starts_at_rest else 0) + FIRST_VIEW_S / 2, FIRST_VIEW_S)

    def _moved(self, attr: str, old: float, new: float) -> None:
        """A pan changes both ends, and many pans may wait. They share one redraw."""
        if not self._is_due and self.session.is_open:
            self._is_due = True
            self.session.soon(self._redraw)

    def _redraw(self) -> None:
        self._is_due = False
        if self._drawn != self.loaded():
            self.draw()
            self._draw_selection()
            self.session.tell("view")

    def _in_view(self, times: Array) -> Array:
        return times[slice(*np.searchsorted(times, self.loaded()))]

    def _draw_firings(self) -> None:
        trains = [self._in_view(train) for train in self.session.units.firings]
        count = sum(map(len, trains))
        if count > _MOST_TICKS:  # the raster shows them all
            trains = []
        is_numbered = count <= MOST_LABELS * (1 + 2 * _MARGIN)
        labels = self._labels_drawn = lay_out(trains, self._pixel_s() if is_numbered else 0)
        self.firings.data = {
            "x": labels.x,
            "y": labels.row,
            "text": [str(unit + 1) if is_numbered else "|" for unit in labels.unit],
            "color": list(map(unit_color, labels.unit)),
        }
        if self.session.sheet.reference or len(self.reference.data["x"]):
            marks = np.concatenate([[], *map(self._in_view, self.session.sheet.reference or [])])
            self.reference.data = {"x": marks if len(marks) <= _MOST_TICKS else []}

    def _pixel_s(self) -> float:
        try:
            width = self.strip.inner_width
        except ValueError:  # no browser has told it yet
            width = None
        return float((self.time.end - self.time.start) / (width or _USUAL_WIDTH))

    def _draw_peaks(self) -> None:
        segments = self.session.segments
        if segments is not None or len(self.peaks.data["x"]):
            times = np.empty(0) if segments is None else self._in_view(segments.times)
            signal = self.session.traces.signal
            heights = windows(signal.values, to_indices(times, signal.fs), 1)[:, 0]
            largest = np.argsort(-np.abs(heights))[: 2 * _MOST_TICKS]
            self.peaks.data = {"x": times[largest], "y": heights[largest]}

    def _draw_selection(self) -> None:
        session, labels, unit = self.session, self._labels_drawn, self.session.unit
        chosen = labels.unit == unit
        if session.firing_s is not None:
            chosen &= labels.time_s == session.firing_s
        chosen &= chosen.sum() <= MOST_LABELS
        if chosen.any() or len(self.chosen.data["x"]):
            self.chosen.data = {
                "x": labels.x[chosen],
                "y": labels.row[chosen],
                "color": list(map(unit_color, labels.unit[chosen])),
            }
        self.cursor.update(location=session.cursor_s or 0, visible=session.cursor_s is not None)

    def _select_at(self, time_s: float, row: float) -> None:
        labels, reach = self._labels_drawn, 0.01 * (self.time.end - self.time.start)
        distances = np.hypot((labels.x - time_s) / reach, labels.row - row)
        if distances.min(initial=np.inf) < 2:
            nearest = distances.argmin()
            self.session.select(int(labels.unit[nearest]), labels.time_s[nearest])
        else:
            self.session.select(None)

    def _place_cursor(self, time_s: float, _height: float) -> None:
        if self.session.is_open:
            self.session.place_cursor(time_s)
