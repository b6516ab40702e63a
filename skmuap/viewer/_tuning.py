"""Choosing a segmenter and a decomposer, and the code for the units that they gave."""

from functools import partial
from typing import Any

import panel as pn

from .. import decomposition, segmentation
from .._containers import Segments
from .._messages import counted
from .._runtime import recorded_warnings
from ..neural_network import SOFMLVQ
from ._code import code_for
from ._figures import LOWER_HEIGHT
from ._origin import as_code, decompose
from ._parameters import ParameterForm
from ._session import Session
from ._status import as_html, text_pane
from ._version import Version
from ._wavelet_plots import peak_figures
from ._wording import plainly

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
        self.form = pn.Column(*self._form())
        self.select.param.watch(lambda _: session.soon(self._switch), "value")

    def step(self) -> Any:
        form = self._forms.get(self.select.value)
        return form.step() if form else None

    def named(self) -> dict[str, Any]:
        """The step, if there is one, under a name that tells whether its settings were changed."""
        name, step = self.select.value, self.step()
        is_tuned = as_code(step) != as_code(self._steps[name])
        return {name + " (tuned)" * is_tuned: step} if step else {}

    def _form(self) -> list[Any]:
        name = self.select.value
        if self._steps[name] is None:
            return []
        if name not in self._forms:
            self._forms[name] = ParameterForm(self._steps[name], self._changed)
        return [self._forms[name].layout]

    def _switch(self) -> None:
        self.form.objects = self._form()
        self._changed()


class Tuning:
    """A segmenter runs at every change. A decomposer runs on request, as it replaces the units."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.segmenter = _Choice(session, "Segmenter", _SEGMENTERS, self._segment)
        self.decomposer: _Choice = _Choice(
            session, "Decomposer", _DECOMPOSERS, lambda: self.decomposer.step()
        )
        self.peaks = text_pane("", "peaks", margin=(3, 5), width=280, min_height=20)
        run = pn.widgets.Button(label="Decompose", color="primary", margin=5)
        run.on_click(session.guarded(self._decompose))
        show_code = pn.widgets.Button(label="Show the code", margin=5)
        show_code.on_click(session.guarded(lambda: session.tell("tab", "Code")))
        self.layout = pn.Column(
            self.segmenter.select,
            self.peaks,
            self.segmenter.form,
            self.decomposer.select,
            pn.Row(run, show_code),
            self.decomposer.form,
        )
        # On opening, the message is about the recording's files, and must not be replaced.
        session.listen("sheet", partial(self._segment, says_why_not=False))

    def _segment(self, says_why_not: bool = True) -> None:
        """Show this recording's peaks under the present settings, or why there are none."""
        session, text = self.session, ""
        session.segmenter = session.segments = None
        try:
            if (step := self.segmenter.step()) is not None:
                with recorded_warnings():
                    session.segments = step.transform([session.units.recording])[0]
                session.segmenter, text = step, _in_words(session.segments)
        except ValueError as error:  # valid settings, too, may not suit this recording
            text = plainly(error)
            if says_why_not:
                session.say(text, is_error=True)
        finally:
            self.peaks.object = as_html(text)
            session.tell("segments")

    def _decompose(self) -> None:
        session, before = self.session, self.session.version
        steps = self.segmenter.named() | self.decomposer.named()

        def finish(found: Any) -> None:
            units, origin = found
            title = f"Found {counted(units.n_units, 'unit')}."
            session.change(Version.of(units, title, before.deleted_s, origin), began_with=before)
            session.say(f"{title} Undo brings back the earlier ones.")

        session.run("Decomposing", partial(decompose, before.units.recording, steps), finish)


class CodeBox:
    def __init__(self, session: Session) -> None:
        self.session = session
        self._shown: tuple[Version, bool] | None = None
        self.layout = pn.widgets.TextAreaInput(
            label="Python", css_classes=["code"], height=LOWER_HEIGHT - 5, margin=(3, 10, 0, 5),
            max_length=10**8, resizable=False, sizing_mode="stretch_width",
            stylesheets=["textarea.bk-input { font: 12px monospace; white-space: pre; }"],
        )  # fmt: skip
        session.listen("state", self._write)

    def _write(self) -> None:
        sheet, version = self.session.sheet, self.session.version
        if self._shown != (version, sheet.is_unsaved):
            self._shown, self.layout.value = (version, sheet.is_unsaved), code_for(sheet, version)


def _in_words(segments: Segments) -> str:
    rate, size = peak_figures(segments)
    mean = f", mean size {size:.0f} µV" if len(segments.times) else ""
    return f"{counted(len(segments.times), 'peak')} ({rate:.1f} per second){mean}"
