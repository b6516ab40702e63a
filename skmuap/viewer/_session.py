"""What one page shows and has selected. Its parts talk to each other only through this."""

import logging
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from bokeh.models import Range1d
from tornado.ioloop import IOLoop

from .._containers import Decomposition, Segments
from .._runtime import recorded_warnings
from ._sheet import Sheet
from ._traces import Traces
from ._version import NEW_UNIT, Version
from ._wording import plainly
from ._workspace import Workspace

_Listener = Callable[..., None]
_Condition = Callable[[], bool]


class Session:
    """The topics for drawing are sheet, units, selection, segments and view. Those for the
    page's state are state, unsaved, message and busy. Centre and tab are requests.

    Where there is no server, "settled" follows each callback.
    """

    sheet: Sheet
    version: Version  # the one that is drawn
    traces: Traces

    def __init__(self, workspace: Workspace, document: Any = None) -> None:
        self.workspace, self.document = workspace, document
        self._loop = None if document is None else IOLoop.current(instance=False)
        self.index = workspace.first_shown
        # Units are held by identity, so that a selection stays true when others come and go.
        self.selected: str | None = None
        self.other = NEW_UNIT
        self.firing_s: float | None = None
        self.cursor_s: float | None = None
        self._is_cursor_newer = False
        self.time: Any = Range1d(0, 1, name="time")  # the stretch in view
        self._token, self._was_unsaved = object(), False
        self.highpass_hz: float | None = None
        self.segmenter: Any = None
        self.segments: Segments | None = None
        self.is_open = self.is_busy = self._has_said = False
        self._reference: Any = None
        self._listeners: dict[str, list[tuple[_Listener, _Condition]]] = defaultdict(list)
        self._condition: _Condition = lambda: True
        self._behind: dict[_Listener, _Condition] = {}
        workspace.pages.add(self)

    @property
    def units(self) -> Decomposition:
        return self.version.measured

    @property
    def unit(self) -> int | None:
        """The selected unit's place among those that are drawn."""
        return None if self.selected is None else self.version.index_of(self.selected)

    @property
    def focus_s(self) -> float | None:
        """The selected firing or the cursor, whichever was set last, while it is in view."""
        time_s = self.cursor_s if self._is_cursor_newer or self.firing_s is None else self.firing_s
        return time_s if time_s is not None and self.is_in_view(time_s) else None

    def is_in_view(self, time_s: float) -> bool:
        return bool(self.time.start <= time_s <= self.time.end)

    def listen(self, topic: str, listener: Callable[..., None]) -> None:
        self._listeners[topic].append((listener, self._condition))

    @contextmanager
    def only_while(self, condition: _Condition) -> Iterator[None]:
        """Listeners that are added inside wait while the condition fails, until ``catch_up``."""
        usual, self._condition = self._condition, condition
        yield
        self._condition = usual

    def catch_up(self) -> None:
        for listener, condition in list(self._behind.items()):
            if condition():
                del self._behind[listener]
                listener()

    def tell(self, topic: str, *details: Any) -> None:
        for listener, condition in self._listeners[topic]:
            if condition():
                listener(*details)
            else:
                self._behind.pop(listener, None)  # they catch up in the order last told
                self._behind[listener] = condition

    def say(self, text: str, is_error: bool = False) -> None:
        self._has_said = True
        self.tell("message", text, is_error)

    def show(self, index: int, sheet: Sheet) -> None:
        version = sheet.now
        self.traces = Traces(sheet.raw, version.measured, self.highpass_hz)
        self.index, self.sheet, self.version, self.is_open = index, sheet, version, True
        self.selected = self.firing_s = self.cursor_s = self.segments = None
        self.other, self._reference = NEW_UNIT, sheet.reference
        self._was_unsaved = sheet.is_unsaved
        self.say(" ".join(sheet.notes + sheet.warnings), is_error=sheet.has_unread_file)
        for topic in ("sheet", "units", "selection", "state"):
            self.tell(topic)

    def show_highpass(self, highpass_hz: float | None) -> None:
        self.traces = Traces(self.sheet.raw, self.units, highpass_hz)
        self.highpass_hz = highpass_hz
        for topic in ("units", "selection"):
            self.tell(topic)

    @contextmanager
    def asking(self) -> Iterator[Sheet]:
        """For a request to the owner. Whatever comes of it, every page then shows its state."""
        try:
            yield self.sheet
        finally:
            self.workspace.announce(self.sheet, author=self)
            self._follow()

    def change(self, version: Version, began_with: Version | None = None) -> None:
        with self.asking() as sheet:
            sheet.change(began_with or self.version, version, self._token)
        self.say(sheet.news_for(self._token))

    def discard(self) -> None:
        with self.asking() as sheet:
            sheet.discard(self.version, self._token)
        self.say(sheet.news_for(self._token))

    def step(self, by: int) -> None:
        with self.asking() as sheet:
            edit = sheet.step(self.version, by)
        self._bring_into_view(edit.edited_s)
        self.say(sheet.news_for(self._token))

    def follow_files(self) -> None:
        if self.is_open:
            try:
                self.workspace.follow_files(self.sheet)
            except (ValueError, OSError) as error:
                self._report(error)
            self.tell("state")  # another viewer may have edited another recording

    def follow_soon(self) -> None:
        def follow() -> None:
            if self.is_open:
                if self.version is not self.sheet.now:
                    self.say(f"Changed elsewhere: {self.sheet.news_for(self._token)}")
                elif self._was_unsaved and not self.sheet.is_unsaved:
                    self.say("Saved in another tab.")
                self._follow()

        self.soon(follow)

    def _follow(self) -> None:
        sheet, self._was_unsaved = self.sheet, self.sheet.is_unsaved
        if self.version is not sheet.now or self._reference is not sheet.reference:
            self.version, self._reference = sheet.now, sheet.reference
            self.traces.follow(self.units)
            if self.selected not in self.version.identities:
                self.selected = None
            if self.other not in self.version.identities:
                self.other = NEW_UNIT
            if self.unit is None or self.firing_s not in self.units.firings[self.unit]:
                self.firing_s = None
            self.tell("units")
            self.tell("selection")
        self.tell("state")

    def select(
        self, unit: int | None, near_s: float | None = None, within_s: float = np.inf
    ) -> None:
        """Select the unit that is drawn in this place, and with ``near_s`` its nearest firing."""
        self.selected = None if unit is None else self.version.identities[unit]
        self.firing_s = None
        if unit is not None and near_s is not None and len(times := self.units.firings[unit]):
            nearest = float(times[np.abs(times - near_s).argmin()])
            self.firing_s = nearest if abs(nearest - near_s) <= within_s else None
        self._is_cursor_newer = False
        self._bring_into_view(self.firing_s)
        self.tell("selection")

    def place_cursor(self, time_s: float) -> None:
        self.cursor_s = min(max(time_s, 0), self.units.recording.duration_s)
        self._is_cursor_newer = True
        self._bring_into_view(self.cursor_s)
        self.tell("selection")

    def _bring_into_view(self, time_s: float | None) -> None:
        if time_s is not None and not self.is_in_view(time_s):
            self.tell("centre", time_s)

    def guarded(
        self, action: Callable[[], None], keeps_message: bool = False
    ) -> Callable[..., None]:
        """A callback that shows a failure in the page, and leaves the edits as they were."""

        def attempt() -> None:
            try:
                if self.is_open:
                    self._has_said = keeps_message
                    action()
                    if not self._has_said:  # not beforehand, as each text lays the page out anew
                        self.say("")
            except Exception as error:
                self._report(error)

        # Panel calls back without Bokeh's lock on the page, which the figures need.
        return lambda _event=None: self.soon(attempt)

    def run(self, title: str, work: Callable[[], Any], finish: Callable[[Any], None]) -> None:
        """Do long work, in a thread where there is a server, so that the page stays alive."""
        if self.is_busy:
            raise ValueError("Other work is still running. Wait until it has finished.")
        self.is_busy = True
        self.tell("busy", title, None)
        if self.document is None:
            self.tell("settled")  # the work is about to hold the kernel

        def end(result: Any, error: Exception | None, notes: list[str]) -> None:
            self.say("")
            try:
                if error:
                    raise error
                finish(result)
                if notes:
                    self.say(" ".join(dict.fromkeys(notes)))
            except Exception as failure:
                self._report(failure)
            self.is_busy = False
            self.tell("busy", "", None)

        def whole() -> None:
            try:
                with recorded_warnings() as warned:
                    result = work()
                self.soon(partial(end, result, None, [plainly(text) for _, text in warned]))
            except Exception as error:
                self.soon(partial(end, None, error, []))

        if self.document is None:
            whole()
        else:
            threading.Thread(target=whole, daemon=True).start()

    def soon(self, callback: Callable[[], None]) -> None:
        """Call from any thread, once the page may be changed."""
        if self.document is None:
            callback()
            self.tell("settled")
        elif self._loop is None:
            self._on_next_tick(callback)
        else:  # Panel drops what another thread adds to a document while it serves the page
            self._loop.add_callback(self._on_next_tick, callback)

    def _on_next_tick(self, callback: Callable[[], None]) -> None:
        if self.document.session_context is not None:
            self.document.add_next_tick_callback(callback)

    def _report(self, error: Exception) -> None:
        if isinstance(error, ValueError | OSError):
            self.say(plainly(error), is_error=True)
        else:
            logging.getLogger(__name__).error("The viewer failed.", exc_info=error)
            self.say("That failed unexpectedly. Python has printed the details.", is_error=True)
