"""A widget for each parameter of a step."""

import ast
from collections.abc import Callable
from typing import Any

import panel as pn
from sklearn.base import BaseEstimator, clone

_HIDDEN = ("fs", "n_jobs")
_CHOICES = {
    "polarity": ["both", "positive", "negative"],
    "effort": ["quick", "standard", "thorough", "exhaustive"],
    "rhythm": ["steady", "any"],
    "wavelet": ["haar", "db2", "db3", "db4", "db6", "db8", "sym4"],
}
# The two that Ťupa's interface is built around, as (start, end, step).
_SLIDERS = {
    ("MultiscalePeakSegmenter", "threshold"): (0.05, 1.0, 0.05),
    ("MultiscalePeakSegmenter", "level"): (1, 6, 1),
}


class ParameterForm:
    def __init__(self, step: Any, changed: Callable[..., None]) -> None:
        self._step = step
        self._widgets = {
            name: _widget(type(step).__name__, name, value)
            for name, value in step.get_params().items()
            if name not in _HIDDEN and not isinstance(value, BaseEstimator)
        }
        for widget in self._widgets.values():
            widget.param.watch(
                changed, "value_throttled" if "Slider" in type(widget).__name__ else "value"
            )
        sliders_first = sorted(
            self._widgets.values(), key=lambda w: "Slider" not in type(w).__name__
        )
        self.layout = pn.GridBox(*sliders_first, ncols=2)

    def step(self) -> Any:
        values = {name: _value(widget) for name, widget in self._widgets.items()}
        step = clone(self._step).set_params(**values)
        step.check_parameters()
        return step


def _widget(kind: str, name: str, value: Any) -> Any:
    look = {"label": name.replace("clusterer__", ""), "width": 135, "margin": (3, 5)}
    if (kind, name) in _SLIDERS:
        start, end, step = _SLIDERS[kind, name]
        slider = pn.widgets.IntSlider if isinstance(value, int) else pn.widgets.FloatSlider
        return slider(start=start, end=end, step=step, value=value, css_classes=[name], **look)
    if isinstance(value, bool):
        return pn.widgets.Checkbox(value=value, **look)
    if name in _CHOICES:
        return pn.widgets.Select(
            options=list(dict.fromkeys([*_CHOICES[name], value])), value=value, **look
        )
    # Also for numbers: a number field drops a decimal comma, and changes as one scrolls over it.
    return pn.widgets.TextInput(value=value if isinstance(value, str) else repr(value), **look)


def _value(widget: Any) -> Any:
    if isinstance(widget, pn.widgets.TextInput):
        text = widget.value.strip()
        if "," in text and not text.startswith(("(", "[")):
            raise ValueError(f"{widget.label} takes no comma; got {text}. Decimals need a point.")
        try:
            return ast.literal_eval(text)
        except (ValueError, SyntaxError, RecursionError):
            return text  # a word such as auto; the step refuses any other
    return round(widget.value, 10) if isinstance(widget.value, float) else widget.value
