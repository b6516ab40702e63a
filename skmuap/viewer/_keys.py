"""What only the browser can do: hear keys, tell a double click, and warn before closing."""

from collections.abc import Callable, Mapping
from typing import Any

from bokeh.events import MouseEnter, MouseLeave
from bokeh.models import CustomJS

# The class of a button that is meant to be clicked in quick succession. Others take one click.
REPEATS = "repeats"
# A notebook has its own keys, so there ours count only while the pointer is over the signal.
_LISTEN = """
if (cb_obj.is_listening) return
cb_obj.is_listening = true
const page = cb_context.index.find_one(cb_obj).root.el
const within = (event, kind) => event.composedPath().some((each) => each.matches?.(kind))
let count = 0
window.addEventListener("keydown", (event) => {
  const target = event.composedPath()[0], is_command = event.ctrlKey || event.metaKey
  const takes_text = "input:not([type=checkbox], [type=file]), textarea"
  const is_typing = target.matches?.(takes_text) && !within(event, ".code")
  if (is_typing && !(is_command && event.key == "s")) return
  if (event.altKey || !(is_whole_page || cb_obj.is_hovered)) return
  if (!keys.includes(event.key) || is_command && !"zys".includes(event.key)) return
  event.preventDefault()
  event.stopPropagation()
  if (!(event.repeat && "ads".includes(event.key))) pressed.tags = [event.key, ++count]
}, true)
page.addEventListener("click", (event) => {
  if (event.detail > 1 && within(event, "button") && !within(event, ".repeats")) {
    event.stopPropagation()
  }
}, true)
page.addEventListener("beforeinput", (event) => {
  if (within(event, ".code")) event.preventDefault()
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
