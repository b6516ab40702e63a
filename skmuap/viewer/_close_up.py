"""A superposition in close-up: choose its units, see their best alignment, and accept it."""

from typing import Any

import numpy as np
import panel as pn
from bokeh.models import Range1d

from .._signal import Array
from ..plotting._style import FAINT, INK, unit_color, unit_name
from ._figures import BESIDE_HEIGHT, add_labels, beside, plot, source
from ._session import Session
from ._status import as_html, text_pane
from ._superposition import MOST_UNITS, REACH_S, Superposition
from ._traces import spike_highpass_hz

_SHOWN_MS = 1000 * REACH_S + 3
_HINT = "Click the signal where MUAPs overlap, or select a firing."
_TOO_MANY = f"A superposition can have up to {MOST_UNITS} units. Choose fewer."
_WRAPPING = ".bk-input-group { flex-wrap: wrap; } label { width: 43px; margin: 0 !important; }"


class CloseUp:
    def __init__(self, session: Session) -> None:
        self.session = session
        self._place: Any = None
        self._stretch: Superposition | None = None
        self._aligned: list[tuple[int, float]] = []
        self._drawn: list[int] | None = None
        self.choice = pn.widgets.CheckBoxGroup(
            inline=True, css_classes=["choice"], width=220, margin=5, stylesheets=[_WRAPPING]
        )
        self.choice.param.watch(session.guarded(self._align, keeps_message=True), "value")
        look = {"width": 105, "margin": (2, 5)}
        suggest = pn.widgets.Button(label="Suggest", **look)
        suggest.on_click(session.guarded(self._suggest))
        accept = pn.widgets.Button(label="Accept", color="primary", **look)
        accept.on_click(session.guarded(self._accept))
        self.text = text_pane(_HINT, "fit", sizing_mode="stretch_width", margin=(4, 10))
        self.lines = source("x", "signal", "fit", "before", "after", name="close_up")
        self.parts = source("xs", "ys", "row", "text", "color", name="parts")
        title = text_pane("The units in it:", margin=(4, 5, 0, 5))
        controls = pn.Column(pn.Row(suggest, accept), title, self.choice, width=230)
        self.layout = beside(controls, self.text, self._figures())
        session.listen("selection", self._open)
        session.listen("view", self._open)

    def _figures(self) -> list[Any]:
        self.height, self.rows = Range1d(-1, 1), Range1d(-0.6, 0.6)
        time = Range1d(-_SHOWN_MS, _SHOWN_MS)
        fit = plot(
            BESIDE_HEIGHT,
            "µV",
            "Signal, and the fit in blue (ms)",
            x_range=time,
            y_range=self.height,
        )
        fit.line("x", "signal", source=self.lines, color=INK, line_width=1.5)
        fit.line("x", "fit", source=self.lines, color="#56B4E9", line_width=1.5)
        # Each unit has a row of its own, so their numbers never meet however close they fire.
        parts = plot(BESIDE_HEIGHT, "", "Each unit, scaled (ms)", x_range=time, y_range=self.rows)
        parts.update(name="parts_plot", min_border_left=20)
        parts.yaxis.visible = False
        parts.multi_line("xs", "ys", source=self.parts, color="color", line_width=1.5)
        add_labels(
            parts, -_SHOWN_MS, "row", self.parts, text_align="left", x_offset=1,
            text_font_size="12px", text_font_style="bold", background_fill_color="white",
        )  # fmt: skip
        rest = plot(
            BESIDE_HEIGHT, "µV", "Residual: now in grey (ms)", x_range=time, y_range=self.height
        )
        rest.line("x", "before", source=self.lines, color=FAINT)
        rest.line("x", "after", source=self.lines, color="#0072B2", line_width=1.5)
        return [fit, parts, rest]

    def _open(self) -> None:
        """The choice starts anew wherever the place, the units or the high-pass have changed."""
        session = self.session
        middle_s = session.focus_s
        highpass_hz = session.traces.highpass_hz or spike_highpass_hz(session.units.recording.fs)
        place = session.version, middle_s, highpass_hz
        if place == self._place:
            return
        self._place, identities, chosen = place, session.version.identities, set()
        self._stretch = self._drawn = None
        if middle_s is not None:
            self._stretch = Superposition(session.units, middle_s, highpass_hz)
            chosen = {identities[unit] for unit, _ in self._stretch.firings}
        options = {str(index + 1): unit for index, unit in enumerate(identities)}
        self.choice.param.update(options=options, value=[u for u in identities if u in chosen])
        self._align()

    def _suggest(self) -> None:
        identities = self.session.version.identities
        self.choice.value = [identities[unit] for unit in self._required().suggest()]

    def _accept(self) -> None:
        before, version = self._required().firings, self._place[0]
        self._align()
        if self._drawn is None:
            raise ValueError(_TOO_MANY)
        named = [(version.identities[unit], time_s) for unit, time_s in before]
        after = {version.identities[unit]: time_s for unit, time_s in self._aligned}
        self.session.change(version.resolve(named, after), began_with=version)

    def _required(self) -> Superposition:
        if self._stretch is None:
            raise ValueError(_HINT)
        return self._stretch

    def _align(self) -> None:
        if self._stretch is None:
            self.text.object = as_html(_HINT)
            for each in (self.lines, self.parts):
                each.data = {name: [] for name in each.data}
            return
        chosen = sorted(map(self._place[0].index_of, self.choice.value))
        if len(chosen) > MOST_UNITS:
            self.text.object, self._drawn = as_html(_TOO_MANY), None
        elif chosen != self._drawn:
            self._aligned, self._drawn = self._stretch.align(chosen), chosen
            self._draw(self._stretch)

    def _draw(self, stretch: Superposition) -> None:
        _, middle_s, highpass_hz = self._place
        ms = 1000 * (stretch.times_s - middle_s)
        shown = np.abs(ms) <= _SHOWN_MS
        signal, fit = stretch.signal[shown], stretch.sum_of(self._aligned)[shown]
        before, after = signal - stretch.sum_of(stretch.firings)[shown], signal - fit
        self.lines.data = {
            "x": ms[shown], "signal": signal, "fit": fit, "before": before, "after": after,
        }  # fmt: skip
        most = 1.05 * max(np.abs([signal, fit, before, after]).max(), 1)
        self.height.update(start=-most, end=most)
        shapes = [stretch.sum_of([firing])[shown] for firing in self._aligned]
        self.rows.start = 0.4 - max(len(shapes), 1)
        self.parts.data = {
            "xs": [ms[shown]] * len(shapes),
            "ys": [own / (2 * np.abs(own).max() or 1) - place for place, own in enumerate(shapes)],
            "row": -np.arange(len(shapes)),
            "text": [str(unit + 1) for unit, _ in self._aligned],
            "color": [unit_color(unit) for unit, _ in self._aligned],
        }
        now = ", ".join(unit_name(unit) for unit, _ in stretch.firings) or "no unit"
        self.text.object = as_html(
            f"At {middle_s:.4f} s, above {highpass_hz:g} Hz. The residual is {_rms(before):.1f} µV "
            f"RMS now, with {now}, and {_rms(after):.1f} µV if you accept.{self._caution(stretch)}"
        )

    def _caution(self, stretch: Superposition) -> str:
        names = [unit_name(unit) for unit, _ in self._aligned if unit in stretch.busy]
        return f" {', '.join(names)} would fire too soon before or after itself." if names else ""


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
