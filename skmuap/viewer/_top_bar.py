"""The choice of recording, the buttons that are always at hand, and the state of the edits."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import panel as pn

from .._messages import counted
from ._keys import REPEATS
from ._session import Session
from ._sheet import Sheet, unsaved_work
from ._status import as_html, text_pane
from ._traces import can_highpass

_HIGHPASSES_HZ = {"No high-pass": 0} | {f"High-pass {hz} Hz": hz for hz in (250, 500, 1000)}
UNDO, REDO, SAVE = "Undo (z)", "Redo (y)", "Save (s)"


class TopBar:
    """``actions`` has each button's by its label."""

    def __init__(self, session: Session, actions: Mapping[str, Callable[..., None]]) -> None:
        self.session = session
        self.chooser = pn.widgets.Select(
            options=self._recordings([]), value=session.index, width=285, margin=5,
            css_classes=["recording"],
        )  # fmt: skip
        self.chooser.param.watch(lambda _: session.soon(self.open), "value")
        self.buttons = {
            label: pn.widgets.Button(
                label=label, on_click=session.guarded(action), margin=(5, 2),
                css_classes=[REPEATS] * (label != SAVE),
            )
            for label, action in actions.items()
        }  # fmt: skip
        self.highpass = pn.widgets.Select(
            options=_HIGHPASSES_HZ, width=165, margin=5, css_classes=["highpass"]
        )
        self.highpass.param.watch(lambda _: session.soon(self._filter), "value")
        self.summary = text_pane("", "summary", margin=(0, 5), width=295)
        self.origin = text_pane("", "origin", margin=(0, 5), width=235, max_height=38)
        self.widgets: list[Any] = [self.chooser, *self.buttons.values(), self.highpass]
        session.listen("busy", self._hold_chooser)
        session.listen("sheet", self._list_highpasses)
        session.listen("state", self._show_state)

    def open(self) -> None:
        session, workspace, index = self.session, self.session.workspace, self.chooser.value

        def finish(sheet: Sheet) -> None:
            is_first, workspace.first_shown = not session.is_open, index
            session.show(index, sheet)
            if is_first and workspace.notes:
                notes = [
                    *sheet.notes,
                    *sheet.warnings,
                    "There were warnings on loading; see Files.",
                ]
                session.say(" ".join(notes), is_error=sheet.has_unread_file)
            session.follow_files()

        if session.is_busy:
            self.chooser.value = session.index
        elif not session.is_open or index != session.index:
            session.run("Opening the recording", partial(workspace.sheet, index), finish)

    def _hold_chooser(self, title: str, _share: float | None) -> None:
        """Whatever came of the work, the list then names the recording that is shown."""
        self.chooser.disabled = bool(title)
        if not title and self.session.is_open:
            self.chooser.value = self.session.index

    def _recordings(self, unsaved: list[int]) -> dict[str, int]:
        workspace, options = self.session.workspace, {}
        for index, name in enumerate(workspace.names):
            label = "" if workspace.labels is None else workspace.labels[index]
            title = f"{index + 1}. {name}" + (f" ({label})" if label else "")
            options[f"{title} • unsaved" if index in unsaved else title] = index
        return options

    def _list_highpasses(self) -> None:
        session = self.session
        fs = session.units.recording.fs
        options = {title: hz for title, hz in _HIGHPASSES_HZ.items() if can_highpass(fs, hz)}
        self.highpass.param.update(options=options, value=session.traces.highpass_hz or 0)

    def _filter(self) -> None:
        session, highpass_hz = self.session, self.highpass.value or None
        if session.is_open and highpass_hz != session.highpass_hz:
            session.show_highpass(highpass_hz)

    def _show_state(self) -> None:
        session, sheet, unsaved = self.session, self.session.sheet, self.session.workspace.unsaved()
        others = [index for index in unsaved if index != session.index]
        if (options := self._recordings(others)) != self.chooser.options:
            self.chooser.options = options
        self.buttons[UNDO].disabled = not sheet.can_step(-1)
        self.buttons[REDO].disabled = not sheet.can_step(1)
        state = unsaved_work(sheet.now).capitalize() if sheet.is_unsaved else "Research software"
        if others:
            elsewhere = counted(len(others), "other")
            state = f"Unsaved work {'here and ' * sheet.is_unsaved}in {elsewhere}"
        firings = counted(sum(map(len, session.units.firings)), "firing")
        self.summary.object = as_html(
            f"{counted(session.units.n_units, 'unit')}, {firings}. {state}"
        )
        self.origin.object = as_html(str(session.version.origin))
        session.tell("unsaved", bool(unsaved))
