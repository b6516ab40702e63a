"""The page: its parts, and how they are laid out."""

from functools import partial
from typing import Any

import panel as pn

from .._containers import Decomposition
from ..segmentation import MultiscalePeakSegmenter
from ._close_up import CloseUp
from ._correcting import Correcting
from ._files import Files
from ._firing_plots import FiringPlots
from ._keys import Keys
from ._pair_plots import PairPlots
from ._pulse import Pulse
from ._session import Session
from ._signal_plots import SignalPlots
from ._size_axis import SIZE_BUTTONS
from ._status import Status
from ._top_bar import REDO, SAVE, UNDO, TopBar
from ._tuning import CodeBox, Tuning
from ._unit_plots import UnitPlots, UnitTable
from ._wavelet_plots import CohortPlots, WaveletPlots
from ._workspace import Workspace

_WIDE = {"sizing_mode": "stretch_width"}


class Viewer(pn.viewable.Viewer):
    """One page. ``document`` is Bokeh's, where a server shows it."""

    def __init__(self, workspace: Workspace, document: Any = None) -> None:
        super().__init__()
        session = self._session = Session(workspace, document)
        status, self._signal = Status(session), SignalPlots(session)
        correcting = Correcting(session)
        files = Files(session, correcting.next_disagreement)
        undo, redo = partial(session.step, -1), partial(session.step, 1)
        zooms: dict[str, Any] = {
            "+": partial(self._signal.zoom, 0.5),
            "-": partial(self._signal.zoom, 2),
            "0": self._signal.show_all,
        }
        actions: dict[str, Any] = correcting.keys | zooms
        actions |= {"z": undo, "y": redo, "s": files.save_or_agree}
        actions = {key: session.guarded(action) for key, action in actions.items()}
        signal_plot = self._signal.layout.select_one({"name": "signal"})
        keys = Keys(signal_plot, actions, is_whole_page=document is not None)
        session.listen("unsaved", keys.warn_on_leaving)
        self._pulse = Pulse(session, signal_plot)
        buttons: dict[str, Any] = {UNDO: undo, REDO: redo, SAVE: files.save}
        buttons |= {"+": zooms["+"], "−": zooms["-"], "All": zooms["0"]}
        buttons |= {
            label: partial(self._signal.size.zoom, by) for label, by in SIZE_BUTTONS.items()
        }
        bar = TopBar(session, buttons)
        tabs = pn.Tabs(
            ("Correct", correcting.layout),
            ("Tune", Tuning(session).layout),
            ("Files", files.layout),
            width=305,
            margin=0,
        )
        scrolling = {"overflow-y": "auto", "overflow-x": "hidden"}
        side = pn.Column(status.doubts, tabs, width=305, height=590, styles=scrolling)
        main = pn.Column(pn.pane.Bokeh(self._signal.layout, **_WIDE), self._lower_tabs(), **_WIDE)
        self._layout = pn.Column(
            status.alarm,
            pn.FlexBox(*bar.widgets, self._shared_scale, bar.origin, align_items="center", **_WIDE),
            pn.Row(bar.summary, files.replace, status.bar, status.text, **_WIDE),
            pn.Row(side, main, **_WIDE),
            **_WIDE,
        )
        # A notebook hears of changes to Bokeh's own figures only when they are pushed.
        session.listen("settled", partial(pn.io.push_notebook, self._layout))
        bar.open()

    def __panel__(self) -> Any:
        return self._layout

    @property
    def decomposition(self) -> Decomposition:
        """The units now shown, with all corrections. Unedited, they have their own templates."""
        version = self._session.version  # unedited, they are just what the decomposer returned
        return version.measured if version.origin.is_edited else version.units

    def _lower_tabs(self) -> Any:
        """Only the open tab follows the session. Another catches up when it is opened."""
        session, workspace = self._session, self._session.workspace
        self._tabs, parts = pn.Tabs(**_WIDE), {}
        makers: dict[str, Any] = {
            "Templates": UnitPlots,
            "Firing": FiringPlots,
            "Table": UnitTable,
            "Pairs": PairPlots,
            "Close-up": CloseUp,
            "Wavelet levels": partial(WaveletPlots, signal=self._signal),
            "Code": CodeBox,
        }
        self._titles = list(makers)
        for title, make in makers.items():
            with session.only_while(partial(self._is_open, title)):
                parts[title] = make(session)
            self._tabs.append((title, pn.panel(parts[title].layout, **_WIDE)))
        if len(workspace.rows) > 1 and not workspace.is_blind:
            self._tabs.append(("Cohort", CohortPlots(session).layout))
        self._tabs.param.watch(lambda _: session.soon(session.catch_up), "active")
        self._shared_scale = shared = pn.widgets.Checkbox(label="Templates on one scale")
        shared.param.watch(
            session.guarded(lambda: parts["Templates"].share_scale(shared.value)), "value"
        )
        self._had_wavelets = False
        session.listen("segments", self._show_wavelets)
        session.listen("tab", self._open_tab)
        return self._tabs

    def _is_open(self, title: str) -> bool:
        return bool(self._tabs.active == self._titles.index(title))

    def _open_tab(self, title: str) -> None:
        self._tabs.active = self._titles.index(title)

    def _show_wavelets(self) -> None:
        has_wavelets = isinstance(self._session.segmenter, MultiscalePeakSegmenter)
        if has_wavelets and not self._had_wavelets:
            self._open_tab("Wavelet levels")
        self._had_wavelets = has_wavelets
