"""The line of messages, and the progress of long work."""

import html
from typing import Any

import panel as pn

from ._session import Session


def as_html(text: str) -> str:
    """Names and messages hold users' text, which must stay text."""
    return html.escape(text).replace("\n", "<br>")


def text_pane(text: str, name: str = "text", **look: Any) -> Any:
    styles = {"overflow-wrap": "anywhere", "overflow-y": "auto"}
    return pn.pane.HTML(as_html(text), css_classes=[name], disable_math=True, styles=styles, **look)


class Status:
    def __init__(self, session: Session) -> None:
        self.text = text_pane("", "message", sizing_mode="stretch_width", height=36, margin=(2, 10))
        self.bar = pn.indicators.Progress(visible=False, width=140, align="center")
        session.listen("message", self._say)
        session.listen("busy", self._work)

    def _say(self, text: str, is_error: bool) -> None:
        shown = as_html(text)
        self.text.object = f'<b style="color:#B00020">{shown}</b>' if is_error else shown

    def _work(self, title: str, share: float | None) -> None:
        self.bar.param.update(visible=bool(title), value=-1 if share is None else int(100 * share))
        self._say(f"{title}…" if title else "", False)
