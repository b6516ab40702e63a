"""The page: its parts, and how they are laid out."""

from functools import partial
from typing import Any

import panel as pn

from .._containers import Decomposition
from ..segmentation import MultiscalePeakSegmenter
from ._correcting import Correcting
from ._files import Files
from ._firing_plots import FiringPlots
from ._keys import Keys
from ._session import Session
from ._signal_plots import SignalPlots
from ._status import Status, as_html, text_pane
from ._tuning import Tuning
from ._unit_plots import UnitPlots, UnitTable
from ._wavelet_plots import CohortPlots, WaveletPlots
from ._workspace import Sheet, Workspace


class Viewer(pn.viewable.Viewer):
    """One page. ``document`` is Bokeh's, where a server shows it."""

    def __init__(self, workspace: Workspace, document: Any = None) -> None:
        super().__init__()
        session = self._session = Session(workspace, document)
        self._status, self._signal = Status(session), SignalPlots(session)
        correcting = Correcting(session)
        self._files = Files(session, correcting.next_disagreement)
        actions: dict[str, Any] = correcting.keys | {
            "z": partial(session.step, -1),
            "y": partial(session.step, 1),
            "s": self._files.save,
            "+": partial(self._signal.zoom, 0.5),
            "-": partial(self._signal.zoom, 2),
            "0": partial(self._signal.show, 0, float("inf")),
        }
        self._actions = {key: session.guarded(action) for key, action in actions.items()}
        signal_plot = self._signal.layout.select_one({"name": "signal"})
        self._keys = Keys(signal_plot, self._actions, is_whole_page=document is not None)
        side = pn.Tabs(
            ("Correct", correcting.layout),
            ("Tune", Tuning(session).layout),
            ("Files", self._files.layout),
            width=305,
            height=650,
            styles={"overflow-y": "auto", "overflow-x": "hidden"},
        )
        wide = {"sizing_mode": "stretch_width"}
        main = pn.Column(pn.pane.Bokeh(self._signal.layout, **wide), self._lower_tabs(), **wide)
        self._layout = pn.Column(self._top_bar(), pn.Row(side, main, **wide), **wide)
        for topic in ("units", "saved"):
            session.listen(topic, self._show_state)
        # A notebook hears of changes to Bokeh's own figures only when they are pushed.
        session.listen("settled", partial(pn.io.push_notebook, self._layout))
        self._open(workspace.last_shown)

    def __panel__(self) -> Any:
        return self._layout

    @property
    def decomposition(self) -> Decomposition:
        """The units now shown, with all corrections."""
        return self._session.units

    def _top_bar(self) -> Any:
        workspace = self._session.workspace
        labels = [""] * len(workspace.names) if workspace.labels is None else workspace.labels
        names = {
            f"{index + 1}. {name}" + (f" ({label})" if label else ""): index
            for index, (name, label) in enumerate(zip(workspace.names, labels, strict=True))
        }
        self._chooser = pn.widgets.Select(
            options=names,
            value=workspace.last_shown,
            width=285,
            margin=5,
            css_classes=["recording"],
        )
        self._chooser.param.watch(
            lambda event: self._session.soon(partial(self._open, event.new)), "value"
        )
        titles = {"z": "Undo (z)", "y": "Redo (y)", "s": "Save (s)", "+": "+", "-": "−", "0": "All"}
        self._buttons = {
            key: pn.widgets.Button(label=title, on_click=self._actions[key], margin=(5, 2))
            for key, title in titles.items()
        }
        self._summary = text_pane("", "summary", width=175, height=36, margin=(2, 5))
        self._files.replace.margin = (5, 2)
        return pn.Row(
            self._chooser,
            *self._buttons.values(),
            self._summary,
            self._status.bar,
            self._status.text,
            self._files.replace,
            sizing_mode="stretch_width",
        )

    def _lower_tabs(self) -> Any:
        """Only the open tab follows the session. Another catches up when it is opened."""
        session, self._tabs = self._session, pn.Tabs(sizing_mode="stretch_width")
        parts: dict[str, Any] = {
            "Templates": UnitPlots,
            "Firing": FiringPlots,
            "Table": UnitTable,
            "Wavelet levels": partial(WaveletPlots, signal=self._signal),
        }
        for index, (title, part) in enumerate(parts.items()):
            with session.only_while(lambda index=index: self._tabs.active == index):  # type: ignore[misc]
                self._tabs.append(
                    (title, pn.pane.Bokeh(part(session).layout, sizing_mode="stretch_width"))
                )
        if len(session.workspace.rows) > 1:
            self._tabs.append(("Cohort", CohortPlots(session).layout))
        self._tabs.param.watch(lambda _: session.soon(session.catch_up), "active")
        self._had_wavelets = False
        session.listen("segments", self._show_wavelets)
        return self._tabs

    def _show_wavelets(self) -> None:
        has_wavelets = isinstance(self._session.segmenter, MultiscalePeakSegmenter)
        if has_wavelets and not self._had_wavelets:
            self._tabs.active = 3
        self._had_wavelets = has_wavelets

    def _open(self, index: int) -> None:
        session, workspace = self._session, self._session.workspace
        if session.is_open and index == workspace.last_shown:
            return

        def finish(sheet: Sheet) -> None:
            is_first, workspace.last_shown = not session.is_open, index
            session.show(sheet)
            if is_first and workspace.notes:
                session.say(" ".join([*sheet.notes, "There were warnings on loading; see Files."]))

        def settle(title: str, _share: float | None) -> None:
            """Whatever came of it, the list names the recording that is shown."""
            self._chooser.disabled = bool(title)
            if not title:
                session.soon(lambda: self._chooser.param.update(value=workspace.last_shown))

        if not session.is_open:
            session.listen("busy", settle)
        session.run("Opening the recording", partial(workspace.sheet, index), finish)

    def _show_state(self) -> None:
        session, sheet = self._session, self._session.sheet
        unsaved = session.workspace.unsaved_names()
        self._keys.warn_on_leaving(bool(unsaved))
        self._buttons["z"].disabled = not sheet.can_step(-1)
        self._buttons["y"].disabled = not sheet.can_step(1)
        state = "Unsaved edits" if sheet.is_unsaved else "Research software"
        if elsewhere := len(unsaved) - sheet.is_unsaved:
            state = f"Unsaved edits in {elsewhere + sheet.is_unsaved} recording(s)"
        count = sum(map(len, sheet.units.firings))
        self._summary.object = as_html(f"{sheet.units.n_units} units, {count} firings\n{state}")
