"""Checks of parameter values, with messages that say what would be accepted."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._messages import Argument, Message


def check_number(
    name: str | Argument,
    value: Any,
    *,
    zero: bool = False,
    at_most: float = math.inf,
    also: Sequence[str | None] = (),
) -> None:
    """Require a finite positive number (or ``zero``), or one of the values in ``also``."""
    if (value is None or isinstance(value, str)) and value in also:
        return
    is_number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not (is_number and (value > 0 or (zero and value == 0)) and value <= at_most):
        wanted = "a number of 0 or more" if zero else "a positive number"
        wanted += f" of at most {at_most:g}" if at_most < math.inf else ""
        wanted += "".join(f", or {option!r}" for option in also)
        raise ValueError(Message(name, f" must be {wanted}; got {value!r}."))


def check_integer(
    name: str | Argument, value: Any, *, at_least: int = 1, at_most: float = math.inf
) -> None:
    is_integer = isinstance(value, Integral) and not isinstance(value, bool)
    if not (is_integer and at_least <= value <= at_most):
        wanted = f"at most {at_most}" if is_integer and value > at_most else f"at least {at_least}"
        raise ValueError(Message(name, f" must be an integer of {wanted}; got {value!r}."))


def check_choice(name: str | Argument, value: Any, options: Sequence[Any]) -> None:
    if not any(value is option or value == option for option in options):
        known = ", ".join(map(repr, options))
        raise ValueError(Message(name, f" must be one of {known}; got {value!r}."))


def check_selection(name: str, values: Any, options: Sequence[str]) -> None:
    chosen = list(values) if isinstance(values, list | tuple) else []
    if not chosen or any(value not in options or chosen.count(value) > 1 for value in chosen):
        raise ValueError(f"{name} must list some of {tuple(options)}, once each; got {values!r}.")


def check_edges(name: str, values: Any, *, at_most: float = math.inf) -> None:
    edges = values if np.ndim(values) == 1 else []
    for edge in edges:
        check_number(f"each of {name}", edge, zero=True, at_most=at_most)
    if len(edges) < 2 or not (np.diff(edges) > 0).all():
        raise ValueError(f"{name} must list rising edges; got {values!r}.")


def check_flags(owner: object, *names: str) -> None:
    for name in names:
        check_choice(name, getattr(owner, name), (True, False))


def check_below_nyquist(name: str, frequency_hz: float, fs: float) -> None:
    if frequency_hz >= fs / 2:
        raise ValueError(
            f"{name}={frequency_hz:g} is not below half the sampling rate of {fs:g} Hz. "
            f"Lower {name}, or check the rate."
        )


def check_band(highpass_hz: float | None, lowpass_hz: float | None) -> None:
    if highpass_hz and lowpass_hz and highpass_hz >= lowpass_hz:
        raise ValueError(f"highpass_hz={highpass_hz:g} must be below lowpass_hz={lowpass_hz:g}.")
