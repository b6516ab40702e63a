"""Saving the units, and loading a reference."""

import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import panel as pn

from .._runtime import recorded_warnings
from ..datasets._annotated import SAVED_ENDINGS
from ..io import read_annotations
from ._doubts import disagreements
from ._session import Session
from ._status import as_html, text_pane


class Files:
    def __init__(self, session: Session, next_disagreement: Callable[[], None]) -> None:
        self.session = session
        self._asked_about: Path | None = None
        look: dict[str, Any] = {"width": 280, "margin": 5}
        formats = dict(zip(("EMGLAB (.eaf)", "CSV"), SAVED_ENDINGS, strict=True))
        self.format = pn.widgets.Select(label="Save as", options=formats, **look)
        self.format.param.watch(lambda _: self._withdraw_question(), "value")
        self.replace = pn.widgets.Button(label="Replace the file", color="danger", visible=False)
        self.replace.on_click(session.guarded(lambda: self.save(replace=True)))
        self.upload = pn.widgets.FileInput(accept=".eaf,.ann,.csv,.txt", **look)
        self.upload.param.watch(session.guarded(self._load_reference), "value")
        self.score = text_pane("", "score", **look)
        notes = session.workspace.notes
        self.layout = pn.Column(
            self.format,
            text_pane(f"Files go into {session.workspace.folder}", **look),
            text_pane("Compare with a reference:", **look),
            self.upload,
            self.score,
            pn.widgets.Button(
                label="Next disagreement (r)", on_click=session.guarded(next_disagreement), **look
            ),
            text_pane("\n".join(notes), "notes", **look),
        )
        session.listen("units", self._withdraw_question)
        session.listen("units", self._compare)

    def save(self, replace: bool = False) -> None:
        session = self.session
        path = session.workspace.path_of(session.sheet, self.format.value)
        if path.exists() and not (replace and path == self._asked_about):
            self._asked_about, self.replace.visible = path, True
            raise ValueError(f"{path.name} already exists. Nothing was saved yet.")
        session.sheet.save(path)
        self._withdraw_question()
        session.tell("saved")
        others = [session.workspace.path_of(session.sheet, ending) for ending in SAVED_ENDINGS]
        twins = [other.name for other in others if other != path and other.exists()]
        session.say(f"Saved {path}." + "".join(f" {name} is older; delete it." for name in twins))

    def _withdraw_question(self) -> None:
        self._asked_about, self.replace.visible = None, False

    def _load_reference(self) -> None:
        if self.upload.value is None:
            return
        # The browser sends the content, so no path of the user's choice is ever opened.
        name = (
            re.sub(r"[^\w.\- ]", "_", str(self.upload.filename))[-100:].lstrip(".") or "reference"
        )
        with tempfile.TemporaryDirectory() as folder, recorded_warnings() as notes:
            Path(folder, name).write_bytes(self.upload.value)
            try:
                trains = read_annotations(Path(folder, name))
            except ValueError as error:
                raise ValueError(str(error).replace(str(Path(folder, name)), name)) from error
        self.session.sheet.compare_with(trains)
        self.session.refresh()
        self.session.say(" ".join(text for _, text in notes))

    def _compare(self) -> None:
        reference, text = self.session.sheet.reference, ""
        if reference is not None:
            places, accuracy = disagreements(self.session.units, reference)
            text = (
                f"The mean accuracy is {accuracy:.3f}, with {len(places)} disagreements. "
                "Triangles mark the reference's firings."
            )
        self.score.object = as_html(text)
