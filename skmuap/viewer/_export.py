"""One read-only page that needs no server."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.embed import file_html
from bokeh.layouts import column, row
from bokeh.models import Button, ColumnDataSource, CustomJS, Div
from bokeh.resources import INLINE

from .._messages import counted
from .._runtime import write_atomically
from ..plotting._style import unit_color
from ._doubts import disagreements
from ._firing_plots import FiringPlots
from ._labels import DIGIT, GAP, ROWS, lay_out
from ._session import Session
from ._sheet import Sheet
from ._signal_plots import MOST_LABELS, SignalPlots
from ._size_axis import SIZE_BUTTONS
from ._status import DOUBT_STYLE, as_html
from ._unit_plots import UnitPlots, UnitTable
from ._workspace import Workspace

# With no server, the page itself reduces the samples in view to each pixel's extremes.
_REDRAW = """
const first = Math.max(0, Math.floor(time.start * fs) - 1)
const stop = Math.min(samples.data.signal.length, Math.ceil(time.end * fs) + 2)
const step = Math.max(1, Math.floor((stop - first) / 1500))
const data = {x: []}
for (let at = first; at < stop; at += step) data.x.push(at / fs, at / fs)
for (const [name, values] of Object.entries(samples.data)) {
  data[name] = []
  for (let at = first; at < stop; at += step) {
    let low = values[at], high = low
    for (let i = at + 1; i < Math.min(at + step, stop); i++) {
      if (values[i] < low) low = values[i]
      else if (values[i] > high) high = values[i]
    }
    data[name].push(low * scale, high * scale)
  }
}
lines.data = data

// The numbers are placed as by lay_out. With too many, each is a tick, and at most one per pixel.
const {x: times, unit: units} = all.data
const shown = [...times.keys()].filter((i) => times[i] >= time.start && times[i] <= time.end)
const is_numbered = shown.length <= most_labels
const pixel_s = (time.end - time.start) / (strip.inner_width || 1000)
const labels = {x: [], y: [], text: [], color: []}, free_from = Array(rows).fill(-Infinity)
for (const i of shown) {
  const text = is_numbered ? String(units[i] + 1) : "|"
  const half = (is_numbered ? digit * text.length + gap : 1) * pixel_s / 2
  let row = rows - 1 - units[i] % rows
  if (free_from[row] > times[i] - half) {
    if (!is_numbered) continue
    row = free_from.indexOf(Math.min(...free_from))
  }
  const x = Math.max(times[i], free_from[row] + half)
  free_from[row] = x + half
  for (const [name, value] of Object.entries({x, y: row, text, color: colors[units[i]]})) {
    labels[name].push(value)
  }
}
firings.data = labels
"""
_ZOOM = """
const [first, last] = time.bounds, middle = (time.start + time.end) / 2
const span = Math.min(Math.max(factor * (time.end - time.start), time.min_interval), last - first)
const start = Math.min(Math.max(middle - span / 2, first), last - span)
time.setv({start, end: start + span})
"""
_ROW_HEIGHT = 25  # of a table, in pixels
_ZOOMS = {"+": 0.5, "−": 2, "All": 1e12}


def write_export(path: str | os.PathLike[str], sheet: Sheet, notes: Sequence[str] = ()) -> None:
    """``notes`` are the warnings from reading the recording."""
    session = Session(Workspace(sheet.now.units, None))
    signal, table = SignalPlots(session), UnitTable(session)
    table.table.height = _ROW_HEIGHT * (sheet.now.units.n_units + 2)
    parts: list[Any] = [signal, UnitPlots(session), FiringPlots(session), table]
    session.show(0, sheet)
    signal.reference.data = {"x": np.concatenate([[], *(sheet.reference or [])])}
    wide: dict[str, Any] = {"disable_math": True, "sizing_mode": "stretch_width"}
    top = [Div(text=as_html(_heading(sheet)), **wide)]
    if doubts := "\n".join([*sheet.doubts(sheet.now), *sheet.warnings, *notes]):
        top.append(Div(text=f'<div style="{DOUBT_STYLE}">{as_html(doubts)}</div>', **wide))
    layouts = [*top, _buttons(signal), *(part.layout for part in parts)]
    page = column(*layouts, sizing_mode="stretch_width")
    redraw = _redrawing(signal, session)
    signal.time.js_on_change("start", redraw)
    signal.time.js_on_change("end", redraw)
    signal.strip.js_on_change("inner_width", redraw)
    html = file_html(page, INLINE, "skmuap", suppress_callback_warning=True)
    write_atomically(path, html.encode(errors="replace"))


def _buttons(signal: SignalPlots) -> Any:
    actions = {
        label: CustomJS(args={"time": signal.time, "factor": factor}, code=_ZOOM)
        for label, factor in _ZOOMS.items()
    }
    actions |= {label: signal.size.zooming(factor) for label, factor in SIZE_BUTTONS.items()}
    buttons = [Button(label=label) for label in actions]
    for button, action in zip(buttons, actions.values(), strict=True):
        button.js_on_click(action)
    return row(*buttons)


def _heading(sheet: Sheet) -> str:
    units, recording = sheet.now.measured, sheet.raw
    kind = " The signal is simulated." if recording.metadata.get("simulated") else ""
    text = (
        f"{recording.name or 'The recording'} has "
        f"{counted(units.n_units, 'motor unit, which explains', 'motor units, which explain')} "
        f"{units.energy_explained:.0%} of its energy.{kind} {sheet.now.origin}"
        f"{', and not saved' * sheet.is_unsaved}. Drag to pan, and scroll to zoom. This is "
        "research software, not a medical device."
    )
    if sheet.reference is not None:
        accuracy = disagreements(units, sheet.reference)[1]
        text += f"\nTriangles mark the reference's firings. The mean accuracy is {accuracy:.3f}."
    return text


def _redrawing(signal: SignalPlots, session: Session) -> CustomJS:
    units = session.units
    traces = {
        name: getattr(session.traces, name).values
        for name in ("signal", "reconstruction", "residual")
    }
    # Sixteen bits halve the file, and are as fine as most amplifiers.
    scale = max(float(np.abs(values).max()) for values in traces.values()) / 32_000 or 1.0
    samples = {name: np.rint(values / scale).astype(np.int16) for name, values in traces.items()}
    firings = lay_out(units.firings, 0)
    shown = {name: getattr(signal, name) for name in ("time", "lines", "firings", "strip")}
    data = {
        "samples": ColumnDataSource(samples),
        "all": ColumnDataSource({"x": firings.time_s, "unit": firings.unit.astype(np.int32)}),
        "colors": list(map(unit_color, range(units.n_units))),
    }
    numbers = {"fs": units.recording.fs, "scale": scale, "most_labels": MOST_LABELS}
    numbers |= {"rows": ROWS, "digit": DIGIT, "gap": GAP}
    return CustomJS(args=shown | data | numbers, code=_REDRAW)
