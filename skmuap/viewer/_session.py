"""What one page shows and has selected. Its parts talk to each other only through this."""

import logging
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from .._containers import Decomposition, Segments
from .._runtime import recorded_warnings
from ._traces import Traces
from ._workspace import Sheet, Workspace

_Listener = Callable[..., None]
_Condition = Callable[[], bool]


class Session:
    """Its topics are sheet, units, saved, selection, segments, view, centre, message and busy.

    Where there is no server, "settled" follows each callback.
    """

    sheet: Sheet
    traces: Traces

    def __init__(self, workspace: Workspace, document: Any = None) -> None:
        self.workspace, self.document = workspace, document
        self.unit: int | None = None
        self.firing_s: float | None = None
        self.cursor_s: float | None = None
        self.segmenter: Any = None
        self.segments: Segments | None = None
        self.is_open = self.is_busy = False
        self._listeners: dict[str, list[tuple[_Listener, _Condition]]] = defaultdict(list)
        self._condition: _Condition = lambda: True
        self._behind: dict[_Listener, _Condition] = {}

    @property
    def units(self) -> Decomposition:
        return self.sheet.units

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
        self.tell("message", text, is_error)

    def show(self, sheet: Sheet) -> None:
        self.sheet, self.traces, self.is_open = sheet, Traces(sheet.raw, sheet.units), True
        self.unit = self.firing_s = self.cursor_s = self.segments = None
        self.say(" ".join(sheet.notes))
        for topic in ("sheet", "units", "selection"):
            self.tell(topic)

    def change(self, units: Decomposition, refused: Any = ()) -> None:
        self.sheet.change(units, refused)
        self.refresh()

    def step(self, by: int) -> None:
        self.sheet.step(by)
        self.refresh()

    def refresh(self) -> None:
        self.traces.follow(self.units)
        if self.unit is not None and self.unit >= self.units.n_units:
            self.unit = None
        if self.unit is None or self.firing_s not in self.units.firings[self.unit]:
            self.firing_s = None
        self.tell("units")
        self.tell("selection")

    def select(
        self, unit: int | None, near_s: float | None = None, within_s: float = np.inf
    ) -> None:
        """Select a unit, and with ``near_s`` its nearest firing too."""
        self.unit, self.firing_s = unit, None
        if unit is not None and near_s is not None and len(times := self.units.firings[unit]):
            nearest = float(times[np.abs(times - near_s).argmin()])
            self.firing_s = nearest if abs(nearest - near_s) <= within_s else None
        self.tell("selection")

    def guarded(self, action: Callable[[], None]) -> Callable[..., None]:
        """A callback that shows a failure in the page, and leaves the edits as they were."""

        def attempt() -> None:
            try:
                if self.is_open:
                    self.say("")
                    action()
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

        def end(result: Any, error: Exception | None, notes: list[str]) -> None:
            self.is_busy = False
            self.tell("busy", "", None)
            try:
                if error:
                    raise error
                finish(result)
                if notes:
                    self.say(" ".join(dict.fromkeys(notes)))
            except Exception as failure:
                self._report(failure)

        def whole() -> None:
            try:
                with recorded_warnings() as warned:
                    result = work()
                self.soon(partial(end, result, None, [text for _, text in warned]))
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
        elif self.document.session_context is not None:
            self.document.add_next_tick_callback(callback)

    def _report(self, error: Exception) -> None:
        if not isinstance(error, ValueError | OSError):
            logging.getLogger(__name__).error("The viewer failed.", exc_info=error)
        self.say(str(error) or type(error).__name__, is_error=True)
