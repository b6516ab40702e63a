"""The buttons that edit the units, and those that lead to the next place to look at."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn

from .._messages import counted
from ..plotting._style import unit_name
from ._doubts import Place, disagreements, doubtful_places
from ._keys import REPEATS
from ._session import Session
from ._version import NEW_UNIT, SNAP_MS

_NUDGE_S = 0.0001


class Correcting:
    def __init__(self, session: Session) -> None:
        self.session, self._last_place = session, Place(-1.0, "")
        self.selection = pn.widgets.StaticText(
            css_classes=["selection"], margin=(3, 5), height=38, width=280
        )
        self.other = pn.widgets.Select(
            label="Other unit", options={"A new unit": NEW_UNIT}, width=135, margin=(3, 5)
        )
        self.other.param.watch(lambda _: session.soon(self._choose_other), "value")
        self.keys: dict[str, Any] = {
            "a": self.add,
            "d": self.delete,
            "n": self.next_doubt,
            "c": lambda: session.tell("tab", "Close-up"),
            "r": self.next_disagreement,
            "p": lambda: self.next_doubt(backwards=True),
        }
        self.layout = pn.Column(
            self.selection,
            self._buttons(
                {"Next doubt (n)": self.next_doubt, "Previous (p)": self.keys["p"]}, repeats=True
            ),
            self._buttons({"Add firing (a)": self.add, "Delete firing (d)": self.delete}),
            self._buttons(
                {"Move to cursor": self._move, "Start a new unit": lambda: self.add(new=True)}
            ),
            self._buttons(
                {"0.1 ms earlier": lambda: self._nudge(-1), "0.1 ms later": lambda: self._nudge(1)},
                repeats=True,
            ),
            self._buttons({"Superposition close-up (c)": self.keys["c"]}, width=280),
            self.other,
            self._buttons({"Reassign firing": self._reassign, "Merge units": self._merge}),
            self._buttons({"Split unit": self._split, "Drop unit": self._drop}),
            self._buttons({"Let the decomposer finish": self._finish}, width=280),
            pn.widgets.StaticText(
                value="Click a number to select that firing. Click the signal to place the cursor. "
                "Drag to pan, and scroll to zoom. Scroll over the µV axis to zoom the size.",
                width=280,
                margin=5,
                styles={"color": "#666666"},
            ),
        )
        session.listen("selection", self._list_units)
        session.listen("selection", self._describe)

    def add(self, new: bool = False) -> None:
        session, unit, time_s = self.session, NEW_UNIT if new else self._unit(), self._cursor()
        session.change(session.version.add(unit, time_s))
        self._select(unit, time_s)

    def delete(self) -> None:
        self.session.change(self.session.version.delete(*self._firing()))

    def next_doubt(self, backwards: bool = False) -> None:
        traces = self.session.traces
        self._visit(doubtful_places(traces.shown, traces.residual), backwards)

    def next_disagreement(self) -> None:
        if self.session.sheet.reference is None:
            raise ValueError("There is no reference yet. Load one under Files.")
        self._visit(disagreements(self.session.units, self.session.sheet.reference)[0])

    def _visit(self, places: list[Place], backwards: bool = False) -> None:
        session = self.session
        if not places:
            session.say("There is no such place.")
            return
        # Several may share a time, so the last one's reason says where among them we are.
        now = -1.0 if session.cursor_s is None else session.cursor_s
        here = now, self._last_place.reason if now == self._last_place.time_s else ""
        places = sorted(places, key=lambda place: place[:2])
        index = (
            sum(p[:2] < here for p in places) - 1
            if backwards
            else sum(p[:2] <= here for p in places)
        )
        place = self._last_place = places[index := index % len(places)]
        session.tell("centre", place.time_s)
        session.place_cursor(place.time_s)
        session.select(place.unit, place.time_s, within_s=0.001)
        session.say(f"{index + 1} of {len(places)}: {place.reason}, at {place.time_s:.3f} s.")

    def _move(self) -> None:
        self._move_to(self._cursor(), SNAP_MS)

    def _nudge(self, direction: int) -> None:
        self._move_to(self._firing()[1] + direction * _NUDGE_S, 0)

    def _move_to(self, to_s: float, snap_ms: float) -> None:
        session, (unit, time_s) = self.session, self._firing()
        session.change(session.version.move(unit, time_s, to_s, snap_ms))
        self._select(unit, to_s)

    def _reassign(self) -> None:
        session, (unit, time_s), other = self.session, self._firing(), self.session.other
        session.change(session.version.reassign(unit, time_s, other))
        self._select(other, time_s)

    def _merge(self) -> None:
        session, unit = self.session, self._unit()
        if session.other == NEW_UNIT:
            raise ValueError("Choose the unit to merge with under “Other unit”.")
        session.change(session.version.merge(unit, session.other))

    def _split(self) -> None:
        self.session.change(self.session.version.split(self._unit()))

    def _drop(self) -> None:
        self.session.change(self.session.version.drop(self._unit()))

    def _finish(self) -> None:
        session, before = self.session, self.session.version
        session.run("Decomposing", before.finish, partial(session.change, began_with=before))

    def _select(self, unit: str, near_s: float) -> None:
        """After an edit, a unit that it started is the last."""
        version = self.session.version
        self.session.select(-1 if unit == NEW_UNIT else version.index_of(unit), near_s)

    def _unit(self) -> str:
        if self.session.selected is None:
            raise ValueError("Select a unit first: click its number or its template.")
        return self.session.selected

    def _firing(self) -> tuple[str, float]:
        remedy = "Select a firing first: click its number above the signal."
        time_s = self._in_view(self.session.firing_s, "The selected firing", remedy)
        return self._unit(), time_s

    def _cursor(self) -> float:
        remedy = "Place the cursor first: click the signal."
        return self._in_view(self.session.cursor_s, "The cursor", remedy)

    def _in_view(self, time_s: float | None, what: str, remedy: str) -> float:
        """Every edit of a firing takes its times from here, so none lands out of sight."""
        if time_s is None:
            raise ValueError(remedy)
        if not self.session.is_in_view(time_s):
            raise ValueError(f"{what}, at {time_s:.3f} s, is out of view. {remedy}")
        return time_s

    def _choose_other(self) -> None:
        session = self.session
        if session.is_open and self.other.value != session.other:
            session.other = self.other.value
            session.tell("selection")
            if session.other != NEW_UNIT:
                session.tell("tab", "Pairs")

    def _list_units(self) -> None:
        version = self.session.version
        options = {version.name_of(unit): unit for unit in version.identities}
        options["A new unit"] = NEW_UNIT
        if (options, self.session.other) != (self.other.options, self.other.value):
            self.other.param.update(options=options, value=self.session.other)

    def _describe(self) -> None:
        session, text = self.session, "Nothing is selected."
        if session.unit is not None:
            text = (
                f"{unit_name(session.unit)} has "
                f"{counted(len(session.units.firings[session.unit]), 'firing')}."
            )
        if session.firing_s is not None:
            text += f" The one at {session.firing_s:.4f} s is selected."
        self.selection.value = text

    def _buttons(
        self, actions: dict[str, Callable[..., None]], width: int = 135, repeats: bool = False
    ) -> Any:
        look = {"width": width, "margin": (3, 5), "css_classes": [REPEATS] * repeats}
        return pn.Row(
            *(
                pn.widgets.Button(label=name, on_click=self.session.guarded(action), **look)
                for name, action in actions.items()
            )
        )
