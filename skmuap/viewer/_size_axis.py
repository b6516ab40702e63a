"""The µV axes of the signal and the residual. The browser fits them, so the export has it too."""

from typing import Any

from bokeh.models import CustomJS, Range1d

SIZE_BUTTONS = {"Taller": 2.0, "Flatter": 0.5}
_MOST_GAIN = 1024

_FIT = """
const {x, signal, residual} = lines.data
if (!x.length) return
// A point of a wide view stands for a bin, which may reach into an unusable stretch.
const slack = 4 * (x[x.length - 1] - x[0]) / x.length
const {left, right} = faults.data
let usable = [], next = 0
for (let i = 0; i < x.length; i++) {
  while (next < left.length && right[next] + slack < x[i]) next++
  if (next == left.length || x[i] < left[next] - slack) usable.push(i)
}
if (!usable.length) usable = [...x.keys()]
let low = -1, high = 1, left_over = 1
for (const i of usable) {
  low = Math.min(low, signal[i])
  high = Math.max(high, signal[i])
  left_over = Math.max(left_over, Math.abs(residual[i]))
}
// A scale changes only when it fits badly, so that it stays still during most pans.
const was = lines.fitted?.signal == gain.tags[0] ? lines.fitted : {}
const fit = (old, start, end, least = 0) => {
  const span = Math.max(end - start, least), margin = (1.24 * span - (end - start)) / 2
  const fits = old && start >= old.start && end <= old.end && span >= 0.45 * (old.end - old.start)
  return fits ? old : {start: start - margin, end: end + margin}
}
const own = fit(was.own, low, high)
// The residual's figure is lower. It has about the same µV per pixel, unless that would cut it off.
const rest = fit(was.rest, -left_over, left_over, 0.35 * (own.end - own.start))
lines.fitted = {signal: gain.tags[0], own, rest}
for (const [range, {start, end}] of [[height, own], [residual_height, rest]]) {
  range.setv({start: start / gain.end, end: end / gain.end})
}
"""
_ZOOM = "gain.end = Math.min(Math.max(gain.end * factor, 1 / most), most)"
_LISTEN = f"""
if (cb_obj.has_wheel) return
cb_obj.has_wheel = true
const view = cb_context.index.find_one(cb_obj)
view.el.addEventListener("wheel", (event) => {{
  const is_on_axis = event.clientX - view.el.getBoundingClientRect().x < view.frame.bbox.left
  if (!is_on_axis && !event.shiftKey) return
  event.preventDefault()
  event.stopPropagation()
  const factor = Math.exp(-(event.deltaY || event.deltaX) / 500)
  {_ZOOM}
}}, {{capture: true, passive: false}})
"""


class SizeAxis:
    """Fits the usable signal in ``lines``, times the user's gain. ``faults`` are not usable."""

    def __init__(self, lines: Any, faults: Any) -> None:
        self.height, self.residual_height = (Range1d(-1, 1, syncable=False) for _ in range(2))
        # Its end is the gain, and its tag counts the signals that were shown.
        self._gain: Any = Range1d(0, 1, tags=[0])
        heights = {"height": self.height, "residual_height": self.residual_height}
        shared = {"lines": lines, "faults": faults, "gain": self._gain}
        self._fit = CustomJS(args=heights | shared, code=_FIT)
        lines.js_on_change("data", self._fit)
        for name in ("end", "tags"):
            self._gain.js_on_change(name, self._fit)

    def attach(self, plot: Any) -> None:
        """Let scrolling over this figure's axis zoom."""
        listen = CustomJS(args={"gain": self._gain, "most": _MOST_GAIN}, code=_LISTEN)
        plot.js_on_change("inner_width", self._fit, listen)

    def fit_anew(self) -> None:
        self._gain.update(end=1, tags=[self._gain.tags[0] + 1])

    def zoom(self, factor: float) -> None:
        self._gain.end = min(max(self._gain.end * factor, 1 / _MOST_GAIN), _MOST_GAIN)

    def zooming(self, factor: float) -> CustomJS:
        """Return the same zoom for a page with no server."""
        return CustomJS(args={"gain": self._gain, "factor": factor, "most": _MOST_GAIN}, code=_ZOOM)
