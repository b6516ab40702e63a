"""A page keeps asking whether Python still answers, and says so where it does not.

Only the browser can tell that the command was killed, or that Python is busy with any slow step.
"""

from typing import Any

from bokeh.models import CustomJS

from ._session import Session
from ._status import ALARM_STYLE

_WATCH = """
if (cb_obj.is_watching) return
cb_obj.is_watching = true
const [WORKING_MS, SILENT_MS, AFTER_INPUT_MS, QUICK_MS, USUAL_MS] = [300, 10000, 1500, 150, 1500]
const page = cb_context.index.find_one(cb_obj).root.el
const notice = document.createElement("div")
notice.className = "notice"
notice.setAttribute("role", "status")
page.before(notice)
let asked = null, asked_at = 0, input_at = 0, shown = "", is_over = false

const show = (text, style = "") => {
  if (text == shown) return
  notice.textContent = shown = text
  notice.style.cssText = text && `font: 13px sans-serif; z-index: 9; ${style}`
}
const end = (text) => {
  is_over = page.inert = true
  page.style.opacity = 0.35
  show(text, alarm_style)
}
cb_obj.document.on_event("connection_lost", () => end(texts.lost))
answer.properties.tags.change.connect(() => {
  const [, token, missed_some] = answer.tags
  if (is_over || token != asked) return
  asked = null
  missed_some ? end(texts.behind) : show("")
})
for (const kind of ["pointerup", "keydown", "change"]) {
  window.addEventListener(kind, () => { input_at = performance.now() }, true)
}
setInterval(() => {
  const now = performance.now(), waited = now - asked_at
  if (is_over || !page.isConnected || document.hidden) return
  if (asked != null) {
    if (waited > SILENT_MS) show(texts.silent, alarm_style)
    else if (waited > WORKING_MS) show("Working…", working_style)
  } else if (waited > (now - input_at < AFTER_INPUT_MS ? QUICK_MS : USUAL_MS)) {
    const box = page.getBoundingClientRect()
    if (box.bottom <= 0 || box.top >= innerHeight) return  // leave an unseen notebook's kernel idle
    asked = Math.random()
    asked_at = now
    question.tags = [answer.tags[0], asked]
  }
}, 50)
"""
_TEXTS = {
    "lost": "This page is out of date, because it has lost its connection to skmuap. If the "
    "command still runs, reload the page. If not, start it again, and open the new address that it "
    "prints. Edits come back, if their folder could be written.",
    "behind": "This page is out of date. Run its cell again; edits come back from their drafts.",
    "silent": "Python does not answer, so this page may be out of date. It is busy, or it has "
    "stopped. Start the viewer again, and the edits that have drafts come back.",
}
_WORKING_STYLE = (
    "position: absolute; margin: 42px 0 0 215px; padding: 3px 12px; border-radius: 12px; "
    "background: #0072B2; color: white"
)


class Pulse:
    """Answers are numbered, so a page that has missed some, as after a reload, is found out."""

    def __init__(self, session: Session, plot: Any) -> None:
        self._session = session
        self._question, self._answer = (CustomJS(code="", tags=[0, None]) for _ in range(2))
        self._question.on_change("tags", lambda attr, old, new: session.soon(self._reply))
        # In a notebook, Panel drops that callback if the question arrives together with a click.
        session.listen("settled", self._reply)
        styles = {"alarm_style": ALARM_STYLE, "working_style": _WORKING_STYLE}
        shared = {"question": self._question, "answer": self._answer, "texts": _TEXTS}
        plot.js_on_change("inner_width", CustomJS(args=shared | styles, code=_WATCH))
        if session.document is not None:  # it would not be sent what it missed meanwhile
            session.document.config.reconnect_session = False

    def _reply(self) -> None:
        (last_heard, token), (count, answered, *_) = self._question.tags, self._answer.tags
        if token != answered:
            self._answer.tags = [count + 1, token, last_heard != count]
            self._session.follow_files()
