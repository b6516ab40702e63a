"""One read-only page that needs no server."""

import os
from typing import Any

import numpy as np
from bokeh.embed import file_html
from bokeh.layouts import column
from bokeh.models import ColumnDataSource, CustomJS, Div
from bokeh.resources import INLINE

from .._messages import counted
from .._runtime import write_atomically
from ..plotting._style import unit_color
from ._doubts import disagreements
from ._firing_plots import FiringPlots
from ._labels import usual_row
from ._session import Session
from ._sheet import Sheet
from ._signal_plots import MOST_LABELS, SignalPlots
from ._status import as_html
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
const low = Math.min(-1, ...data.signal), high = Math.max(1, ...data.signal), span = high - low
height.setv({start: low - 0.12 * span, end: high + 0.12 * span})
residual_height.setv({start: -0.26 * span, end: 0.26 * span})
lines.data = data
const times = all.data.x
const shown = [...times.keys()].filter((i) => times[i] >= time.start && times[i] <= time.end)
const picked = shown.length <= most_labels ? shown : []
const columns = Object.entries(all.data).map(([name, own]) => [name, picked.map((i) => own[i])])
firings.data = Object.fromEntries(columns)
"""


def write_export(path: str | os.PathLike[str], sheet: Sheet) -> None:
    session = Session(Workspace(sheet.now.units, None))
    signal = SignalPlots(session)
    parts: list[Any] = [
        signal,
        UnitPlots(session),
        FiringPlots(session),
        UnitTable(session),
    ]
    session.show(0, sheet)
    signal.reference.data = {"x": np.concatenate([[], *(sheet.reference or [])])}
    heading = Div(text=as_html(_heading(sheet)), disable_math=True, sizing_mode="stretch_width")
    page = column(heading, *(part.layout for part in parts), sizing_mode="stretch_width")
    redraw = _redrawing(signal, session)
    signal.time.js_on_change("start", redraw)
    signal.time.js_on_change("end", redraw)
    html = file_html(page, INLINE, "skmuap", suppress_callback_warning=True)
    write_atomically(path, html.encode(errors="replace"))


def _heading(sheet: Sheet) -> str:
    units, recording = sheet.now.units, sheet.raw
    kind = " The signal is simulated." if recording.metadata.get("simulated") else ""
    text = (
        f"{recording.name or 'The recording'} has "
        f"{counted(units.n_units, 'motor unit, which explains', 'motor units, which explain')} "
        f"{units.energy_explained:.0%} of its energy.{kind} Drag to pan, and scroll to zoom. This "
        "is research software, not a medical device."
    )
    if sheet.reference is not None:
        accuracy = disagreements(units, sheet.reference)[1]
        text += f"\nTriangles mark the reference's firings. The mean accuracy is {accuracy:.3f}."
    return "\n".join([text, *sheet.notes])


def _redrawing(signal: SignalPlots, session: Session) -> CustomJS:
    units = session.units
    traces = {
        name: getattr(session.traces, name).values
        for name in ("signal", "reconstruction", "residual")
    }
    # Sixteen bits halve the file, and are as fine as most amplifiers.
    scale = max(float(np.abs(values).max()) for values in traces.values()) / 32_000 or 1.0
    samples = {name: np.rint(values / scale).astype(np.int16) for name, values in traces.items()}
    owners = [unit for unit, train in enumerate(units.firings) for _ in train]
    labels = {
        "x": np.concatenate([[], *units.firings]),
        "y": list(map(usual_row, owners)),
        "text": [str(unit + 1) for unit in owners],
        "color": list(map(unit_color, owners)),
    }
    shown = {
        name: getattr(signal, name)
        for name in ("time", "height", "residual_height", "lines", "firings")
    }
    data = {"samples": ColumnDataSource(samples), "all": ColumnDataSource(labels)}
    numbers = {"fs": units.recording.fs, "scale": scale, "most_labels": MOST_LABELS}
    return CustomJS(args=shown | data | numbers, code=_REDRAW)
