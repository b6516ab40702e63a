"""Each unit's shape, intervals and measures, side by side."""

from typing import Any

import numpy as np
from bokeh.core.properties import value
from bokeh.layouts import column
from bokeh.models import BoxAnnotation, CustomJS, DataTable, Range1d, TableColumn

from .._containers import Decomposition
from .._signal import Array, to_indices, windows
from ..feature_extraction._waveform import DEFAULT_THRESHOLDS, measure_shape
from ..plotting._style import FAINT, INK, unit_color
from ..report._unit_table import readable_measures
from ._figures import LOWER_HEIGHT, add_labels, on_tap, plot, set_extent, source, zoom_out
from ._session import Session

# Enough to show the scatter, and few enough to send at every edit.
_TRACES, _POINTS = 12, 150
LONGEST_INTERVAL_MS, _BINS = 300, 30
# Each unit has a cell one wide. This much of it is drawn in.
_FILL = 0.9
_FEWEST_CELLS = 6
# A template is one high.
_HALF_PIXEL = 0.006
_SCALE_MS, _SCALE_Y = 5, -0.7
# The grid would keep the last cell that was clicked marked, and ignore another click on it.
_FORGET_CELL = """
const grid = cb_context.index.find_one(table)?.grid
if (!cb_obj.indices.includes(grid?.getActiveCell()?.row)) grid?.resetActiveCell()
"""


class UnitPlots:
    """Templates over their firings, and under each the histogram of its intervals."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self._identities: set[str] = set()  # of the units that are drawn
        self.cells = Range1d(0, _FEWEST_CELLS, name="cells")
        self.behind, self.templates = (
            source("xs", "ys"),
            source("xs", "ys", "color", name="templates"),
        )
        self.titles = source("x", "text", "color", name="sizes")
        self.bars = source("x", "top", "color")
        self.picked = source("x", "y")
        self.mark = BoxAnnotation(fill_color="#F0E442", fill_alpha=0.2, line_alpha=0, visible=False)
        self.scale, self._shares_scale = source("left", "right", name="time_scale"), False
        options: dict[str, Any] = {"zooms": True, "x_range": self.cells}
        shapes = plot(
            LOWER_HEIGHT - 65, "Template", y_range=Range1d(-0.8, 0.85), name="shapes", **options
        )
        shapes.multi_line("xs", "ys", source=self.behind, color=FAINT, alpha=0.35, line_width=0.6)
        shapes.multi_line("xs", "ys", source=self.templates, color="color", line_width=1.8)
        shapes.line("x", "y", source=self.picked, color=INK)
        add_labels(shapes, "x", 0.7, self.titles, text_font_size="11px")
        shapes.segment("left", _SCALE_Y, "right", _SCALE_Y, source=self.scale, color=INK)
        shapes.text(
            "right", _SCALE_Y, text=value(f" {_SCALE_MS} ms"), source=self.scale,
            anchor="center_left", text_color=INK, text_font_size="10px",
        )  # fmt: skip
        label = f"Interval histograms, each from 0 to {LONGEST_INTERVAL_MS} ms"
        intervals = plot(65, "Count", label, y_range=Range1d(0, 1.05), **options)
        intervals.vbar("x", _FILL / _BINS, "top", source=self.bars, color="color", line_alpha=0)
        for each in (shapes, intervals):
            each.axis.major_label_text_font_size, each.axis.major_tick_line_color = "0px", None
            each.xaxis.ticker = list(range(200))
            each.xgrid.visible = True
            on_tap(each, self._select)
        shapes.add_layout(self.mark)
        self.layout = column(shapes, intervals, sizing_mode="stretch_width")
        session.listen("units", self.draw)
        session.listen("selection", self._draw_selection)

    def draw(self) -> None:
        units, identities = self.session.traces.shown, set(self.session.version.identities)
        set_extent(self.cells, max(_FEWEST_CELLS, units.n_units))
        if not identities & self._identities:  # the zoom was on other units
            zoom_out(self.cells)
        self._identities = identities
        self._draw_time_scale(units)
        numbers, colors = range(units.n_units), list(map(unit_color, range(units.n_units)))
        sizes = [  # as in the table, whatever the high-pass
            measure_shape(template, units.recording.fs, DEFAULT_THRESHOLDS).amplitude_uv
            for template in self.session.units.templates
        ]
        titles = [f"{unit + 1}: {size:.0f} µV" for unit, size in enumerate(sizes)]
        templates = [self._scaled(units.templates[unit], unit) for unit in numbers]
        behind = [self._behind(_sample_rows(units, unit), unit) for unit in numbers]
        counts = [
            np.histogram(1000 * np.diff(t), _BINS, (0, LONGEST_INTERVAL_MS))[0]
            for t in units.firings
        ]
        self.titles.data = {"x": np.arange(units.n_units) + 0.5, "text": titles, "color": colors}
        self.bars.data = {
            "x": np.concatenate([[], *(_across(unit, _BINS) for unit in numbers)]),
            "top": np.concatenate([[], *(own / max(own.max(), 1) for own in counts)]),
            "color": np.repeat(colors, _BINS).tolist(),
        }
        _assign(self.behind, {"xs": [x for x, _ in behind], "ys": [y for _, y in behind]})
        xs = [_across(unit, len(own)) for unit, own in enumerate(templates)]
        _assign(self.templates, {"xs": xs, "ys": templates, "color": colors})

    def _draw_time_scale(self, units: Decomposition) -> None:
        width_ms = 1000 * units.templates.shape[1] / units.recording.fs
        left = np.arange(units.n_units) + (1 - _FILL) / 2
        right = left + _FILL * _SCALE_MS / width_ms
        if list(right) != list(self.scale.data["right"]):
            self.scale.data = {"left": left, "right": right}

    def share_scale(self, is_shared: bool) -> None:
        self._shares_scale = is_shared
        self.draw()
        self._draw_selection()

    def _scaled(self, values: Array, unit: int) -> Array:
        templates = self.session.traces.shown.templates
        own = templates if self._shares_scale else templates[unit]
        middle = (own.max() + own.min()) / 2
        return ((values - middle) / (np.ptp(own) or 1)).clip(-0.62, 0.62).astype(np.float32)

    def _behind(self, rows: Array, unit: int) -> tuple[Array, Array]:
        """All of a unit's traces as one line, broken by NaN."""
        ys = np.pad(self._scaled(rows, unit), [(0, 0), (0, 1)], constant_values=np.nan)
        return np.tile(np.r_[_across(unit, rows.shape[1]), unit], len(rows)).astype(
            np.float32
        ), ys.ravel()

    def _draw_selection(self) -> None:
        unit, time_s, units = self.session.unit, self.session.firing_s, self.session.traces.shown
        self.mark.update(left=unit or 0, right=(unit or 0) + 1, visible=unit is not None)
        if unit is not None and time_s is not None:
            own = _cut(units, np.array([time_s]))[0]
            self.picked.data = {"x": _across(unit, len(own)), "y": self._scaled(own, unit)}
        elif len(self.picked.data["x"]):
            self.picked.data = {"x": [], "y": []}

    def _select(self, x: float, _y: float) -> None:
        if self.session.is_open:
            self.session.select(int(x) if 0 <= x < self.session.units.n_units else None)


