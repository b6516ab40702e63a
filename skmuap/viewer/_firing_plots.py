"""The raster, rates and amplitudes of all firings, over the whole recording."""

from functools import partial
from typing import Any

import numpy as np
from bokeh.layouts import column, row
from bokeh.models import Range1d
from bokeh.transform import linear_cmap

from .._containers import Decomposition
from .._signal import Array, to_indices, to_samples, windows
from ..plotting._style import INK, unit_color
from ._figures import LOWER_HEIGHT, on_tap, plot, set_extent, source, zoom_out
from ._session import Session

# The main spike, whose size is followed. A wider window would take in other units.
_SPIKE_MS = 3.0
# Rates over this are false firings, and are drawn at the edge.
_FASTEST_HZ = 50
_MOST_UNITS = 240


class FiringPlots:
    def __init__(self, session: Session) -> None:
        self.session, self.time = session, Range1d(0, 1, name="raster_time")
        self.firings = source("x", "unit", "rate", "size", name="raster")
        self.own, self.picked = (source("x", "unit", "rate", "size") for _ in range(2))
        self.numbers = Range1d(1.5, 0.5)
        shared: dict[str, Any] = {"zooms": True, "x_range": self.time, "x_label": "Time (s)"}
        raster = plot(LOWER_HEIGHT, "Unit", y_range=self.numbers, name="raster_plot", **shared)
        raster.yaxis[0].ticker.update(min_interval=1, desired_num_ticks=12)
        rates = plot(LOWER_HEIGHT, "Firing rate (Hz)", **shared)
        sizes = plot(LOWER_HEIGHT, "Spike amplitude (µV)", y_axis_type="log", **shared)
        sizes.yaxis[0].ticker = [step * 10**power for power in range(5) for step in (1, 2, 5)]
        palette = list(map(unit_color, range(_MOST_UNITS)))
        color = linear_cmap("unit", palette, 0.5, _MOST_UNITS + 0.5)
        self.others = []
        for figure, y in [(raster, "unit"), (rates, "rate"), (sizes, "size")]:
            style: dict[str, Any] = {"size": 3, "line_alpha": 0}
            if y == "unit":
                style = {"marker": "dash", "angle": np.pi / 2, "size": 9}
            self.others.append(figure.scatter("x", y, source=self.firings, color=color, **style))
            figure.scatter(
                "x", y, source=self.own, color=color, **style | {"size": style["size"] + 2}
            )
            figure.scatter("x", y, source=self.picked, size=12, line_color=INK, fill_alpha=0)
            on_tap(figure, lambda x, value, y=y: self._select(y, x, value))  # type: ignore[misc]
        self.layout = row(*map(_stretched, (raster, rates, sizes)), sizing_mode="stretch_width")
        session.listen("sheet", partial(zoom_out, self.time))
        session.listen("units", self.draw)
        session.listen("selection", self._draw_selection)

    def draw(self) -> None:
        units = self.session.units
        set_extent(self.time, units.recording.duration_s)
        self.numbers.start = max(units.n_units, 1) + 0.5
        parts = [_describe(units, unit) for unit in range(units.n_units)]
        self.firings.data = {
            name: np.concatenate([[], *(part[name] for part in parts)])
            for name in self.firings.data
        }

    def _draw_selection(self) -> None:
        data, unit = self.firings.data, self.session.unit
        own = np.asarray(data["unit"]) == (-1 if unit is None else unit + 1)
        picked = own & (np.asarray(data["x"]) == self.session.firing_s)
        for target, chosen in [(self.own, own), (self.picked, picked)]:
            target.data = {name: np.asarray(values)[chosen] for name, values in data.items()}
        for renderer in self.others[1:]:
            renderer.glyph.fill_alpha = 1 if unit is None else 0.15

    def _select(self, name: str, time_s: float, value: float) -> None:
        data = self.firings.data
        if len(data["x"]):
            heights, value = (
                (np.log(data[name]), np.log(value)) if name == "size" else (data[name], value)
            )
            across = (data["x"] - time_s) / (self.time.end - self.time.start)
            up = (heights - value) / (np.ptp(np.nan_to_num(heights)) or 1)
            nearest = np.nan_to_num(np.hypot(across, up), nan=np.inf).argmin()
            self.session.select(int(data["unit"][nearest]) - 1, data["x"][nearest])
            self.session.tell("centre", data["x"][nearest])


def _stretched(figure: Any) -> Any:
    return column(figure, sizing_mode="stretch_width")


def _describe(units: Decomposition, unit: int) -> dict[str, Array]:
    times, template, recording = units.firings[unit], units.templates[unit], units.recording
    peak = np.abs(np.diff(template, append=template[-1])).argmax() - len(template) // 2
    width = max(3, to_samples(_SPIKE_MS, recording.fs))
    rows = windows(recording.signal, to_indices(times, recording.fs) + peak, width)
    return {
        "x": times,
        "unit": np.full(len(times), unit + 1),
        "rate": 1 / np.maximum(np.diff(times, prepend=np.nan), 1 / _FASTEST_HZ),
        "size": np.ptp(rows, axis=1).clip(1),
    }
