"""What Ťupa's method looks at: the wavelet levels of one recording, and a cohort's peaks."""

from functools import partial
from typing import Any

import numpy as np
import panel as pn
from bokeh.layouts import column, row
from bokeh.models import Legend, LegendItem, Span
from sklearn.base import clone

from .._containers import Segments, recording_of
from .._runtime import config_context, recorded_warnings
from .._signal import Array
from .._signal._wavelets import coefficient_positions
from ..feature_extraction import PeakFeatures
from ..plotting._style import FAINT, unit_color
from ..preprocessing import EMGFilter
from ..segmentation import MultiscalePeakSegmenter
from ._figures import BESIDE_HEIGHT, LOWER_HEIGHT, plot, source
from ._origin import as_code
from ._session import Session
from ._signal_plots import SignalPlots
from ._status import as_html, text_pane
from ._traces import Trace

_LEVELS_SHOWN = 3
_THRESHOLDS = np.arange(1, 10) / 10


class WaveletPlots:
    """The chosen level and its neighbours, under the signal and on its axis of time."""

    def __init__(self, session: Session, signal: SignalPlots) -> None:
        self.session, self.signal = session, signal
        self.traces: list[Trace] = []
        self.sources = [source("x", "y", name=f"level{k}") for k in range(_LEVELS_SHOWN)]
        self.plots = [
            plot(LOWER_HEIGHT // _LEVELS_SHOWN, zooms=True, x_range=signal.time, y_range=(0, 1))
            for _ in self.sources
        ]
        self.lines = [
            own.line("x", "y", source=s) for own, s in zip(self.plots, self.sources, strict=True)
        ]
        self.limits = [
            Span(dimension="width", line_color="#D55E00", line_dash="dashed") for _ in self.plots
        ]
        for own, limit in zip(self.plots, self.limits, strict=True):
            own.xaxis.visible, own.yaxis[0].ticker.desired_num_ticks = False, 3
            own.add_layout(limit)
        self.layout = column(*self.plots, sizing_mode="stretch_width")
        session.listen("segments", self.draw)
        session.listen("view", self._draw_view)

    def draw(self) -> None:
        step, recording = self.session.segmenter, self.session.units.recording
        chosen = isinstance(step, MultiscalePeakSegmenter)
        step = step if chosen else MultiscalePeakSegmenter()
        first, self.traces = max(1, step.level - _LEVELS_SHOWN + 1), []
        for level, own, line, limit in zip(
            range(first, first + _LEVELS_SHOWN), self.plots, self.lines, self.limits, strict=True
        ):
            try:
                strength, height = clone(step).set_params(level=level)._strength(recording)
            except ValueError:  # the recording is too short for this level
                strength, height = np.zeros(1), np.inf
            offset = coefficient_positions(np.array([0]), step.wavelet, level, detail=True)[0]
            self.traces.append(Trace(strength, recording.fs / 2**level, offset / recording.fs))
            is_used = chosen and level == step.level and bool(np.isfinite(height))
            own.yaxis.axis_label = f"Level {level}"
            own.y_range.update(start=0, end=max(float(strength.max()), 1e-6))
            line.glyph.line_color = unit_color(0) if is_used else FAINT
            limit.update(location=height if is_used else 0, visible=is_used)
        self._draw_view()

    def _draw_view(self) -> None:
        for trace, target in zip(self.traces, self.sources, strict=False):
            target.data = dict(zip("xy", trace.points(*self.signal.loaded(), 1000), strict=True))


class CohortPlots:
    """Each class's count and mean size of peaks against the threshold: the paper's Fig. 12."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.button = pn.widgets.Button(label="Count peaks in the whole cohort")
        self.button.on_click(session.guarded(self._start))
        self.hint = text_pane("", "cohort", sizing_mode="stretch_width", margin=(2, 10))
        self._counted: dict[str, Array] = {}  # by the code of their settings
        self.plots = [
            plot(BESIDE_HEIGHT, name, "Threshold")
            for name in ("Peaks per second", "Mean peak (µV)")
        ]
        labels = session.workspace.labels
        self.labels = np.full(len(session.workspace.rows), "all") if labels is None else labels
        self.sources: dict[tuple[str, int], Any] = {}
        items = []
        for index, label in enumerate(np.unique(self.labels)):
            for feature, own in enumerate(self.plots):
                data = self.sources[label, feature] = source(
                    "x", "low", "y", "high", name=f"cohort{index}{feature}"
                )
                own.varea("x", "low", "high", source=data, color=unit_color(index), alpha=0.15)
                line = own.line("x", "y", source=data, color=unit_color(index), line_width=2)
            items.append(LegendItem(label={"value": str(label) or "no class"}, renderers=[line]))
        self.plots[1].add_layout(Legend(items=items, border_line_color=None), "right")
        self.layout = pn.Column(
            pn.Row(self.button, self.hint),
            row(*self.plots, sizing_mode="stretch_width"),
            sizing_mode="stretch_width",
        )
        session.listen("segments", self._draw)

    def _step(self) -> Any:
        """The segmenter under Tune, at the usual threshold, since the curves vary that."""
        step, usual = self.session.segmenter, MultiscalePeakSegmenter()
        is_chosen = isinstance(step, MultiscalePeakSegmenter)
        return clone(step).set_params(threshold=usual.threshold) if is_chosen else usual

    def _start(self) -> None:
        def finish(values: Array) -> None:
            self._counted[settings] = values
            self._draw()

        settings = as_code(self._step())
        self.session.run("Counting peaks", partial(self._count, self._step()), finish)

    def _count(self, step: Any) -> Array:
        session, values = self.session, []
        for done, each in enumerate(session.workspace.rows):
            share = done / len(session.workspace.rows)
            session.soon(partial(session.tell, "busy", "Counting peaks", share))
            # A recording's warnings stand beside it, once it is opened.
            with config_context(cache=False), recorded_warnings():
                recording = EMGFilter().transform([recording_of(each)])[0]
            found = [step.set_params(threshold=t).transform_one(recording) for t in _THRESHOLDS]
            values.append([peak_figures(segments) for segments in found])
        return np.array(values)

    def _draw(self) -> None:
        step = self._step()
        values = self._counted.get(as_code(step))
        names = ("wavelet", "level", "denoise", "merge_ms", "window_ms", "polarity")
        settings = ", ".join(f"{name} {getattr(step, name)}" for name in names)
        about = "Lines are medians, and bands hold half of the recordings."
        self.hint.object = as_html(
            f"MultiscalePeakSegmenter with {settings}. "
            f"{'Not yet counted with these settings.' if values is None else about}"
        )
        for (label, feature), target in self.sources.items():
            if values is None:
                target.data = {name: [] for name in target.data}
                continue
            own = values[self.labels == label, :, feature]
            low, middle, high = np.nanpercentile(own, [25, 50, 75], axis=0)
            target.data = {"x": _THRESHOLDS, "low": low, "y": middle, "high": high}


def peak_figures(segments: Segments) -> Any:
    """Peaks per second, and their mean size in µV."""
    return PeakFeatures().transform_one(segments) if len(segments.times) else [0, np.nan]
