"""Saving or discarding the edits, and loading a reference."""

import io
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import panel as pn

from .._messages import Message, counted, message_of
from .._runtime import recorded_warnings
from ..datasets._annotated import SAVED_ENDINGS, saved_name
from ..io._annotations import annotation_bytes
from ..io._fitting import read_firings_of
from ._doubts import disagreements
from ._keys import REPEATS
from ._session import Session
from ._status import as_html, text_pane
from ._wording import plainly


class Files:
    def __init__(self, session: Session, next_disagreement: Callable[[], None]) -> None:
        self.session = session
        look: dict[str, Any] = {"width": 280, "margin": 5}
        formats = dict(zip(("EMGLAB (.eaf)", "CSV"), SAVED_ENDINGS, strict=True))
        self.format = pn.widgets.Select(label="Save as", options=formats, **look)
        self.format.param.watch(self._withdraw_question, "value")
        self.replace = pn.widgets.Button(
            label="Replace the file (s)", color="danger", visible=False
        )
        self.replace.param.update(
            height=26, margin=(0, 10, 0, 0), stylesheets=[".bk-btn { padding: 0 12px; }"]
        )
        self.replace.on_click(session.guarded(self.save_or_agree))
        self.upload = pn.widgets.FileInput(accept=".eaf,.ann,.csv,.txt", **look)
        self.upload.param.watch(session.guarded(self._load_reference), "value")
        self.score = text_pane("", "score", **look)
        self.download = pn.widgets.FileDownload(
            label="Download a copy", callback=self._copy, filename="units.eaf", **look
        )
        discard = pn.widgets.Button(label="Discard the unsaved edits", **look)
        discard.on_click(session.guarded(session.discard))
        workspace, notes = session.workspace, session.workspace.notes
        self.layout = pn.Column(
            self.format,
            text_pane("" if workspace.is_blind else f"Files go into {workspace.folder}", **look),
            self.download,
            discard,
            text_pane("Compare with a reference:", **look),
            self.upload,
            self.score,
            pn.widgets.Button(
                label="Next disagreement (r)",
                on_click=session.guarded(next_disagreement),
                css_classes=[REPEATS],
                **look,
            ),
            text_pane("\n".join(notes), "notes", **look),
        )
        session.listen("units", self._withdraw_question)
        session.listen("message", self._withdraw_question)
        session.listen("units", self._compare)
        session.listen("sheet", self.upload.clear)  # its file was another recording's

    def save_or_agree(self) -> None:
        self.save(replaces=self.replace.visible)

    def save(self, replaces: bool = False) -> None:
        session, describe = self.session, self.session.workspace.describe
        assert session.sheet.store is not None
        existing = session.sheet.store.saved_paths()
        if existing and not replaces:
            session.say(f"Nothing was saved yet: {describe(existing)} already exists.", True)
            self.replace.visible = True
            return
        self._withdraw_question()
        with session.asking() as sheet:
            paths = sheet.save(session.version, self.format.value)
        session.say(f"Saved {describe(paths)}.")

    def _copy(self) -> io.BytesIO:
        """Under the name that Save gives, so that it can be put into the folder later."""
        version = self.session.version
        self.download.filename = saved_name(self.session.sheet.raw, SAVED_ENDINGS[0])
        return io.BytesIO(annotation_bytes(".eaf", version.units, version.deleted_s))

    def _withdraw_question(self, *_: Any) -> None:
        self.replace.visible = False

    def _load_reference(self) -> None:
        if not self.upload.value:
            return
        # The browser sends the content, so no path of the user's choice is ever opened.
        name = (
            re.sub(r"[^\w.\- ]", "_", str(self.upload.filename))[-100:].lstrip(".") or "reference"
        )
        with tempfile.TemporaryDirectory() as folder, recorded_warnings() as notes:
            Path(folder, name).write_bytes(self.upload.value)
            try:
                trains = read_firings_of(Path(folder, name), self.session.sheet.raw)
            except ValueError as error:
                raise ValueError(Message(message_of(error).cause, path=name)) from error
        with self.session.asking() as sheet:
            sheet.compare_with(trains)
        self.session.say(" ".join(plainly(text) for _, text in notes))

    def _compare(self) -> None:
        reference, text = self.session.sheet.reference, ""
        if reference is not None:
            places, accuracy = disagreements(self.session.units, reference)
            text = (
                f"The mean accuracy is {accuracy:.3f}, with "
                f"{counted(len(places), 'disagreement')}. Triangles mark the reference's firings."
            )
        self.score.object = as_html(text)
