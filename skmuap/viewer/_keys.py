"""The two things that only the browser can do: hear keys, and warn before the page closes."""

from collections.abc import Callable, Mapping
from typing import Any

from bokeh.events import MouseEnter, MouseLeave
from bokeh.models import CustomJS

# A notebook has its own keys, so there ours count only while the pointer is over the signal.
_LISTEN = """
if (cb_obj.is_listening) return
cb_obj.is_listening = true
let count = 0
window.addEventListener("keydown", (event) => {
  const target = event.composedPath()[0]
  const takes_text = "input:not([type=checkbox], [type=file]), textarea, select"
  const is_in_bar = event.composedPath().some((each) => each.matches?.(".recording, .highpass"))
  if (target.matches?.(takes_text) && !is_in_bar) return
  if (event.altKey || !(is_whole_page || cb_obj.is_hovered)) return
  if ((event.ctrlKey || event.metaKey) && !"zys".includes(event.key)) return
  if (!keys.includes(event.key) || target.matches?.("[role=slider]") && event.key.length > 1) return
  event.preventDefault()
  event.stopPropagation()
  pressed.tags = [event.key, ++count]
}, true)
window.addEventListener("beforeunload", (event) => {
  if (unsaved.tags.length) event.preventDefault()
})
"""


class Keys:
    def __init__(
        self, plot: Any, actions: Mapping[str, Callable[[], None]], is_whole_page: bool
    ) -> None:
        self._pressed, self._unsaved = CustomJS(code=""), CustomJS(code="")
        self._pressed.on_change("tags", lambda attr, old, new: actions[new[0]]())
        shared = {"pressed": self._pressed, "unsaved": self._unsaved, "keys": list(actions)}
        plot.js_on_change(
            "inner_width", CustomJS(args=shared | {"is_whole_page": is_whole_page}, code=_LISTEN)
        )
        for event, value in [(MouseEnter, "true"), (MouseLeave, "false")]:
            plot.js_on_event(event, CustomJS(code=f"cb_obj.origin.is_hovered = {value}"))

    def warn_on_leaving(self, is_needed: bool) -> None:
        self._unsaved.tags = ["unsaved"] if is_needed else []
