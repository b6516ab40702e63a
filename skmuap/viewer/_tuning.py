"""Choosing a segmenter and a decomposer, and their parameters."""

from typing import Any

import panel as pn

from .. import decomposition, segmentation
from .._messages import counted
from .._runtime import recorded_warnings
from ..neural_network import SOFMLVQ
from ._parameters import ParameterForm, as_code
from ._session import Session
from ._version import Version
from ._wavelet_plots import peak_figures

_SEGMENTERS = {"None": None} | {
    name: getattr(segmentation, name)()
    for name in segmentation.__all__
    if name.endswith("Segmenter")
}
_DECOMPOSERS = {
    "TemplateDecomposer": decomposition.TemplateDecomposer(),
    "FuzzyDecomposer": decomposition.FuzzyDecomposer(),
    "ClusterDecomposer": decomposition.ClusterDecomposer(SOFMLVQ()),
    "FuzzyDecomposer, as published": decomposition.FuzzyDecomposer.as_published(),
    "ClusterDecomposer, as published": decomposition.ClusterDecomposer.as_published(),
}


class _Choice:
    """One of several steps. Each keeps its settings while another is chosen."""

    def __init__(self, session: Session, title: str, steps: dict[str, Any], changed: Any) -> None:
        changed = session.guarded(changed)
        self._steps, self._changed, self._forms = steps, changed, {}  # type: ignore[var-annotated]
        self.select = pn.widgets.Select(label=title, options=list(steps), width=280, margin=(3, 5))
        self.layout = pn.Column(self.select, *self._form())
        self.select.param.watch(lambda _: session.soon(self._switch), "value")

    def step(self) -> Any:
        form = self._forms.get(self.select.value)
        return form.step() if form else None

    def _form(self) -> list[Any]:
        name = self.select.value
        if self._steps[name] is None:
            return []
        if name not in self._forms:
            self._forms[name] = ParameterForm(self._steps[name], self._changed)
        return [self._forms[name].layout]

    def _switch(self) -> None:
        self.layout.objects = [self.select, *self._form()]
        self._changed()


class Tuning:
    """A segmenter runs at every change. A decomposer runs on request, as it replaces the units."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.segmenter = _Choice(session, "Segmenter", _SEGMENTERS, self._segment)
        self.decomposer: _Choice = _Choice(
            session, "Decomposer", _DECOMPOSERS, lambda: self.decomposer.step()
        )
        self.peaks = pn.widgets.StaticText(css_classes=["peaks"], margin=(3, 5), height=20)
        self.code = pn.widgets.TextAreaInput(
            label="Python", visible=False, width=280, height=220, margin=5
        )
        run = pn.widgets.Button(label="Decompose", color="primary", margin=5)
        run.on_click(session.guarded(self._decompose))
        show_code = pn.widgets.Button(label="Show the code", margin=5)
        show_code.on_click(session.guarded(self._show_code))
        self.layout = pn.Column(
            self.segmenter.layout,
            self.peaks,
            self.decomposer.layout,
            pn.Row(run, show_code),
            self.code,
        )
        session.listen("sheet", self._segment_anew)

    def _segment_anew(self) -> None:
        try:
            self._segment()
        except ValueError as error:  # the settings may not suit this recording's rate
            self.session.say(str(error), is_error=True)

    def _segment(self) -> None:
        session, step = self.session, self.segmenter.step()
        with recorded_warnings():
            segments = None if step is None else step.transform([session.units.recording])[0]
        session.segmenter, session.segments, self.peaks.value = step, segments, ""
        if segments is not None:
            rate, size = peak_figures(segments)
            mean = f", mean size {size:.0f} µV" if len(segments.times) else ""
            peaks = counted(len(segments.times), "peak")
            self.peaks.value = f"{peaks} ({rate:.1f} per second){mean}"
        session.tell("segments")

    def _decompose(self) -> None:
        session, steps = self.session, (self.segmenter.step(), self.decomposer.step())
        before, recording = session.version, session.units.recording

        def work() -> Any:
            return steps[1].decompose(steps[0].transform([recording])[0] if steps[0] else recording)

        def finish(units: Any) -> None:
            title = f"Found {counted(units.n_units, 'unit')}."
            session.change(Version.of(units, title, before.deleted_s), began_with=before)
            session.say(f"{title} Undo brings back the earlier ones.")

        session.run("Decomposing", work, finish)

    def _show_code(self) -> None:
        self.code.param.update(
            value=as_code(self.segmenter.step(), self.decomposer.step()), visible=True
        )