class UnitTable:
    def __init__(self, session: Session) -> None:
        self.session, self.rows = session, source(name="table")
        self.table = DataTable(
            source=self.rows,
            height=LOWER_HEIGHT,
            sizing_mode="stretch_width",
            index_position=None,
            sortable=False,
            reorderable=False,
        )
        self.layout = column(self.table, sizing_mode="stretch_width")
        self.rows.selected.on_change("indices", self._chosen)
        forget = CustomJS(args={"table": self.table}, code=_FORGET_CELL)
        self.rows.selected.js_on_change("indices", forget)
        session.listen("units", self.draw)
        session.listen("selection", self._draw_selection)

    def draw(self) -> None:
        table = readable_measures(self.session.units).reset_index().astype(str)
        data = {name: list(table[name]) for name in table}
        self.rows.data = data
        if len(self.table.columns) != len(data):
            self.table.columns = [
                TableColumn(field=name, title=name, sortable=False) for name in data
            ]

    def _draw_selection(self) -> None:
        self.rows.selected.indices = [] if self.session.unit is None else [self.session.unit]

    def _chosen(self, attr: str, old: list[int], new: list[int]) -> None:
        if new and new[0] != self.session.unit:
            self.session.select(new[0])


def _across(unit: int, count: int) -> Array:
    return (unit + 0.5 + _FILL * ((np.arange(count) + 0.5) / count - 0.5)).astype(np.float32)


def _cut(units: Decomposition, times: Array) -> Array:
    recording = units.recording
    return windows(recording.signal, to_indices(times, recording.fs), units.templates.shape[1])


def _sample_rows(units: Decomposition, unit: int) -> Array:
    times = units.firings[unit]
    return _cut(units, times[:: 1 + len(times) // _TRACES])[
        :, :: 1 + units.templates.shape[1] // _POINTS
    ]


def _assign(target: Any, data: dict[str, list[Any]]) -> None:
    """Send only the units that visibly changed, where their number has stayed."""

    def looks_same(new: Array, old: Array) -> bool:
        return new.shape == old.shape and np.allclose(new, old, 0, _HALF_PIXEL, equal_nan=True)

    earlier = target.data["ys"]
    if len(earlier) != len(data["ys"]):
        target.data = data
    elif changed := [k for k, ys in enumerate(data["ys"]) if not looks_same(ys, earlier[k])]:
        target.patch({name: [(k, data[name][k]) for k in changed] for name in ("xs", "ys")})
