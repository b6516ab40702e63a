"""The line of messages, and the progress of long work."""

import html
from typing import Any

import panel as pn

from .._messages import in_brief
from ._session import Session

ALARM_STYLE = "background: #B00020; color: white; padding: 6px 10px; font-weight: bold"
DOUBT_STYLE = "background: #FFF6E0; border-left: 4px solid #E69F00; padding: 2px 6px"


def as_html(text: str) -> str:
    """Names and messages hold users' text, which must stay text."""
    return html.escape(text).replace("\n", "<br>")


def text_pane(text: str, name: str = "text", **look: Any) -> Any:
    styles = {"overflow-wrap": "anywhere", "overflow-y": "auto"}
    return pn.pane.HTML(as_html(text), css_classes=[name], disable_math=True, styles=styles, **look)


class Status:
    def __init__(self, session: Session) -> None:
        self._session, self._folder_trouble = session, session.workspace.folder_trouble()
        wide = {"sizing_mode": "stretch_width"}
        # Of a fixed height, so that a long message moves nothing under the pointer.
        self.text = text_pane("", "message", margin=(0, 5, 0, 0), height=36, **wide)
        self.doubts = text_pane("", "doubts", margin=(0, 5), width=290)
        self.bar = pn.indicators.Progress(visible=False, width=140, margin=(4, 10, 0, 0))
        self.alarm = text_pane("", "alarm", margin=0, **wide)
        session.listen("units", self._show_doubts)
        session.listen("state", self._show_trouble)
        session.listen("message", self._say)
        session.listen("busy", self._work)

    def _say(self, text: str, is_error: bool) -> None:
        shown = as_html(text)
        self.text.object = f'<b style="color:#B00020">{shown}</b>' if is_error else shown

    def _work(self, title: str, share: float | None) -> None:
        self.bar.param.update(visible=bool(title), value=-1 if share is None else int(100 * share))
        if title:
            self._say(f"{title}…", False)

    def _show_doubts(self) -> None:
        text = as_html("\n".join(self._session.sheet.doubts(self._session.version)))
        self.doubts.object = text and f'<div style="{DOUBT_STYLE}">{text}</div>'

    def _show_trouble(self) -> None:
        """Unlike a message, this stays for as long as it is true."""
        workspace = self._session.workspace
        if self._folder_trouble:
            self._folder_trouble = workspace.folder_trouble()
        text = self._folder_trouble
        if troubles := workspace.draft_troubles():
            names = in_brief([workspace.names[index] for index in troubles])
            text = (
                f"Your edits of {names} are not on disk. {next(iter(troubles.values()))} The "
                "viewer keeps trying. Under Files, you can download a copy."
            )
        self.alarm.object = f'<div style="{ALARM_STYLE}">{as_html(text)}</div>' if text else ""
