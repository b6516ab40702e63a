"""What to look at before a merge, and the pairs that deserve the look."""

from functools import partial
from typing import Any

import numpy as np
import panel as pn
from bokeh.models import DataRange1d, Range1d

from .._messages import counted
from .._signal import Array
from .._signal._trains import REFRACTORY_S
from ..plotting._style import FAINT, INK, unit_color, unit_name
from ._figures import BESIDE_HEIGHT, beside, plot, source
from ._pairs import Pair, Pairs, judge, lags_between
from ._session import Session
from ._status import as_html, text_pane
from ._unit_plots import LONGEST_INTERVAL_MS
from ._version import NEW_UNIT

_SUGGESTIONS = 5
_LONGEST_LAG_MS, _LAG_BIN_MS, _INTERVAL_BIN_MS = 100, 5, 10
_HINT = "Choose a pair on the left, or select a unit and choose an “Other unit”."
_VERDICTS = {
    "likely one": "They are likely one unit.",
    "likely two": "They are likely two units.",
    "unclear": "They may be one unit or two.",
    "fixed lag": "They fire at a fixed lag, so one may be a part of the other's MUAP. Drop that "
    "one.",
}


class PairPlots:
    def __init__(self, session: Session) -> None:
        self.session, self._pairs = session, Pairs()
        self._suggested: list[tuple[str, str]] = []
        self._drawn: Any = None
        self.buttons = [
            pn.widgets.Button(
                on_click=session.guarded(partial(self._choose, place)), css_classes=["pair"],
                width=190, margin=(2, 5), visible=False,
            )
            for place in range(_SUGGESTIONS)
        ]  # fmt: skip
        self.text = text_pane(_HINT, "evidence", sizing_mode="stretch_width", margin=(4, 10))
        self.shapes = source("xs", "ys", "color", name="pair_shapes")
        self.lags, self.intervals = (source("x", "top", name=n) for n in ("lags", "merged"))
        self.apart = source("xs", "ys", "color")
        title = text_pane("The likeliest pairs:", margin=(4, 5))
        self.layout = beside(pn.Column(title, *self.buttons, width=200), self.text, self._figures())
        session.listen("units", self._suggest)
        session.listen("selection", self.draw)

    def _figures(self) -> list[Any]:
        self.time, label = Range1d(-1, 1), "Time, as a merge aligns it (ms)"
        shapes = plot(BESIDE_HEIGHT, "Templates (µV)", label, zooms=True, x_range=self.time)
        shapes.multi_line("xs", "ys", source=self.shapes, color="color", line_width=1.8)
        lag_range = Range1d(-_LONGEST_LAG_MS, _LONGEST_LAG_MS)
        lags = plot(BESIDE_HEIGHT, "Pairs of firings", "Cross-correlogram (ms)", x_range=lag_range)
        lags.vstrip([-1000 * REFRACTORY_S], [1000 * REFRACTORY_S], color="#D55E00", alpha=0.12)
        lags.vbar("x", _LAG_BIN_MS, "top", source=self.lags, color=INK, line_alpha=0)
        interval_range = Range1d(0, LONGEST_INTERVAL_MS)
        intervals = plot(
            BESIDE_HEIGHT, "Count", "Intervals: merged in grey (ms)", x_range=interval_range
        )
        intervals.vbar("x", _INTERVAL_BIN_MS, "top", source=self.intervals, color=FAINT, alpha=0.6)
        intervals.multi_line("xs", "ys", source=self.apart, color="color")
        lags.y_range, intervals.y_range = DataRange1d(start=0), DataRange1d(start=0)
        return [shapes, lags, intervals]

    def _suggest(self) -> None:
        identities = self.session.version.identities
        best = self._pairs.likeliest(self.session.units)[:_SUGGESTIONS]
        self._suggested = [(identities[a], identities[b]) for a, b, _ in best]
        labels = [f"{unit_name(a)} and {b + 1}: {pair.verdict}" for a, b, pair in best]
        for button, label in zip(self.buttons, [*labels, *[""] * _SUGGESTIONS], strict=False):
            button.param.update(label=label, visible=bool(label))

    def _choose(self, place: int) -> None:
        session = self.session
        unit, session.other = self._suggested[place]
        session.select(session.version.index_of(unit))

    def draw(self) -> None:
        session = self.session
        wanted = session.traces.shown, session.selected, session.other
        if self._drawn and wanted[0] is self._drawn[0] and wanted[1:] == self._drawn[1:]:
            return
        self._drawn = wanted
        if session.unit is None or session.other in (NEW_UNIT, session.selected):
            self.text.object = as_html(_HINT)
            for each in (self.shapes, self.lags, self.intervals, self.apart):
                each.data = {name: [] for name in each.data}
        else:
            self._draw_pair(session.unit, session.version.index_of(session.other))

    def _draw_pair(self, unit: int, other: int) -> None:
        units, templates = self.session.units, self.session.traces.shown.templates[[unit, other]]
        pair, trains = judge(units, unit, other), (units.firings[unit], units.firings[other])
        # The second is black where the palette has come round to the first's colour.
        colors = [unit_color(unit), unit_color(other).replace(unit_color(unit), INK)]
        ms = 1000 * (np.arange(templates.shape[1]) - templates.shape[1] // 2) / units.recording.fs
        self.shapes.data = {"xs": [ms, ms - 1000 * pair.lag_s], "ys": [*templates], "color": colors}
        self.time.update(start=ms[0], end=ms[-1])
        lags = lags_between(trains[0], trains[1] + pair.lag_s, _LONGEST_LAG_MS / 1000)
        self.lags.data = _histogram(lags, -_LONGEST_LAG_MS, _LONGEST_LAG_MS, _LAG_BIN_MS)
        merged = units.merge_units(unit, other).firings[unit - (other < unit)]
        self.intervals.data, *apart = (
            _histogram(np.diff(train), 0, LONGEST_INTERVAL_MS, _INTERVAL_BIN_MS)
            for train in (merged, *trains)
        )
        self.apart.data = {
            "xs": [each["x"] for each in apart],
            "ys": [each["top"] for each in apart],
            "color": colors,
        }
        names = [
            f'<b style="color:{color}">{unit_name(index)}</b>'
            for index, color in zip((unit, other), colors, strict=True)
        ]
        self.text.object = f"{' and '.join(names)} {_in_words(pair)}"


def _histogram(seconds: Array, first_ms: int, last_ms: int, bin_ms: int) -> dict[str, Array]:
    edges = np.arange(first_ms, last_ms + 1, bin_ms)
    return {"x": edges[1:] - bin_ms / 2, "top": np.histogram(1000 * seconds, edges)[0]}


def _in_words(pair: Pair) -> str:
    twins = (
        f" They share {counted(pair.twins, 'firing')}, which a merge keeps once."
        if pair.twins
        else ""
    )
    return (
        f"differ in shape by {pair.difference:.0%}. "
        f"{counted(pair.clashes, 'firing comes', 'firings come')} within {1000 * REFRACTORY_S:.0f} "
        f"ms of the other unit's, where two units would have about {pair.chance:.0f}.{twins} "
        f"{_VERDICTS[pair.verdict]}"
    )
